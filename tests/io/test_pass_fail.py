"""Tables of tests with no cycles."""

import numpy as np
import openpyxl
import pytest

from jaxfatigue.assessments.staircase import assess_staircase
from jaxfatigue.errors import InputError
from jaxfatigue.io.grouping import read_series
from jaxfatigue.io.pass_fail.reading import is_pass_fail, read_pass_fail
from jaxfatigue.messages import codes

STRESS = [500, 520, 500, 480, 500, 520, 540, 520, 500, 480, 500, 520, 540, 520, 500]
RUNOUT = [sign == "o" for sign in "oxxoooxxxoooxxo"]
LEVELS = [(480, 0, 2), (500, 2, 4), (520, 3, 2), (540, 2, 0)]


@pytest.fixture
def file(tmp_path):
    def file(*lines):
        path = tmp_path / "tests.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return file


def rows(failed, ran_out, order=range(15)):
    return [f"{STRESS[i]},{ran_out if RUNOUT[i] else failed}" for i in order]


def levels_of(tests):
    return assess_staircase(tests).staircase.levels


@pytest.mark.parametrize("order", [range(15), np.argsort(STRESS)], ids=["tested", "sorted"])
@pytest.mark.parametrize(
    ("heading", "failed", "ran_out"),
    [
        ("Result", "x", "o"),
        ("Outcome", "X", "O"),
        ("Result", "x", "0"),
        ("x/o", "x", "o"),
        ("Failed", "x", "o"),
        ("Ergebnis", "●", "○"),
        ("Result", "fail", "pass"),
        ("Pass/Fail", "F", "P"),
        ("Result", "NOK", "OK"),
        ("Status", "broken", "survived"),
        ("Ergebnis", "Bruch", "Durchläufer"),
        ("Ergebnis", "B", "D"),
        ("Résultat", "rompue", "non rompue"),
        ("failed", "1", "0"),
        ("Runout", "0", "1"),
        ("Passed", "no", "yes"),
        ("Broke?", "yes", "no"),
        ("Failed", "x", ""),
        ("Survived 1e7 cycles", "no", "yes"),
    ],
)
def test_usual_wordings_are_read(file, heading, failed, ran_out, order):
    path = file(f"Stress amplitude (MPa),{heading}", *rows(failed, ran_out, order))
    tests = read_pass_fail(path)
    assert is_pass_fail(path)
    assert tests.runout.tolist() == [RUNOUT[i] for i in order]
    assert (tests.stress_measure, tests.stress_unit, tests.warnings) == ("amplitude", "MPa", ())


@pytest.mark.parametrize(
    ("heading", "failed", "ran_out"),
    [("Result", "1", "0"), ("Result", "0", "1"), ("Result", "+", "-"), ("Run-out", "o", "x")],
)
def test_unclear_entries_are_settled_by_the_sequence(file, heading, failed, ran_out):
    tests = read_pass_fail(file(f"Stress,{heading}", *rows(failed, ran_out)))
    assert tests.runout.tolist() == RUNOUT


def test_unclear_entries_in_sorted_rows_need_the_option(file):
    path = file("Stress,Result", *rows("1", "0", np.argsort(STRESS)))
    with pytest.raises(InputError, match="runout_value"):
        read_pass_fail(path)
    assert levels_of(read_pass_fail(path, runout_value=0)) == LEVELS


def test_a_mixture_of_signs_and_words_is_read(file):
    lines = [*rows("x", "o")[:8], *rows("failed", "run-out")[8:]]
    assert read_pass_fail(file("Stress,Result", *lines)).runout.tolist() == RUNOUT


@pytest.mark.parametrize(
    ("headings", "columns", "stop"),
    [
        ("failures,run_outs_2e6", lambda f, r: (f, r), 2e6),
        ("Run-outs at 10^7 cycles,Failures", lambda f, r: (r, f), 1e7),
        ("Tested,Failed", lambda f, r: (f + r, f), None),
        ("n,Survivors", lambda f, r: (f + r, r), None),
        ("No. of specimens,No. of failures", lambda f, r: (f + r, f), None),
        ("Brüche,Durchläufer,Gesamt", lambda f, r: (f or "", r or "-", f + r), None),
        ("Pass,Fail", lambda f, r: (r, f), None),
    ],
)
def test_counts_for_each_level_are_read(file, headings, columns, stop):
    lines = [",".join(map(str, [stress, *columns(f, r)])) for stress, f, r in LEVELS]
    path = file(f"Stress,{headings}", *lines)
    tests = read_pass_fail(path)
    assert is_pass_fail(path)
    assert (levels_of(tests), tests.runout_cycles, tests.warnings) == (LEVELS, stop, ())


