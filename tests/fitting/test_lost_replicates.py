"""Bounds near a fatigue limit, where many simulated series have too few failures to be refitted."""

import functools
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import jaxfatigue as jf
from jaxfatigue.fitting.bounds import _normal_theory_root
from jaxfatigue.fitting.likelihood import STRENGTH, ProfilePenalty
from jaxfatigue.fitting.profile import profile_limits
from jaxfatigue.messages import codes

FAULTS = Path(__file__).parents[1] / "faults" / "tests"
WITH_A_LIMIT = [model for model in jf.MODELS[3:] if model != "esope"]


@functools.cache
def staircase_fit(name, model="esope"):
    return jf.fit(jf.read_tests(FAULTS / f"staircase-{name}.csv"), model)


def large_sample_bound(fit, cycles):
    penalty = ProfilePenalty(STRENGTH, 0.05, cycles)
    return np.exp(profile_limits(fit._peak, penalty, stats.norm.ppf([0.25]), 0.03)[0].value)


@pytest.mark.parametrize(
    "model", ["esope", *(pytest.param(model, marks=pytest.mark.long) for model in WITH_A_LIMIT)]
)
@pytest.mark.parametrize(("name", "cycles"), [("unsafe", 1e7), ("no-margin", 2e6)])
def test_the_margin_is_at_least_the_large_sample_one(name, cycles, model):
    fit = staircase_fit(name, model)
    design = jf.design_strength(fit, cycles, replicates=100)
    assert design.stress < large_sample_bound(fit, cycles) < 0.995 * design.estimate
    assert "rough-estimate" in codes(design.warnings)


def test_there_is_a_bound_when_too_few_series_are_left_for_a_bootstrap():
    fit = staircase_fit("no-design")
    with pytest.raises(jf.CalculationError):
        jf.bootstrap(fit, replicates=200)
    design = jf.design_strength(fit, 1e7, replicates=200)
    assert 0.9 * design.estimate < design.stress < large_sample_bound(fit, 1e7)
    assert "rough-estimate" in codes(design.warnings)


def test_the_band_holds_the_estimate():
    fit = staircase_fit("unsafe")
    band = jf.confidence_band(fit, 0.05, [1e6, 1e7], confidence=0.3, replicates=100)
    assert np.all((band.lower < band.estimate) & (band.estimate < band.upper))


@pytest.mark.parametrize(("size", "level"), [(6, 0.75), (15, 0.975), (10, 0.025)])
def test_the_normal_theory_root_is_that_of_the_tolerance_bound(size, level):
    sample, z = np.random.default_rng(0).normal(size=size), stats.norm.ppf(0.95)
    factor = stats.nct.ppf(level, size - 1, z * np.sqrt(size)) / np.sqrt(size)
    bound = sample.mean() - factor * sample.std(ddof=1)
    held = optimize.minimize_scalar(
        lambda scatter: -stats.norm.logpdf(sample, bound + z * scatter, scatter).sum(),
        bounds=(0.01, 10),
    )
    fall = stats.norm.logpdf(sample, sample.mean(), sample.std()).sum() + held.fun
    root = _normal_theory_root(0.05, np.array([level]), size)
    assert root == pytest.approx(np.sign(level - 0.5) * np.sqrt(2 * fall), rel=1e-5)


@pytest.mark.slow
def test_a_limit_under_the_lowest_level_is_said_to_be_untested():
    fit = jf.fit(jf.read_tests(FAULTS / "limit-under-lowest-level.csv"), "stromeyer")
    assert "untested-limit" in codes(jf.design_strength(fit, replicates=100).warnings)


def test_failures_at_one_level_above_run_outs_are_sent_to_the_average():
    with pytest.raises(jf.InputError, match="average=True"):
        staircase_fit("one-level", "basquin-lognormal")


@pytest.mark.slow
def test_a_bound_that_run_outs_pin_to_a_shared_limit_is_doubted():
    stress = np.repeat([400.0, 350.0, 320.0, 305.0, 300.0], 3)
    lives = np.exp(13 - 0.5 * np.log(np.maximum(stress - 300, 1e-12)) + np.tile([-0.4, 0, 0.4], 5))
    fit = jf.fit(jf.Specimens(stress, np.minimum(lives, 1e7), lives > 1e7), "stromeyer")
    assert "implausible" in codes(jf.design_strength(fit, 5e6, replicates=100).warnings)
    assert "implausible" not in codes(jf.design_strength(fit, 5e4, replicates=100).warnings)
