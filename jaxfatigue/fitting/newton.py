"""Minimisation in a box by Newton's method, assembled from optax transformations.

S-N likelihoods have a handful of parameters on long curved ridges, and often peak on a boundary.
Exact Hessians cross a ridge in a few steps, give a stopping rule free of units, and yield the
covariance on the way.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxfatigue.messages import option
from jaxfatigue.numerics import eigh

_MAX_STEPS = 300
_TOUCHING = 1e-12
_NOISE = 1e-9  # in the objective; without this slack the last line search would run to its limit
_FREE, _PINNED, _RELEASED = range(3)


def fix_the_slope() -> str:
    return f"fix the slope ({option('fix', {'slope': 3}, argument='fixed')})"


class Status(enum.IntEnum):
    """How a search ended. Results hold it as an integer array, which survives `vmap`."""

    CONVERGED = 0
    STEP_LIMIT = 1
    STALLED = 2
    NOT_FINITE = 3
    TOO_LITTLE_DATA = 4
    NOT_FALLING = 5

    @property
    def advice(self) -> str:
        return {
            Status.CONVERGED: "the search converged",
            Status.STEP_LIMIT: "the likelihood was still rising at the last step; the data may "
            "not determine every parameter, so fix one or choose a simpler model",
            Status.STALLED: "the search stalled short of a maximum; fix a parameter or choose "
            "a simpler model",
            Status.NOT_FINITE: "the tests are impossible under every starting point; check fixed "
            "values and starting values, such as a fatigue limit above a stress that failed",
            Status.TOO_LITTLE_DATA: "there are too few failures or stress levels, or a value is "
            "not a positive number",
            Status.NOT_FALLING: "life does not fall as stress rises, so there is no S-N curve. "
            "Look for a mistyped value or swapped columns, test over a wider range, "
            f"or {fix_the_slope()}",
        }[self]


class Minimum(NamedTuple):
    x: Array
    value: Array
    hessian: Array
    status: Array
    steps: Array


def minimise(
    objective: Callable[[Array], Array], start: Array, low: Array, high: Array, cusps: np.ndarray
) -> Minimum:
    """A local minimum with low <= x <= high. Coordinates should be of order one.

    Along the coordinates marked in `cusps` the objective may come to a point. A search that stalls
    goes on with those pinned, and has converged if releasing them then gains nothing.
    """

    def step(state: tuple[Minimum, Array]) -> tuple[Minimum, Array]:
        last, phase = state
        pinned = cusps & (phase == _PINNED)
        new = _step(objective, last, *(jnp.where(pinned, last.x, end) for end in (low, high)))
        if not cusps.any():
            return new, phase
        settled = (phase == _RELEASED) & (new.value > last.value - 1e-6)
        pin = (phase == _FREE) & (new.status == Status.STALLED)
        release = (phase == _PINNED) & (new.status == Status.CONVERGED)
        status = jnp.where(pin | release, Status.STEP_LIMIT, new.status)
        phase = jnp.where(phase == _RELEASED, _FREE, phase + (pin | release))
        return new._replace(status=jnp.where(settled, Status.CONVERGED, status)), phase

    def unfinished(state: tuple[Minimum, Array]) -> Array:
        return (state[0].status == Status.STEP_LIMIT) & (state[0].steps < _MAX_STEPS)

    first = Minimum(
        x=optax.projections.projection_box(start, low, high),
        value=jnp.asarray(jnp.inf),
        hessian=jnp.eye(start.size),
        status=jnp.asarray(int(Status.STEP_LIMIT)),
        steps=jnp.asarray(0),
    )
    return jax.lax.while_loop(unfinished, step, (first, jnp.asarray(_FREE)))[0]


def _step(objective: Callable[[Array], Array], last: Minimum, low: Array, high: Array) -> Minimum:
    def value_fn(x: Array) -> Array:
        return objective(optax.projections.projection_box(x, low, high))

    x = last.x
    value, grad, hessian = _derivatives(objective, x)
    solver = optax.chain(
        _scale_by_bounded_newton(hessian, low, high),
        optax.scale_by_backtracking_linesearch(24, decrease_factor=0.4, atol=_NOISE),
    )
    update, (gain, search) = solver.update(
        grad, solver.init(x), x, value=value, grad=grad, value_fn=value_fn
    )
    stalled = ~(search.value < value)
    enough = jnp.where(stalled, 1e-5, 1e-10) * (1 + jnp.abs(value) / 100)  # rounding hides gains
    status = jnp.where(stalled, Status.STALLED, Status.STEP_LIMIT)
    status = jnp.where(gain < enough, Status.CONVERGED, status)
    status = jnp.where(jnp.isfinite(value + gain), status, Status.NOT_FINITE)
    moved = optax.projections.projection_box(optax.apply_updates(x, update), low, high)
    x, value = jnp.where(stalled, x, moved), jnp.where(stalled, value, search.value)
    return Minimum(x, value, hessian, status, last.steps + 1)


def on_bounds(x: Any, low: Any, high: Any) -> tuple[Any, Any]:
    return x <= low + _TOUCHING, x >= high - _TOUCHING


def without(hessian: Array, held: Array) -> Array:
    """The Hessian with the `held` coordinates decoupled."""
    return jnp.where(held[:, None] | held, jnp.eye(held.size), hessian)


def _derivatives(objective: Callable[[Array], Array], x: Array) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian in forward mode, whose memory does not grow with the data.

    Taking each pair of coordinates once makes a smaller and faster program than nested Jacobians.
    """

    def along(first: Any, second: Any) -> tuple[Array, Array, Array]:
        (value, slope), (_, curvature) = jax.jvp(
            lambda x: jax.jvp(objective, (x,), (first,)), (x,), (second,)
        )
        return value, slope, curvature

    rows, columns = np.triu_indices(x.size)
    pair = np.empty((x.size, x.size), int)
    pair[rows, columns] = pair[columns, rows] = np.arange(rows.size)
    unit = np.eye(x.size)
    value, slopes, curvatures = jax.vmap(along, out_axes=(None, 0, 0))(unit[rows], unit[columns])
    return value, slopes[pair.diagonal()], curvatures[pair]


def _scale_by_bounded_newton(
    hessian: Array, low: Array, high: Array
) -> optax.GradientTransformation:
    """Turn a gradient into a downhill Newton step. The state is the gain that the step predicts."""

    def update(grad: Array, _: Array, x: Array) -> tuple[Array, Array]:
        at_low, at_high = on_bounds(x, low, high)
        radius = jnp.maximum(1.0, 0.5 * jnp.abs(x).max())

        def solve(_: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
            step, held = last
            held |= (at_low & (step <= 0)) | (at_high & (step >= 0))
            curvature, axes = eigh(without(hessian, held))
            # Taking sizes turns away from saddles; the clip keeps flat axes from ruling the step.
            lengths = -(jnp.where(held, 0.0, grad) @ axes) / jnp.maximum(jnp.abs(curvature), 1e-7)
            return jnp.where(held, 0.0, axes @ jnp.clip(lengths, -radius, radius)), held

        # Hold the coordinates that the gradient pushes out of the box, then those the step does.
        step, _held = jax.lax.fori_loop(0, 2, solve, (-grad, low == high))
        room = jnp.where(step < 0, x - low, high - x)
        reach = jnp.where(room > _TOUCHING, room / jnp.abs(step), 1.0).min(initial=1.0)
        return reach * step, -(jnp.where(step == 0, 0.0, grad) @ step)

    return optax.GradientTransformation(lambda x: jnp.zeros(()), update)
