"""Open a record in whichever format its first bytes show: text, workbook, Parquet or NumPy."""

import contextlib
import itertools
import tokenize
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfatigue.errors import InputError, listed, missing_extra
from jaxfatigue.io.files import MAX_FILE_BYTES
from jaxfatigue.io.foreign import refuse_foreign
from jaxfatigue.io.grid import Grid, chosen_sheets
from jaxfatigue.io.numbers import is_number
from jaxfatigue.io.records.cells import is_wording
from jaxfatigue.io.records.header import find_header
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.sheet import Header, Sheet, rows_per_chunk
from jaxfatigue.io.records.sources import Source, is_arrays, is_workbook
from jaxfatigue.io.records.text import read_text
from jaxfatigue.io.workbooks.sheets import workbook_grids
from jaxfatigue.messages import Message, option

MAX_COLUMNS = 2000

_SIDE_CALCULATION = 10  # rows
_EXPORT = (
    "Export the channels as CSV or text from the program that wrote it, or save them from Python "
    "as Parquet or .npz"
)


@contextlib.contextmanager
def open_sheet(source: Source, options: Records) -> Iterator[Sheet]:
    with source.open() as file:
        start = file.read(512)
        file.seek(0)
        if start.startswith(b"PAR1"):
            found = _parquet(file, source.name)
        elif start.startswith(b"\x93NUMPY"):
            found = _arrays([_array(file, "", source.name)], source.name)
        elif start.startswith(b"PK\x03\x04") and not is_workbook(archive := zipfile.ZipFile(file)):
            found = _archived_arrays(archive, source.name)
        elif start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            found = _workbook(file, source.name, options.sheet)
        else:
            refuse_foreign(start, source.member or source.name, _EXPORT)
            found = read_text(file, source.name, options)
        if len(found.headings) > MAX_COLUMNS:
            raise _too_wide(source.name)
        found.decimal = options.decimal or found.decimal
        yield found


def _workbook(file: IO[bytes], source: str, sheet: str | None) -> Sheet:
    file.seek(0)
    content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{source} is over {MAX_FILE_BYTES / 1e6:g} MB. Save it as CSV.")
    grids = chosen_sheets(workbook_grids(content, source), sheet, source)
    tables, problem = [], InputError(f"{source} is empty.")
    for grid in grids:
        try:
            tables.append((grid, find_header(grid.lines[:1000], source, "")))
        except InputError as error:
            problem = error
    longest = max((len(table[0].lines) for table in tables), default=0)
    tables = [table for table in tables if len(table[0].lines) >= min(longest, 20)]
    if not tables:
        raise problem
    if len(tables) > 1:
        names = ", ".join(table[0].sheet for table in tables)
        raise InputError(
            f"{source} has several sheets. Choose one with {option('sheet')}: {names}."
        )
    found = _worksheet(*tables[0], source)
    if others := [grid.sheet for grid in grids if grid is not tables[0][0]]:
        found.note(f"Sheets that are not used, having few samples or none: {listed(others)}.")
    return found


def _worksheet(grid: Grid, header: Header, source: str) -> Sheet:
    sheet, width = Sheet(source, header, iter(()), grid.description), len(header.headings)
    below = grid.lines[len(header.lines) :]
    lines = [line for line in below if not line.comment]
    if len(lines) < len(below):
        sheet.note("Left out as comments: rows among the samples that begin with #, % or //.")
    lines = [
        line
        for line in lines
        if not (
            is_wording(next(cell for cell in line.cells if cell != ""))
            and sheet.repeats_header(line.cells, line.number)
        )
    ]
    rows = [
        [None if cell == "" else cell for cell in map(line.cell, range(width))] for line in lines
    ]
    beside = [line for line in lines if any(cell != "" for cell in line.cells[width:])]
    if sum(any(map(is_number, line.cells[width:])) for line in beside) > _SIDE_CALCULATION:
        problem = (
            f"the numbers to the right of column {width}, from row {beside[0].number}, were not "
            "used. If they are a sensor's, give it a heading."
        )
        sheet.warn(Message("column-ignored", problem))
    elif beside:
        sheet.note("Not used: cells to the right of the last column.")
    sheet.frames = iter([pd.DataFrame(rows, [line.number for line in lines])])
    return sheet


