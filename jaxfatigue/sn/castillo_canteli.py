"""Castillo and Fernández-Canteli's hyperbolic fields."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.location_scale import LocationScaleField, LogLife, exp_or_infinite
from jaxfatigue.sn.standard import SmallestExtremeValue, Standard, Weibull


class _Hyperbolic(LocationScaleField):
    log_threshold_cycles: Array | float
    log_fatigue_limit: Array | float
    location: Array | float
    scale: Array | float

    def log_life(self, stress: Array) -> LogLife:
        excess = safe_log(stress) - self.log_fatigue_limit
        endless = (excess <= 0) | (stress <= 0)
        excess = jnp.where(endless, 1.0, excess)
        location = self.log_threshold_cycles + self.location / excess
        return LogLife(location, self.scale / excess, endless)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        return self.stress_at(self.v_quantile(probability), cycles)

    def v_quantile(self, probability: ArrayLike) -> Array:
        """The value of the normalised variable V by which `probability` of specimens fail."""
        return self.location + self.scale * self.standard.quantile(probability)

    def stress_at(self, v: ArrayLike, cycles: ArrayLike) -> Array:
        """The least stress that takes V to `v` in `cycles`. Just above the limit, V is zero."""
        log_span = safe_log(cycles) - self.log_threshold_cycles
        too_soon = log_span <= 0
        excess = jnp.maximum(v, 0.0) / jnp.where(too_soon, 1.0, log_span)
        return exp_or_infinite(self.log_fatigue_limit + excess, too_soon & jnp.greater(v, 0))


class CastilloCanteli(_Hyperbolic):
    """P(N > n) = exp(-((V - location) / scale)^shape),
    with V = (ln n - log_threshold_cycles)(ln S - log_fatigue_limit).

    Nothing fails while V is below `location`, or at stresses up to the fatigue limit.
    Blasón et al. (2016), eq. 19.
    """

    shape: Array | float
    positive_parameters = ("scale", "shape")

    @property
    def standard(self) -> Standard:
        return Weibull(self.shape)


class CastilloCanteliGumbel(_Hyperbolic):
    """P(N > n) = exp(-exp((V - location) / scale)),
    with V = (ln n - log_threshold_cycles)(ln S - log_fatigue_limit).

    The limit of `CastilloCanteli` as its shape grows. Blasón et al. (2016), eq. 13.
    """

    positive_parameters = ("scale",)

    @property
    def standard(self) -> Standard:
        return SmallestExtremeValue()
