"""The sampled failure probability as a pure function, for `jit`, `vmap` and `grad`."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Float, PRNGKeyArray

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.probability.sobol import ROUND, normal_points
from jaxfatigue.reliability import first_order
from jaxfatigue.reliability.centres import SCOUTS, Centres, find_centres, starts_needed
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import (
    Correlation,
    Problem,
    Variables,
    map_over_batch,
    problem_of,
)
from jaxfatigue.reliability.shared_points import weigh
from jaxfatigue.reliability.surface import surface_sample
from jaxfatigue.reliability.vectors import value_and_gradient

_ROUGHEST = 0.03  # the largest coefficient of variation that counts as a result
_JUMPS = 1e-3  # the share of pf that a shift of the jumps by one standard deviation may move
_MOST_NUMBERS = 2**27


def failure_probability(
    limit_state: LimitState,
    variables: Variables,
    *,
    key: PRNGKeyArray,
    correlation: Correlation | None = None,
    samples: int = 32_768,
) -> Float[Array, "*batch"]:
    """The failure probability by importance sampling, as a function that JAX can transform.

    It samples round all design points, as `assess_reliability` does for a batch. Its first
    derivatives reach the parameters of the distributions, constants, correlations and whatever a
    function captures. They are sampled on the limit-state surface, without smoothing.

    Args:
        limit_state: A formula, a function or a system that is negative on failure.
        variables: By name, a distribution, a number or an S-N field. Arrays among their parameters
            make a batch.
        key: A JAX random key. With the same one, pf varies almost smoothly with the parameters.
        correlation: The correlations of pairs of variables, as `{("a", "b"): 0.5}`.
        samples: How many to take at each design point. It is rounded up to a multiple of 2,048.

    Returns:
        The probability. It is NaN, and so are its derivatives, if its standard error passes 3 % or
        a way to fail may have been missed. The derivatives alone are NaN if the limit state jumps
        across zero.

    Raises:
        InputError: If the limit state, a variable or a correlation cannot be used.
        CalculationError: In place of NaN, for one problem outside any JAX transformation.

    Example:
        >>> def pf(strength):
        ...     variables = {"load": jf.variable("gumbel", mean=150, cov=0.15), "r": strength}
        ...     return jf.failure_probability("r - load", variables, key=jax.random.key(0))
        >>> value, slope = jax.value_and_grad(pf)(300.0)
    """
    problem, _ = problem_of(limit_state, variables, correlation)
    size = len(problem.names)
    most = _MOST_NUMBERS // size
    if not isinstance(samples, int | np.integer) or not 1 <= samples <= most:
        raise InputError(f"samples must be a whole number from 1 to {most:,}, not {samples}.")
    try:
        jax.eval_shape(jax.random.bits, key)
    except (TypeError, ValueError):
        raise InputError("key must be one JAX random key, such as jax.random.key(0).") from None
    points = normal_points(key, size, -(-samples // ROUND))
    pf = map_over_batch(_checked_pf, problem, points, block=1)
    if not problem.batch_shape and not is_traced(pf) and np.isnan(pf):
        raise CalculationError(
            "Sampling round the design points leaves pf in doubt. Give more samples, or use "
            "assess_reliability, which has further methods."
        )
    return jnp.asarray(pf)


def _checked_pf(problem: Problem, points: Float[Array, "round dim point"]) -> Array:
    problem = problem.mixed()
    frozen = jax.lax.stop_gradient(problem)
    starts = first_order.default_starts(starts_needed(problem), len(problem.names))
    by_mode, status = first_order.points_by_mode(frozen, jnp.asarray(starts), traced=False)
    by_form = jax.tree.map(lambda leaf: jax.lax.collapse(leaf, 0, 2), by_mode)
    centres = find_centres(frozen, by_form, status, points[0, :, :SCOUTS])
    weighed = weigh(frozen, centres, points, 0.0)
    # A product, unlike a choice, also makes the gradient of a doubtful problem NaN.
    mask = jnp.where(weighed.is_complete & (weighed.cov < _ROUGHEST), 1.0, jnp.nan)
    return mask * _with_slope(weighed.pf, problem, centres, points[: -(-len(points) // 4)])


@jax.custom_jvp
def _with_slope(pf: Array, problem: Problem, centres: Centres, rounds: Array) -> Array:
    return pf


@functools.partial(_with_slope.defjvp, symbolic_zeros=True)
def _slope(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    pf, problem, centres, rounds = primals
    changes = jax.tree.leaves(tangents[1])
    numbers, structure = jax.tree.flatten(problem)
    varied = [i for i, change in enumerate(changes) if not isinstance(change, SymbolicZero)]
    held = _held([numbers[i] for i in varied])

    def problem_with(values: list[Array]) -> Problem:
        given = dict(zip(varied, values, strict=True))
        return jax.tree.unflatten(structure, [given.get(i, x) for i, x in enumerate(numbers)])

    def add_round(turn: Array, sums: Any) -> Any:
        k, index = jnp.divmod(turn, len(rounds))
        surface = surface_sample(problem_with(held), centres, k, rounds[index], index)
        points, weights, at_jumps = surface

        def weighed(values: list[Array]) -> Array:
            return weights @ jax.vmap(problem_with(values).margin, 1)(points)

        slopes = value_and_gradient(weighed, held)[1]
        return jax.tree.map(lambda total, new: total + new / len(rounds), sums, (slopes, at_jumps))

    nothing = jax.tree.map(jnp.zeros_like, (held, 0.0))
    slopes, at_jumps = jax.lax.fori_loop(0, centres.number * len(rounds), add_round, nothing)
    terms = (jnp.sum(slope * changes[i]) for i, slope in zip(varied, slopes, strict=True))
    return pf, jnp.where(at_jumps < _JUMPS * pf, 1.0, jnp.nan) * sum(terms)


@jax.custom_jvp
def _held(numbers: list[Array]) -> list[Array]:
    return numbers


@_held.defjvp
def _no_second_derivative(primals: Any, tangents: Any) -> Any:
    raise InputError("failure_probability has first derivatives only. For more, use form.")
