"""Staircases and standards from the command line."""

import json
import re
from pathlib import Path

import pytest

from jaxfatigue.assessments.staircase import assess_staircase
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.fitting.standards import STANDARDS
from jaxfatigue.report.staircase.plots import plot_staircase

FAULTS = Path(__file__).parents[1] / "faults" / "tests"
STRESS = [500, 520, 500, 480, 500, 520, 540, 520, 500, 480, 500, 520, 540, 520, 500]
OUTCOMES = "oxxoooxxxoooxxo"
EVERY = [word for name in STANDARDS for word in ("--standard", name)]


@pytest.fixture
def table(tmp_path):
    rows = [f"{stress},{outcome}" for stress, outcome in zip(STRESS, OUTCOMES, strict=True)]
    path = tmp_path / "staircase.csv"
    path.write_text("\n".join(["Stress amplitude (MPa),Result", *rows]), encoding="utf-8")
    return path


def test_a_table_with_no_cycles_has_the_keys_of_a_fit(run, table):
    code, out, _ = run("fit", table, "--json", *EVERY)
    found = json.loads(out)
    staircase, standards = found["staircase"], found["standards"]
    assert (code, found["fits"], found["specimens"], found["runouts"]) == (0, [], 15, 8)
    assert found["design"]["stress"] == staircase["design"] < 480 < staircase["median"] < 520
    assert staircase["dixon_mood"]["mean"] == standards["iso-12107"]["staircase"]["mean"] == 510
    assert staircase["hueck"]["median"] == standards["din-50100"]["SD"]
    assert [name for name in standards if standards[name]["reason"]] == ["astm-e739", "fat"]


def test_the_report_marks_what_is_unconfirmed_and_claims_no_compliance(run, table):
    code, out, _ = run("fit", table, "--report", "report.html", *EVERY)
    assert code == 0
    for text in (out, Path("report.html").read_text(encoding="utf-8")):
        assert all(part in text for part in ("After ISO 12107", "[U]", "[1]", "510.0"))
        assert not re.search("complian|conform", text)


@pytest.mark.slow
def test_a_fit_of_tests_at_fixed_levels_says_why_counting_does_not_apply(run):
    file = FAULTS / "staircase-no-margin.csv"
    code, out, _ = run("fit", file, "--model", "basquin-lognormal", "--quick", "--json", *EVERY)
    found = json.loads(out)
    counted = found["staircase"]["dixon_mood"]
    assert (code, counted["mean"], counted["std"]) == (0, None, None)
    assert counted["reason"]
    assert found["standards"]["astm-e739"]["left_out"][0]["rows"] == [5, 8, 9, *range(11, 17)]


def test_the_plot_follows_the_sequence():
    tests = PassFail(STRESS, [outcome == "o" for outcome in OUTCOMES])
    path, failed, *_ = plot_staircase(assess_staircase(tests).staircase).axes[0].lines
    assert path.get_ydata().tolist() == STRESS
    assert failed.get_xdata().tolist() == [2, 3, 7, 8, 9, 13, 14]


def test_the_plot_of_very_many_tests_has_few_marks():
    tests = PassFail([300, 300, 320, 320], [0, 1, 0, 1], [1e6, 4e6, 3e6, 2e6])
    failed, ran_out, *_ = plot_staircase(assess_staircase(tests).staircase).axes[0].lines
    assert (len(failed.get_xdata()), len(ran_out.get_xdata())) == (48, 72)
