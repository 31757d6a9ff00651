"""Meshes as VTK itself holds and writes them."""

import itertools

import numpy as np
from meshes import bar
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkBitArray, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

TYPES = {
    **{"line": 3, "triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12, "wedge": 13},
    **{"triangle6": 22, "quad8": 23, "tetra10": 24, "hexahedron20": 25, "wedge15": 26},
    **{"quad9": 28, "hexahedron27": 29, "wedge18": 32},
}
XML_ENCODINGS = [
    ("Ascii", "None", "UInt32", "LittleEndian"),
    *itertools.product(
        ("Binary", "Appended", "Raw"),
        ("None", "ZLib", "LZMA"),
        ("UInt32", "UInt64"),
        ("LittleEndian", "BigEndian"),
    ),
]
LEGACY_ENCODINGS = list(itertools.product((42, 51), ("ASCII", "Binary")))


def grid_of(points, cells, point_data=None, cell_data=None, names=None):
    """`cells` are pairs of a kind, or VTK's type, and nodes. `names` name components, by field."""
    grid, places = vtkUnstructuredGrid(), vtkPoints()
    places.SetData(numpy_to_vtk(np.ascontiguousarray(points), deep=True))
    grid.SetPoints(places)
    grid.Allocate()
    for kind, nodes in cells:
        for one in np.asarray(nodes).tolist():
            grid.InsertNextCell(TYPES.get(kind, kind), len(one), one)
    for data, fields in ((grid.GetPointData(), point_data), (grid.GetCellData(), cell_data)):
        for name, values in (fields or {}).items():
            array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
            array.SetName(name)
            for i, component in enumerate((names or {}).get(name, "").split()):
                array.SetComponentName(i, component)
            data.AddArray(array)
    return grid


def add_clutter(grid):
    """Text and bits, which stand among the numbers and must be passed over."""
    for data, count in ((grid.GetFieldData(), 1), (grid.GetCellData(), grid.GetNumberOfCells())):
        texts, bits = vtkStringArray(), vtkBitArray()
        texts.SetName(f"label {count}")
        bits.SetName(f"flag {count}")
        for i in range(count):
            texts.InsertNextValue(["Träger 1\n", "", "POINTS " * 20][i % 3])
            bits.InsertNextValue(i % 2)
        data.AddArray(texts)
        data.AddArray(bits)
    return grid


def random_fields(cubes, seed=0):
    """Points, cells and fields. Arrays of equal length are those that a reader can swap."""
    points, cells = bar("hexahedron", (cubes, 1, 1))
    generator = np.random.default_rng(seed)
    on_points = {f"s{i}": generator.integers(-999, 999, len(points)) / 8 for i in range(9)}
    on_points["a tensor"] = (generator.integers(-999, 999, (len(points), 6)) / 8).astype("f4")
    on_cells = {"group": generator.integers(0, 99, cubes).astype("i2")}
    return np.round(points * 8 * cubes / 10), cells, on_points, on_cells


def xml_writer(path, mode="Raw", compressor="ZLib", header="UInt64", order="LittleEndian"):
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetFileName(str(path))
    getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
    writer.SetEncodeAppendedData(mode != "Raw")
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetHeaderTypeTo{header}")()
    getattr(writer, f"SetByteOrderTo{order}")()
    return writer


def write_xml(path, grid, *encoding, block_size=32768):
    writer = xml_writer(path, *encoding)
    writer.SetBlockSize(block_size)
    writer.SetCompressionLevel(1)
    writer.SetInputData(grid)
    assert writer.Write()
    return path


def write_legacy(path, grid, version=51, mode="Binary"):
    writer = vtkDataSetWriter()
    writer.SetFileName(str(path))
    writer.SetFileVersion(version)
    getattr(writer, f"SetFileTypeTo{mode}")()
    writer.SetInputData(grid)
    assert writer.Write()
    return path
