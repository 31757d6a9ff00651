import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import FIELDS, draw, least_squares, line_series
from scipy import optimize, stats

import jaxfatigue as jf
from jaxfatigue.messages import codes


@given(st.integers(0, 10_000), st.sampled_from([2, 5, 20]))
def test_uncensored_basquin_is_least_squares(seed, each):
    tests = line_series(each, seed=seed)
    *expected, inverse = least_squares(tests)
    fit = jf.fit(tests)
    np.testing.assert_allclose(list(fit.parameters.values()), expected, rtol=1e-7)
    scatter = expected[2]
    errors = [*(scatter * np.sqrt(np.diag(inverse))), scatter / np.sqrt(2 * tests.total)]
    np.testing.assert_allclose(list(fit.standard_errors.values()), errors, rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(
        -tests.total * np.log(2 * np.pi * np.e * scatter**2) / 2
    )
    assert fit.bic - fit.aic == pytest.approx(3 * (np.log(tests.total) - 2))


def test_run_outs_with_a_fixed_slope_match_scipy_censored_fit():
    tests = line_series(stop=8e5)
    assert tests.runouts > 4
    constants = stats.CensoredData.right_censored(
        np.log(tests.cycles * tests.stress**3), tests.runout
    )
    tight = lambda f, x, args, disp: optimize.fmin(f, x, args, 1e-10, 1e-12, disp=0)  # noqa: E731
    location, scale = stats.gumbel_l.fit(constants, optimizer=tight)
    fit = jf.fit(tests, "basquin-weibull", fixed={"slope": 3})
    expected = {"intercept": location, "slope": 3, "weibull_modulus": 1 / scale}
    assert fit.parameters == pytest.approx(expected, rel=1e-6)
    assert fit.standard_errors["slope"] == 0
    assert fit.aic == pytest.approx(4 - 2 * fit.log_likelihood)


@pytest.mark.parametrize("model", jf.MODELS)
def test_each_model_recovers_its_truth_in_any_stress_unit(model):
    truth, tests = FIELDS[model], draw(FIELDS[model])
    fit = jf.fit(tests, model)
    at_truth = jax.jit(lambda: truth.log_likelihood(tests.cycles, tests.stress, tests.runout))()
    ratio = 2 * (fit.log_likelihood - at_truth.sum())
    assert 0 < ratio < stats.chi2.ppf(0.999, len(fit.parameters))
    for factor in (1e6, 1e-3):
        scaled = jf.fit(jf.Specimens(tests.stress * factor, tests.cycles, tests.runout), model)
        assert scaled.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-6)


def test_counts_stand_for_repeated_rows():
    tests = line_series(2, stop=8e5)
    count = 1 + np.arange(tests.total) % 3
    columns = (tests.stress, tests.cycles, tests.runout)
    counted = jf.fit(jf.Specimens(*columns, count))
    repeated = jf.fit(jf.Specimens(*(column.repeat(count) for column in columns)))
    assert counted.parameters == pytest.approx(repeated.parameters)
    assert counted.bic == pytest.approx(repeated.bic)
    by_counts, by_rows = jf.design_strength(counted), jf.design_strength(repeated)
    assert by_counts.stress == pytest.approx(by_rows.stress)
    assert by_counts.estimate == pytest.approx(by_rows.estimate)
    # More specimens must also bring the bound nearer to the estimate.
    once = jf.design_strength(jf.fit(jf.Specimens(*columns)))
    assert by_counts.stress / by_counts.estimate > once.stress / once.estimate


@pytest.mark.long
def test_a_long_series_is_searched_on_a_sample_and_finished_on_all():
    tests = draw(FIELDS["stromeyer"], each=1000)
    fit = jf.fit(tests, "stromeyer")
    for name, value in FIELDS["stromeyer"].parameters.items():
        assert abs(fit.parameters[name] - value) < 4 * fit.standard_errors[name]
    direct = fit.field.log_likelihood(tests.cycles, tests.stress, tests.runout).sum()
    assert fit.log_likelihood == pytest.approx(direct)


class OwnLine(jf.SNField):
    life_at_100: float
    slope: float
    scatter: float
    positive_parameters = ("life_at_100", "scatter")

    def log_survival(self, cycles, stress):
        median = self.life_at_100 * (100 / stress) ** self.slope
        return jax.scipy.stats.norm.logcdf(jnp.log(median / cycles) / self.scatter)


def test_a_users_field_gets_the_same_fit_and_round_trips(tmp_path):
    tests = line_series(stop=8e5)
    own, built_in = jf.fit(tests, OwnLine(1e5, 5.0, 1.0)), jf.fit(tests)
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-7)
    assert own.standard_errors["slope"] == pytest.approx(
        built_in.standard_errors["slope"], rel=1e-3
    )
    jf.save_field(own, tmp_path / "own.json")
    assert jf.load_field(tmp_path / "own.json", like=OwnLine(1, 1, 1)).field == own.field
    with pytest.raises(jf.InputError, match="like="):
        jf.load_field(tmp_path / "own.json")


