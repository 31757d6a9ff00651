"""From records, or from counted cycles, to the damage of each zone on each day."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from jaxfatigue.errors import InputError, listed, require_choice, require_fraction, suggestion
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.times import as_date
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.daily import DailyDamage, ZoneDamage
from jaxfatigue.monitoring.job import Job, Zones, checked_zones
from jaxfatigue.monitoring.merge import Merged, Progress, count_files
from jaxfatigue.monitoring.tally import ByDay, Totals, ZoneTotals
from jaxfatigue.monitoring.zone import Zone, unknown_unit
from jaxfatigue.workers import Workers

BASE = ""  # the name of the scenario that is the study itself


def measure_damage(
    records: Records | PathLike,
    zones: Zones,
    *,
    probability: float = 0.05,
    scenarios: Mapping[str, Zones] | None = None,
    partial_days: Literal["scale", "complete"] = "scale",
    hours_per_day: float = 24.0,
    workers: Workers | None = None,
    progress: Progress | None = None,
) -> DailyDamage:
    """Count the records in one pass, and sum each zone's damage by day.

    Args:
        records: files of strain or stress.
        zones: by name, or one `Zone` for every sensor that reads a strain or a stress.
        probability: of failure, on the curve that the damages refer to.
        scenarios: other `zones` to compare, by name.
        partial_days: "scale" takes the time that was not recorded to be like the rest.
            "complete" is for a logger that wakes for every load: its pauses do no damage. Either
            way, a day without any sample is unknown, and never a day without damage.
        hours_per_day: how long the structure works, if the records are samples of work alone.
        workers: where the files are counted. By default, in this process.
        progress: called with the name of each step.

    Returns:
        A `DailyDamage`, for `assess_life`. Read its `warnings`.
    """
    require_fraction("probability", probability)
    require_choice("way with partial days", partial_days, "scale", "complete")
    if not 0 < hours_per_day <= 24:
        raise InputError(
            f"{option('hours_per_day')} must be above 0 and at most 24, not {hours_per_day:g}."
        )
    records = records if isinstance(records, Records) else Records(records)
    cases = {BASE: zones, **(scenarios or {})}
    job = Job(records, {name: checked_zones(one) for name, one in cases.items()}, probability)
    merged = count_files(job, workers, progress)
    dated = True in merged.dated
    if partial_days == "complete" and merged.sensors and not dated:
        raise InputError(f"{option('partial_days', 'complete')} needs records with dates.")

    days = np.array(sorted({day for one in merged.sensors.values() for day in one.totals.seconds}))
    found = {}
    for scenario in job.scenarios:
        measured = []
        for name, sensor in _placed(merged, scenario).items():
            totals = merged.sensors[sensor].totals
            coverage = _coverage(sensor, totals, days, partial_days, hours_per_day, dated)
            summed = totals.zones.get((scenario, name), ZoneTotals())
            zone = job.zone(scenario, name)
            measured.append(zone_damage(name, sensor, zone, summed, days, coverage))
        found[scenario] = tuple(measured)
    base = found.pop(BASE)
    policy = "Pauses within a recorded day are taken to do no damage."
    if partial_days == "scale":
        policy = f"A day has {hours_per_day:g} hours of loading, all like those recorded."
    notes = (f"{merged.files:,} file{'s' * (merged.files > 1)} of records.", *merged.notes, policy)
    warnings = (
        *merged.warnings,
        *_warnings_about_sensors(merged, {zone.sensor for zone in base}, dated),
    )
    return DailyDamage(days, dated, base, probability, found, notes, warnings)


def zone_damage(
    name: str, sensor: str, zone: Zone, totals: ZoneTotals, days: np.ndarray, coverage: np.ndarray
) -> ZoneDamage:
    counts, sums = totals.classes[:, totals.classes[0] > 0]
    damage = on_days(totals.damage, days)
    return ZoneDamage(
        name, sensor, damage, coverage, zone.field, zone, sums / counts, counts, totals.largest
    )


def on_days(amounts: ByDay, days: np.ndarray) -> np.ndarray:
    return np.array([amounts.get(day, 0.0) for day in days.tolist()])


def no_such_sensor(zone: str, sensor: str | int, offered: list[str]) -> InputError:
    hint = suggestion(str(sensor), offered[:40])
    return InputError(f"Zone '{zone}' needs the sensor '{sensor}', and there is none. {hint}")


def _placed(merged: Merged, scenario: str) -> dict[str, str]:
    """The sensor of each zone."""
    zones = merged.job.scenarios[scenario]
    sensors: dict[str, str] = {}
    for sensor, one in merged.sensors.items():
        for name in (name for of, name in one.scales if of == scenario):
            if sensors.setdefault(name, sensor) != sensor:
                raise InputError(
                    f"Zone '{name}' would read '{sensors[name]}' in one file and '{sensor}' in "
                    "another. Give its sensor the same heading in all."
                )
    if isinstance(zones, Zone):
        if not sensors:
            raise unknown_unit(*next(iter(merged.offered.items())))
        return sensors
    if not zones:
        raise InputError("A structure needs at least one zone.")
    for name, zone in zones.items():
        if name not in sensors:
            raise no_such_sensor(name, zone.sensor or name, list(merged.offered))
    return {name: sensors[name] for name in zones}


def _coverage(
    sensor: str, totals: Totals, days: np.ndarray, partial_days: str, hours: float, dated: bool
) -> np.ndarray:
    seconds = on_days(totals.seconds, days)
    if not seconds.any():
        raise InputError(
            f"The sensor '{sensor}' has no readings over any length of time. Let its zone borrow "
            f"another with {option('sensor')}, or list only the others under {option('zones')}."
        )
    if partial_days == "complete":
        return seconds / np.maximum(on_days(totals.logged, days), 1e-300)
    if dated and hours < 24 and seconds.max() > 1.1 * 3600 * hours:
        raise InputError(
            f"{option('hours_per_day')} is {hours:g}, but '{sensor}' was recorded for "
            f"{seconds.max() / 3600:.3g} hours on {as_date(days[seconds.argmax()])}."
        )
    return seconds / (3600 * hours)


def _warnings_about_sensors(merged: Merged, used: set[str], dated: bool) -> list[Message]:
    warnings = []
    if unused := [name for name in merged.offered if name not in used]:
        named = merged.job.options.columns or not isinstance(merged.job.scenarios[BASE], Zone)
        reason = "no zone uses" if named else "their headings show no stress or strain:"
        warnings.append(
            Message(
                "column-ignored", f"Some sensors are left out, since {reason} {listed(unused)}."
            )
        )
    for name, sensor in merged.sensors.items():
        totals = sensor.totals
        still = [
            day for day, moves in totals.moves.items() if not moves and totals.seconds[day] > 3600
        ]
        if still and name in used:
            first = f", first on {as_date(min(still))}" if dated else ""
            warnings.append(
                Message(
                    "implausible",
                    f"'{name}' never changes on {len(still):,} days{first}. They count as days "
                    "without damage. If the sensor was dead, give that reading as "
                    f"{option('missing')}.",
                )
            )
    return warnings
