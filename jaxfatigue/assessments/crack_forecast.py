"""The forecast for one component: its life, its risk, and when and how to inspect it."""

import dataclasses
import datetime
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxfatigue.assessments.crack_terms import INTERVAL, TARGET_KEYS, Terms
from jaxfatigue.messages import Message, option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating.annual import PeriodRisk, first_over, period_risks
from jaxfatigue.updating.inference import update_again
from jaxfatigue.updating.periods import Periods
from jaxfatigue.updating.plan import ROUGH, InspectionPlan, PlanSearch, best_method, method_named
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings
from jaxfatigue.updating.risk import CrackRisk, NextInspection, crack_risk
from jaxfatigue.updating.schedule import Planner, ScheduledRisk
from jaxfatigue.updating.usage import Usage

_COV_ALONE, _COV_IN_FLEET = 0.025, 0.1
_TIMES = 25


class Quantiles(NamedTuple):
    lower: float
    median: float
    upper: float

    @classmethod
    def levels(cls, confidence: float) -> "Quantiles":
        return cls((1 - confidence) / 2, 0.5, (1 + confidence) / 2)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ComponentForecast:
    """`life` is in total cycles, as are those of periods and plans. The rest count from the last
    inspection.

    Attributes:
        next_inspection: By the target that is reached first. If that for a year, flight or hour
            holds to the end, its `lower` is the `horizon`, and its `estimate` is inf.
        basis: Which target that is: "interval", "year", "flight" or "hour".
        method: The method to inspect by; "" for an unnamed detection curve, None without one.
        horizon: The cycles to the end of the forecast, if it has one.
        failure: The probability within the `horizon`, if nothing is done.
        over_time: The same at each of the `cycles`.
        periods: The risk in each period if nothing is done, by "year", "flight" or "hour".
        plan: The fewest inspections that hold the target for a year, flight or hour.
        scheduled: The risk under the schedule, with its repairs.
        scheduled_periods: The risk in each period under the schedule, if it finds nothing.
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
    usage: Usage = dataclasses.field(default_factory=Usage)
    horizon: float | None = None
    basis: str = INTERVAL
    method: str | None = None
    periods: Mapping[str, tuple[PeriodRisk, ...]] = dataclasses.field(default_factory=dict)
    plan: InspectionPlan | None = None
    scheduled_periods: tuple[PeriodRisk, ...] = ()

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

    @property
    def has_known_crack(self) -> bool:
        """Whether a crack was found, and has not been repaired since."""
        readings = self.posterior.readings
        repaired = readings.repairs.max(initial=-np.inf)
        return any(one.found and one.cycles > repaired for one in readings.findings)

    @property
    def needs_inspection(self) -> bool:
        """Whether a target is reached before the end of the forecast."""
        return self.next_inspection.lower < (self.horizon or math.inf)

    @property
    def next_inspection_date(self) -> datetime.date | None:
        """None if there are no dates, or if no target is reached."""
        lower = self.next_inspection.lower
        reached = math.isfinite(lower) if self.basis == INTERVAL else self.needs_inspection
        if not (reached and self.usage.has_dates):
            return None
        return self.usage.date_at(self.posterior.readings.age + lower)

    @property
    def inspect_within(self) -> float:
        """The cycles to the next inspection, or to the plan's first if that is sooner."""
        planned = self.plan.inspections.min(initial=math.inf) if self.plan else math.inf
        return min(self.next_inspection.lower, float(planned) - self.posterior.readings.age)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Forecaster:
    """Makes the forecasts of one assessment."""

    terms: Terms
    fleet_size: int
    confidence: float
    seed: int
    plan: bool = False
    plan_method: str | None = None
    planner: Planner | None = None

    def risk(self, posterior: CrackPosterior, usage: Usage) -> CrackRisk:
        periods = self.terms.periods_of(usage, posterior.readings.age)
        return self._risk(posterior, next((one.edges for one in periods.values()), None))

    def __call__(self, name: str, posterior: CrackPosterior, usage: Usage) -> ComponentForecast:
        age, risk = posterior.readings.age, self.risk(posterior, usage)
        horizon, periods = self.terms.horizon_of(usage, age), self.terms.periods_of(usage, age)
        risks = {unit: period_risks(risk, one) for unit, one in periods.items()}
        basis, due = self._next_inspection(risk, periods, risks, horizon)
        cycles, times = risk.cycles_at_even_beta(_TIMES), self.terms.scheduled_times(usage, age)
        forecast = ComponentForecast(
            name=name,
            posterior=posterior,
            life=Quantiles(*map(float, posterior.life_quantile(Quantiles.levels(self.confidence)))),
            next_inspection=due,
            failure=risk.failure_probability(horizon) if horizon else None,
            cycles=cycles,
            over_time=tuple(map(risk.failure_probability, cycles)),
            scheduled=self.planner(risk, times, horizon) if self.planner and horizon else None,
            warnings=(*posterior.own_warnings, *risk.warnings),
            usage=usage,
            horizon=horizon,
            basis=basis,
            method=self._method(risk, due.lower),
            periods=risks,
        )
        plannable = forecast.status in ("ok", "not-converged") and not forecast.has_known_crack
        if periods and plannable and forecast.method is not None:
            forecast = self._with_plans(forecast, risk, next(iter(periods.values())), times)
        return dataclasses.replace(
            forecast, warnings=(*forecast.warnings, *_warnings_about_times(forecast, self.terms))
        )

    def _risk(self, posterior: CrackPosterior, edges: np.ndarray | None) -> CrackRisk:
        return crack_risk(
            posterior,
            target_cov=_COV_ALONE if self.fleet_size == 1 else _COV_IN_FLEET,
            confidence=self.confidence,
            seed=self.seed,
            edges=() if edges is None else edges - posterior.readings.age,
        )

    def _next_inspection(
        self,
        risk: CrackRisk,
        periods: Mapping[str, Periods],
        risks: Mapping[str, tuple[PeriodRisk, ...]],
        horizon: float | None,
    ) -> tuple[str, NextInspection]:
        targets, unit, found = self.terms.targets, self.terms.target_unit, {}
        if unit and horizon:
            over = first_over(risk, periods[unit], risks[unit], targets[unit])
            # Nothing is known beyond the end, so that is the most to plan with.
            found[unit] = over._replace(lower=min(over.lower, horizon))
        if INTERVAL in targets:
            found[INTERVAL] = risk.next_inspection(targets[INTERVAL])
        basis = min(found, key=lambda key: found[key].lower)
        estimate, upper = (
            min(getattr(one, k) for one in found.values()) for k in ("estimate", "upper")
        )
        return basis, found[basis]._replace(estimate=estimate, upper=upper)

    def _method(self, risk: CrackRisk, cycles: float) -> str | None:
        if self.plan_method is not None:
            return method_named(risk.posterior.model, self.plan_method, option("plan_method"))
        return best_method(risk, cycles) if risk.posterior.model.detections else None

    def _with_plans(
        self, forecast: ComponentForecast, risk: CrackRisk, periods: Periods, times: np.ndarray
    ) -> ComponentForecast:
        def resample(readings: Readings, edges: np.ndarray) -> CrackRisk:
            return self._risk(update_again(risk.posterior, readings, seed=self.seed), edges)

        targets, plan, followed = self.terms.targets, None, None
        target, most = targets.get(periods.unit), targets.get(INTERVAL, 1.0)
        if self.plan and target:
            plan = PlanSearch(risk, periods, forecast.method or "", resample, target, most).fewest()
        if self.planner:
            method = self.planner.method_for(risk.posterior.model)
            search = PlanSearch(risk, periods, method, resample, target)
            followed = search.following(periods.edges[0] + times)
        doubts = dict.fromkeys(text for one in (plan, followed) if one for text in one.warnings)
        return dataclasses.replace(
            forecast,
            plan=plan,
            scheduled_periods=followed.periods if followed else (),
            warnings=(*forecast.warnings, *doubts),
        )


