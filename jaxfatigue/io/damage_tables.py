"""Tables of daily damages."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, is_numeric, unused_columns
from jaxfatigue.io.columns import counts_rows, matching, require_rows
from jaxfatigue.io.dated_rows import (
    MAX_ZONES,
    date_column,
    read_days,
    read_names,
    warn_of_longer_periods,
    with_dates,
)
from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.records.cells import SENTINELS, is_gap
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.io.times import DateOrder
from jaxfatigue.io.units import split_heading, unit_of


class DamageTable(NamedTuple):
    days: np.ndarray
    dated: bool
    damages: dict[str, np.ndarray]  # NaN where missing
    table: Table


def read_damage_table(source: Any, date_order: DateOrder | None, **options: Any) -> DamageTable:
    """A row a day and a column a zone, or a row for each day and zone.

    `options` are those of `read_table`.
    """
    table = read_table(with_dates(source), lambda row: bool(matching(row, known.DATE)), **options)
    at_date = date_column(table)
    others = [i for i in range(len(table.headings)) if i != at_date] or [0]
    drop_remarks(table, *others, dates=at_date)
    read = read_days(table, at_date, date_order)
    periods = matching(table.headings, known.PERIOD) if at_date is None else [at_date]
    if read is None and periods:
        raise table.error(
            f"{table.label(periods[0])} does not count days. Give a row for each day, with its "
            "date or its number under 'day'"
        )
    days, dated = read or (np.arange(len(table.lines)), False)
    at_zone, at_damage = (
        matching(table.headings, term) for term in (known.SENSOR | known.PLACE, known.DAMAGE)
    )
    at_zone = [i for i in at_zone if known.SENSOR(table.headings[i]) or not is_numeric(table, i)]
    if at_zone and len(at_damage) == 1:
        names, values = read_names(table, at_zone[0]), _damages(table, at_damage[0])
        rows = {name: (names == name, values) for name in dict.fromkeys(names.tolist())}
    else:
        everywhere = np.ones(days.size, bool)
        rows = {name: (everywhere, _damages(table, i)) for name, i in _zones(table).items()}
    if read:
        warn_of_longer_periods(table, read)
    account_for_columns(table, {known.COVERAGE: "Each row is taken as the damage of a whole day"})

    distinct, place = np.unique(days, return_inverse=True)
    damages = {}
    for name, (chosen, values) in rows.items():
        repeated = chosen & pd.Series(np.where(chosen, days, np.nan)).duplicated().to_numpy()
        require_rows(table, ~repeated, "this day is there twice, and a row must hold a whole day")
        damages[name] = np.full(distinct.size, np.nan)
        damages[name][place[chosen]] = values[chosen]
    return DamageTable(distinct, dated, damages, table)


def _zones(table: Table) -> dict[str, int]:
    zones: dict[str, int] = {}
    with_entries = unused_columns(table)
    for i, heading in enumerate(table.headings):
        filled = [cell for cell in table.cells(i)[:1000] if not is_gap(cell)]
        numbering = not heading and i == 0 and all(map(str.isdecimal, table.texts(i)[:1000]))
        if i in table.used or numbering or not (heading or i in with_entries):
            continue
        is_running_total = known.CUMULATIVE(heading) and matching(table.headings, known.DAMAGE)
        is_remark = known.REMARK(heading) and not is_numeric(table, i)
        if is_remark or (is_running_total and len(with_entries) > 1) or known.COVERAGE(heading):
            continue
        unit = unit_of(split_heading(heading)[1])
        is_other = known.NO_ZONE(heading) or (unit is not None and unit.quantity == "climate")
        if is_other or 2 * sum(map(holds_number, filled)) < len(filled):
            if not (known.ROW_NUMBER(heading) and counts_rows(table, i)):
                table.warn("column-ignored", f"{table.label(i)} is not taken for a zone")
            continue
        name = (split_heading(heading)[0] if _scale(heading) != 1 else heading) or f"column {i + 1}"
        if zones.setdefault(name, i) != i:
            raise table.error(f"two columns are called '{shortened(name)}'. Rename one")
    if not 0 < len(zones) <= MAX_ZONES:
        raise table.error(f"there must be 1 to {MAX_ZONES:,} columns of damage beside the date")
    return zones


def _damages(table: Table, column: int) -> np.ndarray:
    heading, label = table.headings[column], table.label(column)
    table.used[column] = "damage"
    if any(days != 1 and per(heading) for per, days in known.PER_PERIOD.items()):
        raise table.error(f"{label} is not the damage of one day. Give each day's own")
    values = table.numbers(column, ["" if is_gap(cell) else cell for cell in table.cells(column)])
    values = np.where(np.isin(values, SENTINELS), np.nan, values) * _scale(heading)
    require_rows(table, ~(values < 0), f"the damage in {label} is negative")
    require_rows(
        table, ~(values >= 1), f"{label} is 1 or more, which as a Miner sum is failure in one day"
    )
    filled = values[np.isfinite(values)]
    rises = (
        filled.size >= 10 and np.all(np.diff(filled) >= 0) and np.mean(np.diff(filled) > 0) > 0.5
    )
    if rises or known.CUMULATIVE(heading):
        problem = f"{label} looks like a running total. If it is, give each day's own damage"
        table.warn("implausible", problem)
    return values


def _scale(heading: str) -> float:
    unit = split_heading(heading)[1].replace(" ", "")
    if found := re.fullmatch(r"[x×*]?(?:1e|10\^)[-+]?(\d\d?)", unit, re.IGNORECASE):
        return 10.0 ** -int(found[1])  # whichever way the power is written, damages are small
    return 1e-2 if "%" in heading else {"‰": 1e-3, "ppm": 1e-6}.get(unit, 1.0)
