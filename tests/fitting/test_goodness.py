import numpy as np
import pytest
from samples import draw, line_series
from scipy import integrate, stats

import jaxfatigue as jf
from jaxfatigue.fitting.goodness import anderson_darling, probability_points


def test_uncensored_statistic_is_the_classical_one():
    u = np.sort(np.random.default_rng(0).random(25))
    classical = -25 - np.mean((2 * np.arange(1, 26) - 1) * np.log(u * (1 - u[::-1])))
    assert anderson_darling(np.log1p(-u), np.zeros(25, bool), np.ones(25)) == pytest.approx(
        classical
    )


def test_censored_statistic_is_its_defining_integral():
    u, runout = np.array([0.1, 0.3, 0.35, 0.6, 0.8]), np.array([0, 1, 0, 1, 0], bool)
    count = np.array([1.0, 2, 1, 3, 1])

    def integrand(v):
        law = np.average(np.where(runout, np.clip((v - u) / (1 - u), 0, 1), v >= u), weights=count)
        return (law - v) ** 2 / (v * (1 - v))

    expected = 8 * integrate.quad(integrand, 0, 1, points=u)[0]
    assert anderson_darling(np.log1p(-u), runout, count) == pytest.approx(expected)


@pytest.mark.long
def test_p_values_are_uniform_under_the_model_despite_run_outs():
    fits = (jf.fit(line_series(4, stop=8e5, seed=seed)) for seed in range(200))
    values = [jf.goodness_of_fit(f, replicates=99, seed=i).p_value for i, f in enumerate(fits)]
    assert stats.kstest(values, "uniform").pvalue > 0.01


@pytest.mark.slow
def test_the_wrong_distribution_is_rejected():
    tests = draw(jf.BasquinWeibull(29.0, 3.2, 1.5), each=60)
    assert jf.goodness_of_fit(jf.fit(tests, "basquin-lognormal")).p_value < 0.01
    assert jf.goodness_of_fit(jf.fit(tests, "basquin-weibull")).p_value > 0.01


def test_plotting_positions_are_hazens_without_run_outs():
    _, _, observed = probability_points(jf.fit(line_series()))
    np.testing.assert_allclose(observed, (np.arange(30) + 0.5) / 30)
