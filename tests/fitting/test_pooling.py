import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from jaxfatigue.fitting.pooling import group_effect, pooling_test, pooling_test_of_outcomes
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail

STRESS = np.tile(np.repeat([400.0, 330, 280, 240], 3), 2)
GROUPS = np.repeat([0, 1], 12)


def simulated(rng, factor):
    lives = 1e5 * (STRESS / 400) ** -8 * factor**GROUPS * 10 ** rng.normal(0, 0.2, STRESS.size)
    return np.minimum(lives, 5e6), lives > 5e6


def test_at_one_stress_it_is_students_test():
    lives = 10 ** np.random.default_rng(0).normal(5 + 0.2 * GROUPS, 0.2)
    effect = group_effect(np.full(24, 300.0), lives, np.zeros(24, bool), GROUPS)
    logs = np.log10(lives).reshape(2, -1)
    assert effect.p_value == pytest.approx(stats.ttest_ind(*logs).pvalue)
    assert effect.life_ratio == pytest.approx(10 ** np.ptp(logs.mean(1)))


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0.025), (3, 0.95, 1)])
def test_how_often_a_difference_is_found_among_run_outs(factor, least, most):
    rng = np.random.default_rng(0)
    found = [group_effect(STRESS, *simulated(rng, factor), GROUPS).matters for _ in range(200)]
    assert least <= np.mean(found) <= most


def test_labels_that_only_name_the_levels_tell_nothing():
    assert group_effect(STRESS, *simulated(np.random.default_rng(0), 1), STRESS) is None


def test_real_series_that_are_split_at_random_seldom_seem_to_differ(reference):
    rng, found = np.random.default_rng(0), []
    for _, one in pd.read_csv(reference / "corpus.csv").groupby("series"):
        columns = one.stress.to_numpy(), one.cycles.to_numpy(), one.runout.to_numpy(bool)
        effect = group_effect(*columns, rng.integers(2, size=len(one)))
        found.append(bool(effect and effect.matters))
    assert len(found) > 90
    assert np.mean(found) < 0.04


def series(rng, *, each=3, stop=5e6, factor=1, slope=8, scatter=0.2):
    stress = np.repeat([400.0, 330, 280, 240], each)
    lives = factor * 7e5 * (stress / 312) ** -slope * 10 ** rng.normal(0, scatter, stress.size)
    return Specimens(stress, np.minimum(lives, stop), lives > stop)


def test_without_run_outs_level_and_slope_have_the_textbooks_f_tests():
    rng = np.random.default_rng(0)
    groups = [series(rng, each=n, stop=np.inf, factor=f) for n, f in ((2, 1), (3, 1.3), (4, 0.9))]
    x, y = (np.log(np.concatenate([vars(g)[key] for g in groups])) for key in ("stress", "cycles"))
    own = np.repeat(np.eye(3), [8, 12, 16], axis=0)
    designs = [np.vander(x, 3), np.c_[own, x, x**2], np.c_[own, own * x[:, None], x**2]]
    squares = [np.linalg.lstsq(design, y)[1][0] for design in designs]
    test = pooling_test(groups)
    for p_value, before, after, left in zip(
        test[1:3], squares, squares[1:], (31, 29), strict=False
    ):
        assert p_value == pytest.approx(stats.f.sf((before - after) / 2 / (after / left), 2, left))


def test_at_one_stress_the_scatter_has_bartletts_test():
    logs = [np.linspace(-width, width, size) for width, size in ((0.3, 8), (0.7, 11), (0.4, 6))]
    test = pooling_test([Specimens(np.full(len(one), 300), 1e5 * 10**one) for one in logs])
    assert test.p_scatter == pytest.approx(stats.bartlett(*logs).pvalue)
    assert test.p_slope is None


@pytest.mark.slow
@pytest.mark.parametrize("stops", [(np.inf, np.inf), (1.4e6, 1e7), (5e6,) * 12])
def test_like_series_seem_to_differ_one_time_in_twenty(stops):
    rng = np.random.default_rng(0)
    tests = [pooling_test([series(rng, stop=stop) for stop in stops]) for _ in range(500)]
    assert stats.binomtest(sum(not test.may_pool for test in tests), 500, 0.05).pvalue > 0.001


