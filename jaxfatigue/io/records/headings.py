"""The name and unit of each column, from the lines above a record's samples."""

import re
from collections.abc import Sequence

from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.grid import SEPARATORS, Line, split_line
from jaxfatigue.io.layout import length
from jaxfatigue.io.numbers import as_text, is_number, tidy
from jaxfatigue.io.records.cells import is_gap, kind_of
from jaxfatigue.io.records.sheet import Header
from jaxfatigue.io.records.time_columns import is_time_heading
from jaxfatigue.io.times import looks_like_time
from jaxfatigue.io.units import (
    is_unit,
    same_unit,
    seconds_per_unit,
    size_of,
    split_heading,
    unit_of,
)

_NEAR = 6  # lines
_UNIT_LABEL = known.UNIT | known.CHANNEL_UNIT
# How a Campbell logger made each column: by a sample, or by a statistic of an interval.
_PROCESSING = re.compile(r"smp|avg|max|min|tot|std|med|wvc|tm[xn]|hst|rfh|", re.IGNORECASE)
_BRACKETED_OR_WORD = re.compile(r"[(\[][^)\]]*[)\]]|\S+")
_CHANNEL_RANGE = re.compile(r"(.*[a-z])(\d{1,3}):(\d{1,3})(\D*)")  # NI-DAQmx: Dev1/ai0:3


def read_headings(above: Sequence[Line], usual: list[str], source: str, separator: str) -> Header:
    """`usual` has the kind of each column of the samples that follow these lines."""
    width = len(usual)
    header = Header(list(above), [""] * width, usual)
    near = _without_settings(above, width)[-_NEAR:]
    names: list[str] = []
    units: list[str] = []
    for line in reversed(near):
        texts = _texts(line, usual, separator)
        filled = [text for text in texts if text]
        is_top = line is near[0]
        if all(_PROCESSING.fullmatch(text) or is_gap(text) for text in texts):
            is_summary = known.STATISTIC | known.HISTOGRAM
            header.statistics |= {i: text for i, text in enumerate(texts) if is_summary(text)}
        elif not units and not is_top and (_is_units(texts) or _is_under_time(line, near)):
            units = texts
            header.defining.append(line)
        elif units and not is_top and _is_labelled_numbers(texts):
            continue
        elif len(texts) >= width and _may_be_names(texts, separator):
            names = texts
            header.defining.append(line)
            over = "" if is_top else as_text(near[near.index(line) - 1].cells[0])
            if not names[0] and units and is_time_heading(over):  # names in two rows
                names[0] = over
            break
        elif line is near[-1] and separator != " " and _is_worded(line, filled):
            raise InputError(
                f"{source}, row {line.number}: there are {len(texts)} headings over {width} "
                "values. Give each column a heading, and check the decimal mark."
            )
    names = names or [""] * width
    if units and _UNIT_LABEL(units[0]):  # the first column then holds the labels of these rows
        units[0] = ""
        names[0] = names[0] if (known.TIME | known.ROW_NUMBER)(names[0]) else ""
    if units and len(units) != len(names) and (separator == " " or _is_shifted(units, names)):
        units = _placed([unit for unit in units if unit] or units, names, header)
    units += [""] * (len(names) - len(units))
    header.headings = [with_unit(*pair) for pair in zip(names, units, strict=False)]
    return header


def with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    own = split_heading(name)[1] if name.endswith((")", "]")) else ""
    is_stated = bool(own) and (same_unit(own, unit) or (unit == "-" and is_unit(own)))
    return f"{name} ({unit})".strip() if unit and not is_stated else name


def is_heading_row(line: Line) -> bool:
    """Whether it plainly heads a record: it has no numbers, and names a time or a unit."""
    texts = [text for cell in line.cells if (text := as_text(cell))]
    if len(texts) < 2 or any(kind_of(text) in ("number", "time") for text in texts):
        return False
    with_units = sum(bool(unit_of(split_heading(text)[1])) and "=" not in text for text in texts)
    return _names_a_time(texts) or _is_units(texts) or 2 * with_units >= len(texts)


def _is_worded(line: Line, filled: Sequence[str]) -> bool:
    return len(filled) > 1 and not line.comment and not any(map(is_number, filled))


def _names_a_time(texts: Sequence[str]) -> bool:
    return any(is_time_heading(text) and not re.search(r"=|:( |$)", text) for text in texts)


def _is_units(texts: Sequence[str]) -> bool:
    filled = [text for text in texts if text]
    units = list(filter(is_unit, filled))
    if not units or _is_time_base(texts):
        return False
    if is_time_heading(texts[0]) and not seconds_per_unit(texts[0].strip("()[]")):
        return False  # "t, N, M" are symbols
    is_repeated = len(set(units)) < len(units) and any(map(unit_of, units))
    return _UNIT_LABEL(texts[0]) or is_repeated or 2 * len(units) >= len(filled)


def _is_time_base(texts: Sequence[str]) -> bool:
    """A row such as "HUnit, s, s", with the unit of each channel's time and not of its samples."""
    return len(texts) > 2 and not is_unit(texts[0]) and all(map(seconds_per_unit, texts[1:]))


