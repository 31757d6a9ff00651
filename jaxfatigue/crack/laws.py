"""Growth laws: da/dN from the stress intensity range ΔK."""

import abc
import dataclasses
import math
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logsumexp
from jax.typing import ArrayLike

from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import safe_log

MAX_SUMMED_CLASSES = 200
LOG_DORMANT = -150.0
"""Stands in for the logarithm of a zero rate, so that integrals and gradients stay finite."""

_LOG_1000 = math.log(1000)


class GrowthLaw(eqx.Module):
    """A subclass declares its parameters and implements `rate`, in operations that broadcast."""

    @abc.abstractmethod
    def rate(self, intensity_range: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        """da/dN in mm per cycle, for ΔK in MPa√mm."""

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        return jnp.maximum(safe_log(self.rate(jnp.exp(log_intensity), stress_ratio)), LOG_DORMANT)

    def log_mean_rate(self, log_unit_intensity: Array, spectrum: LoadSpectrum) -> Array:
        """Over the cycles of a spectrum, where a stress of 1 MPa gives that stress intensity."""
        if spectrum.shares.size > MAX_SUMMED_CLASSES:
            raise InputError(
                f"With this growth law a spectrum may have {MAX_SUMMED_CLASSES} classes, not "
                f"{spectrum.shares.size:,}. Group its stress ranges into bins."
            )
        ranges, shares, ratios = spectrum.ahead_of(log_unit_intensity.ndim)
        log_rates = self.log_rate(log_unit_intensity + safe_log(ranges), ratios)
        return logsumexp(log_rates + safe_log(shares), axis=0)

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        """ln ΔK at which growth starts with a jump, if it does. Integrals are split there."""
        return None


class Paris(GrowthLaw):
    """da/dN = C ΔK^m (Paris and Erdogan 1963), in mm per cycle for ΔK in MPa√mm.

    Attributes:
        log_c: the natural logarithm of C.
        threshold: there is no growth where ΔK is at or below it.
        walker: Walker's exponent γ. ΔK / (1 - R)^(1 - γ) then replaces ΔK, against the threshold
            too, and the constants are those for R = 0.
    """

    log_c: Any
    m: Any
    threshold: ArrayLike | None = eqx.field(default=None, kw_only=True)
    walker: ArrayLike | None = eqx.field(default=None, kw_only=True)

    def __check_init__(self) -> None:
        require_positive("m", self.m)

    def from_metres(self) -> Self:
        """The law in mm and MPa√mm, if its constants were given in m and MPa√m."""
        return self._rescaled(_LOG_1000)

    def to_metres(self) -> Self:
        """The constants in m per cycle and MPa√m, for comparing with a handbook."""
        return self._rescaled(-_LOG_1000)

    def _rescaled(self, log_ratio: float) -> Self:
        root = math.exp(log_ratio / 2)
        return dataclasses.replace(
            self,
            log_c=self.log_c + (1 - self.m / 2) * log_ratio,
            threshold=None if self.threshold is None else self.threshold * root,
        )

    def rate(self, intensity_range: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        log_rate = self.log_rate(safe_log(intensity_range), stress_ratio)
        return jnp.where(log_rate <= LOG_DORMANT, 0.0, jnp.exp(log_rate))

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        effective = log_intensity + self.log_walker_factor(stress_ratio)
        growing = self.log_rate_above_threshold(effective)
        if self.threshold is None:
            return growing
        excess = effective - safe_log(self.threshold)
        # The slope changes no result, but tells a search which way the threshold lies.
        return jnp.where(excess <= 0, LOG_DORMANT + 10 * excess, growing)

    def log_rate_above_threshold(self, log_effective: Array) -> Array:
        return self.log_c + self.m * log_effective

    def log_mean_rate(self, log_unit_intensity: Array, spectrum: LoadSpectrum) -> Array:
        if self.threshold is not None or type(self) is not Paris:
            return super().log_mean_rate(log_unit_intensity, spectrum)
        # A pure power needs the sum over the classes once, and not at every size.
        ranges, shares, ratios = spectrum.ahead_of(jnp.ndim(self.m * self.log_walker_factor(0.0)))
        powers = self.m * (safe_log(ranges) + self.log_walker_factor(ratios))
        return self.log_c + self.m * log_unit_intensity + logsumexp(powers + safe_log(shares), 0)

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        if self.threshold is None:
            return None
        return safe_log(self.threshold) - self.log_walker_factor(stress_ratio)

    def log_walker_factor(self, stress_ratio: Any) -> Any:
        return 0.0 if self.walker is None else (self.walker - 1) * jnp.log1p(-stress_ratio)


class LawFunction(GrowthLaw):
    """A plain function of ΔK and the stress ratio."""

    function: Callable[[ArrayLike, ArrayLike], Array] = eqx.field(static=True)

    def rate(self, intensity_range: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        return self.function(intensity_range, stress_ratio)
