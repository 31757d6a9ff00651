import numpy as np
import pytest
from cracks import (
    LOADED,
    PANEL,
    PRIOR,
    SIZES,
    cycles_along,
    noisy_curves,
    panel_intensity,
    read_at_cycles,
    read_at_sizes,
)

import jaxfatigue as jf
from jaxfatigue.messages import codes

EARLY = [9.4, 10, 10.4, 11, 12]


def scores(model, readings, lives, draws=1000):
    """Whether each life is in its 95 % interval, the interval's width, and the median's error."""
    posteriors = jf.update_fleet(model, readings, draws=draws).values()
    low, median, high = np.transpose([one.life_quantile([0.025, 0.5, 0.975]) for one in posteriors])
    return (low <= lives) & (lives <= high), (high - low) / median, np.abs(median / lives - 1)


@pytest.mark.long
def test_virklers_lives_are_covered(reference):
    tests = jf.read_inspections(reference.parent / "crack" / "virkler.csv")

    def tried(growth, names, draws=1000):
        early = {n: np.interp(EARLY, tests[n].sizes, tests[n].cycles) for n in names}
        readings = {name: jf.Readings(cycles, EARLY) for name, cycles in early.items()}
        return scores(
            jf.CrackModel(growth, PANEL, **LOADED), readings, [tests[n].age for n in names], draws
        )

    halves = [list(tests)[::2], list(tests)[1::2]]
    folds = [
        tried(jf.learn_population({n: tests[n] for n in learnt}, PANEL, stress_range=48.28), others)
        for learnt, others in (halves, halves[::-1])
    ]
    inside, width, error = np.hstack(folds)
    assert inside.sum() >= 60
    assert width.mean() <= 0.24
    assert error.mean() <= 0.045
    # Six lives lie at the very edge of their intervals, so this count takes many draws.
    assert tried(PRIOR, list(tests), 10_000)[0].sum() == pytest.approx(35, abs=2)


@pytest.mark.long
def test_noisy_tests_at_fixed_cycles_that_stop_early():
    generator = np.random.default_rng(0)
    tests = read_at_cycles(generator, noisy_curves(generator, 40), np.arange(23) * 1e4, 0.05)
    population = jf.learn_population(tests, PANEL, stress_range=48.28)
    assert population.measurement_error == pytest.approx(0.05, rel=0.4)
    curves = noisy_curves(generator, 100)
    readings = read_at_cycles(generator, curves, [3e4, 6e4, 9e4], 0.2)
    model = jf.CrackModel(population, PANEL, **LOADED, measurement_error=0.2)
    inside, _, error = scores(model, readings, curves[:, -1])
    assert inside.sum() >= 88  # three standard errors below 95
    assert error.mean() < 0.05

    lighter = jf.CrackModel(population, PANEL, **LOADED | {"stress_range": 30.0})
    assert "extrapolation" in codes(jf.update(lighter).warnings)


def test_paris_constants_are_found_specimen_by_specimen():
    log_c, m = np.array([[-26.0, -27.1, -25.2, -26.6], [2.85, 3.02, 2.7, 2.97]])
    curves = cycles_along(log_c[:, None] + m[:, None] * np.log(panel_intensity(SIZES)), SIZES)
    fit = jf.fit_paris(read_at_sizes(curves, SIZES[::100]), PANEL, stress_range=48.28)
    np.testing.assert_allclose([fit.log_c, fit.m], [log_c, m], rtol=1e-5)
    assert fit.prior.correlation == pytest.approx(np.corrcoef(log_c, m)[0, 1], abs=1e-5)


def simulated_steel(count, cycles, error):
    """Paris' law with m = 3 in an infinite plate at 60 MPa, from 0.5 mm, and each ln C."""
    generator = np.random.default_rng(0)
    log_c = generator.normal(-28.8, 0.2, count)
    roots = 0.5**-0.5 - np.exp(log_c[:, None]) * (60 * np.pi**0.5) ** 3 * cycles / 2
    sizes = roots**-2 + generator.normal(0, error, roots.shape)
    whole = roots > 20**-0.5
    return {str(i): jf.Readings(cycles[w], sizes[i, w]) for i, w in enumerate(whole)}, log_c


def test_errors_of_reading_do_not_bias_paris_constants():
    tests, log_c = simulated_steel(40, np.arange(60) * 2e5, 0.05)
    fit = jf.fit_paris(tests, jf.InfinitePlate(), stress_range=60)

    def lives(law):
        loaded = {"stress_range": 60, "initial_size": 0.5, "critical_size": 20}
        return jf.Crack(law, jf.InfinitePlate(), **loaded).life()

    ratios = lives(jf.Paris(fit.log_c, fit.m)) / lives(jf.Paris(log_c, 3.0))
    assert np.mean(ratios) == pytest.approx(1, abs=0.04)


@pytest.mark.slow
def test_a_large_error_of_reading_is_not_taken_for_noise():
    tests, _ = simulated_steel(20, np.arange(15) * 2e5, 0.02)
    population = jf.learn_population(tests, jf.InfinitePlate(), stress_range=60)
    assert population.measurement_error == pytest.approx(0.02, rel=0.4)


def test_too_few_specimens():
    tests = read_at_sizes(noisy_curves(np.random.default_rng(0), 2), SIZES[::100])
    with pytest.raises(jf.InputError, match="prior"):
        jf.learn_population(tests, PANEL, stress_range=48.28)


@pytest.mark.long
@pytest.mark.parametrize("count", [3, 6])
def test_noisy_cracks_that_start_near_zero_size_converge(reference, count):
    tests = jf.read_inspections(reference.parent / "crack" / "rodriguez_picon_terminals.csv")
    population = jf.learn_population(tests, jf.InfinitePlate(), stress_range=100.0)
    loaded = {"stress_range": 100.0, "initial_size": 0.001, "critical_size": 0.4}
    model = jf.CrackModel(population, jf.InfinitePlate(), **loaded)
    early = {n: jf.Readings(one.cycles[:count], one.sizes[:count]) for n, one in tests.items()}
    forecasts = jf.assess_cracks(model, early).components
    assert {one.status for one in forecasts} == {"ok"}
    assert not any("methods-disagree" in codes(one.warnings) for one in forecasts)
    last = [(one.posterior, tests[one.name]) for one in forecasts]
    bands = [p.size_quantile([0.025, 0.975], test.cycles[count]) for p, test in last]
    sizes = [test.sizes[count] for _, test in last]
    assert (
        sum(low <= a <= high or a >= 0.4 for (low, high), a in zip(bands, sizes, strict=True)) >= 8
    )