def _is_labelled_numbers(texts: Sequence[str]) -> bool:
    """A row such as "Gauge factor, 2.1, 2.1"."""
    values = [text for text in texts[1:] if text]
    return bool(values) and all(map(is_number, values)) and not is_time_heading(texts[0])


def _may_be_names(texts: Sequence[str], separator: str) -> bool:
    """Split at its spaces, a sentence may have as many words as there are columns."""
    is_sentence = separator == " " and any(map(known.LINKING_WORD, texts[1:-1]))
    return not any(map(looks_like_time, texts)) and not is_sentence


def _without_settings(above: Sequence[Line], width: int) -> Sequence[Line]:
    """Amplifiers list the settings of each channel between its name and its samples."""
    rows = [[as_text(cell) for cell in line.cells[: length(line)]] for line in above]
    if width < 2 or not rows or _names_a_time(rows[-1]) or _is_units(rows[-1]):
        return above
    last = [text for text in rows[-1] if text]
    is_alike = len(set(last)) < len(last) and not all(map(_PROCESSING.fullmatch, last))
    has_values = any(
        2 * sum(bool(re.search(r"=|: ", text)) for text in row) > max(len(row), width)
        for row in rows[-3:]
    )
    is_described = (
        len(rows) > 2
        and _names_a_time(rows[-3])
        and _is_units(rows[-2])
        and not all(map(_PROCESSING.fullmatch, last))
    )
    if not (is_alike or has_values or is_described or _is_labelled_numbers(rows[-1])):
        return above
    for i in reversed(range(len(rows) - 1)):
        if i and _is_units(rows[i]) and len(rows[i - 1]) >= width:
            return above[: i + 1]
        if len(rows[i]) >= width and is_heading_row(above[i]):
            return above[: i + 1 + _is_under_time(above[i + 1], above)]
    return above


def _is_under_time(line: Line, above: Sequence[Line]) -> bool:
    """Whether it has a unit, or nothing, under the heading of the time: a row of rare units."""
    names, first = above[above.index(line) - 1], as_text(line.cells[0]).strip("()[]")
    return (
        length(names) >= length(line)
        and is_time_heading(as_text(names.cells[0]))
        and not any(kind_of(cell) in ("number", "time") for cell in names.cells)
        and not any(map(is_number, line.cells[1:2]))
        and (first in ("", "TS") or seconds_per_unit(first) is not None)
    )


def _texts(line: Line, usual: list[str], separator: str) -> list[str]:
    """Headings may have separators of their own, or one heading for a date and its time."""
    own = [as_text(cell) for cell in line.cells[: length(line)]]
    if separator != " " and len(own) >= len(usual):
        return own
    text = line.text.strip()
    words = [tidy(word.strip('"')) for word in _BRACKETED_OR_WORD.findall(text)]
    if separator == " " and all(word[:1] in "([" or is_unit(word) for word in words):
        return words
    others = [
        [name for cell in split_line(text.strip(mark), mark) for name in _channels(as_text(cell))]
        for mark in SEPARATORS
        if mark != " " and mark in text
    ]
    # Spaces around a bar or after a comma do not make it a heading.
    is_marked = any(cell[-1:] in ("|", ";", ",") for cell in own)
    spaced = [own, [tidy(part) for part in re.split(r"\s{2,}|\t", text)]]
    spaced.append([name for cell in own for name in _channels(cell)])
    for texts in [] if not text else others if is_marked and others else spaced + others:
        if len(texts) == len(usual):
            return texts
        if separator == " " and usual[:2] == ["time", "time"] and len(texts) == len(usual) - 1:
            return [texts[0], *texts]
    if separator != " " or _is_units(own):
        return own
    if len(own) == len(usual) - 1 and text.count('"') == 2 * len(own):
        return ["", *own]  # R gives its row numbers no heading
    return own[: len(usual) - 1] or ["?"]


def _channels(name: str) -> list[str]:
    if not (found := _CHANNEL_RANGE.fullmatch(name)):
        return [name]
    first, last = int(found[2]), int(found[3])
    step = 1 if last >= first else -1
    return [f"{found[1]}{number}{found[4]}" for number in range(first, last + step, step)]


def _is_shifted(units: list[str], names: list[str]) -> bool:
    """Tabs may be doubled to line the units up, or the time's empty cell may be left out."""
    if len(units) > len(names):
        return "" in units[1:] and len(units) - units.count("") <= len(names) and all(names)
    first = units[0].strip("()[]")
    return is_time_heading(names[0]) and size_of(first, "stress", "strain", "force") is not None


def _placed(units: list[str], names: list[str], header: Header) -> list[str]:
    """Spaces cannot mark a column without a unit. Only times and row numbers plainly lack one."""
    has_seconds = seconds_per_unit(units[0].strip("()[]")) is not None
    bare = [
        known.ROW_NUMBER(name)
        or kind in ("time", "text")
        or (is_time_heading(name) and not has_seconds)
        for name, kind in zip(names, header.kinds, strict=False)
    ]
    if bare.count(False) == len(units):
        remaining = iter(units)
        return ["" if is_bare else next(remaining) for is_bare in bare]
    header.unplaced_units = header.defining[0]
    return units[:1] if has_seconds and is_time_heading(names[0]) else []
