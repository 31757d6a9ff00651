"""The cases of a reliability study: a row for each weld or design, with its own numbers."""

import difflib
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.errors import InputError, listed
from jaxfatigue.io import units
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, is_numeric, unused_columns, warn_of_unused
from jaxfatigue.io.columns import Column, counts_rows, filled_numbers, matching, require_rows
from jaxfatigue.io.grid import Line
from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.messages import option

MAX_CASES = 200_000

_NAMES = known.CASE | known.PART | known.PLACE | known.LABEL


class CaseTable(NamedTuple):
    """`values` has an array for each parameter that has a column."""

    names: list[str]
    values: dict[str, np.ndarray]
    table: Table

    def error(self, index: int, problem: str) -> InputError:
        subject = f"in case '{shortened(self.names[index])}', {problem.removesuffix('.')}"
        return self.table.error(subject, self.table.lines[index])


def read_cases(
    source: Any,
    parameters: Collection[str],
    *,
    name_column: Column | None = None,
    ignore: Sequence[Column] = (),
    **options: Any,
) -> CaseTable:
    """Every case must have every number, since a default could make a weak one look safe.

    Args:
        parameters: What a column may give, such as "thickness" or "load.mean".
        ignore: Columns to leave out without a warning.
        options: Those of `read_table`.
    """
    parameter_in = _Headings(parameters)

    def recognise(texts: Sequence[str]) -> bool:
        return sum(map(bool, texts)) > 1 and any(map(parameter_in, texts))

    table = read_table(source, recognise, max_rows=MAX_CASES, **options)
    if not any(table.headings):
        raise table.error("the columns have no headings. Add 'name', and one for each parameter")
    if ignored := sorted({table.find(name) for name in ignore}):
        table.used |= dict.fromkeys(ignored, "ignored")
        table.note(f"Ignored as asked: {', '.join(map(table.label, ignored))}.")
    naming = _name_column(table, name_column, parameter_in)
    columns = _parameter_columns(table, parameter_in)

    rows = table.lines
    drop_remarks(table, *columns.values(), labels=naming, total=known.SUM)
    if len(table.lines) > MAX_CASES:
        raise table.error(
            f"there are {len(table.lines):,} cases, and the limit is {MAX_CASES:,}. Split the table"
        )
    names = _names(table, naming)
    _require_none_passed_over(table, naming, [*table.surroundings, *rows])
    values = {key: _values(table, column, key) for key, column in columns.items()}
    for column in unused_columns(table):
        if _may_be_parameter(table, column):
            reason = (
                f"It names no number of the study. If that is right, {_to_ignore(table, column)}"
            )
            warn_of_unused(table, column, reason)
    account_for_columns(table)
    return CaseTable(names, values, table)


class _Headings:
    """Finds the parameter that a heading names. "Load mean [MPa]" is "load.mean"."""

    def __init__(self, parameters: Collection[str]) -> None:
        self.parameters = parameters
        self._by_spelling: dict[str, list[str]] = {}
        for key in parameters:
            self._by_spelling.setdefault(_spelling(key), []).append(key)

    def __call__(self, heading: str) -> str | None:
        return self._spelt(_bare(heading)) or self._spelt(_apart_from_unit(heading)[0])

    def _spelt(self, bare: str) -> str | None:
        if bare in self.parameters:
            return bare
        alike = self._by_spelling.get(_spelling(bare), [])
        # A symbol keeps its case: t may be a thickness, and T a temperature.
        return alike[0] if len(alike) == 1 and len(bare) > 1 else None

    def meant_by(self, heading: str) -> list[str]:
        """The parameters of which it may be a misspelling, the likeliest first."""
        bare = _apart_from_unit(heading)[0]
        spelling = _spelling(bare)
        close = difflib.get_close_matches(spelling, self._by_spelling, 1, cutoff=0.75)
        variable = _spelling(bare.partition(".")[0])
        return [
            *(key for one in close for key in self._by_spelling[one]),
            *(key for key in self.parameters if _spelling(key.partition(".")[0]) == variable),
        ]


def _bare(heading: str) -> str:
    return units.BRACKETS.sub(" ", heading[:200]).strip()


def _apart_from_unit(heading: str) -> tuple[str, str]:
    """A row of units leaves each after its heading, without brackets."""
    found = re.fullmatch(r"(.+?)(?: in| /)? (\S+)", bare := _bare(heading))
    return (found[1], found[2]) if found and units.unit_of(found[2]) else (bare, "")


