"""Text files whose first line names the program that wrote them, and so fixes their layout."""

import math
import re
from collections.abc import Sequence

from jaxfatigue.errors import InputError
from jaxfatigue.io.grid import SEPARATORS, Line
from jaxfatigue.io.layout import length
from jaxfatigue.io.numbers import Cell, DecimalMark, as_text, is_number, parse
from jaxfatigue.io.records.cells import kind_of
from jaxfatigue.io.records.headings import with_unit
from jaxfatigue.io.records.sheet import Header
from jaxfatigue.io.records.time_columns import is_time_heading
from jaxfatigue.io.units import seconds_per_unit

_LABVIEW, _CATMAN, _MTS = "LabVIEW Measurement", "HBM_CATMAN_DATAFILE", "MTS793|"
_CATMAN_ROWS = 35  # of settings
_INTERVAL = re.compile(r"dt ?= ?([\d.,]+(?:[eE][-+]?\d+)?) ?(\w+)")


def stated_marks(start: str) -> tuple[str | None, DecimalMark | None]:
    """The separator and the decimal mark, where the start of a text states them."""
    separator = decimal = None
    if start.startswith(_LABVIEW):
        separator = _group(r"^Writer_Version(.)", start)
        decimal = _group(r"^Decimal_Separator.([.,])", start)
    elif start.startswith(_CATMAN):
        code = _group(r"^SEPARATOR: *(\d{1,3})\b", start)
        separator = chr(int(code)) if code else None
    elif start.startswith(_MTS):
        decimal = _group(r"\AMTS793(?:\|[^|\n]*){4}\|([.,])\|", start)
    mark: DecimalMark | None = "," if decimal == "," else "." if decimal else None
    return separator if separator in SEPARATORS else None, mark


def instrument_header(lines: Sequence[Line], source: str) -> Header | None:
    """None for any other file, and for one of these that lacks its headings."""
    title = as_text(lines[0].cells[0]) if lines else ""
    if title.startswith(_LABVIEW):
        return _labview(lines, source)
    return _catman(lines) if title.startswith(_CATMAN) else None


def _labview(lines: Sequence[Line], source: str) -> Header | None:
    """Each line of its header is a tag, and then a value above each channel."""
    at = next((i for i, line in enumerate(lines) if line.cells[0] == "X_Value"), None)
    if at is None or (start := _first_sample(lines, at + 1)) is None:
        return None
    tags = {as_text(line.cells[0]): line for line in lines[: at + 1]}

    def tag(name: str, column: int) -> str:
        return as_text(tags[name].cell(column)) if name in tags else ""

    if tag("X_Dimension", 1) == "Frequency":
        raise InputError(f"{source} holds a spectrum over frequency. Give the signal over time.")
    names = [as_text(cell) for cell in lines[at].cells[: length(lines[at])]]
    has_times = lines[start].cells[0] != ""
    header = Header(list(lines[:start]), [], _kinds(lines[start], len(names)))
    time_column = 0
    for column, name in enumerate(names):
        if name == "X_Value":
            time_column = column
            header.headings.append("Time (s)" if has_times else "")
            continue
        is_unused = tag("Samples", column) == "0" and lines[start].cell(column) == ""
        header.headings.append("" if is_unused else with_unit(name, tag("Y_Unit_Label", column)))
        step = _positive(tag("Delta_X", column))
        # Data that are no waveform get a step of 1, whatever their rate.
        has_own_rate = step not in (None, 1.0, _positive(tag("Delta_X", time_column + 1)))
        if has_times and not has_own_rate:
            header.time_columns[column] = time_column
        elif step and not (step == 1 and tag("Samples", column) == "1"):
            header.steps[column] = step
    fixed = ["X_Value", "Y_Unit_Label", *(["Delta_X"] if header.steps else [])]
    header.defining = header.fixed = [tags[name] for name in fixed if name in tags]
    return header


def _catman(lines: Sequence[Line]) -> Header | None:
    """Names and units follow MAXLINES. Each rate has a channel of times, if that was exported."""
    firsts = [as_text(line.cells[0]) for line in lines[:20]]
    at = next((i + 1 for i, text in enumerate(firsts) if text.startswith("MAXLINES")), None)
    if at is None:
        return None
    # A setting may be a bare number, so the samples begin after the last that has a name.
    named = [i for i in range(at, min(at + _CATMAN_ROWS, len(lines))) if _is_settings(lines[i])]
    start = _first_sample(lines, max(named, default=at))
    if start is None or start == at:
        return None
    names = [as_text(cell) for cell in lines[at].cells[: length(lines[at])]]
    defining = list(lines[at : min(at + 2, start)])
    units = [as_text(line.cell(i)) for line in defining[1:] for i in range(len(names))]
    headings = [with_unit(*pair) for pair in zip(names, units, strict=True)] if units else names
    header = Header(list(lines[:start]), headings, _kinds(lines[start], len(names)), defining)
    steps = {
        column: step
        for line in lines[at:start]
        for column, cell in enumerate(line.cells[: len(names)])
        if (step := _interval(cell))
    }
    clocks = {step: i for i, step in reversed(steps.items()) if is_time_heading(headings[i])}
    for column, step in steps.items():
        if step in clocks:
            header.time_columns[column] = clocks[step]
        else:
            header.steps[column] = step
    header.decimal = "," if any("," in as_text(cell) for cell in lines[start].cells) else None
    return header


def _first_sample(lines: Sequence[Line], first: int) -> int | None:
    in_special_block = False
    for i in range(first, len(lines)):
        kinds = [kind_of(cell) for cell in lines[i].cells]
        if str(lines[i].cells[0]).endswith("_Special***"):
            in_special_block = "Start" in str(lines[i].cells[0])
        elif kinds[0] != "text" and any(map(is_number, lines[i].cells)) and not in_special_block:
            return i
    return None


def _is_settings(line: Line) -> bool:
    texts = [as_text(cell) for cell in line.cells[: length(line)]]
    return len(texts) > 1 and all(re.match(r"[^\W\d].*(=|: )", text) for text in texts)


def _kinds(line: Line, width: int) -> list[str]:
    return [kind_of(line.cell(column)) for column in range(width)]


def _interval(cell: Cell) -> float | None:
    found = _INTERVAL.fullmatch(as_text(cell))
    size, unit = (_positive(found[1]), seconds_per_unit(found[2])) if found else (None, None)
    return size * unit if size and unit else None


def _positive(text: str) -> float | None:
    value = parse(text.replace(",", "."), ".")
    return value if value is not None and 1e-12 < value < math.inf else None


def _group(pattern: str, text: str) -> str | None:
    found = re.search(pattern, text[:2000], re.MULTILINE)
    return found[1] if found else None
