"""Tell the rows of data from the footnotes, totals and repeated headings among them."""

import collections
from collections.abc import Sequence

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named
from jaxfatigue.io.grid import IsValue, Line, holds_number
from jaxfatigue.io.headings import stress_measure
from jaxfatigue.io.layout import length
from jaxfatigue.io.numbers import as_text, is_error, is_plain
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.units import same_unit, split_heading, unit_of
from jaxfatigue.io.words import Term, words

_ROWS_NAMED = 5


def drop_remarks(
    table: Table,
    *needed: int,
    labels: int | None = None,
    dates: int | None = None,
    total: Term = known.SUMMARY,
    is_value: IsValue = holds_number,
) -> None:
    """Leave out the rows that hold no data, and say so.

    Args:
        needed: The columns of numbers.
        labels: A column that may have a word in place of a number.
        dates: A column in which a date makes a row one of data, with or without numbers.
        total: The labels that make a row a total even though it is filled in like the others.
        is_value: Whether a needed cell makes its row one of data.
    """
    totals = _totals(table, needed, total)
    titles = {tuple(line.cells) for line in table.surroundings}

    def is_remark(line: Line) -> bool:
        if is_plain(line.cell(needed[0])) and is_plain(line.cell(0)):
            return False
        cells = [line.cell(i) for i in needed]
        if any(map(is_error, cells)):
            return False
        if min(needed) == 0 and _first(line).startswith("#") and not is_error(_first(line)):
            return _first(line)[1:2].isdigit()  # a row commented out
        if any(map(is_value, cells)):
            return False
        if dates is not None and any(map(str.isdigit, as_text(line.cell(dates))[:16])):
            return not (holds_number(line.cell(dates)) or _is_dated(line, dates))
        repeats_heading = cells[0] != "" and as_text(cells[0]) in table.headings[needed[0]]
        if tuple(line.cells) in titles or repeats_heading:
            return True
        if labels is not None and line.cell(labels) and len(set(line.cells) - {""}) > 1:
            return False
        return not any(map(holds_number, line.cells))

    dropped = [line for line in table.lines if line.number in totals or is_remark(line)]
    numbers = {line.number for line in dropped}
    table.lines = [line for line in table.lines if line.number not in numbers]
    if dates is None:
        _drop_unfilled(table, needed)
    if not table.lines:
        raise table.error(f"there are no numbers in {' and '.join(map(table.label, needed))}")
    for line in dropped:
        if line.number < table.lines[-1].number and tuple(line.cells) not in titles:
            _require_same_headings(table, line, needed)
    _require_full_rows(table)
    _account_for(table, dropped, totals, needed)
    table.surroundings += dropped


def _account_for(
    table: Table, dropped: list[Line], totals: set[int], needed: Sequence[int]
) -> None:
    """A warning for a row that might have been one of data, or of another series."""
    first, last = table.lines[0].number, table.lines[-1].number
    titles = {tuple(line.cells) for line in table.surroundings}
    # Where rows begin with a number or a date, a word cannot be the name of one.
    are_numbered = not _first(table.lines[0])[:1].isalpha() and table.lines[0].cell(0) != ""
    doubtful: list[Line] = []
    plain: list[Line] = []
    for line in dropped:
        label = _first(line)
        is_footer = line.number in totals and (
            known.SUMMARY.is_all_of(label) or known.FOOTER(label)
        )
        is_sure = tuple(line.cells) in titles or (is_footer and are_numbered)
        has_numbers = any(map(holds_number, line.cells))
        (plain if is_sure or (line.number > last and not has_numbers) else doubtful).append(line)
    for line in table.surroundings:
        is_commented_out = line.number >= first - 1 and sum(map(holds_number, line.cells)) > 1
        if (line.comment and is_commented_out) or _is_stray_row(table, line, needed):
            doubtful.append(line)
        elif line.number > first:
            plain.append(line)

    for line in sorted(doubtful)[:_ROWS_NAMED]:
        problem = f"'{shortened(line.joined)}' was left out as a remark or a total"
        table.warn("rows-left-out", problem, line)
    if (more := len(doubtful) - _ROWS_NAMED) > 0:
        table.warn("rows-left-out", f"{more:,} more rows were left out as remarks or totals")
    if plain:
        table.note(
            f"Left out as remarks, totals or repeated headings: {rows_named(sorted(plain))}."
        )


def _totals(table: Table, needed: Sequence[int], total: Term) -> set[int]:
    """Rows labelled as totals or extremes, and what a solver prints under those."""
    labelled = [(line, label) for line in table.lines if (label := _total_label(line))]
    uses = collections.Counter(label for _, label in labelled)
    totals: set[int] = set()
    for line, label in labelled:
        is_filled = all(holds_number(line.cell(i)) for i in needed)
        if known.SUMMARY(label):
            # A label that many rows have, or that goes on, may name a series or a load case.
            is_rare = uses[label] == 1 or (
                known.SUMMARY.is_all_of(label) and 2 * uses[label] < len(table.lines)
            )
            if not is_filled or (is_rare and total(label)):
                totals.add(line.number)
        elif totals and line.number - max(totals) < 3:
            totals.add(line.number)
    return totals


def _total_label(line: Line) -> str:
    """The first entry if it may begin a total or a solver's footer, or another that is no more."""
    texts = [cell for cell in line.cells if isinstance(cell, str) and cell[:1].isalpha()]
    if not texts:
        return ""
    if texts[0] == _first(line) and (known.SUMMARY(texts[0]) or known.FOOTER(texts[0])):
        return texts[0]
    return next(filter(known.SUM_OR_MEAN, texts[:3]), "")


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
    """One like the data, above the headings."""
    above = table.heading_row is None or line.number < table.heading_row
    filled = sum(cell != "" for cell in line.cells)
    as_wide = filled >= max(2, sum(cell != "" for cell in table.lines[0].cells))
    return above and as_wide and all(holds_number(line.cell(i)) for i in needed)


def _require_full_rows(table: Table) -> None:
    """Where spaces separate, a blank cell moves the rest of its row to the left."""
    if table.separator != " ":
        return
    usual, rows = collections.Counter(map(length, table.lines)).most_common(1)[0]
    ends_in_numbers = sum(holds_number(line.cell(usual - 1)) for line in table.lines) >= rows
    for line in table.lines if ends_in_numbers else ():
        if length(line) < usual:
            problem = f"there are {length(line)} values where other rows have {usual}"
            raise table.error(f"{problem}. Write - for a blank", line)


def _require_same_headings(table: Table, line: Line, needed: Sequence[int]) -> None:
    """Rows under a second row of headings are read by the first, so the two must agree."""
    texts = [as_text(line.cell(i)) for i in range(len(table.headings))]
    if len(set(texts) - {""}) < 2:
        return
    has_heading = any(text and text in table.headings for text in texts)
    for column in needed:
        text, heading = texts[column], table.headings[column]
        unit = text if unit_of(text) else split_heading(text)[1]
        other_unit = unit_of(unit) and not same_unit(unit, split_heading(heading)[1] or unit)
        measures = {stress_measure(text), stress_measure(heading)} - {"unspecified"}
        renamed = has_heading and not holds_number(text) and words(text) not in words(heading)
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
