"""The small tables beside a crack's readings: load spectra and Y against size."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxfatigue.crack.geometry import TabulatedGeometry
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import (
    account_for_columns,
)
from jaxfatigue.io.columns import (
    Column,
    Sought,
    choose,
    filled_numbers,
    having,
    require_rows,
)
from jaxfatigue.io.headings import STATED_RATIO
from jaxfatigue.io.quantities import loading_unit, sizes_in_mm
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.messages import option

Value = TypeVar("Value")


class Read(NamedTuple, Generic[Value]):
    """What a table holds, with how it was read."""

    value: Value
    notes: list[str]
    warnings: list[str]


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
    size = Sought("size", [known.SIZE], size_column, "size_column")
    table, at_size, at_factor = against_size(source, size, factor, **options)
    sizes = sizes_in_mm(table, at_size, table.cells(at_size), size_unit)
    if unit := loading_unit(table.headings[at_factor]).strip("-"):
        raise table.error(f"{table.label(at_factor)} is in {unit}, but Y has no unit")
    factors = filled_numbers(table, at_factor)
    require_rows(table, (sizes >= 0) & (factors > 0), "the size or Y is not a positive number")
    table.note(f"Y from {table.label(at_factor)}.")
    account_for_columns(table, {known.SEVERITY: "If it magnifies the stress, multiply Y by it"})
    return Read(TabulatedGeometry(sizes, factors), [table.account("Geometry")], table.warnings)


def read_spectrum(source: Any, **options: Any) -> Read[LoadSpectrum]:
    """Classes of cycles in MPa. `options` are those of `read_cycle_table`."""
    from jaxfatigue.io.cycle_tables import read_cycle_table  # pandas is slow to import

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


def against_size(
    source: Any, size: Sought, other: Sought, **options: Any
) -> tuple[Table, int, int]:
    """The table, with its column of sizes and the other one."""
    table = read_table(source, having(size, other), **options)
    at_size, at_other = choose(table, size), choose(table, other)
    drop_remarks(table, at_size, at_other)
    table.note(f"Sizes from {table.label(at_size)}.")
    return table, at_size, at_other
