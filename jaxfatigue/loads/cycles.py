"""Counted cycles."""

from collections.abc import Sequence
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced, on_all_cores
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import safe_log

_WORTH_ALL_CORES = 200_000  # cycles to copy


class Cycles(eqx.Module):
    """Stress cycles, in no particular order. A half cycle has a count of 0.5.

    `starts` and `ends` are the indices of the two extremes in the signal, if there was one.
    """

    ranges: Any
    means: Any
    counts: Any
    starts: Any = None
    ends: Any = None

    @classmethod
    def between(cls, first: Any, second: Any, counts: Any, starts: Any, ends: Any) -> Self:
        """From the values at the two extremes."""
        return cls(abs(second - first), (first + second) * 0.5, counts, starts, ends)

    @classmethod
    def joined(cls, parts: Sequence["Cycles"]) -> Self:
        names = ("ranges", "means", "counts", "starts", "ends")

        def column(i: int) -> np.ndarray:
            return np.concatenate([getattr(part, names[i]) for part in parts], -1)

        if sum(part.ranges.size for part in parts) < _WORTH_ALL_CORES:
            return cls(*map(column, range(len(names))))
        return cls(*on_all_cores(column, len(names)))

    @property
    def total(self) -> Any:
        return self.counts.sum()

    def of(self, signal: ArrayLike) -> Self:
        """The same cycles gathered from `signal`, which makes them differentiable in it."""
        if self.starts is None:
            raise InputError("These cycles were not counted from a signal.")
        signal = jnp.asarray(signal, float)
        if not is_traced(self.ends):  # JAX would read the last sample in place of any beyond it
            last = max(np.max(self.starts, initial=-1), np.max(self.ends, initial=-1))
            if not signal.ndim or last >= len(signal):
                raise InputError("Give the signal that these cycles were counted from.")
        extremes = signal[self.starts], signal[self.ends]
        return self.between(*extremes, self.counts, self.starts, self.ends)

    def select(self, index: ArrayLike) -> Self:
        """By a mask or by positions. `select(np.argsort(cycles.ends))` puts them in order."""
        columns = (self.ranges, self.means, self.counts, self.starts, self.ends)
        return type(self)(*(None if column is None else column[index] for column in columns))

    def equivalent_range(self, slope: ArrayLike, cycles: ArrayLike | None = None) -> Array:
        """(Σ count range^slope / cycles)^(1 / slope). By default, `cycles` is the total count."""
        require_positive("slope", slope)
        require_positive("cycles", cycles)
        ranges = jnp.where(self.counts > 0, self.ranges, 0.0)
        largest = jnp.max(ranges, initial=0.0)  # scaled by it, no power can overflow
        slope = jnp.asarray(slope, float)
        powers = self.counts * jnp.exp(slope[..., None] * (safe_log(ranges) - safe_log(largest)))
        number = self.total if cycles is None else jnp.asarray(cycles, float)
        return largest * jnp.exp((safe_log(powers.sum(-1)) - safe_log(number)) / slope)

    def blocks(self, classes: int | ArrayLike = 16, *, slope: float | None = None) -> Self:
        """A block spectrum, largest range first, without its empty classes.

        `classes` is a number of equal classes, or their edges. A block takes the upper edge of
        its class, which is safe, or with a `slope`, the range that does the same damage.
        """
        ranges, means, counts = map(np.asarray, (self.ranges, self.means, self.counts))
        largest, edges = ranges.max(initial=0.0), np.asarray(classes)
        if edges.ndim == 0:
            require_positive("classes", int(edges))
            edges = np.linspace(0.0, largest, int(edges) + 1)
        elif not edges.size or np.any(np.diff(edges) <= 0) or edges[-1] < largest:
            raise InputError(f"The edges must rise, at least to the largest range, {largest:g}.")
        member = np.maximum(np.searchsorted(edges, ranges), 1)
        totals = np.bincount(member, counts)
        used = np.flatnonzero(totals)[::-1]

        def average(values: np.ndarray) -> np.ndarray:
            return np.bincount(member, counts * values)[used] / totals[used]

        levels = edges[used].astype(float)
        if slope is not None and largest > 0:
            levels *= average((ranges / edges[member]) ** slope) ** (1 / slope)
        return type(self)(levels, average(means), totals[used])
