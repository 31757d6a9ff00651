"""Any part of a JSON document as tables.

A list of entries is a table with a row for each, and so are lists of numbers side by side.
Single values are listed under one another.
"""

import os
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.io.xlsx import Row, Sheet
from jaxfatigue.report.formats import MISSING, TextTable

Document = dict[str, Any]
Keys = tuple[str, ...]  # the way to a value

ENVELOPE = ("format", "kind", "version", "warnings", "warning_codes")  # of every document
_LONGEST_VALUE = 40  # characters
_LABELS = {
    "pf": "Failure probability",
    "pf_lower": "Failure probability, lower",
    "pf_upper": "Failure probability, upper",
    "reading": "Input",
    "cov": "Coefficient of variation",
    "runouts": "Run-outs",
    "log_likelihood": "Log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "dixon_mood": "Dixon-Mood",
    "hueck": "Hück",
    "form": "FORM",
    "sorm": "SORM",
}


class Table(NamedTuple):
    """Each of its `entries` has its cells by their heading, and need not have them all."""

    caption: str
    entries: list[Document]

    def rows(self) -> list[Row]:
        filled = {key for entry in self.entries for key, cell in entry.items() if cell is not None}
        headings = list({key: None for entry in self.entries for key in entry if key in filled})
        body = [Row([entry.get(heading) for heading in headings]) for entry in self.entries]
        return [Row(headings, "heading"), *body]


def plain(value: Any) -> Any:
    """With Python's own lists and numbers. Unlike in the JSON, infinity is kept."""
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, dict):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def is_single(value: Any) -> bool:
    return not isinstance(value, dict | list)


def is_prose(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(one, str) for one in value)


def label(*keys: str) -> str:
    """The first key in words. Those under it stay as they are, since a user may have named them."""
    words = keys[0].replace("_", " ")
    if re.match("[a-z]{3}|[a-z]{2}\\b", words):  # a symbol keeps its case: s is not S
        words = words[0].upper() + words[1:]
    return ": ".join([_LABELS.get(keys[0], words), *keys[1:]])


def sheets_of(name: str, value: Document | list[Any]) -> list[Sheet]:
    """Lists may be long and get a sheet a table, for filters. Other tables share one sheet."""
    if isinstance(value, list):
        return [
            Sheet(", ".join(filter(None, [name, table.caption.lower()])), table.rows())
            for table in tables_of(_as_entries(value))
        ]
    rows = rows_of(value)
    return [Sheet(name, rows)] if rows else []


def rows_of(entry: Document) -> list[Row]:
    """The single values of an entry, and under them its tables and its sentences."""
    cells, inner = split(entry)
    # A sentence among the values would widen a column of every table on the sheet.
    prose = {key: cell for key, cell in cells.items() if len(str(cell)) > _LONGEST_VALUE}
    pairs = [
        {"Quantity": key, "Value": cell}
        for key, cell in without(cells, *prose).items()
        if cell not in (None, "")
    ]
    tables = [Table("", pairs)] if pairs else []
    for caption, entries in inner.items():
        tables += tables_of(entries, caption)
    rows = [row for table in tables for row in captioned(table.caption, table.rows())]
    for key, text in prose.items():
        rows += captioned(key, [Row([line], "note") for line in str(text).split("\n")])
    return rows


def captioned(caption: str, rows: list[Row]) -> list[Row]:
    """One of several blocks on a sheet. With no rows, it has no caption either."""
    above = [Row([caption], "caption")] if caption else []
    return [*above, *rows, Row([])] if rows else []


def rows_as_printed(table: TextTable) -> list[Row]:
    """A table of the report, with its rounded numbers as numbers."""
    headings, columns = list(table.headings), [list(one) for one in zip(*table.rows, strict=True)]
    for i, column in enumerate(columns):
        if all(cell.endswith(" %") for cell in column):
            headings[i] += ", %"
            columns[i] = [cell.removesuffix(" %") for cell in column]
    body = [Row([_as_number(cell) for cell in row]) for row in zip(*columns, strict=True)]
    return [Row(headings, "heading"), *body]


def _as_number(cell: str) -> str | float | None:
    if re.fullmatch(r"-?\d[\d,]*(\.\d+)?(e[+-]\d+)?", cell):
        return float(cell.replace(",", ""))
    return None if cell == MISSING else cell


def tables_of(entries: Sequence[Document], caption: str = "") -> list[Table]:
    """The table of the entries, then those of the lists in them, which say whose each row is."""
    rows: list[Document] = []
    children: dict[str, list[Document]] = {}
    for number, entry in enumerate(entries, 1):
        cells, inner = split(entry)
        rows.append(cells)
        owner = next((cells[key] for key in ("Name", "Model") if key in cells), number)
        owner = f"{cells['Entry']} / {owner}" if "Entry" in cells else owner
        for key, found in inner.items():
            children.setdefault(key, []).extend({"entry": owner} | child for child in found)
    tables = [Table(caption, rows)] if any(rows) else []
    for key, found in children.items():
        tables += tables_of(found, ": ".join(filter(None, [caption, key])))
    return tables


def split(entry: Document) -> tuple[Document, dict[str, list[Document]]]:
    """The single values of an entry by their heading, and its tables by their caption."""
    cells: Document = {}
    tables: dict[str, list[Document]] = {}
    columns: dict[tuple[Keys, int], Document] = {}
    for keys, value in _leaves(entry):
        if is_single(value):
            cells[label(*keys)] = value
        elif is_prose(value):
            cells[label(*keys)] = "\n".join(value)
        elif len(value) == 2 and keys[-1].endswith(("interval", "_95")):
            cells |= {label(*keys, "lower"): value[0], label(*keys, "upper"): value[1]}
        elif all(map(is_single, value)):
            columns.setdefault((keys[:-1], len(value)), {})[keys[-1]] = value
        else:
            tables[label(*keys)] = _as_entries(value)
    for (keys, _), lists in columns.items():
        (first, values), *others = lists.items()
        if not others and len(values) <= 3:  # such as the coordinates of a point
            cells |= {label(*keys, first, str(i)): one for i, one in enumerate(values, 1)}
        else:
            tables[label(*keys, ", ".join(lists))] = entries_of(lists)
    return cells, tables


def entries_of(columns: Document) -> list[Document]:
    """From lists or arrays of one length. A column that is None is left out."""
    given = {name: plain(one) for name, one in columns.items() if one is not None}
    return [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]


def without(entry: Document, *keys: str) -> Document:
    return {key: value for key, value in entry.items() if key not in keys}


def _leaves(entry: Document, above: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    for key, value in entry.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*above, key))
        elif value != []:
            yield (*above, key), value


def _as_entries(values: list[Any]) -> list[Document]:
    """The rows of a matrix get numbered columns."""
    return [
        one
        if isinstance(one, dict)
        else {str(number): cell for number, cell in enumerate(one, 1)}
        if isinstance(one, list)
        else {"value": one}
        for one in values
    ]