def test_a_status_may_come_with_a_count(file):
    lines = [f"{s},{flag},{n}" for s, f, r in LEVELS for flag, n in ((1, f), (0, r)) if n]
    assert levels_of(read_pass_fail(file("Stress,Failed,Count", *lines))) == LEVELS


def test_a_chart_of_crosses_and_rings_is_read_in_its_order(file):
    marks = np.where(RUNOUT, "o", "x")
    lines = [
        ",".join([str(level), *np.where(np.equal(STRESS, level), marks, "")])
        for level in (540, 520, 500, 480)
    ]
    path = file(",".join(["Stress (MPa)", *map(str, range(1, 16))]), *lines)
    tests = read_pass_fail(path)
    assert is_pass_fail(path)
    assert (tests.stress.tolist(), tests.runout.tolist()) == (STRESS, RUNOUT)


@pytest.mark.parametrize(
    "lines",
    [
        ["Stress,Failures,Run-outs", "300,1.5,2", "320,2,1"],
        ["Stress,Failures,Run-outs", "300,-1,2", "320,2,1"],
        ["Stress,Failures,Run-outs", "300,0,0", "320,0,0"],
        ["Stress,Failures,Tested", "300,6,5", "320,2,5"],
        ["Stress,Failures,Run-outs,Tested", "300,1,3,5", "320,3,2,5"],
        ["Stress,Failures", "300,2", "320,4"],
        ["Stress,Failed,Count", "300,0,5", "320,1,5"],
        ["Stress,Result", "300,x", "320,maybe", "310,o"],
        ["Stress,Result", "300,x", "320,", "310,o"],
        ["Stress,Result", "320,x", ",o", "300,o"],
        ["Stress,Result", "about 300,o", "320,x", "300,o"],
        ["Stress,R,Result", "300,-1,x", "200,0.1,o"],
        ["Stress,Operator", "300,Ann", "320,Bo"],
    ],
)
def test_unsafe_tables_are_refused(file, lines):
    with pytest.raises(InputError):
        read_pass_fail(file(*lines))


@pytest.mark.parametrize("heading", ["Cycles", "N", "Ciclos", "Cycles to failure", "Failure"])
def test_a_table_with_lives_is_not_taken_for_one_without(file, heading):
    path = file(f"Stress,{heading},Result", "300,10000000,o", "320,450000,x", "300,820000,x")
    assert not is_pass_fail(path)
    assert codes(read_pass_fail(path, status_column="Result").warnings) == ["column-ignored"]


def test_pooled_series_are_named(file):
    lines = [
        f"{name},{s * scale},{f},{r}"
        for name, scale in (("A", 1), ("B", 0.8))
        for s, f, r in LEVELS
    ]
    path = file("Shape,Stress,Failures,Run-outs", *lines)
    assert codes(read_pass_fail(path).warnings) == ["pooled-series"]
    assert levels_of(read_pass_fail(path, where={"Shape": "A"})) == LEVELS


@pytest.mark.parametrize("specimen", ["smooth", "notched"])
@pytest.mark.parametrize("ratio", [-1, 0])
def test_published_counts_give_a_median_among_their_levels(reference, specimen, ratio):
    path = reference.parent / "mesh" / "utmis_staircases.csv"
    tests = read_pass_fail(path, where={"specimen": specimen, "R": ratio})
    found = assess_staircase(tests).staircase
    assert found.design < tests.stress.min() < found.median < tests.stress.max()
    assert (found.cycles, tests.warnings) == (2e6, ())


def test_the_failure_probability_is_a_half_at_the_median():
    result = assess_staircase(read_pass_fail({"Stress": STRESS, "Run-out": RUNOUT}))
    assert result.failure_probability([0, result.staircase.median]) == pytest.approx([0, 0.5])
    assert 0 < result.failure_probability() < 0.05


def chart(failed="x", ran_out="o", odd=None):
    marks = [ran_out if runout else failed for runout in RUNOUT]
    for specimen, mark in (odd or {}).items():
        marks[specimen - 1] = mark
    lines = [
        ",".join([str(level), *(m * (s == level) for s, m in zip(STRESS, marks, strict=True))])
        for level in (540, 520, 500, 480)
    ]
    return ",".join(["Stress", *map(str, range(1, 16))]), *lines


