"""XDMF 2 and 3: single grids, pieces and time series, with arrays as text, binary or HDF5."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.meshes import hdf5
from jaxfatigue.io.meshes.fields import (
    Field,
    Grid,
    MalformedError,
    Place,
    joined,
    numbers_in,
    whole_number,
)
from jaxfatigue.io.meshes.markup import parse_xml
from jaxfatigue.io.meshes.vtk_cells import CELL_TYPES, cell_runs

# By name: the code in a mixed topology, and VTK's type.
_TOPOLOGIES = {
    **{"polyvertex": (1, 2), "polyline": (2, 4), "polygon": (3, 7)},
    **{"triangle": (4, 5), "quadrilateral": (5, 9), "tetrahedron": (6, 10), "pyramid": (7, 14)},
    **{"wedge": (8, 13), "hexahedron": (9, 12), "edge_3": (34, 21), "quadrilateral_9": (35, 28)},
    **{"triangle_6": (36, 22), "quadrilateral_8": (37, 23), "tetrahedron_10": (38, 24)},
    **{"pyramid_13": (39, 27), "wedge_15": (40, 26), "wedge_18": (41, 32)},
    **{"hexahedron_20": (48, 25), "hexahedron_24": (49, 33), "hexahedron_27": (50, 29)},
}
_VTK_TYPES = dict(_TOPOLOGIES.values())
_SHORT_NAMES = {
    "tri": "triangle",
    "quad": "quadrilateral",
    "tet": "tetrahedron",
    "hex": "hexahedron",
}
_NUMBER_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
_PLACES: dict[str, Place] = {"node": "points", "cell": "cells"}
_INCLUDE = "{*}include"
_CURE = "Open it in ParaView, and save one time step as .vtu"


def read(path: Path) -> list[Field]:
    root = parse_xml(path.read_bytes())
    if root.tag != "Xdmf":
        raise MalformedError(f"it starts with <{root.tag[:40]}> in place of <Xdmf>")
    document = _Document(path.parent, root)
    return [field for grid in root.iterfind("Domain/Grid") for field in document.fields(grid)]


def _setting(element: Element, *keys: str, default: str = "") -> str:
    """XDMF 2 and 3 have other names for some attributes, and neither minds their case."""
    return next((element.attrib[key] for key in keys if key in element.attrib), default).lower()


class _Document:
    def __init__(self, folder: Path, root: Element) -> None:
        self.folder, self.root = folder, root
        self.grids: dict[tuple[Element, Element], Callable[[], Grid]] = {}

    def fields(self, grid: Element) -> list[Field]:
        """Of a grid, or of all the grids that it holds."""
        members = grid.findall("Grid")
        is_series = _setting(grid, "CollectionType") == "temporal"
        if _setting(grid, "GridType") == "subset":
            raise InputError(f"It has a subset of a grid, which cannot be read here. {_CURE}.")
        if _setting(grid, "GridType") in ("collection", "tree") and grid.find(_INCLUDE) is not None:
            raise InputError(f"It includes grids from elsewhere, which are not followed. {_CURE}.")
        if not members:
            fields = list(self._attributes(grid))
        elif is_series:
            fields = [
                field if field.time is not None else dataclasses.replace(field, time=step)
                for step, member in enumerate(members)
                for field in self.fields(member)
            ]
        else:
            pieces = [self.fields(member) for member in members]
            if any(pieces) and not all(pieces):
                raise InputError("Some of its grids have no fields. Export the stress for all.")
            fields = joined(pieces)
        if (time := grid.find("Time[@Value]")) is None or is_series:
            return fields
        return [dataclasses.replace(field, time=float(time.attrib["Value"])) for field in fields]

    def _attributes(self, grid: Element) -> Iterator[Field]:
        for attribute in grid.iterfind("Attribute"):
            parts = self._part(grid, "Geometry"), self._part(grid, "Topology")
            mesh = self.grids.setdefault(parts, functools.cache(lambda p=parts: self._grid(*p)))
            item = self._items(attribute)[0]
            shape, centre = self._shape(item), _setting(attribute, "Center", default="node")
            by_type = {"scalar": 1, "vector": 3, "tensor6": 6, "tensor": 9}
            flat = by_type.get(_setting(attribute, "AttributeType", "Type"), 1)
            unusable = "" if centre in _PLACES else "is not given by point or cell"
            if _setting(attribute, "ItemType") == "finiteelementfunction":
                unusable = "is a FEniCS checkpoint. Write it at the nodes, or by cell"
            yield Field(
                name=attribute.get("Name", ""),
                on=_PLACES.get(centre, "points"),
                width=math.prod(shape[1:]) if shape[1:] else flat,
                values=functools.partial(self._numbers, item),
                grid=mesh,
                unusable=unusable,
            )

    def _part(self, grid: Element, tag: str) -> Element:
        """A step of a series may include the geometry and topology of another grid."""
        found = grid.find(tag)
        if found is None and (include := grid.find(_INCLUDE)) is not None:
            pointer = include.get("xpointer", "")
            named = re.search(r"@Name\s*=\s*['\"](.*?)['\"]", pointer)
            if "href" in include.attrib:
                raise InputError(f"Its mesh is in another file, which is not followed. {_CURE}.")
            grids = [x for x in self.root.iter("Grid") if named and x.get("Name") == named[1]]
            choices = [part for one in grids or [self.root] for part in one.iter(tag)]
            if len(choices) > 1 and not grids and "[1]" not in pointer:
                raise InputError(f"It is not certain which mesh a field belongs to. {_CURE}.")
            found = next(iter(choices), None)
        if found is None:
            raise MalformedError(f"a grid has no <{tag}>")
        return self._referred(found)

    def _referred(self, element: Element) -> Element:
        if (reference := element.get("Reference")) is None:
            return element
        path = ((element.text or "") if reference == "XML" else reference).strip()
        try:
            found = self.root.find("." + path.removeprefix("/Xdmf"))
        except SyntaxError:
            found = None
        if found is None:
            raise MalformedError(f"nothing is at {path[:80]!r}")
        return found

    def _items(self, parent: Element) -> list[Element]:
        if not (items := parent.findall("DataItem")):
            raise MalformedError(f"a <{parent.tag}> has no <DataItem>")
        return [self._referred(item) for item in items]

    def _shape(self, item: Element) -> list[int]:
        return [whole_number(word, "a dimension") for word in item.get("Dimensions", "").split()]

    def _numbers(self, item: Element) -> np.ndarray:
        if (kind := _setting(item, "ItemType", "Type", default="uniform")) != "uniform":
            raise InputError(f"It has an array of the type {kind}, which is not read. {_CURE}.")
        count, text = math.prod(self._shape(item)), (item.text or "").strip()
        form = _setting(item, "Format", default="xml")
        if form == "hdf":
            file, _, name = text.rpartition(":")
            values = hdf5.array(self._beside(file), name)
        elif form == "xml":
            values = numbers_in(text, _dtype(item), "a <DataItem>")
        elif form == "binary":
            start, path = whole_number(item.get("Seek", 0), "Seek"), self._beside(text)
            if start + count * _dtype(item).itemsize > path.stat().st_size:
                raise MalformedError(f"{path.name} is cut short")
            values = np.fromfile(path, _dtype(item), count, offset=start)
        else:
            raise MalformedError(f"a <DataItem> has the format {form[:40]!r}")
        if values.size != count:
            raise MalformedError(f"a <DataItem> has {values.size:,} numbers in place of {count:,}")
        return values.astype(values.dtype.newbyteorder("="), copy=False).ravel()

    def _beside(self, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            raise InputError(f"Its arrays are in {name[:100]!r}, which is missing. Copy it too.")
        return path

    def _grid(self, geometry: Element, topology: Element) -> Grid:
        cells = self._cells(topology)
        layout = _setting(geometry, "GeometryType", "Type", default="xyz")
        arrays = [self._numbers(item) for item in self._items(geometry)]
        if layout in ("x_y", "x_y_z"):
            return Grid(np.column_stack(arrays), cells)
        if layout not in ("xy", "xyz"):
            raise InputError(f"It has a geometry of the type {layout}, which is not read. {_CURE}.")
        return Grid(arrays[0].reshape(-1, len(layout)), cells)

    def _cells(self, topology: Element) -> list[tuple[str, np.ndarray]]:
        name = _setting(topology, "TopologyType", "Type")
        shape, bar, nodes = name.partition("_")
        name = _SHORT_NAMES.get(shape, shape) + bar + nodes
        if name not in (*_TOPOLOGIES, "mixed") or "Order" in topology.attrib:
            raise InputError(f"It has a topology of the type {name}, which is not read. {_CURE}.")
        listed = self._numbers(self._items(topology)[0])
        if listed.dtype.kind == "f" and np.all(
            (np.abs(listed) < 2**31) & (listed == listed.round())
        ):
            listed = listed.astype(int)  # an array that names no type is of floats
        if listed.dtype.kind == "f":
            raise MalformedError("its cells are not given in whole numbers")
        if name == "mixed":
            connectivity, ends, types = _unmixed(listed)
        else:
            code = _TOPOLOGIES[name][1]
            stated = topology.get("NodesPerElement", {2: 1, 4: 2}.get(code))
            size = CELL_TYPES[code][1] if code in CELL_TYPES else whole_number(stated, "the size")
            ends = np.arange(size, listed.size + 1, size or 1)
            connectivity, types = listed, np.full(ends.size, code)
        first = whole_number(topology.get("BaseOffset", 0), "BaseOffset")
        return cell_runs(connectivity - first if first else connectivity, ends, types)


def _dtype(item: Element) -> np.dtype:
    kind = _setting(item, "DataType", "NumberType", default="float")
    size = _setting(item, "Precision", default="1" if kind.endswith("char") else "4")
    if kind not in _NUMBER_TYPES or size not in ("1", "2", "4", "8"):
        raise MalformedError(f"a <DataItem> has the type {kind[:20]!r} of {size[:20]!r} bytes")
    order = {"big": ">", "little": "<"}.get(_setting(item, "Endian"), "=")
    return np.dtype(order + _NUMBER_TYPES[kind] + size)


def _unmixed(listed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell starts with its code, and if that allows any size, with its size."""
    headers, sizes, types, at, numbers = [], [], [], 0, listed.tolist()
    while at < len(numbers):
        if (code := _VTK_TYPES.get(numbers[at])) is None:
            raise InputError(f"It has cells of XDMF's type {numbers[at]}, which is not supported.")
        headers.append(at)
        if code in CELL_TYPES:
            size = CELL_TYPES[code][1]
        else:
            at += 1
            headers.append(at)
            size = whole_number(numbers[at] if at < len(numbers) else None, "the size of a cell")
        sizes.append(size)
        types.append(code)
        at += 1 + size
    return np.delete(listed, headers), np.cumsum(sizes, dtype=int), np.array(types, int)
