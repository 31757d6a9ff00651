"""After DIN 50100: the slope k, the knee (SD, ND), and the scatter ranges TN and TS."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase import Staircase
from jaxfatigue.fitting.staircase_probit import fit_probit
from jaxfatigue.fitting.staircase_tests import PassFail, nominal_levels
from jaxfatigue.fitting.standards.evaluation import (
    Evaluation,
    NotApplicableError,
    Request,
    near_the_limit,
    with_lives,
)
from jaxfatigue.fitting.standards.regression import falling_line, warn_of_loose_slope
from jaxfatigue.messages import Message

TITLE = "After DIN 50100"
_EARLIEST_KNEE = 5e4  # cycles; most knees lie between 5e5 and 1e7


def evaluate(tests: Specimens | PassFail, request: Request, result: Evaluation) -> None:
    staircase = near_the_limit(tests, request, result)
    hueck = _hueck(staircase, result) if staircase else None
    probit = _probit(staircase.tests) if staircase else None
    line = load_level = midway = None
    try:
        finite, midway = _finite_life(with_lives(tests), staircase, result)
        line, load_level = _pearl_string(finite, result), _load_levels(finite, result)
    except NotApplicableError as error:
        if staircase is None:
            raise
        result.notes += (f"There is no k, ND or TN, since {error.args[0]}.",)

    method, strength = _long_life_strength(staircase, probit, midway, result)
    scatter = hueck or line or probit
    if scatter:
        source = "Hück's" if hueck else "TN^(1/k)" if line else "the probit fit's"
        result.notes += (f"TS is {source}. TN and TS are the 90 % over the 10 % quantile.",)

    def knee(stress: float | None) -> float | None:
        if line is None or stress is None:
            return None
        return 10 ** min(line["log10_C"] - line["k"] * math.log10(stress), 300)

    if (cycles := knee(strength)) and cycles < _EARLIEST_KNEE:
        result.warn(
            "implausible",
            f"ND is only {cycles:,.0f} cycles, so the tests may have no knee, and SD may be no "
            "fatigue limit. Look for failures under SD in the Wöhler diagram",
        )
    result.values = {
        "k": line and line["k"],
        "SD": strength,
        "ND": knee(strength),
        "TN": line and line["T_N"],
        "TS": scatter and scatter["T_S"],
        "SD_method": method,
        "pearl_string": line,
        "load_level": load_level,
        "hueck": hueck,
        "probit": probit and probit | {"ND": knee(probit["SD"])},
        "midway": midway and {"SD": midway, "ND": knee(midway)},
    }


def scatter_range(s: float) -> float:
    """The 90 % quantile over the 10 % one, for a standard deviation of lg."""
    return 10 ** min(float(2 * ndtri(0.9) * s), 300)


def _finite_life(
    tests: Specimens, staircase: Staircase | None, result: Evaluation
) -> tuple[Specimens, float | None]:
    """The failures at levels above the highest run-out, and the stress midway between the two."""
    levels, level = nominal_levels(tests.stress)
    longest_failure = tests.cycles[~tests.runout].max(initial=0)
    early = tests.runout & (tests.cycles < min(longest_failure, tests.cycles.max() / 10))
    top = level[tests.runout & ~early].max(initial=-1)
    finite = (level > top) & ~tests.runout
    is_staircase_alone = staircase and staircase.sequence and staircase.near.all()
    if tests.count[finite].sum() < 3 or np.ptp(level[finite]) == 0 or is_staircase_alone:
        where = " above the highest run-out" if tests.runouts else ""
        problem = f"the finite-life line needs three failures on two levels or more{where}"
        raise NotApplicableError(Message("thin-data", problem))
    result.leave_out(tests, early, "stopped early")
    result.leave_out(
        tests, (level <= top) & ~early, "under the finite-life range, which gives k and TN"
    )
    midway = float(levels[top] + tests.stress[finite].min()) / 2 if top >= 0 else None
    return tests.subset(finite), midway


def _pearl_string(finite: Specimens, result: Evaluation) -> dict[str, Any]:
    line, n = falling_line(finite), finite.total
    warn_of_loose_slope(line, result)
    intercept, slope = line.coefficients
    corrected = line.s * (n - 1.74) / (n - 2)
    result.unconfirmed += ("[1] The pearl string's s is multiplied by (n - 1.74) / (n - 2).",)
    return {
        "n": n,
        "k": -slope,
        "log10_C": intercept,
        "s": line.s,
        "s_corrected": corrected,
        "T_N": scatter_range(corrected),
        "T_S": scatter_range(corrected / -slope),
    }


def _load_levels(finite: Specimens, result: Evaluation) -> dict[str, Any] | None:
    """The levels with three tests or more. The line joins the medians of the outermost."""
    stresses, level = nominal_levels(finite.stress)
    entries = []
    for i in np.flatnonzero(np.bincount(level, finite.count) >= 3):
        y, count = np.log10(finite.cycles[level == i]), finite.count[level == i]
        n, mean = int(count.sum()), float(np.average(y, weights=count))
        s = math.sqrt(count @ (y - mean) ** 2 / (n - 1))
        corrected = s * (n - 0.74) / (n - 1)
        entry = {"stress": float(stresses[i]), "n": n, "N50": 10**mean, "s": s}
        entries.append(entry | {"s_corrected": corrected, "T_N": scatter_range(corrected)})
    if len(entries) < 2:
        return None
    low, high = entries[0], entries[-1]
    result.unconfirmed += (
        "[U] The load-level method, with its factor (n - 0.74) / (n - 1) on each level's s.",
    )
    slope = math.log(low["N50"] / high["N50"]) / math.log(high["stress"] / low["stress"])
    return {"levels": entries, "k": slope}


def _hueck(staircase: Staircase, result: Evaluation) -> dict[str, Any] | None:
    counted = staircase.hueck
    if counted is None:
        result.notes += (f"Hück's method does not apply, since {staircase.no_sequence}.",)
        return None
    result.leave_out_of_count(staircase.tests, counted.rows, "Hück")
    result.unconfirmed += (
        "[1] Hück's formula for the scatter, and its constants.",
        "[U] Hück counts failures, run-outs and a fictitious next test, but no lead-in.",
    )
    values = {key: value for key, value in counted._asdict().items() if key != "rows"}
    return values | {"T_S": scatter_range(counted.s_log)}


def _probit(tests: PassFail) -> dict[str, Any] | None:
    fit = fit_probit(np.log10(tests.stress), tests)
    if (
        fit is None
        or not tests.stress.min() / 2 < 10 ** min(fit.mean, 300) < 2 * tests.stress.max()
    ):
        return None
    return {"SD": 10**fit.mean, "s_log": fit.sd, "T_S": scatter_range(fit.sd)}


def _long_life_strength(
    staircase: Staircase | None,
    probit: dict[str, Any] | None,
    midway: float | None,
    result: Evaluation,
) -> tuple[str | None, float | None]:
    """SD by the best method that the tests allow, and the name of that method."""
    if staircase and staircase.hueck:
        result.notes += ("SD is the median of the staircase, after Hück.",)
        return "hueck", staircase.hueck.median
    if not (staircase or midway):
        result.notes += ("There is no SD or ND, since no test ran out at a long life.",)
        return None, None
    result.unconfirmed += ("[U] With no staircase, the standard may ask for another way to SD.",)
    if probit:
        result.notes += ("SD is the median of a probit fit in lg S, by maximum likelihood.",)
        return "probit", probit["SD"]
    if staircase:
        result.notes += ("SD is the posterior median of the tests near the fatigue limit.",)
        return "posterior", staircase.median
    result.warn(
        "thin-data",
        "Few tests lie near the fatigue limit, so SD is only the stress midway between the highest "
        "run-out and the next level, and ND is as rough. A staircase would measure them",
    )
    return "midway", midway
