"""Points on the limit-state surface, which give the derivatives of a sampled probability.

A count of failures has no slope. But pf changes only as the surface moves: by the integral over it
of the density times its speed, -∂g/∂θ / |∇g|. Lines along each centre's normal sample it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr
from jaxtyping import Float

from jaxfatigue.numerics import log_normal_density
from jaxfatigue.probability.proposal import widening
from jaxfatigue.reliability.centres import MOST_CENTRES, Centres
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.shared_points import mixture_ratio, spreads, turned
from jaxfatigue.reliability.vectors import norm, value_and_gradient

_CELLS = 32  # along a line, in each of which one crossing can be found
_CROSSINGS = 3  # the likeliest of a line
_HALVINGS = 14
_BEYOND = 4.0  # standard deviations that a line runs past the origin and the design point
_JUMP = 1e-3  # likewise, from a crossing to where its own tangent plane is zero


class Surface(NamedTuple):
    """dpf = Σ `weights` · dg at the `points`, for each centre. NaN if the limit state jumps."""

    points: Float[Array, "centre dim point"]
    weights: Float[Array, "centre point"]


def surface_sample(problem: Problem, centres: Centres, z: Float[Array, "dim line"]) -> Surface:
    """`z` is one round of the shared points. Its first axis places the cells along the lines."""
    size, lines = z.shape
    used = jnp.arange(MOST_CENTRES) < centres.number

    def density(u: Array, normal: Array) -> Array:
        """Of the crossings of all centres' lines on the surface, over that of the variables."""
        along = (centres.alpha * u).sum(axis=1)
        across = mixture_ratio(
            -log_normal_density(along), u @ u - along**2, size - 1, widening(size)
        )
        reached = used & (along > -_BEYOND) & (along < centres.beta + _BEYOND)
        return jnp.where(reached, across * jnp.abs((centres.alpha * normal).sum(axis=1)), 0).sum()

    def along_line(k: Array, foot: Array, place: Array) -> tuple[Array, Array, Array]:
        alpha = centres.alpha[k]
        width = (centres.beta[k] + 2 * _BEYOND) / (_CELLS - 1)
        ends = (jnp.arange(_CELLS + 1) - place) * width - _BEYOND

        def fails(t: Array) -> Array:
            return ~(problem.margin(foot + t * alpha) >= 0)

        def crossing(low: Array, fails_low: Array, exists: Array) -> tuple[Array, Array, Array]:
            def halve(i: Array, low: Array) -> Array:
                middle = low + width * 0.5 ** (i + 1)
                return jnp.where(fails(middle) == fails_low, middle, low)

            t = jax.lax.fori_loop(0, _HALVINGS, halve, low)
            u = foot + t * alpha
            value, gradient = value_and_gradient(problem.margin, u)
            exists &= (t > -_BEYOND) & (t < centres.beta[k] + _BEYOND)
            smooth = jnp.abs(value) < _JUMP * norm(gradient)
            weight = -1 / (lines * density(u, gradient))
            # The design point stands in for the rest, as its slopes are known to be numbers.
            point = jnp.where(exists & smooth, u, centres.beta[k] * alpha)
            at_jump = jnp.where(exists & ~smooth, ndtr(-jnp.abs(t)) / lines, 0.0)
            return point, jnp.where(exists & smooth, weight, 0.0), at_jump

        failing = jax.vmap(fails)(ends)
        distances = jnp.where(failing[1:] != failing[:-1], jnp.abs(ends[:-1] + width / 2), jnp.inf)
        nearness, cells = jax.lax.top_k(-distances.astype(jnp.float32), _CROSSINGS)
        return jax.vmap(crossing, out_axes=(1, 0, 0))(ends[cells], failing[cells], nearness > -1e9)

    def add_centre(k: Array, found: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        feet = turned(spreads(size) * z.at[0].set(0.0), centres.alpha[k])
        new = jax.vmap(along_line, (None, 1, 0), -1)(k, feet, ndtr(z[0]))
        return jax.tree.map(
            lambda every, own: every.at[k].set(own.reshape(every.shape[1:])), found, new
        )

    none = jnp.zeros((MOST_CENTRES, lines * _CROSSINGS))
    first = jnp.broadcast_to(
        (centres.beta[0] * centres.alpha[0])[:, None], (MOST_CENTRES, size, none.shape[1])
    )
    points, weights, at_jumps = jax.lax.fori_loop(
        0, centres.number, add_centre, (first, none, none)
    )
    jumps = at_jumps.sum() > 1e-3 * ndtr(-centres.beta.min())
    return Surface(points, jnp.where(jumps, jnp.nan, weights))
