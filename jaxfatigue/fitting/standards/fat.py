"""The FAT class or detail category: the stress range that 95 % survive for 2e6 cycles."""

import math
from typing import Any

import numpy as np
from scipy.special import chdtri, stdtrit

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail, rows_named
from jaxfatigue.fitting.standards.evaluation import (
    Evaluation,
    NotApplicableError,
    Request,
    failures_of,
    with_lives,
)
from jaxfatigue.fitting.standards.regression import (
    crossing,
    falling_line,
    stress_on,
    tolerance_factor,
)
from jaxfatigue.loads.stress_ratio import range_over_peak
from jaxfatigue.messages import Message, option
from jaxfatigue.sn.codes import EN_CATEGORIES

TITLE = "FAT class after IIW and EN 1990"
_CYCLES = 2e6
_CLASSES = (12, 14, 16, 18, 20, 22, 25, 28, 32, *EN_CATEGORIES)


def evaluate(tests: Specimens | PassFail, request: Request, result: Evaluation) -> None:
    tests = with_lives(tests)
    slope = 3.0 if request.slope is None else float(request.slope)
    if not 0.5 <= slope <= 100:
        raise NotApplicableError(Message("implausible", f"the fixed slope is {slope:g}"))
    factor = _range_per_stress(tests, result) * _mpa_per_unit(tests, request, result)
    failed = failures_of(tests)
    failures = Specimens(factor * failed.stress, failed.cycles, count=failed.count)
    result.leave_out_runouts(tests, "the class")

    n = failures.total
    log_c = np.log10(failures.cycles) + slope * np.log10(failures.stress)
    mean = float(np.average(log_c, weights=failures.count))
    s = math.sqrt(failures.count @ (log_c - mean) ** 2 / (n - 1))
    factors = factors_by_rule(n)
    mean_strength = 10 ** ((mean - math.log10(_CYCLES)) / slope)
    strengths = {rule: mean_strength * 10 ** (-k * s / slope) for rule, k in factors.items()}
    result.stress_unit = "MPa"
    result.values = {
        "n": n,
        "slope": slope,
        "cycles": _CYCLES,
        "stress_factor": factor,
        "mean_log_C": mean,
        "s": s,
        "mean_strength": mean_strength,
        "k": factors,
        "strengths": strengths,
        "classes": {rule: class_under(strength) for rule, strength in strengths.items()},
        "free_slope": _free_slope(failures, slope, result),
    }
    _warn_of_lives(failed, result)
    if max(strengths.values()) >= 180 or min(strengths.values()) < 36:
        result.notes += ("The classes run from 12 to 160. Those of steel start at 36.",)
    result.notes += ("The rules differ in their confidence, so name the one that you report.",)
    result.unconfirmed += (
        "[U] Run-outs are left out, the slope is fixed, and the strength is rounded down.",
        "[1] IIW uses the exact 95/75 factor. [U] So does EN 1993-1-9.",
        "[U] The factor of EN 1990 annex D applies to detail categories.",
        "[U] The short (2016) and long (2008) forms of IIW's factor.",
    )


def factors_by_rule(n: int) -> dict[str, float]:
    """The standard deviations between the mean of `n` tests and the characteristic value."""
    spread = math.sqrt((n - 1) / chdtri(n - 1, 0.875))
    return {
        "exact": float(tolerance_factor(0.95, 0.75, n - 1)),
        "en1990": float(stdtrit(n - 1, 0.95)) * math.sqrt(1 + 1 / n),
        "iiw_short": 1.645 * (1 + 1 / math.sqrt(n)),
        "iiw_long": float(stdtrit(n - 1, 0.875)) / math.sqrt(n) + 1.645 * spread,
    }


def class_under(strength: float) -> int | None:
    return max((one for one in _CLASSES if one <= strength * (1 + 1e-12)), default=None)


