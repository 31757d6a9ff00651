"""The problems of the TNO reliability repository, against recomputed values and OpenTURNS."""

import json

import pytest

import jaxfatigue as jf

NAMES = (
    "RP8 RP14 RP22 RP28 RP31 RP38 RP53 RP54 RP57 RP63 RP77 RP89 RP107 four-branch R-S axial-beam"
)
QUICK = ("RP22", "RP107", "R-S")


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.long) for n in NAMES.split()]
)
def test_the_default_is_within_ten_per_cent(reference, name):
    problems = json.loads((reference.parent / "reliability" / "problems.json").read_text())
    (problem,) = (one for one in problems["problems"] if one["name"] == name)
    variables = {key: jf.variable(**entry) for key, entry in problem["variables"].items()}
    result = jf.assess_reliability(problem["limit_state"], variables)
    assert result.pf == pytest.approx(problem["pf"], rel=0.1, abs=0)
    if "form_beta" in problem:
        assert result.form.beta == pytest.approx(problem["form_beta"], abs=1e-6)
