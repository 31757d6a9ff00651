"""Dates and times as people write them, as seconds since 1970 on the clock that wrote them."""

import contextlib
import datetime
import re
import warnings
from typing import Literal

import numpy as np
import pandas as pd

from jaxfatigue.errors import InputError
from jaxfatigue.io.vocabulary import MONTHS
from jaxfatigue.io.words import words
from jaxfatigue.messages import option

DateOrder = Literal["day-first", "month-first"]

DAY = 86_400.0
EXCEL_1970 = 25_569  # the day number that Excel gives to 1 January 1970

_ZONE = r"\s*(?:Z|(?:UTC|GMT)?\s*[-+]\d\d(?::?\d\d)?|[A-Z]{3,4})?$"
_STAMP = (
    r"^\s*(?P<date>.*?)[\sT_,-]*(?<![\d:])(?P<hour>\d\d?|\d{3,4}(?=:\d\d:)):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d?(?:[.,:]\d+)?))?\s*(?:(?P<half>[AaPp])\.?[Mm]\.?)?" + _ZONE
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_ELAPSED_DAYS = re.compile(r"(\d{1,5}) days?")  # as Python and pandas write a duration
_EPOCH = datetime.date(1970, 1, 1)


def looks_like_time(text: str) -> bool:
    found = re.match(_STAMP, text) if len(text) < 60 else None
    date = (found["date"] if found else text[:60]).strip()
    if _ELAPSED_DAYS.fullmatch(date):
        return bool(found)
    return bool(found and not date) or any(
        _day_number(date, order) is not None for order in ("day-first", "month-first")
    )


def as_date(day: float) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=int(np.floor(day)))


def day_of(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


class Calendar:
    """Reads the texts of one file, and keeps the order of day and month once it is known."""

    def __init__(self, source: str, order: DateOrder | None) -> None:
        self.source, self.order = source, order
        self.dated = False

    def seconds(self, column: pd.Series) -> np.ndarray:
        """NaN where a cell is no time. A time without a date is on day 0."""
        if column.dtype.kind != "M":
            texts = column.dropna().astype(str)
            if not (len(texts) and re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", texts.iloc[0])):
                return self._written(texts).reindex(column.index).to_numpy(float)
            try:
                # Where only some times have a zone, pandas 2 warns and pandas 3 raises.
                with warnings.catch_warnings(action="error", category=FutureWarning):
                    column = pd.to_datetime(column, format="ISO8601")
            except (ValueError, FutureWarning):
                return self._written(texts).reindex(column.index).to_numpy(float)
        self.dated = True
        stamps = column.dt.tz_localize(None).to_numpy().astype("datetime64[us]")
        return np.where(np.isnat(stamps), np.nan, stamps.astype(float) / 1e6)

    def _written(self, texts: pd.Series) -> pd.Series:
        parts = texts.str.slice(0, 60).str.extract(_STAMP)
        codes, dates = pd.factorize(parts["date"].fillna(texts).str.strip())
        self._settle_order(list(dates))
        days = np.array([_day_number(text, self.order) if text else 0 for text in dates], float)
        is_elapsed = np.array([bool(_ELAPSED_DAYS.fullmatch(text)) for text in dates], bool)
        self.dated |= bool(np.any((dates != "") & np.isfinite(days) & ~is_elapsed))
        hour, minute, second = (
            parts[name].fillna("0").str.replace("[,:]", ".", regex=True).astype(float)
            for name in ("hour", "minute", "second")
        )
        half = parts["half"].fillna("").str.lower()
        hour = hour.where(half == "", hour % 12 + 12 * (half == "p"))
        valid = (minute < 60) & (second < 61) & (texts.str.strip() != "")
        valid &= parts["hour"].notna() | ~is_elapsed[codes]  # "5 days" alone is no time
        return (DAY * days[codes] + 3600 * hour + 60 * minute + second).where(valid)

    def _settle_order(self, dates: list[str]) -> None:
        if self.order:
            return
        readings = {
            text: (_day_number(text, "day-first"), _day_number(text, "month-first"))
            for text in dates
        }
        pairs = readings.values()
        if any(first is not None and second is None for first, second in pairs):
            self.order = "day-first"
        elif any(first is None and second is not None for first, second in pairs):
            self.order = "month-first"
        for text, (first, second) in readings.items():
            if not self.order and first != second:
                one, other = (f"{as_date(day or 0):%d %B}".lstrip("0") for day in (first, second))
                raise InputError(
                    f"{self.source}: the date '{text}' may be {one} or {other}. Say which with "
                    f"{option('date_order', 'day-first', 'month-first')}."
                )


def _day_number(text: str, order: DateOrder | None) -> int | None:
    if found := _ELAPSED_DAYS.fullmatch(text):
        return int(found[1])
    if found := _NUMERIC_DATE.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            year, month, day = first, second, third
        elif order == "month-first" and mark != ".":  # points always have the day first
            month, day, year = first, second, third
        else:
            day, month, year = first, second, third
    elif re.fullmatch(r"(19|20)\d{6}", text):
        year, month, day = text[:4], text[4:6], text[6:]
    else:
        numbers, names = re.findall(r"[0-9]+", text), re.findall(r"[a-z]{3,}", words(text))
        months = [i for name in names for i, month in enumerate(MONTHS, 1) if month(name)]
        if len(numbers) != 2 or not months or len(names) > 2:
            return None
        (year, day), month = numbers if len(numbers[0]) == 4 else numbers[::-1], str(months[-1])
    if len(year) in (2, 4) and len(day) <= 2:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        with contextlib.suppress(ValueError):
            return day_of(datetime.date(century + int(year), int(month), int(day)))
    return None
