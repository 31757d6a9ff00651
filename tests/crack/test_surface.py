"""A surface crack against SciPy's solution of its two equations in time."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from scipy.integrate import solve_ivp

import jaxfatigue as jf

LOG_C, M, STRESS = -29.0, 3.2, 90.0
FACTORS = jax.jit(jf.SurfaceCrack.factors)
CURVE = jax.jit(lambda crack: crack.curve(48))


def toe(aspect=0.3, initial=0.2, bending=0.3, threshold=0.0, width=400.0, **failure):
    geometry = jf.SurfaceCrack(25.0, width, aspect, 30.0, bending)
    law, failure = jf.Paris(LOG_C, M, threshold=threshold), failure or {"critical_size": 18.0}
    return jf.Crack(law, geometry, stress_range=STRESS, initial_size=initial, **failure)


def intensities(crack, sizes):
    return np.array(FACTORS(crack.geometry, *sizes)) * STRESS * np.sqrt(np.pi * sizes[0])


def in_time(crack):
    def rates(_, sizes):
        both = intensities(crack, sizes)
        return np.exp(LOG_C) * both**M * (both > crack.law.threshold)

    def failed(_, sizes):
        if crack.toughness:
            return intensities(crack, sizes).max() - crack.toughness
        return sizes[0] - crack.critical_size

    failed.terminal = True
    start = crack.initial_size / np.array([1, crack.geometry.aspect_ratio])
    options = {"rtol": 1e-8, "atol": 1e-10, "max_step": 1e4, "dense_output": True}
    return solve_ivp(rates, (0, 1e8), start, events=failed, **options)


@pytest.mark.parametrize("shape", [(0.2, 0.05, 0.0), (1.0, 2.0, 0.0), (0.5, 0.5, 0.6)])
def test_48_steps_give_the_life_and_the_last_length(shape):
    exact, curve = in_time(toe(*shape)), CURVE(toe(*shape))
    assert curve.cycles[-1] == pytest.approx(exact.t[-1], rel=3e-3)
    assert 18 * np.exp(curve.log_elongation[-1]) == pytest.approx(2 * exact.y[1, -1], rel=5e-3)


@given(st.floats(0.02, 2), st.floats(-15, 2.8), st.floats(0, 1), st.floats(0, 200))
def test_a_crack_never_shortens_nor_outgrows_its_plate(aspect, log_initial, bending, threshold):
    curve = jax.device_get(CURVE(toe(aspect, float(np.exp(log_initial)), bending, threshold)))
    log_lengths = curve.log_start + curve.step * np.arange(49) + curve.log_elongation
    assert np.all(np.diff(curve.cycles) >= 0)
    assert np.all(log_lengths >= np.maximum.accumulate(log_lengths) - 1e-9)
    assert log_lengths.max() <= np.log(400) + 1e-9


def test_a_crack_below_the_threshold_never_fails():
    assert CURVE(toe(threshold=500.0)).cycles[-1] > 1e40


def test_a_crack_that_can_only_lengthen_at_first_still_fails():
    deepest, surface = intensities(toe(1.0, 2.0), (2.0, 2.0))
    crack = toe(1.0, 2.0, threshold=float(1.1 * deepest))
    assert surface > crack.law.threshold
    assert CURVE(crack).cycles[-1] == pytest.approx(in_time(crack).t[-1], rel=0.02)


@pytest.mark.slow
def test_life_depth_and_length_in_fine_steps():
    crack = toe()
    exact = in_time(crack)
    cycles = exact.t[-1] * np.array([0.0, 0.3, 0.9])
    depths, half_lengths = exact.sol(cycles)
    np.testing.assert_allclose(crack.cycles_to(np.append(depths, 30)), [*cycles, exact.t[-1]], 2e-4)
    np.testing.assert_allclose(crack.length_after(cycles), 2 * half_lengths, rtol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(("bending", "point"), [(0.0, 0), (1.0, 1)])
def test_either_point_may_reach_the_toughness(bending, point):
    crack = toe(0.02 if point == 0 else 0.3, 1.0, bending, toughness=450.0)
    exact = in_time(crack)
    assert intensities(crack, exact.y[:, -1]).argmax() == point
    assert crack.failure_size() == pytest.approx(exact.y[0, -1], rel=1e-3)
    assert crack.life() == pytest.approx(exact.t[-1], rel=1e-3)
    assert CURVE(crack).cycles[-1] == pytest.approx(exact.t[-1], rel=5e-3)


@pytest.mark.long
def test_parameters_broadcast_against_arguments():
    aspects, cycles = np.array([0.2, 0.8]), np.array([[1e4], [1e5], [1e9]])
    each = [toe(float(aspect)).size_after(cycles[:, 0]) for aspect in aspects]
    np.testing.assert_allclose(toe(aspects).size_after(cycles), np.transpose(each), rtol=1e-10)
    np.testing.assert_allclose(toe(initial=np.array([18.0, 20.0])).life(), 0.0)


@pytest.mark.long
@pytest.mark.parametrize("threshold", [None, 40.0])
def test_gradients_in_every_parameter_match_finite_differences(threshold):
    law = jf.TwoStage(-39.9, 5.1, -28.2, 2.88, threshold=threshold)
    spectrum = jf.WeibullSpectrum(0.8, 6.0, largest_range=threshold and 200.0)
    failure = {"toughness": 1300.0} if threshold else {"critical_size": 20.0}
    crack = jf.Crack(law, toe().geometry, stress_range=spectrum, initial_size=0.2, **failure)
    flat, rebuilt = ravel_pytree(crack)
    life = jax.jit(lambda x: rebuilt(x).curve(48).log_life)
    steps = 1e-6 * np.diag(np.abs(flat) + 0.01)
    differences = [(life(flat + h) - life(flat - h)) / (2 * h.sum()) for h in steps]
    np.testing.assert_allclose(jax.jit(jax.grad(life))(flat), differences, rtol=1e-4, atol=1e-6)


@pytest.mark.long
def test_gradients_stay_finite_for_cracks_that_rest_or_have_failed():
    def log_size(x):
        crack = toe(x[0], x[1], x[2], x[3], x[4], toughness=x[5])
        return crack.curve(48).log_size_after(jnp.asarray(1e5))

    cases = [
        [0.3, 0.2, 0.3, 900.0, 400.0, 900.0],
        [0.3, 20.0, 0.3, 0.0, 400.0, 100.0],
        [1.0, 1e-8, 1.0, 0.0, 30.0, 1e6],
        [1.0, 2.0, 0.0, 185.0, 400.0, 900.0],
    ]
    assert np.isfinite(jax.jit(jax.vmap(jax.grad(log_size)))(np.array(cases))).all()


@pytest.mark.parametrize("change", [{"aspect": 5.0}, {"bending": 1.5}, {"initial": 30.0}])
def test_impossible_surface_cracks(change):
    with pytest.raises(jf.InputError, match=next(iter(change))):
        toe(**change)
