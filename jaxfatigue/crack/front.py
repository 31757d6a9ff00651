"""How a surface crack changes its shape, when its depth a and half length c grow by their own K.

With x = ln a and v = (c/a)³, dv/dx = 3 (g - v), where g = v d ln c / dx. The ratio of the two K
goes with √(a/c), so g hardly depends on v. An exponential predictor-corrector (Adams) then stays
stable at long steps, with one evaluation of the rates for each.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.crack.curve import log_mean_of_exp
from jaxfatigue.crack.surface import SurfaceCrack

_LOG_STEEPEST = math.log(100)
"""Of d ln c / d ln a. A dormant deepest point is dragged along, which is on the safe side."""

_FIRST_STEP = np.array([0, 1 / 256, 1 / 64, 1 / 24, 1 / 10, 1 / 5, 2 / 5, 2 / 3])
"""It is divided, since a crack may leave its initial shape very fast."""


class Front(NamedTuple):
    """At even steps in ln a."""

    log_sizes: Float[Array, "step ..."]
    log_rates: Float[Array, "step ..."]  # of the depth; the first gives its step the right cycles
    log_elongations: Float[Array, "step ..."]  # ln 2c/a
    log_unit_intensities: Float[Array, "step ..."]  # of the point with the greater K

    def first_reach(self, level: Array) -> Array:
        """ln of the first size at which ln K per unit stress reaches `level`; else the last."""
        excess = jax.lax.cummax(self.log_unit_intensities - level, axis=0)
        low, high = excess[:-1], excess[1:]
        crossing = (low < 0) & (high >= 0)
        shares = jnp.where(crossing, low / jnp.where(crossing, low - high, 1.0), high < 0)
        return self.log_sizes[0] + (self.log_sizes[-1] - self.log_sizes[0]) * shares.mean(axis=0)


def follow_front(
    geometry: SurfaceCrack,
    log_rate: Callable[[Array, Array], Array],
    start: Array,
    end: Array,
    steps: int,
) -> Front:
    """From ln a = `start` to `end`, which have the shape of the result.

    `log_rate` takes ln K per unit stress, and ln of the size that grows by it.
    """
    places = np.concatenate([_FIRST_STEP, np.arange(1, steps + 1)]) / steps
    widths = np.diff(places, prepend=-1e-12)
    ratios = np.minimum(widths / np.roll(widths, 1), 4.0)
    span = jnp.maximum(end - start, 1e-10)
    log_half_width = jnp.log(geometry.width / 2)

    # Reverse derivatives are quicker, to compile and to run, if a step keeps only its state.
    @functools.partial(jax.checkpoint, prevent_cse=False)
    def advance(state: tuple[Array, ...], step: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (v, g, rise), (place, width, ratio) = state, step
        log_size, z = start + span * place, 3 * span * width
        # Rational forms of the weights of g at both ends of the step; all three sum to 1.
        whole = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z / 24)))
        late = z * (1 / 2 + z * (1 / 3 + z * (1 / 8 + z / 24)))
        known = v + (whole - 1 - late) * g
        guess = (known + late * jnp.clip(g + ratio * rise, g / 2, 2 * g)) / whole
        log_slenderness = jnp.minimum(jnp.log(guess) / 3, log_half_width - log_size)
        deepest, surface = geometry.log_factors(log_size, -log_slenderness)
        root, log_length = (log_size + math.log(math.pi)) / 2, log_size + log_slenderness
        lengthening = log_rate(surface + root, log_length) - log_slenderness
        deepening = jnp.maximum(log_rate(deepest + root, log_size), lengthening - _LOG_STEEPEST)
        new = guess * jnp.exp(lengthening - deepening)
        state = (known + late * new) / whole, new, jnp.where(place > 0, new - g, 0.0)
        return state, (deepening, state[0], jnp.maximum(deepest, surface) + root)

    zero = jnp.zeros_like(span)
    first = (zero + geometry.aspect_ratio**-3.0, zero, zero)
    log_rates, cubes, intensities = jax.lax.scan(advance, first, (places, widths, ratios))[1]
    log_sizes = start + span * places.reshape(-1, *[1] * span.ndim)
    extra = len(_FIRST_STEP)
    log_first = start - _equivalent_start((log_sizes - log_rates)[: extra + 1])

    def even(values: Array) -> Array:
        return jnp.concatenate([values[:1], values[extra:]])

    return Front(
        even(log_sizes),
        jnp.concatenate([log_first[None], log_rates[extra:]]),
        jnp.minimum(jnp.log(even(cubes)) / 3, log_half_width - even(log_sizes)) + math.log(2),
        even(intensities),
    )


def _equivalent_start(log_slowness: Array) -> Array:
    """The ln dN/d(ln a) from which one straight step takes as many cycles as the divided one."""
    relative = jnp.clip(log_slowness - log_slowness[-1], -250.0, 250.0)
    parts = jnp.exp(relative[:-1] + log_mean_of_exp(jnp.diff(relative, axis=0)))
    target = jnp.log(jnp.tensordot(np.diff(_FIRST_STEP, append=1.0), parts, 1))
    target = jnp.maximum(target, -4.0)  # a crack that stops within the step

    def newton(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        value, slope = jax.jvp(log_mean_of_exp, (state[0],), (jnp.ones_like(aim),))
        return state[0] - (value - aim) / slope, slope

    # Derivatives come from the last slope, which spares compiling them through the loop.
    aim = jax.lax.stop_gradient(target)
    rise, slope = jax.lax.fori_loop(0, 4, newton, (2 * aim, aim))
    return log_slowness[-1] + rise + (target - aim) / slope
