"""The crack study: from tests or a prior, and inspections, to lives and the next inspection."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import pydantic

from jaxfatigue.assessments.crack import CrackAssessment, assess_cracks
from jaxfatigue.crack.geometry import Geometry
from jaxfatigue.errors import InputError
from jaxfatigue.io.inspections import read_inspections
from jaxfatigue.studies.crack_inputs import Quantity, ScheduleSettings, StressRatio, Tables
from jaxfatigue.studies.crack_logs import DetectionSettings, ReadingsFile
from jaxfatigue.studies.crack_mechanics import (
    GeometrySettings,
    PriorSettings,
    SpectrumSettings,
    TestedSettings,
)
from jaxfatigue.studies.settings import (
    Fraction,
    Number,
    Positive,
    Seed,
    Study,
    TableFile,
    distribution_of,
    is_number,
    table_of,
)
from jaxfatigue.updating.learning import learn_population
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paris_fit import fit_paris

_QUANTITIES = ("stress_range", "initial_size", "critical_size", "toughness", "load_factor")


class CrackStudy(Study):
    kind: ClassVar[str] = "crack"

    geometry: Annotated[GeometrySettings, table_of(GeometrySettings)]
    stress_range: Quantity = None
    spectrum: Annotated[SpectrumSettings | None, table_of(SpectrumSettings)] = None
    load_factor: Quantity = 1.0
    stress_ratio: StressRatio = 0.0
    initial_size: Quantity
    critical_size: Quantity = None
    toughness: Quantity = None
    threshold: Positive | None = None
    walker: Annotated[Number, pydantic.Field(ge=0, le=1)] | None = None
    constants_in: Literal["mm", "m"] = "mm"
    prior: Annotated[PriorSettings | None, table_of(PriorSettings)] = None
    population: Annotated[ReadingsFile | None, table_of(ReadingsFile)] = None
    population_model: Literal["process", "paris"] = "process"
    tested: Annotated[TestedSettings, table_of(TestedSettings)] = TestedSettings()
    inspections: Annotated[ReadingsFile | None, table_of(ReadingsFile)] = None
    measurement_error: Positive | None = None
    detection: Annotated[DetectionSettings | None, table_of(DetectionSettings)] = None
    target: Annotated[Number, pydantic.Field(ge=1e-14, le=0.5)] = 1e-3
    horizon: Positive | None = None
    schedule: Annotated[ScheduleSettings | None, table_of(ScheduleSettings)] = None
    compare_form: bool = False
    confidence: Annotated[Fraction, pydantic.Field(le=0.999)] = 0.95
    draws: Annotated[int, pydantic.Field(ge=500, le=100_000)] = 1000
    seed: Seed = 0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        given = self.model_fields_set
        for one, other in (("stress_range", "spectrum"), ("population", "prior")):
            if (one in given) == (other in given):
                raise InputError(f"give either '{one}' or '{other}'.")
        if not given & {"critical_size", "toughness"}:
            raise InputError("give a 'critical_size', or a 'toughness' to find it from.")
        needs = [("tested", "population"), ("population_model", "population")]
        for key, needed in (*needs, ("schedule", "horizon"), ("schedule", "detection")):
            if key in given and needed not in given:
                raise InputError(f"'{key}' needs the key '{needed}'.")
        return self

    def inputs(self, folder: Path) -> list[Path]:
        tables = [*dict(self).values(), self.tested.geometry]
        return [folder / one.file for one in tables if isinstance(one, TableFile) and one.file]

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> CrackAssessment:
        tables = Tables(folder)
        inspections = self.inspections.read(read_inspections, folder) if self.inspections else None
        geometry = self.geometry.build(tables)
        detection = self.detection.build(tables) if self.detection else None
        inputs = {name: self._value(name) for name in _QUANTITIES}
        if self.spectrum:
            inputs["stress_range"] = self.spectrum.build(tables, self.stress_ratio)
        schedule = self.schedule.build() if self.schedule else None

        model = CrackModel(
            self._growth(tables, geometry, progress),
            geometry,
            **inputs,
            stress_ratio=0.0 if self.spectrum else self.stress_ratio,
            measurement_error=self.measurement_error,
            detection=detection,
        )
        keys = {"target", "horizon", "confidence", "compare_form", "draws", "seed"}
        settings = self.model_dump(include=keys)
        result = assess_cracks(model, inspections, schedule=schedule, progress=progress, **settings)
        return dataclasses.replace(
            result,
            notes=(*result.notes, *tables.notes),
            warnings=(*result.warnings, *tables.warnings),
        )

    def _root_ratio(self) -> float:
        """From the study's unit of stress intensity to MPa√mm."""
        return math.sqrt(1000) if self.constants_in == "m" else 1.0

    def _value(self, name: str) -> Any:
        entry, scale = getattr(self, name), self._root_ratio() if name == "toughness" else 1.0
        return distribution_of(entry, scale) if isinstance(entry, dict) else entry and entry * scale

    def _growth(self, tables: Tables, geometry: Geometry, progress: Callable[[str], None]) -> Any:
        if self.prior:
            in_metres = self.constants_in == "m"
            return self.prior.build(
                threshold=self.threshold, walker=self.walker, in_metres=in_metres
            )
        assert self.population is not None
        tests, tested = self.population.read(read_inspections, tables.folder), self.tested
        tables.notes.append(f"Population from {tests.source}. {' '.join(tests.notes)}")
        stress_range = tested.stress_range or (is_number(self.stress_range) and self.stress_range)
        if not stress_range and not all(one.stress_range for one in tests.values()):
            raise InputError("The tests need their own load. Give 'stress_range' under [tested].")
        progress("Learning the population")
        return (learn_population if self.population_model == "process" else fit_paris)(
            tests,
            tested.geometry.build(tables) if tested.geometry else geometry,
            stress_range=stress_range or None,
            stress_ratio=self.stress_ratio if tested.stress_ratio is None else tested.stress_ratio,
            threshold=self.threshold and self.threshold * self._root_ratio(),
            walker=self.walker,
        )
