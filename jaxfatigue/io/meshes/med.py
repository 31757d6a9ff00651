"""MED files of versions 3 and 4, as Code_Aster, Salome and Gmsh write them.

Arrays count from 1 and go component by component. Within one, they go cell by cell.
"""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.meshes import hdf5
from jaxfatigue.io.meshes.fields import Field, Grid, MalformedError, Place, whole_number
from jaxfatigue.structure.elements import ELEMENTS, dimension_of

_KINDS = {
    **{"PO1": "vertex", "SE2": "line", "SE3": "line3", "SE4": "line4"},
    **{"TR3": "triangle", "TR6": "triangle6", "TR7": "triangle7"},
    **{"QU4": "quad", "QU8": "quad8", "QU9": "quad9"},
    **{"TE4": "tetra", "T10": "tetra10", "PY5": "pyramid", "P13": "pyramid13"},
    **{"PE6": "wedge", "P15": "wedge15", "P18": "wedge18"},
    **{"HE8": "hexahedron", "H20": "hexahedron20", "H27": "hexahedron27"},
}
_OTHER_KINDS = {"POG": "polygon", "PO2": "polygon", "POE": "polyhedron", "O12": "hexagonal prism"}
_HEXAHEDRON27 = [*range(20), 24, 22, 21, 23, 20, 25, 26]  # only the faces are in another order
_NO_PROFILE = "MED_NO_PROFILE_INTERNAL"
_NAME_BYTES = 16


class _Cells(NamedTuple):
    nodes: np.ndarray  # in VTK's order
    order: np.ndarray  # which of the file's nodes those are


class _Part(NamedTuple):
    """The values of a field on the nodes or on one kind of cell, or on a profile of those."""

    code: str
    dataset: str
    profile: str | None
    per_cell: int


def read(path: Path) -> list[Field]:
    with hdf5.opened(path) as file:
        if "ENS_MAA" not in file:
            raise InputError(
                "It is an HDF5 file with no MED mesh. Export the mesh with its fields."
            )
        meshes = {name: _Mesh(path, group) for name, group in file["ENS_MAA"].items()}
        return [
            field
            for name, group in file.get("CHA", {}).items()
            for field in _fields(str(name), group, meshes)
        ]


def _text(group: Any, key: str) -> str:
    value = group.attrs.get(key, b"")
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _names(group: Any, key: str, count: int) -> tuple[str, ...]:
    """Each has a fixed width."""
    text = _text(group, key)
    names = [text[i : i + _NAME_BYTES].strip() for i in range(0, len(text), _NAME_BYTES)]
    return tuple(names) if len(names) == count and any(names) else ()


def _fields(name: str, group: Any, meshes: dict[str, "_Mesh"]) -> Iterator[Field]:
    if "MAI" not in group.attrs:
        raise InputError("It is a file of MED 2, which cannot be read here. Save it as MED 3 or 4.")
    mesh = next(iter(meshes.values())) if len(meshes) == 1 else meshes.get(_text(group, "MAI"))
    if mesh is None:
        raise InputError(f"The mesh of '{name}' is in another file. Export the two together.")
    width = whole_number(group.attrs.get("NCO"), f"the number of components of '{name}'")
    units = sorted(set(_names(group, "UNI", width)) - {"", "-"})
    for step in sorted(group.values(), key=lambda one: (one.attrs["NDT"], one.attrs["NOR"])):
        for place, parts in _parts(name, step).items():
            yield Field(
                name=name,
                on=place,
                width=width,
                values=functools.partial(mesh.values, place, parts, width),
                grid=mesh.grid,
                components=_names(group, "NOM", width),
                unit=", ".join(units),
                time=float(step.attrs["PDT"]),
                partial=_is_partial(place, parts, mesh),
                unusable=_why_unusable(place, parts, mesh),
            )


def _parts(name: str, step: Any) -> dict[Place, list[_Part]]:
    found: dict[Place, list[_Part]] = {}
    for support, profiles in step.items():
        entity, _, code = support.partition(".")
        # Code_Aster has also stored the nodes of cells as if they were Gauss points.
        at_nodes = entity == "NOE" or "ELNO" in name.upper()
        place: Place = "points" if not code else "cell-nodes" if at_nodes else "cells"
        for profile, group in profiles.items():
            part = _Part(
                code=code,
                dataset=f"{group.name}/CO",
                profile=None if profile == _NO_PROFILE else f"PROFILS/{profile}/PFL",
                per_cell=whole_number(group.attrs.get("NGA", 1), f"NGA of '{name}'"),
            )
            found.setdefault(place, []).append(part)
    return found


def _is_partial(place: Place, parts: list[_Part], mesh: "_Mesh") -> bool:
    lacking = set(filter(mesh.fills_the_part, mesh.counts)) - {part.code for part in parts}
    return any(part.profile for part in parts) or (place != "points" and bool(lacking))


def _why_unusable(place: Place, parts: list[_Part], mesh: "_Mesh") -> str:
    for part in parts:
        if place == "cells" and part.per_cell > 1 and mesh.fills_the_part(part.code):
            return "is at Gauss points. Export it at the nodes (ELNO or NOEU), or by cell"
    return ""


