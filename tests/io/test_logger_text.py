"""Records as instruments write them. Every file holds the example of ASTM E1049 four times over."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf
from jaxfatigue.io.records import text
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults" / "records"
SIGNAL = np.tile([-20, 10, -30, 50, -10, 30, -40, 40, -20], 4)
F1 = 'kind = "life"\ncurve = { code = "dnv", category = "F1" }\nrecords = "record.txt"'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(form, start=0, stop=36):
    """`form` may use the time t, the row's number i, the signal a and its half b."""
    return "".join(
        form.format(t=f"{i / 100:.2f}", i=i, a=a, b=a / 2) + "\n"
        for i, a in list(enumerate(SIGNAL))[start:stop]
    )


def count(content, **options):
    Path("record.txt").write_text(content, "utf-8")
    return jf.count_records(jf.Records("record.txt", **options))


def channels(found):
    return [(one.name, one.unit, one.samples, one.max_range) for one in found.channels]


def assert_two_gauges(found, seconds=0.36, unit="MPa", warnings=()):
    assert channels(found) == [("SG1", unit, 36, 90), ("SG2", unit, 36, 45)]
    assert [one.cycles for one in found.channels] == [16, 16]
    assert [one.seconds for one in found.channels] == [seconds and pytest.approx(seconds)] * 2
    assert codes(found.warnings) == list(warnings)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("labview-no-x.lvm", [("SG1", "MPa", 90), ("SG2", "MPa", 45)]),
        ("labview-one-x.lvm", [("SG1", "MPa", 90), ("SG2", "MPa", 45)]),
        ("catman-long.asc", [("SG1", "μm/m", 90), ("SG2", "μm/m", 45)]),
        ("mts-blocks.dat", [("Axial Force", "kN", 90), ("Axial Displacement", "mm", 45)]),
        ("footer.out", [("Fx", "kN", 90)]),
        (
            "comment-heading.txt",
            [(f"Slot1/ai{i}", "bridge", r) for i, r in enumerate([90, 45, 90])],
        ),
    ],
)
def test_files_of_instruments(name, expected):
    found = jf.count_records(FAULTS / name)
    assert [(one.name, one.unit, one.max_range) for one in found.channels] == expected
    for one in found.channels:
        assert (one.samples, one.missing, one.cycles) == (36, 0, 16)
        assert one.seconds == pytest.approx(0.36)
    assert not found.warnings


def test_negatives_in_brackets():
    found = jf.count_records(FAULTS / "bracket-negatives.csv")
    assert channels(found) == [("SG1", "MPa", 36, 45), ("SG2", "MPa", 36, 90)]


@pytest.mark.parametrize("negative", ["({})", "{}-"])
@pytest.mark.parametrize("time", ["", "2024-05-01 08:{:02}:00,"])
def test_negatives_of_accountants_in_the_first_row(negative, time):
    cells = [a if a >= 0 else negative.format(-a) for a in SIGNAL]
    samples = "".join(f"{time.format(i)}{cell}\n" for i, cell in enumerate(cells))
    assert channels(count(f"{time and 'Time,'}A (kN)\n{samples}")) == [("A", "kN", 36, 90)]


def test_a_mistyped_first_sample_is_no_heading():
    found = count("A (kN)\nabout 20\n" + rows("{a}"))
    assert (channels(found), codes(found.warnings)) == ([("A", "kN", 36, 90)], ["rows-left-out"])


def test_settings_over_an_empty_first_column_are_no_samples():
    header = "TraceName,SG1,SG2\nSize,36,36\nVUnit,MPa,MPa\nRate,100,100\nOffset,0,0\nHUnit,s,s\n"
    assert_two_gauges(count(header + rows(",{a},{b}")), seconds=None)
    header = "Event,SG1 (MPa),SG2 (MPa)\nstart"
    assert_two_gauges(count(header + rows(",{a},{b}")), seconds=None)


