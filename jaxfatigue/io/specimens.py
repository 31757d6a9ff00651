"""Read a table of constant-amplitude tests."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.specimens import Specimens, StressMeasure
from jaxfatigue.io import selection, status, vocabulary
from jaxfatigue.io.numbers import MARKS, DecimalMark, as_text, split_annotation
from jaxfatigue.io.table import Table, columns_named, read_table, shortened
from jaxfatigue.io.vocabulary import Role

Column = str | int

_SOUGHT = {"stress": (Role.STRESS, Role.LOAD), "cycles": (Role.CYCLES, Role.CYCLES_SYMBOL)}


def read_tests(
    source: Any,
    *,
    stress_column: Column | None = None,
    cycles_column: Column | None = None,
    status_column: Column | None = None,
    count_column: Column | None = None,
    runout_value: str | None = None,
    runout_cycles: float | None = None,
    no_runouts: bool = False,
    where: Mapping[str, str | float] | None = None,
    pool: bool = False,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    stress_measure: StressMeasure | None = None,
) -> Specimens:
    """Tests from a text file, a workbook, a DataFrame, a dict of columns or a 2-D array.

    The result's `notes` say how the table was read. Where a guess would be unsafe, an
    `InputError` names the option to give: `--runout-value` there is `runout_value` here.

    Args:
        stress_column: a heading, or a number from 1. Likewise the other columns.
        runout_value: the entry of the status column that marks run-outs. Others are failures.
        runout_cycles: tests that reached this many cycles are run-outs.
        no_runouts: every specimen failed, whatever the table suggests.
        where: keep only the rows with these entries, such as `{"R": 0.1}`.
        pool: accept mixed stress ratios.
        sheet: the name of the sheet in a workbook.
        decimal: the decimal mark, "." or ",".
        stress_measure: "range", "amplitude" or "maximum", where the heading does not say.
    """
    _check_options(decimal, runout_cycles, no_runouts, status_column or runout_value)
    given = {"stress": stress_column, "cycles": cycles_column}

    def recognise(headings: Sequence[str]) -> bool:
        stresses, lives = (_candidates(headings, what, name) for what, name in given.items())
        return bool(stresses and lives and stresses != lives)

    table = read_table(source, recognise, sheet=sheet)
    table.decimal = decimal
    at_stress, at_cycles = (_locate(table, what, name) for what, name in given.items())
    if at_stress == at_cycles:
        raise table.error(f"{table.label(at_stress)} cannot hold both the stress and the cycles")
    warnings = selection.drop_remarks(table, at_stress, at_cycles)
    selection.keep_where(table, where or {})

    stress, unit = _read_stress(table, at_stress)
    cycles, runout = _read_cycles(table, at_cycles)
    taken = {at_stress, at_cycles}
    count = _read_count(table, count_column, taken)
    warnings += selection.check_one_series(table, stress, taken, pool=pool)

    columns = [] if no_runouts else status.find_status_columns(table, taken)
    if status_column is not None:
        columns = [table.find(status_column)]
    elif runout_cycles is not None and runout_value is None:
        columns = [c for c in columns if vocabulary.role_of(table.headings[c]) != Role.OTHER]
    if runout_value is not None and len(columns) != 1:
        raise table.error("--runout-value needs one status column. Name it with --status-column")
    runout = _with_status(table, columns, runout_value, runout)
    if no_runouts:
        runout[:] = False
        table.notes.append("Every test is taken as a failure, as asked.")
    elif runout_cycles is not None:
        runout |= cycles >= runout_cycles * (1 - 1e-12)
        table.notes.append(
            f"Tests that reached {runout_cycles:,.0f} cycles are run-outs, as asked."
        )
    elif not columns and not runout.any():
        warnings += _doubt_all_failed(table, cycles, count)
    if np.any(np.abs(cycles - cycles.round()) > 0.01) and np.nanmedian(cycles) < 1e4:
        warnings.append(
            "Some lives are not whole cycles. If they are thousands or millions, say so in the "
            "heading, as in 'Thousands of cycles'."
        )
    return Specimens(
        stress,
        cycles,
        runout,
        count,
        stress_measure=stress_measure or vocabulary.stress_measure(table.headings[at_stress]),
        stress_unit=unit,
        row_numbers=[line.number for line in table.lines],
        source=table.source,
        notes=table.notes,
        warnings=warnings,
    )


def _check_options(decimal: Any, runout_cycles: float | None, no_runouts: bool, marks: Any) -> None:
    if decimal not in (None, *MARKS):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    if runout_cycles is not None and not 0 < runout_cycles < np.inf:
        raise InputError(f"--runout-cycles must be a positive number, not {runout_cycles}.")
    if no_runouts and (runout_cycles is not None or marks is not None):
        raise InputError("--no-runouts contradicts the options that mark run-outs. Give one.")


def _candidates(headings: Sequence[str], what: str, name: Column | None) -> list[int]:
    if name is not None:
        return columns_named(headings, name)
    roles = [vocabulary.role_of(text) for text in headings]
    tiers = ([i for i, role in enumerate(roles) if role == wanted] for wanted in _SOUGHT[what])
    return next(filter(None, tiers), [])


def _locate(table: Table, what: str, name: Column | None) -> int:
    found = _candidates(table.headings, what, None) if name is None else [table.find(name)]
    if len(found) > 1:
        labels = " or ".join(table.label(column) for column in found[:6])
        raise table.error(f"the {what} may be in {labels}. Choose with --{what}-column")
    if not any(table.headings) and not found:
        raise table.error(
            "the columns have no headings. Add some, or give their numbers, as in "
            "--stress-column 1 --cycles-column 2"
        )
    if not found:
        known = ", ".join(f"'{shortened(text)}'" for text in table.headings[:20] if text)
        raise table.error(f"none of {known} reads as the {what}. Name it with --{what}-column")
    if vocabulary.is_logarithm(table.headings[found[0]]):
        raise table.error(f"{table.label(found[0])} holds logarithms. Give the {what} as such")
    return found[0]


def _read_stress(table: Table, column: int) -> tuple[np.ndarray, str]:
    table.notes.append(f"Stress from {table.label(column)}.")
    unit, cells = vocabulary.stress_unit(table.headings[column]), []
    for cell, line in zip(table.cells(column), table.lines, strict=True):
        number, beside = split_annotation(cell)
        own = beside and vocabulary.stress_unit(beside)
        if own and unit and own != unit:
            raise table.error(f"the stress is in {own}, but others are in {unit}. Use one", line)
        unit = unit or own
        cells.append(number if own else cell)
    return table.numbers(column, cells), unit


def _read_cycles(table: Table, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The lives, and which are written as run-outs, as in ">1e7"."""
    if vocabulary.is_time(table.headings[column]):
        raise table.error(f"{table.label(column)} holds times. Give the lives in cycles")
    factor = vocabulary.cycles_per_unit(table.headings[column])
    scaled = f", multiplied by {factor:,.12g}" if factor != 1 else ""
    table.notes.append(f"Cycles from {table.label(column)}{scaled}.")
    cells, marked = [], []
    for cell in table.cells(column):
        number, beside = split_annotation(cell)
        marked.append(beside in (">", "+") or (beside != "" and vocabulary.mentions_runout(beside)))
        cells.append(number if marked[-1] or beside.lower() in ("cycles", "zyklen") else cell)
    if any(marked):
        example = shortened(as_text(table.cells(column)[marked.index(True)]))
        table.notes.append(f"Lives written like '{example}' are run-outs.")
    return factor * table.numbers(column, cells, whole=factor <= 1), np.array(marked)


