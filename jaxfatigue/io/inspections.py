"""Read the inspections of components, or the growth curves of specimens."""

import collections
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io import headings
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import (
    account_for_columns,
    unused_columns,
    varies,
    warn_of_unused,
)
from jaxfatigue.io.ages import Clock, sought_age
from jaxfatigue.io.columns import Column, having, require_rows
from jaxfatigue.io.component_tables import Row, columns_of_components, own_values
from jaxfatigue.io.components import names_by_row
from jaxfatigue.io.date_columns import unstack_dates
from jaxfatigue.io.findings import ResultColumns, read_findings
from jaxfatigue.io.grid import holds_number, holds_number_or_date
from jaxfatigue.io.headings import Role
from jaxfatigue.io.log_columns import (
    LoneLength,
    as_named,
    read_methods,
    result_columns,
    sought_result,
)
from jaxfatigue.io.method_columns import columns_by_method, findings_by_method
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.quantities import STRESSES, odd_unit, stresses_in_mpa
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.repairs import read_repairs, without_checks_of_repairs
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.messages import option
from jaxfatigue.updating.readings import Finding, Inspections, Readings, require_component_count
from jaxfatigue.updating.usage import Usage

_HARMLESS = (
    known.CLERICAL
    | known.REMARK
    | known.DATE
    | known.ROW_NUMBER
    | known.LABEL
    | known.GROWTH_RATE
    | known.YEARS
    | known.HOURS
    | known.FLIGHTS
)