class _Mesh:
    """Its arrays are read when a field first needs them."""

    def __init__(self, path: Path, group: Any) -> None:
        if group.attrs.get("TYP", 0) != 0 or group.attrs.get("REP", 0) > 0:
            raise InputError("Its mesh is a structured or polar grid. Export it as unstructured.")
        self.path, self.axes = path, whole_number(group.attrs.get("ESP"), "the number of axes")
        self.is_by_meshio = "meshio" in _text(group, "DES")
        self.unit = "".join(_names(group, "UNI", self.axes)[:1])
        steps = [group] if "NOE" in group else list(group.values())
        if len(steps) != 1:
            raise InputError(f"Its mesh has {len(steps)} time steps. Export one.")
        self.root = steps[0].name
        self.counts = {
            code: cells["NOD"].attrs.get("NBR") if "NOD" in cells else None
            for code, cells in steps[0].get("MAI", {}).items()
        }
        self.grid = functools.cache(self._grid)

    def fills_the_part(self, code: str) -> bool:
        """Whether these cells are of the mesh's highest dimension."""
        dimensions = {one: dimension_of(_KINDS.get(one, one)) for one in self.counts}
        return code in dimensions and dimensions[code] == max(dimensions.values())

    def values(self, place: Place, parts: list[_Part], width: int) -> np.ndarray:
        """NaN where there are none."""
        if place == "points":
            return self._gathered(parts, (len(self.points), 1, width))
        rows = []
        for code, cells in self.cells.items():
            own = [part for part in parts if part.code == code and self.fills_the_part(code)]
            if place == "cells":
                values = self._gathered(own, (len(cells.nodes), 1, width))
            else:
                values = self._gathered(own, (*cells.nodes.shape, width))
                values = _unscrambled(values, cells) if self.is_by_meshio else values
                values = values[:, cells.order]
            rows.append(values.reshape(-1, width))
        return np.concatenate(rows)

    @functools.cached_property
    def points(self) -> np.ndarray:
        coordinates = hdf5.array(self.path, f"{self.root}/NOE/COO")
        if not self.axes or coordinates.size % self.axes:
            raise MalformedError(f"{coordinates.size:,} coordinates do not fill {self.axes} axes")
        return coordinates.reshape(self.axes, -1).T

    @functools.cached_property
    def cells(self) -> dict[str, _Cells]:
        found = {}
        for code, stated in self.counts.items():
            if code not in _KINDS:
                raise InputError(
                    f"The mesh has {_OTHER_KINDS.get(code, code)} cells, which are not supported. "
                    "Export a table of element volumes and stresses."
                )
            listed = hdf5.array(self.path, f"{self.root}/MAI/{code}/NOD")
            count = whole_number(stated, f"the number of {code} cells")
            if listed.size != count * int(code.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")):
                raise MalformedError(f"its {count:,} {code} cells list {listed.size:,} nodes")
            if count:
                nodes = listed.reshape(-1, count).T - 1
                order = _vtk_order(_KINDS[code], nodes, self.points)
                found[code] = _Cells(nodes[:, order], order)
        return found

    def _grid(self) -> Grid:
        cells = [(_KINDS[code], one.nodes) for code, one in self.cells.items()]
        notes = (f"The file gives its coordinates in {self.unit}.",) if self.unit else ()
        return Grid(self.points, cells, notes)

    def _gathered(self, parts: list[_Part], shape: tuple[int, ...]) -> np.ndarray:
        count, per_cell, width = shape
        found = []
        for part in parts:
            if part.per_cell != per_cell:
                raise InputError(
                    f"The field has {part.per_cell} values on each {part.code} cell, as for the "
                    "layers of a shell or for Gauss points. Export one layer, at the nodes."
                )
            values = hdf5.array(self.path, part.dataset)
            chosen = hdf5.array(self.path, part.profile) - 1 if part.profile else np.arange(count)
            if values.size != chosen.size * per_cell * width or not values.size:
                raise MalformedError(f"{part.dataset} has {values.size:,} numbers, a wrong count")
            if not 0 <= chosen.min() <= chosen.max() < count:
                raise MalformedError(f"{part.profile} names cells or nodes that do not exist")
            values = np.moveaxis(values.reshape(width, -1, per_cell), 0, -1)
            if part.profile is None and len(parts) == 1:
                return values
            found.append((chosen, values))
        if width > 1000:
            raise MalformedError(f"a field has {width:,} components")
        whole = np.full(shape, np.nan)
        for chosen, values in found:
            whole[chosen] = values
        return whole


def _vtk_order(kind: str, nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """MED's solids are the mirror image of VTK's, but not every writer keeps to that."""
    order = np.array(_HEXAHEDRON27 if kind == "hexahedron27" else range(nodes.shape[1]))
    element, sample = ELEMENTS.get(kind), nodes[:101, order]
    if element is None or not element.dimension == points.shape[1] == 3:
        return order
    with np.errstate(all="ignore"):  # points that are missing or NaN are refused later
        tangents = element.rule(1).slopes[:, 0] @ points.take(sample, axis=0, mode="clip")
        is_mirrored = np.mean(np.linalg.det(tangents) < 0) > 0.5
    return order[element.mirrored()] if is_mirrored else order


def _unscrambled(values: np.ndarray, cells: _Cells) -> np.ndarray:
    """meshio writes node by node, unless it had misread the values from MED in the same way.

    The right layout is the one in which cells agree best at the points that they share.
    """
    count, per_cell, width = values.shape
    by_node = values.reshape(per_cell, count, width).swapaxes(0, 1)
    points = cells.nodes.ravel()
    by_point = np.argsort(points, kind="stable")
    shared = np.diff(points[by_point]) == 0

    def disagreement(layout: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            jumps = np.diff(layout[:, cells.order].reshape(-1, width)[by_point], axis=0)
            return float(np.nansum(np.abs(jumps[shared])))

    return min(by_node, values, key=disagreement)
