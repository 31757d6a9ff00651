"""Read a table of constant-amplitude tests."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.specimens import Specimens, StressMeasure
from jaxfatigue.io import headings, selection, status
from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.headings import Role
from jaxfatigue.io.numbers import MARKS, DecimalMark, as_text, split_annotation
from jaxfatigue.io.table import Table, columns_named, read_table, shortened
from jaxfatigue.io.words import is_runout_word

Column = str | int

_SOUGHT = {"stress": (Role.STRESS, Role.LOAD), "cycles": (Role.CYCLES, Role.CYCLES_SYMBOL)}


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
    if not isinstance(where or {}, Mapping):
        raise TypeError("where maps headings to entries, as in {'R': 0.1}.")
    given = {"stress": stress_column, "cycles": cycles_column}

    def recognise(texts: Sequence[str]) -> bool:
        stresses, lives = (_candidates(texts, what, name) for what, name in given.items())
        return bool(stresses and lives and stresses != lives)

    table = read_table(source, recognise, sheet=sheet, encoding=encoding)
    table.decimal = decimal
    at_stress, at_cycles = (_locate(table, what, name) for what, name in given.items())
    if at_stress == at_cycles:
        raise table.error(f"{table.label(at_stress)} cannot hold both the stress and the cycles")
    selection.drop_remarks(table, at_stress, at_cycles)
    selection.keep_where(table, where or {})

    stress, unit = _read_stress(table, at_stress)
    cycles, runout = _read_cycles(table, at_cycles)
    taken = {at_stress, at_cycles}
    count = _read_count(table, count_column, taken)
    selection.check_one_series(table, stress, taken, pool=pool)

    if status_column is not None:
        columns = [table.find(status_column)]
    else:
        guess = runout_cycles is None or runout_value is not None
        columns = [] if no_runouts else status.find_columns(table, taken, guess=guess)
    runout = status.read_columns(table, columns, runout_value, runout)
    selection.check_ignored_columns(table, taken)
    if no_runouts:
        runout[:] = False
        table.notes.append("Every test is taken as a failure, as asked.")
    elif runout_cycles is not None:
        runout |= cycles >= runout_cycles * (1 - 1e-12)
        table.notes.append(
            f"Tests that reached {runout_cycles:,.0f} cycles are run-outs, as asked."
        )
    elif not columns and not runout.any():
        status.check_all_failed(table, cycles, count)
    return Specimens(
        stress,
        cycles,
        runout,
        count,
        stress_measure=stress_measure or headings.stress_measure(table.headings[at_stress]),
        stress_unit=unit,
        row_numbers=[line.number for line in table.lines],
        source=table.source,
        notes=table.notes,
        warnings=table.warnings,
    )


def _check_options(decimal: Any, runout_cycles: float | None, no_runouts: bool, marks: Any) -> None:
    if decimal not in (None, *MARKS):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    if runout_cycles is not None and not 0 < runout_cycles < np.inf:
        raise InputError(f"--runout-cycles must be a positive number, not {runout_cycles}.")
    if no_runouts and (runout_cycles is not None or marks is not None):
        raise InputError("--no-runouts contradicts the options that mark run-outs. Give one.")


def _candidates(texts: Sequence[str], what: str, name: Column | None) -> list[int]:
    if name is not None:
        return columns_named(texts, name)
    roles = [headings.role_of(text) for text in texts]
    tiers = ([i for i, role in enumerate(roles) if role == wanted] for wanted in _SOUGHT[what])
    return next(filter(None, tiers), [])


def _locate(table: Table, what: str, name: Column | None) -> int:
    found = _candidates(table.headings, what, None) if name is None else [table.find(name)]
    if len(found) > 1:
        found = [i for i in found if any(map(holds_number, table.cells(i)))] or found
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
    if headings.is_logarithm(table.headings[found[0]]):
        raise table.error(f"{table.label(found[0])} holds logarithms. Give the {what} as such")
    return found[0]


def _read_stress(table: Table, column: int) -> tuple[np.ndarray, str]:
    table.notes.append(f"Stress from {table.label(column)}.")
    unit, cells = headings.stress_unit(table.headings[column]), []
    for cell, line in zip(table.cells(column), table.lines, strict=True):
        number, beside = split_annotation(cell.lstrip("± ") if isinstance(cell, str) else cell)
        own = beside if beside and headings.stress_unit(beside).lower() == beside.lower() else ""
        if own and unit and own.lower() != unit.lower():
            raise table.error(f"the stress is in {own}, but others are in {unit}. Use one", line)
        unit = unit or own
        cells.append(number if own or not beside else cell)
    stress = table.numbers(column, cells)
    if unit == "%" and np.all(stress < 0.05):
        table.warnings.append(
            "The heading says %, but the values look like fractions, as Excel stores cells "
            "formatted as percentages. Results are on the scale of those values."
        )
    return stress, unit


def _read_cycles(table: Table, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The lives, and which are written as run-outs, as in ">1e7"."""
    label = table.label(column)
    if headings.is_not_in_cycles(table.headings[column]):
        raise table.error(f"{label} holds times or distances. Give the lives in cycles")
    factor = headings.cycles_per_unit(table.headings[column])
    scaled = f", multiplied by {factor:,.12g}" if factor != 1 else ""
    table.notes.append(f"Cycles from {label}{scaled}.")
    cells, marked = [], []
    for cell in table.cells(column):
        number, beside = split_annotation(cell)
        after = beside.removeprefix(">").lower()
        stopped = after == "+" or (after != "" and is_runout_word(after))
        marked.append(stopped or beside.startswith(">"))
        cells.append(number if stopped or after in ("", "cycles", "zyklen") else cell)
    if any(marked):
        example = shortened(as_text(table.cells(column)[marked.index(True)]))
        table.notes.append(f"Lives written like '{example}' are run-outs.")

    cycles = factor * table.numbers(column, cells, whole=factor <= 1)
    if len(cycles) > 3 and np.all(np.diff(cycles) == 1):
        raise table.error(f"{label} only numbers the rows. Name the lives with --cycles-column")
    if factor > 1 and np.any(cycles > 2e10):
        raise table.error(
            f"the heading of {label} reads as a multiple of {factor:,.0f}, which gives lives of "
            f"{np.nanmax(cycles):.2g}. If they are plain cycles, head the column 'Cycles'"
        )
    above = [line.cells for line in table.surroundings if line.number + 1 == table.heading_row]
    scale_above = any(
        headings.cycles_per_unit(as_text(cell)) > 1 for row in above for cell in row[column:][:1]
    )
    fractional = np.any(np.abs(cycles - cycles.round()) > 0.01)
    if factor == 1 and (scale_above or fractional) and np.nanmedian(cycles) < 1e4:
        table.warnings.append(
            "The lives were taken as plain cycles, but look like thousands or millions. If they "
            "are, say so in the heading, as in 'Thousands of cycles'."
        )
    return cycles, np.array(marked)


def _read_count(table: Table, name: Column | None, taken: set[int]) -> np.ndarray:
    headed = [i for i, text in enumerate(table.headings) if headings.role_of(text) == Role.COUNT]
    columns = [i for i in headed if i not in taken] if name is None else [table.find(name)]
    for column in columns:
        count = table.numbers(column, table.cells(column), whole=True)
        if name is None and len(count) > 3 and np.all(np.diff(count) > 0):
            table.notes.append(f"The entries of {table.label(column)} only number the rows.")
            continue
        table.notes.append(f"Specimens per row from {table.label(column)}.")
        taken.add(column)
        return count
    return np.ones(len(table.lines))
