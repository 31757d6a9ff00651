"""After ISO 12107: S-N curves by least squares with their lower limits, and the staircase."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import fdtri

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase import Staircase
from jaxfatigue.fitting.staircase_probit import fit_probit, strength_posterior
from jaxfatigue.fitting.staircase_tests import PassFail, nominal_levels
from jaxfatigue.fitting.standards.evaluation import (
    Evaluation,
    NotApplicableError,
    Request,
    failures_of,
    near_the_limit,
    with_lives,
)
from jaxfatigue.fitting.standards.regression import (
    Regression,
    crossing,
    falling_line,
    regress,
    stresses_to_list,
    tolerance_factor,
    warn_of_loose_slope,
)
from jaxfatigue.messages import Message

TITLE = "After ISO 12107"
_USUAL = (0.90, 0.95)  # survival and confidence
_CURVE_KEYS = ("n", "stress", "linear", "linear_semilog", "quadratic", "F", "F_critical", "chosen")


def evaluate(tests: Specimens | PassFail, request: Request, result: Evaluation) -> None:
    staircase = near_the_limit(tests, request, result)
    result.values = {
        "cycles": request.cycles,
        "survival": request.survival,
        "confidence": request.confidence,
        "staircase": staircase and _staircase(staircase, result),
    }
    try:
        if result.values["staircase"] and staircase and _is_all_staircase(staircase):
            raise NotApplicableError(Message("thin-data", "all tests belong to the staircase"))
        result.values |= _curves(with_lives(tests), request, result)
    except NotApplicableError as error:
        (reason,) = error.args
        if not result.values["staircase"]:
            also = f", and {staircase.no_sequence}" if staircase else ""
            raise NotApplicableError(Message(reason.code, f"{reason}{also}")) from None
        result.values |= dict.fromkeys(_CURVE_KEYS)
        result.notes += (f"There is no S-N curve, since {reason}.",)
    result.unconfirmed += (
        "[U] The tolerance factor k on ν degrees of freedom is that of a sample of ν + 1.",
        "[1] The usual lower limit is for 90 % survival at 95 % confidence.",
    )


def _is_all_staircase(staircase: Staircase) -> bool:
    """Up to two tests may lead in from above."""
    return bool(staircase.tests.count[~staircase.near].sum() <= 2)


def _staircase(staircase: Staircase, result: Evaluation) -> dict[str, Any] | None:
    counted, sequence, tests = staircase.dixon_mood, staircase.sequence, staircase.tests
    if counted is None or sequence is None:
        result.notes += (f"There is no staircase evaluation, since {staircase.no_sequence}.",)
        return None

    def limit(survival: float, confidence: float) -> tuple[float | None, float | None]:
        if counted.C < 2:
            return None, None
        k = float(tolerance_factor(survival, confidence, counted.C - 1))
        margin = k * counted.std / counted.mean
        lower = counted.mean * (math.exp(-margin) if sequence.geometric else 1 - margin)
        return k, lower if lower > 0 else None

    (k_usual, lower_usual), (k, lower) = (
        limit(*_USUAL),
        limit(staircase.survival, staircase.confidence),
    )
    probit = fit_probit(tests.stress, tests)
    result.leave_out_of_count(tests, counted.rows, "Dixon-Mood")
    result.notes += (
        "In simulations, the staircase's 90/95 limit is safe in as few as 73 % of series. The "
        "posterior bound beside it allows for the uncertain scatter.",
    )
    if sequence.geometric:
        result.notes += ("The levels have equal ratios, so the staircase is evaluated in ln S.",)
    if counted.D < 0.3:
        result.unconfirmed += ("[1] With D under 0.3, the standard deviation is 0.53 steps.",)
    result.unconfirmed += (
        "[U] The staircase's limit is mean - k sd, on C - 1 degrees of freedom.",
        "[U] Tests before the first pair of opposite outcomes are dropped.",
    )
    return {
        "step": sequence.step * (counted.mean if sequence.geometric else 1),
        **{key: getattr(counted, key) for key in ("event", "A", "B", "C", "D", "mean")},
        "sd": counted.std,
        "k_90_95": k_usual,
        "lower_90_95": lower_usual,
        "posterior_90_95": strength_posterior(tests).strength(*_USUAL),
        "k": k,
        "lower": lower,
        "posterior": staircase.design,
        "probit_ml": probit and probit._asdict(),
    }


def _curves(tests: Specimens, request: Request, result: Evaluation) -> dict[str, Any]:
    failures = failures_of(tests)
    line, x = falling_line(failures), np.log10(failures.stress)
    result.leave_out_runouts(tests, "the S-N curve")
    warn_of_loose_slope(line, result)
    result.unconfirmed += ("[1] The curve's lower limit is the median less k s √(1 + leverage).",)
    values: dict[str, Any] = dict.fromkeys(_CURVE_KEYS) | {
        "n": failures.total,
        "stress": stresses_to_list(failures).tolist(),
        "linear": _curve(line, np.log10, failures, request),
        "linear_semilog": _curve(regress(failures.stress, failures), np.asarray, failures, request),
        "chosen": "linear",
    }
    if len(nominal_levels(failures.stress)[0]) > 2 and failures.total > 3 and line.s > 1e-9:
        values |= _quadratic(line, regress(x, failures, 2), failures, request, result)
    if values[values["chosen"]]["lower_strength"] is None:
        result.notes += (
            f"The lower limit does not reach {request.cycles:,.0f} cycles within the stresses of "
            "the failures, and is not extrapolated.",
        )
    return values


def _quadratic(
    line: Regression, curve: Regression, failures: Specimens, request: Request, result: Evaluation
) -> dict[str, Any]:
    ratio = (line.sse - curve.sse) / max(curve.s**2, 1e-30)
    critical = float(fdtri(1, curve.freedom, 0.95))
    _, slope, bend = curve.coefficients
    vertex = -slope / (2 * bend) if bend else math.inf
    turns = math.log10(failures.stress.min()) < vertex < math.log10(failures.stress.max())
    if ratio > critical and turns:
        result.warn(
            "implausible",
            f"The quadratic curve turns at {10**vertex:.4g}, among the tests, so on one side of "
            "that its life rises with the stress. Do not use it there",
        )
    result.unconfirmed += ("[U] The quadratic is chosen if its F exceeds the 95 % quantile.",)
    return {
        "quadratic": _curve(curve, np.log10, failures, request)
        | {"vertex": 10**vertex if turns else None},
        "F": ratio,
        "F_critical": critical,
        "chosen": "quadratic" if ratio > critical else "linear",
    }


def _curve(
    fit: Regression, x_of: Callable[[Any], np.ndarray], failures: Specimens, request: Request
) -> dict[str, Any]:
    """Lives at the listed stresses for 90/95, and strengths at the life that was asked for."""

    def lower(x: np.ndarray, k: float) -> np.ndarray:
        return fit.curve(x) - k * fit.s * np.sqrt(1 + fit.leverage(x))

    def strength(k: float) -> float | None:
        stress = np.geomspace(failures.stress.min(), failures.stress.max(), 4001)
        return crossing(stress, lower(x_of(stress), k), request.cycles)

    x = x_of(stresses_to_list(failures))
    k_usual = float(tolerance_factor(*_USUAL, fit.freedom))
    k = float(tolerance_factor(request.survival, request.confidence, fit.freedom))
    exact = tolerance_factor(*_USUAL, fit.freedom, fit.leverage(x))
    return {
        "coefficients": fit.coefficients,
        "s": fit.s,
        "nu": fit.freedom,
        "sse": fit.sse,
        "k_90_95": k_usual,
        "at_x": x.tolist(),
        "leverage": fit.leverage(x).tolist(),
        "median_log_life": fit.curve(x).tolist(),
        "lower_log_life": lower(x, k_usual).tolist(),
        "exact_lower_log_life": (fit.curve(x) - exact * fit.s).tolist(),
        "k": k,
        "asked_lower_log_life": lower(x, k).tolist(),
        "median_strength": strength(0.0),
        "lower_strength_90_95": strength(k_usual),
        "lower_strength": strength(k),
    }
