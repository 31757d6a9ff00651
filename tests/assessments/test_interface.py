"""What the six assessments share, with each one's result from Python beside that of its study."""

import contextlib
import html
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import line_series, write_csv
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.kinds import STUDY_KINDS
from jaxfatigue.messages import codes
from jaxfatigue.report.page import plots_of

pytestmark = pytest.mark.slow


class Case(NamedTuple):
    """`pf` is what `failure_probability()` should give, for the `time` that was assessed."""

    study: str
    result: jf.AssessmentResult
    pf: object
    time: float | None
    plots: str
    added_by_study: tuple[str, ...] = ()


def fit():
    write_csv(line_series(2), Path("tests.csv"))
    result = jf.assess(jf.read_tests("tests.csv"), ["basquin-lognormal"])
    line = result.best.parameters
    log_median = line["intercept"] - line["slope"] * np.log(result.design.stress)
    pf = stats.norm.cdf(np.log(2e6), log_median, line["scatter"])
    study = 'tests = "tests.csv"\nmodel = "basquin-lognormal"'
    return Case(study, result, pytest.approx(pf), 2e6, "wohler probability models")


def reliability():
    result = jf.assess_reliability("3 - x", {"x": jf.variable("normal", mean=0.0, std=1.0)})
    study = 'limit_state = "3 - x"\nvariables.x = { distribution = "normal", mean = 0, std = 1 }'
    pf = pytest.approx(stats.norm.cdf(-3), rel=0.1)
    return Case(study, result, pf, None, "importance", ("sorm", "form.gradient"))


def panel():
    return jf.CrackModel(
        jf.ParisPrior(log_c=(-26.155, 0.15), m=(2.874, 0.0)),
        jf.CentreCrack(152.4),
        stress_range=48.28,
        initial_size=9.0,
        critical_size=49.8,
    )


def crack():
    Path("log.csv").write_text("component,cycles,size\nA,50000,11.0\nB,90000,15.2\n")
    result = jf.assess_cracks(panel(), jf.read_inspections("log.csv"), horizon=120_000.0)
    study = """geometry = { type = "centre-crack", width = 152.4 }
prior = { log_c = { mean = -26.155, std = 0.15 }, m = 2.874 }
stress_range = 48.28
initial_size = 9.0
critical_size = 49.8
inspections = "log.csv"
horizon = 120000"""
    return Case(study, result, result.components[0].failure.pf, 120_000, "growth risk ranking")


def life():
    days = pd.date_range("2024-01-01", periods=10, name="date")
    damages = pd.DataFrame({"A": [1e-4, 3e-4] * 5, "B": [3e-4, 1e-4] * 5}, days)
    damages.to_csv("damage.csv")
    daily = jf.read_daily_damage("damage.csv", weibull_modulus=1.5)
    result = jf.assess_life(daily, age=2.0, horizon=5.0)
    pf = 1 - 0.95 ** (2 * (7**1.5 - 2**1.5) * (365.25 * 2e-4) ** 1.5)
    study = 'daily_damage = "damage.csv"\nweibull_modulus = 1.5\nage = 2\nhorizon = 5'
    return Case(study, result, pytest.approx(pf), 5, "survival risk days histograms correlations")


def structure():
    Path("part.csv").write_text("volume,stress,x,y,z\n30,1.0,0,0,0\n200,0.5,9,4,2\n")
    specimen = jf.BasquinWeibull.from_category(100, slope=3, weibull_modulus=2)
    flaws = jf.Flaws(specimen, 10.0, jf.read_stress_table("part.csv"))
    result = jf.assess_structure(flaws, 100.0, design_cycles=1e6)
    pf = 1 - 0.95 ** ((3 + 20 * 0.5**6) * 0.5**2)
    study = """mesh = "part.csv"
specimen = { category = 100, slope = 3, weibull_modulus = 2, volume = 10 }
load = 100
design_cycles = 1e6"""
    return Case(study, result, pytest.approx(pf), 1e6, "risk volume-density")


def nucleation():
    envelope = jf.ExponentialEnvelope(1.0, 1.0, 300.0)
    result = jf.assess_nucleation(envelope, jf.Peaks.rayleigh(0.2), design_cycles=1000.0)
    pf = pytest.approx(np.mean(result.simulated <= 1000), abs=0.03)
    study = """critical_stress = 1
critical_opening = 1
endurance_length = 300
peaks = { distribution = "rayleigh", scale = 0.2 }
design_cycles = 1000"""
    return Case(study, result, pf, 1000, "load path stiffness life")


CASES: dict[str, Callable[[], Case]] = {
    one.__name__: one for one in (fit, reliability, crack, life, structure, nucleation)
}


