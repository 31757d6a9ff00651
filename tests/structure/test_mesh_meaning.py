"""What a file's arrays and cells mean: components, gaps, copies, skins and plane models."""

import itertools

import numpy as np
import pytest
from meshes import DEPTH, LENGTH, WIDTH, bar, bending
from vtk_files import grid_of, write_legacy, write_xml

import jaxfatigue as jf
from jaxfatigue.messages import codes, spelling
from jaxfatigue.structure.hot_spots import FailureMap, hot_spots

POINTS, CELLS = bar("hexahedron")
VOLUME, AREA = LENGTH * DEPTH * WIDTH, 2 * (LENGTH * DEPTH + (LENGTH + DEPTH) * WIDTH)
TENSOR = {"xx": 1.0, "yy": 2.0, "zz": 3.0, "xy": 4.0, "yz": 5.0, "xz": 6.0}


@pytest.fixture
def read(tmp_path):
    def read(fields, names=None, kind="hexahedron", points=None, field="S", **options):
        own, cells = bar(kind)
        grid = grid_of(own if points is None else points, [(kind, cells)], fields, names=names)
        return jf.read_mesh(write_xml(tmp_path / "a.vtu", grid), field, **options)

    return read


def uniform(order, rows=24):
    return np.tile([TENSOR.get("".join(sorted(part)), 9.0) for part in order.split()], (rows, 1))


@pytest.mark.parametrize("write", [write_xml, write_legacy])
@pytest.mark.parametrize(
    ("names", "order"),
    [
        ("S11 S22 S33 S12 S13 S23", "xx yy zz xy xz yz"),
        ("11 22 33 23 13 12", "xx yy zz yz xz xy"),
        ("XX XY XZ YY YZ ZZ", "xx xy xz yy yz zz"),
        ("X Y Z XY YZ XZ", "xx yy zz xy yz xz"),
        ("SZX SYZ SXY SZ SY SX", "xz yz xy zz yy xx"),
        ("sigma_xx sigma_yy sigma_zz tau_yz tau_zx tau_xy", "xx yy zz yz xz xy"),
        ("XX YY ZZ XY YZ ZX Mises", "xx yy zz xy yz xz other"),
        ("XX YY ZZ XY YX YZ ZY XZ ZX", "xx yy zz xy yx yz zy xz zx"),
        ("0 1 2 3 4 5", "xx yy zz xy yz xz"),
        ("S_0 S_1 S_2 S_3 S_4 S_5", "xx yy zz xy yz xz"),
        ("00 11 22 01 02 12", "xx yy zz xy xz yz"),
        ("RR TT ZZ RT RZ TZ", "xx yy zz xy xz yz"),
        ("solid.sxx solid.sxy solid.sxz solid.syy solid.syz solid.szz", "xx xy xz yy yz zz"),
        ("S11_top S22_top S33_top S23_top S13_top S12_top", "xx yy zz yz xz xy"),
    ],
)
def test_components_are_taken_by_their_names(tmp_path, write, names, order):
    grid = grid_of(POINTS, [("hexahedron", CELLS)], {"S": uniform(order)}, names={"S": names})
    mesh = jf.read_mesh(write(tmp_path / "a.vtk", grid), "S")
    assert mesh.stress[0].tolist() == list(TENSOR.values())
    assert mesh.warnings == ()


def test_an_order_that_contradicts_the_names_is_followed_with_a_warning(read):
    fields, names = {"S": uniform("xx yy zz xy yz xz")}, {"S": "XX YY ZZ XY XZ YZ"}
    assert read(fields, names, components="11 22 33 12 13 23").warnings == ()
    mesh = read(fields, names, components="xx yy zz xy yz xz")
    assert mesh.stress[0].tolist() == list(TENSOR.values())
    assert codes(mesh.warnings) == ["implausible"]


@pytest.mark.parametrize(
    "names", ["X Y Z", "D1 D2 D3", "Min Mid Max", "EPXX EPYY EPXY", "MXX MYY MXY"]
)
def test_three_components_of_something_else_are_no_plane_stress(read, names):
    with spelling("key"), pytest.raises(jf.InputError, match=r'stress_field = "S\.'):
        read({"S": uniform("xx yy xy", 12)}, {"S": names}, "quad", thickness=1)


@pytest.mark.parametrize(
    ("name", "warned"),
    [
        *((name, ["implausible"]) for name in ("Temperature", "LE", "total strain", "EPSI_NOEU")),
        *((name, []) for name in ("S_Mises", "thermal stress", "stress at max strain", "sigma_e")),
        *((name, ["implausible"]) for name in ("NDTEMP", "USUM", "FORC", "GlobalNodeId")),
        ("stress (MPa)", []),
        ("stress [Pa]", ["unit-converted"]),
    ],
)
def test_the_name_of_a_field_is_heeded(read, name, warned):
    mesh = read({name: np.ones(24)}, field=name)
    assert codes(mesh.warnings) == warned
    assert mesh.peak == pytest.approx(1e-6 if "[Pa]" in name else 1)


