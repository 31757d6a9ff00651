"""Several series as a terminal summary, as the document that --json prints, and as a table."""

from typing import Any

from jaxfatigue.assessments.series import SeriesAssessment
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.messages import codes
from jaxfatigue.report import terminal
from jaxfatigue.report.documents import whole_document
from jaxfatigue.report.fit import output as of_fit
from jaxfatigue.report.series import text


def print_summary(result: SeriesAssessment) -> None:
    console = terminal.console()
    console.print(f"{result.tests.source}: {text.overview(result)}", style="bold")
    for note in text.shared_notes(result):
        console.print(f"  {note}")
    console.line()
    console.print(terminal.table(text.series_table(result)))
    for meaning in filter(None, [text.table_meaning(result), text.line_meaning(result)]):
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
            {"name": name} | whole_document("fit", of_fit.document(one), one.warnings)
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
            "design_stress": one.design.stress if one.design else None,
            "fitted_stress": text.fitted_strength(one),
            "stress_measure": one.tests.stress_measure,
            "stress_unit": one.tests.stress_unit,
            "stress_ratio": one.tests.stress_ratio,
            "cycles": one.cycles,
            "survival": one.survival,
            "confidence": one.design.confidence if one.design else None,
            "best_model": one.best.model,
            "basquin_slope": text.line(one)[0],
            "basquin_log10_scatter": text.line(one)[1],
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
