"""Read a log that has a row for each component, and a column for each date of inspection."""

import re

from jaxfatigue.io.accounting import rows_named
from jaxfatigue.io.findings import says_result
from jaxfatigue.io.grid import holds_number, holds_number_or_date
from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.table import Table

_YEAR = re.compile(r"(19|20)\d\d")


def unstack_dates(table: Table) -> None:
    """Give each entry a row, with its date and its result. Any other layout stays as it is."""
    headings, lines = table.headings, table.lines
    if not any(map(_is_date, headings)):  # in a file, a row of dates passes for data
        headings, lines = list(map(as_text, lines[0].cells)), lines[1:]
    dated = [i for i, heading in enumerate(headings) if _is_date(heading)]
    others = [i for i in range(len(headings)) if i not in dated]
    if not (dated and others) or any(holds_number(headings[i]) for i in others):
        return
    entries = {as_text(line.cell(i)) for line in lines for i in dated}
    if any(map(_is_date, entries)) or not any(map(says_result, entries)):
        return

    if blank := [line for line in lines if all(line.cell(i) == "" for i in dated)]:
        table.warn(
            "missing-data",
            f"there is no inspection in {rows_named(blank)}. A component that has never been "
            "inspected is only assessed if it is in the table of components",
        )
    if headings is not table.headings:
        table.notes[:1] = [
            re.sub(r", with (no )?headings.*", ".", note) for note in table.notes[:1]
        ]
    table.note("Each column with a date as its heading is an inspection. A blank is none.")
    in_years = all(_YEAR.fullmatch(headings[i]) for i in dated)
    table.headings = [*(headings[i] for i in others), "Year" if in_years else "Date", "Result"]
    table.lines = [
        line._replace(cells=[*map(line.cell, others), headings[i], line.cell(i)])
        for line in lines
        for i in dated
        if line.cell(i) != ""
    ]


def _is_date(text: str) -> bool:
    return bool(_YEAR.fullmatch(text)) or (holds_number_or_date(text) and not holds_number(text))
