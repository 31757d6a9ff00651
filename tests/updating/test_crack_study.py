import csv
import json
from pathlib import Path

import numpy as np
import pytest

from jaxfatigue.report.crack import text

STUDY = {
    "kind": '"crack"',
    "geometry": '{ type = "centre-crack", width = 152.4 }',
    "stress_range": "48.28",
    "initial_size": "9.0",
    "critical_size": "49.8",
    "inspections": '"inspections.csv"',
    "prior": "{ log_c = { mean = -26.155, std = 0.15 }, m = 2.874 }",
}
ROWS = "component,cycles,size\n=1+1,50000,11.0\n<b>Süd</b>,90000,15.2\n"


def write(rows=ROWS, **changes):
    Path("inspections.csv").write_text(rows, encoding="utf-8")
    lines = [f"{key} = {value}" for key, value in (STUDY | changes).items() if value]
    Path("study.toml").write_text("\n".join(lines))


@pytest.mark.slow
def test_a_fleet_as_json_table_and_report(run):
    write(horizon="120000")
    code, out, _ = run("run", "study.toml", "--json", "--out", "all.csv", "--report", "all.html")
    first, second = json.loads(out)["components"]
    assert (code, first["name"], second["name"]) == (0, "<b>Süd</b>", "=1+1")
    assert first["life"]["lower"] < first["life"]["median"] < first["life"]["upper"]
    assert first["failure"]["pf_lower"] > second["failure"]["pf_upper"]
    rows = list(csv.DictReader(Path("all.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["component"] for row in rows] == ["<b>Süd</b>", "'=1+1"]
    assert float(rows[0]["life_median"]) == pytest.approx(first["life"]["median"])
    assert "&lt;b&gt;Süd" in Path("all.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_no_numbers_are_shown_for_what_cannot_be_forecast(run):
    plan = {"detection": "{ a50 = 2, a90 = 4 }", "schedule": "{ every = 5e4, repair = 'perfect' }"}
    rows = "component,cycles,size\nbroken,250000,51\nodd,10,40\n"
    write(rows, horizon="120000", compare_form="true", **plan)
    found = json.loads(run("run", "study.toml", "--json", "--report", "all.html")[1])
    broken, odd = found["components"]
    certain = {"pf": 1, "pf_lower": 1, "pf_upper": 1, "is_bound": False}
    assert broken["failure"] == broken["schedule"]["failure"] == certain
    assert found["form"] is None
    assert odd["status"] == "contradicts-prior"
    shown = text.cycles_at_most(odd["next_inspection"]["lower"])
    assert shown not in run("run", "study.toml")[1]


def test_c_in_place_of_its_logarithm(run):
    write(inspections="", prior="{ log_c = { mean = 4e-12, std = 1e-12 }, m = 2.874 }")
    assert json.loads(run("run", "study.toml", "--json")[1])["warning_codes"] == ["implausible"]


@pytest.mark.slow
def test_constants_in_metres_give_the_same_lives(run):
    def lives(**changes):
        write(**changes)
        return [
            one["life"]["median"]
            for one in json.loads(run("run", "study.toml", "--json")[1])["components"]
        ]

    prior = STUDY["prior"].replace("-26.155", str(-26.155 + (2.874 / 2 - 1) * np.log(1000)))
    assert lives(prior=prior, constants_in='"m"') == pytest.approx(lives(), rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"geometry": '{ type = "center-crack", width = 9 }'}, "'centre-crack'"),
        ({"geometry": '{ type = "edge-crack" }'}, "width"),
        ({"prior": "{ log_c = { mean = -26, sd = 1 }, m = 3 }"}, "'std'"),
        ({"population": '"tests.csv"'}, "'prior'"),
        ({"initial_size": "{ mean = 9 }"}, "'distribution'"),
        ({"schedule": "{ every = 5 }"}, "'horizon'"),
        ({"rows": f"{ROWS}A,95000,80"}, "80 mm"),
        ({"rows": f"{ROWS}A,95000,nothing found"}, "detection"),
    ],
)
def test_faulty_studies(run, changes, named):
    write(**changes)
    code, out, err = run("run", "study.toml")
    assert (code, out) == (2, "")
    assert named in err
