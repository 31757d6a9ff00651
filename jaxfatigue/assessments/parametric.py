"""Reliability as a function of its parameters: derivatives, a sweep and a checked design."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from numpy.typing import ArrayLike

from jaxfatigue.assessments.reliability import (
    Reliability,
    ReliabilityDesign,
    ReliabilitySweep,
    assess_single,
)
from jaxfatigue.assessments.reliability_batch import ReliabilityBatch, assess_batch
from jaxfatigue.background import started
from jaxfatigue.design.solve import solve_for
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.messages import Message, as_message
from jaxfatigue.probability.estimate import SamplingBudget
from jaxfatigue.probability.predictive import ROUGH
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.approximations import FormResult
from jaxfatigue.reliability.differentiable import failure_probability
from jaxfatigue.reliability.first_order import default_starts
from jaxfatigue.reliability.full_analysis import agrees
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import Correlation, Problem, Variables, problem_of
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.reliability.sensitivity import beta_gradient, local_analysis, sorm_pf

_MOST_FOR_DERIVATIVES = 30  # random variables; past this, SORM and the gradient compile slowly
_STARTS = 9
_MOST_WITH_SEVERAL_STARTS = 10_000
_SWEEP_CHECKS = 6
_DESIGN_ROUNDS = 10
_UNDER, _OVER = 0.005, 0.02  # how far β may miss its target
_MIDDLE = (_OVER - _UNDER) / 2


def sweep_reliability(
    limit_state: LimitState,
    variables_at: Callable[[Any], Variables],
    values: ArrayLike,
    *,
    parameter: str = "parameter",
    correlation: Correlation | None = None,
    target_cov: float = 0.025,
    max_samples: int = 10_000_000,
    confidence: float = 0.95,
    seed: int = 0,
    max_full_analyses: int = 200,
    progress: Callable[[str], None] = lambda step: None,
) -> ReliabilitySweep:
    """Find the reliability at many values of a parameter, each by FORM and by sampling.

    The values are a batch for `assess_reliability`. Six of them also get its full analysis.

    Args:
        limit_state: A formula, a function or a system that is negative on failure.
        variables_at: Gives the variables for one value of the parameter, or for an array of them.
        values: The values of the parameter. They are sorted, and each is used once.
        parameter: The name of the parameter in messages and plots.
        correlation: The correlations of pairs of variables.
        target_cov, max_samples, confidence, seed, max_full_analyses: As for `assess_reliability`.
        progress: Called with the name of each step.

    Returns:
        A `ReliabilitySweep`. Its `warnings` say where FORM and sampling disagree.

    Raises:
        InputError: If there is no value, or one is not finite.
    """
    values = np.unique(np.asarray(values, float))
    if not (values.size and np.isfinite(values).all()):
        raise InputError(f"Give one or more values of {parameter}, all of them finite.")
    progress(f"Sweeping {parameter} over {values.size:,} values")
    problem, about_variables = problem_of(limit_state, variables_at(values), correlation)
    if problem.batch_shape != values.shape:
        raise InputError(f"The limit state must depend on {parameter}, with one case a value.")
    starts = _STARTS if values.size <= _MOST_WITH_SEVERAL_STARTS else 1
    budget = SamplingBudget(target_cov, max_samples, confidence, seed)
    sampled = assess_batch(problem, budget, max_full_analyses, progress, starts=starts)

    checks, warnings = {}, [*about_variables, *_warnings_about_sweep(parameter, values, sampled)]
    for i in np.unique(np.linspace(0, values.size - 1, _SWEEP_CHECKS).round().astype(int)):
        value = float(values[i])
        place = f"{parameter} = {value:g}"
        progress(f"Analysing the sweep in full at {place}")
        try:
            checks[value] = check = assess_single(
                limit_state, variables_at(value), correlation=correlation, **vars(budget)
            )
        except (InputError, CalculationError) as error:
            text = f"The sweep could not be checked at {place}: {error}"
            warnings.append(Message("approximation", text))
            continue
        warnings += [as_message(text).about(f"At {place}") for text in check.sampling_warnings]
        if sampled.checked[i] and not agrees(sampled.pf[i], check):
            text = (
                f"At {place}, the full analysis gives pf = {check.pf:.3g} and the sweep "
                f"{sampled.pf[i]:.3g}. Take the larger, and doubt the values nearby."
            )
            warnings.append(Message("methods-disagree", text))
    return ReliabilitySweep(
        parameter=parameter,
        values=values,
        beta=sampled.form.beta,
        pf=sampled.form.pf,
        sampled=sampled,
        checks=checks,
        warnings=tuple(warnings),
    )


def _warnings_about_sweep(
    name: str, values: np.ndarray, sampled: ReliabilityBatch
) -> list[Message]:
    def where(which: np.ndarray) -> str:
        first = values[which][0]
        return f"{which.sum():,} of the {values.size:,} values of {name}, first at {first:g}"

    found, lost = [], np.isnan(sampled.form.beta)
    if lost.any():
        found.append(Message("not-converged", f"FORM gave no result at {where(lost)}."))
    if (unchecked := ~sampled.checked & ~sampled.is_bound & ~np.isnan(sampled.pf)).any():
        cause = sampled.doubts[int(unchecked.argmax())][0]
        found.append(Message("not-converged", f"pf is not checked at {where(unchecked)}: {cause}"))
    if (unsampled := np.isnan(sampled.pf) & ~lost).any():
        cause = sampled.doubts[int(unsampled.argmax())][0]
        text = f"Sampling gave no result at {where(unsampled)}: {cause}"
        found.append(Message("not-converged", text))
    if (disputed := ~lost & ~np.isnan(sampled.pf) & ~agrees(sampled.form.pf, sampled)).any():
        text = f"FORM disagrees with sampling at {where(disputed)}. Trust the sampled values."
        found.append(Message("methods-disagree", text))
    return found


def design_for_reliability(
    limit_state: LimitState,
    variables_at: Callable[[Any], Variables],
    start: float,
    *,
    beta: float | None = None,
    pf: float | None = None,
    parameter: str = "parameter",
    correlation: Correlation | None = None,
    progress: Callable[[str], None] = lambda step: None,
    **sampling: Any,
) -> ReliabilityDesign:
    """Find the value of a parameter that meets a target reliability, as confirmed by sampling.

    Newton's method goes through `failure_probability`, or through FORM where that has no result.
    Its aim is moved until the β of the full analysis lies from 0.005 under the target to 0.02 over
    it. With a posterior, the predictive risk meets the target.

    Args:
        limit_state: A formula, a function or a system that is negative on failure.
        variables_at: Gives the variables for a value of the parameter, which JAX traces.
        start: Where the search starts. The answer has the same sign.
        beta: The target reliability index, above 0 and at most 8.
        pf: The target failure probability, in place of `beta`.
        parameter: The name of the parameter in messages.
        correlation: The correlations of pairs of variables.
        progress: Called with the name of each step.
        **sampling: `target_cov`, `max_samples`, `confidence` and `seed` of `assess_reliability`.

    Returns:
        A `ReliabilityDesign`. Its `value` is the answer, and its `check` the analysis there.

    Raises:
        InputError: If there is not exactly one target, or the target is out of range.
        CalculationError: If the search finds no value, or sampling confirms none.
    """
    target = _target_beta(beta, pf)

    def beta_at(value: Array) -> Array:
        form = _form(problem_of(limit_state, variables_at(value), correlation)[0], _STARTS)
        resolved = (form.pf > 1e-200) & (form.pf < 0.9)
        return jnp.where(resolved, -ndtri(jnp.where(resolved, form.pf, 0.5)), form.beta)

    def sampled_beta_at(value: Array) -> Array:
        variables = variables_at(value)
        return -ndtri(failure_probability(limit_state, variables, key=key, correlation=correlation))

    progress(f"Finding {parameter} for β = {target:.3g}")
    key = jax.random.key(0)  # the full analysis, which has the last word, takes the seed
    value_for = jax.jit(lambda aim: solve_for(beta_at, aim, start))
    aims, by_form = [target], float(value_for(target))
    near = by_form if np.isfinite(by_form) else start
    by_sampling = jax.jit(lambda aim: solve_for(sampled_beta_at, aim, near))
    if np.isfinite(by_sampling(target + _MIDDLE)):
        aims, value_for = [target + _MIDDLE], by_sampling
    tried: list[ReliabilityDesign] = []
    while len(tried) < _DESIGN_ROUNDS and np.isfinite(value := float(value_for(aims[-1]))):
        progress(f"Checking the design at {parameter} = {value:.5g}")
        check = assess_single(limit_state, variables_at(value), correlation=correlation, **sampling)
        last = ReliabilityDesign(
            parameter=parameter, target=target, value=value, value_by_form=by_form, check=check
        )
        tried.append(last)
        if _cannot_be_refined(last):
            break
        if -_UNDER < last.beta - target < _OVER:
            return last
        gain = (last.beta - tried[-2].beta) / (aims[-1] - aims[-2]) if len(tried) > 1 else 1.0
        shortfall = target + _MIDDLE - last.beta
        aims.append(float(aims[-1] + shortfall / np.clip(gain, 0.1, 3.0)))
    if not tried:
        raise CalculationError(
            f"FORM finds no {parameter} with β = {target:.3g}, searching from {start:g}. Check "
            "with a sweep that the target can be reached, and start nearer to it."
        )
    raise _unconfirmed(min(tried, key=lambda one: abs(one.beta - target)))


def assess_with_derivatives(
    limit_state: LimitState,
    variables_at: Callable[[dict[str, Any]], Variables],
    parameters: dict[str, float],
    *,
    correlation: Correlation,
    progress: Callable[[str], None],
    **sampling: Any,
) -> Reliability:
    """The full analysis, with SORM's pf and the gradient of FORM's β by the `parameters`."""

    def problem_at(values: dict[str, Any]) -> Problem:
        return problem_of(limit_state, variables_at(values), correlation)[0]

    problem, local_at = problem_at(parameters), local_analysis(problem_at)
    wanted = len(problem.names) <= _MOST_FOR_DERIVATIVES
    # Only to have it compiled meanwhile, on another core.
    with started(
        [lambda: local_at(parameters, np.zeros(len(problem.names)), 0.0)], together=wanted
    ):
        options = {"correlation": correlation, "progress": progress, **sampling}
        result = assess_single(limit_state, variables_at(parameters), **options)
    form, result = result.form, dataclasses.replace(result, parameters=parameters)
    if not wanted or form.status != FormStatus.CONVERGED:
        return result

    progress("Finding the curvature and the gradient")
    found = [local_at(parameters, point.standard, point.beta) for point in form.design_points]
    gradient = beta_gradient(form.design_points[0], found[0])
    is_series = all(len(mode) == 1 for mode in problem.modes)
    return dataclasses.replace(
        result,
        sorm_pf=sorm_pf(form, [one.factor for one in found]) if is_series else np.nan,
        gradient={name: gradient[name] for name in parameters if name in gradient},
    )


def _form(problem: Problem, starts: int) -> FormResult:
    return approximations.solve(problem, default_starts(starts, len(problem.names))).form


def _target_beta(beta: float | None, pf: float | None) -> float:
    if beta is not None and pf is None and 0 < beta <= 8:
        return float(beta)
    if pf is not None and beta is None and 1e-15 <= pf < 0.5:
        return -float(ndtri(pf))
    raise InputError(
        "Give one target: a beta above 0 and up to 8, or a pf from 1e-15 to under 0.5."
    )


def _cannot_be_refined(design: ReliabilityDesign) -> bool:
    """Sampling saw no failure, or is near the target but too rough to come nearer."""
    uncertainty = design.check.uncertainty
    if (uncertainty or design.check).is_bound or not np.isfinite(design.beta):
        return True
    is_rough = uncertainty is not None and uncertainty.cov > ROUGH
    return is_rough and abs(design.beta - design.target) < 0.1


def _unconfirmed(nearest: ReliabilityDesign) -> CalculationError:
    cure = (
        "The tests are probably too few to vouch for so small a risk: add some, or give priors."
        if nearest.check.uncertainty
        else "Read the value off a sweep."
    )
    return CalculationError(
        f"Sampling confirms no {nearest.parameter} with β = {nearest.target:.3g}. The nearest was "
        f"{nearest.value:.5g}, with β = {nearest.beta:.2f}. {cure}"
    )
