"""Recognise what sums up a signal and is not one: counted cycles, matrices and statistics."""

import collections
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxfatigue.errors import listed
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.numbers import parse
from jaxfatigue.io.records.sensors import Sensor
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.words import words
from jaxfatigue.messages import Message, option

_MAX_CLASSES = 1100
_LONG_INTERVAL = 1.0  # seconds; a mean over less may still follow the load
_REPORTING_INTERVAL = 60.0  # seconds; at such steps any statistic is likely one of the interval
_CLASS = re.compile(r"([-+]?[\d.,]+)( ?(-|\.\.+|to) ?[-+]?[\d.,]+)?( ?[^\W\d].{0,8})?")
_OF_CYCLES = (
    known.CYCLE_RANGE
    | known.CYCLE_COUNT
    | known.FROM_TO
    | known.STATISTIC
    | known.MEAN
    | known.CUMULATIVE
    | known.DAMAGE
    | known.CYCLE_DETAIL
)


def require_signal(sheet: Sheet, first: pd.DataFrame, kinds: Sequence[str], timed: bool) -> None:
    """Counted again as samples, such a table would give numbers without meaning.

    `kinds` has "number" only for the columns that would be counted.
    """
    counted = [i for i, kind in enumerate(kinds) if kind == "number"]
    may_be_cycles = all((_OF_CYCLES | known.CYCLE_STRESS)(sheet.headings[i]) for i in counted)
    columns = {i: sheet.numbers(first[i])[0] for i in counted if may_be_cycles}
    if _is_table_of_cycles(sheet.headings, columns, timed):
        what = "a table of counted cycles"
    elif len(first) <= _MAX_CLASSES and _is_matrix(sheet, first, timed):
        what = "a rainflow matrix"
    elif any(known.HISTOGRAM(sheet.header.statistics.get(i, "")) for i in counted):
        raise sheet.error("the logger has sorted its samples into classes. Give the samples")
    elif not timed and _is_spectrum(sheet, first):
        raise sheet.error("this is a spectrum over frequency. Give the signal over time")
    elif _runs_sideways(sheet.headings, counted, len(first)):
        raise sheet.error("the samples seem to run along the rows. Give a row for each sample")
    else:
        return
    raise sheet.error(
        f"this is {what}, not a record of samples. A life study takes it under 'cycles', and "
        "Python with read_cycle_damage. If a column is a signal after all, name it with "
        + option("columns", flag="--column")
    )


def statistics_warning(sheet: Sheet, sensors: Sequence[Sensor], step: float) -> Message | None:
    """`step` is the seconds between rows, or 0 if that is unknown."""
    statistics = _statistics_by_name(sheet.headings, step) | sheet.header.statistics
    names = [
        sensor.name
        for sensor in sensors
        if sensor.column in statistics
        and not (known.AVERAGE(statistics[sensor.column]) and 0 < step < _LONG_INTERVAL)
    ]
    if not names:
        return None
    return Message(
        "missing-data",
        f"Means or extremes of intervals are counted as if they were samples, in {listed(names)}. "
        "The cycles within each interval are lost, so the damage may be far too low and a life "
        "far too long. Give the samples themselves, or the logger's table of cycles.",
    )


def _statistics_by_name(headings: Sequence[str], step: float) -> dict[int, str]:
    """A name such as SG1_Max, or several statistics of one name. "Max stress" may be a signal."""
    is_statistic = known.STATISTIC.unless(known.TIME)  # "Zeit [Std]" is in hours
    spaced = (re.sub(r"(?<=\d)(?=[A-Z][a-z])", " ", text) for text in headings)  # SG1Max
    found = {i: text for i, text in enumerate(spaced) if is_statistic(text)}
    stems = {i: known.STATISTIC.removed_from(text) for i, text in found.items()}
    distinct = {(stems[i], words(text)) for i, text in found.items()}
    siblings = collections.Counter(stem for stem, _ in distinct)
    return {
        i: text
        for i, text in found.items()
        if siblings[stems[i]] > 1
        or step >= _REPORTING_INTERVAL
        or known.SCATTER(text)
        or re.search(r"_(Avg|Max|Min|Std)\b", text)
    }


