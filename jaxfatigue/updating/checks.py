"""What a reader should know before trusting a forecast."""

import numpy as np
from scipy.special import chdtrc, logsumexp

from jaxfatigue.crack.loading import Spectrum
from jaxfatigue.errors import listed
from jaxfatigue.messages import Message, as_message, option
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.model import TABLE_TOLERANCE, CrackModel
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.readings import Readings
from jaxfatigue.updating.validity import warnings_about_mechanics

UNUSUAL, CONTRADICTORY = 1e-3, 1e-6
_FEWEST_CYCLES = 100
_SLACK = 0.02  # in ln ΔK


def warnings_about_model(model: CrackModel, *, sized: bool) -> list[Message]:
    """`sized` says whether any size was measured."""
    growth, (initial, critical) = model.growth, model.median.sizes
    warnings = (
        _warnings_about_tests(model, growth) if isinstance(growth, Population | ParisFit) else []
    )
    for method, curve in (model.detections | model.detection_fits).items():
        own = map(as_message, getattr(curve, "warnings", ()))
        warnings += (warning.about(method) for warning in own) if method else own
    warnings += warnings_about_mechanics(growth, model.median.crack, model.median.curve)
    least, most = (float(np.asarray(end)) for end in model.geometry.valid_sizes)
    if initial < least * (1 - 1e-9) or critical > most * (1 + 1e-9):
        warnings.append(
            Message(
                "extrapolation",
                f"The geometry's Y holds from {least:.4g} to {most:.4g} mm, but the crack grows "
                f"from {initial:.4g} to {critical:.4g} mm.",
            )
        )
    largest = float(np.asarray(model.geometry.largest_size))
    if model.inputs["critical_size"] is None and critical > largest * (1 - 1e-6):
        warnings.append(
            Message(
                "at-bound",
                "The toughness is not reached before the geometry ends, so its end at "
                f"{largest:.4g} mm was taken as the critical size.",
            )
        )
    if np.isinf(model.median.life):
        warnings.append(
            Message(
                "implausible",
                "The median crack never fails, since ΔK is below the threshold. Check that the "
                "threshold is in the unit of the other constants.",
            )
        )
    if model.median.life < _FEWEST_CYCLES:
        warnings.append(
            Message(
                "implausible",
                f"Before inspections, the median life is only {model.median.life:.2g} cycles. "
                "Check the load, and that log_c is the natural logarithm of C, in the units "
                "stated.",
            )
        )
    if model.table_error > TABLE_TOLERANCE:
        warnings.append(
            Message(
                "approximation",
                "The growth rate changes so abruptly with the size that lives are off by about "
                f"{100 * model.table_error:.1f} %.",
            )
        )
    if sized and model.measurement_error is None:
        error = f"{model.least_error:.2g} mm"
        if isinstance(growth, Population):
            error = f"that of the tests ({error}), unless the readings show more"
        warnings.append(
            Message(
                "missing-data",
                f"No {option('measurement_error')} was given, so it was taken as {error}. If your "
                "inspections are less precise, give theirs: the forecast is then wider.",
            )
        )
    return warnings


