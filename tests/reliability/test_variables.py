import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.distributions.transforms import (
    AbsTransform,
    AffineTransform,
    ComposeTransform,
    ExpTransform,
    PowerTransform,
    SigmoidTransform,
)
from scipy import integrate, special, stats

import jaxfatigue as jf
from jaxfatigue.numerics import log_normal_cdf
from jaxfatigue.probability.log_concave import beta_quantile, gamma_quantile
from jaxfatigue.probability.marginals import marginal_of
from jaxfatigue.reliability.problem import problem_of

U = np.array([-8.0, -5, -1, 0, 0.3, 2, 5, 8])
LAWS = {
    "normal": ({"mean": 3.0, "std": 2.0}, stats.norm(3, 2)),
    "lognormal": ({"mean": np.exp(0.125), "cov": np.expm1(0.25) ** 0.5}, stats.lognorm(0.5)),
    "uniform": ({"low": -1.0, "high": 0.0}, stats.uniform(-1, 1)),
    "gumbel": ({"mean": 2 * np.euler_gamma, "std": 2 * np.pi / 6**0.5}, stats.gumbel_r(0, 2)),
    "weibull": ({"mean": np.pi**0.5 / 2, "std": (1 - np.pi / 4) ** 0.5}, stats.weibull_min(2)),
    "exponential": ({"mean": 4.0}, stats.expon(0, 4)),
    "gamma": ({"mean": 6.0, "std": 12**0.5}, stats.gamma(3, 0, 2)),
    "beta": ({"mean": 3.0, "std": 1.0, "low": 1.0, "high": 6.0}, stats.beta(2, 3, 1, 5)),
    "truncated-normal": (
        {"location": 1.0, "scale": 2.0, "low": 0.0},
        stats.truncnorm(-0.5, np.inf, 1, 2),
    ),
}


def values_of(law, u=U):
    return jax.vmap(marginal_of("x", law))(u)


def by_scipy(law, u=U):
    return np.where(u > 0, law.isf(special.ndtr(-u)), law.ppf(special.ndtr(u)))


@pytest.mark.long
@pytest.mark.parametrize("name", LAWS)
def test_transforms_and_their_gradients_hold_8_deviations_out(name):
    parameters, law = LAWS[name]

    @jax.jit
    def transform(parameters, u):
        return values_of(jf.variable(name, **parameters), u)

    expected = by_scipy(law)
    if name == "truncated-normal":  # SciPy loses the far upper tail of this one
        expected[U > 0] = 1 - 2 * special.ndtri(special.ndtr(0.5) * special.ndtr(-U[U > 0]))
    np.testing.assert_allclose(transform(parameters, U), expected, rtol=1e-9, atol=1e-14)
    by_parameter, by_u = jax.jit(jax.jacrev(transform, (0, 1)))(parameters, U)
    inside = np.clip(expected, *np.nextafter(law.support(), law.median()))
    np.testing.assert_allclose(np.diag(by_u), stats.norm.pdf(U) / law.pdf(inside), rtol=1e-6)
    for key, value in parameters.items():
        up, down = (transform(parameters | {key: value + step}, U) for step in (1e-5, -1e-5))
        np.testing.assert_allclose(by_parameter[key], (up - down) / 2e-5, rtol=1e-5, atol=1e-8)


def test_a_lognormal_by_its_median_and_a_weibull_with_a_location():
    by_median = jf.variable("lognormal", median=3, cov=np.expm1(0.25) ** 0.5)
    np.testing.assert_allclose(values_of(by_median), by_scipy(stats.lognorm(0.5, scale=3)))
    shifted = jf.variable("weibull", location=20, scale=80, shape=4)
    np.testing.assert_allclose(values_of(shifted), by_scipy(stats.weibull_min(4, 20, 80)))


compiled_gamma = jax.jit(jax.vmap(gamma_quantile, (0, None)))
compiled_beta = jax.jit(jax.vmap(beta_quantile, (0, None, None)))


@given(st.floats(-0.7, 4), st.floats(-0.7, 4))
def test_gamma_and_beta_quantiles_for_any_shape(log_a, log_b):
    a, b = 10**log_a, 10**log_b
    np.testing.assert_allclose(compiled_gamma(U, a), by_scipy(stats.gamma(a)), rtol=1e-7)
    np.testing.assert_allclose(compiled_beta(U, a, b), by_scipy(stats.beta(a, b)), rtol=1e-7)


@pytest.mark.parametrize("name", ["normal", "lognormal", "uniform", "gumbel", "weibull", "gamma"])
def test_mean_and_cov_are_those_of_the_variable(name):
    law = jf.variable(name, mean=50, cov=0.3)
    assert (float(law.mean), float(law.variance)) == pytest.approx((50, 225))