def _spelling(text: str) -> str:
    return re.sub(r"[\s._-]+", "_", text.casefold())


def _name_column(table: Table, chosen: Column | None, parameter_in: _Headings) -> int:
    headings = table.headings
    if chosen is not None:
        column = table.find(chosen)
    else:
        free = [i for i, text in enumerate(headings) if not (i in table.used or parameter_in(text))]
        named = [i for i in free if headings[i].lower() == "name"]
        others = [i for i in matching(headings, _NAMES) if i in free]
        words = [i for i in free if any(table.texts(i)) and not is_numeric(table, i)]
        # A column of words is the likelier name than one that numbers the rows.
        choices = [*named, *(i for i in others if i in words), *others, *({0} & set(words))]
        if not choices:
            raise table.error(
                f"no column names the cases. Head one 'name', or give {option('name_column')}"
            )
        column = choices[0]
    table.used[column] = "name"
    table.note(f"Names from {table.label(column)}.")
    return column


def _parameter_columns(table: Table, parameter_in: _Headings) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        key = parameter_in(heading)
        # A parameter may also name the cases.
        if not heading or table.used.get(column) == "ignored" or (column in table.used and not key):
            continue
        if key:
            if columns.setdefault(key, column) != column:
                both = f"{table.label(columns[key])} and {table.label(column)}"
                raise table.error(f"{both} both give '{key}'. Remove one")
            table.used[column] = key
        elif (meant := parameter_in.meant_by(heading)) and (
            "." in heading or is_numeric(table, column)
        ):
            row = f" in row {table.heading_row}" if table.heading_row else ""
            raise table.error(
                f"the heading '{shortened(heading)}'{row} names no number of the study. Did you "
                f"mean '{meant[0]}'? If the column is not needed, {_to_ignore(table, column)}"
            )
    if not columns:
        raise table.error(
            f"none of {listed([text for text in table.headings if text], 12)} names a number of "
            f"the study. Head the columns from: {listed(list(parameter_in.parameters), 20)}"
        )
    return columns


def _to_ignore(table: Table, column: int) -> str:
    return f"put {option('ignore', [shortened(table.headings[column])])} under [cases]"


def _may_be_parameter(table: Table, column: int) -> bool:
    heading = table.headings[column]
    is_harmless = not heading or known.REMARK(heading) or counts_rows(table, column)
    return not is_harmless and is_numeric(table, column)


def _names(table: Table, column: int) -> list[str]:
    names = table.entries(column)
    require_rows(table, np.array(list(map(bool, names))), f"{table.label(column)} has no name")
    first_rows: dict[str, int] = {}
    for name, line in zip(names, table.lines, strict=True):
        if (first := first_rows.setdefault(name, line.number)) != line.number:
            raise table.error(
                f"the name '{shortened(name)}' in {table.label(column)} is in row {first} too. "
                "Give each case a name of its own",
                line,
            )
    return names


def _require_none_passed_over(table: Table, column: int, lines: list[Line]) -> None:
    """A row with no numbers passes for a remark, unless its name is made like the others."""

    def pattern(name: str) -> str:
        return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", name))

    patterns, top = set(map(pattern, table.texts(column))), table.heading_row or 0
    kept = {line.number for line in table.lines}
    for line in (line for line in lines if line.number not in kept):
        name = as_text(line.cell(column))
        is_heading = name in table.headings[column] or known.SUMMARY(name)
        if line.number > top and not line.comment and not is_heading and pattern(name) in patterns:
            problem = f"the case '{shortened(name)}' has no numbers. Fill in or remove the row"
            raise table.error(problem, line)


def _values(table: Table, column: int, key: str) -> np.ndarray:
    """A formula has no units, so none can be converted."""
    heading, label = table.headings[column], table.label(column)
    stated = units.BRACKETS.findall(heading)
    if _spelling(_bare(heading)) != _spelling(key):
        stated.append(_apart_from_unit(heading)[1])
    for unit in stated:
        if re.search(r"%|‰|(?i:per ?cent)", unit) or units.SCALE.search(unit):
            raise table.error(
                f"'{shortened(unit)}' in {label} is not converted. Give plain numbers, such as "
                "0.15 for 15 %"
            )
        size = units.size_of(unit, "stress", "pressure", "length", "force")
        if size not in (None, 1.0):
            problem = f"{label} is not converted. Check that the limit state takes {unit}"
            table.warn("doubtful-unit", problem)
    if heading != key:
        table.note(f"'{key}' from {label}, with its numbers as they stand.")
    return filled_numbers(table, column)
