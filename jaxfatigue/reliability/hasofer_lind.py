"""The plain iteration of Hasofer, Lind, Rackwitz and Fiessler, as a first pass over a batch.

It settles most problems at a tenth of the cost of `search`. It gives up on any whose steps grow or
go on too long, which `search` then takes from the start.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfatigue.reliability.search import LONGEST_STEP, is_stationary
from jaxfatigue.reliability.vectors import Vector, dot, moved, norm, scaled, value_and_gradient

_MOST_TURNS = 40
_FREE_TURNS = 8  # steps may grow at first, as down the slope of an exponential
_NEAR = 1.0  # standard deviations
_SLOWEST = 0.7


class PlainPoint(NamedTuple):
    u: Vector
    beta: Array
    alpha: Vector
    converged: Array


class _State(NamedTuple):
    u: Vector
    step: Vector  # the last one, before it was stretched or cut
    stride: Array  # its length
    turns: Array


def plain_search(margin: Callable[[Vector], Array], start: Vector) -> PlainPoint:
    """For one problem. Under `vmap`, a block of them runs until the last has ended."""

    def linearised(u: Vector) -> PlainPoint:
        value, gradient = value_and_gradient(margin, u)
        inverse_slope = 1 / norm(gradient)
        alpha, gap = scaled(-inverse_slope, gradient), value * inverse_slope
        beta = dot(alpha, u) + gap
        converged = is_stationary(jnp.abs(gap), norm(moved(u, -beta, alpha)), norm(u))
        return PlainPoint(u, beta, alpha, converged)

    def turn(last: _State) -> _State:
        point = linearised(last.u)
        step = moved(scaled(point.beta, point.alpha), -1.0, last.u)
        stride = norm(step)
        hopeful = (last.turns < _FREE_TURNS) | (stride < 2 * last.stride)
        goes_on = ~point.converged & hopeful & (stride < jnp.inf)
        # Near the end, steps shrink by a steady ratio. Every other one is the sum of that series.
        ratio = jnp.clip(dot(step, last.step) / last.stride**2, -1.0, _SLOWEST)
        is_summed = (last.turns % 2 == 1) & (last.stride < _NEAR)
        share = jnp.where(is_summed, 1 / (1 - ratio), jnp.minimum(LONGEST_STEP / stride, 1.0))
        share = jnp.where(goes_on, share, 0.0)
        turns = jnp.where(goes_on, last.turns + 1, _MOST_TURNS)
        return _State(moved(last.u, share, step), step, stride, turns)

    first = _State(start, scaled(0.0, start), jnp.asarray(jnp.inf), jnp.asarray(0))
    end = linearised(jax.lax.while_loop(lambda state: state.turns < _MOST_TURNS, turn, first).u)
    # The far wall of a region is stationary too, but there the surface faces away from the origin.
    facing = end.beta * margin(scaled(0.0, start)) >= 0
    return end._replace(converged=end.converged & facing)
