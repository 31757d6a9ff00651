"""When each row of a log was written: in cycles, flights, hours or years, or by its date."""

import datetime
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io import headings
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.columns import Column, Meaning, Sought, choose, filled_numbers, require_rows
from jaxfatigue.io.headings import Role
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.messages import current_spelling, option
from jaxfatigue.updating.usage import Usage

Unit = Literal["cycle", "flight", "hour", "date", "year"]

_FIRST_YEAR, _LAST_YEAR = 1800, 2199
_EXCEL_DAYS = (10_000, 73_000)  # 1927 to 2099
_TOLERANCE = 0.1  # between the cycles of a row and those of its date


def _counts(role: Role) -> Meaning:
    return lambda text: role(text) and "/" not in text and not known.GROWTH_RATE(text)


def _total(meaning: Meaning) -> Meaning:
    return lambda text: meaning(text) and not known.NOT_AN_AGE(text)


# A count of the use is better than the calendar, so it comes first.
_TIERS: dict[Unit, list[Meaning]] = {
    "cycle": [_total(_counts(Role.CYCLES)), _total(_counts(Role.CYCLES_SYMBOL))],
    "flight": [_total(known.FLIGHTS)],
    "hour": [_total(known.HOURS)],
    "date": [known.INSPECTION_DATE & known.OF_INSPECTION, known.INSPECTION_DATE],
    "year": [_total(known.YEARS)],
}


def sought_age(name: Column | None) -> Sought:
    tiers = [tier for unit in _TIERS.values() for tier in unit]
    tiers += [_counts(Role.CYCLES), _counts(Role.CYCLES_SYMBOL)]  # to say why they are refused
    return Sought("cycles", tiers, name, "cycles_column")


class Clock(NamedTuple):
    """The columns that tell the age, best first."""

    columns: dict[Unit, int]
    date_order: str | None

    @classmethod
    def of(cls, table: Table, name: Column | None, date_order: str | None) -> "Clock":
        """Its columns then count as used."""
        best = choose(table, sought_age(name))
        columns = {_unit_of(table, best): best}
        for unit, tiers in _TIERS.items() if name is None else ():
            found = Sought(unit, tiers).among(table.headings, table.used)
            if unit not in columns and len(found) == 1 and any(table.texts(found[0])):
                columns[unit], table.used[found[0]] = found[0], "age"
        return cls(columns, date_order)

    @property
    def best(self) -> int:
        return next(iter(self.columns.values()))

    def cycles(self, table: Table, usages: Sequence[Usage]) -> np.ndarray:
        """The total cycles at each row, by the first column that its `usages` can convert."""
        distinct = set(usages)
        usable = [unit for unit in self.columns if all(_converts(u, unit) for u in distinct)]
        unit = (usable or list(self.columns))[0]
        column, heading = self.columns[unit], table.headings[self.columns[unit]]
        for other in set(self.columns.values()) - {column}:
            del table.used[other]
        if unit == "cycle" and any(u.cycles_per_flight not in (None, 1) for u in distinct):
            unit = "flight" if known.FLIGHT_CYCLES(heading) else unit
            if unit == "cycle" and not known.LOAD_CYCLES(heading):
                problem = f"{table.label(column)} was taken as load cycles, and not as flights"
                table.warn("doubtful-time", f"{problem}. Head it 'load cycles' or 'flights'")
        if unit == "date" or (unit == "year" and _has_calendar_years(table, column)):
            return self._by_date(table, column, usages)
        cycles = _by_count(table, column, unit, usages)
        if "date" in usable:
            self._compare_with_dates(table, cycles, usages)
        return cycles

    def _by_date(self, table: Table, column: int, usages: Sequence[Usage]) -> np.ndarray:
        dates = read_dates(table, column, self.date_order)
        require_rows(table, dates.astype(bool), f"{table.label(column)} has no date")
        table.note(f"Cycles from the dates in {table.label(column)}.")
        for line in table.lines_where(date > datetime.date.today() for date in dates)[:1]:
            problem = "the date lies in the future, but the component is taken to have lasted"
            table.warn("doubtful-time", f"{problem} until then. Remove planned inspections", line)
        return cycles_at_dates(table, column, dates, usages)

    def _compare_with_dates(
        self, table: Table, cycles: np.ndarray, usages: Sequence[Usage]
    ) -> None:
        """Results are dated by the yearly rate, whatever the log has counted."""
        column = self.columns["date"]
        try:
            dates = read_dates(table.copy(), column, self.date_order)
        except InputError:
            return  # the dates are not needed
        for line, date, usage, counted in zip(table.lines, dates, usages, cycles, strict=True):
            expected = usage.cycles_at(date) if date else counted
            if abs(expected - counted) > _TOLERANCE * max(counted, usage.cycles_per("year")):
                table.warn(
                    "doubtful-time",
                    f"the row has {counted:,.0f} cycles, but its date gives {expected:,.0f}, so "
                    f"the dates of the results are off too. Check {option('cycles_per_year')}",
                    line,
                )
                return


