"""The crack study: from how a crack grows, and inspections, to its risk and an inspection plan."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import pydantic

from jaxfatigue.assessments.crack import CrackAssessment, assess_cracks
from jaxfatigue.errors import InputError
from jaxfatigue.io.component_tables import read_components
from jaxfatigue.studies.crack_gaps import filled, gaps_in
from jaxfatigue.studies.crack_inputs import Date, ScheduleSettings, Tables, Target, When
from jaxfatigue.studies.crack_logs import (
    ComponentsFile,
    Detections,
    ReadingsFile,
    build_detection,
    detection_files,
    read_fleet,
)
from jaxfatigue.studies.crack_mechanics import CrackMechanics
from jaxfatigue.studies.settings import Fraction, Positive, Seed, Settings, table_of
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.usage import Usage

_RATE_TARGETS = ("annual_target", "flight_target", "hourly_target")
# Each is the argument of `assess_cracks` with that name and that default.
_PASSED_ON = {
    *_RATE_TARGETS,
    *("target", "horizon", "until", "survived", "time_unit", "plan", "plan_method", "shared"),
    *("confidence", "compare_form", "draws", "seed"),
}


class _ComponentsKey(Settings):
    components: Annotated[ComponentsFile, table_of(ComponentsFile)]


class CrackStudy(CrackMechanics):
    kind: ClassVar[str] = "crack"

    inspections: Annotated[ReadingsFile | None, table_of(ReadingsFile)] = None
    components: Annotated[ComponentsFile | None, table_of(ComponentsFile)] = None
    shared: list[str] = pydantic.Field(default_factory=list)
    measurement_error: Positive | None = None
    length_error: Positive | None = None
    detection: Detections = None
    cycles_per_year: Positive | None = None
    cycles_per_hour: Positive | None = None
    cycles_per_flight: Positive | None = None
    in_service: Date = None
    time_unit: Literal["year", "flight", "hour"] | None = None
    until: When = None
    survived: When = None
    horizon: Positive | None = None
    target: Target = 1e-3
    annual_target: Target | None = None
    flight_target: Target | None = None
    hourly_target: Target | None = None
    plan: pydantic.StrictBool = True
    plan_method: str | None = None
    schedule: Annotated[ScheduleSettings | None, table_of(ScheduleSettings)] = None
    compare_form: bool = False
    confidence: Annotated[Fraction, pydantic.Field(le=0.999)] = 0.95
    draws: Annotated[int, pydantic.Field(ge=500, le=100_000)] = 1000
    seed: Seed = 0
    _left_to_table: tuple[str, ...] = ()

    @classmethod
    def in_file(cls, values: Mapping[str, Any], path: Path) -> Self:
        """A number that the study needs may stand only in its table of components."""
        if "components" not in values or not gaps_in(values):
            return cls.checked(values, str(path))
        table = _ComponentsKey.checked({"components": values["components"]}, str(path)).components
        complete, columns = filled(values, table.read(read_components, path.parent).value)
        study = cls.checked(complete, str(path))
        study._left_to_table = columns
        return study

    @property
    def left_to_table(self) -> tuple[str, ...]:
        """The columns that each component must fill, since the study only has stand-ins."""
        return self._left_to_table

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        given = self.model_fields_set
        needs = {
            **dict.fromkeys(("schedule", *_RATE_TARGETS), ("until", "horizon")),
            "plan_method": ("detection",),
            "shared": ("inspections", "components"),
        }
        for key, choices in (*needs.items(), ("schedule", ("detection",))):
            if key in given and given.isdisjoint(choices):
                raise InputError(f"'{key}' needs the key {' or '.join(map(repr, choices))}.")
        if self.plan and "plan" in given and given.isdisjoint(_RATE_TARGETS):
            raise InputError(f"'plan' needs the key {' or '.join(map(repr, _RATE_TARGETS))}.")
        return self

    def inputs(self, folder: Path) -> list[Path]:
        tables = (*self.table_files(), *detection_files(self.detection))
        return [folder / one.file for one in tables if one.file]

    def usage(self) -> Usage:
        return Usage(**{key.name: getattr(self, key.name) for key in dataclasses.fields(Usage)})

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> CrackAssessment:
        tables = Tables(folder)
        fleet = read_fleet(self, tables)
        schedule = self.schedule.build() if self.schedule else None
        result = assess_cracks(
            self._models(fleet.studies, tables, progress),
            fleet.inspections,
            usage={name: one.usage() for name, one in fleet.studies.items()} or self.usage(),
            schedule=schedule,
            workers=self.workers,
            progress=progress,
            **{key: getattr(self, key) for key in _PASSED_ON & self.model_fields_set},
        )
        # A table that each component reads for itself says the same each time.
        return dataclasses.replace(
            result,
            notes=(*result.notes, *dict.fromkeys(tables.notes)),
            warnings=(*result.warnings, *dict.fromkeys(tables.warnings)),
        )

    def _models(
        self, studies: Mapping[str, "CrackStudy"], tables: Tables, progress: Callable[[str], None]
    ) -> CrackModel | dict[str, CrackModel]:
        """Components that differ only in their usage share one model, which is faster."""
        detection = build_detection(self.detection, tables)
        population = self.growth(tables, progress) if self.population else None

        def model_of(study: CrackStudy) -> CrackModel:
            return CrackModel(
                population or study.growth(tables, progress),
                **study.crack_arguments(tables),
                measurement_error=study.measurement_error,
                length_error=study.length_error,
                detection=detection,
            )

        if not studies:
            return model_of(self)
        progress("Building the models")
        timing = {key.name for key in dataclasses.fields(Usage)}
        built: dict[str, CrackModel] = {}
        models = {}
        for name, study in studies.items():
            key = repr([value for field, value in study if field not in timing])
            try:
                models[name] = built[key] = built.get(key) or model_of(study)
            except InputError as error:
                raise InputError(f"{name[:60]}: {error}") from None
        return models
