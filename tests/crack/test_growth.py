import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cracks import LOADED, PANEL, panel_intensity
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from scipy.integrate import quad

import jaxfatigue as jf

LAW = jf.Paris(-26.155, 2.874)
TABLE = ([5.0, 12.0, 30.0, 60.0], [1.3, 1.1, 1.15, 1.6])
BLOCKS = (np.array([15.0, 40.0, 70.0]), np.array([90.0, 9.0, 1.0]), np.array([0.5, 0.1, -1.0]))


def paris(intensity):
    return np.exp(-26.155) * intensity**2.874


def blocks_rate(a):
    effective = panel_intensity(a, BLOCKS[0]) / (1 - BLOCKS[2]) ** 0.4
    return BLOCKS[1] / 100 @ (paris(effective) * (effective > 180))


def forman(intensity, ratio):
    return 3e-9 * intensity**2.874 / ((1 - ratio) * 2000 - intensity)


CASES = {
    "table": (
        jf.Crack(LAW, jf.TabulatedGeometry(*TABLE), **LOADED),
        lambda a: paris(48.28 * np.interp(a, *TABLE) * np.sqrt(np.pi * a)),
    ),
    "spectrum": (
        jf.Crack(
            jf.Paris(-26.155, 2.874, threshold=180.0, walker=0.6),
            PANEL,
            **LOADED | {"stress_range": jf.LoadSpectrum(*BLOCKS)},
        ),
        blocks_rate,
    ),
    "functions": (
        jf.Crack(forman, lambda a: 1 + a / 200, **LOADED, stress_ratio=0.2),
        lambda a: forman(48.28 * (1 + a / 200) * np.sqrt(np.pi * a), 0.2),
    ),
}


@given(st.floats(2.05, 6), st.floats(0.01, 10), st.floats(1.01, 1000), st.floats(0.01, 0.99))
def test_the_closed_form(m, initial, growth, share):
    sizes = {"initial_size": initial, "critical_size": initial * growth}
    crack = jf.Crack(jf.Paris(-27.0, m), jf.InfinitePlate(1.12), stress_range=60.0, **sizes)
    power, speed = 1 - m / 2, np.exp(-27) * (1.12 * 60 * np.sqrt(np.pi)) ** m
    life = initial**power * (growth**power - 1) / power / speed
    assert crack.life() == pytest.approx(life, rel=1e-10)
    size = (initial**power + power * speed * share * life) ** (1 / power)
    assert crack.size_after(share * life) == pytest.approx(size, rel=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_lives_match_adaptive_quadrature(name):
    crack, rate = CASES[name]
    exact = quad(lambda a: 1 / rate(a), 9, 49.8, points=np.arange(10, 49), limit=2000)[0]
    assert crack.life() == pytest.approx(exact, rel=1e-7)


def test_gradients_in_every_parameter_match_finite_differences():
    spectrum = jf.LoadSpectrum(*BLOCKS)
    crack = jf.Crack(
        CASES["spectrum"][0].law, PANEL, stress_range=spectrum, initial_size=9.0, toughness=700.0
    )
    flat, rebuilt = ravel_pytree(crack)
    life = jax.jit(lambda x: jnp.log(rebuilt(x).life()))
    steps = 1e-6 * np.diag(np.abs(flat) + 0.01)
    differences = [(life(flat + h) - life(flat - h)) / (2 * h.sum()) for h in steps]
    np.testing.assert_allclose(jax.jit(jax.grad(life))(flat), differences, rtol=1e-5, atol=1e-7)
    assert jax.export.export(life, platforms=["cuda"])(flat).platforms == ("cuda",)


def test_the_size_grows_at_the_rate_of_the_law():
    crack = jf.Crack(LAW, PANEL, **LOADED)
    size, rate = jax.value_and_grad(crack.size_after)(2e5)
    assert rate == pytest.approx(paris(panel_intensity(size)), rel=1e-9)
    assert crack.life() == pytest.approx(247_247, abs=0.5)


def test_cracks_that_never_grow_or_have_failed():
    def crack(stress):
        law = jf.Paris(-26.155, 2.874, threshold=100.0)
        return jf.Crack(law, PANEL, stress_range=stress, initial_size=9.0, toughness=840.0)

    stresses = np.array([0.0, 10.0, 48.28, 200.0])
    never, dormant, life, failed = crack(stresses).life()
    assert (never, dormant, failed) == (np.inf, np.inf, 0)
    assert 2e5 < life < 3e5
    sizes, slopes = jax.jvp(lambda s: crack(s).size_after(1e9), (stresses,), (np.ones(4),))
    np.testing.assert_allclose(sizes[np.array([0, 1, 3])], 9.0)
    assert panel_intensity(sizes[2]) == pytest.approx(840.0)
    assert np.isfinite(slopes).all()


def test_an_edge_crack_follows_the_handbook_polynomial():
    """Brown and Srawley's, good to 0.5 % up to a/w = 0.6 like Tada's."""
    shares = np.linspace(0.01, 0.6, 20)
    handbook = np.polyval([30.382, -21.71, 10.55, -0.231, 1.122], shares)
    np.testing.assert_allclose(jf.EdgeCrack(50.0).factor(50 * shares), handbook, rtol=0.012)


def test_constants_convert_from_metres():
    in_metres = jf.Paris(np.log(1.65e-11), 3.0, threshold=2.0)
    law = in_metres.from_metres()
    assert np.exp(law.log_c) == pytest.approx(5.21e-13, rel=2e-3)  # both as in BS 7910
    assert law.threshold == pytest.approx(63.2, abs=0.1)
    assert law.to_metres().log_c == pytest.approx(in_metres.log_c)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"critical_size": None}, "critical_size"),
        ({"critical_size": 100.0}, "100"),
        ({"initial_size": -1.0}, "initial_size"),
        ({"stress_ratio": 1.0}, "stress.ratio"),
    ],
)
def test_impossible_cracks(change, message):
    with pytest.raises(jf.InputError, match=message):
        jf.Crack(LAW, PANEL, **LOADED | change)
