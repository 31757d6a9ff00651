"""How cracks in one material grow and differ, as `learn_population` finds it.

    ln da/dN = ln C + m ln ΔK + departure(ΔK) + noise(a)

All cracks share the departure from Paris' law. Each has its own ln C and m, and its own noise.
"""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.crack.laws import Paris
from jaxfatigue.numerics import on_even_grid
from jaxfatigue.updating.priors import GrowthPrior

SEGMENTS = 48
"""The departure is straight within each of so many even steps in ln ΔK."""


class DepartingParis(Paris):
    """Paris' law times a factor, which is constant outside the tested range of ΔK."""

    log_tested: Any = eqx.field(kw_only=True)
    departure: Any = eqx.field(kw_only=True)

    def log_rate_above_threshold(self, log_effective: Array) -> Array:
        least, greatest = self.log_tested
        departure = on_even_grid(log_effective, least, greatest, self.departure)
        return super().log_rate_above_threshold(log_effective) + departure


class Scatter(GrowthPrior):
    """Between cracks: of ln da/dN at the `pivot` in ln ΔK, and of m.

    Both follow Student's law, since their spread is only known from a number of specimens.
    """

    dimensions: ClassVar[int] = 2

    mean: DepartingParis
    pivot: Any
    factor: Any  # Cholesky's, of the covariance of the two
    freedom: Any

    def parameters(self, standard: Array) -> dict[str, Array]:
        level, tilt = (self.factor * _student(standard, self.freedom)).sum(axis=1)
        return {"log_c": self.mean.log_c + level - tilt * self.pivot, "m": self.mean.m + tilt}

    def law(self, **parameters: Array) -> DepartingParis:
        return dataclasses.replace(self.mean, **parameters)


class Noise(NamedTuple):
    """Along a crack, in ln da/dN: an exponentially correlated part, and a white one.

    Attributes:
        std: of the first, whose correlation falls to 1/e over `length` mm.
        white: the second's standard deviation, averaged over 1 mm.
    """

    std: Any
    length: Any
    white: Any

    def covariance(self, xp: Any, edges: Any) -> Any:
        """Between its averages over the stretches from each of the rising `edges` to the next."""
        gap = xp.abs(edges[:, None] - edges) / self.length
        twice_integrated = (self.std * self.length) ** 2 * (gap + xp.expm1(-gap))
        widths = xp.diff(edges)
        correlated = -xp.diff(xp.diff(twice_integrated, axis=0), axis=1) / widths / widths[:, None]
        return correlated + xp.diag(self.white**2 / widths)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Population:
    """What tests say of a material. It takes the place of a prior in `CrackModel`.

    Attributes:
        law: the growth of the median crack.
        rate_std: the standard deviation between cracks of ln da/dN, in the middle of a test.
        m_std: that of the exponent.
        noise: `std`, `length` and `white` of the noise along each crack.
        measurement_error: the standard deviation of the tests' readings, in mm.
        intensity_range: the least and greatest ΔK that at least three specimens reached.
    """

    specimens: int
    law: DepartingParis
    rate_std: float
    m_std: float
    noise: Noise
    measurement_error: float
    intensity_range: tuple[float, float]
    stress_ratio: float
    warnings: tuple[str, ...]
    scatter: Scatter = dataclasses.field(repr=False)
    covariance: np.ndarray = dataclasses.field(repr=False)  # of the coefficients of `basis`
    rates: tuple[np.ndarray, np.ndarray] = dataclasses.field(repr=False)  # ΔK, da/dN as tested

    def uncertainty(self, log_intensities: np.ndarray) -> np.ndarray:
        """The covariance of the median ln da/dN, which more tests would shrink."""
        rows = basis(log_intensities, self.law.log_tested)
        return rows @ self.covariance @ rows.T


def basis(log_intensities: np.ndarray, log_tested: Any) -> np.ndarray:
    """On a new last axis: 1, ln ΔK past the least tested, and a ramp for each segment."""
    past = log_intensities[..., None] - log_tested[0]
    ramps = np.clip(past * SEGMENTS / np.ptp(log_tested) - np.arange(SEGMENTS), 0, 1)
    return np.concatenate([np.ones_like(past), past, ramps], axis=-1)


def _student(standard: Array, freedom: Array) -> Array:
    """Student's t at the same probability, by Wallace's (1959) approximation."""
    stretch = (8 * freedom + 3) / (8 * freedom + 1)
    exponent = jnp.minimum((stretch * standard) ** 2 / freedom, 30.0) + 1e-12
    return stretch * standard * jnp.sqrt(jnp.expm1(exponent) / exponent)