@pytest.mark.parametrize("label", ["", "SG1,"])
def test_samples_along_a_row_are_refused(label):
    with pytest.raises(jf.InputError, match="a row for each sample"):
        count(2 * (label + ",".join(map(str, SIGNAL)) + "\n"))


def test_a_list_of_peaks_may_be_headed_as_ranges():
    Path("a.csv").write_text("Range_Max\n30\n50\n20\n")
    found = jf.read_load_record("a.csv", peaks_only=True)
    assert (found.record.peaks.tolist(), found.warnings) == ([30, 50, 20], ())


def test_a_lone_number_in_brackets_is_refused():
    with pytest.raises(jf.InputError, match=r"\(7\)"):
        count("t,A\n" + rows("{i},1{i}") + "36,(7)\n")


def test_two_rows_that_run_together_are_refused():
    with pytest.raises(jf.InputError, match="row 38"):
        count("t,A\n" + rows("{i},{a}") + "36,1.5E+003081710374020\n37,0\n")


def test_units_between_single_spaces_stay_with_their_columns():
    found = jf.count_records(FAULTS / "units-row.txt")
    assert [(one.name, one.unit) for one in found.channels] == [
        ("SG1", "um/m"),
        ("SG2", "um/m"),
        ("P", "MPa"),
    ]


def labview(x_columns, segments=1, restart=False, unit="MPa"):
    gap = "\t" * (x_columns == "Multi")
    tags = {"Samples": "36", "Date": "2024/05/01", "Time": "08:00:00.0", "Y_Unit_Label": "MPa"}
    tags |= {"X_Dimension": "Time", "X0": "0.0000000000000000E+0", "Delta_X": "0.010000"}
    content = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\n"
        f"Decimal_Separator\t.\nMulti_Headings\tYes\nX_Columns\t{x_columns}\n***End_of_Header***\t\n"
    )
    size = 36 // segments
    for first in range(0, 36, size):
        tags |= {"Time": f"08:00:00.{first}", "Y_Unit_Label": unit if first else "MPa"}
        content += "\t\nChannels\t2\t\t\n"
        content += "".join(f"{tag}\t{value}\t{gap}{value}\t\n" for tag, value in tags.items())
        content += (
            f"***End_of_Header***\t\t\t\nX_Value\tSG1\t{gap and 'X_Value' + gap}SG2\tComment\n"
        )
        for i in range(first, first + size):
            time = "" if x_columns == "No" else f"{(i - first * restart) / 100:.6f}"
            comment = "\tzeroed" * (i == 4)
            content += (
                f"{time}\t{SIGNAL[i]:.3f}\t{gap and time + gap}{SIGNAL[i] / 2:.3f}{comment}\n"
            )
    return content


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(("segments", "restart"), [(1, False), (3, False), (4, True), (36, False)])
def test_labview_in_every_layout(x_columns, segments, restart, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 1000)
    content = labview(x_columns, segments, restart)
    assert_two_gauges(count(content))
    assert_two_gauges(count(content.replace(".", ",")))
    assert_two_gauges(count(content.replace("\t", ",").replace("Tab", "Comma")))


def test_labview_opened_in_a_spreadsheet():
    cells = [dict(enumerate(line.split("\t"))) for line in labview("No", 3).splitlines()]
    pd.DataFrame(cells).to_excel("a.xlsx", header=False, index=False)
    assert_two_gauges(jf.count_records("a.xlsx"))


def test_a_labview_segment_in_another_unit_is_refused():
    with pytest.raises(jf.InputError, match="Y_Unit_Label"):
        count(labview("No", 2, unit="ksi"))


def test_catman_channels_keep_their_own_rates():
    header = (
        "HBM_CATMAN_DATAFILE_40\n\n01.05.2024\n08:00\nCHANNELS: 5\nSEPARATOR: 59\nMAXLINES: 36\n\n"
        "Time 1 - slow;Time 2 - fast;SG1;SG2;SG3\ns;s;MPa;MPa;MPa\n"
        "dt =1 s;dt =10 ms;dt =10 ms;dt =1 s;dt =0,5 s\nCH 0;CH 1;CH 2;CH 3;CH 4\n\n"
    )
    found = count(header + rows("{i};{t};{a};{a};{a}", 0, 9) + rows(";{t};{a};;{a}", 9))
    assert [one.samples for one in found.channels] == [36, 9, 36]
    assert [one.seconds for one in found.channels] == pytest.approx([0.36, 9, 18])
    assert not found.warnings


