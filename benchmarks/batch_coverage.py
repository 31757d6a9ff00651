"""A batch against plain NumPy: python benchmarks/batch_coverage.py [SEEDS [PROBLEM ...]]

The problems are read from JAXFATIGUE_REFERENCE_DATA. In each copy, all means and standard
deviations are moved at random. The table is in docs/validation.md.
"""

import functools
import sys

import numpy as np
from reliability_speed import problems
from scipy import stats
from timing import print_table

import jaxfatigue as jf

COPIES, IN_FULL = 200, 5
FAILURES, CHUNK = 100_000, 100_000  # of the reference sample
MOST_NUMBERS = 1.5e9
# Rare failures are drawn from normals with this shift and scale, in standard deviations.
RARE = {"RP28": (0.0, 3.0), "RP77": (0.0, 3.0), "RP107": (1.58, 1.0)}
FUNCTIONS = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "where": np.where,
    "min": np.minimum,
    "max": np.maximum,
}


def perturbed(entries: dict[str, dict]) -> dict[str, dict]:
    generator, reach = np.random.default_rng(0), 0.4 / len(entries) ** 0.5

    def moved(entry: dict) -> dict:
        shift, stretch = reach * generator.uniform(-1, 1, (2, COPIES))
        if entry["distribution"] == "uniform":  # its copies could not share one reference sample
            return entry
        if entry["distribution"] == "exponential":
            return entry | {"mean": entry["mean"] * (1 + shift)}
        mean, std = entry["mean"] + shift * entry["std"], entry["std"] * (1 + stretch / 4)
        return entry | {"mean": mean, "std": std}

    return {name: moved(entry) for name, entry in entries.items()}


def by_scipy(entry: dict) -> stats.rv_continuous:
    kind, mean, std = entry["distribution"], entry.get("mean"), entry.get("std")
    if kind == "uniform":
        return stats.uniform(entry["low"], entry["high"] - entry["low"])
    if kind == "lognormal":
        variance = np.log1p((std / mean) ** 2)
        return stats.lognorm(variance**0.5, scale=mean * np.exp(-variance / 2))
    if kind == "gumbel":
        scale = std * 6**0.5 / np.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    return stats.expon(scale=mean) if kind == "exponential" else stats.norm(mean, std)


def reference(name: str, problem: dict, copies: dict[str, dict]) -> tuple[np.ndarray, np.ndarray]:
    """Each copy's pf and its relative error, from one sample weighed by the copy's densities."""
    laws = {key: by_scipy(entry) for key, entry in problem["variables"].items()}
    if name in RARE:
        shift, scale = RARE[name]
        laws = {
            key: stats.norm(x.mean() + shift * x.std(), scale * x.std()) for key, x in laws.items()
        }
    generator, samples, kept, failures = np.random.default_rng(1), 0, [], 0
    while failures < FAILURES * (10 if name in RARE else 1) and samples * len(laws) < MOST_NUMBERS:
        values = {key: law.rvs(CHUNK, generator) for key, law in laws.items()}
        fails = eval(problem["limit_state"], dict(FUNCTIONS), values) < 0  # reference data
        kept.append([column[fails] for column in values.values()])
        samples, failures = samples + CHUNK, failures + fails.sum()
    sums = np.zeros((2, COPIES))
    for columns in np.array_split(np.hstack(kept), failures // 10_000 + 1, axis=1):
        log_ratios = (
            by_scipy(copies[key]).logpdf(column[:, None]) - law.logpdf(column[:, None])
            for (key, law), column in zip(laws.items(), columns, strict=True)
        )
        weights = np.exp(sum(log_ratios))
        sums += weights.sum(axis=0), (weights**2).sum(axis=0)
    return sums[0] / samples, np.sqrt(sums[1]) / sums[0]


def row(name: str, problem: dict, seeds: int) -> list[str]:
    copies = perturbed(problem["variables"])
    seeds = max(seeds // 5, 1) if len(copies) > 50 else seeds
    truth, error = reference(name, problem, copies)
    variables = {key: jf.variable(**entry) for key, entry in copies.items()}
    assess = functools.partial(jf.assess_reliability, problem["limit_state"], variables)
    found = [assess(seed=seed, max_full_analyses=IN_FULL) for seed in range(seeds)]
    pf, lower, upper, checked, method = (
        np.array([getattr(one, key) for one in found])
        for key in ("pf", "pf_lower", "pf_upper", "checked", "method")
    )
    return [
        name,
        f"{100 * np.mean(checked & (method == 'shared-sampling')):.0f} %",
        f"{100 * np.abs(pf / truth - 1)[checked].max():.1f} %",
        f"{100 * ((lower <= truth) & (truth <= upper))[checked].mean():.1f} %",
        f"{100 * error.max():.1f} %",
    ]


if __name__ == "__main__":
    count, every = int(sys.argv[1]) if len(sys.argv) > 1 else 10, problems()
    headings = [
        "Problem",
        "Checked on shared points",
        "Worst error",
        "Covered",
        "Reference's error",
    ]
    print_table(headings, (row(name, every[name], count) for name in sys.argv[2:] or every))
