"""Profile-likelihood intervals for the parameters of a fit."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jaxfatigue.errors import require_fraction
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.likelihood import ProfilePenalty
from jaxfatigue.fitting.newton import on_bounds
from jaxfatigue.fitting.profile import Limit, profile_limits
from jaxfatigue.fitting.result import Fit, peak_of


class Interval(NamedTuple):
    """An end that the tests do not limit is 0 or infinite. One that was not found is NaN."""

    lower: float
    upper: float


def profile_intervals(fit: Fit, *, confidence: float = 0.95) -> dict[str, Interval]:
    """For each estimated parameter, the values that a likelihood-ratio test does not reject."""
    require_fraction("confidence", confidence)
    peak = peak_of(fit)
    index = np.flatnonzero(peak.free)
    if not index.size:
        return {}
    names = np.array(list(fit.parameters))[index]
    positive = np.isin(names, fit.field.positive_parameters)
    values = np.array(list(fit.parameters.values()))[index]
    errors = np.sqrt(np.diag(fit.covariance))[index] / np.where(positive, values, 1.0)
    # Only the fatigue limit has the unit of stress, and it may be estimated at zero.
    lowest = at_one_ratio(fit.tests, fit.walker_exponent).stress.min()
    unit = np.where(names == "fatigue_limit", lowest, np.abs(values) + 1)
    scales = np.where(errors > 0, errors, np.where(positive, 1.0, 0.1 * unit))
    scales = np.where(positive, np.minimum(scales, 1.0), scales)

    roots = np.tile(ndtri([(1 - confidence) / 2, (1 + confidence) / 2]), len(index))
    found = profile_limits(peak, ProfilePenalty(index.repeat(2)), roots, scales.repeat(2))
    ends = zip(found, itertools.product(names.tolist(), (-1, 1)), strict=True)
    limits = np.reshape([_end(fit, limit, name, side) for limit, (name, side) in ends], (-1, 2))
    limits[positive] = np.exp(limits[positive])
    limits[names == "fatigue_limit"] = np.maximum(limits[names == "fatigue_limit"], 0.0)
    falling = np.isin(names, ("elastic_exponent", "plastic_exponent"))
    falling &= fit.model == "coffin-manson"  # a user's own field may give them the other sign
    limits[falling] = np.minimum(limits[falling], 0.0)
    return {str(name): Interval(*ends) for name, ends in zip(names, limits.tolist(), strict=True)}


def _end(fit: Fit, limit: Limit, name: str, side: int) -> float:
    """An edge of the search is no limit, except that a shared limit cannot pass a failure."""
    if limit.at_edge:
        physical = side > 0 and name.endswith("fatigue_limit")
        return (
            limit.value if physical and name not in fit.field.positive_parameters else side * np.inf
        )
    if limit.x is not None:
        family = peak_of(fit).space.family
        at_low, _ = on_bounds(limit.x, *family.bounds())
        for coordinate in itertools.compress(family.coordinates.values(), at_low):
            if (name, side) in coordinate.runaway:
                return side * np.inf
    return limit.value
