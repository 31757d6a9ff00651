"""Daily damage from tables: of the damages themselves, or of cycles that are already counted."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfatigue.damage.miner import unit_field
from jaxfatigue.errors import InputError, listed, require_fraction, require_positive
from jaxfatigue.io.columns import options_as_keywords
from jaxfatigue.io.damage_tables import CycleTable, read_cycle_table, read_damage_table
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.table import columns_named
from jaxfatigue.io.times import DAY, DateOrder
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
) -> DailyDamage:
    """A date and then a column of Miner sums for each zone. An empty cell is a missing day.

    The sums are on curves by which `probability` fail, with the scatter that is given.
    """
    field = unit_field(weibull_modulus, log10_scatter, probability)
    with options_as_keywords():
        days, dated, damages, table = read_damage_table(source, sheet, decimal, date_order)
    if not np.isfinite(list(damages.values())).any():
        raise table.error("there are no damages")
    zones = tuple(
        ZoneDamage(name, name, np.nan_to_num(values), 1.0 * np.isfinite(values), field)
        for name, values in damages.items()
    )
    notes = (f"Daily damages from {table.source}.", *table.notes[:6])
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
) -> DailyDamage:
    """`measure_damage` for a table with `range`, and perhaps `count`, `mean`, `sensor` and `date`.

    A date stands for a whole day. Without dates, give the `days` in which the cycles were counted.
    """
    require_fraction("probability", probability)
    require_positive("days", days)
    with options_as_keywords():
        cycles = read_cycle_table(source, sheet, decimal, date_order)
    table = cycles.table
    if (cycles.days is None) == (days is None):
        raise table.error("give either a column of dates, or the 'days' that its cycles took")
    if cycles.days is None:
        cycles = cycles._replace(days=np.zeros(cycles.ranges.size, int))
    assert cycles.days is not None
    distinct = np.unique(cycles.days)

    def measured(zones: Zones) -> tuple[ZoneDamage, ...]:
        zones, offered = checked_zones(zones), list(dict.fromkeys(cycles.sensors.tolist()))
        named = dict.fromkeys(offered, zones) if isinstance(zones, Zone) else zones
        sensors = {n: sensor_for(n, zone.sensor, offered) for n, zone in named.items()}
        return tuple(
            _from_cycles(name, sensors[name], zone, cycles, days or 1.0, probability)
            for name, zone in named.items()
        )

    base = measured(zones)
    others = {name: measured(one) for name, one in (scenarios or {}).items()}
    notes = (f"Counted cycles from {table.source}.", *table.notes[:6])
    warnings = (*table.warnings, *unused(np.unique(cycles.sensors).tolist(), base))
    return DailyDamage(distinct, cycles.dated, base, probability, others, notes, warnings)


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
    return [f"Some sensors are left out, since no zone uses {listed(left)}."] if left else []


def _from_cycles(
    name: str, sensor: str, zone: Zone, cycles: CycleTable, duration: float, probability: float
) -> ZoneDamage:
    assert cycles.days is not None
    if zone.mean_stress and cycles.means is None:
        raise InputError(
            f"{cycles.table.source} has no column 'mean' for the mean-stress correction."
        )
    own, days = cycles.sensors == sensor, np.unique(cycles.days)
    means = np.zeros(own.sum()) if cycles.means is None else cycles.means[own]
    stress = zone.stresses(cycles.ranges[own], means, zone.scale(sensor, cycles.unit))
    totals = ZoneTotals()
    totals.add(zone, stress, cycles.counts[own], DAY * cycles.days[own], probability)
    return zone_damage(name, sensor, zone, totals, days, duration * np.isin(days, cycles.days[own]))
