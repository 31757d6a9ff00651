import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from samples import FIELDS
from scipy import integrate, stats

import jaxfatigue as jf

WEIBULL = jf.BasquinWeibull.from_category(200, weibull_modulus=1.5)
KAPPA = 1.158990e14
STRESS, COUNTS = np.array([240.0, 0.0, 120.0, 170.0, 85.0]), np.array([2e4, 1e5, 3e5, 5e4, 1e6])
KEY = jax.random.key(0)


class Fisk(jf.SNField):
    """A shape function of the user's own: u(h) = 1 / (1 + h³)."""

    constant: float

    def log_survival(self, cycles, stress):
        return -jnp.log1p((cycles * jnp.maximum(stress, 0) ** 4 / self.constant) ** 3)


class ScalingFisk(Fisk):
    scales_with_stress = True


LIVES = {
    "code curve": lambda x: jf.Miner(
        jf.code_curve("en1993", 125 * x[0], weibull_modulus=1.5 * x[1]), STRESS * x[2], COUNTS
    ),
    "ordered": lambda x: jf.Miner(
        WEIBULL, STRESS * x[0], COUNTS * x[1:2] ** np.arange(5), ordered=True
    ),
    "no scaling": lambda x: jf.Miner(
        jf.Guede(22.0 * x[0], 2.0, 75.0, 0.025 * x[1]), STRESS * x[2], COUNTS
    ),
    "zones": lambda x: jf.WeakestLink(
        jf.Miner.from_damage(1e-7 * d, log10_scatter=0.2) for d in x
    ).after(4e6),
    "gamma": lambda x: jf.RandomMiner(WEIBULL, jf.GammaLoad(200 * x[0], 0.5 * x[1]), KEY, paths=40),
}


@pytest.mark.slow
@pytest.mark.parametrize("build", LIVES.values(), ids=LIVES)
def test_gradients_match_finite_differences(build):
    def answers(x):
        life = build(x)
        return jnp.log(jnp.stack([life.failure_probability(2.1e6), life.life_quantile(0.1)]))

    point, steps = np.ones(3), 1e-6 * np.eye(3)
    slopes = jax.jit(jax.jacrev(answers))
    values = jax.jit(jax.vmap(answers))(np.concatenate([point + steps, point - steps]))
    np.testing.assert_allclose(slopes(point).T, (values[:3] - values[3:]) / 2e-6, 1e-5, 1e-6)
    assert jax.export.export(slopes, platforms=["cuda"])(point).platforms == ("cuda",)


@given(st.floats(-6, 8))
def test_the_weibull_basquin_formula_keeps_its_digits(exponent):
    time, life = 10.0**exponent, jf.Miner(WEIBULL, STRESS, COUNTS)
    hazard = (time / COUNTS.sum() * (COUNTS @ STRESS**3) / KAPPA) ** 1.5
    assert jax.jit(jf.Miner.log_survival)(life, time) == pytest.approx(-hazard, rel=1e-6, abs=0)


def test_any_shape_function_by_either_route():
    times = np.array([0, 1e3, 1e6, 3e7])
    expected = 1 / (1 + (times / COUNTS.sum() * (COUNTS @ STRESS**4) / 1e15) ** 3)
    for field in (Fisk(1e15), ScalingFisk(1e15)):
        survival = jax.jit(jf.Miner.survival)(jf.Miner(field, STRESS, COUNTS), times)
        np.testing.assert_allclose(survival, expected, rtol=1e-9)


@pytest.mark.slow
def test_theorem_2_3_against_specimens_that_lose_health_cycle_by_cycle():
    generator = np.random.default_rng(0)
    stress = 9000 * generator.lognormal(0, 0.3, 3000) * np.linspace(0.3, 1, 3000)
    health, used = generator.weibull(1.5, 40_000), np.cumsum(stress**3 / KAPPA)
    failed_at = np.searchsorted(used, health) + 1
    life = jf.Miner(WEIBULL, stress, ordered=True)
    for p in (0.05, 0.5, 0.9):
        margin, cycles = 4 * np.sqrt(p * (1 - p) / health.size), float(life.life_quantile(p))
        assert np.mean(failed_at <= cycles) == pytest.approx(p, abs=margin)
        assert np.mean(used[999] / health >= life.damage(1000, p)) == pytest.approx(p, abs=margin)
        assert life.failure_probability(cycles) == pytest.approx(p)
        assert life.health(cycles, p) == pytest.approx(0, abs=1e-12)
    drawn = life.sample_damage(KEY, 1000, (5000,))
    assert stats.ks_2samp(drawn, used[999] / health).pvalue > 1e-3


