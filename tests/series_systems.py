"""Series systems in many spellings, with their probabilities by quadrature."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special, stats

import jaxfatigue as jf


def _lognormal(mean, cov):
    spread = np.sqrt(np.log1p(cov**2))
    return np.log(mean) - spread**2 / 2, spread


def ties(count, *, unequal=False, load_cov=0.05, strength=205e3, cov=0.12):
    """A weld whose margin is near 1, and ties in newtons under one load. Also the exact pf."""
    means = strength * (np.linspace(1, 1.3, count) if unequal else np.ones(count))
    laws = {"miner": (1, 0.3), "damage": (0.05, 0.5), "load": (1e5, load_cov)}
    laws |= {f"r{i}": (mean, cov) for i, mean in enumerate(means)}
    (a, b), (c, d), (centre, spread) = (_lognormal(*laws[n]) for n in ("miner", "damage", "load"))
    weld = stats.norm.cdf((c - a) / np.hypot(b, d))
    u, step = np.linspace(-10, 10, 4001, retstep=True)
    locations, scale = _lognormal(means, cov)
    log_whole = special.log_ndtr((locations[:, None] - centre - spread * u) / scale).sum(axis=0)
    any_tie = -np.expm1(log_whole) @ stats.norm.pdf(u) * step
    variables = {n: jf.variable("lognormal", mean=m, cov=v) for n, (m, v) in laws.items()}
    return variables, weld + any_tie - weld * any_tie


def spellings(count):
    names = [f"r{i}" for i in range(count)]
    parts = ["miner - damage", *(f"{name} - load" for name in names)]
    groups = (", ".join(["9e9 * miner", *parts[i : i + 7]]) for i in range(0, len(parts), 7))

    def margins(x):
        return [x["miner"] - x["damage"], *(x[name] - x["load"] for name in names)]

    def vector(**x):
        strengths = jnp.array([x[name] for name in names])
        return jnp.minimum(x["miner"] - x["damage"], (strengths - x["load"]).min())

    def loop(**x):
        least = jax.lax.scan(
            lambda a, b: (jnp.where(a < b, a, b), None), 1e9, jnp.stack(margins(x))
        )
        return least[0]

    return {
        "flat": f"min({', '.join(parts)})",
        "nested": f"min({', '.join(f'min({group})' for group in groups)})",
        "minus max": f"-max(damage - miner, {', '.join(f'load - {name}' for name in names)})",
        "weakest": f"min(miner - damage, min({', '.join(names)}) - load)",
        "utilisation": f"1 - max(damage / miner, {', '.join(f'load / {n}' for n in names)})",
        "capped": f"min(5, {', '.join(parts)})",
        "series": jf.series(*parts),
        "stack": lambda **x: jnp.min(jnp.stack(margins(x))),
        "vector": vector,
        "pairs": lambda **x: functools.reduce(jnp.minimum, margins(x)),
        "python minus max": lambda **x: -jnp.max(-jnp.stack(margins(x))),
        "sorted": lambda **x: jnp.sort(jnp.stack(margins(x)))[0],
        "loop": loop,
    }


def box(size, beta):
    """Twice as many parts as variables, in units far apart: the faces of a rotated cube."""
    normals = stats.ortho_group.rvs(size, random_state=0)
    normals, units = np.vstack([normals, -normals]), np.geomspace(1, 1e6, 2 * size)
    variables = {f"x{i}": jf.variable("normal", mean=0, std=1) for i in range(size)}

    def margin(**x):
        return jnp.min(units * (beta - normals @ jnp.stack(list(x.values()))))

    return margin, variables, -np.expm1(size * np.log1p(-2 * stats.norm.cdf(-beta)))
