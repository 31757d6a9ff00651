import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.assessments.nucleation import kolmogorov_distance

MATERIAL = jf.ExponentialEnvelope(1.0, 1.0, 300.0)
RATES = (2000, 20_000, 200_000)


def spiky(every, scale=0.42):
    return jf.Peaks.folded_normal(0.03, 0.03).with_spikes(jf.Peaks.rayleigh(scale), 1 / every)


def by_chance(paths):
    """The Kolmogorov distance that one sample in 1,000 exceeds."""
    return 1.95 / np.sqrt(paths)


@pytest.mark.slow
@pytest.mark.parametrize("every", RATES)
def test_against_the_reference_paths_and_our_jumps(reference, every):
    cases = json.loads((reference.parent / "cohesive" / "reference.json").read_text())
    row, life = cases["monte_carlo"][f"1/{every}"], jf.NucleationLife(MATERIAL, spiky(every))
    assert life.mean == pytest.approx(row["mean"], abs=3 * row["mean_se"])
    assert life.terminal_share == pytest.approx(row["terminal_share"], abs=3 * row["terminal_se"])
    reached = life.failure_probability(np.array(row["quantiles"]))
    np.testing.assert_allclose(reached, row["levels"], atol=0.003)
    assert life.failure_probability(np.array([0, 30_000])).tolist() == pytest.approx([0, 1])
    simulated = jf.simulate_nucleation(MATERIAL, spiky(every), 60_000)
    assert kolmogorov_distance(life, simulated.cycles) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("every", RATES)
def test_against_60_000_paths_of_the_map(every):
    cycles = jf.simulate_nucleation(MATERIAL, spiky(every), 60_000, method="map").cycles
    assert kolmogorov_distance(jf.NucleationLife(MATERIAL, spiky(every)), cycles) < 0.01


@pytest.mark.parametrize(
    "material",
    [
        pytest.param(MATERIAL, id="exponential", marks=pytest.mark.slow),
        pytest.param(
            jf.SplineEnvelope(1.0, 1.0, 300.0, jf.SerebrinskyOrtiz(1.0, 300.0, 1.0), 2.6, 0.3),
            id="spline",
            marks=pytest.mark.long,
        ),
    ],
)
def test_weibull_peaks_and_the_last_crossing_against_the_map(material):
    peaks = jf.variable("weibull", scale=0.22, shape=1.7)
    life, paths = jf.NucleationLife(material, peaks), 8192
    simulated = jf.simulate_nucleation(material, peaks, paths, method="map")
    assert kolmogorov_distance(life, simulated.cycles) < by_chance(paths)
    cycles = np.array([10, 50, 200, 800])
    later = (simulated.last_crossing > cycles[:, None]).mean(axis=1)
    np.testing.assert_allclose(life.last_crossing_after(cycles), later, atol=by_chance(paths))
    jumped = jf.simulate_nucleation(material, peaks, paths, threshold=0.3, seed=1)
    assert stats.ks_2samp(jumped.cycles, simulated.cycles).pvalue > 0.001


def test_a_life_of_a_billion_cycles():
    material, peaks = jf.ExponentialEnvelope(1.0, 1.0, 2e7), spiky(1e9)
    life = jf.NucleationLife(material, peaks)
    assert 1e9 < life.life_quantile(0.9) < np.e * 2e7 / stats.foldnorm(1, scale=0.03).mean()
    assert max(np.size(leaf) for leaf in jax.tree.leaves(life)) < 1000
    cycles = jf.simulate_nucleation(material, peaks, 8192).cycles
    assert kolmogorov_distance(life, cycles) < by_chance(8192)
    with pytest.raises(jf.CalculationError):
        jf.simulate_nucleation(material, peaks, method="map")


def test_small_probabilities_keep_their_digits():
    life = jf.NucleationLife(MATERIAL, jf.Peaks.rayleigh(0.11))
    assert life.failure_probability(100.0) == pytest.approx(100 * np.exp(-0.5 / 0.11**2), 1e-9, 0)


