"""Fields that describe the strength at each life: ln strength = ln h(N) + strength_scatter Z.

The scatter of life then grows by itself where the median curve h flattens, and a level asymptote
acts as a random fatigue limit. After Meeker, Escobar, Pascual et al., arXiv:2212.04550. The
formulas have not been compared with that paper, so check them before citing it.
"""

import abc
import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, is_plain
from jaxfatigue.numerics import positive_root, safe_log
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.location_scale import exp_or_infinite
from jaxfatigue.sn.standard import Normal


class StrengthSpecifiedField(SNField):
    """A subclass gives the median curve, which must fall as the life grows."""

    strength_scatter: eqx.AbstractVar[Array | float]

    @abc.abstractmethod
    def median_curve(self, log_cycles: Array) -> tuple[Array, Array]:
        """ln h, and how fast it falls: -d ln h / d ln N."""

    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, _ = self._standardise(cycles, stress)
        return jnp.where(jnp.less_equal(stress, 0), 0.0, Normal().log_tail(z, upper=True))

    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, _ = self._standardise(cycles, stress)
        return jnp.where(jnp.less_equal(stress, 0), -jnp.inf, Normal().log_tail(z, upper=False))

    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, fall = self._standardise(cycles, stress)
        value = Normal().log_density(z) + safe_log(fall / self.strength_scatter)
        return jnp.where(jnp.less_equal(stress, 0), -jnp.inf, value)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        log_median, _ = self.median_curve(_log_cycles(cycles))
        return exp_or_infinite(log_median + self._shift(probability), False)

    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        log_median = safe_log(stress) - self._shift(probability)
        life = self._life_on_median(log_median)
        return jnp.where(jnp.less_equal(stress, 0), jnp.inf, life)

    def _life_on_median(self, log_stress: Array) -> Array:
        return positive_root(
            lambda cycles: log_stress - self.median_curve(jnp.log(cycles))[0],
            self._result_shape(log_stress),
        )

    def _shift(self, probability: ArrayLike) -> Array:
        return self.strength_scatter * Normal().quantile(probability)

    def _standardise(self, cycles: ArrayLike, stress: ArrayLike) -> tuple[Array, Array]:
        log_median, fall = self.median_curve(_log_cycles(cycles))
        return (safe_log(stress) - log_median) / self.strength_scatter, fall


class Nishijima(StrengthSpecifiedField):
    """ln N = intercept - slope ln h + curvature / (ln h - log_fatigue_limit), and the strength at
    N cycles is h exp(strength_scatter Z), with Z standard normal.

    Nishijima's hyperbola joins a Basquin line to a fatigue limit. It is usually written
    (ln h - E)(ln h + A ln N - B) = C, where A = 1 / slope, B = intercept / slope,
    C = curvature / slope and E = log_fatigue_limit. Fits often send A, B and C to infinity
    together, and here that is only a slope near zero.
    """

    intercept: Array | float
    slope: Array | float
    curvature: Array | float
    log_fatigue_limit: Array | float
    strength_scatter: Array | float
    positive_parameters = ("slope", "curvature", "strength_scatter")

    def median_curve(self, log_cycles: Array) -> tuple[Array, Array]:
        past_knee = log_cycles - self.intercept + self.slope * self.log_fatigue_limit
        root = jnp.sqrt(past_knee**2 + 4 * self.slope * self.curvature)
        # The root of a quadratic, on either side of the knee in the form that loses no digits.
        total = root + jnp.where(past_knee > 0, past_knee, -past_knee)
        excess = jnp.where(past_knee > 0, 2 * self.curvature / total, total / (2 * self.slope))
        return self.log_fatigue_limit + excess, excess / root

    def _life_on_median(self, log_stress: Array) -> Array:
        excess = log_stress - self.log_fatigue_limit
        bend = self.curvature / jnp.where(excess <= 0, 1.0, excess)
        return exp_or_infinite(self.intercept - self.slope * log_stress + bend, excess <= 0)


class CoffinManson(StrengthSpecifiedField):
    """h = elastic_coefficient (2N)^elastic_exponent + plastic_coefficient (2N)^plastic_exponent,
    and the strength at N cycles is h exp(strength_scatter Z), with Z standard normal.

    The strain-life curve of Basquin, Coffin and Manson, fitted to the total strain or to a stress.
    The exponents, usually called b and c, are negative. If the elastic one is zero, its
    coefficient is the median fatigue limit.
    """

    elastic_coefficient: Array | float
    elastic_exponent: Array | float
    plastic_coefficient: Array | float
    plastic_exponent: Array | float
    strength_scatter: Array | float
    positive_parameters = ("elastic_coefficient", "plastic_coefficient", "strength_scatter")

    def __check_init__(self) -> None:
        require_falling_exponents(self.elastic_exponent, self.plastic_exponent)

    def median_curve(self, log_cycles: Array) -> tuple[Array, Array]:
        log_reversals = log_cycles + math.log(2)
        elastic = jnp.log(self.elastic_coefficient) + self.elastic_exponent * log_reversals
        plastic = jnp.log(self.plastic_coefficient) + self.plastic_exponent * log_reversals
        fall = -self.elastic_exponent * jax.nn.sigmoid(elastic - plastic)
        fall -= self.plastic_exponent * jax.nn.sigmoid(plastic - elastic)
        return jnp.logaddexp(elastic, plastic), fall


def require_falling_exponents(elastic: ArrayLike, plastic: ArrayLike) -> None:
    """For `CoffinManson`. NaN and traced values pass."""
    if is_plain(elastic) and np.any(np.greater(elastic, 0)):
        raise InputError(f"elastic_exponent must be 0 or negative, such as -0.1, not {elastic}.")
    if is_plain(plastic) and np.any(np.greater_equal(plastic, 0)):
        raise InputError(f"plastic_exponent must be negative, such as -0.6, not {plastic}.")


def _log_cycles(cycles: ArrayLike) -> Array:
    # Capped so that an endless life can be squared, and multiplied by an exponent of zero.
    return jnp.minimum(safe_log(cycles), 1e100)
