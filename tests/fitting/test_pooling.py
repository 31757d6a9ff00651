import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxfatigue.fitting.pooling import group_effect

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
