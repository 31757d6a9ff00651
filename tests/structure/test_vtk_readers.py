"""The VTU and legacy readers, and the writer, against VTK itself."""

import meshio
import numpy as np
import pytest
from meshes import KINDS, bar, bending
from vtk_files import (
    LEGACY_ENCODINGS,
    TYPES,
    XML_ENCODINGS,
    add_clutter,
    grid_of,
    random_fields,
    write_legacy,
    write_xml,
    xml_writer,
)
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersGeneral import vtkImageDataToPointSet
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter
from vtkmodules.vtkFiltersParallel import vtkExtractUnstructuredGridPiece
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import jaxfatigue as jf
from jaxfatigue.io.meshes import legacy, vtu, vtu_text
from jaxfatigue.messages import codes

POINTS, CELLS = bar("hexahedron")


def by_name(fields):
    return {field.name: field for field in fields}


def assert_holds(fields, points, cells, on_points, on_cells):
    fields = by_name(fields)
    for place, arrays in (("points", on_points), ("cells", on_cells)):
        for name, values in arrays.items():
            assert fields[name].on == place
            assert np.array_equal(fields[name].columns(), values.reshape(len(values), -1)), name
    grid = fields[name].grid()
    assert np.array_equal(grid.points, points)
    assert [(kind, nodes.tolist()) for kind, nodes in grid.cells] == [
        ("hexahedron", cells.tolist())
    ]


@pytest.fixture(scope="module")
def samples():
    """Every size up to 8 cubes, and some that span many compressed blocks."""
    found = [random_fields(cubes, cubes) for cubes in (*range(1, 9), 31, 127)]
    return [(x, add_clutter(grid_of(x[0], [("hexahedron", x[1])], *x[2:]))) for x in found]


@pytest.mark.parametrize("encoding", XML_ENCODINGS, ids="-".join)
def test_every_xml_encoding_at_many_sizes(tmp_path, samples, encoding):
    for content, grid in samples:
        path = write_xml(tmp_path / "a.vtu", grid, *encoding, block_size=4096)
        assert_holds(vtu.read(path), *content)


@pytest.mark.parametrize("encoding", LEGACY_ENCODINGS, ids=str)
def test_every_legacy_encoding_at_many_sizes(tmp_path, samples, encoding):
    for content, grid in samples:
        assert_holds(legacy.read(write_legacy(tmp_path / "a.vtk", grid, *encoding)), *content)


@pytest.mark.long
@pytest.mark.parametrize("cubes", [*range(9, 100), 1023, 4095, 40_000])
def test_every_encoding_at_more_sizes(tmp_path, cubes):
    content = random_fields(cubes, cubes)
    grid = add_clutter(grid_of(content[0], [("hexahedron", content[1])], *content[2:]))
    for encoding in XML_ENCODINGS:
        assert_holds(vtu.read(write_xml(tmp_path / "a.vtu", grid, *encoding)), *content)
    for encoding in LEGACY_ENCODINGS:
        assert_holds(legacy.read(write_legacy(tmp_path / "a.vtk", grid, *encoding)), *content)


@pytest.mark.parametrize(
    ("reader", "options"),
    [
        (vtu, {"file_format": "vtu", "binary": False}),
        (vtu, {"file_format": "vtu", "compression": None}),
        (vtu, {"file_format": "vtu", "compression": "lzma"}),
        (legacy, {"file_format": "vtk42", "binary": False}),
        (legacy, {"file_format": "vtk"}),
    ],
)
def test_files_written_by_meshio(tmp_path, reader, options):
    points, cells, on_points, on_cells = random_fields(7)
    on_points["tensor"] = on_points.pop("a tensor")
    mesh = meshio.Mesh(points, {"hexahedron": cells}, on_points, {"group": [on_cells["group"]]})
    mesh.write(tmp_path / "a", **options)
    assert_holds(reader.read(tmp_path / "a"), points, cells, on_points, on_cells)


