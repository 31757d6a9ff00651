"""MED files written by MEDCoupling (see med/write.py), and XDMF files by VTK and meshio."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from meshes import SPLITS, bar, bending
from vtk_files import grid_of
from vtkmodules.vtkIOXdmf2 import vtkXdmfWriter

import jaxfatigue as jf
from jaxfatigue.io.meshes import xdmf
from jaxfatigue.messages import codes
from jaxfatigue.structure.elements import ELEMENTS

MED = Path(__file__).with_name("med")
POINTS, CELLS = bar("hexahedron")


def written(points):
    """The tensor of the MED files, in our order."""
    tensor = np.zeros((*points.shape[:-1], 6))
    tensor[..., 0], tensor[..., 5] = 100 + points @ [10, 20, 30], 5 * points[..., 0]
    return tensor


def by_element(mesh):
    """For each kind, the points and the stresses of each element's nodes."""
    for block in mesh.blocks:
        nodes, rows = block.by_element(block.nodes), block.by_element(block.rows)
        yield block.kind, np.asarray(mesh.points)[nodes], np.asarray(mesh.stress)[rows]


@pytest.mark.parametrize("field", ["NOEU", "ELNO", "ELEM"])
def test_med_values_and_nodes_of_seven_kinds_of_cell(field):
    mesh = jf.read_mesh(MED / "kinds.med", field)
    assert len(mesh.blocks) == 7
    assert mesh.size == pytest.approx(8)
    assert codes(mesh.warnings) == ["approximation"] * (field == "ELEM")
    for kind, points, stress in by_element(mesh):
        for node, corners in ELEMENTS[kind].mid_side_nodes().items():
            np.testing.assert_allclose(points[:, node], points[:, corners].mean(1), atol=1e-12)
        centres = points[:, : ELEMENTS[kind].corners].mean(1, keepdims=True)
        np.testing.assert_allclose(stress, written(centres if field == "ELEM" else points))


@pytest.mark.parametrize(
    ("field", "factor", "warned"),
    [
        ("STEPS[0]", 1, []),
        ("STEPS[1] - 1", 2, []),
        ("PASCAL", 1, ["unit-converted"]),
        ("SIEF", 1, []),
    ],
)
def test_med_steps_units_and_further_components(field, factor, warned):
    mesh = jf.read_mesh(MED / "fields.med", field)
    np.testing.assert_allclose(mesh.stress, factor * written(np.asarray(mesh.points)))
    assert codes(mesh.warnings) == warned


def test_a_scale_that_is_given_overrides_the_unit():
    mesh = jf.read_mesh(MED / "fields.med", "PASCAL", stress_scale=1.0)
    np.testing.assert_allclose(mesh.stress, 1e6 * written(np.asarray(mesh.points)))


def test_one_component_can_be_chosen():
    mesh = jf.read_mesh(MED / "fields.med", "SIEQ.vmis")
    np.testing.assert_allclose(mesh.stress, written(np.asarray(mesh.points))[:, :1])


@pytest.mark.parametrize(
    ("field", "named"), [("STEPS", r"STEPS\[1\]"), ("ELGA", "Gauss"), ("SIEQ", r"SIEQ\.VMIS")]
)
def test_med_fields_that_are_no_single_stress(field, named):
    with pytest.raises(jf.InputError, match=named):
        jf.read_mesh(MED / "fields.med", field)


@pytest.mark.parametrize("field", ["SOME_ELNO", "SOME_NOEU"])
def test_cells_outside_a_med_profile_carry_no_risk(field):
    mesh = jf.read_mesh(MED / "fields.med", field)
    ((_, points, stress),) = by_element(mesh)
    np.testing.assert_allclose(stress[1:], written(points[1:]))
    assert not stress[0].any()
    assert codes(mesh.warnings) == ["missing-data"]


@pytest.mark.parametrize("source", ["arrays", "a sound file"])
def test_elno_fields_that_meshio_wrote(tmp_path, source):
    if source == "arrays":
        data = {"SIGM_ELNO": [bending(POINTS)[CELLS]]}
        meshio.Mesh(POINTS, {"hexahedron": CELLS}, cell_data=data).write(tmp_path / "a.med")
        expected = data["SIGM_ELNO"][0].reshape(-1, 6)
    else:
        sound = MED.parents[1] / "faults" / "parts" / "elno.rmed"
        meshio.med.write(tmp_path / "a.med", meshio.med.read(sound))
        expected = jf.read_mesh(sound, "SIGM_ELNO").stress
    np.testing.assert_array_equal(jf.read_mesh(tmp_path / "a.med", "SIGM_ELNO").stress, expected)


