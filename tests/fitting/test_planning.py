import numpy as np
import pytest
from samples import least_squares, line_series
from scipy.special import ndtri

import jaxfatigue as jf
from jaxfatigue.messages import codes


@pytest.fixture(scope="module")
def fit():
    return jf.fit(line_series(each=2))


def error_of_line(fit, stress):
    """Of ln of the 5 % strength at 2e6 cycles, without run-outs, by the delta method."""
    _, slope, scatter, _ = least_squares(fit.tests)
    design = np.column_stack([np.ones(stress.size), -np.log(stress)])
    row = np.array([1, -np.log(fit.field.strength_quantile(0.05, 2e6))])
    variance = row @ np.linalg.solve(design.T @ design, row) + ndtri(0.05) ** 2 / (2 * stress.size)
    return scatter / slope * np.sqrt(variance)


def test_without_run_outs_the_plan_is_the_best_split_between_the_ends(fit):
    plan, old = jf.plan_tests(fit, 20, runout_cycles=1e12), fit.tests.stress
    errors = [error_of_line(fit, np.r_[old, [100.0] * n, [260.0] * (20 - n)]) for n in range(21)]
    assert plan.error == pytest.approx(error_of_line(fit, old), rel=1e-3)
    assert plan.best.error == pytest.approx(min(errors), rel=1e-3)
    assert (plan.best.stress[0], plan.best.specimens[0]) == (100, np.argmin(errors))
    assert plan.best.simulated_error == pytest.approx(plan.best.error, rel=0.1)
    assert plan.best.simulated_error < plan.even.simulated_error


def test_run_outs_keep_the_plan_above_stresses_that_would_break_nothing(fit):
    plan = jf.plan_tests(fit, 20, lowest_stress=30.0, runout_cycles=2e6)
    assert plan.best.specimens.sum() == plan.even.specimens.sum() == 20
    assert plan.best.stress.min() > 80
    chances = fit.field.survival(2e6, plan.best.stress)
    np.testing.assert_allclose(plan.best.runouts, chances * plan.best.specimens, atol=1e-9)
    assert plan.best.simulated_error < 0.9 * plan.even.simulated_error
    assert "extrapolation" in codes(plan.warnings)


@pytest.mark.parametrize(
    "options", [{"specimens": 0}, {"specimens": 2.5}, {"specimens": 5, "lowest_stress": 300.0}]
)
def test_refusals(fit, options):
    with pytest.raises(jf.InputError):
        jf.plan_tests(fit, **options)
