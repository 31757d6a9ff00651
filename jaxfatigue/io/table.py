"""Find the table in a file or a DataFrame: its headings, its rows and its columns of numbers."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError, listed, suggestion
from jaxfatigue.io.files import read_bytes
from jaxfatigue.io.foreign import refuse_foreign
from jaxfatigue.io.grid import (
    MAX_ROWS,
    SEPARATORS,
    Grid,
    IsValue,
    Line,
    as_cell,
    chosen_sheets,
    holds_number,
    text_grid,
)
from jaxfatigue.io.layout import BLANKS, Recogniser, find_layout, length, width
from jaxfatigue.io.numbers import (
    MARKS,
    Cell,
    DecimalMark,
    as_text,
    evident_marks,
    is_error,
    is_plain,
    parse,
    tidy,
)
from jaxfatigue.io.workbooks.sheets import SIGNATURES, workbook_grids
from jaxfatigue.messages import Message, option

_MAX_NOTES = 30
_LARGEST = 1e100  # so that no square or product of two overflows


class SeveralSheetsError(InputError):
    """One table was asked for, and the workbook has several."""


@dataclasses.dataclass
class Table:
    """`notes` say how it was read. They, `warnings` and `used` grow as columns are interpreted."""

    source: str
    headings: list[str]  # blank where there is none
    lines: list[Line]
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    surroundings: list[Line] = dataclasses.field(default_factory=list)  # titles and comments
    used: dict[int, str] = dataclasses.field(default_factory=dict)  # what each column was taken for
    heading_row: int | None = None
    among_units: dict[int, Cell] = dataclasses.field(default_factory=dict)  # numbers, by column
    separator: str = ""
    decimal: DecimalMark | None = None
    sheet: str = ""
    set_aside: list[Line] = dataclasses.field(default_factory=list)  # the rows of other series
    selecting: frozenset[int] = frozenset()  # the columns by which those were set aside

    def copy(self) -> "Table":
        """One whose rows and columns can be interpreted apart from this one's."""
        return dataclasses.replace(
            self,
            notes=list(self.notes),
            warnings=list(self.warnings),
            surroundings=list(self.surroundings),
            used=dict(self.used),
        )

    def add_column(self, heading: str, cells: Sequence[Cell]) -> None:
        pairs = zip(self.lines, cells, strict=True)
        self.lines = [
            x if cell == "" else x.with_cell(len(self.headings), cell) for x, cell in pairs
        ]
        self.headings = [*self.headings, heading]

    def keep(self, lines: list[Line]) -> None:
        """Narrow the table to some of its rows."""
        numbers = {line.number for line in lines}
        self.set_aside = self.set_aside + [one for one in self.lines if one.number not in numbers]
        self.lines = lines

    def error(self, problem: str, line: Line | None = None) -> InputError:
        return InputError(self._placed(problem, line))

    def warn(self, code: str, problem: str, line: Line | None = None) -> None:
        if (message := Message(code, self._placed(problem, line))) not in self.warnings:
            self.warnings.append(message)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def account(self, what: str) -> str:
        """All notes in one, for a study that reads several tables."""
        return f"{what} from {self.source}. {' '.join(self.notes)}"

    def label(self, column: int) -> str:
        heading = self.headings[column]
        if heading and self.headings.count(heading) == 1:
            return f"column '{shortened(heading)}'"
        return f"column {column + 1}"

    def cells(self, column: int) -> list[Cell]:
        return [line.cells[column] if column < len(line.cells) else "" for line in self.lines]

    def texts(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.cells(column)]

    def entries(self, column: int) -> list[str]:
        """The `texts` of a column of names or outcomes, in which an error must not pass for one."""
        texts = self.texts(column)
        if wrong := next(filter(is_error, dict.fromkeys(texts)), None):
            problem = f"{self.label(column)} has the error {wrong}. Correct or remove the row"
            raise self.error(problem, self.lines[texts.index(wrong)])
        return texts

    def lines_where(self, chosen: Iterable[Any]) -> list[Line]:
        return [line for line, is_chosen in zip(self.lines, chosen, strict=True) if is_chosen]

    def titles(self, *, with_headings: bool = True) -> list[str]:
        """The first texts around the table, which may state a unit or a scale."""
        lines = self.surroundings[:50]
        return [one.joined for one in lines if with_headings or one.number != self.heading_row]

    def note_source(self, what: str, column: int, factor: float) -> None:
        scaled = f", multiplied by {factor:,.12g}" if factor != 1 else ""
        self.note(f"{what} from {self.label(column)}{scaled}.")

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
        values = self._parsed(column, cells, whole)
        if (huge := np.abs(values) > _LARGEST).any():
            problem = f"the number in {self.label(column)} is too large. Correct or remove the row"
            raise self.error(problem, self.lines[huge.argmax()])
        return values

    def _parsed(self, column: int, cells: Sequence[Cell], whole: bool) -> np.ndarray:
        if self.decimal != "," and all(map(is_plain, cells)):
            with_points = [cell for cell in cells if isinstance(cell, str) and "." in cell]
            if self.decimal or not with_points or any(parse(c, ",") is None for c in with_points):
                return np.fromiter(map(float, cells), float)
        cells = ["" if str(cell).lower() in BLANKS else cell for cell in cells]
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
            differing = np.flatnonzero((readings["."] != readings[","]) & ~np.isnan(readings["."]))
            if differing.size:
                mark = self._settle(column, cells, int(differing[0]), whole)
        example = next((c for c in cells if isinstance(c, str) and parse(c, ".") != _plain(c)), "")
        if len(self.notes) < _MAX_NOTES and (example or mark == ","):
            how = (
                f"{example} is {parse(example, mark):.12g}" if example else "points mark thousands"
            )
            self.note(f"In {self.label(column)}, {how}.")
        return readings[mark]

    def _placed(self, problem: str, line: Line | None) -> str:
        place = f"{self.source}, row {line.number}" if line else self.source
        return f"{place}: {problem}."

    def _settle(self, column: int, cells: Sequence[Cell], row: int, whole: bool) -> DecimalMark:
        """The decimal mark of a column in which every number can be read both ways."""
        for_whole: DecimalMark = "." if "," in str(cells[row]) else ","
        others = (
            cell for line in self.lines[:2000] for cell in line.cells if isinstance(cell, str)
        )
        evident = evident_marks(others) or ({"."} if self.separator == "," else set())
        if self.separator == ";" and evident == {"."} and "." in str(cells[row]):
            evident = set()  # semicolons suggest decimal commas, and "3.1" may be a date or a name
            whole = False
        if len(evident) == 1 and (not whole or for_whole in evident):
            return evident.pop()
        if whole and evident != set(MARKS) - {for_whole}:
            return for_whole
        raise self.error(
            f"'{cells[row]}' in {self.label(column)} may be {parse(cells[row], '.'):g} or "
            f"{parse(cells[row], ','):g}. Name the decimal mark with "
            f"{option('decimal', *MARKS)}",
            self.lines[row],
        )


