"""The average over models: its sums against plain ones, and its promises to a user."""

import functools
import json
import math
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import FIELDS, draw, line_series
from scipy import stats
from scipy.special import logsumexp

import jaxfatigue as jf
from jaxfatigue.fitting.shapes import SHAPES
from jaxfatigue.fitting.support import untested_limit
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults" / "tests"
FEW = jf.Specimens(
    [200, 200, 150, 150, 110, 110], [9e4, 2.2e5, 4e5, 1.3e6, 3e6, 1e7], [0, 0, 0, 0, 0, 1]
)


@functools.cache
def average_of(name):
    return jf.fit_average(FEW if name == "few" else jf.read_tests(FAULTS / f"{name}.csv"))


def from_prior(shape, generator, count, weibull, cycles):
    """Fields drawn parameter by parameter, with a strength of 1 at `cycles` for Z = 0."""

    def lognormal(prior, standard=generator.standard_normal):
        return prior.median * np.exp(prior.spread * standard(count))

    knee, ones = shape.knee, np.ones(count)
    ratio, life, rounding = ones, cycles * ones, 0 * ones
    if knee:
        life, rounding = lognormal(knee.cycles), lognormal(knee.rounding)
        bend = lognormal(knee.bend) if knee.bend else 0 * ones
        ratio = 1 + bend if knee.steepens else bend / (1 + bend)
    slope = lognormal(shape.slope) * np.maximum(ratio, 1)
    second = scatter = 0.06 * (slope / 8) ** -0.4 * np.exp(0.6 * generator.standard_normal(count))
    if knee:
        heavy = functools.partial(generator.standard_t, 4)
        standard = generator.standard_normal if knee.steepens else heavy
        second = lognormal(knee.second_scatter, standard) * (scatter / 0.06) ** knee.coupling
    rest = (life, slope, ratio, rounding, scatter, second, weibull * ones)
    return np.exp(-jf.TwoSlope(ones, *rest).log_strength(0.0, math.log(cycles), np)), rest


def test_weights_and_design_value_match_plain_sampling_of_the_prior():
    generator, count, failed = np.random.default_rng(0), 150_000, ~FEW.runout
    stress, cycles = (stats.gmean(column[failed]) for column in (FEW.stress, FEW.cycles))

    @jax.jit
    def evaluated(fields):
        terms = fields.log_likelihood(*(c[:, None] for c in (FEW.cycles, FEW.stress, FEW.runout)))
        return terms.sum(0), fields.strength_quantile(0.05, 2e6)

    log_weights, strengths = [], []
    for shape in SHAPES.values():
        for weibull in (0.0, 1.0):
            knee, rest = from_prior(shape, generator, count, weibull, cycles)
            level = 0.15 * generator.standard_normal(count)  # narrower than its prior
            log_likelihood, strength = evaluated(jf.TwoSlope(knee * stress * np.exp(level), *rest))
            narrowing = stats.norm.logpdf(level) - stats.norm.logpdf(level, scale=0.15)
            log_weights.append(log_likelihood + narrowing + math.log(shape.share))
            strengths.append(strength)
    weights = np.exp(log_weights - logsumexp(log_weights))
    expected = np.quantile(strengths, [0.05, 0.25], weights=weights, method="inverted_cdf")

    average = average_of("few")
    np.testing.assert_allclose(list(average.weights.values()), weights.sum(1), atol=0.01)
    np.testing.assert_allclose(average.strength_bound(confidence=[0.95, 0.75]), expected, rtol=0.01)


@settings(max_examples=3)
@given(st.floats(-8, 8), st.permutations(range(6)))
def test_the_unit_and_the_order_of_the_rows_do_not_matter(exponent, order):
    tests = FEW.subset(order)
    moved = jf.fit_average(jf.Specimens(tests.stress * 10**exponent, tests.cycles, tests.runout))
    expected = average_of("few")
    assert moved.strength_bound() / 10**exponent == pytest.approx(expected.strength_bound(), 1e-6)
    assert moved.weights == pytest.approx(expected.weights, abs=1e-6)


def test_a_count_stands_for_repeated_rows():
    counted = jf.Specimens(FEW.stress, FEW.cycles, FEW.runout, [1, 1, 2, 1, 1, 3])
    listed = FEW.subset([0, 1, 2, 2, 3, 4, 5, 5, 5])
    assert jf.fit_average(counted).strength_bound() == jf.fit_average(listed).strength_bound()


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        (jf.TwoSlope(110.0, 1e6, 4.0, 0.0, 0.3, 0.07, 0.07, 0.0), "limit-lognormal"),
        (jf.TwoSlope(160.0, 1e5, 3.0, 0.3, 0.3, 0.1, 0.04, 1.0), "knee-weibull"),
        (jf.TwoSlope(160.0, 2e5, 12.0, 3.0, 0.3, 0.03, 0.1, 0.0), "steepening-lognormal"),
        (FIELDS["basquin-weibull"], "line-weibull"),
    ],
)
def test_many_tests_find_the_true_model_and_strength(truth, model):
    average = jf.fit_average(draw(truth, each=40, stop=2e7))
    assert max(average.weights, key=average.weights.get) == model
    high, low = average.strength_bound(1e6, confidence=[0.005, 0.995])
    assert low < truth.strength_quantile(0.05, 1e6) < high < 1.25 * low
    assert average.warnings == ()


