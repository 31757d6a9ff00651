"""A crack study as a terminal summary, as the document that --json prints, and as a table."""

import dataclasses
from typing import Any

from jaxfatigue.assessments.crack import ComponentForecast, CrackAssessment
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.messages import option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report import terminal
from jaxfatigue.report.crack import text
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.population import Population

_SHOWN_COMPONENTS = 20


def print_summary(result: CrackAssessment) -> None:
    console = terminal.console()
    first, count = result.components[0], len(result.components)
    console.print(text.title(result), style="bold")
    for note in result.notes:
        console.print(f"  {note}")
    if count > 1:
        console.print(f"\n{text.ranking(result)} Cycles count from each last inspection.")
        console.print(terminal.table(text.fleet_table(result, _SHOWN_COMPONENTS)))
        if count > _SHOWN_COMPONENTS:
            console.print(f"{option('out', 'FILE.csv')} and {option('json')} list all {count:,}.")
        console.print(f"\nThe most urgent is {first.name[:60]}.")
    console.print(f"  {text.sampling(first)}\n")
    console.print(terminal.table(text.life_table(result)))
    console.print(f"\n{text.headline(first)}", style="bold")
    for line in text.explanation(first, result):
        console.print(line)


def document(result: CrackAssessment) -> dict[str, Any]:
    curve = result.model.detection
    return {
        "confidence": result.confidence,
        "seed": result.seed,
        "horizon": result.horizon,
        "reading": result.notes,
        "population": _population(result.model.growth),
        "detection": curve
        and {key: float(getattr(curve, key)) for key in ("a50", "slope", "ceiling")}
        | {"a90_95": result.detection_fit and result.detection_fit.a90_95},
        "prior": {"life": result.prior_life._asdict()},
        "form": result.life_by_form and {"life": result.life_by_form._asdict()},
        "components": [_component(one) for one in result.components],
    }


def table(result: CrackAssessment) -> str:
    rows = [_row(rank, one) for rank, one in enumerate(result.components, 1)]
    return csv_text(list(rows[0]), (list(row.values()) for row in rows))


def _row(rank: int, one: ComponentForecast) -> dict[str, Any]:
    row = {"rank": rank, "component": one.name, "status": one.status}
    row["last_inspection"] = one.posterior.readings.age
    for name, life in (("life", one.life), ("remaining", one.remaining_life)):
        row |= {f"{name}_{key}": value for key, value in life._asdict().items()}
    row["inspect_within"] = one.next_inspection.lower
    for name, risk in (
        ("pf", one.failure),
        ("planned_pf", one.scheduled and one.scheduled.failure),
    ):
        if risk:
            row |= {name: risk.pf, f"{name}_lower": risk.pf_lower, f"{name}_upper": risk.pf_upper}
    checks = one.posterior.diagnostics
    row |= {"r_hat": checks.r_hat, "ess": checks.ess, "warnings": " ".join(one.warnings)}
    return {key: float(f"{v:.8g}") if isinstance(v, float) else v for key, v in row.items()}


def _component(one: ComponentForecast) -> dict[str, Any]:
    posterior, plan = one.posterior, one.scheduled
    return {
        "name": one.name,
        "status": one.status,
        "readings": len(posterior.readings),
        "last_inspection": posterior.readings.age,
        "measurement_error": posterior.measurement_error,
        "life": one.life._asdict(),
        "remaining_life": one.remaining_life._asdict(),
        "next_inspection": one.next_inspection._asdict(),
        "failure": one.failure and _estimate(one.failure),
        "over_time": _over_time(one.cycles, one.over_time),
        "schedule": plan
        and {
            "failure": _estimate(plan.failure),
            "repairs": plan.repairs,
            "over_time": _over_time(plan.cycles, plan.over_time),
        },
        "diagnostics": dataclasses.asdict(posterior.diagnostics)
        | {"converged": posterior.diagnostics.converged},
        "warnings": one.warnings,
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
