"""A rainflow matrix, of range against mean or of from against to, as a row for each class."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.columns import filled_numbers
from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.numbers import MARKS, parse, split_annotation
from jaxfatigue.io.quantities import loading_unit
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table

_AXES = {
    "range": known.RANGE,
    "amplitude": known.AMPLITUDE,
    "mean": known.ANY_MEAN,
    "from": known.FROM_TO,
}


def is_matrix(headings: Sequence[str]) -> bool:
    """Numbers head two or more columns, and any other but the first holds totals."""
    others = [text for text in headings[1:] if text and _level(text) is None]
    levels = sum(_level(text) is not None for text in headings[1:])
    return levels > 1 and all(map(known.SUMMARY, others))


def as_rows(table: Table) -> Table:
    """The first heading says what the rows are classes of."""
    corner = table.headings[0]
    rows, columns = _axes(table)
    at_levels = [i for i, text in enumerate(table.headings) if i and _level(text) is not None]
    drop_remarks(table, 0, *at_levels)
    counts = np.column_stack([table.numbers(i, table.cells(i)) for i in at_levels])
    if np.any(counts < 0):
        raise table.error("it looks like a rainflow matrix, but has negative counts")
    unit = loading_unit(corner) or loading_unit(table.headings[at_levels[0]])
    levels = np.array([_level(table.headings[i]) for i in at_levels], float)
    if np.all(np.diff(levels) == 1) and levels[0] >= 1 and not (unit and "\\" in corner):
        problem = (
            f"the headings {levels[0]:g}, {levels[1]:g} ... were taken as values of '{columns}'"
        )
        table.warn(
            "doubtful-unit",
            f"{problem}. If they number classes, gauges or years, give a row for each range",
        )
    lines = [
        Line(line.number, [float(level), _level(table.headings[i]) or 0.0, float(count)])
        for line, level, row in zip(table.lines, filled_numbers(table, 0), counts, strict=True)
        for i, count in zip(at_levels, row, strict=True)
        if count > 0
    ]
    if not lines:
        raise table.error("the rainflow matrix has no cycles")
    table.note(
        f"It is a rainflow matrix of whole cycles, with a row for each '{rows}' and a column for "
        f"each '{columns}'."
    )
    headings = [f"{name} ({unit})" if unit else name for name in (rows, columns)]
    titles = [
        Line(0, [line.joined]) for line in table.surroundings if line.number < lines[0].number
    ]
    return dataclasses.replace(
        table, headings=[*headings, "count"], lines=lines, surroundings=titles
    )


def _axes(table: Table) -> tuple[str, str]:
    corner = table.headings[0]
    if known.FROM_TO(corner):
        return "from", "to"
    parts = re.split(r"[\\/|]| vs?\.? | by ", re.sub(r"[(\[].*?[)\]]", " ", corner), maxsplit=1)
    names = [next((name for name, term in _AXES.items() if term(part)), "") for part in parts]
    if names[0] in ("range", "amplitude") and names[1:] in ([], ["mean"]):
        return names[0], "mean"
    if names[0] == "mean" and names[1:] in (["range"], ["amplitude"]):
        return "mean", names[1]
    raise table.error(
        "it looks like a rainflow matrix, but does not say of what. Head its first column "
        "'range \\ mean', 'amplitude \\ mean', 'mean \\ range' or 'from \\ to', rows first"
    )


def _level(heading: str) -> float | None:
    """The number that heads a column, as in "-20", "-20 MPa" or "Mean -20"."""
    text = (
        re.sub(r"^(?:[^\W\d]+ )+(?:= ?)?|^[^\W\d]+ ?= ?", "", heading)
        if known.ANY_MEAN(heading)
        else heading
    )
    number = split_annotation(text)[0]
    values = (parse(number, mark) for mark in MARKS) if holds_number(text) else ()
    return next((value for value in values if value is not None), None)