@pytest.mark.long
def test_a_huge_series_gives_the_true_strength():
    truth = FIELDS["basquin-lognormal"]
    average = jf.fit_average(draw(truth, each=20_000, stop=2e6))
    strength = float(truth.strength_quantile(0.05, 1e6))
    assert average.strength_bound(1e6) == pytest.approx(strength, rel=0.01)
    assert average.warnings == ()


def test_the_predictive_field_is_the_mean_over_the_draws():
    average = average_of("few")
    risks = np.asarray(average.draws.failure_probability(1e6, 100.0))
    error = risks.std() * np.sqrt(2 / len(risks))
    found = average.predictive.failure_probability(1e6, 100.0)
    assert found == pytest.approx(risks.mean(), abs=4 * error)


def test_a_small_predictive_risk_hardly_depends_on_the_seed():
    averages = [jf.fit_average(line_series(5), seed=seed) for seed in range(3)]
    risks = [float(one.predictive.failure_probability(2e5, 40.0)) for one in averages]
    assert max(risks) < 1.3 * min(risks)
    assert max(risks) < 1 / len(averages[0].draws.slope), "beyond the reach of plain draws"


def test_jit_and_grad_go_through_the_design_value():
    average = average_of("few")
    value, slope = jax.jit(jax.value_and_grad(average.strength_bound))(2e6)
    before, here, after = average.strength_bound([1.6e6, 2e6, 2.5e6])
    assert value == pytest.approx(here, rel=1e-12)
    assert slope * 2e6 == pytest.approx((after - before) / math.log(2.5 / 1.6), rel=0.05)
    assert jax.jit(lambda factor: factor * average.strength_bound(2e6))(1.0) == pytest.approx(here)


@pytest.mark.slow
def test_a_life_over_the_average_has_the_predictive_risk_and_gradient():
    average = average_of("few")

    def by_miner(stress):
        life = jf.UncertainLife(lambda field: jf.Miner(field, stress), average)
        return life.failure_probability(1e6)

    direct = jax.value_and_grad(lambda stress: average.predictive.failure_probability(1e6, stress))
    np.testing.assert_allclose(jax.jit(jax.value_and_grad(by_miner))(90.0), direct(90.0), 1e-6)


@pytest.mark.parametrize(
    ("name", "cycles", "low", "high"),
    [
        ("staircase-unsafe", 1e7, 0.88 * 267.8, 267.8),  # its simulated truth
        ("staircase-no-design", 1e7, 0.88 * 267.8, 267.8),
        ("staircase-no-margin", 2e6, 240, 275),
        ("staircase-one-level", 1e7, 260, 300),
        ("bilinear-steep-tail", 2e6, 0.85 * 195, 1.05 * 195),  # Basquin's design value
        ("esope-near-zero", 2e6, 0.85 * 70, 1.15 * 70),
        ("limit-under-lowest-level", 2e6, 50, 85),
    ],
)
def test_awkward_series_get_a_sensible_design_value(name, cycles, low, high):
    assert low < average_of(name).strength_bound(cycles) < high


@pytest.mark.parametrize(
    ("name", "cycles", "is_untested"),
    [
        ("limit-under-lowest-level", 2e6, True),
        ("staircase-unsafe", 1e7, False),
        ("staircase-unsafe", 1e9, True),
        ("bilinear-steep-tail", 2e6, False),
    ],
)
def test_a_design_life_that_rests_on_an_untested_limit_is_named(name, cycles, is_untested):
    average = average_of(name)
    stress = average.strength_bound(cycles)
    found = untested_limit(average.tests, average.field, cycles, stress, 0.05)
    assert codes(found) == ["untested-limit"] * is_untested


@pytest.mark.parametrize(
    "tests",
    [
        jf.Specimens([200, 150, 100], [1e5, 1e6, 1e7], [0, 0, 1]),
        jf.Specimens([200] * 5, [1e5, 2e5, 3e5, 4e5, 5e5]),
        jf.Specimens([100, 120, 150, 180, 200], [1e5, 2e5, 5e5, 8e5, 2e6]),
        jf.Specimens([100, 120, 150, 180, 200], 5 * [1e5]),
    ],
    ids=["two failures", "one level", "rising", "one life"],
)
def test_tests_that_would_leave_all_to_the_priors_are_refused(tests):
    with pytest.raises(jf.InputError):
        jf.fit_average(tests)


