"""A table with no cycles as a terminal summary, and as the document that --json prints."""

from typing import Any

from jaxfatigue.assessments.staircase import StaircaseAssessment
from jaxfatigue.report import terminal
from jaxfatigue.report.fit import standards
from jaxfatigue.report.loading import with_unit
from jaxfatigue.report.staircase import section, text


def print_summary(result: StaircaseAssessment) -> None:
    console, tests, staircase = terminal.console(), result.tests, result.staircase
    console.print(": ".join(filter(None, [tests.source, text.series(result)])), style="bold")
    for note in tests.notes:
        console.print(f"  {note}")
    console.print(f"\n{section.heading(staircase)}", style="bold")
    console.print(terminal.table(section.method_table(staircase)))
    for remark in section.remarks(staircase):
        console.print(f"  {remark}")
    standards.print_section(console, result.standards)
    value = with_unit(staircase.design, tests)
    terminal.answer(f"Design value: {value}", [section.meaning(staircase)])


def document(result: StaircaseAssessment) -> dict[str, Any]:
    """It has the keys of a fit, so that one script can read both."""
    tests, staircase = result.tests, result.staircase
    return {
        "source": tests.source,
        "reading": tests.notes,
        "specimens": tests.total,
        "runouts": tests.runouts,
        "stress_measure": tests.stress_measure,
        "stress_unit": tests.stress_unit,
        "fits": [],
        "failed": [],
        "design": {
            "model": None,
            "method": "staircase",
            "stress": staircase.design,
            "estimate": staircase.estimate,
            "cycles": staircase.cycles,
            "survival": staircase.survival,
            "confidence": staircase.confidence,
            "warnings": staircase.warnings,
        },
        "posterior": None,
        "plan": None,
        "staircase": section.entry(staircase),
        "standards": standards.entry(result.standards),
    }