def test_a_field_that_does_not_scale_gives_each_specimen_its_own_curve():
    z = np.random.default_rng(0).standard_normal((100_000, 1))
    damaging = STRESS > 75
    curves = np.exp((22 - 2 * np.log(STRESS[damaging] - 75)) * (1 + 0.025 * z))
    lives = COUNTS.sum() / (COUNTS[damaging] / curves).sum(1)
    life, levels = jf.Miner(FIELDS["guede"], STRESS, COUNTS), np.array([0.01, 0.5, 0.95])
    np.testing.assert_allclose(
        life.failure_probability(np.quantile(lives, levels)), levels, atol=0.005
    )
    with pytest.raises(jf.InputError, match="Guede"):
        jf.RandomMiner(FIELDS["guede"], STRESS, KEY)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["castillo-canteli", "esope", "random-limit", "stromeyer"])
def test_one_level_gives_the_field_itself(name):
    field, cycles = FIELDS[name], np.array([3e5, 1e7])
    found = jax.jit(jf.Miner.failure_probability)(jf.Miner(field, [110.0, 0.0], [1, 1]), 2 * cycles)
    np.testing.assert_allclose(found, field.failure_probability(cycles, 110.0), rtol=1e-6)


@pytest.fixture
def curve():
    return jf.code_curve("en1993", 80, weibull_modulus=1.5)


def test_loads_that_do_no_damage_give_an_endless_life(curve):
    for idle in (
        jf.Miner(curve, [10.0, 0.0]),
        jf.Miner(curve, [], []),
        jf.Miner(curve, 9, ordered=True),
    ):
        assert (idle.life_quantile(0.05), idle.survival(1e12)) == (np.inf, 1)


def test_gradients_stay_finite_at_zero_and_under_the_cut_off(curve):
    slopes = jax.grad(lambda life: life.survival(1e6))(jf.Miner(curve, [0.0, 10.0, 100.0]))
    assert np.isfinite(ravel_pytree(slopes)[0]).all()


def test_an_infinite_stress_fails_at_once(curve):
    assert jf.Miner(curve, [np.inf, 50.0]).survival(2) == 0


def test_a_traced_nan_never_counts_as_safe(curve):
    assert np.isnan(jax.jit(lambda s: jf.Miner(curve, s).survival(1e6))(np.array([np.nan, 50.0])))


def test_a_plain_nan_is_refused(curve):
    with pytest.raises(jf.InputError):
        jf.Miner(curve, [np.nan])


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "cycles"), [(20_000.0, 3.0), (2000.0, 700.0), (200.0, 2e6)])
def test_random_loads_against_an_integral_over_the_gamma_law(mean, cycles):
    load = jf.GammaLoad(mean, 1.0)
    total = stats.gamma(cycles / 6, scale=6 * (1.72826 * mean) ** 3 / KAPPA)
    exact = integrate.quad(lambda u: np.exp(-(total.ppf(u) ** 1.5)), 0, 1)[0]
    sample = load.sample(KEY, (1_000_000,))
    for source, slack in ((load, 1e-5), (sample, 0.004)):
        life = jf.RandomMiner(WEIBULL, source, KEY, first_cycles=500)
        found, error = jax.jit(lambda x, n: (x.survival(n), x.standard_error(n)))(life, cycles)
        assert found == pytest.approx(exact, abs=4 * float(error) + slack)
        assert error < 0.02


@pytest.mark.long
def test_the_equivalent_load_of_a_long_life():
    life = jf.RandomMiner(WEIBULL, jf.GammaLoad(100, 0.5), KEY)
    np.testing.assert_allclose(life.equivalent_load(np.array([0.05, 0.5])), 121.506, rtol=1e-5)
    lognormal = jf.RandomMiner(WEIBULL, jf.variable("lognormal", mean=100, cov=0.2), KEY)
    assert lognormal.equivalent_load() == pytest.approx(104, rel=1e-3)  # mean (1 + cov²)
