import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import jaxfatigue as jf
from jaxfatigue.messages import codes

STANDARD = jf.variable("normal", mean=0, std=1)
XY = {"x": STANDARD, "y": STANDARD}
Phi = stats.norm.cdf


def lognormal_pair(strength, cov, load, correlation):
    variables = {
        "r": jf.variable("lognormal", mean=strength, cov=cov),
        "s": jf.variable("lognormal", mean=load, cov=0.2),
    }
    return jf.form("r - s", variables, correlation={("r", "s"): correlation}, throw=False)


def exact_beta(strength, cov, load, correlation):
    """R - S fails where ln R - ln S does, and that is normal."""
    of_r, of_s = jnp.log1p(cov**2), jnp.log1p(0.04)
    margin = jnp.log(strength / load) - of_r / 2 + of_s / 2
    return margin / jnp.sqrt(of_r + of_s - 2 * jnp.log1p(correlation * cov * 0.2))


@given(st.floats(20, 2000), st.floats(0.02, 0.5), st.floats(-0.8, 0.8))
def test_signed_beta_is_exact_for_correlated_lognormals(strength, cov, correlation):
    result = lognormal_pair(strength, cov, 100.0, correlation)
    if result.status == jf.FormStatus.NO_FAILURE:
        # Far out, R - S falls fastest where both vanish, and a local search follows it there.
        assert exact_beta(strength, cov, 100.0, correlation) > 10
        return
    assert result.beta == pytest.approx(
        float(exact_beta(strength, cov, 100.0, correlation)), abs=1e-7
    )
    assert result.pf == pytest.approx(Phi(-result.beta), rel=1e-9, abs=1e-300)
    assert result.design_point["r"] == pytest.approx(result.design_point["s"])
    # Der Kiureghian's factors follow the standard deviations of the logarithms.
    assert result.importance["s"] == pytest.approx(np.log1p(0.04) / np.log((1 + cov**2) * 1.04))


@pytest.mark.long
def test_gradients_second_derivatives_and_vmap_go_through():
    point = jnp.array([300.0, 0.1, 150.0, 0.4])

    def derivatives(beta):
        def of(p):
            return beta(*p)

        return jax.jit(jax.vmap(lambda p: (jax.grad(of)(p), jax.jacfwd(jax.jacfwd(of))(p))))

    points = jnp.stack([point, 0.9 * point])
    ours = derivatives(lambda *p: lognormal_pair(*p).beta)(points)
    for got, expected in zip(ours, derivatives(exact_beta)(points), strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-5, atol=1e-10)


@pytest.mark.long
def test_gradients_reach_what_a_function_captures_and_the_design_point():
    def outputs(a):
        result = jf.sorm(lambda x, y: a - x + 0.1 * a * (y - 1) ** 2, XY, starts=3)
        return jnp.stack([result.form.beta, result.form.design_point["y"], result.pf])

    compiled = jax.jit(outputs)
    differences = (compiled(2.501) - compiled(2.499)) / 0.002
    np.testing.assert_allclose(jax.jit(jax.jacrev(outputs))(2.5), differences, rtol=1e-3)


def test_an_sn_field_can_be_the_limit_state():
    field = jf.BasquinLognormal(29.0, 3.0, 0.4)

    def margin(u, stress):
        return field.life_quantile(jax.scipy.stats.norm.cdf(u), stress) - 1e5

    result = jf.form(margin, {"u": STANDARD, "stress": jf.variable("lognormal", mean=100, cov=0.1)})
    variance = np.log1p(0.01)
    exact = (29 - 3 * (np.log(100) - variance / 2) - np.log(1e5)) / np.sqrt(0.16 + 9 * variance)
    assert result.beta == pytest.approx(exact)


def test_a_function_is_read_afresh_when_what_it_reads_changes():
    settings = {}

    def margin(x):
        return settings["limit"] - x

    for settings["limit"] in (2.0, 3.0):
        assert jf.form(margin, {"x": STANDARD}).beta == pytest.approx(settings["limit"])


def test_a_while_loop_in_the_limit_state():
    def margin(x):
        return (
            3 - jax.lax.while_loop(lambda s: s[0] < 2, lambda s: (s[0] + 1, s[1] + x), (0, 0.0))[1]
        )

    assert jf.form(margin, {"x": STANDARD}).beta == pytest.approx(1.5)


def test_a_surface_on_which_the_plain_iteration_swings():
    variables = {
        "x": jf.variable("normal", mean=10, std=5),
        "y": jf.variable("normal", mean=10, std=5),
    }
    constraint = {"type": "eq", "fun": lambda u: ((10 + 5 * u) ** 4) @ [1, 2] - 20}
    nearest = optimize.minimize(np.linalg.norm, [-1.6, -1.6], constraints=constraint, tol=1e-12)
    assert jf.form("x**4 + 2*y**4 - 20", variables).beta == pytest.approx(nearest.fun, abs=1e-6)


def test_a_bounded_load_does_not_set_the_search_swinging():
    covs, lives = np.meshgrid(np.linspace(0.03, 0.3, 40), np.geomspace(1e4, 1e8, 40))
    variables = {
        "c": jf.variable("lognormal", mean=1e12, cov=0.5),
        "s": jf.variable("uniform", mean=50, cov=covs),
        "n": lives,
    }
    by_lives, by_logs = (jf.form(g, variables) for g in ("c / s**3 - n", "log(c / s**3 / n)"))
    np.testing.assert_allclose(by_lives.beta, by_logs.beta, atol=1e-7, equal_nan=False)