def _read_count(table: Table, name: Column | None, taken: set[int]) -> np.ndarray:
    headed = [i for i, text in enumerate(table.headings) if vocabulary.role_of(text) == Role.COUNT]
    columns = [i for i in headed if i not in taken] if name is None else [table.find(name)]
    for column in columns:
        count = table.numbers(column, table.cells(column), whole=True)
        if name is None and len(count) > 3 and np.all(np.diff(count) == 1):
            table.notes.append(f"The entries of {table.label(column)} only number the rows.")
            continue
        table.notes.append(f"Specimens per row from {table.label(column)}.")
        taken.add(column)
        return count
    return np.ones(len(table.lines))


def _with_status(
    table: Table, columns: list[int], runout_value: str | None, marked: np.ndarray
) -> np.ndarray:
    runout = marked
    for column in columns:
        stated = status.read_status(table, column, runout_value)
        blank = np.array([cell == "" for cell in table.cells(column)])
        clash = marked & ~stated & ~blank if column == columns[0] else runout != stated | marked
        if clash.any():
            raise table.error(
                f"{table.label(column)} contradicts the rest of the row on whether this is a "
                "run-out. Correct one of them",
                table.lines[int(clash.argmax())],
            )
        runout = stated | marked
    return runout


def _doubt_all_failed(table: Table, cycles: np.ndarray, count: np.ndarray) -> list[str]:
    """Run-outs taken for failures would bend the curve, and they give themselves away."""
    table.notes.append("Nothing marks run-outs, so every test is taken as a failure.")
    if not np.all(cycles > 0):
        return []  # the bad row gets its own message
    top = cycles.max()
    if (repeats := count[cycles == top].sum()) > 1:
        raise table.error(
            f"{repeats:.0f} tests end at the top life of {top:,.0f} cycles, so they look like "
            f"run-outs, but nothing marks them. If they are, use --runout-cycles {top:.12g} or add "
            "a run-out column; if they failed, use --no-runouts"
        )
    stops = [n for n in (1e6, 2e6, 3e6, 5e6, 1e7, 2e7, 5e7, 1e8, 1e9) if n in cycles]
    blank = [
        f"There are no entries in {table.label(column)}, so every test was taken as a failure."
        for column, heading in enumerate(table.headings)
        if vocabulary.role_of(heading) in status.STATUS_ROLES
    ]
    return blank + [
        f"A test ends at exactly {stop:,.0f} cycles and was taken as a failure. If it ran out, "
        "mark it so."
        for stop in stops
    ]
