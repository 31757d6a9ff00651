"""The small tables beside a crack's readings: detection trials, load spectra and Y against size."""

import re
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxfatigue.crack.geometry import TabulatedGeometry
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import (
    account_for_columns,
    rows_named,
    unused_columns,
    varies,
)
from jaxfatigue.io.columns import (
    Column,
    Sought,
    choose,
    filled_numbers,
    having,
    matching,
    require_rows,
)
from jaxfatigue.io.cycle_tables import read_cycle_table
from jaxfatigue.io.headings import STATED_RATIO
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.outcomes import says_found, says_yes
from jaxfatigue.io.quantities import loading_unit, sizes_in_mm
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.messages import option
from jaxfatigue.updating.detection_fit import DetectionTrials

Value = TypeVar("Value")


class Read(NamedTuple, Generic[Value]):
    """What a table holds, with how it was read."""

    value: Value
    notes: list[str]
    warnings: list[str]


def read_detection_trials(
    source: Any,
    *,
    size_column: Column | None = None,
    hit_column: Column | None = None,
    size_unit: str | None = None,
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
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.

    Returns:
        `DetectionTrials` for `fit_detection`, with sizes in mm.
    """
    columns = {"size_column": size_column, "hit_column": hit_column, "size_unit": size_unit}
    options: dict[str, Any] = {**columns, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    return read_trials(source, **options).value


def read_trials(
    source: Any,
    *,
    size_column: Column | None = None,
    hit_column: Column | None = None,
    size_unit: str | None = None,
    **options: Any,
) -> Read[DetectionTrials]:
    """The trials keep their own warnings, which their fit repeats."""
    hit = Sought("hit", [known.HIT], hit_column, "hit_column")
    table, sizes, at_hit = _against_size(source, hit, size_column, size_unit, **options)
    for column in matching(table.headings, known.TRIAL_COUNT):
        if set(table.texts(column)) - {"", "1"}:
            raise table.error(f"{table.label(column)} groups trials. Give a row for each trial")
    texts = table.entries(at_hit)
    if re.search(r"(?i)\b(1 ?[=:] ?(miss|not)|0 ?[=:] ?(hit|found|det))", table.headings[at_hit]):
        raise table.error(f"{table.label(at_hit)} has 1 for a miss. Write 'hit' and 'miss'")
    hits = np.array(list(map(_is_hit, texts)), float)
    blank = np.isnan(sizes) | (sizes == 0) | [known.NOT_INSPECTED(text) for text in texts]
    require_rows(table, blank | (hits >= 0), f"{table.label(at_hit)} is not 1 for a hit or 0")
    require_rows(table, blank | (sizes > 0), "the size is negative")
    if blank.all():
        raise table.error("no row has both a size and an outcome")
    if blank.any():
        lines = table.lines_where(blank)
        table.warn(
            "rows-left-out", f"left out for lack of a size or an outcome: {rows_named(lines)}"
        )
    for column in unused_columns(table):
        if known.METHOD(table.headings[column]) and varies(table, column):
            problem = f"{table.label(column)} varies, but one curve is fitted to all trials"
            table.warn("pooled-series", f"{problem}. Give each method a file of its own")
    account_for_columns(table)
    trials = DetectionTrials(sizes[~blank], hits[~blank] == 1, tuple(table.warnings))
    return Read(trials, [table.account("Detection trials")], [])


def _is_hit(text: str) -> bool | None:
    if known.HIT_CODE(text) or known.MISS_CODE(text):
        return known.HIT_CODE(text)
    return says_found(text) if says_yes(text) is None else says_yes(text)


def read_geometry(
    source: Any,
    *,
    size_column: Column | None = None,
    factor_column: Column | None = None,
    size_unit: str | None = None,
    **options: Any,
) -> Read[TabulatedGeometry]:
    """Y against the crack size. `options` are those of `read_table`."""
    factor = Sought("factor", [known.GEOMETRY_FACTOR], factor_column, "factor_column")
    table, sizes, at_factor = _against_size(source, factor, size_column, size_unit, **options)
    if unit := loading_unit(table.headings[at_factor]).strip("-"):
        raise table.error(f"{table.label(at_factor)} is in {unit}, but Y has no unit")
    factors = filled_numbers(table, at_factor)
    require_rows(table, (sizes >= 0) & (factors > 0), "the size or Y is not a positive number")
    table.note(f"Y from {table.label(at_factor)}.")
    account_for_columns(table, {known.SEVERITY: "If it magnifies the stress, multiply Y by it"})
    return Read(TabulatedGeometry(sizes, factors), [table.account("Geometry")], table.warnings)


def read_spectrum(source: Any, **options: Any) -> Read[LoadSpectrum]:
    """Classes of cycles in MPa. `options` are those of `read_cycle_table`."""
    cycles = read_cycle_table(source, with_means=True, in_mpa=True, **options)
    cycles.require_one_sensor()
    ranges, ratios = cycles.ranges, np.zeros_like(cycles.ranges)
    if cycles.ratios is not None:
        ratios = cycles.ratios
        require_rows(cycles.table, ratios < 1, "the stress ratio is not below 1")
    elif cycles.means is not None:
        peaks = cycles.means + ranges / 2
        ranges = np.where(peaks > 0, ranges, 0.0)  # a crack stays shut in compression
        ratios = np.where(ranges > 0, 1 - ranges / np.where(peaks > 0, peaks, 1.0), 0.0)
    else:
        _warn_of_a_stated_ratio(cycles.table)
    spectrum = LoadSpectrum(ranges, cycles.counts, ratios)
    return Read(spectrum, [cycles.table.account("Spectrum")], cycles.table.warnings)


def _warn_of_a_stated_ratio(table: Table) -> None:
    texts = [*table.headings, *table.titles()]
    for ratio in [found for text in texts for found in STATED_RATIO.findall(text)][:1]:
        if ratio.strip("0.,"):
            problem = f"'R = {ratio}' in a title or heading was not read"
            table.warn("column-ignored", f"{problem}. Give it as {option('stress_ratio')}")


def _against_size(
    source: Any, other: Sought, size_column: Column | None, size_unit: str | None, **options: Any
) -> tuple[Table, np.ndarray, int]:
    size = Sought("size", [known.SIZE], size_column, "size_column")
    table = read_table(source, having(size, other), **options)
    at_size, at_other = choose(table, size), choose(table, other)
    drop_remarks(table, at_size, at_other)
    table.note(f"Sizes from {table.label(at_size)}.")
    return table, sizes_in_mm(table, at_size, table.cells(at_size), size_unit), at_other
