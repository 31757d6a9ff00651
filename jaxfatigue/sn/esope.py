"""The ESOPE field, whose scatter lies along the stress axis."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.location_scale import exp_or_infinite
from jaxfatigue.sn.standard import Normal


class Esope(SNField):
    """P(N <= n) = Φ((S - fatigue_limit - coefficient n^-exponent) / stress_scatter).

    AFNOR A 03-405 (1991). The limit and the scatter are stresses. The normal tail leaves a chance
    of Φ(-fatigue_limit / stress_scatter) that a vanishing stress fails in the end; exactly zero
    stress never does.
    """

    fatigue_limit: Array | float
    coefficient: Array | float
    exponent: Array | float
    stress_scatter: Array | float
    positive_parameters = ("coefficient", "exponent", "stress_scatter")

    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        tail = Normal().log_tail(self._standardise(cycles, stress), upper=True)
        return jnp.where(jnp.less_equal(stress, 0), 0.0, tail)

    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        tail = Normal().log_tail(self._standardise(cycles, stress), upper=False)
        return jnp.where(jnp.less_equal(stress, 0), -jnp.inf, tail)

    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        log_rate = self._log_excess(cycles) + jnp.log(self.exponent / self.stress_scatter)
        value = Normal().log_density(self._standardise(cycles, stress)) + log_rate
        return jnp.where(jnp.less_equal(stress, 0), -jnp.inf, value)

    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        excess = stress - self._limit_quantile(probability)
        log_cycles = (jnp.log(self.coefficient) - safe_log(excess)) / self.exponent
        return exp_or_infinite(log_cycles, (excess <= 0) | jnp.less_equal(stress, 0))

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        strength = self._limit_quantile(probability) + jnp.exp(self._log_excess(cycles))
        return jnp.maximum(strength, 0.0)

    def _limit_quantile(self, probability: ArrayLike) -> Array:
        return self.fatigue_limit + self.stress_scatter * Normal().quantile(probability)

    def _log_excess(self, cycles: ArrayLike) -> Array:
        # Capped so that zero cycles, with a strength that is as good as infinite, can be squared.
        return jnp.minimum(jnp.log(self.coefficient) - self.exponent * safe_log(cycles), 100.0)

    def _standardise(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        median = self.fatigue_limit + jnp.exp(self._log_excess(cycles))
        return (stress - median) / self.stress_scatter
