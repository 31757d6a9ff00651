"""The reliability study: from variables and a formula to a checked failure probability."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import pydantic

from jaxfatigue.assessments.reliability import Reliability, assess_reliability
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.probability.variables import variable
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.first_order import beta_gradient
from jaxfatigue.reliability.problem import Problem, problem_of
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.report.reliability.findings import Findings
from jaxfatigue.sn.basquin import BasquinLognormal
from jaxfatigue.studies.fields import FieldFile, FieldFiles
from jaxfatigue.studies.settings import Fraction, Number, Seed, Study, is_number, table_of
from jaxfatigue.studies.sizing import DesignSettings, sized
from jaxfatigue.studies.sweep import SweepSettings, swept

_MOST_FOR_DERIVATIVES = 30  # random variables; past this, SORM and the gradient compile slowly


class ReliabilityStudy(Study):
    kind: ClassVar[str] = "reliability"

    limit_state: str
    variables: dict[str, Any]
    correlations: list[Any] = pydantic.Field(default_factory=list)
    sweep: Annotated[SweepSettings | None, table_of(SweepSettings)] = None
    design: Annotated[DesignSettings | None, table_of(DesignSettings)] = None
    target_cov: Annotated[Number, pydantic.Field(gt=0, le=0.5)] = 0.025
    max_samples: Annotated[int, pydantic.Field(ge=1000, le=10**10)] = 10_000_000
    confidence: Fraction = 0.95
    seed: Seed = 0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        """Everything that can be refused is, before any work and under the file's name."""
        stand_ins = dict.fromkeys(self._field_files, BasquinLognormal(1.0, 1.0, 1.0))
        inputs = self._problem(self._parameters | stand_ins).inputs
        unused = self.variables.keys() - {*inputs.names, *inputs.constants}
        for key in sorted(unused & type(self).model_fields.keys()):
            raise InputError(f"'{key}' is a setting. Move it above [variables].")
        for table, verb in ((self.sweep, "swept"), (self.design, "designed")):
            if table and (name := table.parameter) not in self._parameters:
                raise InputError(f"'{name}' cannot be {verb}. {suggestion(name, self._parameters)}")
            if table and name.partition(".")[0] in unused:
                raise InputError(f"'{name}' cannot be {verb}: the limit state does not use it.")
        if self.design and not self._parameters[name := self.design.parameter]:
            raise InputError(f"the search for '{name}' starts from its value, which must not be 0.")
        return self

    def inputs(self, folder: Path) -> list[Path]:
        return [folder / named.file for named in self._field_files.values() if named.file]

    def run(self, folder: Path, *, for_report: bool, progress: Callable[[str], None]) -> Findings:
        files = FieldFiles(folder, progress)
        fields = {name: files.open(named)[1] for name, named in self._field_files.items()}
        values = self._parameters | fields
        analysis = self._assess(values, progress)
        sorm_pf, gradient, sweep, design = np.nan, {}, None, None
        form = analysis.form
        if form.status == FormStatus.CONVERGED and len(form.importance) <= _MOST_FOR_DERIVATIVES:
            progress("Finding the curvature and the gradient")
            starts = np.array([point.standard for point in form.design_points])
            problem = self._problem(values)
            if all(len(mode) == 1 for mode in problem.modes):
                sorm_pf = approximations.solve(problem, starts, second_order=True).pf
            gradient = beta_gradient(
                lambda own: self._problem(own | fields), self._parameters, form.design_points[0]
            )

        def varied(name: str) -> tuple[Callable[[Any], Problem], Callable[[float], Reliability]]:
            return (
                lambda value: self._problem(values | {name: value}),
                lambda value: self._assess(values | {name: value}, lambda _: None),
            )

        if self.sweep:
            sweep = swept(self.sweep, *varied(self.sweep.parameter), progress)
        if self.design:
            name = self.design.parameter
            design = sized(self.design, self._parameters[name], *varied(name), progress)
        distributions = {name: self._distribution(name) for name in self.variables}
        for name, named in self._field_files.items():
            saved = files.open(named)[0]
            distributions[name] = (
                f"{saved.model} field of {saved.stress_measure} stress, {named.file}"
            )
        return Findings(
            analysis,
            " ".join(self.limit_state.split()),
            distributions,
            self._parameters,
            self._correlation(),
            self.seed,
            sorm_pf,
            gradient,
            sweep,
            design,
            tuple(files.warnings),
        )

    def _assess(self, values: dict[str, Any], progress: Callable[[str], None]) -> Reliability:
        effort = self.model_dump(include={"target_cov", "max_samples", "confidence", "seed"})
        laws, correlation = self._laws(values), self._correlation()
        return assess_reliability(
            self.limit_state, laws, correlation=correlation, progress=progress, **effort
        )

    def _problem(self, values: dict[str, Any]) -> Problem:
        return problem_of(self.limit_state, self._laws(values), self._correlation())[0]

    def _distribution(self, name: str) -> str:
        entry = self.variables[name]
        return str(entry.get("distribution")).lower() if isinstance(entry, dict) else "constant"

    @functools.cached_property
    def _field_files(self) -> dict[str, FieldFile]:
        return {
            name: FieldFile.checked(entry, f"variable '{name}'")
            for name, entry in self.variables.items()
            if isinstance(entry, dict) and "file" in entry
        }

    @functools.cached_property
    def _parameters(self) -> dict[str, Any]:
        """Every number under [variables], by names such as "load.mean"."""
        found = {}
        for name, entry in self.variables.items():
            if not name.isidentifier():
                raise InputError(f"'{name}' cannot name a variable. Use letters, digits and _.")
            if not isinstance(entry, dict):
                found[name] = entry
            elif "distribution" in entry:
                found |= {f"{name}.{key}": v for key, v in entry.items() if key != "distribution"}
            elif name not in self._field_files:
                raise InputError(
                    f"the variable '{name}' needs the key 'distribution', or a field's 'file'."
                )
        for key, value in found.items():
            if not is_number(value):
                raise InputError(f"'{key}' must be a finite number, not {str(value)[:60]!r}.")
        return {key: float(value) for key, value in found.items()}

    def _laws(self, values: dict[str, Any]) -> dict[str, Any]:
        """From a value for each of the parameters, and a field for each file."""
        laws = {}
        for name, entry in self.variables.items():
            if name in values:
                laws[name] = values[name]
                continue
            own = {key: values[f"{name}.{key}"] for key in entry if key != "distribution"}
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
