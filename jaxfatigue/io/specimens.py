"""Read a table of constant-amplitude tests."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.specimens import MAX_ROWS, Specimens, StressMeasure
from jaxfatigue.io import headings, ratios, series, status
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, unused_columns, warn_of_unused
from jaxfatigue.io.columns import Column, Sought, choose, counts_rows, having, matching
from jaxfatigue.io.headings import Role
from jaxfatigue.io.numbers import DecimalMark, as_text, is_plain, split_annotation
from jaxfatigue.io.quantities import LOADINGS, STRESSES, loading_unit, own_units, warn_of_other_unit
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, columns_named, joined, only_table, read_tables, shortened
from jaxfatigue.io.units import BRACKETS, same_unit
from jaxfatigue.messages import option


def read_tests(
    source: Any,
    *,
    stress_column: Column | None = None,
    cycles_column: Column | None = None,
    status_column: Column | None = None,
    count_column: Column | None = None,
    runout_value: str | int | None = None,
    runout_cycles: float | None = None,
    no_runouts: bool = False,
    where: Mapping[str, str | float] | None = None,
    pool: bool = False,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    stress_measure: StressMeasure | None = None,
    mean_stress: Literal["walker"] | None = None,
    stress_ratio: float | None = None,
    ratio_column: Column | None = None,
) -> Specimens:
    """Read the results of constant-amplitude fatigue tests, a row for each specimen.

    Args:
        source: A text file, a workbook, a DataFrame, a dict of columns or a 2-D array.
        stress_column: The column of stresses, by its heading or its number from 1.
        cycles_column: The column of lives, likewise.
        status_column: The column that tells run-outs from failures, likewise.
        count_column: The column with the number of specimens in each row, likewise.
        runout_value: The entry of the status column that marks run-outs. Others are failures.
        runout_cycles: Tests that reached this many cycles are run-outs.
        no_runouts: Every specimen failed, whatever the table suggests.
        where: Keep only the rows with these entries, such as `{"R": 0.1}`.
        pool: Accept mixed stress ratios, and join sheets that have the same headings.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.
        stress_measure: "range", "amplitude" or "maximum", where the heading does not say.
        mean_stress: "walker" reads the stress ratio of each test, for one fit across ratios.
        stress_ratio: The ratio that such a fit is given for. By default, the one most tested.
        ratio_column: For such a fit, the column of stress ratios, by its heading or number.

    Returns:
        `Specimens`, with stresses in the table's own unit. Their `notes` say how the table was
        read. Read their `warnings`.

    Raises:
        InputError: If a guess would be unsafe. The message names the argument that settles it.
    """
    reading = Reading(
        stress_column=stress_column,
        cycles_column=cycles_column,
        status_column=status_column,
        count_column=count_column,
        runout_value=runout_value,
        runout_cycles=runout_cycles,
        no_runouts=no_runouts,
        where=where,
        pool=pool,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        stress_measure=stress_measure,
        mean_stress=mean_stress,
        stress_ratio=stress_ratio,
        ratio_column=ratio_column,
    )
    table = only_table(
        reading.tables(source), f" To fit each by itself, use {series.by_option('sheet')}."
    )
    reading.select_rows(table)
    return reading.specimens(table)


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options of `read_tests`, and its three steps: the tables, their rows, the specimens."""

    stress_column: Column | None = None
    cycles_column: Column | None = None
    status_column: Column | None = None
    count_column: Column | None = None
    runout_value: str | int | None = None
    runout_cycles: float | None = None
    no_runouts: bool = False
    where: Mapping[str, str | float] | None = None
    pool: bool = False
    sheet: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    stress_measure: StressMeasure | None = None
    mean_stress: Literal["walker"] | None = None
    stress_ratio: float | None = None
    ratio_column: Column | None = None

    def __post_init__(self) -> None:
        if self.runout_cycles is not None and not 0 < self.runout_cycles < np.inf:
            raise InputError(
                f"{option('runout_cycles')} must be a positive number, not {self.runout_cycles}."
            )
        marks = (self.runout_cycles, self.status_column, self.runout_value)
        if self.no_runouts and any(mark is not None for mark in marks):
            raise InputError(
                f"{option('no_runouts')} contradicts the options that mark run-outs. Give one."
            )
        if not isinstance(self.where or {}, Mapping):
            raise TypeError("where maps headings to entries, as in {'R': 0.1}.")
        ratios.check_options(self.mean_stress, self.stress_ratio, self.ratio_column, self.pool)

    def tables(self, source: Any, *, may_join: bool = True) -> list[Table]:
        """One for each sheet, unless the options ask for the sheets to be fitted together."""
        tables = read_tables(
            source,
            having(*self.sought),
            sheet=self.sheet,
            decimal=self.decimal,
            encoding=self.encoding,
            max_rows=MAX_ROWS,
        )
        whole = None
        if may_join and len(tables) > 1 and self.mean_stress:
            whole = ratios.joined_by_ratio(tables)
        elif may_join and len(tables) > 1 and self.pool:
            whole = joined(tables, {"Sheet": [table.sheet for table in tables]})
        return [whole] if whole else tables

    def recognises(self, table: Table) -> bool:
        """Whether it has headings for a stress and a life."""
        return having(*self.sought)(table.headings)

    def select_rows(self, table: Table, labels: Sequence[Column] = ()) -> None:
        """Keep the rows that are tests, and are asked for. The `labels` name series."""
        at_stress, at_cycles = (choose(table, one) for one in self.sought)
        for column in (at_stress, at_cycles):
            if known.LOGARITHM(table.headings[column]):
                problem = f"{table.label(column)} holds logarithms"
                raise table.error(f"{problem}. Give the {table.used[column]} as such")
        where = self.where or {}
        # These two name series even where the table has no such column.
        lacking = {
            str(x).lower() for x in (*where, *labels) if not columns_named(table.headings, x)
        }
        if self.mean_stress or "r" in lacking:
            ratios.take_from_remarks(table, at_stress, at_cycles)
        if "block" in lacking:
            series.name_blocks(table, at_stress, at_cycles)
        drop_remarks(table, at_stress, at_cycles)
        if self.mean_stress or "r" in lacking:
            for column in ratios.telling_columns(table, self.ratio_column):
                series.fill_down(table, column)
        if "r" in lacking:
            ratios.take_from_stresses(table, at_stress, self.stress_measure)
        series.fill_labels(table, where, labels)
        series.keep_where(table, where)

    def specimens(self, table: Table) -> Specimens:
        """Those of a table whose rows have been selected."""
        column_of = {what: column for column, what in table.used.items()}
        at_stress, at_cycles = column_of["stress"], column_of["cycles"]
        is_named = self.stress_column is not None
        stress, unit, measure = read_stress(table, at_stress, is_named=is_named)
        stress_ratios = None
        if self.mean_stress:
            measure = ratios.definite_measure(table, at_stress, measure, self.stress_measure)
            stress, stress_ratios = ratios.read_ratios(table, at_stress, measure, self.ratio_column)
        cycles, marked = _read_cycles(table, at_cycles)
        count = read_count(table, self.count_column)
        stress_ratio = self.stress_ratio
        if stress_ratios is None:
            series.check_one_ratio(table, stress, pool=self.pool)
        elif stress_ratio is None:
            stress_ratio = ratios.most_tested(table, stress_ratios, count)

        tests = Specimens(
            stress,
            cycles,
            self._runouts(table, at_cycles, cycles, count, marked),
            count,
            stress_measure=self.stress_measure or measure,
            stress_unit=unit,
            stress_ratios=stress_ratios,
            stress_ratio=stress_ratio,
            row_numbers=[line.number for line in table.lines],
            source=table.source,
        )
        series.warn_of_pooled_series(table, tests)
        series.warn_of_disowned_tests(table)
        _warn_of_further_tests(table, cycles)
        account_for_columns(table)
        tests.notes, tests.warnings = tuple(table.notes), (*table.warnings, *tests.warnings)
        return tests

    @property
    def sought(self) -> tuple[Sought, Sought]:
        stresses = (Role.STRESS, Role.LOAD, is_minimum)
        lives = (_is_life, Role.CYCLES_SYMBOL, Role.CYCLES)
        return (
            Sought("stress", stresses, self.stress_column, "stress_column"),
            Sought("cycles", lives, self.cycles_column, "cycles_column"),
        )

    def _runouts(
        self,
        table: Table,
        at_cycles: int,
        cycles: np.ndarray,
        count: np.ndarray,
        marked: np.ndarray,
    ) -> np.ndarray:
        if self.status_column is not None:
            columns = [table.find(self.status_column)]
        else:
            guess = self.runout_cycles is None or self.runout_value is not None
            columns = [] if self.no_runouts else status.find_columns(table, guess=guess)
        runout = status.read_columns(table, columns, self.runout_value, marked)
        if self.no_runouts:
            runout[:] = False
            table.note("Every test is taken as a failure, as asked.")
        elif self.runout_cycles is not None:
            runout |= cycles >= self.runout_cycles * (1 - 1e-12)
            table.note(
                f"Tests that reached {self.runout_cycles:,.0f} cycles are run-outs, as asked."
            )
        elif not columns and not runout.any():
            status.check_all_failed(table, at_cycles, cycles, count)
        return runout


