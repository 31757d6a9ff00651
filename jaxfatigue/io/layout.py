"""Tell the headings and the rows of a table from the titles and remarks around it."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from jaxfatigue.io.grid import SEPARATORS, Grid, IsValue, Line, holds_number, split_line
from jaxfatigue.io.numbers import Cell, as_text, is_error, is_number, parse, tidy
from jaxfatigue.io.units import is_unit

Recogniser = Callable[[Sequence[str]], bool]
"""Whether a row of texts is the headings that the caller is looking for."""

_SEARCHED_LINES = 500
_SCALE = re.compile(r"1|1000|10\^-?\d")
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}\b")
BLANKS = {"nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "?"}


class Layout(NamedTuple):
    start: int  # the index of the first line of data
    headings: list[str]
    heading_row: int | None
    among_units: dict[int, Cell]  # numbers in a row of units that are no scale, by column


def find_layout(grid: Grid, recognise: Recogniser, is_value: IsValue) -> Layout | None:
    """The first run of numbers under headings that are recognised, or else the longest run."""
    early = grid.lines[:_SEARCHED_LINES]
    is_data = [
        _is_data(line, below, is_value)
        for line, below in itertools.pairwise([*early, None])
        if line
    ]
    edges = [i for i, data in enumerate(is_data) if i == 0 or data != is_data[i - 1]]
    spans = list(itertools.pairwise([*edges, len(early)]))
    runs = {}
    for i, (start, end) in enumerate(spans):
        if is_data[start]:
            top = spans[i - 1][0] if i else 0
            start = _with_flawed_rows(early, top, start, recognise)
            runs[start] = early[top:start], end - start
    if not runs:
        return None

    for start, (above, rows) in runs.items():
        below = early[start : start + min(rows, 20)]
        above, among_units = _without_stray_numbers(above, below)
        for headings, line in _readings(above, width(below), grid, recognise):
            if recognise(headings):
                return Layout(start, headings, line.number, among_units)
    for i, line in enumerate(early[:50]):  # headings with a number among or beside them
        if (
            is_data[i]
            and not all(map(is_number, line.cells))
            and _has_text_headings(line, recognise)
        ):
            units = [one for one in early[i + 1 : i + 2] if _is_units(one) and not is_data[i + 1]]
            return Layout(i + 1 + len(units), _merged([line, *units]), line.number, {})
    start = max(runs, key=lambda start: runs[start][1])
    titled = [line for line in runs[start][0] if not line.comment and _filled(line) > 1][-2:]
    if len(titled) == 2 and not _is_units(titled[1]):
        del titled[0]
    return Layout(start, _merged(titled), titled[0].number if titled else None, {})


def length(line: Line) -> int:
    """The number of cells up to the last that is filled."""
    count = len(line.cells)
    while count and line.cells[count - 1] == "":
        count -= 1
    return count


def width(lines: Sequence[Line]) -> int:
    return max(map(length, lines), default=0)


def _is_data(line: Line, below: Line | None, is_value: IsValue) -> bool:
    if line.comment or not any(map(is_value, line.cells)):
        return False
    return not (below and _changes(line, below))


def _with_flawed_rows(lines: list[Line], top: int, start: int, recognise: Recogniser) -> int:
    """Where the data begin, if their first rows lack numbers and so could pass for headings."""
    columns = list(itertools.zip_longest(*(line.cells for line in lines[start:]), fillvalue=""))

    def is_like_data(cell: Cell, column: Sequence[Cell]) -> bool:
        text = as_text(cell)
        if not text or _is_unit(text):
            return False
        if any(map(is_number, column[:20])):
            digits = sum(map(str.isdigit, text))
            return (
                is_error(text)
                or text.lower() in BLANKS
                or text[0] in "<≤~"
                or 2 * digits > len(text)
            )
        return is_error(text) or text in column or bool(_DATE.match(text))

    for i in range(top + 1, start):
        line = lines[i]
        is_units = _is_units(line) or _changes(line, lines[i + 1])
        if line.comment or is_units or _has_text_headings(line, recognise):
            continue
        is_last_block = not any(_has_text_headings(one, recognise) for one in lines[i:start])
        is_named = recognise(_merged(lines[max(top, i - 3) : i]))
        if is_last_block and is_named and any(map(is_like_data, line.cells, columns)):
            return i
    return start


def _without_stray_numbers(
    above: list[Line], below: list[Line]
) -> tuple[list[Line], dict[int, Cell]]:
    """A row of units may hold the life at which tests were stopped, which is no scale."""
    if not above or above[-1].comment or not _changes(above[-1], below[0]):
        return above, {}

    def is_scale(column: int, text: str) -> bool:
        entries = [parse(line.cell(column), ".") or 0 for line in below]
        return bool(_SCALE.fullmatch(text) or (re.fullmatch("10+", text) and max(entries) < 1e4))

    cells = above[-1].cells
    stray = {i: c for i, c in enumerate(cells) if is_number(c) and not is_scale(i, as_text(c))}
    units = above[-1]._replace(cells=["" if i in stray else c for i, c in enumerate(cells)])
    return [*above[:-1], units], stray


def _changes(units: Line, below: Line) -> bool:
    """Whether a unit gives way to a number, as it would not in a column that repeats the unit."""
    pairs = zip(map(as_text, units.cells), below.cells, strict=False)
    few_numbers = sum(map(holds_number, units.cells)) == 1 or _is_units(units)
    return few_numbers and any(
        holds_number(under) and over != "-" and _is_unit(over) for over, under in pairs
    )


def _is_unit(text: str) -> bool:
    """Single letters also name specimens, and a number in brackets is a flawed entry."""
    if re.fullmatch(r"[(\[][-\d., ]*\d[-\d., ]*[)\]]", text):
        return bool(_SCALE.fullmatch(text[1:-1]))
    return is_unit(text) and (len(text) > 2 or text in ("N", "kN", "Pa", "mm", "%", "-"))


def _is_units(line: Line) -> bool:
    texts = [as_text(cell) for cell in line.cells]
    numbers = [text for text in texts if holds_number(text)]
    return all(map(_SCALE.fullmatch, numbers)) and any(map(_is_unit, texts))


def _has_text_headings(line: Line, recognise: Recogniser) -> bool:
    """Recognised, and not merely because the caller gave the columns by number."""
    return recognise(_merged([line])) and not recognise([""] * len(line.cells))


def _readings(
    lines: list[Line], columns: int, grid: Grid, recognise: Recogniser
) -> Iterator[tuple[list[str], Line]]:
    """What the headings may be, likeliest first. They can span rows, but never an empty one."""
    plain = [line for line in lines if not line.comment][-6:]
    blocks = [
        [line for _, line in block if _filled(line) > 1 or _is_units(line)]
        for _, block in itertools.groupby(enumerate(plain), lambda pair: pair[1].number - pair[0])
    ]
    for block in reversed(blocks):
        # A title joined to the headings could change their meaning, so as few rows as possible.
        whole = [i for i, line in enumerate(block) if _has_text_headings(line, recognise)]
        for first in dict.fromkeys([*whole, *reversed(range(len(block)))]):
            headings = _merged(block[first:])
            if grid.separator != " " or len(headings) == columns:
                yield headings, block[first]
    for line in reversed(lines):
        if grid.separator != " " and not line.comment and length(line) == columns:
            continue  # it fits as it is, and another separator could only garble it
        splits = [[tidy(text) for text in re.split(r"\s{2,}|\t", line.text.strip())]]
        splits += [_merged([Line(0, split_line(line.text, mark))]) for mark in SEPARATORS]
        for headings in splits if line.text else [_merged([line])]:
            if len(headings) == columns:
                yield [text.lstrip("# ") for text in headings], line


def _merged(lines: list[Line]) -> list[str]:
    columns = itertools.zip_longest(*(line.cells for line in lines), fillvalue="")
    headings = (" ".join(dict.fromkeys(map(as_text, column))).strip() for column in columns)
    return [heading.removesuffix(" -") for heading in headings]  # a dash stands for no unit


def _filled(line: Line) -> int:
    return sum(cell != "" for cell in line.cells)
