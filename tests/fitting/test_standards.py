"""The evaluations after standards, against worked examples and SciPy."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.fitting.standards import STANDARDS, evaluate_standards
from jaxfatigue.fitting.standards.fat import class_under, factors_by_rule
from jaxfatigue.fitting.standards.regression import tolerance_factor
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.io.specimens import read_tests
from jaxfatigue.messages import codes
from jaxfatigue.report.fit import standards as report

RANGES = np.repeat([200.0, 160, 125, 100], 3)
LIVES = 1e3 * np.array([212, 305, 168, 455, 690, 372, 1020, 1710, 880, 2350, 4100, 1890])
STRAINS = [0.01636, 0.01609, 0.00675, 0.00682, 0.00179, 0.0016, 0.00165, 0.00053, 0.00054]
STRAIN_LIVES = [168, 200, 1000, 1180, 4730, 8035, 5254, 28617, 32650]
LEVEL = np.array([1, 2, 1, 0, 1, 2, 3, 2, 1, 0, 1, 2, 3, 2, 1])
RUNOUT = np.array([sign == "o" for sign in "oxxoooxxxoooxxo"])


def after(name, tests, **options):
    return evaluate_standards(tests, [name], **options)[name]


def welds(stress=RANGES, lives=LIVES, runout=False, measure="range", unit="MPa", ratio=None):
    return Specimens(
        stress, lives, runout, stress_measure=measure, stress_unit=unit, stress_ratios=ratio
    )


def assert_agree(found, expected, keys):
    for key in keys.split():
        assert found[key] == pytest.approx(expected[key], rel=2e-6), key


@pytest.fixture(scope="module")
def examples(reference):
    return json.loads((reference / "standards.json").read_text(encoding="utf-8"))


def test_astm_gives_its_first_example():
    found = after("astm-e739", Specimens(STRAINS, STRAIN_LIVES)).values
    assert [found[key] for key in "ABs"] == pytest.approx([-0.24474, -1.45144, 0.10581], abs=1e-5)
    assert found["B_95"] == pytest.approx([-1.6055, -1.2974], abs=1e-4)
    assert (found["F"], found["F_df"]) == (pytest.approx(3.617, abs=1e-3), [2, 5])
    (band,) = (one for one in found["band"] if one["band_at"] == 0.01)
    assert band["band_half_width"] == pytest.approx(0.15215, abs=1e-5)


@pytest.mark.parametrize("name", ["example_1", "example_2"])
def test_astm_matches_the_reference(examples, name):
    expected = examples["astm_e739"][name]
    result = after("astm-e739", Specimens(expected["plastic_strain_amplitude"], expected["cycles"]))
    keys = "A B s t A_95 B_95 F_band lack_of_fit_ss pure_error_ss F F_df F_critical"
    assert_agree(result.values, expected, f"{keys} replication_percent")
    (band,) = (one for one in result.values["band"] if one["band_at"] == 0.01)
    assert_agree(band, expected, "Y band_half_width")
    assert ("poor-fit" in codes(result.warnings)) == (name == "example_2")


def test_tolerance_factors_match_the_reference(examples):
    for pair, factors in examples["iso_12107"]["k"].items():
        survival, confidence = (int(part) / 100 for part in pair.split("/"))
        found = {nu: tolerance_factor(survival, confidence, int(nu)) for nu in factors}
        assert found == pytest.approx(factors)


@pytest.mark.parametrize("freedom", [1, 9, 500, 10_000, 10_001, 100_000])
def test_tolerance_factors_are_those_of_the_noncentral_t(freedom):
    root = np.sqrt(freedom + 1)
    expected = stats.nct.ppf(0.75, freedom, stats.norm.ppf(0.95) * root) / root
    assert tolerance_factor(0.95, 0.75, freedom) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["staircase", "staircase_s34mnv"])
def test_iso_staircases_match_the_reference(examples, name):
    expected = examples["iso_12107"][name]
    tests = PassFail(expected["stress"], np.equal(expected["failed"], 0))
    found = after("iso-12107", tests).values["staircase"]
    assert_agree(found, expected, "step A B C D mean sd k_90_95 lower_90_95")
    assert found["event"] == expected["event"]
    probit = pytest.approx(expected["probit_ml"]) if name == "staircase" else None
    assert found["probit_ml"] == probit


def test_iso_gives_the_limit_of_a_staircase_and_no_curve():
    tests = Specimens(480 + 20 * LEVEL, np.where(RUNOUT, 1e7, 9e5 - 1e5 * LEVEL), RUNOUT)
    found = after("iso-12107", tests).values
    assert found["staircase"]["lower_90_95"] == pytest.approx(456.4, abs=0.01)
    assert found["linear"] is None


def test_the_iso_line_matches_the_reference(examples):
    expected = examples["iso_12107"]["linear_semilog"]
    tests = Specimens(expected["stress"], expected["cycles"])
    found = after("iso-12107", tests).values["linear_semilog"]
    assert_agree(found, expected, "coefficients s nu sse k_90_95")
    assert_agree_along(found, expected)


def test_the_iso_quadratic_matches_the_reference(examples):
    inputs, expected = examples["astm_e739"]["example_2"], examples["iso_12107"]["quadratic"]
    result = after("iso-12107", Specimens(inputs["plastic_strain_amplitude"], inputs["cycles"]))
    found = result.values
    for curve in ("linear", "quadratic"):
        assert_agree(found[curve], expected[curve], "coefficients s nu sse k_90_95")
        assert_agree_along(found[curve], expected[curve])
    assert_agree(found, expected, "F F_critical")
    assert found["quadratic"]["vertex"] == pytest.approx(expected["vertex_strain"])
    assert (found["chosen"], codes(result.warnings)) == ("quadratic", ["implausible"])


def assert_agree_along(found, expected):
    places = [np.abs(np.subtract(found["at_x"], x)).argmin() for x in expected["at_x"]]
    for key in ("at_x", "leverage", "median_log_life", "lower_log_life", "exact_lower_log_life"):
        assert np.take(found[key], places) == pytest.approx(expected[key]), key


def test_the_iso_strength_lies_on_the_lower_limit():
    found = after("iso-12107", welds(), cycles=5e5, survival=0.9, confidence=0.95).values["linear"]
    x, at = np.log10(RANGES), np.log10(found["lower_strength"])
    line = stats.linregress(x, np.log10(LIVES))
    leverage = 1 / 12 + (at - x.mean()) ** 2 / (12 * x.var())
    margin = found["k_90_95"] * line.stderr * np.sqrt(12 * x.var() * (1 + leverage))
    assert line.intercept + line.slope * at - margin == pytest.approx(np.log10(5e5))


def test_din_matches_the_reference_and_pylife(examples, reference):
    found = after("din-50100", read_tests(reference / "pylife_demo.csv")).values
    expected, pylife = examples["din_50100"], examples["pylife"]
    keys = "n k log10_C s s_corrected T_N T_S"
    assert_agree(found["pearl_string"], expected["pearl_string"], keys)
    assert found["load_level"]["k"] == pytest.approx(expected["load_level"]["k"])
    for one, other in zip(
        found["load_level"]["levels"], expected["load_level"]["levels"], strict=True
    ):
        assert one == pytest.approx(other)
    assert_agree(found, pylife["MaxLikeInf"], "SD ND")
    assert found["probit"]["T_S"] == pytest.approx(pylife["MaxLikeInf"]["TS"])
    assert_agree(found["midway"], pylife["Elementary"], "SD ND")


def test_din_joins_a_pearl_string_and_a_staircase():
    stress = np.append(RANGES, 48 * 1.04**LEVEL)
    lives = np.append(LIVES, np.where(RUNOUT, 1e8, 3e7 - 1e6 * LEVEL))
    result = after("din-50100", Specimens(stress, lives, np.append(np.zeros(12), RUNOUT)))
    found, finite = result.values, stress > 53
    line = stats.linregress(np.log10(stress[finite]), np.log10(lives[finite]))
    assert (found["k"], found["SD"], found["TS"]) == pytest.approx(
        (-line.slope, 50.908611, 1.133232)
    )
    assert found["ND"] == pytest.approx(10**line.intercept * found["SD"] ** line.slope)
    assert result.left_out[0].rows == list(range(1, 13))


def test_din_has_no_knee_without_run_outs():
    found = after("din-50100", welds()).values
    assert (found["SD"], found["ND"]) == (None, None)
    assert found["TN"] == pytest.approx(10 ** (2.5631 * 0.13336894 * 10.26 / 10), rel=1e-5)
    assert found["TS"] == pytest.approx(found["TN"] ** (1 / found["k"]))


def test_fat_gives_the_worked_example():
    result = after("fat", welds())
    strengths = {
        "exact": 81.672413,
        "en1990": 83.29064,
        "iiw_short": 81.025683,
        "iiw_long": 77.00576,
    }
    assert result.values["strengths"] == pytest.approx(strengths)
    assert result.values["classes"] == {"exact": 80, "en1990": 80, "iiw_short": 80, "iiw_long": 71}
    free = result.values["free_slope"]
    assert (free["m"], free["s"]) == pytest.approx((3.55999215, 0.13336894))
    assert list(free["fat"].values()) == pytest.approx([90.866628, 89.8468198, 88.872221], rel=2e-6)
    assert result.warnings == ()


def test_fat_factors_match_the_reference(examples):
    names = ("exact_95_75", "en1990_unknown", "iiw_short", "iiw_long")
    for n, expected in examples["fat_class"]["k"].items():
        found = factors_by_rule(int(n)).values()
        assert list(found) == pytest.approx([expected[name]["k"] for name in names])


@pytest.mark.parametrize(("strength", "expected"), [(80, 80), (79.99, 71), (300, 160), (5, None)])
def test_a_class_is_never_above_its_strength(strength, expected):
    assert class_under(strength) == expected


@pytest.mark.parametrize(
    ("tests", "size", "code"),
    [
        (welds(RANGES / 2, measure="amplitude"), None, "unit-converted"),
        (welds(RANGES / 6.895, unit="ksi"), 6.895, "unit-converted"),
        (welds(RANGES / 0.9, measure="maximum", ratio=0.1), None, "unit-converted"),
        (welds(measure="unspecified"), None, "doubtful-unit"),
        (welds(unit=""), None, "doubtful-unit"),
        (welds([*RANGES, 70], [*LIVES, 1e7], np.arange(13) == 12), None, "rows-left-out"),
    ],
)
def test_fat_says_what_it_did_to_the_tests(tests, size, code):
    result = after("fat", tests, unit_in_mpa=size)
    assert result.values["strengths"]["exact"] == pytest.approx(81.672413)
    assert codes(result.warnings) == [code]


@pytest.mark.parametrize("tests", [welds(measure="maximum"), welds(unit="kN"), welds(unit="%")])
def test_fat_needs_stress_ranges(tests):
    result = after("fat", tests)
    assert result.reason
    assert (result.values, codes(result.warnings)) == ({}, ["doubtful-unit"])


def test_fat_takes_a_fixed_slope_and_warns_if_the_tests_contradict_it():
    result = after("fat", welds(), fixed={"slope": 5})
    mean_strength = np.exp(np.mean(np.log(RANGES * (LIVES / 2e6) ** (1 / 5))))
    assert result.values["mean_strength"] == pytest.approx(mean_strength)
    assert codes(result.warnings) == ["poor-fit"]


@pytest.mark.parametrize("name", STANDARDS)
def test_counts_stand_for_repeated_rows(name):
    count = np.tile([1, 2, 3], 4)
    one = after(name, Specimens(RANGES, LIVES, count=count))
    other = after(name, Specimens(RANGES.repeat(count), LIVES.repeat(count)))
    assert report.tables_of(name, one) == report.tables_of(name, other) != {}


def test_an_unknown_standard_is_refused():
    with pytest.raises(InputError):
        evaluate_standards(welds(), ["astm"])


@given(
    st.lists(st.tuples(st.integers(0, 6), st.floats(3, 7), st.booleans()), min_size=1, max_size=25),
    st.sampled_from([1.001, 1.05, 1.5]),
    st.sampled_from([0, 0.4]),
)
def test_any_tests_get_values_or_a_reason(rows, ratio, fall):
    level, log_life, runout = map(np.array, zip(*rows, strict=True))
    runout &= level < 4
    lives = np.where(runout, 1e7, 10 ** (log_life - fall * level))
    results = evaluate_standards(welds(100 * ratio**level, lives, runout), STANDARDS)
    assert json.loads(strict_json(report.entry(results))).keys() == set(STANDARDS)
    for name, one in results.items():
        assert bool(one.reason) != bool(report.tables_of(name, one))
        assert one.unconfirmed or one.reason


@pytest.mark.parametrize(("factor", "is_doubted"), [(1, True), (100, False)])
def test_a_knee_in_the_low_cycle_range_is_doubted(factor, is_doubted):
    cycles = factor * np.array([1e3, 1.3e3, 4e3, 5e3, 1e7, 1e7])
    tests = Specimens([500, 500, 420, 420, 360, 360], cycles, [0, 0, 0, 0, 1, 1])
    warnings = evaluate_standards(tests, ["din-50100"])["din-50100"].warnings
    assert ("implausible" in codes(warnings)) == is_doubted