def read_table(source: Any, recognise: Recogniser, **options: Any) -> Table:
    """The only table in `source`. The options are those of `read_tables`."""
    return only_table(read_tables(source, recognise, **options))


def only_table(tables: Sequence[Table], other_cure: str = "") -> Table:
    if len(tables) > 1:
        raise SeveralSheetsError(
            f"{tables[0].source} has tables on several sheets. Choose one with {option('sheet')}: "
            f"{', '.join(table.sheet for table in tables)}.{other_cure}"
        )
    return tables[0]


def joined(
    tables: Sequence[Table], labels: Mapping[str, Sequence[str]], *, least_numbers: int = 2
) -> Table | None:
    """The sheets as one table, or None if their headings differ.

    `labels` are further columns by their headings, with an entry for each sheet. Only rows with
    `least_numbers` are labelled, since the others are remarks.
    """
    whole = tables[0].copy()
    if any(table.headings != whole.headings for table in tables):
        return None
    # Rows are known by their numbers, so those of each sheet start at another round number.
    last = max(line.number for table in tables for line in table.lines + table.surroundings)
    step = max(1000, 10 ** len(str(last)))
    whole.lines, whole.surroundings, whole.sheet = [], [], ""
    for i, table in enumerate(tables):
        for line in table.lines:
            if sum(map(holds_number, line.cells)) >= least_numbers:
                for column, entries in enumerate(labels.values(), len(whole.headings)):
                    line = line.with_cell(column, entries[i])
            whole.lines.append(line._replace(number=line.number + i * step))
        titles = [line for line in table.surroundings if i == 0 or line.number != table.heading_row]
        whole.surroundings += [line._replace(number=line.number + i * step) for line in titles]
    whole.headings = [*whole.headings, *labels]
    added = "".join(f" Column '{heading}' was added to tell them apart." for heading in labels)
    whole.note(
        f"The sheets {listed([table.sheet for table in tables], 20)} were joined: row {step + 2} "
        f"is row 2 of the second, and so on.{added}"
    )
    return whole


