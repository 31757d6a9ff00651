"""A record as chunks of samples: its sensors, their gaps, and the time of each sample."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.io import vocabulary
from jaxfatigue.io.columns import Column
from jaxfatigue.io.grid import as_cell
from jaxfatigue.io.numbers import as_text, is_number, tidy
from jaxfatigue.io.records.clock import Clock
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.sheet import Sheet, is_gap
from jaxfatigue.io.table import columns_named, shortened
from jaxfatigue.io.times import looks_like_time
from jaxfatigue.io.units import split_heading
from jaxfatigue.io.words import words
from jaxfatigue.messages import Message, option

SENTINELS = (
    *(-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999),
    *(6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999, -32767, -32768, 32767, 65535),
    *(-1_000_000, -(2**31), 2**31 - 1, 2**32 - 1),
)

_INDEX = re.compile(r"index( level \d+)?|idx|unnamed \d+|record|rec ?nbr|sample|scan|row|nr|no|id")
_MISTYPED = r"[ (]*\d[\d.,]*[-)* ]+"  # such as (39.5) or 39.5-, which must not pass for a remark
_MAX_REMARKS = 200


class Sensor(NamedTuple):
    name: str
    unit: str
    column: int


class Chunk(NamedTuple):
    times: np.ndarray
    intervals: np.ndarray  # the seconds that each sample stands for
    values: dict[str, np.ndarray]  # NaN in gaps


class RecordReader:
    """`warnings` grow as the chunks are read."""

    def __init__(self, sheet: Sheet, options: Records) -> None:
        self._sheet, self._missing = sheet, options.missing
        first = next(sheet.frames, None)
        if first is None or not len(first):
            raise sheet.error("there are no samples")
        self._frames = itertools.chain([first], sheet.frames)
        kinds = [_kind(first[i]) for i in range(len(sheet.headings))]
        _require_column_each(sheet, first, kinds)
        self.clock = Clock(sheet, first, kinds, options)
        self.warnings = sheet.warnings
        self._remarks = 0
        named = [split_heading(tidy(heading)) for heading in sheet.headings]
        names = [name for name, _ in named]
        self._columns = [
            Sensor(_unique(name, i, names), unit, i) for i, (name, unit) in enumerate(named)
        ]
        self.sensors = [
            self._columns[i]
            for i, kind in enumerate(kinds)
            if (kind == "number" or (kind == "empty" and names[i]))
            and i not in self.clock.columns
            and not (i == 0 and not names[0] and any(names) and _numbers_the_rows(first[0]))
            and not (len(kinds) > 1 and _INDEX.fullmatch(words(names[i])))
        ]
        if not self.sensors:
            raise sheet.error("there is no column of samples, only times or text")

    def find(self, wanted: Column) -> Sensor | None:
        """By its name, its whole heading, or the number of its column."""
        for texts in ([one.name for one in self._columns], self._sheet.headings):
            if len(found := columns_named(texts, wanted)) > 1:
                raise self._sheet.error(f"several columns are called '{wanted}'. Give its number")
            if found:
                return self._columns[found[0]]
        return None

    def chunks(self, sensors: Sequence[Sensor]) -> Iterator[Chunk]:
        for frame in self._frames:
            times = self.clock.read(frame)
            read = [self._sheet.numbers(frame[sensor.column]) for sensor in sensors]
            kept = self._rows_of_samples(frame, times, sensors, read)
            if kept.any():
                rows = slice(None) if kept.all() else kept
                timing = self.clock.advance(
                    None if times is None else times[rows], frame.index[rows]
                )
                pairs = zip(sensors, read, strict=True)
                yield Chunk(
                    *timing, {s.name: self._without_marks(s, v[rows]) for s, (v, _) in pairs}
                )
        if self.clock.setbacks:
            self._sheet.warn(
                Message(
                    "doubtful-time",
                    f"the clock is put back in row {self.clock.setbacks[0]}. The rows are counted "
                    "as they stand.",
                )
            )

    def _rows_of_samples(
        self,
        frame: pd.DataFrame,
        times: np.ndarray | None,
        sensors: Sequence[Sensor],
        read: Sequence[tuple[np.ndarray, np.ndarray]],
    ) -> np.ndarray:
        """Empty rows, repeated headings and remarks are left out. Any other text is an error."""
        has_number = np.any([~np.isnan(values) for values, _ in read], axis=0)
        has_text = np.any([text for _, text in read], axis=0)
        if times is not None:
            kept = np.isfinite(times)
            for row in frame.index[has_number & ~kept]:
                cell = frame.loc[row, min(self.clock.columns)]
                if vocabulary.SUMMARY(str(cell)):
                    continue
                problem = (
                    "the time is missing"
                    if pd.isna(cell)
                    else f"'{shortened(str(cell))}' is no time"
                )
                raise self._sheet.error(f"{problem}. Correct or remove the row", row)
        elif self._sheet.description in ("NumPy", "Parquet"):
            kept = np.ones(len(frame), bool)
        else:
            for sensor, (_, text) in zip(sensors, read, strict=True):
                if text.any():
                    cells = frame[sensor.column][text].astype(str)
                    has_number[text] |= cells.str.fullmatch(_MISTYPED).to_numpy(bool)
            kept = has_number | ~has_text
            if len(self._columns) > 1:
                kept &= has_number | ~self._is_remark(frame, ~has_number)
            else:
                kept[np.flatnonzero(has_number).max(initial=-1) + 1 :] = False  # blank last lines
        for sensor, (_, text) in zip(sensors, read, strict=True):
            if np.any(text & kept):
                row = frame.index[np.argmax(text & kept)]
                cell = shortened(str(frame.loc[row, sensor.column]))
                raise self._sheet.error(
                    f"'{cell}' in column '{shortened(sensor.name)}' is not a number. Correct it, "
                    "or leave the cell empty",
                    row,
                )
        self._report_remarks(frame[~kept].dropna(how="all"))
        return kept

    def _is_remark(self, frame: pd.DataFrame, candidates: np.ndarray) -> np.ndarray:
        """Rows with no number in any column."""
        found = candidates.copy()
        for column in frame.columns if candidates.any() else ():
            found[candidates] &= np.isnan(self._sheet.numbers(frame[column][candidates])[0])
        return found

    def _report_remarks(self, rows: pd.DataFrame) -> None:
        headings = " ".join(self._sheet.headings)
        for number, cells in zip(rows.index, rows.to_numpy(object), strict=True):
            texts = [
                text for cell in cells if (text := as_text(as_cell(cell))) and not is_gap(text)
            ]
            if all(text in headings for text in texts):
                continue
            self._remarks += 1
            if self._remarks == 1:
                self._sheet.warn(
                    Message(
                        "rows-left-out",
                        f"row {number} holds no samples, and was left out with any like it.",
                    )
                )
            elif self._remarks > _MAX_REMARKS:
                raise self._sheet.error("many rows hold text, not samples. Is it damaged", number)

    def _without_marks(self, sensor: Sensor, values: np.ndarray) -> np.ndarray:
        gaps = ~(np.abs(values) < 1e30)
        marks = SENTINELS if self._missing is None else self._missing
        low, high = (
            f(values, where=~gaps, initial=x) for f, x in ((np.min, np.inf), (np.max, -np.inf))
        )
        # A mark may have been stored with 32 bits.
        near = [mark for mark in marks if low - 1 <= mark <= high + 1]
        present = {m: at for m in near if (at := np.abs(values - m) <= 1e-7 * abs(m)).any()}
        others = values[~np.any([gaps, *present.values()], axis=0)] if present else values
        for mark, places in present.items():
            beyond = max(others.min() - mark, mark - others.max()) if others.size else np.inf
            if self._missing is not None or not others.size or beyond > np.ptp(others):
                gaps |= places
                if self._missing is None:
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


def _require_column_each(sheet: Sheet, first: pd.DataFrame, kinds: Sequence[str]) -> None:
    """Sensors that take turns in one column would count their differences as cycles."""
    for i, heading in enumerate(sheet.headings):
        if not vocabulary.SENSOR(heading):
            continue
        names = first[i].dropna().astype(str)
        names = names[names != heading]
        shared = kinds[i] == "text" or re.search(r" (name|id|no|nr)$", words(heading))
        if shared and 1 < names.nunique() <= len(names) / 2:
            raise sheet.error(
                f"column '{shortened(heading)}' names several sensors. Give each sensor a column "
                "of its own"
            )


def _kind(column: pd.Series) -> str:
    filled = column.dropna()
    if column.dtype.kind in "fiuMb" or not len(filled):
        return (
            "empty"
            if not len(filled)
            else {"M": "time", "b": "text"}.get(column.dtype.kind, "number")
        )
    cells = [cell for cell in map(as_cell, filled.head(200)) if not is_gap(cell)]
    if 2 * sum(map(is_number, cells)) >= len(cells):
        return "number" if cells else "empty"
    return "time" if 2 * sum(looks_like_time(str(cell)) for cell in cells) >= len(cells) else "text"


def _numbers_the_rows(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column, errors="coerce").dropna()
    return bool(numbers.is_monotonic_increasing and (numbers % 1 == 0).all())


def _unique(name: str, column: int, names: Sequence[str]) -> str:
    if name and names.count(name) == 1:
        return name
    return f"{name} (column {column + 1})" if name else f"column {column + 1}"
