import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import FIELDS, draw

import jaxfatigue as jf
from jaxfatigue.messages import Message, codes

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
        ({"format": "1"}, "'format'"),
        ({"kind": "fit"}, "not a saved field"),
        ({"model": "other"}, "no model 'other'"),
        ({"parameters": {}}, "lacks the entry 'intercept'"),
        ({"covariance": {"order": [], "matrix": []}}, "does not match"),
        ({"stress_unit": 5}, "stress_unit"),
        ({"stress_measure": "ranges", "tests": None}, "stress_measure"),
        ({"fixed": ["slop"]}, "slop"),
        ({"fixed": "slope"}, "fixed"),
        ({"warnings": "thin"}, "warnings"),
        ({"tested_stress": [260, 90]}, "tested_stress"),
        ({"parameters": {"slope": True}}, "parameters"),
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


@pytest.mark.parametrize("text", ['{"format": ' + "9" * 5000 + "}", "[" * 100_000], ids=len)
def test_json_beyond_the_limits_of_python_is_refused(tmp_path, text):
    (tmp_path / "field.json").write_text(text)
    with pytest.raises(jf.InputError, match="JSON"):
        jf.load_field(tmp_path / "field.json")


def test_warnings_keep_their_codes(tmp_path):
    path, warnings = tmp_path / "field.json", (Message("thin-data", "Few tests."), "My own.")
    jf.save_field(
        dataclasses.replace(jf.load_field(POSTERIOR_1).posterior, warnings=warnings), path
    )
    saved = jf.load_field(path)
    assert saved.warnings == warnings
    assert codes(saved.warnings) == codes(saved.posterior.warnings) == ["thin-data", "other"]

    document = json.loads(path.read_text())
    del document["warning_codes"]
    path.write_text(json.dumps(document))
    assert [warning.code for warning in jf.load_field(path).warnings] == ["other", "other"]


ODD_VALUES = [None, True, 0, -1, 0.5, 10**30, 10**400, np.nan, "", "x", [], [[]], [1], {}, {"a": 1}]


@settings(max_examples=300)
@given(st.sampled_from([FORMAT_1, POSTERIOR_1, FORMAT_1.with_name("bilinear.json")]), st.data())
def test_a_damaged_file_is_refused_or_usable(tmp_path_factory, source, data):
    entry = document = json.loads(source.read_text())
    while True:
        key = data.draw(st.sampled_from(list(entry) if isinstance(entry, dict) else [0, -1]))
        if not (
            entry[key] and isinstance(entry[key], dict | list) and data.draw(st.integers(0, 3))
        ):
            break
        entry = entry[key]
    if data.draw(st.integers(0, 4)):
        entry[key] = data.draw(st.sampled_from(ODD_VALUES))
    else:
        del entry[key]
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(document))
    try:
        saved = jf.load_field(path)
    except jf.InputError as error:
        assert path.name in str(error)
        return
    assert np.isfinite(list(saved.field.parameters.values())).all()
    assert set(saved.fixed) <= saved.field.parameters.keys()
    assert all(isinstance(text, str) for text in (saved.stress_unit, saved.source, *saved.warnings))
    if saved.posterior:
        assert all(one.lower <= one.upper for one in saved.posterior.intervals().values())
