import json
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from meshes import DEPTH, LENGTH, WIDTH, bar, bending
from scipy import integrate, optimize, stats

import jaxfatigue as jf
from jaxfatigue.examples.beam import IBeam

SPECIMEN = "[specimen]\nvolume = 30\nweibull_modulus = 1.5\nslope = 3\ncategory = 200\n"
POINTS, CELLS = bar("hexahedron")
VOLUME = LENGTH * DEPTH * WIDTH
BENT = 2e6 * 2**3 * (30 / (VOLUME / 5.5)) ** (1 / 1.5)


@pytest.fixture
def study(run):
    def study(keys="", *options, mesh="bar.vtu", load=1, specimen=SPECIMEN, fails=False):
        text = f"kind = 'structure'\nmesh = '{mesh}'\nload = {load}\n{keys}\n{specimen}"
        Path("study.toml").write_text(text, encoding="utf-8")
        code, out, err = run("run", "study.toml", "--json", *options)
        assert code == 2 * fails, err
        return err if fails else json.loads(out)

    write()
    return study


def write(name="bar.vtu", stress=None, cells=None, points=POINTS):
    data = {"stress": bending(POINTS) if stress is None else stress}
    meshio.Mesh(points, cells or [("hexahedron", CELLS)], data).write(name)


def test_each_format_gives_the_closed_form(study):
    for name in ("bar.vtu", "bar.vtk", "bar.xdmf", "bar.med"):
        write(name)
        assert study(mesh=name)["life"]["cycles"] == pytest.approx(BENT, rel=1e-3)
    write("bar.med", cells=[("hexahedron", CELLS[:, [0, 3, 2, 1, 4, 7, 6, 5]])])  # MED's own order
    assert study(mesh="bar.med")["warnings"] == []


@pytest.mark.slow
def test_scales_symmetry_and_the_files_written(study):
    write(stress=1e6 * bending(POINTS)[:, 0], points=POINTS / 1000)
    keys = "length_scale = 1000\nstress_scale = 1e-6\nsymmetry = 8\ndesign_cycles = 1e5"
    found = study(keys, "--out", "risk.vtu", "--report", "bar.html")
    assert found["life"]["cycles"] == pytest.approx(BENT / 4, rel=1e-3)
    assert found["load_factor"] == pytest.approx((BENT / 4e5) ** (1 / 3), rel=1e-3)
    assert found["pf"] == pytest.approx(1 - 0.95 ** ((4e5 / BENT) ** 1.5), rel=2e-3)
    spots = found["flaws"][0]["hot_spots"]
    assert sorted(spot["location"][1] for spot in spots) == [-5, 5]
    written = meshio.read("risk.vtu")
    np.testing.assert_array_equal(written.cells[0].data, CELLS)
    outer = (1 - 3**-5.5) / 4
    np.testing.assert_allclose(
        written.cell_data["failure_share"][0][[0, 2, 3, 5]], outer, rtol=1e-3
    )
    assert written.cell_data["failure_density"][0].mean() * 8 * VOLUME == pytest.approx(1)
    assert Path("bar.html").read_text(encoding="utf-8").count("<img") == 2


def test_the_order_of_a_tensor_is_never_guessed(study):
    shear = np.tile([0, 0, 0, 100.0, 0, 0], (len(POINTS), 1))
    uniform = 2e6 * 2**3 * (30 / VOLUME) ** (1 / 1.5)
    for name in ("bar.vtu", "bar.xdmf"):
        write(name, shear)
    assert study()["life"]["cycles"] == pytest.approx(uniform / 3**1.5)
    assert study("criterion = 'principal'")["life"]["cycles"] == pytest.approx(uniform)
    assert "order of the tensor's components is not certain" in study(mesh="bar.xdmf", fails=True)
    by_rows = study("components = '11 12 13 22 23 33'", mesh="bar.xdmf")
    assert by_rows["life"]["cycles"] == pytest.approx(uniform)


@pytest.mark.long
def test_both_sorts_of_flaw_with_a_lognormal_surface_under_a_random_load(study):
    surface = "[surface_specimen]\narea = 100\nlog10_scatter = 0.25\nslope = 3\ncategory = 150\n"
    load = "{ distribution = 'lognormal', mean = 1, cov = 0.3 }"
    found = study(load=load, specimen=SPECIMEN + surface)
    cube, spread = 1.09**3, 0.25 * np.log(10)

    def hazard(cycles):
        def by_area(y):
            used = cycles * cube * (y / 1.5) ** 3 / 2e6
            return -stats.norm.logsf(np.log(used) / spread + stats.norm.ppf(0.05)) / 100

        on_sides = 2 * (LENGTH + WIDTH) * DEPTH * integrate.quad(by_area, 0, 1)[0]
        return (
            on_sides
            + 2 * LENGTH * WIDTH * by_area(1)
            - np.log(0.95) * (cycles * cube / BENT) ** 1.5
        )

    expected = optimize.brentq(lambda n: hazard(n) + np.log(0.95), 1e4, 1e8)
    assert found["life"]["cycles"] == pytest.approx(expected, rel=1e-3)
    assert sum(one["share"] for one in found["flaws"]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "severity"),
    [
        ("Element Label,EVOL,S.Mises,S.S11,S.S22\n1,2,50,10,0", 50),
        ("volume,sxx,syy,szz,sxy,syz,szx\n2,0,0,0,0,0,10", 10 * np.sqrt(3)),
        ("volume,S1,S2,S3\n2,30,0,-30", 30 * np.sqrt(3)),
        ("volume,x,y,z,Stress amplitude (ksi)\n2,1,1,1,5", 68.94757),
    ],
)
def test_the_stress_in_a_table(tmp_path, text, severity):
    (tmp_path / "a.csv").write_text(text)
    assert jf.read_stress_table(tmp_path / "a.csv", "stress").severity == pytest.approx([severity])