def test_pairs_of_times_and_sensors_keep_their_own_rates():
    found = count("Time (s),A,Time (s),B\n" + rows("{i},{a},{t},{b}", 0, 9) + rows(",,{t},{b}", 9))
    assert [one.seconds for one in found.channels] == pytest.approx([9, 0.36])
    assert not found.warnings


NAMES = "Time (s),SG1 (MPa),SG2 (MPa)\n"
SAMPLES = rows("{t},{a},{b}")
SPACED = rows("{t} {a} {b}")
LAYOUTS = {
    "settings under the units": "Time,SG1,SG2\ns,MPa,MPa\n"
    + "".join(f"Filter {i}: none,Filter {i}: Bessel,Filter {i}: off\n" for i in range(20))
    + SAMPLES,
    "factors under the headings": NAMES + "Gauge factor,2.1,2.05\nZero,0,3\n" + SAMPLES,
    "factors above the headings": "1,2.1,120\n2,2.05,120\n" + NAMES + SAMPLES,
    "a table of channels": "No,Factor,Ohm\n1,2.1,120\n2,2.05,120\n\n" + NAMES + SAMPLES,
    "more settings than samples": "".join(f"Key {i},{i}\n" for i in range(90)) + NAMES + SAMPLES,
    "labelled rows": "Name,SG1,SG2\nRange,500,1000\nUnit,MPa,MPa\n" + SAMPLES,
    "dashes under headings with units": NAMES + "s,-,-\n" + SAMPLES,
    "names in two rows": "Time,Stress,Stress\n,SG1,SG2\ns,MPa,MPa\n" + SAMPLES,
    "mixed settings": "Time,SG1,SG2\ns,MPa,MPa\ndt =1 ms,dt =1 ms,dt =1 ms\nCH 0,CH 1,CH 2\n"
    + SAMPLES,
    "units with a label": "Time,SG1,SG2\nUnit,MPa,MPa\n" + SAMPLES,
    "no unit for the time": "Time SG1 SG2\n     MPa MPa\n" + SPACED,
    "commented units": "# Time SG1 SG2\n# [s] [MPa] [MPa]\n" + SPACED,
    "commented with commas": "# Time (s), SG1 (MPa), SG2 (MPa)\n" + SPACED,
    "a sentence under the headings": "# t(s) SG1(MPa) SG2(MPa)\n# start of run\n" + SPACED,
    "a rule under the headings": "Time SG1 SG2\ns MPa MPa\n---- --- ---\n" + SPACED,
    "totals": NAMES + SAMPLES + "\nMax,50,25\nMin,-40,-20\nMean,1.1,0.6\n",
    "a wide footer": NAMES + SAMPLES + "Closed by the operator, with thanks, and, at last, saved",
    "the time begins again": NAMES
    + rows("{t},{a},{b}", 0, 18)
    + NAMES
    + rows("{t},{a},{b}", 0, 18),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_headers_and_footers(content):
    assert_two_gauges(count(content))
    assert_two_gauges(count(content, sample_rate=100))


def test_a_footer_with_numbers_is_reported():
    content = NAMES + SAMPLES + "Samples,36,36\nElapsed,0.4,\n"
    assert_two_gauges(count(content), warnings=["rows-left-out"])
    assert_two_gauges(count(content, sample_rate=100), warnings=["rows-left-out"])


@pytest.mark.parametrize("label", ["{i}", "P{i}"])
def test_totals_under_a_record_without_times(label):
    content = "No,SG1 (MPa),SG2 (MPa)\n" + rows(label + ",{a},{b}") + "Sum,400,200\n"
    assert_two_gauges(count(content), seconds=None)


def test_units_that_cannot_be_placed_are_not_guessed():
    found = count("Time SG1 SG2\ns MPa\n" + SPACED)
    assert_two_gauges(found, unit="", warnings=["doubtful-unit"])


@pytest.mark.parametrize(
    "between",
    ["Time (s),SG2 (MPa),SG1 (MPa)", "Time (s),SG1 (ksi),SG2 (ksi)", "s,ksi,ksi", "Zeit,A,B"],
)
def test_headings_that_change_are_refused(between):
    with pytest.raises(jf.InputError, match="row 20"):
        count(NAMES + rows("{t},{a},{b}", 0, 18) + f"{between}\n" + rows("{t},{a},{b}", 18))


@pytest.mark.parametrize("silent", [",Offline", ",OPEN", ",Err-7", ",", ",---", ""])
@pytest.mark.parametrize("head_lines", [12, 1000])
@pytest.mark.parametrize("heading", ["B", "B (MPa)"])
def test_a_gauge_that_starts_late(silent, head_lines, heading, monkeypatch):
    monkeypatch.setattr(text, "_HEAD_LINES", head_lines)
    for late in (9, 27):
        content = rows("{t},{a}" + silent, 0, late) + rows("{t},{a},{b}", late)
        for options in ({}, {"sample_rate": 100}):
            found = count(f"Time,A,{heading}\n{content}", **options)
            assert [(one.name, one.samples) for one in found.channels] == [
                ("A", 36),
                ("B", 36 - late),
            ]
            assert set(codes(found.warnings)) == {"missing-data"}


def test_a_late_gauge_decides_the_life(run):
    signal = np.tile(SIGNAL, 120)
    late = ["Offline"] * 1000 + list(signal[1000:])
    frame = pd.DataFrame(
        {"Time (s)": 600 * np.arange(4320), "SG1 (MPa)": signal / 2, "SG2 (MPa)": late}
    )
    frame.to_csv("record.txt", index=False)
    Path("study.toml").write_text(F1)
    assert "87.3 years" in run("run", "study.toml")[1]


def test_numbers_that_begin_after_the_first_block_are_reported(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 150)
    content = "Time,A,B\n" + rows("{t},{a},idle", 0, 18) + rows("{t},{a},{b}", 18)
    assert codes(count(content).warnings) == ["column-ignored"]
    assert count(content, columns="B").channels[0].samples == 18


def test_every_column_is_accounted_for():
    found = count("No,Time,SG1,SG2,Operator\n" + rows("{i},{t},{a},{b},Kim"), columns="SG1")
    for name in ("No", "Time", "SG2", "Operator"):
        assert any(f"'{name}'" in note for note in found.notes)


TOA5 = (
    '"TOA5","Site","CR6"\n"TIMESTAMP","RECORD",{}\n'
    '"TS","RN","microstrain","microstrain"\n"","",{}\n'
)
SLOW, FAST = '"2024-05-01 08:{i:02}:00",{i},{a},{b}', '"2024-05-01 08:00:0{t}",{i},{a},{b}'


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        (TOA5.format('"SG1","SG2"', '"Avg","Smp"') + rows(SLOW), True),
        (TOA5.format('"SG1","SG2"', '"Max","Min"') + rows(FAST), True),
        (TOA5.format('"SG1_Avg","SG2_Avg"', '"Avg","Avg"') + rows(FAST), False),
        (TOA5.format('"SG1","SG2"', '"Smp","Smp"') + rows(SLOW), False),
        ("Time,Record,SG1_Avg,SG2_Avg\n" + rows(SLOW), True),
        ("Time,Record,SG1 max (MPa),SG1 min (MPa)\n" + rows(SLOW), True),
        ("Time,Record,Max principal (MPa),Min principal (MPa)\n" + rows(SLOW), False),
    ],
    ids=range(7),
)
def test_statistics_of_intervals_are_no_signal(content, warned):
    assert codes(count(content).warnings) == ["missing-data"] * warned


