"""VTK's XML unstructured grids (.vtu): as text, as base64 or raw, inline or appended."""

import binascii
import dataclasses
import functools
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.meshes.fields import (
    MAX_MESH_BYTES,
    Field,
    Grid,
    MalformedError,
    Place,
    joined,
    numbers_in,
    whole_number,
)
from jaxfatigue.io.meshes.markup import parse_xml
from jaxfatigue.io.meshes.vtk_cells import cell_runs

_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    **{f"Float{8 * size}": f"f{size}" for size in (4, 8)},
}
_BYTE_ORDERS = {"LittleEndian": "<", "BigEndian": ">"}
_OTHER_DATA_SETS = {
    "Collection": "a ParaView collection of files (.pvd)",
    "PUnstructuredGrid": "the index of a partitioned VTK mesh (.pvtu)",
    "vtkMultiBlockDataSet": "a VTK multi-block file (.vtm)",
    "vtkPartitionedDataSet": "a partitioned VTK data set (.vtpd)",
    "vtkPartitionedDataSetCollection": "a collection of VTK data sets (.vtpc)",
    "PolyData": "VTK polygon data (.vtp)",
    "ImageData": "a VTK image (.vti)",
    "RectilinearGrid": "a VTK rectilinear grid (.vtr)",
    "StructuredGrid": "a VTK structured grid (.vts)",
}
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_PLACES: dict[str, Place] = {"PointData": "points", "CellData": "cells"}


def read(path: Path) -> list[Field]:
    content = path.read_bytes()
    # Raw data are not XML, so the parser gets only what stands before them.
    appended = _APPENDED.match(content, max(content.find(b"<AppendedData"), 0))
    root = parse_xml(content[: appended.start()], b"</VTKFile>") if appended else parse_xml(content)
    if root.tag != "VTKFile":
        raise MalformedError(f"it starts with <{root.tag[:40]}> in place of <VTKFile>")
    if called := _OTHER_DATA_SETS.get(root.get("type", "")):
        raise InputError(
            f"It is {called}, which cannot be read here. In ParaView, apply Merge Blocks or "
            "Append Datasets, and save one time step as .vtu."
        )
    decoder = _Decoder(
        byte_order=_setting(root, "byte_order", "LittleEndian", _BYTE_ORDERS),
        header_type=_setting(root, "header_type", "UInt32", {"UInt32": "u4", "UInt64": "u8"}),
        compressor=root.get("compressor", ""),
        appended=memoryview(content)[appended.end() :] if appended else memoryview(b""),
        is_raw=appended is not None and b"base64" not in appended[1],
    )
    pieces = root.findall("UnstructuredGrid/Piece")
    filled = [one for one in pieces if whole_number(one.get("NumberOfCells"), "NumberOfCells")]
    if not pieces:
        raise MalformedError("it has no <Piece> of an <UnstructuredGrid>")
    if not filled:
        raise InputError("It has no cells. Export the elements along with the points.")
    fields = joined([_fields(piece, decoder) for piece in filled])
    for array in root.iterfind("UnstructuredGrid/FieldData/*") if fields else ():
        about_file = "is not given by point or cell"
        fields.append(dataclasses.replace(fields[0], name=_name(array), unusable=about_file))
    return fields


def _setting(root: Element, key: str, default: str, choices: dict[str, str]) -> str:
    if (value := root.get(key, default)) not in choices:
        raise MalformedError(f"its {key} is {value[:40]!r}")
    return choices[value]


def _name(array: Element) -> str:
    return array.get("Name", "")


def _fields(piece: Element, decoder: "_Decoder") -> list[Field]:
    counts = {
        "points": whole_number(piece.get("NumberOfPoints"), "NumberOfPoints"),
        "cells": whole_number(piece.get("NumberOfCells"), "NumberOfCells"),
    }

    def steady(path: str, count: int) -> np.ndarray:
        """A file of several time steps lists the arrays of its mesh for each."""
        steps = (decoder.numbers(array, count) for array in piece.iterfind(path))
        if (first := next(steps, None)) is None:
            raise MalformedError(f"it has no {path}")
        if not all(np.array_equal(first, other) for other in steps):
            raise InputError("Its mesh changes from step to step. Save one time step.")
        return first

    @functools.cache
    def grid() -> Grid:
        if (coordinates := piece.find("Points/DataArray")) is None:
            raise MalformedError("it has no <Points>")
        width = _width(coordinates, default="3")
        points = steady("Points/DataArray", counts["points"] * width)
        ends = steady("Cells/*[@Name='offsets']", counts["cells"])
        types = steady("Cells/*[@Name='types']", counts["cells"])
        size = whole_number(ends[-1], "the last offset")
        connectivity = steady("Cells/*[@Name='connectivity']", size)
        return Grid(points.reshape(counts["points"], width), cell_runs(connectivity, ends, types))

    return [
        Field(
            name=_name(array),
            on=place,
            width=_width(array),
            values=functools.partial(decoder.numbers, array, counts[place] * _width(array)),
            grid=grid,
            components=_component_names(array),
            unit=array.findtext("InformationKey[@name='UNITS_LABEL']", "").strip(),
            time=float(step) if (step := array.get("TimeStep", "")).isdecimal() else None,
            unusable={"String": "is text", "Bit": "is of bits"}.get(array.get("type", ""), ""),
        )
        for tag, place in _PLACES.items()
        for array in piece.iterfind(f"{tag}/*")
    ]


