import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf

MATERIAL = "critical_stress = 1.0\ncritical_opening = 1.0\nendurance_length = 300.0\n"
RECORD = 'record = "load.csv"'


@pytest.fixture
def study(run):
    def study(keys, samples=(), *options, heading="load"):
        Path("load.csv").write_text("\n".join(map(str, [heading, *samples])), encoding="utf-8")
        Path("study.toml").write_text(f'kind = "nucleation"\n{keys}')
        code, out, err = run("run", "study.toml", "--json", *options)
        return json.loads(out) if code == 0 else f"{code}: {err.splitlines()[-1]}"

    return study


@pytest.mark.slow
def test_a_record_gives_both_lives_and_a_report(study):
    samples = np.tile([0, 0.02, 0.04, 0.04, 0.01], 21_000)
    samples[5 * 99 + 2] = 0.7
    result = study(MATERIAL + RECORD, samples, "--report", "r.html", heading="load<b>")
    assert (result["cycles_to_failure"], result["miner_cycles_to_failure"]) == (14073, 20006)
    assert result["record"]["mode"] == "descending-branch"
    page = Path("r.html").read_text(encoding="utf-8")
    assert (page.count("<figure>"), "&lt;b&gt;" in page) == (4, True)


def test_an_accountants_negative_number_is_not_left_out(study):
    assert "row 5: '(0.3)'" in study(MATERIAL + RECORD, [0.1, 0.2, 0.1, "(0.3)", 0.1, 0.2])


def test_a_list_of_peaks_that_ends_first(study):
    keys = 'record = { file = "load.csv", peaks_only = true, scale = -0.1, gaps = "join" }'
    result = study(MATERIAL + keys, [-1] * 50 + ["nan"] + [-1] * 50)
    assert (result["cycles_to_failure"], result["miner_cycles_to_failure"]) == (None, None)
    assert result["record"]["length"] == 100
    assert result["life"]["cycles"] == pytest.approx(7792, rel=0.002)
    assert {"missing-data", "thin-data"} <= set(result["warning_codes"])


@pytest.mark.slow
def test_a_distribution_beside_miners_rule(study):
    result = study(MATERIAL + 'peaks = { distribution = "rayleigh", scale = 0.2 }')
    peaks = stats.rayleigh(scale=0.2).rvs((400, 3200), random_state=0)
    lives = jf.ExponentialEnvelope(1.0, 1.0, 300.0).constant_amplitude_life(peaks)
    by_miner = np.argmax(np.cumsum(1 / np.maximum(lives, 1), axis=1) >= 1, axis=1) + 1
    assert result["miner_cycles_to_failure"] == pytest.approx(np.median(by_miner), rel=0.003)
    assert result["cycles_to_failure"] < result["miner_cycles_to_failure"]
    assert result["warnings"] == []


@pytest.mark.parametrize(
    ("keys", "samples", "named"),
    [
        (MATERIAL.replace("300", "-300") + RECORD, [], "'endurance_length'"),
        (MATERIAL.replace("1.0", "nan") + RECORD, [], "'critical_stress'"),
        (MATERIAL, [], "peaks"),
        (RECORD, [], "critical_stress"),
        (MATERIAL + RECORD, [0, 0.1, "NaN", 0.1], "'load'"),
        (MATERIAL + RECORD, [-1, -2, -1], "-1"),
        (MATERIAL + RECORD, [0, 100, 0, 120], "100 %"),
        (MATERIAL + RECORD, [0, 1e-13, 0, 1e-13], "1e+14"),
        (MATERIAL + 'peaks = { distribution = "raleigh" }', [], "'rayleigh'"),
        (MATERIAL + 'peaks = { distribution = "rayleigh", scale = 0 }', [], "scale"),
        (MATERIAL + 'peaks = { distribution = "rayleigh", share = 0.5 }', [], "share"),
        (MATERIAL + RECORD + "\nspline = { initial_slope = 2.9 }", [], "endurance_length"),
    ],
)
def test_faulty_studies(study, keys, samples, named):
    ended = study(keys, samples)
    assert ended.startswith("2: ")
    assert named in ended


def test_units_in_the_heading(tmp_path):
    (path := tmp_path / "load.csv").write_text(
        "Time [s];A [kPa];B [µε]\n0;0,5;1\n1;2000;3", "utf-8"
    )
    assert jf.read_load_record(path, column="A").record.peaks.tolist() == [2.0]
    for options, named in (({}, "'A'"), ({"column": "B"}, "'B'")):
        with pytest.raises(jf.InputError, match=named):
            jf.read_load_record(path, **options)
