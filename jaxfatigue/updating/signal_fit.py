"""A detection curve from signal against size: the â versus a analysis of MIL-HDBK-1823A.

The censored regression is solved in Olsen's (1978) parameters, in which it is concave.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from jaxfatigue.crack.detection import DetectionCurve, Measure
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.messages import Message, option
from jaxfatigue.updating.detection_fit import DetectionFit, DetectionTrials, warnings_about_trials

_ENOUGH_TRIALS = 40  # MIL-HDBK-1823A's least for signals
_CLEARLY_BETTER = 5.0  # in log likelihood


class SignalTrials(NamedTuple):
    """The signal that each crack of known size gave.

    Attributes:
        sizes: The true sizes in mm.
        signals: In any unit. -inf stands for no signal, which needs a `floor`.
        floor: A signal at or below it is only known to be no higher.
        saturation: A signal at or above it is only known to be no lower.
        warnings: Those of the reader, which the fit repeats.
    """

    sizes: np.ndarray
    signals: np.ndarray
    floor: float | None = None
    saturation: float | None = None
    warnings: tuple[str, ...] = ()


class _Regression(NamedTuple):
    """`score` has the intercept and slope of the probit of detection against ln size."""

    score: np.ndarray
    covariance: np.ndarray
    log_likelihood: float


def fit_signal_detection(
    trials: SignalTrials,
    *,
    decision: float,
    floor: float | None = None,
    saturation: float | None = None,
    log_signal: bool = False,
    on: Measure = "depth",
) -> DetectionFit:
    """Fit a straight line with normal scatter to signal against ln size, by maximum likelihood.

    Args:
        trials: The result of `read_signal_trials`, or `SignalTrials(sizes, signals)`.
        decision: The signal above which a crack is reported.
        floor: The noise level, in place of that of the trials.
        saturation: The highest signal that the instrument shows, likewise.
        log_signal: Whether the line is of the signal's logarithm.
        on: Whether the sizes are the "depth" a or the "length" from tip to tip.

    Returns:
        A `DetectionFit` with a lognormal curve. Its `a90_95` is by the delta method.
    """
    sizes, signals = np.asarray(trials.sizes, float), np.asarray(trials.signals, float)
    low = next(x for x in (floor, trials.floor, -np.inf) if x is not None)
    high = next(x for x in (saturation, trials.saturation, np.inf) if x is not None)
    _require_usable(trials, sizes, signals, (low, decision, high))
    sides = (signals >= high).astype(int) - (signals <= low)
    x, clipped = np.log(sizes), signals.clip(low, high)
    if np.count_nonzero(sides == 0) < 4 or np.ptp(x[sides == 0]) == 0:
        raise InputError(
            "A curve needs four or more signals between the floor and saturation, from cracks of "
            "several sizes."
        )
    fits = {False: _regression(x, clipped, sides, decision)}
    if min(clipped.min(), decision) > 0:
        logged = _regression(x, np.log(clipped), sides, np.log(decision))
        jacobian = np.log(clipped[sides == 0]).sum()
        fits[True] = logged._replace(log_likelihood=logged.log_likelihood - jacobian)
    elif log_signal:
        raise InputError(f"A signal of 0 or less has no logarithm. Give a {option('floor')}.")
    (intercept, slope), covariance, log_likelihood = fits[bool(log_signal)]
    if not np.isfinite(log_likelihood):
        raise InputError("The signals have no scatter about a line, so they fix no curve.")
    if not slope > 0 or abs(intercept) > 50 * slope:
        raise InputError("Larger cracks do not give higher signals. Check the two columns.")

    log_a90 = (ndtri(0.9) - intercept) / slope
    error = np.sqrt([1, log_a90] @ covariance @ [1, log_a90]) / slope
    with np.errstate(over="ignore"):
        a50, a90, a90_95 = np.exp([-intercept / slope, log_a90, log_a90 + ndtri(0.95) * error])
    warnings = [*trials.warnings, *warnings_about_trials(sizes, a90_95, _ENOUGH_TRIALS)]
    warnings += _warnings_about_ties(clipped, sides)
    if any(one.log_likelihood > log_likelihood + _CLEARLY_BETTER for one in fits.values()):
        better = option("log_signal", not log_signal)
        warnings.append(Message("poor-fit", f"The signals fit clearly better with {better}."))
    curve = DetectionCurve(float(a50), float(slope), on=on, link="probit")
    used = DetectionTrials(sizes, signals > decision)
    return DetectionFit(curve, float(a90), float(a90_95), covariance, used, tuple(warnings))


def _require_usable(
    trials: SignalTrials, sizes: np.ndarray, signals: np.ndarray, levels: tuple[float, float, float]
) -> None:
    low, decision, high = levels
    if sizes.ndim != 1 or sizes.shape != signals.shape or np.isnan(signals).any():
        raise InputError("Each size needs its signal.")
    require_positive("Each size", np.where(np.isinf(sizes), np.nan, sizes))
    if not (np.isfinite(decision) and low <= decision <= high):
        raise InputError(f"{option('decision')} must lie between the floor and saturation.")
    if np.isinf(signals.clip(low, high)).any():
        raise InputError(
            f"A crack gave no signal, or one off the scale. Give the {option('floor')} and "
            f"{option('saturation')} of the instrument."
        )
    if low < (trials.floor or -np.inf) or high > (trials.saturation or np.inf):
        raise InputError("The floor and saturation cannot lie beyond those of the trials.")


def _regression(x: np.ndarray, y: np.ndarray, sides: np.ndarray, decision: float) -> _Regression:
    """`sides` is -1 at the floor and 1 at saturation. The log likelihood is -inf if it fails."""
    exact, spread = sides == 0, y.std() or 1.0
    count = exact.sum()
    # Against the intercept, the slope and 1, each divided by the scatter: the standard residuals.
    rows = np.column_stack([np.ones_like(x), x, (decision - y) / spread])
    signed = np.where(exact, 1, sides)[:, None] * rows

    def log_likelihood(theta: np.ndarray) -> float:
        if theta[2] <= 0:
            return -np.inf
        z = signed @ theta
        return np.where(exact, -(z**2) / 2, log_ndtr(z)).sum() + count * np.log(theta[2] / spread)

    theta = np.array([0.0, 0.0, 1.0])
    for _ in range(100):
        z = signed @ theta
        hazard = np.exp(-(z * z + np.log(2 * np.pi)) / 2 - log_ndtr(z))
        gradient = np.where(exact, -z, hazard) @ signed + [0, 0, count / theta[2]]
        information = signed.T * np.where(exact, 1.0, hazard * (hazard + z)) @ signed
        information[2, 2] += count / theta[2] ** 2
        covariance = np.linalg.pinv(information)
        step = covariance @ gradient
        if step @ gradient < 1e-12 and theta[2] < 1e4:
            return _Regression(theta[:2], covariance[:2, :2], log_likelihood(theta))
        shares = (0.5**i for i in range(40))
        least = log_likelihood(theta) - 1e-9
        theta += step * next((s for s in shares if log_likelihood(theta + s * step) >= least), 0)
    return _Regression(theta[:2], covariance[:2, :2], -np.inf)


def _warnings_about_ties(signals: np.ndarray, sides: np.ndarray) -> list[str]:
    ends = {"floor": signals.min(), "saturation": signals.max()}
    return [
        Message(
            "at-bound",
            f"{count} signals are exactly {end:g}. If the instrument shows nothing beyond that, "
            f"give {option(key, float(end))}.",
        )
        for key, end in ends.items()
        if (count := np.count_nonzero((signals == end) & (sides == 0))) > 2
    ]
