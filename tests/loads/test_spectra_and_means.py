import jax
import numpy as np
import pytest
from scipy import signal, special

import jaxfatigue as jf

F = np.linspace(0, 200, 2001)
DENSITIES = {
    "narrow": 400 * np.exp(-(((F - 50) / 2) ** 2)),
    "two modes": 300 * np.exp(-(((F - 12) / 3) ** 2)) + 30 * np.exp(-(((F - 130) / 10) ** 2)),
    "flat": 10.0 * (F > 1) * (F < 150),
}


def test_mean_stress_corrections():
    means = np.array([-300.0, 0.0, 100.0, 600.0])
    np.testing.assert_allclose(jf.goodman(200, means, 500), [125, 200, 250, np.inf])
    np.testing.assert_allclose(jf.goodman(200, means, 500, credit_compression=False)[0], 200)
    np.testing.assert_allclose(jf.gerber(200, means, 500), [200, 200, 200 / 0.96, np.inf])
    np.testing.assert_allclose(
        jf.smith_watson_topper(200, means), 2 * np.sqrt(100 * np.array([0, 100, 200, 700]))
    )
    np.testing.assert_allclose(jf.walker(200, 100, 0.7), 2 * 200 * 0.5**0.7)  # R = 0
    np.testing.assert_allclose(jf.walker(200, means, 1), 200)
    slopes = jax.vmap(jax.grad(jf.walker, (0, 1, 2)), (0, 0, None))(
        np.array([0.0, 200, 200, 9]), means, 0.6
    )
    assert np.isfinite(slopes).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("density", DENSITIES.values(), ids=DENSITIES)
@pytest.mark.parametrize("slope", [3.0, 7.3])
def test_spectral_lives_match_flife(density, slope):
    import FLife

    data = FLife.SpectralData(input={"PSD": density, "f": F})
    field = jf.BasquinLognormal(np.log(1e16), slope, 0.3)  # of amplitudes, as in FLife
    for method, peer in (("dirlik", FLife.Dirlik), ("narrow-band", FLife.Narrowband)):
        cycles = jf.PowerSpectrum(F, density).cycles(method)
        life = jf.Miner(field, cycles.ranges / 2, cycles.counts, duration=1).life_quantile(0.5)
        assert life == pytest.approx(peer(data).get_life(C=1e16, k=slope), rel=1e-6)


def test_dirlik_is_near_the_rainflow_count_of_a_gaussian_signal():
    noise = np.random.default_rng(0).standard_normal(400_000)
    stress = signal.sosfilt(signal.butter(6, [0.01, 0.06], "band", output="sos"), noise)
    expected = float(jf.rainflow(stress).equivalent_range(3, 4000))
    spectrum = jf.PowerSpectrum.of(stress, 100)
    assert spectrum.cycles().equivalent_range(3, 1) == pytest.approx(expected, rel=0.03)


def test_one_frequency_is_rayleigh_and_silence_does_nothing():
    def strength(height):
        return jf.PowerSpectrum(F, height * (F == 50)).cycles().equivalent_range(3, 50)

    assert strength(10.0) == pytest.approx(2 * np.sqrt(2) * special.gamma(2.5) ** (1 / 3))
    assert jax.grad(strength)(10.0) == pytest.approx(float(strength(10.0)) / 20)
    assert strength(0.0) == 0


@pytest.mark.parametrize(
    ("cov", "shape", "gain"),
    [(0.2, 2.97725, 1.03858), (0.5, 0.570296, 1.21506), (1, 1 / 6, 1.72826)],
)
def test_gamma_loads(cov, shape, gain):
    load = jf.GammaLoad(0.25, cov)
    assert load.shape == pytest.approx(shape, rel=2e-6)
    assert load.equivalent() / 0.25 == pytest.approx(gain, abs=1e-5)
    drawn = load.sample(jax.random.key(0), (100_000,))
    assert drawn.mean() == pytest.approx(0.25, abs=4 * 0.25 * cov / np.sqrt(drawn.size))
    assert drawn.std() == pytest.approx(0.25 * cov, rel=0.02)
