"""NumPyro distributions from the figures that engineers have."""

import difflib
import inspect
import re
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import gammaln

from jaxfatigue.batching import is_traced
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.errors import InputError
from jaxfatigue.numerics import positive_root
from jaxfatigue.probability.marginals import Marginal, truncated_normal

_UNCHECKED = {"validate_args": False}  # in a batch, a bad entry must only spoil its own problem
_FALSE_FRIENDS = {
    "gumbel.*(min|small|left|l$)|(min|small|left|neg|rev).*gumbel|^sev$|smallestextreme": (
        "Our gumbel is that of maxima. For minima, give it the negative of the mean, and write -x "
        "for x in the limit state."
    ),
    "gumbel.*(max|large|right|r$)|(max|large|right).*gumbel": "That of maxima is 'gumbel'.",
    "weibull.*max|(max|rev|inv).*weibull|frechet": "Our weibull is that of minima, the other tail.",
    "weibull.*min|min.*weibull": "That of minima is 'weibull'.",
}


def variable(distribution: str, **parameters: Any) -> Any:
    """A NumPyro distribution, such as `variable("lognormal", mean=300, cov=0.1)`.

    `mean` and `std` are always those of the variable itself, and `cov` may replace `std`.
    Parameters may be arrays, for a batch of problems, or values traced by JAX.

    | distribution | parameters |
    | --- | --- |
    | normal, gumbel (of maxima), gamma | mean, std |
    | lognormal | mean, std; or median, cov |
    | weibull | mean, std; or scale, shape, and optionally location |
    | exponential | mean |
    | uniform | low, high; or mean, std |
    | beta | mean, std, low, high |
    | truncated-normal | low, high or both, with mean, std; or the parent's location, scale |
    | constant | value |
    """
    if distribution not in _BUILDERS:
        raise InputError(f"There is no distribution '{distribution}'. {_instead_of(distribution)}")
    xp: Any = jnp if is_traced(parameters) else np  # NumPy needs no compiling
    try:
        values = {name: xp.asarray(value, float) for name, value in parameters.items()}
        shape = np.broadcast_shapes(*(value.shape for value in values.values()))
    except (TypeError, ValueError) as error:
        raise InputError(f"The parameters of a {distribution} must be numbers: {error}") from None
    if "cov" in values and "mean" in values and "std" not in values:
        values["std"] = values.pop("cov") * abs(values["mean"])
    if distribution == "truncated-normal" and values.keys() & {"low", "high"}:
        values = {"low": xp.asarray(-np.inf), "high": xp.asarray(np.inf)} | values

    forms = {
        tuple(inspect.signature(build).parameters)[1:]: build for build in _BUILDERS[distribution]
    }
    build = next((build for names, build in forms.items() if set(names) == values.keys()), None)
    if build is None:
        wanted = "; or ".join(", ".join(names) for names in forms).replace("std", "std (or cov)")
        raise InputError(f"A {distribution} takes {wanted}. It was given: {', '.join(parameters)}.")
    with np.errstate(all="ignore"):
        for holds, demand in _demands(distribution, values):
            if xp is np and np.size(holds) and not np.any(holds):
                raise InputError(f"For a {distribution}, {demand}.")
            if xp is jnp or not np.all(holds):
                values = {name: xp.where(holds, value, np.nan) for name, value in values.items()}
        law = build(xp, **values)
    if build is _truncated_by_moments and xp is np and not shape and np.isnan(law.base_dist.loc):
        raise InputError(
            "No truncated-normal has that mean and std between its bounds. If they are those of "
            "the normal before truncation, call them location and scale."
        )
    return law


def parameter_names(distribution: str) -> list[str]:
    """All that `variable` takes for a distribution, in any of its forms."""
    if distribution not in _BUILDERS:
        raise InputError(f"There is no distribution '{distribution}'. {_instead_of(distribution)}")
    names = [n for one in _BUILDERS[distribution] for n in [*inspect.signature(one).parameters][1:]]
    return list(dict.fromkeys([*names, *["cov"] * ("std" in names)]))


def _instead_of(distribution: str) -> str:
    """A name that is spelt much alike must not be offered if it means another distribution."""
    letters = re.sub(r"[^a-z0-9]", "", distribution.lower())
    for pattern, advice in _FALSE_FRIENDS.items():
        if re.search(pattern, letters):
            return f"{advice} Choose from: {', '.join(_BUILDERS)}."
    # A slip of the pen hardly changes the length, but a word such as "inverse" or "half" does.
    alike = [name for name in _BUILDERS if len(letters) <= len(name) + 1]
    if close := difflib.get_close_matches(letters, alike, n=1, cutoff=0.75) or [
        name for name in alike if letters and name.startswith(letters)
    ]:
        return f"Did you mean '{close[0]}'? Choose from: {', '.join(_BUILDERS)}."
    return f"Choose from: {', '.join(_BUILDERS)}."


def _demands(distribution: str, values: dict[str, Any]) -> list[tuple[Any, str]]:
    positive = ["std", "scale", "shape", "median", "cov"]
    if distribution in ("lognormal", "weibull", "gamma", "exponential"):
        positive.append("mean")
    demands = [
        (values[name] > 0, f"{name} must be positive") for name in positive if name in values
    ]
    for name, value in values.items():
        if distribution != "truncated-normal" or name not in ("low", "high"):
            demands.append((abs(value) < np.inf, f"{name} must be a finite number"))
    if "low" in values:
        low, high = values["low"], values["high"]
        demands.append((low < high, "low must be below high"))
        if "mean" in values:
            room = (values["mean"] - low) * (high - values["mean"])
            demands.append((room > 0, "the mean must lie between low and high"))
            demands.append((values["std"] ** 2 < room, "the std is too large for low and high"))
    return demands


