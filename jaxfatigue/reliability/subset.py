"""Subset simulation (Au and Beck 2001): a rare event as a product of likely ones.

The usual error formula ignores the dependence between levels and is too hopeful, so the interval
comes from independent runs.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfatigue.batching import in_order
from jaxfatigue.probability.estimate import Estimate, SamplingBudget, from_count, from_mean
from jaxfatigue.reliability.evaluation import SMALL_CHUNK, Evaluator

FLOOR = 1e-30
_CHAINS, _LENGTH = SMALL_CHUNK, 10
_POPULATION = _CHAINS * _LENGTH
_FEWEST_RUNS = 20


class Run(NamedTuple):
    pf: float
    samples: int
    undefined: float  # the part of pf where the limit state is NaN
    failures: Float[np.ndarray, "dim failure"]  # some failing points, as columns


def run_once(evaluate: Evaluator, generator: np.random.Generator) -> Run:
    def margins(points: np.ndarray) -> np.ndarray:
        values = np.maximum(evaluate(points), -np.finfo(float).max)
        return np.where(np.isnan(values), -np.inf, values)  # NaN must fail, and stay apart

    points = generator.standard_normal((evaluate.size, _POPULATION))
    values, chance, samples, stride = margins(points), 1.0, _POPULATION, 0.6
    while (threshold := np.partition(values, _CHAINS)[_CHAINS]) > 0 and chance > FLOOR:
        if not np.any(values < threshold):  # a plateau: step down onto it, if there is a step
            if np.all(values == threshold):
                break
            threshold = values[values > threshold].min()
        seeds = generator.permutation(np.flatnonzero(values < threshold))
        chance *= len(seeds) / _POPULATION
        states = [(points[:, np.resize(seeds, _CHAINS)], values[np.resize(seeds, _CHAINS)])]
        for _ in range(_LENGTH - 1):
            # This move keeps the standard normal law, so only the threshold can refuse it.
            here, margin = states[-1]
            trial = np.sqrt(1 - stride**2) * here + stride * generator.standard_normal(here.shape)
            trial_margin = margins(trial)
            moved = trial_margin < threshold
            states.append((np.where(moved, trial, here), np.where(moved, trial_margin, margin)))
            stride = min(stride * np.exp(moved.mean() - 0.4), 1.0)
        points, values = (np.concatenate(column, axis=-1) for column in zip(*states, strict=True))
        samples += _POPULATION - _CHAINS

    some = generator.permutation(np.flatnonzero(values < 0))[:256]
    pf, undefined = (chance * np.mean(event) for event in (values < 0, values == -np.inf))
    return Run(float(pf), samples, float(undefined), points[:, some])


def simulate_subsets(evaluate: Evaluator, budget: SamplingBudget) -> Estimate:
    """It makes at least three runs, even past `max_samples`, since fewer give no interval."""
    results, samples, undefined, cov = [], 0, 0.0, np.inf
    runs = in_order(lambda i: run_once(evaluate, budget.generator(2, i)), 3 + budget.max_samples)
    for run in runs:
        results.append(run.pf)
        samples, undefined, count = samples + run.samples, undefined + run.undefined, len(results)
        if count >= 3 and any(results):
            cov = float(np.std(np.divide(results, np.mean(results)), ddof=1) / np.sqrt(count))
        if count >= 3 and samples >= budget.max_samples:
            break
        if count >= _FEWEST_RUNS and (cov <= budget.target_cov or not any(results)):
            break
    if not any(results):
        return from_count(0, count * _POPULATION, budget.confidence)  # by the first levels alone
    pf = float(np.mean(results))
    estimate = from_mean(pf, cov, count, samples, "subset-simulation", budget.confidence)
    return estimate.noting(*evaluate.check_undefined(undefined / count / pf))
