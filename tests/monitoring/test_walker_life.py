"""A field that was fitted across stress ratios, saved, and used in studies."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ratio_samples import fitted, series
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.loads.mean_stress import WalkerCorrection

CYCLES = "range (MPa),mean (MPa),count\n200,0,1000\n150,120,500\n100,-80,9000\n"
LIFE = 'kind = "life"\ncurve = { file = "field.json", exact = true }\n'
COUNTED = 'cycles = { file = "cycles.csv", days = 30 }\n'


@pytest.fixture
def study(run):
    jf.save_field(fitted(0.3), "field.json")
    Path("cycles.csv").write_text(CYCLES)

    def study(text, fails=False):
        Path("study.toml").write_text(text)
        code, out, errors = run("run", "study.toml", "--json")
        assert code == 2 * fails, errors
        return errors if fails else json.loads(out)

    return study


def years_by_hand(ranges, maxima, counts, days=30):
    """Miner's rule on the 5 % line of the fit for R = -1, whose range is twice its maximum."""
    intercept, slope, scatter, exponent = fitted().parameters.values()
    equivalent = (2 * np.array(maxima)) ** (1 - exponent) * np.array(ranges) ** exponent
    lives = np.exp(intercept + stats.norm.ppf(0.05) * scatter) * equivalent**-slope
    return days / 365.25 / np.sum(counts / lives)


def as_measure(tests, measure):
    share = {"range": 1, "amplitude": 2, "maximum": 1 - tests.stress_ratios}[measure]
    return jf.Specimens(
        tests.stress / share,
        tests.cycles,
        stress_ratios=tests.stress_ratios,
        stress_ratio=0.5,
        stress_measure=measure,
    )


@given(st.floats(0.05, 1), st.floats(-3, 0.9), st.floats(-3, 0.9))
def test_the_correction_moves_a_cycle_as_the_fit_moved_the_tests(exponent, ratio, target):
    test = jf.Specimens([90], 1, stress_ratios=ratio, stress_ratio=target, stress_measure="maximum")
    moved = WalkerCorrection(exponent, target, "maximum")(90 * (1 - ratio), 45 * (1 + ratio))
    assert float(moved) == pytest.approx(test.equivalent(exponent).stress[0])


def test_compression_does_damage_only_if_it_was_tested():
    assert WalkerCorrection.of(fitted())(100.0, -80.0) == 0
    mirrored = WalkerCorrection.of(jf.fit(series(ratios=(10, -1, 0.5))))
    assert mirrored(100.0, -80.0) == mirrored(100.0, 80.0) > 100


def test_an_exponent_below_zero_is_refused():
    with pytest.raises(jf.InputError, match="exponent"):
        WalkerCorrection(-0.1, 0.0)


@pytest.mark.parametrize("measure", ["range", "amplitude", "maximum"])
def test_a_life_study_corrects_each_cycle_without_being_told(study, measure):
    jf.save_field(jf.fit(as_measure(series(), measure)), "field.json")
    result = study(LIFE + COUNTED)
    expected = years_by_hand([200, 150], [100, 195], [1000, 500])
    assert result["life"]["years"] == pytest.approx(expected, rel=1e-5)
    assert any("Walker" in note for note in result["reading"])


def test_a_dead_load_is_added_to_the_means_of_a_record(study):
    times = pd.date_range("2024-05-13", periods=1441, freq="min", name="Time")
    pd.DataFrame({"A (MPa)": 180.0 * (np.arange(1441) % 2)}, times).to_csv("stress.csv")
    keys = 'records = "stress.csv"\nmean_stress = { method = "walker", static_stress = 40 }'
    expected = years_by_hand([180], [220], [720], days=1)
    assert study(LIFE + keys)["life"]["years"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "other", ['"goodman", ultimate_strength = 900', '"swt"', '"walker", exponent = 0.3']
)
def test_another_correction_is_refused(study, other):
    keys = f"mean_stress = {{ method = {other} }}"
    assert "mean_stress" in study(LIFE + COUNTED + keys, fails=True)


def test_another_curve_needs_an_exponent(study):
    keys = 'curve = { category = 80, slope = 3 }\nmean_stress = { method = "walker" }\n'
    text = f'kind = "life"\nweibull_modulus = 2\n{keys}{COUNTED}'
    assert "'exponent'" in study(text, fails=True)


def test_cycles_without_means_are_refused(study):
    Path("cycles.csv").write_text("range (MPa),count\n200,1000\n")
    assert "'mean'" in study(LIFE + COUNTED, fails=True)


def test_a_structure_study_takes_its_loads_at_the_ratio_of_the_field(study):
    jf.save_field(jf.fit(as_measure(series(), "maximum")), "field.json")
    Path("part.csv").write_text("element,volume (mm3),stress (MPa)\n1,500,1\n2,500,1\n")
    specimen = 'specimen = { file = "field.json", exact = true, volume = 1000 }'
    result = study(f'kind = "structure"\nmesh = "part.csv"\nload = 150\n{specimen}')
    expected = years_by_hand([150], [300], [1], days=365.25)
    assert result["life"]["cycles"] == pytest.approx(expected, rel=1e-3)
    assert "approximation" in result["warning_codes"]


@pytest.mark.slow
def test_a_reliability_study_says_at_which_ratio_the_field_holds(study):
    weld = 'weld = { file = "field.json", exact = true }'
    result = study(
        f'kind = "reliability"\nlimit_state = "life(weld, 200) - 1e5"\n[variables]\n{weld}'
    )
    said = dict(zip(result["warning_codes"], result["warnings"], strict=True))
    assert "R = 0.3" in said["approximation"]


def test_a_saved_fit_keeps_its_exponent_and_its_ratios(tmp_path):
    fit = jf.fit(series(ratios=(-1, 0.1, 0.5)).at_ratio(-np.inf), fixed={"walker_exponent": 0.6})
    jf.save_field(fit, tmp_path / "field.json")
    saved = jf.load_field(tmp_path / "field.json")
    assert (saved.field, saved.walker_exponent, saved.fixed) == (fit.field, 0.6, fit.fixed)
    assert saved.stress_ratio == saved.tests.stress_ratio == -np.inf
    np.testing.assert_array_equal(saved.tests.stress_ratios, fit.tests.stress_ratios)
    np.testing.assert_array_equal(saved.covariance, fit.covariance)


@pytest.mark.parametrize("key", ["stress_ratio", "tested_ratios"])
@pytest.mark.parametrize("value", ["0.1", 1, [], [1], {}])
def test_a_damaged_ratio_is_refused(tmp_path, key, value):
    path = tmp_path / "field.json"
    jf.save_field(fitted(), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))
    with pytest.raises(jf.InputError, match=key):
        jf.load_field(path)


@pytest.mark.slow
@pytest.mark.parametrize("sample", [jf.fit_bayes, jf.fit_average])
def test_a_saved_posterior_keeps_the_exponent_of_each_draw(study, sample):
    posterior = sample(series().at_ratio(0.8))
    jf.save_field(posterior, "field.json")
    loaded = jf.load_field("field.json").posterior
    np.testing.assert_allclose(loaded.walker_exponents, posterior.walker_exponents, rtol=1e-6)

    daily = jf.read_cycle_damage("cycles.csv", jf.Zone(posterior), days=30)
    years = study(LIFE.replace(", exact = true", "") + COUNTED)["life"]["years"]
    assert years == pytest.approx(years_by_hand([200, 150], [100, 195], [1000, 500]), rel=0.4)
    assert daily.zones[0].zone.mean_stress.exponent == posterior.walker_exponent
