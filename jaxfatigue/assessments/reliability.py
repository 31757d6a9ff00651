"""The default analysis: FORM for insight, and sampling for a probability that can be trusted."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from jaxfatigue.assessments.base import AssessmentResult
from jaxfatigue.messages import Message, as_message, codes
from jaxfatigue.probability.estimate import Estimate, SamplingBudget, from_count
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.approximations import FormResult
from jaxfatigue.reliability.direct import count_failures
from jaxfatigue.reliability.evaluation import Evaluator
from jaxfatigue.reliability.first_order import default_starts
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import Correlation, Problem, Variables, single_problem
from jaxfatigue.reliability.rare_event import outcome, sample_rare_event
from jaxfatigue.reliability.sampling import STARTS
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.reliability.subset import run_once
from jaxfatigue.reliability.uncertain import UncertainRisk, risk_over_draws
from jaxfatigue.sn.uncertain import UncertainField

_SCOUTING_RUNS = 4
_SCOUTED_STARTS = 15
_AGREEMENT = 1.5  # the factor on pf within which FORM counts as confirmed
_UNCHECKED = frozenset({"not-converged", "methods-disagree", "rough-estimate"})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reliability(Estimate, AssessmentResult):
    """An `Estimate` of the failure probability, with the FORM result that it checked.

    If a posterior is among the variables, `pf` is for its most probable field.

    Attributes:
        form: FORM's design points, importance factors and probability.
        steps: What each method gave, in words.
        uncertainty: The failure probability over all draws of a posterior.
        sampling_warnings: Those of the `warnings` that bear on `pf` itself.
        formula: The limit state on one line, if it is a formula.
        correlations, seed: The inputs of the analysis.
        notes: How the files of a study were read.
        distributions: For a study, the name of each variable's distribution.
        parameters: For a study, each number of the variables, by a key such as "load.mean".
        gradient: For a study, the derivative of FORM's β by each of the `parameters`.
        sorm_pf: For a study, SORM's failure probability.
        sweep, design: For a study, the results of its tables of those names.
    """

    form: FormResult
    steps: tuple[str, ...]
    uncertainty: UncertainRisk | None = None
    sampling_warnings: tuple[str, ...] = ()
    formula: str = ""
    correlations: Correlation = dataclasses.field(default_factory=dict)
    seed: int | None = None
    notes: tuple[str, ...] = ()
    distributions: dict[str, str] = dataclasses.field(default_factory=dict)
    parameters: dict[str, float] = dataclasses.field(default_factory=dict)
    gradient: dict[str, float] = dataclasses.field(default_factory=dict)
    sorm_pf: float = np.nan
    sweep: "ReliabilitySweep | None" = None
    design: "ReliabilityDesign | None" = None

    @property
    def checked(self) -> bool:
        """Whether sampling saw failure, reached its precision and covered every way to fail."""
        return not self.is_bound and _UNCHECKED.isdisjoint(codes(self.sampling_warnings))

    def failure_probability(self) -> float:
        """The sampled `pf`, which is an upper bound if `is_bound`."""
        return self.pf


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ReliabilitySweep:
    """The reliability over the values of a parameter.

    Attributes:
        values: The values of the `parameter`, in rising order.
        beta, pf: FORM's result at each value, or NaN where FORM gave none.
        checks: The sampled analysis at a few of the values.
    """

    parameter: str
    values: np.ndarray
    beta: np.ndarray
    pf: np.ndarray
    checks: dict[float, Reliability]
    warnings: tuple[str, ...]

    @property
    def generalised_beta(self) -> np.ndarray:
        """-Φ⁻¹(pf), or the design point's own β where pf has lost its digits."""
        return np.where((self.pf == 0) | (self.pf > 1 - 1e-9), self.beta, -ndtri(self.pf))


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ReliabilityDesign:
    """The value of a parameter that meets a target reliability.

    Attributes:
        target: The reliability index that was asked for.
        value: The value of the `parameter` at which sampling confirms the target.
        value_by_form: The value that FORM alone would give.
        check: The sampled analysis at `value`.
    """

    parameter: str
    target: float
    value: float
    value_by_form: float
    check: Reliability

    @property
    def beta(self) -> float:
        """The sampled reliability index. With a posterior, that of the predictive risk."""
        uncertainty = self.check.uncertainty
        return float(-ndtri(uncertainty.pf.predictive if uncertainty else self.check.pf))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(as_message(text).about("At the design value") for text in self.check.warnings)


def assess_reliability(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    target_cov: float = 0.025,
    max_samples: int = 10_000_000,
    confidence: float = 0.95,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> Reliability:
    """Find the probability that a limit state is negative.

    The value always comes from sampling, by the method that assumes least and still reaches
    `target_cov` within `max_samples`: Monte Carlo; else importance sampling around the design
    points, if it reaches the failures that subset simulation finds; else subset simulation.

    Args:
        limit_state: A formula, a function or a system that is negative on failure.
        variables: By name, a distribution, a number, an S-N field or the posterior of a field.
        correlation: The correlations of pairs of variables, as `{("a", "b"): 0.5}`.
        target_cov: The coefficient of variation of `pf` at which sampling stops.
        max_samples: The most evaluations of the limit state that one method may use.
        confidence: The two-sided confidence of the interval on `pf`.
        seed: Seed of the sampling.
        progress: Called with the name of each step.

    Returns:
        A `Reliability`, with `pf` between `pf_lower` and `pf_upper`. Read its `warnings`.

    Raises:
        InputError: If the limit state, a variable or a correlation cannot be used.

    Example:
        >>> load = jf.variable("gumbel", mean=150, cov=0.15)
        >>> result = jf.assess_reliability("300 - load", {"load": load})
    """
    budget = SamplingBudget(target_cov, max_samples, confidence, seed)
    problem, warnings = single_problem(limit_state, variables, correlation)
    evaluate = Evaluator(problem).balanced()

    progress("Searching for design points")
    scouts = [run_once(evaluate, budget.generator(3, i)) for i in range(_SCOUTING_RUNS)]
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
    if signs_of_failure and estimate.cov > 1.2 * target_cov:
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

    sampled = estimate.noting(*_warnings_about_sign(estimate), *budget.shortfall(estimate))
    estimate = sampled.noting(*_warnings_about_form(estimate, form), *warnings)
    uncertainty = None
    if posteriors := {
        name: variables[name]
        for name in problem.names
        if isinstance(variables[name], UncertainField)
    }:
        progress("Repeating it over the posterior")
        centres = centres if count else _far_apart(failures.T, 8)
        uncertainty = risk_over_draws(problem, posteriors, centres, estimate, budget)
        estimate = estimate.noting(*uncertainty.warnings)
    return Reliability(
        **vars(estimate),
        form=form,
        steps=tuple(steps),
        uncertainty=uncertainty,
        sampling_warnings=sampled.warnings,
        formula=" ".join(limit_state.split()) if isinstance(limit_state, str) else "",
        correlations=dict(correlation or {}),
        seed=seed,
    )


def agrees(form_pf: float, sampled: Estimate) -> bool:
    return sampled.pf_lower / _AGREEMENT <= form_pf <= sampled.pf_upper * _AGREEMENT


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


def _warnings_about_form(estimate: Estimate, form: FormResult) -> list[Message]:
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
