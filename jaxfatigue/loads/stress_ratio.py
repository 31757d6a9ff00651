"""The stress ratio R, the minimum of a cycle over its maximum, also in compression."""

import math

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.errors import InputError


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
