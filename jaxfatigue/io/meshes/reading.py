"""From the fields of a result file to a `StressMesh`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.meshes import choosing, gaps, ghosts
from jaxfatigue.io.meshes.fields import Field, Grid, MalformedError
from jaxfatigue.io.meshes.formats import blamed_on, decoding, format_of
from jaxfatigue.io.meshes.meaning import UNSCALED, stress_of, warnings_about_left_out
from jaxfatigue.io.meshes.plane import PLANE_NOTE, warning_about_plane_cells
from jaxfatigue.messages import Message, option
from jaxfatigue.structure.elements import dimension_of
from jaxfatigue.structure.mesh import StressMesh
from jaxfatigue.structure.severity import Criterion


def read_mesh(
    path: PathLike,
    stress_field: str | Sequence[str],
    *,
    components: str | None = None,
    criterion: Criterion = "von-mises",
    thickness: float | None = None,
    symmetry: float = 1.0,
    length_scale: float = 1.0,
    stress_scale: float = UNSCALED,
) -> StressMesh:
    """Read the stress per unit load from a finite-element result.

    Args:
        path: A VTU, VTK, XDMF or MED file.
        stress_field: The name of a scalar or a tensor, or a name for each of its components.
            "S[2]" is one step of a series, and "SIEQ_NOEU.VMIS" one named component.
        components: The order of a tensor's components, such as "xx yy zz xy xz yz", if the file
            does not name them and the order is not that of its format.
        criterion: What makes one severity of a tensor. See `StressMesh`.
        thickness: The thickness of plane and shell elements, in the scaled unit of length.
        symmetry: How many copies of the mesh make the part.
        length_scale: Multiplies the coordinates.
        stress_scale: Multiplies the stress. Without it, a unit that the file states is
            converted to MPa.

    Returns:
        A `StressMesh`. Its `notes` account for the file's fields and cells. Read its `warnings`.

    Raises:
        InputError: If the file is malformed or in another format, or the field is no stress.
    """
    require_positive("length_scale", length_scale)
    require_positive("stress_scale", stress_scale)
    names = [stress_field] if isinstance(stress_field, str) else list(stress_field)
    if not names:
        raise InputError(f"{option('stress_field')} names no field.")
    path = Path(path)
    form = format_of(path)
    with blamed_on(path, form):
        with decoding():
            fields = choosing.labelled(form.read(path))
            labels, used = zip(*(choosing.chosen(fields, name) for name in names), strict=True)
            columns = [field.columns() for field in used]
        grid = _shared_grid(used)
        others = [x for x in fields.values() if _is_beside(x, used[0]) and x not in used]
        with decoding():
            grid, doubts = ghosts.set_apart(grid, others)
            doubts += warnings_about_left_out(used, others)
        is_plane = all(dimension_of(kind) < 3 for kind, _ in grid.cells)
        stress = stress_of(used, columns, components, form.orders, stress_scale, plane=is_plane)
        stress = gaps.with_mid_sides(stress, grid)
        if any(field.partial for field in used):
            stress = gaps.without_risk_where_undefined(stress, grid)
        with np.errstate(invalid="ignore", over="ignore"):  # those are refused by their element
            points = length_scale * np.asarray(grid.points, float)
        mesh = StressMesh(
            points,
            grid.cells,
            stress.values,
            on=stress.on,
            criterion=criterion,
            thickness=thickness,
            symmetry=symmetry,
        )
        notes = [*stress.notes, *grid.notes, *mesh.notes]
        warnings = [*stress.warnings, *doubts, *mesh.warnings]
        if is_plane:
            with decoding():
                doubt = warning_about_plane_cells(
                    points, stress.values, others, is_order_known=len(form.orders) == 1
                )
            notes += [] if doubt else [PLANE_NOTE]
            warnings += [doubt] if doubt else []
    if stress.on == "cells":
        warnings.append(
            Message(
                "approximation",
                "The stress is given by cell, and taken as uniform in each. That misses the peaks, "
                "so the life is too long unless the mesh is fine. Export it at the nodes.",
            )
        )
    called = ", ".join(
        label if field is fields[label] else f"{label}.{field.components[0]}"
        for label, field in zip(labels, used, strict=True)
    )
    source = f"The stress is '{called}' on the {used[0].on} of {path.name}."
    return mesh.replaced(
        notes=(source, *notes, *choosing.notes_on_unused(fields, labels)), warnings=tuple(warnings)
    )


def _is_beside(field: Field, stress: Field) -> bool:
    """Whether it is of the same mesh and step."""
    return not field.unusable and field.grid is stress.grid and field.time in (stress.time, None)


def _shared_grid(fields: Sequence[Field]) -> Grid:
    if len({(field.on, field.grid) for field in fields}) > 1:
        raise InputError("The components must be all on the points, or the cells, of one mesh.")
    grid = fields[0].grid()
    if not grid.cells or not len(grid.points):
        raise InputError("It has no cells. Export the elements along with the points.")
    first = 0
    for _, nodes in grid.cells:
        if nodes.dtype.kind not in "iu":
            raise MalformedError("its cells are not given in whole numbers")
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(grid.points):
            faulty = ((nodes < 0) | (nodes >= len(grid.points))).any(1)
            raise MalformedError(
                f"cell {first + faulty.argmax():,} has a point that does not exist"
            )
        first += len(nodes)
    return grid
