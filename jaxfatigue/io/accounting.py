"""Say what became of each row and column of a table that a reader did not use."""

import collections
from collections.abc import Mapping, Sequence

from jaxfatigue.errors import listed
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.columns import Meaning
from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.headings import stress_measure
from jaxfatigue.io.numbers import as_text, is_error, is_plain
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.units import same_unit, split_heading, unit_of
from jaxfatigue.io.words import words

_ROWS_NAMED = 5


def drop_remarks(
    table: Table, *needed: int, labels: int | None = None, dates: int | None = None
) -> None:
    """Leave out footnotes, totals and repeated headings. The data are in the `needed` columns.

    A row without numbers is still one of data if it has an entry beside others in the column of
    `labels`, or a date in that of `dates`.
    """
    totals = _totals(table)
    titles = {tuple(line.cells) for line in table.surroundings}

    def is_remark(line: Line) -> bool:
        if is_plain(line.cell(needed[0])) and is_plain(line.cell(0)):
            return False
        cells = [line.cell(i) for i in needed]
        repeats_heading = cells[0] != "" and as_text(cells[0]) in table.headings[needed[0]]
        if any(map(is_error, cells)):
            return False
        if min(needed) == 0 and _first(line).startswith("#") and not is_error(_first(line)):
            return _first(line)[1:2].isdigit()  # a row commented out
        if any(map(holds_number, cells)):
            return False
        if dates is not None and any(map(str.isdigit, as_text(line.cell(dates))[:12])):
            return not (holds_number(line.cell(dates)) or _is_dated(line, dates))
        if tuple(line.cells) in titles or repeats_heading:
            return True
        if labels is not None and line.cell(labels) and len(set(line.cells) - {""}) > 1:
            return False
        return not any(map(holds_number, line.cells))

    dropped = {one.number: one for one in table.lines if one.number in totals or is_remark(one)}
    table.lines = [line for line in table.lines if line.number not in dropped]
    if dates is None:
        _drop_unfilled(table, needed)
    if not table.lines:
        raise table.error(f"there are no numbers in {' and '.join(map(table.label, needed))}")
    first, last = table.lines[0].number, table.lines[-1].number
    for line in dropped.values():
        if line.number < last:
            _require_same_headings(table, line, needed)
    # A comment with numbers may be a row of data. So may a row above the headings.
    like_data = [
        line
        for line in table.surroundings
        if (line.comment and line.number >= first - 1 and sum(map(holds_number, line.cells)) > 1)
        or (len(needed) > 1 and _is_stray_row(table, line, needed))
    ]
    numbers = {line.number for line in like_data}
    comments = [
        one for one in table.surroundings if one.number > first and one.number not in numbers
    ]
    table.surroundings += dropped.values()
    is_numbered = holds_number(table.lines[0].cell(0))

    def is_doubtful(line: Line) -> bool:
        if tuple(line.cells) in titles and line.number in dropped:
            return False
        if line.number in totals and is_numbered:
            return False
        return line.number < last or any(map(holds_number, line.cells))

    left_out = sorted([*dropped.values(), *like_data], key=lambda line: line.number)
    doubtful = [line for line in left_out if is_doubtful(line)]
    for line in doubtful[:_ROWS_NAMED]:
        problem = f"'{shortened(line.joined)}' was left out as a remark or a total"
        table.warn("rows-left-out", problem, line)
    if (more := len(doubtful) - _ROWS_NAMED) > 0:
        table.warn("rows-left-out", f"{more:,} more rows were left out as remarks or totals")
    if plain := sorted([*comments, *(line for line in left_out if not is_doubtful(line))]):
        table.note(f"Left out as remarks, totals or repeated headings: {rows_named(plain)}.")


def account_for_columns(table: Table, concerns: Mapping[Meaning, str] | None = None) -> None:
    """Name the columns that are not used.

    `concerns` has the headings that could change the answer, each with what a user should know.
    """
    unused = unused_columns(table)
    for column in unused:
        heading = table.headings[column]
        reason = next((why for means, why in (concerns or {}).items() if means(heading)), None)
        if reason:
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


def _totals(table: Table) -> set[int]:
    """Rows labelled as totals or extremes, and what a solver prints under those."""
    labels = [_first(line) for line in table.lines]
    uses = collections.Counter(labels)
    is_numbered = 2 * sum(not label[:1].isalpha() for label in labels) > len(labels)
    is_numbered |= not labels[0][:1].isalpha()
    totals, in_footer = set(), False
    for line, label in zip(table.lines, labels, strict=True):
        if not label[:1].isalpha():
            in_footer = False
        elif in_footer or (known.SUMMARY(label) and (is_numbered or uses[label] == 1)):
            totals.add(line.number)
            in_footer = is_numbered
    return totals


def _drop_unfilled(table: Table, needed: Sequence[int]) -> None:
    """A form may number more rows than were filled in."""

    def is_unfilled(line: Line) -> bool:
        if line.cell(needed[0]) != "":
            return False
        filled = [i for i, cell in enumerate(line.cells) if cell != ""]
        return len(filled) == 1 and filled[0] < min(needed) and not is_error(_first(line))

    if unfilled := [line for line in table.lines if is_unfilled(line)]:
        table.lines = [line for line in table.lines if not is_unfilled(line)]
        table.note(f"Left out as empty but for a number or name: {rows_named(unfilled)}.")


def _is_stray_row(table: Table, line: Line, needed: Sequence[int]) -> bool:
    above = table.heading_row is None or line.number < table.heading_row
    filled = sum(cell != "" for cell in line.cells)
    as_wide = filled >= sum(cell != "" for cell in table.lines[0].cells)
    return above and as_wide and all(holds_number(line.cell(i)) for i in needed)


def _require_same_headings(table: Table, line: Line, needed: Sequence[int]) -> None:
    """Rows under a second row of headings are read by the first, so the two must agree."""
    texts = [as_text(line.cell(i)) for i in range(len(table.headings))]
    if len(set(texts) - {""}) < 2 or any(line.cells == one.cells for one in table.surroundings):
        return
    has_heading = any(text and text in table.headings for text in texts)
    for column in needed:
        text, heading = texts[column], table.headings[column]
        unit = text if unit_of(text) else split_heading(text)[1]
        other_unit = unit_of(unit) and not same_unit(unit, split_heading(heading)[1] or unit)
        measures = {stress_measure(text), stress_measure(heading)} - {"unspecified"}
        renamed = has_heading and words(text) not in words(heading)
        if other_unit or renamed or (len(measures) > 1 and len(text) < 40):
            raise table.error(
                f"'{shortened(text)}' heads the rows below, but '{shortened(heading)}' those "
                "above. Give one table, under one row of headings",
                line,
            )


def _is_dated(line: Line, column: int) -> bool:
    from jaxfatigue.io.times import looks_like_time  # it imports pandas, which tests do not need

    return looks_like_time(as_text(line.cell(column)))


def _first(line: Line) -> str:
    return as_text(next(cell for cell in line.cells if cell != ""))
