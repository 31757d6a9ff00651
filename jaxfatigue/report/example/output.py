"""A worked example in the terminal, and as the document that --json prints.

An example brings its own words, as the `Worked` of `examples/sections.py`.
"""

from typing import Any

from jaxfatigue.report import terminal


def print_summary(result: Any) -> None:
    console = terminal.console()
    console.print(result.title, style="bold")
    for section in result.sections:
        console.print(f"\n{section.heading}", style="bold")
        console.print(section.text, soft_wrap=False)
        if section.table:
            console.print(terminal.table(section.table))


def document(result: Any) -> dict[str, Any]:
    return result.figures