def _is_table_of_cycles(headings: list[str], columns: dict[int, np.ndarray], timed: bool) -> bool:
    sizes = [i for i, values in columns.items() if not np.any(values < 0)]
    ranges = [i for i in sizes if known.CYCLE_RANGE(headings[i])]
    counts = [i for i in sizes if known.CYCLE_COUNT(headings[i]) and i not in ranges]
    # The levels of a spectrum may be headed as plain stresses.
    is_level = known.CYCLE_STRESS | known.CLASS
    levels = [i for i in sizes if is_level(headings[i]) and _is_monotonic(columns[i])]
    if not all(_OF_CYCLES(headings[i]) or i in levels for i in columns):
        return False
    if timed:
        return bool(ranges) and any(not _is_monotonic(columns[i]) for i in counts)
    has_ends = sum(known.FROM_TO(headings[i]) for i in columns) == 2
    has_means = any(known.MEAN(headings[i]) for i in columns)
    named_range = any(known.RANGE(headings[i]) for i in ranges)
    return (
        has_ends or named_range or bool(ranges and (counts or has_means)) or bool(levels and counts)
    )


def _is_matrix(sheet: Sheet, first: pd.DataFrame, timed: bool) -> bool:
    """Counts, under a row of rising classes and beside a column of them."""
    if first.shape[1] < 3 or len(first) < 2 or (timed and sheet.headings[0]):
        return False
    table = np.column_stack([sheet.numbers(first[i])[0] for i in first.columns])
    if any(sheet.headings[1:]):
        classes = np.array([_class_start(text) for text in sheet.headings[1:]])
    else:
        classes, table, first = table[0, 1:], table[1:], first[1:]
    counts = np.nan_to_num(table[:, 1:], posinf=-1)
    if np.any(counts < 0) or np.any(counts % 0.5):
        return False
    rows = np.array([_class_start(str(cell)) for cell in first[0]])
    is_headed = (known.CYCLE_RANGE | known.MEAN | known.FROM_TO)(sheet.headings[0])
    are_channels = classes[0] in (0, 1) and np.all(np.diff(classes) == 1)
    has_classes = _is_monotonic(classes[np.isfinite(classes)]) and _is_monotonic(
        rows[np.isfinite(rows)]
    )
    is_sparse = np.mean(counts == 0) > 0.5 and len(counts) <= 2 * counts.shape[1]
    if has_classes and np.isnan(classes).sum() <= 1:  # one may be a total
        steps = np.diff(classes[np.isfinite(classes)])
        is_even = steps.size > 1 and np.allclose(steps, steps[0], rtol=0.05)
        return (
            is_headed
            or is_sparse
            or (is_even and not are_channels and len(rows) <= 8 * len(classes))
        )
    return is_sparse and not any(sheet.headings) and counts.shape[1] >= 7 and not timed


def _is_spectrum(sheet: Sheet, first: pd.DataFrame) -> bool:
    """A sweep is also sampled over a rising frequency, but its signal changes sign."""
    if not known.FREQUENCY(sheet.headings[0]) or first.shape[1] < 2:
        return False
    frequency, magnitude = (sheet.numbers(first[i])[0] for i in (0, 1))
    return _is_monotonic(frequency) and not np.any(magnitude < 0)


def _runs_sideways(headings: Sequence[str], counted: Sequence[int], rows: int) -> bool:
    has_names = any(np.isnan(_class_start(headings[i])) and headings[i] for i in counted)
    return not has_names and rows < 20 and len(counted) > max(2 * rows, 7)


def _class_start(text: str) -> float:
    found = _CLASS.fullmatch(text)
    value = parse(found[1].replace(",", "."), ".") if found else None
    return np.nan if value is None else value


def _is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(steps.size and (np.all(steps > 0) or np.all(steps < 0)))
