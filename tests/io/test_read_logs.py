"""Logs as inspectors write them."""

import datetime
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfatigue as jf
from jaxfatigue.io.inspections import read_growth_curves
from jaxfatigue.messages import codes
from jaxfatigue.updating.usage import Usage

FAULTS = Path(__file__).parents[1] / "faults" / "cracks"
START = datetime.date(2000, 1, 1)
USAGE = Usage(cycles_per_year=100, cycles_per_hour=2, cycles_per_flight=1, in_service=START)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(text, usage=USAGE, **options):
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return jf.read_inspections(path, usage=usage, **options)

    return read


def seen(readings):
    return [(one.found, one.size, one.length, one.below) for one in readings.findings]


@pytest.mark.parametrize(
    "text",
    [
        "Weld,Date,Result|A,2008-01-01,NRI|A,2016-01-01 14:30,NRI",
        "Weld;Prüfdatum;Befund|A;01.01.2008;o.B.|A;1.1.16;o.B.",
        "Weld\tInspection date\tResult\tNext date|A\t1 Jan 2008\tNRI\t2016|A\t01-Jan-16\tNRI\t2020",
        "Report date,2020-05-05||Weld,Date,Result|A,Jan 2008,NRI|A,2016-01,NRI",
        "Weld,Date,Result|A,39448,NRI|A,42370,NRI",
        "Weld,Year,Result|A,2008,NRI|A,2016,NRI",
        "Weld,Years in service,Result|A,8,NRI|A,16,NRI",
        "Weld,Age (yr),Result|A,8,NRI|A,16,NRI",
        "Date,Weld,Operating hours,Result|2008-01-01,A,400,NRI|2016-01-01,A,800,NRI",
        "Weld,Flights (thousands),Result|A,0.8,NRI|A,1.6,NRI",
        "Weld,Date,Cycles,Result|A,2008-02-01,800,NRI|A,2016-02-01,1600,NRI",
    ],
)
def test_ways_to_tell_the_time(read, text):
    log = read(text)
    assert ([*log["A"].nothing_found], log.warnings) == ([800, 1600], ())


