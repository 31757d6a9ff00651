"""The cache of counts never gives an old result, and keeps to its size."""

import functools
import os
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxfatigue as jf
from jaxfatigue.io.records.sources import Source
from jaxfatigue.messages import spelling
from jaxfatigue.monitoring import store

CURVE = jf.BasquinWeibull.from_category(71, slope=3, weibull_modulus=2)
KNOBS = {"factor": 1.0}


def scaled(ranges, means):
    return KNOBS["factor"] * ranges


class Scaled:
    def __call__(self, ranges, means):
        return scaled(ranges, means)

    def method(self, ranges, means):
        return scaled(ranges, means)


@functools.wraps(jf.goodman)
def disguised(ranges, means):
    return scaled(ranges, means)


class OwnCurve(jf.BasquinWeibull):
    pass


def write(name="day.csv", peak=100):
    rows = "".join(f"{second},{peak * (second % 2)}\n" for second in range(40))
    Path(name).write_text(f"Time [s],Stress [MPa]\n{rows}")


@pytest.fixture(autouse=True)
def _record(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write()


def damage(curve=CURVE, files="day.csv", **options):
    workers = jf.Workers(cache=Path("kept"))
    return jf.measure_damage(files, jf.Zone(curve, **options), workers=workers).zones[0].rate


def entries():
    return {path.name: path.stat().st_ino for path in Path("kept").glob("*.count")}


@pytest.mark.parametrize(
    "function",
    [scaled, Scaled(), Scaled().method, functools.partial(scaled), disguised, np.vectorize(scaled)],
)
def test_a_users_function_never_gives_the_old_damage(function, monkeypatch):
    before = damage(mean_stress=function)
    monkeypatch.setitem(KNOBS, "factor", 2.0)
    assert damage(mean_stress=function) == pytest.approx(8 * before)


def test_a_users_class_or_compiled_function_is_not_kept():
    damage(OwnCurve(**CURVE.parameters))
    damage(mean_stress=jax.jit(scaled))
    assert not entries()


@pytest.mark.parametrize("curve", [CURVE, jf.code_curve("en1993", 71, weibull_modulus=2)])
def test_our_own_corrections_are_kept_by_their_arguments(curve):
    def corrected(strength):
        return damage(curve, mean_stress=functools.partial(jf.goodman, ultimate_strength=strength))

    first, kept = corrected(500), entries()
    assert (corrected(500), entries(), len(kept)) == (first, kept, 1)
    assert corrected(250) == pytest.approx(first * (0.9 / 0.8) ** 3)


def test_a_change_within_one_tick_of_the_clock_is_seen(monkeypatch):
    monkeypatch.setattr(Source, "identity", lambda source: "the same size and times")
    monkeypatch.setattr(store, "_TICK_SECONDS", 3600)
    before = damage()
    write(peak=200)
    assert damage() == pytest.approx(8 * before)


def test_an_old_file_that_is_changed_and_given_its_time_back_is_seen(monkeypatch):
    monkeypatch.setattr(store, "_TICK_SECONDS", -1)
    before, status = damage(), Path("day.csv").stat()
    write(peak=200)
    os.utime("day.csv", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert damage() == pytest.approx(8 * before)


def test_cycles_are_not_written_over_their_record():
    with pytest.raises(jf.InputError, match=r"day\.csv"):
        jf.count_records("*.csv", out="day.csv")


def test_warnings_spelt_for_another_reader_are_not_reused():
    damage()
    with spelling("key"):
        damage()
    assert len(entries()) == 2


@pytest.mark.parametrize("length", [0, 20, -1])
def test_a_truncated_entry_is_written_anew(length):
    before, (entry,) = damage(), Path("kept").iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:length])
    assert damage() == before
    assert entry.read_bytes() == whole


def test_the_entries_used_longest_ago_are_pruned_and_nothing_else(monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 2 * 4096)
    damage()
    reused = entries().keys()
    damage(safety_factor=2)
    unused = entries().keys() - reused
    foreign = [Path("kept", name) for name in ("notes.txt", "cycles.count")]
    for path in foreign:
        path.write_bytes(bytes(10_000))
    for path in Path("kept").iterdir():
        os.utime(path, (0, 0))
    damage()
    damage(safety_factor=3)
    assert reused < entries().keys()
    assert not unused & entries().keys()
    assert all(path.exists() for path in foreign)
