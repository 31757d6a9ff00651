"""How often the average's design value is safe: python benchmarks/average_coverage.py [SERIES]

All series are simulated. The table is in docs/average.md.
"""

import sys
from collections.abc import Iterator

import jax
import numpy as np
import staircase
from timing import print_table

import jaxfatigue as jf

LEVELS = np.repeat([200.0, 160.0, 130.0, 105.0, 85.0], 3)
STOP = 1e7
CURVES = {
    "Weld: line of slope 3": jf.BasquinLognormal.from_category(80.0, scatter=0.46),
    "Line of slope 10, Weibull": jf.BasquinWeibull.from_category(
        80.0, weibull_modulus=1.5, slope=10.0
    ),
    "Stromeyer": jf.Stromeyer(21.5, 1.8, 70.0, 0.4),
    "Random fatigue limit": jf.RandomLimit(22.0, 2.0, 0.25, 80.0, 0.1),
}


def summary(all_tests: list[jf.Specimens], truths: dict[float, float]) -> Iterator[list[str]]:
    """For each life, the share of 95/75 values at or under the true 5 % strength."""
    lives = np.array(list(truths))
    values = [jf.fit_average(t).strength_bound(lives) for t in all_tests if t.failures >= 3]
    for life, ratios in zip(lives, (np.array(values) / list(truths.values())).T, strict=True):
        safe = np.mean(ratios <= 1)
        error = np.sqrt(safe * (1 - safe) / len(ratios))
        yield [f"{life:.0e}", f"{100 * safe:.0f} ± {100 * error:.0f} %", f"{np.median(ratios):.3f}"]


def rows(series: int) -> Iterator[list[str]]:
    for specimens, scatter, step in staircase.CORNERS:
        tests = staircase.simulated_tests(
            np.random.default_rng(0), series, specimens, scatter, step
        )
        name = f"Staircase of {specimens}, scatter {100 * scatter:g} %, step {step:g}"
        yield from (
            [name, *row] for row in summary(tests, {STOP: staircase.true_strength(scatter)})
        )
    for name, field in CURVES.items():
        lives = np.asarray(field.sample(jax.random.key(0), LEVELS, (series,)))
        tests = [jf.Specimens(LEVELS, np.minimum(life, STOP), life > STOP) for life in lives]
        truths = {life: float(field.strength_quantile(0.05, life)) for life in (2e6, 2e7)}
        yield from ([name, *row] for row in summary(tests, truths))


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 150
    print_table(["Truth", "Design life", "Safe", "Median / truth"], rows(count))
