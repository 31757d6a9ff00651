"""The cycles of a stationary Gaussian stress, from its power spectral density."""

from typing import Literal, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError, require_choice, require_positive
from jaxfatigue.loads.cycles import Cycles

# The trapezium rule in ln z is exact to rounding for a power law, and fine enough for a cut-off.
_STEP = 0.005
_EXPONENTIAL = np.exp(np.arange(-8.0, 4.8, _STEP))
_RAYLEIGH = np.exp(np.arange(-6.0, 2.6, _STEP))


class PowerSpectrum(eqx.Module):
    """A one-sided spectral density of stress, in MPa²/Hz, at rising frequencies in Hz."""

    frequencies: Array
    density: Array

    def __init__(self, frequencies: ArrayLike, density: ArrayLike) -> None:
        xp = jnp if is_traced((frequencies, density)) else np
        self.frequencies, self.density = xp.asarray(frequencies, float), xp.asarray(density, float)
        if self.frequencies.ndim != 1 or self.frequencies.shape != self.density.shape:
            raise InputError("A power spectrum needs one density for each frequency.")
        if xp is np:
            rising = self.frequencies.size > 1 and np.all(np.diff(self.frequencies) > 0)
            if not (rising and self.frequencies[0] >= 0 and np.isfinite(self.frequencies[-1])):
                raise InputError("The frequencies must rise from 0 or more. Give one side only.")
            if not np.all(np.isfinite(self.density) & (self.density >= 0)):
                raise InputError("The spectral density must be numbers from 0 up.")

    @classmethod
    def of(cls, signal: ArrayLike, sample_rate: float, *, segment: int = 4096) -> Self:
        """Welch's estimate, from half-overlapping segments of that many samples."""
        from scipy.signal import welch

        require_positive("sample_rate", sample_rate)
        samples = np.asarray(signal, float)
        return cls(
            *welch(
                samples - samples.mean(),
                sample_rate,
                nperseg=min(segment, samples.size),
                detrend=False,
            )
        )

    def moment(self, order: int) -> Array:
        """∫ f^order density df, by the trapezium rule. Order 0 is the variance."""
        return jnp.trapezoid(self.frequencies**order * self.density, self.frequencies)

    def cycles(self, method: Literal["dirlik", "narrow-band"] = "dirlik") -> Cycles:
        """The expected cycles of one second, on a fine grid of ranges, with a mean of zero.

        "narrow-band" has a Rayleigh amplitude for each upward zero crossing, and overstates the
        damage of a wide band. "dirlik" is the fit to rainflow counts of Dirlik (1985).
        """
        require_choice("method", method, "dirlik", "narrow-band")
        silent = self.moment(2) == 0
        m0, m1, m2, m4 = (jnp.where(silent, 1.0, self.moment(order)) for order in (0, 1, 2, 4))
        rayleigh = _STEP * _RAYLEIGH**2 * np.exp(-(_RAYLEIGH**2) / 2)
        if method == "narrow-band":
            amplitudes, counts = jnp.asarray(_RAYLEIGH), jnp.sqrt(m2 / m0) * rayleigh
        else:
            d1, d2, q, r = _dirlik(m2 / jnp.sqrt(m0 * m4), m1 / m0 * jnp.sqrt(m2 / m4))
            exponential = _STEP * _EXPONENTIAL * np.exp(-_EXPONENTIAL)
            amplitudes = jnp.concatenate([q * _EXPONENTIAL, jnp.abs(r) * _RAYLEIGH, _RAYLEIGH])
            shares = jnp.concatenate([d1 * exponential, d2 * rayleigh, (1 - d1 - d2) * rayleigh])
            counts = jnp.sqrt(m4 / m2) * shares
        ranges = jnp.where(silent, 0.0, 2 * jnp.sqrt(m0) * amplitudes)
        return Cycles(ranges, jnp.zeros_like(ranges), jnp.where(silent, 0.0, counts))


def _dirlik(irregularity: Array, mean_frequency: Array) -> tuple[Array, ...]:
    """The weights D1 and D2, and the scales Q and R. At a single frequency they are 0 / 0."""
    single = irregularity > 1 - 1e-7
    gamma, x = jnp.where(single, 0.5, irregularity), jnp.where(single, 0.3, mean_frequency)
    d1 = jnp.maximum(2 * (x - gamma**2) / (1 + gamma**2), 0.0)
    rest = 1 - gamma - d1 + d1**2
    r = (gamma - x - d1**2) / rest
    # Dirlik's Q = 1.25 (γ - D3 - D2 R) / D1 reduces to 1.25 D1.
    return jnp.where(single, 0.0, d1), jnp.where(single, 0.0, rest / (1 - r)), 1.25 * d1, r
