"""Evaluations of tests in the forms that standards ask labs to report.

They follow public accounts of the standards, not their texts, so each lists what is unconfirmed.
"""

from collections.abc import Mapping, Sequence

from jaxfatigue.errors import require_choice, require_fraction, require_positive
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail, at_own_ratio
from jaxfatigue.fitting.standards import astm_e739, din_50100, fat, iso_12107
from jaxfatigue.fitting.standards.evaluation import Evaluation, NotApplicableError, Request
from jaxfatigue.messages import Message

_MODULES = {"astm-e739": astm_e739, "iso-12107": iso_12107, "din-50100": din_50100, "fat": fat}
STANDARDS = tuple(_MODULES)


def evaluate_standards(
    tests: Specimens | PassFail,
    names: Sequence[str],
    *,
    fixed: Mapping[str, float] | None = None,
    cycles: float = 2e6,
    survival: float = 0.95,
    confidence: float = 0.75,
    unit_in_mpa: float | None = None,
) -> dict[str, Evaluation]:
    """Evaluate tests after each of some standards. One that does not apply says why.

    Args:
        tests: The specimens, with or without their lives.
        names: Names from `STANDARDS`.
        fixed: Its "slope", if it has one, replaces the slope of 3 of a FAT class.
        cycles: The life at which strengths are given. A FAT class is always at 2e6 cycles.
        survival: The survival of ISO 12107's lower limits, beside the usual 90 %.
        confidence: Their confidence, beside the usual 95 %.
        unit_in_mpa: The size of the tests' unit, if that is a stress other than MPa.

    Returns:
        An `Evaluation` for each name.
    """
    names = [names] if isinstance(names, str) else names
    for name in names:
        require_choice("standard", name, *STANDARDS)
    require_positive("cycles", cycles)
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    request = Request(
        slope=(fixed or {}).get("slope"),
        cycles=float(cycles),
        survival=survival,
        confidence=confidence,
        unit_in_mpa=unit_in_mpa,
    )
    return {name: _evaluate(name, tests, request) for name in dict.fromkeys(names)}


def _evaluate(name: str, tests: Specimens | PassFail, request: Request) -> Evaluation:
    module = _MODULES[name]
    result = Evaluation(title=module.TITLE)
    try:
        if isinstance(tests, Specimens):
            tests = _of_one_ratio(tests, result)
        module.evaluate(tests, request, result)
    except NotApplicableError as error:
        (reason,) = error.args
        result = Evaluation(title=module.TITLE, reason=str(reason))
        result.warn(reason.code, f"Not evaluated, since {reason}")
    result.stress_unit = result.stress_unit or tests.stress_unit
    return result


def _of_one_ratio(tests: Specimens, result: Evaluation) -> Specimens:
    own = at_own_ratio(tests)
    if not own.any():
        problem = f"it takes tests of one stress ratio, and none is at R = {tests.stress_ratio:g}"
        raise NotApplicableError(Message("thin-data", problem))
    if not own.all():
        result.leave_out(tests, ~own, f"not at R = {tests.stress_ratio:g}")
        result.warn("rows-left-out", f"Only the tests at R = {tests.stress_ratio:g} are used")
    return tests.subset(own)
