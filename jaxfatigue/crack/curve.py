"""A growth curve worked out once, so that any number of questions about it cost little."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import on_even_grid

NEVER_CYCLES = 1e40
"""More cycles than this stand for a crack that has stopped."""

_FLAT = 1e-4


class GrowthCurve(NamedTuple):
    """One crack, on even steps in ln a from its initial size to its critical one.

    Within a step dN/d(ln a) is a power of a, which integrates and inverts in closed form. That is
    exact for Paris' law with a constant Y, and of second order in the step otherwise.
    """

    log_start: Array
    step: Array
    log_slowness: Array  # ln dN/d(ln a) at the ends of the steps
    cycles: Array  # to reach them
    log_elongation: Array | None = None  # ln(length / a): one value, or one at the end of each step

    @classmethod
    def through(
        cls, log_sizes: Array, log_rates: Array, log_elongation: Array | None = None
    ) -> "GrowthCurve":
        steps = log_sizes.size - 1
        step = (log_sizes[-1] - log_sizes[0]) / steps
        log_slowness = jnp.clip(log_sizes - log_rates, -100.0, 250.0)
        slowness, rise = jnp.exp(log_slowness), jnp.diff(log_slowness)
        flat = jnp.abs(rise) < _FLAT
        by_trapezium = (slowness[1:] + slowness[:-1]) / 2
        means = jnp.where(flat, by_trapezium, jnp.diff(slowness) / jnp.where(flat, 1.0, rise))
        return cls(log_sizes[0], step, log_slowness, step * _running_sum(means), log_elongation)

    @property
    def log_life(self) -> Array:
        """Finite even for a crack that never grows, or has failed from the start."""
        return jnp.log(self.cycles[-1])

    @property
    def log_end(self) -> Array:
        return self.log_start + self.step * (self.cycles.size - 1)

    def life(self) -> Array:
        """Cycles to the critical size; inf if the crack stops."""
        return jnp.where(self.cycles[-1] > NEVER_CYCLES, jnp.inf, self.cycles[-1])

    def size_after(self, cycles: ArrayLike) -> Array:
        """It stays at the critical size once that is reached."""
        return jnp.exp(jnp.minimum(self.log_size_after(cycles), self.log_end))

    def log_size_after(self, cycles: ArrayLike) -> Array:
        """It goes on rising after failure, so that a sampler can tell which way to return."""
        life = self.cycles[-1]
        within = jnp.clip(cycles, 0.0, life)
        index = (self.cycles[1:-1] < within[..., None]).sum(axis=-1)
        here, rise = self.log_slowness[index], jnp.diff(self.log_slowness)[index]
        straight = (within - self.cycles[index]) * jnp.exp(-here) / self.step
        flat = jnp.abs(rise) < _FLAT
        curved = jnp.log(jnp.maximum(1 + rise * straight, 1e-100)) / jnp.where(flat, 1.0, rise)
        share = jnp.where(flat, straight * (1 - rise * straight / 2), curved)
        overdue = jnp.maximum(cycles - life, 0.0) / (jnp.exp(self.log_slowness[-1]) + life / 20)
        return self.log_start + self.step * (index + jnp.minimum(share, 1.0)) + jnp.log(1 + overdue)

    def log_length_at(self, log_size: Array) -> Array:
        """ln of the length from tip to tip at that size; NaN if the geometry has no length."""
        if self.log_elongation is None:
            return jnp.full_like(log_size, jnp.nan, float)
        if jnp.ndim(self.log_elongation) == 0:
            return log_size + self.log_elongation
        within = jnp.clip(log_size, self.log_start - 1, self.log_end + 1)
        return log_size + on_even_grid(within, self.log_start, self.log_end, self.log_elongation)

    def lead(self, cycles: Array, log_sizes: Array) -> Array:
        """To first order, `log_size_after(cycles) - log_sizes`, but nearly linear in the rate."""
        place = (log_sizes - self.log_start) / self.step
        index = jnp.clip(place, 0, self.cycles.size - 2).astype(int)
        share = jnp.clip(place - index, 0.0, 1.0)
        here, rise = self.log_slowness[index], jnp.diff(self.log_slowness)[index] * share
        part = jnp.exp(here + rise / 2) * (1 + rise**2 / 24)
        late = cycles - self.cycles[index] - self.step * share * part
        return late * jnp.exp(-here - rise) - self.step * (place - index - share)


def log_mean_of_exp(rise: Array) -> Array:
    """ln of the mean of exp over a straight line from 0 to `rise`."""
    flat = jnp.abs(rise) < 10 * _FLAT
    size = jnp.where(flat, 1.0, jnp.abs(rise))
    curved = jnp.maximum(rise, 0.0) + jnp.log((1 - jnp.exp(-size)) / size)
    return jnp.where(flat, rise / 2 + rise**2 / 24, curved)


def _running_sum(values: Array) -> Array:
    """From zero. On a CPU, a small matrix product is several times faster than `cumsum`."""
    if values.size > 100:
        return jnp.cumulative_sum(values, include_initial=True)
    return values @ np.triu(np.ones((values.size, values.size + 1)), 1)
