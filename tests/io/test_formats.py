"""One table gives one result in every format, and a damaged one a result or an InputError."""

import datetime
import functools
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from spreadsheets import ERROR_CODES, FORMATS, Merged, write

import jaxfatigue as jf
from jaxfatigue.io.case_tables import read_cases
from jaxfatigue.io.component_tables import read_components
from jaxfatigue.io.crack_tables import read_geometry, read_spectrum
from jaxfatigue.io.cycle_tables import read_cycle_table
from jaxfatigue.io.damage_tables import read_damage_table
from jaxfatigue.io.growth_rates import read_growth_rates
from jaxfatigue.updating.usage import Usage

FAULTS = Path(__file__).parents[1] / "faults" / "tests"


def of_tests(path):
    tests = jf.read_tests(path)
    return tests.stress, tests.cycles, tests.runout


def of_inspections(path):
    return [
        (one.cycles, one.sizes, one.nothing_found) for one in jf.read_inspections(path).values()
    ]


def of_log(path):
    log = jf.read_inspections(path, usage=Usage(1e6, in_service=datetime.date(2000, 1, 1)))
    return [([f._replace(place="") for f in one.findings], one.repairs) for one in log.values()]


def of_components(path):
    return read_components(path).value


def of_cases(path):
    return read_cases(path, ["load.mean", "thickness"])[:2]


def of_signals(path):
    return jf.read_signal_trials(path)[:4]


def of_cycles(path):
    cycles = read_cycle_table(path, with_means=True, with_days=True)
    return cycles.ranges, cycles.means, cycles.counts


def of_damages(path):
    return read_damage_table(path, None)[:3]


def of_stresses(path):
    table = jf.read_stress_table(path)
    return table.severity, table.sizes


def of_spectrum(path):
    spectrum = read_spectrum(path).value
    return np.asarray(spectrum.stress_ranges), np.asarray(spectrum.shares)


def of_geometry(path):
    return np.asarray(read_geometry(path).value.factors)


def of_growth_rates(path):
    return read_growth_rates(path).value.log_intensities


def of_trials(path):
    return jf.read_detection_trials(path)[:2]


# Each reader, its headings, and its row for an index and two numbers
KINDS = {
    "tests": (of_tests, ["Stress (MPa)", "Cycles", "Outcome"],
              lambda i, x, n: [x, n, "run-out" if i % 3 == 2 else "failed"]),
    "inspections": (of_inspections, ["Weld", "Cycles", "Depth (mm)"],
                    lambda i, x, n: [f"W{i % 2}", n, x if i % 3 else "nothing found"]),
    "log": (of_log, ["Weld", "Date", "Method", "Depth", "Action"],
            lambda i, x, n: [f"W{i % 2}", f"201{i}-03-15", "EC", x if i % 3 else "NRI",
                             "ground out" if i % 3 == 2 else "none"]),
    "components": (of_components, ["Weld", "Thickness (in)", "Cycles per year"],
                   lambda i, x, n: [f"W{i}", x, n]),
    "cases": (of_cases, ["Weld", "Load mean (MPa)", "Thickness"], lambda i, x, n: [f"W{i}", n, x]),
    "signals": (of_signals, ["Depth", "Signal"], lambda i, x, n: [x, n if i else "<50"]),
    "cycles": (of_cycles, ["Range (ksi)", "Mean (MPa)", "Count"], lambda i, x, n: [x, i - 2, n]),
    "damages": (of_damages, ["Date", "North", "South"],
                lambda i, x, n: [f"2024-03-{i + 1:02}", float(f"{x}e-6"), float(f"{n}e-9")]),
    "stresses": (of_stresses, ["Element", "Volume", "Stress"], lambda i, x, n: [i + 1, n, x]),
    "spectrum": (of_spectrum, ["Amplitude", "Cycles"], lambda i, x, n: [x, n]),
    "geometry": (of_geometry, ["a (mm)", "Y"], lambda i, x, n: [i + 1, x]),
    "rates": (of_growth_rates, ["da/dN (mm)", "Delta K (ksi sqrt in)", "R"],
              lambda i, x, n: [float(f"{i + 1}e-6"), 1000 * i + x, 0.1]),
    "trials": (of_trials, ["Size (in)", "Hit"], lambda i, x, n: [x, i % 2]),
}  # fmt: skip
NUMBERS = st.lists(
    st.tuples(st.integers(10, 99_999).map(lambda x: x / 100), st.integers(1000, 10**7)),
    min_size=2,
    max_size=8,
)
SAMPLE = [(310.5, 45_200), (250, 1_234_000), (180.25, 9_000_000), (200, 700_000)]


