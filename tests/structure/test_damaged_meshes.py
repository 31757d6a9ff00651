"""A file that cannot be used is refused by its cause, whatever is wrong with it."""

import re
import tracemalloc
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import bar, bending
from vtk_files import add_clutter, grid_of, write_legacy, write_xml

import jaxfatigue as jf

POINTS, CELLS = bar("hexahedron")
SKIN = Path(__file__).parents[1] / "faults" / "parts" / "skin.rmed"
NAMES = [
    *("text.vtu", "base64.vtu", "raw.vtu", "zlib.vtu", "lzma.vtu"),
    *("old-text.vtk", "old-binary.vtk", "text.vtk", "binary.vtk", "text.xdmf", "skin.med"),
]
NUMBERS = [b"0", b"-1", b"7", b"99999999", b"4294967297", b"9" * 30, b"1e308", b"nan", b"", b"x"]
EDITS = st.tuples(
    st.sampled_from(["byte", "cut", "drop", "repeat", "number"]),
    st.integers(0, 10**6).map(lambda n: n * 0.6180339887 % 1),
    st.integers(0, 255),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meshes")
    cells, fields = [("line", CELLS[:1, :2]), ("hexahedron", CELLS)], {"SIGM_ELNO": bending(POINTS)}
    grid = add_clutter(grid_of(POINTS, cells, fields, names={"SIGM_ELNO": "XX YY ZZ XY YZ ZX"}))
    write_xml(folder / "text.vtu", grid, "Ascii")
    write_xml(folder / "base64.vtu", grid, "Binary", "None")
    write_xml(folder / "raw.vtu", grid, "Raw", "None")
    write_xml(folder / "zlib.vtu", grid, "Raw", "ZLib")
    write_xml(folder / "lzma.vtu", grid, "Appended", "LZMA")
    for prefix, version in (("old-", 42), ("", 51)):
        write_legacy(folder / f"{prefix}text.vtk", grid, version, "ASCII")
        write_legacy(folder / f"{prefix}binary.vtk", grid, version, "Binary")
    meshio.Mesh(POINTS, cells, fields).write(folder / "text.xdmf", data_format="XML")
    (folder / "skin.med").write_bytes(SKIN.read_bytes())
    for name in NAMES:
        assert jf.read_mesh(folder / name, "SIGM_ELNO").peak > 0
    return folder


def damaged(content, edits):
    for how, where, value in edits:
        at = int(where * len(content))
        if how == "number" and (found := list(re.finditer(rb"\d+", content))):
            start, end = found[int(where * len(found))].span()
            content = content[:start] + NUMBERS[value % len(NUMBERS)] + content[end:]
        elif how == "cut":
            content = content[:at]
        elif how in ("drop", "repeat"):
            content = (
                content[:at]
                + content[at : at + value] * 2 * (how == "repeat")
                + content[at + value :]
            )
        else:
            content = content[:at] + bytes([value]) + content[at + 1 :]
    return content


def assert_read_or_refused(path):
    tracemalloc.start()
    try:
        mesh = jf.read_mesh(path, "SIGM_ELNO")
    except jf.InputError as error:
        assert path.name in str(error)
    else:
        assert all(np.isfinite(mesh.stress[block.rows]).all() for block in mesh.blocks)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 1e8


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=30)
@given(edits=st.lists(EDITS, min_size=1, max_size=2))
def test_random_damage_gives_a_result_or_a_refusal(folder, name, edits):
    path = folder / f"damaged-{name}"
    path.write_bytes(damaged((folder / name).read_bytes(), edits))
    assert_read_or_refused(path)


@pytest.mark.parametrize("name", NAMES)
def test_half_a_file_is_called_malformed(folder, name):
    content = (folder / name).read_bytes()
    (path := folder / f"half-{name}").write_bytes(content[: len(content) // 2])
    with pytest.raises(jf.InputError, match="malformed"):
        jf.read_mesh(path, "SIGM_ELNO")


@pytest.mark.parametrize(
    ("name", "sound", "wrong"),
    [
        ("zlib.vtu", b'NumberOfPoints="24"', b'NumberOfPoints="240000000000"'),
        ("raw.vtu", b'NumberOfComponents="6"', b'NumberOfComponents="3"'),
        ("text.vtu", b'NumberOfCells="7"', b'NumberOfCells="6"'),
        ("binary.vtk", b"POINTS 24", b"POINTS 240000000000"),
        ("text.vtk", b"POINTS 24", b"POINTS 23"),
        ("old-text.vtk", b"CELLS 7", b"CELLS 6"),
        ("text.xdmf", b'Dimensions="24 6"', b'Dimensions="240000000000 6"'),
    ],
)
def test_a_wrong_count_is_called_malformed(folder, name, sound, wrong):
    (path := folder / f"wrong-{name}").write_bytes(
        (folder / name).read_bytes().replace(sound, wrong)
    )
    with pytest.raises(jf.InputError, match="malformed"):
        jf.read_mesh(path, "SIGM_ELNO")


def test_an_hdf5_array_that_claims_gigabytes_is_not_read(tmp_path):
    (path := tmp_path / "a.med").write_bytes(SKIN.read_bytes())
    with h5py.File(path, "r+") as file:
        (step,) = file["ENS_MAA/M"].values()
        del step["NOE/COO"]
        step["NOE"].create_dataset("COO", (3 * 10**8,), float, chunks=(1000,))
    with pytest.raises(jf.InputError, match="malformed"):
        jf.read_mesh(path, "SIGM_ELNO")


@pytest.mark.parametrize(
    ("name", "start", "called"),
    [
        ("a.frd", b"    1C\n    1UUSER\n", "CalculiX"),
        ("a.vtu", b"$MeshFormat\n4.1 0 8\n", "Gmsh"),
        ("a.vtu", b"\x1f\x8b\x08\0", "gzip"),
        ("a.odb", b"\0\1\2\3", "Abaqus"),
        ("a.exo", b"CDF\x02\0\0", "Exodus"),
        ("a.vtkhdf", b"\x89HDF\r\n\x1a\n\0", "VTKHDF"),
        ("a.pvd", b'<VTKFile type="Collection"><Collection/></VTKFile>', "ParaView collection"),
        ("a.vtu", b'<VTKFile type="PolyData"><PolyData/></VTKFile>', "polygon data"),
    ],
)
def test_another_format_is_called_by_its_name(tmp_path, name, start, called):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(jf.InputError, match=called) as refusal:
        jf.read_mesh(tmp_path / name, "S")
    assert "malformed" not in str(refusal.value)


@pytest.mark.parametrize("coordinate", [1e308, -1e200])
def test_a_huge_coordinate_overflows_nothing(tmp_path, coordinate):
    for node in range(len(POINTS)):
        points = POINTS.copy()
        points[node, node % 3] = coordinate
        grid = grid_of(points, [("hexahedron", CELLS)], {"SIGM_ELNO": bending(POINTS)})
        assert_read_or_refused(write_xml(tmp_path / "a.vtu", grid))
