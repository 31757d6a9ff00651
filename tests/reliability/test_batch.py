import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.reliability.branches import split_at_conditions
from jaxfatigue.reliability.problem import problem_of

STANDARD = jf.variable("normal", mean=0, std=1)
XY = {"x": STANDARD, "y": STANDARD}
tail = stats.norm.sf
TWO_SIDED = "a**2 - (x + y)**2"


def two_sided(a, mean):
    return XY | {"x": jf.variable("normal", mean=mean, std=1), "a": a}


def assert_right(result, exact):
    assert result.checked.all()
    np.testing.assert_allclose(result.pf, exact, rtol=0.1)
    assert np.mean((result.pf_lower <= exact) & (exact <= result.pf_upper)) >= 0.95


def test_both_design_points_are_covered_from_likely_to_remote_failure():
    a, mean = np.linspace(0.1, 20, 100)[:, None], np.array([0.0, -0.1, 0.4])
    result = jf.assess_reliability(TWO_SIDED, two_sided(a, mean), max_full_analyses=0)
    assert_right(result, tail((a - mean) / 2**0.5) + tail((a + mean) / 2**0.5))
    assert result.form.beta.shape == result.method.shape == (100, 3)
    assert codes(result.warnings) == ["implausible", "methods-disagree"]


@given(st.floats(0.5, 30), st.floats(-3, 3), st.integers(0, 2**31))
def test_any_such_problem_is_within_ten_per_cent_for_any_seed(a, mean, seed):
    variables = two_sided(np.array([a]), np.array([mean]))
    result = jf.assess_reliability(TWO_SIDED, variables, seed=seed, max_full_analyses=0)
    assert result.checked.all()
    np.testing.assert_allclose(
        result.pf, tail((a - mean) / 2**0.5) + tail((a + mean) / 2**0.5), 0.1
    )


def test_a_result_does_not_depend_on_the_rest_of_the_batch():
    a, mean = np.linspace(3, 9, 5000), np.linspace(-1, 1, 5000)
    whole = jf.assess_reliability(TWO_SIDED, two_sided(a, mean))
    some = jf.assess_reliability(TWO_SIDED, two_sided(a[::-777], mean[::-777]))
    np.testing.assert_allclose(some.pf, whole.pf[::-777], rtol=1e-9)
    assert (
        jf.assess_reliability(TWO_SIDED, two_sided(a[:2], mean[:2]), seed=1).pf != whole.pf[:2]
    ).all()


def test_a_bad_problem_has_no_result_and_spares_the_rest():
    result = jf.assess_reliability(TWO_SIDED, two_sided(np.array([4, np.nan]), np.zeros(2)))
    assert result.checked.tolist() == [True, False]
    assert np.isnan([result.pf[1], result.pf_lower[1], result.pf_upper[1]]).all()
    assert list(result.doubts) == [1]
    assert "no result for 1 of 2 problems" in result.warnings[0]


@pytest.mark.slow
def test_doubtful_problems_get_the_full_analysis_riskiest_first():
    def margin(x, y, a):
        return jnp.where(y < a, 4 - x, -1)

    a = np.array([3.4, 3.0, 30.0])
    result = jf.assess_reliability(margin, XY | {"a": a}, max_full_analyses=1)
    exact = tail(a) + tail(4)
    assert result.checked.sum() == 2
    assert sorted(result.method) == ["monte-carlo", "shared-sampling", "shared-sampling"]
    np.testing.assert_allclose(result.pf[result.checked], exact[result.checked], rtol=0.1)
    assert not (result.pf_upper < exact).any()
    assert "max_full_analyses" in result.doubts[int(result.checked.argmin())][0]
    assert "not-converged" in codes(result.warnings)


@pytest.mark.long
@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("min(a - x, 1000 * (4.5 - y)) * exp(x / 9)", lambda a: tail(a) + tail(4.5)),
        ("where(y < 4, a - x, -9 - x)", lambda a: tail(a) + tail(4)),
        ("where(y < 4, a - x, a - x - (y - 4) * 1e9)", lambda a: tail(a) + tail(4)),
        ("a**2 - x**2 - y**2", lambda a: np.exp(-(a**2) / 2)),
        ("max(a - x, 1 - y)", lambda a: tail(a) * tail(1)),
        ("abs(x - a) - 0.1 + 0 * y", lambda a: tail(a - 0.1) - tail(a + 0.1)),
        ("a - x - where(abs(y - 2.3) < 0.01, 20, 0)", lambda a: tail(a) + tail(2.29) - tail(2.31)),
        ("a - x + 0 * sqrt(y + 4)", lambda a: tail(a) + tail(4)),
    ],
)
def test_awkward_shapes_are_right_or_not_checked(formula, exact):
    a = np.linspace(2.5, 7, 200)
    result = jf.assess_reliability(formula, XY | {"a": a}, max_full_analyses=0)
    np.testing.assert_allclose(result.pf[result.checked], exact(a)[result.checked], rtol=0.1)
    assert np.mean(result.pf_upper < exact(a)) <= 0.05


