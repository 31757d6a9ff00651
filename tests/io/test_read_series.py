"""Files that hold several series of tests."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.io.grouping import MAX_SERIES, read_series
from jaxfatigue.messages import codes

TWO = """Material,R,Stress,Cycles,Status
Steel,0.1,300,41000,0
Alu,0.1,120,35000,0
steel,-1,250,260000,0
Alu,0.10,90,510000,0
Steel,0.1,200,9000000,1
Steel,-1,280,99000,0
"""
SHEET = [("Stress", "Cycles"), (300, 41_000), (250, 260_000)]


@pytest.fixture
def path(tmp_path):
    def path(text):
        (tmp_path / "tests.csv").write_text(text, encoding="utf-8")
        return tmp_path / "tests.csv"

    return path


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "tests.xlsx")
        return tmp_path / "tests.xlsx"

    return workbook


def rows_of(series):
    return {name: list(tests.row_numbers) for name, tests in series.items()}


def test_several_columns_name_a_series_together(path):
    series = read_series(path(TWO), ["material", 2], runout_value=1)
    assert rows_of(series) == {"Steel, 0.1": [2, 6], "Alu, 0.1": [3, 5], "steel, -1": [4, 7]}
    assert (series.by, series.failed, series.warnings) == (("Material", "R"), {}, ())


def test_a_series_that_cannot_be_read_does_not_stop_the_others(path):
    series = read_series(path(TWO), "Material", runout_value=1)
    assert (list(series), list(series.failed)) == (["Alu"], ["Steel"])


def test_a_series_without_run_outs_accepts_the_mark_that_another_uses(path):
    assert jf.read_tests(path(TWO), where={"Material": "Alu"}, runout_value=1).runouts == 0
    with pytest.raises(jf.InputError, match="'7'"):
        read_series(path(TWO), ["Material", "R"], runout_value=7)


def test_rows_can_be_selected_before_they_are_split(path):
    series = read_series(path(TWO), "Material", where={"R": 0.1}, runout_value=1)
    assert rows_of(series) == {"Steel": [2, 6], "Alu": [3, 5]}


@given(st.lists(st.tuples(st.sampled_from("ABC"), st.integers(50, 900), st.booleans()), min_size=1))
def test_each_series_is_read_as_it_would_be_alone(rows):
    names, stress, runout = zip(*rows, strict=True)
    source = {"Lot": names, "Stress": stress, "Cycles": 1e9 // np.array(stress), "Run-out": runout}
    series = read_series(source, "Lot")
    assert sum(tests.total for tests in series.values()) == len(rows)
    for name, tests in series.items():
        np.testing.assert_equal(vars(tests), vars(jf.read_tests(source, where={"Lot": name})))


def test_a_name_that_is_written_once_holds_for_its_block(path):
    text = "Lot,S,N\nA,300,41000\n,250,260000\nB,310,52000\n,260,310000\n,240,750000"
    assert rows_of(read_series(path(text), "Lot")) == {"A": [2, 3], "B": [4, 5, 6]}


def test_rows_without_a_name_are_a_series_of_their_own(path):
    series = read_series(path("Lot,S,N\nA,300,41000\nA,250,260000\n,310,52000"), "Lot")
    assert rows_of(series) == {"A": [2, 3], "(blank)": [4]}
    assert codes(series.warnings) == ["missing-data"]


def test_names_that_are_one_number_are_not_merged_without_a_word(path):
    series = read_series(path("Lot,S,N\n1.1,300,41000\n1.10,250,260000"), "Lot")
    assert codes(series.warnings) == ["pooled-series"]


def test_names_that_differ_only_by_a_slip_are_pointed_out(path):
    series = read_series(path("Lot,S,N\nS355,300,41000\nS 355.,250,260000"), "Lot")
    assert (len(series), codes(series.warnings)) == (2, ["implausible"])


def test_each_sheet_of_tests_is_a_series(workbook):
    bad = [*SHEET, (200, "n.a.!")]
    book = workbook(Cover=[("Report", 2024)], A=SHEET, B=[("Rig 2",), *SHEET], C=bad)
    series = read_series(book)
    assert rows_of(series) == {"A": [2, 3], "B": [3, 4]}
    assert (series.by, list(series.failed)) == (("sheet",), ["C"])
    assert "Cover" in " ".join(series["A"].notes)


def test_sheets_are_split_further_by_a_column(workbook):
    labelled = [(*row, lot) for row, lot in zip(SHEET, ("Lot", "x", "y"), strict=True)]
    series = read_series(workbook(A=labelled, B=labelled[:2], C=SHEET), "Lot")
    assert (list(series), list(series.failed)) == (["A, x", "A, y", "B, x"], ["C"])


def test_one_series_is_not_guessed_from_several_sheets(workbook):
    with pytest.raises(jf.InputError, match="read_series"):
        jf.read_tests(workbook(A=SHEET, B=SHEET))


def test_sheets_are_pooled_when_that_is_asked_for(workbook):
    other = [("Rig 2",), SHEET[0], (310, 33_000), (240, 410_000)]
    tests = jf.read_tests(workbook(A=SHEET, B=other), pool=True)
    assert (list(tests.row_numbers), tests.warnings) == ([2, 3, 1003, 1004], ())


def test_a_column_may_be_called_sheet(path):
    assert list(read_series(path("Sheet,S,N\n2 mm,300,41000\n3 mm,250,260000"))) == ["2 mm", "3 mm"]
    with pytest.raises(jf.InputError, match="no workbook"):
        read_series(path(TWO))


def test_too_many_series_are_refused():
    numbers = np.arange(MAX_SERIES + 1)
    with pytest.raises(jf.InputError, match="1,000"):
        read_series({"ID": numbers, "Stress": 100 + numbers, "Cycles": 1e6 - 7 * numbers}, "ID")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("S,N\nSteel\n{0}\nAlu\n{1}", ["Steel", "Alu"]),
        ("Report 7\nSteel\nS,N\n{0}\n\nAlu\nS,N\n{1}", ["Steel", "Alu"]),
        ("S,N\n# R = -1\n{0}\n# R = 0.1\n{1}", ["R = -1", "R = 0.1"]),
        ("S,N\nMPa,-\n{0}\n\n{1}", ["Block 1", "Block 2"]),
    ],
)
def test_blocks_of_rows_are_named_by_the_remarks_over_them(path, text, names):
    source = path(text.format("300,41000\n250,260000", "120,35000\n90,510000"))
    series = read_series(source, "block")
    assert list(series) == names
    assert [list(tests.stress) for tests in series.values()] == [[300, 250], [120, 90]]
    assert [tests.warnings for tests in series.values()] == [(), ()]


@pytest.mark.parametrize(
    "text",
    [
        "Smax,Smin,N\n300,-300,41000\n250,-251,260000\n400,40,35000\n330,33.4,510000",
        "Smax,N\nR = -1\n300,41000\n250,260000\nR = 0.1\n400,35000\n330,510000",
    ],
)
def test_ratios_tell_series_apart_without_a_column_of_their_own(path, text):
    with pytest.raises(jf.InputError, match='by="R"'):
        jf.read_tests(path(text))
    assert list(read_series(path(text), "R")) == ["-1", "0.1"]
    assert list(jf.read_tests(path(text), where={"R": 0.1}).stress) == [400, 330]


@pytest.mark.parametrize(("entry", "rows"), [("x", [2, 4]), ("", [3, 5, 6])])
def test_a_mark_on_some_rows_is_not_spread_to_the_others(path, entry, rows):
    text = "Redone,S,N\nx,300,41000\n,250,260000\nx,310,52000\n,260,310000\n,240,750000"
    tests = jf.read_tests(path(text), where={"Redone": entry}, no_runouts=True)
    assert list(tests.row_numbers) == rows