@pytest.mark.parametrize("light", [10**6, 0], ids=["text", "hdf5"])
@pytest.mark.parametrize(
    "kinds", [*([kind] for kind in SPLITS), ["tetra", "wedge", "triangle"]], ids="-".join
)
def test_xdmf_written_by_vtk(tmp_path, kinds, light):
    generator = np.random.default_rng(0)
    cells = [(kind, generator.integers(24, size=(2, bar(kind)[1].shape[1]))) for kind in kinds]
    points, by_cell = POINTS.round(), np.arange(2.0 * len(kinds))
    writer = vtkXdmfWriter()
    writer.SetFileName(str(tmp_path / "a.xmf"))
    writer.SetLightDataLimit(light)
    writer.SetInputData(grid_of(points, cells, {"S": bending(points)}, {"C": by_cell}))
    assert writer.Write()
    fields = {field.name: field for field in xdmf.read(tmp_path / "a.xmf")}
    np.testing.assert_array_equal(fields["S"].columns(), bending(points))
    np.testing.assert_array_equal(fields["C"].columns()[:, 0], by_cell)
    np.testing.assert_array_equal(fields["S"].grid().points, points)
    found = [(kind, nodes.tolist()) for kind, nodes in fields["S"].grid().cells]
    assert found == [(kind, nodes.tolist()) for kind, nodes in cells]


@pytest.mark.parametrize(
    "kinds", [["tetra10"], ["hexahedron20"], ["quad8", "triangle6", "wedge18"]]
)
def test_xdmf_of_quadratic_cells_by_meshio(tmp_path, kinds):
    cells = [(kind, bar(kind)[1] % 24) for kind in kinds]
    meshio.Mesh(POINTS, cells, {"S": POINTS}).write(tmp_path / "a.xdmf")
    found = [
        (kind, nodes.tolist()) for kind, nodes in xdmf.read(tmp_path / "a.xdmf")[0].grid().cells
    ]
    assert found == [(kind, nodes.tolist()) for kind, nodes in cells]


@pytest.mark.parametrize("storage", ["XML", "Binary", "HDF"])
def test_xdmf_of_mixed_cells_by_meshio(tmp_path, storage):
    cells = [("vertex", CELLS[:, :1]), ("line", CELLS[:, :2]), ("hexahedron", CELLS)]
    meshio.Mesh(POINTS, cells, {"S": bending(POINTS)}).write(
        tmp_path / "a.xdmf", data_format=storage
    )
    mesh = jf.read_mesh(tmp_path / "a.xdmf", "S")
    assert np.exp(mesh.log_integral(2)) == pytest.approx(1600 * 100**2 / 3)


def test_one_step_of_an_xdmf_series_must_be_chosen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
        writer.write_points_cells(POINTS, [("hexahedron", CELLS)])
        for time in (0.5, 2.0):
            writer.write_data(time, point_data={"S": time * bending(POINTS)})
    with pytest.raises(jf.InputError, match=r"S\[1\] - 2"):
        jf.read_mesh("a.xdmf", "S")
    assert [jf.read_mesh("a.xdmf", f"S[{i}]").peak for i in (0, 1)] == pytest.approx([50, 200])
    Path("a.h5").unlink()
    with pytest.raises(jf.InputError, match=r"a\.h5"):
        jf.read_mesh("a.xdmf", "S[0]")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("ansys_hexbeam_save_as_vtk.vtu", "Nodal stresses 0"),
        ("elno.rmed", "RESU____SIGM_ELNO"),
        *((name, "S") for name in ("g_hex20.med", "legacy_tensors6.vtk", "series.xdmf")),
        ("shaft.2.vtu", "S"),
    ],
)
def test_solver_results_against_vtks_shape_functions(reference, name, field):
    folder = reference.parent / "mesh" / "formats"
    expected = json.loads((folder / "reference.json").read_text())[name]
    mesh = jf.read_mesh(folder / name, field).refined(12.5)
    assert (mesh.size, mesh.peak) == pytest.approx((expected["size"], expected["peak_von_mises"]))
    assert mesh.log_integral(12.5) == pytest.approx(expected["ln_integral_k12_5"], abs=5e-4)
    assert mesh.warnings == ()