def test_a_life_from_ten_minute_statistics_says_so():
    times = pd.date_range("2024-05-01", periods=300, freq="10min")
    samples = "".join(f'"{time}",{i},{350 + i % 7},{i % 3}\n' for i, time in enumerate(times))
    Path("a.dat").write_text(TOA5.format('"SG1_Max","SG1_Min"', '"Max","Min"') + samples)
    daily = jf.measure_damage("a.dat", jf.Zone(jf.code_curve("dnv", "F1")))
    assert codes(daily.warnings) == ["missing-data"]


@pytest.mark.parametrize("between", ["", TOA5.format('"SG1","SG2"', '"Smp","Smp"')], ids=range(2))
def test_downloads_that_were_appended_with_an_overlap(between):
    header = TOA5.format('"SG1","SG2"', '"Smp","Smp"')
    found = count(header + rows(FAST, 0, 24) + between + rows(FAST, 18))
    assert channels(found) == [("SG1", "microstrain", 36, 90), ("SG2", "microstrain", 36, 45)]
    assert codes(found.warnings) == ["repeated-rows"]


BODY = "10,500,9000,400\n30,40,700,30\n50,3,60,2\n70,0,8,1\n"


@pytest.mark.parametrize(
    ("content", "called"),
    [
        ("Range (MPa),-20,0,20\n" + BODY, "matrix"),
        (",-20,0,20\n" + BODY, "matrix"),
        ("from/to,10-20,20-30,30-40\n" + BODY, "matrix"),
        ("\n".join(",".join(map(str, row)) for row in 7 * np.eye(12, k=1, dtype=int)), "matrix"),
        ("Range (MPa),Schwingspielzahl\n30,5000\n60,200\n", "cycles"),
        ("Stress (MPa),Cycles\n90,3\n60,200\n30,5000\n", "cycles"),
        ("From,To,Count\n-10,20,4\n5,-5,30\n0,9,1\n", "cycles"),
        ("date,range,count\n2024-01-01,30,5\n2024-01-02,20,9\n2024-01-03,40,1\n", "cycles"),
    ],
    ids=range(8),
)
def test_what_is_already_counted_is_refused(content, called):
    with pytest.raises(jf.InputError, match=f"this is a [a-z ]*{called}"):
        count(content)


