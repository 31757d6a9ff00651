"""A crack study as a terminal summary, as the document that --json prints, and as a table."""

import dataclasses
import datetime
import math
from collections.abc import Sequence
from typing import Any

from jaxfatigue.assessments.crack import CrackAssessment
from jaxfatigue.assessments.crack_forecast import ComponentForecast
from jaxfatigue.assessments.crack_terms import TARGET_KEYS
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.messages import option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report import terminal
from jaxfatigue.report.crack import text
from jaxfatigue.report.crack.clock import Clock
from jaxfatigue.updating.annual import PeriodRisk
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.population import Population

_SHOWN_COMPONENTS = 20
_RATES = {"year": "annual", "flight": "flight", "hour": "hourly"}


def print_summary(result: CrackAssessment) -> None:
    console = terminal.console()
    first, count = result.components[0], len(result.components)
    console.print(text.title(result), style="bold")
    for note in result.notes:
        console.print(f"  {note}")
    if count > 1:
        console.print(f"\n{text.ranking(result)}")
        console.print(terminal.table(text.fleet_table(result, _SHOWN_COMPONENTS)))
        if count > _SHOWN_COMPONENTS:
            console.print(f"{option('out', 'FILE.csv')} and {option('json')} list all {count:,}.")
        if any(one.plan for one in result.components):
            _print_calendar(result)
        for line in text.about_the_fleet(result):
            console.print(line)
        console.print(f"\nThe most urgent is {first.name[:60]}.")
    console.print(f"  {text.sampling(first)}\n")
    console.print(terminal.table(text.life_table(result)))
    if periods := text.period_table(first, result):
        console.print(f"\n{text.period_note(first)}")
        console.print(terminal.table(periods))
    terminal.answer(text.headline(first, result), text.explanation(first, result))


def _print_calendar(result: CrackAssessment) -> None:
    if calendar := text.calendar_table(result, _SHOWN_COMPONENTS):
        console, cut = terminal.console(), len(calendar.rows) == _SHOWN_COMPONENTS
        console.print(
            f"\nThe {'first ' if cut else ''}inspections of all plans, if nothing is found:"
        )
        console.print(terminal.table(calendar))


def document(result: CrackAssessment) -> dict[str, Any]:
    methods, until = _methods(result.model), result.until
    return {
        "confidence": result.confidence,
        "seed": result.seed,
        "horizon": result.horizon,
        "until": until.isoformat() if isinstance(until, datetime.date) else until,
        "time_unit": result.time_unit,
        **{key: result.targets.get(basis) for basis, key in TARGET_KEYS.items()},
        "shared": result.shared,
        "reading": result.notes,
        "population": _population(result.model.growth),
        "detection": methods[0] if len(methods) == 1 else None,
        "methods": methods,
        "prior": {"life": result.prior_life._asdict()},
        "form": result.life_by_form and {"life": result.life_by_form._asdict()},
        "components": [_component(one, result) for one in result.components],
    }


def table(result: CrackAssessment) -> str:
    rows = [_row(rank, one, result) for rank, one in enumerate(result.components, 1)]
    headings = list({key: None for row in rows for key in row})
    return csv_text(headings, ([row.get(key) for key in headings] for row in rows))


def plan_rows(result: CrackAssessment) -> list[dict[str, Any]]:
    """For each component, the dates of its inspections."""
    return [
        {"component": one.name, "status": one.status}
        | _timed_columns(one, Clock(one.usage, result.time_unit))
        for one in result.components
    ]


def _row(rank: int, one: ComponentForecast, result: CrackAssessment) -> dict[str, Any]:
    row: dict[str, Any] = {"rank": rank, "component": one.name, "status": one.status}
    row["last_inspection"] = one.posterior.readings.age
    for name, life in (("life", one.life), ("remaining", one.remaining_life)):
        row |= {f"{name}_{key}": value for key, value in life._asdict().items()}
    row["inspect_within"] = one.inspect_within
    for name, risk in (
        ("pf", one.failure),
        ("planned_pf", one.scheduled and one.scheduled.failure),
    ):
        if risk:
            row |= {name: risk.pf, f"{name}_lower": risk.pf_lower, f"{name}_upper": risk.pf_upper}
    if result.time_unit:
        row |= _timed_columns(one, Clock(one.usage, result.time_unit))
    checks = one.posterior.diagnostics
    row |= {"r_hat": checks.r_hat, "ess": checks.ess, "warnings": " ".join(one.warnings)}
    return {key: float(f"{v:.8g}") if isinstance(v, float) else v for key, v in row.items()}


