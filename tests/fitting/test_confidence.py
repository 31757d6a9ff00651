"""Intervals and bounds against the exact theory of uncensored regression."""

import numpy as np
import pytest
from samples import FIELDS, draw, least_squares, line_series
from scipy import optimize, stats

import jaxfatigue as jf
from jaxfatigue.messages import codes


def fifteen(seed, stop=np.inf):
    stress = np.repeat([200.0, 160.0, 130.0, 105.0, 85.0], 3)
    lives = np.exp(29 - 3.2 * np.log(stress) + 0.45 * np.random.default_rng(seed).normal(size=15))
    return jf.Specimens(stress, np.minimum(lives, stop), lives > stop)


def exact_confidence(tests, stress, cycles, survival):
    """The confidence at which the noncentral-t tolerance bound passes through this point."""
    intercept, slope, scatter, inverse = least_squares(tests)
    point, freedom = np.array([1, -np.log(stress)]), tests.total - 2
    spread = np.sqrt(point @ inverse @ point)
    margin = (
        (point @ [intercept, slope] - np.log(cycles)) / scatter / np.sqrt(tests.total / freedom)
    )
    return stats.nct.cdf(margin / spread, freedom, stats.norm.ppf(survival) / spread)


def test_profile_intervals_match_their_closed_forms():
    tests = fifteen(0)
    _, slope, scatter, inverse = least_squares(tests)
    n, critical = tests.total, stats.chi2.ppf(0.9, 1)
    half = scatter * np.sqrt(n * inverse[1, 1] * np.expm1(critical / n))

    def excess(other):
        return n * (2 * np.log(other / scatter) + (scatter / other) ** 2 - 1) - critical

    intervals = jf.profile_intervals(jf.fit(tests), confidence=0.9)
    assert intervals["slope"] == pytest.approx((slope - half, slope + half), rel=1e-4)
    ends = [optimize.brentq(excess, scatter, scatter * factor) for factor in (0.1, 10)]
    assert intervals["scatter"] == pytest.approx(ends, rel=1e-4)


def test_an_interval_ends_where_refitting_with_the_value_fixed_says():
    tests = draw(FIELDS["stromeyer"], each=5)
    fit = jf.fit(tests, "stromeyer")
    for name, ends in jf.profile_intervals(fit).items():
        for end in ends:
            held = jf.fit(tests, "stromeyer", fixed={name: end})
            assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(3.841, abs=0.01)


@pytest.mark.long
@pytest.mark.parametrize(("survival", "confidence"), [(0.95, 0.75), (0.977, 0.95), (0.5, 0.9)])
def test_design_value_matches_the_exact_tolerance_bound(survival, confidence):
    tests = fifteen(1)
    options = {"survival": survival, "confidence": confidence, "replicates": 10_000}
    design = jf.design_strength(jf.fit(tests), 2e6, **options)
    assert exact_confidence(tests, design.stress, 2e6, survival) == pytest.approx(
        confidence, abs=0.01
    )


@pytest.mark.long
def test_band_matches_the_exact_bounds_along_the_curve():
    tests = fifteen(2)
    band = jf.confidence_band(jf.fit(tests), 0.1, np.geomspace(1e5, 5e6, 6), replicates=10_000)
    for ends, level in ((band.lower, 0.975), (band.upper, 0.025)):
        exact = [exact_confidence(tests, s, n, 0.9) for s, n in zip(ends, band.cycles, strict=True)]
        np.testing.assert_allclose(exact, level, atol=0.005)


@pytest.mark.long
def test_design_value_covers_with_15_specimens_and_run_outs():
    truth = FIELDS["basquin-lognormal"].strength_quantile(0.05, 2e6)
    fits = [jf.fit(fifteen(seed, stop=2e6)) for seed in range(400)]
    values = [jf.design_strength(f, replicates=100, seed=i).stress for i, f in enumerate(fits)]
    assert np.mean(np.less_equal(values, truth)) == pytest.approx(0.75, abs=3 * 0.0217)


def test_extrapolation_is_said():
    fit = jf.fit(line_series(10))
    assert jf.design_strength(fit, 3e5).warnings == ()
    far = jf.design_strength(fit, 1e8, survival=0.9999).warnings
    assert codes(far) == ["extrapolation"] * 3  # in life, in stress and in probability


def test_percentages_are_not_taken_for_fractions():
    with pytest.raises(jf.InputError, match="survival"):
        jf.design_strength(jf.fit(line_series()), survival=95)
