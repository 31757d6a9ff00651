"""Plain Monte Carlo, and importance sampling around design points."""

import numpy as np

from jaxfatigue.batching import in_order
from jaxfatigue.probability.estimate import Estimate, SamplingBudget, from_count, from_mean
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.reliability.evaluation import Evaluator


def _fewest(evaluate: Evaluator) -> int:
    """Samples before any stop, so that a small region of failure has its chance to show."""
    return 8000 if evaluate.is_costly else 100_000


def count_failures(
    evaluate: Evaluator, budget: SamplingBudget, *, give_up: bool = False
) -> Estimate:
    """To `give_up` is to stop as soon as it is plain that the target is out of reach."""

    def tally(index: int) -> np.ndarray:
        count = min(evaluate.chunk, budget.max_samples - index * evaluate.chunk)
        values = evaluate(budget.generator(0, index).standard_normal((evaluate.size, count)))
        return np.array([count, np.count_nonzero(values < 0), np.count_nonzero(np.isnan(values))])

    totals = np.zeros(3, np.int64)
    for counts in in_order(tally, -(-budget.max_samples // evaluate.chunk)):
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

    def sums(index: int) -> np.ndarray:
        count = min(evaluate.chunk, budget.max_samples - index * evaluate.chunk)
        points = proposal.draw(budget.generator(1, index), count)
        values = evaluate(points)
        failed = ~(values >= 0)
        weights = np.exp(np.minimum(proposal.log_weights(points[:, failed]) - log_unit, 300))
        undefined = weights[np.isnan(values[failed])].sum()
        return np.array([count, weights.sum(), weights @ weights, undefined])

    totals, cov = np.zeros(4), np.inf
    for part in in_order(sums, -(-budget.max_samples // evaluate.chunk)):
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