def test_a_boundary_optimum_is_named_and_has_no_standard_error():
    tests = draw(jf.Bilinear(150.0, 5e5, 5.0, 2.0, 0.1))  # bends away from any limit
    fit = jf.fit(tests, "stromeyer")
    assert fit.parameters["fatigue_limit"] == 0
    assert np.isnan(fit.standard_errors["fatigue_limit"])
    assert "at-bound" in codes(fit.warnings)
    assert jf.profile_intervals(fit)["fatigue_limit"].lower == 0


def test_a_slipped_digit_is_flagged_and_clean_series_rarely_are():
    tests = line_series()
    tests.cycles[7] /= 30
    assert jf.fit(tests).outliers == (8,)
    flagged = [bool(jf.fit(line_series(seed=seed)).outliers) for seed in range(300)]
    assert np.mean(flagged) < 0.08


def test_thin_data_is_said():
    assert "thin-data" in codes(jf.fit(line_series(1)).warnings)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([100, 90, 80, 70], [1e7] * 4, True), "runout_value"),
        (([100] * 4, [1e5, 2e5, 3e5, 4e5]), "fixed=.*slope"),
        (([99.8, 100, 100.1, 100.2], [4e5, 2e5, 3e5, 1e5]), "fixed=.*slope"),
        (([100, 90, 80], [1e5, 2e5, 3e5]), "4 .* 3.*priors"),
        (([100, 0, 80], [1e5, 2e5, 3e5]), "Row 2.*stress"),
        (([100, 90, 80], [1e5, 2e5, np.nan]), "Row 3.*cycles"),
        (([100, 90], [1e5, 2e5], [0, 2]), "Row 2"),
        (([100, 90], [1e5]), "cycles"),
        (([70, 80, 90, 100, 110], [1e5, 3e5, 2e5, 4e5, 6e5]), "fixed=.*slope"),
    ],
)
def test_unusable_series_are_refused_with_the_cause(columns, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit(jf.Specimens(*columns))


def test_one_level_is_enough_with_a_fixed_slope():
    lives = np.array([1e5, 2e5, 3e5, 4e5])
    fit = jf.fit(jf.Specimens([100] * 4, lives), fixed={"slope": 3})
    assert fit.parameters["intercept"] == pytest.approx(np.log(lives * 1e6).mean())


def test_impossible_fixed_values_raise_rather_than_return_a_number():
    with pytest.raises(jf.CalculationError):
        jf.fit(line_series(), "stromeyer", fixed={"fatigue_limit": 150})


def test_ranking_goes_on_past_a_model_that_cannot_be_fitted():
    tests = jf.Specimens([200] * 4 + [100] * 4, np.r_[1:5, 11:30:5] * 1e5)
    ranking = jf.rank_models(tests, ["stromeyer", "basquin-weibull", "basquin-lognormal"])
    assert len(ranking.fits) == 2
    assert ranking.fits[0].aic < ranking.fits[1].aic
    assert list(ranking.failed) == ["stromeyer"]


def test_ranking_leaves_out_models_that_lack_a_fixed_parameter():
    ranking = jf.rank_models(line_series(), ["esope", "basquin-lognormal"], fixed={"slope": 3})
    assert [fit.model for fit in ranking.fits] == ["basquin-lognormal"]
    assert "'slope'" in ranking.failed["esope"]


def test_an_unbounded_likelihood_cannot_win_a_ranking():
    tests = draw(jf.CastilloCanteli(7.0, 3.2, 9.0, 1.0, 0.7), each=8)
    alone = jf.rank_models(tests, ["castillo-canteli"]).best
    assert "at-bound" in codes(alone.warnings)
    ranking = jf.rank_models(tests, ["castillo-canteli", "stromeyer"])
    assert alone.aic < ranking.best.aic
    assert list(ranking.failed) == ["castillo-canteli"]


def test_a_slope_that_the_tests_barely_show_is_said():
    lives = np.array([2, 5, 9, 2.1, 6, 10]) * 1e5
    flat, falling = (np.tile(lives * np.repeat([factor, 1], 3), 2) for factor in (1, 0.1))
    stress, jitter = np.tile([105] * 3 + [100] * 3, 2), np.linspace(1, 1.01, 12)
    assert "thin-data" in codes(jf.fit(jf.Specimens(stress, flat * jitter)).warnings)
    assert "thin-data" not in codes(jf.fit(jf.Specimens(stress, falling * jitter)).warnings)


def test_misspelt_names_draw_a_suggestion():
    with pytest.raises(jf.InputError, match=r"'stromeyer'[?]"):
        jf.fit(line_series(), "strohmeyer")
    with pytest.raises(jf.InputError, match=r"'slope'[?]"):
        jf.rank_models(line_series(), fixed={"slop": 3})
