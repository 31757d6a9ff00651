"""Two straight lines joined by a rounded knee, each with a scatter of its own."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.location_scale import exp_or_infinite
from jaxfatigue.sn.standard import Normal, SmallestExtremeValue

# The smallest extreme value distribution has this standard deviation, and this mean.
WEIBULL_SPREAD, WEIBULL_MEAN = math.pi / math.sqrt(6), -np.euler_gamma
_LEAST_GAP = 1e-9  # in ln S; a corner with none would have no derivative


class TwoSlope(SNField):
    """(x + y / slope - scatter Z)(x + y slope_ratio / slope - second_scatter Z) = gap², with
    x = ln(S / knee_stress), y = ln(N / knee_cycles), gap = rounding (1 - slope_ratio) / slope.

    Each specimen has its own Z, of mean 0 and variance 1, and so its own hyperbola. That follows
    the first line at short lives and the second at long ones. No two such curves cross, and all
    quantiles and probabilities have closed forms. With a `slope_ratio` of 0 and equal scatters,
    it is the curve of Nishijima (1980).

    Attributes:
        knee_stress, knee_cycles: Where the two lines meet for Z = 0.
        slope: k of the first line, on which N is proportional to S^-k.
        slope_ratio: k of the first line over k of the second. It is 0 for a fatigue limit, under 1
            for a curve that flattens, 1 for a straight line, and over 1 for one that steepens.
        rounding: About half the length of the knee, in ln N.
        scatter, second_scatter: The standard deviation of ln S about each line.
        weibull: 1 if Z has the smallest extreme value distribution, and 0 if it is normal.
    """

    knee_stress: Array | float
    knee_cycles: Array | float
    slope: Array | float
    slope_ratio: Array | float
    rounding: Array | float
    scatter: Array | float
    second_scatter: Array | float
    weibull: Array | float
    positive_parameters = ("knee_stress", "knee_cycles", "slope", "scatter", "second_scatter")

    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return jnp.where(jnp.less_equal(stress, 0), 0.0, self._log_tail(cycles, stress, upper=True))

    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        tail = self._log_tail(cycles, stress, upper=False)
        return jnp.where(jnp.less_equal(stress, 0), -jnp.inf, tail)

    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, rise = self.score(safe_log(cycles), safe_log(stress))
        weibull = SmallestExtremeValue().log_density(WEIBULL_MEAN + WEIBULL_SPREAD * z)
        of_z = jnp.where(
            self.weibull > 0.5, weibull + math.log(WEIBULL_SPREAD), Normal().log_density(z)
        )
        return jnp.where(jnp.less_equal(stress, 0), -jnp.inf, of_z + safe_log(rise))

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        return jnp.exp(self.log_strength(self._quantile(probability), safe_log(cycles)))

    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        z, x = self._quantile(probability), safe_log(stress) - jnp.log(self.knee_stress)
        first, second, ratio = x - self.scatter * z, x - self.second_scatter * z, self.slope_ratio
        # With v = y / slope: ratio v² + b v + c = 0. Each form of its root keeps the digits
        # that the other would lose.
        b, c = ratio * first + second, first * second - self._gap_squared
        root = self._side(jnp) * jnp.sqrt(
            (ratio * first - second) ** 2 + 4 * ratio * self._gap_squared
        )
        is_like = b * root > 0
        is_endless = ~is_like & jnp.equal(ratio, 0) & ~jnp.isnan(b)
        v = jnp.where(is_like, -2 * c, root - b) / jnp.where(
            is_like, b + root, jnp.where(is_endless, 1.0, 2 * ratio)
        )
        log_cycles = jnp.log(self.knee_cycles) + self.slope * v
        return exp_or_infinite(log_cycles, is_endless | jnp.less_equal(stress, 0))

    # The next two take `xp=numpy` from a sampler that must not wait for a compiler.

    def score(self, log_cycles: Any, log_stress: Any, xp: Any = jnp) -> tuple[Any, Any]:
        """Z of the specimen that fails just there, and its derivative by ln N."""
        x = log_stress - xp.log(self.knee_stress)
        v = (log_cycles - xp.log(self.knee_cycles)) / self.slope
        first, second = (x + v) / self.scatter, (x + self.slope_ratio * v) / self.second_scatter
        half = (first - second) / 2
        offset = self._gap_squared / (self.scatter * self.second_scatter)
        root = xp.sqrt(half * half + offset)
        # The share of the farther line, in a form that keeps its digits above a fatigue limit.
        small = offset / (2 * root * (root + xp.abs(half)))
        is_on_first = self._side(xp) * half < 0
        first_rise = 1 / (self.slope * self.scatter)
        second_rise = self.slope_ratio / (self.slope * self.second_scatter)
        shift = small * (second_rise - first_rise)
        rise = xp.where(is_on_first, first_rise + shift, second_rise - shift)
        return (first + second) / 2 - self._side(xp) * root, rise

    def log_strength(self, z: Any, log_cycles: Any, xp: Any = jnp) -> Any:
        """ln S on the curve of the specimen with that Z."""
        v = (log_cycles - xp.log(self.knee_cycles)) / self.slope
        first, second = self.scatter * z - v, self.second_scatter * z - self.slope_ratio * v
        root = xp.sqrt((first - second) ** 2 / 4 + self._gap_squared)
        return xp.log(self.knee_stress) + (first + second) / 2 + self._side(xp) * root

    @property
    def _gap_squared(self) -> Any:
        return (self.rounding * (1 - self.slope_ratio) / self.slope) ** 2 + _LEAST_GAP**2

    def _side(self, xp: Any) -> Any:
        """1 where the curve runs above both lines, and -1 where below."""
        return xp.where(self.slope_ratio > 1, -1.0, 1.0)

    def _log_tail(self, cycles: ArrayLike, stress: ArrayLike, *, upper: bool) -> Array:
        z, _ = self.score(safe_log(cycles), safe_log(stress))
        weibull = SmallestExtremeValue().log_tail(WEIBULL_MEAN + WEIBULL_SPREAD * z, upper=upper)
        return jnp.where(self.weibull > 0.5, weibull, Normal().log_tail(z, upper=upper))

    def _quantile(self, probability: ArrayLike) -> Array:
        weibull = (SmallestExtremeValue().quantile(probability) - WEIBULL_MEAN) / WEIBULL_SPREAD
        return jnp.where(self.weibull > 0.5, weibull, Normal().quantile(probability))
