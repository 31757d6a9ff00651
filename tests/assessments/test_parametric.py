"""The sweep and the checked design from Python, against the closed form for normal variables."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.messages import codes


def variables_at(limit):
    return {"x": jf.variable("normal", mean=10.0, std=2.0), "limit": limit}


@pytest.mark.slow
def test_a_sweep_is_sorted_checked_by_sampling_and_drawn():
    sweep = jf.sweep_reliability("limit - x", variables_at, [16, 12, 16], parameter="limit")
    np.testing.assert_allclose([sweep.values, sweep.beta], [[12, 16], [1, 3]])
    sampled = [check.pf for check in sweep.checks.values()]
    np.testing.assert_allclose(sampled, stats.norm.cdf([-1, -3]), rtol=0.1)
    assert sweep.warnings == ()
    ax = Figure().add_subplot()
    jf.plot_sweep(sweep, ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, 3])


def test_a_warning_of_a_check_keeps_its_code_and_names_the_value():
    sweep = jf.sweep_reliability("limit - x", variables_at, [7, 12], parameter="limit")
    assert codes(sweep.warnings) == ["implausible"]
    assert "limit = 7" in sweep.warnings[0]


@pytest.mark.parametrize("values", [[], [1.0, np.nan]])
def test_a_sweep_needs_finite_values(values):
    with pytest.raises(jf.InputError, match="limit"):
        jf.sweep_reliability("limit - x", variables_at, values, parameter="limit")


def test_a_sweep_of_an_unused_parameter_is_refused():
    with pytest.raises(jf.InputError, match="limit"):
        jf.sweep_reliability("16 - x", variables_at, [1, 2], parameter="limit")


@pytest.mark.slow
def test_a_design_meets_its_target_by_sampling():
    design = jf.design_for_reliability("limit - x", variables_at, 12.0, pf=stats.norm.cdf(-3))
    assert design.value_by_form == pytest.approx(16)
    assert -0.005 < design.beta - 3 < 0.02
    assert design.value == pytest.approx(16, abs=0.1)


@pytest.mark.parametrize("target", [{}, {"beta": 3, "pf": 1e-3}, {"beta": -1}, {"pf": 0.7}])
def test_a_design_needs_one_target_in_range(target):
    with pytest.raises(jf.InputError, match="beta"):
        jf.design_for_reliability("limit - x", variables_at, 12.0, **target)
