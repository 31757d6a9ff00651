"""Curves that bend towards a fatigue limit shared by all specimens."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.location_scale import LocationScaleField, LogLife


class _LimitCurve(LocationScaleField):
    intercept: Array | float
    slope: Array | float
    fatigue_limit: Array | float

    def _median(self, stress: Array) -> Array:
        return self.intercept - self.slope * safe_log(stress - self.fatigue_limit)

    def _stress_for(self, log_median: Array) -> Array:
        return self.fatigue_limit + jnp.exp((self.intercept - log_median) / self.slope)


class Stromeyer(_LimitCurve):
    """ln N = intercept - slope ln(S - fatigue_limit) + scatter Z, with Z standard normal.

    Nothing fails at or below the limit (Stromeyer 1914).
    """

    scatter: Array | float
    positive_parameters = ("slope", "scatter")
    scales_with_stress = True

    def log_life(self, stress: Array) -> LogLife:
        return LogLife(self._median(stress), self.scatter, stress <= self.fatigue_limit)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        offset = self.scatter * self.standard.quantile(probability)
        return self._stress_for(safe_log(cycles) - offset)


class Guede(_LimitCurve):
    """ln N = (intercept - slope ln(S - fatigue_limit)) (1 + relative_scatter Z), Z standard normal.

    Stromeyer's curve with scatter that grows with life (Guédé 2005). N must be in cycles: unlike
    the other fields, this one changes shape with the unit of life.
    """

    relative_scatter: Array | float
    positive_parameters = ("slope", "relative_scatter")

    def log_life(self, stress: Array) -> LogLife:
        median = self._median(stress)
        scale = proportional_scale(self.relative_scatter, median)
        return LogLife(median, scale, stress <= self.fatigue_limit)

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        factor = 1 + self.relative_scatter * self.standard.quantile(probability)
        # So far into the tail, any stress above the limit fails that many within one cycle.
        immediate = factor <= 0
        stress = self._stress_for(safe_log(cycles) / jnp.where(immediate, 1.0, factor))
        return jnp.where(immediate, self.fatigue_limit, stress)


def proportional_scale(relative_scatter: Array | float, log_median: Array) -> Array:
    """Guédé's scatter, kept positive at stresses whose median life is under one cycle."""
    return relative_scatter * jnp.maximum(log_median, 1e-3)
