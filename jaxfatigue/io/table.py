"""Find the table in a file or a DataFrame: its headings, its rows and its columns of numbers."""

import dataclasses
import itertools
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.grid import SEPARATORS, Grid, Line, as_cell, holds_number, read_grids, split_line
from jaxfatigue.io.numbers import MARKS, Cell, DecimalMark, as_text, evident_marks, parse, tidy

Recogniser = Callable[[Sequence[str]], bool]
"""Whether a row of texts is the headings that the caller is looking for."""

_SEARCHED_LINES = 500
_BLANKS = {"nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "?"}


@dataclasses.dataclass
class Table:
    """`notes` say how it was read, and grow as columns are interpreted."""

    source: str
    headings: list[str]  # blank where there is none
    lines: list[Line]
    notes: list[str]
    separator: str = ""
    decimal: DecimalMark | None = None

    def error(self, problem: str, line: Line | None = None) -> InputError:
        place = f"{self.source}, row {line.number}" if line else self.source
        return InputError(f"{place}: {problem}.")

    def label(self, column: int) -> str:
        heading = self.headings[column]
        return f"column '{shortened(heading)}'" if heading else f"column {column + 1}"

    def cells(self, column: int) -> list[Cell]:
        return [line.cells[column] if column < len(line.cells) else "" for line in self.lines]

    def find(self, name: str | int) -> int:
        """A column by its heading, the start of it, or its number from 1."""
        found = columns_named(self.headings, name)
        if len(found) > 1:
            raise self.error(f"several columns are called '{name}'. Give its number instead")
        if not found:
            choices = [shortened(text) or str(i) for i, text in enumerate(self.headings[:40], 1)]
            raise self.error(f"there is no column '{name}'. {suggestion(str(name), choices)[:-1]}")
        return found[0]

    def numbers(self, column: int, cells: Sequence[Cell], *, whole: bool = False) -> np.ndarray:
        """The values of a column's `cells`, NaN where blank. `whole` numbers settle "1.234"."""
        cells = ["" if str(cell).lower() in _BLANKS else cell for cell in cells]
        readings: dict[DecimalMark, np.ndarray] = {}
        misfits: dict[DecimalMark, int] = {}
        for mark in [self.decimal] if self.decimal else MARKS:
            parsed = (parse(cell, mark) for cell in cells)
            values = list(itertools.takewhile(lambda value: value is not None, parsed))
            if len(values) == len(cells):
                readings[mark] = np.array(values, float)
            else:
                misfits[mark] = len(values)
        if not readings:
            row = max(misfits.values())
            problem = "is not a number. Correct or remove the row"
            if any(parse(cells[row], mark) is not None for mark in MARKS):
                problem = "has a decimal mark unlike the rest. Write all numbers the same way"
            where = f"'{shortened(as_text(cells[row]))}' in {self.label(column)}"
            raise self.error(f"{where} {problem}", self.lines[row])

        mark = next(iter(readings))
        if len(readings) == 2:
            differing = np.flatnonzero(np.nan_to_num(readings["."] - readings[","]))
            if differing.size:
                mark = self._settle(column, cells, int(differing[0]), whole)
        example = next((c for c in cells if isinstance(c, str) and parse(c, ".") != _plain(c)), "")
        if example:
            self.notes.append(f"In {self.label(column)}, {example} is {parse(example, mark):.12g}.")
        elif mark == ",":
            self.notes.append(f"In {self.label(column)}, points mark thousands.")
        return readings[mark]

    def _settle(self, column: int, cells: Sequence[Cell], row: int, whole: bool) -> DecimalMark:
        """The decimal mark of a column in which every number can be read both ways."""
        for_whole: DecimalMark = "." if "," in str(cells[row]) else ","
        others = (
            cell for line in self.lines[:2000] for cell in line.cells if isinstance(cell, str)
        )
        evident = evident_marks(others) or ({"."} if self.separator == "," else set())
        if len(evident) == 1 and (not whole or for_whole in evident):
            return evident.pop()
        if whole and evident != set(MARKS) - {for_whole}:
            return for_whole
        raise self.error(
            f"'{cells[row]}' in {self.label(column)} may be {parse(cells[row], '.'):g} or "
            f"{parse(cells[row], ','):g}. Name the decimal mark with --decimal . or --decimal ,",
            self.lines[row],
        )


def read_table(source: Any, recognise: Recogniser, *, sheet: str | None = None) -> Table:
    """`source` is a path, a DataFrame, a mapping of headings to columns, or a 2-D array."""
    if not isinstance(source, str | os.PathLike):
        return _from_columns(source)
    path = Path(source)
    grids = [grid for grid in read_grids(path) if grid.lines]
    names = [grid.sheet for grid in grids]
    if sheet is not None:
        if not any(names):
            raise InputError(f"{path.name} is not a workbook, so it has no sheet '{sheet}'.")
        grids = [grid for grid in grids if grid.sheet.strip().lower() == sheet.strip().lower()]
        if not grids:
            raise InputError(f"{path.name} has no sheet '{sheet}'. {suggestion(sheet, names)}")

    tables = {g.sheet: table for g in grids if (table := _from_grid(g, recognise, path.name))}
    if not tables:
        raise InputError(f"{path.name} has no rows of numbers. Is it the right file?")
    tables = {name: t for name, t in tables.items() if recognise(t.headings)} or tables
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has tables on several sheets. Choose one with --sheet: "
            f"{', '.join(tables)}."
        )
    return next(iter(tables.values()))


