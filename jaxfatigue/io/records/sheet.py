"""What every format of record is read as, and the numbers in its columns."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxfatigue.errors import InputError
from jaxfatigue.io.grid import as_cell
from jaxfatigue.io.numbers import Cell, DecimalMark, evident_marks, parse
from jaxfatigue.messages import Message, option

CHUNK_ROWS = 2**18
CHUNK_CELLS = 2**21

_GAP = re.compile(
    r"|[-+]?(nan|inf(inity)?)|-?1\.#\w+|na|n/a|n\.a\.|null|none|nil|missing|invalid|err(or)?|"
    r"over(flow|load|range)?|ovl|[-*?]+|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)


@dataclasses.dataclass
class Sheet:
    """Frames have their columns numbered from 0, and the row numbers that a user sees as index."""

    source: str
    headings: list[str]
    frames: Iterator[pd.DataFrame]
    description: str
    decimal: DecimalMark | None = None
    separator: str = ""
    warnings: list[Message] = dataclasses.field(default_factory=list)

    def error(self, problem: str, row: Any = None) -> InputError:
        place = self.source if row is None else f"{self.source}, row {row}"
        return InputError(f"{place}: {problem}.")

    def warn(self, warning: Message) -> None:
        if (warning := warning.about(self.source)) not in self.warnings:
            self.warnings.append(warning)

    def numbers(self, column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """The values, NaN for a gap or a text, and which cells hold text."""
        if column.dtype.kind in "fiub":
            return column.to_numpy(float, na_value=np.nan), np.zeros(len(column), bool)
        codes, distinct = pd.factorize(column)
        cells = ["" if is_gap(cell) else cell for cell in map(as_cell, distinct)]
        self.settle_decimal(cells)
        parsed = [parse(cell, self.decimal or ".") for cell in cells]
        values = np.array([*parsed, np.nan], float)  # the last is for code -1, an empty cell
        return values[codes], np.array([*(value is None for value in parsed), False])[codes]

    def settle_decimal(self, cells: Iterable[Cell]) -> None:
        if self.decimal:
            return
        texts = [cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)]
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


def is_gap(cell: Cell) -> bool:
    """Whether it is empty, or what a logger writes for no reading."""
    return isinstance(cell, str) and bool(_GAP.fullmatch(cell))


def rows_per_chunk(columns: int) -> int:
    return max(min(CHUNK_ROWS, CHUNK_CELLS // max(columns, 1)), 16)
