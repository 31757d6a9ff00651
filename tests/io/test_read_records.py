import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf
from jaxfatigue.io.records import sheet, text
from jaxfatigue.io.times import Calendar
from jaxfatigue.messages import codes

VALUES = np.round(np.random.default_rng(0).normal(0, 30, 400), 2)
TIMES = pd.date_range("2024-03-13 23:58", periods=400, freq="s")
CLEAN = jf.rainflow(VALUES)


def rows(stamp, separator=",", decimal="."):
    stamps = TIMES.strftime(stamp) if "%" in stamp else [stamp.format(i) for i in range(400)]
    lead = separator if stamp else ""
    return "".join(
        f"{t}{lead}{str(v).replace('.', decimal)}\n" for t, v in zip(stamps, VALUES, strict=True)
    )


ISO = rows("%Y-%m-%d %H:%M:%S")
TEXTS = {
    "iso": f"Time,A (um/m)\n{ISO}",
    "zone": "timestamp,A\n" + rows("%Y-%m-%dT%H:%M:%S.000+01:00"),
    "german": "Messung 7;\nRate;1\n\nDatum;Uhrzeit;A\n;;µm/m\n"
    + rows("%d.%m.%Y;%H:%M:%S,0", ";", ","),
    "american": "Date\tA\n" + rows("%m/%d/%y %I:%M:%S %p", "\t"),
    "month name": "When|A\n" + rows("%d-%b-%Y %H:%M:%S", "|"),
    "clock": "Time,A\n" + rows("%H:%M:%S"),
    "spaces": "# Time A\n" + rows("%Y-%m-%d %H:%M:%S", "   "),
    "campbell": '"TOA5","St","CR6"\n"TIMESTAMP","RECORD","A"\n"TS","RN","uS"\n"","","Smp"\n'
    + rows('"%Y-%m-%d %H:%M:%S",%S'),
    "seconds": "t [s],A [MPa],\n" + rows("{}").replace("\n", ",\n") + "End of file\n",
    "milliseconds": "Time (ms),A\n" + rows("{}000"),
    "unit in a word": "TimeMs,A\n" + rows("{}000"),
    "rare unit": "Time,A,Note\n,kip,text\n" + ISO.replace("\n", ",ok\n"),
    "date and seconds": "Date,Time (s),A\n" + rows("2024-03-13,{}"),
    "unix": "time,A\n" + rows("1710374{:03}"),
    "pandas": ",t,A\n" + rows("{0},{0}"),
    "joined files": f"Time,A\n{ISO}".replace(
        "2024-03-14 00:00:00", "Time,A\n\n# restart\n2024-03-14 00:00:00"
    ),
}


def assert_clean(found, seconds=400):
    (channel,) = found.channels
    assert (channel.samples, channel.missing, channel.cycles) == (400, 0, CLEAN.total)
    assert channel.equivalent_ranges[5] == pytest.approx(
        float(CLEAN.equivalent_range(5)), rel=1e-12
    )
    assert channel.seconds == (seconds and pytest.approx(seconds, rel=1e-5))


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(text, "_BLOCK", 2000)
    monkeypatch.setattr(sheet, "CHUNK_ROWS", 90)


def count(content, encoding="utf-8", **options):
    Path("record.csv").write_text(content, encoding=encoding)
    return jf.count_records(jf.Records("record.csv", **options))


@pytest.mark.parametrize("content", TEXTS.values(), ids=TEXTS)
def test_text_as_loggers_write_it(content):
    for encoding, ending in (("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")):
        found = count(content.replace("\n", ending), encoding)
        assert_clean(found)
        assert found.channels[0].name == "A"


@pytest.mark.parametrize(
    "content", [rows(""), "A\n" + rows(""), "Dehnung\n" + rows("", decimal=",")]
)
def test_a_single_column(content):
    assert_clean(count(content), seconds=None)
    assert_clean(count(content, sample_rate=4), seconds=100)


def test_other_formats():
    frame = pd.DataFrame({"Time": TIMES, "A (MPa)": VALUES})
    frame.to_excel("a.xlsx", index=False)
    frame.set_index("Time").tz_localize("Europe/Oslo").to_parquet("a.parquet")
    Path("a.gz").write_bytes(gzip.compress(TEXTS["iso"].encode()))
    pair = np.column_stack([np.arange(400.0) + 0.5, VALUES])
    np.savez_compressed("a.npz", time=pair[:, 0], A=VALUES.astype(">f8"), rate=1)
    np.save("rows.npy", pair + np.array([1e-9, 0]) * pair**2)
    np.save("columns.npy", np.asfortranarray(np.load("rows.npy")))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("README.txt", "About these files")
        archive.writestr("b/2.csv", "Time,A\n" + "".join(ISO.splitlines(True)[:150]))
        archive.writestr("b/1.csv", "Time,A\n" + "".join(ISO.splitlines(True)[150:]))
    for path in Path().iterdir():
        assert_clean(jf.count_records(path))


def test_gaps_are_reported_and_joined():
    lines = ISO.splitlines()
    for i, mark in zip((0, 40, 41, 200, 399), ("NAN", "", "-9999", "#N/A", "9.9e37"), strict=True):
        lines[i] = f"{lines[i].split(',')[0]},{mark}"
    found = count("\n".join(["Time,A", *lines]))
    expected = jf.rainflow(np.delete(VALUES, [0, 40, 41, 200, 399]))
    (channel,) = found.channels
    assert (channel.missing, channel.seconds, channel.cycles) == (5, 395, expected.total)
    assert channel.max_range == expected.ranges.max()
    assert codes(found.warnings) == ["missing-data"] * 2  # the mark, and the gaps
    assert count("A\n0\n9999\n-3000\n12000\n").channels[0].missing == 0


