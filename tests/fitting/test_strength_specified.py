"""Fits of the Nishijima and Coffin-Manson curves."""

import json

import jax
import numpy as np
import pytest
from samples import FIELDS, draw
from scipy import optimize, stats

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.sn.strength_specified import CoffinManson, Nishijima

both = pytest.mark.parametrize("model", ["nishijima", "coffin-manson"])


def nishijima(log_cycles, a, b, c, e):
    above = b - e - a * log_cycles
    return e + (above + np.sqrt(above**2 + 4 * c)) / 2


def coffin_manson(log_cycles, log_elastic, root_of_b, log_plastic, c):
    log_reversals, b = log_cycles + np.log(2), -(root_of_b**2)  # the elastic line may not rise
    return np.logaddexp(log_elastic + b * log_reversals, log_plastic + c * log_reversals)


CURVES = {
    "nishijima": (nishijima, [0.4, 9.8, 0.2, 4.3]),
    "coffin-manson": (coffin_manson, [5.3, 0.22, 11.0, -0.52]),
}


def on_boundary(fit):
    held = {name for name, error in fit.standard_errors.items() if np.isnan(error)}
    assert codes(fit.warnings).count("at-bound") == len(held)
    return held


@pytest.mark.slow
@both
def test_the_fit_is_scipys_in_the_usual_parameters_and_in_any_unit(model):
    tests, (curve, start) = draw(FIELDS[model]), CURVES[model]

    def loss(p):
        early, here, late = (curve(np.log(tests.cycles) + d, *p[:4]) for d in (-1e-4, 0, 1e-4))
        strength, stress = stats.norm(here, np.exp(p[4])), np.log(tests.stress)
        with np.errstate(invalid="ignore"):
            density = strength.logpdf(stress) + np.log((early - late) / 2e-4)
        return -np.where(tests.runout, strength.logsf(stress), density).sum()

    best = optimize.minimize(loss, [*start, -2.8], method="Nelder-Mead", options={"maxfev": 3000})
    for factor in (1.0, 1e6, 1e-5):
        fit = jf.fit(jf.Specimens(tests.stress * factor, tests.cycles, tests.runout), model)
        assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)


@pytest.mark.long
@both
def test_a_fit_gives_a_design_value_and_is_saved(model, tmp_path):
    fit = jf.fit(draw(FIELDS[model]), model)
    design = jf.design_strength(fit, replicates=200)
    assert design.stress < design.estimate
    truth = float(FIELDS[model].strength_quantile(0.05, 2e6))
    assert design.stress == pytest.approx(truth, rel=0.05)
    jf.save_field(fit, tmp_path / "field.json")
    assert jf.load_field(tmp_path / "field.json").field == fit.field


@pytest.mark.long
@both
def test_the_life_under_a_record_is_that_of_miners_rule(model, tmp_path):
    stress, field = np.random.default_rng(0).normal(0, 30, 20_000), FIELDS[model]
    np.save(tmp_path / "a.npy", stress)
    records = jf.Records(tmp_path / "a.npy", sample_rate=0.02)
    found = jf.assess_life(jf.measure_damage(records, {"a": jf.Zone(field, unit="MPa", sensor=1)}))
    cycles = jf.rainflow(stress)
    exact = jf.Miner(field, cycles.ranges, cycles.counts, duration=1e6 / 86_400 / 365.25)
    np.testing.assert_allclose(found.outlook.years, exact.life_quantile(0.05), rtol=5e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "truth", "held"),
    [
        ("nishijima", CoffinManson(500.0, -0.11, 1e16, -3.0, 0.03), "slope"),
        ("coffin-manson", Nishijima(26.0, 2.8, 0.05, 4.6, 0.03), "elastic_exponent"),
    ],
)
def test_tests_beyond_the_reach_of_a_curve_end_on_its_boundary(model, truth, held):
    assert on_boundary(jf.fit(draw(truth), model)) == {held}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "model", "key", "held"),
    [
        ("laminate", "nishijima", "rectangular_hyperbola", {"slope"}),
        ("inconel_all", "nishijima", "nishijima", set()),
        ("holmen_concrete", "nishijima", "nishijima", set()),
        ("superalloy", "nishijima", "rectangular_hyperbola", {"slope"}),
        ("laminate", "coffin-manson", "coffin_manson", set()),
        ("inconel_all", "coffin-manson", "coffin_manson", {"elastic_exponent"}),
        ("holmen_concrete", "coffin-manson", "coffin_manson", {"elastic_exponent"}),
        ("superalloy", "coffin-manson", "coffin_manson", set()),
    ],
)
def test_real_series_match_the_reference_fits(reference, name, model, key, held):
    known = json.loads((reference / "standards.json").read_bytes())["meeker"][name][f"{key}/normal"]
    fit = jf.fit(jf.read_tests(reference / f"{name}.csv"), model)
    assert fit.log_likelihood == pytest.approx(known["loglik"], abs=1e-4)
    strength = fit.field.strength_quantile(0.1, known["at_cycles"])
    assert strength == pytest.approx(known["strength_10_percent"], rel=1e-5)
    assert on_boundary(fit) == held


@pytest.mark.parametrize(
    "field", [Nishijima(24.5, 2.5, 0.5, np.log(80), 0.1), CoffinManson(80.0, 0.0, 6e4, -0.5, 0.1)]
)
def test_a_level_asymptote_is_a_lognormal_fatigue_limit(field):
    @jax.jit
    def answers():
        lives = field.life_quantile(np.array([0.4, 0.6]), 80.0)
        return lives, field.failure_probability(np.array([0.0, np.inf]), 90.0)

    lives, probabilities = answers()
    assert lives[0] < lives[1] == np.inf
    np.testing.assert_allclose(probabilities, [0, stats.lognorm(0.1, scale=80).cdf(90)])


@pytest.mark.parametrize("name", ["elastic_exponent", "plastic_exponent"])
def test_a_rising_line_is_refused(name):
    with pytest.raises(jf.InputError, match=name):
        CoffinManson(**FIELDS["coffin-manson"].parameters | {name: 0.1})
    with pytest.raises(jf.InputError, match=name):
        jf.fit(draw(FIELDS["basquin-lognormal"]), "coffin-manson", fixed={name: 0.1})


@pytest.mark.parametrize(
    ("typed", "meant"), [("nishima", "nishijima"), ("Coffin", "coffin-manson")]
)
def test_a_mistyped_name_leads_to_the_model(typed, meant):
    with pytest.raises(jf.InputError, match=f"'{meant}'"):
        jf.fit(draw(FIELDS["basquin-lognormal"]), typed)
