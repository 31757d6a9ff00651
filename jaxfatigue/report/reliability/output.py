"""A reliability analysis as a terminal summary, and as the document that --json prints."""

import math
from typing import Any

from scipy.special import ndtri

from jaxfatigue.assessments.reliability import Reliability, ReliabilitySweep
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.report import terminal
from jaxfatigue.report.reliability import text
from jaxfatigue.sn.uncertain import CONFIDENCE

_KEYS = ("pf", "pf_lower", "pf_upper", "beta", "is_bound", "checked", "method", "cov", "samples")


def print_summary(result: Reliability) -> None:
    design = result.design
    formula = result.formula or "the limit state"
    formula = f"{formula[:200]}..." if len(formula) > 200 else formula
    tables = (text.method_table, text.design_point_table, text.sweep_table, text.spread_table)
    terminal.summary(
        f"Failure: {formula} < 0",
        [*result.notes, *result.steps],
        [table(result) for table in tables],
        text.headline(result),
        [text.interval(result), *text.few_tests(result)],
    )
    if design:
        terminal.answer(text.design_headline(design), [text.design_meaning(design)])


def document(result: Reliability) -> dict[str, Any]:
    form, sweep = result.form, result.sweep
    converged = form.status == FormStatus.CONVERGED
    return _sampled(result) | {
        "confidence": result.confidence,
        "seed": result.seed,
        "reading": result.notes,
        "steps": result.steps,
        "form": {
            "converged": converged,
            "status": form.status.name.lower().replace("_", "-"),
            "beta": form.beta,
            "pf": form.pf,
            "design_point": form.design_point,
            "importance": form.importance,
            "gradient": result.gradient,
            "design_points": [
                {"beta": point.beta, "values": point.values, "importance": point.importance}
                for point in form.design_points
            ],
        },
        "sorm": {"beta": -ndtri(result.sorm_pf), "pf": result.sorm_pf},
        "design": (design := result.design)
        and {
            "parameter": design.parameter,
            "target_beta": design.target,
            "value": design.value,
            "value_by_form": design.value_by_form,
            "check": _sampled(design.check),
        },
        "sweep": sweep
        and {
            "parameter": sweep.parameter,
            "values": sweep.values,
            "beta": sweep.beta,
            "pf": sweep.pf,
            "checks": _checks(sweep),
        },
    }


def _checks(sweep: ReliabilitySweep) -> list[dict[str, Any]]:
    """One for each value that has a result: its full analysis, or else its part in the batch."""
    columns = {key: getattr(sweep.sampled, key).tolist() for key in _KEYS}
    entries = []
    for i, value in enumerate(sweep.values.tolist()):
        if value in sweep.checks:
            entries.append({"value": value} | _sampled(sweep.checks[value]))
        elif not math.isnan(columns["pf"][i]):
            own = {key: column[i] for key, column in columns.items()}
            entries.append({"value": value} | own | {"uncertainty": None})
    return entries


def _sampled(estimate: Reliability) -> dict[str, Any]:
    found = estimate.uncertainty
    entry = found and {
        "confidence": CONFIDENCE,
        "draws": found.draws,
        "cov": found.cov,
        "is_bound": found.is_bound,
        "pf": found.pf._asdict(),
    }
    return {key: getattr(estimate, key) for key in _KEYS} | {"uncertainty": entry}