def test_a_scale_makes_a_stress_of_a_strain_but_not_of_a_temperature(read):
    fields = {"LE": np.ones(24), "TEMP": np.ones(24)}
    found = [codes(read(fields, field=name, stress_scale=2e5).warnings) for name in fields]
    assert found == [[], ["implausible"]]


def test_a_unit_in_any_name_is_converted_or_refused(read):
    names = {"S": " ".join(f"S{part}[Pa]" for part in TENSOR)}
    assert read({"S": uniform(" ".join(TENSOR))}, names).stress[0, 0] == pytest.approx(1e-6)
    with pytest.raises(jf.InputError, match="t/m2"):
        read({"S [t/m2]": np.ones(24)}, field="S [t/m2]")


def test_unnamed_components_of_a_plate(read):
    plate = {"kind": "quad", "thickness": 1}
    mesh = read({"S": uniform("xx xy yx yy", 12)}, **plate)
    assert mesh.stress[0].tolist() == [1, 2, 0, 4, 0, 0]
    with pytest.raises(jf.InputError, match="components"):
        read({"S_Principal": uniform("xx yy zz", 12)}, field="S_Principal", **plate)


@pytest.mark.parametrize(
    ("field", "zz", "warned"),
    [
        (["Sxx", "Syy", "Sxy"], 0, []),
        (["Sxx", "Syy", "Sxy"], 0.6, ["column-ignored"]),
        (["Sxx", "Syy"], 0, ["missing-data", "column-ignored"]),
        ("Mises", 0.6, []),
        ("Mises", 5, ["implausible"]),
    ],
)
def test_components_that_are_not_chosen_still_tell(read, field, zz, warned):
    fields = {name: np.ones(12) for name in ("Mises", "Sxx", "Syy", "Sxy", "Z")}
    mesh = read(fields | {"Szz": np.full(12, zz)}, kind="quad", field=field, thickness=1)
    assert codes(mesh.warnings) == warned


@pytest.mark.parametrize(("names", "warned"), [("S12 S22 S11", []), ("S1 S2 S3", ["implausible"])])
def test_a_field_for_each_component(read, names, warned):
    fields = {name: np.full(12, i + 1.0) for i, name in enumerate(names.split())}
    mesh = read(fields, kind="quad", field=list(fields), thickness=1)
    assert mesh.stress[0].tolist() == ([1, 2, 0, 3, 0, 0] if warned else [3, 2, 0, 1, 0, 0])
    assert codes(mesh.warnings) == warned


def test_a_name_on_both_points_and_cells(tmp_path):
    grid = grid_of(POINTS, [("hexahedron", CELLS)], {"S": np.ones(24)}, {"S": np.full(6, 2.0)})
    path = write_xml(tmp_path / "a.vtu", grid)
    assert [jf.read_mesh(path, name).peak for name in ("S", "S (cells)")] == [1, 2]
    assert any("'S (cells)'" in note for note in jf.read_mesh(path, "S").notes)


@pytest.mark.parametrize("blank", [np.nan, 0.0])
@pytest.mark.parametrize(("kind", "corners"), [("tetra10", 4), ("hexahedron27", 8)])
def test_mid_side_nodes_without_stress_get_it_from_the_corners(read, kind, corners, blank):
    points, cells = bar(kind)
    linear = points @ [1.0, 2, 3] + 50
    stress = linear.copy()
    stress[cells[:, corners:]] = blank
    mesh = read({"S": stress}, kind=kind)
    np.testing.assert_allclose(mesh.stress[:, 0], linear)
    assert mesh.warnings == ()


def test_a_stray_nan_is_filled_at_a_mid_side_only(read):
    points, cells = bar("tetra10")
    stress = points[:, 0].copy()
    stress[cells[0, 4]] = np.nan
    assert codes(read({"S": stress}, kind="tetra10").warnings) == ["missing-data"]
    stress[cells[0, 0]] = np.nan
    with pytest.raises(jf.InputError, match="NaN"):
        read({"S": stress}, kind="tetra10")


def test_a_skin_is_noted_and_a_shell_that_stands_off_is_warned_of():
    points = np.vstack([POINTS, [0, 0, 99]])
    for face, warned in (([0, 1, 2], []), ([0, 1, 24], ["rows-left-out"])):
        mesh = jf.StressMesh(points, [("triangle", [face]), ("hexahedron", CELLS)], points[:, 0])
        assert mesh.size == pytest.approx(VOLUME)
        assert codes(mesh.warnings) == warned
        assert any("1 triangle" in text for text in (*mesh.notes, *mesh.warnings))