def read_inspections(
    source: Any,
    *,
    usage: Usage | Mapping[str, Usage] | None = None,
    component_column: Column | None = None,
    cycles_column: Column | None = None,
    size_column: Column | None = None,
    length_column: Column | None = None,
    method_column: Column | None = None,
    size_unit: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Inspections:
    """Read a log of inspections, or the growth curves of specimens: a row for each reading.

    A row has a depth, a length, a bound such as "<2", or words such as "NRI" or "reject". It may
    name its method, and tell of a repair. A row with no result only shows that its component
    lasted so long.

    Args:
        source: Anything that `read_tests` takes. The rows may be in any order.
        usage: Turns dates, years, hours or flights into cycles. A mapping has each component's.
        component_column: The column of names, by its heading or its number from 1.
        cycles_column: The column of total cycles, flights, hours or years, or of dates, likewise.
        size_column: The column of the size a, such as the depth, likewise.
        length_column: The column of lengths from tip to tip, likewise.
        method_column: The column of inspection methods, likewise.
        size_unit: The unit of the sizes and lengths, such as "in", if not that of their heading.
        date_order: "day-first" or "month-first", for dates that can be read both ways.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.

    Returns:
        `Inspections`: the `Readings` of each component by its name, in cycles and mm.
    """

    def usage_of(name: str, _: Row) -> Usage:
        if not isinstance(usage, Mapping):
            return usage or Usage()
        if name not in usage:
            raise InputError(f"usage has no entry for the component '{shortened(name)}'.")
        return usage[name]

    return read_log(
        source,
        usage_of,
        component_column=component_column,
        cycles_column=cycles_column,
        size_column=size_column,
        length_column=length_column,
        method_column=method_column,
        size_unit=size_unit,
        date_order=date_order,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )


def read_growth_curves(source: Any, **options: Any) -> Inspections:
    """As `read_inspections`, but a length is the size a, as laboratories use the word."""
    return read_log(source, lambda *_: Usage(), lone_length="size", **options)


def read_log(
    source: Any,
    usage_of: Callable[[str, Row], Usage],
    *,
    takes_own_values: bool = False,
    lone_length: LoneLength | None = None,
    curves: Collection[str] = (),
    component_column: Column | None = None,
    cycles_column: Column | None = None,
    size_column: Column | None = None,
    length_column: Column | None = None,
    method_column: Column | None = None,
    size_unit: str | None = None,
    date_order: str | None = None,
    **options: Any,
) -> Inspections:
    """What `read_inspections` does, with more say for a study.

    Args:
        usage_of: Called once for each component, with its name and its own values in the log.
        takes_own_values: Whether the caller uses those values. If not, they are warned of.
        lone_length: By default it is unclear against cycles, and a length against any other time.
        curves: The names of the methods that have a detection curve.
    """
    sought = sought_age(cycles_column), sought_result(size_column, length_column, curves)
    table = read_table(source, having(*sought), is_value=holds_number_or_date, **options)
    if cycles_column is None and not sought[0].among(table.headings):
        unstack_dates(table)
    clock = Clock.of(table, cycles_column, date_order)
    is_chosen = (size_column, length_column, method_column) != (None, None, None)
    by_method = {} if is_chosen else columns_by_method(table, curves)
    columns = ResultColumns(None, None, [])
    if not by_method or sought_result(None, None).among(table.headings, table.used):
        may_be_tests = "cycle" in clock.columns and not by_method
        lone_length = lone_length or ("unclear" if may_be_tests else "length")
        columns = result_columns(table, size_column, length_column, lone_length)
    worded = [column for one in (columns, *by_method.values()) for column in one.every]
    drop_remarks(table, clock.best, worded[0], labels=worded[0], is_value=holds_number_or_date)
    methods = [] if by_method else read_methods(table, method_column)
    own_columns = columns_of_components(table) if takes_own_values else []
    table.used |= dict.fromkeys(own_columns, "own value")
    stresses = _read_stress_ranges(table)
    names = names_by_row(table, component_column)
    rows = _rows_of(names)
    require_component_count(len(rows))

    own = own_values(table, own_columns, names, date_order)
    for name, index in rows.items() if stresses.any() else ():
        if np.ptp(stresses[index]) > 0.02 * stresses[index].max():
            raise table.error(f"'{shortened(name)}' has several stress ranges. Give it one")
        own[name]["stress_range"] = float(stresses[index].mean())
    by_name = {name: usage_of(name, own[name]) for name in rows}
    cycles = clock.cycles(table, [by_name[name] for name in names])
    if by_method:
        origins, seen = _one_a_row(table, findings_by_method(table, by_method, columns, size_unit))
        names, cycles, stresses = [names[i] for i in origins], cycles[origins], stresses[origins]
        rows, methods = _rows_of(names), [one.method if one else "" for one in seen]
    else:
        seen = read_findings(table, columns, size_unit)
    findings = [
        one and one._replace(cycles=n, method=method, place=f"{table.source}, row {line.number}")
        for one, n, method, line in zip(
            seen, cycles, as_named(table, methods, curves), table.lines, strict=True
        )
    ]
    _warn_of_remarks_on_misses(table, findings)
    usages = [by_name[name] for name in names]
    histories = [sorted(index, key=lambda i: cycles[i]) for index in rows.values()]
    repairs = read_repairs(table, worded, findings, cycles, histories, usages, date_order)
    findings = without_checks_of_repairs(table, findings, repairs, histories)
    _warn_of_stacked_cracks(table, cycles, len(rows))
    _warn_of_copies(table, findings, names)
    _account_for_the_rest(table)

    readings = {
        name: Readings.of(
            [one for i in index if (one := findings[i])],
            repairs=[repairs[i] for i in index if np.isfinite(repairs[i])],
            survived=max((cycles[i] for i in index if findings[i] is None), default=None),
            stress_range=None if takes_own_values else float(stresses[index].mean()) or None,
        )
        for name, index in rows.items()
    }
    return Inspections(readings, table.source, tuple(table.notes), tuple(table.warnings))


def _rows_of(names: Sequence[str]) -> dict[str, list[int]]:
    rows = collections.defaultdict(list)
    for i, name in enumerate(names):
        rows[name].append(i)
    return rows


def _one_a_row(
    table: Table, by_row: Sequence[Sequence[Finding]]
) -> tuple[list[int], list[Finding | None]]:
    """Give each finding a line, and say which row it came from. A row's last keeps its remarks."""
    origins, lines = [], []
    for row, (line, own) in enumerate(zip(table.lines, by_row, strict=True)):
        lines += [line._replace(cells=[])] * len(own[1:]) + [line]
        origins += [row] * max(len(own), 1)
    table.lines = lines
    return origins, [one for own in by_row for one in own or (None,)]


def _warn_of_copies(table: Table, findings: Sequence[Finding | None], names: Sequence[str]) -> None:
    pairs = [
        (name, one._replace(place="")) for name, one in zip(names, findings, strict=True) if one
    ]
    if copies := len(pairs) - len(set(pairs)):
        table.warn(
            "repeated-rows",
            f"{copies:,} rows repeat another, and count as further inspections. Remove them if "
            "they are copies",
        )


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
            if known.LOCAL_STRESS(heading) and any(
                known.SCF(table.headings[i]) for i in table.used
            ):
                problem = f"{table.label(column)} was multiplied by the SCF"
                table.warn("implausible", f"{problem}. If it includes that, remove the SCF")
            break
    else:
        ranges = np.zeros(len(table.lines))
    for column in unused_columns(table):
        role = headings.role_of(table.headings[column])
        loads = () if ranges.any() else (Role.STRESS, Role.LOAD)
        if role in (Role.RATIO, *loads) and varies(table, column):
            table.warn(
                "column-ignored",
                f"{table.label(column)} varies, but was not used. Give each component's stress "
                "range",
            )
            table.used[column] = "load"
    return ranges


def _warn_of_remarks_on_misses(table: Table, findings: Sequence[Finding | None]) -> None:
    for column in unused_columns(table):
        for text, line, one in zip(table.texts(column), table.lines, findings, strict=True):
            is_clear = one is not None and not one.found
            if is_clear and len(text) > 3 and (known.FOUND(text) or known.NOT_INSPECTED(text)):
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
    for column in unused_columns(table):
        heading, texts = table.headings[column], table.texts(column)
        if known.SEVERITY(heading) and set(texts) - {"1", "1.0", "1,0", ""}:
            reason = (
                "If it raises the stress, put it into each component's load factor. A study does "
                "that for a column 'SCF'"
            )
        elif known.SIZE(heading) and any(map(holds_number, texts)):
            reason = (
                f"If it is the crack's, name it with {option('size_column')} or "
                f"{option('length_column')}"
            )
        elif varies(table, column) and not _HARMLESS(heading):
            reason = (
                "It varies. If it matters, give each component a model of its own, as a study does "
                "from its table 'components'"
            )
        else:
            continue
        warn_of_unused(table, column, reason)
    account_for_columns(table)