def rows_of(kind, numbers, title=False):
    _, headings, row = KINDS[kind]
    titles = [["Bridge 7, north girder"], []] if title else []
    return [*titles, headings, *(row(i, *pair) for i, pair in enumerate(numbers))]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(numbers=NUMBERS, title=st.booleans())
def test_one_table_gives_one_result_in_every_format(folder, kind, numbers, title):
    read, rows = KINDS[kind][0], rows_of(kind, numbers, title)
    first, *others = (read(write(folder / f"table.{suffix}", rows)) for suffix in FORMATS)
    for other in others:
        np.testing.assert_equal(other, first)


JUNK = st.sampled_from(
    ["", "-", "#REF!", "n/a", "1e999", "-1", "0", "x", "1,5", '"', ">3", "<2", "Total", "[mm]",
     "2024-13-45", "5 ksi", "\n", "\x00", "9" * 400, "range", "Cycles", "(", "%", "# 1", "1e-320"]
)  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(
    changes=st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3), JUNK), min_size=1, max_size=5),
    kept=st.integers(1, 5),
    separator=st.sampled_from(",;\t "),
)
def test_damaged_cells_give_a_result_or_a_refusal(folder, kind, changes, kept, separator):
    rows = [list(map(str, row)) for row in rows_of(kind, SAMPLE)]
    for row, column, junk in changes:
        rows[row][column : column + 1] = [junk]
    path = folder / "damaged.txt"
    path.write_text("\n".join(map(separator.join, rows[:kept])), encoding="utf-8")
    try:
        assert len(KINDS[kind][0](path))
    except jf.InputError as error:
        assert str(error).endswith((".", "?"))


@pytest.mark.parametrize("suffix", FORMATS)
@given(
    place=st.floats(0, 1),
    junk=st.binary(max_size=4),
    lost=st.sampled_from([0, 1, 4, 10**6]),
    part=st.sampled_from([None, "sheet1", "workbook", "content"]),
)
def test_damaged_bytes_give_a_result_or_a_refusal(folder, suffix, place, junk, lost, part):
    def damaged(content):
        at = int(place * len(content))
        return content[:at] + junk + content[at + lost :]

    path = write(folder / f"bytes.{suffix}", rows_of("tests", SAMPLE))
    content = path.read_bytes()
    if part and content.startswith(b"PK"):  # within the archive, so that its checksums hold
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, damaged(old.read(name)) if part in name else old.read(name))
    else:
        path.write_bytes(damaged(content))
    try:
        assert jf.read_tests(path).total > 0
    except jf.InputError as error:
        assert path.name in str(error)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(("row", "columns"), [(1, [0, 1, 2]), (4, [0, 1, 2]), (2, [2]), (3, [1])])
def test_an_error_cell_is_refused_with_its_row(tmp_path, suffix, row, columns):
    for error in ERROR_CODES:
        rows = rows_of("tests", SAMPLE)
        for column in columns:
            rows[row][column] = error
        with pytest.raises(jf.InputError, match=f"row {row + 1}:"):
            jf.read_tests(write(tmp_path / f"errors.{suffix}", rows), runout_value="run-out")


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_merged_cell_holds_for_all_its_rows(tmp_path, suffix):
    rows = [["Stress", "Cycles", "Run-out"], [300, 1e5, None]]
    rows += [[Merged(200, 3), 6e6, Merged("yes", 3)], [None, 7e6, None], [None, 8e6, None]]
    tests = jf.read_tests(write(tmp_path / f"merged.{suffix}", rows))
    assert (tests.stress.tolist(), tests.runouts) == ([300, 200, 200, 200], 3)


