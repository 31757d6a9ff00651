"""A worked example in the terminal, and as the document that --json prints."""

from typing import Any

from jaxfatigue.report import terminal
from jaxfatigue.report.example.worked import Worked


def print_summary(result: Worked) -> None:
    console = terminal.console()
    console.print(result.title, style="bold")
    for section in result.sections:
        console.print(f"\n{section.heading}", style="bold")
        console.print(section.text, soft_wrap=False)
        if section.table:
            console.print(terminal.table(section.table))


def document(result: Worked) -> dict[str, Any]:
    return result.figures
