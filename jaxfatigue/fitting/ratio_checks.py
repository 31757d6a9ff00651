"""Whether Walker's equivalent stress suits the tests, and the ratio that is asked for."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from jaxfatigue.fitting.pooling import censored_regression
from jaxfatigue.fitting.rows import Rows
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.walker import EXPONENT
from jaxfatigue.loads.stress_ratio import (
    is_compressive,
    is_covered,
    nominal_ratios,
    ratios_in_words,
)
from jaxfatigue.messages import Message, option

FALSE_ALARMS = 0.01  # the chance that tests which follow Walker's rule are said not to
_MOST_TESTS, _MOST_RATIOS = 2000, 30
_LEAST_DEGREES_OF_FREEDOM = 3
_EXPONENTS = np.linspace(-1, 2, 7)


class SeparateFits(NamedTuple):
    p_value: float  # of the hypothesis that one curve serves all ratios
    weakest_ratio: float  # whose lives fall furthest short of that curve
    life_factor: float  # by which they do, at the worst of its stresses


def warnings_about_ratios(
    tests: Specimens, exponent: float | None, *, fixed: bool = False
) -> list[Message]:
    """For a fit with this `exponent`, estimated or `fixed`. Tests without ratios get none."""
    ratios, target = tests.stress_ratios, tests.stress_ratio
    if ratios is None or target is None or exponent is None:
        return []
    found = []
    apart = separate_fits(tests)
    # A fixed exponent is to blame only if a free one would do.
    fixed = fixed and not (apart and apart.p_value < FALSE_ALARMS)
    if fixed:
        apart = separate_fits(tests, exponent)
    if apart and apart.p_value < FALSE_ALARMS:
        chance = "p < 0.001" if apart.p_value < 0.001 else f"p = {apart.p_value:.3f}"
        found.append(
            Message(
                "pooled-series",
                f"A curve for each stress ratio fits clearly better than Walker's one ({chance}), "
                f"which gives up to {apart.life_factor:,.1f} times too long a life at R = "
                f"{apart.weakest_ratio:.3g}. {'Free the exponent, fit' if fixed else 'Fit'} each "
                f"ratio by itself, naming its column with {option('by')}, or leave out the ratios "
                "far from yours.",
            )
        )
    if (compressive := is_compressive(ratios)).any() and not compressive.all():
        found.append(
            Message(
                "approximation",
                f"The cycles at {ratios_in_words(ratios[compressive])} have no tension, which "
                "Walker's rule needs. They were taken as their mirror image in tension, at 1 / R. "
                "Leave them out unless the material is as strong one way as the other.",
            )
        )
    if not 0 <= exponent <= 1:
        helping = "a tensile mean" if exponent > 1 else "a wider range under the same maximum"
        found.append(
            Message(
                "implausible",
                f"{EXPONENT} is {exponent:.3g}, outside 0 to 1, as if {helping} lengthened life. "
                f"Check the ratios, and that each stress is the cycle's {tests.stress_measure} "
                f"({option('stress_measure')}).",
            )
        )
    if not is_covered(target, ratios):
        found.append(
            Message(
                "extrapolation",
                f"Extrapolation: the tests ran at {ratios_in_words(ratios)}, and R = {target:.3g} "
                "lies outside. The curve there rests on Walker's rule alone.",
            )
        )
    return found


@functools.lru_cache(maxsize=4)  # every model of a ranking asks
def separate_fits(tests: Specimens, exponent: float | None = None) -> SeparateFits | None:
    """The likelihood-ratio test of one curve in Walker's stress against a curve for each ratio.

    The curves are parabolas in log life against log stress, whatever model is fitted, so that a
    knee is not taken for an effect of the ratio. The statistic is turned into the F that it equals
    when all tests failed. It is None if the tests cannot tell.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    assert tests.stress_ratios is not None
    index = Rows.of(tests).evenly_spread(min(tests.total, _MOST_TESTS))
    offset, lever = (term[index] for term in tests.walker_terms)
    log_stress, log_cycles = np.log(tests.stress[index]) + offset, np.log(tests.cycles[index])
    runout, ratios = tests.runout[index], nominal_ratios(tests.stress_ratios[index])
    failures, groups = int((~runout).sum()), [ratios == ratio for ratio in np.unique(ratios)]
    if not 1 < len(groups) <= _MOST_RATIOS or failures <= _LEAST_DEGREES_OF_FREEDOM:
        return None

    def parabola(exponent: float) -> np.ndarray:
        x = log_stress + exponent * lever
        return np.vander((x - x.mean()) / (x.std() or 1.0), 3, increasing=True)

    def misfit(exponent: float) -> float:
        return -censored_regression(parabola(exponent), log_cycles, runout)[0]

    estimated = exponent is None
    if exponent is None:
        near = min(_EXPONENTS, key=misfit)
        exponent = minimize_scalar(misfit, bounds=(near - 0.5, near + 0.5)).x
    common = parabola(exponent)
    own = [
        common[:, : max(1, _levels(log_stress[group & ~runout]))] * group[:, None]
        for group in groups
    ]
    both = np.hstack([common, *own])
    rank = np.linalg.matrix_rank(both)
    added, left = rank - np.linalg.matrix_rank(common) - estimated, failures - rank
    if added < 1 or left < _LEAST_DEGREES_OF_FREEDOM:
        return None

    (joint, of_common), (apart, of_both) = (
        censored_regression(design, log_cycles, runout) for design in (common, both)
    )
    statistic = np.expm1(min(2 * max(apart - joint, 0.0) / failures, 700.0)) * left / added
    excess = np.where(runout, -np.inf, common @ of_common - both @ of_both)
    return SeparateFits(
        p_value=float(fdtrc(added, left, statistic)),
        weakest_ratio=float(ratios[excess.argmax()]),
        life_factor=float(np.exp(min(excess.max(), 30.0))),
    )


def _levels(log_stress: np.ndarray) -> int:
    """How many stresses differ by more than measured ones do."""
    return int(np.unique(np.round((log_stress - log_stress[:1]) / 0.01)).size)
