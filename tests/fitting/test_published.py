"""Real test series against independent fits, and against Pascual and Meeker (1999)."""

import json

import jax
import numpy as np
import pytest

import jaxfatigue as jf
from jaxfatigue.messages import codes

SERIES = (
    "ccfatigue_r01 hcf_r_minus1 holmen_concrete inconel_low_strain laminate pylife_demo superalloy"
)
PAIRINGS = {  # the paper names the law of the life first, then that of the limit
    "normal-normal": "random-limit",
    "sev-sev": "random-limit-sev",
    "sev-normal": "random-limit-sev-life",
    "normal-sev": "random-limit-sev-limit",
}


@pytest.fixture(scope="module")
def laminate(reference):
    return jf.read_tests(reference / "laminate.csv")


@pytest.fixture(scope="module")
def printed(reference):
    return json.loads((reference / "pascual_meeker_1999.json").read_text())["laminate"]


def as_printed(intercept, slope, scatter, fatigue_limit, limit_scatter):
    """The paper counts thousands of cycles."""
    values = (intercept - np.log(1000), -slope, scatter, np.log(fatigue_limit), limit_scatter)
    return dict(zip(["b0", "b1", "sigma", "mu_gamma", "sigma_gamma"], values, strict=True))


@pytest.mark.parametrize("name", SERIES.split())
def test_reference_log_likelihoods_in_three_stress_units(reference, name):
    entries = json.loads((reference / "reference.json").read_text())["fits"][name]
    tests = jf.read_tests(reference / f"{name}.csv")
    assert (tests.total, tests.runouts) == (entries.pop("specimens"), entries.pop("runouts"))
    for factor in (1, 1e6, 1 / 6894.757):
        scaled = jf.Specimens(tests.stress * factor, tests.cycles, tests.runout)
        for model, entry in entries.items():
            assert jf.fit(scaled, model).log_likelihood == pytest.approx(entry["loglik"], abs=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("pairing", PAIRINGS)
def test_laminate_tables_to_their_printed_digits(laminate, printed, pairing):
    fit, row = jf.fit(laminate, PAIRINGS[pairing]), printed[pairing]
    assert fit.log_likelihood == pytest.approx(row["loglik"], abs=5e-4)
    ours = as_printed(**fit.parameters)
    assert ours == pytest.approx({name: row[name] for name in ours}, abs=5e-4)
    stress, kilocycles = np.array(list(row["q05_kilocycles"].items()), float).T
    lives = jax.jit(lambda field: field.life_quantile(0.05, stress))(fit.field)
    np.testing.assert_allclose(lives / 1000, kilocycles, atol=0.5)


@pytest.mark.long
def test_laminate_profile_intervals_and_standard_errors(laminate, printed):
    fit = jf.fit(laminate, "random-limit")

    def ratio_at(value, name="b0"):
        fixed = (
            {"intercept": value + np.log(1000)}
            if name == "b0"
            else {"fatigue_limit": np.exp(value)}
        )
        return 2 * (
            fit.log_likelihood - jf.fit(laminate, "random-limit", fixed=fixed).log_likelihood
        )

    ours = as_printed(*(np.array(ends) for ends in jf.profile_intervals(fit).values()))
    paper = dict(printed["normal-normal_lr95"])
    # The printed ends for b0 miss the critical value slightly, as refitting there shows.
    for our_end, their_end in zip(ours["b0"], paper.pop("b0"), strict=True):
        our_miss, their_miss = (abs(ratio_at(end) - 3.841459) for end in (our_end, their_end))
        assert our_miss < 1e-4 < their_miss < 0.01
    # So does the lower end for mu_gamma, by a unit in its last digit.
    (our_end, our_upper), (their_end, their_upper) = ours["mu_gamma"], paper.pop("mu_gamma")
    our_miss, their_miss = (abs(ratio_at(end, "mu") - 3.841459) for end in (our_end, their_end))
    assert our_miss < 1e-3 < their_miss < 0.03
    assert our_upper == pytest.approx(their_upper, abs=5e-4)
    for name, ends in paper.items():
        np.testing.assert_allclose(np.sort(ours[name]), ends, atol=5e-4)
    errors = np.array(list(fit.standard_errors.values())) / [1, 1, 1, fit.field.fatigue_limit, 1]
    for_b0, *others = printed["normal-normal_se"].values()
    np.testing.assert_allclose(errors[1:], others, atol=5e-4)
    # The paper has 4.316 for b0. The curvature of the profile confirms our 4.312.
    b0 = fit.field.intercept - np.log(1000)
    from_profile = 0.05 / np.sqrt((ratio_at(b0 - 0.05) + ratio_at(b0 + 0.05)) / 2)
    assert abs(errors[0] - from_profile) < 5e-4 < abs(for_b0 - from_profile) < 0.005


def test_the_superalloy_shape_is_said_to_run_away(reference):
    fit = jf.fit(jf.read_tests(reference / "superalloy.csv"), "castillo-canteli")
    assert "at-bound" in codes(fit.warnings)
    assert jf.profile_intervals(fit)["shape"].upper == np.inf


def test_files_as_their_authors_saved_them(reference, laminate):
    folder = reference / "as-saved"
    panel = jf.read_tests(folder / "LaminatePanel.csv")
    np.testing.assert_allclose(np.sort(panel.cycles), np.sort(laminate.cycles))
    assert panel.runouts == laminate.runouts

    with_typo = jf.read_tests(folder / "equinor_datafile.txt")
    (row,) = jf.fit(with_typo, "random-limit").outliers
    assert with_typo.cycles[with_typo.row_numbers == row] == 95_400

    with pytest.raises(jf.InputError, match="runout_cycles=10000000"):
        jf.read_tests(folder / "fatigue-data-plain.csv")
    assert jf.read_tests(folder / "fatigue-data-plain.csv", runout_cycles=1e7).runouts == 8
    with pytest.raises(jf.InputError, match="where"):
        jf.read_tests(folder / "AGG_sample_2022-09.csv")
    assert jf.read_tests(folder / "AGG_sample_2022-09.csv", where={"stress_ratio": 0.1}).total == 15


@pytest.mark.long
def test_the_random_limit_posterior_agrees_with_the_profile_intervals(laminate):
    fit, posterior = jf.fit(laminate, "random-limit"), jf.fit_bayes(laminate, "random-limit")
    assert posterior.diagnostics.converged
    for name, (lower, upper) in jf.profile_intervals(fit).items():
        draws = posterior.draws.parameters[name]
        assert np.mean((lower < draws) & (draws < upper)) > 0.85
    assert posterior.strength_bound() == pytest.approx(jf.design_strength(fit).stress, rel=0.005)
