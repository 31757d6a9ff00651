"""Tell a record's samples from the titles, settings and headings that a logger puts above them."""

import collections
import re
from collections.abc import Iterable, Sequence

from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.grid import Line
from jaxfatigue.io.layout import length
from jaxfatigue.io.numbers import as_text, is_number
from jaxfatigue.io.records.cells import kind_of
from jaxfatigue.io.records.headings import is_heading_row, read_headings
from jaxfatigue.io.records.instruments import instrument_header
from jaxfatigue.io.records.sheet import Header
from jaxfatigue.io.units import split_heading, unit_of

_SETTINGS_ROWS = 100  # a table of settings above the samples is no longer


def find_header(lines: Sequence[Line], source: str, separator: str) -> Header:
    """From the first lines of a file or sheet."""
    if header := instrument_header(lines, source):
        return header
    kinds = [[kind_of(cell) for cell in line.cells[: length(line)]] for line in lines]
    usual = _usual_kinds(lines, kinds, source)
    fitting = [i for i, line in enumerate(lines) if _fits(line, kinds[i], usual)]
    if not fitting:
        raise InputError(f"{source} has no table of samples: its rows differ in their columns.")
    start = _past_preamble(lines, fitting)
    if _numbers_the_columns(lines[start : start + 2]):
        start += 1
    else:
        while start and _is_flawed_sample(lines, kinds, start - 1, usual):
            start -= 1
    return read_headings(lines[:start], usual, source, separator)


def _usual_kinds(lines: Sequence[Line], kinds: list[list[str]], source: str) -> list[str]:
    """What each column holds, judged by the later lines, which are samples."""
    numeric = [i for i, line in enumerate(lines) if not line.comment and "number" in kinds[i]]
    # The sensors may be silent for longer than these lines last.
    silent = [i for i, row in enumerate(kinds) if "time" in row and "number" not in row]
    if len(silent) > 20 and (not numeric or numeric[-1] < silent[0]):
        numeric = silent
    if not numeric:
        raise InputError(f"{source} has no rows of numbers. Is it the right file?")
    # Settings and totals begin with their name, and may outnumber the samples of a short record.
    unlabelled = [i for i in numeric if kinds[i][0] != "text"]
    labels = {lines[i].cells[0] for i in numeric if kinds[i][0] == "text"}
    if len(unlabelled) > 2 and len(labels) <= _SETTINGS_ROWS:
        numeric = unlabelled if 2 * len(labels) > len(numeric) - len(unlabelled) else numeric
    later = [kinds[i] for i in numeric[len(numeric) // 2 :]]
    width = collections.Counter(map(len, later)).most_common(1)[0][0]
    return [_commonest(row[c] for row in later if c < len(row)) for c in range(width)]


def _commonest(kinds: Iterable[str]) -> str:
    counts = collections.Counter(kind for kind in kinds if kind != "gap")
    return counts.most_common(1)[0][0] if counts else "gap"


def _fits(line: Line, kinds: list[str], usual: list[str]) -> bool:
    pairs = list(zip(kinds, usual, strict=False))
    agrees = all(kind in (wanted, "gap") or wanted in ("text", "gap") for kind, wanted in pairs)
    placed = bool(pairs) and pairs[0] not in (("gap", "time"), ("text", "gap"))
    full = len(line.cells) >= len(usual) or (len(pairs) > 1 and usual[0] == "time")
    has_value = any(kind == wanted and kind in ("number", "time") for kind, wanted in pairs)
    has_value |= "text" not in kinds and ("number" in kinds or "time" in kinds)
    return agrees and placed and full and has_value and not line.comment


def _past_preamble(lines: Sequence[Line], fitting: list[int]) -> int:
    """Rows of numbers above the headings, such as gauge factors, are no samples."""
    known = set(fitting)
    first = next((i for i in fitting if i + 1 in known or i + 1 == len(lines)), fitting[0])
    if any(map(is_heading_row, lines[max(first - 3, 0) : first])):
        return first
    for i in range(first, min(first + _SETTINGS_ROWS, len(lines))):
        below = [j for j in fitting if j > i] if i not in known and is_heading_row(lines[i]) else []
        is_repeated = any(line.cells == lines[i].cells for line in lines[:first])
        if 2 * len(below) > len(fitting) and not is_repeated:
            return _past_preamble(lines, below)
    return first


def _is_flawed_sample(
    lines: Sequence[Line], kinds: list[list[str]], at: int, usual: list[str]
) -> bool:
    """A row with gaps, a mistyped number or a silent sensor, which must not pass for a heading."""
    line, own = lines[at], kinds[at]
    if line.comment or set(own) == {"gap"}:
        return not line.comment
    pairs = list(zip(own, usual, strict=False))
    agrees = [kind == wanted != "text" for kind, wanted in pairs]
    beside = [i for i in (at - 1, at + 1) if i >= 0 and len(kinds[i]) == len(own)]
    if usual == ["number"] and own == ["text"] and at > 0:
        text, above = as_text(line.cells[0]), as_text(lines[at - 1].cells[0])
        is_mistyped = is_number(text.split()[-1]) and unit_of(split_heading(above)[1]) is not None
        return is_mistyped or any(lines[i].cells == line.cells for i in beside)
    if len(own) < len(usual):  # a sensor that is not yet connected may leave the rows short
        return len(own) > 1 and all(agrees) and any(kinds[i] == own for i in beside)
    worded = [
        column
        for column, (kind, wanted) in enumerate(pairs)
        if kind == "text" != wanted and not re.search(r"\d", str(line.cells[column]))
    ]
    is_status = all(any(lines[i].cells[c] == line.cells[c] for i in beside) for c in worded)
    is_placed = agrees[0] or (usual[0] == "gap" and known.LOG_ENTRY(str(lines[at - 1].cells[0])))
    has_value = "number" in own or "time" in own  # an empty margin is no sign of a sample
    is_under_headings = at > 0 and len(kinds[at - 1]) == len(own) and is_placed and has_value
    return any(agrees) and len(own) == len(usual) and (is_status or is_under_headings)


def _numbers_the_columns(lines: Sequence[Line]) -> bool:
    """Whether the first line is 0, 1, 2 ..., as pandas heads columns that have no names."""
    texts = [as_text(cell) for cell in lines[0].cells]
    named = texts[1:] if texts[0] == "" else texts
    if len(lines) < 2 or len(texts) < 2 or named != [str(i) for i in range(len(named))]:
        return False
    return texts[0] == "" or not all(re.fullmatch(r"-?\d*", as_text(c)) for c in lines[1].cells)
