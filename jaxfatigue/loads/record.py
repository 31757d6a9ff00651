"""A load in the order that it came, as the valley and the peak of each cycle."""

from collections.abc import Iterable, Iterator
from typing import Any, Self

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError


class LoadRecord(eqx.Module):
    """A cycle unloads to its valley, then loads to its peak. Cycles lie along the last axis.

    `valleys` may be one number for all.
    """

    peaks: Any
    valleys: Any

    def __init__(self, peaks: ArrayLike, valleys: ArrayLike = 0.0) -> None:
        self.peaks, self.valleys = (
            one if is_traced(one) and hasattr(one, "shape") else np.asarray(one, float)
            for one in (peaks, valleys)
        )
        if not self.peaks.ndim or self.valleys.shape[-1:] not in ((), self.peaks.shape[-1:]):
            raise InputError("Give a list of peaks, with one valley for all or one before each.")
        for name, values in (("peak", self.peaks), ("valley", self.valleys)):
            if isinstance(values, np.ndarray) and not (finite := np.isfinite(values)).all():
                cycle = finite.argmin() % (finite.shape or (1,))[-1] + 1
                raise InputError(f"The {name} of cycle {cycle:,} is not a number.")

    def __len__(self) -> int:
        return self.peaks.shape[-1]

    def in_tension(self) -> tuple[Any, Any]:
        """The peaks, and the rise to each, with compression cut off."""
        xp = self.peaks.__array_namespace__()
        peaks = xp.maximum(self.peaks, 0.0)
        previous = xp.concatenate([xp.zeros_like(peaks[..., :1]), peaks[..., :-1]], axis=-1)
        return peaks, peaks - xp.minimum(xp.maximum(self.valleys, 0.0), xp.minimum(peaks, previous))

    @classmethod
    def of(cls, signal: ArrayLike) -> Self:
        """The cycles of a sampled signal. The load is 0 before its first sample."""
        return cls.joined(cls.in_pieces([signal]))

    @classmethod
    def joined(cls, records: Iterable["LoadRecord"]) -> Self:
        pairs = [np.broadcast_arrays(one.peaks, one.valleys) for one in records]
        return cls(*(np.concatenate(column, axis=-1) for column in zip(*pairs, strict=True)))

    @classmethod
    def in_pieces(cls, signals: Iterable[ArrayLike]) -> Iterator[Self]:
        """`of` for a signal that comes in pieces, cut anywhere."""
        unfinished, seen = np.zeros(1), 0
        for signal in signals:
            samples = np.ma.filled(np.asanyarray(signal).astype(float), np.nan)
            if samples.ndim != 1:
                raise InputError("A signal is one list of numbers.")
            if not (finite := np.isfinite(samples)).all():
                raise InputError(f"Sample {seen + finite.argmin() + 1:,} is not a number.")
            seen += samples.size
            points = _from_valley(np.concatenate([unfinished, samples]))
            last = (points.size - 1) // 2 * 2  # the last valley, whose peak may yet rise
            yield cls(points[1:last:2], points[:last:2])
            unfinished = points[last:]
        yield cls(unfinished[1:], unfinished[: unfinished.size - 1])


def _from_valley(samples: np.ndarray) -> np.ndarray:
    """The reversals and the last sample, beginning with a valley."""
    points = samples[np.concatenate([[True], np.diff(samples) != 0])]
    if points.size == 1:
        return points
    rises = np.diff(points) > 0
    return points[np.concatenate([rises[:1], rises[1:] != rises[:-1], [True]])]
