import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.messages import codes

STANDARD = jf.variable("normal", mean=0, std=1)
X, XY = {"x": STANDARD}, {"x": STANDARD, "y": STANDARD}
Phi = stats.norm.cdf
PLANE = "beta - 0.6 * x - 0.8 * y"


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "beta"),
    [(jf.monte_carlo, 2.5), (jf.importance_sampling, 6.0), (jf.subset_simulation, 3.5)],
)
def test_intervals_cover_at_their_stated_rate(method, beta):
    options = {"confidence": 0.8, "max_samples": 150_000}
    found = [method(PLANE, XY | {"beta": beta}, seed=seed, **options) for seed in range(200)]
    covered = np.mean([one.pf_lower <= Phi(-beta) <= one.pf_upper for one in found])
    assert covered == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / 200))
    ratios = np.array([one.pf for one in found]) / Phi(-beta)
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


def test_monte_carlo_draws_what_it_is_told_and_repeats():
    options = {"target_cov": 0, "max_samples": 123_456}
    result = jf.monte_carlo(PLANE, XY | {"beta": 2}, **options)
    assert result.samples == 123_456
    assert result == jf.monte_carlo(PLANE, XY | {"beta": 2}, **options)
    exact = stats.binomtest(round(result.pf * 123_456), 123_456).proportion_ci()
    assert (result.pf_lower, result.pf_upper) == pytest.approx(exact)


def assert_right(result, exact):
    assert result.cov < 0.03
    assert result.pf == pytest.approx(exact, rel=4 * result.cov, abs=0)


@pytest.mark.long
@pytest.mark.parametrize(
    ("formula", "exact", "method"),
    [
        ("-1 - x", Phi(1), "monte-carlo"),
        ("12 - x", Phi(-12), "importance-sampling"),
        ("25 - x**2", 2 * Phi(-5), "importance-sampling"),
        ("30 - x**2 - y**2", np.exp(-15), "importance-sampling"),
        # The slope leads away from the nearer failure, which a single search never meets.
        ("where(y < 3, 6 - x, 6 - x - (y - 3) * 1e9)", Phi(-3), "monte-carlo"),
        ("where(x < 5, 6 - x, -1)", Phi(-5), "subset-simulation"),
    ],
)
def test_the_default_against_closed_forms(formula, exact, method):
    result = jf.assess_reliability(formula, XY)
    assert_right(result, exact)
    assert result.method == method


@pytest.mark.long
def test_a_rare_failure_behind_a_cliff_is_not_lost_to_a_smooth_decoy():
    result = jf.assess_reliability("where(y < 4.5, 5.5 - x, -1)", XY)
    assert result.pf_lower <= Phi(-4.5) + Phi(-5.5) <= result.pf_upper
    assert "methods-disagree" in codes(result.warnings)


@pytest.mark.long
def test_a_stray_failure_in_monte_carlo_does_not_overrule_a_better_method():
    found = [jf.assess_reliability(PLANE, XY | {"beta": 5.1}, seed=seed) for seed in range(100)]
    brief = {"max_samples": 7 * 16_384}  # the same first samples
    counted = (jf.monte_carlo(PLANE, XY | {"beta": 5.1}, seed=seed, **brief) for seed in range(100))
    assert not all(one.is_bound for one in counted)
    assert {one.method for one in found} == {"importance-sampling"}


@pytest.mark.long
def test_regions_that_each_method_sees_alone_are_joined():
    def margin(x, y):
        return jnp.minimum(jnp.floor(10 * (7 - x)), 1000 * (7 - y))

    result = jf.assess_reliability(margin, XY)
    assert result.pf == pytest.approx(2 * Phi(-7), rel=0.1, abs=0)
    assert "methods-disagree" in codes(result.sampling_warnings)
    assert not result.checked


def test_subset_simulation_follows_parts_in_different_units():
    result = jf.subset_simulation(jf.series("5 - x", "1000 * (4.5 - y)"), XY)
    assert_right(result, Phi(-5) + Phi(-4.5))


