"""One fit across stress ratios, against regression, the `walker` correction and published tests."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ratio_samples import fitted, series
from scipy import optimize, stats

import jaxfatigue as jf
from jaxfatigue.fitting.ratio_checks import FALSE_ALARMS, separate_fits
from jaxfatigue.messages import codes

EXPONENT = "walker_exponent"


def plane(tests, ratio):
    """ln N on ln range and ln(1 - R): the coefficients, the residual sum and (X'X)⁻¹."""
    columns = [np.log(tests.stress), np.log((1 - tests.stress_ratios) / (1 - ratio))]
    design = np.column_stack([np.ones(tests.total), *columns])
    coefficients, (residual,), *_ = np.linalg.lstsq(design, np.log(tests.cycles))
    return coefficients, residual, np.linalg.inv(design.T @ design)


RATIOS = st.floats(-5, 0.95)


@given(RATIOS, st.floats(0.05, 1), st.sampled_from(["range", "amplitude", "maximum"]))
def test_the_exponent_is_that_of_the_walker_correction(ratio, exponent, measure):
    maximum = 100.0
    stress_range, mean = maximum * (1 - ratio), maximum * (1 + ratio) / 2
    stress = {"range": stress_range, "amplitude": stress_range / 2, "maximum": maximum}[measure]
    tests = jf.Specimens(
        [stress], 1e5, stress_ratios=ratio, stress_ratio=-1, stress_measure=measure
    )
    as_range = tests.equivalent(exponent).stress * (1 if measure == "range" else 2)
    assert as_range == pytest.approx(float(jf.walker(stress_range, mean, exponent)), rel=1e-9)


@pytest.mark.parametrize(("ratio", "mirror"), [(10, 0.1), (2, 0.5), (-np.inf, 0), (np.inf, 0)])
def test_a_cycle_without_tension_counts_as_its_mirror_image(ratio, mirror):
    tests = jf.Specimens(
        [90, 90], [1e5, 2e5], stress_ratios=[ratio, mirror], stress_ratio=-1, stress_measure="range"
    )
    first, second = tests.equivalent(0.3).stress
    assert first == pytest.approx(second)


@pytest.mark.parametrize(
    "options",
    [
        {"stress_ratios": [0.1, 1]},
        {"stress_ratios": [0.1, np.nan]},
        {"stress_ratios": [0.1, 0.2, 0.3]},
        {"stress_ratios": [0.1, 0.5], "stress_ratio": 1},
        {"stress_ratios": [0.1, 0.5], "stress_measure": "unspecified"},
        {"stress_ratio": 0.1},
    ],
)
def test_ratios_that_cannot_be_used_are_refused(options):
    with pytest.raises(jf.InputError, match=r"ratio|stress_measure"):
        jf.Specimens([90, 80], [1e5, 2e5], **{"stress_measure": "range"} | options)


def test_a_subset_keeps_the_ratio_and_the_row_numbers():
    part = series().at_ratio(0).subset([0, 13])
    assert (part.stress_ratio, *part.stress_ratios, *part.row_numbers) == (0, -1, 0.1, 1, 14)


@pytest.mark.parametrize("ratio", [-1.0, 0.3])
def test_without_run_outs_the_fit_is_a_plane_by_least_squares(ratio):
    fit = fitted(ratio)
    (intercept, of_range, of_ratio), residual, _ = plane(fit.tests, ratio)
    expected = [intercept, -of_range, np.sqrt(residual / 36), 1 + of_ratio / of_range]
    assert list(fit.parameters) == ["intercept", "slope", "scatter", EXPONENT]
    assert list(fit.parameters.values()) == pytest.approx(expected, rel=1e-6)
    assert fit.aic == pytest.approx(8 - 2 * fit.log_likelihood)
    assert isinstance(fit.field, jf.BasquinLognormal)
    assert fit.warnings == ()


def test_the_interval_of_the_exponent_is_fiellers():
    fit = fitted()
    coefficients, residual, inverse = plane(fit.tests, -1)

    def excess(exponent):
        contrast = np.array([0, 1 - exponent, 1])
        added = (contrast @ coefficients) ** 2 / (contrast @ inverse @ contrast)
        return 36 * np.log1p(added / residual) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(excess, fit.walker_exponent, end) for end in (0, 1)]
    assert jf.profile_intervals(fit)[EXPONENT] == pytest.approx(ends, rel=1e-4)


