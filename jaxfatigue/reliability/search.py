"""The search for a design point: the nearest point to the origin at which a mode fails.

It is sequential quadratic programming. The first step is that of Hasofer, Lind, Rackwitz and
Fiessler; BFGS updates then learn the curvature that makes their iteration crawl or swing.
"""

import enum
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from jaxfatigue.numerics import solve

LONGEST_STEP = 4.0  # standard deviations
_HORIZON = 200.0  # likewise
_MAX_EVALUATIONS = 200
_TOLERANCE = 1e-7

Margins = Callable[[Array], Array]
"""From a standard normal point to the limit states that must all be negative for failure."""


class FormStatus(enum.IntEnum):
    """How a search ended. Results hold it as an integer array, which survives `vmap`."""

    CONVERGED = 0
    NOT_CONVERGED = 1
    ZERO_GRADIENT = 2
    NOT_FINITE = 3
    NO_FAILURE = 4
    ALWAYS_FAILS = 5

    @property
    def advice(self) -> str:
        return {
            FormStatus.CONVERGED: "the search converged",
            FormStatus.NOT_CONVERGED: "the search did not converge; the limit state may have a "
            "corner or a jump, so try more starts, or sampling",
            FormStatus.ZERO_GRADIENT: "the limit state has a zero gradient at the start, so there "
            "is no direction to search in; try more starts, or sampling",
            FormStatus.NOT_FINITE: "the limit state or its gradient is NaN or infinite at the "
            "start; check the parameters, and roots, logarithms and divisions",
            FormStatus.NO_FAILURE: "the search met no failure; the limit state may never be "
            "negative, or only far out, where log(strength / load) is easier to follow",
            FormStatus.ALWAYS_FAILS: "the search met only failure; the limit state must be "
            "negative for failure and positive for survival",
        }[self]


class Found(NamedTuple):
    u: Float[Array, " dim"]
    multipliers: Float[Array, " part"]
    values: Float[Array, " part"]
    jacobian: Float[Array, "part dim"]
    status: Int[Array, ""]


class _State(NamedTuple):
    u: Array
    values: Array
    jacobian: Array
    inverse: Array  # of the Lagrangian's Hessian
    multipliers: Array
    penalty: Array
    step: Array
    length: Array  # the share of `step` to try next
    earlier: tuple[Array, Array]  # |u|² and the violations, one point back
    crossed: Array  # whether any point has had the other sign than the origin
    turns: Array
    ending: Array  # a status, or -1 while the search runs


def value_and_jacobian(margins: Margins, u: Array) -> tuple[Array, Array]:
    try:
        values, pull = jax.vjp(margins, u)
        return values, jnp.stack([pull(row)[0] for row in jnp.eye(values.size)])
    except ValueError:  # a while_loop has derivatives in forward mode only
        return margins(u), jax.jacfwd(margins)(u)


def search(margins: Margins, start: Array, at_origin: Array) -> Found:
    """Each turn of the loop evaluates once, so the line search costs a batch no waiting."""
    size, origin_fails = start.size, jnp.all(at_origin < 0)

    def violations(values: Array) -> Array:
        return jnp.abs(values) if values.size == 1 else jnp.maximum(values, 0.0)

    def turn(last: _State) -> _State:
        move = last.length * last.step
        u = last.u + move
        values, jacobian = value_and_jacobian(margins, u)
        finite = jnp.isfinite(values.sum() + jacobian.sum())
        sloped = jnp.all(_norms(jacobian) > 0)

        # Armijo's rule on a penalty function. A short step need only beat the worse of the last
        # two points, since strict descent would refuse good ones along a curved surface.
        least = jnp.sqrt(last.u @ last.u) / _norms(last.jacobian)
        penalty = 2 * jnp.maximum(jnp.abs(last.multipliers), least)
        penalty = jnp.maximum(penalty, (penalty + last.penalty) / 2)  # a quick fall allows cycles
        constraint_penalty = penalty @ violations(last.values)
        earlier = last.earlier[0] / 2 + penalty @ last.earlier[1]
        short = move @ move < 0.1
        ceiling = jnp.maximum(
            last.u @ last.u / 2 + constraint_penalty, jnp.where(short, earlier, 0.0)
        )
        ceiling += 1e-4 * (last.u @ move - last.length * constraint_penalty) + 1e-13 * ceiling
        first = last.turns == 0
        accepted = finite & sloped & (first | (u @ u / 2 + penalty @ violations(values) <= ceiling))

        gradient_change = move + last.multipliers @ (jacobian - last.jacobian)
        # Powell's damping keeps the update positive, and lengthens steps along a ridge.
        expected = -last.length * (last.u + last.multipliers @ last.jacobian)
        observed_curvature, predicted_curvature = move @ gradient_change, move @ expected
        share = jnp.where(
            observed_curvature < 0.3 * predicted_curvature,
            0.7 * predicted_curvature / (predicted_curvature - observed_curvature),
            1.0,
        )
        gradient_change = jnp.where(
            short, share * gradient_change + (1 - share) * expected, gradient_change
        )
        trusted = (move @ gradient_change > 1e-4 * move @ move) & (move @ move < 9)
        inverse = jnp.where(trusted, _bfgs(last.inverse, move, gradient_change), last.inverse)
        inverse = jnp.where(last.length < 0.05, jnp.eye(size), inverse)
        step, multipliers = _quadratic_step(u, values, jacobian, inverse)
        reach = jnp.maximum(LONGEST_STEP, jnp.sqrt(u @ u)) / jnp.sqrt(step @ step)
        swinging = step @ move < -0.7 * move @ move  # a changing penalty can permit a cycle
        earlier_point = jnp.where(first, u, last.u), jnp.where(first, values, last.values)
        new = last._replace(
            u=u,
            values=values,
            jacobian=jacobian,
            inverse=inverse,
            multipliers=multipliers,
            penalty=jnp.where(first, 0.0, penalty),
            step=step,
            length=jnp.minimum(jnp.where(swinging, 0.5, 1.0), reach),
            earlier=(earlier_point[0] @ earlier_point[0], violations(earlier_point[1])),
        )
        shorter = last._replace(length=0.4 * last.length)
        state = jax.tree.map(lambda a, b: jnp.where(accepted, a, b), new, shorter)

        lost = (state.length * jnp.abs(state.step).max() < 1e-12) | (u @ u > _HORIZON**2)
        gap = (violations(values) / _norms(jacobian)).max()
        imbalance = _norms(u + multipliers @ jacobian)
        ending = jnp.select(
            [
                first & ~finite,
                first & ~sloped,
                accepted & is_stationary(gap, imbalance, _norms(u)),
                lost | (last.turns >= _MAX_EVALUATIONS),
            ],
            [int(FormStatus[name]) for name in _ENDINGS],
            -1,
        )
        crossed = last.crossed | (finite & (jnp.all(values < 0) != origin_fails))
        return state._replace(crossed=crossed, turns=last.turns + 1, ending=ending)

    ones = jnp.ones_like(at_origin)
    initial = _State(  # the first turn evaluates `start` and replaces these stand-ins
        u=start,
        values=ones,
        jacobian=jnp.ones((ones.size, size)),
        inverse=jnp.eye(size),
        multipliers=0 * ones,
        penalty=0 * ones,
        step=0 * start,
        length=jnp.ones(()),
        earlier=(jnp.zeros(()), ones),
        crossed=jnp.asarray(False),
        turns=jnp.asarray(0),
        ending=jnp.asarray(-1),
    )
    end = jax.lax.while_loop(lambda state: state.ending < 0, turn, initial)

    one_sided = jnp.where(origin_fails, FormStatus.ALWAYS_FAILS, FormStatus.NO_FAILURE)
    status = jnp.where(
        (end.ending == FormStatus.NOT_CONVERGED) & ~end.crossed, one_sided, end.ending
    )
    # The far wall of a region is stationary too, but there the surface faces away from the origin.
    facing_away = (
        (ones.size == 1) & (end.multipliers[0] * at_origin[0] < 0) & (end.u @ end.u > 1e-10)
    )
    status = jnp.where(facing_away & (status == 0), FormStatus.NOT_CONVERGED, status)
    status = jnp.where(jnp.isnan(at_origin).any(), FormStatus.NOT_FINITE, status)
    return Found(end.u, end.multipliers, end.values, end.jacobian, status)


