"""A table of element volumes and stresses, as a solver exports it."""

import collections
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import require_choice, require_positive
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import (
    account_for_columns,
    unused_columns,
    varies,
    warn_of_unused,
)
from jaxfatigue.io.columns import (
    Column,
    Sought,
    choose,
    filled_numbers,
    having,
    matching,
    require_filled,
    require_rows,
)
from jaxfatigue.io.headings import stress_measure
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.quantities import converted, stresses_in_mpa
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, columns_named, read_table
from jaxfatigue.io.tensors import ORDERS, as_tensor, component_headed
from jaxfatigue.io.units import Quantity, size_of, stated_unit
from jaxfatigue.messages import option
from jaxfatigue.structure.severity import (
    COMPONENTS,
    CRITERIA,
    Criterion,
    linear_parts,
    root_of,
    squared_severity,
)
from jaxfatigue.structure.table import StressTable

_APPLIED_STRESS = known.EQUIVALENT_STRESS.unless(
    known.OTHER_STRESS | known.MEAN.unless(known.MISES)
)
_POWERS: dict[Quantity, int] = {"length": 1, "area": 2, "volume": 3}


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
    encoding: str | None = None,
) -> StressTable:
    """Read the stresses of a part from a table with a row for each element or integration point.

    A row has a `volume`, and a `stress` or its components, such as Sxx or S12. With `area` in place
    of `volume`, the rows are plane elements of a `thickness`, or else faces of the surface.

    Args:
        source: Anything that `read_tests` takes.
        stress_field: The column of stresses, or the columns of its components.
        components: Their order, such as "xx yy xy", if their headings do not tell it.
        criterion: How a tensor becomes one stress.
        thickness: Of plane elements, in the table's unit of length.
        symmetry: How many copies of the table make the part.
        length_scale: The mm in the table's unit of length. By default, as its headings say.
        stress_scale: The MPa in the table's unit of stress. By default, as its headings say.
        size_column: The column of volumes or areas, by its heading or its number from 1.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.

    Returns:
        A `StressTable` in MPa and mm.
    """
    require_choice("criterion", criterion, *CRITERIA)
    for name, value in (
        ("thickness", thickness),
        ("symmetry", symmetry),
        ("length_scale", length_scale),
        ("stress_scale", stress_scale),
    ):
        require_positive(name, value)
    tiers = [known.AREA] if thickness else [known.VOLUME.unless(known.FRACTION), known.AREA]
    size = Sought("area" if thickness else "volume", tiers, size_column, "size_column")
    either = size._replace(tiers=[known.VOLUME | known.AREA])
    table = read_table(source, having(either), sheet=sheet, decimal=decimal, encoding=encoding)
    at_size = choose(table, size)
    titles = table.titles(with_headings=False)
    if any(known.STRAIN(text) and not known.EQUIVALENT_STRESS(text) for text in titles):
        table.warn(
            "doubtful-unit", "a title speaks of strains, but the values are taken as stresses"
        )
    columns, order = _stress_columns(table, stress_field, criterion)
    table.used |= dict.fromkeys(columns, "stress")
    drop_remarks(table, at_size, columns[0])

    is_area = bool(thickness or known.AREA(table.headings[at_size]))
    sizes = _in_mm(table, at_size, "area" if is_area else "volume", length_scale)
    problem = f"{table.label(at_size)} is negative, as in an inverted element"
    require_rows(table, sizes >= 0, problem)
    if not sizes.any():
        raise table.error(
            f"{table.label(at_size)} is all 0. Name another with {option('size_column')}"
        )
    names, shares = _elements(table, at_size, sizes)
    values = np.column_stack([_stresses(table, column, stress_scale) for column in columns])
    if stress_measure(table.headings[columns[0]]) == "amplitude":
        values = 2 * values
        table.warn("unit-converted", "the amplitudes were doubled, to give ranges")
    axes = [found[0] for term in known.COORDINATES if (found := matching(table.headings, term))]
    centres = [_in_mm(table, column, "length", length_scale) for column in axes]
    numbered_from_zero = len(columns) == 6 and table.headings[columns[0]].endswith("0")
    orders = [ORDERS["vtk"]] if numbered_from_zero else []  # as ParaView saves them
    stress, notes = as_tensor(values, components or order, orders, plane=bool(thickness))
    severity = root_of(squared_severity(list(linear_parts(stress, criterion).T), criterion))
    _account_for_the_rest(table, thickness)
    return StressTable(
        np.asarray(severity),
        sizes * shares * symmetry * (thickness or 1.0),
        names,
        np.column_stack(centres) if len(centres) > 1 else None,
        is_area and not thickness,
        (
            f"The stress is {', '.join(map(table.label, columns))} of {table.source}. It is taken "
            "as uniform in each element, which misses the peaks unless the mesh is fine.",
            *table.notes,
            *notes,
        ),
        tuple(table.warnings),
    )


