"""Long series systems, against quadrature and closed forms."""

import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from series_systems import box, spellings, ties

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.reliability import half_spaces, regions
from jaxfatigue.reliability.expression import parse
from jaxfatigue.reliability.limit_state import decomposed

FAULTS = Path(__file__).parents[1] / "faults" / "reliability"
STANDARD = jf.variable("normal", mean=0, std=1)


def assert_right(result, exact):
    assert result.checked
    assert result.pf == pytest.approx(exact, rel=4 * result.cov, abs=0)


@pytest.mark.parametrize(
    ("parts", "exact"),
    [
        pytest.param(13, 2.542e-7, marks=pytest.mark.slow),
        pytest.param(25, 4.903e-7, marks=pytest.mark.long),
    ],
)
def test_a_study_of_a_weld_and_ties(run, parts, exact):
    found = json.loads(run("run", FAULTS / f"series-{parts}-parts.toml", "--json")[1])
    assert (found["checked"], found["warnings"]) == (True, [])
    assert found["pf"] == pytest.approx(exact, rel=4 * found["cov"])
    assert (found["form"]["pf"], found["sorm"]["pf"]) == pytest.approx((exact, exact), rel=0.01)


@pytest.mark.parametrize(
    "spelling",
    [
        pytest.param(name, marks=pytest.mark.slow if name == "vector" else pytest.mark.long)
        for name in spellings(1)
    ],
)
def test_36_parts_however_they_are_written(spelling):
    variables, exact = ties(35)
    assert_right(jf.assess_reliability(spellings(35)[spelling], variables), exact)


@pytest.mark.long
@pytest.mark.parametrize("spelling", ["flat", "vector"])
def test_as_many_parts_as_the_variables_allow(spelling):
    variables, exact = ties(497, strength=220e3)
    assert_right(jf.assess_reliability(spellings(497)[spelling], variables), exact)


@pytest.mark.long
@pytest.mark.parametrize("spelling", ["flat", "vector"])
@pytest.mark.parametrize(
    "system",
    [{}, {"unequal": True}, {"load_cov": 0.2, "cov": 0.05, "strength": 300e3}],
    ids=["equal", "unequal", "ruled by the load"],
)
def test_intervals_cover_at_their_stated_rate(spelling, system):
    (variables, exact), limit_state, runs = ties(35, **system), spellings(35)[spelling], 30
    options = {"confidence": 0.8, "max_samples": 1_000_000}
    found = [jf.assess_reliability(limit_state, variables, seed=i, **options) for i in range(runs)]
    covered = np.mean([one.pf_lower <= exact <= one.pf_upper for one in found])
    assert covered > 0.8 - 3 * np.sqrt(0.8 * 0.2 / runs)
    ratios = np.array([one.pf for one in found]) / exact
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


@pytest.mark.long
def test_more_parts_than_variables():
    margin, variables, exact = box(20, 5.5)
    assert_right(jf.assess_reliability(margin, variables), exact)
    alone = jf.importance_sampling(margin, variables)
    assert alone.pf == pytest.approx(exact, rel=4 * alone.cov)


@pytest.mark.long
def test_parts_without_a_slope():
    def margin(**x):
        first, *others = x.values()
        return jnp.minimum(5.2 - first, jnp.where(jnp.array(others) > 5.2, -1.0, 9.0).min())

    result = jf.assess_reliability(margin, {f"x{i}": STANDARD for i in range(30)})
    assert_right(result, 30 * stats.norm.sf(5.2))


@pytest.mark.long
def test_parts_that_cannot_all_be_found_leave_the_result_unchecked(monkeypatch):
    monkeypatch.setattr(regions, "MOST_REGIONS", 10)
    variables, exact = ties(35)
    result = jf.assess_reliability(spellings(35)["vector"], variables, max_samples=1_000_000)
    assert not result.checked
    assert "not-converged" in codes(result.sampling_warnings)
    assert result.pf_upper > 10 * exact


@pytest.mark.long
def test_form_and_its_gradient_for_a_long_mixed_system():
    def pf(a):
        parts = [*(f"a - x{i}" for i in range(14)), jf.parallel("2 - y", "3 - z")]
        return jf.form(jf.series(*parts), variables | {"a": a}).pf

    variables = dict.fromkeys([*(f"x{i}" for i in range(14)), "y", "z"], STANDARD)
    whole = 1 - stats.norm.sf(2) * stats.norm.sf(3)
    value, slope = jax.jit(jax.value_and_grad(pf))(3.5)
    assert value == pytest.approx(1 - whole * stats.norm.cdf(3.5) ** 14, rel=1e-3)
    exact = -14 * whole * stats.norm.cdf(3.5) ** 13 * stats.norm.pdf(3.5)
    assert slope == pytest.approx(exact, rel=1e-3)


@pytest.mark.long
def test_form_for_a_long_system_with_correlation_and_a_part_that_cannot_fail():
    variables = dict.fromkeys([f"x{i}" for i in range(14)], STANDARD)
    formula = f"min({', '.join(f'4 - {name}' for name in variables)}, exp(x0))"
    result = jf.form(formula, variables, correlation={("x0", "x1"): 0.9})
    both = stats.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]]).cdf([-4, -4])
    assert result.pf == pytest.approx(14 * stats.norm.sf(4) - both, rel=2e-3)


@pytest.mark.parametrize("correlation", [0.0, 0.9, 1.0])
def test_the_union_of_many_half_spaces(correlation):
    count, (u, step) = 100, np.linspace(-10, 10, 40_001, retstep=True)
    shared, own = np.sqrt([correlation, 1 - correlation])
    alphas = np.column_stack([np.full(count, shared), own * np.eye(count)])
    whole = count * stats.norm.logcdf((5 - shared * u) / max(own, 1e-9))
    exact = -np.expm1(whole) @ stats.norm.pdf(u) * step
    assert jax.jit(half_spaces.union)(alphas, np.full(count, 5.0)) == pytest.approx(exact, rel=0.03)


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "c", "2"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "min({}, {})",
                "max({}, {})",
                "({} - {})",
                "(-{} + {})",
                "({} * {})",
                "(2 * {} / 3 - {})",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=8,
)


@given(FORMULAS, st.tuples(*[st.floats(-3, 3)] * 3))
def test_splitting_a_formula_keeps_its_value(formula, numbers):
    values = {name: jnp.asarray(number) for name, number in zip("abc", numbers, strict=True)}
    parts, modes = decomposed(formula, list(values))
    split = min(max(float(parts[i](values)) for i in mode) for mode in modes)
    assert split == pytest.approx(float(parse(formula)(values)))


@pytest.mark.slow
def test_a_costly_series_system_is_covered_in_few_evaluations():
    calls = []

    def margin(**loads):
        jax.debug.callback(lambda: calls.append(1))
        parts = jnp.stack(list(loads.values()))
        return 4.5 - jnp.max(parts[:, None] * jnp.linspace(0, 1, 5000))  # as a mesh would be

    variables = {f"x{i}": STANDARD for i in range(20)}
    result = jf.importance_sampling(margin, variables)
    assert result.pf == pytest.approx(20 * stats.norm.sf(4.5), rel=0.1)
    assert len(calls) < 40_000
