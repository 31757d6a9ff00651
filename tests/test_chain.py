"""From a posterior to a structure's risk, against sums over its draws in NumPy."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from samples import line_series, posterior_of_line, write_csv
from scipy.special import log_ndtr, ndtr

import jaxfatigue as jf
from jaxfatigue.sn.uncertain import UncertainField

RANGES, COUNTS = np.array([40.0, 70.0, 110.0]), np.array([2000.0, 300.0, 20.0])


def log_survival(field, repeats, factor=1.0):
    """Under the spectrum, for each draw of a lognormal line."""
    damage = COUNTS @ np.exp(np.outer(np.log(factor * RANGES), field.slope) - field.intercept)
    return log_ndtr(-np.log(repeats * damage) / field.scatter)


def assert_matches(found, risks):
    """The study takes 1,000 draws, which limits how well its band can agree."""
    shares = [np.mean(risks < found[key]) for key in ("lower", "median", "upper")]
    levels = np.array([0.025, 0.5, 0.975])
    assert np.all(np.abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / 1000))
    assert found["predictive"] == pytest.approx(risks.mean(), abs=4 * risks.std() / np.sqrt(1000))


def result_of(run, study):
    Path("study.toml").write_text(study)
    code, out, err = run("run", "study.toml", "--json", "--report", "report.html")
    assert code == 0, err
    assert "Both together" in Path("report.html").read_text(encoding="utf-8")
    return json.loads(out)


def test_the_predictive_life_is_the_mean_over_draws_and_has_a_gradient():
    posterior, cycles = posterior_of_line(2), 800 * COUNTS.sum()

    def life(factor):
        return jf.UncertainLife(lambda field: jf.Miner(field, factor * RANGES, COUNTS), posterior)

    def risks(factor):
        return -np.expm1(log_survival(draws, 800, factor))

    draws, weights = posterior.weighted
    risk, slope = jax.value_and_grad(lambda x: life(x).failure_probability(cycles))(1.0)
    assert float(risk) == pytest.approx(risks(1.0) @ weights, rel=1e-9)
    assert float(slope) == pytest.approx((risks(1.0001) - risks(0.9999)) @ weights / 2e-4, rel=1e-5)
    expected = np.quantile(risks(1.0), [0.025, 0.5, 0.975], method="inverted_cdf", weights=weights)
    np.testing.assert_allclose(life(1.0).failure_band(cycles), expected, rtol=0.02)


def test_ten_times_the_specimens_narrow_the_band_about_threefold():
    def width(posterior):
        band = jf.UncertainLife(lambda one: jf.Miner(one, RANGES, COUNTS), posterior).life_band(
            0.05
        )
        return np.log(band.upper / band.lower)

    assert 2.5 < width(posterior_of_line(2)) / width(posterior_of_line(20)) < 5


@pytest.mark.slow
def test_a_life_study_shares_each_draw_among_its_zones(run):
    posterior = posterior_of_line(2)
    jf.save_field(posterior, "field.json")
    rows = [f"{name},{s},{n}" for name in "AB" for s, n in zip(RANGES, COUNTS, strict=True)]
    Path("cycles.csv").write_text("\n".join(["sensor,range (MPa),count", *rows]))
    study = """kind = "life"
cycles = { file = "cycles.csv", days = 1 }
curve = { file = "field.json" }
horizon = 2
"""
    found = result_of(run, study)
    risks = -np.expm1(2 * log_survival(posterior.draws, 730.5))
    assert_matches(found["uncertainty"]["pf"], risks)
    own = -np.expm1(2 * log_survival(posterior.field, 730.5)).item()
    assert found["pf"] == found["uncertainty"]["pf"]["fitted"] == pytest.approx(own, rel=2e-3)
    Path("study.toml").write_text(study.replace('"field.json"', '"field.json", exact = true'))
    exact = json.loads(run("run", "study.toml", "--json")[1])
    assert (exact["uncertainty"], exact["life"]) == (None, found["life"])


@pytest.mark.long
def test_a_structure_study_samples_the_posterior_of_a_plain_fit(run):
    write_csv(line_series(2), Path("tests.csv"))
    run("fit", "tests.csv", "--model", "basquin-lognormal", "--quick", "--save", "field.json")
    Path("part.csv").write_text("volume,stress\n30,1.0\n200,0.8\n")
    study = f"""kind = "structure"
mesh = "part.csv"
load = {{ ranges = {RANGES.tolist()}, counts = {COUNTS.tolist()} }}
design_cycles = {500 * COUNTS.sum()}
specimen = {{ file = "field.json", volume = 10 }}
"""
    found, draws = result_of(run, study), posterior_of_line(2).draws

    def risks(x):
        return -np.expm1(3 * log_survival(draws, 500, x) + 20 * log_survival(draws, 500, 0.8 * x))

    assert_matches(found["uncertainty"]["pf"], risks(1.0))
    allowed = risks(found["predictive_load_factor"])
    assert allowed.mean() == pytest.approx(0.05, abs=4 * allowed.std() / np.sqrt(1000))


@pytest.mark.slow
def test_a_reliability_study_takes_a_posterior_as_a_variable(run):
    posterior = posterior_of_line(2)
    jf.save_field(posterior, "field.json")
    study = """kind = "reliability"
