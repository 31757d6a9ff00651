"""The small tables beside a crack's readings: detection trials, load spectra and Y against size."""

import re
from collections.abc import Sequence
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
from jaxfatigue.io.numbers import Cell, DecimalMark, as_text
from jaxfatigue.io.selection import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.io.words import says_found, says_yes, words
from jaxfatigue.updating.detection_fit import DetectionTrials

_HIT = r"^(hits?|found|detected|detection|result|outcome|gefunden|ergebnis|resultat)\b"
_GROUPED = r"^(counts?|trials|quantity|anzahl|nombre|(number|no|n) of \w+)$"
_FACTOR = r"^(y|f|beta|β)\b|^(?!(stress )?intensity|spannungsintens).*(factor|faktor|facteur)"
_RANGE = (
    r"range|amplitude|schwingbreite|etendue|"
    r"^(stress|(delta |d)(s|sigma)|(s|sigma) ?a)( mpa| n mm ?2)?$"
)
_COUNT = (
    r"^(n|counts?|(half )?cycles|number|frequency|anzahl|nombre|share|occurrences|"
    r"(last|schwing)spiel\w*)\b"
)
_NOT_OWN_COUNT = r"cumul|kumul|exceed|summen|failure|allowable|\blife\b|^n f\b"
_NOT_MPA = r"strain|dehnung|deformation|\b(force|kraft|moment|torque|bar|kgf?|kp|lbf?|kips?)\b"
_RATIO = r"^(r|(r |stress |load )?ratio( r)?|r (value|wert))$|spannungsverh|^rapport( de \w+)?$"
_LEVELS = {  # how far each lies below the peak, in ranges
    r"^(stress )?(mean|mittel|moyenne)|^contrainte moyenne|^(s|sigma) ?(m|mean)\b": 0.5,
    r"^(stress |s ?|sigma ?)?max(imum)?\b|^oberspannung": 0.0,
    r"^(stress |s ?|sigma ?)?min(imum)?\b|^unterspannung": 1.0,
}
_RELATIVE = r"(?<![a-z])a ?/ ?2?(?!m\b)[a-z]\b|%|relativ|\bratio\b|normali[sz]ed"
_ODD_LENGTH = r"[(\[_ ](ft|feet|nm|px|pixels?)\b|[(\[](\"|′′)|0[.,]0*1 ?[a-zμ]|10\^|1e-|\b1/10"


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
        sizes = sizes_in_mm(table, at_size, table.cells(at_size), size_unit)
    for column in matching(table.headings, _GROUPED):
        if {as_text(cell) for cell in table.cells(column)} - {"", "1"}:
            raise table.error(f"{table.label(column)} groups trials. Give a row for each trial")
    texts = [as_text(cell) for cell in table.cells(at_hit)]
    hits = np.array([says_found(t) if says_yes(t) is None else says_yes(t) for t in texts], float)
    blank = (
        np.isnan(sizes) | (sizes == 0) | [words(text) in ("", "na", "n a", "nan") for text in texts]
    )
    require_rows(table, blank | (hits >= 0), f"{table.label(at_hit)} is not 1 for a hit or 0")
    require_rows(table, blank | (sizes > 0), "the size is negative")
    if blank.all():
        raise table.error("no row has both a size and an outcome")
    if blank.any():
        table.warnings.append(
            f"{table.source}: {blank.sum():,} rows lack a size or an outcome and were left out, "
            f"first row {table.lines[blank.argmax()].number}."
        )
    return DetectionTrials(sizes[~blank], hits[~blank] == 1, tuple(table.warnings))


def read_geometry(
    source: Any,
    *,
    size_column: Column | None = None,
    factor_column: Column | None = None,
    size_unit: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> tuple[TabulatedGeometry, list[str]]:
    """With the warnings of reading it."""
    with options_as_keywords():
        sought = {"size": (SIZE, size_column), "factor": (_FACTOR, factor_column)}
        table, at_size, at_factor = _two_columns(source, sought, sheet, decimal)
        sizes = sizes_in_mm(table, at_size, table.cells(at_size), size_unit)
        factors = filled_numbers(table, at_factor)
    require_rows(table, (sizes >= 0) & (factors > 0), "the size or Y is not a positive number")
    return TabulatedGeometry(sizes, factors), table.warnings


def read_spectrum(
    source: Any,
    *,
    range_column: Column | None = None,
    count_column: Column | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> tuple[LoadSpectrum, list[str]]:
    """Ranges and counts, with a ratio, mean, minimum or maximum if there is one, and warnings."""
    with options_as_keywords():
        sought = {"range": (_RANGE, range_column), "count": (_COUNT, count_column)}
        table, at_range, at_count = _two_columns(source, sought, sheet, decimal)
        counted = table.headings[at_count]
        if re.search(_NOT_OWN_COUNT, words(counted)) or headings.is_logarithm(counted):
            raise table.error(
                f"{table.label(at_count)} holds sums, lives or logarithms. Give the cycles that "
                "are applied in each class"
            )
        doubled = 2 if headings.stress_measure(table.headings[at_range]) == "amplitude" else 1
        ranges, counts = doubled * _stresses(table, at_range), filled_numbers(table, at_count)
        require_rows(table, (ranges >= 0) & (counts >= 0), "the range or the count is negative")
        ranges, ratios = _with_ratios(table, ranges, {at_range, at_count})
    return LoadSpectrum(ranges, counts, ratios), table.warnings


def sizes_in_mm(table: Table, column: int, cells: Sequence[Cell], unit: str | None) -> np.ndarray:
    """As `lengths_in_mm`, but a heading that rules out plain lengths is not passed over."""
    heading, label = table.headings[column], table.label(column)
    if unit is None and re.search(_RELATIVE, heading, re.IGNORECASE):
        raise table.error(f"{label} holds relative sizes. Give them in mm")
    if unit is None and re.search(_ODD_LENGTH, heading, re.IGNORECASE):
        raise table.error(f"the unit of {label} is unclear. Give the sizes in mm, or a size_unit")
    return lengths_in_mm(table, column, cells, unit)


def _stresses(table: Table, column: int) -> np.ndarray:
    heading = table.headings[column]
    unit = headings.stress_unit(heading)
    in_mpa = re.fullmatch(r"MPa|N ?/ ?mm\^?2", unit, re.IGNORECASE)
    if not in_mpa and (unit or re.search(_NOT_MPA, words(heading))):
        raise table.error(f"{table.label(column)} must be a stress in MPa")
    return filled_numbers(table, column)


def _with_ratios(table: Table, ranges: np.ndarray, taken: set[int]) -> tuple[np.ndarray, ...]:
    """The ranges that open the crack, and their stress ratios."""

    def first(pattern: str) -> list[int]:
        return [i for i in matching(table.headings, pattern) if i not in taken][:1]

    for column in first(_RATIO):
        ratios = filled_numbers(table, column)
        require_rows(table, ratios < 1, "the stress ratio is not below 1")
        return ranges, ratios
    for pattern, below_peak in _LEVELS.items():
        for column in first(pattern):
            peaks = _stresses(table, column) + below_peak * ranges
            ranges = np.where(peaks > 0, ranges, 0.0)  # a crack stays shut in compression
            return ranges, np.where(ranges > 0, 1 - ranges / np.where(peaks > 0, peaks, 1.0), 0.0)
    return ranges, np.zeros_like(ranges)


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
