"""VTK's legacy files (.vtk) of versions 2 to 5.1, as text or binary."""

import dataclasses
import functools
import math
import re
import urllib.parse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.meshes.fields import (
    Field,
    Grid,
    MalformedError,
    Place,
    numbers_in,
    whole_number,
)
from jaxfatigue.io.meshes.vtk_cells import cell_runs
from jaxfatigue.structure.checks import MAX_ELEMENTS

Numbers = Callable[[], np.ndarray]

_TYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{"float": "f4", "double": "f8", "vtktypefloat32": "f4", "vtktypefloat64": "f8"},
    **{f"vtktypeint{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"vtktypeuint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "vtkidtype": "i4",
    "bit": "u1",
}
_TEXTS = ("string", "utf8_string", "variant")
_WIDTHS = {
    **{"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6},
    **{"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1},
}
_POLYGON_TYPES = {"VERTICES": 2, "LINES": 4, "POLYGONS": 7, "TRIANGLE_STRIPS": 6}
_PLACES: dict[str, Place] = {"POINT_DATA": "points", "CELL_DATA": "cells"}
_AXES = ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES")
_SPACE = re.compile(rb"\s*")


def read(path: Path) -> list[Field]:
    source = _Source(path.read_bytes())
    geometry = _Geometry()
    grid = functools.cache(geometry.grid)
    fields: list[Field] = []
    place: Place | None = None
    rows = 0

    def add(name: str, kind: str, width: int, count: int) -> None:
        values = source.array(kind, count * width, f"the array '{name}'")
        components, unit = source.metadata(width)
        unusable = "is text" if kind.lower() in _TEXTS else ""
        fields.append(
            Field(
                name=urllib.parse.unquote(name),
                on=place or "points",
                width=width,
                values=values,
                grid=grid,
                components=components,
                unit=unit,
                unusable=unusable if place else "is not given by point or cell",
            )
        )

    while line := source.words():
        keyword = line[0].upper()
        if keyword in _PLACES:
            place, rows = _PLACES[keyword], _count(line, 1)
        elif keyword == "FIELD":
            for _ in range(_count(line, 2)):
                if (entry := source.words()) != ["NULL_ARRAY"]:
                    add(_word(entry, 0), _word(entry, 3), _count(entry, 1), _count(entry, 2))
        elif keyword == "SCALARS":
            source.words_if(b"LOOKUP_TABLE")
            add(_word(line, 1), _word(line, 2), _count(line, 3) if line[3:] else 1, rows)
        elif keyword in _WIDTHS:
            add(_word(line, 1), _word(line, 2), _WIDTHS[keyword], rows)
        elif keyword == "TEXTURE_COORDINATES":
            add(_word(line, 1), _word(line, 3), _count(line, 2), rows)
        elif keyword == "COLOR_SCALARS":
            add(_word(line, 1), source.colour_type, _count(line, 2), rows)
            fields[-1] = dataclasses.replace(fields[-1], unusable="is a colour")
        elif keyword == "LOOKUP_TABLE":
            source.array(source.colour_type, 4 * _count(line, 2), keyword)
        else:
            geometry.read_section(line, source)
    if not fields:
        grid()  # a file that is cut short is not merely one without fields
    return fields


def _word(line: list[str], index: int) -> str:
    if index >= len(line):
        raise MalformedError(f"the line {' '.join(line)[:60]!r} is cut short")
    return line[index]


def _count(line: list[str], index: int) -> int:
    return whole_number(_word(line, index), f"the count after {line[0][:40]!r}")


class _Source:
    """Lines of keywords, with arrays between them that are passed over until they are needed."""

    def __init__(self, content: bytes) -> None:
        self.content, self.at = content, 0
        if b"# vtk datafile" not in self.line().lower():
            raise MalformedError("its first line is not '# vtk DataFile Version'")
        self.line()  # the title
        form = _word(self.words(), 0).upper()
        if form not in ("ASCII", "BINARY"):
            raise MalformedError(f"its third line is {form[:40]!r} in place of ASCII or BINARY")
        self.is_binary = form == "BINARY"
        self.colour_type = "unsigned_char" if self.is_binary else "float"

    def line(self) -> bytes:
        if self.at >= len(self.content):
            raise MalformedError("it is cut short")
        start, self.at = self.at, self.content.find(b"\n", self.at) + 1 or len(self.content)
        return self.content[start : self.at].strip()

    def words(self) -> list[str]:
        """Of the next line that has any. None at the end of the file."""
        self.at = self._next_word()
        words = self.line().split(maxsplit=8) if self.at < len(self.content) else []
        return [word.decode(errors="replace") for word in words]

    def words_if(self, keyword: bytes) -> list[str]:
        start = self._next_word()
        return self.words() if self.content[start : start + len(keyword)].upper() == keyword else []

    def metadata(self, width: int) -> tuple[tuple[str, ...], str]:
        """The names of the last array's components, and its unit."""
        names: tuple[str, ...] = ()
        unit = ""
        if self.words_if(b"METADATA"):
            while self.at < len(self.content) and (line := self.line()):
                if line == b"COMPONENT_NAMES":
                    names = tuple(urllib.parse.unquote(self.line()) for _ in range(width))
                elif line.startswith(b"NAME UNITS_LABEL"):
                    unit = urllib.parse.unquote(self.line().removeprefix(b"DATA").strip())
        return names, unit

    def array(self, kind: str, count: int, what: str) -> Numbers:
        kind, start = kind.lower(), self.at
        if kind in _TEXTS:
            for _ in range(count):
                self._skip_text(has_length=self.is_binary and kind != "variant")
            return lambda: np.empty(0)
        if kind not in _TYPES:
            raise MalformedError(f"{what} has the type {kind[:40]!r}")
        dtype = np.dtype(_TYPES[kind])
        if not self.is_binary:
            self._skip_words(count, what)
        else:
            self.at += (count + 7) // 8 if kind == "bit" else count * dtype.itemsize
        if self.at > len(self.content):
            raise MalformedError(f"{what} is cut short")
        data = memoryview(self.content)[start : self.at]
        if not self.is_binary:
            return lambda: _exactly(count, numbers_in(bytes(data), dtype, what), what)
        if kind == "bit":
            return lambda: np.unpackbits(np.frombuffer(data, dtype), count=count)
        return lambda: np.frombuffer(data, dtype.newbyteorder(">")).astype(dtype)

    def _next_word(self) -> int:
        space = _SPACE.match(self.content, self.at)
        return space.end() if space else self.at

    def _skip_words(self, count: int, what: str) -> None:
        characters = np.frombuffer(self.content, np.uint8)
        while count:
            # Chunks share a character, so that no end of a word falls between two.
            in_word = characters[self.at : self.at + min(32 * count, 2**20)] > ord(" ")
            is_last = self.at + in_word.size >= characters.size
            in_word = np.append(in_word, False) if is_last else in_word
            is_end = in_word[:-1] > in_word[1:]
            found = int(np.count_nonzero(is_end))
            if found >= count:
                self.at += int(np.flatnonzero(is_end)[count - 1]) + 1
                return
            if is_last:
                raise MalformedError(f"{what} is cut short")
            self.at, count = self.at + is_end.size, count - found

    def _skip_text(self, *, has_length: bool) -> None:
        if not has_length or self.at >= len(self.content):
            self.line()
            return
        size = 8 >> (self.content[self.at] >> 6)  # its first two bits tell the size of the length
        length = int.from_bytes(self.content[self.at : self.at + size]) % 2 ** (8 * size - 2)
        self.at = min(self.at + size + length, len(self.content))


def _exactly(count: int, values: np.ndarray, what: str) -> np.ndarray:
    if values.size != count:
        raise MalformedError(f"{what} has {values.size:,} numbers in place of {count:,}")
    return values


class _Geometry:
    """The sections that make the mesh, of whichever kind of data set."""

    def __init__(self) -> None:
        self.arrays: dict[str, Numbers] = {}
        self.cells: dict[str, Callable[[], tuple[np.ndarray, np.ndarray]]] = {}
        self.dimensions: list[int] = []

    def read_section(self, line: list[str], source: _Source) -> None:
        keyword = line[0].upper().replace("ASPECT_RATIO", "SPACING")
        if keyword in self.arrays or keyword in self.cells:
            raise MalformedError(f"it has {keyword} twice")
        if keyword in ("POINTS", *_AXES):
            width = 3 if keyword == "POINTS" else 1
            self.arrays[keyword] = source.array(_word(line, 2), width * _count(line, 1), keyword)
            source.metadata(width)
        elif keyword == "CELL_TYPES":
            self.arrays[keyword] = source.array("int", _count(line, 1), keyword)
            source.metadata(1)
        elif keyword == "CELLS" or keyword in _POLYGON_TYPES:
            self.cells[keyword] = _cell_list(line, source)
        elif keyword in ("FACES", "FACE_OFFSETS"):  # of polyhedra, which are refused by name
            _cell_list(line, source)
        elif keyword == "DIMENSIONS":
            self.dimensions = [_count(line, i) for i in (1, 2, 3)]
        elif keyword in ("ORIGIN", "SPACING"):
            values = _exactly(3, numbers_in(" ".join(line[1:]), np.dtype(float), keyword), keyword)
            self.arrays[keyword] = lambda: values
        elif keyword != "DATASET":
            raise MalformedError(
                f"{line[0][:20]!r} stands where a keyword should. A count before it may be wrong"
            )

    def grid(self) -> Grid:
        if self.dimensions:
            return self._structured()
        cells = []
        for keyword in ("CELLS", *_POLYGON_TYPES):
            if keyword in self.cells:
                connectivity, ends = self.cells[keyword]()
                code = _POLYGON_TYPES.get(keyword)
                types = np.full(len(ends), code) if code else self._array("CELL_TYPES")
                cells += cell_runs(connectivity, ends, types)
        return Grid(self._array("POINTS").reshape(-1, 3), cells)

    def _array(self, keyword: str) -> np.ndarray:
        if keyword not in self.arrays:
            raise MalformedError(f"it has no {keyword}")
        return self.arrays[keyword]()

    def _structured(self) -> Grid:
        count = math.prod(self.dimensions)
        if not 0 < count <= MAX_ELEMENTS:
            raise InputError(f"The grid has {count:,} points, and the limit is {MAX_ELEMENTS:,}.")
        if "POINTS" in self.arrays:
            points = _exactly(3 * count, self._array("POINTS"), "POINTS").reshape(-1, 3)
        else:
            x, y, z = map(self._axis, range(3))
            points = np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1).reshape(-1, 3)
        numbers = np.arange(count, dtype=np.int32).reshape(self.dimensions[::-1]).squeeze()
        if numbers.ndim < 2:
            return Grid(points, [])
        firsts = numbers[(slice(-1),) * numbers.ndim].reshape(-1, 1)
        corners = numbers[(slice(2),) * numbers.ndim].ravel()
        steps = corners[[0, 1, 3, 2, 4, 5, 7, 6][: corners.size]]
        return Grid(points, [("hexahedron" if numbers.ndim == 3 else "quad", firsts + steps)])

    def _axis(self, axis: int) -> np.ndarray:
        count = self.dimensions[axis]
        if "SPACING" not in self.arrays:
            return _exactly(count, self._array(_AXES[axis]), _AXES[axis])
        return self._array("ORIGIN")[axis] + self._array("SPACING")[axis] * np.arange(count)


def _cell_list(line: list[str], source: _Source) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
    """The points of all cells, and where those of each cell end."""
    count, size = _count(line, 1), _count(line, 2)
    if not (heading := source.words_if(b"OFFSETS")):
        counted = source.array("int", size, line[0])
        return lambda: _without_counts(counted(), count)
    offsets = source.array(_word(heading, 1), count, "OFFSETS")
    source.metadata(1)
    connectivity = source.array(_word(source.words_if(b"CONNECTIVITY"), 1), size, "CONNECTIVITY")
    source.metadata(1)
    return lambda: (connectivity(), offsets()[1:])


def _without_counts(counted: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Before version 5, each cell starts with the number of its points."""
    stride = int(counted[0]) + 1 if counted.size else 1
    if counted.size == cells * stride and np.all(counted[::stride] == stride - 1):
        starts = np.arange(0, counted.size, stride)
    else:
        found, at, numbers = [], 0, counted.data
        while at < counted.size and numbers[at] >= 0:
            found.append(at)
            at += numbers[at] + 1
        if len(found) != cells or at != counted.size:
            raise MalformedError(f"its list of cells does not hold the {cells:,} that it states")
        starts = np.array(found, int)
    return np.delete(counted, starts), np.cumsum(counted[starts], dtype=np.int64)