@pytest.mark.long
def test_a_thin_region_behind_a_condition_is_not_overlooked():
    def margin(x, y, c):
        return 5 - x - jnp.where(abs(y - c) < 0.01, 20, 0)

    c = np.linspace(1, 2.7, 200)
    result = jf.assess_reliability(margin, XY | {"c": c}, max_full_analyses=0)
    assert not result.checked.any()


@pytest.mark.long
def test_a_problem_left_in_doubt_keeps_a_rough_pf():
    a = np.linspace(2, 4, 50)
    result = jf.assess_reliability("where(y > 1, a - x, 1)", XY | {"a": a}, max_full_analyses=0)
    np.testing.assert_allclose(result.pf, tail(a) * tail(1), rtol=0.3)


@pytest.mark.long
def test_a_redundant_group_inside_a_function_is_not_overlooked():
    names = [f"y{i}" for i in range(10)]

    def margin(**v):
        return jnp.minimum(4.7 - v["x"], v["c"] - jnp.stack([v[name] for name in names]).min())

    c = np.linspace(0.3, 0.7, 50)
    variables = dict.fromkeys(["x", *names], STANDARD) | {"c": c}
    result = jf.assess_reliability(margin, variables, max_full_analyses=0)
    exact = tail(4.7) + tail(c) ** 10
    np.testing.assert_allclose(result.pf[result.checked], exact[result.checked], rtol=0.1)
    assert (result.pf_upper[~np.isnan(result.pf)] >= exact[~np.isnan(result.pf)]).all()


@pytest.mark.long
def test_twenty_like_parts_in_series_need_no_full_analysis():
    names, a = [f"y{i}" for i in range(20)], np.linspace(3, 6, 20)
    formula = f"min({', '.join(f'a - {name}' for name in names)})"
    variables = dict.fromkeys(names, STANDARD) | {"a": a}
    result = jf.assess_reliability(formula, variables, max_full_analyses=0)
    assert_right(result, 1 - (1 - tail(a)) ** 20)


@given(st.lists(st.floats(-5, 5), min_size=2, max_size=2))
def test_a_formula_and_its_branches_fail_at_the_same_points(u):
    formula = "where(x >= 1.1, where(where(y < 0.3, x, y) > 2.2, y - 3.1, x - 4.1), 1.3 + x + y)"
    whole = problem_of(formula, XY, None)[0]
    parts = split_at_conditions(whole)
    assume(np.abs(parts.parts_at(u)).min() > 1e-9)
    assert (whole.margin(u) < 0) == (parts.margin(u) < 0)


@pytest.mark.slow
def test_welds_behind_a_random_fatigue_limit_seldom_need_the_full_analysis():
    median, cycles = np.meshgrid(np.linspace(15, 70, 20), np.geomspace(1e6, 1e8, 10))
    variables = {
        "s": jf.variable("lognormal", median=median, cov=0.2),
        "limit": jf.variable("normal", mean=60, std=6),
        "log_a": jf.variable("normal", mean=12.6, std=0.2),
        "n": cycles,
    }
    formula = "1 - where(s > limit, n * s**3 / 10**log_a, 0)"
    result = jf.assess_reliability(formula, variables, max_full_analyses=0)
    u = np.linspace(-8, 16, 4001)[:, None, None]
    s = median * np.exp(u * np.log1p(0.04) ** 0.5)
    fails = tail((60 - s) / 6) * tail((12.6 - np.log10(cycles * s**3)) / 0.2)
    exact = np.trapezoid(stats.norm.pdf(u) * fails, u, axis=0)
    assert result.checked.mean() > 0.95
    np.testing.assert_allclose(result.pf[result.checked], exact[result.checked], rtol=0.1)


@pytest.mark.long
def test_a_rare_part_is_found_among_many_remote_ones():
    names = [f"x{i}" for i in range(40)]
    ties = ", ".join(f"5.6 - {name}" for name in names)
    formula = f"min(4 - x, a - y, {ties}) * exp(x / 9)"  # the product keeps it in one piece
    a = np.linspace(3.5, 5, 64)
    variables = XY | dict.fromkeys(names, STANDARD) | {"a": a}
    result = jf.assess_reliability(formula, variables, max_full_analyses=0)
    exact = tail(4) + tail(a) + 40 * tail(5.6)
    np.testing.assert_allclose(result.pf[result.checked], exact[result.checked], rtol=0.1)
    assert np.mean(result.pf_upper < exact) <= 0.05


@pytest.mark.long
def test_correlation_can_vary_over_the_batch():
    rho = np.linspace(-0.9, 0.9, 50)
    result = jf.assess_reliability("5 - x - y", XY, correlation={("x", "y"): rho})
    assert_right(result, tail(5 / np.sqrt(2 + 2 * rho)))


@pytest.mark.long
def test_impossible_failure_gives_a_bound():
    variables = {"x": jf.variable("uniform", low=0, high=1), "a": np.array([0.99, 1.5])}
    result = jf.assess_reliability("a - x", variables, max_samples=100_000)
    assert result.pf[0] == pytest.approx(0.01, rel=0.1)
    assert (result.is_bound.tolist(), result.checked.tolist()) == ([False, True], [True, False])
    assert codes(result.warnings) == ["bound-only"]
