"""The structure study: from a stress result and specimen data to a part's life and hot spots."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pydantic

from jaxfatigue.assessments.structure import (
    Flaws,
    StructureAssessment,
    assess_structure,
    load_classes,
)
from jaxfatigue.errors import InputError
from jaxfatigue.io.meshes import read_mesh
from jaxfatigue.io.stress_tables import read_stress_table
from jaxfatigue.loads.stress_ratio import range_over_peak
from jaxfatigue.messages import Message, option
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import UncertainField
from jaxfatigue.structure.mesh import StressMesh
from jaxfatigue.structure.severity import Criterion
from jaxfatigue.structure.table import StressTable
from jaxfatigue.studies.fields import FieldFile, FieldFiles, basquin_field
from jaxfatigue.studies.settings import (
    Fraction,
    Number,
    Positive,
    Study,
    TableFile,
    distribution_of,
    is_number,
    table_of,
)

_TABLES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".rpt",
    ".lis",
    ".prn",
    ".tab",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
)


class SpecimenSettings(FieldFile):
    volume: Positive | None = None
    area: Positive | None = None
    category: Positive | None = None
    slope: Positive | None = None
    weibull_modulus: Positive | None = None
    log10_scatter: Positive | None = None
    cycles: Positive = 2e6
    probability: Fraction = 0.05
    stress_measure: Literal["range", "amplitude"] | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        if (self.volume is None) == (self.area is None):
            raise InputError(
                "give the specimen's 'volume', or for flaws on the surface its 'area'."
            )
        lines = ("category slope weibull_modulus", "category slope log10_scatter")
        beside = "stress_measure exact" if self.file else "cycles probability"
        self.require_one_of(*lines, "file", beside=f"volume area {beside}")
        return self

    def build(self, files: FieldFiles) -> tuple[SNField | UncertainField, float]:
        """With what turns a range into the stress that it is a field of."""
        if self.file is None:
            return basquin_field(
                **self.model_dump(exclude={"volume", "area", "file", "exact", "stress_measure"})
            ), 1.0
        field, measure = files.in_megapascals(self, self.stress_measure)
        ratio = files.open(self)[0].stress_ratio
        if ratio is not None and measure == "maximum":
            return field, 1 / range_over_peak(ratio).item()
        return field, 0.5 if measure == "amplitude" else 1.0


class ElementsFile(TableFile):
    file: Path
    size_column: str | int | None = None


class LoadSettings(TableFile):
    ranges: list[Annotated[Number, pydantic.Field(ge=0)]] | None = None
    counts: list[Annotated[Number, pydantic.Field(ge=0)]] | None = None
    range_column: str | int | None = None
    count_column: str | int | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        self.require_one_of(
            "file", "ranges counts", beside="sheet decimal encoding range_column count_column"
        )
        if len(self.ranges or ()) != len(self.counts or ()):
            raise InputError("give one count for each range.")
        return self


def _load(value: Any) -> Any:
    if is_number(value) and value > 0:
        return LoadSettings(ranges=[float(value)], counts=[1.0])
    if isinstance(value, dict) and "distribution" in value:
        return _drawn(value)
    if not isinstance(value, str | dict):
        raise ValueError("should be a positive number, a file, a table or a distribution")
    return LoadSettings.checked({"file": value} if isinstance(value, str) else value, "")


def _drawn(entry: dict[str, Any]) -> LoadSettings:
    law = distribution_of(entry)
    if not hasattr(law, "support"):
        return _load(float(law))
    loads, counts = load_classes(law)
    return LoadSettings(ranges=loads.tolist(), counts=counts.tolist())


class StructureStudy(Study):
    kind: ClassVar[str] = "structure"

    mesh: Annotated[ElementsFile, table_of(ElementsFile)]
    stress_field: str | list[str] | None = None
    components: str | None = None
    criterion: Criterion = "von-mises"
    thickness: Positive | None = None
    symmetry: Positive = 1.0
    length_scale: Positive = 1.0
    stress_scale: Positive | None = None
    cut_planes: list[tuple[Literal["x", "y", "z"], Number]] | None = None
    specimen: Annotated[SpecimenSettings, table_of(SpecimenSettings)]
    surface_specimen: Annotated[SpecimenSettings | None, table_of(SpecimenSettings)] = None
    load: Annotated[LoadSettings, pydantic.BeforeValidator(_load)]
    probability: Fraction = 0.05
    design_cycles: Positive | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        if self.surface_specimen and not (self.specimen.volume and self.surface_specimen.area):
            raise InputError("[specimen] needs a 'volume' and [surface_specimen] an 'area'.")
        on_surface = self.specimen.area or self.surface_specimen
        if self.cut_planes and (self._is_table or not on_surface):
            raise InputError("'cut_planes' are for flaws on the surface of a mesh.")
        if on_surface and self.symmetry != 1 and self.cut_planes is None and not self._is_table:
            raise InputError(
                'planes of symmetry are no surface. Name them, as in cut_planes = [["x", 0]], or '
                "give an empty list."
            )
        return self

    @property
    def _is_table(self) -> bool:
        return self.mesh.file.suffix.lower() in _TABLES

    def inputs(self, folder: Path) -> list[Path]:
        tables = (self.mesh, self.specimen, self.surface_specimen, self.load)
        return [folder / table.file for table in tables if table and table.file]

    def require_fit_for_table(self, path: Path) -> None:
        if self._is_table == (path.suffix.lower() == ".vtu"):
            raise InputError(
                f"--out writes a {'.csv' if self._is_table else '.vtu'} file for this study."
            )

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> StructureAssessment:
        files = FieldFiles(folder, progress)
        warnings = files.warnings
        specimens = [one for one in (self.specimen, self.surface_specimen) if one]
        fields, factors = zip(*(one.build(files) for one in specimens), strict=True)
        if len(set(factors)) > 1:
            raise InputError(
                "The specimens' fields are of different measures, such as ranges and amplitudes."
            )
        ranges, counts, load_notes = self._loads(folder, warnings)
        progress(f"Reading {self.mesh.file.name}")
        stress = self._stress(folder)
        is_scalar = isinstance(stress, StressMesh) and stress.stress.shape[1] == 1
        if is_scalar and self.criterion != "von-mises":
            problem = f"The stress is a scalar, so {option('criterion')} has no effect."
            warnings.append(Message("column-ignored", problem))
        flaws = [
            self._flaws(one, field, stress) for one, field in zip(specimens, fields, strict=True)
        ]
        progress("Integrating over the part")
        result = assess_structure(
            flaws,
            factors[0] * ranges,
            counts,
            probability=self.probability,
            design_cycles=self.design_cycles,
        )
        notes = dict.fromkeys([*stress.notes, *load_notes, *result.notes])
        if self.specimen.file and files.open(self.specimen)[0].stress_measure == "maximum":
            notes[f"The loads are multiplied by {factors[0]:.4g}, for a field of maxima."] = None
        elif factors[0] != 1:
            notes["The loads are halved, since the field is one of amplitudes."] = None
        every = dict.fromkeys([*stress.warnings, *result.warnings, *warnings])
        return dataclasses.replace(result, notes=tuple(notes), warnings=tuple(every))

    def _loads(self, folder: Path, warnings: list[str]) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Ranges, counts, and notes on their reading."""
        if self.load.file is None:
            return np.array(self.load.ranges), np.array(self.load.counts), []
        from jaxfatigue.io.cycle_tables import read_cycle_table  # pandas is slow to import

        cycles = self.load.read(read_cycle_table, folder)
        cycles.require_one_sensor()
        table = cycles.table
        if cycles.unread_levels:
            table.warn(
                "column-ignored",
                f"the mean loads of {cycles.unread_levels} were not used, since a structure study "
                "has no mean-stress correction. Give ranges that are corrected to the stress ratio "
                "of the specimens",
            )
        if cycles.unit:
            table.note(
                f"The stresses of the part are taken as those under a load of 1 {cycles.unit}."
            )
        warnings += table.warnings
        return cycles.ranges, cycles.counts, [table.account("Loads")]

    def _stress(self, folder: Path) -> StressMesh | StressTable:
        keys = {"components", "criterion", "thickness", "symmetry", "length_scale", "stress_scale"}
        options = self.model_dump(include=keys, exclude_none=True)
        if self._is_table:
            return self.mesh.read(
                lambda path, **reading: read_stress_table(
                    path, self.stress_field, **options, **reading
                ),
                folder,
            )
        return read_mesh(folder / self.mesh.file, self.stress_field or "stress", **options)

    def _flaws(
        self,
        specimen: SpecimenSettings,
        field: SNField | UncertainField,
        stress: StressMesh | StressTable,
    ) -> Flaws:
        if isinstance(stress, StressTable) and stress.is_surface != bool(specimen.area):
            has, wants = (
                ("areas", "an 'area', or give a 'thickness'")
                if stress.is_surface
                else ("volumes", "a 'volume' only")
            )
            raise InputError(f"{self.mesh.file.name} has {has}, so give the specimen {wants}.")
        if specimen.volume:
            return Flaws(field, specimen.volume, stress)
        assert specimen.area is not None
        faces = stress.surface(self.cut_planes or ()) if isinstance(stress, StressMesh) else stress
        return Flaws(field, specimen.area, faces, "surface")