@pytest.mark.parametrize("encoding", LEGACY_ENCODINGS, ids=str)
@pytest.mark.parametrize("newline", [b"\n", b"\r\n"])
def test_legacy_attributes_with_their_metadata(tmp_path, encoding, newline):
    widths = {"Scalars": 2, "Vectors": 3, "Normals": 3, "TCoords": 2, "Tensors": 6, "GlobalIds": 1}
    arrays = {x: np.arange(24.0 * n).reshape(24, n) + len(x) for x, n in widths.items()}
    names = {"Tensors": "S11 S22 S33 S12 S13 S23", "Vectors": "first"}
    grid = grid_of(POINTS, [("hexahedron", CELLS)], arrays, names=names)
    for name in widths:
        getattr(grid.GetPointData(), f"SetActive{name}")(name)
        grid.GetPointData().GetArray(name).GetRange(-1)  # which VTK then writes down
    path = write_legacy(tmp_path / "a.vtk", grid, *encoding)
    if encoding[1] == "ASCII":
        path.write_bytes(newline.join(path.read_bytes().splitlines()))
    fields = by_name(legacy.read(path))
    for name, values in arrays.items():
        np.testing.assert_array_equal(fields[name].columns(), values)
    assert fields["Tensors"].components == tuple(names["Tensors"].split())


@pytest.mark.parametrize("encoding", [("Raw",), (42, "ASCII"), (42, "Binary"), (51, "Binary")])
def test_cells_of_all_kinds_keep_the_order_of_the_file(tmp_path, encoding):
    generator = np.random.default_rng(0)
    kinds = generator.choice(KINDS, 60).tolist()
    cells = [(kind, generator.integers(24, size=(1, bar(kind)[1].shape[1]))) for kind in kinds]
    reader, write = (vtu, write_xml) if len(encoding) == 1 else (legacy, write_legacy)
    (field,) = reader.read(write(tmp_path / "a", grid_of(POINTS, cells, {"S": POINTS}), *encoding))
    found = [(kind, [one]) for kind, nodes in field.grid().cells for one in nodes.tolist()]
    assert found == [(kind, nodes.tolist()) for kind, nodes in cells]


def filtered(algorithm, data):
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


@pytest.mark.parametrize("form", ["image", "rectilinear", "curvilinear", "voxels"])
def test_structured_grids_and_voxels(tmp_path, form):
    axes = [np.linspace(0, 40, 3), np.linspace(-5, 5, 3), np.linspace(0, 4, 2)]
    data = vtkRectilinearGrid() if form == "rectilinear" else vtkImageData()
    data.SetDimensions(3, 3, 2)
    if form == "rectilinear":
        for axis, values in zip("XYZ", axes, strict=True):
            getattr(data, f"Set{axis}Coordinates")(numpy_to_vtk(values, deep=True))
    else:
        data.SetOrigin(0, -5, 0)
        data.SetSpacing(20, 5, 4)
    points = np.array([data.GetPoint(i) for i in range(18)])
    array = numpy_to_vtk(points[:, 0].copy(), deep=True)
    array.SetName("x")
    data.GetPointData().SetScalars(array)
    if form in ("curvilinear", "voxels"):
        data = filtered(vtkAppendFilter() if form == "voxels" else vtkImageDataToPointSet(), data)
    mesh = jf.read_mesh(write_legacy(tmp_path / "a.vtk", data), "x")
    np.testing.assert_array_equal(mesh.points, points)
    assert np.exp(mesh.log_integral(2)) == pytest.approx(40 * 40**3 / 3)
    assert mesh.warnings == ()


def test_legacy_polygon_data(tmp_path):
    points, cells = bar("quad")
    data = filtered(vtkGeometryFilter(), grid_of(points, [("quad", cells)], {"S": points[:, 0]}))
    (field,) = legacy.read(write_legacy(tmp_path / "a.vtk", data))
    ((kind, nodes),) = field.grid().cells
    assert kind == "quad"
    np.testing.assert_array_equal(field.grid().points[nodes], points[cells])