@pytest.mark.parametrize("end", ["2024-03-1", '"2024-03-14 00:04:40,', "2024-03-14 00:04:40,15"])
def test_a_last_line_that_is_cut_off(end):
    whole = pd.DataFrame({"Time": TIMES, "A": VALUES + 1500}).to_csv(index=False)
    whole = whole.replace("\r", "")
    assert_clean(count(whole.rstrip()))
    found = count(whole + end)
    assert_clean(found)
    assert codes(found.warnings) == ["rows-left-out"]


def test_a_slower_sensor_covers_its_time_and_a_faulty_one_does_not(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 100_000)
    frame = pd.DataFrame({"Time": TIMES, "A": VALUES, "B": VALUES})
    frame.loc[frame.index % 4 > 0, "A"] = np.nan
    frame.loc[VALUES < 20, "B"] = np.nan
    slower, faulty = count(frame.to_csv(index=False, lineterminator="\n")).channels
    assert (slower.samples, slower.seconds) == (100, 400)
    assert faulty.seconds == faulty.samples


def test_a_sensor_that_starts_late(monkeypatch):
    monkeypatch.setattr(text, "_HEAD_LINES", 30)
    silent = "".join(f"2024-03-13 23:57:{second:02},\n" for second in range(60))
    (channel,) = count(f"Time,A\n{silent}{ISO}").channels
    assert (channel.name, channel.missing, channel.cycles) == ("A", 60, CLEAN.total)


def test_times_that_give_no_sure_duration():
    assert_clean(count("Date,A\n" + rows("%Y-%m-%d")), seconds=None)
    assert_clean(count("Date,Time,A\n" + rows("%Y%m%d,%H%M%S")), seconds=None)
    assert codes(count("Time,A\n" + rows("{}0")).warnings) == ["doubtful-time"]


def test_arrays_within_a_field_are_refused():
    np.save("a.npy", np.zeros(5, [("t", "f8"), ("x", "f8", 3)]))
    with pytest.raises(jf.InputError, match="a row a sample"):
        jf.count_records("a.npy")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Time,A\n03/04/2024 10:00,1\n03/04/2024 10:01,2\n", "may be 3 April or 4 March"),
        (f"Time,A\n{ISO}2024-03-14 00:10:00,1.2.3\n", "row 402: '1.2.3' in column 'A'"),
        (f"Time,A\n{ISO}2024-03-14 00:10:00,1,5\n", "row 402: there are more values"),
        (f"Time,A\n{ISO}2024-03-14 00:10:00,1,5,6,7\n", "row 402: there are more values"),
        (f"Time,A\n{ISO}2024-02-31 00:10:00,1\n", "row 402: '2024-02-31 00:10:00' is no time"),
        (f"Time,A\n{ISO}2024-03-12 00:10:00,1\n", "row 402: the time runs backwards"),
        (f"Time,A\n{ISO}\0\0\0\n{ISO}", "damaged"),
        ("Time\tA\n1\t1,234\n2\t5,678\n", "may be 1234 or 1.234"),
        ("Time,A\n" + rows("{}", decimal=","), "2 headings over 3 values"),
        (f"Time,A\n2024-03-13 23:00:00,ca. 5\n{ISO}", "row 2: 'ca. 5' in column 'A'"),
        ("Time,A\n", "no rows of numbers"),
        ("", "is empty"),
        ("Time,Sensor,Value\n0,A,1\n0,B,500\n1,A,2\n1,B,501\n", "names several sensors"),
    ],
    ids=range(13),
)
def test_faults_are_named(content, message):
    with pytest.raises(jf.InputError, match=message):
        count(content)


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-05 14:30",
        "5.3.24 14:30:00",
        "05/03/2024 2:30 pm",
        "5 März 2024, 14:30",
        "Tue, March 5, 2024 14:30 GMT",
        "2024/03/05T14:30:00Z",
        "20240305 14:30",
    ],
)
def test_dates(written):
    seconds = Calendar("", "day-first").seconds(pd.Series([written]))
    assert seconds.tolist() == [pd.Timestamp("2024-03-05 14:30").timestamp()]


@pytest.mark.slow
def test_the_reference_records(reference, run, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 100_000)
    folder = reference.parent / "loads"
    for known in json.loads((folder / "reference.json").read_text())["records"]:
        code, out, _ = run("count", folder / known["file"], "--json", "--out", "cycles.csv")
        channels = {one["name"]: one for one in json.loads(out)["channels"]}
        found = channels.get(known["channel"]) or channels["DMS_CN"]
        assert (code, found["samples"], found["cycles"]) == (
            0,
            known["samples"],
            known["total_count"],
        )
        assert found["max_range"] == pytest.approx(known["max_range"], rel=1e-12)
        cycles = pd.read_csv("cycles.csv").query(f"channel == '{found['name']}'")
        for power in (3, 5):
            total = cycles["count"] @ cycles["range"] ** power
            assert total == pytest.approx(known[f"sum_count_range{power}"], rel=1e-12)