def _parquet(file: IO[bytes], source: str) -> Sheet:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra(f"{source} is a Parquet file, which", "parquet") from None

    @contextlib.contextmanager
    def worded() -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f"{source} is damaged ({error}). Replace or remove it.") from None

    with worded():
        table = pyarrow.parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    headings = table.schema_arrow.names

    def columns() -> Iterator[list[Any]]:
        with worded():
            for batch in table.iter_batches(rows_per_chunk(len(headings)), use_threads=False):
                yield [column.to_pandas() for column in batch.columns]

    return Sheet(source, Header([], headings), _numbered(columns()), "Parquet")


class _Array(NamedTuple):
    headings: list[str]
    rows: int
    read: Callable[[int, int], list[np.ndarray]]  # the columns, from a row for so many rows


def _array(file: IO[bytes], name: str, source: str) -> _Array:
    """Read, not mapped: the pages of a mapped file would count as memory in use."""
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        reader = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = reader(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"{source} is damaged ({error}). Replace or remove it.") from None
    nested = any(dtype[field].shape or dtype[field].names for field in dtype.names or ())
    if dtype.hasobject or dtype.kind == "c" or len(shape) > 2 or nested:
        raise InputError(f"{source} must hold real numbers, with a row a sample, in 1 or 2 axes.")
    shape = shape[::-1] if len(shape) == 2 and shape[0] == 1 else shape
    rows, width, origin = (*shape, 0)[0], (*shape, 1, 1)[1], file.tell()
    if width > min(MAX_COLUMNS, max(rows, 20)):
        raise _too_wide(source)

    def items(first: int, count: int) -> np.ndarray:
        file.seek(origin + first * dtype.itemsize)
        content = file.read(count * dtype.itemsize)
        if len(content) < count * dtype.itemsize:
            raise InputError(f"{source} is cut short. Replace or remove it.")
        return np.frombuffer(content, dtype).astype(dtype.newbyteorder("="), copy=False)

    def read(first: int, count: int) -> list[np.ndarray]:
        if dtype.names:
            table = items(first, count)
            return [table[field] for field in dtype.names]
        if by_column:
            return [items(column * rows + first, count) for column in range(width)]
        return list(items(first * width, count * width).reshape(count, width).T)

    numbered = [f"{name} {i + 1}" if name and width > 1 else name for i in range(width)]
    return _Array(list(dtype.names or numbered), rows, read)


def _archived_arrays(archive: zipfile.ZipFile, source: str) -> Sheet:
    if not is_arrays(archive):
        raise InputError(f"{source} is an archive within an archive. Unzip the outer one.")
    arrays = [_array(archive.open(name), name[:-4], source) for name in archive.namelist()]
    settings = [text for array in arrays if array.rows <= 1 for text in array.headings]
    arrays = [array for array in arrays if array.rows > 1]
    if len({array.rows for array in arrays}) != 1:
        raise InputError(f"{source} must hold arrays of one length.")
    sheet = _arrays(arrays, source)
    if settings:
        sheet.note(f"Taken as settings, and not used: {listed(settings)}.")
    return sheet


def _arrays(arrays: list[_Array], source: str) -> Sheet:
    headings, rows = [text for array in arrays for text in array.headings], arrays[0].rows
    step = rows_per_chunk(len(headings))
    columns = (
        list(itertools.chain(*(array.read(first, min(step, rows - first)) for array in arrays)))
        for first in range(0, rows, step)
    )
    return Sheet(source, Header([], headings), _numbered(columns), "NumPy")


def _numbered(chunks: Iterator[list[Any]]) -> Iterator[pd.DataFrame]:
    row = 1
    for columns in chunks:
        frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
        frame.index = pd.RangeIndex(row, row + len(frame))
        row += len(frame)
        yield frame


def _too_wide(source: str) -> InputError:
    return InputError(
        f"{source} has too many columns. Give a row for each sample, and a column for each of at "
        f"most {MAX_COLUMNS:,} sensors."
    )
