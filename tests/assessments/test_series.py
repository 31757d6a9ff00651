"""Several series in one run, from Python and from the command line."""

import csv
import html
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from samples import line_series

import jaxfatigue as jf
from jaxfatigue.assessments.series import assess_series
from jaxfatigue.messages import codes
from jaxfatigue.report.page import plots_of
from jaxfatigue.reporting import write_plots, write_workbook

pytestmark = pytest.mark.slow

LINE = ("--model", "basquin-lognormal", "--replicates", 100)
ODD = "<b>$a/b$"


def rows_of(seed, factor=1):
    tests = line_series(3, seed=seed)
    return list(zip(tests.stress.tolist(), (factor * tests.cycles).round().tolist(), strict=True))


@pytest.fixture
def table(run):
    series = {"A": rows_of(0), ODD: rows_of(1, factor=5), "single": rows_of(2)[:1]}
    with Path("tests.csv").open("w", newline="") as file:
        rows = [(name, *row) for name, own in series.items() for row in own]
        csv.writer(file).writerows([("Lot", "Stress range (MPa)", "Cycles"), *rows])
    return "tests.csv"


def document_of(run, *arguments):
    code, out, errors = run(*arguments, "--json")
    assert code == 0, errors
    return json.loads(out)


def test_each_series_has_the_document_and_the_design_value_that_it_has_alone(run, table):
    document = document_of(run, "fit", table, "--by", "Lot", *LINE)
    assert (document["kind"], document["by"]) == ("fit", ["Lot"])
    assert [one["name"] for one in document["series"]] == ["A", ODD]
    for one in document["series"]:
        alone = document_of(run, "fit", table, "--where", f"Lot={one['name']}", *LINE)
        assert list(one) == ["name", *alone]
        assert (one["design"], one["reading"]) == (alone["design"], alone["reading"])
    assert [one["name"] for one in document["failed_series"]] == ["single"]
    assert "rows-left-out" in document["warning_codes"]
    assert (document["pooling"]["differences"], document["pooling"]["may_pool"]) == (
        ["level"],
        False,
    )


def test_every_output_has_every_series(run, table):
    outputs = ("--report", "r.html", "--save", "field.json", "--out", "t.csv", "--plots", "plots")
    code, terminal, errors = run("fit", table, "--by", "Lot", *LINE, *outputs)
    assert code == 0, errors
    page = Path("r.html").read_text(encoding="utf-8")
    assert ODD not in page
    with Path("t.csv").open(newline="") as file:
        listed = [row["series"] for row in csv.DictReader(file)]
    for text in (terminal, html.unescape(page), listed):
        assert all(name in text for name in ("A", ODD, "single"))
    assert {path.name for path in Path().glob("field*")} == {"field-A.json", "field-_b_a_b_.json"}
    assert {path.name for path in Path("plots").iterdir()} == {"wohler.png", "strengths.png"}


def test_a_saved_series_does_not_replace_the_input(run, table):
    Path(table).rename("f-A.csv")
    code, _, errors = run("fit", "f-A.csv", "--by", "Lot", *LINE, "--quick", "--save", "f.csv")
    assert (code, "f-A.csv" in errors) == (2, True)


def test_a_workbook_gives_a_series_for_each_sheet_without_being_asked(run):
    book = openpyxl.Workbook()
    for seed, name in enumerate(("Batch 1", "Batch 2")):
        sheet = book.create_sheet(name)
        for row in [("Stress", "Cycles"), *rows_of(seed)]:
            sheet.append(row)
    book.save("tests.xlsx")
    document = document_of(run, "fit", "tests.xlsx", *LINE, "--quick")
    assert [one["name"] for one in document["series"]] == ["Batch 1", "Batch 2"]
    assert document == document_of(run, "fit", "tests.xlsx", "--by", "sheet", *LINE, "--quick")


def test_a_study_file_takes_by_and_plans_for_each_series(run, table):
    study = 'kind = "fit"\ntests = "tests.csv"\nby = "Lot"\nmodel = "basquin-lognormal"\nplan = 4'
    Path("study.toml").write_text(f"{study}\nquick = true\nreplicates = 100")
    series = document_of(run, "run", "study.toml")["series"]
    assert [sum(one["plan"]["best"]["specimens"]) for one in series] == [4, 4]


def test_a_wrong_option_is_refused_once(run, table):
    code, _, errors = run("fit", table, "--by", "Lot", "--model", "basquin")
    assert (code, errors.count("Did you mean")) == (2, 1)


def test_series_in_different_units_are_not_compared():
    tests = line_series(3)
    series = {u: jf.Specimens(tests.stress, tests.cycles, stress_unit=u) for u in ("MPa", "ksi")}
    result = assess_series(series, "basquin-lognormal", detail="fits")
    assert (result.pooling, codes(result.shared_warnings)) == (None, ["doubtful-unit"])


@pytest.fixture(scope="module")
def many():
    series = {f"S{seed}": line_series(1, seed=seed) for seed in range(9)}
    return assess_series(series, "basquin-lognormal", detail="fits")


def test_the_warnings_of_many_series_are_counted_by_code(many):
    own = [code for one in many.series.values() for code in codes(one.warnings)]
    assert set(codes(many.warnings)) == set(own)
    assert len(many.warnings) < len(own)


