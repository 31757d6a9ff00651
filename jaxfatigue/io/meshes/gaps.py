"""Places where a file has no stress: mid-side nodes, and cells outside a field's group."""

from typing import NamedTuple

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.meshes.fields import Grid, Place
from jaxfatigue.messages import Message
from jaxfatigue.structure.elements import ELEMENTS, dimension_of


class Stress(NamedTuple):
    """A scalar or a tensor for each of the places that it is `on`, and what to say of it."""

    values: np.ndarray
    on: Place
    notes: tuple[str, ...] = ()
    warnings: tuple[Message, ...] = ()


def with_mid_sides(stress: Stress, grid: Grid) -> Stress:
    """Ansys computes stresses at the corners only, and its exports have NaN or 0 between them."""
    runs = [
        (ELEMENTS[kind], rows)
        for kind, rows in _rows_of_part(stress.on, grid)
        if kind in ELEMENTS and rows.shape[1] == len(ELEMENTS[kind].nodes) > ELEMENTS[kind].corners
    ]
    if not runs:
        return stress
    is_missing, is_zero = np.isnan(stress.values).any(1), ~stress.values.any(1)
    if not (is_missing.any() or is_zero.any()):
        return stress
    is_middle = np.zeros(len(stress.values), bool)
    for element, rows in runs:
        is_middle[rows[:, element.corners :]] = True
    for element, rows in runs:
        is_middle[rows[:, : element.corners]] = False
    are_all_blank = (is_missing | is_zero)[is_middle].all()
    is_blank = is_middle if are_all_blank else is_middle & is_missing
    values = stress.values.copy()
    for element, rows in runs:
        for node, corners in element.mid_side_nodes().items():
            cells = rows[is_blank[rows[:, node]]]
            values[cells[:, node]] = stress.values[cells[:, corners]].mean(1)
    count = np.count_nonzero(is_blank & ~np.isnan(values).any(1))
    if np.array_equal(values, stress.values, equal_nan=True):
        return stress
    text = f"{count:,} mid-side nodes have no stress, and get the mean of the corners beside them."
    if are_all_blank:
        return stress._replace(values=values, notes=(*stress.notes, text))
    warning = Message("missing-data", f"{text} Others have one, so check the export.")
    return stress._replace(values=values, warnings=(*stress.warnings, warning))


def without_risk_where_undefined(stress: Stress, grid: Grid) -> Stress:
    """For a field that its file gives on some cells only. The rest stay, with no stress."""
    is_missing = np.isnan(stress.values).all(1)
    if not is_missing.any():
        return stress
    lacking = np.concatenate([is_missing[x].any(1) for _, x in _rows_of_part(stress.on, grid)])
    if not lacking.any():
        return stress
    if lacking.all():
        raise InputError(
            "The field has no values on the elements that fill the part. It may be of its skin, "
            "shells or beams. Choose another field, or export those elements alone."
        )
    values = [
        np.where(is_missing[rows].any(1)[:, None, None], 0.0, stress.values[rows])
        for rows in _rows(stress.on, grid)
    ]
    warning = Message(
        "missing-data",
        f"The file has no stress on {lacking.sum():,} of its {lacking.size:,} elements. They are "
        "taken to carry no risk. If they can crack, export the stress on the whole part.",
    )
    return stress._replace(
        values=np.concatenate([one.reshape(-1, one.shape[-1]) for one in values]),
        on="cells" if stress.on == "cells" else "cell-nodes",
        warnings=(*stress.warnings, warning),
    )


def _rows(on: Place, grid: Grid) -> list[np.ndarray]:
    """For each run of cells, the rows of the stress that belong to each cell."""
    found, first = [], 0
    for _, nodes in grid.cells:
        shape = (len(nodes), 1 if on == "cells" else nodes.shape[1])
        count = shape[0] * shape[1]
        found.append(nodes if on == "points" else first + np.arange(count).reshape(shape))
        first += count
    return found


def _rows_of_part(on: Place, grid: Grid) -> list[tuple[str, np.ndarray]]:
    """Of the cells of the highest dimension."""
    kinds = [kind for kind, _ in grid.cells]
    top = max(map(dimension_of, kinds))
    return [run for run in zip(kinds, _rows(on, grid), strict=True) if dimension_of(run[0]) == top]
