"""Which file follows which, and what is counted when they overlap."""

import errno
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf
from jaxfatigue.io.records.order import in_natural_order
from jaxfatigue.messages import codes

SIGNAL = np.round(np.random.default_rng(1).normal(0, 30, 120), 1)


@pytest.fixture
def days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day, values in enumerate(SIGNAL.reshape(12, -1), 1):
        np.savetxt(f"day{day}.csv", values, header="A", comments="")
    return sorted(str(path) for path in Path().glob("day*"))


def assert_counts(found, signal):
    (channel,), expected = found.channels, jf.rainflow(signal)
    assert (channel.samples, channel.cycles) == (signal.size, expected.total)
    assert channel.equivalent_ranges[3] == pytest.approx(float(expected.equivalent_range(3)))


@pytest.mark.parametrize(
    ("given", "joined", "remarked"),
    [
        ("d1 d2 d10", "d1 d2 d10", False),
        ("d1 d10 d2", "d1 d2 d10", True),
        ("d10.c d1.c d2.c", "d1.c d2.c d10.c", True),  # a locale that ignores the point
        ("b1 b10 b2 a1 a10 a2", "b1 b2 b10 a1 a2 a10", True),
        ("d1a d1b d10a d10b d2a", "d1a d1b d2a d10a d10b", True),
        ("d10 d2 d1", "d10 d2 d1", True),
        ("d2 d1", "d2 d1", True),
        ("low high", "low high", False),
    ],
)
def test_only_the_order_of_a_shell_is_changed(given, joined, remarked):
    paths, notes = in_natural_order([Path(name) for name in given.split()])
    assert ([path.name for path in paths], bool(notes)) == (joined.split(), remarked)


def test_a_pattern_counts_the_same_whoever_expands_it(days):
    assert_counts(jf.count_records(jf.Records(days)), SIGNAL)
    assert_counts(jf.count_records("day*.csv"), SIGNAL)


def test_a_deliberate_order_is_kept(days):
    found = jf.count_records(jf.Records(["day3.csv", "day1.csv", "day2.csv"]))
    assert_counts(found, np.roll(SIGNAL[:30], 10))
    assert any("day3.csv" in note for note in found.notes)


def write_pieces(times, pieces):
    frame = pd.DataFrame({"Time": times, "A (MPa)": SIGNAL})
    for name, (start, stop) in pieces.items():
        frame[start:stop].to_csv(f"{name}.txt", index=False)


@pytest.mark.parametrize(
    "times", [pd.date_range("2024-05-01", periods=120, freq="50ms"), 7.3 + 0.1 * np.arange(120)]
)
@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ({"c": (0, 40), "a": (40, 90), "b": (90, 120)}, set()),
        ({"b": (0, 70), "a": (50, 120)}, {"repeated-rows"}),
        ({"a": (0, 90), "b": (10, 30), "c": (60, 100), "d": (80, 120)}, {"repeated-rows"}),
    ],
)
def test_times_outrank_names_and_shared_samples_count_once(days, times, pieces, expected):
    write_pieces(times, pieces)
    found = jf.count_records("*.txt", out="cycles.csv")
    assert_counts(found, SIGNAL)
    assert set(codes(found.warnings)) == expected
    rows = pd.read_csv("cycles.csv")
    np.testing.assert_allclose(np.abs(SIGNAL[rows.end] - SIGNAL[rows.start]), rows["range"])


def test_runs_that_each_start_at_zero_are_all_counted(days):
    write_pieces(np.arange(120.0), {"a": (0, 120), "b": (0, 60)})
    assert_counts(jf.count_records("*.txt"), np.append(SIGNAL, SIGNAL[:60]))


def test_an_overlap_with_other_samples_is_counted_whole(days):
    times = pd.date_range("2024-05-01", periods=120, freq="50ms")
    write_pieces(times, {"a": (0, 60)})
    write_pieces(times - pd.Timedelta("0.5s"), {"b": (60, 120)})
    found = jf.count_records("*.txt")
    assert_counts(found, SIGNAL)
    assert codes(found.warnings) == ["doubtful-time"]


def test_two_downloads_of_a_campbell_logger():
    found = jf.count_records(Path(__file__).parents[1] / "faults/records/toa5-overlap")
    assert found.channels[0].samples == 36
    assert "repeated-rows" in codes(found.warnings)


def test_on_windows_a_pattern_reaches_the_reader(monkeypatch):
    from jaxfatigue import cli

    seen = []
    monkeypatch.setenv("RECORDS", "site")
    monkeypatch.setattr(cli, "app", lambda arguments, **_: seen.append(arguments))
    monkeypatch.setattr(sys, "argv", ["jaxfatigue", "count", "$RECORDS/day*.csv"])
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        cli.main()
    assert seen == [["count", "site/day*.csv"]]


def test_a_full_disk_is_not_blamed_on_a_record(days, run, monkeypatch):
    opened = Path.open

    def full_at_the_third_file(path, mode="r", *arguments, **options):
        if mode == "ab" and path.name.startswith("2-"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", full_at_the_third_file)
    code, out, err = run("count", "day*.csv", "--out", "cycles.csv", "--skip-unreadable")
    assert (code, out) == (2, "")
    assert "cycles.csv" in err and "No space" in err and "day3" not in err
    assert sorted(str(path) for path in Path().iterdir()) == days


def test_warnings_keep_their_codes_in_the_cache(days):
    Path("day13.csv").write_text("A\n1\n-9999\n2\nPaused\n3\n")
    steps, workers = [], jf.Workers(cache=Path("kept"))
    first = jf.count_records("day*.csv", workers=workers)
    again = jf.count_records("day*.csv", workers=workers, progress=steps.append)
    assert "13" in steps[-1]
    assert codes(first.warnings) == codes(again.warnings)
    assert set(codes(again.warnings)) == {"missing-data", "rows-left-out"}


def test_a_common_warning_does_not_hide_a_rare_one(days):
    for name in days:
        Path(name).write_text("A\n1\n-9999\n2\n")
    Path("day13.csv").write_text("A\n1\n2\nPaused\n3\n")
    assert "rows-left-out" in codes(jf.count_records("day*.csv").warnings)


@pytest.mark.slow
def test_workers_keep_codes_and_the_spelling_of_options(days, run):
    Path("day13.csv").write_text("Time,A\n0,1\n10,2\n20,1\n")
    found = json.loads(run("count", "day*.csv", "--workers", "2", "--json")[1])
    assert found["warning_codes"] == ["doubtful-time"]
    assert "--time-unit" in found["warnings"][0]
