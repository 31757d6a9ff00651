"""The nucleation study: from a material and a load to the cycles until a crack forms."""

import dataclasses
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pydantic

from jaxfatigue.assessments.nucleation import NucleationAssessment, assess_nucleation
from jaxfatigue.cohesive.envelope import Envelope, ExponentialEnvelope
from jaxfatigue.cohesive.field import SerebrinskyOrtiz
from jaxfatigue.cohesive.spline import SplineEnvelope
from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.io.load_records import read_load_record
from jaxfatigue.loads.peaks import Peaks
from jaxfatigue.loads.record import LoadRecord
from jaxfatigue.messages import Message, as_message, option
from jaxfatigue.sn.field import SNField
from jaxfatigue.studies.fields import is_in_megapascals, measure_of
from jaxfatigue.studies.settings import (
    Fraction,
    Number,
    Positive,
    Seed,
    Settings,
    Study,
    TableFile,
    distribution_of,
    is_number,
    table_of,
)

_MATERIAL = "critical_stress critical_opening endurance_length"
_OWN_LAWS = {"rayleigh": ("scale",), "folded-normal": ("location", "scale")}


class RecordFile(TableFile):
    file: Path
    column: str | int | None = None
    scale: Number | None = None
    peaks_only: bool = False
    gaps: Literal["refuse", "join"] = "refuse"
    missing: list[Number] | None = None


class CurveFile(Settings):
    """A saved fit, with how its specimens were loaded."""

    file: Path
    stress_ratio: Annotated[Number, pydantic.Field(lt=1)]
    stress_measure: Literal["maximum", "range", "amplitude"] | None = None

    def read(self, folder: Path, warnings: list[str], megapascals: bool) -> tuple[SNField, str]:
        from jaxfatigue.io.saved import load_field

        saved = load_field(folder / self.file)
        fitted_ratio = self.stress_ratio if saved.stress_ratio is None else saved.stress_ratio
        if abs(fitted_ratio - self.stress_ratio) > 0.005:
            raise InputError(
                f"{self.file.name} holds at R = {fitted_ratio:g}, but its 'stress_ratio' is given "
                f"as {self.stress_ratio:g}. Correct that key, or save the field for that ratio."
            )
        measures = ("maximum", "range", "amplitude")
        measure = measure_of(saved, self.file.name, self.stress_measure, measures)
        if megapascals and not is_in_megapascals(saved):
            raise InputError(
                f"{self.file.name} is in {saved.stress_unit}. Give the record a 'scale' that turns "
                "its values into that unit, even if it is 1."
            )
        warnings += [as_message(warning).about(self.file.name) for warning in saved.warnings]
        warnings.append(
            Message(
                "taken-as-exact",
                f"The median of {self.file.name} is taken as exact, without its scatter.",
            )
        )
        return saved.field, measure


class SplineSettings(Settings):
    initial_slope: Positive = math.e
    peak_slope: Annotated[Number, pydantic.Field(ge=0)] = 0.0


def _peaks(value: Any) -> Any:
    entries = value if isinstance(value, list) else [value]
    if not entries or not all(isinstance(one, dict) and "distribution" in one for one in entries):
        example = option("peaks", {"distribution": "rayleigh", "scale": 50})
        raise ValueError(f"should be like {example}, or a list")
    shares = [one.get("share") for one in entries]
    given = [share for share in shares if share is not None]
    if not all(is_number(share) and 0 <= share <= 1 for share in given):
        raise InputError("a share must lie between 0 and 1.")
    rest, open_shares = 1 - sum(given), shares.count(None)
    if open_shares > 1 or rest < -1e-9 or (not open_shares and rest > 1e-9):
        raise InputError("the shares must sum to 1. One part may go without, and takes the rest.")
    parts = [_law({key: one[key] for key in one if key != "share"}) for one in entries]
    return Peaks.mixture(parts, [max(rest, 0.0) if s is None else float(s) for s in shares])