limit_state = "log(life(weld, stress) / 2e6)"
[variables]
weld = { file = "field.json" }
stress = { distribution = "lognormal", mean = 55, cov = 0.1 }
"""
    found, variance = result_of(run, study), np.log1p(0.1**2)

    def risk(field):
        margin = field.intercept - field.slope * (np.log(55) - variance / 2) - np.log(2e6)
        return ndtr(-margin / np.sqrt(field.scatter**2 + field.slope**2 * variance))

    assert found["pf"] == pytest.approx(risk(posterior.field), rel=0.1)
    assert_matches(found["uncertainty"]["pf"], risk(posterior.draws))


AVERAGE_STUDIES = {
    "life": """cycles = { file = "cycles.csv", days = 1 }
curve = { file = "field.json" }
horizon = 4
""",
    "structure": f"""mesh = "part.csv"
load = {{ ranges = {RANGES.tolist()}, counts = {COUNTS.tolist()} }}
design_cycles = {1461 * COUNTS.sum()}
specimen = {{ file = "field.json", volume = 10 }}
""",
    "reliability": """limit_state = "1 - 1461 * (2000 / life(weld, 40) + 300 / life(weld, 70) \
+ 20 / life(weld, 110))"
variables = { weld = { file = "field.json" } }
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", AVERAGE_STUDIES)
def test_each_study_takes_a_saved_average(run, kind):
    tests = line_series(2)
    average = jf.fit_average(jf.Specimens(tests.stress, tests.cycles, stress_measure="range"))
    jf.save_field(average, "field.json")
    rows = [f"{s},{n}" for s, n in zip(RANGES, COUNTS, strict=True)]
    Path("cycles.csv").write_text("\n".join(["range (MPa),count", *rows]))
    Path("part.csv").write_text("volume,stress\n10,1.0\n")
    found = result_of(run, f'kind = "{kind}"\n{AVERAGE_STUDIES[kind]}')

    life = jf.UncertainLife(lambda one: jf.Miner(one, RANGES, COUNTS), average.unweighted)
    risks = -np.expm1(life.log_survival_by_draw(1461 * COUNTS.sum()))
    assert_matches(found["uncertainty"]["pf"], risks)
    own = jf.Miner(average.field, RANGES, COUNTS).failure_probability(1461 * COUNTS.sum())
    assert found["pf"] == pytest.approx(float(own), rel=0.1)


@pytest.mark.long
def test_no_failure_under_any_draw_gives_a_bound():
    limits = np.linspace(98, 102, 50)
    draws = jax.vmap(lambda limit: jf.Stromeyer(22.0, 2.0, limit, 0.3))(limits)
    weld = UncertainField(jf.Stromeyer(22.0, 2.0, 100.0, 0.3), draws)
    variables = {"weld": weld, "s": jf.variable("uniform", low=50, high=90)}
    found = jf.assess_reliability("strength(weld, 2e6) - s", variables, max_samples=100_000)
    assert (found.uncertainty.is_bound, found.uncertainty.draws) == (True, 50)
    assert 0 < found.pf <= found.uncertainty.pf.predictive < 0.01


@pytest.mark.slow
def test_the_command_line_saves_a_posterior_and_plans(run):
    write_csv(line_series(2), Path("tests.csv"))
    options = ["--model", "basquin-lognormal", "--bayes", "--plan", "8", "--save", "field.json"]
    found = json.loads(run("fit", "tests.csv", *options, "--json", "--report", "fit.html")[1])
    saved = jf.load_field("field.json").posterior
    assert found["posterior"]["diagnostics"]["converged"]
    assert found["design"]["stress"] == pytest.approx(saved.strength_bound(2e6), rel=1e-12)
    assert found["posterior"]["intervals"]["slope"] == saved.intervals()["slope"]._asdict()
    assert sum(found["plan"]["best"]["specimens"]) == 8
    assert "Further tests" in Path("fit.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--bayes", "--prior", "slope=3"], "slope=3"),
        (["--bayes", "--prior", "slope=normal(mean=3, std=1)"], "--model"),
        (["--bayes", "--prior", "slope=normal(mean=3)"], "'slope'"),
        (["--plan-lowest-stress", "50"], "--plan"),
    ],
)
def test_faulty_options(run, options, named):
    code, _, err = run("fit", write_csv(line_series(), Path("tests.csv")), *options)
    assert code == 2
    assert named in err
