"""What every reader gives: the fields of a file, each decoded only when it is asked for."""

import collections
import dataclasses
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxfatigue.errors import InputError

Place = Literal["points", "cells", "cell-nodes"]
MAX_MESH_BYTES = 4_000_000_000


class MalformedError(InputError):
    """A file breaks the rules of its format. The text is the cause, as a clause."""


class Grid(NamedTuple):
    """Points, and runs of cells of one kind in the file's order, with VTK's order of nodes."""

    points: np.ndarray
    cells: list[tuple[str, np.ndarray]]
    notes: tuple[str, ...] = ()


@dataclasses.dataclass(frozen=True, eq=False)
class Field:
    """An array of a result file.

    Attributes:
        name: As the file has it.
        on: What it has a row for.
        width: The number of its components.
        values: Decodes the numbers, row after row.
        grid: Decodes its mesh. Fields of one mesh share this function, which is cached.
        components: Their names, if the file has any.
        unit: The unit that the file states.
        time: The time of its step, in a series.
        partial: Whether NaN stands for the places where the file gives no value.
        unusable: Why it cannot be a stress, as in "is text".
    """

    name: str
    on: Place
    width: int
    values: Callable[[], np.ndarray]
    grid: Callable[[], Grid]
    components: tuple[str, ...] = ()
    unit: str = ""
    time: float | None = None
    partial: bool = False
    unusable: str = ""

    def columns(self) -> np.ndarray:
        if self.unusable:
            raise InputError(f"The field '{self.name}' {self.unusable}.")
        grid, values = self.grid(), self.values()
        count = len if self.on == "cells" else np.size
        rows = len(grid.points) if self.on == "points" else sum(count(x) for _, x in grid.cells)
        if self.width < 1 or values.size != rows * self.width:
            raise MalformedError(
                f"'{self.name}' has {values.size:,} numbers, for {rows:,} {self.on} with "
                f"{self.width:,} each"
            )
        with np.errstate(invalid="ignore"):  # a signalling NaN is refused like any other, later
            return np.asarray(values, float).reshape(rows, self.width)


def joined(pieces: Sequence[Sequence[Field]]) -> list[Field]:
    """The fields of a mesh that is stored in pieces, each with its own points."""
    if len(pieces) == 1:
        return list(pieces[0])

    @functools.cache
    def grid() -> Grid:
        grids = [piece[0].grid() for piece in pieces]
        firsts = np.cumsum([0, *(len(one.points) for one in grids)])
        cells = []
        for one, first in zip(grids, firsts, strict=False):
            for kind, nodes in one.cells:
                if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(one.points):
                    raise MalformedError("a cell names a point that its piece does not have")
                cells.append((kind, nodes.astype(np.int64) + first))
        points = np.concatenate([one.points for one in grids])
        return Grid(points, cells, (f"Its {len(grids):,} pieces are joined.",))

    def whole(parts: list[Field]) -> Field:
        unusable = next((part.unusable for part in parts if part.unusable), "")
        if len(parts) != len(pieces):
            unusable = f"is in {len(parts)} of the {len(pieces)} pieces. Export it for all"
        elif len({(part.width, part.components) for part in parts}) > 1:
            unusable = "has other components in one piece than in the next"
        return dataclasses.replace(
            parts[0],
            values=lambda: np.concatenate([part.columns() for part in parts]),
            grid=grid,
            unusable=unusable,
        )

    alike = collections.defaultdict(list)
    for piece in pieces:
        for field in piece:
            alike[field.name, field.on, field.time].append(field)
    return [whole(parts) for parts in alike.values()]


def whole_number(text: Any, what: str) -> int:
    """A count that a header states."""
    digits = str(text).strip()
    if not (digits.isascii() and digits.isdecimal() and len(digits) < 19):
        raise MalformedError(f"{what} is " + ("missing" if text is None else f"{digits[:20]!r}"))
    return int(digits)


def numbers_in(text: str | bytes, dtype: np.dtype, what: str) -> np.ndarray:
    """Numbers that are written out, with white space between them."""
    if not text or text.isspace():  # NumPy would make -1 of it
        return np.empty(0, dtype)
    with warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.simplefilter("error", DeprecationWarning)  # older NumPy only warns of a word
        try:
            return np.fromstring(text, dtype.newbyteorder("="), sep=" ")
        except (ValueError, DeprecationWarning):
            raise MalformedError(f"{what} holds text that is no number of its type") from None