def _law(entry: dict[str, Any]) -> Any:
    from jaxfatigue.probability.variables import DISTRIBUTIONS

    name = str(entry["distribution"]).lower()
    require_choice("distribution", name, *_OWN_LAWS, *DISTRIBUTIONS)
    if name not in _OWN_LAWS:
        law = distribution_of(entry)
        return LoadRecord(np.array([entry["value"]])) if name == "constant" else law
    keys = _OWN_LAWS[name]
    if entry.keys() != {"distribution", *keys} or not all(is_number(entry[key]) for key in keys):
        raise InputError(f"a {name} takes a number for: {', '.join(keys)}.")
    build: Callable[..., Peaks] = Peaks.rayleigh if name == "rayleigh" else Peaks.folded_normal
    return build(*(float(entry[key]) for key in keys))


class NucleationStudy(Study):
    kind: ClassVar[str] = "nucleation"

    critical_stress: Positive | None = None
    critical_opening: Positive | None = None
    endurance_length: Positive | None = None
    curve: Annotated[CurveFile | None, table_of(CurveFile)] = None
    spline: Annotated[SplineSettings | None, table_of(SplineSettings)] = None
    record: Annotated[RecordFile | None, table_of(RecordFile)] = None
    peaks: Annotated[Any, pydantic.BeforeValidator(_peaks)] = None
    probability: Fraction = 0.05
    design_cycles: Positive | None = None
    seed: Seed = 0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        others = "probability design_cycles seed"
        self.require_one_of("record", "peaks", beside=f"{others} {_MATERIAL} curve spline")
        materials = [f"{_MATERIAL}", f"{_MATERIAL} spline", f"{_MATERIAL} spline curve", "curve"]
        if not self.curve:
            materials = materials[1:2] if self.spline else materials[:1]
        self.require_one_of(*materials, beside=f"{others} record peaks")
        return self

    def inputs(self, folder: Path) -> list[Path]:
        return [folder / table.file for table in (self.record, self.curve) if table]

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> NucleationAssessment:
        warnings: list[str] = []
        notes: tuple[str, ...] = ()
        envelope, load = self._envelope(folder, warnings), self.peaks
        if self.record:
            progress(f"Reading {self.record.file.name}")
            load, notes, read_warnings = self.record.read(read_load_record, folder)
            warnings += read_warnings
        options = self.model_dump(include={"probability", "design_cycles", "seed"})
        try:
            result = assess_nucleation(envelope, load, progress=progress, **options)
        except InputError as error:
            where = self.record.file.name if self.record else "'peaks'"
            raise InputError(f"{where}: {error}") from None
        return dataclasses.replace(result, notes=notes, warnings=(*warnings, *result.warnings))

    def _envelope(self, folder: Path, warnings: list[str]) -> Envelope:
        material = self.model_dump(include=set(_MATERIAL.split()))
        if self.curve is None:
            envelope = ExponentialEnvelope(**material)
            if self.spline is None:
                return envelope
            ratio = envelope.endurance_length / envelope.critical_opening
            curve = SerebrinskyOrtiz(envelope.critical_stress, ratio, 1.0)
            return SplineEnvelope(**material, curve=curve, **self.spline.model_dump())

        megapascals = self.record is not None and self.record.scale is None
        field, measure = self.curve.read(folder, warnings, megapascals)
        ratio = self.curve.stress_ratio
        if self.spline:
            shape = self.spline.model_dump()
            return SplineEnvelope(
                **material, curve=field, stress_measure=measure, stress_ratio=ratio, **shape
            )
        if not isinstance(field, SerebrinskyOrtiz):
            raise InputError(
                f"{self.curve.file.name} alone gives no envelope. Fit the model serebrinsky-ortiz, "
                "or give the material's three parameters and [spline]."
            )
        return field.envelope(stress_measure=measure, stress_ratio=ratio)
