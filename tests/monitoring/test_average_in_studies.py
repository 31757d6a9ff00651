"""A saved average over models in studies, and what they say of it."""

import json
from pathlib import Path

import numpy as np
import pytest
from ratio_samples import fitted

import jaxfatigue as jf
from jaxfatigue.io.saved import field_json
from jaxfatigue.messages import codes
from jaxfatigue.report.life import text
from jaxfatigue.studies.fields import FieldFile, FieldFiles
from jaxfatigue.studies.nucleation import CurveFile


@pytest.fixture(scope="module")
def average():
    """Of a series with a clear fatigue limit near 250 MPa."""
    stress = np.repeat([400.0, 350, 300, 270, 250, 235], 3)
    lives = 1e6 * (stress / 250) ** -6 * np.tile([0.75, 1, 1.3], 6)
    runout = np.arange(18) >= 13
    tests = jf.Specimens(stress, np.where(runout, 1e7, lives), runout, stress_measure="range")
    return jf.fit_average(tests)


def test_a_study_names_the_average_and_not_the_fit_beside_it(average, tmp_path):
    (tmp_path / "field.json").write_text(field_json(jf.fit(average.tests), average))
    files, path = FieldFiles(tmp_path, print), Path("field.json")
    assert files.description(FieldFile(file=path)).startswith("average over models")
    assert any("middle draw" in warning for warning in files.warnings)
    assert files.description(FieldFile(file=path, exact=True)).startswith("basquin")


@pytest.mark.slow
def test_an_endless_life_of_the_middle_draw_does_not_stand_alone(average, tmp_path):
    (path := tmp_path / "cycles.csv").write_text("range (MPa),count\n215,1000\n")
    scenarios = {"heavy": jf.Zone(average, safety_factor=1.01)}
    daily = jf.read_cycle_damage(path, jf.Zone(average), days=7, scenarios=scenarios)
    result = jf.assess_life(daily, age=1)
    assert np.isinf(result.outlook.years)
    assert np.isfinite(result.uncertainty.life.predictive)
    assert "allowing for few tests" in text.headline(result)
    assert any("Having survived" in line for line in text.explanation(result))
    assert "taken-as-exact" in codes(result.warnings)


def test_a_nucleation_study_refuses_a_field_for_another_ratio(tmp_path):
    jf.save_field(fitted(0.3), tmp_path / "field.json")
    with pytest.raises(jf.InputError, match=r"holds at R = 0\.3"):
        CurveFile(file=Path("field.json"), stress_ratio=0.1).read(tmp_path, [], True)


def test_a_release_without_walkers_rule_cannot_take_the_field_for_a_plain_one():
    """It refuses a covariance with a name that the model lacks."""
    assert "walker_exponent" in json.loads(field_json(fitted(0.3)))["covariance"]["order"]


@pytest.mark.slow
def test_form_takes_the_draws_of_a_predictive_field_for_one_field(average):
    field, stress = average.predictive, np.array([220.0, 240.0])
    found = jf.form("strength(steel, 2e6) - stress", {"steel": field, "stress": stress})
    assert found.pf == pytest.approx(np.asarray(field.failure_probability(2e6, stress)), rel=1e-4)
