"""Plain Monte Carlo, and importance sampling around design points."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfatigue.probability.estimate import Estimate, SamplingBudget, from_count, from_mean
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.probability.sides import Key, Side
from jaxfatigue.reliability.evaluation import Evaluator, Job, Margins, first_undefined


def _fewest(evaluate: Evaluator) -> int:
    """Samples before any stop, so that a small region of failure has its chance to show."""
    return 8000 if evaluate.is_costly else 100_000


def count_failures(
    evaluate: Evaluator, budget: SamplingBudget, *, give_up: bool = False
) -> Estimate:
    """To `give_up` is to stop as soon as it is plain that the target is out of reach."""
    totals = np.zeros(3, np.int64)
    for counts in in_chunks(_tally, evaluate, budget, 0):
        totals += counts
        samples, negative, undefined = totals.tolist()
        failures = negative + undefined
        if samples >= _fewest(evaluate) and budget.target_cov:
            enough = failures * budget.target_cov**2 >= 1 - failures / samples and failures > 0
            hoped = (failures + 3 * failures**0.5 + 3) * budget.max_samples / samples
            if enough or (give_up and hoped * budget.target_cov**2 < 1):
                break
    warnings = evaluate.check_undefined(undefined / max(failures, 1))
    return from_count(failures, samples, budget.confidence).noting(*warnings)


def weigh_failures(
    evaluate: Evaluator, proposal: Proposal, budget: SamplingBudget
) -> Estimate | None:
    """None if no sample failed. The interval is only right if the proposal reaches all failure."""
    # Weights are taken relative to the likeliest centre's, since their squares could underflow.
    log_unit = proposal.log_weights(proposal.centres.T).max()

    totals, cov = np.zeros(4), np.inf
    for part in in_chunks(_weighed_sums, evaluate, budget, 1, proposal, log_unit):
        totals += part
        samples, total, squares, undefined = totals.tolist()
        cov = max(squares / total**2 - 1 / samples, 0.0) ** 0.5 if squares else np.inf
        if samples >= _fewest(evaluate) / 2 and cov <= budget.target_cov:
            break
    if not squares:
        return None
    pf = max(float(np.exp(log_unit + np.log(total / samples))), 1e-300)
    estimate = from_mean(
        pf, cov, int(samples), int(samples), "importance-sampling", budget.confidence
    )
    return estimate.noting(*evaluate.check_undefined(undefined / total))


def in_chunks(
    job: Job, evaluate: Evaluator, budget: SamplingBudget, stream: int, *arguments: Any
) -> Iterator[Any]:
    """The job is given the numbers of its samples, and how many the budget allows in all."""
    chunk = min(evaluate.chunk, -(-budget.max_samples // evaluate.block) * evaluate.block)
    given = (np.arange(chunk), budget.max_samples, *arguments)
    generator_of = functools.partial(budget.generator, stream)
    return evaluate.repeat(job, generator_of, -(-budget.max_samples // chunk), *given, points=chunk)


def _tally(side: Side, margins: Margins, key: Key, index: Any, lanes: Any, most: Any) -> Any:
    xp, wanted = side.xp, lanes < most - index * lanes.size
    points = side.normal(key, (margins.size, lanes.size))
    values = xp.where(wanted, margins(points), 0.0)
    counts = [xp.count_nonzero(event) for event in (wanted, values < 0, xp.isnan(values))]
    return xp.array(counts), first_undefined(xp, points, values)


def _weighed_sums(
    side: Side,
    margins: Margins,
    key: Key,
    index: Any,
    lanes: Any,
    most: Any,
    proposal: Proposal,
    log_unit: Any,
) -> Any:
    xp, wanted = side.xp, lanes < most - index * lanes.size
    points = proposal.draw(key, lanes.size, side)
    values = xp.where(wanted, margins(points), 0.0)
    weights = xp.exp(xp.minimum(proposal.log_weights(points, xp) - log_unit, 300))
    weights = xp.where(values >= 0, 0.0, weights)
    sums = [wanted.sum(), weights.sum(), weights @ weights, weights @ xp.isnan(values)]
    return xp.array(sums), first_undefined(xp, points, values)
