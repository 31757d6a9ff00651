"""Say what became of each column of a table that a reader did not use."""

import re
from collections.abc import Mapping, Sequence

from jaxfatigue.errors import listed
from jaxfatigue.io.columns import Meaning
from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.table import Table


def account_for_columns(table: Table, concerns: Mapping[Meaning, str] | None = None) -> None:
    """Name the columns that are not used.

    `concerns` has the headings that could change the answer, each with what a user should know.
    """
    unused = [column for column in unused_columns(table) if column not in table.selecting]
    for column in unused:
        heading = table.headings[column]
        reason = next((why for means, why in (concerns or {}).items() if means(heading)), None)
        if reason:
            warn_of_unused(table, column, reason)
        elif _may_be_thousands(table, column):
            reason = f"If it holds the last digits of {table.label(column - 1)}, remove the commas"
            warn_of_unused(table, column, reason)
        elif column and not heading and any(table.headings) and is_numeric(table, column):
            table.warn("column-ignored", f"column {column + 1} has no heading, and was not used")
    if unused:
        names = [table.headings[column] or f"column {column + 1}" for column in unused]
        table.note(f"Columns that the analysis has no use for: {listed(names, 20)}.")


def warn_of_unused(table: Table, column: int, reason: str) -> None:
    table.warn("column-ignored", f"{table.label(column)} was not used. {reason}")


def unused_columns(table: Table) -> list[int]:
    """Those that have entries."""
    free = (column for column in range(len(table.headings)) if column not in table.used)
    return [i for i in free if any(line.cell(i) != "" for line in table.lines)]


def is_numeric(table: Table, column: int) -> bool:
    sample = table.lines[:1000]
    return sum(holds_number(line.cell(column)) for line in sample) > len(sample) / 2


def varies(table: Table, column: int) -> bool:
    return len(set(table.cells(column)) - {""}) > 1


def rows_named(lines: Sequence[Line]) -> str:
    shown = ", ".join(str(line.number) for line in lines[:8])
    more = f" and {len(lines) - 8:,} more" if len(lines) > 8 else ""
    return f"row{'s' if len(lines) > 1 else ''} {shown}{more}"


def _may_be_thousands(table: Table, column: int) -> bool:
    """Whether a comma within "12,000" may have been taken for a separator."""
    if table.separator != "," or column - 1 not in table.used:
        return False
    pairs = [(as_text(line.cell(column - 1)), as_text(line.cell(column))) for line in table.lines]
    fits = all(re.fullmatch(r"\d{1,3},(\d{3})?", ",".join(pair)) for pair in pairs)
    return fits and any(after.startswith("0") for _, after in pairs)
