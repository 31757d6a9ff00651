import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf

B, C = 7.0, 3.2
FIELD = jf.CastilloCanteli(B, C, 9.0, 1.5, 3.0)
blocks = st.lists(
    st.tuples(st.floats(30, 300) | st.just(20.0), st.floats(1, 1e6)), min_size=6, max_size=6
)
along = jax.jit(lambda history: (history.v, history.failure_probability))


def by_the_paper(stress, counts):
    v = -np.inf
    for level, cycles in zip(stress, counts, strict=True):
        if (excess := np.log(level) - C) > 0:
            v = (np.log(cycles + np.exp(v / excess + B)) - B) * excess
        yield v


@given(blocks)
def test_v_follows_equations_16_to_19(history):
    stress, counts = np.transpose(history)
    v, probability = along(jf.NormalisedDamage(FIELD, stress, counts))
    expected = np.array(list(by_the_paper(stress, counts)))
    np.testing.assert_allclose(v, expected, atol=1e-11)
    np.testing.assert_allclose(
        probability, -np.expm1(-((np.maximum(expected - 9, 0) / 1.5) ** 3)), atol=1e-11
    )


def test_constant_amplitude_gives_the_field_however_it_is_cut():
    history, levels = jf.NormalisedDamage(FIELD, 150, 1e3, repeats=700), np.array([0.01, 0.5, 0.9])
    assert history.failure_probability[299] == pytest.approx(
        float(FIELD.failure_probability(3e5, 150))
    )
    lives = FIELD.life_quantile(levels, 150)
    np.testing.assert_allclose(history.life_quantile(levels), lives)
    np.testing.assert_allclose(history.miner_quantile(levels), lives / lives[1])
    whole = jf.NormalisedDamage(FIELD, 150, 7e5)
    np.testing.assert_allclose(whole.log_miner_quantile(levels), np.log(lives) / np.log(lives[1]))
    assert jf.NormalisedDamage(FIELD, 150, 1e3).miner_quantile(0.5) == np.inf


def test_gradients_are_finite_past_the_limit_and_right():
    def risk(stress):
        return jf.NormalisedDamage(FIELD, stress, [1e9, 5e4, 1e9, 2e5]).failure_probability[-1]

    stress, step = np.array([20.0, 200.0, 0.0, 140.0]), np.array([0, 1e-5, 0, 2e-5])
    slopes = jax.grad(risk)(stress)
    assert slopes @ step == pytest.approx(
        float(risk(stress + step) - risk(stress - step)) / 2, rel=1e-6
    )


def test_simulated_tests_lie_on_their_hazen_positions(tmp_path):
    stress, counts = np.tile([200.0, 110.0, 150.0], 200), np.tile([2e3, 2e4, 5e3], 200)
    v, tests = np.array(list(by_the_paper(stress, counts))), []
    for strength in 9 + 1.5 * np.random.default_rng(0).weibull(3, 200):
        last = np.searchsorted(v, strength)
        before, after = np.exp(np.array([v[last - 1], strength]) / (np.log(stress[last]) - C) + B)
        tests.append((stress[: last + 1], [*counts[:last], after - before]))
    found = jf.compare_miner_numbers(FIELD, tests)
    assert found.p_value > 1e-3
    assert np.abs(found.predicted - found.miner_hazen).max() < 1.95 / np.sqrt(200)
    predicted = jf.NormalisedDamage(FIELD, stress, counts).miner_quantile(found.predicted)
    np.testing.assert_allclose(predicted, found.miner_number, rtol=1e-9)
    assert len(jf.plot_miner_numbers(found).axes) == 2
    assert jf.compare_miner_numbers(jf.CastilloCanteli(B, C, 8.5, 1.5, 3.0), tests).p_value < 1e-6
