import json
from pathlib import Path

import numpy as np
import pytest
from samples import FIELDS, draw

import jaxfatigue as jf

FORMAT_1 = Path(__file__).parents[1] / "compatibility" / "saved" / "field-format-1.json"
POSTERIOR_1 = FORMAT_1.with_name("posterior-format-1.json")


def test_a_fit_round_trips_with_its_covariance(tmp_path):
    fit = jf.fit(draw(FIELDS["stromeyer"]), "stromeyer", fixed={"slope": 2})
    jf.save_field(fit, tmp_path / "field.json")
    saved = jf.load_field(tmp_path / "field.json")
    assert saved.field == fit.field
    np.testing.assert_array_equal(saved.covariance, fit.covariance)
    assert (saved.fixed, saved.stress_unit, saved.tested_stress) == (("slope",), "MPa", (100, 260))


def test_format_1_still_opens():
    """The file is never to be regenerated: users have ones like it."""
    saved, document = jf.load_field(FORMAT_1), json.loads(FORMAT_1.read_text())
    assert saved.field == jf.RandomLimit(**document["parameters"], limit_distribution="sev")
    assert saved.covariance[0, 1] == document["covariance"]["matrix"][0][1]
    assert (saved.specimens, saved.stress_measure) == (42, "range")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade jaxfatigue"),
        ({"kind": "fit"}, "not a saved field"),
        ({"model": "other"}, "no model 'other'"),
        ({"parameters": {}}, "lacks the entry 'intercept'"),
        ({"covariance": {"order": [], "matrix": []}}, "does not match"),
    ],
)
def test_damaged_files_are_refused(tmp_path, change, message):
    path = tmp_path / "field.json"
    path.write_text(json.dumps(json.loads(FORMAT_1.read_text()) | change))
    with pytest.raises(jf.InputError, match=message):
        jf.load_field(path)


def test_a_posterior_of_format_1_still_opens_and_saves_unchanged(tmp_path):
    """This file is never to be regenerated either."""
    posterior = jf.load_field(POSTERIOR_1).posterior
    jf.save_field(posterior, tmp_path / "again.json")
    old, new = (json.loads(path.read_text()) for path in (POSTERIOR_1, tmp_path / "again.json"))
    np.testing.assert_allclose(new.pop("covariance")["matrix"], old.pop("covariance")["matrix"])
    assert all(new[key] == old[key] for key in old.keys() - {"version"})
    np.testing.assert_array_equal(posterior.draws.slope, old["posterior"]["draws"]["slope"])
    assert (posterior.diverging.shape[0], posterior.tests.total) == (old["posterior"]["chains"], 10)


def test_damaged_draws_are_refused(tmp_path):
    document = json.loads(POSTERIOR_1.read_text())
    document["posterior"]["draws"]["slope"][3] = None
    (tmp_path / "field.json").write_text(json.dumps(document))
    with pytest.raises(jf.InputError, match="damaged"):
        jf.load_field(tmp_path / "field.json")