def _range_per_stress(tests: Specimens, result: Evaluation) -> float:
    state = option("stress_measure", "range", "amplitude")
    if tests.stress_measure == "amplitude":
        result.warn("unit-converted", "The amplitudes were doubled, since a class is a range")
        return 2.0
    if tests.stress_measure == "maximum" and tests.stress_ratio is not None:
        result.warn("unit-converted", "The maximum stresses were turned into ranges by their ratio")
        return float(range_over_peak(tests.stress_ratio))
    if tests.stress_measure == "maximum":
        problem = (
            "a class is a stress range, and the tests give the maximum stress. Add a column of "
            f"ranges, and name it with {option('stress_column')}"
        )
        raise NotApplicableError(Message("doubtful-unit", problem))
    if tests.stress_measure == "unspecified":
        result.warn("doubtful-unit", f"The stresses were taken as ranges. Confirm with {state}")
    return 1.0


def _mpa_per_unit(tests: Specimens, request: Request, result: Evaluation) -> float:
    unit = tests.stress_unit
    if not unit:
        result.warn("doubtful-unit", "The stresses were taken as MPa. Put the unit in the heading")
        return 1.0
    size = 1.0 if unit == "MPa" else request.unit_in_mpa
    if size is None:
        problem = f"a class is a stress in MPa, and the tests are in '{unit}'. Give their stresses"
        raise NotApplicableError(Message("doubtful-unit", problem))
    if not math.isclose(size, 1):
        result.warn("unit-converted", f"The stresses were converted from {unit} to MPa")
    return size


def _free_slope(failures: Specimens, slope: float, result: Evaluation) -> dict[str, Any] | None:
    try:
        line = falling_line(failures)
    except NotApplicableError as error:
        result.warn("thin-data", f"The slope of {slope:g} is unchecked, since {error.args[0]}")
        return None
    intercept, free = line.coefficients[0], -line.coefficients[1]
    if (p_value := line.slope_p_value(-slope)) < 0.05:
        result.warn(
            "poor-fit",
            f"The tests have a slope of {free:.3g}, which contradicts the fixed {slope:g} (p = "
            f"{p_value:.1g}). Compare the result for a free slope, or choose another with "
            f"{option('fix', {'slope': round(free, 1)}, argument='fixed')}",
        )
    mean_strength, t = stress_on(line, _CYCLES), stdtrit(line.freedom, 0.95)
    shift = t * line.s * math.sqrt(1 + line.leverage(math.log10(mean_strength)))
    stress = mean_strength * np.geomspace(0.1, 1.01, 800)
    leverage, median = line.leverage(np.log10(stress)), line.curve(np.log10(stress))
    factors = {
        "prediction_hyperbola": t * np.sqrt(1 + leverage),
        "exact_95_75": tolerance_factor(0.95, 0.75, line.freedom, leverage),
    }
    limits = {name: crossing(stress, median - k * line.s, _CYCLES) for name, k in factors.items()}
    result.unconfirmed += (
        "[1] With a free slope, the limit is the prediction bound. [U] Eurocode practice shifts "
        "the line in parallel.",
    )
    return {
        "m": free,
        "m_standard_error": line.slope_error,
        "p_value": p_value,
        "log_C": intercept,
        "s": line.s,
        "mean_strength": mean_strength,
        "fat": {"prediction_parallel_shift": stress_on(line, _CYCLES, shift), **limits},
    }


def _warn_of_lives(failures: Specimens, result: Evaluation) -> None:
    if failures.total < 10:
        result.warn("thin-data", f"The class rests on {failures.total} failures. Ten are usual")
    outside = (failures.cycles < 1e4) | (failures.cycles > 1e7)
    if outside.any():
        result.warn(
            "approximation",
            f"A class's line runs from 1e4 to at most 1e7 cycles. The failures in "
            f"{rows_named(failures.row_numbers[outside])} lie outside, but were used. Remove them "
            "if they are beyond the knee or in the low-cycle range",
        )
