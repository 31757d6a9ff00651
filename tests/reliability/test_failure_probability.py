import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm

import jaxfatigue as jf

STANDARD = jf.variable("normal", mean=0, std=1)
XY = {"x": STANDARD, "y": STANDARD}
KEY = jax.random.key(0)


def assert_matches(sampled, exact, points, rtol):
    ours, theirs = (jax.jit(jax.vmap(jax.value_and_grad(f)))(points) for f in (sampled, exact))
    for got, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(got, expected, rtol=rtol)


def test_value_and_gradient_with_two_design_points():
    def sampled(p):
        variables = {"x": jf.variable("normal", mean=p[0], std=p[1]), "y": STANDARD, "a": p[2]}
        return jf.failure_probability("a**2 - (x + y)**2", variables, key=KEY)

    def exact(p):
        std = jnp.hypot(p[1], 1)
        return norm.sf((p[2] - p[0]) / std) + norm.sf((p[2] + p[0]) / std)

    assert_matches(sampled, exact, jnp.array([[0.2, 1.0, 5.0], [-0.3, 2.0, 12.0]]), 0.02)


@pytest.mark.slow
def test_gradients_reach_moments_correlations_and_what_a_function_captures():
    def sampled(p):
        variables = {
            "r": jf.variable("lognormal", mean=p[0], cov=p[1]),
            "s": jf.variable("lognormal", mean=100, cov=0.2),
        }
        options = {"key": KEY, "correlation": {("r", "s"): p[2]}}
        return jf.failure_probability(lambda r, s: r - p[3] * s, variables, **options)

    def exact(p):
        of_r, of_s = jnp.log1p(p[1] ** 2), jnp.log1p(0.04)
        margin = jnp.log(p[0] / 100 / p[3]) - of_r / 2 + of_s / 2
        return norm.sf(margin / jnp.sqrt(of_r + of_s - 2 * jnp.log1p(p[2] * p[1] * 0.2)))

    points = jnp.array([[300.0, 0.3, -0.4, 1.1], [900.0, 0.2, 0.3, 1.0], [90.0, 0.1, 0.1, 1.0]])
    assert_matches(sampled, exact, points, 0.02)


@pytest.mark.long
@pytest.mark.parametrize("curvature", [-0.12, 0.5])
def test_the_gradient_on_a_curved_surface_is_not_that_of_form(curvature):
    def sampled(p):
        return jf.failure_probability("b - x + k * y**2", XY | {"b": p[0], "k": p[1]}, key=KEY)

    def exact(p):
        y = jnp.linspace(-12, 12, 4001)
        return jnp.trapezoid(norm.pdf(y) * norm.sf(p[0] + p[1] * y**2), y)

    assert_matches(sampled, exact, jnp.array([[3.0, curvature], [5.0, curvature]]), 0.03)


@pytest.mark.long
def test_systems_have_gradients():
    def sampled(p):
        system = jf.series(jf.parallel("a - x", "2 - y"), "1000 * (b + x)")
        return jf.failure_probability(system, XY | {"a": p[0], "b": p[1]}, key=KEY)

    def exact(p):
        return norm.sf(p[0]) * norm.sf(2.0) + norm.sf(p[1])

    assert_matches(sampled, exact, jnp.array([[2.0, 3.5]]), 0.03)


@pytest.mark.long
@pytest.mark.parametrize(
    ("formula", "exact", "at"),
    [
        ("max(3 - x, c - y)", lambda c: norm.sf(3.0) * norm.sf(c), [-0.3, 0.02, 1.0]),
        ("min(-0.5 - x, c - y)", lambda c: 1 - norm.cdf(-0.5) * norm.cdf(c), [0.0, 1.0]),
        ("abs(x - 3) - c + 0 * y", lambda c: norm.sf(3 - c) - norm.sf(3 + c), [0.05, 0.1]),
    ],
    ids=["flank", "failing-median", "thin-band"],
)
def test_the_gradient_meets_every_face_of_the_surface(formula, exact, at):
    def slopes(key):
        def pf(c):
            return jf.failure_probability(formula, XY | {"c": c}, key=key)

        return jax.vmap(jax.grad(pf))(jnp.array(at))

    ratios = jax.lax.map(slopes, jax.random.split(KEY, 20)) / jax.vmap(jax.grad(exact))(
        jnp.array(at)
    )
    assert (ratios.std(axis=0) < 0.1).all()
    assert (abs(ratios.mean(axis=0) - 1) < 4 * ratios.std(axis=0) / 20**0.5).all()


@pytest.mark.long
def test_a_jump_on_a_flank_leaves_no_gradient():
    def pf(c):
        return jf.failure_probability("where(y > c, 3 - x, 1)", XY | {"c": c}, key=KEY)

    value, slope = jax.value_and_grad(pf)(-1.0)
    np.testing.assert_allclose(value, norm.sf(3.0) * norm.sf(-1.0), rtol=0.02)
    assert np.isnan(slope)


@pytest.mark.long
def test_a_batch_has_gradients_and_keys_give_independent_errors():
    limits = np.array([2.0, 4.0, 6.0])

    def pf(limits, key):
        return jf.failure_probability("a - x + 0 * y", XY | {"a": limits}, key=key, samples=2048)

    slopes = jax.grad(lambda limits: pf(limits, KEY).sum())(limits)
    np.testing.assert_allclose(slopes, -norm.pdf(limits), rtol=0.01)
    ratios = jax.vmap(pf, (None, 0))(4.0, jax.random.split(KEY, 200)) / norm.sf(4.0)
    assert 0 < ratios.std() < 0.02
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / 200**0.5


@pytest.mark.long
def test_doubt_is_an_error_or_nan_and_never_a_number():
    def pf(a):
        return jf.failure_probability("where(y < 4, a - x, -1)", XY | {"a": a}, key=KEY)

    with pytest.raises(jf.CalculationError, match="assess_reliability"):
        pf(5.0)
    assert np.isnan(jax.value_and_grad(pf)(5.0)).all()


@pytest.mark.long
def test_a_jump_across_zero_has_a_value_but_no_gradient():
    def pf(a):
        return jf.failure_probability("where(x < a, 3 - x, -1)", XY | {"a": a}, key=KEY)

    value, slope = jax.value_and_grad(pf)(-0.5)
    np.testing.assert_allclose(value, norm.sf(-0.5), rtol=0.01)
    assert np.isnan(slope)


def test_second_derivatives_are_refused():
    def pf(a):
        return jf.failure_probability("a - x", {"x": STANDARD, "a": a}, key=KEY)

    with pytest.raises(jf.InputError, match="first derivatives"):
        jax.eval_shape(jax.hessian(pf), 3.0)