def _is_life(heading: str) -> bool:
    return Role.CYCLES(heading) and not known.OTHER_LIFE(heading)


def is_minimum(heading: str) -> bool:
    """The stress that tests in compression are listed by."""
    return Role.MEAN_STRESS(heading) and not known.MEAN(heading) and known.LEAST(heading)


def read_stress(
    table: Table, column: int, *, is_named: bool
) -> tuple[np.ndarray, str, StressMeasure]:
    heading, label = table.headings[column], table.label(column)
    table.note(f"Stress from {label}.")
    cells = [c.lstrip("± ") if isinstance(c, str) else c for c in table.cells(column)]
    cells, own = own_units(table, column, cells, *LOADINGS)
    unit = loading_unit(heading)
    for beside, line in zip(own, table.lines, strict=True):
        if beside and unit and not same_unit(beside, unit):
            raise table.error(f"the stress is in {beside}, but others are in {unit}. Use one", line)
        unit = unit or beside
    if not unit and not BRACKETS.search(heading):
        warn_of_other_unit(table, column, *STRESSES)
    stress, measure = table.numbers(column, cells), headings.stress_measure(heading)

    if np.all(stress[np.isfinite(stress)] < 0):
        stress, measure = -stress, "maximum" if is_minimum(heading) else measure
        table.note("All stresses are negative, as in compression, so their sizes are fitted.")
    elif is_minimum(heading) and not is_named:
        raise table.error(
            f"{label} is the low end of each cycle. Give the range, the amplitude or the maximum, "
            f"or name the column to fit with {option('stress_column')}"
        )
    if unit == "%" and np.all(stress < 0.05):
        table.warn(
            "doubtful-unit",
            "the heading says %, but the values look like fractions, as Excel stores cells "
            "formatted as percentages. Results are on the scale of those values",
        )
    return stress, unit, measure


