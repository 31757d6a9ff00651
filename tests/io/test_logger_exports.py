"""Exports that once gave a wrong count or a wrong time without a word, or were refused."""

import datetime

import openpyxl
import pytest

import jaxfatigue as jf
from jaxfatigue.messages import codes

SIGNAL = [-20, 10, -30, 50, -10, 30, -40, 40, -20] * 4
PLAIN = "Time (s),SG1 (MPa)\n"
START = datetime.datetime(2024, 5, 13)


def rows(form, start=0, stop=36, step=0.01):
    """`form` may use the seconds t, the date d, the number i, the signal a and its half b."""
    lines = []
    for i in range(start, stop):
        a, date = SIGNAL[i % 36], START + datetime.timedelta(seconds=i * step)
        lines.append(form.format(t=round(i * step, 6), d=date, i=i, a=a, b=a / 2, lap=i % 9))
    return "\n".join(lines) + "\n"


@pytest.fixture
def count(tmp_path):
    def run(*contents, **options):
        for number, content in enumerate(contents):
            (tmp_path / f"{number}.txt").write_bytes(content.encode())
        return jf.count_records(jf.Records(tmp_path, **options))

    return run


def assert_gauge(found, seconds=0.36, unit="MPa", warnings=()):
    gauges = [(one.name, one.unit, one.samples, one.max_range) for one in found.channels]
    assert gauges == [("SG1", unit, 36, 90)]
    assert found.channels[0].seconds == (seconds and pytest.approx(seconds))
    assert codes(found.warnings) == list(warnings)


@pytest.mark.parametrize(
    ("headings", "form", "step"),
    [
        ("Prüfzeit (s)", "{t}", 0.01),
        ("Durée (ms)", "{i}", 0.001),
        ("millis", "{i}", 0.001),
        ("Zeit [Tage]", "{i}", 86_400),
        ("Time ms since start", "{i}", 0.001),
        ("Time in hours since start", "{i}", 3600),
        ("Time (min) elapsed", "{i}", 60),
        ("Time step,Time (s)", "{i},{t}", 0.01),
        ("Delta Time (s),Time (s)", "0.01,{t}", 0.01),
        ("Cycle Elapsed Time (s),Total Time (s)", "0.0{lap},{t}", 0.01),
        ("Scan ID,Elapsed Time (sec)", "{i},{t}", 0.01),
        ("Time (mm:ss)", "{d:%M:%S}", 150),
        ("Time (hh:mm)", "{d:%H:%M}", 60),
        ("Time", "{d:%H:%M}", 3600),
        ("Time", "{d.day} days {d:%H:%M:%S}", 3600),
        ("Time", "1{i:02}:00:00", 3600),
    ],
)
def test_columns_of_time(count, headings, form, step):
    assert_gauge(count(f"{headings},SG1 (MPa)\n" + rows(form + ",{a}", step=step)), 36 * step)


def test_a_stopwatch_may_show_hours_or_minutes(count):
    found = count("Time,SG1 (MPa)\n" + rows("{d:%M:%S},{a}", step=1))
    assert_gauge(found, 36 * 60, warnings=["doubtful-time"])


def test_only_some_times_have_a_zone(count):
    content = rows("{d},{a}", stop=18, step=1) + rows("{d}+02:00,{a}", 18, step=1)
    assert_gauge(count("Time,SG1 (MPa)\n" + content), 36)


def test_a_number_of_cycles_is_no_time(count):
    found = count("Elapsed Cycles,SG1 (MPa)\n" + rows("{i},{a}"))
    assert found.channels[-1].seconds is None


def test_durations_of_over_a_day_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "SG1 (MPa)"])
    for hours, value in enumerate(SIGNAL):
        book.active.append([datetime.timedelta(hours=hours), value])
    book.save(tmp_path / "record.xlsx")
    assert_gauge(jf.count_records(tmp_path / "record.xlsx"), 36 * 3600)


CATMAN = "HBM_CATMAN_DATAFILE_40\nSEPARATOR: 9\nMAXLINES: 36\n\nTime\tSG1\ns\tMPa\n"
READ = {
    "results above": "Results\n,Peak,Width\n,(kN),(mm)\n1,50,12\n\n,Time,SG1\n,(s),(MPa)\n"
    + rows(",{t},{a}"),
    "descriptions": "Time,SG1\ns,MPa\n,Left flange\n" + rows("{t},{a}"),
    "no cell for the time": "Time,SG1\nMPa\n" + rows("{t},{a}"),
    "doubled tabs": "Time\tSG1\ns\t\tMPa\n" + rows("{t}\t{a}"),
    "unit alone": ";SG1\ns;MPa\n" + rows("{t};{a}"),
    "R": '"time" "SG1 (MPa)"\n' + rows('"{i}" {t} {a}'),
    "bare setting": CATMAN + "0\t1200\nFilter: off\tFilter: on\n\n" + rows("{t}\t{a}"),
    "runs": "".join(f"Run {run}\n{PLAIN}" + rows("{t},{a}", stop=18) for run in (1, 2)),
    "remark": f"# Channel 1: SG1\n{PLAIN}" + rows("{t},{a}") + "# Channel 1 is off\n",
}


@pytest.mark.parametrize("case", READ)
def test_headers(count, case):
    assert_gauge(count(READ[case]))


