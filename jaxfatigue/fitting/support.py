"""Whether the tests can carry an average of models, and a design value at a given life."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from jaxfatigue.fitting.checks import at_one_ratio, require_sound_status
from jaxfatigue.fitting.newton import Status, fix_the_slope
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import require_ratios
from jaxfatigue.messages import Message, option
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull
from jaxfatigue.sn.field import SNField

FEWEST_FAILURES = 3
_SAME_STRESS = 1.01  # a ratio within which stresses are one level, as measured
_CLEAR = 2.0  # standard errors
_FEWEST_SURVIVORS = 3
_FLATTEST_USUAL = 30.0  # a slope k, two standard deviations above every prior's median
_CREDIT = 1.05  # of a curve over the straight line, past which the bend matters


class Line(NamedTuple):
    """ln N against ln S by least squares, through the means of both."""

    log_stress: float
    log_cycles: float
    slope: float  # positive if life falls with stress
    scatter: float
    slope_error: float

    @classmethod
    def through(cls, tests: Specimens) -> Self:
        """A run-out counts as if it had failed when it was stopped."""
        logs = np.log([tests.stress, tests.cycles])
        (xx, xy), (_, yy) = np.cov(logs, aweights=tests.count, bias=True)
        xx, freedom = max(xx, 1e-20), max(tests.total - 2, 1)
        variance = max(yy - xy**2 / xx, 0.0) / freedom
        log_stress, log_cycles = np.average(logs, axis=1, weights=tests.count)
        return cls(
            log_stress=log_stress,
            log_cycles=log_cycles,
            slope=-xy / xx,
            scatter=np.sqrt(variance * tests.total),
            slope_error=np.sqrt(variance / xx),
        )


def require_enough_to_average(tests: Specimens) -> None:
    """The priors would give an answer to anything, so the tests must have a say in it."""
    if tests.failures < FEWEST_FAILURES:
        raise tests.error(
            f"too few specimens failed: an S-N curve needs at least {FEWEST_FAILURES} failures, "
            f"and there are {tests.failures}. Test more specimens, or if more did fail, say which "
            f"column or value marks the run-outs, with {option('status_column')} or "
            f"{option('runout_value')}"
        )
    require_sound_status(tests)
    require_ratios(tests)
    tests = at_one_ratio(tests)
    if tests.stress.max() < _SAME_STRESS * tests.stress.min():
        raise tests.error(
            "an S-N curve needs tests at two or more stress levels, but they lie at one. Test at "
            f"another level, or name a model and {fix_the_slope()}"
        )
    line = Line.through(tests.subset(~tests.runout))
    is_rising = line.slope < -_CLEAR * line.slope_error and Line.through(tests).slope < 0
    if is_rising or np.ptp(tests.cycles) == 0:
        raise tests.error(Status.NOT_FALLING.advice)


def shows_trend(tests: Specimens) -> bool:
    """Whether life clearly falls with stress."""
    line = Line.through(at_one_ratio(tests))
    return bool(line.slope > _CLEAR * line.slope_error)


def warnings_about_flat_curve(tests: Specimens) -> list[Message]:
    """The priors steepen a curve as flat as a ceramic's, which lowers it at long lives."""
    line = Line.through(at_one_ratio(tests).subset(~tests.runout))
    if line.slope - _CLEAR * line.slope_error < _FLATTEST_USUAL:
        return []
    return [
        Message(
            "approximation",
            f"The failures have a slope k of {line.slope:.3g}, far flatter than the average "
            "expects of metals and composites. Its design value beyond the tested lives is then "
            "needlessly low. Compare a named model, with "
            f"{option('model', 'basquin-weibull', argument='models')}.",
        )
    ]


def untested_limit(
    tests: Specimens, field: SNField, cycles: float, stress: float, probability: float
) -> list[Message]:
    """A design value that needs the curve to flatten, where hardly any specimen shows that."""
    if isinstance(field, BasquinLognormal | BasquinWeibull):
        return []
    survivors = tests.count[(tests.cycles >= cycles) & (tests.stress >= stress)].sum()
    if survivors >= _FEWEST_SURVIVORS or tests.failures < FEWEST_FAILURES:
        return []
    line = Line.through(tests.subset(~tests.runout))
    past_failures = np.log(cycles) - line.log_cycles
    if past_failures <= 0:
        return []
    if line.slope > line.slope_error:
        fall = (past_failures - ndtri(probability) * line.scatter) / line.slope
        on_line = np.exp(line.log_stress - fall)
        if stress <= _CREDIT * on_line:
            return []
        straight = f"A straight line through the failures gives {on_line:.3g}"
    else:
        straight = "The failures alone do not show how the curve goes on"
    lasted = ("no specimen", "only one specimen", "only two specimens")[int(survivors)]
    return [
        Message(
            "untested-limit",
            "The design value rests on an untested fatigue limit, or on a curve that flattens: "
            f"{lasted} lasted {cycles:,.0f} cycles at {stress:.4g} or more. {straight}. Run at "
            f"least {_FEWEST_SURVIVORS} specimens to the design life, a little above the design "
            "value.",
        )
    ]
