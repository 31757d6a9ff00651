"""Subset simulation (Au and Beck 2001): a rare event as a product of likely ones.

The usual error formula ignores the dependence between levels and is too hopeful, so the interval
comes from independent runs.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfatigue.probability.estimate import Estimate, SamplingBudget, from_count, from_mean
from jaxfatigue.probability.sides import Key, Side
from jaxfatigue.reliability.evaluation import SMALL_CHUNK, Evaluator, Margins, first_undefined

FLOOR = 1e-30
_CHAINS, _LENGTH = SMALL_CHUNK, 10
_POPULATION = _CHAINS * _LENGTH
_FEWEST_RUNS = 20
_KEPT = 256


class Run(NamedTuple):
    pf: Any
    samples: Any
    undefined: Any  # the part of pf where the limit state is NaN
    points: Float[Any, "dim point"]  # a few of the last level, failing ones first
    failing: Any  # how many of them

    @property
    def failures(self) -> Float[np.ndarray, "dim failure"]:
        return self.points[:, : self.failing]


class _Level(NamedTuple):
    """A population in which the limit state is below a threshold that has some `chance`."""

    points: Float[Any, "dim point"]
    values: Float[Any, " point"]
    chance: Any
    stride: Any
    samples: Any
    key: Key


def subset_runs(
    evaluate: Evaluator, budget: SamplingBudget, stream: int, count: int
) -> Iterator[Run]:
    generator_of = functools.partial(budget.generator, stream)
    return evaluate.repeat(_run, generator_of, count, points=_POPULATION)


def _run(side: Side, limit_state: Margins, key: Key, index: Any) -> tuple[Run, Any]:
    xp = side.xp

    def margins(points: Any) -> Any:
        values = xp.maximum(limit_state(points), -np.finfo(float).max)
        return xp.where(xp.isnan(values), -np.inf, values)  # NaN must fail, and stay apart

    def shuffled(key: Key, chosen: Any) -> Any:
        """The places of the chosen points in random order, and then those of the rest."""
        return xp.argsort(xp.where(chosen, side.uniform(key, chosen.shape), 2.0))

    def threshold_of(values: Any) -> Any:
        quantile = xp.sort(values)[_CHAINS]
        above = xp.where(values > quantile, values, np.inf).min()
        return xp.where(values.min() < quantile, quantile, above)  # step onto a plateau

    def unfinished(level: _Level) -> Any:
        is_flat = level.values.min() == level.values.max()
        return ((level.values <= 0).sum() <= _CHAINS) & (level.chance > FLOOR) & ~is_flat

    def descend(last: _Level) -> _Level:
        key, for_seeds, for_steps = side.split(last.key, 3)
        threshold = threshold_of(last.values)

        def step(chains: tuple[Any, ...], key: Key) -> Any:
            # This move keeps the standard normal law, so only the threshold can refuse it.
            here, margin, stride = chains
            trial = xp.sqrt(1 - stride**2) * here + stride * side.normal(key, here.shape)
            trial_margin = margins(trial)
            moved = trial_margin < threshold
            state = xp.where(moved, trial, here), xp.where(moved, trial_margin, margin)
            return (*state, xp.minimum(stride * xp.exp(moved.sum() / _CHAINS - 0.4), 1.0)), state

        below = last.values < threshold
        seeds = shuffled(for_seeds, below)[xp.arange(_CHAINS) % below.sum()]
        first = last.points[:, seeds], last.values[seeds]
        (*_, stride), (points, values) = side.scan(
            step, (*first, last.stride), side.split(for_steps, _LENGTH - 1)
        )
        return _Level(
            points=xp.hstack([first[0], *points]),
            values=xp.hstack([first[1], *values]),
            chance=last.chance * below.sum() / _POPULATION,
            stride=stride,
            samples=last.samples + _POPULATION - _CHAINS,
            key=key,
        )

    key, for_first, for_last = side.split(key, 3)
    points = side.normal(for_first, (limit_state.size, _POPULATION))
    start = _Level(points, margins(points), xp.ones(()), xp.full((), 0.6), _POPULATION, key)
    points, values, chance, _, samples, _ = side.while_loop(unfinished, descend, start)
    failing, undefined = values < 0, values == -np.inf
    run = Run(
        pf=chance * failing.sum() / _POPULATION,
        samples=samples,
        undefined=chance * undefined.sum() / _POPULATION,
        points=points[:, shuffled(for_last, failing)[:_KEPT]],
        failing=xp.minimum(failing.sum(), _KEPT),
    )
    return run, first_undefined(xp, points, xp.where(undefined, np.nan, values))


def simulate_subsets(evaluate: Evaluator, budget: SamplingBudget) -> Estimate:
    """It makes at least three runs, even past `max_samples`, since fewer give no interval."""
    results, samples, undefined, cov = [], 0, 0.0, np.inf
    for run in subset_runs(evaluate, budget, 2, 3 + budget.max_samples // _POPULATION):
        results.append(float(run.pf))
        samples, undefined = samples + int(run.samples), undefined + float(run.undefined)
        count = len(results)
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
