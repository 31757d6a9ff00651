"""The words of the report on a table with no cycles."""

from jaxfatigue.assessments.staircase import StaircaseAssessment
from jaxfatigue.fitting.staircase_tests import nominal_levels
from jaxfatigue.report.fit import standards
from jaxfatigue.report.loading import stress_name, with_unit
from jaxfatigue.report.staircase import section

__all__ = ["section", "series", "standards", "stress_name", "title", "with_unit"]  # for the page


def title(result: StaircaseAssessment) -> str:
    return ": ".join(filter(None, ["Fatigue strength", result.tests.source]))


def series(result: StaircaseAssessment) -> str:
    tests, levels = result.tests, len(nominal_levels(result.tests.stress)[0])
    return (
        f"{tests.total:,} specimens ({tests.failures:,} failed, {tests.runouts:,} ran out) at "
        f"{levels:,} level{'s' * (levels > 1)} of {stress_name(tests)}."
    )
