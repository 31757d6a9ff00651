"""Growth laws whose constants are in metres or inches, as handbooks give them."""

import math
from typing import NamedTuple

import equinox as eqx
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.crack.laws import GrowthLaw
from jaxfatigue.crack.loading import LoadSpectrum, WeibullSpectrum
from jaxfatigue.crack.weibull import MeanRate
from jaxfatigue.errors import require_choice


class Units(NamedTuple):
    length: float  # in mm
    intensity: float  # in MPa√mm
    intensity_name: str


UNITS = {
    "mm": Units(1.0, 1.0, "MPa√mm"),
    "m": Units(1000.0, math.sqrt(1000), "MPa√m"),
    "in": Units(25.4, 6.894757293168 * math.sqrt(25.4), "ksi√in"),
}


class ConvertedLaw(GrowthLaw):
    """A law with constants in other units. It takes MPa√mm and gives mm per cycle, like any other.

    Args:
        law: Such as `Nasgro`. Its constants stay as given, so they may be distributions.
        constants_in: "m" for m per cycle and MPa√m, or "in" for inches per cycle and ksi√in.
            Crack sizes are in mm even so.
    """

    law: GrowthLaw
    constants_in: str = eqx.field(static=True)

    def __check_init__(self) -> None:
        require_choice("constants_in", self.constants_in, *UNITS)

    @property
    def fractures(self) -> bool:
        return self.law.fractures

    @property
    def panels(self) -> int:  # type: ignore[override]
        return self.law.panels

    @property
    def _log_length(self) -> float:
        return math.log(UNITS[self.constants_in].length)

    @property
    def _log_intensity(self) -> float:
        return math.log(UNITS[self.constants_in].intensity)

    def rate(self, intensity_range: ArrayLike, stress_ratio: ArrayLike = 0.0) -> Array:
        length, intensity, _ = UNITS[self.constants_in]
        return length * self.law.rate(intensity_range / intensity, stress_ratio)

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        own = log_intensity - self._log_intensity
        return self.law.log_rate(own, stress_ratio) + self._log_length

    def log_mean_rate(self, log_unit_intensity: Array, spectrum: LoadSpectrum) -> Array:
        own = log_unit_intensity - self._log_intensity
        return self.law.log_mean_rate(own, spectrum) + self._log_length

    def under_weibull(self, spectrum: WeibullSpectrum) -> MeanRate:
        own = self.law.under_weibull(spectrum)
        return lambda log_unit: own(log_unit - self._log_intensity) + self._log_length

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        onset = self.law.log_onset(stress_ratio)
        return None if onset is None else onset + self._log_intensity

    def at_size(self, log_size: Array) -> "ConvertedLaw":
        law = self.law.at_size(log_size)
        return self if law is self.law else ConvertedLaw(law, self.constants_in)
