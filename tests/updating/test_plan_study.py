"""Crack studies in dates, years and flights, through the command line."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

STUDY = {
    "kind": '"crack"',
    "geometry": '{ type = "infinite-plate" }',
    "stress_range": "30",
    "initial_size": '{ distribution = "lognormal", mean = 0.5, cov = 0.5 }',
    "critical_size": "20",
    "prior": "{ log_c = { mean = -29, std = 0.35 }, m = 3 }",
    "detection": "{ EC = { a50 = 1, slope = 2 }, visual = { a50 = 12, slope = 1 } }",
    "measurement_error": "0.3",
    "inspections": '"log.csv"',
    "cycles_per_year": "1e6",
    "in_service": "2000-01-01",
    "until": "2030-01-01",
    "annual_target": "1e-4",
}
LOG = "component,date,method,result\nA,2010-04-01,EC,NRI\nB,2012-01-01,visual,NRI\n"
WELD = {
    "load_factor": '{ distribution = "lognormal", mean = 1, cov = 0.2 }',
    "initial_size": '{ distribution = "exponential", mean = 0.11 }',
    "stress_range": "",
    "spectrum": '{ distribution = "weibull", shape = 0.8, scale = 6.0 }',
    "cycles_per_year": "5e6",
    "detection": "{ EC = { a50 = 0.45, slope = 0.9 } }",
    "components": '"welds.csv"',
    "plan": "false",
}


def write(log=LOG, **changes):
    Path("log.csv").write_text(log, encoding="utf-8")
    lines = [f"{key} = {value}" for key, value in (STUDY | changes).items() if value]
    Path("study.toml").write_text("\n".join(lines))


def components(run, *options):
    code, out, err = run("run", "study.toml", "--json", *options)
    assert code == 0, err
    return {one["name"]: one for one in json.loads(out)["components"]}


def assert_within_error(found, key, reference):
    value, error = reference
    own = (found[f"{key}_upper"] - found[f"{key}_lower"]) / 4
    assert found[key] == pytest.approx(value, abs=4 * np.hypot(error, own) + 0.01 * value)


@pytest.fixture
def fracture(reference):
    return json.loads((reference.parent / "crack" / "fracture.json").read_text())


@pytest.mark.slow
def test_a_dated_log_gives_dates_in_the_json_and_the_table(run):
    write()
    first = components(run, "--out", "plan.csv", "--report", "plan.html")["A"]
    part, *_, last = first["by_year"]
    assert (part["year"], part["from"], part["to"]) == (11, "2010-04-01", "2011-01-01")
    assert part["share"] == pytest.approx(275 / 366, abs=0.003)
    assert (last["year"], last["to"], last["pf"]) == (30, "2030-01-01", first["failure"]["pf"])
    assert all(year["annual_pf"] > 0 for year in first["by_year"])
    over = next(year for year in first["by_year"] if year["over_target"])
    dates = [one["date"] for one in first["plan"]["inspections"]]
    assert first["next_inspection"]["date"] == over["from"] == dates[0]
    assert not any(year["over_target"] for year in first["plan"]["by_year"])
    rows = {
        row["component"]: row for row in csv.DictReader(Path("plan.csv").read_text().split("\n"))
    }
    assert (rows["A"]["inspect_by_date"], rows["A"]["plan"]) == (dates[0], "; ".join(dates))
    assert f"Inspect with EC by {dates[0]}" in Path("plan.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_earlier_target_decides(run):
    write(plan="false", annual_target="", target="1e-6")
    alone = components(run)["A"]["next_inspection"]
    write(plan="false", target="1e-6")
    assert components(run)["A"]["next_inspection"] == alone
    assert alone["basis"] == "interval"
    assert int(alone["date"][:4]) == 2000 + int(alone["time"])


@pytest.mark.slow
def test_no_inspection_may_be_needed(run):
    write(until="12.5")
    assert "No inspection is needed before 2012-07-02" in run("run", "study.toml")[1]


@pytest.mark.long
def test_the_report_and_the_workbook_with_a_repair_a_length_and_a_schedule(run):
    log = (
        "component,date,method,depth,length,action\n"
        "A,2012-01-01,EC,2.1,,repaired\nA,2020-01-01,EC,NRI,,\nB,2015-03-01,visual,,14,\n"
    )
    geometry = '{ type = "infinite-plate", aspect_ratio = 0.4 }'
    schedule = '{ at = [2024-01-01, 27], method = "EC" }'
    write(log, geometry=geometry, schedule=schedule, until="2045-01-01")
    found = components(run, "--report", "plan.html", "--out", "plan.xlsx")
    assert [(one["known_crack"], bool(one["plan"])) for one in (found["A"], found["B"])] == [
        (False, True),
        (True, False),
    ]
    assert len(found["A"]["schedule"]["by_year"]) == 25
    page = Path("plan.html").read_text(encoding="utf-8")
    assert page.index("Repair or measure the crack") < page.index("<img")
    cells = {
        cell
        for sheet in openpyxl.load_workbook("plan.xlsx")
        for row in sheet.values
        for cell in row
    }
    assert found["A"]["next_inspection"]["date"] in cells
    assert "; ".join(one["date"] for one in found["A"]["plan"]["inspections"]) in cells
    assert "Known cracks, to repair or measure" in page


@pytest.mark.long
def test_a_plan_starts_when_the_components_were_last_whole(run):
    write(survived="2020-06-01")
    code, out, _ = run("run", "study.toml", "--out", "plan.csv")
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert (code, {row["last_inspection_date"] for row in rows}) == (
        0,
        {"2010-04-01", "2012-01-01"},
    )
    assert min(row["plan"] for row in rows) >= "2020-06-01"
    assert "The date has passed for" in out


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"until": ""}, "'until'"),
        ({"until": "2011-01-01"}, "B: until is 2011-01-01"),
        ({"survived": "2031-01-01"}, "until is 2030-01-01"),
        ({"survived": "20", "cycles_per_flight": "45"}, "time_unit"),
        ({"until": '"soon"'}, "a date"),
        ({"until": "1.5e8"}, "years"),
        ({"horizon": "1e6"}, "either"),
        ({"until": "30", "cycles_per_flight": "45"}, "time_unit"),
        ({"flight_target": "1e-7"}, "only one"),
        ({"flight_target": "1e-7", "annual_target": ""}, "cycles_per_flight"),
        ({"plan_method": '"EX"'}, "EC, visual"),
        ({"schedule": "{ every = 4 }"}, "method"),
        ({"in_service": ""}, "in_service"),
    ],
)
def test_faulty_times(run, changes, named):
    write(**changes)
    code, out, err = run("run", "study.toml")
    assert (code, out) == (2, "")
    assert named in err


@pytest.mark.parametrize(
    "model",
    [
        pytest.param("one1d_2e6", marks=pytest.mark.slow),
        pytest.param("two2d_4e5", marks=pytest.mark.long),
    ],
)
def test_a_weld_toe_over_thirty_years(run, fracture, model):
    table = fracture["job_a_Y_table_for_1d_models"]
    mechanics = {
        "geometry": f'{{ type = "table", sizes = {table["size"]}, factors = {table["Y"]} }}',
        "prior": f"{{ log_c = {{ mean = {np.log(1.83e-13)}, std = {0.22 * np.log(10)} }}, m = 3 }}",
    }
    if model == "two2d_4e5":
        mechanics = {
            "geometry": '{ type = "surface-crack", thickness = 25, width = 1000, '
            "aspect_ratio = 0.2, attachment_length = 30 }",
            "prior": "",
            "law": '{ type = "bs7910", environment = "air", stress_ratio = "high" }',
            "threshold": "0",
        }
    Path("welds.csv").write_text("component,cycles_per_year\nnone,5e6\n8,5e6\n8 16,5e6\n")
    log = "component,date,result\n8,2008-01-01,NRI\n8 16,2008-01-01,NRI\n8 16,2016-01-01,NRI\n"
    write(log, **WELD, **mechanics)
    for name, one in components(run).items():
        true = fracture["job_a_[value,standard_error]"][model][name.replace(" ", ",")]
        for year in one["by_year"]:
            if true["annual"][str(year["year"])][0] > 2e-5:  # below, the reference has few failures
                assert_within_error(year, "annual_pf", true["annual"][str(year["year"])])
                assert_within_error(year, "pf", true["cumulative"][str(year["year"])])
        annual = {int(year): pair for year, pair in true["annual"].items()}
        surely = min(year for year, (pf, error) in annual.items() if pf - 3 * error > 1e-4)
        perhaps = min(year for year, (pf, error) in annual.items() if pf + 3 * error > 0.8e-4)
        assert perhaps <= int(one["next_inspection"]["date"][:4]) - 1999 <= surely


@pytest.mark.long
@pytest.mark.parametrize("law", ["walker", "nasgro", "nasgro_small_crack"])
def test_a_fastener_hole_by_flights(run, fracture, law):
    inches = f'log_c = {{ distribution = "normal", mean = {np.log(8e-9)}, std = 0.25 }}'
    growth = (
        f'law = {{ type = "nasgro", {inches}, n = 3.2, p = 0.25, q = 1, critical_intensity = 74.3, '
        "constraint = 2, flow_ratio = 0.3, c_th = 1.21, c_th_negative = 0.1, "
        f"small_crack = {str(law != 'nasgro').lower()} }}\nthreshold = 1.22"
    )
    if law == "walker":
        inches = inches.replace(str(np.log(8e-9)), str(np.log(1.67e-9)))
        growth = f'law = {{ type = "paris", {inches}, m = 3.273 }}\nwalker = 0.618'
    Path("log.csv").write_text("flights,result\n8000,NRI\n")
    Path("study.toml").write_text(f"""
        kind = "crack"
        geometry = {{ type = "hole", radius = 3.175, width = 50 }}
        spectrum.stress_ranges = [30, 55, 100]
        spectrum.counts = [40, 4, 1]
        spectrum.stress_ratios = [0.5, 0.3, 0]
        load_factor = {{ distribution = "lognormal", mean = 1, cov = 0.08 }}
        initial_size = {{ distribution = "exponential", mean = 0.06 }}
        critical_size = 20
        constants_in = "in"
        toughness = {{ distribution = "normal", mean = {1100 / 34.7485}, std = {100 / 34.7485} }}
        {growth}
        detection = {{ a50 = 1.27, a90 = 2.54 }}
        inspections = "log.csv"
        cycles_per_flight = 45
        until = 12000
        flight_target = 1e-7
    """)
    (one,) = components(run).values()
    true = fracture["job_b_[value,standard_error]"][law]["pf_8000_12000"]
    assert_within_error(one["failure"], "pf", true)
    assert sum(100 * row["flight_pf"] for row in one["by_flight"]) == pytest.approx(
        true[0], rel=0.15
    )
    assert one["plan"]["holds"]
