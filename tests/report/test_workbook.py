"""Results as workbooks and as picture files."""

import io
import os
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import openpyxl
import pytest
from samples import line_series

import jaxfatigue as jf
from jaxfatigue.assessments.series import assess_series
from jaxfatigue.io.writing import require_folder, write_files
from jaxfatigue.kinds import kind_of
from jaxfatigue.report import pictures
from jaxfatigue.report.style import finish, new_axes
from jaxfatigue.report.workbook import workbook_bytes


@pytest.fixture(scope="module")
def result():
    drawn = line_series(3, stop=1.5e6)
    tests = jf.Specimens(
        drawn.stress,
        drawn.cycles,
        drawn.runout,
        stress_measure="range",
        stress_unit="MPa",
        source="=cmd.csv",
    )
    return jf.assess(tests, ["basquin-lognormal"], cycles=1e8, replicates=100)


def sheets_of(result, **more):
    content = workbook_bytes(result, kind_of(result).document(result) | more)
    return {one.title: list(one.values) for one in openpyxl.load_workbook(io.BytesIO(content))}


def column(rows, heading):
    return [row[rows[0].index(heading)] for row in rows[1:]]


def test_the_first_sheet_has_the_design_value_and_every_warning(result):
    summary = next(iter(sheets_of(result).values()))
    assert dict(summary)["Design stress range [MPa]"] == pytest.approx(result.design.stress)
    assert result.warnings
    assert set(result.warnings) <= {value for _, value in summary}


def test_the_tables_hold_the_numbers_of_the_result(result):
    sheets, close = sheets_of(result), np.testing.assert_allclose
    close(column(sheets["Design curve"], "Design value [MPa]"), result.curve.stress)
    close(column(sheets["Design curve"], "95 % upper [MPa]"), result.curve.band.upper)
    close(column(sheets["Models"], "AIC"), [result.best.aic])
    close(column(sheets["Parameters"], "Value"), list(result.best.parameters.values()))
    close(column(sheets["Parameters"], "95 % lower"), [i.lower for i in result.intervals.values()])


def test_the_specimens_can_be_read_again(result, tmp_path):
    path = tmp_path / "results.xlsx"
    write_files({path: workbook_bytes(result, kind_of(result).document(result))})
    again = jf.read_tests(path, sheet="Specimens")
    assert (again.stress_measure, again.stress_unit) == ("range", "MPa")
    assert again.runouts == result.tests.runouts > 0
    np.testing.assert_allclose(again.cycles, result.tests.cycles)


def test_a_staircase_and_its_standard_have_sheets_of_numbers():
    stress = [500, 520, 500, 480, 500, 520, 540, 520, 500, 480, 500, 520, 540, 520, 500]
    tests = jf.PassFail(stress, [outcome == "o" for outcome in "oxxoooxxxoooxxo"])
    result = jf.assess_staircase(tests, standards=["iso-12107"])
    sheets = sheets_of(result)
    assert list(sheets) == ["Summary", "Specimens", "Staircase", "ISO 12107"]
    assert dict(sheets["Summary"])["Design stress"] == pytest.approx(result.staircase.design)
    values = {row[0]: row[1] for row in sheets["Staircase"]}
    assert values["Dixon-Mood"] == values["Dixon-Mood: mean"] == 510
    assert values["Median interval: lower"] == pytest.approx(result.staircase.median_interval[0])
    assert column(sheets["Specimens"], "Stress") == stress


def test_series_share_the_sheets_and_one_that_failed_is_listed():
    series = {"=A": line_series(2), "B": line_series(3, seed=1), "C": jf.Specimens([100], [1e5])}
    result = assess_series(series, ["basquin-lognormal"], replicates=100)
    sheets = sheets_of(result)
    designs = [one.design.stress for one in result.series.values()]
    assert column(sheets["Series"], "Series") == list(series)
    assert column(sheets["Series"], "Design stress") == pytest.approx([*designs, None])
    assert column(sheets["Specimens"], "Series") == ["=A"] * 12 + ["B"] * 18
    assert dict(sheets["Pooling"])["p level"] == pytest.approx(result.pooling.p_level)


@pytest.mark.slow
def test_the_weights_of_an_average_have_a_sheet():
    result = jf.assess(line_series(3), ["basquin-lognormal"], average=True, detail="design")
    assert dict(sheets_of(result)["Weights"][1:]) == pytest.approx(result.average.weights)


def test_new_keys_of_the_document_appear_by_themselves(result):
    sheets = sheets_of(
        result,
        new_figure=np.float64(1.5),
        new_part={"fit": {"log_c": np.inf}, "x": np.arange(4), "y": (5, 6, 7, 8)},
        welds=[{"name": "A", "pf": 0.1, "checks": [{"day": 1}]}, {"name": "B", "at": [1, 2]}],
    )
    assert ("New figure", 1.5) in sheets["Summary"]
    assert {("Fit: log_c", "infinity"), ("x", "y"), (3, 8)} <= set(sheets["New part"])
    assert sheets["Welds"][1:] == [("A", 0.1, None, None), ("B", None, 1, 2)]
    assert sheets["Welds, checks"][1:] == [("A", 1)]


def test_each_plot_becomes_a_file_in_a_new_folder(result, tmp_path):
    folder = tmp_path / "new" / "plots"
    write_files(pictures.picture_files("fit", result, folder, "svg"), folder)
    assert {"wohler.svg", "probability.svg"} <= {path.name for path in folder.iterdir()}
    assert ElementTree.parse(folder / "wohler.svg").getroot().tag.endswith("svg")


def test_a_users_name_for_a_plot_stays_inside_the_folder(monkeypatch, tmp_path):
    plots = dict.fromkeys(["../a", "..\\A", "焊" * 300], lambda: finish(new_axes(2, 1), "焊 $x^"))
    monkeypatch.setattr(pictures, "plots_of", lambda *_: plots)
    write_files(pictures.picture_files("fit", None, tmp_path))
    assert {path.stem for path in tmp_path.iterdir()} == {"_a", "_A-2", "焊" * 60}
    assert matplotlib.image.imread(tmp_path / "_a.png").shape[:2] == (300, 600)


def test_an_unknown_format_is_refused(result, tmp_path):
    with pytest.raises(jf.InputError, match="png, svg"):
        pictures.picture_files("fit", result, tmp_path, "jpg")


@pytest.mark.parametrize("name", ["file", "file/plots"])
def test_a_file_is_no_folder_for_plots(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(jf.InputError, match="folder"):
        require_folder(tmp_path / name)


def test_a_workbook_that_is_open_in_excel_is_left_alone(monkeypatch, tmp_path):
    def as_on_windows(path, flags):
        raise PermissionError(13, "Permission denied")

    (path := tmp_path / "results.xlsx").write_bytes(b"old")
    with monkeypatch.context() as patch, pytest.raises(jf.InputError, match="Excel"):
        patch.setattr(os, "open", as_on_windows)
        write_files({path: b"new"})
    assert [one.read_bytes() for one in tmp_path.iterdir()] == [b"old"]
