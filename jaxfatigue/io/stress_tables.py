"""A table of element volumes and stresses, as a solver exports it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import require_choice, require_positive
from jaxfatigue.io import units
from jaxfatigue.io.columns import (
    Column,
    filled_numbers,
    matching,
    options_as_keywords,
    require_rows,
)
from jaxfatigue.io.headings import stress_measure
from jaxfatigue.io.numbers import DecimalMark, as_text
from jaxfatigue.io.selection import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.io.tensors import as_tensor, component_headed
from jaxfatigue.io.words import words
from jaxfatigue.structure.severity import (
    COMPONENTS,
    CRITERIA,
    Criterion,
    linear_parts,
    root_of,
    squared_severity,
)
from jaxfatigue.structure.table import StressTable

_VOLUME = r"^(e|i|element |elem |cell |elemental )?(vol|volu|volumes?|volumen)\b|^v( [cm]?m ?3)?$"
_AREA = r"^(element |cell |face |surface )?(area|flache|aire)\b"
_STRESS = r"stress|mises|seqv|\beqv\b|spannung|contrainte|severity|^(s|sigma|s1)( [kmg]?pa)?$"
_ELEMENT = r"^(element|elem|cell|id|eid|label)( (id|no|nr|number|label))?$"


def read_stress_table(
    source: Any,
    stress_field: Column | Sequence[Column] | None = None,
    *,
    components: str | None = None,
    criterion: Criterion = "von-mises",
    thickness: float | None = None,
    symmetry: float = 1.0,
    length_scale: float = 1.0,
    stress_scale: float | None = None,
    size_column: Column | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> StressTable:
    """A row for each element: its `volume`, and a `stress` or its components, such as Sxx or S12.

    With `area` in place of `volume`, they are plane elements of a `thickness`, or else faces for
    flaws on the surface. A unit of stress in the heading is turned into MPa, unless there is a
    `stress_scale`. The other arguments are those of `read_mesh`.
    """
    require_choice("criterion", criterion, *CRITERIA)
    for name, value in (
        ("thickness", thickness),
        ("symmetry", symmetry),
        ("length_scale", length_scale),
        ("stress_scale", stress_scale),
    ):
        require_positive(name, value)
    with options_as_keywords():
        table = read_table(
            source,
            lambda texts: bool(matching(texts, f"{_VOLUME}|{_AREA}", size_column)),
            sheet=sheet,
        )
        table.decimal = decimal
        volumes = [] if thickness else matching(table.headings, _VOLUME)
        found = volumes or matching(table.headings, _AREA)
        if size_column is None and len(found) != 1:
            what = "area" if thickness else "volume"
            raise table.error(f"one column must be headed '{what}', or be named with size_column")
        at_size = found[0] if size_column is None else table.find(size_column)
        columns, order = _stress_columns(table, stress_field, criterion)
        drop_remarks(table, at_size, columns[0])
        sizes = filled_numbers(table, at_size)
        values = np.column_stack(
            [filled_numbers(table, i) * (stress_scale or _to_mpa(table, i)) for i in columns]
        )
        axes = [
            matching(
                table.headings, rf"^((cent\w*|coord\w*) ?)?{a}( (cent|coord|loc)\w*)?( [cm]?m)?$"
            )
            for a in "xyz"
        ]
        centres = [length_scale * filled_numbers(table, found[0]) for found in axes if found]
    require_rows(
        table, sizes >= 0, f"{table.label(at_size)} is negative, as in an inverted element"
    )
    if stress_measure(table.headings[columns[0]]) == "amplitude":
        values = 2 * values
        table.warnings.append(f"{table.source}: the amplitudes were doubled, to give ranges.")
    is_area = bool(thickness or re.search(_AREA, words(table.headings[at_size])))
    stress, notes = as_tensor(values, components or order, [], plane=bool(thickness))
    severity = root_of(squared_severity(list(linear_parts(stress, criterion).T), criterion))
    named = matching(table.headings, _ELEMENT)
    names = (
        map(as_text, table.cells(named[0]))
        if named
        else (f"row {line.number}" for line in table.lines)
    )
    return StressTable(
        np.asarray(severity),
        sizes * symmetry * (thickness or 1.0) * length_scale ** (2 if is_area else 3),
        np.array(list(names)),
        np.column_stack(centres) if len(centres) > 1 else None,
        is_area and not thickness,
        (
            f"The stress is {', '.join(map(table.label, columns))} of {table.source}. It is taken "
            "as uniform in each element, which misses the peaks unless the mesh is fine.",
            *table.notes[:6],
            *notes,
        ),
        tuple(table.warnings),
    )


def _stress_columns(
    table: Table, named: Column | Sequence[Column] | None, criterion: Criterion
) -> tuple[list[int], str | None]:
    """With the order of the components, if their headings tell it."""
    parts = [component_headed(heading) or "" for heading in table.headings]
    principal = [matching(table.headings, rf"^(s|sigma) ?{i}( [kmg]?pa)?$") for i in "123"]
    if not any(parts) and all(principal):
        for (column, *_), part in zip(principal, COMPONENTS, strict=False):
            parts[column] = part
    tensor = [i for i, part in enumerate(parts) if part]
    scalars = [i for i in matching(table.headings, _STRESS) if i not in tensor]
    if isinstance(named, str) and named.lower() in ("stress", "s"):
        named = named if set(matching(table.headings, "", named)) - set(tensor) else None
    if named is not None:
        columns = [table.find(one) for one in ([named] if isinstance(named, str | int) else named)]
    elif len(tensor) == 6 or (len(tensor) > 1 and (not scalars or criterion != "von-mises")):
        columns = tensor
    elif len(columns := scalars or tensor) != 1:
        known = ", ".join(table.label(i) for i in columns or range(min(len(parts), 20)))
        raise table.error(f"name the stress with stress_field. There are {known}")
    order = [parts[i] for i in columns]
    if len(order) < 2 or not all(order):
        return columns, None
    if named is None and len(order) < 6 and not all(principal):
        absent = ", ".join(part for part in COMPONENTS if part not in order)
        table.warnings.append(f"{table.source} has no components {absent}. They are taken as zero.")
    return columns, " ".join(order)


def _to_mpa(table: Table, column: int) -> float:
    unit = units.split_heading(table.headings[column])[1]
    if units.is_strain(unit):
        raise table.error(f"{table.label(column)} is a strain. Give the modulus as stress_scale")
    scale = units.stress_per_unit(unit, 1.0) or 1.0
    if (
        scale != 1
        and (text := f"{table.source}: stresses were converted from {unit} to MPa.")
        not in table.warnings
    ):
        table.warnings.append(text)
    return scale