def test_the_design_value_at_an_untested_ratio_is_the_exact_tolerance_bound():
    design = jf.design_strength(fitted(0.8), 1e6, confidence=0.9)
    coefficients, residual, inverse = plane(series(), 0.8)
    point = np.array([1, np.log(design.stress), 0])
    spread = np.sqrt(point @ inverse @ point)
    margin = (point @ coefficients - np.log(1e6)) / np.sqrt(residual / 33)
    exact = stats.nct.cdf(margin / spread, 33, stats.norm.ppf(0.95) / spread)
    assert exact == pytest.approx(0.9, abs=0.02)
    assert "extrapolation" in codes(fitted(0.8).warnings)


def test_the_bootstrap_varies_the_exponent_as_its_standard_error_says():
    exponents = jf.bootstrap(fitted(), replicates=400).walker_exponents
    assert exponents.std() == pytest.approx(fitted().standard_errors[EXPONENT], rel=0.15)


def test_the_test_of_fit_sees_a_ratio_that_is_out_of_line():
    assert jf.goodness_of_fit(fitted()).p_value > 0.05
    assert jf.goodness_of_fit(jf.fit(series(factors=[1, 100, 1]))).p_value < 0.05


def test_a_fixed_exponent_gives_the_plain_fit_of_the_equivalent_tests():
    tests = series(stop=1.5e6)
    fit, plain = jf.fit(tests, fixed={EXPONENT: 0.5}), jf.fit(tests.equivalent(0.5))
    assert fit.parameters == pytest.approx(plain.parameters | {EXPONENT: 0.5}, rel=1e-6)
    assert (fit.fixed, fit.aic) == ((EXPONENT,), pytest.approx(plain.aic))


def test_a_single_ratio_needs_a_fixed_exponent():
    tests = series(ratios=[0.1, 0.102])
    with pytest.raises(jf.InputError, match=EXPONENT):
        jf.fit(tests)
    assert jf.fit(tests, fixed={EXPONENT: 0.6}).parameters["slope"] == pytest.approx(6, rel=0.15)


def test_one_stress_at_each_of_two_ratios_is_refused():
    with pytest.raises(jf.InputError, match=EXPONENT):
        jf.fit(series().subset([0, 1, 2, 21, 22, 23]))


def test_an_exponent_needs_tests_with_ratios():
    with pytest.raises(jf.InputError, match="mean_stress"):
        jf.rank_models(series().equivalent(0.5), fixed={EXPONENT: 0.5})


def test_planning_across_ratios_is_refused():
    with pytest.raises(jf.InputError, match="ratio"):
        jf.plan_tests(fitted(), 5)


@pytest.mark.parametrize("exponent", [-0.4, 1.4])
def test_an_exponent_outside_0_to_1_is_found_and_doubted(exponent):
    fit = jf.fit(series(exponent=exponent))
    assert fit.walker_exponent == pytest.approx(exponent, abs=0.1)
    assert codes(fit.warnings) == ["implausible"]


@pytest.mark.parametrize(
    ("target", "outside"), [(0.3, False), (10, False), (-3, True), (2, True), (0.7, True)]
)
def test_tension_and_compression_each_cover_their_own_ratios(target, outside):
    found = codes(jf.fit(series(ratios=(10, -1, 0.5), stress_ratio=target)).warnings)
    assert found == ["approximation", *["extrapolation"] * outside]


def test_a_weakness_in_compression_is_named():
    tests = series(ratios=(-1, 0.1, 0.5, 10), factors=[1, 1, 1, 0.1])
    assert "pooled-series" in codes(jf.fit(tests).warnings)
    assert separate_fits(tests).weakest_ratio == 10


def test_a_wrong_fixed_exponent_is_seen():
    assert "pooled-series" in codes(jf.fit(series(), fixed={EXPONENT: 0.2}).warnings)