def test_a_table_of_elements_and_a_singularity(study):
    table = pd.DataFrame(
        {"Element": ["=A", *range(2, 101)], "EVOL": 3.0, "S.S11 (Pa)": 5e7, "S.S12 (Pa)": 0.0}
    )
    table.iloc[0, 3] = 2e8
    table.to_csv("part.csv", sep=";", decimal=",", index=False)
    found = study(
        "", "--out", "risk.csv", mesh="part.csv", load="{ ranges = [1, 2], counts = [7, 1] }"
    )
    integral = 3 * (99 * 50**4.5 + 350**4.5)
    assert found["life"]["cycles"] == pytest.approx(
        2e6 * 8 / 15 * (30 * 200**4.5 / integral) ** (1 / 1.5)
    )
    assert "coarse-mesh" in found["warning_codes"]
    assert pd.read_csv("risk.csv").element[0] == "'=A"


@pytest.mark.parametrize(
    ("keys", "changes", "message"),
    [
        ("stress_field = 'sigma'", {}, "'sigma'"),
        ("", {"stress": POINTS}, "has 3 components"),
        ("", {"stress": 0 * POINTS[:, 0]}, "zero everywhere"),
        ("thickness = 2", {}, "thickness"),
        ("criterion = 'tresca'", {}, "'von-mises'"),
    ],
)
def test_faulty_studies(study, keys, changes, message):
    write(**changes)
    assert message in study(keys, fails=True)


@pytest.mark.slow
def test_the_notched_beam(study, reference):
    path = (reference.parent / "mesh" / "notch_stress_fixed.vtk").as_posix()
    keys = "stress_field = 'Nodal Stress'\nstress_scale = 1e-6\nlength_scale = 1000"
    (found,) = study(keys, mesh=path, load=15)["flaws"]
    assert found["size"] == pytest.approx(384_866.04631336, rel=1e-12)  # by VTK 9.7
    assert found["hot_spots"][0]["location"] == pytest.approx([200, 40, 5])  # the root of a notch


@pytest.mark.long
def test_the_beam(run):
    found = json.loads(run("example", "beam", "--json", "--report", "beam.html")[1])
    assert (found["integral"], found["q"]) == pytest.approx(
        (2.96115e9, 7.91078e-8), rel=2e-6, abs=0
    )
    assert (found["life"]["cycles"], found["life"]["median"]) == pytest.approx(
        (479_447, 2_720_095), abs=1
    )
    spots = [[*one["location"], one["severity"]] for one in found["hot_points"]]
    np.testing.assert_allclose(spots, [[0, 0, 0, 129.295], [7.8517, 0.6575, 0, 120.271]], atol=5e-4)
    light = IBeam(**{name: found["lightest"][name] for name in vars(IBeam())})
    assert float(light.component().life(0.25).life_quantile(0.05)) == pytest.approx(479_447, abs=1)
    assert light.area < 0.7 * IBeam().area
    np.testing.assert_allclose(found["laplace"]["over_exact"], [1.289, 1.184, 1.030], atol=5e-4)
    printed = [[1.21, 0.36, 0.20, 0.05], [1.11, 0.32, 0.22, 0.04], [0.96, 0.24, 0.27, 0.02]]
    np.testing.assert_allclose(found["laplace"]["table_1"], printed, atol=0.005)
    np.testing.assert_allclose(
        found["equivalent_load"]["over_mean"], [1.03858, 1.21506, 1.72826], atol=1e-4
    )


@pytest.mark.long
def test_the_pipe(run):
    found = json.loads(run("example", "pipe", "--json", "--report", "pipe.html")[1])
    # An independent calculation had other signals, so the means of three are compared.
    rows = [
        [one["beta"], *map(one["importance"].get, ("scatter", "heat_transfer"))]
        for one in found["form"]
    ]
    assert np.all(np.abs(np.mean(rows, axis=0) - [1.8, 0.355, 0.265]) < [0.08, 0.02, 0.02])
    # Plain Monte Carlo with 30,720 samples gave 0.0262, with a standard error of 0.0009.
    assert found["importance_sampling"]["pf"] == pytest.approx(0.0262, abs=3 * 0.0011)
