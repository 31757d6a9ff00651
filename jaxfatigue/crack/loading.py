"""The cycles that drive a crack."""

import abc
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError, is_plain, require_positive

MAX_CLASSES = 1_000_000
LEAST_SHAPE = 0.4


class Spectrum(eqx.Module):
    """Cycles of many ranges, with their own stress ratios."""

    @abc.abstractmethod
    def peak_stress(self) -> Array:
        """The greatest stress, against which a toughness is checked."""


class LoadSpectrum(Spectrum):
    """Classes of cycles, evenly mixed and without interaction. Lives count cycles, not blocks.

    Args:
        stress_ranges: of each class, in MPa.
        counts: its cycles in a block, or any numbers in proportion to them.
        stress_ratios: its minimum stress over its maximum, or one ratio for all.
    """

    stress_ranges: Array
    shares: Array
    stress_ratios: Array

    def __init__(
        self, stress_ranges: ArrayLike, counts: ArrayLike, stress_ratios: ArrayLike = 0.0
    ) -> None:
        columns = (stress_ranges, counts, stress_ratios)
        xp = jnp if is_traced(columns) else np
        try:
            ranges, counts, ratios = xp.broadcast_arrays(*(xp.asarray(c, float) for c in columns))
        except (TypeError, ValueError):
            raise InputError("A spectrum needs one count for each stress range.") from None
        if ranges.ndim != 1 or not 0 < ranges.size <= MAX_CLASSES:
            raise InputError(f"A spectrum is a list of 1 to {MAX_CLASSES:,} classes.")
        if xp is np:
            if not np.all(np.isfinite(ranges + counts) & (ranges >= 0) & (counts >= 0)):
                raise InputError("A spectrum's stress ranges and counts must be numbers from 0 up.")
            if not np.any(ranges * counts):
                raise InputError("The spectrum has no cycle with a stress range above 0.")
            if not np.all(np.isfinite(ratios) & (ratios < 1)):
                raise InputError("A spectrum's stress ratios must be numbers below 1.")
        self.stress_ranges, self.shares, self.stress_ratios = ranges, counts / counts.sum(), ratios

    def peak_stress(self) -> Array:
        peaks = self.stress_ranges / (1 - self.stress_ratios)
        return jnp.where(self.shares > 0, peaks, 0.0).max()

    def ahead_of(self, ndim: int) -> tuple[Array, ...]:
        """Ranges, shares and ratios, with the classes on an axis before `ndim` others."""
        columns = (self.stress_ranges, self.shares, self.stress_ratios)
        return tuple(jnp.reshape(column, (-1,) + (1,) * ndim) for column in columns)


class WeibullSpectrum(Spectrum):
    """Stress ranges that exceed s in a share exp(-(s / scale)^shape) of the cycles, evenly mixed.

    Args:
        shape: Near 1 for waves, and 2 for Rayleigh ranges.
        scale: In MPa. If the range s is exceeded once in n cycles, it is s / (ln n)^(1 / shape).
        stress_ratio: Of every cycle.
        largest_range: In MPa. The ranges are cut off there, and a toughness is checked against the
            peak of that cycle. Without it the ranges have no end, and a toughness is refused.
    """

    shape: Any
    scale: Any
    stress_ratio: Any = 0.0
    largest_range: Any = eqx.field(default=None, kw_only=True)

    def __check_init__(self) -> None:
        for name in ("shape", "scale", "largest_range"):
            require_positive(name, getattr(self, name))
        if is_plain(self.shape) and np.any(self.shape < LEAST_SHAPE):
            raise InputError(f"The shape of Weibull stress ranges must be {LEAST_SHAPE} or more.")
        if is_plain(self.stress_ratio) and not np.all(self.stress_ratio < 1):
            raise InputError("A spectrum's stress ratio must be below 1.")
        both = is_plain(self.largest_range) and is_plain(self.scale)
        if both and np.any(self.largest_range <= self.scale):
            raise InputError("largest_range must lie above the scale of the stress ranges.")

    def peak_stress(self) -> Array:
        largest = jnp.inf if self.largest_range is None else self.largest_range
        return jnp.asarray(largest / (1 - self.stress_ratio))

    def log_cut(self) -> Array | None:
        """ln (range / scale)^shape of the largest range."""
        if self.largest_range is None:
            return None
        return self.shape * jnp.log(self.largest_range / self.scale)

    def log_share_kept(self) -> ArrayLike:
        cut = self.log_cut()
        return 0.0 if cut is None else jnp.log(-jnp.expm1(-jnp.exp(jnp.minimum(cut, 5.0))))