@pytest.fixture(scope="module", params=STUDY_KINDS)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def folder(kind, tmp_path_factory):
    return tmp_path_factory.mktemp(kind)


@pytest.fixture(scope="module")
def case(kind, folder):
    with contextlib.chdir(folder):
        case = CASES[kind]()
        Path("study.toml").write_text(f'kind = "{kind}"\n{case.study}\n')
    return case


def leaves(value, path=""):
    if isinstance(value, dict | list):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: x for key, one in entries for k, x in leaves(one, f"{path}{key}.").items()}
    return {path: value}


def test_the_workbook_has_every_number_and_warning_of_the_json(case, tmp_path):
    jf.write_workbook(case.result, tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    cells = [cell for sheet in book for row in sheet.values for cell in row]
    numbers = np.array([cell for cell in cells if isinstance(cell, int | float)], float)
    for key, value in leaves(case.result.to_dict()).items():
        if isinstance(value, float) and not key.startswith("design.weights"):  # 1 for one model
            assert np.isclose(numbers, value, rtol=1e-14, atol=0).any(), key
    assert set(case.result.warnings) <= set(cells)


def test_to_dict_is_the_json_of_the_command_line(case, folder, run):
    def shared(document):
        return {k: x for k, x in leaves(document).items() if not k.startswith(case.added_by_study)}

    printed, own = json.loads(run("run", folder / "study.toml", "--json")[1]), case.result.to_dict()
    assert list(own) == list(printed)
    assert shared(own) == shared(printed)
    assert json.loads(json.dumps(own, allow_nan=False)) == own


def test_warnings_are_strings_with_codes(case):
    document, warnings = case.result.to_dict(), case.result.warnings
    assert document["warnings"] == list(warnings)
    assert document["warning_codes"] == [warning.code for warning in warnings]


def test_the_failure_probability_is_that_of_the_assessed_time(case):
    pf = case.result.failure_probability()
    assert type(pf) is float
    assert pf == case.pf
    if case.time:
        sooner, same, later = case.result.failure_probability(case.time * np.array([0.8, 1, 1.2]))
        assert sooner < same < later
        assert same == pytest.approx(pf)
        with pytest.raises(jf.InputError, match="-1"):
            case.result.failure_probability(-1)


def test_what_was_read_is_in_the_terminal_and_the_report(case, folder, run):
    _, terminal, _ = run("run", folder / "study.toml", "--report", "report.html")
    page = html.unescape(Path("report.html").read_text(encoding="utf-8"))
    reading = case.result.to_dict()["reading"]
    assert [note for note in reading if note not in terminal or note not in page] == []


def test_every_plot_draws_on_the_callers_axes(kind, case):
    assert list(plots_of(kind, case.result)) == case.plots.split()
    for name in case.plots.split():
        other, ax = (figure := Figure()).subplots(1, 2)
        assert jf.plot(case.result, name, ax=ax) is figure
        assert (ax.has_data(), other.has_data()) == (True, False), name


def test_an_unknown_plot_is_refused_with_the_names_of_the_others(case):
    with pytest.raises(jf.InputError) as refusal:
        jf.plot(case.result, "pie")
    assert set(case.plots.split()) <= set(re.findall(r"[\w-]+", str(refusal.value)))


def test_each_component_of_a_fleet_has_its_risk_and_its_coded_warnings():
    readings = jf.Readings([50_000], [11.0])
    odd = {f"odd {i}": jf.Readings([10], [40.0]) for i in range(12)}
    result = jf.assess_cracks(panel(), odd | {"sound": readings}, horizon=120_000.0)
    first, *_, sound = result.components
    assert result.failure_probability(component="sound") == sound.failure.pf
    with pytest.raises(jf.InputError, match="'nobody'"):
        result.failure_probability(component="nobody")
    own = codes(first.warnings)
    assert result.warnings[0].startswith(first.name)
    # Ten components are named, and the others counted under each code.
    assert own
    assert codes(result.warnings)[: 10 * len(own) + 1] == [*own * 10, own[0]]


def test_two_sorts_of_flaws_with_one_name_each_have_their_plot():
    table = jf.read_stress_table(
        {"volume": [30, 9], "stress": [1, 0.5], "x": [0, 9], "y": [0, 4], "z": [0, 2]}
    )
    flaws = [
        jf.Flaws(jf.BasquinWeibull.from_category(x, weibull_modulus=2), 10.0, table)
        for x in (90, 100)
    ]
    plots = plots_of("structure", jf.assess_structure(flaws, 100.0))
    assert list(plots) == ["risk", "volume-density", "volume-density-2"]