def _stress_columns(
    table: Table, named: Column | Sequence[Column] | None, criterion: Criterion
) -> tuple[list[int], str | None]:
    """With the order of the components, if their headings tell it."""
    parts = [component_headed(heading) or "" for heading in table.headings]
    principal = [matching(table.headings, term) for term in known.PRINCIPAL_STRESSES]
    numbered = _numbered_components(table)
    if named is None and not any(parts) and numbered:
        return numbered, None
    if not any(parts) and all(principal):
        for (column, *_), part in zip(principal, COMPONENTS, strict=False):
            parts[column] = part
    tensor = [i for i, part in enumerate(parts) if part]
    scalars = [i for i in matching(table.headings, _APPLIED_STRESS) if i not in tensor]
    scalars = scalars or matching(table.headings, known.CYCLE_RANGE.unless(known.STRAIN))
    if named is None and not scalars and len(tensor) < 6:
        _require_no_other_components(table, tensor)
    if isinstance(named, str) and named.lower() in ("stress", "s"):
        named = named if set(columns_named(table.headings, named)) - set(tensor) else None
    if named is not None:
        columns = [table.find(one) for one in ([named] if isinstance(named, str | int) else named)]
    elif len(tensor) == 6 or (len(tensor) > 1 and (not scalars or criterion != "von-mises")):
        columns = tensor
    elif len(columns := scalars or tensor) != 1:
        choices = ", ".join(table.label(i) for i in columns or range(min(len(parts), 20)))
        raise table.error(f"name the stress with {option('stress_field')}. There are {choices}")
    order = [parts[i] for i in columns]
    if len(order) < 2 or not all(order):
        return columns, None
    if named is None and len(order) < 6 and not all(principal):
        absent = ", ".join(part for part in COMPONENTS if part not in order)
        table.warn("missing-data", f"there are no components {absent}. They are taken as zero")
    return columns, " ".join(order)


def _numbered_components(table: Table) -> list[int]:
    """The columns of one field that are headed S:0 to S:5, or S1 to S6."""
    fields = collections.defaultdict(list)
    for column, heading in enumerate(table.headings):
        found = re.fullmatch(r"(.*?)[:_ ]?\d", heading)
        if found and _APPLIED_STRESS(found[1]):
            fields[found[1]].append(column)
    whole = [columns for columns in fields.values() if len(columns) > 3]
    return whole[0] if len(whole) == 1 else []


def _require_no_other_components(table: Table, tensor: list[int]) -> None:
    for column in unused_columns(table) if tensor else ():
        if column not in tensor and known.POLAR_STRESS(table.headings[column]):
            raise table.error(
                f"{table.label(column)} is no Cartesian component. List all with "
                f"{option('stress_field')}, and give their order with {option('components')}"
            )


def _stresses(table: Table, column: int, scale: float | None) -> np.ndarray:
    if scale is None:
        return stresses_in_mpa(table, column, "stress_scale")
    return scale * filled_numbers(table, column)


def _in_mm(table: Table, column: int, quantity: Quantity, length_scale: float) -> np.ndarray:
    table.used.setdefault(column, quantity)
    scale = length_scale ** _POWERS[quantity]
    if length_scale == 1:
        values = converted(table, column, quantity, key="length_scale")
        require_filled(table, column, values)
        return values
    unit = stated_unit(table.headings[column], quantity)
    if unit and not np.isclose(size_of(unit, quantity) or scale, scale, rtol=1e-2, atol=0):
        table.warn(
            "doubtful-unit",
            f"{table.label(column)} is in {unit}, but was scaled by {option('length_scale')} alone",
        )
    return scale * filled_numbers(table, column)


def _elements(table: Table, at_size: int, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The name of each row, and the share of its volume that is its own.

    A solver may repeat an element's whole volume at each of its integration points or nodes.
    """
    ones, heading = np.ones(len(sizes)), table.headings[at_size]
    for column in unused_columns(table):
        if known.STEP(table.headings[column]) and varies(table, column):
            raise table.error(
                f"{table.label(column)} varies, so the table holds the part more than once. Keep "
                "the rows of one step"
            )
    labelled = [i for i in matching(table.headings, known.ELEMENT) if i not in table.used][:1]
    if not labelled:
        return np.array([f"row {line.number}" for line in table.lines]), ones
    instances = [i for i in matching(table.headings, known.INSTANCE) if varies(table, i)]
    points = matching(table.headings, known.INTEGRATION_POINT)
    table.used |= dict.fromkeys([*instances, *labelled, *points], "name")
    names = _joined(table, [*instances, *labelled])
    _, first, element, rows = np.unique(
        names, return_index=True, return_inverse=True, return_counts=True
    )
    if rows.max() == 1:
        return names, ones
    places = _joined(table, [*instances, *labelled, *points])
    if points and np.unique(places).size < places.size:
        table.warn(
            "repeated-rows",
            "some points of an element are there twice, and each row counts. If the table holds "
            "several steps, keep one",
        )
    elif known.OF_INTEGRATION_POINT(heading) or not np.allclose(
        sizes, sizes[first][element], atol=0
    ):
        table.note(f"Rows that share an element each have their own {table.used[at_size]}.")
    elif known.OF_ELEMENT(heading) and (points or np.count_nonzero(np.diff(element)) < len(rows)):
        table.note(
            f"Rows of one element repeat its {table.used[at_size]}, so they share it equally."
        )
        return names, 1 / rows[element]
    else:
        table.warn(
            "repeated-rows",
            f"rows of one element have the same entry in {table.label(at_size)}, and each counts "
            "in full. Keep one step. If the entry is the whole element's, head it 'EVOL', and if "
            "it is the row's own, 'IVOL'",
        )
    return names, ones


def _joined(table: Table, columns: list[int]) -> np.ndarray:
    return np.array([".".join(row) for row in zip(*map(table.texts, columns), strict=True)])


def _account_for_the_rest(table: Table, thickness: float | None) -> None:
    for column in unused_columns(table):
        heading = table.headings[column]
        if known.MATERIAL(heading) and varies(table, column):
            warn_of_unused(table, column, "All elements are taken to be of the specimen's material")
        elif known.MEAN(heading):
            warn_of_unused(table, column, "A structure study has no mean-stress correction")
        elif known.THICKNESS(heading) and (varies(table, column) or thickness is None):
            warn_of_unused(table, column, "For elements of several thicknesses, give the volumes")
    account_for_columns(table)
