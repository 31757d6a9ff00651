"""Everything that a test report needs, from one call."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from jaxfatigue.errors import CalculationError, InputError, require_choice, require_fraction
from jaxfatigue.fitting.bounds import (
    Band,
    DesignStrength,
    checked_cycles,
    curve_bounds,
    design_strength,
    no_bound,
    quantile_curve,
)
from jaxfatigue.fitting.catalogue import MODELS, family_of
from jaxfatigue.fitting.checks import extrapolation
from jaxfatigue.fitting.goodness import GoodnessOfFit, goodness_of_fit
from jaxfatigue.fitting.intervals import Interval, profile_intervals
from jaxfatigue.fitting.planning import Plan
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.single import rank_models
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import CONFIDENCE

_BAND_LEVELS = ((1 + CONFIDENCE) / 2, (1 - CONFIDENCE) / 2)
_RIVAL_MARGIN = 2.0  # in AIC or BIC: the tests do not choose between models this close
_DISAGREEMENT = 0.05


@dataclasses.dataclass(frozen=True)
class DesignCurve:
    """The design value at each of `band.cycles`, and the band on the same quantile curve."""

    stress: np.ndarray
    band: Band


@dataclasses.dataclass(frozen=True, eq=False)
class Assessment:
    """Ranked fits, and the confidence limits of the best. What was not computed is None or absent.

    Attributes:
        fits: best first, unconverged ones last.
        failed: why each of the other models has no fit.
        strengths: by model, the fitted stress at `cycles` and `survival`, with no margin.
        goodness: by model.
        intervals: 95 % profile intervals of the best fit.
        posterior: of the best model. If it is there, the intervals, the design value and the
            curve come from it.
        plan: for further tests, which a study adds.
        warnings: all that bears on the best fit and its design value.
    """

    fits: tuple[Fit, ...]
    failed: dict[str, str]
    criterion: str
    cycles: float
    survival: float
    seed: int
    strengths: dict[str, float]
    goodness: dict[str, GoodnessOfFit]
    intervals: dict[str, Interval]
    design: DesignStrength | None
    curve: DesignCurve | None
    warnings: tuple[str, ...]
    posterior: FieldPosterior | None = None
    plan: Plan | None = None

    @property
    def best(self) -> Fit:
        return self.fits[0]

    @property
    def tests(self) -> Specimens:
        return self.best.tests


def assess(
    tests: Specimens,
    models: Sequence[str | SNField] = MODELS,
    *,
    fixed: Mapping[str, float] | None = None,
    criterion: Literal["aic", "bic"] = "aic",
    cycles: float = 2e6,
    survival: float = 0.95,
    confidence: float = 0.75,
    detail: Literal["fits", "design", "curves"] = "curves",
    bayes: bool = False,
    priors: Mapping[str, Any] | None = None,
    draws: int = 1000,
    replicates: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> Assessment:
    """`rank_models`, then `goodness_of_fit`, `profile_intervals` and `design_strength`.

    `detail` says where to stop: after the fits, after the design value, or after the design curve
    and its band. A step that fails leaves a warning, and the others go on. With `bayes`, the
    bounds come from `fit_bayes` for the best model, which takes `priors` and `draws`.
    """
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    require_choice("detail", detail, "fits", "design", "curves")
    checked_cycles(cycles)
    models = [models] if isinstance(models, str | SNField) else models
    if priors and not (bayes and len(models) == 1):
        raise InputError("Priors are for a Bayesian fit (--bayes) of one model (--model).")

    def sampled(model: str | SNField) -> FieldPosterior:
        from jaxfatigue.fitting.bayes import fit_bayes  # NumPyro is slow to import

        progress(f"Sampling the posterior of {family_of(model).name}")
        return fit_bayes(tests, model, fixed=fixed, priors=priors, draws=draws, seed=seed)

    posterior, held = None, dict(fixed or {})
    if priors:
        # So that the fitted curve heeds the priors, and needs no tests to determine their values.
        posterior = sampled(models[0])
        held |= {name: posterior.parameters[name] for name in priors}
    ranking = rank_models(tests, models, fixed=held, criterion=criterion, progress=progress)
    if bayes and not posterior:
        posterior = sampled(next(m for m in models if family_of(m).name == ranking.best.model))
    best, converged = ranking.best, [fit for fit in ranking.fits if fit.converged]
    strengths = {fit.model: quantile_curve(fit, 1 - survival, cycles).item() for fit in converged}
    warnings = [*best.warnings, *_disagreement(converged, strengths, criterion)]

    @contextlib.contextmanager
    def step(description: str) -> Iterator[None]:
        progress(description)
        try:
            yield
        except CalculationError as error:
            warnings.append(str(error))

    goodness, intervals, design, curve = {}, {}, None, None
    if detail != "fits":
        for fit in reversed(converged):  # the best last: its bootstrap is used again
            with step(f"Testing the fit of {fit.model}"):
                goodness[fit.model] = goodness_of_fit(fit, replicates=replicates, seed=seed)
        if best.model in goodness and goodness[best.model].p_value < 0.05:
            warnings.append(
                f"The tests do not scatter as {best.model} says they should "
                f"(p = {goodness[best.model].p_value:.3f}). Look at the probability plot before "
                "trusting its tails."
            )
    if posterior:
        intervals = posterior.intervals(confidence=CONFIDENCE)
        # A saved posterior must carry the doubts about the tests and the model too.
        posterior = dataclasses.replace(
            posterior, warnings=tuple(dict.fromkeys([*warnings, *posterior.warnings]))
        )
        warnings += posterior.warnings
        with step("Finding the design value"):
            design, curve = _credible_design(posterior, best, cycles, survival, confidence)
            warnings += design.warnings
    elif detail == "fits":
        warnings += extrapolation(tests, cycles, strengths[best.model], 1 - survival)
    else:
        with step("Profiling the parameters"):
            intervals = profile_intervals(best, confidence=CONFIDENCE)
            if lost := [name for name, ends in intervals.items() if np.isnan(ends).any()]:
                warnings.append(f"The search for an interval failed for: {', '.join(lost)}.")
        with step("Finding the design value"):
            design = design_strength(
                best,
                cycles,
                survival=survival,
                confidence=confidence,
                replicates=replicates,
                seed=seed,
            )
            warnings += design.warnings
    if detail == "curves" and design and not curve:
        with step("Finding the design curve and its band"):
            curve = _design_curve(best, design, replicates, seed)
            warnings += curve.band.warnings

    return Assessment(
        fits=ranking.fits,
        failed=ranking.failed,
        criterion=criterion,
        cycles=float(cycles),
        survival=survival,
        seed=seed,
        strengths=strengths,
        goodness=goodness,
        intervals=intervals,
        design=design,
        curve=curve,
        warnings=tuple(dict.fromkeys(warnings)),
        posterior=posterior,
    )


def _disagreement(fits: list[Fit], strengths: dict[str, float], criterion: str) -> list[str]:
    """The confidence bound takes the model as given, so the choice of model is a further risk."""
    best = fits[0]
    rivals = [f for f in fits if getattr(f, criterion) < getattr(best, criterion) + _RIVAL_MARGIN]
    weakest = min(rivals, key=lambda fit: strengths[fit.model]).model
    if strengths[weakest] >= (1 - _DISAGREEMENT) * strengths[best.model]:
        return []
    return [
        f"{weakest} fits about as well as {best.model}, but puts the strength at "
        f"{strengths[weakest]:.4g} against {strengths[best.model]:.4g}. The design value does not "
        "allow for the choice of model."
    ]


def _design_curve(
    fit: Fit, design: DesignStrength, replicates: int | None, seed: int
) -> DesignCurve:
    probability = 1 - design.survival
    cycles = np.union1d(_round_lives(fit.tests), design.cycles)
    levels = np.array([*_BAND_LEVELS, design.confidence])
    estimate, bounds, warnings = curve_bounds(
        fit, probability, cycles, levels, replicates, seed, anchors=[design.cycles]
    )
    lower, upper, stress = bounds
    band = Band(cycles, estimate, lower, upper, probability, CONFIDENCE, warnings)
    return DesignCurve(stress, band)


def _credible_design(
    posterior: FieldPosterior, fit: Fit, cycles: float, survival: float, confidence: float
) -> tuple[DesignStrength, DesignCurve]:
    lives, probability = np.union1d(_round_lives(fit.tests), cycles), 1 - survival
    levels = np.array([*_BAND_LEVELS, confidence])
    lower, upper, stress = posterior.strength_bound(lives, survival=survival, confidence=levels)
    fitted, own = quantile_curve(fit, probability, lives), np.searchsorted(lives, cycles)
    if not 0 < stress[own] < np.inf:
        raise no_bound(fit.model, cycles)
    warnings = tuple(extrapolation(fit.tests, cycles, stress[own], probability))
    band = Band(lives, fitted, lower, upper, probability, CONFIDENCE, ())
    bound, estimate, life = map(float, (stress[own], fitted[own], cycles))
    design = DesignStrength(bound, estimate, life, survival, confidence, warnings)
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
