"""Reasons to refuse a fit, and warnings about one."""

import itertools

import numpy as np
from scipy.special import ndtri_exp, stdtr

from jaxfatigue.fitting.likelihood import Curvature, Parametrisation
from jaxfatigue.fitting.newton import Status, fix_the_slope, on_bounds
from jaxfatigue.fitting.result import MaximumLikelihood
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import WalkerFamily, require_ratios, rough_exponent
from jaxfatigue.messages import Message, option

_OUTLIER_LEVEL = 0.05  # the chance that a series without outliers has one flagged


def require_specimens(tests: Specimens) -> None:
    if not isinstance(tests, Specimens):
        raise TypeError("tests must be Specimens. For a file or a DataFrame, call read_tests.")


def require_enough(tests: Specimens, space: Parametrisation, free: np.ndarray) -> None:
    """For the tests alone to determine the `free` parameters."""
    name = space.family.name
    failures, levels = space.family.needs(free)
    if tests.failures == 0:
        raise tests.error(
            "no specimen failed, and run-outs alone give no S-N curve. If some did fail, say "
            f"which column or value marks the run-outs, with {option('status_column')} or "
            f"{option('runout_value')}"
        )
    require_sound_status(tests)
    if isinstance(space.family, WalkerFamily) and free[-1]:
        require_ratios(tests, levels)
    if space.scales.levels < levels:
        found = "one stress level" if space.scales.levels == 1 else f"{space.scales.levels} levels"
        cure = fix_the_slope() if levels == 2 else "choose a simpler model"
        below = at_one_ratio(tests).stress < space.scales.lowest_stress / 1.01
        if space.scales.levels == 1 and below.any():
            # Near a fatigue limit, a line with a usual slope would run far under the run-outs.
            cure = f"take the average of models ({option('average', True)}), which needs only one"
        raise tests.error(
            f"{name} needs failures at {levels} or more stress levels, but they lie at {found}. "
            f"Test at another level, or {cure}"
        )
    if tests.failures < failures:
        raise tests.error(
            f"too few specimens failed: {name} needs at least {failures} failures, and there "
            f"are {tests.failures}. Test more specimens, estimate fewer parameters "
            f"({option('fix', argument='fixed')}), or give priors "
            f"({option('prior', argument='priors')})"
        )


def require_sound_status(tests: Specimens) -> None:
    """With the status reversed, the "failures" end together at the stop and outlast the rest."""
    if _share_of_shorter_runouts(tests) < 0.9:
        return
    failed = ~tests.runout
    at_stop = tests.count[failed & (tests.cycles >= 0.98 * tests.cycles.max())].sum()
    together = at_stop >= max(2, tests.failures / 2)
    if together or (tests.runouts > tests.failures and _runouts_are_loaded_more(tests)):
        raise tests.error(reversed_status(tests))


def may_be_reversed(tests: Specimens) -> bool:
    """Weaker signs, which tests suspended early could also give."""
    least = 0.5 if tests.runouts > 2 * tests.failures else 0.9
    shorter = tests.runouts > 2 and _share_of_shorter_runouts(tests) >= least
    return shorter and _runouts_are_loaded_more(tests)


def _share_of_shorter_runouts(tests: Specimens) -> float:
    """Among all pairs of a run-out and a failure. It is 0 if the run-outs share one stop."""
    order = np.argsort(tests.cycles)
    cycles, runout, count = tests.cycles[order], tests.runout[order], tests.count[order]
    if not tests.failures or not tests.runouts or np.ptp(np.log(cycles[runout])) < 0.05:
        return 0.0
    shorter = np.append(0, count[runout].cumsum())[np.searchsorted(cycles[runout], cycles[~runout])]
    return float(shorter @ count[~runout] / (tests.runouts * tests.failures))


def _runouts_are_loaded_more(tests: Specimens) -> bool:
    stress = at_one_ratio(tests).stress
    runouts, failures = (
        np.average(np.log(stress[rows]), weights=tests.count[rows])
        for rows in (tests.runout, ~tests.runout)
    )
    return bool(runouts > failures + 0.01)


def at_one_ratio(tests: Specimens, exponent: float | None = None) -> Specimens:
    """Tests whose stresses can be compared. Without Walker's `exponent`, a rough one serves."""
    if tests.stress_ratios is None:
        return tests
    return tests.equivalent(rough_exponent(tests) if exponent is None else exponent)


def reversed_status(tests: Specimens) -> str:
    return (
        f"the {tests.runouts} run-outs end at scattered lives, mostly short of the failures. "
        f"Is the status reversed? {option('runout_value')} names the entry that marks a run-out"
    )


def require_falling_life(tests: Specimens, peak: MaximumLikelihood) -> None:
    if peak.space.family.is_flat(peak.x, peak.free):
        raise tests.error(Status.NOT_FALLING.advice)


def spurious(peak: MaximumLikelihood) -> str:
    """Why this fit must not win a ranking, whatever its likelihood; empty if it may."""
    family = peak.space.family
    at_low, at_high = on_bounds(peak.x, *family.bounds())
    if any(c.is_slope for c in itertools.compress(family.coordinates.values(), at_low & peak.free)):
        return "life does not fall with stress along part of the curve"
    held = itertools.compress(family.coordinates.values(), at_high & peak.free)
    return next((coordinate.at_high for coordinate in held if coordinate.spurious_at_high), "")


