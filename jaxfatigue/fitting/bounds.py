"""Confidence bounds on quantile curves: two-sided bands, and one-sided design values."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy.special import nctdtrit, ndtri

from jaxfatigue.errors import CalculationError, InputError, require_fraction
from jaxfatigue.fitting.checks import at_one_ratio, extrapolation
from jaxfatigue.fitting.likelihood import STRENGTH, ProfilePenalty, maximise_each, quantity_each
from jaxfatigue.fitting.newton import Status
from jaxfatigue.fitting.profile import estimates, profile_limits
from jaxfatigue.fitting.resampling import RELIABLE, USABLE, series_size, shared_refits
from jaxfatigue.fitting.result import Fit, peak_of
from jaxfatigue.fitting.support import untested_limit
from jaxfatigue.messages import Message, option
from jaxfatigue.sn.stromeyer import Guede, Stromeyer

_TYPICAL_ERROR = 0.03  # of a log strength; only a first guess
_LEAST_MARGIN = 0.5  # of a lower bound, as a share of the large-sample root
_WIDENINGS = (1.0, 1.15, 1.3)  # of a root whose search stalls, as where a limit passes a run-out
_WIDENED = Message(
    "rough-estimate",
    "The search for some confidence limits stalled, so wider ones stand in for them.",
)


@dataclasses.dataclass(frozen=True)
class Band:
    """A quantile curve with pointwise two-sided limits on its stress; NaN where not found."""

    cycles: np.ndarray
    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    probability: float
    confidence: float
    warnings: tuple[str, ...]


def confidence_band(
    fit: Fit,
    probability: float,
    cycles: ArrayLike,
    *,
    confidence: float = 0.95,
    replicates: int | None = None,
    seed: int = 0,
) -> Band:
    """Limits on the stress at which `probability` of specimens fail within each of `cycles`."""
    require_fraction("probability", probability)
    require_fraction("confidence", confidence)
    cycles = checked_cycles(cycles)
    levels = np.array([(1 + confidence) / 2, (1 - confidence) / 2])
    estimate, (lower, upper), warnings = curve_bounds(
        fit, probability, cycles, levels, replicates, seed
    )
    for end in dict.fromkeys([cycles.argmin(), cycles.argmax()]):
        point = (cycles[end], estimate[end], probability)
        warnings += tuple(extrapolation(fit.tests, *point, fit.walker_exponent))
    unique = tuple(dict.fromkeys(warnings))
    return Band(cycles, estimate, lower, upper, probability, confidence, unique)


@dataclasses.dataclass(frozen=True)
class DesignStrength:
    """`stress` is the design value: the one-sided lower confidence bound on `estimate`."""

    stress: float
    estimate: float
    cycles: float
    survival: float
    confidence: float
    warnings: tuple[str, ...]


def design_strength(
    fit: Fit,
    cycles: float = 2e6,
    *,
    survival: float = 0.95,
    confidence: float = 0.75,
    replicates: int | None = None,
    seed: int = 0,
) -> DesignStrength:
    """The stress that, with `confidence`, at least `survival` of specimens bear for `cycles`.

    The bound is a likelihood-ratio one, with its critical value taken from a parametric bootstrap:
    the large-sample value would leave it too high for a small series. If many simulated series
    cannot be refitted, the margin is at least that of normal theory, and a warning says so.
    """
    if np.ndim(cycles):
        raise InputError("cycles must be one number. For a curve, use confidence_band or assess.")
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    curve, bounds, warnings = curve_bounds(
        fit, 1 - survival, checked_cycles(cycles), np.array([confidence]), replicates, seed
    )
    estimate, stress = curve.item(), bounds.item()
    if not (0 < stress < np.inf and 0 < estimate < np.inf):
        raise no_bound(fit.model, cycles)
    warnings += tuple(extrapolation(fit.tests, cycles, stress, 1 - survival, fit.walker_exponent))
    moved = at_one_ratio(fit.tests, fit.walker_exponent)
    warnings += tuple(untested_limit(moved, fit.field, cycles, stress, 1 - survival))
    if confidence > 0.5:
        warnings += _warnings_about_margin(fit, stress, estimate)
    return DesignStrength(stress, estimate, float(cycles), survival, confidence, warnings)


def _warnings_about_margin(fit: Fit, stress: float, estimate: float) -> tuple[Message, ...]:
    """A limit that all specimens share is pinned by one run-out, and a bound on it likewise."""
    shared = isinstance(fit.field, Stromeyer | Guede)
    if not shared or estimate > 1.01 * fit.parameters["fatigue_limit"] or stress < 0.995 * estimate:
        return ()
    return (
        Message(
            "implausible",
            f"The design value has hardly any margin: it lies on the fatigue limit of {fit.model}, "
            "which is the same for every specimen. Real limits scatter, so take the average of "
            f"models ({option('average', True)}) or random-limit.",
        ),
    )


def no_bound(model: str, cycles: float) -> CalculationError:
    return CalculationError(
        f"Under {model} the tests set no bound on the strength at {cycles:,.0f} cycles. "
        "Choose a life nearer the tested ones, a lower confidence or a simpler model."
    )


def quantile_curve(fit: Fit, probability: ArrayLike, cycles: ArrayLike) -> np.ndarray:
    """`fit.field.strength_quantile` for a list of points, through code that is already compiled."""
    log_stress = estimates(fit._peak, ProfilePenalty(STRENGTH, probability, np.atleast_1d(cycles)))
    return np.where(log_stress < -600, 0.0, np.exp(log_stress))


def checked_cycles(cycles: ArrayLike) -> np.ndarray:
    cycles = np.atleast_1d(np.asarray(cycles, float))
    if cycles.ndim != 1 or not cycles.size or not np.all((cycles > 0) & (cycles < 1e30)):
        raise InputError("cycles must be a positive number, or a list of them.")
    return cycles


def curve_bounds(
    fit: Fit,
    probability: float,
    cycles: np.ndarray,
    levels: np.ndarray,
    replicates: int | None,
    seed: int,
    anchors: Sequence[float] = (),
    lever: float = 0.0,
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """The curve, and for each of `levels` the curve that lies below the truth that often.

    The bounds are calibrated at `anchors` and at evenly spread points. The root's law changes
    slowly along the curve, so it is interpolated between them. A `lever` is as in `ProfilePenalty`.
    """
    peak = peak_of(fit)
    estimate = quantile_curve(fit, probability, cycles) * np.exp(lever * (fit.walker_exponent or 0))
    penalty = ProfilePenalty(STRENGTH, probability, lever=lever)
    if not peak.free.any():
        return estimate, np.tile(estimate, (len(levels), 1)), ()

    roots = np.repeat(ndtri(levels)[:, None], len(cycles), axis=1)
    warnings: tuple[str, ...] = ()
    finite = np.unique(cycles[(estimate > 0) & (estimate < np.inf)])
    if series_size(fit) == fit.tests.total and finite.size:
        spaced = np.linspace(0, finite.size - 1, 3 if peak.space.family.costly else 9)
        lives = np.union1d(finite[spaced.round().astype(int)], anchors)
        critical, warnings = _critical_roots(fit, penalty, lives, levels, replicates, seed)
        roots = np.array([np.interp(np.log(cycles), np.log(lives), row) for row in critical])
    elif fit.tests.failures < 100:
        warnings = (
            Message(
                "approximation",
                "The bound is a large-sample one, and too narrow for so few failures.",
            ),
        )

    penalties = penalty._replace(cycles=np.tile(cycles, len(levels)))
    limits = np.full(roots.size, np.nan)
    lost = np.tile(np.isfinite(estimate), len(levels))
    for widening in _WIDENINGS:
        wanted = penalties._replace(cycles=penalties.cycles[lost])
        if lost.any():
            found = profile_limits(peak, wanted, -widening * roots.ravel()[lost], _TYPICAL_ERROR)
            limits[lost] = [limit.value for limit in found]
        if widening > 1 and np.isfinite(limits[lost]).any() and _WIDENED not in warnings:
            warnings += (_WIDENED,)
        lost &= np.isnan(limits)
    if lost.any():
        warnings += (
            Message(
                "not-converged",
                "Some confidence limits on the curve could not be found, and are left out.",
            ),
        )
    return estimate, np.exp(limits).reshape(len(levels), -1), warnings


def _critical_roots(
    fit: Fit,
    penalty: ProfilePenalty,
    lives: np.ndarray,
    levels: np.ndarray,
    replicates: int | None,
    seed: int,
) -> tuple[Float[np.ndarray, "level life"], tuple[str, ...]]:
    """The quantiles at `levels` of the signed root of the likelihood ratio at the true strength.

    The series that a bootstrap loses are not a random part: near a fatigue limit they are those
    with the fewest failures. What is left can put a lower bound above the estimate. So it may then
    only widen the bounds that normal theory gives.
    """
    laws = [_root_law(fit, penalty._replace(cycles=n), replicates, seed) for n in lives.tolist()]
    mean, spread, share = np.transpose(laws)
    large_sample = ndtri(levels)[:, None]
    simulated = mean + spread * large_sample
    lower = large_sample >= 0
    simulated = np.where(lower, np.maximum(simulated, _LEAST_MARGIN * large_sample), simulated)
    if share.min() >= RELIABLE:
        return simulated, ()

    small_sample = _normal_theory_root(penalty.probability, levels, fit.tests.failures)[:, None]
    choices = np.broadcast_arrays(simulated, large_sample, small_sample)
    widest = np.where(lower, np.nanmax(choices, axis=0), np.nanmin(choices, axis=0))
    warning = Message(
        "rough-estimate",
        f"Many of the series simulated from {fit.model} could not be refitted, so its confidence "
        "bounds are rough. They were kept at least as wide as normal theory asks for "
        f"{fit.tests.failures} failures. Test more specimens, or choose a simpler model.",
    )
    return np.where(share >= RELIABLE, simulated, widest), (warning,)


def _normal_theory_root(probability: float, levels: np.ndarray, size: int) -> np.ndarray:
    """The signed root at the exact tolerance bounds of a normal sample of `size`."""
    z, freedom = -ndtri(probability), max(size - 1, 1)
    factor = nctdtrit(freedom, z * np.sqrt(size), levels) / np.sqrt(freedom)
    # The estimated scatter over the likeliest one, given that the quantile lies at the bound.
    ratio = (factor * z + np.sqrt((factor * z) ** 2 + 4 * (1 + factor**2))) / (2 + 2 * factor**2)
    deviance = size * (ratio**2 + (factor * ratio - z) ** 2 - 1 - 2 * np.log(ratio))
    return np.sign(factor - z) * np.sqrt(np.maximum(deviance, 0.0))


@functools.lru_cache(maxsize=16)
def _root_law(
    fit: Fit, penalty: ProfilePenalty, replicates: int | None, seed: int
) -> tuple[float, float, float]:
    """Mean and standard deviation of the signed root of the likelihood ratio at the true value.

    They tend to 0 and 1. The root is so nearly normal that they fix its quantiles with less
    noise than counting would. The third value is the share of the simulated series that they rest
    on. If that is too small, they are NaN.
    """
    peak = peak_of(fit)
    rows, optima, share = shared_refits(fit, replicates, seed)
    if share < USABLE:
        return np.nan, np.nan, share
    truth = estimates(peak, penalty)
    error = quantity_each(peak.space, optima.x, penalty) - truth
    typical = max(float(np.median(np.abs(error))), 1e-9)
    held_at_truth = penalty._replace(target=truth, stiffness=2000 / typical**2)
    held = maximise_each(peak.space, rows, np.tile(peak.x, (len(error), 1)), held_at_truth)
    found = held.status == Status.CONVERGED
    share *= float(found.mean())
    if found.mean() < 0.5:
        return np.nan, np.nan, share
    fall = np.maximum(optima.log_likelihood - held.log_likelihood, 0.0)[found]
    roots = np.sign(error[found]) * np.sqrt(2 * fall)
    return float(roots.mean()), float(roots.std(ddof=1)), share