@pytest.mark.parametrize("specimen", [1, 7, 15])
def test_an_odd_mark_in_a_chart_is_not_dropped(file, specimen):
    with pytest.raises(InputError, match=rf"'x\?' in column '{specimen}'"):
        read_pass_fail(file(*chart(odd={specimen: "x?"})))


def test_a_chart_may_have_a_zero_for_a_ring(file):
    assert read_pass_fail(file(*chart(odd={4: "0"}))).runout.tolist() == RUNOUT


def test_a_chart_takes_the_mark_of_its_run_outs(file):
    assert read_pass_fail(file(*chart("F", "R")), runout_value="R").runout.tolist() == RUNOUT


def test_columns_of_checks_do_not_make_a_chart(file):
    lines = [f"{row},ok,ok,ok" for row in rows("fail", "pass")]
    tests = read_pass_fail(file("Stress,Result,Surface,Alignment,Diameter", *lines))
    assert tests.runout.tolist() == RUNOUT


@pytest.mark.parametrize("entry", ["", "fictitious"])
def test_the_entry_that_is_no_sign_is_blamed(file, entry):
    with pytest.raises(InputError, match="row 17"):
        read_pass_fail(file("Stress,Result", *rows("x", "o"), f"520,{entry}"))


def test_a_second_column_of_outcomes_is_not_dropped_without_a_word(file):
    tests = read_pass_fail(file("Stress,Steel A,Steel B", *rows("x,o", "o,x")))
    assert codes(tests.warnings) == ["column-ignored"]


@pytest.mark.parametrize(
    ("heading", "failed", "ran_out"),
    [
        ("Cycles,Result", "1e7,fail", "1e7,pass"),
        ("Cycles,Result", ",failure", "10000000,run-out"),
        ("Survived 10 000 000 cycles", "no", "yes"),
    ],
)
def test_a_life_that_all_share_is_the_stop(file, heading, failed, ran_out):
    path = file(f"Stress,{heading}", *rows(failed, ran_out))
    tests = read_pass_fail(path)
    assert is_pass_fail(path)
    assert (tests.runout.tolist(), tests.runout_cycles, tests.warnings) == (RUNOUT, 1e7, ())


def test_a_stop_beyond_that_of_the_table_is_doubted(file):
    path = file("Stress,Survived 2e6 cycles", *rows("no", "yes"))
    assert codes(read_pass_fail(path, runout_cycles=1e7).warnings) == ["extrapolation"]


@pytest.mark.parametrize(("first", "third", "found"), [("", 3, []), (0, "", ["missing-data"])])
def test_a_blank_count_of_failures_is_doubted_unless_it_is_plainly_zero(file, first, third, found):
    path = file("Stress,Tested,Failures", f"480,7,{first}", "500,6,2", f"520,5,{third}", "540,4,4")
    assert codes(read_pass_fail(path).warnings) == found


@pytest.mark.parametrize(
    ("by", "over", "names"),
    [
        ("R", ("R = -1", "R = 0.1"), ["-1", "0.1"]),
        ("block", ("Cast", "Rolled"), ["Cast", "Rolled"]),
    ],
)
def test_remarks_name_series(file, by, over, names):
    path = file("Stress,Result", over[0], *rows("x", "o"), over[1], *rows("x", "o", range(9)))
    series = read_series(path, by)
    assert (list(series), [tests.total for tests in series.values()]) == (names, [15, 9])


def test_minimum_stresses_give_the_ratios(file):
    lines = [f"{k * STRESS[i]},{row}" for k in (-1, 0.1) for i, row in enumerate(rows("x", "o"))]
    path = file("Min stress,Max stress,Result", *lines)
    with pytest.raises(InputError, match='by="R"') as refusal:
        read_pass_fail(path)
    assert "walker" not in str(refusal.value)
    assert list(read_series(path, "R")) == ["-1", "0.1"]


def test_a_stress_ratio_does_not_lead_to_a_correction_that_takes_lives(file, run):
    code, _, errors = run("fit", file("Stress,Result", *rows("x", "o")), "--stress-ratio", 0.1)
    assert (code, "--where R=0.1" in errors, "walker" in errors) == (2, True, False)


def test_sheets_can_be_pooled(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in (("A", 1), ("B", 0.7)):
        sheet = book.create_sheet(name)
        sheet.append(["Stress", "Result"])
        for stress, runout in zip(STRESS, RUNOUT, strict=True):
            sheet.append([factor * stress, "xo"[runout]])
    book.save(path := tmp_path / "tests.xlsx")
    tests = read_pass_fail(path, pool=True)
    assert (tests.total, codes(tests.warnings)) == (30, ["pooled-series"])
