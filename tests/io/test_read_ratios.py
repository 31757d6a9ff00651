"""Tables of tests at several stress ratios, read for one Walker fit."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.messages import codes, spelling
from tests import spreadsheets

PEAKS, RATIOS = [300, 200, 400, 360, 320], [-1, -1, 0.1, 0.1, 0.1]
LIVES = [41_000, 930_000, 52_000, 160_000, 710_000]


def table(heading, *rows, separator=","):
    """Each row is followed by its life. One that starts with ! is a remark, and has none."""
    lives = iter(LIVES)
    lines = [row[1:] if row[0] == "!" else f"{row}{separator}{next(lives)}" for row in rows]
    return "\n".join([heading, *lines])


SAME = {
    "plain": table("Smax,R,N", "300,-1", "200,-1", "400,0.1", "360,0.1", "320,0.1"),
    "named": table(
        "Smax,Load ratio,N", "300,R=-1", "200,R = −1", "400,R=0.1", "360,R0.1", "320,.1"
    ),
    "german": table(
        "Oberspannung;Spannungsverhältnis;Zyklen",
        *("300;-1", "200;-1", "400;0,1", "360;R=0,1", "320;0,10"),
        separator=";",
    ),
    "once a block": table("R,Smax,N", "-1,300", ",200", "0.1,400", ",360", ",320"),
    "remarks": table("Smax,N", "!R = -1", "300", "200", "!R = 0.1", "400", "360", "320"),
    "comments": table("# R=-1\nSmax,N", "300", "200", "!# R=0.1", "400", "360", "320"),
    "titles": table("R = -1\nSmax,N", "300", "200", "!\nR = 0.1\nSmax,N", "400", "360", "320"),
    "minimum": table("Smax,Smin,N", "300,-300", "200,-200", "400,40", "360,36", "320,32"),
    "mean": table("Max stress,Mean stress,N", "300,0", "200,0", "400,220", "360,198", "320,176"),
    "loads": table(
        "Max stress (MPa),Max load (kN),Min load (kN),N",
        *("300,30,-30", "200,20,-20", "400,40,4", "360,36,3.6", "320,32,3.2"),
    ),
    "other ratio": table(
        "Smax,Amplitude ratio,R,N", "300,9,-1", "200,9,-1", "400,.8,.1", "360,.8,.1", "320,.8,.1"
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "tests.csv").write_text(text, encoding="utf-8")
        return jf.read_tests(tmp_path / "tests.csv", **{"mean_stress": "walker"} | options)

    return read


def assert_usual(tests):
    np.testing.assert_allclose(tests.stress, PEAKS)
    np.testing.assert_allclose(tests.stress_ratios, RATIOS, atol=1e-12)
    np.testing.assert_array_equal(tests.cycles, LIVES)
    assert (tests.stress_measure, tests.stress_ratio, tests.warnings) == ("maximum", 0.1, ())


@pytest.mark.parametrize("name", SAME)
def test_ratios_are_read_as_people_write_them(read, name):
    assert_usual(read(SAME[name]))


def test_a_merged_ratio_holds_for_its_rows(tmp_path):
    ratios = [spreadsheets.Merged(-1, 2), None, spreadsheets.Merged("R=0,1", 3), None, None]
    rows = [["R", "Smax", "N"], *zip(ratios, PEAKS, LIVES, strict=True)]
    path = spreadsheets.write(tmp_path / "tests.xlsx", rows)
    assert_usual(jf.read_tests(path, mean_stress="walker"))


def test_sheets_named_by_their_ratios_are_joined(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in (("R=-1", slice(2)), ("Steel R0,1", slice(2, 5))):
        sheet = book.create_sheet(name)
        for row in [("Smax", "N"), *zip(PEAKS[rows], LIVES[rows], strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "tests.xlsx")
    tests = jf.read_tests(tmp_path / "tests.xlsx", mean_stress="walker")
    assert_usual(tests)
    assert list(tests.row_numbers) == [2, 3, 1002, 1003, 1004]


@given(
    cycles=st.lists(
        st.tuples(st.integers(-400, 400), st.integers(1, 300)), min_size=3, max_size=3, unique=True
    ),
    stress=st.sampled_from(["Maximum stress", "Stress amplitude", "Stress range"]),
    other=st.sampled_from(["Mean stress", "Minimum stress"]),
)
def test_any_two_measures_give_the_ratio_and_the_larger_peak_in_compression(cycles, stress, other):
    mean, amplitude = np.array(cycles, float).T
    highest, lowest = mean + amplitude, mean - amplitude
    columns = {"Maximum stress": highest, "Stress amplitude": amplitude}
    columns |= {"Stress range": 2 * amplitude, "Mean stress": mean, "Minimum stress": lowest}
    source = {stress: columns[stress], other: columns[other], "Cycles": LIVES[:3]}
    tests = jf.read_tests(source, mean_stress="walker")
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(tests.stress_ratios, lowest / highest, atol=1e-11)
    columns["Maximum stress"] = np.where(highest > 0, highest, -lowest)
    np.testing.assert_allclose(tests.stress, columns[stress])


def test_the_ratio_asked_for_need_not_have_been_tested(read):
    assert read(SAME["plain"], stress_ratio=0.5).stress_ratio == 0.5


def test_measured_ratios_count_together_for_the_default(read):
    text = table("Smax,R,N", "300,-1", "200,-1", "400,0.101", "360,0.099", "320,0.102")
    assert read(text).stress_ratio == 0.1


def test_the_measure_is_never_assumed(read):
    text = SAME["plain"].replace("Smax", "Stress")
    with pytest.raises(jf.InputError, match="stress_measure"):
        read(text)
    assert_usual(read(text, stress_measure="maximum"))


def test_a_measure_that_contradicts_the_heading_is_doubted(read):
    assert codes(read(SAME["plain"], stress_measure="range").warnings) == ["doubtful-unit"]


def test_static_tests_are_left_out_with_a_warning(read):
    tests = read(SAME["plain"] + "\n600,1,1")
    assert (tests.total, codes(tests.warnings)) == (5, ["rows-left-out"])


@pytest.mark.parametrize(
    ("row", "ratio", "expected"),
    [("250,10", 10, []), ("250,-∞", -np.inf, []), ("-250,10", 10, ["doubtful-unit"])],
)
def test_compression_is_kept_by_the_size_of_its_peak(read, row, ratio, expected):
    tests = read(f"{SAME['plain']}\n{row},88000")
    assert (tests.stress[-1], tests.stress_ratios[-1]) == (250, ratio)
    assert codes(tests.warnings) == expected


def test_a_column_with_any_heading_can_be_named_as_the_ratio(read):
    assert_usual(read(SAME["plain"].replace(",R,", ",kappa,"), ratio_column="kappa"))


@pytest.mark.parametrize(
    ("text", "options", "cure"),
    [
        (SAME["plain"].replace(",R,", ",kappa,"), {}, "ratio_column"),
        (SAME["plain"].replace("360,0.1", "360,"), {}, "row 5"),
        (SAME["minimum"].replace("Smax,Smin", "Smax (MPa),Smin (ksi)"), {}, "one unit"),
        (SAME["minimum"].replace("400,40", "400,440"), {}, "row 4"),
        (SAME["plain"], {"pool": True}, "pool"),
        (SAME["plain"], {"stress_ratio": 1}, "other than 1"),
        (SAME["plain"], {"mean_stress": "goodman"}, "walker"),
        (SAME["plain"], {"mean_stress": None, "stress_ratio": 0.1}, "mean_stress"),
    ],
)
def test_what_would_need_a_guess_is_refused(read, text, options, cure):
    with pytest.raises(jf.InputError, match=cure):
        read(text, **options)


def test_mixed_ratios_are_refused_with_every_way_out(read):
    with spelling("flag"), pytest.raises(jf.InputError) as refusal:
        read(SAME["plain"], mean_stress=None)
    for cure in ("--where R=-1", "--by R", "--mean-stress walker", "--pool"):
        assert cure in str(refusal.value)


@pytest.mark.parametrize("name", ["plain", "once a block"])
def test_one_ratio_can_be_selected_however_it_is_written(read, name):
    assert list(read(SAME[name], mean_stress=None, where={"R": 0.1}).stress) == PEAKS[2:]


def test_labels_are_compared_at_one_ratio():
    """Rig B ran most tests at the higher ratio, where lives at one maximum are far longer."""
    random, ratios = np.random.default_rng(0), np.repeat([-1, 0.5], 20)
    rig = np.repeat(["A", "B", "A", "B"], [17, 3, 3, 17])
    peaks = np.tile(np.linspace(200, 400, 5), 8)
    lives = 1e5 * (peaks * np.sqrt(1 - ratios) / 300) ** -5 * random.lognormal(0, 0.3, 40)
    source = {"Smax": peaks, "R": ratios, "Rig": rig, "N": lives.round()}
    assert jf.read_tests(source, mean_stress="walker").warnings == ()
    source["N"] = np.where(rig == "A", 5 * lives, lives).round()
    assert codes(jf.read_tests(source, mean_stress="walker").warnings) == ["pooled-series"]
