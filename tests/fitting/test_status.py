"""Run-outs and failures that have changed places."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from samples import line_series

import jaxfatigue as jf
from jaxfatigue.fitting import checks
from jaxfatigue.messages import codes


def swapped(tests):
    return jf.Specimens(tests.stress, tests.cycles, ~tests.runout, tests.count)


def test_the_command_asks_whether_the_status_is_reversed(run):
    path = Path(__file__).parents[1] / "faults" / "tests" / "wrong-polarity.csv"
    code, _, error = run("fit", path, "--runout-value", 1)
    assert code == 2
    assert "--runout-value" in error


@given(st.integers(0, 10_000), st.floats(3e5, 3e6), st.sampled_from([0.0, 0.01]))
def test_a_series_passes_and_its_reverse_is_refused(seed, stop, overrun):
    tests = line_series(seed=seed, stop=stop)
    assume(tests.runouts > 1 and tests.failures > 2)
    tests.cycles[tests.runout] *= np.linspace(1, 1 + overrun, tests.runouts)
    checks.require_sound_status(tests)
    for fit in (jf.fit, jf.fit_bayes):
        with pytest.raises(jf.InputError, match="runout_value"):
            fit(swapped(tests))


def test_tests_suspended_at_random_are_no_reversed_status():
    tests, generator = line_series(20), np.random.default_rng(0)
    stops = tests.cycles.max() * generator.random(tests.total) ** 4
    censored = jf.Specimens(tests.stress, np.minimum(tests.cycles, stops), stops < tests.cycles)
    assert censored.runouts > censored.failures
    assert jf.fit(censored).converged


def test_a_few_short_run_outs_at_high_stress_draw_a_warning():
    tests = line_series()
    shortest = tests.cycles <= np.sort(tests.cycles)[2]
    marked = jf.Specimens(tests.stress, tests.cycles, shortest)
    assert "doubtful-status" in codes(jf.fit(marked).warnings)


def test_no_published_series_looks_reversed(reference):
    for _, rows in pd.read_csv(reference / "corpus.csv").groupby("series"):
        tests = jf.Specimens(rows.stress, rows.cycles, rows.runout)
        checks.require_sound_status(tests)
        assert not checks.may_be_reversed(tests)