_ENDINGS = ("NOT_FINITE", "ZERO_GRADIENT", "CONVERGED", "NOT_CONVERGED")


def with_derivatives(margins: Margins, found: Found) -> Found:
    """The same point, with the derivatives that the optimality conditions imply."""
    size, scale = found.u.size, _norms(found.jacobian)
    active = (found.multipliers > 0) | (found.values.size == 1)

    def conditions(unknowns: Array) -> Array:
        u, multipliers = unknowns[:size], unknowns[size:]
        values, jacobian = value_and_jacobian(margins, u)
        balance = u + (multipliers / scale) @ jacobian
        return jnp.concatenate([balance, jnp.where(active, values / scale, multipliers)])

    def solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
        # The nudge serves a ring of equally near points, along which the point is undetermined.
        return solve(jax.jacfwd(linear)(right) + 1e-12 * jnp.eye(right.size), right)

    known = jnp.concatenate([found.u, found.multipliers * scale])
    u = jax.lax.custom_root(conditions, known, lambda _, root: root, solve_linear)[:size]
    values, jacobian = value_and_jacobian(margins, u)
    return found._replace(u=u, values=values, jacobian=jacobian)


def _norms(rows: Array) -> Array:
    return jnp.sqrt((rows * rows).sum(axis=-1))


def is_stationary(gap: Array, imbalance: Array, radius: Array) -> Array:
    """From a point's distances to the surface, to the normal through the origin, and to that."""
    return (gap < 0.1 * _TOLERANCE) & (imbalance < 10 * _TOLERANCE * (1 + radius))


def _bfgs(inverse: Array, move: Array, gradient_change: Array) -> Array:
    image, overlap = (inverse * gradient_change).sum(axis=-1), move @ gradient_change
    half = (0.5 * (1 + gradient_change @ image / overlap) * move - image) / overlap
    return inverse + half[:, None] * move + move[:, None] * half


def _quadratic_step(
    u: Array, values: Array, jacobian: Array, inverse: Array
) -> tuple[Array, Array]:
    """The step to the design point of the linearised limit states, and its multipliers."""
    towards_origin = -(inverse * u).sum(axis=-1)
    normals = (jacobian[:, None, :] * inverse).sum(axis=-1)
    gram = (normals[:, None, :] * jacobian).sum(axis=-1)
    shortfall = values + (jacobian * towards_origin).sum(axis=-1)

    def relax(sweep: Array, multipliers: Array) -> Array:  # projected Gauss-Seidel
        i = sweep % values.size
        wanted = multipliers[i] + (shortfall[i] - gram[i] @ multipliers) / gram[i, i]
        return multipliers.at[i].set(jnp.maximum(wanted, 0.0))

    if values.size == 1:
        multipliers = shortfall / gram[0]
    else:
        multipliers = jax.lax.fori_loop(0, 300 * values.size, relax, jnp.zeros_like(values))
    return towards_origin - (multipliers[:, None] * normals).sum(axis=0), multipliers
