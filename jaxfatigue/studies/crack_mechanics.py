"""The tables of a crack study on the crack, its load and its growth."""

from typing import Annotated, Any

import pydantic

from jaxfatigue.crack.geometry import (
    CentreCrack,
    EdgeCrack,
    Geometry,
    InfinitePlate,
    TabulatedGeometry,
)
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.crack_tables import read_geometry, read_spectrum
from jaxfatigue.studies.crack_inputs import StressRatio, Tables
from jaxfatigue.studies.settings import Number, Positive, Settings, TableFile, table_of
from jaxfatigue.updating.priors import ParisPrior

_GEOMETRY_KEYS = {
    "infinite-plate": ("", "y"),
    "centre-crack": ("width",),
    "edge-crack": ("width",),
    "table": ("file", "sizes factors"),
}


class GeometrySettings(TableFile):
    type: str
    width: Positive | None = None
    y: Positive = 1.0
    sizes: list[Number] | None = None
    factors: list[Positive] | None = None
    size_column: str | int | None = None
    factor_column: str | int | None = None
    size_unit: str | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        if self.type not in _GEOMETRY_KEYS:
            raise InputError(
                f"there is no type '{self.type}'. {suggestion(self.type, _GEOMETRY_KEYS)}"
            )
        reading = "sheet decimal encoding size_column factor_column size_unit" if self.file else ""
        self.require_one_of(*_GEOMETRY_KEYS[self.type], beside=f"type {reading}")
        return self

    def build(self, tables: Tables) -> Geometry:
        if self.width is not None:
            return (CentreCrack if self.type == "centre-crack" else EdgeCrack)(self.width)
        if self.file is not None:
            return tables.read(self, read_geometry)
        table: Any = (self.sizes, self.factors)
        return TabulatedGeometry(*table) if self.type == "table" else InfinitePlate(self.y)


class SpectrumSettings(TableFile):
    stress_ranges: list[Number] | None = None
    counts: list[Number] | None = None
    stress_ratios: list[StressRatio] | None = None
    range_column: str | int | None = None
    count_column: str | int | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        listed = "stress_ranges counts"
        reading = "sheet decimal encoding range_column count_column" if self.file else ""
        self.require_one_of("file", listed, f"{listed} stress_ratios", beside=reading)
        return self

    def build(self, tables: Tables, stress_ratio: float) -> LoadSpectrum:
        """`stress_ratio` holds for a spectrum that has none of its own."""
        columns: Any = (self.stress_ranges, self.counts, self.stress_ratios or 0.0)
        spectrum = tables.read(self, read_spectrum) if self.file else LoadSpectrum(*columns)
        if not stress_ratio:
            return spectrum
        if spectrum.stress_ratios.any():
            raise InputError("The spectrum has its own stress ratios. Remove 'stress_ratio'.")
        return LoadSpectrum(spectrum.stress_ranges, spectrum.shares, stress_ratio)


class _Normal(Settings):
    mean: Number
    std: Annotated[Number, pydantic.Field(ge=0)]
    low: Number | None = None
    high: Number | None = None


class PriorSettings(Settings):
    log_c: Annotated[_Normal, table_of(_Normal, constant=lambda x: {"mean": x, "std": 0})]
    m: Annotated[_Normal, table_of(_Normal, constant=lambda x: {"mean": x, "std": 0})]
    correlation: Number | None = None

    def build(self, **law: Any) -> ParisPrior:
        if self.correlation is None and self.log_c.std and self.m.std:
            raise InputError(
                "[prior] needs the 'correlation' of log_c and m, which decides the scatter of life."
            )
        return ParisPrior(
            log_c=(self.log_c.mean, self.log_c.std),
            m=(self.m.mean, self.m.std),
            correlation=self.correlation or 0.0,
            log_c_bounds=(self.log_c.low, self.log_c.high),
            m_bounds=(self.m.low, self.m.high),
            **law,
        )


class TestedSettings(Settings):
    """Where the specimens of the population differ from the components."""

    geometry: Annotated[GeometrySettings | None, table_of(GeometrySettings)] = None
    stress_range: Positive | None = None
    stress_ratio: StressRatio | None = None