@pytest.mark.parametrize("ends", [{"low": 0}, {"high": 2.3}, {"low": 0, "high": 5}])
def test_a_truncated_normal_has_the_stated_moments(ends):
    law = jf.variable("truncated-normal", mean=1.2, std=0.9, **ends)
    loc, scale = float(law.base_dist.loc), float(law.base_dist.scale)
    same = stats.truncnorm((law.low - loc) / scale, (law.high - loc) / scale, loc, scale)
    assert (same.mean(), same.std()) == pytest.approx((1.2, 0.9))


def test_other_numpyro_distributions():
    np.testing.assert_allclose(values_of(dist.InverseGamma(3.0)), by_scipy(stats.invgamma(3)))
    middle = U[1:-1]
    np.testing.assert_allclose(
        values_of(dist.Laplace(), middle), by_scipy(stats.laplace(), middle), atol=1e-8
    )
    with pytest.raises(jf.InputError, match="Poisson"):
        jf.form("3 - x", {"x": dist.Poisson(1.0)})


def through(base, *steps):
    return dist.TransformedDistribution(base, list(steps))


@pytest.mark.parametrize("offset", [0.0, 0.5, -3.0, 20.0])
def test_a_folded_normal_is_right_in_both_tails(offset):
    found = np.asarray(values_of(dist.FoldedDistribution(dist.Normal(2 * offset, 2.0)))) / 2
    exact = stats.foldnorm(abs(offset))
    np.testing.assert_allclose(exact.sf(found[U > 0]), special.ndtr(-U[U > 0]), rtol=1e-9)
    below = [integrate.quad(exact.pdf, 0, z, epsabs=0)[0] for z in found[U <= 0]]
    np.testing.assert_allclose(below, special.ndtr(U[U <= 0]), rtol=1e-7)


@pytest.mark.long
def test_a_folded_normal_gives_the_probability_and_gradient_of_a_half_normal():
    def variables(law):
        return {"strength": jf.variable("normal", mean=200, std=20), "offset": law}

    def slope(law_of):
        return jax.jit(jax.grad(lambda s: jf.form(formula, variables(law_of(s))).beta))(1.0)

    def folded(scale):
        return dist.FoldedDistribution(dist.Normal(0.0, scale))

    formula = "strength - 100 - 40 * offset"
    result = jf.assess_reliability(formula, variables(folded(1.0)))
    assert result.pf == pytest.approx(2 * special.ndtr(-100 / np.hypot(20, 40)), rel=4 * result.cov)
    assert slope(folded) == pytest.approx(slope(dist.HalfNormal))


@pytest.mark.long
@pytest.mark.parametrize(
    ("build", "exact"),
    [
        (lambda: through(dist.Normal(), PowerTransform(2.0)), stats.chi2(1)),
        (lambda: through(dist.Normal(0.5), PowerTransform(2)), stats.ncx2(1, 0.25)),
        (lambda: through(dist.Normal(), PowerTransform(-2.0)), stats.levy()),
        (
            lambda: through(
                dist.Normal(), ComposeTransform([AffineTransform(1.0, -2.0), AbsTransform()])
            ),
            stats.foldnorm(0.5, 0, 2),
        ),
        (lambda: through(dist.Gamma(2.0), AbsTransform()), stats.gamma(2)),
        (lambda: through(dist.Gamma(2.0), ExpTransform().inv), stats.loggamma(2)),
        (lambda: through(dist.Gumbel(), AffineTransform(0.0, -1.0)), stats.gumbel_l()),
        (lambda: through(dist.Normal(), SigmoidTransform()), stats.johnsonsb(0, 1)),
        (lambda: dist.AsymmetricLaplace(1.0, 2.0, 0.6), stats.laplace_asymmetric(0.6, 1, 2)),
        (lambda: dist.BetaProportion(0.3, 5.0), stats.beta(1.5, 3.5)),
        (lambda: dist.Cauchy(1.0, 2.0), stats.cauchy(1, 2)),
        (lambda: dist.Chi2(3.0), stats.chi2(3)),
        (lambda: dist.Gompertz(2.0, 3.0), stats.gompertz(2, 0, 1 / 3)),
        (lambda: dist.HalfCauchy(2.0), stats.halfcauchy(0, 2)),
        (lambda: dist.HalfNormal(2.0), stats.halfnorm(0, 2)),
        (lambda: dist.InverseGamma(3.0, 2.0), stats.invgamma(3, 0, 2)),
        (lambda: dist.Levy(1.0, 2.0), stats.levy(1, 2)),
        (lambda: dist.Logistic(1.0, 2.0), stats.logistic(1, 2)),
        (lambda: dist.LogUniform(1.0, 9.0), stats.loguniform(1, 9)),
        (lambda: dist.Pareto(2.0, 3.0), stats.pareto(3, 0, 2)),
        (lambda: dist.SoftLaplace(1.0, 2.0), stats.hypsecant(1, 2)),
        (lambda: dist.TruncatedCauchy(low=0.0), stats.halfcauchy()),
    ],
)
def test_numpyro_quantiles_against_scipy(build, exact):
    middle = U[1:-1]
    np.testing.assert_allclose(values_of(build(), middle), by_scipy(exact, middle), 1e-6, 1e-12)


