import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import FIELDS
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults" / "records"
TABLE_2 = [  # Cartiaux et al. (2024): the zones' lives, the structure's, and as printed
    ([32, 32, 550, 61, 2800, 880, 35, 68], 13.63, 14),
    ([580, 580, 20000, 1000, 73000, 26000, 600, 1000], 236.4, 240),
    ([3e3, 3e3, 3.1e5, 5.4e3, 3.7e5, 3.5e5, 3.2e3, 5.3e3], 1243, 1.2e3),
    ([7.3e5, 7.3e5, 6e7, 1e6, 1e8, 9.3e7, 2.4e6, 2e6], 3.498e5, 3.5e5),
]
DAMAGES = 'weibull_modulus = 1.5\ndaily_damage = "damage.csv"\n'
CURVE = 'curve = { code = "en1993", category = 80 }\nweibull_modulus = 1.5\n'
RECORDS = f'{CURVE}records = "strain.csv"\n'
DAYS = pd.date_range("2024-01-01", periods=60, name="date")


@pytest.fixture
def study(run):
    def study(text, *options, fails=False):
        Path("study.toml").write_text(f'kind = "life"\n{text}', encoding="utf-8")
        code, out, err = run("run", "study.toml", "--json", *options)
        assert code == 2 * fails, err
        return err if fails else json.loads(out)

    return study