def test_thin_data_is_said():
    assert codes(average_of("few").warnings) == ["thin-data"]


def test_a_curve_flatter_than_the_priors_expect_is_said_and_errs_low():
    stress = np.repeat([104.0, 103, 102, 101, 100], 3)
    scatter = np.exp(0.3 * np.tile([-1, 0, 1], 5))
    average = jf.fit_average(jf.Specimens(stress, 2e6 * (stress / 100) ** -120 * scatter))
    assert codes(average.warnings) == ["approximation"]
    assert average.strength_bound(2e7) < 100 * 10 ** (-1 / 120)


def test_lives_exactly_on_a_line_give_that_line():
    stress = np.array([200.0, 170, 150, 130, 115, 100])
    average = jf.fit_average(jf.Specimens(stress, 2e6 * (stress / 100) ** -5))
    assert 90 < average.strength_bound(2e6) < 100


def test_a_saved_average_opens_whole(tmp_path):
    average = average_of("few")
    jf.save_field(average, tmp_path / "field.json")
    loaded = jf.load_field(tmp_path / "field.json").posterior
    for part in ("field", "draws", "weighted"):
        jax.tree.map(np.testing.assert_array_equal, getattr(loaded, part), getattr(average, part))
    assert (loaded.weights, loaded.warnings) == (average.weights, average.warnings)
    assert codes(loaded.warnings) == codes(average.warnings)


@pytest.mark.parametrize("key", ["weights", "parameters", "draws", "weighted", "effective_draws"])
def test_a_damaged_average_is_refused(tmp_path, key):
    path = tmp_path / "field.json"
    jf.save_field(average_of("few"), path)
    document = json.loads(path.read_text(encoding="utf-8"))
    document["average"][key] = {"slope": "steep"} if key != "weighted" else [1]
    path.write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(jf.InputError, match=key):
        jf.load_field(path)


def test_assess_takes_the_design_value_and_curve_from_the_average():
    result = jf.assess(FEW, "basquin-lognormal", average=True, detail="value")
    average, design = average_of("few"), result.to_dict()["design"]
    assert (design["method"], design["weights"]) == ("average", average.weights)
    assert (design["model"], design["stress"]) == ("basquin-lognormal", average.strength_bound())
    np.testing.assert_allclose(
        result.curve.stress, average.strength_bound(result.curve.band.cycles)
    )
    assert result.failure_probability() == average.predictive.failure_probability(
        2e6, design["stress"]
    )


def test_the_average_takes_no_fixed_parameter():
    with pytest.raises(jf.InputError, match="fixed"):
        jf.assess(FEW, fixed={"slope": 3}, average=True)


@pytest.mark.slow
def test_a_staircase_with_failures_at_one_level_gets_a_design_value(run):
    code, out, _ = run("fit", FAULTS / "staircase-one-level.csv", "--cycles", 1e7, "--json")
    found = json.loads(out)
    assert code == 0
    assert found["design"]["stress"] == average_of("staircase-one-level").strength_bound(1e7)
    assert found["design"]["model"] in [fit["model"] for fit in found["fits"]]
    assert found["fits"][0]["fixed"] == ["slope"]


@pytest.mark.slow
def test_the_default_fit_saves_its_average_beside_the_best_model(run):
    tests = FAULTS / "limit-under-lowest-level.csv"
    options = ("--replicates", 50, "--json", "--save", "field.json", "--report", "fit.html")
    found = json.loads(run("fit", tests, *options)[1])
    saved = jf.load_field("field.json")
    assert "untested-limit" in found["warning_codes"]
    assert (saved.model, saved.field.parameters) == (
        found["fits"][0]["model"],
        found["fits"][0]["parameters"],
    )
    assert saved.posterior.strength_bound() == found["design"]["stress"]
    assert "Fatigue limit" in Path("fit.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_the_posterior_is_calibrated_on_series_from_its_prior():
    generator, ranks = np.random.default_rng(0), []
    shapes = list(SHAPES.values())
    while len(ranks) < 300:
        shape = shapes[generator.choice(4, p=[one.share for one in shapes])]
        knee, rest = from_prior(shape, generator, 1, generator.integers(2), 1e5)
        truth = jax.tree.map(np.ndarray.item, jf.TwoSlope(100 * knee, *rest))
        stress = np.repeat([140.0, 115.0, 100.0, 85.0], 4)
        lives = np.asarray(truth.life_quantile(generator.random(16), stress))
        tests = jf.Specimens(stress, np.minimum(lives, 1e7), lives > 1e7)
        draws = jf.fit_average(tests).draws
        ranks.append(
            np.mean(draws.strength_quantile(0.05, 2e6) < truth.strength_quantile(0.05, 2e6))
        )
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
