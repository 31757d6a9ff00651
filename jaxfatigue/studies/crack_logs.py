"""The tables of a crack study on its components, their inspections and the methods."""

import dataclasses
import functools
import math
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import pydantic

from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.errors import InputError, listed
from jaxfatigue.io.component_tables import Row, read_components
from jaxfatigue.io.crack_tables import Read
from jaxfatigue.io.detection_trials import read_hits, read_signals
from jaxfatigue.io.inspections import read_log
from jaxfatigue.io.log_columns import LoneLength
from jaxfatigue.messages import Message
from jaxfatigue.studies.crack_inputs import Quantity, Tables
from jaxfatigue.studies.own_values import OwnStudies
from jaxfatigue.studies.settings import (
    Number,
    Positive,
    TableFile,
    distribution_of,
    table_of,
    tables_of,
)
from jaxfatigue.updating.detection_fit import DetectionFit, fit_detection
from jaxfatigue.updating.readings import Inspections, Readings, require_component_count
from jaxfatigue.updating.signal_fit import SignalTrials, fit_signal_detection
from jaxfatigue.updating.usage import Usage

_SIGNAL_KEYS = {"decision", "floor", "saturation", "log_signal"}


class ReadingsFile(TableFile):
    file: Path
    component_column: str | int | None = None
    cycles_column: str | int | None = None
    size_column: str | int | None = None
    length_column: str | int | None = None
    method_column: str | int | None = None
    size_unit: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None


class ComponentsFile(TableFile):
    file: Path
    component_column: str | int | None = None
    date_order: Literal["day-first", "month-first"] | None = None


class Fleet(NamedTuple):
    """The components of a study.

    Attributes:
        inspections: The readings of every component of the log and of the table, if there is one.
        studies: The study with each component's own numbers. Empty if none has any.
    """

    inspections: Inspections | None
    studies: dict[str, Any]


def read_fleet(study: Any, tables: Tables) -> Fleet:
    """Read the `components` and the `inspections` of a study that has a method `usage`."""
    rows = tables.read(study.components, read_components) if study.components else {}
    spellings = {_plain(name): name for name in rows}
    own, studies = OwnStudies(study), {}
    in_table: dict[str, str | None] = {}

    def study_of(name: str, row: Row) -> Any:
        for key in [key for key in study.left_to_table if key not in row][:1]:
            raise InputError(
                f"The component {listed([name])} has no {key}. Give it in the table of components, "
                "or give the study one for all that have none."
            )
        return own.of(name, row)

    def usage_of(name: str, from_log: Row) -> Usage:
        # Two cracks of one component, "A / 1" and "A / 2", may share the row "A".
        names = (name, name.partition(" / ")[0])
        same = name if name in rows else None
        in_table[name] = same or next(filter(None, (spellings.get(_plain(n)) for n in names)), None)
        row = rows.get(in_table[name] or "", {})
        _require_agreement(name, row, from_log)
        studies[name] = study_of(name, from_log | row)
        return studies[name].usage()

    log = None
    if study.inspections:
        reader = functools.partial(
            read_log,
            usage_of=usage_of,
            takes_own_values=True,
            lone_length=_lone_length(study),
            curves=list(study.detection) if isinstance(study.detection, dict) else [],
        )
        log = study.inspections.read(reader, tables.folder)
    logged = set(in_table.values())
    unseen = [name for name in rows if name not in logged]
    studies |= {name: study_of(name, rows[name]) for name in unseen}
    if rows and (unlisted := [name for name, row in in_table.items() if row is None]):
        text = f"The table of components has no row for {listed(unlisted)}, so the study's own"
        tables.warnings.append(Message("missing-data", f"{text} numbers were taken."))
    if unseen:
        if log:
            tables.notes.append(f"Not in the log, so taken as never inspected: {listed(unseen)}.")
        log = log or Inspections({}, study.components.file.name)
        log = dataclasses.replace(log, readings={**log, **dict.fromkeys(unseen, Readings())})
        require_component_count(len(log))
    _account_for_keys(own, tables)
    return Fleet(log, studies if own.used else {})


def _lone_length(study: Any) -> LoneLength:
    """A crack from an edge is as long as its size. Of a centre crack, either may be meant."""
    if study.geometry.aspect_ratio or study.length_error:
        return "length"
    is_from_edge = study.geometry.type in ("edge-crack", "hole", "compact-tension")
    return "size" if is_from_edge else "unclear"


def _plain(name: str) -> str:
    return name.casefold().replace(" ", "")


def _require_agreement(name: str, row: Row, from_log: Row) -> None:
    for key in row.keys() & from_log.keys():
        one, other = row[key], from_log[key]
        close = isinstance(one, float) and isinstance(other, float) and math.isclose(one, other)
        if one != other and not close:
            raise InputError(
                f"The {key} of {listed([name])} is {one} in the table of components, but {other} "
                "in the log. Give it once."
            )


def _account_for_keys(own: OwnStudies[Any], tables: Tables) -> None:
    if own.used:
        keys = [f"{full} times the SCF" if key == "scf" else full for key, full in own.used.items()]
        tables.notes.append(f"Each component has its own {', '.join(keys)}.")
    for reason in dict.fromkeys(own.unused.values()):
        keys = [key for key, why in own.unused.items() if why == reason]
        columns = f"column {listed(keys)} was" if len(keys) == 1 else f"columns {listed(keys)} were"
        text = f"The components' {columns} not used. {reason}"
        tables.warnings.append(Message("column-ignored", text))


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
