"""Tell the rows of samples from the remarks, totals, footers and repeats among them."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.grid import as_cell
from jaxfatigue.io.numbers import as_text, is_number
from jaxfatigue.io.records.cells import is_gap, is_reading, is_wording, kind_of
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.records.time_columns import is_time_heading
from jaxfatigue.io.table import shortened
from jaxfatigue.io.units import split_heading, unit_of
from jaxfatigue.messages import Message

_FOOTER_ROWS = 50
_TOTAL_ROWS = 5  # more rows without a time or a label are samples that lost their time
_MAX_REMARKS = 200
_STATE_REPEATS = 3  # a rarer word may be a slip of the hand


class Readings(NamedTuple):
    """A column of one frame."""

    values: np.ndarray  # NaN for a gap or a text
    is_text: np.ndarray


class _Remark(NamedTuple):
    row: int
    has_numbers: bool
    fault: InputError | None  # what it is, if samples follow it


class RowFilter:
    """Serves one clock and its sensors, frame after frame. Call `finish` after the last."""

    def __init__(self, sheet: Sheet, kinds: Sequence[str], time_column: int | None) -> None:
        self._sheet, self._kinds, self._time_column = sheet, kinds, time_column
        self._pending: list[_Remark] = []  # below the latest sample, so perhaps a footer
        self._remarks = 0
        self._states: set[str] = set()

    def samples(
        self, frame: pd.DataFrame, times: np.ndarray | None, read: dict[int, Readings]
    ) -> np.ndarray:
        """Which rows are samples. `read` has the sensors, by column."""
        has_number = np.any([~np.isnan(one.values) for one in read.values()], axis=0)
        if times is not None:
            kept = np.isfinite(times)
        elif self._sheet.description in ("NumPy", "Parquet"):
            kept = np.ones(len(frame), bool)
        else:
            kept = self._without_times(frame, has_number, read)
        last = frame.index[kept].max() if not kept.all() else frame.index[-1]
        if kept.any():
            self._settle_pending()
        others = frame[~kept].assign(has_number=has_number[~kept]) if not kept.all() else None
        if others is not None:
            others = others.dropna(how="all", subset=frame.columns)
            for row, *cells, has_numbers in others.itertuples(name=None):
                texts = [as_text(as_cell(cell)) for cell in cells]
                self._leave_out(row, dict(zip(frame.columns, texts, strict=True)), has_numbers)
                if row < last:
                    self._settle_pending()
        for column, one in read.items():
            if one.is_text.any():
                self._require_states(frame[column][one.is_text & kept])
        return kept

    def finish(self) -> None:
        if doubtful := [remark.row for remark in self._pending if remark.has_numbers]:
            problem = f"row {doubtful[0]} is below the last sample, and was left out as a footer."
            self._sheet.warn(Message("rows-left-out", problem))
        elif self._pending:
            self._sheet.note("Left out as a footer: the text below the last sample.")

    def _without_times(
        self, frame: pd.DataFrame, has_number: np.ndarray, read: dict[int, Readings]
    ) -> np.ndarray:
        """Every row is a sample that has a number or a time in any column, but for totals."""
        kept = has_number.copy()
        if len(self._kinds) == 1:  # where a blank line is a gap, but for those at the end
            is_blank = ~np.any([one.is_text for one in read.values()], axis=0)
            is_blank[np.flatnonzero(has_number).max(initial=-1) + 1 :] = False
            kept |= is_blank
        for column in frame.columns:
            if kept.all():
                break
            cells = frame[column][~kept]
            if cells.dtype.kind in "fiuM":
                kept[~kept] = cells.notna().to_numpy()
            elif column in read or self._kinds[column] != "text":
                values = [cell for cell in cells.dropna().unique() if _is_value(cell)]
                kept[~kept] = cells.isin(values).to_numpy()
        if frame.columns[0] == 0 and frame[0].dtype.kind not in "fiuMb":
            kept &= ~self._labelled_rows(frame[0], kept)
        return kept

    def _labelled_rows(self, first: pd.Series, kept: np.ndarray) -> np.ndarray:
        """Totals, and the rows at the end that each have a label of their own."""
        found = np.zeros(len(first), bool)
        tail = np.flatnonzero(kept)[-_FOOTER_ROWS:]
        labels = [as_text(as_cell(cell)) for cell in first.iloc[tail]]
        uses = collections.Counter(labels)
        is_footer = self._kinds[0] in ("number", "time")
        for place, label in zip(tail[::-1], labels[::-1], strict=True):
            is_own = is_wording(label) and uses[label] == 1 and label not in self._states
            is_footer &= is_own
            found[place] = is_footer or (is_own and known.SUMMARY(label))
        if self._kinds[0] == "number":
            totals = [cell for cell in first.unique() if is_wording(cell) and known.SUMMARY(cell)]
            found |= first.isin(totals).to_numpy()
        return found

    def _leave_out(self, row: int, cells: dict[int, str], has_numbers: bool) -> None:
        texts = {column: text for column, text in cells.items() if not is_gap(text)}
        if not texts:
            return
        label = next(iter(texts.values()))
        if all(text.strip("()[]") in self._sheet.headings[i] for i, text in texts.items()):
            if not has_numbers:
                self._sheet.breaks.append(row)
                self._sheet.note("The header comes again among the samples, and is left out there.")
                return
        elif len(texts) > 1 and is_wording(label) and known.SUMMARY(label):
            self._sheet.note("Left out as totals or extremes: rows labelled as such.")
            return
        fault = self._changed_heading(row, texts)
        if has_numbers:
            time = "" if self._time_column is None else cells[self._time_column]
            problem = f"'{shortened(time or label)}' is no {'time' if time else 'number'}"
            problem = (
                "the time is missing" if self._time_column is not None and not time else problem
            )
            fault = self._sheet.error(f"{problem}. Correct or remove the row", row)
            may_be_total = (
                self._time_column is not None and not time and len(self._pending) < _TOTAL_ROWS
            )
            if not (is_wording(label) or may_be_total):
                self._settle_pending()
                raise fault
        self._pending.append(_Remark(row, has_numbers, fault))
        self._remarks += 1
        if self._remarks > _MAX_REMARKS:
            self._settle_pending()
            raise self._sheet.error("many rows hold text, not samples. Is it damaged", row)

    def _settle_pending(self) -> None:
        """Samples follow these rows, so they are no footer."""
        for remark in self._pending:
            if remark.fault:
                raise remark.fault
        if self._pending and self._remarks == len(self._pending):
            problem = (
                f"row {self._pending[0].row} holds no samples, and was left out with any like it."
            )
            self._sheet.warn(Message("rows-left-out", problem))
        self._pending.clear()

    def _changed_heading(self, row: int, texts: dict[int, str]) -> InputError | None:
        """The rows under other headings or units must not be read by the first."""
        headings = self._sheet.headings
        names = {split_heading(heading)[0].lower() for heading in headings} - {""}
        is_whole = len(texts) > 1 or len(headings) == 1
        has_name = any(split_heading(text)[0].lower() in names for text in texts.values())
        has_name |= len(texts) == len(headings) > 1 and is_time_heading(texts[0])
        is_units = all(unit_of(x.strip("()[]")) and not known.SUMMARY(x) for x in texts.values())
        if not (is_units or (is_whole and has_name)) or any(map(_is_value, texts.values())):
            return None
        column = next(i for i, text in texts.items() if text.strip("()[]") not in headings[i])
        return self._sheet.error(
            f"'{shortened(texts[column])}' heads the rows below, but {self._sheet.label(column)} "
            "those above. Save each part in a file of its own",
            row,
        )

    def _require_states(self, cells: pd.Series) -> None:
        """A word that a logger repeats in place of a reading is a gap. Other text is an error."""
        label = self._sheet.label(cells.name)
        for cell, count in cells.value_counts(sort=False).items():
            text = as_text(as_cell(cell))
            is_word = not is_reading(text) and not (text.strip("<>+-.,( ")[:1].isdigit())
            is_code = is_word and (len(text.split()) == 1 or not is_number(text.split()[-1]))
            if not (text in self._states or (is_code and count >= _STATE_REPEATS)):
                raise self._sheet.error(
                    f"'{shortened(text)}' in column {label.removeprefix('column ')} is not a "
                    "number. Correct it, or leave the cell empty",
                    cells.index[cells == cell][0],
                )
            self._states.add(text)
            problem = f"'{shortened(text)}' in {label} is taken to mark a gap."
            self._sheet.warn(Message("missing-data", problem))


class RepeatFilter:
    """Finds the dated rows that come again, as when two downloads of a logger were appended."""

    def __init__(self) -> None:
        self._before: list[np.ndarray] = []
        self._latest = -np.inf

    def new_rows(self, times: np.ndarray, values: Sequence[np.ndarray]) -> np.ndarray | None:
        """None if all are new. A clock that was put back has other samples at the same times."""
        columns, new = [times, *values], None
        if times[0] < self._latest or np.any(times[1:] < times[:-1]):
            behind = times <= np.maximum.accumulate(np.append(self._latest, times[:-1]))
            both = map(np.append, self._before, columns) if self._before else columns
            repeated = pd.DataFrame(dict(enumerate(both))).duplicated().to_numpy()[-times.size :]
            new = ~behind if repeated[behind].all() else None
        if new is None or new.any():
            self._before, self._latest = columns, times[-1]
        return new


def _is_value(cell: object) -> bool:
    text = as_cell(cell)
    return is_reading(text) or kind_of(text) == "time" or str(text).strip("(<> ")[:1].isdigit()
