"""Tables of cases, as people save them and as they get them wrong."""

import openpyxl
import pytest

from jaxfatigue.errors import InputError
from jaxfatigue.io.case_tables import read_cases
from jaxfatigue.messages import codes

PARAMETERS = ["load.mean", "load.std", "load.cov", "thickness", "t"]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
        return read_cases(tmp_path / "cases.csv", PARAMETERS, **options)

    return read


def plain(cases):
    return cases.names, {key: column.tolist() for key, column in cases.values.items()}


@pytest.mark.parametrize(
    "text",
    [
        "name,load.mean,thickness\nW1,100.5,20\nW2,90,25\n",
        "\ufeffNaht;Load Mean [MPa];Thickness (mm)\r\nW1;100,5;20\r\nW2;90;25\r\n;;\r\n",
        "Deck welds\n\nCase\tload_mean\tthickness\n\tMPa\tmm\nW1\t100.5\t20\nW2\t90\t25\n",
        "No,thickness,Weld,load.mean,remark\n1,20,W1,100.5,see 3\n2,25,W2,90,\nChecked by A. N.\n",
        ",name,load.mean,thickness\n0,W1,100.5,20\n1,W2,90,25\n",
    ],
    ids=["plain", "german", "row-of-units", "other-columns", "pandas-index"],
)
def test_ordinary_tables_give_the_same_cases(read, text):
    cases = read(text)
    assert plain(cases) == (["W1", "W2"], {"load.mean": [100.5, 90], "thickness": [20, 25]})
    assert cases.table.warnings == []


def test_a_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Revision", 3])
    sheet = book.create_sheet("Welds")
    for row in (["Deck"], [], ["name", "load.cov"], [101, 0.15], ["007", "0.2"]):
        sheet.append(row)
    sheet["B4"].number_format = "0%"
    book.save(tmp_path / "cases.xlsx")
    cases = read_cases(tmp_path / "cases.xlsx", PARAMETERS)
    assert plain(cases) == (["101", "007"], {"load.cov": [0.15, 0.2]})


def test_names_that_sound_like_statistics_are_cases(read):
    assert read("design,t\nmin,1\nmean,2\nmax,3\n").names == ["min", "mean", "max"]


def test_a_total_is_left_out_with_a_warning(read):
    cases = read("name,t\nA,1\nB,2\nTotal,3\n")
    assert (cases.names, codes(cases.table.warnings)) == (["A", "B"], ["rows-left-out"])


def test_a_parameter_may_also_name_the_cases(read):
    cases = read("t,load.mean\n8,1\n10,2\n", name_column="t")
    assert plain(cases) == (["8", "10"], {"t": [8, 10], "load.mean": [1, 2]})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,load.meen,t\nA,1,2\n", "'load.meen' in row 1 .* mean 'load.mean'"),
        ("name,thikness\nA,1\n", "'thikness' in row 1 .* mean 'thickness'"),
        ("name,load,t\nA,1,2\n", "mean 'load.mean'"),
        ("name,load.distribution,t\nA,gumbel,2\n", "'load.distribution' in row 1"),
        ("name,T\nA,20\n", "mean 't'"),
        ("name,load.mean,Load mean\nA,1,2\n", "both give 'load.mean'"),
        ("name,width\nA,1\n", "Head the columns from: 'load.mean'"),
        ("name,load.cov [%]\nA,15\n", "'%' .* is not converted"),
        ("name,load.cov\n,%\nA,15\n", "'%' .* is not converted"),
        ("name,t,thickness\nA,1,2\nB,,3\n", "row 3: column 't' has no number"),
        ("name,t,thickness\nA,1,\nB,2,\n", "row 2: column 'thickness' has no number"),
        ("name,t\nW1,\nW2,1\nW3,2\n", "row 2: .* no number"),
        ("name,t\nW1,1\nW2,\nW3,2\n", "row 3: .* no number"),
        ("name,t\nW1,1\nW2,2\nW3,\n", "row 4: .* no number"),
        ("name,t\nA,1\nB,tbd\n", "row 3: 'tbd' in column 't'"),
        ("name,t\nA,1\nB,2\nA,3\n", "row 4: the name 'A' .* row 2 too"),
        ("name,t\nA,1\n,2\n", "row 3: column 'name' has no name"),
        ("name,t\n,1\n,2\n", "row 2: column 'name' has no name"),
        ("t,thickness\n1,2\n3,4\n", "no column names the cases"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_another_column_of_numbers_is_a_warning_unless_it_is_ignored(read):
    text = "name,t,elevation\nA,1,30\nB,2,-4\n"
    assert codes(read(text).table.warnings) == ["column-ignored"]
    assert read(text, ignore=["elevation"]).table.warnings == []


@pytest.mark.parametrize("unit", ["ksi", "m", "kN"])
def test_another_unit_is_a_warning_and_is_not_converted(read, unit):
    cases = read(f"name,t [{unit}]\nA,2\n")
    assert (cases.values["t"], codes(cases.table.warnings)) == (2, ["doubtful-unit"])


def test_the_limit_on_cases_is_stated(read, monkeypatch):
    monkeypatch.setattr("jaxfatigue.io.case_tables.MAX_CASES", 2)
    with pytest.raises(InputError, match="3 cases, and the limit is 2"):
        read("name,t\nA,1\nB,2\nC,3\n")
