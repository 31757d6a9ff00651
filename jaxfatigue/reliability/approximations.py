"""FORM and SORM, for one problem or a batch."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jaxtyping import Float

from jaxfatigue.batching import is_traced, take, with_entries
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.messages import Message
from jaxfatigue.numerics import log_normal_cdf
from jaxfatigue.reliability import first_order
from jaxfatigue.reliability.first_order import DesignPoints
from jaxfatigue.reliability.hasofer_lind import plain_search
from jaxfatigue.reliability.limit_state import LimitState
from jaxfatigue.reliability.problem import (
    Correlation,
    Problem,
    Variables,
    map_over_batch,
    problem_of,
)
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.reliability.second_order import corrections
from jaxfatigue.reliability.vectors import as_vector

_MAX_STARTS = 256
_FIRST_PASS_BLOCK = 512  # problems


class DesignPoint(NamedTuple):
    """`standard` is the point in the standard normal space of the variables in `values`."""

    beta: Any
    values: dict[str, Any]
    importance: dict[str, Any]
    standard: Float[np.ndarray, " dim"]


class FormResult(eqx.Module):
    """In a batch each number is an array. Where `status` is not CONVERGED, they are NaN.

    Attributes:
        beta: the Hasofer-Lind index of the nearest design point; negative if the median fails.
        pf: the first-order probability. It is Φ(-beta), unless there are several design points
            or a parallel system.
        design_point: the likeliest values of the variables at failure.
        importance: each variable's share of the uncertainty there. The shares sum to 1.
        design_points: all that were found, nearest first. Empty in a batch or under `jit`.
    """

    beta: Any
    pf: Any
    design_point: dict[str, Any]
    importance: dict[str, Any]
    status: Any
    design_points: tuple[DesignPoint, ...]
    warnings: tuple[str, ...] = eqx.field(static=True)


class SormResult(eqx.Module):
    """`pf` is by Hohenbichler and Rackwitz's formula, and `beta` is -Φ⁻¹(pf).

    `curvatures` are those at the nearest design point, positive where the surface bends away
    from the origin. Where it bends towards it too sharply for the formula, `pf` is NaN.
    """

    beta: Any
    pf: Any
    pf_breitung: Any
    curvatures: Any
    form: FormResult


def form(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    starts: int = 1,
    throw: bool = True,
) -> FormResult:
    """The first-order reliability method. Unchecked, it can be far off: see `assess_reliability`.

    Args:
        limit_state: a formula, a JAX function of the variables by name, or a `series` or
            `parallel` system of them. It is negative on failure.
        variables: by name, a NumPyro distribution or a constant. Arrays among their parameters
            make a batch of problems, with their broadcast shape. A formula can also use an S-N
            field, as life(name, stress) or strength(name, cycles) of one random specimen.
        correlation: by pair of names, the linear correlation of the variables themselves.
        starts: how many searches to make. More find further design points.
        throw: raise `CalculationError` if the search fails. A batch, or a call under a JAX
            transformation, only ever sets `status`.
    """
    problem, warnings = problem_of(limit_state, variables, correlation)
    return solve(problem, _starts(starts, problem), warnings, throw=throw).form


def sorm(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation | None = None,
    starts: int = 1,
    throw: bool = True,
) -> SormResult:
    """`form`, corrected for the curvature of the limit state by its exact Hessian."""
    problem, warnings = problem_of(limit_state, variables, correlation)
    if any(len(mode) > 1 for mode in problem.modes):
        raise InputError("SORM does not cover parallel systems. Use form, or assess_reliability.")
    result = solve(problem, _starts(starts, problem), warnings, throw=throw, second_order=True)
    if throw and isinstance(result.pf, float) and np.isnan(result.pf):
        raise CalculationError(
            "The limit state bends towards the origin too sharply for SORM. Use assess_reliability."
        )
    return result


def solve(
    problem: Problem,
    starts: np.ndarray,
    warnings: tuple[str, ...] = (),
    *,
    throw: bool = False,
    second_order: bool = False,
) -> SormResult:
    """The second-order entries are None unless asked for."""
    traced = is_traced(problem)
    plain = not traced and not problem.batch_shape
    # Most problems have one design point, and need not wait for the union of several to compile.
    kernel = _Kernel(
        traced, second_order, all_points=plain, nearest_only=plain and not second_order
    )
    raw = _searched(kernel, problem, starts)
    if kernel.nearest_only and np.count_nonzero(raw.points.valid) > 1 and not int(raw.status):
        raw = raw._replace(pf=first_order.probability(raw.points))
    return _result(problem, raw, warnings, throw)


def form_and_points(problem: Problem, starts: int) -> tuple[FormResult, DesignPoints]:
    """For a batch of plain numbers, with all the design points that were found."""
    raw = _searched(_Kernel(False, False, all_points=True), problem, _starts(starts, problem))
    return _result(problem, raw, (), throw=False).form, raw.points


def _result(problem: Problem, raw: "_Raw", warnings: tuple[str, ...], throw: bool) -> SormResult:
    if plain := not problem.batch_shape and not is_traced(raw):
        raw = jax.tree.map(
            lambda leaf: leaf.item() if leaf.ndim == 0 else leaf, jax.device_get(raw)
        )
    status = FormStatus(raw.status) if plain else raw.status
    if plain and throw and status != FormStatus.CONVERGED:
        raise CalculationError(f"FORM found no design point: {status.advice}.")
    if not plain and not is_traced(raw) and (failed := np.count_nonzero(status)):
        warnings += (
            Message(
                "not-converged",
                f"{failed:,} of {raw.status.size:,} problems have no result: see their status.",
            ),
        )

    def named(values: Any) -> dict[str, Any]:
        columns = values.tolist() if plain else [values[..., i] for i in range(values.shape[-1])]
        return dict(zip(problem.names, columns, strict=True))

    points = []
    if plain:
        every, (values, shares) = raw.points, raw.described
        points = [
            DesignPoint(float(every.beta[i]), named(values[i]), named(shares[i]), every.u[i])
            for i in np.flatnonzero(every.valid)
        ]
    first = FormResult(
        beta=raw.beta,
        pf=raw.pf,
        design_point=named(raw.values),
        importance=named(raw.importance),
        status=status,
        design_points=tuple(points),
        warnings=warnings,
    )
    beta, pf, pf_breitung, curvatures = raw.second_order or (None,) * 4
    return SormResult(beta=beta, pf=pf, pf_breitung=pf_breitung, curvatures=curvatures, form=first)


def _starts(count: int, problem: Problem) -> np.ndarray:
    if not isinstance(count, int | np.integer) or not 1 <= count <= _MAX_STARTS:
        raise InputError(f"starts must be a whole number from 1 to {_MAX_STARTS}, not {count}.")
    return first_order.default_starts(count, len(problem.names))


class _Raw(NamedTuple):
    beta: Any
    pf: Any
    values: Any
    importance: Any
    status: Any
    second_order: tuple[Any, ...]
    points: Any  # all `DesignPoints`, if they were asked for
    described: tuple[Any, ...]  # their values and importance factors


@dataclasses.dataclass(frozen=True)
class _Kernel:
    traced: bool  # otherwise no derivative can be asked for, and none is prepared
    second_order: bool
    all_points: bool
    nearest_only: bool = False  # for pf

    def __call__(self, problem: Problem, starts: Array) -> _Raw:
        problem = problem.mixed()
        by_mode, status = first_order.points_by_mode(problem, starts, self.traced)
        points = first_order.nearest_first(by_mode)
        pf = first_order.probability(take(points, slice(1)) if self.nearest_only else points)

        def describe(u: Array, alpha: Array) -> tuple[Array, Array]:
            return jnp.asarray(problem.physical(u)), first_order.importance(problem, alpha)

        second: tuple[Array, ...] = ()
        if self.second_order:
            factors, curvatures = corrections(problem, by_mode)
            flipped = points.beta[0] < 0  # then it is the safe region that is approximated
            improved, breitung = jnp.where(flipped, 1 - (1 - pf) * factors, pf * factors)
            second = (-ndtri(improved), improved, breitung, curvatures)
        described = jax.vmap(describe)(points.u, points.alpha) if self.all_points else ()

        # A product, unlike a choice, also makes the gradient of a failed problem NaN.
        mask = jnp.where(status == FormStatus.CONVERGED, 1.0, jnp.nan)
        numbers = (points.beta[0], pf, *describe(points.u[0], points.alpha[0]), second)
        beta, pf, values, shares, second = jax.tree.map(lambda leaf: mask * leaf, numbers)
        every = points if self.all_points else None
        return _Raw(beta, pf, values, shares, status, second, every, described)


@dataclasses.dataclass(frozen=True)
class _FirstPass:
    all_points: bool

    def __call__(self, problem: Problem, start: Array) -> _Raw:
        problem = problem.mixed()
        u, beta, alpha, converged = plain_search(problem.margin, as_vector(start))
        point = DesignPoints(jnp.asarray(u), beta, jnp.asarray(alpha), beta, converged)
        values, shares = (
            jnp.asarray(problem.physical(u)),
            first_order.importance(problem, point.alpha),
        )
        return _Raw(
            beta=beta,
            pf=jnp.exp(log_normal_cdf(-beta)),
            values=values,
            importance=shares,
            status=jnp.where(converged, FormStatus.CONVERGED, FormStatus.NOT_CONVERGED),
            second_order=(),
            points=take(point, None) if self.all_points else None,
            described=(values[None], shares[None]) if self.all_points else (),
        )


def _searched(kernel: _Kernel, problem: Problem, starts: np.ndarray) -> _Raw:
    """A simple batch takes plain steps first, and the robust search for what they leave."""
    bulk = max(len(problem.names) // 8, 1)

    def robustly(some: Problem) -> _Raw:
        load = len(starts) * len(problem.modes) * bulk**2
        return map_over_batch(kernel, some, starts, block=max(256 // load, 1))

    is_simple = len(starts) == len(problem.components) == 1
    if not (problem.batch_shape and is_simple) or kernel.traced or kernel.second_order:
        return robustly(problem)
    raw = map_over_batch(
        _FirstPass(kernel.all_points), problem, starts[0], block=_FIRST_PASS_BLOCK // bulk
    )
    if not (left := np.flatnonzero(raw.status)).size:
        return raw
    return with_entries(raw, left, robustly(problem.chosen(left)))