def _read_cycles(table: Table, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The lives, and which are written as run-outs, as in ">1e7"."""
    heading, label = table.headings[column], table.label(column)
    units = {text for i in matching(table.headings, known.UNIT) for text in table.texts(i)}
    if any(map(known.NOT_CYCLES, [heading, *units])):
        raise table.error(f"{label} holds times or distances. Give the lives in cycles")
    factor = headings.cycles_per_unit(heading)
    table.note_source("Cycles", column, factor)
    cells, marked = [], []
    for cell in table.cells(column):
        number, beside = split_annotation(cell)
        after = beside.removeprefix(">").lower()
        stopped = after == "+" or (after != "" and known.RUNOUT.is_all_of(after))
        marked.append(stopped or beside.startswith(">"))
        cells.append(number if stopped or after in ("", "cycles", "zyklen") else cell)
    if any(marked):
        example = shortened(as_text(table.cells(column)[marked.index(True)]))
        table.note(f"Lives written like '{example}' are run-outs.")

    cycles = factor * table.numbers(column, cells, whole=factor <= 1)
    if len(cycles) > 3 and np.all(np.diff(cycles) == 1):
        cure = f"Name the lives with {option('cycles_column')}"
        raise table.error(f"{label} only numbers the rows. {cure}")
    if factor > 1 and np.any(cycles > 2e10):
        raise table.error(
            f"the heading of {label} reads as a multiple of {factor:,.0f}, which gives lives of "
            f"{np.nanmax(cycles):.2g}. If they are plain cycles, head the column 'Cycles'"
        )
    above = [line for line in table.surroundings if line.number + 1 == table.heading_row]
    scale_above = any(headings.cycles_per_unit(as_text(line.cell(column))) > 1 for line in above)
    remarks = [*units, *table.titles()]
    scale_above |= any(map(known.SPELT_SCALE, remarks))
    fractional = np.any(np.abs(cycles - cycles.round()) > 0.01)
    if factor == 1 and (scale_above or fractional) and np.nanmedian(cycles) < 1e4:
        table.warn(
            "doubtful-unit",
            "the lives were taken as plain cycles, but look like thousands or millions. If they "
            "are, say so in the heading, as in 'Thousands of cycles'",
        )
    return cycles, np.array(marked)


def _warn_of_further_tests(table: Table, cycles: np.ndarray) -> None:
    """A column that was not used may count specimens, or hold the lives of more."""
    for column in unused_columns(table):
        heading, cells = table.headings[column], table.cells(column)
        if not heading or not all(map(is_plain, cells)) or counts_rows(table, column):
            continue
        values = np.array(cells, float)
        are_counts = np.all(values == np.floor(values)) and 0.5 < np.mean(values == 1) < 1
        are_lives = len(values) > 2 and np.all((values > cycles / 10) & (values < 10 * cycles))
        if are_counts and known.MAY_COUNT(heading):
            cure = option("count_column", heading)
            warn_of_unused(table, column, f"If it counts specimens, give {cure}")
        elif are_lives and np.ptp(values) and Role.OTHER(heading) and not known.PROPERTY(heading):
            warn_of_unused(table, column, "If it has more lives, give each a row of its own")


def read_count(table: Table, name: Column | None) -> np.ndarray:
    headed = [i for i in matching(table.headings, Role.COUNT) if i not in table.used]
    for column in headed if name is None else [table.find(name)]:
        count = table.numbers(column, table.cells(column), whole=True)
        if name is None and len(count) > 3 and np.all(np.diff(count) > 0):
            table.note(f"The entries of {table.label(column)} only number the rows.")
            continue
        table.note(f"Specimens per row from {table.label(column)}.")
        table.used[column] = "count"
        return count
    return np.ones(len(table.lines))
