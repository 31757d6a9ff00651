"""The design value of some tests, and the design curve with its band."""

import dataclasses
import math

import numpy as np

from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.bounds import Band, DesignStrength, curve_bounds, no_bound, quantile_curve
from jaxfatigue.fitting.checks import extrapolation
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.support import untested_limit
from jaxfatigue.sn.uncertain import CONFIDENCE

_BAND_LEVELS = ((1 + CONFIDENCE) / 2, (1 - CONFIDENCE) / 2)


@dataclasses.dataclass(frozen=True)
class DesignCurve:
    """The design value at each of `band.cycles`, and the band on the same quantile curve."""

    stress: np.ndarray
    band: Band


def likelihood_ratio_curve(
    fit: Fit, design: DesignStrength, replicates: int | None, seed: int
) -> DesignCurve:
    probability = 1 - design.survival
    cycles = np.union1d(_round_lives(fit.tests), design.cycles)
    levels = np.array([*_BAND_LEVELS, design.confidence])
    estimate, bounds, warnings = curve_bounds(
        fit, probability, cycles, levels, replicates, seed, anchors=[design.cycles]
    )
    lower, upper, stress = bounds
    band = Band(
        cycles=cycles,
        estimate=estimate,
        lower=lower,
        upper=upper,
        probability=probability,
        confidence=CONFIDENCE,
        warnings=warnings,
    )
    return DesignCurve(stress, band)


def credible_design(
    posterior: FieldPosterior | FieldAverage,
    fit: Fit,
    cycles: float,
    survival: float,
    confidence: float,
) -> tuple[DesignStrength, DesignCurve]:
    """The estimate is the curve of `fit` for one model, and the median for an average."""
    lives, probability = np.union1d(_round_lives(fit.tests), cycles), 1 - survival
    levels, own = np.array([*_BAND_LEVELS, confidence, 0.5]), np.searchsorted(lives, cycles)
    # One length of list, so that every series shares the compiled code.
    padded = np.resize(lives, max(len(lives), 32))
    bounds = posterior.strength_bound(padded, survival=survival, confidence=levels)
    lower, upper, stress, estimate = bounds[:, : len(lives)]
    is_average = isinstance(posterior, FieldAverage)
    if not is_average:
        estimate = quantile_curve(fit, probability, lives)
    if not 0 < stress[own] < np.inf:
        raise no_bound("the average" if is_average else fit.model, cycles)
    tests = fit.tests.equivalent(posterior.walker_exponent or 0.0)
    warnings = extrapolation(tests, cycles, stress[own], probability)
    warnings += untested_limit(tests, posterior.field, cycles, stress[own], probability)
    band = Band(
        cycles=lives,
        estimate=estimate,
        lower=lower,
        upper=upper,
        probability=probability,
        confidence=CONFIDENCE,
        warnings=(),
    )
    design = DesignStrength(
        stress=float(stress[own]),
        estimate=float(estimate[own]),
        cycles=float(cycles),
        survival=survival,
        confidence=confidence,
        warnings=tuple(warnings),
    )
    return design, DesignCurve(stress, band)


def _round_lives(tests: Specimens) -> np.ndarray:
    """At most about a dozen lives such as 2e5 and 5e5, which just span those tested."""
    shortest, longest = tests.cycles.min(), tests.cycles.max()
    low, high = math.floor(math.log10(shortest)), math.ceil(math.log10(longest))
    steps = [1, 2, 5] if high - low <= 4 else [1, 3] if high - low <= 7 else [1]
    lives = np.outer(10.0 ** np.arange(low, high + 1), steps).ravel()
    return lives[
        np.searchsorted(lives, shortest, "right") - 1 : np.searchsorted(lives, longest) + 1
    ]