def columns_named(headings: Sequence[str], name: str | int) -> list[int]:
    wanted = tidy(str(name))
    exact = [i for i, text in enumerate(headings) if text == wanted]
    if not exact and wanted.isdecimal():
        return [int(wanted) - 1] if 1 <= int(wanted) <= len(headings) else []
    lowered = [text.lower() for text in headings]
    return (
        exact
        or [i for i, text in enumerate(lowered) if text == wanted.lower()]
        or [i for i, text in enumerate(lowered) if text.startswith(f"{wanted.lower()} ")]
    )


def shortened(text: str) -> str:
    text = "".join(sign for sign in text[:200] if sign.isprintable())
    return text if len(text) <= 60 else f"{text[:57]}..."


def _plain(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _from_columns(frame: Any) -> Table:
    headings: Any
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        headings, columns = [""] * frame.shape[1], list(frame.T)
    elif hasattr(frame, "items"):  # mappings, and pandas even with repeated headings
        pairs = list(frame.items())
        headings, columns = [name for name, _ in pairs], [column for _, column in pairs]
    else:
        headings = getattr(frame, "columns", None) or getattr(frame, "dtype", np.dtype("f")).names
        if headings is None:
            raise TypeError("A table is a path, a DataFrame, a dict of columns or a 2-D array.")
        columns = [frame[name] for name in headings]
    source = "The table" if isinstance(frame, Mapping | np.ndarray) else "The DataFrame"
    if any(np.ndim(column) != 1 for column in columns) or len(set(map(len, columns))) != 1:
        raise InputError(f"{source} must have columns of one length.")
    rows = zip(*(np.asarray(column, object).tolist() for column in columns), strict=True)
    lines = [Line(i, [as_cell(value) for value in row]) for i, row in enumerate(rows, 1)]
    lines = [line for line in lines if any(cell != "" for cell in line.cells)]
    texts = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in headings]
    return Table(source, [tidy(text) for text in texts], lines, [])


def _from_grid(grid: Grid, recognise: Recogniser, source: str) -> Table | None:
    """The first run of numbers under headings that are recognised, or else the longest run."""
    early = grid.lines[:_SEARCHED_LINES]
    is_data = [not line.comment and any(map(holds_number, line.cells)) for line in early]
    runs, position = [], 0
    for data, group in itertools.groupby(is_data):
        length = len(list(group))
        if data:
            runs.append((position, length))
        position += length
    if not runs:
        return None

    def above(start: int) -> list[Line]:
        count = len(list(itertools.takewhile(lambda data: not data, reversed(is_data[:start]))))
        return early[start - count : start]

    options = (
        (start, headings, line)
        for start, _ in runs
        for headings, line in _readings(above(start), _width(early[start : start + 20]), grid)
    )
    chosen = next((option for option in options if recognise(option[1])), None)
    heading_line: Line | None
    if chosen is not None:
        start, headings, heading_line = chosen
    else:
        start = max(runs, key=lambda run: run[1])[0]
        titled = [line for line in above(start) if not line.comment and _filled(line) > 1]
        headings, heading_line = _merged(titled[-2:]), titled[-1] if titled else None

    lines = [line for line in grid.lines[start:] if not line.comment]
    place = f"headings in row {heading_line.number}" if heading_line else "no headings"
    table = Table(source, headings, lines, [f"Read as {grid.description}, with {place}."])
    table.separator = grid.separator
    _require_aligned(table)
    table.headings = headings + [""] * (_width(lines) - len(headings))
    return table


def _readings(lines: list[Line], width: int, grid: Grid) -> Iterator[tuple[list[str], Line]]:
    """What the headings may be, likeliest first. They can span rows, with units beneath."""
    plain = [line for line in lines if not line.comment][-4:]
    full = [i for i, line in enumerate(plain) if _filled(line) >= min(max(2, width - 1), 3)]
    for first in dict.fromkeys([*full, *reversed(range(len(plain)))]):
        headings = _merged(plain[first:])
        if grid.separator != " " or len(headings) == width:
            yield headings, plain[first]
    for line in reversed(lines):
        splits = [[tidy(text) for text in re.split(r"\s{2,}|\t", line.text.strip())]]
        splits += [_merged([Line(0, split_line(line.text, mark))]) for mark in SEPARATORS]
        for headings in splits if line.text else [_merged([line])]:
            if len(headings) == width:
                yield [text.lstrip("# ") for text in headings], line


def _merged(lines: list[Line]) -> list[str]:
    columns = itertools.zip_longest(*(line.cells for line in lines), fillvalue="")
    return [" ".join(dict.fromkeys(map(as_text, column))).strip() for column in columns]


def _filled(line: Line) -> int:
    return sum(cell != "" for cell in line.cells)


def _length(line: Line) -> int:
    length = len(line.cells)
    while length and line.cells[length - 1] == "":
        length -= 1
    return length


def _width(lines: list[Line]) -> int:
    return max(map(_length, lines), default=0)


def _require_aligned(table: Table) -> None:
    """A separator inside a value pushes the rest of its row under the wrong headings."""
    if not table.separator or not table.headings:
        return
    for line in table.lines:
        if _length(line) > len(table.headings) and any(map(holds_number, line.cells[:3])):
            raise table.error(
                f"there are {_length(line)} values under {len(table.headings)} headings. Give each "
                f"column a heading, and quote any value that has {SEPARATORS[table.separator]} "
                "in it",
                line,
            )
