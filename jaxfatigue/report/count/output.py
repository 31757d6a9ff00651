"""A count as a terminal summary, and as the document that --json prints."""

import dataclasses
from typing import Any

from jaxfatigue.monitoring.counting import RecordCount
from jaxfatigue.report import terminal
from jaxfatigue.report.formats import TextTable, number


def print_summary(result: RecordCount) -> None:
    console = terminal.console()
    console.print(
        f"Rainflow count of {result.files:,} file{'s' * (result.files > 1)}", style="bold"
    )
    for note in result.notes:
        console.print(f"  {note}")
    headings = ["Channel", "Unit", "Samples", "Cycles", "Largest range", "Slope 3", "Slope 5"]
    rows = [
        [
            *(one.name[:60], one.unit[:20], f"{one.samples:,}", f"{one.cycles:,.1f}"),
            *map(number, (one.max_range, *one.equivalent_ranges.values())),
        ]
        for one in result.channels
    ]
    console.print(terminal.table(TextTable(headings, rows)))
    console.print(
        "Under each slope is the constant range that does the same damage in as many cycles."
    )


def document(result: RecordCount) -> dict[str, Any]:
    channels = [dataclasses.asdict(one) for one in result.channels]
    return {"files": result.files, "reading": result.notes, "channels": channels}