def test_separate_fits_with_a_known_exponent_give_the_f_test():
    tests = series(3)
    x, y = np.log(tests.equivalent(0.6).stress), np.log(tests.cycles)
    joint = np.polyfit(x, y, 2, full=True)[1][0]
    apart = sum(np.polyfit(*one, 2, full=True)[1][0] for one in np.split(np.array([x, y]), 3, 1))
    expected = stats.f.sf((joint - apart) / 6 / (apart / 27), 6, 27)
    assert separate_fits(tests, 0.6).p_value == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_separate_fits_raise_false_alarms_at_the_stated_rate():
    p_values = np.array([separate_fits(series(seed, stop=1.5e6)).p_value for seed in range(300)])
    assert stats.binomtest(int((p_values < FALSE_ALARMS).sum()), 300, FALSE_ALARMS).pvalue > 0.01
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.long
def test_the_posterior_agrees_with_the_likelihood():
    posterior, fit = jf.fit_bayes(series().at_ratio(0.8)), fitted(0.8)
    assert posterior.walker_exponents.shape == posterior.draws.slope.shape
    assert posterior.parameters[EXPONENT] == pytest.approx(fit.walker_exponent, abs=0.005)
    assert posterior.intervals()[EXPONENT] == pytest.approx(
        jf.profile_intervals(fit)[EXPONENT], abs=0.01
    )
    design = jf.design_strength(fit, 1e6).stress
    assert posterior.strength_bound(1e6) == pytest.approx(design, rel=0.01)


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(jf.BasquinWeibull(45.0, 6.0, 2.0), marks=pytest.mark.slow, id="own"),
        *(pytest.param(model, marks=pytest.mark.long) for model in jf.MODELS[1:]),
    ],
)
def test_any_model_has_the_likelihood_of_its_field_at_the_equivalent_stresses(model):
    fit = jf.fit(series(stop=1.5e6), model)
    moved = fit.tests.equivalent(fit.walker_exponent)
    terms = fit.field.log_likelihood(moved.cycles, moved.stress, moved.runout)
    assert fit.log_likelihood == pytest.approx(terms.sum())
    assert fit.walker_exponent == pytest.approx(0.6, abs=0.06)


def published(path, maximum, ratio, cycles, runout=None):
    table = pd.read_csv(path)
    return jf.Specimens(
        table[maximum],
        table[cycles],
        table[runout] if runout else False,
        stress_ratios=table[ratio],
        stress_ratio=0,
        stress_measure="maximum",
    )


def titanium(reference):
    return published(reference / "hcf_three_ratios.csv", "max_stress", "ratio", "cycles", "runout")


def composite(reference):
    path = reference / "as-saved" / "AGG_sample_2022-09.csv"
    return published(path, "stress_max", "stress_ratio", "cycles_to_failure")


def composite_in_tension(reference):
    tests = composite(reference)
    return tests.subset(tests.stress_ratios < 1)


@pytest.mark.parametrize(
    ("read", "data", "entry", "model"),
    [
        (titanium, "hcf_three_ratios", "walker_basquin", "basquin-lognormal"),
        pytest.param(
            titanium, "hcf_three_ratios", "with_limit", "stromeyer", marks=pytest.mark.slow
        ),
        (composite_in_tension, "ccfatigue_R_below_1", "walker_basquin", "basquin-lognormal"),
    ],
)
def test_the_reference_fits_are_matched(reference, read, data, entry, model):
    expected = json.loads((reference / "standards.json").read_text())["stress_ratios"][data][entry]
    fit = jf.fit(read(reference), model)
    found = fit.parameters
    assert fit.log_likelihood == pytest.approx(expected["loglik"], abs=1e-5)
    assert [found[EXPONENT], -found["slope"], found.get("fatigue_limit", 0)] == pytest.approx(
        [expected["A3"], expected["A2"], expected["A4"]], rel=1e-5
    )


def test_a_real_composite_in_compression_needs_separate_fits(reference):
    assert "pooled-series" in codes(jf.fit(composite(reference)).warnings)