def test_the_failure_probability_runs_over_the_series(many):
    each = many.failure_probability(1e6, [100, 200])
    assert each.shape == (9, 2)
    np.testing.assert_array_equal(each[3], many.failure_probability(1e6, [100, 200], series="S3"))


def test_every_plot_draws_on_the_callers_axes(many):
    assert list(plots_of("series", many)) == ["wohler", "strengths", "panels-1"]
    for name in plots_of("series", many):
        other, ax = (figure := Figure()).subplots(1, 2)
        assert jf.plot(many, name, ax=ax) is figure
        assert (ax.has_data(), other.has_data()) == (True, False)


def test_the_average_and_the_standards_are_those_of_each_series_alone(run, table):
    options = (*LINE, "--average", "--standard", "FAT,astm-e739")
    among = document_of(run, "fit", table, "--by", "Lot", *options, "--report", "r.html")["series"][
        0
    ]
    alone = document_of(run, "fit", table, "--where", "Lot=A", *options)
    assert (among["design"], among["standards"]) == (alone["design"], alone["standards"])
    assert (among["design"]["method"], list(among["standards"])) == (
        "average",
        ["fat", "astm-e739"],
    )


@pytest.fixture
def staircases(run):
    counts = [(280, 1, 4), (300, 4, 3), (320, 4, 1)]
    rows = [f"{lot},{k * s},{a},{b}" for lot, k in (("A", 1), ("B", 2)) for s, a, b in counts]
    Path("steps.csv").write_text("\n".join(["Lot,Stress,Failures,Run-outs", *rows]))
    return "steps.csv"


def test_a_table_with_no_cycles_gives_a_staircase_under_the_kind_fit(run, staircases):
    document = document_of(run, "fit", staircases, "--where", "Lot=A", "--report", "r.html")
    assert document["kind"] == "fit"
    assert document["design"]["stress"] < 280 < document["staircase"]["median"] < 320
    assert "column-ignored" not in document["warning_codes"]


@pytest.mark.parametrize("setting", [("--model", "bilinear"), ("--cycles", 1e8), ("--plan", 4)])
def test_a_setting_that_needs_cycles_is_not_dropped_without_a_word(run, staircases, setting):
    document = document_of(run, "fit", staircases, "--where", "Lot=A", *setting)
    assert "column-ignored" in document["warning_codes"]


@pytest.mark.parametrize("choice", [("--where", "Lot=A"), ("--by", "Lot")])
def test_a_table_with_no_cycles_has_no_field_to_save(run, staircases, choice):
    assert run("fit", staircases, *choice, "--save", "field.json")[0] == 2
    assert not list(Path().glob("field*"))


def test_tables_with_no_cycles_have_series_too(run, staircases):
    document = document_of(run, "fit", staircases, "--by", "Lot", "--report", "r.html")
    first, second = (one["staircase"]["median"] for one in document["series"])
    assert (document["kind"], second) == ("fit", pytest.approx(2 * first))
    assert document["pooling"]["differences"] == ["level"]
    assert "100 % above the lowest" in Path("r.html").read_text(encoding="utf-8")


def test_each_staircase_has_a_plot_with_its_name(staircases):
    result = assess_series(jf.read_series(staircases, "Lot"))
    assert list(plots_of("series", result)) == ["strengths", "staircase-1", "staircase-2"]
    assert jf.plot(result, "staircase-2").axes[0].get_title("left").startswith("B: ")


def test_the_table_of_series_has_the_fat_class(run, table):
    options = ("--by", "Lot", *LINE, "--quick", "--standard", "fat", "--out", "t.csv")
    first = document_of(run, "fit", table, *options)["series"][0]
    with Path("t.csv").open(newline="", encoding="utf-8-sig") as file:
        row = next(csv.DictReader(file))
    assert int(row["fat_class"]) == first["standards"]["fat"]["classes"]["exact"]


@pytest.mark.parametrize("choice", [("--where", "Lot=A"), ("--by", "Lot")])
def test_a_workbook_has_the_design_value(run, table, choice):
    document = document_of(run, "fit", table, *choice, *LINE, "--out", "results.XLSX")
    value = document.get("series", [document])[0]["design"]["stress"]
    with Path("results.XLSX").open("rb") as file:
        cells = [x for sheet in openpyxl.load_workbook(file) for row in sheet.values for x in row]
    assert pytest.approx(value) in cells


@pytest.mark.parametrize(
    "options",
    [("--out", "t.csv"), ("--plots", "a.png"), ("--plot-format", "svg"), ("--plots", "tests.csv")],
)
def test_an_output_that_cannot_be_given_is_refused_before_the_work(run, table, options):
    code, _, errors = run("fit", table, "--where", "Lot=A", *options)
    assert (code, errors.startswith("Error")) == (2, True)


def test_python_writes_the_workbook_and_the_plots(many, tmp_path):
    write_workbook(many, tmp_path / "series.xlsx")
    book = openpyxl.load_workbook(tmp_path / "series.xlsx")
    assert set(many.series) <= {cell for sheet in book for row in sheet.values for cell in row}
    files = write_plots(many, tmp_path / "plots", file_format="svg")
    assert sorted(files) == sorted((tmp_path / "plots").glob("*.svg"))
    assert len(files) == 3
