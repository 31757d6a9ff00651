"""Finite-element results through meshio, and the failure density back to ParaView."""

import contextlib
import io
import re
import tempfile
import urllib.parse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from jaxfatigue.errors import InputError, missing_extra, require_positive, suggestion
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.tensors import ORDERS, as_tensor, component_headed
from jaxfatigue.structure.checks import dimension_of
from jaxfatigue.structure.mesh import StressMesh
from jaxfatigue.structure.severity import Criterion

FORMATS = {
    ".vtu": "vtu",
    ".vtk": "vtk",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".med": "med",
    ".rmed": "med",
}
MAX_MESH_BYTES = 4_000_000_000

_VTK_TYPES = {"2": "poly-vertex", "4": "poly-line", "6": "triangle strip", "11": "voxel"}


def read_mesh(
    path: PathLike,
    stress_field: str | Sequence[str],
    *,
    components: str | None = None,
    criterion: Criterion = "von-mises",
    thickness: float | None = None,
    symmetry: float = 1.0,
    length_scale: float = 1.0,
    stress_scale: float = 1.0,
) -> StressMesh:
    """A VTU, VTK, XDMF or MED file. See `StressMesh` for the other arguments.

    Args:
        stress_field: the name of a scalar or a tensor, or a name for each of its components.
        components: their order, such as "xx yy zz xy xz yz", if it is not that of the format.
        length_scale, stress_scale: multiply the coordinates and the stress. The thickness is in
            the unit that results.
    """
    require_positive("length_scale", length_scale)
    require_positive("stress_scale", stress_scale)
    path = Path(path)
    mesh = _read(path)
    try:
        names = [stress_field] if isinstance(stress_field, str) else list(stress_field)
        places, columns = zip(*(_field(mesh, name) for name in names), strict=True)
        if len(set(places)) > 1:
            raise InputError("The components must be all on points, or all on cells.")
        plane = all(dimension_of(block.type) < 3 for block in mesh.cells)
        values = stress_scale * np.column_stack(columns).astype(float)
        orders = _orders(mesh, FORMATS[path.suffix.lower()], values.shape[1], names)
        stress, notes = as_tensor(values, components, orders, plane=plane)
        found = StressMesh(
            length_scale * np.asarray(mesh.points, float),
            [(block.type, block.data) for block in mesh.cells],
            stress,
            on=places[0],
            criterion=criterion,
            thickness=thickness,
            symmetry=symmetry,
        )
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    warnings = list(found.warnings)
    notes = [
        f"The stress is '{', '.join(names)}' on the {places[0]} of {path.name}.",
        *notes,
        *found.notes,
    ]
    if path.suffix.lower().endswith("med"):  # its own numbering is the mirror image of VTK's
        warnings = [text for text in warnings if "mirror order" not in text]
    if places[0] == "cells":
        warnings.append(
            "The stress is given by cell, and taken as uniform in each. That misses the peaks, so "
            "the life is too long unless the mesh is fine. Stresses at the nodes are better."
        )
    return found.replaced(notes=tuple(notes), warnings=tuple(warnings))


def vtu_text(mesh: StressMesh, by_element: Mapping[str, np.ndarray]) -> str:
    """The mesh's elements in their order, with these values and their numbers."""
    meshio = _meshio()
    pieces = []
    for kind in dict.fromkeys(block.kind for block in mesh.blocks):
        own = [block for block in mesh.blocks if block.kind == kind]
        numbers = np.concatenate([block.by_element(block.numbers) for block in own])
        nodes = np.concatenate([block.by_element(block.nodes) for block in own])
        pieces.append((kind, np.sort(numbers), nodes[np.argsort(numbers)]))
    data = {
        name: [values[numbers] for _, numbers, _ in pieces] for name, values in by_element.items()
    }
    data["element"] = [numbers for _, numbers, _ in pieces]
    on_points = all(np.array_equal(block.rows, block.nodes) for block in mesh.blocks)
    severity, points = np.asarray(mesh.severity), np.asarray(mesh.points)
    written = meshio.Mesh(
        np.pad(points, [(0, 0), (0, 3 - points.shape[1])]),
        [(kind, nodes) for kind, _, nodes in pieces],
        point_data={"severity": severity} if on_points and len(severity) == len(points) else {},
        cell_data=data,
    )
    with tempfile.TemporaryDirectory() as folder:
        meshio.vtu.write(path := Path(folder, "part.vtu"), written)
        return path.read_text(encoding="utf-8")