def _warnings_about_times(forecast: ComponentForecast, terms: Terms) -> list[Message]:
    warnings, plan, unit = [], forecast.plan, terms.target_unit
    if forecast.scheduled and not forecast.scheduled.inspections.size:
        counted = f"{terms.time_unit or 'cycle'}s" if terms.until else "cycles"
        text = (
            "No inspection of the schedule lies between the last one and the end. Its numbers "
            f"are {counted}."
        )
        warnings.append(Message("implausible", text))
    if not unit or forecast.status in ("failed", "contradicts-prior"):
        return warnings
    key, target = option(TARGET_KEYS[unit]), terms.targets[unit]
    over = next((one for one in forecast.periods[unit] if one.rate.pf_upper > target), None)
    if over and over.within.is_bound:
        text = (
            f"The sample is too thin to show that the risk is under {key} in "
            f"{_named(over, forecast.usage, unit)}, so the next inspection may be earlier than "
            "needed."
        )
        warnings.append(Message("bound-only", text))
    if plan and not plan.holds:
        last = plan.periods[-1]
        often = "monthly inspections" if unit == "year" else "twelve inspections in a period"
        by = f" by {plan.method}" if plan.method else ""
        missed = key if last.rate.pf_upper > target else option("target")
        subject = f"Even {often}{by}"
        outcome = (
            f"hold {missed} in {_named(last, forecast.usage, unit)}, so the plan ends there. Take "
            "a more sensitive method, lower the stress, or renew the part."
        )
        if last.within.cov > ROUGH and last.rate.pf_lower <= target < last.rate.pf_upper:
            text = f"{subject} cannot be shown, from so thin a sample, to {outcome}"
            warnings.append(Message("rough-estimate", text))
        else:
            warnings.append(Message("target-missed", f"{subject} cannot {outcome}"))
    elif (
        plan
        and unit == "year"
        and (np.diff(plan.inspections) < 0.3 * forecast.usage.cycles_per(unit)).any()
    ):
        text = (
            "The plan has inspections only months apart, and takes each as a fresh chance to find "
            "the crack. If what hides a crack once hides it again, the risk is higher than stated."
        )
        warnings.append(Message("approximation", text))
    return warnings


def _named(period: PeriodRisk, usage: Usage, unit: str) -> str:
    if unit != "year":
        start, end = (cycles / usage.cycles_per(unit) for cycles in (period.start, period.end))
        return f"{unit}s {start:,.0f} to {end:,.0f}"
    dated = f" (from {usage.date_at(period.start)})" if usage.has_dates else ""
    return f"year {period.number} of service{dated}"
