"""The censored likelihood, and the one search that fits, profiles and bootstraps it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.batching import map_in_chunks, repeat, take
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.fitting.family import Family, Take
from jaxfatigue.fitting.newton import Status, minimise, on_bounds, without
from jaxfatigue.fitting.rows import BLOCK, FEWEST_ROWS, DataScales, Rows
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import EXPONENT, WalkerFamily, family_for
from jaxfatigue.numerics import eigh
from jaxfatigue.sn.field import SNField

STRENGTH = -1
_SHORT_BLOCK = 32


class ProfilePenalty(NamedTuple):
    """A quadratic penalty that pulls one quantity towards a target, to trace its profile.

    The quantity is the parameter with index `parameter` (its logarithm, if it is positive), or for
    STRENGTH the logarithm of the strength quantile at `probability` and `cycles`. To that,
    `lever` times Walker's exponent is added, which gives the strength at another stress ratio.
    """

    parameter: Any = STRENGTH
    probability: Any = 0.5
    cycles: Any = 1.0
    target: Any = 0.0
    stiffness: Any = 0.0
    lever: Any = 0.0


class Parametrisation(eqx.Module):
    """The map from search coordinates to a field. `fixed` is NaN for the free parameters."""

    family: Family
    scales: DataScales
    fixed: Any

    @classmethod
    def of(
        cls, plain: Family, tests: Specimens, fixed: Mapping[str, float] | None
    ) -> "Parametrisation":
        family = family_for(plain, tests, fixed)
        values = family.fixed_values(fixed)
        rows = Rows.of(tests)
        if isinstance(family, WalkerFamily):
            rows = rows.equivalent(family.first_guess)
        with np.errstate(invalid="ignore"):
            return cls(family, DataScales.of(rows), values)

    def _take(self, x: Array) -> Take:
        names = list(self.family.coordinates)

        def take(name: str, transform: Callable[[Array], Array]) -> Array:
            index = names.index(name)
            return jnp.where(jnp.isnan(self.fixed[index]), transform(x[index]), self.fixed[index])

        return take

    def field(self, x: Array) -> SNField:
        return self.family.build(self._take(x), self.scales)

    def exponent(self, x: Array) -> Array | None:
        """Walker's, if the tests have stress ratios."""
        return self.family.shared_parameters(self._take(x)).get(EXPONENT)

    def parameters(self, x: Array) -> Array:
        shared = self.family.shared_parameters(self._take(x))
        return jnp.stack([*self.field(x).parameters.values(), *shared.values()])

    def quantity(self, x: Array, penalty: ProfilePenalty) -> Array:
        def log_strength() -> Array:
            own = self.family.log_strength(self.field(x), penalty.probability, penalty.cycles)
            exponent = self.exponent(x)
            return own if exponent is None else own + penalty.lever * exponent

        def parameter() -> Array:
            field = self.field(x)
            values = [
                jnp.log(value) if name in field.positive_parameters else value
                for name, value in field.parameters.items()
            ]
            values += self.family.shared_parameters(self._take(x)).values()
            return jnp.stack(values)[penalty.parameter]

        return jax.lax.cond(penalty.parameter == STRENGTH, log_strength, parameter)

    def log_likelihood(self, x: Array, rows: Rows) -> Array:
        field, exponent = self.field(x), self.exponent(x)

        def of_block(block: Rows) -> Array:
            return log_likelihood_of(field, block.equivalent(exponent))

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


def maximise(
    space: Parametrisation, rows: Rows, start: Array, penalty: ProfilePenalty | None = None
) -> Optimum:
    """Climb from `start`. Any `penalty` is taken off the log-likelihood that is returned."""

    @jax.jit  # so that the line search and the derivatives share one trace
    def objective(x: Array) -> Array:
        loss = -_without_padding(functools.partial(space.log_likelihood, x), rows)
        if penalty is None:
            return loss
        return loss + penalty.stiffness / 2 * (space.quantity(x, penalty) - penalty.target) ** 2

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
    exponent: Any
    covariance: Any


