"""The value of one design variable at which a result meets its target."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import CalculationError, InputError

_STEPS = 100
_TOLERANCE = 1e-8  # in ln of the variable
_JUMP = 1e-3  # likewise


class _Search(NamedTuple):
    """In ln(value / start). `under` and `over` had results on those sides of the target."""

    steps: Array
    trial: Array
    last: Array  # the latest point with a result and a slope
    under: Array
    over: Array
    done: Array


def solve_for(result: Callable[[Array], Array], target: ArrayLike, start: ArrayLike) -> Array:
    """The value at which `result(value)` equals `target`, by Newton's method.

    `result` is any JAX function of one number, such as the β of `form` or the life of a
    `Component`. The value keeps the sign of `start`. It is differentiable in the target and in all
    that `result` closes over. Where there is none it raises, or gives NaN under `jit` or `vmap`.
    """
    if np.ndim(start) or np.ndim(target):
        raise InputError("The target and the start are single numbers. Use vmap for several.")
    if not is_traced(start) and not 0 < np.abs(start) < np.inf:
        raise InputError("The start must be a number other than 0, of the size that you expect.")

    def excess(z: Array) -> Array:
        return jnp.reshape(result(jnp.exp(z) * start), ()) - target

    z = jax.lax.custom_root(excess, jnp.zeros(()), _newton, lambda slope, y: y / slope(1.0))
    if not is_traced(z) and np.isnan(z):
        raise CalculationError(
            f"No value gives {target:g}, searching from {start:g}. The result may be undefined "
            "or flat there, or never reach the target: try another start."
        )
    return jnp.exp(z) * start


def _newton(excess: Callable[[Array], Array], origin: Array) -> Array:
    def step(state: _Search) -> _Search:
        z = state.trial
        value, slope = jax.jvp(excess, (z,), (jnp.ones(()),))
        usable = jnp.isfinite(value) & jnp.isfinite(slope) & (slope != 0)
        under, over = jnp.where(value < 0, z, state.under), jnp.where(value > 0, z, state.over)
        # A probability may have saturated at the start, so look ever farther to either side.
        probe = jnp.where(state.steps % 2, 0.5, -0.5) * (state.steps // 2 + 1)
        back = jnp.where(jnp.isnan(state.last), probe, (z + state.last) / 2)
        aim = jnp.where(usable, z - jnp.clip(value / slope, -1.0, 1.0), back)
        done = usable & (jnp.abs(aim - z) < _TOLERANCE)
        # A sampled result moves in small jumps, and the target may lie within one.
        in_jump = usable & (jnp.abs(under - over) < _TOLERANCE) & (jnp.abs(aim - z) < _JUMP)
        aim, done = jnp.where(in_jump, z, aim), done | in_jump
        # Once the target is bracketed, bisection catches steps that leave it, or that only crawl.
        strays = ((aim - under) * (aim - over) >= 0) | (state.steps % 8 == 7) | ~usable
        aim = jnp.where(strays & jnp.isfinite(under + over) & ~done, (under + over) / 2, aim)
        return _Search(state.steps + 1, aim, jnp.where(usable, z, state.last), under, over, done)

    def unfinished(state: _Search) -> Array:
        return ~state.done & (state.steps < _STEPS)

    unknown = jnp.full((), jnp.nan)
    first = _Search(jnp.zeros((), int), origin, unknown, unknown, unknown, jnp.zeros((), bool))
    found = jax.lax.while_loop(unfinished, step, first)
    return jnp.where(found.done, found.trial, jnp.nan)