def read_tables(
    source: Any,
    recognise: Recogniser,
    *,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    max_rows: int = MAX_ROWS,
    is_value: IsValue = holds_number,
) -> list[Table]:
    """One table, or one for each sheet that has such a table.

    `source` is a path, a DataFrame, a mapping of headings to columns, or a 2-D array.
    """
    if decimal not in (None, *MARKS):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    if isinstance(source, str | os.PathLike):
        tables = _from_file(Path(source), recognise, sheet, encoding, max_rows, is_value)
    else:
        tables = [_from_columns(source)]
    for table in tables:
        table.decimal = decimal
    return tables


def _from_file(
    path: Path,
    recognise: Recogniser,
    sheet: str | None,
    encoding: str | None,
    max_rows: int,
    is_value: IsValue,
) -> list[Table]:
    content = read_bytes(path)
    if content.startswith(SIGNATURES):  # content decides, not the name
        every = workbook_grids(content, path.name)
    else:
        refuse_foreign(content[:512], path.name, "Save the table as CSV or .xlsx")
        every = [text_grid(content, path.name, encoding, max_rows, is_value)]
    grids = chosen_sheets(every, sheet, path.name)
    tables = [
        table for grid in grids if (table := _from_grid(grid, recognise, path.name, is_value))
    ]
    if not tables:
        raise InputError(f"{path.name} has no rows of numbers. Is it the right file?")
    tables = [table for table in tables if recognise(table.headings)] or tables
    read = {table.sheet for table in tables}
    if others := [g.sheet for g in every if (g.lines or g.hidden) and g.sheet not in read]:
        why = "" if sheet else ", since they are hidden or hold no such table"
        for table in tables:
            table.note(f"Other sheets were not read{why}: {listed(others)}.")
    return tables


def columns_named(headings: Sequence[str], name: str | int) -> list[int]:
    wanted = tidy(str(name))
    exact = [i for i, text in enumerate(headings) if text == wanted]
    if not exact and wanted.isdecimal() and len(wanted) < 20:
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
    return Table(source, [tidy(text) for text in texts], lines)


def _from_grid(grid: Grid, recognise: Recogniser, source: str, is_value: IsValue) -> Table | None:
    layout = find_layout(grid, recognise, is_value)
    if layout is None:
        return None
    below = grid.lines[layout.start :]
    above = [line for line in grid.lines[: layout.start] if line.number != layout.heading_row]
    place = f"headings in row {layout.heading_row}" if layout.heading_row else "no headings"
    if above and below:
        place += f". Rows before row {below[0].number} are titles or headings"
    table = Table(
        source,
        layout.headings,
        [line for line in below if not line.comment],
        notes=[f"Read as {grid.description}, with {place}."],
        surroundings=[*grid.lines[: layout.start], *(line for line in below if line.comment)],
        heading_row=layout.heading_row,
        among_units=layout.among_units,
        separator=grid.separator,
        sheet=grid.sheet,
    )
    if not table.lines:
        return None
    _require_aligned(table, is_value)
    table.headings += [""] * (width(table.lines) - len(table.headings))
    for number in layout.among_units.values():
        table.note(f"{as_text(number)} stands in the row of units, and is not read.")
    return table


def _require_aligned(table: Table, is_value: IsValue) -> None:
    """A separator inside a value pushes the rest of its row under the wrong headings."""
    if not table.separator or not table.headings:
        return
    for line in table.lines:
        if length(line) > len(table.headings) and any(map(is_value, line.cells[:3])):
            raise table.error(
                f"there are {length(line)} values under {len(table.headings)} headings. Give each "
                f"column a heading, and quote any value that has {SEPARATORS[table.separator]} "
                "in it",
                line,
            )
