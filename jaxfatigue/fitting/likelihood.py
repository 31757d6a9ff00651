"""The censored likelihood, and the one compiled search that fits, profiles and bootstraps it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.batching import map_in_chunks, repeat
from jaxfatigue.fitting.family import Family
from jaxfatigue.fitting.newton import Status, minimise, on_bounds, without
from jaxfatigue.fitting.rows import BLOCK, Frame, Rows
from jaxfatigue.sn.field import SNField

STRENGTH = -1


class Probe(NamedTuple):
    """A spring that pulls one quantity towards a target, which is how profiles are traced.

    The quantity is the parameter with index `parameter` (its logarithm, if it is positive), or for
    STRENGTH the logarithm of the strength quantile at `probability` and `cycles`.
    """

    parameter: Any = STRENGTH
    probability: Any = 0.5
    cycles: Any = 1.0
    target: Any = 0.0
    stiffness: Any = 0.0


class Space(eqx.Module):
    """The map from search coordinates to a field. `fixed` is NaN for the free parameters."""

    family: Family
    frame: Frame
    fixed: Any

    def field(self, x: Array) -> SNField:
        names = list(self.family.coordinates)

        def take(name: str, transform: Callable[[Array], Array]) -> Array:
            index = names.index(name)
            return jnp.where(jnp.isnan(self.fixed[index]), transform(x[index]), self.fixed[index])

        return self.family.build(take, self.frame)

    def parameters(self, x: Array) -> Array:
        return jnp.stack(list(self.field(x).parameters.values()))

    def quantity(self, x: Array, probe: Probe) -> Array:
        def log_strength() -> Array:
            return self.family.log_strength(self.field(x), probe.probability, probe.cycles)

        def parameter() -> Array:
            field = self.field(x)
            values = [
                jnp.log(value) if name in field.positive_parameters else value
                for name, value in field.parameters.items()
            ]
            return jnp.stack(values)[probe.parameter]

        return jax.lax.cond(probe.parameter == STRENGTH, log_strength, parameter)

    def log_likelihood(self, x: Array, rows: Rows) -> Array:
        of_block = functools.partial(log_likelihood_of, self.field(x))
        return _by_block(of_block, rows, self.family).sum()


def log_likelihood_of(field: SNField, rows: Rows) -> Array:
    terms = field.log_likelihood(rows.cycles, rows.stress, rows.runout)
    return jnp.where(rows.count > 0, rows.count * terms, 0.0).sum()


class Optimum(NamedTuple):
    x: Any
    log_likelihood: Any
    status: Any
    steps: Any
    hessian: Any  # of minus the log-likelihood, in coordinates


def maximise(space: Space, rows: Rows, start: Array, probe: Probe | None = None) -> Optimum:
    """Climb from `start`. With a probe, the log-likelihood returned is less the spring's energy."""

    def objective(x: Array) -> Array:
        loss = -space.log_likelihood(x, rows)
        if probe is None:
            return loss
        return loss + probe.stiffness / 2 * (space.quantity(x, probe) - probe.target) ** 2

    free = jnp.isnan(space.fixed)
    low, high = (jnp.where(free, bound, start) for bound in space.family.bounds())
    cusps = np.array([coordinate.has_cusps for coordinate in space.family.coordinates.values()])
    found = minimise(objective, start, low, high, cusps)
    return Optimum(found.x, -found.value, found.status, found.steps, found.hessian)


def best_of(optima: Optimum) -> Any:
    """The index of the highest optimum along the last axis. A converged one wins a near tie."""
    xp = optima.status.__array_namespace__()
    score = optima.log_likelihood + 1e-3 * (optima.status == Status.CONVERGED)
    return xp.argmax(xp.where(xp.isfinite(score), score, -xp.inf), axis=-1)


class Curvature(NamedTuple):
    """What the Hessian says of the parameters. `held` ones have NaN for their covariances."""

    held: Any  # fixed, on a boundary, or without any effect
    field: SNField
    covariance: Any


@jax.jit
def curvature(space: Space, x: Array, hessian: Array) -> Curvature:
    at_low, at_high = on_bounds(x, *space.family.bounds())
    fixed = ~jnp.isnan(space.fixed)
    held = fixed | at_low | at_high | (jnp.diag(hessian) < 1e-4)
    values, axes = jnp.linalg.eigh(without(hessian, held))
    inverse = (axes / jnp.where(values > 1e-7, values, jnp.nan)) @ axes.T
    inverse = jnp.where(held[:, None] | held, 0.0, inverse)
    jacobian = jax.jacfwd(space.parameters)(x)
    unknown = held & ~fixed
    covariance = jnp.where(unknown[:, None] | unknown, jnp.nan, jacobian @ inverse @ jacobian.T)
    return Curvature(held, space.field(x), covariance)


def maximise_each(
    space: Space, rows: Rows, starts: np.ndarray, probes: Probe | None = None
) -> Optimum:
    """One search for each start. `rows` and `probes` are shared, or have an entry for each."""
    if rows.cycles.ndim == 1:
        rows = repeat(rows, len(starts))
    if probes is None and not space.family.costly:
        probes = Probe(parameter=0)  # a slack spring, so that profiles need no second compilation
    batch = (rows, starts, probes and _broadcast(probes, len(starts)))
    return map_in_chunks(_maximise_item, batch, space, chunk=chunk_for(rows))


def quantity_each(space: Space, points: np.ndarray, probes: Probe) -> np.ndarray:
    batch = (points, _broadcast(probes, len(points)))
    return map_in_chunks(_quantity_item, batch, space, chunk=128)


def log_survival_each(space: Space, points: np.ndarray, rows: Rows) -> np.ndarray:
    """Each row's log survival, for a batch of points that each have their own rows."""
    return map_in_chunks(_log_survival_item, (points, rows), space, chunk=chunk_for(rows))


def chunk_for(rows: Rows) -> int:
    return 32 if rows.cycles.shape[-1] <= BLOCK else 1


def _by_block(function: Callable[[Rows], Array], rows: Rows, family: Family) -> Array:
    """Blocks bound the memory, and those that are all padding cost nothing."""
    size = 32 if family.costly else BLOCK
    if rows.stress.size <= size:
        return function(rows)

    def unless_empty(block: Rows) -> Array:
        def zeros(block: Rows) -> Array:
            return jnp.zeros_like(jax.eval_shape(function, block))

        return jax.lax.cond(block.count.any(), function, zeros, block)

    blocks = Rows(*(column.reshape(-1, size) for column in rows))
    return jax.lax.map(jax.checkpoint(unless_empty), blocks)


def _broadcast(probes: Probe, size: int) -> Probe:
    index, *numbers = probes
    columns = [np.asarray(index, int), *(np.asarray(number, float) for number in numbers)]
    return Probe(*(np.broadcast_to(column, size) for column in columns))


@jax.jit
def _maximise_item(item: tuple[Rows, Array, Probe | None], space: Space) -> Optimum:
    return maximise(space, *item)


@jax.jit
def _quantity_item(item: tuple[Array, Probe], space: Space) -> Array:
    return space.quantity(*item)


@jax.jit
def _log_survival_item(item: tuple[Array, Rows], space: Space) -> Array:
    x, rows = item
    field = space.field(x)

    def of_block(block: Rows) -> Array:
        return field.log_survival(block.cycles, block.stress)

    return _by_block(of_block, rows, space.family).ravel()
