import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import jaxfatigue as jf

SPREAD = np.sqrt(np.log1p(0.1**2) + np.log1p(0.2**2))


def allowed_load(beta):
    """The mean of a lognormal load with a variation of 0.2, against a strength of 300 ± 10 %."""
    return 300 * np.sqrt((1 + 0.2**2) / (1 + 0.1**2)) * np.exp(-beta * SPREAD)


@jax.jit
def root(power, target, start):
    return jf.solve_for(lambda x: jnp.arcsinh(x**power), jnp.arcsinh(target), start)


@given(st.floats(0.5, 8), st.booleans(), st.floats(0.01, 100), st.floats(0.1, 10))
def test_a_monotonic_result_is_solved_from_any_start(power, falling, target, start):
    power = -power if falling else power
    assert float(root(power, target, start)) == pytest.approx(target ** (1 / power), rel=1e-9)


def test_the_allowable_load_and_its_gradient_through_form():
    def beta_at(load):
        strength = jf.variable("lognormal", mean=300, cov=0.1)
        variables = {"r": strength, "s": jf.variable("lognormal", mean=load, cov=0.2)}
        return jf.form("r - s", variables, starts=1).beta

    load, slope = jax.jit(jax.value_and_grad(lambda beta: jf.solve_for(beta_at, beta, 200.0)))(3.8)
    assert float(load) == pytest.approx(allowed_load(3.8), rel=1e-6)
    assert float(slope) == pytest.approx(-SPREAD * allowed_load(3.8), rel=1e-5)


@pytest.mark.parametrize("start", [0.01, 150.0, 600.0, 1e4])
def test_a_start_at_which_the_risk_has_saturated(start):
    field = jf.BasquinLognormal.from_category(80.0, scatter=0.3)
    found = jf.solve_for(lambda stress: field.failure_probability(1e6, stress), 0.01, start)
    assert float(found) == pytest.approx(float(field.strength_quantile(0.01, 1e6)), rel=1e-7)


def test_a_target_out_of_reach_is_an_error_or_nan():
    with pytest.raises(jf.CalculationError, match="2"):
        jf.solve_for(jnp.tanh, 2.0, 1.0)
    found = jax.vmap(lambda target: jf.solve_for(jnp.tanh, target, 1.0))(np.array([0.5, 2.0]))
    np.testing.assert_allclose(found, [np.arctanh(0.5), np.nan])


def test_a_target_within_a_small_jump_is_met_but_not_within_a_large_one():
    def root(jump):
        return jf.solve_for(lambda x: x + jnp.where(x > 2, jump, -jump), 2.0, 1.0)

    np.testing.assert_allclose(jax.vmap(root)(np.array([1e-4, 0.1])), [2, np.nan], rtol=1e-6)


@pytest.mark.long
def test_a_design_goes_through_the_sampled_pf_where_form_is_far_off():
    def variables_at(a):
        return dict.fromkeys("xy", jf.variable("normal", mean=0, std=1)) | {"a": a}

    design = jf.design_for_reliability("a - x + 4 * y**2", variables_at, 3.0, beta=4.0)
    y = np.linspace(-2, 2, 2001)
    exact = np.trapezoid(stats.norm.pdf(y) * stats.norm.sf(design.value + 4 * y**2), y)
    assert stats.norm.isf(exact) == pytest.approx(4.0, abs=0.02)
    assert design.value_by_form == pytest.approx(4.0)


def test_the_lightest_rectangle_for_a_section_modulus():
    def margins(width, height):
        return [jnp.log(width * height**2 / 6 / 9000), 1 - height / width / 4]

    def lightest(**bounds):
        start = {"width": 50.0, "height": 50.0}
        return jf.optimise_design(lambda width, height: width * height, margins, start, **bounds)

    assert lightest().values == pytest.approx({"width": 15, "height": 60})
    held = lightest(bounds={"height": (10, 50)})
    assert (held.cost, held.at_bounds) == (pytest.approx(1080), ("height",))
    with pytest.raises(jf.CalculationError, match="bounds"):
        jf.optimise_design(lambda x: x, lambda x: x - 5, {"x": 1.0}, bounds={"x": (0.5, 2)})


@pytest.mark.slow
def test_a_study_finds_the_load_for_a_target(run):
    study = """kind = "reliability"
limit_state = "r - s"
design = { parameter = "s.mean", beta = 3.8 }
[variables]
r = { distribution = "lognormal", mean = 300, cov = 0.1 }
s = { distribution = "lognormal", mean = 200, cov = 0.2 }
"""
    Path("study.toml").write_text(study)
    design = json.loads(run("run", "study.toml", "--json", "--report", "r.html")[1])["design"]
    assert design["value"] == pytest.approx(allowed_load(3.8), rel=0.02 * SPREAD)
    Path("study.toml").write_text(study.replace('"s.mean"', '"s.men"'))
    assert "Did you mean 's.mean'" in run("run", "study.toml")[2]
