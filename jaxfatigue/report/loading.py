"""What to call the loading of some tests, and how to print one of its values."""

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io.units import size_of
from jaxfatigue.report.formats import number

_MEASURES = {
    "range": "stress range",
    "amplitude": "stress amplitude",
    "maximum": "maximum stress",
    "unspecified": "stress",
}


def stress_name(tests: Specimens | PassFail) -> str:
    name = _MEASURES[tests.stress_measure]
    if size_of(tests.stress_unit, "strain"):
        return name.replace("stress", "strain")
    return name.replace("stress", "load") if size_of(tests.stress_unit, "force") else name


def with_unit(value: float, tests: Specimens | PassFail) -> str:
    return f"{number(value)} {tests.stress_unit}".strip()


def stress_label(tests: Specimens | PassFail) -> str:
    return ", ".join(filter(None, [stress_name(tests).capitalize(), tests.stress_unit]))
