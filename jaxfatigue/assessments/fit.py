"""Everything that a test report needs, from one call."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.assessments.design_values import (
    DesignCurve,
    credible_design,
    likelihood_ratio_curve,
)
from jaxfatigue.assessments.fit_warnings import (
    warnings_about_choice,
    warnings_about_goodness,
    warnings_about_intervals,
    warnings_about_rivals,
    warnings_about_tests,
)
from jaxfatigue.assessments.haigh import HaighDiagram, haigh_diagram
from jaxfatigue.background import started
from jaxfatigue.errors import (
    CalculationError,
    InputError,
    require_choice,
    require_fraction,
    require_seed,
)
from jaxfatigue.fitting.average import FieldAverage, fit_average
from jaxfatigue.fitting.bounds import (
    DesignStrength,
    checked_cycles,
    design_strength,
    quantile_curve,
)
from jaxfatigue.fitting.catalogue import MODELS, family_of
from jaxfatigue.fitting.checks import extrapolation, require_specimens
from jaxfatigue.fitting.goodness import GoodnessOfFit, goodness_of_fit
from jaxfatigue.fitting.intervals import Interval, profile_intervals
from jaxfatigue.fitting.planning import Plan
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.single import Ranking, rank_models
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase import Staircase, staircase_of
from jaxfatigue.fitting.standards import Evaluation, evaluate_standards
from jaxfatigue.fitting.support import require_enough_to_average, shows_trend
from jaxfatigue.io.units import size_of
from jaxfatigue.messages import Message, option
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import CONFIDENCE

_FEW_REPLICATES = 2000  # several bootstraps of this size fit in memory at once


@dataclasses.dataclass(frozen=True, eq=False)
class Assessment(AssessmentResult):
    """Ranked fits and a design value. What was not computed is None or absent.

    Attributes:
        fits: The maximum-likelihood fits, best first and unconverged ones last.
        failed: Why each of the other models has no fit.
        strengths: Each model's fitted stress at `cycles` and `survival`, with no margin.
        goodness: Each model's test of fit.
        intervals: The 95 % profile intervals of the best fit's parameters.
        design: The design value. `method` says where it comes from.
        curve: The design value at other lives, with a band.
        average: The average over models. If it is there, the design value and the curve come
            from it.
        posterior: The posterior of the best model. If it is there, the intervals, the design value
            and the curve come from it.
        staircase: The fatigue strength from whether specimens broke, if the tests lie near the
            fatigue limit.
        standards: The evaluations after standards, by name.
        haigh: For tests at several stress ratios, the strength at each ratio.
        plan: The further tests that a study proposes.
        warnings: All that bears on the design value. Without an `average`, that includes all the
            warnings of the best fit.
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
    average: FieldAverage | None = None
    staircase: Staircase | None = None
    standards: dict[str, Evaluation] = dataclasses.field(default_factory=dict)
    haigh: HaighDiagram | None = None

    @property
    def best(self) -> Fit:
        return self.fits[0]

    @property
    def tests(self) -> Specimens:
        return self.best.tests

    @property
    def method(self) -> Literal["average", "posterior", "likelihood-ratio"]:
        """Where the design value comes from. The last two are for the best model alone."""
        return "average" if self.average else "posterior" if self.posterior else "likelihood-ratio"

    @property
    def walker_exponent(self) -> float | None:
        """For tests at several stress ratios, the exponent that goes with the design value."""
        return (self.average or self.posterior or self.best).walker_exponent

    def failure_probability(
        self, cycles: ArrayLike | None = None, stress: ArrayLike | None = None
    ) -> float | np.ndarray:
        """The probability that a specimen fails.

        It is the predictive one of the `average`. Without that, it is the best fit's, and has no
        margin for few tests.

        Args:
            cycles: The cycles at a constant stress. By default, the design life.
            stress: The stress, in the measure and unit of the tests. By default, the design value.
        """
        design_stress = self.design.stress if self.design else None
        cycles = asked_or_own("cycles", cycles, self.cycles, "design life")
        stress = asked_or_own("stress", stress, design_stress, "design value")
        field = self.average.predictive if self.average else self.best.field
        return float_or_array(field.failure_probability(cycles, stress))


