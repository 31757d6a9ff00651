"""The day that each row of a table of cycles or damages belongs to."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.columns import matching, require_rows
from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.numbers import as_text, is_plain
from jaxfatigue.io.table import Table
from jaxfatigue.io.times import DAY, EXCEL_1970, Calendar, DateOrder, looks_like_time
from jaxfatigue.io.units import seconds_per_unit, split_heading

MAX_ZONES = 2000

_FIRST_DAY, _LAST_DAY = -62_091, 84_005  # 1800 to 2199


class Days(NamedTuple):
    numbers: np.ndarray
    dated: bool  # whether they count from 1970


def with_dates(source: Any) -> Any:
    """A DataFrame's index of dates becomes a column."""
    dated = isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex)
    return source.reset_index(names="date", allow_duplicates=True) if dated else source


def date_column(table: Table) -> int | None:
    """The first that holds dates, or else is headed so."""
    sample = table.lines[:5]
    written = [
        i
        for i in range(min(len(table.headings), 20))
        if sum(looks_like_time(as_text(line.cell(i))) for line in sample) > len(sample) / 2
        and not all(holds_number(line.cell(i)) for line in sample)
    ]
    return next(iter(written + matching(table.headings, known.DATE)), None)


def read_days(table: Table, column: int | None, order: DateOrder | None) -> Days | None:
    """None if the column is no date and does not count days."""
    if column is None:
        return None
    texts = pd.Series(table.entries(column))
    years, months = (matching(table.headings, term) for term in (known.YEAR, known.MONTH))
    if years and months and all(map(str.isdecimal, texts)):
        parts = zip(table.entries(years[0]), table.entries(months[0]), texts, strict=True)
        texts = pd.Series(list(map("-".join, parts)))
        table.used |= {years[0]: "year", months[0]: "month"}
    numbers = np.array([float(text) if is_plain(text) else np.nan for text in texts])
    if np.mean(np.abs(numbers) < 1e6) >= 0.5:
        require_rows(table, np.isfinite(numbers), f"{table.label(column)} has no day")
    name, unit = split_heading(table.headings[column])
    scale = seconds_per_unit(unit)
    if np.isfinite(numbers).all() and scale not in (None, DAY):
        return None
    if np.isfinite(numbers).all() and np.abs(numbers).max() < 1e6:
        from_excel = bool(numbers.min() > 32_000 and numbers.max() < 73_000)
        if not (from_excel or scale or known.DAY(name)):
            return None  # a time in no known unit
        days = Days(np.floor(numbers).astype(int) - EXCEL_1970 * from_excel, from_excel)
    else:
        calendar = Calendar(table.source, order)
        whole = calendar.seconds(texts) // DAY
        require_rows(
            table, np.isfinite(whole) & calendar.dated, f"{table.label(column)} has no date"
        )
        require_rows(
            table, (whole >= _FIRST_DAY) & (whole <= _LAST_DAY), "the year is not plausible"
        )
        days = Days(whole.astype(int), True)
    table.used[column] = "day"
    table.note(f"Days from {table.label(column)}.")
    return days


def warn_of_longer_periods(table: Table, days: Days) -> None:
    """Each row is taken to be of one day, but may be of a week or a month."""
    distinct = np.unique(days.numbers)
    if distinct.size > 2 and (apart := np.diff(distinct).min()) > 1:
        table.warn(
            "doubtful-time",
            f"the dates are {apart} or more days apart, and each row is taken to be of one day. If "
            "it is of the whole period, divide it by its days",
        )
    starts = next(table.texts(i) for i, what in table.used.items() if what == "day")
    for column in unused_columns(table) if days.dated else ():
        pairs = list(zip(starts, table.texts(column), strict=True))[:100]
        later = [
            len(end) > 9 and looks_like_time(end) and end[:10] != day[:10] for day, end in pairs
        ]
        if np.mean(later) > 0.5:
            problem = f"each row is taken to be of one day, in spite of {table.label(column)}"
            table.warn("doubtful-time", f"{problem}. Divide it by its days")


def read_names(table: Table, column: int) -> np.ndarray:
    """Of the sensor or the zone of each row."""
    names = np.array(table.entries(column))
    require_rows(table, names != "", f"{table.label(column)} is empty")
    if np.unique(names).size > MAX_ZONES:
        raise table.error(f"{table.label(column)} has more than {MAX_ZONES:,} names")
    table.used[column] = "sensor"
    table.note(f"Names from {table.label(column)}.")
    return names
