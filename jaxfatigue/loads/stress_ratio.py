"""The stress ratio R, the minimum of a cycle over its maximum, also in compression."""

import math

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.errors import InputError

SAME_RATIO = 0.04  # in ln(1 - R): ratios this close are one, as measured


def checked_ratio(ratio: float) -> float:
    """Either infinity stands for a cycle from zero to compression, and is given as -inf."""
    try:
        value = float(ratio)
    except (TypeError, ValueError):
        value = math.nan
    if math.isnan(value) or value == 1:
        raise InputError(
            "A stress ratio is the minimum stress over the maximum: a number other than 1, such "
            f"as -1 or 0.1, not {ratio}."
        )
    return -math.inf if math.isinf(value) else value


def is_compressive(ratios: ArrayLike) -> np.ndarray:
    """Whether a cycle has no tension at all."""
    return np.greater(ratios, 1) | np.isinf(ratios)


def range_over_peak(ratios: ArrayLike) -> np.ndarray:
    """1 - R. A cycle without tension counts as its mirror image, and so has 1 - 1 / R."""
    ratios = np.asarray(ratios, float)
    return 1 - np.divide(1, ratios, out=ratios.copy(), where=is_compressive(ratios))


def mean_over_amplitude(ratios: ArrayLike) -> np.ndarray:
    """(1 + R) / (1 - R), which rises steadily from compression to tension."""
    return 2 / (1 - np.asarray(ratios, float)) - 1


def nominal_ratios(ratios: ArrayLike) -> np.ndarray:
    """Each ratio as the middle one of those that differ from it no more than measured ones do."""
    distinct, member = np.unique(np.asarray(ratios, float), return_inverse=True)
    place = np.log(range_over_peak(distinct)) + 1000 * is_compressive(distinct)
    order, nominal, first = np.argsort(place), distinct.copy(), 0
    while first < len(order):
        end = int(np.searchsorted(place[order], place[order[first]] + SAME_RATIO, side="right"))
        nominal[order[first:end]] = distinct[order[(first + end) // 2]]
        first = end
    return nominal[member]


def is_covered(ratios: ArrayLike, tested: ArrayLike) -> np.ndarray:
    """Whether each ratio lies among the `tested` ones. Tension and compression count apart."""
    place, ends = np.log(range_over_peak(ratios)), np.log(range_over_peak(tested))
    covered = np.zeros(np.shape(place), bool)
    for compressive in (False, True):
        own = ends[is_compressive(tested) == compressive]
        low, high = own.min(initial=np.inf) - SAME_RATIO, own.max(initial=-np.inf) + SAME_RATIO
        covered |= (is_compressive(ratios) == compressive) & (low <= place) & (place <= high)
    return covered


def ratios_in_words(ratios: ArrayLike) -> str:
    """Such as "R = -1, 0.1 and 0.5", from compression to tension."""
    distinct = np.unique(nominal_ratios(ratios))
    *others, last = (f"{r:.3g}" for r in distinct[np.argsort(mean_over_amplitude(distinct))])
    if len(others) > 6:
        return f"R = {others[0]} to {last}"
    return f"R = {', '.join(others)} and {last}" if others else f"R = {last}"