def write_strain(heading="A (um/m)", swing=400.0, hours=range(48)):
    """A cycle every two minutes."""
    times = pd.date_range("2024-05-13", periods=48 * 60, freq="min", name="Time")
    frame = pd.DataFrame({heading: swing * (np.arange(times.size) % 2)}, times)
    frame[np.isin(np.arange(times.size) // 60, hours)].to_csv("strain.csv")


def years_at(stress, cycles_a_day=720):
    return 2e6 * (80 / stress) ** 3 / cycles_a_day / 365.25


@pytest.mark.parametrize(("zones", "computed", "printed"), TABLE_2)
def test_the_last_row_of_table_2(study, zones, computed, printed):
    pd.DataFrame({f"OS{i}": 1 / 365.25 / life for i, life in enumerate(zones)}, DAYS).to_csv(
        "damage.csv"
    )
    found = study(DAMAGES)
    assert found["life"]["years"] == pytest.approx(computed, rel=4e-4)
    assert float(f"{found['life']['years']:.2g}") == printed
    assert found["weakest_zone_years"] == pytest.approx(min(zones))
    assert found["resampled"]["years"] == pytest.approx(found["life"]["years"])
    shares = np.array(zones) ** -1.5
    np.testing.assert_allclose([zone["share"] for zone in found["zones"]], shares / shares.sum())


def test_missing_days_borrowing_age_and_scenarios(study):
    frame = pd.DataFrame({"A": 1e-4, "<b>": np.nan}, DAYS).drop(DAYS[10:30])
    frame.iloc[:5, 0] = [np.nan, -9999, np.nan, np.nan, np.nan]
    frame.iloc[::-1].to_csv("damage.csv", sep=";", decimal=",", date_format="%d/%m/%Y")
    assert "'<b>'" in study(DAMAGES, fails=True)
    keys = "age = 10\nuntil = 2044-02-29\n[zones]\nA = {}\n'<b>' = { sensor = 'A' }\n"
    keys += "[[scenarios]]\nname = 'Lognormal'\nlog10_scatter = 0.2"
    found = study(DAMAGES + keys, "--report", "life.html", "--out", "out.csv")
    alone = 1e4 / 365.25
    assert found["life"]["years"] == pytest.approx(alone / 2 ** (1 / 1.5))
    assert found["pf"] == pytest.approx(1 - 0.95 ** (2 * (30**1.5 - 10**1.5) / alone**1.5))
    assert found["remaining_years"] == pytest.approx((alone**1.5 / 2 + 10**1.5) ** (1 / 1.5) - 10)
    shift = stats.norm.ppf(1 - np.sqrt(0.95)) - stats.norm.ppf(0.05)
    assert found["scenarios"][0]["life"]["years"] == pytest.approx(
        alone * 10 ** (0.2 * shift), rel=1e-5
    )
    assert found["warning_codes"][0] == "missing-data"
    assert {"25", "60"} <= set(found["warnings"][0].split())
    assert "&lt;b&gt;" in Path("life.html").read_text(encoding="utf-8")
    again = study(DAMAGES.replace("damage.csv", "out.csv"))
    assert again["life"]["years"] == pytest.approx(found["life"]["years"])


def test_the_probability_of_the_damages_and_of_the_life(study):
    pd.DataFrame({"A": 1e-4}, DAYS).to_csv("damage.csv")
    same = study(f"{DAMAGES}probability = 1e-6")
    assert same["life"]["years"] == pytest.approx(1e4 / 365.25)
    assert same["warning_codes"] == ["approximation"]
    assert "damage_probability = 0.05" in same["warnings"][0]
    rare = study(f"{DAMAGES}probability = 1e-6\ndamage_probability = 0.05")["life"]["years"]
    assert rare == pytest.approx(1e4 / 365.25 * (np.log1p(-1e-6) / np.log(0.95)) ** (1 / 1.5))


def test_resampling_against_days_drawn_one_by_one():
    generator = np.random.default_rng(0)
    damages = 1e-3 * generator.lognormal(0, 1.6, (80, 1)) * generator.uniform(0.5, 1.5, (80, 2))
    daily = jf.read_daily_damage({"A": damages[:, 0], "B": damages[:, 1]}, weibull_modulus=4)
    found = jf.assess_life(daily)
    days, failure, error, life = found.resampled
    sums = damages[generator.integers(80, size=(4000, int(days[8])))].cumsum(1)
    simulated = (1 - 0.95 ** (sums**4).sum(-1)).mean(0)
    assert np.all(np.abs(failure[:9] - simulated[days[:9].astype(int) - 1]) < 4.5 * error[:9])
    assert life == pytest.approx(np.searchsorted(simulated, 0.05), rel=0.05)
    assert found.correlations[0, 1] == pytest.approx(np.corrcoef(damages.T)[0, 1])
    assert daily.life().life_quantile(0.05) == pytest.approx(365.25 * found.outlook.years)


def test_strain_becomes_stress_and_time_not_recorded_is_not_idle(study):
    write_strain()
    assert study(RECORDS)["life"]["years"] == pytest.approx(years_at(84), rel=1e-3)
    aluminium = study(f"{RECORDS}elastic_modulus = 70000\nsafety_factor = 4")
    assert aluminium["life"]["years"] == pytest.approx(years_at(112), rel=1e-3)
    write_strain(hours=[*range(6), *range(30, 36)])
    assert study(RECORDS)["life"]["years"] == pytest.approx(years_at(84), rel=3e-3)
    for option in ("partial_days = 'complete'", "hours_per_day = 6"):
        found = study(f"{CURVE}records = {{ files = 'strain.csv', {option} }}")
        assert found["life"]["years"] == pytest.approx(years_at(84, 180), rel=3e-3)


def test_counted_cycles_and_mean_stress(study):
    Path("cycles.csv").write_text("Amplitude (MPa),Mean,Count\n40,100,7000\n5,0,1e6\n")
    keys = "mean_stress = { method = 'goodman', ultimate_strength = 500, static_stress = 150 }\n"
    found = study(f"{CURVE}{keys}cycles = {{ file = 'cycles.csv', days = 7 }}")
    assert found["life"]["years"] == pytest.approx(years_at(160, 1000))
    assert "days" in study(f"{CURVE}cycles = 'cycles.csv'", fails=True)
    Path("cycles.csv").write_text(
        "date,zone,range,count\n2024-01-01,A,90,10\n2024-01-09,A,90,30\n2024-01-09,B,80,5"
    )
    zones = study(f"{CURVE}unit = 'MPa'\ncycles = 'cycles.csv'")["zones"]
    np.testing.assert_allclose(
        [zone["years"] for zone in zones], [years_at(90, 20), years_at(80, 5)]
    )


def test_cycles_without_dates_are_a_period_and_not_one_day(run):
    found = json.loads(run("run", FAULTS / "month-of-cycles.toml", "--json")[1])
    assert (found["warnings"], found["days"]) == ([], 365)
    assert "365 days" in found["reading"][0]
    ranges, counts = np.array([10, 30, 50, 70]), np.array([9000, 700, 60, 8])
    damage = counts @ np.minimum(ranges**3 / 10**11.699, ranges**5 / 10**14.832)  # DNV's F1
    assert found["zones"][0]["daily_damage"] == pytest.approx(
        damage / 365 / 10 ** (0.2 * (2 + stats.norm.ppf(0.05))), rel=1e-3
    )


@pytest.mark.parametrize(
    ("days", "expected"), [(0.5, ["thin-data"]), (14, ["thin-data"]), (30, [])]
)
def test_only_a_short_period_of_cycles_is_thin_data(days, expected):
    zone = jf.Zone(jf.code_curve("dnv", "F1"))
    daily = jf.read_cycle_damage(FAULTS / "month-of-cycles.csv", zone, days=days)
    assert codes(jf.assess_life(daily).warnings) == expected


def test_a_blank_damage_is_a_missing_day(run):
    found = json.loads(run("run", FAULTS / "blank-damage.toml", "--json")[1])
    assert [(zone["name"], zone["days"]) for zone in found["zones"]] == [("North", 1), ("South", 2)]
    rate = (2e-5**1.5 + 3.5e-5**1.5) ** (1 / 1.5)
    assert found["life"]["years"] == pytest.approx(1 / rate / 365.25)
    assert "missing-data" in found["warning_codes"]


def test_without_a_horizon_the_failure_probability_needs_its_years():
    daily = jf.read_daily_damage(pd.DataFrame({"A": 1e-4}, DAYS), weibull_modulus=1.5)
    found = jf.assess_life(daily)
    assert found.failure_probability(1e4 / 365.25) == pytest.approx(0.05)
    with pytest.raises(jf.InputError, match="horizon"):
        found.failure_probability()


def test_one_day_that_does_most_of_the_damage_is_an_outlier():
    damages = pd.DataFrame({"A": np.where(DAYS[7] == DAYS, 1e-3, 1e-5)}, DAYS)
    found = jf.assess_life(jf.read_daily_damage(damages, weibull_modulus=1.5))
    assert codes(found.warnings) == ["outlier"]


@pytest.mark.parametrize("name", ["guede", "esope"])
def test_fields_that_do_not_scale(name, tmp_path):
    stress = np.random.default_rng(0).normal(0, 30, 20_000)
    np.save(tmp_path / "a.npy", stress)
    records, zone = (
        jf.Records(tmp_path / "a.npy", sample_rate=0.02),
        jf.Zone(FIELDS[name], unit="MPa"),
    )
    found = jf.assess_life(
        jf.measure_damage(records, {"a": jf.Zone(zone.curve, unit="MPa", sensor=1)})
    )
    cycles = jf.rainflow(stress)
    exact = jf.Miner(zone.curve, cycles.ranges, cycles.counts, duration=1e6 / 86_400 / 365.25)
    levels = np.array([1e-3, 0.05, 0.6])
    np.testing.assert_allclose(
        found.outlook.failure_probability(exact.life_quantile(levels)), levels, rtol=5e-3
    )


@pytest.mark.parametrize(
    ("strain", "keys", "named"),
    [
        ({"heading": "A"}, "", "stress_per_unit"),
        ({"heading": "A (mV)"}, "", "'mV'"),
        ({"heading": "A"}, "unit = 'm/m'", "84,000,000 MPa"),
        ({}, "unit = 'MPa'", "um/m"),
        ({}, "elastic_modulus = 210", "elastic_modulus"),
        ({}, "[zones.B]", "'B'"),
        ({}, "[zones.A]\nsafety = 2", "'safety_factor'"),
        ({}, "daily_damage = 'a.csv'", "'daily_damage'"),
        ({}, "until = 2020-01-01", "2024-05-14"),
    ],
)
def test_faulty_studies(study, strain, keys, named):
    write_strain(**strain)
    assert named in study(RECORDS + keys, fails=True)


def test_stresses_far_below_the_curve(study):
    write_strain(swing=4e-4)
    found = study(RECORDS, "--report", "life.html")
    assert found["life"]["years"] is None
    assert "implausible" in found["warning_codes"]


def test_the_munich_bridge(study, reference):
    pattern = (reference.parent / "loads" / "*.csv.zip").as_posix()
    found = study(
        f"records = '{pattern}'\ncurve = {{ code = 'dnv', category = 'W3' }}", "--report", "a.html"
    )
    daily = (772358.4131886397 + 277750.11511362693) * 0.21**5 / 10**13.617 * 86_400 / 1320
    shift = 10 ** (0.2 * (2 + stats.norm.ppf(0.05)))
    assert found["life"]["years"] == pytest.approx(shift / daily / 365.25, rel=1e-4)
    assert "thin-data" in found["warning_codes"]