@pytest.mark.parametrize(("own_nodes", "shift"), [(False, 0), (True, 0), (True, 1e-6)])
def test_a_cell_that_is_there_twice_counts_once_with_its_larger_stress(own_nodes, shift):
    turned = CELLS[:1, [1, 2, 3, 0, 5, 6, 7, 4]] + 24 * own_nodes
    cells, stress = np.vstack([CELLS, turned]), [1, 1, 1, 1, 1, 1, -7]
    points = np.vstack([POINTS, POINTS + shift])
    mesh = jf.StressMesh(points, {"hexahedron": cells}, stress, on="cells")
    assert np.exp(mesh.log_integral(1)) == pytest.approx(2 * VOLUME)
    assert mesh.surface().size == pytest.approx(AREA)
    assert codes(mesh.warnings) == ["repeated-rows"]


@pytest.mark.parametrize(
    ("kind", "noise"), list(itertools.product(["hexahedron", "tetra10", "quad"], [0, 1e-5]))
)
def test_elements_with_nodes_of_their_own_have_the_same_surface(kind, noise):
    points, cells = bar(kind)
    apart = points[cells.ravel()]
    apart[:, :2] += noise * np.random.default_rng(0).uniform(-1, 1, (len(apart), 2))
    numbers, thickness = np.arange(cells.size).reshape(cells.shape), WIDTH * (kind == "quad")
    mesh = jf.StressMesh(apart, {kind: numbers}, bending(apart), thickness=thickness or None)
    assert mesh.surface().size == pytest.approx(AREA, rel=1e-5)
    assert mesh.surface().warnings == ()


@pytest.mark.parametrize(("gap", "inner", "warned"), [(0, 0, ["approximation"]), (0.01, 2, [])])
def test_two_bodies_that_touch_are_one(gap, inner, warned):
    points = np.vstack([POINTS, POINTS + np.array([LENGTH + gap, 0, 0])])
    mesh = jf.StressMesh(points, {"hexahedron": np.vstack([CELLS, CELLS + 24])}, np.ones(48))
    assert mesh.surface().size == pytest.approx(2 * AREA + (inner - 2) * DEPTH * WIDTH)
    assert codes(mesh.surface().warnings) == warned


@pytest.mark.parametrize("kind", ["hexahedron", "tetra10", "wedge"])
@pytest.mark.parametrize(("gap", "warned"), [(0, ["approximation"]), (0.1, [])])
def test_bodies_whose_meshes_do_not_match_are_warned_of(kind, gap, warned):
    (left, first), (right, second) = bar(kind), bar(kind, (1, 7, 4))
    points = np.vstack([left, right + np.array([LENGTH + gap, 0, 0])])
    mesh = jf.StressMesh(points, {kind: np.vstack([first, second + len(left)])}, points[:, 0])
    assert codes(mesh.surface().warnings) == warned


def test_hot_spots_reach_across_unmerged_nodes():
    apart, cells = POINTS[CELLS.ravel()], np.arange(48).reshape(6, 8)
    mesh = jf.StressMesh(apart, {"hexahedron": cells}, bending(apart))
    outer_layers = FailureMap(sizes=np.ones(6), shares=np.array([1, 0, 1, 1, 0, 1]) / 4)
    assert [spot.elements for spot in hot_spots(mesh, outer_layers)] == [2, 2]


@pytest.mark.parametrize(
    ("model", "warned"),
    [
        ("plane stress", []),
        ("plane strain", []),
        ("thick pipe", ["implausible"]),
        ("transverse shear", ["missing-data"]),
        ("curved", ["missing-data"]),
    ],
)
def test_plane_models_are_told_apart(read, model, warned):
    points = bar("quad")[0] + [10, 0, 0]
    stress = np.zeros((12, 6))
    stress[:, 0], stress[:, 1] = 1 - 2500 / points[:, 0] ** 2, points[:, 1]
    if model == "plane strain":
        stress[:, 2] = 0.3 * (stress[:, 0] + stress[:, 1])
    elif model == "thick pipe":
        stress[:, 2] = 1 + 2500 / points[:, 0] ** 2
    elif model == "transverse shear":
        stress[:, 5] = 3
    elif model == "curved":
        points[:, 2] = points[:, 0] ** 2 / 100
    mesh = read({"S": stress}, kind="quad", points=points, thickness=2)
    assert codes(mesh.warnings) == warned
    assert set(warned) <= set(codes(mesh.surface().warnings))
    fields = {"S": np.ones(12), "stress": stress}
    assert codes(read(fields, kind="quad", points=-points, thickness=2).warnings) == warned
