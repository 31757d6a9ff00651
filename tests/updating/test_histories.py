"""Measured depths, lengths, bounds, methods, repairs and fleets, against a closed form."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, ndtr, ndtri
from scipy.stats import norm
from toe_cracks import EDDY_CURRENT, Flaws, assert_risk, pod, remaining_life_after, toe_model

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.probability.tabulated import TabulatedPrior
from jaxfatigue.updating.cases import cases_of
from jaxfatigue.updating.samplers import adapted
from jaxfatigue.updating.weighted import Weighted

HORIZON, COUNT = 4e7, 2_000_000
BY_METHOD = {"EC": EDDY_CURRENT, "Visual": jf.DetectionCurve(37.15, 0.954, on="length")}


@pytest.fixture
def generator():
    return np.random.default_rng(0)


def test_the_quadrature_has_the_independent_values():
    quantiles = remaining_life_after(5, 0.5)([1e-4, 0.025, 0.5, 0.975])
    # The last is from 6e7 plain draws.
    np.testing.assert_allclose(quantiles, [3.07e6, 7.573e6, 1.773e7, 3.788e7], rtol=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "error"), [(5, 0.5), (3, 0.2), (3, 1.0), (12, 0.2)])
def test_one_measured_depth_gives_an_inspection_that_is_not_late(depth, error):
    exact = remaining_life_after(depth, error)
    posterior = jf.update(toe_model(measurement_error=error), jf.Readings([12e7], [depth]))
    risk = jf.crack_risk(posterior)
    assert posterior.diagnostics.converged
    assert 0.9 < risk.next_inspection(1e-4).lower / exact(1e-4) < 1
    for probability in (1e-8, 1e-2, 0.3):
        found = risk.failure_probability(exact(probability))
        assert found.pf == pytest.approx(probability, rel=4 * found.cov)


@pytest.mark.slow
def test_a_length_is_ten_depths(generator):
    flaws, readings = (
        Flaws.drawn(generator, COUNT),
        jf.Readings.of([jf.Finding(12e7, True, length=12)]),
    )
    size = flaws.size(12e7)
    weights = pod(size) * norm.pdf(1.2, size, 0.5) * (flaws.life > 12e7)
    assert_risk(jf.update(toe_model(), readings), HORIZON, weights, flaws.life < 16e7)


@pytest.mark.slow
@pytest.mark.parametrize("found", [True, False])
def test_a_size_under_a_bound(generator, found):
    flaws, readings = (
        Flaws.drawn(generator, COUNT),
        jf.Readings.of([jf.Finding(8e7, found, below=2)]),
    )
    size = flaws.size(8e7)
    weights = (pod(size) * ndtr((2 - size) / 0.5) + (not found) * (1 - pod(size))) * (
        flaws.life > 8e7
    )
    assert_risk(jf.update(toe_model(), readings), HORIZON, weights, flaws.life < 12e7)


@pytest.mark.long
def test_a_size_over_a_bound(generator):
    flaws = Flaws.drawn(generator, COUNT)
    readings, size = jf.Readings.of([jf.Finding(8e7, True, above=2)]), flaws.size(8e7)
    weights = pod(size) * ndtr((size - 2) / 0.5) * (flaws.life > 8e7)
    assert_risk(jf.update(toe_model(), readings), 2e6, weights, flaws.life < 8.2e7)


@pytest.mark.slow
def test_a_depth_with_its_length_is_one_find_and_two_measurements(generator):
    flaws = Flaws.drawn(generator, COUNT)
    readings = jf.Readings.of([jf.Finding(8e7, True, size=1.0, length=20.0)])
    size = flaws.size(8e7)
    weights = pod(size) * norm.pdf(1.0, size, 0.5) * norm.pdf(20, 10 * size, 4)
    assert_risk(jf.update(toe_model(length_error=4), readings), HORIZON, weights, flaws.life < 12e7)


@pytest.mark.long
def test_each_method_has_its_own_curve(generator):
    flaws, log = Flaws.drawn(generator, COUNT), [(4e7, "ec"), (8e7, "Visual"), (12e7, "Visual")]
    readings = jf.Readings.of(jf.Finding(cycles, False, method=name) for cycles, name in log)
    by_eye = [1 - pod(10 * flaws.size(cycles), 37.15, 0.954) for cycles in (8e7, 12e7)]
    weights = (1 - pod(flaws.size(4e7))) * np.prod(by_eye, axis=0) * (flaws.life > 12e7)
    assert np.average(flaws.life < 16e7, weights=weights) == pytest.approx(1.17e-2, rel=0.03)
    posterior = jf.update(toe_model(detection=BY_METHOD), readings)
    assert_risk(posterior, HORIZON, weights, flaws.life < 16e7)
    assert "column-ignored" in codes(jf.update(toe_model(), readings).warnings)


@pytest.mark.slow
def test_a_repair_starts_a_new_flaw_under_the_same_load(generator):
    old = Flaws.drawn(generator, 2 * COUNT)
    new = old._replace(initial=generator.exponential(0.11, 2 * COUNT))
    weights = pod(old.size(8e7)) * norm.pdf(3.0, old.size(8e7), 0.5) * (new.life > 2e7)
    weights *= (1 - pod(new.size(1e7))) * (1 - pod(new.size(2e7)))
    readings = jf.Readings([8e7], [3.0], nothing_found=[9e7, 10e7], repairs=[8e7])
    posterior = jf.update(toe_model(), readings)
    assert_risk(posterior, HORIZON, weights, new.life < 6e7)
    assert posterior.life_quantile(0.01) > readings.age


@pytest.mark.long
def test_two_measured_flaws_and_two_repairs(generator):
    first = Flaws.drawn(generator, 3 * COUNT)
    second, third = (first._replace(initial=generator.exponential(0.11, 3 * COUNT)) for _ in "ab")
    weights = pod(first.size(8e7)) * norm.pdf(3.0, first.size(8e7), 0.5)
    weights *= pod(second.size(7e7)) * norm.pdf(1.5, second.size(7e7), 0.5)
    readings = jf.Readings([8e7, 15e7], [3.0, 1.5], repairs=[8e7, 15e7])
    assert_risk(jf.update(toe_model(), readings), 8e7, weights, third.life < 8e7)


@pytest.mark.long
def test_numbers_within_the_geometry_and_the_detection_curve_may_be_random(generator):
    flaws = Flaws.drawn(generator, COUNT)
    flaws = flaws._replace(speed=flaws.speed * generator.lognormal(0, 0.2, COUNT) ** 3)
    a50, times = generator.lognormal(np.log(0.45), 1.0, COUNT), [2e7, 4e7, 6e7]
    weights = np.prod([1 - pod(flaws.size(n), a50) for n in times], axis=0) * (flaws.life > 6e7)
    model = toe_model(
        y=dist.LogNormal(np.log(1.12), 0.2),
        detection=jf.DetectionCurve(dist.LogNormal(np.log(0.45), 1.0), 0.9),
    )
    posterior = jf.update(model, jf.Readings(nothing_found=times))
    assert_risk(posterior, HORIZON, weights, flaws.life < 10e7)
    assert {"y", "detection.a50"} < posterior.draws.keys()


@pytest.mark.long
def test_a_fitted_curve_carries_its_uncertainty(generator):
    sizes = np.geomspace(0.1, 5, 25)
    fit = jf.fit_detection(jf.DetectionTrials(sizes, generator.random(25) < pod(sizes, 0.5, 2)))
    flaws, times, curve = Flaws.drawn(generator, COUNT), [4e7, 6e7, 8e7], fit.uncertain
    level = float(fit.curve.intercept + fit.curve.slope * curve.log_pivot)
    level = generator.normal(level, curve.level_error, COUNT)
    slope = fit.curve.slope * generator.lognormal(0, curve.slope_error, COUNT)
    odds = [level + slope * (np.log(flaws.size(n)) - curve.log_pivot) for n in times]
    weights = expit(np.negative(odds)).prod(axis=0) * (flaws.life > 8e7)
    readings = jf.Readings(nothing_found=times)
    posterior = jf.update(toe_model(detection=fit), readings)
    assert_risk(posterior, HORIZON, weights, flaws.life < 12e7)
    as_known = jf.crack_risk(jf.update(toe_model(detection=fit.curve), readings))
    assert (
        as_known.failure_probability(2e7).pf_upper
        < jf.crack_risk(posterior).failure_probability(2e7).pf
    )


@pytest.mark.parametrize(
    "shared",
    [
        pytest.param(["stress_range"], marks=pytest.mark.slow),
        pytest.param(["log_c"], marks=pytest.mark.long),
        pytest.param(["stress_range", "log_c"], marks=pytest.mark.long),
    ],
)
def test_three_components_that_share_against_their_direct_simulation(generator, shared):
    count = 2 * COUNT
    common = [
        generator.standard_normal(count) if n in shared else None for n in ("stress_range", "log_c")
    ]
    cracked, clean, unseen = (Flaws.drawn(generator, count, *common) for _ in range(3))
    clean = clean._replace(speed=clean.speed * 1.2**3)
    weights = pod(cracked.size(8e7)) * norm.pdf(2.0, cracked.size(8e7), 0.5)
    weights *= (1 - pod(clean.size(6e7))) * (clean.life > 6e7) * (unseen.life > 8e7)
    fleet = {
        "cracked": jf.Readings([8e7], [2.0]),
        "clean": jf.Readings(nothing_found=[6e7]),
        "unseen": jf.Readings(survived=8e7),
    }
    models = dict.fromkeys(fleet, toe_model()) | {"clean": toe_model(24.0)}
    posteriors = jf.update_fleet(models, fleet, shared=shared)
    for name, flaws in zip(fleet, (cracked, clean, unseen), strict=True):
        assert_risk(posteriors[name], HORIZON, weights, flaws.life < fleet[name].age + HORIZON)
        assert posteriors[name].warnings == ()


@pytest.mark.long
def test_many_clean_inspections_lower_the_shared_load(generator):
    """The reference is a sum over the load, of the chance of one clean inspection to the 300th."""
    own, loads = Flaws.drawn(generator, 400_000, stress=0.0), np.linspace(-6, 2, 81)
    chances = []
    for load in loads:
        flaws = own._replace(speed=own.speed * np.exp(3 * np.sqrt(np.log(1.04)) * load))
        chances.append(np.mean((1 - pod(flaws.size(2e8))) * (flaws.life > 2e8)))
    weights = norm.pdf(loads) * (chances / np.max(chances)) ** 300
    fleet = dict.fromkeys(map(str, range(300)), jf.Readings(nothing_found=[2e8]))
    stress = jf.update_fleet(toe_model(), fleet, shared=["stress_range"])["7"].draws["stress_range"]
    found = (np.log(stress / 20) + np.log(1.04) / 2) / np.sqrt(np.log(1.04))
    assert found.mean() == pytest.approx(np.average(loads, weights=weights), abs=0.06)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(-2, 2), st.floats(0.3, 1), st.floats(-0.9, 0.9))
def test_a_tabulated_normal_has_its_quantiles(mean, std, correlation):
    axis, rest = np.linspace(-8, 8, 401), np.sqrt(1 - correlation**2)
    first = (axis[:, None] - mean) / std
    log_density = -(first**2 + ((axis - correlation * first) / rest) ** 2) / 2
    prior = TabulatedPrior.of((2, 0), [axis, axis], log_density)
    moved = prior(jnp.array([-1.5, 7.0, ndtri(1e-4)]))
    expected = [correlation * ndtri(1e-4) - 1.5 * rest, 7.0, mean + std * ndtri(1e-4)]
    np.testing.assert_allclose(moved, expected, atol=0.01)


@pytest.mark.parametrize(
    ("changes", "finding", "cause"),
    [
        ({"detection": BY_METHOD}, jf.Finding(1e7, False, method="UT"), "no detection curve"),
        ({"detection": BY_METHOD}, jf.Finding(1e7, False), "Name the method"),
        ({"detection": None}, jf.Finding(1e7, False, below=2), "probability of detection"),
    ],
)
def test_a_finding_that_no_curve_covers_is_refused(changes, finding, cause):
    with pytest.raises(jf.InputError, match=cause):
        toe_model(**changes).require_usable(jf.Readings.of([finding]))


def test_a_distribution_that_reaches_impossible_values_is_refused():
    with pytest.raises(jf.InputError, match="distribution of y"):
        toe_model(y=dist.Normal(1.12, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["initial_size", "m", "load"])
def test_only_what_is_random_and_common_can_be_shared(name):
    fleet = dict.fromkeys("ab", jf.Readings(nothing_found=[1e7]))
    with pytest.raises(jf.InputError, match="cannot be shared"):
        jf.update_fleet(toe_model(), fleet, shared=[name])


@pytest.mark.long
def test_a_move_that_changes_volumes_gives_the_evidence_of_a_plain_simulation(generator):
    flaws = Flaws.drawn(generator, 2 * COUNT)
    sizes = [flaws.size(cycles) for cycles in (10e7, 12e7)]
    likelihoods = (
        pod(sizes[0]) * norm.pdf(2, sizes[0], 0.5) * pod(sizes[1]) * norm.pdf(5, sizes[1], 0.5)
    )
    (case,) = cases_of(toe_model(), [jf.Readings([10e7, 12e7], [2.0, 5.0])])
    assert [type(one.move).__name__ for one in case.targets] == [
        "Conditioning",
        "Shear",
        "Projection",
    ]
    for target in case.targets[::2]:
        proposal = adapted(case.paths, [target], generator)[1]
        sample = Weighted.drawn(case.paths, target, proposal, generator, 20_000)
        assert np.exp(sample.log_weights).sum() / 20_000 == pytest.approx(
            likelihoods.mean(), rel=0.04
        )