def _meshio() -> Any:
    import meshio

    # meshio 5.3 reads these cells, and then does not know their dimension.
    getattr(meshio._mesh, "topological_dimension", {}).update(wedge15=3, pyramid13=3, pixel=2)
    return meshio


def _read(path: Path) -> Any:
    form = FORMATS.get(path.suffix.lower())
    if form is None:
        raise InputError(
            f"{path.name} is no mesh that can be read. Export it as {', '.join(FORMATS)}."
        )
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and folder.")
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_MESH_BYTES / 1e9:g} GB.")
    meshio = _meshio()
    # meshio prints, and goes on, when it skips cells.
    with _worded(path), contextlib.redirect_stderr(io.StringIO()) as remarks:
        pieces = _pieces(path) if form == "vtu" else 1
        mesh = getattr(meshio, form).read(str(path)) if pieces < 2 else None
    if mesh is None:  # meshio would keep the cells of the last piece only
        raise InputError(
            f"{path.name} has {pieces} pieces. Join them with ParaView's Merge Blocks."
        )
    if skipped := re.search(r"cannot\s+handle\s+\(type\s+(\d+)", remarks.getvalue()):
        name = _VTK_TYPES.get(skipped[1], f"VTK type {skipped[1]}")
        raise InputError(f"{path.name} has {name} cells, which are not supported.")
    return mesh


@contextlib.contextmanager
def _worded(path: Path) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise missing_extra(f"{path.name} is stored as HDF5, which", "hdf5") from None
    except Exception as error:  # meshio lets every kind through
        cause = f"{type(error).__name__}: {str(error)[:200]}" if str(error) else "it may be damaged"
        raise InputError(
            f"{path.name} cannot be read ({cause}). Save one time step from ParaView as .vtu."
        ) from None


def _pieces(path: Path) -> int:
    with path.open("rb") as file:
        return sum(
            block.count(b"<Piece ")
            for block in iter(lambda: file.read(2**24) + file.readline(2**16), b"")
        )


def _field(mesh: Any, name: str) -> tuple[Literal["points", "cells", "cell-nodes"], np.ndarray]:
    """The old VTK format writes a space as %20."""
    fields = {urllib.parse.unquote(key): key for key in (*mesh.cell_data, *mesh.point_data)}
    wanted = urllib.parse.unquote(name)
    alike = [key for text, key in fields.items() if text.lower().strip() == wanted.lower().strip()]
    key = fields.get(wanted) or (alike[0] if len(alike) == 1 else None)
    if key is None:
        hint = suggestion(wanted, fields) if fields else "It has no fields at all."
        raise InputError(f"There is no field '{name}'. {hint}")
    if key in mesh.point_data:
        return "points", np.reshape(mesh.point_data[key], (len(mesh.points), -1))
    blocks = list(zip(mesh.cells, mesh.cell_data[key], strict=True))
    shapes = [np.shape(values)[1:] for _, values in blocks if values is not None]
    several = len(shapes[0]) == 2 and shapes[0] != (3, 3)
    if several and "ELNO" not in key.upper():
        raise InputError(f"'{name}' is at Gauss points. Export it at the nodes, or by cell.")
    width = shapes[0][-1] if several else int(np.prod(shapes[0]))
    rows = [
        np.full((np.size(cells.data) if several else len(cells), width), np.nan)
        if values is None
        else np.reshape(values, (-1, width))
        for cells, values in blocks
    ]
    return "cell-nodes" if several else "cells", np.concatenate(rows)


def _orders(mesh: Any, form: str, count: int, fields: list[str]) -> list[str]:
    """What the columns may be. Writers of XDMF and MED do not all keep to the format's order."""
    if len(fields) > 1 and all(parts := [component_headed(name) or "" for name in fields]):
        return [" ".join(parts)]
    for names in mesh.field_data.get("med:nom", []) if form == "med" else []:
        if len(names) == count and all(re.fullmatch("SI[XYZ]{2}", name) for name in names):
            return [" ".join(name[2:].lower() for name in names)]
    if count != 6:
        return []
    if form == "xdmf" and len(fields) == 1:
        return [ORDERS["vtk"], ORDERS["rows"]]
    return (
        [ORDERS["vtk"], ORDERS["abaqus"]] if form == "med" or len(fields) > 1 else [ORDERS["vtk"]]
    )