def assess(
    tests: Specimens,
    models: Sequence[str | SNField] = MODELS,
    *,
    fixed: Mapping[str, float] | None = None,
    criterion: Literal["aic", "bic"] = "aic",
    cycles: float = 2e6,
    survival: float = 0.95,
    confidence: float = 0.75,
    detail: Literal["fits", "value", "design", "curves"] = "curves",
    average: bool | None = None,
    standards: Sequence[str] = (),
    bayes: bool = False,
    priors: Mapping[str, Any] | None = None,
    draws: int = 1000,
    replicates: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> Assessment:
    """Fit S-N models to tests, rank and check them, and find a design value.

    A step that fails leaves a warning, and the others go on.

    Args:
        tests: The specimens, as `read_tests` gives them.
        models: Names from `MODELS`, or fields of your own whose parameters are the start.
        fixed: Parameters that are held at a value, such as `{"slope": 3}`.
        criterion: The information criterion that ranks the models.
        cycles: The design life.
        survival: The share of specimens that must survive the design life.
        confidence: The one-sided confidence of the design value.
        detail: Where to stop: after the "fits"; the design "value"; that with the tests of fit
            and the intervals ("design"); or the design "curves".
        average: Whether the design value comes from `fit_average`, and not from the best model.
            By default it does, unless models are named, or `fixed` or `bayes` is given.
        standards: Evaluations to add: "astm-e739", "iso-12107", "din-50100" or "fat".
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
    require_specimens(tests)
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    require_choice("detail", detail, "fits", "value", "design", "curves")
    checked_cycles(cycles)
    models = [models] if isinstance(models, str | SNField) else models
    if priors and not (bayes and len(models) == 1):
        raise InputError(
            f"Priors are for a Bayesian fit ({option('bayes', True)}) of one model "
            f"({option('model', argument='models')})."
        )
    if average and (fixed or bayes):
        raise InputError(
            f"{option('fix', argument='fixed')} and {option('bayes')} are for a single model, so "
            f"they do not go with {option('average', True)}."
        )
    if average is None:
        has_all = set(MODELS) <= {model for model in models if isinstance(model, str)}
        average = has_all and not (fixed or bayes or detail == "fits")
    evaluations = evaluate_standards(
        tests,
        standards,
        fixed=fixed,
        cycles=cycles,
        survival=survival,
        confidence=confidence,
        unit_in_mpa=size_of(tests.stress_unit, "stress", "pressure"),
    )
    staircase = staircase_of(tests, survival=survival, confidence=confidence)

    def sampled(model: str | SNField) -> FieldPosterior:
        from jaxfatigue.fitting.bayes import fit_bayes  # NumPyro is slow to import

        progress(f"Sampling the posterior of {family_of(model).name}")
        return fit_bayes(tests, model, fixed=fixed, priors=priors, draws=draws, seed=seed)

    posterior, averaged, held = None, None, dict(fixed or {})
    if priors:
        # So that the fitted curve heeds the priors, and needs no tests to determine their values.
        posterior = sampled(models[0])
        held |= {name: posterior.parameters[name] for name in priors}
    if average:
        averaged, ranking = _average_and_ranking(tests, models, criterion, seed, progress)
    else:
        ranking = rank_models(tests, models, fixed=held, criterion=criterion, progress=progress)
    if bayes and not posterior:
        posterior = sampled(next(m for m in models if family_of(m).name == ranking.best.model))
    best, converged = ranking.best, [fit for fit in ranking.fits if fit.converged]
    strengths = _fitted_strengths(converged, 1 - survival, cycles)
    if averaged:
        warnings = [*averaged.warnings, *warnings_about_tests(averaged, best)]
    else:
        warnings = [*best.warnings, *warnings_about_rivals(converged, strengths, criterion)]

    @contextlib.contextmanager
    def step(description: str) -> Iterator[None]:
        progress(description)
        try:
            yield
        except CalculationError as error:
            warnings.append(Message("not-converged", str(error)))

    goodness, intervals, design, curve = {}, {}, None, None
    if detail in ("design", "curves"):
        rising = converged[::-1]  # the best last: its bootstrap is used again
        jobs: list[Callable[[], Any]] = [
            functools.partial(goodness_of_fit, fit, replicates=replicates, seed=seed)
            for fit in rising
        ]
        costs = [fit._peak.space.family.effort for fit in rising]
        if not posterior:
            jobs.append(functools.partial(profile_intervals, best, confidence=CONFIDENCE))
            costs.append(3 * costs[-1])
        with started(jobs, costs, together=(replicates or 0) <= _FEW_REPLICATES) as results:
            for fit, result in zip(rising, results, strict=False):
                with step(f"Testing the fit of {fit.model}"):
                    goodness[fit.model] = result()
            warnings += warnings_about_goodness(best, goodness.get(best.model))
            if not posterior:
                with step("Profiling the parameters"):
                    intervals = results[-1]()
                    warnings += warnings_about_intervals(intervals)
    if posterior:
        intervals = posterior.intervals(confidence=CONFIDENCE)
        # A saved posterior must carry the warnings about the tests and the model too.
        posterior = dataclasses.replace(
            posterior, warnings=tuple(dict.fromkeys([*warnings, *posterior.warnings]))
        )
        warnings += posterior.warnings

    if source := averaged or posterior:
        with step("Finding the design value"):
            design, curve = credible_design(source, best, cycles, survival, confidence)
            warnings += design.warnings
    elif detail == "fits":
        strength = strengths[best.model]
        warnings += extrapolation(tests, cycles, strength, 1 - survival, best.walker_exponent)
    else:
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
    if design and not averaged and len(converged) > 1:
        warnings += warnings_about_choice(best, design, seed)
    if detail == "curves" and design and not curve:
        with step("Finding the design curve and its band"):
            curve = likelihood_ratio_curve(best, design, replicates, seed)
            warnings += curve.band.warnings
    haigh = None
    if design and tests.stress_ratios is not None:
        with step("Finding the design values at other stress ratios"):
            haigh = haigh_diagram(
                source or best,
                cycles,
                survival=survival,
                confidence=confidence,
                replicates=replicates,
                seed=seed,
            )
    for part in (haigh, staircase, *evaluations.values()):
        warnings += part.warnings if part else ()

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
        average=averaged,
        staircase=staircase,
        standards=evaluations,
        haigh=haigh,
    )


def _fitted_strengths(fits: Sequence[Fit], probability: float, cycles: float) -> dict[str, float]:
    jobs = [functools.partial(quantile_curve, fit, probability, cycles) for fit in fits]
    with started(jobs, [fit._peak.space.family.effort for fit in fits]) as results:
        return {fit.model: result().item() for fit, result in zip(fits, results, strict=True)}


def _average_and_ranking(
    tests: Specimens,
    models: Sequence[str | SNField],
    criterion: Literal["aic", "bic"],
    seed: int,
    progress: Callable[[str], None],
) -> tuple[FieldAverage, Ranking]:
    """Tests that give no model a slope, as a staircase may, borrow that of the average."""
    progress("Averaging over models")
    require_seed(seed)
    require_enough_to_average(tests)  # so that a refusal does not wait for the fits
    with started([lambda: fit_average(tests, seed=seed)], together=True) as (averaged,):
        try:
            ranking = rank_models(tests, models, criterion=criterion, progress=progress)
            return averaged(), ranking
        except (InputError, CalculationError):
            average = averaged()
            if not (staircase_of(tests) or (tests.runouts > 1 and shows_trend(tests))):
                raise
    life = np.exp(np.log(tests.cycles[~tests.runout]).mean())
    high, low = np.log(average.field.strength_quantile(0.5, life * np.exp([-1.0, 1.0])))
    lines = ["basquin-lognormal", "basquin-weibull"]
    ranking = rank_models(tests, lines, fixed={"slope": 2 / (high - low)}, criterion=criterion)
    warning = Message(
        "thin-data",
        "The tests alone determine no model, so the fitted lines take their slope from the "
        "average. Use the design value, and only near the tested stresses and lives.",
    )
    fits = [dataclasses.replace(fit, warnings=(warning, *fit.warnings)) for fit in ranking.fits]
    others = [family_of(model).name for model in models if model not in lines]
    failed = dict.fromkeys(others, "the tests alone do not determine it.") | ranking.failed
    average = dataclasses.replace(average, warnings=(*average.warnings, warning))
    return average, Ranking(tuple(fits), failed)
