"""A detection curve from trials in which each crack was found or missed."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpyro.distributions import Normal
from scipy.special import expit, log_expit, logit, ndtri

from jaxfatigue.crack.detection import DetectionCurve, Measure, UncertainDetection
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.messages import Message

_ENOUGH_TRIALS = 60  # MIL-HDBK-1823A's least for hit/miss data
_LOG_REACH = 10.0


class DetectionTrials(NamedTuple):
    """The true size of each crack in mm, and whether it was found."""

    sizes: np.ndarray
    hits: np.ndarray
    warnings: tuple[str, ...] = ()


@dataclasses.dataclass(frozen=True)
class DetectionFit:
    """A detection curve that was fitted to trials. A `CrackModel` carries its uncertainty.

    Attributes:
        curve: The curve of greatest likelihood.
        a90: The size in mm that the curve finds with 90 % probability.
        a90_95: The upper bound on `a90` at 95 % confidence.
        covariance: That of the curve's intercept and slope.
        trials: The sizes, and whether each crack was found.
        warnings: Reasons to doubt the curve.
    """

    curve: DetectionCurve
    a90: float
    a90_95: float
    covariance: np.ndarray
    trials: DetectionTrials
    warnings: tuple[str, ...]

    @property
    def uncertain(self) -> Any:
        """The curve with its two errors as standard normal variables, which a model samples."""
        (of_intercept, shared), (_, of_slope) = self.covariance
        return UncertainDetection(
            median=self.curve,
            log_pivot=float(-shared / of_slope),
            level_error=float(np.sqrt(of_intercept - shared**2 / of_slope)),
            slope_error=float(np.sqrt(of_slope) / self.curve.slope),
            detection_level=Normal(0.0, 1.0),
            detection_slope=Normal(0.0, 1.0),
        )


def fit_detection(trials: DetectionTrials, *, on: Measure = "depth") -> DetectionFit:
    """Fit hits and misses by logistic regression on ln size, by maximum likelihood.

    Args:
        trials: The result of `read_detection_trials`, or `DetectionTrials(sizes, hits)`.
        on: Whether the sizes are the "depth" a or the "length" from tip to tip.

    Returns:
        A `DetectionFit`. Its `a90_95` is by the likelihood ratio.
    """
    from scipy.optimize import brentq, minimize_scalar  # slow to import

    sizes, outcomes = np.asarray(trials.sizes, float), np.asarray(trials.hits)
    if sizes.ndim != 1 or sizes.shape != outcomes.shape or not np.isin(outcomes, (0, 1)).all():
        raise InputError("Each size needs its outcome: 1 if the crack was found, and 0 if missed.")
    require_positive("Each size", np.where(np.isinf(sizes), np.nan, sizes))
    found, x = outcomes.astype(bool), np.log(sizes)
    if x[~found].max(initial=-np.inf) <= x[found].min(initial=np.inf):
        raise InputError(
            "No crack that was missed is larger than one that was found, so the trials do not "
            "fix a detection curve. Give its a50 and a90 instead."
        )

    def log_likelihood(odds: np.ndarray) -> float:
        return float(log_expit(np.where(found, odds, -odds)).sum())

    rows, line = np.column_stack([np.ones_like(x), x]), np.zeros(2)
    for _ in range(50):
        chances = expit(rows @ line)
        covariance = np.linalg.pinv(rows.T * (chances * (1 - chances)) @ rows)
        line += covariance @ rows.T @ (found - chances)
    if not line[1] > 0:
        raise InputError("Larger cracks are not found more often. Is 1 a hit, and 0 a miss?")

    def room(log_a90: float) -> float:
        best = minimize_scalar(
            lambda slope: -log_likelihood(logit(0.9) + slope * (x - log_a90)),
            bounds=(0, 20 * line[1]),
        )
        return ndtri(0.95) ** 2 / 2 - best.fun - log_likelihood(rows @ line)

    log_a90 = (logit(0.9) - line[0]) / line[1]
    far = log_a90 + _LOG_REACH
    a90, a90_95 = np.exp([log_a90, brentq(room, log_a90, far) if room(far) < 0 else np.inf])
    warnings = (*trials.warnings, *warnings_about_trials(sizes, a90_95, _ENOUGH_TRIALS))
    curve = DetectionCurve(float(np.exp(-line[0] / line[1])), float(line[1]), on=on)
    used = DetectionTrials(sizes, found)
    return DetectionFit(curve, float(a90), float(a90_95), covariance, used, warnings)


def warnings_about_trials(sizes: np.ndarray, a90_95: float, enough: int) -> list[str]:
    warnings: list[str] = []
    if sizes.size < enough:
        text = f"The detection curve rests on only {sizes.size} trials; {enough} or more are usual."
        warnings.append(Message("thin-data", text))
    if a90_95 > sizes.max():
        text = (
            "The trials do not show that cracks of any size among them are found 90 % of the time."
        )
        warnings.append(Message("extrapolation", text))
    return warnings
