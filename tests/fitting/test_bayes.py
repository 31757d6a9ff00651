import numpy as np
import pytest
from samples import FIELDS, draw, least_squares, line_series, posterior_of_line
from scipy import stats

import jaxfatigue as jf
from jaxfatigue.messages import codes

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def assert_follows(draws, cdf, posterior):
    """Within four standard errors of the sampling."""
    errors = np.sqrt(LEVELS * (1 - LEVELS) / posterior.diagnostics.ess)
    assert np.all(np.abs(cdf(np.quantile(draws, LEVELS)) - LEVELS) < 4 * errors)


def test_weak_priors_give_the_classical_distributions_of_a_line():
    posterior = posterior_of_line(5)
    _, slope, scatter, inverse = least_squares(posterior.tests)
    squares, freedom = 30 * scatter**2, 28
    student = stats.t(freedom, slope, np.sqrt(squares / freedom * inverse[1, 1]))
    assert_follows(posterior.draws.slope, student.cdf, posterior)
    assert_follows(squares / posterior.draws.scatter**2, stats.chi2(freedom).cdf, posterior)
    assert (posterior.diagnostics.converged, posterior.warnings) == (True, ())


def test_the_design_value_is_the_noncentral_t_bound():
    posterior = posterior_of_line(5)
    intercept, slope, scatter, inverse = least_squares(posterior.tests)

    def confidence_in(stress):
        row = np.array([np.ones_like(stress), -np.log(stress)])
        reach = np.sqrt(np.einsum("is,ij,js->s", row, inverse, row))
        margin = (intercept - slope * np.log(stress) - np.log(2e6)) / (scatter * np.sqrt(30 / 28))
        return stats.nct(28, stats.norm.ppf(0.95) / reach).cdf(margin / reach)

    found = confidence_in(posterior.strength_bound(2e6, confidence=LEVELS))
    errors = np.sqrt(LEVELS * (1 - LEVELS) / posterior.diagnostics.ess)
    assert np.all(np.abs(found - LEVELS) < 4 * errors)


def test_weighted_draws_resolve_risks_that_no_plain_draw_sees():
    posterior, stress = posterior_of_line(5), np.array([48.0, 30.0, 18.0])
    intercept, slope, fitted, inverse = least_squares(posterior.tests)
    row = np.array([np.ones(3), -np.log(stress)])
    reach = np.sqrt(1 + np.einsum("is,ij,js->s", row, inverse, row))
    margin = np.log(2e6) - intercept + slope * np.log(stress)
    # Given the scatter, a further life is normal. The scatter's own posterior is summed on a grid.
    ratio = np.exp(np.linspace(-2, 4, 1000))
    density = ratio**-28 * np.exp(-15 / ratio**2 - np.log(ratio) ** 2 / 8)
    expected = density @ stats.norm.cdf(margin / reach / fitted / ratio[:, None]) / density.sum()
    draws, weights = posterior.weighted
    risks = np.asarray(draws.failure_probability(2e6, stress[:, None]))
    errors = np.linalg.norm(weights * (risks - expected[:, None]), axis=1)
    assert expected[-1] < 1e-6
    assert np.all((np.abs(risks @ weights - expected) < 4 * errors) & (errors < 0.1 * expected))


@pytest.mark.slow
def test_a_prior_that_contradicts_the_tests_draws_a_warning():
    priors = {"slope": jf.variable("lognormal", mean=8, cov=0.02)}
    assert "implausible" in codes(jf.fit_bayes(line_series(2), priors=priors).warnings)


@pytest.mark.slow
def test_the_default_priors_do_not_depend_on_units():
    posterior = posterior_of_line(2)
    tests = posterior.tests
    other = jf.fit_bayes(jf.Specimens(tests.stress * 1e6, tests.cycles / 1000))
    shares = [
        np.mean(other.draws.strength_quantile(0.05, 2e3) / 1e6 < bound)
        for bound in posterior.strength_bound(2e6, confidence=1 - LEVELS)
    ]
    errors = np.sqrt(2 * LEVELS * (1 - LEVELS) / posterior.diagnostics.ess)
    assert np.all(np.abs(shares - LEVELS) < 4 * errors)
    assert other.parameters["slope"] == pytest.approx(posterior.parameters["slope"], rel=1e-4)


@pytest.mark.slow
def test_a_prior_stands_in_for_a_second_stress_level():
    lives = FIELDS["basquin-lognormal"].life_quantile(np.linspace(0.05, 0.95, 8), 150.0)
    tests = jf.Specimens(np.full(8, 150.0), np.asarray(lives))
    with pytest.raises(jf.InputError, match="slope"):
        jf.fit_bayes(tests)
    priors = {"slope": jf.variable("lognormal", mean=3, cov=0.1)}
    result = jf.assess(tests, ["basquin-lognormal"], detail="fits", bayes=True, priors=priors)
    assert_follows(result.posterior.draws.slope, priors["slope"].cdf, result.posterior)
    assert result.best.parameters["slope"] == pytest.approx(3, rel=0.01)
    assert result.design.stress < result.design.estimate


@pytest.mark.long
def test_a_run_that_is_too_short_says_so():
    posterior = jf.fit_bayes(line_series(), draws=20, warmup=20)
    assert "not-converged" in codes(posterior.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"slop": jf.variable("normal", mean=3, std=1)}}, "'slope'[?]"),
        ({"priors": {"slope": 3.0}}, "'slope'"),
        ({"fixed": {"slope": 3, "intercept": 29, "scatter": 0.4}}, "fixed"),
        ({"priors": {"slope": jf.variable("normal", mean=-3, std=1)}}, "slope"),
        ({"chains": 1}, "chains"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jf.InputError, match=message):
        jf.fit_bayes(line_series(), **options)


@pytest.mark.long
@pytest.mark.parametrize("model", FIELDS)
def test_every_model_recovers_the_field_behind_its_tests(model):
    posterior = jf.fit_bayes(draw(FIELDS[model], each=8), model)
    assert posterior.diagnostics.converged
    low, high = posterior.strength_bound(1e6, confidence=np.array([0.999, 0.001]))
    assert low < FIELDS[model].strength_quantile(0.05, 1e6) < high
    assert posterior.to_arviz().posterior.sizes["chain"] == len(posterior.diverging)
