"""What every field promises."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree
from samples import FIELDS
from scipy import stats

import jaxfatigue as jf


class LogLogistic(jf.SNField):
    """A user's field, which gets all but its survival from the base class."""

    intercept: float
    slope: float
    scatter: float

    def log_survival(self, cycles, stress):
        median = self.intercept - self.slope * jnp.log(jnp.maximum(stress, 1e-300))
        return -jax.nn.softplus((jnp.log(cycles) - median) / self.scatter)


ALL = FIELDS | {
    "sev-sev": jf.RandomLimit(
        22.0, 2.0, 0.25, 80.0, 0.1, limit_distribution="sev", life_distribution="sev"
    ),
    "gppm": jf.RandomLimit(22.0, 2.0, 0.02, 80.0, 0.1, proportional_scatter=True),
    # Narrow enough that V stays positive at 1e-15; below zero, no stress is safe but the limit.
    "castillo-canteli-gumbel": jf.CastilloCanteliGumbel(7.0, 3.2, 10.5, 0.25),
    "code curve": jf.code_curve("en1993", 90, weibull_modulus=8.0, cut_off=False),
    "knee": jf.TwoSlope(130.0, 6e5, 3.0, 0.3, 0.7, 0.1, 0.05, 0.0),
    "limit": jf.TwoSlope(80.0, 1e6, 3.0, 0.0, 0.5, 0.1, 0.06, 1.0),
    "steepening": jf.TwoSlope(200.0, 1e5, 8.0, 2.0, 1.0, 0.08, 0.12, 1.0),
    "predictive": jf.PredictiveField(
        jf.BasquinLognormal(np.array([29.0, 31.0]), np.array([3.2, 3.5]), np.array([0.45, 0.6])),
        np.array([0.7, 0.3]),
    ),
    "user": LogLogistic(29.0, 3.2, 0.25),
}
COSTLY = {"random-limit": pytest.mark.slow, "sev-sev": pytest.mark.long, "gppm": pytest.mark.long}
every_field = pytest.mark.parametrize(
    "field",
    [pytest.param(field, id=name, marks=COSTLY.get(name, ())) for name, field in ALL.items()],
)


def answers(field, probability, cycles, stress):
    return jnp.stack(
        [
            field.survival(cycles, stress),
            field.failure_probability(cycles, stress),
            field.density(cycles, stress),
            field.life_quantile(probability, stress),
            field.strength_quantile(probability, cycles),
        ]
    )


compiled = jax.jit(answers)


def compiled_answers(*arguments):
    return compiled(*arguments).tolist()


@every_field
def test_gradients_match_finite_differences_under_jit_and_vmap(field):
    point, unravel = ravel_pytree((field, 0.2, 4e5, 150.0))

    def function(vector):
        return answers(*unravel(vector))

    exact = np.asarray(jax.jit(jax.jacrev(function))(point)) * point
    steps = 1e-6 * np.diag(point)
    values = jax.jit(jax.vmap(function))(np.concatenate([point + steps, point - steps, [point]]))
    differences = (values[: len(point)] - values[len(point) : -1]) / 2e-6
    scale = np.asarray(values[-1])
    np.testing.assert_allclose(exact.T / scale, differences / scale, rtol=1e-5, atol=1e-7)


@every_field
@given(st.floats(-15, -0.31), st.floats(130, 400))
def test_quantiles_invert_the_failure_probability_down_to_1e_15(field, exponent, stress):
    probability = 10.0**exponent
    life = float(compiled_answers(field, probability, 1e6, stress)[3])
    survival, failure, _, _, strength = compiled_answers(field, probability, life, stress)
    assert failure == pytest.approx(probability, rel=1e-7, abs=0)
    assert survival + failure == pytest.approx(1, abs=1e-12)
    assert strength == pytest.approx(stress, rel=1e-8)


@every_field
def test_density_is_the_slope_of_the_failure_probability_in_log_cycles(field):
    for probability in (0.01, 0.5, 0.9):
        life = float(compiled_answers(field, probability, 1e6, 140.0)[3])
        early, late, here = (
            compiled_answers(field, probability, life * factor, 140.0)
            for factor in np.exp([-1e-5, 1e-5, 0]).tolist()
        )
        assert here[2] == pytest.approx((late[1] - early[1]) / 2e-5, rel=1e-6)


@pytest.mark.long
@every_field
def test_samples_follow_the_field(field):
    @jax.jit
    def probabilities(key):
        stress = jnp.array([150.0, 250.0])
        return field.failure_probability(field.sample(key, stress, (10_000,)), stress)

    uniform = probabilities(jax.random.key(0))
    assert uniform.shape == (10_000, 2)
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-3


@every_field
def test_no_load_never_fails_and_gradients_stay_finite_at_limits(field):
    stresses = jnp.array([0.0, -5.0, np.nan, 1e-9, np.exp(3.2), 75.0, 80.0, 130.0, 1e5])
    survival = jax.value_and_grad(lambda field, stress: field.survival(1e6, stress), (0, 1))
    values, gradients = jax.jit(jax.vmap(survival, (None, 0)))(field, stresses)
    assert values[0] == values[1] == 1
    assert np.isnan(values[2]), "NaN must never count as safe"
    for gradient in jax.tree.leaves(gradients):
        assert np.isfinite(np.delete(gradient, 2, axis=0)).all()


@every_field
def test_lowers_for_cuda_without_host_callbacks(field):
    module = jax.export.export(compiled, platforms=["cuda"])(field, 0.1, 1e6, 150.0)
    assert module.platforms == ("cuda",)  # a host callback makes the export raise


def test_parameters_broadcast():
    field = eqx.tree_at(lambda f: f.slope, ALL["user"], jnp.array([[3.0], [3.2]]))
    lives = field.life_quantile(0.5, np.array([100.0, 150.0, 200.0]))
    np.testing.assert_allclose(lives, np.exp(29) * np.array([100.0, 150, 200]) ** -field.slope)


def test_a_negative_scatter_is_refused():
    with pytest.raises(jf.InputError, match="scatter"):
        jf.BasquinLognormal(29.0, 3.0, -0.1)
