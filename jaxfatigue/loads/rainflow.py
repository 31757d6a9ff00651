"""Rainflow counting (ASTM E1049): exact, without classes, and in pieces of any length."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced, on_all_cores
from jaxfatigue.errors import InputError, require_choice, require_positive
from jaxfatigue.loads.cycles import Cycles
from jaxfatigue.loads.pairing import pair_up, pair_up_traced
from jaxfatigue.messages import option

Residue = Literal["half", "repeat"]
Gaps = Literal["refuse", "join"]

BLOCK = 2**19  # samples that one core counts at a time


def rainflow(
    signal: ArrayLike, *, residue: Residue = "half", gate: float = 0.0, gaps: Gaps = "refuse"
) -> Cycles:
    """The cycles of a signal. Its first and last samples count as reversals.

    Under `jit`, `vmap` or `grad` there is one entry per sample, and the spare ones have a count
    of 0. A gap then makes every range NaN.

    Args:
        residue: what never closes counts as "half" cycles, or as the whole cycles that it would
            give if the history were to "repeat".
        gate: cycles with a smaller range are left out.
        gaps: "refuse" samples that are NaN, infinite or masked, or "join" their neighbours.
    """
    require_choice("gaps", gaps, "refuse", "join")
    if is_traced((signal, gate)):
        return _traced(jnp.asarray(signal, float), residue, gate, gaps)
    return RainflowCount.of(signal, gaps=gaps).cycles(residue=residue, gate=gate)


class Points(NamedTuple):
    """Samples, with whatever names each of them along the last axis of `labels`."""

    values: np.ndarray
    labels: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> Self:
        return cls(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))

    def at(self, places: np.ndarray) -> Self:
        return type(self)(self.values.take(places), self.labels.take(places, axis=-1))

    def close(self) -> tuple[Cycles, Self]:
        """The closed cycles, and the residue."""
        starts, ends, residue = pair_up(self.values)
        return self._cycles(starts, ends, 1.0), self.at(residue)

    def count_residue(self, residue: Residue) -> Cycles:
        require_choice("residue", residue, "half", "repeat")
        places = np.arange(self.values.size)
        if residue == "half" or places.size < 2:
            return self._cycles(places[:-1], places[1:], 0.5)
        # From its highest point round to it again, all closes but the largest cycle.
        around = self.at((np.append(places, 0) + self.values.argmax()) % places.size)
        closed, largest = around.close()
        return Cycles.joined([closed, largest._cycles(places[:1], places[1:2], 1.0)])

    def _cycles(self, starts: np.ndarray, ends: np.ndarray, count: float) -> Cycles:
        (first, start), (second, end) = self.at(starts), self.at(ends)
        return Cycles.between(first, second, np.broadcast_to(count, first.shape), start, end)


@dataclasses.dataclass(frozen=True)
class RainflowCount:
    """The count of one piece of a signal. `earlier + later` is the count of the two in a row.

    The sum has the ranges, means and counts of one pass over the whole. Where extremes are
    equal, it may name another of them in its indices.
    """

    samples: int
    missing: int
    _closed: tuple[tuple[Cycles, int], ...] = dataclasses.field(repr=False)  # with their offsets
    _open: Points = dataclasses.field(repr=False)

    @classmethod
    def of(cls, signal: ArrayLike, *, gaps: Gaps = "refuse") -> Self:
        samples = _as_samples(signal)

        def count_block(number: int) -> tuple[tuple[Cycles, int], Points, int]:
            first = number * BLOCK
            values = np.ma.filled(samples[first : first + BLOCK].astype(float, copy=False), np.nan)
            if (finite := np.isfinite(values)).all():
                starts, ends, left = pair_up(values)
            elif gaps == "join":
                places = np.flatnonzero(finite)
                starts, ends, left = map(places.take, pair_up(values.take(places)))
            else:
                raise InputError(
                    f"The signal has no number at index {first + finite.argmin():,}. To count "
                    f"across such gaps, give {option('gaps', 'join')}."
                )
            ones = np.broadcast_to(1.0, starts.shape)
            cycles = Cycles.between(
                values.take(starts), values.take(ends), ones, starts + first, ends + first
            )
            return (
                (cycles, 0),
                Points(values.take(left), left + first),
                finite.size - int(np.count_nonzero(finite)),
            )

        blocks = on_all_cores(count_block, max(-(-samples.size // BLOCK), 1))
        closed, residues, missing = zip(*blocks, strict=True)
        across, residue = Points.joined(residues).close()
        return cls(samples.size, sum(missing), (*closed, (across, 0)), residue)

    def __add__(self, later: "RainflowCount") -> "RainflowCount":
        following = later._open._replace(labels=later._open.labels + self.samples)
        across, residue = Points.joined([self._open, following]).close()
        moved = ((cycles, offset + self.samples) for cycles, offset in later._closed)
        closed = (*self._closed, *moved, (across, 0))
        return RainflowCount(
            self.samples + later.samples, self.missing + later.missing, closed, residue
        )

    def cycles(self, *, residue: Residue = "half", gate: float = 0.0) -> Cycles:
        """As `rainflow` gives them."""
        require_positive("gate", gate, or_zero=True)
        parts = [shifted(cycles, offset) for cycles, offset in self._closed]
        parts.append(self._open.count_residue(residue))
        return Cycles.joined(
            [part.select(part.ranges >= gate) for part in parts] if gate else parts
        )


def shifted(cycles: Cycles, offset: int) -> Cycles:
    if not offset:
        return cycles
    return dataclasses.replace(cycles, starts=cycles.starts + offset, ends=cycles.ends + offset)


def _as_samples(signal: Any) -> np.ndarray:
    samples = np.asanyarray(signal)
    if samples.dtype.kind == "O":
        samples = samples.astype(float)
    if samples.ndim != 1 or samples.dtype.kind not in "fiub":
        raise InputError("A signal is one list of real numbers. Count each channel by itself.")
    return samples


def _traced(signal: jax.Array, residue: Residue, gate: float, gaps: Gaps) -> Cycles:
    require_choice("residue", residue, "half", "repeat")
    if signal.ndim != 1 or not signal.size:
        raise InputError("A signal is one list of real numbers. Use vmap for several.")
    finite, index = jnp.isfinite(signal), jnp.arange(signal.size)
    if gaps == "join":  # each gap repeats a neighbour
        index = jnp.maximum(jax.lax.cummax(jnp.where(finite, index, 0)), finite.argmax())
    fixed = jax.lax.stop_gradient(signal)
    if residue == "repeat":
        index = index[(jnp.arange(signal.size + 1) + fixed[index].argmax()) % signal.size]
    starts, ends, counts = pair_up_traced(fixed[index])
    cycles = Cycles(None, None, counts, index[starts], index[ends]).of(signal)
    broken = ~finite[index].all()
    return dataclasses.replace(
        cycles,
        ranges=jnp.where(broken, jnp.nan, cycles.ranges),
        counts=jnp.where(broken, 1.0, jnp.where(cycles.ranges < gate, 0.0, counts)),
    )