def blocks(first, second):
    return "".join(f"{title}\n{PLAIN}" + rows("{t},{a}") for title in (first, second))


REFUSED = {
    "two channels": blocks("Channel: SG1", "Channel: SG2"),
    "two gauges": blocks("Gauge 1", "Gauge 2"),
    "two comments": blocks("# Channel: A", "# Channel: B"),
    "two units": blocks("Unit,MPa", "Unit,ksi"),
    "numbered channels": "Time (s),Channel,Value\n" + rows("{t},1,{a}\n{t},2,{b}"),
    "tags": "Time,Tag,Value\n" + rows("{d},SG1,{a}\n{d},SG2,{b}", step=1),
    "blank field": "Time SG1 SG2\n"
    + rows("{t:5.2f}       {b:5.1f}", stop=18)
    + rows("{t:5.2f} {a:5.1f} {b:5.1f}", 18),
    "units in cells": "Time,SG1\n" + rows("{t} s,{a} MPa"),
    "spectrum": "Frequency (Hz),PSD\n" + rows("{i},{lap}"),
    "classes": "Bin (MPa),Count\n" + rows("{i}5,{lap}"),
    "histogram": "TOA5,B1\nTIMESTAMP,RECORD,H(1),H(2)\nTS,RN,,\n,,RFH,RFH\n"
    + rows("{d},{i},{lap},{i}", step=600),
    "times that stop": PLAIN + rows("{t},{a}", stop=18) + rows(",{a}", 18),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_not_one_record_is_refused(count, case):
    with pytest.raises(jf.InputError, match=r"0\.txt"):
        count(REFUSED[case])


@pytest.mark.parametrize(
    ("heading", "step", "is_statistic"),
    [
        *((name, 600, True) for name in ("SG1 Avg", "Moyenne SG1", "MW SG1", "SG1Max")),
        *((name, 1, True) for name in ("SG1 RMS", "SG1 p-p", "Ecart-type SG1")),
        *((name, 600, False) for name in ("Max Principal", "Power (MW)", "Zeit [Std]")),
        ("Max stress", 1, False),
    ],
)
def test_statistics_by_their_names(count, heading, step, is_statistic):
    found = count(f"Time,{heading}\n" + rows("{d},{a}", step=step))
    assert codes(found.warnings) == ["missing-data"] * is_statistic


def test_totals_without_a_label_on_their_left(count):
    assert_gauge(count(PLAIN + rows("{t},{a}") + ",500\n"), warnings=["rows-left-out"])
    found = count("SG1 (MPa);\n" + rows("{a};") + "500;Summe\n")
    assert_gauge(found, None, warnings=["rows-left-out"])


@pytest.mark.parametrize("mark", ["+OVER", "Offscale", "+++++", "########", "1E+20", "-1E+10"])
def test_marks_of_gaps(count, mark):
    gauge = count(PLAIN + rows("{t},{a}") + f"0.36,{mark}\n").channels[0]
    assert (gauge.samples, gauge.missing, gauge.max_range) == (36, 1, 90)


def test_cycles_that_were_not_stored(count):
    found = count(PLAIN + rows("{t},{a}", stop=18) + PLAIN + rows("{t},{a}", 18_018, 18_036))
    assert_gauge(found, warnings=["missing-data"])


def test_a_logger_that_wakes_for_each_load_draws_no_warning(count):
    bursts = (rows("{d},{a}", start, start + 4, step=20) for start in range(0, 3000, 50))
    assert count("Time,SG1\n" + "".join(bursts)).warnings == ()


def test_a_rate_that_changes(count):
    slow = rows("{d},{a}", 10, 30, step=10)
    found = count("Time,SG1\n" + rows("{d},{a}", stop=100, step=1) + slow)
    assert codes(found.warnings) == ["doubtful-time"]


def test_a_unit_below_another(count):
    assert codes(count(PLAIN + "s,ksi\n" + rows("{t},{a}")).warnings) == ["doubtful-unit"]


def test_a_sensor_with_a_flag_in_each_cell(count):
    found = count("Time (s),SG1 (MPa),SG2\n" + rows("{t},{a},{b}A"))
    assert_gauge(found, warnings=["column-ignored"])


def test_doubled_carriage_returns_are_no_gaps(count):
    assert_gauge(count(("SG1 (MPa)\n" + rows("{a}")).replace("\n", "\r\r\n"), sample_rate=100))


def test_two_columns_may_be_one_with_decimal_commas(count):
    assert codes(count(rows("{a},5")).warnings) == ["implausible"]
    assert [one.max_range for one in count(rows("{a},5"), decimal=",").channels] == [91]
    assert not count(rows("{i},{lap}")).warnings


@pytest.mark.parametrize("headings", ["", PLAIN.lower()])
def test_a_sensor_that_changes_its_heading_between_files(count, headings):
    found = count(PLAIN + rows("{t},{a}", stop=18), headings + rows("{t},{a}", 18))
    assert len(found.channels) == 2
    assert codes(found.warnings) == ["missing-data"]


def test_a_factor_in_the_heading_of_the_time_is_pointed_out(count):
    text = "Time x10^-3 s,SG1 (MPa)\n" + rows("{i}0,{a}")
    assert_gauge(count(text), seconds=360, warnings=["doubtful-time"])
    assert_gauge(count(text, time_unit="ms"))
