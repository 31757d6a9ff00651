"""Points on the limit-state surface, which give the derivatives of a sampled probability.

A count of failures has no slope. But pf changes only as the surface moves: by the integral over it
of the density times its speed, -∂g/∂θ / |∇g|. Lines past each centre sample that integral where
they cross the surface. Half of them follow the normal at the design point. The others have random
directions, and so meet the flanks that run parallel to those.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.numerics import log_normal_cdf, log_normal_density
from jaxfatigue.probability.proposal import widening
from jaxfatigue.probability.sobol import ROUND
from jaxfatigue.reliability.centres import Centres
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.shared_points import mixture_ratio, spreads, turned
from jaxfatigue.reliability.vectors import value_and_gradient

_CELL, _CELLS = 0.3, 40  # along a line, in standard deviations. Each can show one crossing.
_REACH = _CELL * _CELLS / 2
_CROSSINGS = 4  # the likeliest of a line
_HALVINGS = 14
_THINNEST = 0.015  # a shorter stretch, as across a corner, would get a weight without bound
_JUMP = 1e-3  # the distance from a crossing to where its own tangent plane is zero
_RANDOM_TRUST = 0.25  # those lines are noisier, so they count mostly where the others cannot


class Surface(NamedTuple):
    """Summed over all centres, `weights` · dg at the `points` estimates dpf.

    `at_jumps` is the density on those parts of the surface where g jumps, and dg tells nothing.
    """

    points: Float[Array, "dim point"]
    weights: Float[Array, " point"]
    at_jumps: Float[Array, ""]


def surface_sample(
    problem: Problem, centres: Centres, k: Array, z: Float[Array, "dim line"], index: Array
) -> Surface:
    """Round centre `k`, from the round `z` of the shared points that has this `index`."""
    size = len(z)
    centre = centres.beta[k] * centres.alpha[k]
    offsets = turned(spreads(size) * z, centres.alpha[k])
    # Shuffled points of the other replicates are independent of the samples that they serve.
    random = z[:, jnp.roll(np.random.default_rng(0).permutation(ROUND // 2), index)]
    random /= jnp.linalg.norm(random, axis=0)
    directions = jnp.hstack([jnp.broadcast_to(centres.alpha[k][:, None], random.shape), random])
    places = (offsets * directions).sum(axis=0)
    feet = centre[:, None] + offsets - places * directions

    def density(u: Array, normal: Array) -> Array:
        """Of all lines through `u`, over that of the variables.

        A line counts by the square of its cosine to the normal, which keeps weights bounded.
        """
        used = jnp.arange(centres.beta.size) < centres.number
        beta, along = jnp.where(used, centres.beta, 0.0), (centres.alpha * u).sum(axis=1)
        across = mixture_ratio(
            -log_normal_density(along), u @ u - along**2, size - 1, widening(size)
        )
        across *= (centres.alpha * normal).sum(axis=1) ** 2 * (jnp.abs(along - beta) < _REACH)
        log_ratios = beta * (along - beta / 2)
        around = mixture_ratio(log_ratios, u @ u - 2 * log_ratios, size, widening(size))
        return jnp.where(used, across + _RANDOM_TRUST * around / size, 0.0).sum() / 2

    def along_line(
        foot: Array, direction: Array, place: Array, spread: Array, is_random: Array
    ) -> tuple[Array, Array, Array]:
        def at_crossing(t: Array, count: Array) -> tuple[Array, Array, Array]:
            u = foot + t * direction
            value, gradient = value_and_gradient(problem.margin, u)
            slope, exists = jnp.linalg.norm(gradient), (count > 0) & (jnp.abs(t) < _REACH)
            smooth = jnp.abs(value) < _JUMP * slope
            normal = jnp.where(smooth, gradient / slope, direction)
            on_line = _RANDOM_TRUST * jnp.exp(log_normal_density(t / spread)) / spread
            area = count * jnp.where(is_random, on_line, 1.0) * jnp.abs(normal @ direction)
            area /= ROUND * density(u, normal)
            weight = jnp.where(exists & smooth, -area / slope, 0.0)
            return u, weight, jnp.where(exists & ~smooth, area, 0.0)

        found = _crossings(problem, foot, direction, jnp.exp(log_normal_cdf(place / spread)))
        return jax.vmap(at_crossing, out_axes=(1, 0, 0))(*found)

    is_random = jnp.arange(ROUND) >= ROUND // 2
    points, weights, at_jumps = jax.vmap(along_line, (1, 1, 0, 0, 0), -1)(
        feet, directions, places, spreads(size), is_random
    )
    points, weights = points.reshape(size, -1), weights.ravel()
    # One of the points stands in for those that were not found, as its slopes are numbers.
    stand_in = jnp.where(weights.any(), points[:, jnp.abs(weights).argmax()], centre)
    return Surface(jnp.where(weights != 0, points, stand_in[:, None]), weights, at_jumps.sum())


def _crossings(
    problem: Problem, foot: Array, direction: Array, shift: Array
) -> tuple[Array, Array]:
    """Where a line only just fails, and for how many such places each stands; 0 for none.

    The cells are moved by a uniform `shift`, so a stretch that is thinner than one shows with a
    chance in proportion to its length.
    """

    def fails(t: Array) -> Array:
        return ~(problem.margin(foot + t * direction) >= 0)

    def bisect(failing: Array, safe: Array) -> Array:
        def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            is_failing = fails(middle)
            return jnp.where(is_failing, middle, ends[0]), jnp.where(is_failing, ends[1], middle)

        return jax.lax.fori_loop(0, _HALVINGS, halve, (failing, safe))[0]

    ends = (jnp.arange(_CELLS + 2) - shift) * _CELL - _REACH
    failing = jax.vmap(fails)(ends)
    from_origin = jnp.abs(ends[1:] + foot @ direction).astype(jnp.float32)
    scores = jnp.where(failing[1:] != failing[:-1], -from_origin, -jnp.inf)
    scores, cells = jax.lax.top_k(scores, _CROSSINGS)
    enters, exists = ~failing[cells], scores > -jnp.inf
    places = jax.vmap(bisect)(ends[cells + enters], ends[cells + ~enters])
    others = exists & ~np.eye(_CROSSINGS, dtype=bool)
    lengths = jnp.where(others, jnp.abs(places[:, None] - places), jnp.inf).min(axis=1)
    return places, exists * _CELL / jnp.clip(lengths, _THINNEST, _CELL)
