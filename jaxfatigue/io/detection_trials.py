"""Read the trials of an inspection method: hits and misses, or signals, against the true size."""

import re
from typing import Any

import numpy as np

from jaxfatigue.crack.detection import Measure
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, rows_named, unused_columns, varies
from jaxfatigue.io.columns import Column, Sought, matching, require_rows
from jaxfatigue.io.crack_tables import Read, against_size
from jaxfatigue.io.numbers import DecimalMark, split_bound
from jaxfatigue.io.outcomes import says_found, says_yes
from jaxfatigue.io.quantities import lengths_in_mm, sizes_in_mm
from jaxfatigue.io.table import Table
from jaxfatigue.messages import option
from jaxfatigue.updating.detection_fit import DetectionTrials
from jaxfatigue.updating.signal_fit import SignalTrials


def read_detection_trials(
    source: Any,
    *,
    size_column: Column | None = None,
    hit_column: Column | None = None,
    size_unit: str | None = None,
    on: Measure | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> DetectionTrials:
    """Read hit/miss trials of an inspection method: a row for each crack that was looked for.

    Args:
        source: Anything that `read_tests` takes.
        size_column: The column of true sizes, by its heading or its number from 1.
        hit_column: The column that has 1, yes or hit for a crack that was found, likewise.
        size_unit: The unit of the sizes, such as "in", if not that of their heading.
        on: "depth" or "length", to choose between such columns. Give the fit the same.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.

    Returns:
        `DetectionTrials` for `fit_detection`, with sizes in mm.
    """
    columns = {"size_column": size_column, "hit_column": hit_column, "size_unit": size_unit}
    options: dict[str, Any] = {**columns, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    return read_hits(source, on=on, **options).value


def read_signal_trials(
    source: Any,
    *,
    size_column: Column | None = None,
    signal_column: Column | None = None,
    size_unit: str | None = None,
    on: Measure | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> SignalTrials:
    """Read the signal that each crack of known size gave.

    `signal_column` names the column of signals, in which "<50" sets the floor and ">1400" the
    saturation. The other arguments are those of `read_detection_trials`.

    Returns:
        `SignalTrials` for `fit_signal_detection`, with sizes in mm.
    """
    columns = {"size_column": size_column, "signal_column": signal_column, "size_unit": size_unit}
    options: dict[str, Any] = {**columns, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    return read_signals(source, on=on, **options).value


def read_hits(
    source: Any, *, hit_column: Column | None = None, **options: Any
) -> Read[DetectionTrials]:
    """The trials keep their own warnings, which their fit repeats."""
    hit = Sought("hit", [known.HIT], hit_column, "hit_column")
    table, sizes, at_hit = _trials(source, hit, **options)
    texts = table.entries(at_hit)
    if re.search(r"(?i)\b(1 ?[=:] ?(miss|not)|0 ?[=:] ?(hit|found|det))", table.headings[at_hit]):
        raise table.error(f"{table.label(at_hit)} has 1 for a miss. Write 'hit' and 'miss'")
    hits = np.array(list(map(_is_hit, texts)), float)
    kept = _rows_kept(table, sizes, at_hit)
    require_rows(table, ~kept | (hits >= 0), f"{table.label(at_hit)} is not 1 for a hit or 0")
    trials = DetectionTrials(sizes[kept], hits[kept] == 1, tuple(table.warnings))
    return Read(trials, [table.account("Detection trials")], [])


def read_signals(
    source: Any, *, signal_column: Column | None = None, **options: Any
) -> Read[SignalTrials]:
    """As `read_hits`."""
    signal = Sought("signal", [_is_signal], signal_column, "signal_column")
    table, sizes, column = _trials(source, signal, **options)
    texts = table.entries(column)
    # To leave out the cracks that gave nothing would flatter the method.
    problem = "the signal is blank, where 'no signal' or 'not inspected' would say why"
    require_rows(table, ~(sizes > 0) | [text != "" for text in texts], problem)
    silent = np.array([known.NO_SIGNAL(text) or says_found(text) is False for text in texts])
    saturated = np.array([known.SATURATED(text) for text in texts])
    worded = silent | saturated | [known.NOT_INSPECTED(text) for text in texts]
    plain = (x.removesuffix("%").strip() if isinstance(x, str) else x for x in table.cells(column))
    cells, signs = zip(*map(split_bound, plain), strict=True)
    signals = table.numbers(column, ["" if w else c for c, w in zip(cells, worded, strict=True)])
    floors, ceilings = (signals[np.array(signs) == sign] for sign in "<>")
    signals[silent], signals[saturated] = -np.inf, np.inf
    table.note(f"Signals from {table.label(column)}.")
    kept = _rows_kept(table, sizes, column)
    trials = SignalTrials(
        sizes[kept],
        signals[kept],
        floor=float(floors.max()) if floors.size else None,
        saturation=float(ceilings.min()) if ceilings.size else None,
        warnings=tuple(table.warnings),
    )
    return Read(trials, [table.account("Detection trials")], [])


def _is_signal(heading: str) -> bool:
    return known.SIGNAL(heading) or heading.lower().startswith("â")  # `words` drops the hat


def _is_hit(text: str) -> bool | None:
    if known.HIT_CODE(text) or known.MISS_CODE(text):
        return known.HIT_CODE(text)
    return says_found(text) if says_yes(text) is None else says_yes(text)


def _trials(
    source: Any,
    outcome: Sought,
    *,
    size_column: Column | None = None,
    size_unit: str | None = None,
    on: Measure | None = None,
    **options: Any,
) -> tuple[Table, np.ndarray, int]:
    preferred = {"depth": [known.DEPTH & known.SIZE], "length": [known.LENGTH & known.SIZE]}
    terms = [*preferred.get(on or "", []), known.SIZE]
    tiers = [lambda text, term=term: term(text) and not _is_signal(text) for term in terms]
    size = Sought("size", tiers, size_column, "size_column")
    table, at_size, at_outcome = against_size(source, size, outcome, **options)
    for column in matching(table.headings, known.TRIAL_COUNT):
        if set(table.texts(column)) - {"", "1"}:
            raise table.error(f"{table.label(column)} groups trials. Give a row for each trial")
    heading, label = table.headings[at_size], table.label(at_size)
    if on == "length" and known.DEPTH(heading):
        raise table.error(f"{label} holds depths, but the curve is to be on length")
    if on is None and known.LENGTH(heading) and not known.SIZE_SYMBOL(heading):
        problem = f"{label} was taken as the size a. Say which it is with"
        table.warn("doubtful-size", f"{problem} {option('on', 'depth', 'length')}")
    in_mm = lengths_in_mm if on == "length" else sizes_in_mm
    return table, in_mm(table, at_size, table.cells(at_size), size_unit), at_outcome


def _rows_kept(table: Table, sizes: np.ndarray, outcomes: int) -> np.ndarray:
    """It also accounts for the other rows and columns."""
    skipped = [known.NOT_INSPECTED(text) for text in table.texts(outcomes)]
    blank = np.isnan(sizes) | (sizes == 0) | skipped
    require_rows(table, blank | (sizes > 0), "the size is negative")
    if blank.all():
        raise table.error("no row has both a size and an outcome")
    if blank.any():
        rows = rows_named(table.lines_where(blank))
        table.warn("rows-left-out", f"left out for lack of a size or an outcome: {rows}")
    for column in unused_columns(table):
        if known.METHOD(table.headings[column]) and varies(table, column):
            problem = f"{table.label(column)} varies, but one curve is fitted to all trials"
            table.warn("pooled-series", f"{problem}. Give each method a file of its own")
    account_for_columns(table)
    return ~blank
