"""The cycles that drive a crack."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError

MAX_CLASSES = 1_000_000


class LoadSpectrum(eqx.Module):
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
