"""A reliability analysis as a terminal summary, and as the document that --json prints."""

from typing import Any

from scipy.special import ndtri

from jaxfatigue.reliability.estimate import Estimate
from jaxfatigue.reliability.search import FormStatus
from jaxfatigue.report import terminal
from jaxfatigue.report.reliability import text
from jaxfatigue.report.reliability.findings import Findings


def print_summary(result: Findings) -> None:
    console, analysis = terminal.console(), result.analysis
    formula = (
        result.limit_state if len(result.limit_state) < 200 else f"{result.limit_state[:200]}..."
    )
    console.print(f"Failure: {formula} < 0", style="bold")
    for step in analysis.steps:
        console.print(f"  {step}")
    for table in (text.method_table, text.design_point_table, text.sweep_table):
        if (content := table(result)) is not None:
            console.line()
            console.print(terminal.table(content))
    console.print(f"\n{text.headline(analysis)}", style="bold")
    console.print(text.interval(analysis))


def document(result: Findings) -> dict[str, Any]:
    analysis, form, sweep = result.analysis, result.analysis.form, result.sweep
    converged = form.status == FormStatus.CONVERGED
    return _sampled(analysis) | {
        "confidence": analysis.confidence,
        "seed": result.seed,
        "steps": analysis.steps,
        "form": {
            "converged": converged,
            "status": form.status.name.lower(),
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
        "sweep": sweep
        and {
            "parameter": sweep.parameter,
            "values": sweep.values,
            "beta": sweep.beta,
            "pf": sweep.pf,
            "checks": [{"value": value} | _sampled(one) for value, one in sweep.checks.items()],
        },
    }


def _sampled(estimate: Estimate) -> dict[str, Any]:
    keys = ("pf", "pf_lower", "pf_upper", "beta", "is_bound", "method", "cov", "samples")
    return {key: getattr(estimate, key) for key in keys}
