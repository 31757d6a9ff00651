"""Several series side by side: the design value of each, and whether they may be pooled."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.base import AssessmentResult
from jaxfatigue.assessments.fit import Assessment, assess
from jaxfatigue.assessments.staircase import StaircaseAssessment, assess_staircase
from jaxfatigue.errors import CalculationError, InputError, require_choice
from jaxfatigue.fitting.catalogue import MODELS
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.pooling import PoolingTest, pooling_test, pooling_test_of_outcomes
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io.grouping import SeriesSet, none_usable
from jaxfatigue.io.units import same_unit
from jaxfatigue.messages import Message, first_and_counted, option
from jaxfatigue.sn.field import SNField
from jaxfatigue.workers import Workers, spreading

OneSeries = Assessment | StaircaseAssessment

_NAMED_WARNINGS = 6  # series; the warnings of the others are counted


@dataclasses.dataclass(frozen=True, eq=False)
class SeriesAssessment(AssessmentResult):
    """The fits of several series.

    Attributes:
        series: The `Assessment` of each series by its name, in the order given. Tests with no
            cycles have a `StaircaseAssessment`.
        failed: Why each of the other series could not be read or fitted.
        pooling: The test of whether the fitted series share one curve. It is None if they are too
            few, if only some have cycles, or if their stresses cannot be compared.
        tests: The series as they were read.
    """

    series: dict[str, OneSeries]
    failed: dict[str, str]
    pooling: PoolingTest | None
    tests: SeriesSet

    @property
    def curves(self) -> dict[str, Assessment]:
        """The series that have lives, and so an S-N curve."""
        return {name: one for name, one in self.series.items() if isinstance(one, Assessment)}

    @property
    def shared_warnings(self) -> tuple[str, ...]:
        """Those that concern the file and the comparison, and not one fit."""
        left_out = [
            Message("rows-left-out", f"The series '{name[:60]}' was not fitted. {reason}")
            for name, reason in self.failed.items()
        ]
        if (more := len(left_out) - _NAMED_WARNINGS) > 1:
            text = f"{more:,} more series were not fitted. The report and the JSON say why."
            left_out[_NAMED_WARNINGS:] = [Message("rows-left-out", text)]
        unlike = _unlike_stresses([one.tests for one in self.series.values()])
        return (*self.tests.warnings, *left_out, *unlike)

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """The shared warnings, those of the first few series, and a count of the rest by code."""
        each = [(f"Series '{name[:60]}'", one.warnings) for name, one in self.series.items()]
        named, counts = first_and_counted(each, _NAMED_WARNINGS)
        for code, count in counts.items():
            text = (
                f"The report and the JSON have such a warning ({code}) for {count:,} more series."
            )
            named.append(Message(code, text))
        return (*self.shared_warnings, *named)

    def failure_probability(
        self,
        cycles: ArrayLike | None = None,
        stress: ArrayLike | None = None,
        *,
        series: str | None = None,
    ) -> float | np.ndarray:
        """The probability that a specimen fails, as each series' own assessment gives it.

        Args:
            cycles: The cycles at a constant stress. By default, the design life.
            stress: The stress. By default, each series' design value.
            series: The name of one series. By default the first axis runs over all of them.
        """
        if series is None:
            return np.array(
                [self.failure_probability(cycles, stress, series=x) for x in self.series]
            )
        require_choice("series", series, *self.series)
        if isinstance(one := self.series[series], Assessment):
            return one.failure_probability(cycles, stress)
        if cycles is not None:
            raise InputError(f"The tests of '{series}' have no cycles. Give only the stress.")
        return one.failure_probability(stress)


def assess_series(
    series: Mapping[str, Specimens | PassFail],
    models: Sequence[str | SNField] = MODELS,
    *,
    detail: Literal["fits", "value", "design", "curves"] = "value",
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda step: None,
    **options: Any,
) -> SeriesAssessment:
    """Find the design value of each of several series, and test whether they may be pooled.

    Each series gets the value that `assess` gives it alone, and all share the compiled code. A
    series that cannot be fitted does not stop the others.

    Args:
        series: The specimens of each series by its name, as `read_series` gives them.
        models: Names from `MODELS`, or fields of your own.
        detail: As in `assess`. By default it stops at the design value, with no test of fit.
        workers: Where the series are fitted. By default, in this process.
        progress: Called as each series begins.
        **options: Those of `assess`, such as `cycles`, `survival` and `fixed`.

    Returns:
        A `SeriesAssessment`, with design values in `series[name].design`. Read its `warnings`.

    Raises:
        InputError: If the options cannot be used, or no series can.
        CalculationError: If no fit converges.

    Example:
        >>> result = jf.assess_series(jf.read_series("tests.csv", by="Material"))
    """
    if not isinstance(series, Mapping) or not all(
        isinstance(x, Specimens | PassFail) for x in series.values()
    ):
        raise TypeError("This takes Specimens by name, as read_series gives them.")
    if not series:
        raise InputError("Give at least one series.")
    if not isinstance(series, SeriesSet):
        series = SeriesSet({str(name): tests for name, tests in series.items()})

    fitted: dict[str, OneSeries] = {}
    errors: dict[str, InputError | CalculationError] = {}
    with spreading(workers) as spread:
        job = functools.partial(_fitted, models=models, detail=detail, **options)
        outcomes = spread(job, series.values())
        for number, name in enumerate(series, 1):
            progress(f"Fitting series {number} of {len(series)}: {name[:60]}")
            if isinstance(outcome := next(outcomes), InputError | CalculationError):
                errors[name] = outcome
            else:
                fitted[name] = outcome
    reasons = {name: str(error) for name, error in errors.items()}
    if not fitted:
        is_input = any(isinstance(error, InputError) for error in errors.values())
        raise (InputError if is_input else CalculationError)(none_usable("fitted", reasons))

    return SeriesAssessment(
        series=fitted,
        failed=series.failed | reasons,
        pooling=_pooling(list(fitted.values())),
        tests=series,
    )


def _fitted(
    tests: Specimens | PassFail, **options: Any
) -> OneSeries | InputError | CalculationError:
    """A refusal is a result, so that the other series go on."""
    try:
        if isinstance(tests, PassFail):
            shared = options.keys() & {"survival", "confidence", "standards"}
            return assess_staircase(tests, **{key: options[key] for key in shared})
        return assess(tests, **options)
    except (InputError, CalculationError) as error:
        return error


def _pooling(series: Sequence[OneSeries]) -> PoolingTest | None:
    curves = [one for one in series if isinstance(one, Assessment)]
    outcomes = [one.tests for one in series if isinstance(one, StaircaseAssessment)]
    if (curves and outcomes) or _unlike_stresses([one.tests for one in series]):
        return None
    if outcomes:
        return pooling_test_of_outcomes(outcomes)
    return pooling_test([at_one_ratio(one.tests, one.walker_exponent) for one in curves])


def _unlike_stresses(series: Sequence[Specimens | PassFail]) -> list[Message]:
    """A warning if the numbers of two series do not mean the same."""
    units = list(dict.fromkeys(tests.stress_unit for tests in series if tests.stress_unit))
    measures = {tests.stress_measure for tests in series} - {"unspecified"}
    ratios = {tests.stress_ratio for tests in series if isinstance(tests, Specimens)} - {None}
    if not all(same_unit(unit, units[0]) for unit in units[1:]):
        found, cure = f"are in {' and '.join(units[:4])}", "Use one unit"
    elif len(measures) > 1:
        found, cure = f"give the {' and the '.join(sorted(measures))}", "Use one measure"
    elif len(ratios) > 1:
        found, cure = "are given for different stress ratios", f"Give {option('stress_ratio')}"
    else:
        return []
    text = f"The series {found}, so their values cannot be compared as they stand. {cure}."
    return [Message("doubtful-unit", text)]
