"""The fit study: from a table of tests to ranked fields and a design value."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, ClassVar, Literal

import pydantic

from jaxfatigue.fitting.assessment import Assessment, assess
from jaxfatigue.fitting.catalogue import MODELS
from jaxfatigue.fitting.specimens import StressMeasure
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.specimens import read_tests
from jaxfatigue.studies.settings import Fraction, Number, Positive, Seed, Settings, Study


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
    stress_measure: StressMeasure | None = None


class FitStudy(_Reading, Study):
    """The keys of a study file, which are also the options of `jaxfatigue fit`."""

    kind: ClassVar[str] = "fit"

    tests: Path
    model: str | list[str] = "all"
    fix: dict[str, Number] | None = None
    rank_by: Literal["aic", "bic"] = "aic"
    cycles: Positive = 2e6
    survival: Fraction = 0.95
    confidence: Fraction = 0.75
    quick: bool = False
    replicates: Annotated[int, pydantic.Field(ge=20)] | None = None
    seed: Seed = 0

    def inputs(self, folder: Path) -> list[Path]:
        return [folder / self.tests]

    def run(self, folder: Path, *, for_report: bool, progress: Callable[[str], None]) -> Assessment:
        tests = read_tests(
            folder / self.tests, **self.model_dump(include=set(_Reading.model_fields))
        )
        names = [self.model] if isinstance(self.model, str) else self.model
        models = [model for name in names for model in (MODELS if name == "all" else [name])]
        return assess(
            tests,
            list(dict.fromkeys(models)),
            fixed=self.fix,
            criterion=self.rank_by,
            cycles=self.cycles,
            survival=self.survival,
            confidence=self.confidence,
            detail="fits" if self.quick else "curves" if for_report else "design",
            replicates=self.replicates,
            seed=self.seed,
            progress=progress,
        )
