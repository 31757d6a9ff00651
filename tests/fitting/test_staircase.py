"""Staircases and other tests near the fatigue limit."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase import evaluate_staircase, staircase_of
from jaxfatigue.fitting.staircase_probit import PRIOR_SCATTER, PRIOR_WIDTH, fit_probit
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io.specimens import read_tests
from jaxfatigue.messages import codes

ROOT = Path(__file__).parents[2]
BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "staircase.py"))
OUTCOMES = "oxxoooxxxoooxxo"


def walk(outcomes, first=1):
    runout = np.array([sign == "o" for sign in outcomes])
    return first + np.append(0, np.where(runout, 1, -1).cumsum()[:-1]), runout


LEVEL, RUNOUT = walk(OUTCOMES)
STRESS = 480.0 + 20 * LEVEL


def with_lives(stress, runout):
    return Specimens(stress, np.where(runout, 1e7, np.linspace(3e5, 9e5, len(stress))), runout)


def test_the_posterior_is_that_of_weighted_draws_from_the_prior():
    rng = np.random.default_rng(0)
    scatter = PRIOR_SCATTER * np.exp(PRIOR_WIDTH * rng.standard_normal(200_000))
    location = np.log(510) + rng.uniform(-0.4, 0.4, scatter.size)
    weights = np.ones_like(scatter)
    for stress in np.unique(STRESS):
        breaks, here = stats.norm.cdf(np.log(stress), location, scatter), RUNOUT[stress == STRESS]
        weights *= breaks ** np.sum(~here) * (1 - breaks) ** np.sum(here)

    def quantile(values, probability):
        order = np.argsort(values)
        return np.interp(probability, weights[order].cumsum() / weights.sum(), values[order])

    found = evaluate_staircase(PassFail(STRESS, RUNOUT))
    assert found.median == pytest.approx(np.exp(quantile(location, 0.5)), rel=1e-3)
    assert found.log10_scatter == pytest.approx(quantile(scatter, 0.5) / np.log(10), rel=0.015)
    assert found.design == pytest.approx(np.exp(quantile(location - 1.645 * scatter, 0.25)), 3e-3)


@pytest.mark.parametrize("each", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("scatter", [0.01, 0.05, 0.3])
def test_very_many_tests_give_back_the_truth(each, scatter):
    z = np.linspace(-2, 2, 5)
    failures = np.round(each * stats.norm.cdf(z))
    stress = np.tile(300 * np.exp(scatter * z), 2)
    found = evaluate_staircase(
        PassFail(stress, np.repeat([0, 1], 5), [*failures, *(each - failures)])
    )
    assert found.median == pytest.approx(300, rel=1e-3)
    assert found.log10_scatter * np.log(10) == pytest.approx(scatter, rel=0.01)
    margin = np.log(found.estimate / found.design) / scatter
    assert 0 < margin < 2 / np.sqrt(each)


@pytest.mark.long
@pytest.mark.parametrize(("specimens", "scatter", "step"), BENCHMARK["CORNERS"])
def test_the_design_value_is_safe_and_not_wasteful(specimens, scatter, step):
    series = 600 if scatter > 0.05 else 300
    found = BENCHMARK["coverage"](np.random.default_rng(0), series, specimens, scatter, step)
    assert found.recognised > 0.99
    assert found.safe >= 0.70
    assert found.median_ratio >= 0.88


def test_dixon_mood_gives_the_worked_example():
    found = staircase_of(with_lives(STRESS, RUNOUT)).dixon_mood
    assert (found.event, found.A, found.B, found.C) == ("failure", 7, 11, 7)
    assert (found.mean, found.std) == pytest.approx((510, 19.4538857))


def test_dixon_mood_gives_a_published_result_with_little_scatter():
    level, runout = walk("ooxoxoxxoxoo", 0)
    found = staircase_of(with_lives(260.0 + 20 * level, runout))
    assert (found.dixon_mood.mean, found.dixon_mood.std) == pytest.approx((282, 10.6))
    assert "thin-data" in codes(found.warnings)
    assert fit_probit(found.tests.stress, found.tests) is None


def test_dixon_mood_counts_run_outs_if_they_are_fewer():
    level, runout = walk("xoxoxoxxoxx", 2)
    found = evaluate_staircase(PassFail(100.0 + 10 * level, runout)).dixon_mood
    assert (found.event, found.mean) == ("run-out", pytest.approx(100 + 10 * (3 / 4 + 0.5)))


def test_hueck_gives_the_worked_example():
    found = staircase_of(with_lives(480 * 1.04**LEVEL, RUNOUT)).hueck
    assert (found.F, found.A, found.B, found.D) == (16, 24, 48, 0.75)
    assert (found.median, found.s_log) == pytest.approx((509.086108, 0.0211925998))


def test_probit_maximum_likelihood_gives_the_worked_example():
    found = fit_probit(STRESS, PassFail(STRESS, RUNOUT))
    assert found == pytest.approx((511.232781, 18.3263178, -7.53099778), rel=1e-6)


def test_a_lead_in_is_not_counted():
    level, runout = walk("oooo" + OUTCOMES, -3)
    found = evaluate_staircase(PassFail(480 * 1.04**level, runout))
    assert found.dixon_mood.mean == pytest.approx(480 * 1.04**1.5)
    assert found.hueck.F == 17  # the lead-in's last level is visited again


def test_sorted_rows_give_the_same_values():
    order = np.lexsort([RUNOUT, STRESS])
    one, other = (staircase_of(with_lives(STRESS[i], RUNOUT[i])) for i in (slice(None), order))
    assert (one.sequence.in_order, other.sequence.in_order) == (True, False)
    assert other.design == pytest.approx(one.design)
    assert other.dixon_mood[:-1] == one.dixon_mood[:-1]
    assert other.hueck[:-1] == pytest.approx(one.hueck[:-1])


@pytest.mark.parametrize("places", [[0] * 6, [15] * 6, [1, 3, 3, 8, 12, 14]])
def test_a_staircase_is_found_among_finite_life_tests(places):
    stress = np.insert(STRESS, places, [800, 800, 700, 700, 620, 620])
    found = staircase_of(with_lives(stress, np.insert(RUNOUT, places, False)))
    assert (found.dixon_mood.mean, found.hueck.F) == (510, 16)


def test_measured_stresses_are_grouped_into_levels():
    stress = STRESS + np.random.default_rng(0).uniform(-0.8, 0.8, 15)
    assert staircase_of(with_lives(stress, RUNOUT)).dixon_mood.mean == pytest.approx(510, abs=1)


@pytest.mark.parametrize("runouts", [0, 1, 2, 3])
def test_an_ordinary_series_is_no_staircase(runouts):
    stress = np.repeat([100.0, 115, 135, 160], 4)
    assert staircase_of(with_lives(stress, np.arange(16) < runouts)) is None


@pytest.mark.parametrize("name", ["laminate", "superalloy", "hcf_r_minus1", "inconel_all"])
def test_published_series_with_some_run_outs_are_no_staircases(reference, name):
    assert staircase_of(read_tests(reference / f"{name}.csv")) is None


@pytest.mark.parametrize(
    ("name", "highest"),
    [("unsafe", 267.8), ("no-margin", 275), ("no-design", 286), ("one-level", 300)],
)
def test_series_that_defeat_life_models_get_a_design_value(name, highest):
    found = staircase_of(read_tests(ROOT / "tests/faults/tests" / f"staircase-{name}.csv"))
    assert 0.87 * highest < found.design < highest
    assert found.design < 0.98 * found.estimate
    assert found.cycles == 1e7


def test_counting_is_refused_for_tests_at_fixed_levels():
    found = staircase_of(read_tests(ROOT / "tests/faults/tests/staircase-no-margin.csv"))
    assert (found.dixon_mood, found.hueck) == (None, None)
    assert found.no_sequence


def test_counting_is_refused_for_uneven_levels():
    found = evaluate_staircase(PassFail(np.array([460, 500, 510, 540])[LEVEL], RUNOUT))
    assert found.dixon_mood is None


def test_counting_is_refused_for_a_step_as_large_as_the_stress():
    assert evaluate_staircase(PassFail([300, 900], [0, 1])).dixon_mood is None


def test_hundreds_of_stresses_are_listed_in_classes():
    stress = np.linspace(250, 350, 600)
    levels = evaluate_staircase(PassFail(stress, stress < 300)).levels
    assert [level.failures + level.runouts for level in levels] == [40] * 15


def test_a_sound_staircase_has_no_warning():
    level, runout = walk(2 * OUTCOMES[:-1] + "o")
    assert staircase_of(with_lives(480 * 1.05**level, runout)).warnings == ()


@pytest.mark.parametrize(
    ("outcomes", "ratio"), [("ox" * 8, 1.2), ("ooooxooooxxxxxoxxxxooooxo", 1.01)]
)
def test_a_badly_chosen_step_is_named(outcomes, ratio):
    level, runout = walk(outcomes)
    found = evaluate_staircase(PassFail(300 * ratio**level, runout))
    assert "approximation" in codes(found.warnings)


def test_different_stops_give_the_strength_at_the_shorter():
    cycles = with_lives(STRESS, RUNOUT).cycles
    cycles[[0, 3, 4]], cycles[1] = 2e6, 5e6
    found = staircase_of(Specimens(STRESS, cycles, RUNOUT))
    assert (found.cycles, found.tests.runouts) == (2e6, 9)
    assert "approximation" in codes(found.warnings)


def test_a_test_that_was_stopped_early_is_left_out():
    tests = with_lives(STRESS, RUNOUT)
    more = Specimens([*STRESS, 540], [*tests.cycles, 2e5], [*RUNOUT, True])
    found = staircase_of(more)
    assert found.design == staircase_of(tests).design
    assert "approximation" in codes(found.warnings)


def test_only_the_tests_at_the_chosen_ratio_count():
    tests = with_lives(np.append(STRESS, STRESS / 2), np.tile(RUNOUT, 2))
    both = Specimens(
        tests.stress,
        tests.cycles,
        tests.runout,
        stress_measure="amplitude",
        stress_ratios=np.repeat([-1, 0.5], 15),
    )
    assert staircase_of(both.at_ratio(0.5)).dixon_mood.mean == 255
    assert staircase_of(both.at_ratio(0.1)) is None


@pytest.mark.parametrize("runout", [np.ones(15), np.zeros(15), ~RUNOUT])
def test_one_outcome_or_a_reversed_status_is_refused(runout):
    with pytest.raises(InputError):
        evaluate_staircase(PassFail(STRESS, runout))


@given(
    st.text("xo", min_size=3, max_size=30).filter(lambda text: "xo" in text),
    st.floats(1.005, 1.2),
    st.floats(1e-3, 1e8),
)
def test_results_scale_with_the_unit(outcomes, ratio, unit):
    level, runout = walk(outcomes)
    if stats.linregress(level, ~runout).slope < 0:
        return
    one, other = (evaluate_staircase(PassFail(s * ratio**level, runout)) for s in (1, unit))
    assert 0 < one.design < one.estimate < one.median
    assert other.design == pytest.approx(unit * one.design, rel=1e-4)
    assert other.log10_scatter == pytest.approx(one.log10_scatter, rel=1e-3)


def test_a_series_whose_lowest_level_ran_out_is_no_staircase():
    stress = np.repeat([260.0, 200.0, 160.0, 115.0, 100.0], 5)
    cycles = np.where(
        stress > 100, 1e6 * (stress / 115) ** -4 * np.tile([6, 8, 9, 11, 15], 5) / 9, 1e7
    )
    assert staircase_of(Specimens(stress, cycles, stress == 100)) is None