@pytest.mark.parametrize(
    "build",
    [
        lambda: dist.FoldedDistribution(dist.Laplace(1.0, 2.0)),
        lambda: through(dist.Uniform(-1.0, 3.0), PowerTransform(2.0)),
        lambda: through(dist.Normal(), PowerTransform(-1.0)),
    ],
)
def test_other_transforms_that_turn_back_are_refused(build):
    with pytest.raises(jf.InputError, match="'x'"):
        marginal_of("x", build())


def test_a_transform_that_turns_back_under_jit_gives_nan():
    folded = jax.jit(lambda loc: values_of(dist.FoldedDistribution(dist.Logistic(loc, 1.0))))
    assert np.isnan(folded(0.0)).all()
    np.testing.assert_allclose(folded(90.0)[1:-1], by_scipy(stats.logistic(90), U[1:-1]))


def test_an_expanded_distribution_is_a_batch_and_not_one_variable():
    with pytest.raises(jf.InputError):
        jf.assess_reliability(lambda x: (5 - x).min(), {"x": dist.Normal().expand([36])})


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("gumbel-min", False),
        ("gumbel_l", False),
        ("weibull-max", False),
        ("inverse-gamma", False),
        ("half-normal", False),
        ("log-uniform", False),
        ("loggamma", False),
        ("gumble", True),
        ("exp", True),
        ("truncated_normal", True),
    ],
)
def test_only_a_misspelling_draws_a_suggestion(name, offered):
    with pytest.raises(jf.InputError) as refusal:
        jf.variable(name, mean=1, std=1)
    assert ("?" in str(refusal.value)) == offered


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("log-normal", {"mean": 1, "std": 1}, "'lognormal'[?]"),
        ("normal", {"mean": 1, "sd": 1}, "std.*sd"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "std, cov"),
        ("normal", {"mean": 1, "std": 0}, "std"),
        ("lognormal", {"mean": -1, "std": 1}, "mean"),
        ("uniform", {"low": 2, "high": 1}, "low"),
        ("beta", {"mean": 0.5, "std": 0.6, "low": 0, "high": 1}, "std"),
        ("truncated-normal", {"mean": 1, "std": 2, "low": 0}, "location"),
    ],
)
def test_impossible_variables(name, parameters, message):
    with pytest.raises(jf.InputError, match=message):
        jf.variable(name, **parameters)


def normal_correlation(a, b, wanted):
    problem, _ = problem_of("a + b", {"a": a, "b": b}, {("a", "b"): wanted})
    return float(jax.jit(lambda inputs: inputs.mixing()[1, 0])(problem.inputs))


@pytest.mark.parametrize("wanted", [-0.997, -0.3, 0.9])
def test_nataf_matches_its_closed_forms(wanted):
    uniform, lognormal = dist.Uniform(), jf.variable("lognormal", mean=1, cov=0.04)
    assert normal_correlation(uniform, uniform, wanted) == pytest.approx(
        2 * np.sin(np.pi * wanted / 6), abs=1e-9
    )
    exact = np.log1p(wanted * 0.04**2) / np.log1p(0.04**2)
    assert normal_correlation(lognormal, lognormal, wanted) == pytest.approx(exact, abs=1e-9)


@pytest.mark.long
def test_truncated_variables_keep_a_correlation_of_minus_0_997():
    variables = {
        "m": jf.variable("truncated-normal", location=2.874, scale=0.165, high=3.2),
        "c": jf.variable("truncated-normal", location=-26.155, scale=0.972, low=-28.0),
    }
    stds = [marginal_of(name, law).moments()[1].item() for name, law in variables.items()]
    total = jf.sample_response(
        lambda m, c: m / stds[0] + c / stds[1], variables, correlation={("m", "c"): -0.997}
    )
    assert total.std.value**2 / 2 - 1 == pytest.approx(-0.997, abs=2e-5)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.5}, "not positive definite"),
        ({("a", "b"): -0.9}, "can only lie between -0.5000 and 1.0000"),
        ({("a", "b"): 1.0}, "between -1 and 1"),
        ({("a", "d"): 0.5}, "'d', which is no random variable"),
        ({("a", "b"): 0.5, ("b", "a"): 0.5}, "once"),
    ],
)
def test_impossible_correlations(correlation, message):
    variables = dict.fromkeys("abc", jf.variable("lognormal", mean=1, std=1))
    with pytest.raises(jf.InputError, match=message):
        jf.form("9 - a - b - c", variables, correlation=correlation)


def test_the_log_of_the_normal_cdf_keeps_the_digits_of_both_tails():
    z = np.concatenate([-np.geomspace(1e-3, 1e150, 999), np.linspace(-40, 8, 999)])
    np.testing.assert_allclose(log_normal_cdf(z), stats.norm.logcdf(z), rtol=5e-14)
    ends = log_normal_cdf(np.array([-np.inf, np.inf, np.nan]))
    np.testing.assert_array_equal(ends, [-np.inf, 0, np.nan])