@settings(max_examples=15)
@given(
    st.dates(START, datetime.date(2024, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %B %Y", "%Y%m%d"]),
)
def test_a_date_in_any_style_gives_the_same_cycles(read, date, style):
    order = "month-first" if style.startswith("%m") else "day-first"
    log = read(f"Weld,Date,Result|A,{date:{style}},NRI", date_order=order)
    assert log["A"].age == USAGE.cycles_at(date)


def test_dates_in_a_workbook_with_each_component_s_own_start(tmp_path):
    book, day = openpyxl.Workbook(), datetime.date(2008, 1, 1)
    for row in [["Weld", "Date", "Result"], ["A", day, "NRI"], ["B", day, "NRI"]]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    usages = {"A": USAGE, "B": Usage(10, in_service=datetime.date(2005, 1, 1))}
    log = jf.read_inspections(tmp_path / "log.xlsx", usage=usages)
    assert (log["A"].age, log["B"].age) == (800, 30)


def test_the_column_that_the_usage_can_convert_is_taken(read):
    text = "Date,Hours,Result|2008-01-01,5,NRI"
    assert read(text, Usage(100, in_service=START))["crack"].age == 800
    assert read(text, Usage(cycles_per_hour=3))["crack"].age == 15


def test_flight_cycles_are_flights(read):
    usage = Usage(cycles_per_flight=45)
    assert read("Flight cycles,Result|10,NRI", usage)["crack"].age == 450
    assert codes(read("Cycles,Result|10,NRI", usage).warnings) == ["doubtful-time"]


@pytest.mark.parametrize(
    "text", ["Date,Cycles,Result|2008-01-01,400,NRI", "Date,Result|2108-01-01,NRI"]
)
def test_doubtful_times_are_pointed_out(read, text):
    assert codes(read(text).warnings) == ["doubtful-time"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Result|1999-12-31,NRI", "row 2: '1999-12-31' is before in_service"),
        ("Date,Result|03/04/2008,NRI", "date_order"),
        ("Date,Result|2008-01-01,NRI|2008-02-30,NRI", "row 3: column 'Date' has no date"),
        ("Weld,Date,Result|A,2008-01-01,NRI|A,,found", "row 3: column 'Date' has no date"),
        ("Date,Result|8,NRI", "has no date"),
        ("Weld,Cycles,Size|A,5,12 x 2.5", "which is the depth"),
        ("Weld,Cycles,Size L x D|A,5,12", "which is the depth"),
        ("Cycles,Depth,Length|5,NRI,12", "contradicts"),
        ("Cycles,Result|5,NRI - reject", "no size or result"),
        ("Cycles,Result|5,no new indications", "no size or result"),
        ("Cycles,Result|5,NRI / not inspected", "no size or result"),
        ("Cycles,Result|5,no change", "no size or result"),
        ("Cycles,Depth|5,3-2", "no size or result"),
        ("Cycles,Depth,Result|5,>2,NRI", "contradicts"),
        ("Cycles,MPI,UT|5,NRI,NRI|9,12,", "row 3: '12' in column 'MPI' may be a depth or a length"),
        ("Cycles,MPI,UT|5,NRI,NRI|9,~12,", "may be a depth or a length"),
        ("Cycles,Result|5,no crack 12 mm long", "no size or result"),
        ("Cycles,MPI,UT,Depth|5,NRI,NRI,3", "no method found it"),
        ("Cycles,MPI,UT depth,Depth|5,NRI,2,3", "two sizes"),
    ],
)
def test_doubtful_logs_are_refused(read, text, message):
    with pytest.raises(jf.InputError, match=message):
        read(text)


def test_dates_need_a_usage():
    with pytest.raises(jf.InputError, match="in_service and cycles_per_year"):
        jf.read_inspections(FAULTS / "dates.csv")


NOTHING, UNSIZED = (False, None, None, None), (True, None, None, None)
BOTH = (True, 2.5, 12, None)


@pytest.mark.parametrize(
    ("headings", "cells", "wanted"),
    [
        *[
            ("Result", text, NOTHING)
            for text in (
                "N.R.I.", "NRI's", "No relevant indications were found", "NSD", "crack free",
                "no crack indication", "NRI - Accept", "Pass (NRI)", "non-relevant indication",
                "No cracks - no repair required", "no damage",
            )
        ],
        *[("Result", text, UNSIZED) for text in ("Fail", "Indication - accept", "toe crack")],
        ("Acc/Rej", "R", UNSIZED),
        ("Result;Accept/Reject", "NRI;A", NOTHING),
        ("Depth;Result", "1.5;accept", (True, 1.5, None, None)),
        ("Depth", "<2", (True, None, None, 2)),
        ("Depth (cm)", "≤ 0,2", (True, None, None, 2)),
        ("Depth;Result", "< 2 mm;NRI", (False, None, None, 2)),
        ("Depth", "~3", (True, 3, None, None)),
        ("Length;Depth", "12;2.5", BOTH),
        ("Length;Depth", "12;<1", (True, None, 12, 1)),
        ("Length;Depth", "12;not measured", (True, None, 12, None)),
        ("Length;Depth", "0;0", NOTHING),
        ("Crack length (mm);Water depth (m);Crack depth (mm)", "12;40;2.5", BOTH),
        ("Weld length;Depth", "300;2.5", (True, 2.5, None, None)),
        ("Size (L x D) mm", "12 x 2.5", BOTH),
        ("Depth x length", "2,5×12 mm", BOTH),
        ("Size", "12L x 2.5D", BOTH),
        ("Result", "2.5 mm deep x 12 mm long", BOTH),
        ("Size", "L=12 D=2.5", BOTH),
        ("Result", "Linear indication, 12 mm long x 2.5 mm deep", BOTH),
        ("Result", "Crack 12mm long", (True, None, 12, None)),
        ("Indication length (in);Result", "0.5;reject", (True, None, 12.7, None)),
        ("2c", "12", (True, None, 12, None)),
    ],
)  # fmt: skip
def test_what_a_row_says(read, headings, cells, wanted):
    assert seen(read(f"Weld;Cycles;{headings}|A;5;{cells}")["A"]) == [wanted]


def test_a_length_that_may_be_the_crack_s_is_pointed_out(read):
    assert codes(read("Weld,Cycles,Depth,Toe length|A,5,2,12").warnings) == ["column-ignored"]


def test_a_bare_number_as_a_result_may_be_a_length(read):
    assert codes(read("Cycles,Result|5,NRI|9,12").warnings) == ["doubtful-size"]
    assert read("Cycles,Result|5,0|9,12 long").warnings == ()


def test_numbers_in_remarks_do_not_make_spaces_the_separator(read):
    log = read("Weld,Date,Result,Remarks|A,2008-01-01,NRI,see report 12 page 3 for photos")
    assert log["A"].age == 800


def test_a_zero_beside_not_inspected_is_no_result(read):
    log = read("Cycles,Result,Depth|5,NRI,0|9,Not inspected - marine growth,0")["crack"]
    assert (len(log), log.age) == (1, 9)


def test_a_bound_on_the_length(read):
    (one,) = read("Year,Length|5,<10")["crack"].findings
    assert (one.below, one.below_is_length) == (10, True)


@pytest.mark.parametrize("entry", [">2", "≥ 2 mm", "over 2", "2+"])
def test_a_lower_bound_is_a_find_of_at_least_that_size(read, entry):
    log = read(f"Cycles,Length,Depth|5,<30,{entry}")
    (one,) = log["crack"].findings
    assert (one.found, one.size, one.bounds) == (True, None, [(2, False, True), (30, True, False)])
    assert codes(log.warnings) == ["doubtful-size"]


def test_a_lower_bound_at_the_critical_size_is_a_failure(read):
    log = read("Cycles,Depth|5,>2|9,>20")["crack"]
    assert ([*log.against(20).sizes], [*log.against(21).sizes]) == ([20], [])


@pytest.mark.parametrize("entry", ["2-3", "2 – 3 mm", "2,5 to 3", "approx. 2-3"])
def test_a_range_is_its_upper_end(read, entry):
    log = read(f"Cycles;Depth|5;{entry}")
    assert (log["crack"].sizes, codes(log.warnings)) == ([3], ["doubtful-size"])


@pytest.mark.parametrize(
    "text",
    [
        "Weld,Cycles,EC,MPI|A,5,NRI,|A,9,NRI,12 long",
        "Weld,Cycles,Result (EC),MPI result,Length|A,5,NRI,-,|,9,NRI,Reject,12",
        "Weld,Cycles,MPI length (cm),EC|A,5,n/a,NRI|A,9,1.2,NRI",
        "Weld,Cycles,EC,MPI,Result,Length|A,5,NRI,,accept,|A,9,NRI,found,reject,12",
    ],
)
def test_a_column_for_each_method(read, text):
    findings = read(text)["A"].findings
    rows = [(one.cycles, one.method, one.found, one.length) for one in findings]
    assert rows == [(5, "EC", False, None), (9, "EC", False, None), (9, "MPI", True, 12)]


def test_a_repair_in_a_row_of_several_methods(read):
    log = read("Weld,Cycles,MT,UT,Action|A,5,found,found,ground out|A,9,NRI,NRI,|B,9,NRI,,")
    assert ([*log["A"].repairs], len(log["A"]), len(log["B"]), log.warnings) == ([5], 4, 1, ())


def test_ticks_for_the_methods_used_are_no_results(read):
    log = read("Weld,Cycles,MT,UT,Result|A,5,x,,NRI|A,9,,x,found")
    assert seen(log["A"]) == [NOTHING, UNSIZED]


def test_a_remark_that_recalls_a_repair_needs_no_warning(read):
    assert read("Cycles,Depth,Remarks|5,3,ground out|9,NRI,post-repair check").warnings == ()


def test_a_crack_length_is_the_size_where_it_always_was(read):
    assert read("Specimen,Cycles,Crack length|A,5,9")["A"].sizes == [9]
    assert read_growth_curves({"cycles": [5], "length": [9]})["crack"].sizes == [9]
    log = read("Weld,Cycles,Crack length|A,5,9")
    assert (log["A"].sizes, codes(log.warnings)) == ([9], ["doubtful-size"])
    as_length = [(True, None, 9, None)]
    assert seen(read("Weld,Cycles,Crack length|A,5,9", length_column=3)["A"]) == as_length
    assert seen(read("Weld,Year,Crack length|A,5,9")["A"]) == as_length


@pytest.mark.parametrize("heading", ["Method", "NDT", "Type"])
def test_methods(read, heading):
    log = read(f"Weld,Cycles,Inspector,{heading},Result|A,5,MT,EC,NRI|A,5,PT,Visual,NRI")
    assert ([one.method for one in log["A"].findings], log.warnings) == (["EC", "Visual"], ())


@pytest.mark.parametrize(
    ("heading", "entry", "is_repair", "warns"),
    [
        *[
            ("Remarks", text, True, False)
            for text in (
                "Repaired per WO no. 12", "ground out", "Crack ground out and re-welded",
                "replaced", "repair completed", "Ground out; re-inspection recommended",
                "ausgeschliffen", "excavated and re-welded", "3 mm crack at toe, ground out",
            )
        ],
        *[
            ("Action", text, False, True)
            for text in (
                "to be repaired", "repair recommended", "Repair", "anode replaced", "repaired?",
                "replaced probe", "stop hole drilled", "partially ground out", "near old repair",
                "ground out, crack remains", "previously repaired", "repaired in 1995", "fixed",
                "to be excavated and repaired", "coating removed and replaced", "Anode: replaced",
                "Repaired: no", "repaired (planned)",
            )
        ],
        *[("Action", text, False, False) for text in ("not repaired", "none", "monitor")],
        ("Action", "repair not required", False, False),
        ("Action taken", "weld repair", True, False),
        ("Repaired?", "Y", True, False),
        ("Repaired (Y/N)", "Y", True, False),
        ("Coating repaired", "yes", False, True),
        ("Repaired?", "N", False, False),
        ("Repair required", "yes", False, True),
        ("Recommended action", "ground out", False, True),
    ],
)  # fmt: skip
def test_only_a_repair_that_was_made_counts(read, heading, entry, is_repair, warns):
    log = read(f"Weld\tCycles\tDepth\t{heading}|A\t5\t3\t{entry}")
    assert ([*log["A"].repairs], bool(log.warnings)) == ([5] * is_repair, warns)


def test_a_bare_repair_counts_if_the_crack_is_then_gone(read):
    log = read("Cycles,Depth,Action|5,3,weld repair|9,NRI,")
    assert ([*log["crack"].repairs], codes(log.warnings)) == ([5], ["doubtful-status"])


@pytest.mark.parametrize(
    ("text", "repairs", "clear"),
    [
        ("Cycles,Depth,Action|5,3,ground out|5,NRI,|9,NRI,", [5], [9]),
        ("Cycles,Depth,Action|5,3,|6,NRI,ground out|9,NRI,", [6], [9]),
        ("Cycles,Depth,Action|5,NRI,replaced|9,NRI,", [5], [5, 9]),
        ("Cycles,Depth,Repaired|5,3,yes|7,NRI,yes|9,NRI,yes", [5], [7, 9]),
        ("Cycles,Result|5,crack found - ground out|9,NRI", [5], [9]),
        ("Cycles,Result|5,found|7,repaired|9,NRI", [7], [9]),
        ("Year,Result,Repair date|2005,found,2006-01-01|2009,NRI,", [600], [900]),
    ],
)
def test_when_the_new_flaw_starts(read, text, repairs, clear):
    (one,) = read(text).values()
    assert ([*one.repairs], [*one.nothing_found]) == (repairs, clear)


def test_the_logs_that_were_misread():
    logs = {
        name: jf.read_inspections(FAULTS / f"{name}.csv", usage=USAGE)
        for name in ("dates", "length", "method", "repair")
    }
    assert [log.warnings for log in logs.values()] == [()] * 4
    dates, length, method, repair = (log["W1"] for log in logs.values())
    assert dates.nothing_found == pytest.approx([841.5, 1641.5], abs=0.1)
    assert seen(length) == [(True, None, 12, None)]
    assert [one.method for one in method.findings] == ["EC", "Visual", "Visual"]
    assert ([*repair.repairs], [*repair.sizes], len(repair)) == ([8e7], [3], 3)


LONG = "Weld,Date,Result|A,2008-01-01,NRI|A,2012-01-01,found - repaired|A,2016-01-01,NRI|"
LONG += "B,2008-01-01,NRI|B,2016-01-01,2.5 deep"
ENTRIES = "|A,NRI,found - repaired,NRI|B,NRI,,2.5 deep"


def histories(log):
    return {
        name: ([one._replace(place="") for one in own.findings], list(own.repairs))
        for name, own in log.items()
    }


@pytest.mark.parametrize(
    "headings",
    [
        "Weld,2008-01-01,2012-01-01,2016-01-01",
        "Weld,2008,2012,2016",
        "Weld,Jan 2008,Jan 2012,Jan 2016",
        "Weld,01.01.2008,01.01.2012,01.01.2016",
        "Inspections of the north span||Weld,2008,2012,2016",
    ],
)
def test_a_column_for_each_date_gives_what_a_row_for_each_does(read, headings):
    wide = read(headings + ENTRIES)
    assert histories(wide) == histories(read(LONG))
    assert wide.warnings == ()


def test_excels_dates_may_head_the_columns(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Weld", *(datetime.date(year, 1, 1) for year in (2008, 2012, 2016))])
    for row in ENTRIES.split("|")[1:]:
        book.active.append(row.split(","))
    book.save(tmp_path / "log.xlsx")
    wide = jf.read_inspections(tmp_path / "log.xlsx", usage=USAGE)
    assert histories(wide) == histories(read(LONG))


@pytest.mark.parametrize(
    ("rows", "code"), [("A,NRI,NRI|B,,", "missing-data"), ("A,NRI,2.5", "doubtful-size")]
)
def test_under_dates_a_blank_row_and_a_bare_number_are_warned_of(read, rows, code):
    assert codes(read(f"Weld,2008,2016|{rows}").warnings) == [code]


def test_the_first_row_of_a_log_without_headings_is_not_taken_for_dates(read):
    with pytest.raises(jf.InputError, match="no headings"):
        read("A,2008-01-01,NRI|A,2016-01-01,NRI")
