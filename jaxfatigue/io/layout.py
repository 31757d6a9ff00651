"""Tell the headings and the rows of a table from the titles and remarks around it."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from jaxfatigue.io.grid import SEPARATORS, Grid, Line, holds_number, split_line
from jaxfatigue.io.numbers import as_text, tidy

Recogniser = Callable[[Sequence[str]], bool]
"""Whether a row of texts is the headings that the caller is looking for."""

_SEARCHED_LINES = 500
_UNIT = re.compile(r"[(\[].*[)\]]|[kMG]?Pa|ksi|k?N(/mm\^?2)?|%|mm|-")
_SCALE = re.compile(r"1|1000|10\^-?\d")


class Layout(NamedTuple):
    start: int  # the index of the first line of data
    headings: list[str]
    heading_row: int | None


def find_layout(grid: Grid, recognise: Recogniser) -> Layout | None:
    """The first run of numbers under headings that are recognised, or else the longest run."""
    early = grid.lines[:_SEARCHED_LINES]
    is_data = [_is_data(line, below) for line, below in itertools.pairwise([*early, None]) if line]
    edges = [i for i, data in enumerate(is_data) if i == 0 or data != is_data[i - 1]]
    spans = list(itertools.pairwise([*edges, len(early)]))
    runs = {
        start: (early[spans[i - 1][0] : start] if i else [], end - start)
        for i, (start, end) in enumerate(spans)
        if is_data[start]
    }
    if not runs:
        return None

    for start, (above, _) in runs.items():
        for headings, line in _readings(above, width(early[start : start + 20]), grid, recognise):
            if recognise(headings):
                return Layout(start, headings, line.number)
    for i, line in enumerate(early[:50]):  # headings with a number among or beside them
        if (
            is_data[i]
            and not all(map(holds_number, line.cells))
            and _has_text_headings(line, recognise)
        ):
            return Layout(i + 1, _merged([line]), line.number)
    start = max(runs, key=lambda start: runs[start][1])
    titled = [line for line in runs[start][0] if not line.comment and _filled(line) > 1][-2:]
    if len(titled) == 2 and not _is_units(titled[1]):
        del titled[0]
    return Layout(start, _merged(titled), titled[0].number if titled else None)


def length(line: Line) -> int:
    """The number of cells up to the last that is filled."""
    count = len(line.cells)
    while count and line.cells[count - 1] == "":
        count -= 1
    return count


def width(lines: Sequence[Line]) -> int:
    return max(map(length, lines), default=0)


def _is_data(line: Line, below: Line | None) -> bool:
    if line.comment or not any(map(holds_number, line.cells)):
        return False
    return not (below and _is_units(line) and _changes(line, below))


def _changes(units: Line, below: Line) -> bool:
    """Whether a unit gives way to a number, as it would not in a column that repeats the unit."""
    pairs = zip(units.cells, below.cells, strict=False)
    return any(
        holds_number(under) and _UNIT.fullmatch(as_text(over)) and over != "-"
        for over, under in pairs
    )


def _is_units(line: Line) -> bool:
    texts = [as_text(cell) for cell in line.cells]
    numbers = [text for text in texts if holds_number(text)]
    return any(map(_UNIT.fullmatch, texts)) and all(map(_SCALE.fullmatch, numbers))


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
    return [" ".join(dict.fromkeys(map(as_text, column))).strip() for column in columns]


def _filled(line: Line) -> int:
    return sum(cell != "" for cell in line.cells)
