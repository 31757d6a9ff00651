"""Read a log that has a column of results for each method, and no column of methods."""

import collections
import dataclasses
from collections.abc import Collection, Mapping

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.columns import matching
from jaxfatigue.io.findings import (
    ResultColumns,
    is_unlabelled,
    read_findings,
    says_result,
    warn_of_gaps,
)
from jaxfatigue.io.grid import Line
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.words import words
from jaxfatigue.updating.readings import Finding


def method_in(heading: str, methods: Collection[str]) -> str:
    """The method of a heading such as "MPI result" or "UT depth (mm)", or a blank."""
    rest = known.BESIDE_A_METHOD.removed_from(heading)
    for name in methods:
        if words(name) in (rest, words(heading)) and words(name):
            return name
    return (rest.upper() if len(rest) < 5 else rest) if known.METHOD_NAME(rest) else ""


def columns_by_method(table: Table, methods: Collection[str]) -> dict[str, ResultColumns]:
    """Empty for any other layout. The columns then count as used."""
    if matching(table.headings, known.NAMES_THE_METHOD):
        return {}
    found: dict[str, dict[str, int]] = collections.defaultdict(dict)
    for column in unused_columns(table):
        heading = table.headings[column]
        if not (method := method_in(heading, methods)):
            continue
        what = "length" if known.LENGTH(heading) else "size" if known.SIZE(heading) else "result"
        if (other := found[method].setdefault(what, column)) != column:
            raise table.error(f"{table.label(other)} and {table.label(column)} mean the same")
    worded = [own["result"] for own in found.values() if "result" in own]
    has_results = any(says_result(text) for i in worded for text in set(table.texts(i)))
    if not has_results and (worded or len(found) < 2):  # such as ticks for the methods used
        return {}
    table.used |= {column: "result" for own in found.values() for column in own.values()}
    table.note(f"Methods from the headings: {', '.join(found)}.")
    return {method: _columns_of(table, own) for method, own in found.items()}


def _columns_of(table: Table, own: Mapping[str, int]) -> ResultColumns:
    if list(own) != ["result"]:
        results = [own["result"]] if "result" in own else []
        return ResultColumns(own.get("size"), own.get("length"), results)
    column = own["result"]
    for text, line in zip(table.texts(column), table.lines, strict=True):
        if is_unlabelled(text):
            raise table.error(
                f"'{shortened(text)}' in {table.label(column)} may be a depth or a length. Say "
                "which in the heading, or write '12 long' or '2.5 deep'",
                line,
            )
    return ResultColumns(column, None, [])


def findings_by_method(
    table: Table, by_method: Mapping[str, ResultColumns], common: ResultColumns, unit: str | None
) -> list[list[Finding]]:
    """Those of each row, with a find last. It takes the sizes in the `common` columns."""
    each = {method: _read(table, columns, unit) for method, columns in by_method.items()}
    overall, rows = _read(table, common, unit), []
    for row, line in enumerate(table.lines):
        own = [seen[row]._replace(method=name) for name, seen in each.items() if row in seen]
        own.sort(key=lambda one: one.found)
        if (other := overall.get(row)) and not own:
            own = [other]
        elif other and other.found:
            own[-1] = _joined(table, line, own[-1], other)
        rows.append(own)
    every = [column for columns in by_method.values() for column in columns.every]
    warn_of_gaps(table, [not own for own in rows], every)
    return rows


def _read(table: Table, columns: ResultColumns, unit: str | None) -> dict[int, Finding]:
    """By row. A blank only means that this method was not used."""
    texts = zip(*map(table.texts, columns.every), strict=True)
    rows = [i for i, entries in enumerate(texts) if not all(map(known.NOT_INSPECTED, entries))]
    if not rows:
        return {}
    filled = dataclasses.replace(table, lines=[table.lines[i] for i in rows])
    pairs = zip(rows, read_findings(filled, columns, unit), strict=True)
    return {row: one for row, one in pairs if one}


def _joined(table: Table, line: Line, one: Finding, other: Finding) -> Finding:
    if not one.found:
        raise table.error("there is a crack, but no method found it. Correct the row", line)
    given = {key: x for key, x in other._asdict().items() if x}
    if any(getattr(one, key) not in (None, False, x) for key, x in given.items()):
        raise table.error("the crack has two sizes. Give each method a column for its own", line)
    return one._replace(**given)