@pytest.mark.parametrize(("mode", "ghosts"), [("Raw", 0), ("Ascii", 0), ("Appended", 1)])
def test_pieces_are_joined_and_ghost_cells_count_once(tmp_path, mode, ghosts):
    splitter = vtkExtractUnstructuredGridPiece()
    splitter.SetInputData(grid_of(POINTS, [("hexahedron", CELLS)], {"S": bending(POINTS)}))
    writer = xml_writer(tmp_path / "a.vtu", mode)
    writer.SetInputConnection(splitter.GetOutputPort())
    writer.SetNumberOfPieces(3)
    writer.SetGhostLevel(ghosts)
    assert writer.Write()
    assert (tmp_path / "a.vtu").read_bytes().count(b"<Piece") == 3
    mesh = jf.read_mesh(tmp_path / "a.vtu", "S")
    assert np.exp(mesh.log_integral(2)) == pytest.approx(1600 * 100**2 / 3)
    assert mesh.surface().size == pytest.approx(2 * (400 + 160 + 40))
    assert mesh.warnings == ()


@pytest.mark.parametrize("write", [write_xml, write_legacy])
@pytest.mark.parametrize(
    ("name", "flag", "cells", "warned"),
    [
        ("vtkGhostType", 1, 4, ["missing-data"]),
        ("vtkGhostType", 32, 4, ["missing-data"]),
        ("vtkGhostType", 16, 6, []),
        ("vtkGhostLevels", 2, 4, ["missing-data"]),
    ],
)
def test_ghosts_with_no_original_are_left_out(tmp_path, write, name, flag, cells, warned):
    flags = {name: np.array([flag, 0, 0, flag, 0, 0], np.uint8)}
    grid = grid_of(POINTS, [("hexahedron", CELLS)], {"S": np.ones(24)}, flags)
    mesh = jf.read_mesh(write(tmp_path / "a.vtk", grid), "S")
    assert mesh.size == pytest.approx(1600 * cells / 6)
    assert mesh.blocks[0].numbers.max() == 5
    assert codes(mesh.warnings) == warned


def test_one_of_several_time_steps_must_be_chosen(tmp_path):
    grid = grid_of(POINTS, [("hexahedron", CELLS)], {"S": np.ones(24)})
    writer = xml_writer(tmp_path / "a.vtu")
    writer.SetInputData(grid)
    writer.SetNumberOfTimeSteps(2)
    writer.Start()
    for step in (1, 2):
        grid.GetPointData().GetArray("S").Fill(100 * step)
        grid.GetPointData().GetArray("S").Modified()
        writer.WriteNextTime(step)
    writer.Stop()
    with pytest.raises(jf.InputError, match=r"S\[1\]"):
        jf.read_mesh(tmp_path / "a.vtu", "S")
    assert [jf.read_mesh(tmp_path / "a.vtu", f"S[{i}]").peak for i in (0, 1)] == [100, 200]


def test_lz4_is_called_by_its_name(tmp_path):
    grid = grid_of(POINTS, [("hexahedron", CELLS)], {"S": bending(POINTS)})
    with pytest.raises(jf.InputError, match="LZ4") as refusal:
        jf.read_mesh(write_xml(tmp_path / "a.vtu", grid, "Raw", "LZ4"), "S")
    assert "malformed" not in str(refusal.value)


def test_the_content_counts_for_more_than_the_suffix(tmp_path):
    grid = grid_of(POINTS, [("hexahedron", CELLS)], {"S": bending(POINTS)})
    for path in (write_xml(tmp_path / "a.vtk", grid), write_legacy(tmp_path / "a.vtu", grid)):
        assert jf.read_mesh(path, "S").peak == 100


def test_vtk_reads_what_is_written(tmp_path):
    points, cells = bar("hexahedron", (1024, 2, 2))  # its numbers fill a block exactly
    wedges = cells[-1, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]]
    mesh = jf.StressMesh(points, {"hexahedron": cells[:-2], "wedge": wedges}, points[:, 0])
    shares = np.random.default_rng(0).random(4096)
    (tmp_path / "a.vtu").write_text(vtu_text(mesh, {"<risk> é": shares}), encoding="utf-8")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "a.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    for array, expected in (
        (grid.GetPoints().GetData(), points),
        (grid.GetCells().GetConnectivityArray(), np.append(cells[:-2], wedges)),
        (grid.GetCellData().GetArray("<risk> é"), shares),
        (grid.GetPointData().GetArray("severity"), points[:, 0]),
    ):
        np.testing.assert_array_equal(vtk_to_numpy(array), expected)
    assert [grid.GetCellType(i) for i in (0, 4095)] == [TYPES["hexahedron"], TYPES["wedge"]]
