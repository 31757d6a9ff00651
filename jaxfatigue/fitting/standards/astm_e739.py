"""After ASTM E739: lg N = A + B lg S, a band for the whole line, and a test of linearity."""

from typing import Any

import numpy as np
from scipy.special import fdtri, stdtrit

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail, nominal_levels
from jaxfatigue.fitting.standards.evaluation import Evaluation, Request, failures_of, with_lives
from jaxfatigue.fitting.standards.regression import (
    Regression,
    falling_line,
    stresses_to_list,
    warn_of_loose_slope,
)

TITLE = "After ASTM E739"


def evaluate(tests: Specimens | PassFail, request: Request, result: Evaluation) -> None:
    tests = with_lives(tests)
    failures = failures_of(tests)
    line = falling_line(failures)
    result.leave_out_runouts(tests, "the line")
    warn_of_loose_slope(line, result)

    intercept, slope = line.coefficients
    t, f_band = float(stdtrit(line.freedom, 0.975)), float(fdtri(2, line.freedom, 0.95))
    intercept_error = line.s * float(line.leverage(0.0)) ** 0.5
    stress = stresses_to_list(failures)
    half_widths = line.s * np.sqrt(2 * f_band * line.leverage(np.log10(stress)))
    result.values = {
        "n": failures.total,
        "A": intercept,
        "B": slope,
        "s": line.s,
        "t": t,
        "A_95": [intercept - t * intercept_error, intercept + t * intercept_error],
        "B_95": [slope - t * line.slope_error, slope + t * line.slope_error],
        "F_band": f_band,
        "band": [
            {"band_at": at, "Y": float(line.curve(np.log10(at))), "band_half_width": width}
            for at, width in zip(stress.tolist(), half_widths.tolist(), strict=True)
        ],
        **_linearity(line, failures, result),
    }
    result.notes += (
        "The 95 % band holds for the whole median line at once. It is no design curve.",
        "The standard advises against extrapolating the line. It was withdrawn in 2024.",
    )
    result.unconfirmed += (
        "[1] Nearly equal stresses are one level, at their mean lg S, in the test of linearity.",
        "[1] Replication is 100 (1 - levels / specimens) %.",
    )


def _linearity(line: Regression, failures: Specimens, result: Evaluation) -> dict[str, Any]:
    level = nominal_levels(failures.stress, widest=0.15)[1]
    x, y, count = np.log10(failures.stress), np.log10(failures.cycles), failures.count
    tested = np.bincount(level, count)
    mean_x, mean_y = (np.bincount(level, count * one) / tested for one in (x, y))
    lack_of_fit = float(tested @ (line.curve(mean_x) - mean_y) ** 2)
    pure_error = float(count @ (y - mean_y[level]) ** 2)
    freedom = [len(tested) - 2, failures.total - len(tested)]
    values = {
        "levels": len(tested),
        "replication_percent": 100 * (1 - len(tested) / failures.total),
    }
    if min(freedom) < 1 or pure_error < 1e-20:
        result.notes += (
            "Linearity was not tested. That needs three levels, and repeated tests at one of them.",
        )
        keys = ("lack_of_fit_ss", "pure_error_ss", "F", "F_df", "F_critical", "linear")
        return values | dict.fromkeys(keys)
    ratio = (lack_of_fit / freedom[0]) / (pure_error / freedom[1])
    critical = float(fdtri(freedom[0], freedom[1], 0.95))
    if ratio > critical:
        result.warn(
            "poor-fit",
            f"The tests reject a straight line (F = {ratio:.4g}, above {critical:.4g}). Use a "
            "curved model",
        )
    return values | {
        "lack_of_fit_ss": lack_of_fit,
        "pure_error_ss": pure_error,
        "F": ratio,
        "F_df": freedom,
        "F_critical": critical,
        "linear": ratio <= critical,
    }
