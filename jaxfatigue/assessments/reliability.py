"""The default analysis: FORM for insight, and sampling for a probability that can be trusted."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import numpyro.distributions as dist
from scipy.special import ndtri

from jaxfatigue.assessments.base import AssessmentResult
from jaxfatigue.assessments.reliability_batch import ReliabilityBatch, assess_batch
from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError
from jaxfatigue.messages import Message, as_message
from jaxfatigue.probability.estimate import Estimate, SamplingBudget
from jaxfatigue.reliability.approximations import FormResult
from jaxfatigue.reliability.full_analysis import analyse, is_checked, warnings_about_form
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import Correlation, Variables, problem_of
from jaxfatigue.reliability.uncertain import UncertainRisk, risk_over_draws
from jaxfatigue.sn.uncertain import UncertainField
from jaxfatigue.workers import Workers, spreading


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
        return not self.is_bound and is_checked(self.sampling_warnings)

    def failure_probability(self) -> float:
        """The sampled `pf`, which is an upper bound if `is_bound`."""
        return self.pf


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ReliabilitySweep:
    """The reliability over the values of a parameter.

    Attributes:
        values: The values of the `parameter`, in rising order.
        beta, pf: FORM's result at each value, or NaN where FORM gave none.
        sampled: The sampled pf at each value, with its interval and whether it is checked.
        checks: The full analysis at a few of the values.
    """

    parameter: str
    values: np.ndarray
    beta: np.ndarray
    pf: np.ndarray
    sampled: ReliabilityBatch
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
    max_full_analyses: int = 1000,
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda step: None,
) -> Reliability | ReliabilityBatch:
    """Find the probability that a limit state is negative, for one problem or a batch.

    The value always comes from sampling, by the method that assumes least and still reaches
    `target_cov` within `max_samples`: Monte Carlo; else importance sampling around the design
    points, if it reaches the failures that subset simulation finds; else subset simulation.

    Arrays among the parameters make a batch. Its problems share one importance sample, which is
    moved to the design points of each. Those that this leaves in doubt get the analysis above.

    Args:
        limit_state: A formula, a function or a system that is negative on failure.
        variables: By name, a distribution, a number, an S-N field or the posterior of a field.
        correlation: The correlations of pairs of variables, as `{("a", "b"): 0.5}`.
        target_cov: The coefficient of variation of `pf` at which sampling stops.
        max_samples: The most evaluations of the limit state that one method may use.
        confidence: The two-sided confidence of the interval on `pf`.
        seed: Seed of the sampling.
        max_full_analyses: The most problems of a batch to analyse one by one, at about a second
            each. Further doubtful ones are left unchecked.
        workers: Where the problems of a batch are analysed. By default, in this process.
        progress: Called with the name of each step.

    Returns:
        A `Reliability`, with `pf` between `pf_lower` and `pf_upper`. Read its `warnings`. For a
        batch it is a `ReliabilityBatch`, with arrays.

    Raises:
        InputError: If the limit state, a variable or a correlation cannot be used.

    Example:
        >>> load = jf.variable("gumbel", mean=150, cov=0.15)
        >>> result = jf.assess_reliability("300 - load", {"load": load})
    """
    budget = SamplingBudget(target_cov, max_samples, confidence, seed)
    problem, warnings = problem_of(limit_state, variables, correlation)
    if is_traced(problem):
        raise InputError("Under jit, vmap or grad, use failure_probability or form.")
    formula = " ".join(limit_state.split()) if isinstance(limit_state, str) else ""
    posteriors = {
        name: variables[name]
        for name in problem.names
        if isinstance(variables[name], UncertainField)
    }
    if problem.batch_shape:
        _refuse_expanded({name: variables[name] for name in problem.names})
        with spreading(workers) as spread:
            batch = assess_batch(problem, budget, max_full_analyses, progress, spread)
        warnings += tuple(map(_taken_as_exact, posteriors))
        return dataclasses.replace(batch, formula=formula, warnings=batch.warnings + warnings)

    sampled, form, steps, centres = analyse(problem, budget, progress)
    estimate = sampled.noting(*warnings_about_form(sampled, form), *warnings)
    uncertainty = None
    if posteriors:
        progress("Repeating it over the posterior")
        uncertainty = risk_over_draws(problem, posteriors, centres, estimate, budget)
        estimate = estimate.noting(*uncertainty.warnings)
    return Reliability(
        **vars(estimate),
        form=form,
        steps=steps,
        uncertainty=uncertainty,
        sampling_warnings=sampled.warnings,
        formula=formula,
        correlations=dict(correlation or {}),
        seed=seed,
    )


def assess_single(limit_state: LimitState, variables: Variables, **options: Any) -> Reliability:
    """`assess_reliability` where a batch would be a mistake."""
    result = assess_reliability(limit_state, variables, **options)
    if not isinstance(result, Reliability):
        raise InputError("This takes one problem, but there are arrays among the parameters.")
    return result


def _refuse_expanded(variables: Variables) -> None:
    """Whoever expands a distribution most likely means the parts of one system."""
    for name, law in variables.items():
        if isinstance(law, dist.ExpandedDistribution) and np.prod(law.batch_shape) > 1:
            raise InputError(
                f"'{name}' is expanded, which would only repeat one problem. Give each part of a "
                "system a name of its own, or make a batch with arrays among the parameters."
            )


def _taken_as_exact(name: str) -> Message:
    return Message(
        "taken-as-exact",
        f"A batch takes the most probable field of '{name}', so its pf does not allow for having "
        "few tests, and is too low. Analyse a problem by itself for the predictive risk.",
    )
