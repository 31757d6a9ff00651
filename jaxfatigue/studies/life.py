"""The life study: from records, counted cycles or daily damages to a structure's survival."""

import contextlib
import dataclasses
import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar

import pydantic

from jaxfatigue.assessments.life import YEAR, LifeAssessment, assess_life
from jaxfatigue.damage.miner import unit_field
from jaxfatigue.errors import InputError
from jaxfatigue.io.records.sources import find_sources
from jaxfatigue.io.times import as_date
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.daily import DailyDamage
from jaxfatigue.monitoring.job import Zones
from jaxfatigue.monitoring.measuring import measure_damage
from jaxfatigue.monitoring.tables import read_cycle_damage, read_daily_damage, rearranged, unused
from jaxfatigue.studies.fields import FieldFiles
from jaxfatigue.studies.life_inputs import (
    SCATTERS,
    CycleFile,
    DamageFile,
    DetailSettings,
    MonitoredRecords,
    NotNegative,
    ZoneSettings,
    build_zone,
    overlaid,
)
from jaxfatigue.studies.settings import Fraction, Positive, Seed, Study, table_of, tables_of

Date = Annotated[datetime.date, pydantic.BeforeValidator(lambda value: _date(value))]


def _date(value: Any) -> Any:
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = datetime.date.fromisoformat(value)
    if not isinstance(value, datetime.date):
        raise ValueError("should be a date such as 1998-06-01")
    return value.date() if isinstance(value, datetime.datetime) else value


def _records(value: Any) -> Any:
    return {"files": value} if isinstance(value, str | list) else value


class LifeStudy(Study, DetailSettings):
    kind: ClassVar[str] = "life"

    records: Annotated[
        MonitoredRecords | None, table_of(MonitoredRecords), pydantic.BeforeValidator(_records)
    ] = None
    cycles: Annotated[CycleFile | None, table_of(CycleFile)] = None
    daily_damage: Annotated[DamageFile | None, table_of(DamageFile)] = None
    damage_probability: Fraction | None = None
    probability: Fraction = 0.05
    zones: Annotated[dict[str, ZoneSettings], tables_of(ZoneSettings)] = {}
    scenarios: Annotated[dict[str, DetailSettings], tables_of(DetailSettings)] = {}
    age: NotNegative = 0.0
    in_service: Date | None = None
    horizon: Positive | None = None
    until: Date | None = None
    seed: Seed = 0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        given = self.model_fields_set
        if len(given & {"records", "cycles", "daily_damage"}) != 1:
            raise InputError("give one of 'records', 'cycles' and 'daily_damage'.")
        for one, other in (("age", "in_service"), ("horizon", "until")):
            if {one, other} <= given:
                raise InputError(f"give either '{one}' or '{other}'.")
        if self.damage_probability and not self.daily_damage:
            raise InputError("'damage_probability' needs the key 'daily_damage'.")
        for layer in self._layers() if self.daily_damage else ():
            if idle := sorted(set(layer.details) - SCATTERS):
                raise InputError(f"'{idle[0]}' acts on cycles, and daily damages have none.")
        return self

    def inputs(self, folder: Path) -> list[Path]:
        tables = [self.cycles, self.daily_damage, *(layer.curve for layer in self._layers())]
        sources = find_sources(self.records.build(folder).patterns) if self.records else []
        return [folder / t.file for t in tables if t and t.file] + [s.path for s in sources]

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> LifeAssessment:
        files = FieldFiles(folder, progress)
        warnings = files.warnings
        if self.daily_damage:
            daily = self._from_damages(folder, warnings)
        else:
            daily = self._from_cycles(files, progress)
        warnings = [*daily.warnings, *dict.fromkeys(warnings)]
        notes = (*daily.notes, *dict.fromkeys(files.notes))
        progress("Working out the survival")
        return assess_life(
            dataclasses.replace(daily, notes=notes, warnings=tuple(warnings)),
            probability=self.probability,
            seed=self.seed,
            **self._period(daily),
        )

    def _layers(self) -> list[DetailSettings]:
        return [self, *self.zones.values(), *self.scenarios.values()]

    def _from_cycles(self, files: FieldFiles, progress: Callable[[str], None]) -> DailyDamage:
        def zones(*scenario: DetailSettings) -> Zones:
            return {
                name: build_zone(overlaid(self, zone, *scenario), zone.sensor, files)
                for name, zone in self.zones.items()
            } or build_zone(overlaid(self, *scenario), None, files)

        shared: dict[str, Any] = {"probability": self.probability}
        shared["scenarios"] = {name: zones(one) for name, one in self.scenarios.items()}
        if self.cycles:
            return self.cycles.read(
                lambda path, **options: read_cycle_damage(path, zones(), **shared, **options),
                files.folder,
            )
        assert self.records is not None
        shared |= self.records.model_dump(include={"partial_days", "hours_per_day"})
        records = self.records.build(files.folder)
        return measure_damage(records, zones(), **shared, workers=self.workers, progress=progress)

    def _from_damages(self, folder: Path, warnings: list[str]) -> DailyDamage:
        assert self.daily_damage is not None
        reference = self.damage_probability or self.probability
        if not self.damage_probability and reference != 0.05:
            warnings.append(
                Message(
                    "approximation",
                    f"The damages are taken to be on curves by which {100 * reference:g} % fail. "
                    f"If they are on an EN 1993 curve, give {option('damage_probability', 0.05)}.",
                )
            )
        daily = self.daily_damage.read(
            lambda path, **options: read_daily_damage(
                path, weibull_modulus=1, probability=reference, **options
            ),
            folder,
        )
        listed = self.zones or {zone.name: ZoneSettings() for zone in daily.zones}

        def zones(*scenario: DetailSettings) -> Any:
            def field(zone: ZoneSettings) -> Any:
                details = overlaid(self, zone, *scenario)
                return unit_field(
                    details.get("weibull_modulus"), details.get("log10_scatter"), reference
                )

            return rearranged(daily, {name: (z.sensor, field(z)) for name, z in listed.items()})

        base = zones()
        warnings += unused([zone.name for zone in daily.zones], base)
        scenarios = {name: zones(one) for name, one in self.scenarios.items()}
        return dataclasses.replace(daily, zones=base, scenarios=scenarios)

    def _period(self, daily: DailyDamage) -> dict[str, Any]:
        """The present is the last day of the data."""
        if not (self.in_service or self.until):
            return {"age": self.age, "horizon": self.horizon}
        if not daily.dated:
            raise InputError("The data have no dates, so give 'age' and 'horizon' in years.")
        now = as_date(daily.days.max())
        if (self.in_service and self.in_service > now) or (self.until and self.until <= now):
            raise InputError(
                f"The data end on {now}: 'in_service' must be before, and 'until' after."
            )
        return {
            "age": (now - self.in_service).days / YEAR if self.in_service else self.age,
            "horizon": (self.until - now).days / YEAR if self.until else self.horizon,
        }
