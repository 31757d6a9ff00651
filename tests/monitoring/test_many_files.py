import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf
from jaxfatigue.messages import codes

CURVE = jf.code_curve("en1993", 71, weibull_modulus=1.5)
STRESS = np.round(np.random.default_rng(0).normal(0, 25, (12 * 144, 2)).cumsum(0) % 150, 3)
FRAME = pd.DataFrame(
    STRESS, pd.date_range("2024-01-01", periods=len(STRESS), freq="10min", name="Time")
)
FRAME.columns = ["=A (MPa)", "B (MPa)"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Their names are not in the order of their dates, and they end in the middle of days."""
    monkeypatch.chdir(tmp_path)
    for i in range(9):
        FRAME.iloc[192 * i : 192 * (i + 1)].to_csv(f"part{4 * i % 9}.csv")


def test_files_merge_to_the_count_of_the_whole(run):
    code, out, _ = run("count", "part*.csv", "--json", "--out", "cycles.csv", "--residue", "repeat")
    written = pd.read_csv("cycles.csv")
    for signal, found, name in zip(
        STRESS.T, json.loads(out)["channels"], ("'=A", "B"), strict=True
    ):
        whole, rows = jf.rainflow(signal, residue="repeat"), written[written.channel == name]
        assert (code, found["cycles"], found["samples"]) == (0, whole.total, signal.size)
        np.testing.assert_allclose(np.sort(rows["range"]), np.sort(whole.ranges))
        np.testing.assert_allclose(np.abs(signal[rows.end] - signal[rows.start]), rows["range"])
    assert not list(Path().glob(".*"))


def test_each_cycle_does_its_damage_on_the_day_of_its_end():
    daily = jf.measure_damage("part*.csv", {"weld": jf.Zone(CURVE, sensor="B", safety_factor=1.2)})
    cycles = jf.rainflow(STRESS[:, 1])
    damages = cycles.counts / CURVE.life_quantile(0.05, 1.2 * cycles.ranges)
    np.testing.assert_allclose(daily.zones[0].damage, np.bincount(cycles.ends // 144, damages))
    np.testing.assert_allclose(daily.zones[0].coverage, 1)
    assert codes(daily.warnings) == ["column-ignored"]


def test_a_long_gap_is_not_counted_across():
    later = FRAME.set_axis(FRAME.index + pd.Timedelta(days=90)) + 1000
    pd.concat([FRAME, later, FRAME.set_axis(later.index + pd.Timedelta(days=90))]).to_csv("all.csv")
    found = jf.count_records("all.csv")
    assert found.channels[1].cycles == 3 * jf.rainflow(STRESS[:, 1]).total
    assert (
        found.channels[1].max_range
        < 150
        < jf.count_records(jf.Records("all.csv", max_gap_days=99)).channels[1].max_range
    )
    assert codes(found.warnings) == ["missing-data"]


def test_a_copy_or_a_change_of_unit_is_refused():
    FRAME.iloc[:192].to_csv("part copy.csv")
    with pytest.raises(jf.InputError, match="for the same time"):
        jf.count_records("part*.csv")
    FRAME.iloc[:192].rename(columns={"B (MPa)": "B (ksi)"}).to_csv("part0.csv")
    with pytest.raises(jf.InputError, match="one unit in all files"):
        jf.count_records("part?.csv")


def test_a_corrupt_member_is_named_and_the_rest_is_kept(run):
    with zipfile.ZipFile("all.zip", "w") as archive:
        for path in sorted(Path().glob("part*")):
            archive.write(path)
    sound = Path("all.zip").read_bytes()
    at = sound.index(b"part3.csv") + 300
    Path("all.zip").write_bytes(sound[:at] + b"77" + sound[at + 2 :])
    code, out, err = run("count", "all.zip", "--json")
    assert (code, out) == (2, "")
    assert "part3.csv in all.zip is damaged" in err
    skipped = json.loads(run("count", "all.zip", "--skip-unreadable", "--json")[1])
    assert (skipped["files"], skipped["warning_codes"]) == (8, ["file-left-out"])
    Path("all.zip").write_bytes(sound)
    code, out, err = run("count", "all.zip", "--json")
    assert "Reused the counts of 8 unchanged files" in err
    assert out == run("count", "part*.csv", "--json")[1]


def test_a_changed_file_or_curve_is_counted_again():
    def rate(category):
        zone = jf.Zone(jf.code_curve("en1993", category, weibull_modulus=1.5))
        return (
            jf.measure_damage("part*", zone, workers=jf.Workers(cache=Path("kept"))).zones[0].rate
        )

    first = rate(71)
    assert rate(56) > first == rate(71)
    (2 * FRAME.iloc[:192]).to_csv("part0.csv")
    assert rate(71) > first


@pytest.mark.slow
def test_local_workers_give_the_serial_result(run):
    serial = run("count", "part*.csv", "--json", "--out", "serial.csv")[1]
    command = [sys.executable, "-m", "jaxfatigue", "count", "part*.csv", "--json"]
    done = subprocess.run(
        [*command, "--workers", "2", "--out", "both.csv"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, serial), done.stderr
    assert Path("both.csv").read_bytes() == Path("serial.csv").read_bytes()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_midway_gives_the_serial_result():
    from distributed import LocalCluster

    calls, owner = Path("calls").absolute(), os.getpid()
    calls.mkdir()

    def fatal(ranges, means):
        """It kills the first worker that comes after some work is done."""
        if os.getpid() != owner:
            (calls / os.urandom(8).hex()).touch()
            if len(list(calls.iterdir())) > 6:
                try:
                    calls.with_name("killed").touch(exist_ok=False)
                except FileExistsError:
                    return ranges
                os._exit(1)
        return ranges

    zone = jf.Zone(CURVE, mean_stress=fatal)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        found = jf.measure_damage(
            "part*.csv", zone, workers=jf.Workers(scheduler=cluster.scheduler_address)
        )
    assert Path("killed").exists()
    for one, serial in zip(found.zones, jf.measure_damage("part*.csv", zone).zones, strict=True):
        np.testing.assert_array_equal(one.damage, serial.damage)
