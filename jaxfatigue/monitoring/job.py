"""The work on one file, which needs nothing from the others."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxfatigue.errors import InputError, listed
from jaxfatigue.io.records.formats import open_sheet
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.reader import RecordReader
from jaxfatigue.io.records.sensors import Sensor
from jaxfatigue.io.records.sources import Source
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.spool import Spool
from jaxfatigue.monitoring.tally import Stretch, Tally, Totals, ZoneKey
from jaxfatigue.monitoring.zone import Zone

Zones = Zone | Mapping[str, Zone]
"""Zones by name, or one that stands for a zone at each sensor."""


def checked_zones(zones: Zones) -> Zones:
    """One zone that names its sensor stands for that sensor alone."""
    given = zones.values() if isinstance(zones, Mapping) else [zones]
    if not all(isinstance(zone, Zone) for zone in given):
        raise InputError("Give a Zone, such as Zone(curve), or a dict of them by name.")
    if isinstance(zones, Zone) and zones.sensor is not None:
        return {str(zones.sensor): zones}
    return zones


class Counted(NamedTuple):
    totals: Totals
    stretches: list[Stretch]
    scales: dict[ZoneKey, float]


class FileCount(NamedTuple):
    sensors: dict[str, Counted]
    offered: dict[str, str]  # every sensor of the file, with its unit
    answered: set[str | int]  # the columns asked for that it has
    dated: bool
    origin: float | None  # as on `Clock`
    step: float
    notes: list[str]
    warnings: list[Message]


@dataclasses.dataclass(frozen=True)
class Job:
    """`scenarios` are empty if cycles are only to be counted."""

    options: Records
    scenarios: Mapping[str, Zones] = dataclasses.field(default_factory=dict)
    probability: float = 0.05
    spool: Path | None = None

    def __call__(self, number: int, source: Source) -> FileCount | InputError:
        """A faulty file is a result, so that the others go on."""
        try:
            return self._count(number, source)
        except InputError as error:
            return InputError(str(error))

    def zone(self, scenario: str, name: str) -> Zone:
        zones = self.scenarios[scenario]
        return zones if isinstance(zones, Zone) else zones[name]

    def tally(self, totals: Totals, scales: Mapping[ZoneKey, float], spool: Spool | None) -> Tally:
        zones = {key: (self.zone(*key), scale) for key, scale in scales.items()}
        return Tally(totals, zones, self.options, self.probability, spool and spool.add)

    def _count(self, number: int, source: Source) -> FileCount:
        with open_sheet(source, self.options) as sheet:
            reader = RecordReader(sheet, self.options)
            named = {wanted: reader.find(wanted) for wanted in self.options.columns}
            chosen = [s for s in named.values() if s] if named else reader.sensors
            if others := [sensor.name for sensor in reader.sensors if sensor not in chosen]:
                sheet.note(f"Not among the columns that were named: {listed(others, 12)}.")
            scales = self._scales(reader, chosen) if self.scenarios else {s: {} for s in chosen}
            if self.scenarios and scales and not reader.clock.known:
                raise sheet.error(f"no column gives the time. Give {option('sample_rate')}, in Hz")
            tallies = {
                sensor.name: self.tally(
                    Totals(sensor.unit), scale, Spool.new(self.spool, number, sensor.name)
                )
                for sensor, scale in scales.items()
            }
            repeats = dict(source.repeats)
            for chunk in reader.chunks(list(scales)) if scales else ():
                for name, values in chunk.values.items():
                    columns = [values, chunk.times, chunk.intervals]
                    if name in repeats:
                        new = chunk.times + (reader.clock.origin or 0.0) > repeats[name]
                        columns = [column[new] for column in columns]
                    tallies[name].add_samples(*columns)
        return FileCount(
            sensors={
                s.name: Counted(tallies[s.name].totals, tallies[s.name].stretches, scales[s])
                for s in scales
            },
            offered={sensor.name: sensor.unit for sensor in reader.sensors},
            answered={wanted for wanted, sensor in named.items() if sensor},
            dated=reader.clock.dated,
            origin=reader.clock.origin,
            step=float(np.nan_to_num(reader.clock.step)),
            notes=[f"Read as {sheet.description}.", *sheet.notes],
            warnings=sheet.warnings,
        )

    def _scales(
        self, reader: RecordReader, chosen: list[Sensor]
    ) -> dict[Sensor, dict[ZoneKey, float]]:
        found: dict[Sensor, dict[ZoneKey, float]] = {}
        for scenario, zones in self.scenarios.items():
            if isinstance(zones, Zone):
                suited = [s for s in chosen if self.options.columns or zones.suits(s.name, s.unit)]
                placed = [(sensor.name, zones, sensor) for sensor in suited]
            else:
                sought = [(n, z, reader.find(z.sensor or n)) for n, z in zones.items()]
                placed = [(name, zone, sensor) for name, zone, sensor in sought if sensor]
            for name, zone, sensor in placed:
                found.setdefault(sensor, {})[scenario, name] = zone.scale(sensor.name, sensor.unit)
        return found