def read_dates(table: Table, column: int, order: str | None) -> np.ndarray:
    """An array of dates, with None for any other entry. A year or a month gives its first day."""
    import pandas as pd  # slow to import, and only dates need it

    from jaxfatigue.io.times import DAY, EXCEL_1970, Calendar, as_date

    if order not in (None, "day-first", "month-first"):
        raise InputError(f"Give {option('date_order', 'day-first', 'month-first')}.")
    given = table.entries(column)
    texts = [_with_day(text) for text in given]
    if texts != given:
        table.note(f"In {table.label(column)}, a year or a month stands for its first day.")
    calendar = Calendar(table.source, order)  # type: ignore[arg-type]
    days = calendar.seconds(pd.Series([text or None for text in texts], dtype=object)) // DAY
    for i, text in enumerate(texts):
        if re.fullmatch(r"\d{5}(\.\d+)?", text) and _EXCEL_DAYS[0] < float(text) < _EXCEL_DAYS[1]:
            days[i] = float(text) - EXCEL_1970
            table.note(f"The numbers in {table.label(column)} are Excel's dates.")
        elif re.match(r"\d+:", text):  # a time of day alone
            days[i] = np.nan
    dates = [as_date(day) if abs(day) < 100_000 else None for day in days]
    return np.array([d if d and _FIRST_YEAR <= d.year <= _LAST_YEAR else None for d in dates])


def cycles_at_dates(
    table: Table, column: int, dates: np.ndarray, usages: Sequence[Usage]
) -> np.ndarray:
    """NaN where there is no date."""
    cycles = np.full(len(dates), np.nan)
    for i, (date, usage, text) in enumerate(zip(dates, usages, table.texts(column), strict=True)):
        if date is None:
            continue
        try:
            cycles[i] = usage.cycles_at(date)
        except InputError as error:
            raise _needs_usage(table, column, error) from None
        if cycles[i] < 0:
            start = f"{usage.in_service:%Y-%m-%d}"
            if not start.startswith(text):  # such as the year in which it entered service
                problem = f"'{shortened(text)}' is before {option('in_service')}, {start}"
                raise table.error(f"{problem}. Correct one of them", table.lines[i])
            cycles[i] = 0.0
    return cycles


def _with_day(text: str) -> str:
    if re.fullmatch(r"(18|19|20|21)\d\d", text):
        return f"{text}-01-01"
    if re.fullmatch(r"\d{4}-\d\d", text):
        return f"{text}-01"
    if found := re.fullmatch(r"(\d\d?)[/.](\d{4})", text):
        return f"{found[2]}-{found[1]:0>2}-01"
    return f"1 {text}" if re.fullmatch(r"[^\W\d]{3,9}[-/. ]{1,2}\d{4}", text) else text


def _unit_of(table: Table, column: int) -> Unit:
    heading = table.headings[column]
    units: tuple[Unit, ...] = ("date", "hour", "flight", "year")
    named = [unit for unit in units if any(tier(heading) for tier in _TIERS[unit])]
    if Role.CYCLES(heading) and not known.NOT_CYCLES(heading):  # such as "Cycles to date"
        return "cycle"
    is_dated = re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?([-/])\w+\1\d+", table.texts(column)[0])
    return named[0] if named else "date" if is_dated else "cycle"


def _converts(usage: Usage, unit: Unit) -> bool:
    return unit == "cycle" or unit in usage.units or (unit == "date" and usage.has_dates)


def _has_calendar_years(table: Table, column: int) -> bool:
    return any(re.match(r"(18|19|20|21)\d\d\b", text) for text in table.texts(column))


def _by_count(table: Table, column: int, unit: Unit, usages: Sequence[Usage]) -> np.ndarray:
    heading, label = table.headings[column], table.label(column)
    if (unit == "cycle" and known.NOT_CYCLES(heading)) or known.LOGARITHM(heading):
        raise table.error(
            f"{label} holds times, distances or logarithms. Give plain cycles, flights, hours, "
            "years or dates"
        )
    if known.NOT_AN_AGE(heading):
        raise table.error(f"{label} holds increments or rates. Give the total at each reading")
    try:
        rates = 1.0 if unit == "cycle" else np.array([one.cycles_per(unit) for one in usages])
    except InputError as error:
        raise _needs_usage(table, column, error) from None
    factor = headings.cycles_per_unit(re.sub(rf"(?i){unit}s?", "cycles", heading))
    table.note_source(
        "Cycles" if unit == "cycle" else f"{unit.title()}s in service", column, factor
    )
    counts = factor * filled_numbers(table, column, whole=factor <= 1 and unit != "year")
    problem = f"the {unit}s are negative, but they count from when the crack had its initial size"
    require_rows(table, counts >= 0, problem)
    return counts * rates


def _needs_usage(table: Table, column: int, error: InputError) -> InputError:
    where = " Pass a Usage as usage." if current_spelling() == "argument" else ""
    return InputError(f"{table.source}, {table.label(column)}: {error}{where}")
