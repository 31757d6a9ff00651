"""Validation of a study's settings, with messages for people who have never met pydantic."""

from collections.abc import Mapping
from typing import Any, Self

import pydantic

from jaxfatigue.errors import InputError, suggestion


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
            problem = f"there is no key {name}. {suggestion(key, ['kind', *cls.model_fields])}"
        elif first["type"] == "missing":
            problem = f"the key {name} is missing."
        else:
            wanted = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
            problem = f"{name} {wanted}, not {str(first['input'])[:60]}."
        raise InputError(f"{source}: {problem}" if source else problem)
