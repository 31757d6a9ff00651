"""Cohesive envelopes: the most stress that a material bears at each opening.

Equations are those of Guth and Sapsis (2021).
"""

import abc

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.numerics import safe_log


class Envelope(eqx.Module):
    """A material of the Serebrinsky-Ortiz model. The parameters may be arrays, for a batch.

    The envelope rises to `critical_stress` at `critical_opening` and then falls. Each loading
    lowers the stiffness by its rise in stress over `endurance_length`. Lives depend on the two
    lengths only through their ratio.
    """

    critical_stress: Array | float
    critical_opening: Array | float
    endurance_length: Array | float

    def __check_init__(self) -> None:
        for name in ("critical_stress", "critical_opening", "endurance_length"):
            require_positive(name, value := getattr(self, name))
            if is_plain(value) and np.isinf(value).any():
                raise InputError(f"{name} must be finite.")

    @property
    @abc.abstractmethod
    def initial_stiffness(self) -> Array:
        """The slope at the origin."""

    @abc.abstractmethod
    def ascending(self, stress: ArrayLike) -> Array:
        """The opening at which the rising branch has `stress`."""

    @abc.abstractmethod
    def descending(self, stress: ArrayLike) -> Array:
        """The same for the falling branch; inf if it never falls that low."""

    @abc.abstractmethod
    def excess(self, stress: Array, opening: Array) -> Array:
        """A smooth measure that is positive above the envelope and negative below."""

    def is_exceeded(self, stress: Array, opening: Array) -> Array:
        return (stress > 0) & (self.excess(stress, opening) > 0)

    @jitted
    def constant_amplitude_life(self, peak: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        """Equation 73, the model's S-N curve. Compression does no damage, so R < 0 counts as 0."""
        peak, rise = jnp.asarray(peak, float), 1 - jnp.maximum(stress_ratio, 0.0)
        idle = (peak <= 0) | (rise <= 0)
        peak, rise = jnp.where(idle, self.critical_stress / 2, peak), jnp.where(idle, 1.0, rise)
        life = self.endurance_length / rise * (1 / self.ascending(peak) - 1 / self.descending(peak))
        return jnp.where(idle, jnp.inf, jnp.where(peak >= self.critical_stress, 0.0, life))


class ExponentialEnvelope(Envelope):
    """stress = critical_stress w exp(1 - w), with w = opening / critical_opening (equation 1)."""

    @property
    def initial_stiffness(self) -> Array:
        return jnp.e * jnp.asarray(self.critical_stress, float) / self.critical_opening

    def ascending(self, stress: ArrayLike) -> Array:
        return jnp.where(jnp.less_equal(stress, 0), 0.0, self._opening(stress, -1.0))

    def descending(self, stress: ArrayLike) -> Array:
        return jnp.where(jnp.less_equal(stress, 0), jnp.inf, self._opening(stress, 1.0))

    def excess(self, stress: Array, opening: Array) -> Array:
        w = opening / self.critical_opening
        return safe_log(stress / self.critical_stress) - safe_log(w) + w - 1

    def is_exceeded(self, stress: Array, opening: Array) -> Array:
        w = opening / self.critical_opening  # the map's inner loop, where logarithms are slow
        return stress > self.critical_stress * w * jnp.exp(1 - w)

    def _opening(self, stress: ArrayLike, side: float) -> Array:
        depth = -safe_log(jnp.divide(stress, self.critical_stress))
        return self.critical_opening * jnp.exp(_log_opening(depth, side))


@jax.custom_jvp
def _log_opening(depth: Array, side: float) -> Array:
    """The t on one side of 0 with exp(t) - 1 - t = depth: Lambert's W, in logarithms."""
    at_top = depth <= 0
    depth = jnp.where(at_top, 1.0, depth)
    p = side * jnp.sqrt(2 * depth)
    far = jnp.where(side < 0, -1 - depth, jnp.log(1 + depth + jnp.log1p(depth)))
    t = jnp.where(depth < 2, p * (1 - p / 6 * (1 - p / 6)), far)
    for _ in range(2):  # Halley's method triples the digits, and the start is within 0.07
        slope = jnp.expm1(t)
        step = (slope - t - depth) / slope
        t -= step / (1 - step * (slope + 1) / (2 * slope))
    return jnp.where(at_top, 0.0, t)


@_log_opening.defjvp
def _log_opening_jvp(primals: tuple[Array, float], tangents: tuple[Array, Array]) -> tuple:
    t = _log_opening(*primals)
    return t, jnp.where(t == 0, 0.0, 1 / jnp.expm1(jnp.where(t == 0, 1.0, t))) * tangents[0]
