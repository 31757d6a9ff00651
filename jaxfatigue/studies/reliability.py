"""The reliability study: from variables and a formula to a checked failure probability."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar

import pydantic

from jaxfatigue.assessments.parametric import (
    assess_with_derivatives,
    design_for_reliability,
    sweep_reliability,
)
from jaxfatigue.assessments.reliability import Reliability, assess_reliability
from jaxfatigue.assessments.reliability_batch import ReliabilityBatch
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.messages import option
from jaxfatigue.probability.variables import variable
from jaxfatigue.reliability.expression import parse
from jaxfatigue.reliability.problem import problem_of
from jaxfatigue.sn.basquin import BasquinLognormal
from jaxfatigue.studies.fields import FieldFile, FieldFiles
from jaxfatigue.studies.reliability_cases import CasesFile, laws_of_cases
from jaxfatigue.studies.reliability_inputs import DesignSettings, SweepSettings
from jaxfatigue.studies.settings import Fraction, Number, Seed, Study, is_number, table_of


class ReliabilityStudy(Study):
    kind: ClassVar[str] = "reliability"

    limit_state: str
    variables: dict[str, Any]
    correlations: list[Any] = pydantic.Field(default_factory=list)
    cases: Annotated[CasesFile | None, table_of(CasesFile)] = None
    max_full_analyses: Annotated[int, pydantic.Field(ge=0)] = 1000
    sweep: Annotated[SweepSettings | None, table_of(SweepSettings)] = None
    design: Annotated[DesignSettings | None, table_of(DesignSettings)] = None
    target_cov: Annotated[Number, pydantic.Field(gt=0, le=0.5)] = 0.025
    max_samples: Annotated[int, pydantic.Field(ge=1000, le=10**10)] = 10_000_000
    confidence: Fraction = 0.95
    seed: Seed = 0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        """Everything that can be refused is, before any work and under the file's name."""
        unused = self.variables.keys() - parse(self.limit_state).names
        if misplaced := sorted(unused & type(self).model_fields.keys()):
            raise InputError(f"'{misplaced[0]}' is a setting. Move it above [variables].")
        if self.cases:
            self._require_fit_for_cases()
            return self
        if "max_full_analyses" in self.model_fields_set and not self.sweep:
            raise InputError("'max_full_analyses' needs the key 'cases', or a [sweep].")
        stand_ins = dict.fromkeys(self._field_files, BasquinLognormal(1.0, 1.0, 1.0))
        laws = _laws(self._distributions(), self._parameters | stand_ins)
        problem_of(self.limit_state, laws, self._correlation())
        for table, verb in ((self.sweep, "swept"), (self.design, "designed")):
            if table and (name := table.parameter) not in self._parameters:
                raise InputError(f"'{name}' cannot be {verb}. {suggestion(name, self._parameters)}")
            if table and name.partition(".")[0] in unused:
                raise InputError(f"'{name}' cannot be {verb}: the limit state does not use it.")
        if self.design and not self._parameters[name := self.design.parameter]:
            raise InputError(f"the search for '{name}' starts from its value, which must not be 0.")
        return self

    def _require_fit_for_cases(self) -> None:
        """The rest waits for the table, which may give numbers that [variables] lacks."""
        for key in ("sweep", "design"):
            if getattr(self, key):
                raise InputError(
                    f"[{key}] is for one case, and cannot go with 'cases'. Put that case's numbers "
                    "under [variables] in a study of its own."
                )
        _ = self._parameters, self._correlation()

    @property
    def expected_kind(self) -> str:
        return "cases" if self.cases else self.kind

    def inputs(self, folder: Path) -> list[Path]:
        files = [named.file for named in self._field_files.values() if named.file]
        return [folder / file for file in ([*files, self.cases.file] if self.cases else files)]

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> Reliability | ReliabilityBatch:
        files = FieldFiles(folder, progress)
        fields = {name: files.open(named)[1] for name, named in self._field_files.items()}
        options = self.model_dump(include={"target_cov", "max_samples", "confidence", "seed"})
        options |= {"correlation": self._correlation(), "progress": progress}

        kinds, distributions = self._distributions(), self._distributions()

        def variables_at(parameters: dict[str, Any]) -> dict[str, Any]:
            # It captures none of the study's numbers, so its compiled code outlasts their change.
            return _laws(kinds, parameters | fields)

        def variables_with(changed: dict[str, Any]) -> dict[str, Any]:
            return variables_at(self._parameters | changed)

        for name, named in self._field_files.items():
            distributions[name] = files.description(named)
        notes = tuple(f"'{name}' is the {distributions[name]}." for name in fields)
        if self.cases:
            cases = self.cases.read_for(self.limit_state, self.variables, folder)
            options |= {"max_full_analyses": self.max_full_analyses, "workers": self.workers}
            laws = laws_of_cases(cases, variables_with)
            batch = assess_reliability(self.limit_state, laws, **options)
            assert isinstance(batch, ReliabilityBatch)
            return dataclasses.replace(
                batch,
                names=tuple(cases.names),
                notes=(cases.table.account("Cases"), *notes),
                distributions={name: distributions.get(name, "constant") for name in laws},
                correlations=self._correlation(),
                parameters=self._parameters | cases.values,
                warnings=(*cases.table.warnings, *batch.warnings, *files.warnings),
            )

        def varying(name: str) -> Callable[[Any], dict[str, Any]]:
            return lambda value: variables_with({name: value})

        result = assess_with_derivatives(
            self.limit_state, variables_at, self._parameters, **options
        )
        sweep = design = None
        if self.sweep:
            name, values = self.sweep.parameter, self.sweep.points()
            most = self.model_dump(include={"max_full_analyses"}, exclude_unset=True)
            sweep = sweep_reliability(
                self.limit_state, varying(name), values, parameter=name, **most, **options
            )
        if self.design:
            name, wanted = self.design.parameter, self.design.model_dump()
            design = design_for_reliability(
                self.limit_state, varying(name), self._parameters[name], **wanted, **options
            )
        warnings = [text for part in (result, sweep, design) if part for text in part.warnings]
        return dataclasses.replace(
            result,
            distributions=distributions,
            sweep=sweep,
            design=design,
            notes=notes,
            warnings=tuple(dict.fromkeys([*warnings, *files.warnings])),
        )

    def _distributions(self) -> dict[str, str]:
        return {
            name: str(entry.get("distribution")).lower() if isinstance(entry, dict) else "constant"
            for name, entry in self.variables.items()
        }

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

    def _correlation(self) -> dict[tuple[str, str], float]:
        found = {}
        for entry in self.correlations:
            match entry:
                case [str(a), str(b), value] if is_number(value) and (a, b) not in found:
                    found[a, b] = float(value)
                case _:
                    example = option("correlations", [["a", "b", 0.5], ["a", "c", 0.2]])
                    raise InputError(f"list each pair once, in brackets of its own: {example}.")
        return found


def _laws(distributions: dict[str, str], values: dict[str, Any]) -> dict[str, Any]:
    """From a value for each of the parameters, and a field for each file."""
    keys: dict[str, list[str]] = {name: [] for name in distributions}
    for key in values:
        keys.setdefault(key.partition(".")[0], []).append(key)
    laws = {}
    for name in keys:
        if name in values:
            laws[name] = values[name]
            continue
        own = {key.partition(".")[2]: values[key] for key in keys[name]}
        try:
            laws[name] = variable(distributions[name], **own)
        except InputError as error:
            raise InputError(f"variable '{name}': {error}") from None
    return laws
