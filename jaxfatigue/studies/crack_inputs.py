"""What the tables of a crack study share, and its schedule."""

import dataclasses
import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import pydantic

from jaxfatigue.errors import InputError
from jaxfatigue.io.crack_tables import Read
from jaxfatigue.studies.settings import (
    Number,
    Positive,
    Settings,
    TableFile,
    distribution_of,
    is_number,
)
from jaxfatigue.updating.schedule import Schedule

StressRatio = Annotated[Number, pydantic.Field(lt=1)]
Value = TypeVar("Value")


def _quantity(value: Any) -> Any:
    if isinstance(value, dict):
        if "distribution" not in value:
            raise InputError("the key 'distribution' is missing.")
        distribution_of(value)
    elif not (is_number(value) and value > 0):
        raise ValueError("should be a positive number or a distribution")
    return value


Quantity = Annotated[Any, pydantic.AfterValidator(_quantity)]


def _date(value: Any) -> Any:
    """A study's date may be in quotes. Its time of day does not matter to a plan."""
    if isinstance(value, datetime.date):
        return value.date() if isinstance(value, datetime.datetime) else value
    try:
        return datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError("should be a date such as 2030-01-31") from None


def _when(value: Any) -> Any:
    if is_number(value) and value > 0:
        return float(value)
    try:
        return _date(value)
    except ValueError:
        raise ValueError("should be a positive number, or a date such as 2030-01-31") from None


Date = Annotated[Any, pydantic.AfterValidator(_date)]
When = Annotated[Any, pydantic.AfterValidator(_when)]
Target = Annotated[Number, pydantic.Field(ge=1e-14, le=0.5)]


@dataclasses.dataclass
class Tables:
    """Reads the tables of one run, and gathers their notes and warnings."""

    folder: Path
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)

    def read(self, settings: TableFile, reader: Callable[..., Read[Value]]) -> Value:
        value, notes, warnings = settings.read(reader, self.folder)
        self.notes += notes
        self.warnings += warnings
        return value


class ScheduleSettings(Settings):
    every: Positive | None = None
    at: list[When] = pydantic.Field(default_factory=list)
    repair: Literal["replace", "perfect"] = "replace"
    repair_size: Positive | None = None
    method: str | None = None

    def build(self) -> Schedule:
        return Schedule(**dict(self))
