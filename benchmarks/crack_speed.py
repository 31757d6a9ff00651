"""Print the crack tables of docs/performance.md: python benchmarks/crack_speed.py

Virkler's curves are read from JAXFATIGUE_REFERENCE_DATA.
"""

import json
import sys

import damocles
import jax
import numpy as np
from scipy.integrate import quad
from timing import medians, output_of, peak_gigabytes, print_table, seconds, shown
from virkler import LOADED, PANEL, PRIOR, curves

import jaxfatigue as jf

SAMPLES, FLEET, LOOPED = 100_000, 1000, 12
C, M, TOUGHNESS = np.exp(-26.155), 2.874, 840.0


def lives() -> list[str]:
    """Both find the critical size from the toughness, for a random size and load."""
    generator = np.random.default_rng(0)
    sizes, stresses = generator.lognormal(np.log([[9.0], [48.28]]), 0.1, (2, SAMPLES))

    def crack(count: int = SAMPLES) -> jf.Crack:
        loaded = {"stress_range": stresses[:count], "initial_size": sizes[:count]}
        return jf.Crack(jf.Paris(np.log(C), M), PANEL, toughness=TOUGHNESS, **loaded)

    def theirs() -> np.ndarray:
        law, geometry = damocles.ParisLaw(C, M), damocles.CenterCrack(152.4)
        return damocles.grow(sizes, stresses, geometry, law, TOUGHNESS).cycles_to_failure

    def slowness(size: float, stress: float) -> float:
        return 1 / (C * (stress * np.sqrt(np.pi * size / np.cos(np.pi * size / 152.4))) ** M)

    jobs = {"ours": lambda: np.asarray(crack().life()), "theirs": theirs}
    first, times = seconds(jobs["ours"]), medians(jobs, 5)
    limits = zip(sizes, np.asarray(crack(200).failure_size()), stresses, strict=False)
    exact = np.array([quad(slowness, a, b, (s,), epsrel=1e-13)[0] for a, b, s in limits])
    errors = [f"{np.abs(job()[:200] / exact - 1).max():.0e}" for job in jobs.values()]
    each = [f"{1e6 * time / SAMPLES:.2f} µs" for time in times.values()]
    ratio = f"{times['theirs'] / times['ours']:.0f}"
    return [each[0], errors[0], shown(first - times["ours"]), each[1], errors[1], ratio]


def fleet(growth: str) -> dict[str, float]:
    """Virkler's panels at five early times, read again and again with an error of 0.2 mm."""
    tests, generator = curves(), np.random.default_rng(0)
    prior = PRIOR if growth == "paris" else jf.learn_population(tests, PANEL, stress_range=48.28)
    model, histories = jf.CrackModel(prior, PANEL, **LOADED, measurement_error=0.2), {}
    for i in range(FLEET):
        test, times = tests[str(1 + i % 68)], np.sort(generator.uniform(1e4, 1.2e5, 5))
        sizes = np.interp(times, test.cycles, test.sizes) + generator.normal(0, 0.2, 5)
        histories[str(i)] = jf.Readings(times, sizes)
    some = dict(list(histories.items())[:LOOPED])

    found: dict[str, jf.CrackPosterior] = {}
    compiling = seconds(lambda: jf.update_fleet(model, some))
    compiling -= seconds(lambda: jf.update_fleet(model, some))
    seconds(lambda: found.update(jf.update_fleet(model, histories)))
    ess = np.mean([one.diagnostics.ess for one in found.values()])
    memory = peak_gigabytes()

    def loop(draws: int) -> float:
        return np.mean(
            [jf.update(model, one, draws=draws).diagnostics.ess for one in some.values()]
        )

    draws = round(1000 * ess / loop(1000))
    nuts_ess = loop(draws)
    jobs = {"fleet": lambda: jf.update_fleet(model, histories), "nuts": lambda: loop(draws)}
    times = medians(jobs, 3)
    each = {"fleet": times["fleet"] / FLEET, "nuts": times["nuts"] / LOOPED}
    return each | {"ess": ess, "nuts_ess": nuts_ess, "compiling": compiling, "memory": memory}


def fleet_row(growth: str) -> list[str]:
    one = json.loads(output_of([sys.executable, __file__, growth]))  # alone, for its memory
    ours = [shown(one["fleet"]), f"{one['ess']:,.0f}", shown(one["compiling"])]
    theirs = [shown(one["nuts"]), f"{one['nuts_ess']:,.0f}"]
    return [growth, *ours, f"{one['memory']:.2f} GB", *theirs, f"{one['nuts'] / one['fleet']:.0f}"]


def main() -> None:
    print(f"JAX {jax.__version__} on {jax.default_backend()}\n")
    headings = ["Growth", "Each", "Effective draws", "Compiling", "Peak memory", "NUTS, each"]
    fleets = [fleet_row(growth) for growth in ("paris", "process")]
    print_table([*headings, "Effective draws", "Times faster"], fleets)
    print_table(
        ["Life, each", "Error", "Compiling", "damocles", "Error", "Times faster"], [lives()]
    )


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(fleet(sys.argv[1])))
elif __name__ == "__main__":
    main()
