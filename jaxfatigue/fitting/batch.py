"""Fit many series of tests in one call, which `jit`, `vmap` and `grad` all go through."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.batching import is_traced, map_in_chunks, take
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError
from jaxfatigue.fitting.catalogue import family_of
from jaxfatigue.fitting.family import Family
from jaxfatigue.fitting.likelihood import Parametrisation, best_of, chunk_for, curvature, maximise
from jaxfatigue.fitting.newton import Status, on_bounds
from jaxfatigue.fitting.rows import DataScales, Rows
from jaxfatigue.numerics import require_float64, solve
from jaxfatigue.sn.field import SNField


class BatchFit(NamedTuple):
    """One entry a series, on the first axis of every array and of the field's parameters.

    Where `status` is not `Status.CONVERGED`, the numbers are NaN. `on_boundary` marks the
    parameters whose optimum is the end of their range.
    """

    field: SNField
    log_likelihood: Any
    covariance: Any
    on_boundary: Any
    status: Any


def fit_batch(
    stress: Any,
    cycles: Any,
    runout: Any = False,
    count: Any = 1,
    *,
    model: str | SNField = "basquin-lognormal",
    fixed: Mapping[str, float] | None = None,
) -> BatchFit:
    """As `fit`, for arrays that broadcast to (series, specimens), or lists of unequal series.

    A bad series gets a status and leaves the others alone. Rows with a count of 0 are ignored.
    Derivatives with respect to stress, cycles and count are those of the optimum itself.
    """
    require_float64()
    family = family_of(model)
    values = family.fixed_values(fixed)
    free = np.isnan(values)
    rows = _stack(stress, cycles, runout, count).padded(at_least=0)
    shared = (family, values, family.starts(free), np.array(family.needs(free)))
    return map_in_chunks(_fit_series, rows, *shared, chunk=chunk_for(rows))


def _stack(*columns: Any) -> Rows:
    xp: Any = jnp if is_traced(columns) else np
    try:
        series = next((column for column in columns if _is_ragged(column)), None)
        if series is not None:
            width = max(map(len, series))
            columns = tuple(
                [
                    xp.pad(xp.broadcast_to(xp.asarray(part), len(one)), (0, width - len(one)))
                    for part, one in zip(_parts(column, len(series)), series, strict=True)
                ]
                for column in columns
            )
        rows = Rows(*xp.broadcast_arrays(*(xp.asarray(column, float) for column in columns)))
    except ValueError as error:
        raise InputError(f"stress, cycles, runout and count do not match: {error}") from None
    if rows.stress.ndim != 2 or rows.stress.size == 0:
        raise InputError(f"A batch has shape (series, specimens), not {rows.stress.shape}.")
    return rows


def _is_ragged(column: Any) -> bool:
    return isinstance(column, list | tuple) and len({np.shape(part) for part in column}) > 1


def _parts(column: Any, size: int) -> Any:
    return column if isinstance(column, list | tuple) else [column] * size


@jitted
def _fit_series(rows: Rows, family: Family, fixed: Array, starts: Array, needs: Array) -> BatchFit:
    rows, sound = _cleaned(rows)
    space = Parametrisation(family, DataScales.of(rows), fixed)
    usable = sound & (space.scales.failures >= needs[0]) & (space.scales.levels >= needs[1])

    constant = jax.lax.stop_gradient((space, rows))
    optima = jax.lax.map(lambda x: maximise(*constant, jnp.where(usable, x, jnp.nan)), starts)
    best = take(optima, best_of(optima))
    local = curvature(constant[0], best.x, best.hessian)

    def stationarity(x: Array) -> Array:
        return jnp.where(local.held, x - best.x, jax.jacfwd(space.log_likelihood)(x, rows))

    def solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
        return solve(jax.jacfwd(linear)(jnp.zeros_like(right)), right)

    x = jax.lax.custom_root(stationarity, best.x, lambda _, found: found, solve_linear)
    status = jnp.where(family.is_flat(best.x, jnp.isnan(fixed)), Status.NOT_FALLING, best.status)
    status = jnp.where(usable, status, Status.TOO_LITTLE_DATA)
    numbers = (space.field(x), space.log_likelihood(x, rows), local.covariance)
    field, log_likelihood, covariance = jax.tree.map(
        lambda value: jnp.where(status == Status.CONVERGED, value, jnp.nan), numbers
    )
    on_boundary = jnp.logical_or(*on_bounds(best.x, *family.bounds())) & jnp.isnan(fixed)
    return BatchFit(field, log_likelihood, covariance, on_boundary, status)


def _cleaned(rows: Rows) -> tuple[Rows, Array]:
    """Ignored rows made copies of a used one, and whether every used one makes sense."""
    used = rows.count != 0
    source = jnp.where(used, jnp.arange(used.size), jnp.argmax(used))
    stress, cycles, flags, *_ = take(rows, source)
    sound = (stress > 0) & (cycles > 0) & jnp.isfinite(stress + cycles + rows.count)
    sound &= (rows.count >= 0) & ((flags == 0) | (flags == 1))
    return Rows(stress, cycles, flags == 1, rows.count), sound.all()
