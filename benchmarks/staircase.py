"""How often a staircase's design value is safe: python benchmarks/staircase.py [SERIES]

The staircases are simulated. The table is in docs/staircase.md.
"""

import itertools
import sys
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase import staircase_of

MEDIAN, STOP = 300.0, 1e7
CORNERS = tuple(itertools.product((16, 30), (0.04, 0.09), (0.7, 1.4)))
BEYOND = ((10, 0.065, 1.0), (20, 0.065, 1.0), (20, 0.02, 1.0), (20, 0.12, 1.0), (20, 0.18, 1.0))


def simulate(
    rng: Generator, series: int, specimens: int, scatter: float, step: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Up-and-down sequences on levels with equal ratios, for a lognormal strength.

    Each starts anywhere within two standard deviations of the median.

    Args:
        rng: A NumPy generator.
        series: The number of sequences.
        specimens: The tests in each.
        scatter: The standard deviation of ln strength.
        step: The step in ln S, as a multiple of `scatter`.

    Returns:
        The stresses, the specimens' own strengths and the run-outs, each (series, specimens).
    """
    start, level = rng.uniform(-2, 2, series), np.zeros(series)
    strength = MEDIAN * np.exp(scatter * rng.standard_normal((series, specimens)))
    stress = np.empty_like(strength)
    for i in range(specimens):
        stress[:, i] = MEDIAN * np.exp(scatter * (start + step * level))
        level += np.where(stress[:, i] < strength[:, i], 1, -1)
    return stress, strength, stress < strength


def simulated_tests(
    rng: Generator, series: int, specimens: int, scatter: float, step: float
) -> list[Specimens]:
    """The same as `Specimens`. Failures have lives about a line of slope 8, short of the stop."""
    stress, _, runout = simulate(rng, series, specimens, scatter, step)
    lives = 6e5 * (stress / MEDIAN) ** -8 * np.exp(0.4 * rng.standard_normal(stress.shape))
    cycles = np.where(runout, STOP, np.minimum(lives, 0.9 * STOP))
    return [Specimens(*columns) for columns in zip(stress, cycles, runout, strict=True)]


def true_strength(scatter: float, survival: float = 0.95) -> float:
    return MEDIAN * np.exp(-ndtri(survival) * scatter)


class Coverage(NamedTuple):
    recognised: float
    safe: float
    median_ratio: float


def coverage(rng: Generator, series: int, specimens: int, scatter: float, step: float) -> Coverage:
    """Of the 95/75 design value, against the true 5 % strength."""
    found = list(map(staircase_of, simulated_tests(rng, series, specimens, scatter, step)))
    ratios = np.array([one.design for one in found if one]) / true_strength(scatter)
    return Coverage(len(ratios) / series, np.mean(ratios <= 1), np.median(ratios))


if __name__ == "__main__":
    series = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print("| Specimens | Scatter | Step / scatter | Recognised | Safe | Median / truth |")
    print("| --- | --- | --- | --- | --- | --- |")
    for specimens, scatter, step in (*CORNERS, *BEYOND):
        one = coverage(np.random.default_rng(0), series, specimens, scatter, step)
        print(
            f"| {specimens} | {100 * scatter:g} % | {step:g} | {100 * one.recognised:.1f} % | "
            f"{100 * one.safe:.0f} % | {one.median_ratio:.3f} |",
            flush=True,
        )
