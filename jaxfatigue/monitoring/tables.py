"""Daily damage from tables: of the damages themselves, or of cycles that are already counted."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfatigue.damage.miner import unit_field
from jaxfatigue.errors import InputError, listed, require_fraction, require_positive
from jaxfatigue.io import vocabulary
from jaxfatigue.io.columns import Column
from jaxfatigue.io.cycle_tables import CycleTable, read_cycle_table
from jaxfatigue.io.damage_tables import read_damage_table
from jaxfatigue.io.dated_rows import Days
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.table import columns_named
from jaxfatigue.io.times import DAY, DateOrder
from jaxfatigue.loads.mean_stress import WalkerCorrection
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.daily import DailyDamage, ZoneDamage
from jaxfatigue.monitoring.job import Zones, checked_zones
from jaxfatigue.monitoring.measuring import no_such_sensor, zone_damage
from jaxfatigue.monitoring.tally import ZoneTotals
from jaxfatigue.monitoring.zone import Zone


def read_daily_damage(
    source: Any,
    *,
    weibull_modulus: float | None = None,
    log10_scatter: float | None = None,
    probability: float = 0.05,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
) -> DailyDamage:
    """Read a table of daily Miner sums: a date, and then a column for each zone.

    Args:
        source: Anything that `read_tests` takes. An empty cell is a missing day.
        weibull_modulus: The scatter of life, as the shape of a Weibull distribution.
        log10_scatter: Or the scatter as the standard deviation of log10 life.
        probability: The failure probability of the curves on which the sums were made.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        date_order: "day-first" or "month-first", where the dates do not tell.
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.

    Returns:
        A `DailyDamage`, for `assess_life`.
    """
    field = unit_field(weibull_modulus, log10_scatter, probability)
    days, dated, damages, table = read_damage_table(
        source, date_order, sheet=sheet, decimal=decimal, encoding=encoding
    )
    if not np.isfinite(list(damages.values())).any():
        raise table.error("there are no damages")
    zones = tuple(
        ZoneDamage(name, name, np.nan_to_num(values), 1.0 * np.isfinite(values), field)
        for name, values in damages.items()
    )
    notes = (f"Daily damages from {table.source}.", *table.notes)
    return DailyDamage(days, dated, zones, probability, {}, notes, tuple(table.warnings))


def read_cycle_damage(
    source: Any,
    zones: Zones,
    *,
    days: float | None = None,
    probability: float = 0.05,
    scenarios: Mapping[str, Zones] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    range_column: Column | None = None,
    count_column: Column | None = None,
) -> DailyDamage:
    """Work out the daily damage from cycles that are already counted.

    Args:
        source: A table with `range`, and perhaps `count`, `mean`, `sensor` and `date`; or a
            rainflow matrix. It may be anything that `read_tests` takes.
        zones: One `Zone` for all sensors, or zones by name.
        days: The days in which the cycles were counted, if the table has no dates. A date stands
            for a whole day.
        probability: The failure probability of the curve on which damage is summed.
        scenarios: Other zones by name, to compare on the same cycles.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        date_order: "day-first" or "month-first", where the dates do not tell.
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.
        range_column: The column of ranges, by its heading or its number from 1.
        count_column: The column of counts, likewise.

    Returns:
        A `DailyDamage`, for `assess_life`.
    """
    require_fraction("probability", probability)
    require_positive("days", days)
    cases = [checked_zones(one) for one in (zones, *(scenarios or {}).values())]
    every = [z for one in cases for z in ([one] if isinstance(one, Zone) else one.values())]
    cycles = read_cycle_table(
        source,
        range_column=range_column,
        count_column=count_column,
        with_means=any(zone.mean_stress for zone in every),
        with_days=True,
        date_order=date_order,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    table, duration = cycles.table, _duration(cycles, days)
    when = cycles.days or Days(np.zeros(cycles.ranges.size, int), False)
    if cycles.unread_levels:
        table.note(f"The means of {cycles.unread_levels} count only with {option('mean_stress')}.")

    def measured(zones: Zones) -> tuple[ZoneDamage, ...]:
        offered = list(dict.fromkeys(cycles.sensors.tolist()))
        named = dict.fromkeys(offered, zones) if isinstance(zones, Zone) else zones
        sensors = {n: sensor_for(n, zone.sensor, offered) for n, zone in named.items()}
        return tuple(
            _from_cycles(name, sensors[name], zone, cycles, when.numbers, duration, probability)
            for name, zone in named.items()
        )

    base, *rest = map(measured, cases)
    others = dict(zip(scenarios or {}, rest, strict=True))
    notes = (f"Counted cycles from {table.source}.", *table.notes)
    warnings = (*table.warnings, *unused(np.unique(cycles.sensors).tolist(), base))
    distinct = np.unique(when.numbers)
    return DailyDamage(distinct, when.dated, base, probability, others, notes, warnings)


def _duration(cycles: CycleTable, days: float | None) -> float:
    """The days that each date, or else the whole table, stands for."""
    table, heading = cycles.table, cycles.count_heading
    period = next((n for per, n in vocabulary.PER_PERIOD.items() if per(heading)), None)
    if vocabulary.SHARE(heading) or "%" in heading:
        raise table.error(f"'{heading}' holds shares. Give the number of cycles in each class")
    if (cycles.days and days) or not (cycles.days or days or period):
        raise table.error(
            f"give either a column of dates, or the {option('days')} that its cycles took"
        )
    duration = days or (1.0 if cycles.days or period is None else period)
    if period and not 0.9 < duration / period < 1.1:
        raise table.error(
            f"'{heading}' are the cycles of {period:.4g} days, not of {duration:g}. Give "
            f"{option('days', round(period, 4))} and no dates, or head the column 'count'"
        )
    if period is None and (vocabulary.PER(heading) or re.search(r"/ ?[^\W\d]", heading)):
        table.warn(
            "doubtful-time",
            f"'{heading}' are taken as all the cycles of {duration:g} days. If there were several "
            "such events, multiply the counts by their number",
        )
    return duration


def rearranged(
    daily: DailyDamage, zones: Mapping[str, tuple[str | int | None, Any]]
) -> tuple[ZoneDamage, ...]:
    """Zones by name, each from the column that it borrows, if any, and its field."""
    columns = {zone.name: zone for zone in daily.zones}
    return tuple(
        dataclasses.replace(
            columns[sensor_for(name, sensor, list(columns))], name=name, field=field
        )
        for name, (sensor, field) in zones.items()
    )


def sensor_for(zone: str, sensor: str | int | None, offered: list[str]) -> str:
    if len(offered) == 1 and sensor is None and offered[0] == "cycles":
        return offered[0]
    found = columns_named(offered, sensor or zone)
    if len(found) != 1:
        raise no_such_sensor(zone, sensor or zone, offered)
    return offered[found[0]]


def unused(offered: list[str], zones: tuple[ZoneDamage, ...]) -> list[str]:
    used = {name for zone in zones for name in (zone.name, zone.sensor)}
    left = [name for name in offered if name not in used]
    problem = f"Some sensors are left out, since no zone uses {listed(left)}."
    return [Message("column-ignored", problem)] if left else []


def _from_cycles(
    name: str,
    sensor: str,
    zone: Zone,
    cycles: CycleTable,
    day: np.ndarray,
    duration: float,
    probability: float,
) -> ZoneDamage:
    if isinstance(zone.mean_stress, WalkerCorrection) and cycles.means is None:
        raise InputError(
            f"{cycles.table.source} does not give the means of its cycles, and a curve that was "
            "fitted across stress ratios needs them. Add a column 'mean', or a column 'R' of "
            f"stress ratios. The curve itself is for R = {zone.mean_stress.stress_ratio:g}."
        )
    if zone.mean_stress and cycles.means is None:
        raise InputError(
            f"{cycles.table.source} has no column 'mean' for the mean-stress correction."
        )
    own, days = cycles.sensors == sensor, np.unique(day)
    means = np.zeros(own.sum()) if cycles.means is None else cycles.means[own]
    stress = zone.stresses(cycles.ranges[own], means, zone.scale(sensor, cycles.unit))
    totals = ZoneTotals()
    totals.add(zone, stress, cycles.counts[own], DAY * day[own], probability)
    return zone_damage(name, sensor, zone, totals, days, duration * np.isin(days, day[own]))