def test_responses_keep_their_units_inside_min():
    assert jf.sample_response("min(1000 + x, 5000 + 9 * y)", XY).mean.value == pytest.approx(
        1000, abs=0.01
    )


def test_a_wrong_form_is_overruled_and_said_to_be():
    variables = {f"x{i}": STANDARD for i in range(10)}
    result = jf.assess_reliability(lambda **x: 30 - sum(v**2 for v in x.values()), variables)
    assert_right(result, stats.chi2.sf(30, 10))
    assert codes(result.warnings) == ["methods-disagree"]
    assert result.checked


def test_no_failure_gives_a_bound():
    never = jf.assess_reliability("1 + x**2", X, max_samples=1_000_000)
    assert never.is_bound
    assert (never.pf_lower, never.pf) == (0, never.pf_upper)
    assert never.pf_upper == pytest.approx(1 - 0.025**1e-6)
    assert "bound-only" in codes(never.warnings)
    assert jf.subset_simulation("1 + x**2", X).is_bound


def test_certain_failure_draws_a_warning():
    always = jf.assess_reliability("-1 - x**2", X)
    assert always.pf == 1 > always.pf_lower > 0.999
    assert "implausible" in codes(always.warnings)


def test_nan_never_counts_as_safe():
    for method in (jf.assess_reliability, jf.monte_carlo, jf.subset_simulation):
        with pytest.raises(jf.CalculationError, match=r"x = -\d"):
            method("3 - x + 0 * sqrt(x + 2)", X)


def test_a_few_nans_count_as_failures_with_a_warning():
    slight = jf.monte_carlo("1 - x + 0 * sqrt(x + 3.5)", X)
    assert codes(slight.warnings) == ["approximation"]


@pytest.mark.slow
def test_an_unused_variable_draws_a_warning_and_changes_nothing():
    for limit_state in ("3 - y", lambda x, y: 3 - y):
        padded = jf.assess_reliability(limit_state, XY, correlation={("x", "y"): 0.5})
        assert padded.pf == jf.assess_reliability("3 - y", {"y": STANDARD}).pf
        assert codes(padded.warnings) == ["unused-variable"]


def test_too_small_a_budget_is_said():
    assert codes(jf.monte_carlo("3 - x", X, max_samples=10_000).warnings) == ["rough-estimate"]


def test_moments_and_quantiles_by_sampling():
    exact, result = (
        stats.lognorm(0.5),
        jf.sample_response("exp(0.3 * x + 0.4 * y)", XY, confidence=0.999),
    )
    truths = [exact.mean(), exact.std(), *exact.ppf(list(result.quantiles))]
    for sampled, truth in zip(
        [result.mean, result.std, *result.quantiles.values()], truths, strict=True
    ):
        assert sampled.lower < truth < sampled.upper < 1.02 * sampled.lower
    assert result.skewness == pytest.approx(exact.stats("s"), rel=0.03)


def test_a_quantile_beyond_the_sample_has_an_open_interval():
    beyond = jf.sample_response("x", X, probabilities=[1e-5, 1 - 1e-5], samples=1000).quantiles
    assert (beyond[1e-5].lower, beyond[1 - 1e-5].upper) == (-np.inf, np.inf)


def test_moments_that_may_not_exist_draw_a_warning():
    assert codes(jf.sample_response("1 / x", X).warnings) == ["rough-estimate"]


def test_perturbation_gives_the_exact_mean_of_a_quadratic():
    variables = {
        "a": jf.variable("gumbel", mean=np.array([10.0, 20.0]), std=2),
        "b": jf.variable("uniform", mean=5, std=1),
    }
    result = jf.perturb_response("a * b + b**2", variables, correlation={("a", "b"): 0.5})
    np.testing.assert_allclose(result.mean, np.array([75, 125]) + 0.5 * 2 + 1)
    by_a, by_b = 5 * 2, np.array([20, 30])
    np.testing.assert_allclose(result.std**2, by_a**2 + by_b**2 + by_a * by_b)
