"""The whole job for a crack or a fleet: update, forecast, decide and rank."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxfatigue.batching import in_order
from jaxfatigue.errors import InputError, require_fraction, require_positive
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating import doubts
from jaxfatigue.updating.inference import update, update_fleet
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings, require_component_count
from jaxfatigue.updating.risk import NextInspection, crack_risk, require_target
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
class CrackAssessment:
    """`components` has the most urgent first. `warnings` includes those of the first few."""

    model: CrackModel
    prior: CrackPosterior
    components: tuple[ComponentForecast, ...]
    horizon: float | None
    schedule: Schedule | None
    confidence: float
    seed: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def levels(self) -> Quantiles:
        """The probabilities at which lives are given."""
        return Quantiles.levels(self.confidence)


def assess_cracks(
    model: CrackModel,
    inspections: Mapping[str, Readings] | Readings | None = None,
    *,
    target: float = 1e-3,
    horizon: float | None = None,
    schedule: Schedule | None = None,
    confidence: float = 0.95,
    draws: int = 1000,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> CrackAssessment:
    """Components that have failed, or whose forecast cannot be trusted, come first. The rest are
    ranked by their risk within the `horizon`, or without one, by how soon it reaches `target`.

    Args:
        target: the probability of failing before the next inspection that is accepted.
        horizon: cycles from each component's last inspection. A `schedule` needs it.
        confidence: of the intervals of lives, and of the error bars of probabilities.
        draws: from each of four chains.
    """
    require_target(target)
    require_fraction("confidence", confidence)
    require_positive("horizon", horizon)
    if schedule and not horizon:
        raise InputError("A schedule needs a horizon: the cycles that it is to cover.")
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
    names, cov = list(posteriors), _COV_ALONE if len(posteriors) == 1 else _COV_IN_FLEET

    def forecast(index: int) -> ComponentForecast:
        posterior = posteriors[names[index]]
        risk = crack_risk(posterior, target_cov=cov, confidence=confidence, seed=seed)
        cycles = risk.telling_cycles(_TIMES)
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
    shared = [*getattr(inspections, "warnings", ()), *doubts.about_model(model, sized=sized)]
    return CrackAssessment(
        model=model,
        prior=prior,
        components=tuple(components),
        horizon=horizon,
        schedule=schedule,
        confidence=confidence,
        seed=seed,
        notes=tuple(getattr(inspections, "notes", ())),
        warnings=(*_own_warnings(components), *shared),
    )


def _urgency(component: ComponentForecast) -> tuple[float, ...]:
    failure, status = component.failure, component.status
    pf = 0.0 if failure is None or failure.is_bound else failure.pf
    soonest = component.next_inspection.estimate
    return status != "failed", status == "ok", -pf, soonest, component.remaining_life.median


def _own_warnings(components: list[ComponentForecast]) -> list[str]:
    if len(components) == 1:
        return list(components[0].warnings)
    warned = [one for one in components if one.warnings]
    lines = [f"{one.name[:60]}: {' '.join(one.warnings)}" for one in warned[:_NAMED_WARNINGS]]
    if (more := len(warned) - len(lines)) > 0:
        lines.append(f"{more:,} more components have warnings, which the JSON and the CSV list.")
    return lines
