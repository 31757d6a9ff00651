"""The [sweep] and [design] tables of a reliability study."""

from typing import Annotated, Any

import numpy as np
import pydantic

from jaxfatigue.errors import InputError
from jaxfatigue.studies.settings import Number, Settings


class SweepSettings(Settings):
    parameter: str
    values: list[Number] | None = None
    first: Number | None = pydantic.Field(None, alias="from")
    last: Number | None = pydantic.Field(None, alias="to")
    steps: Annotated[int, pydantic.Field(ge=2, le=1_000_000)] = 51

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        keys = self.model_fields_set - {"parameter"}
        if (
            keys not in ({"values"}, {"first", "last"}, {"first", "last", "steps"})
            or self.values == []
        ):
            raise InputError("give either a list of 'values', or 'from' and 'to'.")
        return self

    def points(self) -> np.ndarray:
        if self.first is None or self.last is None:
            return np.array(self.values)
        return np.linspace(self.first, self.last, self.steps)


class DesignSettings(Settings):
    parameter: str
    beta: Annotated[Number, pydantic.Field(gt=0, le=8)] | None = None
    pf: Annotated[Number, pydantic.Field(ge=1e-15, lt=0.5)] | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        self.require_one_of("beta", "pf", beside="parameter")
        return self
