"""The full analysis of one problem: FORM for insight, and sampling for a pf that can be trusted."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfatigue.messages import Message, codes
from jaxfatigue.probability.estimate import Estimate, SamplingBudget, from_count
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.approximations import FormResult
from jaxfatigue.reliability.direct import count_failures
from jaxfatigue.reliability.evaluation import Evaluator
from jaxfatigue.reliability.first_order import default_starts
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.rare_event import outcome, sample_rare_event
from jaxfatigue.reliability.sampling import STARTS
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.reliability.subset import subset_runs

_SCOUTING_RUNS = 4
_SCOUTED_STARTS = 15
_AGREEMENT = 1.5  # the factor on pf within which FORM counts as confirmed
_UNCHECKED = frozenset({"not-converged", "methods-disagree", "rough-estimate", "bound-only"})


class Analysis(NamedTuple):
    """The warnings of `estimate` bear on its pf. `centres` are the likeliest failures."""

    estimate: Estimate
    form: FormResult
    steps: tuple[str, ...]
    centres: Float[np.ndarray, "point dim"]


def analyse(problem: Problem, budget: SamplingBudget, progress: Callable[[str], None]) -> Analysis:
    """By the method that assumes least and still reaches the precision of the budget."""
    evaluate = Evaluator(problem).balanced()

    progress("Searching for design points")
    scouts = subset_runs(evaluate, budget, 3, _SCOUTING_RUNS)
    failures = np.hstack([run.failures for run in scouts])
    form = _design_points(problem, evaluate, failures, budget)
    count = len(form.design_points)
    for_part = " for one part of the system" if count else ""
    steps = [
        f"FORM found {count} design point{'s' * (count > 1)}, and pf = {form.pf:.3g}."
        if form.status == FormStatus.CONVERGED
        else f"FORM gave no result{for_part}: {form.status.advice}."
    ]

    progress("Sampling by Monte Carlo")
    signs_of_failure = bool(count or failures.size)
    estimate = count_failures(evaluate, budget, give_up=signs_of_failure)
    steps.append(outcome("Monte Carlo", estimate))
    centres = np.reshape([point.standard for point in form.design_points], (-1, evaluate.size))
    if signs_of_failure and estimate.cov > 1.2 * budget.target_cov:
        beyond = centres if count and form.design_points[0].beta > 0 else centres[:0]
        rare, found, complete = sample_rare_event(
            evaluate, beyond, failures, budget, steps, progress
        )
        centres = found if len(beyond) else centres
        if missed := _contradicts(estimate, rare):
            steps.append("That is less than Monte Carlo has seen, so it missed some failure.")
        if rare.cov < estimate.cov and not missed:
            estimate = rare if complete else _open_ended(rare, estimate)
        elif estimate.samples < budget.max_samples:
            estimate = count_failures(evaluate, budget)
            steps.append(outcome("Monte Carlo", estimate))

    return Analysis(
        estimate.noting(*_warnings_about_sign(estimate), *budget.shortfall(estimate)),
        form,
        tuple(steps),
        centres if count else _far_apart(failures.T, 8),
    )


def is_checked(sampling_warnings: Sequence[str]) -> bool:
    """Whether sampling saw failure, reached its precision and covered every way to fail."""
    return _UNCHECKED.isdisjoint(codes(sampling_warnings))


def agrees(form_pf: Any, sampled: Any) -> Any:
    """Whether sampling confirms FORM, for one `Estimate` or each problem of a batch."""
    return (sampled.pf_lower / _AGREEMENT <= form_pf) & (form_pf <= sampled.pf_upper * _AGREEMENT)


def _design_points(
    problem: Problem, evaluate: Evaluator, failures: np.ndarray, budget: SamplingBudget
) -> FormResult:
    """Searches set out from all round the origin, and from failures found in two other ways."""
    generator, size = budget.generator(4), evaluate.size
    spreads = np.repeat([1.5, 2.0, 3.0, 4.0], evaluate.chunk // 4)
    far = spreads * generator.standard_normal((size, evaluate.chunk))
    far = far[:, evaluate(far) < 0]
    nearest = far[:, np.argsort((far**2).sum(axis=0))[:100]]
    scouted = _far_apart(np.hstack([nearest, failures]).T, _SCOUTED_STARTS)
    starts = default_starts(STARTS + _SCOUTED_STARTS, size)
    starts[STARTS : STARTS + len(scouted)] = scouted
    return approximations.solve(problem, starts).form


def _far_apart(points: np.ndarray, count: int) -> np.ndarray:
    """The first point, and then each time the one farthest from those taken."""
    if len(points) <= count:
        return points
    taken, distances = [0], np.full(len(points), np.inf)
    while len(taken) < count:
        distances = np.minimum(distances, np.linalg.norm(points - points[taken[-1]], axis=1))
        taken.append(int(distances.argmax()))
    return points[taken]


def _open_ended(rare: Estimate, counted: Estimate) -> Estimate:
    """Only Monte Carlo, which assumes nothing, can still bound the probability from above."""
    return dataclasses.replace(rare, pf_upper=max(rare.pf_upper, counted.pf_upper)).noting(
        Message(
            "not-converged",
            "The ways to fail could not all be found, so the result is not checked and pf may be "
            "too low. The interval reaches up to Monte Carlo's bound. Write a system as the min of "
            "smooth margins in a formula, or with `series`, and join parts that are nearly alike.",
        )
    )


def _contradicts(counted: Estimate, rare: Estimate) -> bool:
    """Whether Monte Carlo saw more failures than luck can explain. A stray one is common."""
    failures = 0 if counted.is_bound else round(counted.pf * counted.samples)
    return rare.pf_upper < from_count(failures, counted.samples, 1 - 1e-6).pf_lower


def _warnings_about_sign(estimate: Estimate) -> list[Message]:
    if estimate.pf <= 0.5 or estimate.is_bound:
        return []
    how = "Every sample failed" if estimate.pf == 1 else "Failure is more likely than not"
    return [
        Message("implausible", f"{how}. Check that the limit state is negative on failure only.")
    ]


def warnings_about_form(estimate: Estimate, form: FormResult) -> list[Message]:
    found = []
    if form.status != FormStatus.CONVERGED:
        cause = form.status.advice.split(";")[0]
        found.append(
            Message(
                "not-converged",
                f"FORM gave no result ({cause}), so the value is from sampling alone.",
            )
        )
    elif not agrees(form.pf, estimate):
        found.append(
            Message(
                "methods-disagree",
                f"FORM disagrees: it gives pf = {form.pf:.3g}. Trust the sampled value, and take "
                "the design point, importance factors and gradients as rough.",
            )
        )
    return found
