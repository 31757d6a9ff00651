"""The tables within a life study, and what each of them stands for."""

import functools
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from jaxfatigue.errors import InputError
from jaxfatigue.io.records.options import Records
from jaxfatigue.loads import mean_stress
from jaxfatigue.messages import option
from jaxfatigue.monitoring.zone import Zone
from jaxfatigue.sn.codes import code_curve
from jaxfatigue.studies.fields import FieldFile, FieldFiles, basquin_field
from jaxfatigue.studies.settings import Number, Positive, Settings, TableFile, table_of

SCATTERS = {"weibull_modulus", "log10_scatter"}
_ROUNDING = 0.005  # of an exponent that was copied from a report
NotNegative = Annotated[Number, pydantic.Field(ge=0)]
DateOrder = Literal["day-first", "month-first"]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class RecordSettings(Settings):
    files: Annotated[list[str], pydantic.BeforeValidator(_as_list)]
    columns: Annotated[list[str | int], pydantic.BeforeValidator(_as_list)] = []
    time_column: str | int | None = None
    time_unit: str | None = None
    sample_rate: Positive | None = None
    date_order: DateOrder | None = None
    missing: Annotated[list[Number], pydantic.BeforeValidator(_as_list)] | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    gate: NotNegative = 0.0
    residue: Literal["half", "repeat"] = "half"
    max_gap_days: NotNegative = 30.0
    skip_unreadable: bool = False

    def build(self, folder: Path) -> Records:
        options = {name: getattr(self, name) for name in RecordSettings.model_fields}
        return Records([folder / name for name in options.pop("files")], **options)


class MonitoredRecords(RecordSettings):
    partial_days: Literal["scale", "complete"] = "scale"
    hours_per_day: Annotated[Positive, pydantic.Field(le=24)] = 24.0


class DamageFile(TableFile):
    file: Path
    date_order: DateOrder | None = None


class CycleFile(DamageFile):
    days: Positive | None = None
    range_column: str | int | None = None
    count_column: str | int | None = None


class CurveSettings(TableFile, FieldFile):
    code: str | None = None
    category: str | Positive | None = None
    partial_factor: Positive = 1.0
    thickness: Positive | None = None
    cut_off: bool | None = None
    slope: Positive | None = None
    stress_measure: Literal["range", "amplitude"] | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        beside = (
            "stress_measure exact"
            if self.file
            else "partial_factor thickness cut_off"
            if self.code is not None
            else ""
        )
        self.require_one_of("code category", "category slope", "file", beside=beside)
        if self.slope and isinstance(self.category, str):
            raise InputError("the category is the stress range at 2e6 cycles, as a number.")
        return self

    def build(self, files: FieldFiles, scatter: dict[str, Any]) -> dict[str, Any]:
        """The arguments of a `Zone` that it sets."""
        if self.file:
            field, measure = files.in_megapascals(self, self.stress_measure)
            if correction := files.walker_correction(self):
                return {"curve": field, "mean_stress": correction}
            return {"curve": field, "stress_measure": measure}
        category: Any = self.category
        if self.code is not None:
            options = self.model_dump(include={"partial_factor", "thickness", "cut_off"})
            return {"curve": code_curve(self.code, category, **scatter, **options)}
        return {"curve": basquin_field(category, slope=self.slope, **scatter)}


class MeanStressSettings(Settings):
    method: Literal["goodman", "gerber", "walker", "swt"]
    ultimate_strength: Positive | None = None
    exponent: Annotated[Positive, pydantic.Field(le=1)] | None = None
    static_stress: Number = 0.0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        # A field that was fitted across stress ratios brings its exponent.
        exponent = "exponent" if self.exponent else ""
        needed = {"walker": exponent, "swt": ""}.get(self.method, "ultimate_strength")
        self.require_one_of(f"method {needed}", beside="static_stress")
        return self

    def build(self, fitted: mean_stress.WalkerCorrection | None) -> dict[str, Any]:
        """The arguments of a `Zone` that it sets, whose curve may have a `fitted` correction."""
        if fitted:
            self._require_same_as(fitted)
            return {"static_stress": self.static_stress}
        if self.method == "walker" and self.exponent is None:
            raise InputError(
                "'mean_stress' needs the key 'exponent' beside method = \"walker\", unless the "
                "curve is a saved field that was fitted across stress ratios."
            )
        name = "smith_watson_topper" if self.method == "swt" else self.method
        options = self.model_dump(include={"ultimate_strength", "exponent"}, exclude_none=True)
        correction = functools.partial(getattr(mean_stress, name), **options)
        return {"mean_stress": correction, "static_stress": self.static_stress}

    def _require_same_as(self, fitted: mean_stress.WalkerCorrection) -> None:
        exponent = 0.5 if self.method == "swt" else self.exponent or fitted.exponent
        if self.ultimate_strength or abs(exponent - fitted.exponent) > _ROUNDING:
            raise InputError(
                f"The curve holds at R = {fitted.stress_ratio:g} and corrects for mean stress by "
                f"its own Walker exponent of {fitted.exponent:.3f}, but 'mean_stress' asks for "
                f"another correction. Remove that key, or give the curve's zone "
                f"{option('mean_stress', {'method': 'walker'})}, which also takes 'static_stress'."
            )


class DetailSettings(Settings):
    """What the study sets for all zones, a zone for itself, and a scenario for all again."""

    curve: Annotated[CurveSettings | None, table_of(CurveSettings)] = None
    weibull_modulus: Positive | None = None
    log10_scatter: Positive | None = None
    safety_factor: Positive = 1.0
    elastic_modulus: Positive = 210e3
    unit: str | None = None
    stress_per_unit: Positive | None = None
    mean_stress: Annotated[MeanStressSettings | None, table_of(MeanStressSettings)] = None

    @property
    def details(self) -> dict[str, Any]:
        given = self.model_fields_set & set(DetailSettings.model_fields)
        return {name: getattr(self, name) for name in sorted(given)}


class ZoneSettings(DetailSettings):
    sensor: str | int | None = None


def overlaid(*layers: DetailSettings) -> dict[str, Any]:
    """Each layer's keys replace those before, and so does its kind of scatter or of unit."""
    details: dict[str, Any] = {}
    for layer in layers:
        for rivals in (SCATTERS, {"unit", "stress_per_unit"}):
            if rivals & set(layer.details):
                details = {name: value for name, value in details.items() if name not in rivals}
        details |= layer.details
    return details


def build_zone(details: dict[str, Any], sensor: str | int | None, files: FieldFiles) -> Zone:
    options = {name: value for name, value in details.items() if name not in SCATTERS}
    if "curve" not in options:
        raise InputError("Cycles need a 'curve', such as { code = \"en1993\", category = 71 }.")
    scatter = {name: details[name] for name in SCATTERS & set(details)}
    asked = options.pop("mean_stress", None)
    options |= options["curve"].build(files, scatter)
    if asked:
        options |= asked.build(options.get("mean_stress"))
    return Zone(**options, sensor=sensor)
