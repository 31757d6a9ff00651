"""Tables of daily damages and of counted cycles."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.io import headings
from jaxfatigue.io.columns import filled_numbers, matching, require_rows
from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.numbers import DecimalMark, as_text
from jaxfatigue.io.records.reader import SENSOR_HEADING, SENTINELS
from jaxfatigue.io.records.sheet import is_gap
from jaxfatigue.io.selection import SUMMARY
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.io.times import DAY, EXCEL_1970, Calendar, DateOrder, looks_like_time
from jaxfatigue.io.units import seconds_per_unit, split_heading
from jaxfatigue.io.words import words

MAX_ZONES = 2000

_DATE = r"^(date|day|datum|tag|jour|time|timestamp|datetime|zeit)\b"
_PERIOD = r"^(years?|months?|weeks?|hours?|jahr|monat|woche)$"
_DAMAGE = r"^(daily )?(damage|schadigung|dommage)"
_RANGE = r"range|amplitude|schwingbreite|etendue|^(delta s|ds|delta sigma)\b"
_STRESS = r"^(stress|strain)\b(?!.*\b(max|min|mean|peak))"
_MEAN = r"^((stress|strain) )?(mean|mittel|moyenne)"
_COUNT = (
    r"^(n|ni|number|anzahl|nombre|occurrences|frequency(?! hz)|hae?ufigkeit|lastspiele)\b|"
    r"\b(counts?|cycles|reversals)\b"
)
_NO_ZONE = (
    r"^(total|sum|summe|gesamt|index|unnamed \d+|year|month|week|weekday|temp(?!l)\w*)\b|^(no|nr)$"
)
_FIRST_DAY, _LAST_DAY = -62_091, 84_005  # 1800 to 2199


class DamageTable(NamedTuple):
    days: np.ndarray
    dated: bool
    damages: dict[str, np.ndarray]  # NaN where missing
    table: Table


class CycleTable(NamedTuple):
    sensors: np.ndarray
    ranges: np.ndarray
    means: np.ndarray | None
    counts: np.ndarray
    days: np.ndarray | None
    dated: bool
    unit: str
    table: Table


def read_damage_table(
    source: Any, sheet: str | None, decimal: DecimalMark | None, date_order: DateOrder | None
) -> DamageTable:
    """A row a day and a column a zone, or a row for each day and zone."""
    table = read_table(_with_dates(source), lambda texts: bool(matching(texts, _DATE)), sheet=sheet)
    at_date = _prepare(table, decimal)
    days, dated = _days(table, at_date, date_order)
    periods = matching(table.headings, _PERIOD) if at_date is None else [at_date]
    if days is None and periods:
        raise table.error(
            f"{table.label(periods[0])} does not count days. Give a row for each day, with its "
            "date or its number under 'day'"
        )
    days = np.arange(len(table.lines)) if days is None else days
    at_zone, at_damage = matching(table.headings, SENSOR_HEADING), matching(table.headings, _DAMAGE)
    if at_zone and len(at_damage) == 1:
        names, values = _names(table, at_zone[0]), _damages(table, at_damage[0])
        rows = {name: (names == name, values) for name in dict.fromkeys(names.tolist())}
    else:
        everywhere = np.ones(days.size, bool)
        rows = {
            name: (everywhere, _damages(table, i)) for name, i in _zones(table, at_date).items()
        }

    distinct, place = np.unique(days, return_inverse=True)
    if distinct.size > 2 and (apart := np.diff(distinct).min()) > 1:
        table.warnings.append(
            f"{table.source}: the rows are {apart} or more days apart, and each is taken as the "
            "damage of one day. If it is that of the whole period, divide it by its days."
        )
    damages = {}
    for name, (chosen, values) in rows.items():
        repeated = chosen & pd.Series(np.where(chosen, days, np.nan)).duplicated().to_numpy()
        require_rows(table, ~repeated, "this day is there twice, and a row must hold a whole day")
        damages[name] = np.full(distinct.size, np.nan)
        damages[name][place[chosen]] = values[chosen]
    return DamageTable(distinct, dated, damages, table)


def read_cycle_table(
    source: Any, sheet: str | None, decimal: DecimalMark | None, date_order: DateOrder | None
) -> CycleTable:
    """A row for each cycle or class, with its range, and perhaps a count, mean, sensor and date."""
    either = f"{_RANGE}|{_STRESS}"
    table = read_table(
        _with_dates(source), lambda texts: bool(matching(texts, either)), sheet=sheet
    )
    days, dated = _days(table, _prepare(table, decimal), date_order)
    at_range = _only_one(
        table, "range", matching(table.headings, _RANGE) or matching(table.headings, _STRESS)
    )
    doubled = 2 if headings.stress_measure(table.headings[at_range]) == "amplitude" else 1
    ranges = doubled * filled_numbers(table, at_range)
    at_mean, at_count, at_sensor = (
        [i for i in matching(table.headings, pattern) if i != at_range]
        for pattern in (_MEAN, _COUNT, SENSOR_HEADING)
    )
    lives = matching(table.headings, r"failure|allow|endur|permiss")
    if at_count := [i for i in at_count if i not in lives and not _numbers_the_rows(table, i)]:
        counts = _counts(table, at_count)
    else:
        counts = np.ones_like(ranges)
        table.warnings.append(f"{table.source} has no column 'count', so each row is one cycle.")
    require_rows(table, (ranges >= 0) & (counts >= 0), "the range or the count is negative")
    return CycleTable(
        _names(table, at_sensor[0]) if at_sensor else np.full(ranges.size, "cycles"),
        ranges,
        filled_numbers(table, at_mean[0]) if at_mean else None,
        counts,
        days,
        dated,
        split_heading(table.headings[at_range])[1],
        table,
    )


def _with_dates(source: Any) -> Any:
    dated = isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex)
    return source.reset_index(names="date", allow_duplicates=True) if dated else source


def _only_one(table: Table, what: str, found: list[int]) -> int:
    if len(found) != 1:
        labels = " or ".join(map(table.label, found[:6]))
        problem = f"the {what} may be in {labels}" if found else f"no column reads as the {what}"
        raise table.error(f"{problem}. Head it '{what}'{', and remove the others' * bool(found)}")
    return found[0]


def _numbers_the_rows(table: Table, column: int) -> bool:
    texts = [as_text(cell) for cell in table.cells(column)]
    return len(texts) >= 10 and texts == [str(i + 1) for i in range(len(texts))]


def _counts(table: Table, found: list[int]) -> np.ndarray:
    own = [i for i in found if not re.search(r"\b([ck]um|exceed)", words(table.headings[i]))]
    if not own:
        raise table.error(f"{table.label(found[0])} is cumulative. Give each row's own count")
    exact = [i for i in own if table.headings[i].lower() == "count"]
    column = _only_one(table, "count", exact or own)
    return filled_numbers(table, column) * headings.cycles_per_unit(table.headings[column])


def _prepare(table: Table, decimal: DecimalMark | None) -> int | None:
    """Drop totals and remarks, and find the column of dates."""
    table.decimal = decimal
    written = [
        i
        for i in range(min(len(table.headings), 20))
        if sum(looks_like_time(as_text(cell)) for cell in table.cells(i)[:5])
        > min(len(table.lines), 5) / 2
        and not all(map(holds_number, table.cells(i)[:5]))
    ]
    column = next(iter(written + matching(table.headings, _DATE)), None)
    kept = []
    for line in table.lines:
        label = as_text(line.cells[0])
        stamp = (
            as_text(line.cells[column]) if column is not None and column < len(line.cells) else ""
        )
        is_total = column == 0 and label[:1].isalpha() and SUMMARY.search(words(label))
        if not is_total and (any(map(holds_number, line.cells)) or looks_like_time(stamp)):
            kept.append(line)
        elif is_total or label not in table.headings:
            table.notes.append(f"Row {line.number} holds no data, and was left out.")
    table.lines, table.notes[6:] = kept, []
    if not kept:
        raise table.error("there are no rows of numbers")
    return column


def _days(
    table: Table, column: int | None, order: DateOrder | None
) -> tuple[np.ndarray | None, bool]:
    if column is None:
        return None, False
    texts = pd.Series([as_text(cell) for cell in table.cells(column)])
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    name, unit = split_heading(table.headings[column])
    scale = seconds_per_unit(unit)
    if np.isfinite(numbers).all() and scale not in (None, DAY):
        return None, False
    if np.isfinite(numbers).all() and np.abs(numbers).max() < 1e6:
        from_excel = bool(numbers.min() > 32_000 and numbers.max() < 73_000)
        if not (from_excel or scale or re.match(r"da[ty]|tag|jour", words(name))):
            return None, False  # a time in no known unit
        return np.floor(numbers).astype(int) - EXCEL_1970 * from_excel, from_excel
    calendar = Calendar(table.source, order)
    days = calendar.seconds(texts) // DAY
    require_rows(table, np.isfinite(days) & calendar.dated, f"{table.label(column)} has no date")
    require_rows(table, (days >= _FIRST_DAY) & (days <= _LAST_DAY), "the year is not plausible")
    return days.astype(int), True


def _zones(table: Table, at_date: int | None) -> dict[str, int]:
    zones: dict[str, int] = {}
    for i, heading in enumerate(table.headings):
        filled = [cell for cell in table.cells(i)[:1000] if not is_gap(cell)]
        numbering = not heading and i == 0 and all(as_text(cell).isdecimal() for cell in filled)
        if i == at_date or numbering or not (filled or heading):
            continue
        if re.search(_NO_ZONE, words(heading)) or 2 * sum(map(holds_number, filled)) < len(filled):
            table.warnings.append(f"{table.source}: {table.label(i)} is not taken for a zone.")
            continue
        name = (split_heading(heading)[0] if _scale(heading) != 1 else heading) or f"column {i + 1}"
        if zones.setdefault(name, i) != i:
            raise table.error(f"two columns are called '{shortened(name)}'. Rename one")
    if not 0 < len(zones) <= MAX_ZONES:
        raise table.error(f"there must be 1 to {MAX_ZONES:,} columns of damage beside the date")
    return zones


def _damages(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column, ["" if is_gap(cell) else cell for cell in table.cells(column)])
    values = np.where(np.isin(values, SENTINELS), np.nan, values) * _scale(table.headings[column])
    label = table.label(column)
    require_rows(table, ~(values < 0), f"the damage in {label} is negative")
    require_rows(
        table, ~(values >= 1), f"{label} is 1 or more, which as a Miner sum is failure in one day"
    )
    known = values[np.isfinite(values)]
    if known.size >= 10 and np.all(np.diff(known) >= 0) and np.mean(np.diff(known) > 0) > 0.5:
        table.warnings.append(
            f"{table.source}: {label} only rises. If it is a running total, give each day's own."
        )
    return values


def _scale(heading: str) -> float:
    unit = split_heading(heading)[1].replace(" ", "")
    if found := re.fullmatch(r"[x×*]?(?:1e|10\^)-(\d\d?)", unit, re.IGNORECASE):
        return 10.0 ** -int(found[1])
    return {"%": 1e-2, "ppm": 1e-6}.get(unit, 1.0)


def _names(table: Table, column: int) -> np.ndarray:
    names = np.array([as_text(cell) for cell in table.cells(column)])
    require_rows(table, names != "", f"{table.label(column)} is empty")
    if np.unique(names).size > MAX_ZONES:
        raise table.error(f"{table.label(column)} has more than {MAX_ZONES:,} names")
    return names
