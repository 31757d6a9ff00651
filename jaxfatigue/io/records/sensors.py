"""Which columns of a record are sensors, and what becomes of the others."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.errors import listed
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.grid import as_cell
from jaxfatigue.io.numbers import is_number, tidy
from jaxfatigue.io.records.cells import is_gap, is_reading
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.times import looks_like_time
from jaxfatigue.io.units import size_of, split_heading
from jaxfatigue.messages import Message, option

_SAMPLED = 200  # cells
_MAX_STATES = 5  # the words that a logger has for a sensor without a reading
_DRESSED_NUMBER = re.compile(r"[-+<>]? ?\d+[.,]\d+ ?[^\d.,]{0,8}")


class Sensor(NamedTuple):
    name: str
    unit: str
    column: int


def named_columns(sheet: Sheet) -> list[Sensor]:
    """Every column, under a name that no other has."""
    named = [split_heading(tidy(heading)) for heading in sheet.headings]
    names = [name for name, _ in named]
    return [Sensor(_unique(name, i, names), unit, i) for i, (name, unit) in enumerate(named)]


def kind_of_column(column: pd.Series, heading: str) -> str:
    """One of "number", "time", "text" and "empty"."""
    if column.dtype.kind in "fiuMb":
        kind = {"M": "time", "b": "text"}.get(column.dtype.kind, "number")
        return kind if column.notna().any() else "empty"
    filled = column.dropna()
    spread = filled.iloc[:: max(len(filled) // _SAMPLED, 1)]
    cells = [cell for cell in map(as_cell, spread) if not is_gap(cell)]
    if 2 * sum(map(is_reading, cells)) >= len(cells):
        return "number" if cells else "empty"
    if 2 * sum(looks_like_time(str(cell)) for cell in cells) >= len(cells):
        return "time"
    if size_of(split_heading(heading)[1], "stress", "strain", "force"):
        return "number"
    distinct = [cell for cell in map(as_cell, filled.unique()[:1000]) if not is_gap(cell)]
    states = len(distinct) - sum(map(is_reading, distinct))
    is_gauge = states <= _MAX_STATES and 2 * states < len(distinct) and not _is_for_text(heading)
    return "number" if is_gauge else "text"


def find_sensors(
    sheet: Sheet, first: pd.DataFrame, kinds: Sequence[str], time_columns: Collection[int]
) -> list[Sensor]:
    """From the first frame. The notes of the sheet say why any other column is not one."""
    _require_column_each(sheet, first, kinds, time_columns)
    names = [split_heading(tidy(heading))[0] for heading in sheet.headings]
    sensors = []
    others: dict[str, list[str]] = {}
    for sensor, name, kind in zip(named_columns(sheet), names, kinds, strict=True):
        if kind == "empty" and (not name or _is_for_text(name)):
            continue
        if sensor.column in time_columns:
            reason = "times"
        elif kind == "text":
            reason = "text"
        elif len(kinds) > 1 and _numbers_the_rows(sheet, first[sensor.column], names):
            reason = "row numbers"
        else:
            sensors.append(sensor)
            continue
        others.setdefault(reason, []).append(sensor.name)
    for reason, left in others.items():
        sheet.note(f"Taken as {reason}, and not counted: {listed(left, 12)}.")
    if not sensors:
        raise sheet.error("there is no column of samples, only times or text")
    return sensors


def warn_of_dressed_numbers(sheet: Sheet, first: pd.DataFrame, columns: Sequence[int]) -> None:
    """A sensor with a flag or a rare unit in each cell was taken for a column of text."""
    for column in columns:
        texts = first[column].dropna().head(_SAMPLED).astype(str).str.strip()
        numbers = [text for text in texts if _DRESSED_NUMBER.fullmatch(text)]
        if 2 * len(numbers) > len(texts) and len(set(numbers)) > _MAX_STATES:
            problem = (
                f"{sheet.label(column)} holds text such as '{numbers[0]}', and was not counted. "
                "If it is a sensor, write its samples as plain numbers."
            )
            sheet.warn(Message("column-ignored", problem))


def warn_of_late_numbers(sheet: Sheet, frame: pd.DataFrame, columns: Sequence[int]) -> None:
    """These columns had no numbers in the first frame, so they were not taken as sensors."""
    for column in columns:
        cells = frame[column]
        spread = pd.concat([cells.iloc[:: max(len(cells) // 50, 1)], cells.tail(10)]).dropna()
        has_numbers = sum(is_number(as_cell(cell)) for cell in spread) > 2
        if has_numbers and not _is_for_text(sheet.headings[column]):
            name = option("columns", [column + 1], flag="--column")
            problem = (
                f"{sheet.label(column)} has no numbers at first, and was not counted. If it is a "
                f"sensor, name it with the others, as in {name}."
            )
            sheet.warn(Message("column-ignored", problem))


def _is_for_text(heading: str) -> bool:
    return known.LOG_ENTRY(split_heading(heading)[0])


def _require_column_each(
    sheet: Sheet, first: pd.DataFrame, kinds: Sequence[str], time_columns: Collection[int]
) -> None:
    """Sensors that take turns in one column would count their differences as cycles."""
    for i, heading in enumerate(sheet.headings):
        is_label = kinds[i] == "text" or known.IDENTIFIER(heading)
        if not (is_label or known.SENSOR(heading)) or _is_for_text(heading):
            continue
        names = first[i].dropna().astype(str)
        names = names[names != heading]
        if not 1 < names.nunique() <= len(names) / 2:
            continue
        if (is_label and known.SENSOR(heading)) or _tells_rows_apart(first, i, time_columns):
            raise sheet.error(
                f"column {sheet.label(i)} names several sensors. Give each sensor a column of its "
                "own"
            )


def _tells_rows_apart(first: pd.DataFrame, column: int, time_columns: Collection[int]) -> bool:
    """Whether each time comes several times, and once with each label of this column."""
    head, times = first.head(_SAMPLED), sorted(time_columns)
    if not times or head.duplicated(times).mean() < 0.4:
        return False
    return not head.duplicated([*times, column]).any()


def _numbers_the_rows(sheet: Sheet, column: pd.Series, names: Sequence[str]) -> bool:
    """By its heading, or as the one column without a heading that pandas writes first."""
    is_named = known.ROW_NUMBER(names[column.name])
    if not (is_named or (column.name == 0 and not names[0] and any(names))):
        return False
    values = sheet.numbers(column)[0]
    values = values[np.isfinite(values)]
    is_rising = np.all(values[1:] >= values[:-1])
    is_whole = np.all(values == np.floor(values))
    return bool(
        is_rising or (is_whole and np.all(values >= 0)) if is_named else is_rising and is_whole
    )


def _unique(name: str, column: int, names: Sequence[str]) -> str:
    if name and names.count(name) == 1:
        return name
    return f"{name} (column {column + 1})" if name else f"column {column + 1}"
