import csv
import json
from pathlib import Path

import numpy as np
import pytest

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
    ("changes", "message"),
    [
        ({"geometry": '{ type = "center-crack", width = 9 }'}, "Did you mean 'centre-crack'"),
        ({"geometry": '{ type = "edge-crack" }'}, "in 'geometry', give width"),
        ({"prior": "{ log_c = { mean = -26, sd = 1 }, m = 3 }"}, "Did you mean 'std'"),
        ({"population": '"tests.csv"'}, "either 'population' or 'prior'"),
        ({"initial_size": "{ mean = 9 }"}, "'distribution' is missing"),
        ({"schedule": "{ every = 5 }"}, "needs the key 'horizon'"),
        ({"rows": f"{ROWS}A,95000,80"}, "row 4: a size of 80 mm is beyond the geometry"),
        ({"rows": f"{ROWS}A,95000,nothing found"}, "probability of detection"),
    ],
)
def test_faulty_studies(run, changes, message):
    write(**changes)
    code, out, err = run("run", "study.toml")
    assert (code, out) == (2, "")
    assert message in err
