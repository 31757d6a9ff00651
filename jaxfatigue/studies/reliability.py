"""The reliability study: from variables and a formula to a checked failure probability."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pydantic

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.assessment import Reliability, assess_reliability
from jaxfatigue.reliability.first_order import beta_gradient
from jaxfatigue.reliability.problem import Problem, problem_of
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.reliability.variables import variable
from jaxfatigue.report.reliability.findings import Findings
from jaxfatigue.studies.settings import Fraction, Number, Seed, Study, is_number
from jaxfatigue.studies.sweep import SweepSettings, swept

_MOST_FOR_DERIVATIVES = 30  # random variables; past this, SORM and the gradient compile slowly


class ReliabilityStudy(Study):
    kind: ClassVar[str] = "reliability"

    limit_state: str
    variables: dict[str, Any]
    correlations: list[Any] = pydantic.Field(default_factory=list)
    sweep: dict[str, Any] | None = None
    target_cov: Annotated[Number, pydantic.Field(gt=0, le=0.5)] = 0.025
    max_samples: Annotated[int, pydantic.Field(ge=1000, le=10**10)] = 10_000_000
    confidence: Fraction = 0.95
    seed: Seed = 0

    @classmethod
    def checked(cls, values: Mapping[str, Any], source: str | None = None) -> Self:
        """Everything that can be refused is, before any work and under the file's name."""
        study = super().checked(values, source)
        try:
            parameters = study._parameters()
            inputs = study._problem(parameters).inputs
            unused = study.variables.keys() - {*inputs.names, *inputs.constants}
            for key in sorted(unused & cls.model_fields.keys()):
                raise InputError(f"'{key}' is a setting. Move it above [variables].")
            if study.sweep is not None:
                name = SweepSettings.checked(study.sweep, "in [sweep]").parameter
                if name not in parameters:
                    raise InputError(f"'{name}' cannot be swept. {suggestion(name, parameters)}")
                if name.partition(".")[0] in unused:
                    raise InputError(f"'{name}' cannot be swept: the limit state does not use it.")
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return study

    def run(self, folder: Path, *, for_report: bool, progress: Callable[[str], None]) -> Findings:
        parameters = self._parameters()
        analysis = self._assess(parameters, progress)
        sorm_pf, gradient, sweep = np.nan, {}, None
        form = analysis.form
        if form.status == FormStatus.CONVERGED and len(form.importance) <= _MOST_FOR_DERIVATIVES:
            progress("Finding the curvature and the gradient")
            starts = np.array([point.standard for point in form.design_points])
            problem = self._problem(parameters)
            if all(len(mode) == 1 for mode in problem.modes):
                sorm_pf = approximations.solve(problem, starts, second_order=True).pf
            gradient = beta_gradient(self._problem, parameters, form.design_points[0])
        if self.sweep is not None:
            settings = SweepSettings.checked(self.sweep)
            sweep = swept(
                settings,
                lambda values: self._problem(parameters | {settings.parameter: values}),
                lambda value: self._assess(
                    parameters | {settings.parameter: value}, lambda _: None
                ),
                progress,
            )
        return Findings(
            analysis,
            " ".join(self.limit_state.split()),
            {name: self._distribution(name) for name in self.variables},
            parameters,
            self._correlation(),
            self.seed,
            sorm_pf,
            gradient,
            sweep,
        )

    def _assess(self, parameters: dict[str, Any], progress: Callable[[str], None]) -> Reliability:
        effort = self.model_dump(include={"target_cov", "max_samples", "confidence", "seed"})
        laws, correlation = self._laws(parameters), self._correlation()
        return assess_reliability(
            self.limit_state, laws, correlation=correlation, progress=progress, **effort
        )

    def _problem(self, parameters: dict[str, Any]) -> Problem:
        return problem_of(self.limit_state, self._laws(parameters), self._correlation())[0]

    def _distribution(self, name: str) -> str:
        entry = self.variables[name]
        return str(entry["distribution"]).lower() if isinstance(entry, dict) else "constant"

    def _parameters(self) -> dict[str, float]:
        """Every number under [variables], by names such as "load.mean"."""
        found = {}
        for name, entry in self.variables.items():
            if not name.isidentifier():
                raise InputError(f"'{name}' cannot name a variable. Use letters, digits and _.")
            if not isinstance(entry, dict):
                found[name] = entry
            elif "distribution" not in entry:
                raise InputError(f"the variable '{name}' needs the key 'distribution'.")
            else:
                found |= {f"{name}.{key}": v for key, v in entry.items() if key != "distribution"}
        for key, value in found.items():
            if not is_number(value):
                raise InputError(f"'{key}' must be a finite number, not {str(value)[:60]!r}.")
        return {key: float(value) for key, value in found.items()}

    def _laws(self, parameters: dict[str, Any]) -> dict[str, Any]:
        laws = {}
        for name, entry in self.variables.items():
            if not isinstance(entry, dict):
                laws[name] = parameters[name]
                continue
            own = {key: parameters[f"{name}.{key}"] for key in entry if key != "distribution"}
            try:
                laws[name] = variable(self._distribution(name), **own)
            except InputError as error:
                raise InputError(f"variable '{name}': {error}") from None
        return laws

    def _correlation(self) -> dict[tuple[str, str], float]:
        found = {}
        for entry in self.correlations:
            match entry:
                case [str(a), str(b), value] if is_number(value) and (a, b) not in found:
                    found[a, b] = float(value)
                case _:
                    raise InputError(
                        "list each pair once, in brackets of its own: correlations = "
                        '[["a", "b", 0.5], ["a", "c", 0.2]].'
                    )
        return found
