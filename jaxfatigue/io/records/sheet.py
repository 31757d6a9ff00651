"""What every format of record is read as, and the numbers in its columns."""

import dataclasses
import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.grid import Line, as_cell
from jaxfatigue.io.numbers import Cell, DecimalMark, as_text, evident_marks, is_number, parse
from jaxfatigue.io.records.cells import is_gap, is_wording, with_minus
from jaxfatigue.io.table import shortened
from jaxfatigue.io.units import conversion, split_heading
from jaxfatigue.messages import Message, option

CHUNK_ROWS = 2**18
CHUNK_CELLS = 2**21

_FEW_ROWS = 10


@dataclasses.dataclass
class Header:
    """What stands above the samples. Columns are numbered from 0.

    Attributes:
        lines: Every line above the samples that is not empty.
        headings: The name of each column, with its unit.
        kinds: What the first samples have in each column: "number", "time", "text" or "gap".
        defining: The lines that give the names and units.
        fixed: The lines that a later header must repeat exactly.
        statistics: The logger's word, such as "Avg", for each column that sums up an interval.
        time_columns: The column of times of each sensor, if the header tells it.
        steps: The seconds between samples, for each sensor without a column of times.
        decimal: The decimal mark, if the kind of file settles it.
        unplaced_units: A line of units that cannot be matched to the columns.
    """

    lines: list[Line]
    headings: list[str]
    kinds: list[str] = dataclasses.field(default_factory=list)
    defining: list[Line] = dataclasses.field(default_factory=list)
    fixed: list[Line] = dataclasses.field(default_factory=list)
    statistics: dict[int, str] = dataclasses.field(default_factory=dict)
    time_columns: dict[int, int] = dataclasses.field(default_factory=dict)
    steps: dict[int, float] = dataclasses.field(default_factory=dict)
    decimal: DecimalMark | None = None
    unplaced_units: Line | None = None

    def has(self, cells: Sequence[Cell]) -> bool:
        """Whether a later line repeats one of its lines, or one of its settings with new values."""
        return _filled(cells) in self._worded or _label(cells) in self._settings

    def contradicted_by(self, cells: Sequence[Cell]) -> Line | None:
        """The line that a later one changes, although it says what the samples are."""
        if _filled(cells) in self._worded:
            return None
        if known.NAMES_THE_SIGNAL(key := _key(cells)):
            found = [x for x in self.lines if _key(x.cells) == key and x not in self.defining]
            if len(found) == 1:  # several are a list of the columns
                return found[0]
        return next((line for line in self.fixed if line.cells[0] == cells[0]), None)

    @functools.cached_property
    def _worded(self) -> set[tuple[Cell, ...]]:
        return {_filled(line.cells) for line in self.lines if any(map(is_wording, line.cells))}

    @functools.cached_property
    def _settings(self) -> set[str]:
        if self.kinds[:1] == ["text"]:
            return set()
        labels = {_label(line.cells) for line in self.lines if is_wording(line.cells[0])}
        return labels - {_label(line.cells) for line in self.defining}


