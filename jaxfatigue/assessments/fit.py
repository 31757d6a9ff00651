"""Everything that a test report needs, from one call."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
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
from jaxfatigue.messages import Message, option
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
class Assessment(AssessmentResult):
    """Ranked fits, and the confidence limits of the best. What was not computed is None or absent.

    Attributes:
        fits: The fits, best first and unconverged ones last.
        failed: Why each of the other models has no fit.
        strengths: Each model's fitted stress at `cycles` and `survival`, with no margin.
        goodness: Each model's test of fit.
        intervals: The 95 % profile intervals of the best fit's parameters.
        design: The design value of the best fit.
        curve: The design value at other lives, with a band.
        posterior: The posterior of the best model. If it is there, the intervals, the design value
            and the curve come from it.
        plan: The further tests that a study proposes.
        warnings: All that bears on the best fit and its design value.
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

    def failure_probability(
        self, cycles: ArrayLike | None = None, stress: ArrayLike | None = None
    ) -> float | np.ndarray:
        """The probability that a specimen fails, by the best fit and with no margin for few tests.

        Args:
            cycles: The cycles at a constant stress. By default, the design life.
            stress: The stress, in the measure and unit of the tests. By default, the design value.
        """
        design_stress = self.design.stress if self.design else None
        cycles = asked_or_own("cycles", cycles, self.cycles, "design life")
        stress = asked_or_own("stress", stress, design_stress, "design value")
        return float_or_array(self.best.field.failure_probability(cycles, stress))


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
    """Fit S-N models to tests, rank and check them, and find a design value from the best.

    A step that fails leaves a warning, and the others go on.

    Args:
        tests: The specimens, as `read_tests` gives them.
        models: Names from `MODELS`, or fields of your own whose parameters are the start.
        fixed: Parameters that are held at a value, such as `{"slope": 3}`.
        criterion: The information criterion that ranks the models.
        cycles: The design life.
        survival: The share of specimens that must survive the design life.
        confidence: The one-sided confidence of the design value.
        detail: Where to stop: after the "fits", the "design" value, or the design "curves".
        bayes: Whether the bounds come from the posterior of the best model.
        priors: For `bayes` and one model, distributions by the name of their parameter.
        draws: For `bayes`, the draws from each of four chains.
        replicates: The series to simulate for the bounds and the test of fit. By default, a
            number that suits the model.
        seed: Seed of the simulations and the sampling.
        progress: Called with the name of each step.

    Returns:
        An `Assessment`. Its `design.stress` is the design value. Read its `warnings`.

    Raises:
        InputError: If the tests or the options cannot be used.
        CalculationError: If no model can be fitted.

    Example:
        >>> result = jf.assess(jf.read_tests("tests.csv"), cycles=2e6, survival=0.95)
    """
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    require_choice("detail", detail, "fits", "design", "curves")
    checked_cycles(cycles)
    models = [models] if isinstance(models, str | SNField) else models
    if priors and not (bayes and len(models) == 1):
        raise InputError(
            f"Priors are for a Bayesian fit ({option('bayes', True)}) of one model "
            f"({option('model', argument='models')})."
        )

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
    warnings = [*best.warnings, *_warnings_about_rivals(converged, strengths, criterion)]

    @contextlib.contextmanager
    def step(description: str) -> Iterator[None]:
        progress(description)
        try:
            yield
        except CalculationError as error:
            warnings.append(Message("not-converged", str(error)))

    goodness, intervals, design, curve = {}, {}, None, None
    if detail != "fits":
        for fit in reversed(converged):  # the best last: its bootstrap is used again
            with step(f"Testing the fit of {fit.model}"):
                goodness[fit.model] = goodness_of_fit(fit, replicates=replicates, seed=seed)
        if best.model in goodness and goodness[best.model].p_value < 0.05:
            warnings.append(
                Message(
                    "poor-fit",
                    f"The tests do not scatter as {best.model} says they should (p = "
                    f"{goodness[best.model].p_value:.3f}). Look at the probability plot before "
                    "trusting its tails.",
                )
            )
    if posterior:
        intervals = posterior.intervals(confidence=CONFIDENCE)
        # A saved posterior must carry the warnings about the tests and the model too.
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
                warnings.append(
                    Message(
                        "not-converged",
                        f"The search for an interval failed for: {', '.join(lost)}.",
                    )
                )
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


def _warnings_about_rivals(
    fits: list[Fit], strengths: dict[str, float], criterion: str
) -> list[Message]:
    """The confidence bound takes the model as given, so the choice of model is a further risk."""
    best = fits[0]
    rivals = [f for f in fits if getattr(f, criterion) < getattr(best, criterion) + _RIVAL_MARGIN]
    weakest = min(rivals, key=lambda fit: strengths[fit.model]).model
    if strengths[weakest] >= (1 - _DISAGREEMENT) * strengths[best.model]:
        return []
    return [
        Message(
            "models-disagree",
            f"{weakest} fits about as well as {best.model}, but puts the strength at "
            f"{strengths[weakest]:.4g} against {strengths[best.model]:.4g}. The design value does "
            "not allow for the choice of model.",
        )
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
    band = Band(
        cycles=lives,
        estimate=fitted,
        lower=lower,
        upper=upper,
        probability=probability,
        confidence=CONFIDENCE,
        warnings=(),
    )
    design = DesignStrength(
        stress=float(stress[own]),
        estimate=float(fitted[own]),
        cycles=float(cycles),
        survival=survival,
        confidence=confidence,
        warnings=warnings,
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