def _normal(xp: Any, mean: Any, std: Any) -> Any:
    return dist.Normal(mean, std, **_UNCHECKED)


def _lognormal(xp: Any, mean: Any, std: Any) -> Any:
    variance = xp.log1p((std / mean) ** 2)
    return dist.LogNormal(xp.log(mean) - variance / 2, xp.sqrt(variance), **_UNCHECKED)


def _lognormal_by_median(xp: Any, median: Any, cov: Any) -> Any:
    return dist.LogNormal(xp.log(median), xp.sqrt(xp.log1p(cov**2)), **_UNCHECKED)


def _uniform(xp: Any, low: Any, high: Any) -> Any:
    return dist.Uniform(low, high, **_UNCHECKED)


def _uniform_by_moments(xp: Any, mean: Any, std: Any) -> Any:
    return _uniform(xp, mean - np.sqrt(3) * std, mean + np.sqrt(3) * std)


def _gumbel(xp: Any, mean: Any, std: Any) -> Any:
    scale = std * np.sqrt(6) / np.pi
    return dist.Gumbel(mean - np.euler_gamma * scale, scale, **_UNCHECKED)


def _weibull(xp: Any, scale: Any, shape: Any) -> Any:
    return dist.Weibull(scale, shape, **_UNCHECKED)


def _shifted_weibull(xp: Any, location: Any, scale: Any, shape: Any) -> Any:
    shift = dist.transforms.AffineTransform(location, 1.0, domain=dist.constraints.positive)
    return dist.TransformedDistribution(_weibull(xp, scale, shape), shift, **_UNCHECKED)


def _weibull_by_moments(xp: Any, mean: Any, std: Any) -> Any:
    return _weibull(xp, *_weibull_parameters(mean, std))


def _exponential(xp: Any, mean: Any) -> Any:
    return dist.Exponential(1 / mean, **_UNCHECKED)


def _gamma(xp: Any, mean: Any, std: Any) -> Any:
    return dist.Gamma((mean / std) ** 2, mean / std**2, **_UNCHECKED)


def _beta(xp: Any, mean: Any, std: Any, low: Any, high: Any) -> Any:
    share = (mean - low) / (high - low)
    total = (mean - low) * (high - mean) / std**2 - 1
    on_unit = dist.Beta(share * total, (1 - share) * total, **_UNCHECKED)
    stretch = dist.transforms.AffineTransform(
        low, high - low, domain=dist.constraints.unit_interval
    )
    return dist.TransformedDistribution(on_unit, stretch, **_UNCHECKED)


def _truncated(xp: Any, location: Any, scale: Any, low: Any, high: Any) -> Any:
    parent = dist.Normal(location, scale, **_UNCHECKED)
    return dist.TwoSidedTruncatedDistribution(parent, low, high, **_UNCHECKED)


def _truncated_by_moments(xp: Any, mean: Any, std: Any, low: Any, high: Any) -> Any:
    location, scale = _parent_normal(mean, std, low, high)
    return _truncated(xp, location, scale, low, high)


def _constant(xp: Any, value: Any) -> Any:
    return dist.Delta(value, **_UNCHECKED)


@quickly_jitted
def _weibull_parameters(mean: Array, std: Array) -> tuple[Array, Array]:
    def excess(inverse_shape: Array) -> Array:
        spread = gammaln(1 + 2 * inverse_shape) - 2 * gammaln(1 + inverse_shape)
        return spread - jnp.log1p((std / mean) ** 2)

    inverse_shape = positive_root(excess, jnp.broadcast_shapes(mean.shape, std.shape))
    return mean / jnp.exp(gammaln(1 + inverse_shape)), 1 / inverse_shape


@quickly_jitted
def _parent_normal(*moments_and_ends: Array) -> tuple[Array, Array]:
    """The location and scale that truncation turns into a given mean and std; NaN if none does."""

    def solve_one(figures: list[Array]) -> Array:
        mean, std, low, high = figures

        def parent(x: Array) -> Array:
            return jnp.stack([mean + std * x[0] * jnp.exp(2 * x[1]), std * jnp.exp(x[1])])

        def misfit(x: Array) -> Array:
            own_mean, own_std = Marginal(truncated_normal, (*parent(x), low, high)).moments()
            return jnp.stack([(own_mean - mean) / std, jnp.log(own_std / std)])

        def newton(_: int, x: Array) -> Array:
            step = jnp.linalg.solve(jax.jacfwd(misfit)(x), misfit(x))
            return x - step / jnp.maximum(1.0, 2 * jnp.abs(step).max())

        x = jax.lax.fori_loop(0, 20, newton, jnp.zeros(2))
        return jnp.where(jnp.abs(misfit(x)).max() < 1e-9, parent(x), jnp.nan)

    figures = jnp.broadcast_arrays(*moments_and_ends)
    parents = jax.lax.map(solve_one, [column.ravel() for column in figures])
    return parents[:, 0].reshape(figures[0].shape), parents[:, 1].reshape(figures[0].shape)


_BUILDERS: dict[str, tuple[Callable[..., Any], ...]] = {
    "normal": (_normal,),
    "lognormal": (_lognormal, _lognormal_by_median),
    "uniform": (_uniform, _uniform_by_moments),
    "gumbel": (_gumbel,),
    "weibull": (_weibull_by_moments, _weibull, _shifted_weibull),
    "exponential": (_exponential,),
    "gamma": (_gamma,),
    "beta": (_beta,),
    "truncated-normal": (_truncated_by_moments, _truncated),
    "constant": (_constant,),
}
DISTRIBUTIONS = tuple(_BUILDERS)