@quickly_jitted
def curvature(space: Parametrisation, x: Array, hessian: Array) -> Curvature:
    at_low, at_high = on_bounds(x, *space.family.bounds())
    fixed = ~jnp.isnan(space.fixed)
    held = fixed | at_low | at_high | (jnp.diag(hessian) < 1e-4)
    values, axes = eigh(without(hessian, held))
    inverse = (axes / jnp.where(values > 1e-7, values, jnp.nan)) @ axes.T
    inverse = jnp.where(held[:, None] | held, 0.0, inverse)
    jacobian = jax.jacfwd(space.parameters)(x)
    unknown = held & ~fixed
    covariance = jnp.where(unknown[:, None] | unknown, jnp.nan, jacobian @ inverse @ jacobian.T)
    return Curvature(held, space.field(x), space.exponent(x), covariance)


def maximise_each(
    space: Parametrisation, rows: Rows, starts: np.ndarray, penalties: ProfilePenalty | None = None
) -> Optimum:
    """One search for each start. `rows` and `penalties` are shared, or have an entry for each.

    A search with a penalty is a second program, twice as large. Most models are never profiled.
    """
    if rows.cycles.ndim == 1:
        rows = repeat(rows, len(starts))
    batch = (rows, starts, penalties and _broadcast(penalties, len(starts)))
    return map_in_chunks(_maximise_item, batch, space, chunk=chunk_for(rows))


def quantity_each(
    space: Parametrisation, points: np.ndarray, penalties: ProfilePenalty
) -> np.ndarray:
    batch = (points, _broadcast(penalties, len(points)))
    return map_in_chunks(_quantity_item, batch, space, chunk=128)


def log_survival_each(space: Parametrisation, points: np.ndarray, rows: Rows) -> np.ndarray:
    """Each row's log survival, for a batch of points that each have their own rows."""
    return map_in_chunks(_log_survival_item, (points, rows), space, chunk=chunk_for(rows))


def chunk_for(rows: Rows) -> int:
    return 32 if rows.cycles.shape[-1] <= BLOCK else 1


def _by_block(function: Callable[[Rows], Array], rows: Rows, family: Family) -> Array:
    """Blocks bound the memory, and those that are all padding cost nothing."""
    size = _SHORT_BLOCK if family.costly else BLOCK
    if rows.stress.size <= size:
        return function(rows)

    def unless_empty(block: Rows) -> Array:
        def zeros(block: Rows) -> Array:
            return jnp.zeros_like(jax.eval_shape(function, block))

        return jax.lax.cond(block.count.any(), function, zeros, block)

    blocks = jax.tree.map(lambda column: column.reshape(-1, size), rows)
    return jax.lax.map(jax.checkpoint(unless_empty), blocks)


def _without_padding(function: Callable[[Rows], Array], rows: Rows) -> Array:
    """The sum over the short blocks that hold tests: most series fill little of the least size.

    Unlike `_by_block`, it adds next to nothing to a program, and has only forward derivatives.
    """
    if rows.stress.size != FEWEST_ROWS:
        return function(rows)
    blocks = jax.tree.map(lambda column: jnp.reshape(column, (-1, _SHORT_BLOCK)), rows)
    used = jnp.where(blocks.count.any(axis=1), jnp.arange(len(blocks.count)) + 1, 0).max()
    return jax.lax.fori_loop(0, used, lambda i, total: total + function(take(blocks, i)), 0.0)


def _broadcast(penalties: ProfilePenalty, size: int) -> ProfilePenalty:
    index, *numbers = penalties
    columns = [np.asarray(index, int), *(np.asarray(number, float) for number in numbers)]
    return ProfilePenalty(*(np.broadcast_to(column, size) for column in columns))


@quickly_jitted
def _maximise_item(
    item: tuple[Rows, Array, ProfilePenalty | None], space: Parametrisation
) -> Optimum:
    return maximise(space, *item)


@quickly_jitted
def _quantity_item(item: tuple[Array, ProfilePenalty], space: Parametrisation) -> Array:
    return space.quantity(*item)


@quickly_jitted
def _log_survival_item(item: tuple[Array, Rows], space: Parametrisation) -> Array:
    x, rows = item
    field = space.field(x)

    def of_block(block: Rows) -> Array:
        return field.log_survival(block.cycles, block.stress)

    return _by_block(of_block, rows.equivalent(space.exponent(x)), space.family).ravel()
