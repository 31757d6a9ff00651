"""Several series as a terminal summary, as the document that --json prints, and as a table."""

from typing import Any

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.assessments.series import OneSeries, SeriesAssessment
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.messages import codes
from jaxfatigue.report import terminal
from jaxfatigue.report.documents import whole_document
from jaxfatigue.report.fit import output as of_fit
from jaxfatigue.report.fit import standards
from jaxfatigue.report.fit import text as of_fit_text
from jaxfatigue.report.series import text
from jaxfatigue.report.staircase import output as of_staircase


def print_summary(result: SeriesAssessment) -> None:
    console = terminal.console()
    if not console.is_terminal:
        console.width = 250  # so that a file has one line for each series
    console.print(f"{result.tests.source}: {text.overview(result)}", style="bold")
    for note in text.shared_notes(result):
        console.print(f"  {note}")
    for name, one in result.series.items():
        plan = of_fit_text.plan_table(one) if isinstance(one, Assessment) else None
        if one.standards or plan:
            console.print(f"\nSeries {name}", style="bold underline")
        standards.print_section(console, one.standards)
        if isinstance(one, Assessment) and plan:
            console.print(terminal.table(plan))
            console.print(f"  {of_fit_text.plan_meaning(one)}")
    console.line()
    console.print(terminal.table(overview := text.series_table(result)))
    for meaning in text.meanings(result, overview):
        console.print(f"  {meaning}")
    if pooling := text.pooling_table(result):
        console.line()
        console.print(terminal.table(pooling))
    terminal.answer(text.verdict(result), [text.verdict_meaning(result)])


def document(result: SeriesAssessment) -> dict[str, Any]:
    pooling = result.pooling
    return {
        "source": result.tests.source,
        "by": result.tests.by,
        "reading": text.shared_notes(result),
        "series": [
            {"name": name} | whole_document("fit", _body(one), one.warnings)
            for name, one in result.series.items()
        ],
        "failed_series": [{"name": name, "reason": why} for name, why in result.failed.items()],
        "pooling": pooling and pooling._asdict() | {"may_pool": pooling.may_pool},
    }


def rows(result: SeriesAssessment) -> tuple[list[str], list[list[Any]]]:
    """The headings, and a row of plain values for each series, fitted or not."""
    entries: list[dict[str, Any]] = [
        {
            "series": name,
            "specimens": one.tests.total,
            "runouts": one.tests.runouts,
            "stress_measure": one.tests.stress_measure,
            "stress_unit": one.tests.stress_unit,
            **text.figures(one)._asdict(),
            "warning_codes": " ".join(dict.fromkeys(codes(one.warnings))),
            "warnings": " ".join(one.warnings),
        }
        for name, one in result.series.items()
    ]
    entries += [
        {"series": name, "warning_codes": "rows-left-out", "warnings": f"Not fitted. {why}"}
        for name, why in result.failed.items()
    ]
    headings = list(entries[0])
    return headings, [[entry.get(heading) for heading in headings] for entry in entries]


def table(result: SeriesAssessment) -> str:
    return csv_text(*rows(result))


def _body(one: OneSeries) -> dict[str, Any]:
    return of_fit.document(one) if isinstance(one, Assessment) else of_staircase.document(one)
