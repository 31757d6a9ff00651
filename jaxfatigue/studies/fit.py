"""The fit study: from a table of tests to ranked fields and a design value."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import pydantic

from jaxfatigue.assessments.base import AssessmentResult
from jaxfatigue.assessments.fit import Assessment, assess
from jaxfatigue.assessments.series import SeriesAssessment, assess_series
from jaxfatigue.assessments.staircase import StaircaseAssessment, assess_staircase
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.fitting.catalogue import MODELS
from jaxfatigue.fitting.planning import MAX_SPECIMENS, plan_tests
from jaxfatigue.fitting.specimens import StressMeasure
from jaxfatigue.io.grouping import SeriesSet, read_series
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.outcome_tables import lacks_cycles, outcomes_of, refuse_ratio_options
from jaxfatigue.io.specimens import Reading, read_tests
from jaxfatigue.io.table import SeveralSheetsError
from jaxfatigue.messages import Message, option
from jaxfatigue.studies.settings import (
    Fraction,
    Number,
    Positive,
    Seed,
    Settings,
    Study,
    distribution_of,
)

_DESIGN_LIFE = 2e6


class _Reading(Settings):
    """The options of `read_tests`."""

    stress_column: str | int | None = None
    cycles_column: str | int | None = None
    status_column: str | int | None = None
    count_column: str | int | None = None
    runout_value: Annotated[str, pydantic.BeforeValidator(str)] | None = None
    runout_cycles: Positive | None = None
    no_runouts: bool = False
    where: dict[str, str | float] | None = None
    pool: bool = False
    sheet: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    stress_measure: StressMeasure | None = None
    mean_stress: Literal["walker"] | None = None
    stress_ratio: Number | None = None
    ratio_column: str | int | None = None


class FitStudy(_Reading, Study):
    """The keys of a study file, which are also the options of `jaxfatigue fit`."""

    kind: ClassVar[str] = "fit"

    tests: Path
    by: str | int | list[str | int] | None = None
    model: str | list[str] = "all"
    fix: dict[str, Number] | None = None
    rank_by: Literal["aic", "bic"] = "aic"
    cycles: Positive = _DESIGN_LIFE
    survival: Fraction = 0.95
    confidence: Fraction = 0.75
    average: bool | None = None
    standard: str | list[str] | None = None
    quick: bool = False
    bayes: bool = False
    prior: dict[str, dict[str, Any]] | None = None
    draws: Annotated[int, pydantic.Field(ge=20, le=100_000)] = 1000
    plan: Annotated[int, pydantic.Strict(), pydantic.Field(ge=1, le=MAX_SPECIMENS)] | None = None
    plan_lowest_stress: Positive | None = None
    plan_highest_stress: Positive | None = None
    plan_runout_cycles: Positive | None = None
    replicates: Annotated[int, pydantic.Field(ge=20)] | None = None
    seed: Seed = 0

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        if self._plan_limits and not self.plan:
            raise InputError(
                f"The limits of a plan need its number of specimens: {option('plan')}."
            )
        return self

    @property
    def expected_kind(self) -> str:
        return "series" if self.by else self.kind

    def inputs(self, folder: Path) -> list[Path]:
        return [folder / self.tests]

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> AssessmentResult:
        path, options = folder / self.tests, self.model_dump(include=set(_Reading.model_fields))
        refuse_ratio_options(path, options)
        if self.by:
            return self._of_series(read_series(path, self.by, **options), progress)
        reading = Reading(**options)
        if lacks_cycles(path, reading):
            return self._with_needless_settings(
                assess_staircase(outcomes_of(path, reading), **self._shared_options)
            )
        try:
            tests = read_tests(path, **options)
        except SeveralSheetsError:
            return self._of_series(read_series(path, "sheet", **options), progress)
        detail: Any = "fits" if self.quick else "curves" if for_report else "design"
        result = assess(tests, detail=detail, progress=progress, **self._options)
        return self._with_plan(result, progress)

    def _of_series(self, series: SeriesSet, progress: Callable[[str], None]) -> SeriesAssessment:
        detail: Any = "fits" if self.quick else "value"
        result = assess_series(
            series, detail=detail, workers=self.workers, progress=progress, **self._options
        )
        finished = dict(result.series)
        for name, one in result.series.items():
            if isinstance(one, StaircaseAssessment):
                finished[name] = self._with_needless_settings(one)
                continue
            try:
                finished[name] = self._with_plan(one, progress)
            except InputError as error:  # its limits may suit only some of the series
                finished[name] = _without_plan(one, error)
        return dataclasses.replace(result, series=finished)

    def _with_needless_settings(self, result: StaircaseAssessment) -> StaircaseAssessment:
        """A warning for each setting that only tests with lives could follow."""
        warnings = []
        given = {"model": self.model not in ("all", ["all"])}
        given |= {key: getattr(self, key) for key in ("fix", "average", "bayes", "prior", "plan")}
        if unused := [option(key) for key, value in given.items() if value]:
            text = f"The table has no cycles, so no S-N curve is fitted: {', '.join(unused)}"
            warnings.append(Message("column-ignored", f"{text} had no effect."))
        if self.cycles not in (_DESIGN_LIFE, result.tests.runout_cycles):
            text = (
                f"The table has no cycles, so {option('cycles')} had no effect. The results hold "
                f"for the life at which the tests were stopped, which {option('runout_cycles')} "
                "states."
            )
            warnings.append(Message("column-ignored", text))
        return dataclasses.replace(result, warnings=(*result.warnings, *warnings))

    def _with_plan(self, result: Assessment, progress: Callable[[str], None]) -> Assessment:
        if not self.plan:
            return result
        progress("Planning further tests")
        shared = self.model_dump(include={"cycles", "survival", "replicates", "seed"})
        try:
            plan = plan_tests(result.best, self.plan, **shared, **self._plan_limits)
        except CalculationError as error:
            return _without_plan(result, error)
        return dataclasses.replace(result, plan=plan, warnings=result.warnings + plan.warnings)

    @property
    def _shared_options(self) -> dict[str, Any]:
        """Those that tests with no cycles take too."""
        names = [self.standard] if isinstance(self.standard, str) else self.standard or []
        standards = list(dict.fromkeys(names))
        return {"survival": self.survival, "confidence": self.confidence, "standards": standards}

    @property
    def _options(self) -> dict[str, Any]:
        """The arguments of `assess`."""
        names = [self.model] if isinstance(self.model, str) else self.model
        models = [model for name in names for model in (MODELS if name == "all" else [name])]
        same = {"cycles", "average", "bayes", "draws", "replicates", "seed"}
        return {
            **self._shared_options,
            **self.model_dump(include=same),
            "models": list(dict.fromkeys(models)),
            "fixed": self.fix,
            "criterion": self.rank_by,
            "priors": {name: _prior(name, entry) for name, entry in (self.prior or {}).items()},
        }

    @property
    def _plan_limits(self) -> dict[str, Any]:
        return {
            key.removeprefix("plan_"): value
            for key, value in self
            if key.startswith("plan_") and value
        }


def _without_plan(result: Assessment, error: Exception) -> Assessment:
    warning = Message("not-converged", str(error))
    return dataclasses.replace(result, warnings=(*result.warnings, warning))


def _prior(name: str, entry: dict[str, Any]) -> Any:
    try:
        return distribution_of({"distribution": "normal"} | entry)
    except InputError as error:
        raise InputError(f"The prior of '{name}': {error}") from None