@pytest.mark.parametrize(
    ("change", "name"),
    [({"factor": 2}, "level"), ({"slope": 5}, "slope"), ({"scatter": 0.6}, "scatter")],
)
def test_it_names_what_differs(change, name):
    rng = np.random.default_rng(0)
    tests = [pooling_test([series(rng, each=8), series(rng, each=8, **change)]) for _ in range(30)]
    assert np.mean([test.differences == (name,) for test in tests]) > 0.8


def test_a_count_stands_for_so_many_rows():
    rng = np.random.default_rng(0)
    one, other = series(rng), series(rng, factor=1.5)
    count = rng.integers(1, 4, 12)
    counted = Specimens(one.stress, one.cycles, one.runout, count)
    repeated = one.subset(np.repeat(np.arange(12), count))
    assert pooling_test([counted, other])[:4] == pytest.approx(pooling_test([repeated, other])[:4])


def test_series_that_each_have_a_stress_of_their_own_are_not_cleared_for_pooling():
    tests = series(np.random.default_rng(0), each=5)
    test = pooling_test([tests.subset(tests.stress == level) for level in (400, 330)])
    assert (test.p_level, test.may_pool) == (None, False)


@settings(max_examples=25)
@given(
    st.lists(
        st.lists(
            st.tuples(st.sampled_from([90, 100, 100.1, 250]), st.integers(1, 10**8), st.booleans()),
            min_size=1,
            max_size=7,
        ),
        min_size=2,
        max_size=4,
    )
)
def test_any_series_give_probabilities_or_nothing(groups):
    test = pooling_test([Specimens(*zip(*rows, strict=True)) for rows in groups])
    assert all(p is None or 0 <= p <= 1 for p in (test or ())[:4])


def staircase(rng, median=300, scatter=0.08, **options):
    stress, runout = [median * np.exp(scatter * rng.uniform(-1, 1))], []
    for strength in median * np.exp(rng.normal(0, scatter, 15)):
        runout.append(strength > stress[-1])
        stress.append(stress[-1] * np.exp(scatter if runout[-1] else -scatter))
    return PassFail(stress[:-1], runout, **options)


def test_with_many_outcomes_the_medians_have_the_probits_likelihood_ratio_test():
    stress, runout = np.repeat([280, 300, 320], 2), [0, 1] * 3
    counts = np.array([[200, 800, 500, 500, 780, 220], [220, 780, 520, 480, 800, 200]])
    x, sign = np.log(stress / 300), np.array([1, -1] * 3)

    def loss(shifts, slope):
        return -np.sum(counts * stats.norm.logcdf(sign * (np.c_[shifts] + 10 * slope * x)))

    together = optimize.minimize(lambda p: loss(p[[0, 0]], p[1]), [0, 1]).fun
    apart = optimize.minimize(lambda p: loss(p[:2], p[2]), [0, 0, 1]).fun
    test = pooling_test_of_outcomes([PassFail(stress, runout, count) for count in counts])
    assert stats.chi2.isf(test.p_value, 1) == pytest.approx(2 * (together - apart), rel=0.05)


@pytest.mark.slow
def test_like_staircases_seem_to_differ_one_time_in_twenty():
    rng = np.random.default_rng(0)
    tests = [pooling_test_of_outcomes([staircase(rng) for _ in range(3)]) for _ in range(300)]
    assert stats.binomtest(sum(not test.may_pool for test in tests), 300, 0.05).pvalue > 0.001


def test_staircases_with_unlike_medians_differ():
    rng = np.random.default_rng(0)
    assert pooling_test_of_outcomes([staircase(rng), staircase(rng, 400)]).differences == ("level",)


def test_staircases_that_stopped_at_different_lives_are_not_compared():
    rng = np.random.default_rng(0)
    assert pooling_test_of_outcomes([staircase(rng, runout_cycles=n) for n in (2e6, 1e7)]) is None