def test_several_starts_find_both_design_points_despite_a_flat_origin():
    result = jf.form("9 - x**2", {"x": STANDARD}, starts=5)
    assert sorted(p.values["x"] for p in result.design_points) == pytest.approx([-3, 3])
    assert result.pf == pytest.approx(2 * Phi(-3))


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_on_a_paraboloid_from_either_side(sign):
    result = jf.sorm(
        "sign * (3 - x + 0.15 * y**2 - 0.05 * z**2)", XY | {"z": STANDARD, "sign": sign}
    )
    np.testing.assert_allclose(result.curvatures, [-0.1, 0.3], atol=1e-6)
    for pf, weight in ((result.pf_breitung, 3), (result.pf, stats.norm.pdf(3) / Phi(-3))):
        tail = Phi(-3) / np.sqrt((1 + 0.3 * weight) * (1 - 0.1 * weight))
        assert (pf if sign > 0 else 1 - pf) == pytest.approx(tail, rel=1e-5)


@pytest.mark.slow
def test_series_and_parallel_systems_match_the_bivariate_normal():
    parts = ("3 - x", lambda x, y: 2.5 - 0.6 * x - 0.8 * y)
    both = stats.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]]).cdf([-3, -2.5])
    assert jf.form(jf.parallel(*parts), XY).pf == pytest.approx(both, rel=2e-3)
    assert jf.form(jf.series(*parts), XY).pf == pytest.approx(Phi(-3) + Phi(-2.5) - both, rel=2e-3)
    corner = jf.form(jf.parallel(*parts), XY)
    assert corner.design_point == pytest.approx({"x": 3, "y": 0.875})


@pytest.mark.long
def test_a_nested_system_and_its_gradient():
    def pf(a):
        system = jf.series(jf.parallel("a - x", "2 - y"), "3.5 + x")
        return jf.form(system, XY | {"a": a}).pf

    value, slope = jax.jit(jax.value_and_grad(pf))(2.0)
    assert value == pytest.approx(Phi(-2) ** 2 + Phi(-3.5), rel=1e-3)
    assert slope == pytest.approx(-stats.norm.pdf(2) * Phi(-2), rel=1e-3)


@pytest.mark.parametrize(
    ("formula", "status"),
    [
        ("1 + x**2", "NO_FAILURE"),
        ("exp(x)", "NO_FAILURE"),
        ("-1 - x**2", "ALWAYS_FAILS"),
        ("where(x < 3, 1, -1)", "ZERO_GRADIENT"),
        ("sqrt(x - 1)", "NOT_FINITE"),
        ("where(x < 2, 3 - x, -9 - x)", "NOT_CONVERGED"),
    ],
)
def test_bad_cases_end_with_a_status_or_an_error(formula, status):
    result = jf.form(formula, {"x": STANDARD}, throw=False)
    assert result.status == jf.FormStatus[status]
    assert np.isnan([result.beta, result.pf]).all()
    with pytest.raises(jf.CalculationError):
        jf.form(formula, {"x": STANDARD})


def test_functions_that_jax_cannot_use_are_explained():
    for function, message in [
        (lambda x: 3 - math.exp(x), "jax.numpy"),
        (lambda x: x < 3, "bool"),
        (lambda x, z: x - z, "'z'"),
    ]:
        with pytest.raises(jf.InputError, match=message):
            jf.form(function, XY)


def test_a_batch_broadcasts_and_bad_problems_spare_the_rest():
    limits, stds = np.linspace(-2, 8, 5000)[:, None], np.array([1.0, 2.0, -1.0])
    limits[7] = np.nan
    variables = {"x": jf.variable("normal", mean=0, std=stds), "y": STANDARD, "limit": limits}
    result = jf.form("limit - x - y", variables)
    expected = limits / np.hypot(np.where(stds > 0, stds, np.nan), 1)
    np.testing.assert_allclose(result.beta, expected, atol=1e-9)
    np.testing.assert_array_equal(result.status == jf.FormStatus.NOT_FINITE, np.isnan(expected))
    assert codes(result.warnings) == ["not-converged"]


@pytest.mark.slow
def test_the_first_pass_of_a_batch_loses_nothing_to_the_robust_search():
    def betas(limit, curvature):
        return jf.form("b - x + k * (y - 1)**2", XY | {"b": limit, "k": curvature}).beta

    grid = np.meshgrid(np.linspace(-3, 8, 40), np.linspace(-0.4, 3, 50))
    np.testing.assert_allclose(betas(*grid), jax.jit(betas)(*grid), atol=1e-7)


def test_constant_problems_work_under_jit():
    def betas():
        correlated = jf.form("3 - x - y", XY, correlation={("x", "y"): 0.125})
        return correlated.beta, jf.form("a - x", {"x": STANDARD, "a": np.array([1.0, 2.0])}).beta

    np.testing.assert_allclose(np.hstack(jax.jit(betas)()), [2, 1, 2])


def test_a_batch_has_gradients_and_lowers_for_cuda():
    def total(limits):
        return jf.form("limit - x - y", XY | {"limit": limits}).beta.sum()

    gradient = jax.jit(jax.grad(total))
    np.testing.assert_allclose(gradient(np.arange(300.0) / 50), 0.5**0.5)
    assert jax.export.export(gradient, platforms=["cuda"])(np.ones(300)).platforms == ("cuda",)
