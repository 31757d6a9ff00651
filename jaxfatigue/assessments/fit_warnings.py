"""What a user should know about a ranking of fits and the design value that goes with it."""

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.average import FieldAverage, fit_average
from jaxfatigue.fitting.bounds import DesignStrength
from jaxfatigue.fitting.goodness import GoodnessOfFit
from jaxfatigue.fitting.intervals import Interval
from jaxfatigue.fitting.result import Fit
from jaxfatigue.messages import Message, as_message, codes, option

_RIVAL_MARGIN = 2.0  # in AIC or BIC: the tests do not choose between models this close
_DISAGREEMENT = 0.05
_OVER_AVERAGE = 1.1
_ABOUT_THE_TESTS = {"outlier", "doubtful-status"}


def warnings_about_tests(average: FieldAverage, best: Fit) -> list[Message]:
    """Those of the best fit that bear on the average too. The rest are about that model alone."""
    wanted = _ABOUT_THE_TESTS - set(codes(average.warnings[len(best.tests.warnings) :]))
    own = (as_message(warning) for warning in best.warnings if warning not in average.warnings)
    return [warning.about(best.model) for warning in own if warning.code in wanted]


def warnings_about_goodness(best: Fit, test: GoodnessOfFit | None) -> list[Message]:
    if test is None or not test.p_value < 0.05:
        return []
    return [
        Message(
            "poor-fit",
            f"The tests do not scatter as {best.model} says they should (p = {test.p_value:.3f}). "
            "Look at the probability plot before trusting its tails.",
        )
    ]


def warnings_about_intervals(intervals: dict[str, Interval]) -> list[Message]:
    lost = ", ".join(name for name, ends in intervals.items() if np.isnan(ends).any())
    return (
        [Message("not-converged", f"The search for an interval failed for: {lost}.")]
        if lost
        else []
    )


def warnings_about_rivals(
    fits: list[Fit], strengths: dict[str, float], criterion: str
) -> list[Message]:
    """The confidence bound takes the model as given, so the choice of model is a further risk."""
    best = fits[0]
    rivals = [f for f in fits if getattr(f, criterion) < getattr(best, criterion) + _RIVAL_MARGIN]
    weakest = min(rivals, key=lambda fit: strengths[fit.model]).model
    if strengths[weakest] >= (1 - _DISAGREEMENT) * strengths[best.model]:
        return []
    return [
        Message(
            "models-disagree",
            f"{weakest} fits about as well as {best.model}, but puts the strength at "
            f"{strengths[weakest]:.4g} against {strengths[best.model]:.4g}. The design value does "
            "not allow for the choice of model.",
        )
    ]


def warnings_about_choice(best: Fit, design: DesignStrength, seed: int) -> list[Message]:
    """A curve that was picked for fitting best is too often trusted where the tests end."""
    try:
        average = fit_average(best.tests, seed=seed)
    except InputError:
        return []
    stress = average.strength_bound(
        design.cycles, survival=design.survival, confidence=design.confidence
    )
    if design.stress <= _OVER_AVERAGE * stress:
        return []
    return [
        Message(
            "models-disagree",
            f"The design value of {design.stress:.4g} takes {best.model} as right, because it fits "
            f"best. The average over models gives {stress:.4g}. Use that, unless you know the "
            f"shape of the curve: it is what you get without {option('model', argument='models')}, "
            f"{option('fix', argument='fixed')} and {option('bayes')}.",
        )
    ]
