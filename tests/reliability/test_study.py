import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.reliability.problem import problem_of
from jaxfatigue.reliability.sensitivity import beta_gradient, local_analysis

STUDY = """
kind = "reliability"
limit_state = "strength - factor * load"
correlations = [["strength", "load", 0.5]]
[variables]
strength = { distribution = "normal", mean = 300, std = 30 }
load = { distribution = "normal", mean = 200, cov = 0.15 }
factor = 1
"""
SWEEP = '[sweep]\nparameter = "strength.std"\nvalues = [30, -1, 60]\n'


@pytest.mark.slow
def test_json_and_report_of_a_study_with_a_sweep(run):
    Path("study.toml").write_text(STUDY + SWEEP)
    code, out, _ = run("run", "study.toml", "--json", "--report", "report.html")
    result = json.loads(out)
    assert code == 0
    assert result.keys() >= {"format", "pf", "pf_lower", "pf_upper", "beta", "method", "warnings"}
    assert result["pf"] == pytest.approx(stats.norm.cdf(-10 / 3), rel=0.1)
    assert [result[name]["beta"] for name in ("form", "sorm")] == pytest.approx([10 / 3] * 2)
    assert result["form"]["gradient"]["strength.mean"] == pytest.approx(1 / 30)
    assert result["sweep"]["beta"] == [None, pytest.approx(10 / 3), pytest.approx(100 / 2700**0.5)]
    assert [check["value"] for check in result["sweep"]["checks"]] == [30, 60]
    assert "not-converged" in result["warning_codes"]
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Importance factors", "Design point", "Sweep of strength"))


@pytest.mark.parametrize(
    ("formula", "said"),
    [("1 + load**2", "pf < 3.69e-07, β > 4.95"), ("-1 - load**2", "pf > 0.9999")],
)
def test_bounds_are_shown_as_bounds(run, formula, said):
    Path("study.toml").write_text(STUDY.replace("strength - factor * load", formula))
    code, out, _ = run("run", "study.toml", "--report", "report.html")
    assert code == 0
    assert said in out
    assert json.loads(run("run", "study.toml", "--json")[1])["form"]["beta"] is None


@pytest.mark.parametrize(
    ("old", "new", "code", "named"),
    [
        ("* load", "* laod", 2, "'laod'"),
        ("std = 30", "sd = 30", 2, "'strength'"),
        ("std = 30", 'std = "30"', 2, "'strength.std'"),
        ("factor = 1", "factor = nan", 2, "'factor'"),
        ("correlations", "correlation", 2, "'correlations'"),
        ("factor = 1", "factor = 1\nseed = 3", 2, "'seed'"),
        ("strength - factor", "300 - factor", 2, "'strength.std'"),
        ("0.5]", "1.5]", 2, "-1"),
        ("strength.std", "strength.sd", 2, "'strength.std'"),
        ("values = [30, -1, 60]", "from = 1", 2, "'to'"),
        ("values = [30, -1, 60]", "from = 1\nto = 2\nsteps = 2000000", 2, "1000000"),
        ("* load", "* load + sqrt(load - 150)", 1, "NaN"),
    ],
)
def test_faults_are_named(run, old, new, code, named):
    Path("study.toml").write_text((STUDY + SWEEP).replace(old, new))
    ended, out, err = run("run", "study.toml", "--json")
    assert (ended, out) == (code, "")
    assert named in err


@pytest.mark.slow
def test_a_sweep_passes_on_the_warnings_of_its_checks(run):
    Path("study.toml").write_text(STUDY + '[sweep]\nparameter = "factor"\nvalues = [100]')
    out = run("run", "study.toml")[1]
    assert any("factor = 100" in line for line in out.splitlines() if line.startswith("Warning"))
    assert f"{-19_700 / (900 + 9e6 - 9e4) ** 0.5:.3f}" in out


def test_the_gradient_at_the_corner_of_a_parallel_system():
    def problem_at(parameters):
        normals = dict.fromkeys("xy", jf.variable("normal", mean=0, std=1))
        return problem_of("max(a - x, 5 * (b - y))", normals | parameters, None)[0]

    corner = jf.DesignPoint(5.0, {}, {}, np.array([3.0, 4.0]))
    local = local_analysis(problem_at)({"a": 3.0, "b": 4.0}, corner.standard, corner.beta)
    gradient = beta_gradient(corner, local)
    assert gradient == pytest.approx({"a": 0.6, "b": 0.8})


def test_a_report_from_python_keeps_names_as_text(tmp_path):
    variables = {"<b>$\\x$": jf.variable("normal", mean=0, std=1)}
    result = jf.assess_reliability(lambda **x: 3 - sum(x.values()), variables)
    jf.write_report(result, tmp_path / "report.html")
    assert "<td>&lt;b&gt;$\\x$</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert np.isclose(result.form.beta, 3)


@pytest.mark.slow
def test_every_value_of_a_sweep_is_sampled_where_form_is_far_off():
    def variables_at(a):
        return dict.fromkeys("xy", jf.variable("normal", mean=0, std=1)) | {"a": a}

    a, y = np.linspace(2, 5, 40), np.linspace(-2, 2, 2001)[:, None]
    exact = np.trapezoid(stats.norm.pdf(y) * stats.norm.sf(a + 4 * y**2), y, axis=0)
    sweep = jf.sweep_reliability("a - x + 4 * y**2", variables_at, a, parameter="a")
    assert sweep.sampled.checked.all()
    np.testing.assert_allclose(sweep.sampled.pf, exact, rtol=0.1)
    assert "FORM disagrees with sampling at 40 of the 40" in sweep.warnings[0]
