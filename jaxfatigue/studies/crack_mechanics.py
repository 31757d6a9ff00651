"""The tables of a crack study on the crack, its load and its growth."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Annotated, Any, Literal

import pydantic

from jaxfatigue.crack.geometry import (
    CentreCrack,
    CompactTension,
    EdgeCrack,
    Geometry,
    HoleCrack,
    InfinitePlate,
    TabulatedGeometry,
)
from jaxfatigue.crack.loading import LoadSpectrum, Spectrum, WeibullSpectrum
from jaxfatigue.crack.surface import SurfaceCrack
from jaxfatigue.crack.units import UNITS
from jaxfatigue.errors import InputError, listed
from jaxfatigue.io.crack_tables import read_geometry, read_spectrum
from jaxfatigue.io.inspections import read_growth_curves
from jaxfatigue.studies.crack_inputs import Quantity, StressRatio, Tables
from jaxfatigue.studies.crack_laws import (
    FromZero,
    LawSettings,
    PriorSettings,
    Share,
    number_or_distribution,
    require_type,
    value_of,
)
from jaxfatigue.studies.crack_logs import ReadingsFile
from jaxfatigue.studies.settings import (
    Number,
    Positive,
    Settings,
    Study,
    TableFile,
    is_number,
    table_of,
    tables_of,
)
from jaxfatigue.updating.learning import learn_population
from jaxfatigue.updating.paris_fit import fit_paris
from jaxfatigue.updating.validity import unchecked_constants

# For each type: its class, the choices of keys that it needs, and the keys that it may have.
_GEOMETRIES: dict[str, tuple[Callable[..., Geometry], tuple[str, ...], str]] = {
    "infinite-plate": (InfinitePlate, ("", "y"), "aspect_ratio"),
    "centre-crack": (CentreCrack, ("width",), ""),
    "edge-crack": (EdgeCrack, ("width",), ""),
    "surface-crack": (
        SurfaceCrack,
        ("thickness width aspect_ratio",),
        "attachment_length bending_share",
    ),
    "hole": (HoleCrack, ("radius width",), "cracks"),
    "compact-tension": (CompactTension, ("width thickness",), ""),
    "table": (TabulatedGeometry, ("file", "sizes factors"), "aspect_ratio"),
}


def needed_by_geometry(name: str) -> list[str]:
    """The single numbers that a type cannot do without."""
    choices = _GEOMETRIES[name][1] if name in _GEOMETRIES else ()
    return choices[0].split() if len(choices) == 1 else []


class GeometrySettings(TableFile):
    type: str
    width: Quantity = None
    y: Quantity = 1.0
    thickness: Quantity = None
    aspect_ratio: Quantity = None
    attachment_length: Quantity = None
    bending_share: Share = None
    radius: Quantity = None
    cracks: Literal[1, 2] = 1
    sizes: list[Number] | None = None
    factors: list[Positive] | None = None
    size_column: str | int | None = None
    factor_column: str | int | None = None
    size_unit: str | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        require_type(self.type, _GEOMETRIES)
        _, choices, optional = _GEOMETRIES[self.type]
        reading = "sheet decimal encoding size_column factor_column size_unit" if self.file else ""
        self.require_one_of(*choices, beside=f"type {optional} {reading}")
        return self

    def build(self, tables: Tables) -> Geometry:
        if self.file is not None:

            def reader(source: Any, aspect_ratio: Any = None, **options: Any) -> Any:
                return read_geometry(source, **options)

            table = tables.read(self, reader)
            return dataclasses.replace(table, aspect_ratio=value_of(self.aspect_ratio))
        given = self.model_dump(include=self.model_fields_set - {"type"})
        numbers = given.keys() - {"cracks", "sizes", "factors"}
        return _GEOMETRIES[self.type][0](**given | {key: value_of(given[key]) for key in numbers})


class SpectrumSettings(TableFile):
    stress_ranges: list[Number] | None = None
    counts: list[Number] | None = None
    stress_ratios: list[StressRatio] | None = None
    range_column: str | int | None = None
    count_column: str | int | None = None
    distribution: Literal["weibull"] | None = None
    shape: Quantity = None
    scale: Quantity = None
    largest_range: Quantity = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        lists = "stress_ranges counts"
        reading = "sheet decimal encoding range_column count_column" if self.file else ""
        choices = "file", lists, f"{lists} stress_ratios", "distribution shape scale"
        self.require_one_of(*choices, beside="largest_range" if self.distribution else reading)
        return self

    def build(self, tables: Tables, stress_ratio: Any) -> Spectrum:
        """`stress_ratio` holds for a spectrum that has none of its own."""
        if self.distribution:
            shape, scale, largest = map(value_of, (self.shape, self.scale, self.largest_range))
            return WeibullSpectrum(shape, scale, stress_ratio, largest_range=largest)
        columns: Any = (self.stress_ranges, self.counts, self.stress_ratios or 0.0)
        spectrum = tables.read(self, read_spectrum) if self.file else LoadSpectrum(*columns)
        if not stress_ratio:
            return spectrum
        if not is_number(stress_ratio):
            raise InputError("With classes of cycles, 'stress_ratio' must be a number.")
        if spectrum.stress_ratios.any():
            raise InputError("The spectrum has its own stress ratios. Remove 'stress_ratio'.")
        return LoadSpectrum(spectrum.stress_ranges, spectrum.shares, stress_ratio)


class SpecimenSettings(Settings):
    width: Positive | None = None
    thickness: Positive | None = None
    stress_range: Positive | None = None
    load_range: Positive | None = None


class TestedSettings(Settings):
    """Where the specimens of the population differ from the components, or from each other."""

    geometry: Annotated[GeometrySettings | None, table_of(GeometrySettings)] = None
    stress_range: Positive | None = None
    load_range: Positive | None = None
    stress_ratio: StressRatio | None = None
    specimens: Annotated[dict[str, SpecimenSettings], tables_of(SpecimenSettings)] = {}

    def geometries(self, common: Geometry, names: Collection[str]) -> dict[str, Geometry]:
        if unknown := [name for name in self.specimens if name not in names]:
            raise InputError(
                f"The population has no specimen {listed(unknown)}, but {listed(list(names))}."
            )
        geometries = dict.fromkeys(names, common)
        for name, own in self.specimens.items():
            changes = own.model_dump(include={"width", "thickness"}, exclude_none=True)
            for key in changes:
                if not hasattr(common, key):
                    raise InputError(f"The geometry of the specimen '{name}' has no {key}.")
            geometries[name] = dataclasses.replace(common, **changes)
        return geometries

    def loads(self, key: str, names: Collection[str], default: float | None = None) -> Any:
        """The `stress_range` or `load_range` of each specimen that has one; None if none has."""
        common = getattr(self, key) or default
        own = {name: getattr(self.specimens.get(name), key, None) for name in names}
        if not any(own.values()):
            return common
        return {name: load or common for name, load in own.items() if load or common}


class CrackMechanics(Study):
    """The keys of a crack study that say how the crack grows."""

    geometry: Annotated[GeometrySettings, table_of(GeometrySettings)]
    stress_range: Quantity = None
    spectrum: Annotated[SpectrumSettings | None, table_of(SpectrumSettings)] = None
    load_factor: Quantity = 1.0
    stress_ratio: Annotated[Any, number_or_distribution(high=1, open_end=True)] = 0.0
    initial_size: Quantity
    critical_size: Quantity = None
    toughness: Quantity = None
    threshold: FromZero = None
    walker: Share = None
    constants_in: Literal["mm", "m", "in"] = "mm"
    law: Annotated[LawSettings | None, table_of(LawSettings)] = None
    prior: Annotated[PriorSettings | None, table_of(PriorSettings)] = None
    population: Annotated[ReadingsFile | None, table_of(ReadingsFile)] = None
    population_model: Literal["process", "paris"] = "process"
    tested: Annotated[TestedSettings, table_of(TestedSettings)] = TestedSettings()

    @pydantic.model_validator(mode="after")
    def _complete_mechanics(self) -> Any:
        given = self.model_fields_set
        if ("stress_range" in given) == ("spectrum" in given):
            raise InputError("give either 'stress_range' or 'spectrum'.")
        if len(given & {"population", "prior", "law"}) != 1:
            raise InputError("give either 'population' or 'prior' or 'law'.")
        if not given & {"critical_size", "toughness"}:
            raise InputError("give a 'critical_size', or a 'toughness' to find it from.")
        for key in sorted(given & {"tested", "population_model"}):
            if "population" not in given:
                raise InputError(f"'{key}' needs the key 'population'.")
        if self.prior and self.constants_in == "in":
            raise InputError("[prior] is in mm or m. Give constants in inches as a 'law'.")
        if self.population and any(isinstance(x, dict) for x in (self.threshold, self.walker)):
            raise InputError("with a 'population', 'threshold' and 'walker' must be numbers.")
        if (
            self.population
            and isinstance(self.stress_ratio, dict)
            and self.tested.stress_ratio is None
        ):
            raise InputError("the tests need their own 'stress_ratio', under [tested].")
        return self

    def table_files(self) -> list[TableFile]:
        """Those of its tables that name a file."""
        tables = [*dict(self).values(), *dict(self.tested).values()]
        return [one for one in tables if isinstance(one, TableFile) and one.file]

    def crack_arguments(self, tables: Tables) -> dict[str, Any]:
        """The geometry, the load and the sizes, as `CrackModel` takes them."""
        names = ("stress_range", "initial_size", "critical_size", "load_factor", "stress_ratio")
        arguments = {name: value_of(getattr(self, name)) for name in names}
        if self.spectrum:
            arguments["stress_range"] = self.spectrum.build(tables, arguments["stress_ratio"])
            arguments["stress_ratio"] = 0.0
        geometry = self.geometry.build(tables)
        tables.notes += [note for note in unchecked_constants(geometry) if note not in tables.notes]
        return arguments | {
            "geometry": geometry,
            "toughness": value_of(self.toughness, UNITS[self.constants_in].intensity),
        }

    def growth(self, tables: Tables, progress: Callable[[str], None]) -> Any:
        """The law, the prior or the population, as `CrackModel` takes it."""
        if self.law:
            stated = self.constants_in if "constants_in" in self.model_fields_set else None
            return self.law.build(
                tables, threshold=self.threshold, walker=self.walker, constants_in=stated
            )
        if self.prior:
            threshold, walker = value_of(self.threshold), value_of(self.walker)
            in_metres = self.constants_in == "m"
            return self.prior.build(threshold=threshold, walker=walker, in_metres=in_metres)
        return self._learnt(tables, progress)

    def _learnt(self, tables: Tables, progress: Callable[[str], None]) -> Any:
        assert self.population is not None
        tests, tested = self.population.read(read_growth_curves, tables.folder), self.tested
        tables.notes.append(f"Population from {tests.source}. {' '.join(tests.notes)}")
        # The study's own geometry has its notes from elsewhere.
        own = tables if tested.geometry else Tables(tables.folder)
        common = (tested.geometry or self.geometry).build(own)
        # The stress of a component says nothing of the load on a compact specimen.
        alike = is_number(self.stress_range) and not (
            tested.geometry and isinstance(common, CompactTension)
        )
        load_range = tested.loads("load_range", tests)
        default = self.stress_range if alike and not load_range else None
        stress_range = tested.loads("stress_range", tests, default)
        if not (stress_range or load_range or all(one.stress_range for one in tests.values())):
            key = "load_range" if isinstance(common, CompactTension) else "stress_range"
            raise InputError(f"The tests need their own load. Give '{key}' under [tested].")
        progress("Learning the population")
        return (learn_population if self.population_model == "process" else fit_paris)(
            tests,
            tested.geometries(common, tests),
            stress_range=stress_range,
            load_range=load_range,
            stress_ratio=self.stress_ratio if tested.stress_ratio is None else tested.stress_ratio,
            threshold=value_of(self.threshold or None, UNITS[self.constants_in].intensity),
            walker=self.walker,
        )
