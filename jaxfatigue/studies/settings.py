"""Validation of a study's settings, with messages for people who have never met pydantic."""

import abc
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import pydantic

from jaxfatigue.errors import InputError, suggestion


def _fraction(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError("should lie between 0 and 1, such as 0.95 for 95 %")
    return value


Number = Annotated[float, pydantic.Strict()]  # so that `true` is not taken for 1
Fraction = Annotated[Number, pydantic.AfterValidator(_fraction)]
Positive = Annotated[Number, pydantic.Field(gt=0)]
Seed = Annotated[int, pydantic.Field(ge=0, lt=2**63)]


class Settings(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def checked(cls, values: Mapping[str, Any], source: str = "") -> Self:
        """`source` names the study file. Without one, the keys are command-line options."""
        try:
            return cls.model_validate(values)
        except pydantic.ValidationError as error:
            # A misspelt key is also a missing one, and the spelling is the better clue.
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        key = str(first["loc"][0])
        name = f"'{key}'" if source else f"--{key.replace('_', '-')}"
        if first["type"] == "extra_forbidden":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            problem = f"there is no key {name}. {suggestion(key, keys)}"
        elif first["type"] == "missing" and len(first["loc"]) == 1:
            problem = f"the key {name} is missing."
        else:
            wanted = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
            problem = f"{name} {wanted}, not {str(first['input'])[:60]}."
        raise InputError(f"{source}: {problem}" if source else problem)


class Study(Settings):
    """`report/<kind>/` shows what `run` returns."""

    kind: ClassVar[str]

    def inputs(self, folder: Path) -> list[Path]:
        """The files that it reads."""
        return []

    @abc.abstractmethod
    def run(self, folder: Path, *, for_report: bool, progress: Callable[[str], None]) -> Any:
        """A result that has `warnings`. Paths are relative to `folder`."""
