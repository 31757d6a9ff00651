"""The tables of a crack study on inspections and their methods."""

from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.errors import InputError
from jaxfatigue.io.crack_tables import Read
from jaxfatigue.io.detection_trials import read_hits, read_signals
from jaxfatigue.studies.crack_inputs import Quantity, Tables
from jaxfatigue.studies.settings import (
    Number,
    Positive,
    TableFile,
    distribution_of,
    table_of,
    tables_of,
)
from jaxfatigue.updating.detection_fit import DetectionFit, fit_detection
from jaxfatigue.updating.signal_fit import SignalTrials, fit_signal_detection

_SIGNAL_KEYS = {"decision", "floor", "saturation", "log_signal"}


class ReadingsFile(TableFile):
    file: Path
    component_column: str | int | None = None
    cycles_column: str | int | None = None
    size_column: str | int | None = None
    size_unit: str | None = None


class DetectionSettings(TableFile):
    curve: str | None = None
    a50: Quantity = None
    a90: Positive | None = None
    slope: Quantity = None
    ceiling: Annotated[Positive, pydantic.Field(le=1)] = 1.0
    on: Literal["depth", "length"] | None = None
    size_column: str | int | None = None
    hit_column: str | int | None = None
    signal_column: str | int | None = None
    size_unit: str | None = None
    decision: Number | None = None
    floor: Number | None = None
    saturation: Number | None = None
    log_signal: bool = False

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        of_signals = "signal_column floor saturation log_signal"
        if self.decision is None and self.model_fields_set & set(of_signals.split()):
            raise InputError(
                "signals need a 'decision': the level above which a crack is reported."
            )
        beside = "sheet decimal encoding size_column size_unit "
        beside += "hit_column" if self.decision is None else f"decision {of_signals}"
        choices = ("a50 a90", "a50 slope", "curve", "file")
        self.require_one_of(*choices, beside=f"on {beside if self.file else 'ceiling'}")
        if self.a90 and isinstance(self.a50, dict):
            raise InputError("an uncertain a50 needs a 'slope' in place of a90.")
        own = DetectionCurve.named(self.curve).on if self.curve is not None else self.on
        if self.on not in (None, own):
            raise InputError(f"the curve '{self.curve}' is on {own}. Remove 'on'.")
        return self

    def build(self, tables: Tables) -> DetectionCurve | DetectionFit:
        on = self.on or "depth"
        if self.curve:
            return DetectionCurve.named(self.curve, self.ceiling)
        if self.a90:
            return DetectionCurve.through(self.a50, self.a90, self.ceiling, on=on)
        if self.slope:
            given = (self.a50, self.slope)
            a50, slope = (distribution_of(x) if isinstance(x, dict) else float(x) for x in given)
            return DetectionCurve(a50, slope, self.ceiling, on=on)
        if self.decision is None:
            return fit_detection(tables.read(self, read_hits), on=on)
        levels = self.model_dump(include=_SIGNAL_KEYS)

        def read(source: Path, **options: Any) -> Read[SignalTrials]:
            return read_signals(source, **{k: x for k, x in options.items() if k not in levels})

        return fit_signal_detection(tables.read(self, read), on=on, **levels)


def _one_or_several(value: Any) -> Any:
    keys = DetectionSettings.model_fields
    named = isinstance(value, dict) and any(
        isinstance(entry, dict) and key not in keys for key, entry in value.items()
    )
    if named and (loose := sorted(value.keys() & keys)):
        raise InputError(f"'{loose[0]}' belongs in the table of each method.")
    return (tables_of if named else table_of)(DetectionSettings).func(value)


Detections = Annotated[
    DetectionSettings | dict[str, DetectionSettings] | None,
    pydantic.BeforeValidator(_one_or_several),
]


def build_detection(settings: Detections, tables: Tables) -> Any:
    """What `CrackModel` takes as its `detection`."""
    if isinstance(settings, dict):
        return {method: one.build(tables) for method, one in settings.items()}
    return settings.build(tables) if settings else None


def detection_files(settings: Detections) -> list[TableFile]:
    every = settings.values() if isinstance(settings, dict) else [settings]
    return [one for one in every if one and one.file]