@dataclasses.dataclass
class Sheet:
    """Frames have their columns numbered from 0, and the row numbers that a user sees as index.

    `breaks` are the rows in which the header comes again. They grow as the frames are read, and so
    do `warnings` and `notes`. A note does not name the file, so that many files share it.
    """

    source: str
    header: Header
    frames: Iterator[pd.DataFrame]
    description: str
    decimal: DecimalMark | None = None
    separator: str = ""
    warnings: list[Message] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    breaks: list[int] = dataclasses.field(default_factory=list)
    _accounting_columns: set[Any] = dataclasses.field(default_factory=set)

    def __post_init__(self) -> None:
        self.decimal = self.decimal or self.header.decimal
        others = [line for line in self.header.lines if line not in self.header.defining]
        numeric = [x for x in others if not x.comment and is_number(x.cells[0])]
        if len(numeric) > _FEW_ROWS:
            rows = f"{len(numeric):,} rows of numbers from row {numeric[0].number}"
            problem = f"{rows} do not fit the samples below them, and were left out."
            self.warn(Message("rows-left-out", problem))
        elif others:
            rows = f"{len(others):,} rows" if len(others) > 1 else "1 row"
            self.note(f"Left out as titles or settings: {rows} above the samples.")
        if line := self.header.unplaced_units:
            problem = (
                f"the units in row {line.number} do not match the columns in number, and were not "
                "used. Write - for a column without one."
            )
            self.warn(Message("doubtful-unit", problem))
        for name, unit in map(split_heading, self.headings):
            if unit and conversion(split_heading(name)[1], unit) not in (None, 1.0):
                problem = f"'{shortened(name)}' also has the unit {unit}, which is the one used."
                self.warn(Message("doubtful-unit", problem))

    @property
    def headings(self) -> list[str]:
        return self.header.headings

    def label(self, column: int) -> str:
        heading = self.headings[column]
        return f"'{shortened(heading)}'" if heading else f"column {column + 1}"

    def error(self, problem: str, row: Any = None) -> InputError:
        place = self.source if row is None else f"{self.source}, row {row}"
        return InputError(f"{place}: {problem}.")

    def warn(self, warning: Message) -> None:
        if (warning := warning.about(self.source)) not in self.warnings:
            self.warnings.append(warning)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def require_same_record(self, cells: Sequence[Cell], row: int) -> None:
        if cells and (line := self.header.contradicted_by(cells)):
            raise self.error(
                f"'{shortened(as_text(cells[0]))}' differs from row {line.number}, so another "
                "record begins here. Save each in a file of its own",
                row,
            )

    def repeats_header(self, cells: Sequence[Cell], row: int) -> bool:
        """Whether a line among the samples is part of the header again, and is to be left out."""
        self.require_same_record(cells, row)
        if not self.header.has(cells):
            return False
        self.breaks.append(row)
        self.note("The header comes again among the samples, and is left out there.")
        return True

    def numbers(self, column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """The values, NaN for a gap or a text, and which cells hold text."""
        if column.dtype.kind in "fiub":
            return column.to_numpy(float, na_value=np.nan), np.zeros(len(column), bool)
        codes, distinct = pd.factorize(column)
        cells = ["" if is_gap(cell) else cell for cell in map(as_cell, distinct)]
        self.settle_decimal(cells)
        parsed = [parse(cell, self.decimal or ".") for cell in cells]
        if None in parsed and self._has_accounting_signs(column, cells, parsed):
            cells = [with_minus(cell) or cell for cell in cells]
            self.settle_decimal(cells)
            parsed = [parse(cell, self.decimal or ".") for cell in cells]
        values = np.array([*parsed, np.nan], float)  # the last is for code -1, an empty cell
        return values[codes], np.array([*(value is None for value in parsed), False])[codes]

    def settle_decimal(self, cells: Iterable[Cell]) -> None:
        if self.decimal:
            return
        texts = [cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)]
        if not any("," in text for text in texts):
            self.decimal = "." if any(evident_marks([text]) for text in texts[:5000]) else None
            return
        evident = evident_marks(texts[:5000])
        commas = [text for text in texts[:5000] if "," in text and parse(text, ",") is not None]
        if len(evident) == 1:
            self.decimal = evident.pop()
        elif evident:
            self.decimal = "," if 2 * len(commas) > len(texts[:5000]) else "."
        elif commas and self.separator == ";":
            self.decimal = ","
        elif commas:
            raise self.error(
                f"'{commas[0]}' may be {parse(commas[0], '.'):g} or {parse(commas[0], ','):g}. "
                f"Name the decimal mark with {option('decimal', '.', ',')}"
            )

    def _has_accounting_signs(
        self, column: pd.Series, cells: list[Cell], parsed: list[float | None]
    ) -> bool:
        """A few brackets, or any beside minus signs, may as well mark doubtful values."""
        marked = [
            cell for cell, x in zip(cells, parsed, strict=True) if x is None and with_minus(cell)
        ]
        has_minus = any(value is not None and value < 0 for value in parsed)
        if not has_minus and len(marked) > max(1, len(cells) / 20):
            self._accounting_columns.add(column.name)
            self.note(f"In {self.label(column.name)}, (1) or 1- is read as -1.")
        return column.name in self._accounting_columns


def rows_per_chunk(columns: int) -> int:
    return max(min(CHUNK_ROWS, CHUNK_CELLS // max(columns, 1)), 16)


def _filled(cells: Sequence[Cell]) -> tuple[Cell, ...]:
    """A short line has empty cells after it in a workbook, and perhaps in a text."""
    return tuple("\n".join(map(as_text, cells)).rstrip("\n").split("\n"))


def _key(cells: Sequence[Cell]) -> str:
    """The "Channel" of "Channel: SG1" and of "Channel 1"."""
    return re.sub(r"[:=].*|\d", "", as_text(cells[0])).strip()


def _label(cells: Sequence[Cell]) -> str:
    return re.sub(r"[\d.,]+", "0", as_text(cells[0]))