def test_our_own_table_of_cycles_is_refused():
    jf.count_records(FAULTS / "footer.out", out="cycles.csv")
    with pytest.raises(jf.InputError, match="counted cycles"):
        jf.count_records("cycles.csv")
    assert jf.count_records(jf.Records("cycles.csv", columns="mean")).channels[0].name == "mean"


@pytest.mark.parametrize(
    "content",
    [
        "Time,Amplitude\n" + rows("{t},{a}"),
        "Count,Amplitude\n" + rows("{i},{a}"),
        "Time,101,102,103\n" + rows("{t},{i},5{i},7"),
        ",0,1,2\n" + rows("{i},{i},5{i},7"),
        "Cycle,Load range,Load\n" + rows("{i},90,{a}"),
    ],
    ids=range(5),
)
def test_records_that_resemble_counts_are_read(content):
    assert count(content).channels[-1].samples == 36


def test_the_reference_files_of_catman_and_labview(reference):
    folder = reference.parent / "loads" / "formats"
    found = jf.count_records(folder / "catman-first-3000.asc")
    table = pd.read_csv(
        folder / "catman-first-3000.asc", sep="\t", skiprows=38, header=None, encoding="cp1252"
    )
    assert [one.max_range for one in found.channels] == pytest.approx(
        np.ptp(table.to_numpy(), axis=0)[1:]
    )
    assert [one.unit for one in found.channels] == ["kN", "mm", *["μm/m"] * 8]
    assert found.channels[0].seconds == pytest.approx(0.02 * len(table))
    found = jf.count_records(folder / "short.lvm")
    assert [(one.unit, one.samples) for one in found.channels] == [("Newtons", 10), ("m/s^2", 10)]
    assert found.channels[0].seconds == pytest.approx(10 * 3.90625e-5)