def warnings_about_fit(
    tests: Specimens, peak: MaximumLikelihood, curvature: Curvature
) -> list[Message]:
    family = peak.space.family
    at_low, at_high = on_bounds(peak.x, *family.bounds())
    found = family.warnings_about_fit(curvature.field, peak.space.scales)
    for i, (name, coordinate) in enumerate(family.coordinates.items()):
        if not peak.free[i]:
            continue
        if at_low[i] or at_high[i]:
            meaning = coordinate.at_low if at_low[i] else coordinate.at_high
            found.append(
                Message(
                    "at-bound",
                    f"The optimum lies on a boundary of {name}: "
                    f"{meaning or 'it has run to the end of its range'}. It has no standard error.",
                )
            )
        elif curvature.held[i]:
            found.append(
                Message(
                    "thin-data",
                    f"The tests do not determine {name}: other values fit equally well.",
                )
            )
        elif np.asarray(curvature.field.parameters.get(name, np.inf)) < coordinate.regular_above:
            found.append(
                Message(
                    "approximation",
                    f"With {name} below {coordinate.regular_above:g}, standard errors and "
                    "intervals are only rough.",
                )
            )
    if np.isnan(np.diag(curvature.covariance)[~curvature.held]).any():
        found.append(
            Message(
                "thin-data",
                "The tests do not determine the parameters one by one, so there are no standard "
                "errors. Fix one, or choose a simpler model.",
            )
        )
    fixed = list(itertools.compress(family.coordinates, ~peak.free))
    if "slope" in fixed and "fatigue_limit" in family.coordinates:
        found.append(
            Message(
                "implausible",
                "The fixed slope is against ln(S - fatigue_limit), not that of a straight S-N "
                "line.",
            )
        )
    if family.needs(peak.free)[1] > 1 and not _shows_trend(at_one_ratio(tests, curvature.exponent)):
        found.append(
            Message(
                "thin-data",
                "The failures hardly show life falling with stress, so the curve holds only at the "
                f"tested stresses. Test over a wider range, or {fix_the_slope()}.",
            )
        )
    if may_be_reversed(tests):
        found.append(Message("doubtful-status", f"In these tests {reversed_status(tests)}."))
    estimated = int(peak.free.sum())
    if estimated and tests.failures < max(10, 3 * estimated):
        found.append(
            Message(
                "thin-data",
                f"Thin data: {tests.failures} failures for {estimated} parameters. The scatter is "
                "likely underestimated, so use the confidence bound, not the fitted curve.",
            )
        )
    return found


def _shows_trend(tests: Specimens) -> bool:
    """Whether a line through the failures falls by more than two standard errors."""
    failed = ~tests.runout
    logs = np.log([tests.stress[failed], tests.cycles[failed]])
    (xx, xy), (_, yy) = np.cov(logs, aweights=tests.count[failed], bias=True)
    return bool(xy < 0 and (tests.failures - 2) * xy**2 > 4 * (xx * yy - xy**2))


def find_outliers(tests: Specimens, peak: MaximumLikelihood) -> tuple[np.ndarray, list[Message]]:
    """Grubbs' test on the normal scores of the lives. A run-out can only be too long."""
    score = -ndtri_exp(np.minimum(peak.log_survival, -1e-300))
    score = np.where(tests.runout, np.maximum(score, 0.0), score)
    freedom = tests.total - max(int(peak.free.sum()) - 1, 0)
    if freedom < 3:
        return np.array([], int), []
    # Take each test's own share out of the scatter, since an outlier inflates it.
    student = np.abs(score) * np.sqrt((freedom - 1) / np.maximum(freedom - score**2, 1e-9))
    chance = 2 * tests.total * stdtr(freedom - 1, -student)
    flagged = np.flatnonzero(chance < _OUTLIER_LEVEL)
    messages = [
        Message(
            "outlier",
            f"Row {tests.row_numbers[i]} may be an outlier: {tests.cycles[i]:,.0f} cycles at "
            f"{tests.stress[i]:g} is far {'longer' if score[i] > 0 else 'shorter'} than this model "
            "expects. It was kept; check its record.",
        )
        for i in flagged[:5]
    ]
    if len(flagged) > 5:
        messages.append(
            Message("outlier", f"{len(flagged) - 5} more rows may be outliers, so doubt the model.")
        )
    return tests.row_numbers[flagged], messages


def extrapolation(
    tests: Specimens,
    cycles: float,
    stress: float,
    probability: float,
    exponent: float | None = None,
) -> list[Message]:
    """The ways in which a point on a quantile curve lies outside what was tested.

    Tests at several stress ratios are first moved to the curve's, by Walker's `exponent`.
    """
    found = []
    stresses = "stresses" if tests.stress_ratios is None else "equivalent stresses"
    tests = at_one_ratio(tests, exponent)
    shortest, longest = tests.cycles.min(), tests.cycles.max()
    if not shortest <= cycles <= longest:
        found.append(
            Message(
                "extrapolation",
                f"Extrapolation: the tests ran from {shortest:,.0f} to {longest:,.0f} cycles, and "
                f"{cycles:,.0f} lies outside.",
            )
        )
    lowest, highest = tests.stress.min(), tests.stress.max()
    if not lowest <= stress <= highest:
        found.append(
            Message(
                "extrapolation",
                f"Extrapolation: the tests ran at {stresses} from {lowest:g} to {highest:g}, and "
                f"{stress:.4g} lies outside.",
            )
        )
    if min(probability, 1 - probability) * tests.total < 0.2:
        found.append(
            Message(
                "extrapolation",
                f"Extrapolation: {tests.total} specimens cannot show a probability of "
                f"{probability:.3g}, so the value rests on the model's tail.",
            )
        )
    return found
