"""A reliability analysis as a terminal summary, and as the document that --json prints."""

from typing import Any

from scipy.special import ndtri

from jaxfatigue.assessments.reliability import Reliability
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.report import terminal
from jaxfatigue.report.reliability import text
from jaxfatigue.sn.uncertain import CONFIDENCE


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
        "checked": result.checked,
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
            "checks": [{"value": value} | _sampled(one) for value, one in sweep.checks.items()],
        },
    }


def _sampled(estimate: Reliability) -> dict[str, Any]:
    keys = ("pf", "pf_lower", "pf_upper", "beta", "is_bound", "method", "cov", "samples")
    found = estimate.uncertainty
    entry = found and {
        "confidence": CONFIDENCE,
        "draws": found.draws,
        "cov": found.cov,
        "is_bound": found.is_bound,
        "pf": found.pf._asdict(),
    }
    return {key: getattr(estimate, key) for key in keys} | {"uncertainty": entry}
