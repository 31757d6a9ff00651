"""Which columns are taken for zones, counts and days."""

import numpy as np
import pandas as pd
import pytest

import jaxfatigue as jf
from jaxfatigue.messages import codes

CURVE = jf.code_curve("en1993", 71, weibull_modulus=1.5)
RANGES = {"range (MPa)": [71.0] * 10}


@pytest.mark.parametrize(
    ("name", "unit", "suits"),
    [
        ("C", "", True),
        ("Batten plate", "", True),
        ("A temp comp", "um/m", True),
        ("PTemp", "", False),
        ("Air", "C", False),
        ("Humidity", "%", False),
        ("Wind", "m/s", False),
        ("Hook", "kN", False),
    ],
)
def test_sensors_that_become_zones(name, unit, suits):
    assert jf.Zone(CURVE, unit="microstrain").suits(name, unit) == suits


def test_a_lone_zone_keeps_to_its_sensor(tmp_path):
    np.savez(tmp_path / "a.npz", A=[0, 100, 0], B=[0, 80, 0])
    records = jf.Records(tmp_path / "a.npz", sample_rate=1, missing=-9999)
    (zone,) = jf.measure_damage(records, jf.Zone(CURVE, sensor="B", unit="MPa")).zones
    assert zone.largest == 80
    with pytest.raises(jf.InputError, match="Give a Zone"):
        jf.measure_damage(records, {"A": CURVE})


@pytest.mark.parametrize(
    ("columns", "cycles"),
    [
        ({"No. of cycles": [5] * 10}, 50),
        ({"ni": [5] * 10, "allowable cycles": [2e6] * 10}, 50),
        ({"half cycles": [5] * 10}, 25),
        ({"Number": range(1, 11)}, 10),
        ({"time (s)": range(0, 100, 10), "count": [1] * 10}, 10),
    ],
)
def test_counts_of_cycles(columns, cycles):
    (zone,) = jf.read_cycle_damage(RANGES | columns, jf.Zone(CURVE), days=1).zones
    assert zone.rate == pytest.approx(cycles / 2e6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (RANGES | {"cumulative count": [5] * 10}, "is cumulative"),
        ({"stress max (MPa)": [100], "count": [5]}, "range_column"),
    ],
)
def test_tables_that_are_not_of_cycles(table, message):
    with pytest.raises(jf.InputError, match=message):
        jf.read_cycle_damage(table, jf.Zone(CURVE), days=1)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Time (h)": [0, 1]}, "does not count days"),
        ({"year": [2020, 2021]}, "does not count days"),
        ({"date": ["2024-01-01", "0024-01-02"]}, "the year is not plausible"),
    ],
)
def test_rows_that_are_not_days(columns, message):
    with pytest.raises(jf.InputError, match=message):
        jf.read_daily_damage(columns | {"A": [1e-4, 1e-4]}, weibull_modulus=2)


def test_a_frame_with_weekly_dates_as_its_index():
    weeks = pd.date_range("2024-01-01", periods=4, freq="7D")
    frame = pd.DataFrame({"Template": 1e-4, "No. 1": 1e-4}, weeks)
    daily = jf.read_daily_damage(frame, weibull_modulus=2)
    assert [zone.name for zone in daily.zones] == ["Template", "No. 1"]
    assert daily.dated
    assert codes(daily.warnings) == ["doubtful-time"]
