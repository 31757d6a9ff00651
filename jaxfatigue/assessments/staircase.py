"""The fatigue strength from tests that tell only whether each specimen broke."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.fitting.staircase import Staircase, evaluate_staircase
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.fitting.standards import Evaluation, evaluate_standards


@dataclasses.dataclass(frozen=True, eq=False)
class StaircaseAssessment(AssessmentResult):
    """The fatigue strength at the life at which the tests were stopped.

    Attributes:
        staircase: The median strength, its scatter and the design value.
        standards: The evaluations that were asked for, by name.
        warnings: All that bears on the tests and on these results.
    """

    staircase: Staircase
    standards: dict[str, Evaluation]
    warnings: tuple[str, ...]

    @property
    def tests(self) -> PassFail:
        return self.staircase.tests

    def failure_probability(self, stress: ArrayLike | None = None) -> float | np.ndarray:
        """The probability that a specimen breaks before the stop, with no margin for few tests.

        Args:
            stress: The stress, in the measure and unit of the tests. By default, the design value.
        """
        found = self.staircase
        stress = asked_or_own("stress", stress, found.design, "design value")
        with np.errstate(divide="ignore"):
            excess = np.log10(stress) - math.log10(found.median)
        return float_or_array(ndtr(excess / found.log10_scatter))


def assess_staircase(
    tests: PassFail,
    *,
    survival: float = 0.95,
    confidence: float = 0.75,
    standards: Sequence[str] = (),
) -> StaircaseAssessment:
    """Find the fatigue strength from a staircase, or from tests at a few levels, with no lives.

    Args:
        tests: The outcomes, as `read_pass_fail` gives them.
        survival: The share of specimens that must outlast the design value.
        confidence: The one-sided probability with which they do.
        standards: Evaluations to add, such as "iso-12107" or "din-50100".

    Returns:
        A `StaircaseAssessment`. Its `staircase.design` is the design value. Read its `warnings`.

    Raises:
        InputError: If all specimens broke, all ran out, or the higher stresses broke fewer.

    Example:
        >>> tests = jf.PassFail([300, 320, 300, 280, 300, 320], runout=[1, 0, 0, 1, 1, 0])
        >>> result = jf.assess_staircase(tests)
    """
    if not isinstance(tests, PassFail):
        raise TypeError(
            "tests must be PassFail. For a file, call read_pass_fail; for tests with lives, assess."
        )
    staircase = evaluate_staircase(tests, survival=survival, confidence=confidence)
    evaluations = evaluate_standards(tests, standards, survival=survival, confidence=confidence)
    warnings = [*tests.warnings, *staircase.warnings]
    warnings += [warning for one in evaluations.values() for warning in one.warnings]
    return StaircaseAssessment(
        staircase=staircase, standards=evaluations, warnings=tuple(dict.fromkeys(warnings))
    )