@pytest.mark.slow
def test_gradients_against_differences_and_the_reference():
    def answers(values):
        material = jf.ExponentialEnvelope(values[0], 1.0, values[1])
        life = jf.NucleationLife(material, spiky(values[2], values[3]))
        return jnp.array([life.mean, life.life_quantile(0.3), life.survival(20_000.0)])

    values = np.array([1.0, 300.0, 20_000.0, 0.42])
    assert jax.export.export(jax.jit(answers), platforms=["cuda"])(values).platforms == ("cuda",)
    slopes, answers = jax.jit(jax.jacrev(answers))(values), jax.jit(answers)
    steps = np.diag(1e-5 * values)
    differences = [(answers(values + h) - answers(values - h)) / (2 * h.sum()) for h in steps]
    np.testing.assert_allclose(slopes.T, differences, rtol=1e-4)
    np.testing.assert_allclose(slopes[0, :2], [25066.1, 65.155], rtol=1e-3)


@pytest.mark.slow
def test_survival_in_a_limit_state():
    def margin(strength, chance):
        life = jf.NucleationLife(jf.ExponentialEnvelope(strength, 1.0, 300.0), spiky(20_000))
        return life.survival(15_000.0) - chance

    strength = jf.variable("lognormal", mean=1.0, cov=0.1)
    weakest = float(strength.icdf(stats.norm.cdf(-2)))
    result = jf.form(margin, {"strength": strength, "chance": float(margin(weakest, 0.0))})
    assert result.beta == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize(
    ("peaks", "peer"),
    [
        (jf.Peaks.rayleigh(0.1), stats.rayleigh(scale=0.1)),
        (jf.Peaks.folded_normal(0.1, 0.05), stats.foldnorm(2, scale=0.05)),
        (
            jf.Peaks.rice(lambda x, rate: jnp.exp(-((x / 0.1) ** 2 + (rate / 7) ** 2) / 2), 1.0),
            stats.rayleigh(scale=0.1),
        ),
        (
            jf.Peaks.rice(lambda x, rate: jnp.exp(-((x / 0.1) ** 4) - rate**2 / 2), 50.0),
            stats.weibull_min(4, scale=0.1),
        ),
        (jf.variable("normal", mean=0.05, std=0.05), stats.norm(0.05, 0.05)),
        (jf.variable("gamma", mean=0.1, std=0.05), stats.gamma(4, scale=0.025)),
        (jf.variable("uniform", low=0.1, high=0.3), stats.uniform(0.1, 0.2)),
    ],
)
def test_peaks_and_their_slopes(peaks, peer):
    peaks, stress = jf.Peaks.of(peaks), np.array([0, 0.05, 0.15, 0.5])
    np.testing.assert_allclose(peaks.exceedance(stress), peer.sf(stress), rtol=1e-9)
    mean = peer.expect(lambda x: x, lb=0, ub=0.15, points=[0.1]) / peer.cdf(0.15)
    assert jf.stiffness_slope(MATERIAL, peaks, 0.15) == pytest.approx(mean / 300, rel=1e-5)
    drawn = jax.jit(lambda key: peaks.sample(key, (2000,)).peaks)(jax.random.key(0))
    assert np.mean(drawn > peer.median()) == pytest.approx(0.5, abs=0.04)


def test_the_oscillator():
    linear = jf.IntermittentOscillator(coupling=0.0).sample(jax.random.key(0), (64, 8000))
    assert linear[:, 200:].std() == pytest.approx(0.025 * 0.9 / np.sqrt(2 * 0.4), rel=0.02)
    bursting = jf.IntermittentOscillator().sample(jax.random.key(0), (64, 8000))
    assert bursting.std() == pytest.approx(0.029, rel=0.07)
    assert stats.kurtosis(np.ravel(bursting), fisher=False) > 5
