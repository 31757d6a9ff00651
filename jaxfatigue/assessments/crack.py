"""The whole job for a crack or a fleet: update, forecast, decide and rank."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.batching import in_order
from jaxfatigue.errors import (
    CalculationError,
    InputError,
    listed,
    require_fraction,
    require_positive,
)
from jaxfatigue.messages import Message, first_and_counted, option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating import checks
from jaxfatigue.updating.detection_fit import DetectionFit
from jaxfatigue.updating.first_order import FormUpdate
from jaxfatigue.updating.inference import update, update_fleet
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings, require_component_count
from jaxfatigue.updating.risk import CrackRisk, NextInspection, crack_risk, require_target
from jaxfatigue.updating.schedule import Planner, Schedule, ScheduledRisk

_COV_ALONE, _COV_IN_FLEET = 0.025, 0.1
_TIMES = 25
_NAMED_WARNINGS = 10


class Quantiles(NamedTuple):
    lower: float
    median: float
    upper: float

    @classmethod
    def levels(cls, confidence: float) -> "Quantiles":
        return cls((1 - confidence) / 2, 0.5, (1 + confidence) / 2)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ComponentForecast:
    """`life` is in total cycles. All other cycles count from the last inspection.

    Attributes:
        failure: the probability within the horizon, if one was given and nothing is done.
        over_time: the same at each of the `cycles`.
    """

    name: str
    posterior: CrackPosterior
    life: Quantiles
    next_inspection: NextInspection
    failure: Estimate | None
    cycles: np.ndarray
    over_time: tuple[Estimate, ...]
    scheduled: ScheduledRisk | None
    warnings: tuple[str, ...]

    @property
    def remaining_life(self) -> Quantiles:
        return Quantiles(*(max(life - self.posterior.readings.age, 0.0) for life in self.life))

    @property
    def status(self) -> str:
        """One of "failed", "contradicts-prior", "not-converged" and "ok"."""
        if np.isfinite(self.posterior.failed_by):
            return "failed"
        if self.posterior.contradicts_prior:
            return "contradicts-prior"
        return "ok" if self.posterior.diagnostics.converged else "not-converged"


@dataclasses.dataclass(frozen=True, kw_only=True)
class CrackAssessment(AssessmentResult):
    """The forecasts for a crack, or for each component of a fleet.

    Attributes:
        prior: The forecast before any inspection.
        components: The forecast for each component, the most urgent first.
        life_by_form: With `compare_form`, the life of the most urgent component by FORM.
        detection_fit: The fit of the detection curve, if the model was given one.
        notes: How the inputs were read.
        warnings: Those about the model, and those of the ten most urgent components that have any.
    """

    model: CrackModel
    prior: CrackPosterior
    components: tuple[ComponentForecast, ...]
    horizon: float | None
    schedule: Schedule | None
    confidence: float
    seed: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    life_by_form: Quantiles | None = None

    @property
    def detection_fit(self) -> DetectionFit | None:
        return self.model.detection_fit

    @property
    def levels(self) -> Quantiles:
        """The probabilities at which lives are given."""
        return Quantiles.levels(self.confidence)

    @functools.cached_property
    def prior_life(self) -> Quantiles:
        """The total cycles to the critical size, before any inspection."""
        return Quantiles(*map(float, self.prior.life_quantile(self.levels)))

    def failure_probability(
        self, cycles: ArrayLike | None = None, *, component: str | None = None
    ) -> float | np.ndarray:
        """The probability that a component fails if nothing is done.

        Where sampling cannot resolve so small a probability, this is an upper bound.

        Args:
            cycles: The cycles after the component's last inspection. By default, the `horizon`.
            component: The name of the component. By default, the most urgent.
        """
        asked = asked_or_own("cycles", cycles, self.horizon, "horizon")
        # A fleet's samples would not fit in memory, so they are drawn again from the same seed.
        posterior = forecast_of(self, component).posterior
        risk = _risk(posterior, len(self.components), self.confidence, self.seed)
        pf = [risk.failure_probability(one).pf for one in asked.ravel()]
        return float_or_array(np.reshape(pf, asked.shape))


def assess_cracks(
    model: CrackModel,
    inspections: Mapping[str, Readings] | Readings | None = None,
    *,
    target: float = 1e-3,
    horizon: float | None = None,
    schedule: Schedule | None = None,
    confidence: float = 0.95,
    compare_form: bool = False,
    draws: int = 1000,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> CrackAssessment:
    """Update a crack or a fleet on its inspections, forecast it, and find when to inspect next.

    Components that have failed, or whose forecast cannot be trusted, come first. The rest are
    ranked by their risk within the `horizon`, or without one, by how soon it reaches `target`.

    Args:
        model: The growth, geometry, load and sizes that hold before any inspection.
        inspections: The `Readings` of one crack, or those of each component by name.
        target: The accepted probability of failing before the next inspection.
        horizon: The cycles after each component's last inspection for which the risk is wanted.
        schedule: Planned inspections and repairs within the `horizon`.
        confidence: The two-sided level of the intervals on lives and probabilities.
        compare_form: Whether to update the most urgent component by FORM too.
        draws: The draws from each of four chains.
        seed: Seed of the sampling.
        progress: Called with the name of each step.

    Returns:
        A `CrackAssessment`. Its `components` have the forecasts. Read its `warnings`.

    Raises:
        InputError: If the readings do not suit the model, or a schedule has no horizon.
    """
    require_target(target)
    require_fraction("confidence", confidence)
    require_positive("horizon", horizon)
    if schedule and not horizon:
        raise InputError(f"A schedule needs the cycles that it is to cover: {option('horizon')}.")
    if not isinstance(inspections, Mapping):
        inspections = {"crack": Readings() if inspections is None else inspections}
    require_component_count(len(inspections))
    for readings in inspections.values():
        model.require_usable(readings)

    progress("Sampling the prior")
    planner = Planner(model, schedule, horizon, seed) if schedule and horizon else None
    prior = update(model, draws=draws, seed=seed)
    levels = Quantiles.levels(confidence)
    if len(inspections) == 1:
        progress("Updating")
        posteriors = {n: update(model, r, draws=draws, seed=seed) for n, r in inspections.items()}
    else:
        posteriors = update_fleet(model, inspections, draws=draws, seed=seed, progress=progress)
    names = list(posteriors)

    def forecast(index: int) -> ComponentForecast:
        posterior = posteriors[names[index]]
        risk = _risk(posterior, len(names), confidence, seed)
        cycles = risk.cycles_at_even_beta(_TIMES)
        return ComponentForecast(
            name=names[index],
            posterior=posterior,
            life=Quantiles(*map(float, posterior.life_quantile(levels))),
            next_inspection=risk.next_inspection(target),
            failure=risk.failure_probability(horizon) if horizon else None,
            cycles=cycles,
            over_time=tuple(map(risk.failure_probability, cycles)),
            scheduled=planner(risk) if planner else None,
            warnings=(*posterior.own_warnings, *risk.warnings),
        )

    components: list[ComponentForecast] = []
    progress("Finding the risk")
    for component in in_order(forecast, len(names)):
        components.append(component)
        if len(components) % 50 == 0:
            progress(f"Finding the risk: {len(components):,} of {len(names):,} components done")
    components.sort(key=_urgency)

    sized = any(one.sizes.size for one in inspections.values())
    shared = [
        *getattr(inspections, "warnings", ()),
        *checks.warnings_about_model(model, sized=sized),
    ]
    by_form = None
    if compare_form:
        progress("Updating by FORM")
        try:
            by_form = _life_by_form(model, components[0], levels)
        except (InputError, CalculationError) as error:
            shared.append(Message("not-converged", f"There is no comparison with FORM. {error}"))
    return CrackAssessment(
        model=model,
        prior=prior,
        components=tuple(components),
        horizon=horizon,
        schedule=schedule,
        confidence=confidence,
        seed=seed,
        notes=tuple(getattr(inspections, "notes", ())),
        warnings=(*_warnings_about_components(components), *shared),
        life_by_form=by_form,
    )


def forecast_of(result: CrackAssessment, component: str | None) -> ComponentForecast:
    """The forecast with that name. By default, the most urgent."""
    for forecast in result.components:
        if component in (None, forecast.name):
            return forecast
    names = [forecast.name for forecast in result.components]
    raise InputError(f"There is no component '{component}'. There are: {listed(names)}.")


def _risk(posterior: CrackPosterior, fleet_size: int, confidence: float, seed: int) -> CrackRisk:
    cov = _COV_ALONE if fleet_size == 1 else _COV_IN_FLEET
    return crack_risk(posterior, target_cov=cov, confidence=confidence, seed=seed)


def _life_by_form(model: CrackModel, component: ComponentForecast, levels: Quantiles) -> Quantiles:
    if component.status == "failed":
        raise InputError("The component has failed.")
    form = FormUpdate(model, component.posterior.readings)
    return Quantiles(*map(form.life_quantile, levels))


def _urgency(component: ComponentForecast) -> tuple[float, ...]:
    failure, status = component.failure, component.status
    pf = 0.0 if failure is None or failure.is_bound else failure.pf
    soonest = component.next_inspection.estimate
    return status != "failed", status == "ok", -pf, soonest, component.remaining_life.median


def _warnings_about_components(components: list[ComponentForecast]) -> list[str]:
    if len(components) == 1:
        return list(components[0].warnings)
    each = [(one.name[:60], one.warnings) for one in components]
    lines, counts = first_and_counted(each, _NAMED_WARNINGS)
    for code, count in counts.items():
        have = "more component has" if count == 1 else "more components have"
        text = f"{count:,} {have} a warning ({code}), which the JSON and the CSV list."
        lines.append(Message(code, text))
    return lines