def _width(array: Element, default: str = "1") -> int:
    return whole_number(array.get("NumberOfComponents") or default, "NumberOfComponents")


def _component_names(array: Element) -> tuple[str, ...]:
    if not any(key.startswith("ComponentName") for key in array.attrib):
        return ()
    return tuple(array.get(f"ComponentName{i}", "") for i in range(min(_width(array), 1000)))


@dataclasses.dataclass(frozen=True)
class _Decoder:
    """Binary data start with their length, or if compressed with a table of their blocks."""

    byte_order: str
    header_type: str
    compressor: str
    appended: memoryview
    is_raw: bool

    def numbers(self, array: Element, count: int) -> np.ndarray:
        what = f"the array '{_name(array)}'"
        if array.get("type") not in _TYPES:
            raise MalformedError(f"{what} has the type {array.get('type', '')[:40]!r}")
        dtype = np.dtype(self.byte_order + _TYPES[array.attrib["type"]])
        form = array.get("format", "ascii")
        # The numbers may stand before or after an <InformationKey>.
        text = "".join([array.text or "", *((child.tail or "").strip() for child in array)])
        if form == "ascii":
            values = numbers_in(text, dtype, what)
            if values.size != count:
                raise MalformedError(f"{what} has {values.size:,} numbers in place of {count:,}")
            return values
        if form == "binary":
            stream = _Stream(memoryview("".join(text.split()).encode()), is_raw=False, what=what)
        elif form == "appended":
            offset = whole_number(array.get("offset"), f"the offset of {what}")
            stream = _Stream(self.appended[offset:], is_raw=self.is_raw, what=what)
        else:
            raise MalformedError(f"{what} has the format {form[:40]!r}")
        unpack = self._decompressed if self.compressor else self._plain
        values = np.frombuffer(unpack(stream, count * dtype.itemsize), dtype)
        return values.astype(dtype.newbyteorder("="), copy=False)

    def _header(self, stream: "_Stream", count: int) -> list[int]:
        dtype = np.dtype(self.byte_order + self.header_type)
        return np.frombuffer(stream.take(count * dtype.itemsize), dtype).tolist()

    def _plain(self, stream: "_Stream", size: int) -> bytes | memoryview:
        _require_size(stream.what, self._header(stream, 1)[0], size)
        return stream.take(size)

    def _decompressed(self, stream: "_Stream", size: int) -> bytes:
        new_decompressor, failure = _decompressor(self.compressor)
        blocks, full, last = self._header(stream, 3)
        packed_sizes = self._header(stream, blocks)
        sizes = [full] * (blocks - 1) + [last or full] if blocks else []
        _require_size(stream.what, sum(sizes), size)
        packed, start, parts = memoryview(stream.take(sum(packed_sizes))), 0, []
        for packed_size, block_size in zip(packed_sizes, sizes, strict=True):
            decompressor, block = new_decompressor(), packed[start:][:packed_size]
            try:
                parts.append(decompressor.decompress(block, block_size + 1))
                is_sound = decompressor.eof and len(parts[-1]) == block_size
            except failure:
                is_sound = False
            if not is_sound:
                raise MalformedError(f"{stream.what} cannot be decompressed")
            start += packed_size
        return b"".join(parts)


def _decompressor(name: str) -> tuple[Callable[[], Any], type[Exception]]:
    """What makes one for each block, and the error that it raises."""
    if name == "vtkZLibDataCompressor":
        return zlib.decompressobj, zlib.error
    if name == "vtkLZMADataCompressor":
        import lzma  # some builds of Python lack it

        return functools.partial(lzma.LZMADecompressor, memlimit=2**28), lzma.LZMAError
    if name == "vtkLZ4DataCompressor":
        raise InputError(
            "It is a VTU file compressed with LZ4, which cannot be read here. Save it from "
            "ParaView with the compressor ZLib, LZMA or None."
        )
    raise MalformedError(f"its compressor is {name[:40]!r}")


def _require_size(what: str, stated: int, needed: int) -> None:
    if stated != needed:
        raise MalformedError(f"{what} has {stated:,} bytes in place of {needed:,}")
    if needed > MAX_MESH_BYTES:
        raise InputError(f"Unpacked, {what} is over the limit of {MAX_MESH_BYTES / 1e9:g} GB.")


@dataclasses.dataclass
class _Stream:
    """Bytes in their order. Writers encode a header and its data in base64 apart, or as one."""

    rest: memoryview
    is_raw: bool
    what: str
    spare: bytes = b""

    def take(self, size: int) -> bytes | memoryview:
        length = size if self.is_raw else 4 * ((size - len(self.spare) + 2) // 3)
        taken: bytes | memoryview
        taken, self.rest = self.rest[:length], self.rest[length:]
        if not self.is_raw:
            try:
                decoded = self.spare + binascii.a2b_base64(taken)
            except binascii.Error:
                raise MalformedError(f"{self.what} is cut short, or is not base64") from None
            taken, self.spare = memoryview(decoded)[:size], decoded[size:]
        if len(taken) < size:
            raise MalformedError(f"{self.what} is cut short")
        return taken
