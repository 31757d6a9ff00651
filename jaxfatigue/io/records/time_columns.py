"""Find the columns of a record that tell the time."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.errors import suggestion
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.columns import Sought, matching
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.units import seconds_per_unit, split_heading, stated_unit
from jaxfatigue.io.words import words


class TimeColumns(NamedTuple):
    every: set[int]  # none of these is a sensor
    written: list[int]  # a date and a time of day, in one column or two
    counted: list[int]  # numbers, the likeliest clock first


def find_time_columns(
    sheet: Sheet, first: pd.DataFrame, kinds: list[str], name: str | int | None, column: int | None
) -> TimeColumns:
    """`column` comes first, then the user's `name`, then the headings and the `first` rows."""
    written = [i for i, kind in enumerate(kinds) if kind == "time"]
    numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
    counted = [i for i in matching(sheet.headings, is_time_heading) if i in numeric]
    if len(counted) > 1:
        counted.sort(key=lambda i: _is_no_clock(sheet, first[i]))
    if column is None and name is not None:
        column = _named(sheet, name)
    if column is not None:
        written = [column] if column in written else []
        counted = [column, *counted]
    elif not (counted or written) and len(numeric) > 1:
        unnamed = [i for i in numeric if _may_be_time(sheet.headings[i], i)]
        counted = [i for i in unnamed if rises_evenly(sheet.numbers(first[i])[0])]
        counted = ([i for i in counted if sheet.headings[i]] or counted)[:1]
    every = {*counted, *written, *(i for i, k in enumerate(kinds) if k == "time")}
    written = _date_and_time(written, first)
    if written and all(_repeats_days(first[i]) for i in written):
        written = []
        counted = [i for i in counted if named_scale(sheet.headings[i])]
    elif counted and _repeats_days(first[counted[0]]):
        counted = []
    return TimeColumns(every, written, counted)


def _named(sheet: Sheet, name: str | int) -> int:
    found = Sought("time", [is_time_heading], name).among(sheet.headings)
    if not found:
        hint = suggestion(str(name), filter(None, sheet.headings[:40]))
        raise sheet.error(f"there is no column '{name}'. {hint[:-1]}")
    return found[0]


def named_scale(heading: str) -> float | None:
    """The seconds in the unit of "Time (ms)", "Time/ms" or "TimeMs"."""
    heading = re.sub(r"of.(the.)?day", "", heading, flags=re.IGNORECASE)
    units = [split_heading(heading)[1], *words(heading).split()[1:][-1:]]
    units += [stated_unit(heading, "time")]
    return next(filter(None, map(seconds_per_unit, units)), None)


def _may_be_time(heading: str, column: int) -> bool:
    """Under a word that is not known, or none, it must also rise to be taken as the time."""
    if not heading:
        return column == 0
    is_bare_unit = len(heading) > 1 and not known.STATISTIC(heading)  # not "h" or "Min"
    unit = split_heading(heading)[1] if heading[-1] in ")]" else heading if is_bare_unit else ""
    return column < 2 and seconds_per_unit(unit) is not None


def _is_no_clock(sheet: Sheet, column: pd.Series) -> bool:
    """Beside the time may stand its step, the number of the step, or the time within a cycle."""
    if _repeats_days(column):  # the next may then be digits such as 235959, and no seconds
        return False
    heading, values = sheet.headings[column.name], sheet.numbers(column)[0]
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    is_counter = not named_scale(heading) and np.all(steps == 1) and np.all(values[:1] <= 1)
    return bool(is_counter or np.any(steps < 0) or not np.any(steps > 0))


def _repeats_days(column: pd.Series) -> bool:
    """Whether it gives many samples one date and no time, which says nothing of their duration."""
    texts = column.dropna().head(200).astype(str)
    if len(texts) < 3 or 2 * texts.nunique() > len(texts):
        return False
    if column.dtype.kind in "fiu":
        return bool(texts.str.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\.0)?").all())
    if column.dtype.kind == "M":
        return bool((column.dropna() == column.dropna().dt.normalize()).all())
    return not texts.str.contains(":").any()


def is_time_heading(heading: str) -> bool:
    name, unit = split_heading(heading)
    timelike = unit in ("", "-", "TS") or seconds_per_unit(unit) or re.search("utc|:", unit.lower())
    return bool(timelike and known.TIME(name))


def rises_evenly(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)][:1000])
    return steps.size > 1 and bool(
        np.all(steps > 0) and (steps.size > 20 or np.ptp(steps) < 0.1 * steps[0])
    )


def _date_and_time(columns: Sequence[int], frame: pd.DataFrame) -> list[int]:
    """One column with both, or a column of dates and one of times, whose seconds add up."""
    texts = {i: frame[i].dropna().head(50).astype(str) for i in columns}
    clocks = [i for i in columns if texts[i].str.match(r"\s*\d\d?:\d\d").all()]
    dates = [i for i in columns if i not in clocks]
    stamps = [i for i in dates if texts[i].str.contains(r"\d:\d\d(?<!00:00)|:\d\d\.").any()]
    return stamps[:1] or dates[:1] + clocks[:1]
