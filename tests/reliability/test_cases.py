"""A reliability study with a table of cases, against closed forms."""

import csv
import dataclasses
import html
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

import jaxfatigue as jf
from jaxfatigue.messages import Message

WELDS = Path(__file__).parents[2] / "inference" / "reliability-welds"
STUDY = """kind = "reliability"
limit_state = "strength - load"
cases = "cases.csv"
{keys}
[variables]
load = {{ distribution = "normal", mean = 1, std = 20 }}
"""
ODD_NAME = "=<b>$x^$[red]"
TABLE = f"name,load.mean,strength\nlow,100,200\n{ODD_NAME},150,200\nmid,100,170\n"
EXACT = norm.cdf([-2.5, -3.5, -5.0])


@pytest.fixture
def study(run):
    def study(*flags, table=TABLE, keys=""):
        Path("cases.csv").write_text(table, encoding="utf-8")
        Path("study.toml").write_text(STUDY.format(keys=keys), encoding="utf-8")
        return run("run", "study.toml", *flags)

    return study


def test_cases_are_ranked_and_match_the_closed_form(study):
    document = json.loads(study("--json")[1])
    cases = document["cases"]
    assert (document["kind"], document["checked"]) == ("reliability", True)
    assert [(one["name"], one["rank"]) for one in cases] == [(ODD_NAME, 1), ("mid", 2), ("low", 3)]
    np.testing.assert_allclose([one["pf"] for one in cases], EXACT, rtol=0.05)
    assert all(one["pf_lower"] < one["pf"] < one["pf_upper"] for one in cases)
    assert cases[1]["inputs"] == {"load.mean": 100, "strength": 170}


def test_a_case_does_not_depend_on_the_other_rows(study):
    among_others = json.loads(study("--json")[1])["cases"][1]
    (alone,) = json.loads(study("--json", table="name,load.mean,strength\nmid,100,170")[1])["cases"]
    assert alone["pf"] == pytest.approx(among_others["pf"], rel=1e-12)


def test_names_stay_text_in_every_output(study):
    code, out, _ = study("--out", "out.csv", "--report", "report.html")
    assert (code, f"{ODD_NAME}: pf = 6." in out) == (0, True)
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["name"] for row in rows] == [f"'{ODD_NAME}", "mid", "low"]
    np.testing.assert_allclose([float(row["pf"]) for row in rows], EXACT, rtol=0.05)
    page = Path("report.html").read_text(encoding="utf-8")
    assert html.escape(ODD_NAME) in page
    assert ODD_NAME not in page


def test_the_workbook_has_a_row_for_each_case(study):
    assert study("--out", "out.xlsx")[0] == 0
    names = [
        (cell.value, cell.data_type) for cell in openpyxl.load_workbook("out.xlsx")["Cases"]["A"]
    ]
    assert names == [(name, "s") for name in ("Name", ODD_NAME, "mid", "low")]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"table": "name,load.std,strength\nA,1,9\nB,-1,9\n"}, "row 3: in case 'B'"),
        ({"table": "name,load.std,strength\nA,0,9\nB,1,9\n"}, "std must be positive"),
        ({"table": "name,load.cov,strength\nA,0.1,9\n"}, "std (or cov)"),
        ({"table": "name,load.mean\nA,1\n"}, "'strength', which is neither a column"),
        ({"keys": 'sweep = { parameter = "load.mean", values = [1] }'}, "[sweep] is for one case"),
        ({"keys": 'design = { parameter = "load.mean", beta = 3 }'}, "[design] is for one case"),
    ],
)
def test_what_cannot_be_is_refused(study, change, words):
    code, _, errors = study(**change)
    assert (code, words in errors) == (2, True), errors


def test_the_table_of_cases_is_never_overwritten(study):
    assert study("--out", "cases.csv")[0] == 2
    assert Path("cases.csv").read_text(encoding="utf-8") == TABLE


@pytest.fixture(scope="module")
def mixed():
    """Case 1 has no result, 2 is only bounded, and 3 is not checked and looks the safest."""
    load = jf.variable("normal", mean=np.array([150.0, 140, 100, 60, 130]), std=20)
    batch = jf.assess_reliability("strength - load", {"load": load, "strength": np.full(5, 200.0)})
    batch.checked[1:4], batch.is_bound[2], batch.pf_upper[3] = False, True, 1.0
    batch.pf[1] = batch.pf_upper[1] = np.nan
    return dataclasses.replace(batch, doubts={3: (Message("not-converged", "In doubt."),)})


def test_cases_that_may_be_unsafe_rank_first(mixed):
    document = mixed.to_dict()
    assert [(one["name"], one["status"], one["warning_codes"]) for one in document["cases"]] == [
        ("1", "no-result", []),
        ("3", "not-checked", ["not-converged"]),
        ("0", "checked", []),
        ("4", "checked", []),
        ("2", "bound-only", []),
    ]
    assert (document["checked"], document["cases"][0]["pf"]) == (False, None)


def test_the_report_keeps_unchecked_cases_apart(mixed, tmp_path):
    jf.write_report(mixed, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    top, ranked = page.split("The riskiest of the other cases")
    assert "but 2 cases not checked" in top
    assert "3: In doubt." in top
    assert [f"<tr><td>{name}</td>" in ranked for name in "01234"] == [
        True,
        False,
        True,
        False,
        True,
    ]


def test_a_batch_of_two_axes_is_listed_by_its_flat_places():
    load = jf.variable("normal", mean=np.array([[100.0], [150.0]]), std=20)
    batch = jf.assess_reliability(
        "strength - load", {"load": load, "strength": np.array([200.0, 190])}
    )
    assert [one["name"] for one in batch.to_dict()["cases"]] == ["3", "2", "1", "0"]


@pytest.mark.slow
def test_ten_thousand_welds_match_their_lognormal_closed_form(run):
    assert run("run", WELDS / "study.toml", "--out", "out.csv", "--report", "report.html")[0] == 0
    welds = pd.read_csv(WELDS / "simulated-welds.csv").merge(pd.read_csv("out.csv"), on="name")
    of_miner, of_stress = np.log1p(0.3**2), np.log1p(welds["stress.cov"] ** 2)
    stress = welds["stress.mean"] * np.maximum(welds.thickness / 25, 1) ** 0.2
    log_damage = np.log(25 * 5e6 * 16.586 * stress**3 / 10 ** welds["log_a.mean"]) - 1.5 * of_stress
    spread = np.sqrt(of_miner + 9 * of_stress + (0.2 * np.log(10)) ** 2)
    exact = norm.cdf((log_damage - np.log(1.04) + of_miner / 2) / spread)
    assert welds.checked.sum() == 10_000
    np.testing.assert_allclose(welds.pf, exact, rtol=0.1)
    assert Path("report.html").stat().st_size < 300_000
