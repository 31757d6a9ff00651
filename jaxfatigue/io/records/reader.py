"""A record as chunks of samples: its sensors, their gaps, and the time of each sample."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.io.columns import Column
from jaxfatigue.io.records.cells import SENTINELS
from jaxfatigue.io.records.clock import Clock, own_clocks
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.rows import Readings, RepeatFilter, RowFilter
from jaxfatigue.io.records.sensors import (
    Sensor,
    find_sensors,
    kind_of_column,
    named_columns,
    warn_of_dressed_numbers,
    warn_of_late_numbers,
)
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.records.summaries import require_signal, statistics_warning
from jaxfatigue.io.table import columns_named, shortened
from jaxfatigue.messages import Message, option


class Chunk(NamedTuple):
    times: np.ndarray
    intervals: np.ndarray  # the seconds that each sample stands for
    values: dict[str, np.ndarray]  # NaN in gaps


@dataclasses.dataclass
class _Group:
    """The sensors that share a clock."""

    clock: Clock
    rows: RowFilter
    sensors: list[Sensor] = dataclasses.field(default_factory=list)
    repeats: RepeatFilter = dataclasses.field(default_factory=RepeatFilter)


class RecordReader:
    """`clock` is that of the first sensor. The sheet's warnings grow as the chunks are read.

    With `peaks_only`, each row is known to sum up a cycle, and need not be a sample of a signal.
    """

    def __init__(self, sheet: Sheet, options: Records, *, peaks_only: bool = False) -> None:
        self._sheet, self._options, self._peaks_only = sheet, options, peaks_only
        first = next((frame for frame in sheet.frames if len(frame)), None)
        if first is None:
            raise sheet.error("there are no samples")
        self._frames = itertools.chain([first], sheet.frames)
        self._kinds = [kind_of_column(first[i], text) for i, text in enumerate(sheet.headings)]
        self._columns = named_columns(sheet)
        common = Clock(sheet, first, self._kinds, options)
        if not (options.columns or peaks_only):
            counted = ["" if i in common.columns else kind for i, kind in enumerate(self._kinds)]
            require_signal(sheet, first, counted, timed=bool(common.columns))
        self.sensors = find_sensors(sheet, first, self._kinds, common.columns)
        self._clocks = own_clocks(sheet, first, self._kinds, options, common)
        self.clock = self._clocks.get(self.sensors[0].column, common)

    def find(self, wanted: Column) -> Sensor | None:
        """By its name, its whole heading, or the number of its column."""
        for texts in ([one.name for one in self._columns], self._sheet.headings):
            if len(found := columns_named(texts, wanted)) > 1:
                raise self._sheet.error(f"several columns are called '{wanted}'. Give its number")
            if found:
                return self._columns[found[0]]
        return None

    def chunks(self, sensors: Sequence[Sensor]) -> Iterator[Chunk]:
        """Sensors with clocks of their own come in chunks of their own."""
        groups: dict[Clock, _Group] = {}
        for sensor in sensors:
            clock = self._clocks.get(sensor.column, self.clock)
            rows = RowFilter(self._sheet, self._kinds, clock.column)
            groups.setdefault(clock, _Group(clock, rows)).sensors.append(sensor)
        if self.clock not in groups:
            self.clock = next(iter(groups))
        taken = {sensor.column for sensor in [*self.sensors, *sensors]}
        silent = [
            i for i, kind in enumerate(self._kinds) if kind in ("text", "empty") and i not in taken
        ]
        for number, frame in enumerate(self._frames):
            if not self._options.columns:
                warn = warn_of_late_numbers if number else warn_of_dressed_numbers
                warn(self._sheet, frame, silent)
            for group in groups.values() if len(frame) else ():
                if chunk := self._chunk(frame, group):
                    yield chunk
        for group in groups.values():
            group.rows.finish()
            group.clock.finish()
            step = float(np.nan_to_num(group.clock.step))
            warning = statistics_warning(self._sheet, group.sensors, step)
            if warning and not self._peaks_only:
                self._sheet.warnings.append(warning)

    def _chunk(self, frame: pd.DataFrame, group: _Group) -> Chunk | None:
        clock, columns = group.clock, [sensor.column for sensor in group.sensors]
        if clock.column is not None and len(set(self._clocks.values())) > 1:
            frame = frame[sorted({clock.column, *columns})]  # the others may go on for longer
        times = clock.read(frame)
        read = {column: Readings(*self._sheet.numbers(frame[column])) for column in columns}
        kept = group.rows.samples(frame, times, read)
        if not kept.any():
            return None
        rows: slice | np.ndarray = slice(None) if kept.all() else np.flatnonzero(kept)
        if times is not None and clock.dated:
            new = group.repeats.new_rows(times[rows], [one.values[rows] for one in read.values()])
            if new is not None:
                problem = "rows that repeat the times and samples of earlier ones are counted once."
                self._sheet.warn(Message("repeated-rows", problem))
                rows = np.flatnonzero(kept)[new]
                if not rows.size:
                    return None
        timing = clock.advance(None if times is None else times[rows], frame.index[rows])
        values = {
            s.name: self._without_marks(s, read[s.column].values[rows]) for s in group.sensors
        }
        return Chunk(*timing, values)

    def _without_marks(self, sensor: Sensor, values: np.ndarray) -> np.ndarray:
        gaps = ~(np.abs(values) < 1e30)
        marks = SENTINELS if self._options.missing is None else self._options.missing
        low, high = (
            f(values, where=~gaps, initial=x) for f, x in ((np.min, np.inf), (np.max, -np.inf))
        )
        # A mark may have been stored with 32 bits.
        near = [mark for mark in marks if low - 1 <= mark <= high + 1]
        present = {m: at for m in near if (at := np.abs(values - m) <= 1e-7 * abs(m)).any()}
        others = values[~np.any([gaps, *present.values()], axis=0)] if present else values
        for mark, places in present.items():
            beyond = max(others.min() - mark, mark - others.max()) if others.size else np.inf
            if self._options.missing is not None or not others.size or beyond > np.ptp(others):
                gaps |= places
                if self._options.missing is None:
                    self._sheet.warn(
                        Message(
                            "missing-data",
                            f"{mark} in '{shortened(sensor.name)}' is taken to mark a gap.",
                        )
                    )
            elif beyond > 0.1 * np.ptp(others):
                self._sheet.warn(
                    Message(
                        "outlier",
                        f"{mark} in '{shortened(sensor.name)}' is counted as a sample. If it "
                        f"marks a gap, give {option('missing', [mark])}.",
                    )
                )
        return np.where(gaps, np.nan, values) if gaps.any() else values
