"""Growth laws: da/dN from the stress intensity range ΔK."""

import abc
import dataclasses
import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp
from jax.typing import ArrayLike

from jaxfatigue.crack.loading import LoadSpectrum, WeibullSpectrum
from jaxfatigue.crack.weibull import (
    MeanRate,
    mean_by_quadrature,
    mean_of_powers,
    mean_of_two_stages,
)
from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.numerics import safe_log

MAX_SUMMED_CLASSES = 200
LOG_DORMANT = -150.0
"""Stands in for the logarithm of a zero rate, so that integrals and gradients stay finite."""

_LOG_1000 = math.log(1000)


class GrowthLaw(eqx.Module):
    """A subclass declares its parameters and implements `rate`, in operations that broadcast."""

    weibull_nodes: ClassVar[int] = 128
    """For the mean over Weibull ranges. A law without corners needs fewer."""

    panels: ClassVar[int] = 1
    """Into which the integral of life is split. A law with corners needs more."""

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

    def under_weibull(self, spectrum: WeibullSpectrum) -> MeanRate:
        """The same for Weibull ranges, as a function of its first argument."""
        ratio = spectrum.stress_ratio
        return mean_by_quadrature(
            spectrum,
            lambda log_intensity: self.log_rate(log_intensity, ratio),
            self.log_onset(ratio),
            self.weibull_nodes,
        )

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        """ln ΔK at which growth starts abruptly, if it does. Integrals are split there."""
        return None

    def at_size(self, log_size: Array) -> "GrowthLaw":
        """The law for a crack of that ln a, if it depends on the size."""
        return self

    @property
    def fractures(self) -> bool:
        """Whether the rate is infinite from some ΔK on."""
        return False


class LogarithmicLaw(GrowthLaw):
    """A subclass implements `log_rate` in place of `rate`."""

    def rate(self, intensity_range: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        log_rate = self.log_rate(safe_log(intensity_range), stress_ratio)
        return jnp.where(log_rate <= LOG_DORMANT, 0.0, jnp.exp(log_rate))


def above_threshold(log_rate: Array, log_intensity: Array, log_threshold: Array | None) -> Array:
    """`log_rate` where ΔK is above the threshold, and else that of a dormant crack."""
    if log_threshold is None:
        return log_rate
    excess = log_intensity - log_threshold
    # The slope changes no result, but tells a search which way the threshold lies.
    return jnp.where(excess <= 0, LOG_DORMANT + 10 * excess, log_rate)


class Paris(LogarithmicLaw):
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

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        effective = log_intensity + self.log_walker_factor(stress_ratio)
        growing = self.log_rate_above_threshold(effective)
        log_threshold = None if self.threshold is None else safe_log(self.threshold)
        return above_threshold(growing, effective, log_threshold)

    def log_rate_above_threshold(self, log_effective: Array) -> Array:
        return self.log_c + self.m * log_effective

    def log_mean_rate(self, log_unit_intensity: Array, spectrum: LoadSpectrum) -> Array:
        if self.threshold is not None or type(self) is not Paris:
            return super().log_mean_rate(log_unit_intensity, spectrum)
        # A pure power needs the sum over the classes once, and not at every size.
        ranges, shares, ratios = spectrum.ahead_of(jnp.ndim(self.m * self.log_walker_factor(0.0)))
        powers = self.m * (safe_log(ranges) + self.log_walker_factor(ratios))
        return self.log_c + self.m * log_unit_intensity + logsumexp(powers + safe_log(shares), 0)

    def under_weibull(self, spectrum: WeibullSpectrum) -> MeanRate:
        if type(self) is not Paris:
            return super().under_weibull(spectrum)
        ratio = spectrum.stress_ratio
        stage = (self.log_c + self.m * self.log_walker_factor(ratio), self.m)
        return mean_of_powers(spectrum, [stage], [self.log_onset(ratio)])

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        if self.threshold is None:
            return None
        return safe_log(self.threshold) - self.log_walker_factor(stress_ratio)

    def log_walker_factor(self, stress_ratio: Any) -> Any:
        return 0.0 if self.walker is None else (self.walker - 1) * jnp.log1p(-stress_ratio)


class TwoStage(LogarithmicLaw):
    """The smaller of C1 ΔK^m1 and C2 ΔK^m2, as in BS 7910. The stress ratio plays no part.

    Attributes:
        log_c1: ln C of the first stage, whose exponent `m1` is the greater. Likewise `log_c2`.
        threshold: there is no growth where ΔK is at or below it.
    """

    log_c1: Any
    m1: Any
    log_c2: Any
    m2: Any
    threshold: Any = eqx.field(default=None, kw_only=True)

    panels: ClassVar[int] = 16

    def __check_init__(self) -> None:
        require_positive("m2", self.m2)
        require_positive("threshold", self.threshold, or_zero=True)
        if is_plain(self.m1) and is_plain(self.m2) and not np.all(self.m1 > self.m2):
            raise InputError("The first stage is the steep one at low ΔK, so m1 must be above m2.")

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        first, second = self.log_c1 + self.m1 * log_intensity, self.log_c2 + self.m2 * log_intensity
        return above_threshold(jnp.minimum(first, second), log_intensity, self.log_onset(0.0))

    def under_weibull(self, spectrum: WeibullSpectrum) -> MeanRate:
        # Random exponents may cross, and then the stages change places.
        m1, m2 = jnp.maximum(self.m1, self.m2), jnp.minimum(self.m1, self.m2)
        log_c1 = jnp.where(self.m1 < self.m2, self.log_c2, self.log_c1)
        log_c2 = self.log_c1 + self.log_c2 - log_c1
        knee, onset = (log_c2 - log_c1) / jnp.maximum(m1 - m2, 1e-6), self.log_onset(0.0)
        if onset is None and spectrum.largest_range is None and not jnp.ndim(m1 / spectrum.shape):
            return mean_of_two_stages(spectrum, knee, log_c2 + m2 * knee, m1, m2)
        starts = [onset, knee if onset is None else jnp.maximum(knee, onset)]
        return mean_of_powers(spectrum, [(log_c1, m1), (log_c2, m2)], starts)

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        return None if self.threshold is None else safe_log(self.threshold)


class LawFunction(GrowthLaw):
    """A plain function of ΔK and the stress ratio."""

    function: Callable[[ArrayLike, ArrayLike], Array] = eqx.field(static=True)

    def rate(self, intensity_range: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        return self.function(intensity_range, stress_ratio)
