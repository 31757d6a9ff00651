"""The [sweep] table of a reliability study."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pydantic

from jaxfatigue.assessments.reliability import Reliability, agrees
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.first_order import default_starts
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.report.reliability.findings import Sweep
from jaxfatigue.studies.settings import Number, Settings

_CHECKS = 6
_MOST_WITH_SEVERAL_STARTS = 10_000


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
            return np.unique(self.values or [])
        return np.unique(np.linspace(self.first, self.last, self.steps))


def swept(
    settings: SweepSettings,
    problem_at: Callable[[np.ndarray], Problem],
    assess_at: Callable[[float], Reliability],
    progress: Callable[[str], None],
) -> Sweep:
    name, values = settings.parameter, settings.points()
    progress(f"Sweeping {name} over {len(values):,} values")
    problem = problem_at(values)
    starts = 9 if len(values) <= _MOST_WITH_SEVERAL_STARTS else 1
    form = approximations.solve(problem, default_starts(starts, len(problem.names))).form

    warnings = []
    if (lost := values[np.isnan(form.beta)]).size:
        warnings.append(
            f"FORM gave no result at {lost.size:,} of the {values.size:,} values of {name}, "
            f"first at {lost[0]:g}."
        )
    checks, doubted = {}, []
    for i in np.unique(np.linspace(0, len(values) - 1, _CHECKS).round().astype(int)):
        value = float(values[i])
        progress(f"Checking the sweep at {name} = {value:g}")
        try:
            checks[value] = assess_at(value)
        except (InputError, CalculationError) as error:
            warnings.append(f"The sweep could not be checked at {name} = {value:g}: {error}")
            continue
        warnings += [f"At {name} = {value:g}: {text}" for text in checks[value].sampling_warnings]
        if not np.isnan(form.pf[i]) and not agrees(form.pf[i], checks[value]):
            doubted.append(f"{value:g}")
    if doubted:
        warnings.append(
            f"In the sweep, FORM disagrees with sampling at {name} = {', '.join(doubted)}. Trust "
            "the sampled points, not the curve."
        )
    return Sweep(name, values, form.beta, form.pf, checks, tuple(warnings))
