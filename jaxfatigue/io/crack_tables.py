"""The small tables beside a crack's readings: detection trials, load spectra and Y against size."""

import re
from typing import Any

import numpy as np

from jaxfatigue.crack.geometry import TabulatedGeometry
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.io import headings
from jaxfatigue.io.columns import (
    SIZE,
    Column,
    filled_numbers,
    lengths_in_mm,
    matching,
    only_one,
    options_as_keywords,
    require_rows,
)
from jaxfatigue.io.numbers import DecimalMark, as_text
from jaxfatigue.io.selection import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.io.words import says_found, says_yes, words
from jaxfatigue.updating.detection_fit import DetectionTrials

_HIT = r"^(hits?|found|detected|detection|result|outcome|gefunden|ergebnis|resultat)\b"
_FACTOR = r"^(y|f|beta|β)\b|factor|faktor|facteur"
_RANGE = r"range|amplitude|schwingbreite|etendue|^(stress|delta s|ds|delta sigma)( mpa)?$"
_COUNT = r"^(n|counts?|cycles|number|anzahl|nombre|share|occurrences)\b"


def read_detection_trials(
    source: Any,
    *,
    size_column: Column | None = None,
    hit_column: Column | None = None,
    size_unit: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> DetectionTrials:
    """A row for each crack: its true size, and whether it was found (1, yes or hit) or missed."""
    with options_as_keywords():
        sought = {"size": (SIZE, size_column), "hit": (_HIT, hit_column)}
        table, at_size, at_hit = _two_columns(source, sought, sheet, decimal)
        sizes = lengths_in_mm(table, at_size, table.cells(at_size), size_unit)
    texts = [as_text(cell) for cell in table.cells(at_hit)]
    hits = np.array([says_found(t) if says_yes(t) is None else says_yes(t) for t in texts], float)
    blank = (
        np.isnan(sizes) | (sizes == 0) | [words(text) in ("", "na", "n a", "nan") for text in texts]
    )
    require_rows(table, blank | (hits >= 0), f"{table.label(at_hit)} is not 1 for a hit or 0")
    require_rows(table, blank | (sizes > 0), "the size is negative")
    if blank.any():
        table.warnings.append(
            f"{table.source}: {blank.sum():,} rows lack a size or an outcome and were left out, "
            f"first row {table.lines[blank.argmax()].number}."
        )
    return DetectionTrials(sizes[~blank], hits[~blank] == 1, tuple(table.warnings))


def read_geometry(
    source: Any, *, sheet: str | None = None, decimal: DecimalMark | None = None
) -> tuple[TabulatedGeometry, list[str]]:
    """With the warnings of reading it."""
    with options_as_keywords():
        sought = {"size": (SIZE, None), "factor": (_FACTOR, None)}
        table, at_size, at_factor = _two_columns(source, sought, sheet, decimal)
        sizes = lengths_in_mm(table, at_size, table.cells(at_size), None)
        factors = filled_numbers(table, at_factor)
    require_rows(table, (sizes >= 0) & (factors > 0), "the size or Y is not a positive number")
    return TabulatedGeometry(sizes, factors), table.warnings


def read_spectrum(
    source: Any, *, sheet: str | None = None, decimal: DecimalMark | None = None
) -> tuple[LoadSpectrum, list[str]]:
    """Ranges and counts, with a stress ratio or a mean if there is one, and the warnings."""
    with options_as_keywords():
        sought = {"range": (_RANGE, None), "count": (_COUNT, None)}
        table, at_range, at_count = _two_columns(source, sought, sheet, decimal)
        heading = table.headings[at_range]
        if headings.stress_unit(heading) not in ("", "MPa", "N/mm^2", "N/mm2"):
            raise table.error(f"{table.label(at_range)} must be in MPa")
        doubled = 2 if headings.stress_measure(heading) == "amplitude" else 1
        ranges, counts = doubled * filled_numbers(table, at_range), filled_numbers(table, at_count)
        require_rows(table, (ranges >= 0) & (counts >= 0), "the range or the count is negative")
        ratios = np.zeros_like(ranges)
        for column, text in enumerate(table.headings):
            if headings.role_of(text) == headings.Role.RATIO:
                ratios = filled_numbers(table, column)
                require_rows(table, ratios < 1, "the stress ratio is not below 1")
            elif re.match(r"mean|mittel|moyenne", words(text)):
                peaks = filled_numbers(table, column) + ranges / 2
                ranges = np.where(peaks > 0, ranges, 0.0)  # a crack stays shut in compression
                ratios = np.where(ranges > 0, 1 - ranges / np.where(peaks > 0, peaks, 1.0), 0.0)
    return LoadSpectrum(ranges, counts, ratios), table.warnings


def _two_columns(
    source: Any, sought: dict[str, Any], sheet: str | None, decimal: DecimalMark | None
) -> tuple[Table, int, int]:
    """`sought` has, by what each holds, the pattern of its heading and the user's name for it."""
    table = read_table(
        source, lambda texts: all(matching(texts, *one) for one in sought.values()), sheet=sheet
    )
    table.decimal = decimal
    first, second = (
        only_one(table, what, matching(table.headings, pattern), name)
        for what, (pattern, name) in sought.items()
    )
    if first == second:
        raise table.error(f"{table.label(first)} cannot hold both the {' and the '.join(sought)}")
    drop_remarks(table, first, second)
    return table, first, second