def _timed_columns(one: ComponentForecast, clock: Clock) -> dict[str, Any]:
    age, plan = one.posterior.readings.age, one.plan
    due = age + one.inspect_within if one.needs_inspection else math.nan
    inspected = max(one.posterior.readings.all_cycles, default=math.nan)
    row = {
        f"last_inspection_{clock.units}": clock.count(inspected),
        f"inspect_by_{clock.units}": clock.count(due),
    }
    if one.usage.has_dates:
        row |= {"last_inspection_date": clock.date(inspected), "inspect_by_date": clock.date(due)}
    return row | {
        "method": one.method,
        "known_crack": one.has_known_crack,
        "plan_holds": plan and plan.holds,
        "plan": plan and "; ".join(map(clock.cell, plan.inspections)),
    }


def _methods(model: CrackModel) -> list[dict[str, Any]]:
    return [
        {"method": name, "on": curve.on, "link": curve.link}
        | {key: float(getattr(curve, key)) for key in ("a50", "slope", "ceiling")}
        | {"a90_95": (fit := model.detection_fits.get(name)) and fit.a90_95}
        for name, curve in model.detections.items()
    ]


def _component(one: ComponentForecast, result: CrackAssessment) -> dict[str, Any]:
    posterior, scheduled, plan = one.posterior, one.scheduled, one.plan
    clock, age, date = (
        Clock(one.usage, result.time_unit),
        posterior.readings.age,
        one.next_inspection_date,
    )
    deciding = next(iter(one.periods), "")

    def by_period(unit: str, rows: Sequence[PeriodRisk]) -> dict[str, Any]:
        own, target = Clock(one.usage, unit), result.targets.get(unit)
        return {f"by_{unit}": [_period(row, own, target) for row in rows]} if rows else {}

    return {
        "name": one.name,
        "status": one.status,
        "readings": len(posterior.readings),
        "last_inspection": age,
        "last_inspection_date": clock.date(age),
        "known_crack": one.has_known_crack,
        "horizon": one.horizon,
        "measurement_error": posterior.measurement_error,
        "life": one.life._asdict(),
        "remaining_life": one.remaining_life._asdict(),
        "next_inspection": one.next_inspection._asdict()
        | {
            "basis": one.basis,
            "needed": one.needs_inspection,
            "time": clock.count(age + one.next_inspection.lower),
            "date": date and date.isoformat(),
            "method": one.method,
        },
        "failure": one.failure and _estimate(one.failure),
        "over_time": _over_time(one.cycles, one.over_time),
        **{k: v for unit, rows in one.periods.items() for k, v in by_period(unit, rows).items()},
        "plan": plan
        and {
            "method": plan.method,
            "holds": plan.holds,
            "inspections": [
                {"date": clock.date(n), "time": clock.count(n), "cycles": n, "find_probability": p}
                for n, p in zip(plan.inspections, plan.find_probabilities, strict=True)
            ],
            **by_period(deciding, plan.periods),
        },
        "schedule": scheduled
        and {
            "failure": _estimate(scheduled.failure),
            "repairs": scheduled.repairs,
            "over_time": _over_time(scheduled.cycles, scheduled.over_time),
            **by_period(deciding, one.scheduled_periods),
        },
        "diagnostics": dataclasses.asdict(posterior.diagnostics)
        | {"converged": posterior.diagnostics.converged},
        "warnings": one.warnings,
    }


def _period(row: PeriodRisk, clock: Clock, target: float | None) -> dict[str, Any]:
    """A year has the risk within it, even if it is a part. Other periods have that of one unit."""
    yearly = clock.unit == "year"
    own = _estimate(row.within if yearly else row.rate)
    return {
        **({"year": row.number, "share": row.length} if yearly else {}),
        "from": clock.date(row.start),
        "to": clock.date(row.end),
        "start": clock.count(row.start),
        "end": clock.count(row.end),
        **_estimate(row.failure),
        **{f"{_RATES[clock.unit or '']}_{key}": value for key, value in own.items()},
        "over_target": target and row.rate.pf_upper > target,
    }


def _estimate(estimate: Estimate) -> dict[str, Any]:
    return {key: getattr(estimate, key) for key in ("pf", "pf_lower", "pf_upper", "is_bound")}


def _over_time(cycles: Any, estimates: tuple[Estimate, ...]) -> list[dict[str, Any]]:
    return [{"cycles": n} | _estimate(one) for n, one in zip(cycles, estimates, strict=True)]


def _population(growth: Any) -> dict[str, Any] | None:
    if not isinstance(growth, Population | ParisFit):
        return None
    shared = {"specimens": growth.specimens, "intensity_range": growth.intensity_range}
    if isinstance(growth, Population):
        spreads = {key: getattr(growth, key) for key in ("rate_std", "m_std", "measurement_error")}
        return {"model": "process", **shared, **spreads, "noise": growth.noise._asdict()}
    prior = growth.prior
    normals = {
        k: dict(zip(("mean", "std"), getattr(prior, k), strict=True)) for k in ("log_c", "m")
    }
    return {"model": "paris", **shared, **normals, "correlation": prior.correlation}
