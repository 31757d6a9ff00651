"""Straight lines on log-log axes: Basquin's law, and two such lines joined at a knee."""

from typing import Self

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.location_scale import LocationScaleField, LogLife
from jaxfatigue.sn.standard import Normal, SmallestExtremeValue, Standard

# Half-width in ln S of the parabola that rounds a knee. The best knee often sits on a tested
# stress, where a sharp corner would leave the likelihood without a derivative.
_KNEE_ROUNDING = 1e-4


class _Basquin(LocationScaleField):
    intercept: Array | float
    slope: Array | float
    scales_with_stress = True

    def _line(self, stress: Array, scale: Array | float) -> LogLife:
        return LogLife(self.intercept - self.slope * safe_log(stress), scale, stress <= 0)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        scale = self.log_life(jnp.ones(())).scale
        intercept = self.intercept + scale * self.standard.quantile(probability)
        return jnp.exp((intercept - safe_log(cycles)) / self.slope)


class BasquinLognormal(_Basquin):
    """ln N = intercept - slope ln S + scatter Z, with Z standard normal (Basquin 1910).

    Logarithms are natural: a standard deviation of 0.2 in log10 N is a scatter of 0.46.
    """

    scatter: Array | float
    positive_parameters = ("slope", "scatter")

    def log_life(self, stress: Array) -> LogLife:
        return self._line(stress, self.scatter)

    @classmethod
    def from_category(
        cls,
        category: ArrayLike,
        *,
        scatter: Array | float,
        slope: Array | float = 3.0,
        cycles: ArrayLike = 2e6,
        probability: ArrayLike = 0.05,
    ) -> Self:
        """The field of stress ranges in which `probability` fail by `cycles` at `category`."""
        offset = scatter * Normal().quantile(probability)
        return cls(jnp.log(cycles) + slope * jnp.log(category) - offset, slope, scatter)


class BasquinWeibull(_Basquin):
    """P(N > n) = exp(-(n / (κ S^-slope))^weibull_modulus), with intercept = ln κ.

    Cartiaux, Ehrlacher, Legoll, Libal and Reygner (2023), eqs. 6 and 11.
    """

    weibull_modulus: Array | float
    positive_parameters = ("slope", "weibull_modulus")

    @property
    def standard(self) -> Standard:
        return SmallestExtremeValue()

    def log_life(self, stress: Array) -> LogLife:
        return self._line(stress, 1 / self.weibull_modulus)

    @classmethod
    def from_category(
        cls,
        category: ArrayLike,
        *,
        weibull_modulus: Array | float,
        slope: Array | float = 3.0,
        cycles: ArrayLike = 2e6,
        probability: ArrayLike = 0.05,
    ) -> Self:
        """The field of stress ranges in which `probability` fail by `cycles` at `category`."""
        offset = SmallestExtremeValue().quantile(probability) / weibull_modulus
        return cls(jnp.log(cycles) + slope * jnp.log(category) - offset, slope, weibull_modulus)


class Bilinear(LocationScaleField):
    """ln N = ln knee_cycles - k ln(S / knee_stress) + scatter Z, with Z standard normal,
    and k = slope above the knee stress and second_slope below it.

    The corner is rounded within 0.01 % of the knee stress.
    """

    knee_stress: Array | float
    knee_cycles: Array | float
    slope: Array | float
    second_slope: Array | float
    scatter: Array | float
    positive_parameters = ("knee_stress", "knee_cycles", "slope", "second_slope", "scatter")
    scales_with_stress = True

    def log_life(self, stress: Array) -> LogLife:
        below = jnp.log(self.knee_stress) - safe_log(stress)
        rounded = (below + _KNEE_ROUNDING) ** 2 / (4 * _KNEE_ROUNDING)
        ramp = jnp.where(jnp.abs(below) < _KNEE_ROUNDING, rounded, jnp.maximum(below, 0.0))
        gain = self.slope * (below - ramp) + self.second_slope * ramp
        return LogLife(jnp.log(self.knee_cycles) + gain, self.scatter, stress <= 0)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        at_knee = jnp.log(self.knee_cycles) + self.scatter * self.standard.quantile(probability)
        gain = safe_log(cycles) - at_knee
        straight = gain / jnp.where(gain > 0, self.second_slope, self.slope)
        in_corner = jnp.abs(straight) < _KNEE_ROUNDING
        # Invert the parabola, in the form that survives equal slopes.
        rise = jnp.where(in_corner, gain / _KNEE_ROUNDING + self.slope, 0.0)
        root = jnp.sqrt(self.slope**2 + rise * self.second_slope - rise * self.slope)
        rounded = _KNEE_ROUNDING * (2 * rise / (self.slope + root) - 1)
        return self.knee_stress * jnp.exp(-jnp.where(in_corner, rounded, straight))
