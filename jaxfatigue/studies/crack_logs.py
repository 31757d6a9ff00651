"""The tables of a crack study on inspections and their methods."""

from pathlib import Path
from typing import Annotated, Any

import pydantic

from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.io.crack_tables import read_trials
from jaxfatigue.studies.crack_inputs import Tables
from jaxfatigue.studies.settings import Positive, TableFile
from jaxfatigue.updating.detection_fit import DetectionFit, fit_detection


class ReadingsFile(TableFile):
    file: Path
    component_column: str | int | None = None
    cycles_column: str | int | None = None
    size_column: str | int | None = None
    size_unit: str | None = None


class DetectionSettings(TableFile):
    a50: Positive | None = None
    a90: Positive | None = None
    slope: Positive | None = None
    ceiling: Annotated[Positive, pydantic.Field(le=1)] = 1.0
    size_column: str | int | None = None
    hit_column: str | int | None = None
    size_unit: str | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        reading = "sheet decimal encoding size_column hit_column size_unit"
        self.require_one_of(
            "a50 a90", "a50 slope", "file", beside=reading if self.file else "ceiling"
        )
        return self

    def build(self, tables: Tables) -> DetectionCurve | DetectionFit:
        if self.a50 and self.a90:
            return DetectionCurve.through(self.a50, self.a90, self.ceiling)
        if self.a50 and self.slope:
            return DetectionCurve(self.a50, self.slope, self.ceiling)
        return fit_detection(tables.read(self, read_trials))
