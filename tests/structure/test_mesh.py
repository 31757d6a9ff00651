import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meshes import DEPTH, KINDS, LENGTH, WIDTH, bar, bending, is_plane
from scipy.spatial.transform import Rotation

import jaxfatigue as jf

VOLUME = LENGTH * DEPTH * WIDTH


def mesh_of(kind, stress=bending, divisions=(2, 3, 1), **options):
    points, cells = bar(kind, divisions)
    thickness = WIDTH if is_plane(kind) else None
    return jf.StressMesh(points, {kind: cells}, stress(points), thickness=thickness, **options)


def effective(mesh, exponent, peak=100):
    return float(np.exp(mesh.log_integral(exponent) - exponent * np.log(peak)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_coarse_bar_in_pure_bending(kind):
    mesh = mesh_of(kind, order=4)
    assert effective(mesh, 4.5) == pytest.approx(VOLUME / 5.5, rel=1e-4)
    if kind[-1].isdigit():  # a parabola is interpolated exactly
        parabola = mesh.with_stress(100 * (bar(kind)[0][:, 0] / LENGTH) ** 2)
        assert effective(parabola, 2.0) == pytest.approx(VOLUME / 5, rel=1e-12)


@pytest.mark.parametrize(
    ("kind", "exponent"), [("hexahedron", 4.5), ("hexahedron", 300.0), ("tetra", 30.0)]
)
def test_refinement_converges_with_one_element_through_the_depth(kind, exponent):
    mesh = mesh_of(kind, divisions=(2, 1, 1)).refined(exponent)
    assert effective(mesh, exponent) == pytest.approx(VOLUME / (exponent + 1), rel=1e-3)


@pytest.mark.parametrize("kind", ["hexahedron20", "tetra", "wedge15", "quad"])
def test_the_surface_without_a_plane_of_symmetry(kind):
    surface = mesh_of(kind, symmetry=2).surface([("x", 0)])
    sides = (2 * LENGTH + WIDTH) * DEPTH
    assert surface.size == pytest.approx(2 * (2 * LENGTH * WIDTH + sides))
    assert effective(surface, 4.0) == pytest.approx(2 * (2 * LENGTH * WIDTH + sides / 5))


POINTS, CELLS = bar("tetra", (1, 1, 1))
BY_CELL = {
    c: jf.StressMesh(POINTS, {"tetra": CELLS}, np.ones((6, 6)), on="cells", criterion=c)
    for c in ("von-mises", "principal", "absolute-principal")
}


@given(st.lists(st.integers(-3, 3), min_size=3, max_size=3), st.integers(0, 99))
def test_criteria_against_eigenvalues(principal, seed):
    turns = Rotation.from_rotvec(np.random.default_rng(seed).normal(size=(6, 3))).as_matrix()
    tensors = (turns * principal @ turns.swapaxes(1, 2)).reshape(6, 9)[:, [0, 4, 8, 1, 5, 2]]
    mises = np.sqrt(((np.roll(principal, 1) - principal) ** 2).sum() / 2)
    for mesh, expected in zip(
        BY_CELL.values(), (mises, max(*principal, 0), np.abs(principal).max()), strict=True
    ):
        np.testing.assert_allclose(mesh.with_stress(tensors).severity, expected, atol=1e-7)


@pytest.mark.parametrize("criterion", ["von-mises", "principal"])
def test_gradients_in_stress_shape_and_exponent(criterion):
    points, cells = bar("hexahedron")

    def integral(stress, points, exponent):
        mesh = jf.StressMesh(points, {"hexahedron": cells}, stress, criterion=criterion)
        return mesh.log_integral(exponent)

    generator, inputs = np.random.default_rng(0), (bending(points), points, np.array(4.5))
    slopes, value = jax.jit(jax.grad(integral, (0, 1, 2))), jax.jit(integral)
    for i, slope in enumerate(slopes(*inputs)):
        step = 1e-5 * generator.normal(size=slope.shape)
        up, down = (value(*inputs[:i], inputs[i] + s, *inputs[i + 1 :]) for s in (step, -step))
        assert np.vdot(slope, step) == pytest.approx(float(up - down) / 2, rel=1e-5, abs=0)
    assert jax.export.export(slopes, platforms=["cuda"])(*inputs).platforms == ("cuda",)


def test_many_chunks_and_a_huge_power_of_a_huge_stress():
    mesh = mesh_of("hexahedron", lambda p: 1e7 * bending(p), (3, 700, 1))
    assert effective(mesh, 200.0, 1e9) == pytest.approx(VOLUME / 201, rel=1e-6)
    slopes = jax.grad(lambda stress: mesh.with_stress(stress).log_integral(200.0))(mesh.stress)
    assert np.vdot(slopes, mesh.stress) == pytest.approx(200)


def test_faults_are_named():
    points, cells = bar("hexahedron")
    stress, flipped = bending(points), cells.copy()
    flipped[4] = flipped[4, [4, 5, 6, 7, 0, 1, 2, 3]]
    spoilt = np.where(np.arange(len(points))[:, None] == 0, np.nan, stress)
    for blocks, values, message in (
        ({"hexahedron": flipped}, stress, "hexahedron.*element 4 "),
        ({"hexahedron": cells}, spoilt, "NaN.*element 0 "),
        ({"hexahedron": cells, "pyramid": cells[:2, :5]}, stress, "pyramid cells.*elements 6, 7"),
        ({"hexahedron": cells + 1}, stress, "do not exist"),
        ({"quad": cells[:, :4]}, stress, "axisymmetric.*thickness"),
    ):
        with pytest.raises(jf.InputError, match=message):
            jf.StressMesh(points, blocks, values)
