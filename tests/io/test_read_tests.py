import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.io.numbers import parse, tidy
from jaxfatigue.messages import codes

STRESS, CYCLES, RUNOUT = [310.5, 250, 180], [45_200, 1_234_000, 10_000_000], [False, False, True]
CLEAN = "stress,cycles,runout\n310.5,45200,0\n250,1234000,0\n180,10000000,1\n"
GERMAN = (
    "Wöhlerversuch 2024; Prüfling Ø 8\r\n\r\n"
    "Nr.;Spannungsamplitude [N/mm²];Schwingspielzahl;Durchläufer\r\n"
    "1;310,5;45.200;nein\r\n2;250;1.234.000;nein\r\n;;;\r\n3;180;10.000.000;ja\r\n"
)
SAME = {
    "french": "Étendue de contrainte (MPa)\tNombre de cycles\tÉtat\n310,5\t45\u202f200\trompue\n"
    "250\t1\xa0234\xa0000\tRompue\n180\t10 000 000\tnon rompue",
    "thousands": "Stress,Thousands of Cycles,Censoring Indicator\n310.5,45.2,Failed\n"
    "250,1234,Failed\n180,10000,Censored",
    "millions": "S,N (×10⁶),Failed\n310.5,0.0452,TRUE\n250,1.234,TRUE\n180,10,FALSE",
    "reversals": "Stress,Reversals,Status\n310.5,90400,F\n250,2468000,F\n180,2e7,S",
    "greater": "Δσ [MPa]|Nf\n310.5|45'200\n250|1.234×10^6\n180|>1e7",
    "quoted": 'Stress,Cycles,Remarks\n310.5,"45,200",\n250,"1,234,000",\n180,"10,000,000",run-out',
    "units row": "Load;Life;Run-out\nkN;cycles;-\n310.5;45200;\n250;1234000;\n180;1E+07;x",
    "aligned": "Max stress (MPa)   Cycles to failure   Run out\n 310.5  45200  0\n"
    " 250  1234000  0\n 180  10000000  1",
    "commented": "# Lab 3\n# S [MPa], runout, cycles\n310.5\t0\t45200\n# redone\n250\t0\t1234000\n"
    "180\t1\t1e7",
    "preamble": "sep=;\nR;0,1\nFrequency;20\nCycles;Stress;Bruch\n45200;310,5;1\n1234000;250;1\n"
    "1,0E+07;180;0\n\nTested in air",
    "totals": "ID,Stress,Cycles,Broken\nA,310.5 MPa,45200,yes\nB,250 MPa,1234000,yes\n"
    "C,180 MPa,10000000,no\nMean,246.8,3759733,",
    "title above": "Operator:;Meier, K.;Run-out at 1e7\nStress;Cycles;Failed\n310,5;45200;1\n"
    "250;1234000;1\n180;10000000;0",
    "stop in heading": CLEAN.replace("cycles", "Cycles (run-out at 1e7)"),
    "scale row": "Stress;Cycles;Run-out\nMPa;10^3;-\n310,5;45,2;0\n250;1234;0\n180;10000;1",
    "numbered": "ID,S,N\n#1,310.5,45200\n#2,250,1234000\n#3,180,>1e7",
    "legend": "S,N,Failure (1) / Run-out (0)\n310.5,45200,1\n250,1234000,1\n180,1e7,0",
    "other legend": 'S,N,"Censored (0=yes, 1=no)"\n310.5,45200,1\n250,1234000,1\n180,1e7,0',
    "lookalikes": "N°;s [mm];r (mm);Proof stress (MPa);Amplitude (MPa);Target cycles;N\n"
    "1;8;1;355;310,5;1e7;45200\n2;8;2;355;250;1e7;1234000\n3;8;3;355;180;1e7;>1e7",
    "old mac": CLEAN.replace("\n", "\r"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "tests.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return jf.read_tests(path, **options)

    return read


def assert_clean(tests):
    np.testing.assert_allclose(tests.stress, STRESS)
    np.testing.assert_allclose(tests.cycles, CYCLES)
    assert tests.runout.tolist() == RUNOUT


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_ways_to_write_the_same_table(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    tests = read(GERMAN.encode(encoding))
    assert_clean(tests)
    assert (tests.stress_measure, tests.stress_unit) == ("amplitude", "N/mm^2")
    assert tests.row_numbers.tolist() == [4, 5, 7]
    assert "'Durchläufer': 'nein' for a failure; 'ja' for a run-out" in " ".join(tests.notes)


@given(st.integers(0, 10**12), st.sampled_from(["., ", ",. ", ",\xa0 ", ".’ "]))
def test_any_grouped_number_is_read_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(".,", marks[:2]))
    assert parse(tidy(text), marks[0]) == hundredths / 100


@given(st.binary(max_size=60) | st.text('SN,;\t\n"0123456789.>e# -', max_size=80).map(str.encode))
def test_arbitrary_bytes_are_read_or_refused_but_never_crash(tmp_path_factory, tail):
    path = tmp_path_factory.getbasetemp() / "arbitrary.csv"
    path.write_bytes(b"S,N\n" + tail)
    try:
        assert jf.read_tests(path).total > 0
    except jf.InputError as error:
        assert "arbitrary.csv" in str(error)


@pytest.mark.parametrize(
    ("text", "message", "cure"),
    [
        ("310.5,45200,0\n250,1234000,0\n180,1e7,1", "no headings",
         {"stress_column": 1, "cycles_column": "2", "status_column": 3, "runout_value": "1"}),
        (CLEAN.replace("stress", "level"), "stress_column", {"stress_column": "Level"}),
        (CLEAN.replace("runout", "status"), "row 2.*runout_value", {"runout_value": 1}),
        (CLEAN.replace("runout", "code"), "'code' is a failure or", {"runout_value": "1"}),
        ("Max stress,Stress amplitude,N\n621,310.5,45200\n500,250,1234000\n360,180,>1e7",
         "'Max stress' or column 'Stress amplitude'", {"stress_column": "stress amplitude"}),
        ("R;S;N\n0,1;310,5;45200\n-1;300;9000\n0,10;250;1234000\n0,1;180;>1e7",
         "mix stress ratios", {"where": {"R": 0.1}}),
        ("Mean stress,S,N\n0,310.5,45200\n100,250,1234000\n0,180,>1e7", "pool=True",
         {"pool": True}),
        ("S\tN\n310.500\t45200\n250\t1234000\n180\t>1e7", "310.5 or 310500", {"decimal": "."}),
    ],
)  # fmt: skip
def test_unsafe_guesses_name_the_option_that_settles_them(read, text, message, cure):
    with pytest.raises(jf.InputError, match=message):
        read(text)
    assert_clean(read(text, **cure))


def test_unflagged_repeats_of_the_top_life(read):
    text = "S,N\n300,1e5\n200,5e6\n190,5e6"
    with pytest.raises(jf.InputError, match="2 tests end at the top life"):
        read(text)
    assert read(text, runout_cycles=5e6).runouts == 2
    assert codes(read(text, no_runouts=True).warnings) == ["doubtful-status"]
    assert codes(read(text.rpartition("\n")[0]).warnings) == ["doubtful-status"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("stress,cycles\n", "no rows of numbers"),
        (CLEAN.replace("310.5", ""), "row 2: the stress is missing"),
        (CLEAN.replace("1234000", "-4"), "row 3: the number of cycles is -4"),
        (CLEAN.replace("1234000", "12O4000"), "row 3: '12O4000' in column 'cycles' is not a"),
        (CLEAN.replace("1234000", "<1234000"), "row 3: '<1234000'"),
        (CLEAN.replace("1234000", "1,234,000"), "row 3: there are 5 values under 3 headings"),
        (CLEAN.replace("1234000,0", "1234000,"), "row 3: the status .* is missing"),
        (CLEAN.replace("1234000", ">1234000"), "row 3: .* contradicts"),
        (CLEAN.replace("cycles", "log N"), "logarithms"),
        (CLEAN.replace("cycles", "Life (hours)"), "times"),
        (CLEAN.replace("cycles", "Cycles x 10^6"), "multiple of 1,000,000"),
        (CLEAN.replace("runout", "Failure/Run-out"), "unclear whether '0'"),
        (CLEAN.replace("10000000", ">10 Mio"), "row 4: '>10 Mio'"),
        ("S,N,Outcome\n300,1e5,failed\n200,2e6,failure not reached", "row 3: it is unclear"),
        ("S,N\n300,1e5\n200,10000213\n190,10000087", "runout_cycles=10000087"),
        ("S,N\n# R = 0.1\n300,1e5\n# R = -1\n200,4e5", "remarks give R = 0.1 and -1"),
        ("S,N,Smin/Smax\n300,1e5,0.1\n200,4e5,0.5", "mix stress ratios"),
        ("S;N\n310.5;100\n250,5;200", "row 3: .* decimal mark"),
        ("S,N\n310 MPa,100\n30 ksi,200", "row 3: the stress is in ksi"),
        ('S,N,Note\n310,100,"bent\n250,200,\n200,300,\n100,400,x"', "row 2: a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is a picture"),
        (b"S,N\n\x00\x01\x02\x00 1", "not a text file"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        ("<html><table></table></html>", "HTML"),
        pytest.param("S,N\n" + "1,1\n" * 2_300_000, "too large", id="long"),
    ],
)
def test_faults_are_named_with_their_row(read, content, message):
    with pytest.raises(jf.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("S,N,Run-out\n300,1e5,\n200,4e6,", "doubtful-status"),
        ("S,N\n300,1e5\n#250,2e5\n200,4e5", "rows-left-out"),
        ("ID,S,N\nA,300,1e5\nB,200,4e5\nMean value,250,2.5e5", "rows-left-out"),
        ("S,N,\n300,1e5,2e5\n200,4e5,6e5", "column-ignored"),
        ("S,N,Failed,Note\n300,1e5,1,\n200,4e5,1,run-out", "doubtful-status"),
        ("S,N,Note\n300,1e5,invalid\n200,4e5,", "doubtful-status"),
        ("S,N\n300,1e5\n200,>107", "doubtful-status"),
        ("S,N\n300,45.2\n200,410.7", "doubtful-unit"),
    ],
)
def test_doubts_draw_a_warning(read, text, warning):
    assert codes(read(text).warnings) == [warning]


def test_counts_and_pooled_materials(read):
    tests = read("Material,S,N,Runout,Count\nA,300,1e5,0,1\nB,200,1e7,1,4")
    assert (tests.total, tests.runouts) == (5, 4)
    assert codes(tests.warnings) == ["pooled-series"]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "tests.xlsx"
    book.active.append(["Order", 4711])
    sheet = book.create_sheet("Series A")
    for row in [
        ["Title"],
        [],
        ["Stress", "Cycles", "Run-out"],
        *zip(STRESS, CYCLES, RUNOUT, strict=True),
    ]:
        sheet.append([None, *row])
    book.save(path)
    assert_clean(jf.read_tests(path))
    assert jf.read_tests(path).row_numbers.tolist() == [4, 5, 6]

    other = book.copy_worksheet(sheet)
    other.merge_cells("B4:B5")
    book.save(path)
    with pytest.raises(jf.InputError, match="sheet: Series A, Series A Copy"):
        jf.read_tests(path)
    assert jf.read_tests(path, sheet="series a copy").stress.tolist() == [310.5, 310.5, 180]

    sheet["XFD1000000"] = "stray"
    book.save(path)
    with pytest.raises(jf.InputError, match="too large"):
        jf.read_tests(path)


def test_dataframes_and_arrays():
    frame = pd.DataFrame({"load": STRESS, "cycles": CYCLES, "fracture": np.logical_not(RUNOUT)})
    for table in (frame, frame.convert_dtypes(), frame.to_dict("list"), frame.to_records(False)):
        assert_clean(jf.read_tests(table))
    array = np.column_stack([STRESS, CYCLES])
    assert_clean(jf.read_tests(array, stress_column=1, cycles_column=2, runout_cycles=1e7))
