"""The running totals of one sensor, which stay small however long its record."""

import collections
import dataclasses
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.times import DAY
from jaxfatigue.loads.cycles import Cycles
from jaxfatigue.loads.rainflow import Points
from jaxfatigue.monitoring.zone import Zone, classify

ZoneKey = tuple[str, str]  # a scenario, and a zone in it

SLOPES = (3, 5)
MAX_RESIDUE = 4_000_000
_INDEX, _TIME = 0, 1  # the labels of a sample


class ByDay(collections.defaultdict[int, float]):
    def __init__(self, *_: object) -> None:
        super().__init__(float)

    def add(self, times: np.ndarray, amounts: np.ndarray) -> None:
        if not times.size:
            return
        first, last = times.min() // DAY, times.max() // DAY
        if first == last:
            self[int(first)] += float(amounts.sum())
            return
        days, place = np.unique(times // DAY, return_inverse=True)
        for day, amount in zip(days.tolist(), np.bincount(place, amounts).tolist(), strict=True):
            self[int(day)] += amount

    def include(self, other: "ByDay", days_later: int) -> None:
        for day, amount in other.items():
            self[day + days_later] += amount


@dataclasses.dataclass
class ZoneTotals:
    damage: ByDay = dataclasses.field(default_factory=ByDay)
    classes: np.ndarray = dataclasses.field(default_factory=lambda: classify(*np.zeros((2, 0))))
    largest: float = 0.0

    def add(
        self,
        zone: Zone,
        stress: np.ndarray,
        counts: np.ndarray,
        times: np.ndarray,
        probability: float,
    ) -> None:
        self.damage.add(times, counts * zone.damages(stress, probability))
        self.classes = self.classes + classify(stress, counts)
        self.largest = float(stress.max(initial=self.largest, where=counts > 0))

    def include(self, other: "ZoneTotals", days_later: int) -> None:
        self.damage.include(other.damage, days_later)
        self.classes = self.classes + other.classes
        self.largest = max(self.largest, other.largest)


@dataclasses.dataclass
class Totals:
    """`samples` are those with a number. `powers` are Σ count range^slope for `SLOPES`."""

    unit: str
    samples: int = 0
    missing: int = 0
    restarts: int = 0
    slower: bool = False  # than the rows of its file
    cycles: float = 0.0
    max_range: float = 0.0
    powers: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(len(SLOPES)))
    seconds: ByDay = dataclasses.field(default_factory=ByDay)  # covered by its samples
    logged: ByDay = dataclasses.field(default_factory=ByDay)  # the same, with its gaps
    moves: ByDay = dataclasses.field(default_factory=ByDay)  # changes of its reading
    zones: dict[ZoneKey, ZoneTotals] = dataclasses.field(default_factory=dict)

    def include(self, other: "Totals", days_later: int) -> None:
        for name in ("samples", "missing", "restarts", "cycles", "powers"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.max_range = max(self.max_range, other.max_range)
        self.slower |= other.slower
        for name in ("seconds", "logged", "moves"):
            getattr(self, name).include(getattr(other, name), days_later)
        for key, zone in other.zones.items():
            self.zones.setdefault(key, ZoneTotals()).include(zone, days_later)


class Stretch(NamedTuple):
    """The residue of a run of samples without a long gap, and the times of its first and last."""

    residue: Points
    start: float
    stop: float

    def moved(self, samples: int, seconds: float) -> "Stretch":
        labels = self.residue.labels + np.array([[samples], [seconds]])
        return Stretch(
            Points(self.residue.values, labels), self.start + seconds, self.stop + seconds
        )


@dataclasses.dataclass
class Tally:
    """Cycles go into `totals` as they close, on the day of their second extreme.

    Only the first and last of the `stretches` stay open, for the files before and after.
    """

    totals: Totals
    zones: Mapping[ZoneKey, tuple[Zone, float]]  # with the MPa for one unit of the sensor
    options: Records
    probability: float
    keep: Callable[[np.ndarray], None] | None = None  # takes rows for the CSV of cycles
    stretches: list[Stretch] = dataclasses.field(default_factory=list)

    def add_samples(self, values: np.ndarray, times: np.ndarray, intervals: np.ndarray) -> None:
        totals, finite = self.totals, np.isfinite(values)
        first = totals.samples + totals.missing
        points = Points(values, np.stack([np.arange(first, first + values.size), times]))
        totals.logged.add(times, intervals)
        if not finite.all():
            places = np.flatnonzero(finite)
            spans = _slower_intervals(places, intervals)
            totals.slower |= spans is not None
            points, intervals = points.at(places), intervals[finite] if spans is None else spans
        times = points.labels[_TIME]
        totals.samples += times.size
        totals.missing += values.size - times.size
        totals.seconds.add(times, intervals)
        totals.moves.add(times[1:], points.values[1:] != points.values[:-1])

        breaks = np.flatnonzero(np.diff(times) > DAY * self.options.max_gap_days) + 1
        for start, stop in zip([0, *breaks], [*breaks, times.size], strict=True):
            if stop > start:
                run = Points(points.values[start:stop], points.labels[:, start:stop])
                self.append(Stretch(self._close(run), times[start], times[stop - 1]))

    def append(self, stretch: Stretch, *, join: bool | None = None) -> None:
        """By default it joins the last stretch unless the gap is long."""
        if not self.stretches:
            self.stretches.append(stretch)
            return
        last = self.stretches[-1]
        if stretch.start - last.stop <= DAY * self.options.max_gap_days if join is None else join:
            residue = self._close(Points.joined([last.residue, stretch.residue]))
            self.stretches[-1] = Stretch(residue, last.start, stretch.stop)
            return
        self.totals.restarts += join is None
        if len(self.stretches) == 2:
            self._take(self.stretches.pop().residue.count_residue(self.options.residue))
        self.stretches.append(stretch)

    def finish(self) -> None:
        while self.stretches:
            self._take(self.stretches.pop(0).residue.count_residue(self.options.residue))

    def _close(self, points: Points) -> Points:
        cycles, residue = points.close()
        if residue.values.size > MAX_RESIDUE:
            raise InputError(
                f"A signal's swings only grow or shrink for over {MAX_RESIDUE:,} reversals, which "
                "is the limit. Is it a record of load?"
            )
        self._take(cycles)
        return residue

    def _take(self, cycles: Cycles) -> None:
        columns = [cycles.ranges, cycles.means, cycles.counts, cycles.starts[_INDEX], *cycles.ends]
        if self.options.gate:
            columns = [column[cycles.ranges >= self.options.gate] for column in columns]
        (ranges, means, counts, _, _, times), totals = columns, self.totals
        if not ranges.size:
            return
        totals.cycles += float(counts.sum())
        totals.max_range = float(ranges.max(initial=totals.max_range))
        totals.powers = totals.powers + [(counts * ranges**slope).sum() for slope in SLOPES]
        for key, (zone, scale) in self.zones.items():
            stress = zone.stresses(ranges, means, scale)
            totals.zones.setdefault(key, ZoneTotals()).add(
                zone, stress, counts, times, self.probability
            )
        if self.keep:
            self.keep(np.column_stack(columns[:-1])[np.argsort(columns[3], kind="stable")])


def _slower_intervals(places: np.ndarray, intervals: np.ndarray) -> np.ndarray | None:
    """The seconds of each sample of a sensor that fills every so many rows. None for mere gaps."""
    strides = np.diff(places)
    usual = int(np.median(strides)) if strides.size >= 10 else 1
    regular = np.abs(strides - usual) <= usual // 4
    if usual == 1 or regular.mean() < 0.9:
        return None
    elapsed = np.append(0.0, intervals.cumsum())
    rows = np.append(usual, np.where(regular, strides, np.minimum(strides, usual)))
    spans = elapsed[places + 1] - elapsed[np.maximum(places + 1 - rows, 0)]
    spans[0] = np.median(spans)  # its rows may lie in the chunk before
    return spans
