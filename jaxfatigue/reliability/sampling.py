"""The three sampling methods, each by itself. Arguments are as for `assess_reliability`."""

import numpy as np

from jaxfatigue.errors import CalculationError
from jaxfatigue.messages import Message
from jaxfatigue.probability.estimate import Estimate, SamplingBudget
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.direct import count_failures, weigh_failures
from jaxfatigue.reliability.evaluation import Evaluator
from jaxfatigue.reliability.first_order import default_starts
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import Correlation, Variables, single_problem
from jaxfatigue.reliability.regions import regions_beyond
from jaxfatigue.reliability.subset import simulate_subsets

STARTS = 17


def monte_carlo(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    target_cov: float = 0.025,
    max_samples: int = 10_000_000,
    confidence: float = 0.95,
    seed: int = 0,
) -> Estimate:
    """Count failures, in chunks. With a `target_cov` of 0 it draws exactly `max_samples`."""
    budget = SamplingBudget(target_cov, max_samples, confidence, seed)
    problem, warnings = single_problem(limit_state, variables, correlation)
    estimate = count_failures(Evaluator(problem), budget)
    return estimate.noting(*budget.shortfall(estimate), *warnings)


def importance_sampling(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    target_cov: float = 0.025,
    max_samples: int = 10_000_000,
    confidence: float = 0.95,
    seed: int = 0,
) -> Estimate:
    """Sample around every design point that FORM finds, and other regions that rays meet."""
    budget = SamplingBudget(target_cov, max_samples, confidence, seed)
    problem, warnings = single_problem(limit_state, variables, correlation)
    found = approximations.solve(problem, default_starts(STARTS, len(problem.names))).form
    if not found.design_points:
        raise CalculationError(f"FORM found no design point: {found.status.advice}.")
    evaluate = Evaluator(problem)
    if found.design_points[0].beta <= 0:  # the likeliest failure is at the origin itself
        estimate: Estimate | None = count_failures(evaluate, budget)
    else:
        centres = np.array([point.standard for point in found.design_points])
        estimate = _around_every_region(evaluate, centres, budget)
    if estimate is None:
        raise CalculationError("No sample near the design points failed. Use assess_reliability.")
    return estimate.noting(*budget.shortfall(estimate), *warnings)


def _around_every_region(
    evaluate: Evaluator, centres: np.ndarray, budget: SamplingBudget
) -> Estimate | None:
    regions = regions_beyond(evaluate, centres, budget)
    proposal = Proposal.around(np.vstack([centres, regions.centres]))
    estimate = weigh_failures(evaluate, proposal, budget)
    if estimate is None or regions.complete:
        return estimate
    return estimate.noting(
        Message(
            "not-converged",
            "The ways to fail could not all be found, so pf may be too low. Use "
            "assess_reliability.",
        )
    )


def subset_simulation(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    target_cov: float = 0.025,
    max_samples: int = 10_000_000,
    confidence: float = 0.95,
    seed: int = 0,
) -> Estimate:
    """Follow the limit state down to failure by Markov chains. It needs no gradient."""
    budget = SamplingBudget(target_cov, max_samples, confidence, seed)
    problem, warnings = single_problem(limit_state, variables, correlation)
    estimate = simulate_subsets(Evaluator(problem).balanced(), budget)
    return estimate.noting(*budget.shortfall(estimate), *warnings)
