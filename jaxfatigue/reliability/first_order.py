"""FORM as one pure function of one problem, for `jit`, `vmap` and `grad` to go through."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jaxtyping import Bool, Float

from jaxfatigue.batching import take
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.numerics import log_normal_cdf, solve
from jaxfatigue.reliability import half_spaces
from jaxfatigue.reliability.modes import OneMode, is_long, map_modes
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.search import FormStatus, search, with_derivatives

MOST_POINTS = 8  # kept for each mode
_SAME_POINT = 0.1  # standard deviations
_REMOTE = 2.0  # likewise, beyond the nearest design point
_MOST_SEARCHES = 1500  # for all the modes of a long system together


class DesignPoints(NamedTuple):
    """Design points as rows. Those that are not `valid` only fill the arrays."""

    u: Float[Array, "*mode point dim"]
    beta: Float[Array, "*mode point"]  # negative if the origin fails
    alpha: Float[Array, "*mode point dim"]  # the unit vector towards failure
    plane_beta: Float[Array, "*mode point"]  # of a half-space as likely as failure near the point
    valid: Bool[Array, "*mode point"]


def default_starts(count: int, size: int) -> np.ndarray:
    """One just off the origin, where symmetry often flattens the gradient, then opposite pairs."""
    directions = np.random.default_rng(0).normal(size=(count // 2 + 1, size))
    if size == 2:  # evenly round the circle
        angles = 0.3 + np.pi * np.arange(len(directions)) / max(count // 2, 1)
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = np.resize([3.0, 5.0], len(directions) - 1)[:, None]
    pairs = np.stack([radii * directions[1:], -radii * directions[1:]], axis=1).reshape(-1, size)
    return np.vstack([1e-2 * directions[0], pairs])[:count]


def points_by_mode(problem: Problem, starts: Array, traced: bool) -> tuple[DesignPoints, Array]:
    """Also a status, which is CONVERGED only if every mode within reach has a point."""
    if is_long(problem):
        starts = starts[: max(_MOST_SEARCHES // len(problem.modes), 3)]
    points, statuses, reaches = map_modes(
        lambda mode, _: _of_mode(problem, mode, starts, traced), problem
    )
    nearest = jnp.where(points.valid, points.beta, jnp.inf).min()
    remote = (statuses == FormStatus.NO_FAILURE) & (reaches > jnp.abs(nearest) + _REMOTE)
    return points, jnp.where(remote, 0, statuses).max()


def nearest_first(by_mode: DesignPoints) -> DesignPoints:
    """The points of all modes, the valid ones first."""
    points = jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), by_mode)
    if points.beta.size == 1:
        return points
    order = jnp.argsort(jnp.where(points.valid, points.beta, jnp.inf))
    return take(points, order[: 2 * max(MOST_POINTS, len(by_mode.beta))])


@quickly_jitted
def probability(points: DesignPoints) -> Array:
    """The first-order pf, from points that have the nearest first."""
    if points.beta.size == 1:
        return jnp.exp(log_normal_cdf(-points.plane_beta[0]))
    betas = jnp.where(points.valid, points.plane_beta, half_spaces.UNREACHED)
    return half_spaces.union(jnp.where(points.valid[:, None], points.alpha, 0.0), betas)


def importance(problem: Problem, alpha: Array) -> Array:
    """Squared direction cosines. Under correlation they are Der Kiureghian's γ², which unlike
    α² do not depend on the order of the variables."""
    if problem.mixing is not None:
        alpha = solve(problem.mixing.T, alpha)
    return alpha**2 / (alpha**2).sum()


def _of_mode(
    problem: Problem, mode: OneMode, starts: Array, traced: bool
) -> tuple[DesignPoints, Array, Array]:
    """Also the status, and the distance from the origin at which the first search ended."""
    frozen = mode.margins(jax.lax.stop_gradient(problem))
    if mode.own is not None:  # in fewer variables, the starts must lie as far out as before
        own, radii = mode.restricted(starts), jnp.linalg.norm(starts, axis=1, keepdims=True)
        lengths = jnp.maximum(jnp.linalg.norm(own, axis=1, keepdims=True), 1e-3 * radii + 1e-12)
        starts = own / lengths * jnp.minimum(radii, 6.0)
    at_origin = frozen(jnp.zeros(starts.shape[1]))
    found = jax.vmap(lambda start: search(frozen, start, at_origin))(starts)
    valid = found.status == FormStatus.CONVERGED
    best = found.status.min()  # one search that met failure overrules any that met none
    status = jnp.where(best <= FormStatus.NOT_CONVERGED, best, found.status[0])
    reach = jnp.linalg.norm(found.u[0])

    if len(starts) > 1:
        order = jnp.argsort(jnp.where(valid, (found.u**2).sum(axis=1), jnp.inf))
        found, valid = take((found, valid), order)
        near = ((found.u[:, None] - found.u) ** 2).sum(axis=-1) < _SAME_POINT**2
        valid &= ~jnp.tril(near, -1).any(axis=1)
        # Where the origin fails, further points bound the safe region and add no failure.
        valid &= (jnp.arange(len(starts)) == 0) | jnp.any(at_origin >= 0)
        kept = jnp.argsort(~valid)[:MOST_POINTS]
        found, valid = take(found, jnp.where(valid[kept], kept, 0)), valid[kept]
    if traced:
        found = jax.vmap(lambda one: with_derivatives(mode.margins(problem), one))(found)
    beta, alpha, plane_beta = jax.vmap(_linearised)(found.u, found.values, found.jacobian)
    u, alpha = (mode.embedded(rows, len(problem.names)) for rows in (found.u, alpha))
    return (
        DesignPoints(u=u, beta=beta, alpha=alpha, plane_beta=plane_beta, valid=valid),
        status,
        reach,
    )


def _linearised(u: Array, values: Array, jacobian: Array) -> tuple[Array, Array, Array]:
    norms = jnp.sqrt((jacobian**2).sum(axis=1))
    alphas = -jacobian / norms[:, None]
    betas = (alphas * u).sum(axis=1) + values / norms
    if values.size == 1:
        return betas[0], alphas[0], betas[0]
    origin_fails = u @ u < 1e-12
    distance = jnp.sqrt(jnp.where(origin_fails, 1.0, u @ u))
    beta = jnp.where(origin_fails, betas.max(), distance)
    alpha = jnp.where(origin_fails, alphas[betas.argmax()], u / distance)
    chance = half_spaces.intersection(alphas, betas)
    return beta, alpha, -ndtri(jnp.clip(chance, 1e-299, 1 - 1e-16))
