"""Read a table of tests that has no lives, and says only whether each specimen broke."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.specimens import MAX_ROWS, StressMeasure
from jaxfatigue.fitting.staircase_probit import strengths_differ
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io import ratios, series
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, unused_columns, warn_of_unused
from jaxfatigue.io.columns import Column, Sought, choose
from jaxfatigue.io.headings import Role
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.pass_fail.charts import from_chart
from jaxfatigue.io.pass_fail.columns import (
    count_columns,
    life_columns,
    marked_columns,
    status_columns,
    stop_in,
    with_both_signs,
)
from jaxfatigue.io.pass_fail.counts import from_counts
from jaxfatigue.io.pass_fail.specimens import from_status
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.specimens import is_minimum, read_stress
from jaxfatigue.io.table import Table, columns_named, joined, only_table, read_tables
from jaxfatigue.messages import option

_STOP = re.compile(r"(?<![\d.,])(?:(\d(?:\.\d+)?) ?(?:e\+?0?|[x×*·] ?10\^)|10\^)([4-9])(?!\d)")
_STOP_IN_FULL = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[ ,.']?000){2,3}(?![.,]?\d)")


def read_pass_fail(
    source: Any,
    *,
    stress_column: Column | None = None,
    status_column: Column | None = None,
    count_column: Column | None = None,
    runout_value: str | int | None = None,
    runout_cycles: float | None = None,
    where: Mapping[str, str | float] | None = None,
    pool: bool = False,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    stress_measure: StressMeasure | None = None,
) -> PassFail:
    """Read a staircase, or other tests near the fatigue limit, from a table with no cycles.

    It has a row for each specimen with its outcome; or a row for each level, with the numbers of
    failures and run-outs, or with an x or an o in the column of each specimen.

    Args:
        source: A text file, a workbook, a DataFrame or a dict of columns.
        stress_column: The column of stresses, by its heading or its number from 1.
        status_column: The column that tells run-outs from failures, likewise.
        count_column: The column with the number of specimens in each row, likewise.
        runout_value: The entry of the status column that marks run-outs. Others are failures.
        runout_cycles: The life at which the tests were stopped. It only labels the results.
        where: Keep only the rows with these entries, such as `{"R": 0.1}`.
        pool: Accept mixed stress ratios, and join sheets that have the same headings.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.
        stress_measure: "range", "amplitude" or "maximum", where the heading does not say.

    Returns:
        `PassFail` tests, for `assess_staircase`. Their `notes` say how the table was read. Read
        their `warnings`.

    Raises:
        InputError: If a guess would be unsafe. The message names the argument that settles it.
    """
    if not isinstance(where or {}, Mapping):
        raise TypeError("where maps headings to entries, as in {'R': 0.1}.")
    table, at_stress = _table(source, stress_column, sheet, decimal, encoding, pool=pool)
    select_rows(table, at_stress, where or {}, (), stress_measure)
    stress, unit, measure = read_stress(table, at_stress, is_named=stress_column is not None)
    series.check_one_ratio(table, stress, pool=pool)

    found = None
    if status_column is None and runout_value is None:
        found = from_counts(table, stress, count_column)
    # A table with a row for each specimen may have several columns of checks that read "ok".
    has_status = runout_value is not None or any(map(Role.STATUS, table.headings))
    if status_column is None and not (has_status and len(np.unique(stress)) < len(stress)):
        found = found or from_chart(table, runout_value)
    found = found or from_status(table, stress, status_column, count_column, runout_value)
    tests = PassFail(
        stress[found.line],
        found.runout,
        found.counts,
        runout_cycles=_stop(table, runout_cycles),
        stress_measure=stress_measure or measure,
        stress_unit=unit,
        row_numbers=[table.lines[i].number for i in found.line],
        source=table.source,
    )
    _warn_of_pooled_series(table, tests, found.line)
    series.warn_of_disowned_tests(table)
    for column in life_columns(table):
        warn_of_unused(table, column, "If it has lives, head it 'Cycles' and fit an S-N curve")
    if any(what == "status" for what in table.used.values()):
        for column in with_both_signs(table):
            cure = f"If it has the outcomes of another series, use {option('status_column')}"
            warn_of_unused(table, column, cure)
    account_for_columns(table)
    tests.notes, tests.warnings = tuple(table.notes), tuple(table.warnings)
    return tests


def is_pass_fail(
    source: Any,
    *,
    stress_column: Column | None = None,
    status_column: Column | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    pool: bool = False,
) -> bool:
    """Whether a table has stresses and what may be outcomes, but nothing that may be lives."""
    try:
        table, at_stress = _table(source, stress_column, sheet, decimal, encoding, pool=pool)
        drop_remarks(table, at_stress)
    except InputError:
        return False
    has_outcomes = status_column is not None or status_columns(table) or marked_columns(table)
    return bool(has_outcomes or any(count_columns(table)[:2])) and not life_columns(table)


def select_rows(
    table: Table,
    at_stress: int,
    where: Mapping[str, str | float],
    labels: Sequence[Column],
    measure: StressMeasure | None,
) -> None:
    """As `Reading.select_rows`, for a table with no cycles."""
    lacking = {str(x).lower() for x in (*where, *labels) if not columns_named(table.headings, x)}
    if "r" in lacking:
        ratios.take_from_remarks(table, at_stress)
    if "block" in lacking:
        series.name_blocks(table, at_stress)
    drop_remarks(table, at_stress)
    if "r" in lacking:
        for column in ratios.telling_columns(table, None):
            series.fill_down(table, column)
        ratios.take_from_stresses(table, at_stress, measure)
    series.fill_labels(table, where, labels)
    series.keep_where(table, where)


def _table(
    source: Any,
    stress_column: Column | None,
    sheet: str | None,
    decimal: DecimalMark | None,
    encoding: str | None,
    *,
    pool: bool,
) -> tuple[Table, int]:
    tiers = (Role.STRESS, Role.LOAD, is_minimum)
    sought = Sought("stress", tiers, stress_column, "stress_column")

    def recognise(headings: Sequence[str]) -> bool:
        return bool(sought.among(headings)) and sum(map(bool, headings)) != 1

    tables = read_tables(
        source, recognise, sheet=sheet, decimal=decimal, encoding=encoding, max_rows=MAX_ROWS
    )
    names = {"Sheet": [table.sheet for table in tables]}
    together = joined(tables, names, least_numbers=1) if pool and len(tables) > 1 else None
    table = together or only_table(tables)
    column = choose(table, sought)
    if known.LOGARITHM(table.headings[column]):
        raise table.error(f"{table.label(column)} holds logarithms. Give the stress as such")
    return table, column


def _stop(table: Table, given: float | None) -> float | None:
    """The life that is given, or else that in a heading such as "Run-outs at 2e6"."""
    used = [table.headings[i] for i, what in table.used.items() if what in ("count", "status")]
    texts = [*used, *filter(known.RUNOUT, table.titles(with_headings=False))]
    stops = {
        float(factor or 1) * 10 ** int(power)
        for text in texts
        for factor, power in _STOP.findall(text.lower())
    }
    stops |= {float(re.sub(r"\D", "", x)) for text in texts for x in _STOP_IN_FULL.findall(text)}
    for column in unused_columns(table):
        if stop := stop_in(table, column):
            table.used[column] = "stop"
            table.note(f"Every entry of {table.label(column)} is the same, so it holds no lives.")
            stops.add(stop)
    if given is not None:
        if stops and given > max(stops):
            table.warn(
                "extrapolation",
                f"the table says that the tests were stopped at {max(stops):,.0f} cycles, so the "
                f"results do not hold for the {given:,.0f} of {option('runout_cycles')}",
            )
        return given
    if len(stops) != 1:
        table.note(f"The life at which tests stopped is not known. Give {option('runout_cycles')}.")
        return None
    table.note(f"By the table's own words, the tests were stopped at {min(stops):,.0f} cycles.")
    return stops.pop()


def _warn_of_pooled_series(table: Table, tests: PassFail, line: np.ndarray) -> None:
    for column, labels, found, cure in series.labellings(table):
        is_condition = column is not None and Role.CONDITION(table.headings[column])
        differ = strengths_differ(tests, np.unique(labels, return_inverse=True)[1][line])
        if differ or is_condition:
            evidence = ", and their strengths differ" if differ else ""
            table.warn("pooled-series", f"the tests were pooled, though {found}{evidence}. {cure}")
        if differ:
            return  # other labels would mostly name the same groups again
