"""Read crack sizes against cycles: the inspections of components, or the curves of specimens."""

import collections
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfatigue.io import headings
from jaxfatigue.io.columns import (
    SIZE,
    Column,
    filled_numbers,
    matching,
    only_one,
    options_as_keywords,
    require_rows,
)
from jaxfatigue.io.components import names_by_row
from jaxfatigue.io.crack_tables import sizes_in_mm
from jaxfatigue.io.headings import Role
from jaxfatigue.io.numbers import DecimalMark, as_text, split_annotation
from jaxfatigue.io.selection import drop_remarks
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.io.words import says_found, says_yes, words
from jaxfatigue.updating.readings import Inspections, Readings

_FOUND = r"^(crack )?(found|detected|hit|indication|gefunden|detectee?)\b"
_SINCE_LAST = r"since (the )?(last|prev)|\bbetween|increment|interval|^delta"
_RESULT = rf"{_FOUND}|^(inspection )?(result|status|outcome|finding|befund|ergebnis|resultat)s?$"


def read_inspections(
    source: Any,
    *,
    component_column: Column | None = None,
    cycles_column: Column | None = None,
    size_column: Column | None = None,
    size_unit: str | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> Inspections:
    """A row for each reading, in any order, from any source that `read_tests` takes.

    In place of a size, a row may say "nothing found" or "found". Sizes are given in mm, whatever
    unit the heading or `size_unit` names.
    """

    def recognise(texts: Sequence[str]) -> bool:
        seen = matching(texts, SIZE, size_column) or matching(texts, _RESULT)
        return bool(seen and _cycles_columns(texts, cycles_column))

    with options_as_keywords():
        table = read_table(source, recognise, sheet=sheet)
        table.decimal = decimal
        at_cycles = only_one(table, "cycles", _cycles_columns(table.headings, None), cycles_column)
        results = [i for i in matching(table.headings, _RESULT) if i != at_cycles]
        sized = [i for i in matching(table.headings, SIZE) if i != at_cycles]
        plain = [i for i in sized if words(table.headings[i]) not in ("crack", "reading")]
        at_size = only_one(table, "size", plain or sized or results, size_column)
        if at_size == at_cycles:
            raise table.error(f"{table.label(at_size)} cannot hold both the size and the cycles")
        if size_column is None and table.headings[at_size : at_size + 2] == ["A", "B"]:
            raise table.error(
                "columns 'A' and 'B' may be components. Give a row for each reading, headed "
                "component, cycles and size, or choose one with size_column"
            )
        drop_remarks(table, at_cycles, at_size)
        cycles = _read_cycles(table, at_cycles)
        sizes, found = _read_findings(table, at_size, results, size_unit)
        taken = {at_cycles, at_size, *results}
        stresses = _read_stress_ranges(table, taken)
    rows = collections.defaultdict(list)
    for i, name in enumerate(names_by_row(table, component_column, taken)):
        rows[name].append(i)

    readings, copies = {}, 0
    for name, index in rows.items():
        own, measured = np.array(index), [i for i in index if sizes[i] > 0]
        copies += len(measured) - len({(cycles[i], sizes[i]) for i in measured})
        if np.ptp(stresses[own]) > 0.02 * stresses[own].max():
            raise table.error(f"'{shortened(name)}' has several stress ranges. Give it one")
        readings[name] = Readings(
            cycles[measured],
            sizes[measured],
            nothing_found=cycles[own[found[own] == 0]],
            found=cycles[own[(found[own] == 1) & ~(sizes[own] > 0)]],
            stress_range=float(stresses[own].mean()) or None,
            places=[f"{table.source}, row {table.lines[i].number}" for i in measured],
        )
    if copies:
        table.warnings.append(
            f"{table.source}: {copies:,} rows repeat another, and count as further measurements. "
            "Remove them if they are copies."
        )
    return Inspections(readings, table.source, tuple(table.notes), tuple(table.warnings))


def _cycles_columns(texts: Sequence[str], name: Column | None) -> list[int]:
    if name is not None:
        return matching(texts, "", name)
    roles = [None if re.search(r"\bda\b|/", t.lower()) else headings.role_of(t) for t in texts]
    tiers = (
        [i for i, role in enumerate(roles) if role == wanted]
        for wanted in (Role.CYCLES, Role.CYCLES_SYMBOL)
    )
    return next(filter(None, tiers), [])


def _read_cycles(table: Table, column: int) -> np.ndarray:
    heading, label = table.headings[column], table.label(column)
    if headings.is_not_in_cycles(heading) or headings.is_logarithm(heading):
        raise table.error(f"{label} holds times, distances or logarithms. Give plain cycles")
    if re.search(_SINCE_LAST, words(heading)):
        raise table.error(f"{label} holds increments. Give the total cycles at each reading")
    factor = headings.cycles_per_unit(heading)
    table.notes.append(f"Cycles from {label}{f', times {factor:,.12g}' * (factor != 1)}.")
    cycles = factor * filled_numbers(table, column, whole=factor <= 1)
    problem = "the cycles are negative, but they count from when the crack had its initial size"
    require_rows(table, cycles >= 0, problem)
    return cycles


def _read_findings(
    table: Table, column: int, results: list[int], unit: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The sizes, and 1 where a crack was found, 0 where none was, and NaN where a row is silent."""
    said = _said(table, column)
    cells = [c if np.isnan(s) else "" for c, s in zip(table.cells(column), said, strict=True)]
    for cell, line in zip(cells, table.lines, strict=True):
        if as_text(cell).startswith(("<", "≤")):
            problem = f"'{shortened(as_text(cell))}' is no size. Write 'nothing found' or 'found'"
            raise table.error(problem, line)
    table.notes.append(f"Sizes from {table.label(column)}.")
    sizes = sizes_in_mm(table, column, cells, unit)
    require_rows(table, ~(sizes < 0) & ~np.isinf(sizes), "the size is negative or infinite")
    found = np.where(sizes > 0, 1.0, said)
    for other in set(results) - {column}:
        stated = _said(table, other)
        require_rows(table, found + stated != 1, f"the size contradicts {table.label(other)}")
        found = np.where(np.isnan(found), stated, found)
    if (zeros := (sizes == 0) & np.isnan(found)).any():
        table.notes.append("A size of 0 is an inspection that found nothing.")
        found[zeros] = 0
    if (silent := np.isnan(found)).all():
        raise table.error(f"{table.label(column)} has no sizes")
    if silent.any():
        table.warnings.append(
            f"{table.source}: {silent.sum():,} rows have no size and were left out, first row "
            f"{table.lines[silent.argmax()].number}. If no crack was seen, write 'nothing found'."
        )
    return sizes, found


def _said(table: Table, column: int) -> np.ndarray:
    asks_found = re.search(_FOUND, words(table.headings[column]))

    def meaning(text: str) -> bool | None:
        flag = says_yes(text) if asks_found else None
        return says_found(text) if flag is None and not split_annotation(text)[1] else flag

    return np.array([meaning(as_text(cell)) for cell in table.cells(column)], float)


def _read_stress_ranges(table: Table, taken: set[int]) -> np.ndarray:
    """0 where the table has none. A load that varies in any other column is refused."""
    ranges = np.zeros(len(table.lines))
    for column in sorted(set(range(len(table.headings))) - taken):
        heading, label = table.headings[column], table.label(column)
        role, measure = headings.role_of(heading), headings.stress_measure(heading)
        in_mpa = headings.stress_unit(heading) in ("", "MPa", "N/mm^2", "N/mm2")
        in_mpa &= not re.search("strain|dehnung|deformation|epsilon", words(heading))
        if role == Role.STRESS and in_mpa and measure != "maximum" and not ranges.any():
            ranges = filled_numbers(table, column) * (2 if measure == "amplitude" else 1)
            require_rows(table, ranges > 0, "the stress is not positive")
            table.notes.append(
                f"Stress ranges from {label}{', doubled' * (measure == 'amplitude')}."
            )
            taken.add(column)
    for column in sorted(set(range(len(table.headings))) - taken):
        role = headings.role_of(table.headings[column])
        loads = () if ranges.any() else (Role.STRESS, Role.LOAD)
        if role in (Role.RATIO, *loads) and len(set(table.cells(column)) - {""}) > 1:
            table.warnings.append(
                f"{table.source}: {table.label(column)} varies, but was ignored. Only a stress "
                "range in MPa can differ between specimens."
            )
            taken.add(column)
    return ranges
