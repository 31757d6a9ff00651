"""Tell a record's headings, units and samples from the titles that a logger puts above them."""

import collections
import re
from collections.abc import Iterable, Sequence

from jaxfatigue.errors import InputError
from jaxfatigue.io.grid import SEPARATORS, Line, split_line
from jaxfatigue.io.layout import length
from jaxfatigue.io.numbers import Cell, as_text, is_number, tidy
from jaxfatigue.io.records.clock import is_time_heading
from jaxfatigue.io.records.sheet import is_gap
from jaxfatigue.io.times import looks_like_time
from jaxfatigue.io.units import is_unit, seconds_per_unit

_LOGGER_ROW = re.compile(r"smp|avg|max|min|tot|std|med|wvc|tm[xn]|hst|", re.IGNORECASE)


def find_header(lines: Sequence[Line], source: str, separator: str) -> tuple[int, list[str]]:
    """The index of the first line of samples, and a heading for each column, with its unit."""
    kinds = [[kind_of(cell) for cell in line.cells[: length(line)]] for line in lines]
    numeric = [i for i, line in enumerate(lines) if not line.comment and "number" in kinds[i]]
    # The sensors may be silent for longer than these lines last.
    silent = [i for i, row in enumerate(kinds) if "time" in row and set(row) <= {"time", "gap"}]
    if len(silent) > 20 and (not numeric or numeric[-1] < silent[0]):
        numeric = silent
    if not numeric:
        raise InputError(f"{source} has no rows of numbers. Is it the right file?")
    later = [kinds[i] for i in numeric[len(numeric) // 2 :]]
    width = collections.Counter(map(len, later)).most_common(1)[0][0]
    usual = [_commonest(row[c] for row in later if c < len(row)) for c in range(width)]

    def fits(i: int) -> bool:
        pairs = list(zip(kinds[i], usual, strict=False))
        agrees = all(kind in (wanted, "gap") or wanted in ("text", "gap") for kind, wanted in pairs)
        placed = bool(pairs) and (pairs[0][0] != "gap" or usual[0] != "time")
        full = len(lines[i].cells) >= width or (len(pairs) > 1 and usual[0] == "time")
        has_value = any(kind in ("number", "time") for kind, _ in pairs)
        return agrees and placed and full and has_value and not lines[i].comment

    fitting = [i for i in range(len(lines)) if fits(i)]
    if not fitting:
        raise InputError(f"{source} has no table of samples: its rows differ in their columns.")
    start = _past_preamble(fitting, len(lines))
    if _numbers_the_columns(lines[start : start + 2]):
        start += 1
    else:
        while start and _is_flawed_sample(lines[start - 1], usual):
            start -= 1
    headings = _headings(lines[max(start - 6, 0) : start], usual, source, separator)
    return start, headings


def kind_of(cell: Cell) -> str:
    if is_gap(cell):
        return "gap"
    return "number" if is_number(cell) else "time" if looks_like_time(str(cell)) else "text"


def _commonest(kinds: Iterable[str]) -> str:
    counts = collections.Counter(kind for kind in kinds if kind != "gap")
    return counts.most_common(1)[0][0] if counts else "gap"


def _past_preamble(fitting: list[int], total: int) -> int:
    """A lone row of numbers above the headings, such as gauge factors, is no sample."""
    known = set(fitting)
    return next((i for i in fitting if i + 1 in known or i + 1 == total), fitting[0])


def _is_flawed_sample(line: Line, usual: list[str]) -> bool:
    """A row of gaps, or one with a mistyped number, which must not pass for a heading."""
    kinds = [kind_of(cell) for cell in line.cells[: length(line)]]
    cells = list(zip(line.cells, kinds, usual, strict=False))
    sound = any(kind == wanted != "text" for _, kind, wanted in cells)
    worded = any(
        kind == "text" != wanted and not re.search(r"\d", str(cell)) for cell, kind, wanted in cells
    )
    mistyped = sound and not worded and len(kinds) == len(usual)
    return not line.comment and (mistyped or set(kinds) == {"gap"})


def _numbers_the_columns(lines: Sequence[Line]) -> bool:
    """Whether the first line is 0, 1, 2 ..., as pandas heads columns that have no names."""
    texts = [as_text(cell) for cell in lines[0].cells]
    named = texts[1:] if texts[0] == "" else texts
    if len(lines) < 2 or len(texts) < 2 or named != [str(i) for i in range(len(named))]:
        return False
    return texts[0] == "" or not all(re.fullmatch(r"-?\d*", as_text(c)) for c in lines[1].cells)


def _headings(above: Sequence[Line], usual: list[str], source: str, separator: str) -> list[str]:
    width, units = len(usual), [""] * len(usual)
    for line in reversed(above):
        texts = _texts(line, usual, separator)
        filled = [text for text in texts if text]
        if all(_LOGGER_ROW.fullmatch(text) or is_gap(text) for text in texts):
            continue
        known = 2 * sum(map(is_unit, filled)) >= len(filled)
        if not any(units) and line is not above[0] and (known or _under_time(line, above)):
            units = texts
        elif len(texts) >= width and not any(map(looks_like_time, filled)):
            units = units + [""] * (len(texts) - len(units))
            return [_with_unit(*pair) for pair in zip(texts, units, strict=False)]
        elif len(filled) > 1 and line is above[-1] and separator != " " and not line.comment:
            if any(map(is_number, filled)):
                continue
            raise InputError(
                f"{source}, row {line.number}: there are {len(texts)} headings over {width} "
                "values. Give each column a heading, and check the decimal mark."
            )
    return [_with_unit("", unit) for unit in [*units, *[""] * width][:width]]


def _under_time(line: Line, above: Sequence[Line]) -> bool:
    """Whether it has a unit, or nothing, under the heading of the time: a row of rare units."""
    names, first = above[above.index(line) - 1], as_text(line.cells[0]).strip("()[]")
    return (
        length(names) >= length(line)
        and is_time_heading(as_text(names.cells[0]))
        and not any(kind_of(cell) in ("number", "time") for cell in names.cells)
        and (first in ("", "TS") or seconds_per_unit(first) is not None)
    )


def _texts(line: Line, usual: list[str], separator: str) -> list[str]:
    """Headings may have separators of their own, or one heading for a date and its time."""
    own = [as_text(cell) for cell in line.cells[: length(line)]]
    if separator != " " and len(own) >= len(usual):
        return own
    text = line.text.strip()
    splits = [own, [tidy(part) for part in re.split(r"\s{2,}|\t", text)]]
    splits += [
        [as_text(cell) for cell in split_line(text, mark)] for mark in SEPARATORS if mark != " "
    ]
    for texts in splits if text else []:
        if len(texts) == len(usual):
            return texts
        if separator == " " and usual[:2] == ["time", "time"] and len(texts) == len(usual) - 1:
            return [texts[0], *texts]
    return own if separator != " " else own[: len(usual) - 1] or ["?"]


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    return f"{name} ({unit})".strip() if unit else name