def test_merged_run_outs_in_a_file_of_another_writer():
    assert jf.read_tests(FAULTS / "merged.ods").runouts == 3


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("error-status.xlsx", "row 9: .*#N/A"),
        ("error-rows.xlsx", "row 2: .*#REF!"),
        ("far-cell.xlsx", "30,000,000"),
        ("far-cell.ods", "30,000,000"),
    ],
)
def test_faulty_workbooks_are_refused(name, named):
    with pytest.raises(jf.InputError, match=named):
        jf.read_tests(FAULTS / name)


def test_a_formula_without_a_result_is_no_blank(tmp_path):
    rows = [["S", "N", "Run-out"], [300, 1e5, None], [200, 4e6, '=IF(B3>3e6,"x","")']]
    with pytest.raises(jf.InputError, match=r"row 3: .*UNCALCULATED"):
        jf.read_tests(write(tmp_path / "formula.xlsx", rows))


def test_sheets_that_were_not_read_are_named(tmp_path):
    book = openpyxl.load_workbook(path := write(tmp_path / "a.xlsx", rows_of("tests", SAMPLE)))
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.create_sheet("Costs").append(["Order", 4711])
    book.save(path)
    assert "'Sheet Copy', 'Costs'" in " ".join(jf.read_tests(path).notes)
    with pytest.raises(jf.InputError, match="hidden"):
        jf.read_tests(path, sheet="Sheet Copy")


def zipped(name):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(name, "S,N\n300,1000")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "called"),
    [
        (gzip.compress(b"S,N\n300,1000", mtime=0), "gzip"),
        (zipped("tests.csv"), "zip archive"),
        (zipped("word/document.xml"), "text document"),
        (b"%PDF-1.7\n", "PDF"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage\0".encode("utf-16-le"), "password"),
    ],
)
def test_a_format_that_is_not_read_is_called_by_its_name(tmp_path, content, called):
    (tmp_path / "tests.dat").write_bytes(content)
    with pytest.raises(jf.InputError, match=called) as refusal:
        jf.read_tests(tmp_path / "tests.dat")
    assert "damaged" not in str(refusal.value)


NAMES = [
    ("cp1252", ["Träger Süd", "Poutre côté", "Ø8 Prüfling"]),
    ("cp1252", ["Größe"]),
    ("mac-roman", ["Träger Süd", "Prüfling"]),
    ("cp850", ["Träger Süd", "Prüfling"]),
    ("cp1250", ["Przęsło północne", "Złącze"]),
    ("cp1250", ["Příčník", "Svar č. 2"]),
    ("cp1251", ["Шов север", "Балка"]),
    ("cp1251", ["мост"]),
    ("gbk", ["北侧焊缝", "主梁"]),
    ("cp932", ["溶接部", "けた"]),
]


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_legacy_code_pages_are_told_apart(tmp_path, encoding, names):
    text = "component,cycles,size\n" + "".join(f"{name},100,2\n" for name in names)
    (tmp_path / "log.csv").write_bytes(text.encode(encoding))
    assert list(jf.read_inspections(tmp_path / "log.csv")) == names


@pytest.mark.parametrize(
    "read",
    [
        jf.read_tests,
        jf.read_inspections,
        jf.read_stress_table,
        jf.read_detection_trials,
        jf.read_signal_trials,
        read_components,
        read_geometry,
        read_spectrum,
        functools.partial(jf.read_daily_damage, weibull_modulus=2),
    ],
)
def test_every_reader_takes_an_encoding(tmp_path, read):
    (tmp_path / "table.csv").write_bytes("Stress,Cycles\nä,1".encode("cp1252"))
    with pytest.raises(jf.InputError, match="not in utf-8"):
        read(tmp_path / "table.csv", encoding="utf-8")


def test_a_given_encoding_overrides_the_guess(tmp_path):
    (tmp_path / "log.csv").write_bytes("component,cycles,size\nΓέφυρα,100,2".encode("cp1253"))
    assert list(jf.read_inspections(tmp_path / "log.csv", encoding="cp1253")) == ["Γέφυρα"]
