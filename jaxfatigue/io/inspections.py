"""Read crack sizes against cycles: the inspections of components, or the curves of specimens."""

import collections
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfatigue.io import headings
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import (
    account_for_columns,
    rows_named,
    unused_columns,
    varies,
    warn_of_unused,
)
from jaxfatigue.io.columns import (
    Column,
    Meaning,
    Sought,
    choose,
    filled_numbers,
    having,
    matching,
    require_rows,
)
from jaxfatigue.io.components import names_by_row
from jaxfatigue.io.findings import read_findings
from jaxfatigue.io.grid import Line
from jaxfatigue.io.headings import Role
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.outcomes import says_yes
from jaxfatigue.io.quantities import STRESSES, odd_unit, stresses_in_mpa
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.io.words import words
from jaxfatigue.messages import option
from jaxfatigue.updating.readings import Inspections, Readings, require_component_count

_SIZES = (known.SIZE.unless(known.BARE_SIZE), known.SIZE, known.INSPECTION_RESULT)
_HARMLESS = (
    known.CLERICAL | known.REMARK | known.DATE | known.ROW_NUMBER | known.LABEL | known.GROWTH_RATE
)


def read_inspections(
    source: Any,
    *,
    component_column: Column | None = None,
    cycles_column: Column | None = None,
    size_column: Column | None = None,
    size_unit: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Inspections:
    """Read a log of inspections, or the growth curves of specimens: a row for each reading.

    In place of a size, a row may say "nothing found" or "found". A row with no result only shows
    that its component lasted so long.

    Args:
        source: Anything that `read_tests` takes. The rows may be in any order.
        component_column: The column of names, by its heading or its number from 1.
        cycles_column: The column of cycles since the crack had its initial size, likewise.
        size_column: The column of crack sizes, likewise.
        size_unit: The unit of the sizes, such as "in", if not that of their heading.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.

    Returns:
        `Inspections`: the `Readings` of each component by its name, with sizes in mm.
    """
    cycle_tiers = [_unless_a_rate(Role.CYCLES), _unless_a_rate(Role.CYCLES_SYMBOL)]
    sought = (
        Sought("cycles", cycle_tiers, cycles_column, "cycles_column"),
        Sought("size", _SIZES, size_column, "size_column"),
    )
    table = read_table(source, having(*sought), sheet=sheet, decimal=decimal, encoding=encoding)
    at_cycles, at_size = (choose(table, one) for one in sought)
    if size_column is None and table.headings[at_size : at_size + 2] == ["A", "B"]:
        raise table.error(
            "columns 'A' and 'B' may be components. Give a row for each reading, headed "
            f"component, cycles and size, or choose one with {option('size_column')}"
        )
    drop_remarks(table, at_cycles, at_size, labels=at_size)
    results = [i for i in matching(table.headings, known.INSPECTION_RESULT) if i not in table.used]
    table.used |= dict.fromkeys(results, "result")
    cycles = _read_cycles(table, at_cycles)
    stresses = _read_stress_ranges(table)
    rows = collections.defaultdict(list)
    for i, name in enumerate(names_by_row(table, component_column)):
        rows[name].append(i)
    require_component_count(len(rows))
    sizes, found = read_findings(table, at_size, results, size_unit)
    if size_column is None and np.any(sizes > 0):
        _warn_of_length(table, at_size)
    _warn_of_remarks_on_misses(table, found)
    _warn_of_stacked_cracks(table, cycles, len(rows))
    _account_for_the_rest(table)

    readings, copies = {}, 0
    for name, index in rows.items():
        own, measured = np.array(index), [i for i in index if sizes[i] > 0]
        copies += len(measured) - len({(cycles[i], sizes[i]) for i in measured})
        if np.ptp(stresses[own]) > 0.02 * stresses[own].max():
            raise table.error(f"'{shortened(name)}' has several stress ranges. Give it one")
        silent = own[np.isnan(found[own])]
        readings[name] = Readings(
            cycles[measured],
            sizes[measured],
            nothing_found=cycles[own[found[own] == 0]],
            found=cycles[own[(found[own] == 1) & ~(sizes[own] > 0)]],
            survived=cycles[silent].max() if silent.size else None,
            stress_range=float(stresses[own].mean()) or None,
            places=[f"{table.source}, row {table.lines[i].number}" for i in measured],
        )
    if copies:
        table.warn(
            "repeated-rows",
            f"{copies:,} rows repeat another, and count as further measurements. Remove them if "
            "they are copies",
        )
    return Inspections(readings, table.source, tuple(table.notes), tuple(table.warnings))


def _unless_a_rate(role: Role) -> Meaning:
    return lambda text: role(text) and "/" not in text and not known.GROWTH_RATE(text)


def _read_cycles(table: Table, column: int) -> np.ndarray:
    heading, label = table.headings[column], table.label(column)
    if known.NOT_CYCLES(heading) or known.LOGARITHM(heading):
        raise table.error(f"{label} holds times, distances or logarithms. Give plain cycles")
    if known.NOT_AN_AGE(heading):
        raise table.error(
            f"{label} holds increments or rates. Give the total cycles at each reading"
        )
    factor = headings.cycles_per_unit(heading)
    table.note_source("Cycles", column, factor)
    cycles = factor * filled_numbers(table, column, whole=factor <= 1)
    problem = "the cycles are negative, but they count from when the crack had its initial size"
    require_rows(table, cycles >= 0, problem)
    return cycles


def _read_stress_ranges(table: Table) -> np.ndarray:
    """0 where the table has none."""
    for column in unused_columns(table):
        heading = table.headings[column]
        measure = headings.stress_measure(heading)
        is_stress = Role.STRESS(heading) and not (
            known.STRAIN(heading) or known.OTHER_STRESS(heading) or odd_unit(heading, *STRESSES)
        )
        if is_stress and measure != "maximum":
            ranges = stresses_in_mpa(table, column) * (2 if measure == "amplitude" else 1)
            require_rows(table, ranges > 0, "the stress is not positive")
            doubled = ", doubled" if measure == "amplitude" else ""
            table.note(f"Stress ranges from {table.label(column)}{doubled}.")
            table.used[column] = "stress range"
            break
    else:
        ranges = np.zeros(len(table.lines))
    for column in unused_columns(table):
        role = headings.role_of(table.headings[column])
        loads = () if ranges.any() else (Role.STRESS, Role.LOAD)
        if role in (Role.RATIO, *loads) and varies(table, column):
            table.warn(
                "column-ignored",
                f"{table.label(column)} varies, but was not used. Only a stress range can differ "
                "between components",
            )
            table.used[column] = "load"
    return ranges


def _warn_of_length(table: Table, column: int) -> None:
    """An inspector's length runs from tip to tip, but the model's size is a depth or a half."""
    heading = table.headings[column]
    is_the_size = known.SIZE_SYMBOL(heading) or known.HALF(heading) or known.TIP_TO_TIP(heading)
    is_of_specimens = any(known.SPECIMEN(table.headings[i]) for i in table.used)
    if known.LENGTH(heading) and not (is_the_size or known.NAMED_A(heading) or is_of_specimens):
        table.warn(
            "doubtful-size",
            f"{table.label(column)} was taken as the size a, which is the depth of a surface crack "
            "and half the length of a centre crack. If it is that, confirm it with "
            f"{option('size_column', heading)}; if not, give the depths",
        )


def _warn_of_remarks_on_misses(table: Table, found: np.ndarray) -> None:
    for column in unused_columns(table):
        for text, line, seen in zip(table.texts(column), table.lines, found, strict=True):
            if seen == 0 and len(text) > 3 and (known.FOUND(text) or known.NOT_INSPECTED(text)):
                problem = f"this was taken as 'nothing found', in spite of '{shortened(text)}'"
                table.warn("doubtful-status", problem, line)
                break


def _warn_of_stacked_cracks(table: Table, cycles: np.ndarray, components: int) -> None:
    """Without names, only a gap at which the cycles start again shows a second crack."""
    apart = np.diff([line.number for line in table.lines]) > 1
    if components == 1 and (restarts := apart & (np.diff(cycles) < 0)).any():
        table.warn(
            "pooled-series",
            "the cycles start again, but all rows were taken as one crack. If there are several, "
            "name them in a column 'component'",
            table.lines[restarts.argmax() + 1],
        )


def _account_for_the_rest(table: Table) -> None:
    """The model has one detection curve, one geometry and no repairs."""
    for column in unused_columns(table):
        heading, texts = table.headings[column], table.texts(column)
        if repairs := _repairs(table, heading, texts):
            reason = (
                f"It tells of a repair in {rows_named(repairs)}, but all rows of a component are "
                "taken as one crack. Give a repaired one a new name, and count its cycles anew"
            )
        elif known.SEVERITY(heading) and set(texts) - {"1", "1.0", "1,0", ""}:
            reason = (
                "All components have the study's stress and geometry. Put the factor into those, "
                "or give each row its 'stress range'"
            )
        elif (known.METHOD(heading) or any(map(known.METHOD_NAME, set(texts)))) and varies(
            table, column
        ):
            reason = (
                "One detection curve holds for all rows. If the methods differ in what they find, "
                "keep the rows of the one that the curve is for"
            )
        elif varies(table, column) and not _HARMLESS(heading):
            reason = (
                "It varies, but all components share the study's geometry and load. If it matters, "
                "give each kind a study of its own"
            )
        else:
            continue
        warn_of_unused(table, column, reason)
    account_for_columns(table)


def _repairs(table: Table, heading: str, texts: Sequence[str]) -> list[Line]:
    def tells_of_one(text: str) -> bool:
        is_answer = bool(words(text)) and says_yes(text) is not False and words(text) != "none"
        return known.REPAIR(text) or (known.REPAIR(heading) and is_answer)

    told = set(filter(tells_of_one, set(texts)))
    return table.lines_where(text in told for text in texts)