def _warnings_about_tests(model: CrackModel, tested: Population | ParisFit) -> list[Message]:
    warnings, median = list(map(as_message, tested.warnings)), model.median
    low, high = tested.intensity_range
    below = median.log_intensities < np.log(low) - _SLACK
    outside = below | (median.log_intensities > np.log(high) + _SLACK)
    if outside.any():
        log_cycles = median.log_sizes - median.log_rates
        share = np.exp(logsumexp(log_cycles[outside]) - logsumexp(log_cycles))
        reached = np.exp([median.log_intensities.min(), median.log_intensities.max()])
        warnings.append(
            Message(
                "extrapolation",
                f"The forecast leaves the range of the tests. They cover ΔK from {low:,.4g} to "
                f"{high:,.4g} MPa√mm, and this crack goes from {reached[0]:,.4g} to "
                f"{reached[1]:,.4g}. Paris' law is extrapolated for {100 * share:.2g} % of its "
                "life.",
            )
        )
    load = model.medians["stress_range"]
    ratios = getattr(load, "stress_ratios", getattr(load, "stress_ratio", model.stress_ratio))
    if isinstance(load, Spectrum):
        warnings.append(
            Message(
                "extrapolation",
                "The tests were at constant amplitude. Under a spectrum, overloads can slow or "
                "speed growth, and its small cycles may lie below the range of the tests.",
            )
        )
    walker = tested.law.walker if isinstance(tested, Population) else tested.prior.walker
    if walker is None and np.max(np.abs(np.subtract(ratios, tested.stress_ratio))) > 0.05:
        warnings.append(
            Message(
                "extrapolation",
                f"The tests were at a stress ratio of {tested.stress_ratio:g}, unlike the load, "
                "and there is no Walker exponent to correct for that.",
            )
        )
    return warnings


def plausibility(readings: Readings, peak: LaplaceApproximation) -> float:
    """The chance of readings at least this far from what the model expects, roughly."""
    count = max(len(readings), 1)
    from_prior = chdtrc(min(count, peak.mode.size), peak.mode @ peak.mode)
    return float(np.nan_to_num(min(2 * min(chdtrc(count, peak.misfit), from_prior), 1.0)))


def warnings_about_readings(
    model: CrackModel, readings: Readings, peak: LaplaceApproximation, error: float
) -> list[Message]:
    warnings, chance = [], plausibility(readings, peak)
    if error > model.least_error:
        warnings.append(
            Message(
                "poor-fit",
                "The readings scatter more than those of the tests, so a measurement error of "
                f"{error:.2g} mm was estimated from them.",
            )
        )
    methods = sorted({one.method.casefold(): one.method for one in readings.findings}.values())
    if len(named := [method for method in methods if method]) > 1 and "" in model.detections:
        warnings.append(
            Message(
                "column-ignored",
                f"One detection curve was used for {listed(named)}. If some of these methods miss "
                f"more cracks, the risk is too low: give each its own under {option('detection')}.",
            )
        )
    if chance >= UNUSUAL:
        return warnings
    pace = "faster" if peak.log_life < np.log(model.median.life) else "slower"
    cause = f"the crack grows much {pace} than expected"
    by_flaw = np.split(readings.sizes, np.searchsorted(readings.cycles, readings.repairs, "right"))
    falls = np.concatenate([np.maximum.accumulate(own) - own for own in by_flaw])
    if falls.max(initial=0.0) > 6 * error:
        cause = f"the crack shrinks by {falls.max():.3g} mm, at an error of {error:.2g} mm"
    elif readings.sizes.size and readings.sizes.min() < model.median.sizes[0] - 5 * error:
        cause = f"{readings.sizes.min():g} mm is less than the initial size"
    elif peak.mode @ peak.mode < peak.misfit / 5:
        cause = "no growth curve that it allows passes near them all"
        gaps = readings.sizes - np.exp(peak.log_sizes[: readings.sizes.size])
        for i in np.argsort(-np.abs(gaps))[:1]:
            cause += (
                f", and the nearest has {readings.sizes[i] - gaps[i]:.3g} mm where "
                f"{readings.sizes[i]:g} mm was read, at {readings.cycles[i]:,.0f} cycles"
            )
    if chance < CONTRADICTORY:
        return [
            *warnings,
            Message(
                "implausible",
                f"The readings contradict the prior: {cause}. Do not rely on this forecast. Check "
                "them, their units, the initial size, the load and the measurement error.",
            ),
        ]
    return [
        *warnings,
        Message(
            "outlier",
            f"The readings are unusual under the prior, which gives them a chance of about 1 in "
            f"{float(f'{1 / chance:.1g}'):,.0f}: {cause}. The forecast may be too narrow.",
        ),
    ]
