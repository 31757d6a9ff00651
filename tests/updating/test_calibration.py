"""Whether a planned inspection keeps the stated risk. With -s, it prints the figures."""

import itertools

import numpy as np
import pytest
from scipy.special import ndtr
from toe_cracks import Flaws, pod, remaining_life_after, toe_model

import jaxfatigue as jf

pytestmark = pytest.mark.long
AGE = 12e7


def risk_after(model, depth, seed=0):
    posterior = jf.update(model, jf.Readings([AGE], [depth]), seed=seed)
    assert posterior.diagnostics.converged
    return jf.crack_risk(posterior, seed=seed)


@pytest.mark.parametrize(("depth", "error"), [*itertools.product([3, 5, 8, 12], [0.2, 0.5, 1.0])])
def test_the_planning_value_lies_just_under_the_truth(depth, error):
    model, truth = toe_model(measurement_error=error), remaining_life_after(depth, error)(1e-4)
    planned = [risk_after(model, depth, seed).next_inspection(1e-4).lower for seed in range(20)]
    ratios = np.divide(planned, truth)
    print(f"{depth} ± {error} mm: {ratios.min():.3f} to {ratios.max():.3f} of the truth")
    assert np.sum((ratios >= 0.9) & (ratios <= 1)) >= 19


def test_welds_from_the_prior_fail_before_their_inspection_as_often_as_stated():
    """A weld's history is one reading, so its plan is interpolated between those for a few."""
    model, generator = toe_model(), np.random.default_rng(0)
    depths, targets = np.geomspace(1, 14, 16), np.array([1e-2, 1e-3, 1e-4])
    risks = [risk_after(model, depth, seed) for seed, depth in enumerate(depths)]
    plans = np.log([[risk.next_inspection(p).estimate for risk in risks] for p in targets])
    welds, failures = 0, np.zeros(3)
    for _ in range(50):
        flaws = Flaws.drawn(generator, 1_000_000)
        size, remaining = flaws.size(AGE), flaws.life - AGE
        reading = generator.normal(size, 0.5)
        seen = (generator.random(size.size) < pod(size)) & (remaining > 0)
        seen &= (reading > depths[0]) & (reading < depths[-1])
        due = np.exp([np.interp(np.log(reading[seen]), np.log(depths), one) for one in plans])
        welds, failures = welds + seen.sum(), failures + (remaining[seen] < due).sum(axis=1)
    print(f"Of {welds:,} welds, {failures / welds} failed first")
    expected = welds * targets
    assert np.all(np.abs(failures - expected) < 4 * np.hypot(expected**0.5, 0.015 * expected))


def test_the_intervals_on_annual_risks_cover():
    model, readings = toe_model(), jf.Readings(nothing_found=[4e7, 8e7])
    generator, edges, sums = np.random.default_rng(0), 5e6 * np.arange(16, 31), np.zeros(16)
    for _ in range(50):
        flaws = Flaws.drawn(generator, 1_000_000)
        missed = (1 - pod(flaws.size(4e7))) * (1 - pod(flaws.size(8e7)))
        sums += np.bincount(np.searchsorted(edges, flaws.life), missed)
    truth, found = (sums / sums[::-1].cumsum()[::-1])[1:-1], []
    for seed in range(60):
        usage = jf.Usage(cycles_per_year=5e6)
        result = jf.assess_cracks(model, readings, usage=usage, until=30, seed=seed)
        years = [year.within for year in result.components[0].periods["year"]]
        found.append([(one.pf, one.pf_lower, one.pf_upper) for one in years])
    pf, lower, upper = np.moveaxis(found, -1, 0) / truth
    covered = np.mean((lower <= 1) & (upper >= 1))
    print(f"Mean {pf.mean():.3f}, worst error {pf.std(0).max():.3f}, {covered:.3f} covered")
    assert pf.mean() == pytest.approx(1, abs=0.01)
    assert pf.std(axis=0).max() < 0.06
    assert covered > 0.92


@pytest.mark.parametrize(("depth", "error"), [(3, 1.0), (8, 0.2)])
def test_the_intervals_on_annual_risks_cover_after_a_measured_depth(depth, error):
    model, readings = toe_model(measurement_error=error), jf.Readings([AGE], [depth])
    probabilities = ndtr(np.linspace(-6, 6, 20_000))
    lives = remaining_life_after(depth, error)(probabilities)
    failed = np.interp(5e6 * np.arange(9), lives, probabilities, left=0.0)
    truth, found = np.diff(failed) / (1 - failed[:-1]), []
    for seed in range(20):
        usage = jf.Usage(cycles_per_year=5e6)
        result = jf.assess_cracks(model, readings, usage=usage, until=32, seed=seed)
        years = [year.within for year in result.components[0].periods["year"]]
        found.append([(one.pf, one.pf_lower, one.pf_upper) for one in years])
    counting = (truth > 1e-6) & (failed[:-1] < 0.99)
    pf, lower, upper = np.moveaxis(found, -1, 0)[..., counting] / truth[counting]
    covered = np.mean((lower <= 1) & (upper >= 1))
    print(f"Mean {pf.mean():.3f}, worst error {pf.std(0).max():.3f}, {covered:.3f} covered")
    assert pf.mean() == pytest.approx(1, abs=0.02)
    assert covered > 0.88
