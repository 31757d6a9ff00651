"""Where the design value of `assess` comes from, and what is said about it."""

from pathlib import Path

import pytest
from samples import line_series

import jaxfatigue as jf
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults" / "tests"
TWO = ["basquin-lognormal", "stromeyer"]


@pytest.mark.slow
def test_the_best_of_several_models_is_doubted_if_it_is_far_above_the_average():
    result = jf.assess(jf.read_tests(FAULTS / "limit-under-lowest-level.csv"), TWO, detail="value")
    assert (result.method, result.best.model) == ("likelihood-ratio", "stromeyer")
    assert {"models-disagree", "untested-limit"} <= set(codes(result.warnings))


def test_a_sound_choice_is_not_doubted():
    assert "models-disagree" not in codes(jf.assess(line_series(), TWO, detail="value").warnings)


def test_a_warning_about_one_model_stays_with_its_fit():
    tests = jf.Specimens([200, 200, 150, 150, 110, 110], [1e5, 1.3e5, 5e5, 7e5, 1.1e6, 1.5e6])
    result = jf.assess(tests, "stromeyer", average=True, detail="value")
    assert "at-bound" in set(codes(result.best.warnings)) - set(codes(result.warnings))
    assert set(result.best.warnings) <= set(result.to_dict()["fits"][0]["warnings"])


def test_three_failures_alone_are_still_refused():
    with pytest.raises(jf.InputError):
        jf.assess(jf.Specimens([200, 150, 110], [1e5, 5e5, 2e6]), TWO, average=True)
