"""The moments and quantiles of any response to the variables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri
from scipy.special import bdtrik, stdtrit

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import CalculationError, InputError, require_fraction
from jaxfatigue.messages import Message
from jaxfatigue.probability.estimate import SamplingBudget
from jaxfatigue.probability.nataf import correlation_matrix
from jaxfatigue.probability.sides import Key, Side
from jaxfatigue.reliability.direct import in_chunks
from jaxfatigue.reliability.evaluation import Evaluator, Margins, first_undefined
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import (
    Correlation,
    Problem,
    Variables,
    map_over_batch,
    problem_of,
    single_problem,
)
from jaxfatigue.reliability.search import value_and_jacobian

_MOST_SAMPLES = 30_000_000  # all are kept, for the quantiles


class Sampled(NamedTuple):
    """An estimate and its confidence interval. An end beyond the sample is infinite."""

    value: float
    lower: float
    upper: float


class SampledResponse(NamedTuple):
    mean: Sampled
    std: Sampled
    skewness: float
    kurtosis: float  # 3 for a normal variable
    quantiles: dict[float, Sampled]
    warnings: tuple[str, ...]


class PerturbedResponse(NamedTuple):
    """`mean` is of second order and `std` of first. `quantiles` take the response as normal."""

    at_means: Any
    mean: Any
    std: Any
    quantiles: dict[float, Any]


def sample_response(
    response: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    probabilities: Sequence[float] = (0.05, 0.5, 0.95),
    samples: int = 1_000_000,
    confidence: float = 0.95,
    seed: int = 0,
) -> SampledResponse:
    """By Monte Carlo. `response` is a formula or a function, as a limit state is."""
    _check(probabilities)
    if not 1000 <= samples <= _MOST_SAMPLES:
        raise InputError(f"Use from 1,000 to {_MOST_SAMPLES:,} samples, not {samples:,}.")
    budget, samples = SamplingBudget(0.0, samples, confidence, seed), int(samples)
    problem, warnings = single_problem(response, variables, correlation)
    evaluate = Evaluator(problem)
    values = np.concatenate(list(in_chunks(_responses, evaluate, budget, 0)))[:samples]
    values.sort()
    if np.isnan(values[-1]):
        raise evaluate.undefined_error()
    if np.isinf(values[[0, -1]]).any():
        raise CalculationError("The response is infinite in some samples, so it has no moments.")

    mean, std = float(values.mean()), float(values.std(ddof=1))
    scores = (values - mean) / (std or 1.0)
    squares = scores * scores
    skewness, kurtosis = float(squares @ scores / samples), float(squares @ squares / samples)
    if kurtosis > 10 and squares.max() ** 2 > 0.1 * kurtosis * samples:
        warnings += (
            Message(
                "rough-estimate",
                "A few samples rule the moments. They may not exist, and their intervals are too "
                "narrow. Use the quantiles.",
            ),
        )
    reach = float(stdtrit(samples - 1, (1 + confidence) / 2) / np.sqrt(samples))
    factor = float(np.exp(reach * np.sqrt(max(kurtosis - 1, 0.0)) / 2))
    return SampledResponse(
        Sampled(mean, mean - reach * std, mean + reach * std),
        Sampled(std, std / factor, std * factor),
        skewness,
        kurtosis,
        {p: _quantile(values, p, confidence) for p in probabilities},
        warnings,
    )


def perturb_response(
    response: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    probabilities: Sequence[float] = (0.05, 0.5, 0.95),
) -> PerturbedResponse:
    """By a Taylor series about the means. It takes batches and has gradients, as `form` does.

    It holds while the response is nearly linear over the scatter, and cannot tell when it is not.
    """
    _check(probabilities)
    problem, _ = problem_of(response, variables, correlation)
    moments = map_over_batch(_taylor_moments, problem, block=64)
    if not problem.batch_shape and not is_traced(moments):
        moments = tuple(map(float, moments))
        if not np.isfinite(moments).all():
            raise CalculationError("The response or a derivative is not finite at the means.")
    at_means, mean, std = moments
    return PerturbedResponse(at_means, mean, std, {p: mean + ndtri(p) * std for p in probabilities})


def _responses(side: Side, response: Margins, key: Key, index: Any, lanes: Any, most: Any) -> Any:
    points = side.normal(key, (response.size, lanes.size))
    values = response(points)
    return values, first_undefined(side.xp, points, values)


def _taylor_moments(problem: Problem) -> tuple[Any, ...]:
    inputs = problem.inputs
    means, stds = jnp.array([marginal.moments() for marginal in inputs.marginals]).T
    correlation = jnp.eye(means.size)
    if inputs.pairs:
        correlation = correlation_matrix(means.size, inputs.pairs, jnp.stack(inputs.correlations))
    covariance = stds[:, None] * correlation * stds

    def slope(x: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        value, gradient = value_and_jacobian(lambda x: problem.margin_at(list(x))[None], x)
        return gradient[0], (value[0], gradient[0])

    hessian, (value, gradient) = jax.jacfwd(slope, has_aux=True)(means)
    return (
        value,
        value + (hessian * covariance).sum() / 2,
        jnp.sqrt(gradient @ covariance @ gradient),
    )


def _quantile(ordered: np.ndarray, probability: float, confidence: float) -> Sampled:
    """The interval is between order statistics, and holds for any distribution."""
    size, tail = len(ordered), (1 - confidence) / 2
    below, above = (bdtrik(level, size, probability) for level in (tail, 1 - tail))
    lower = ordered[int(below)] if size * np.log1p(-probability) <= np.log(tail) else -np.inf
    upper = ordered[int(np.ceil(above))] if np.ceil(above) < size else np.inf
    value = ordered[min(int(probability * size), size - 1)]
    return Sampled(float(value), float(lower), float(upper))


def _check(probabilities: Sequence[float]) -> None:
    for probability in probabilities:
        require_fraction("A probability", probability)
