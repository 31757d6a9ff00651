"""A mesh with its results as a VTU file for ParaView."""

import base64
import html
import zlib
from collections.abc import Mapping

import numpy as np

from jaxfatigue.io.meshes.vtk_cells import CELL_TYPES
from jaxfatigue.structure.mesh import StressMesh

_CODES = {kind: code for code, (kind, _) in CELL_TYPES.items()}  # the last, so no pixel or voxel
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1")}
_BLOCK_BYTES = 2**15


def vtu_text(mesh: StressMesh, by_element: Mapping[str, np.ndarray]) -> str:
    """The mesh's elements, kind by kind in their order, with these values and their numbers."""
    numbers, nodes, sizes, types = [], [], [], []
    for kind in dict.fromkeys(block.kind for block in mesh.blocks):
        blocks = [block for block in mesh.blocks if block.kind == kind]
        own = np.concatenate([block.by_element(block.numbers) for block in blocks])
        cells = np.concatenate([block.by_element(block.nodes) for block in blocks])
        numbers.append(np.sort(own))
        nodes.append(cells[np.argsort(own)].ravel())
        sizes.append(np.full(own.size, cells.shape[1]))
        types.append(np.full(own.size, _CODES[kind], np.uint8))
    elements = np.concatenate(numbers)
    severity, points = np.asarray(mesh.severity), np.asarray(mesh.points)
    on_points = len(severity) == len(points) and all(
        np.array_equal(block.rows, block.nodes) for block in mesh.blocks
    )
    sections = {
        "Points": {"Points": np.pad(points, [(0, 0), (0, 3 - points.shape[1])])},
        "Cells": {
            "connectivity": np.concatenate(nodes),
            "offsets": np.cumsum(np.concatenate(sizes)),
            "types": np.concatenate(types),
        },
        "PointData": {"severity": severity} if on_points else {},
        "CellData": {name: x[elements] for name, x in by_element.items()} | {"element": elements},
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
        'compressor="vtkZLibDataCompressor">',
        "<UnstructuredGrid>",
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{elements.size}">',
    ]
    for tag, arrays in sections.items():
        lines += [f"<{tag}>", *(_data_array(*entry) for entry in arrays.items()), f"</{tag}>"]
    return "\n".join([*lines, "</Piece>", "</UnstructuredGrid>", "</VTKFile>", ""])


def _data_array(name: str, values: np.ndarray) -> str:
    called, dtype = _TYPES[values.dtype.kind]
    data = values.astype(dtype).tobytes()
    starts = range(0, len(data), _BLOCK_BYTES)
    blocks = [zlib.compress(data[start : start + _BLOCK_BYTES], level=1) for start in starts]
    header = np.array([len(blocks), _BLOCK_BYTES, len(data) - starts[-1], *map(len, blocks)], "<u4")
    text = (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()
    width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    attributes = f'type="{called}" Name="{html.escape(name)}"{width} format="binary"'
    return f"<DataArray {attributes}>{text}</DataArray>"
