import jax
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import weibull_min

import jaxfatigue as jf

STAGES = (np.log(1.21e-26), 8.16, np.log(3.98e-13), 2.88)
ALLOY = {"p": 0.25, "q": 1.0, "threshold": 42.0, "critical_intensity": 2580.0, "c_th": 1.21}
ROWS = np.array([[15.0, 40, 130, 420, 680], [1e-9, 1e-7, 1e-5, 5e-4, 1e-2]])
RATE = jax.jit(lambda law, *arguments: law.rate(*arguments))
LAWS = {
    "two stages": (jf.TwoStage(*STAGES), None),
    "two stages, threshold and cut": (jf.TwoStage(*STAGES, threshold=63.0), 90.0),
    "threshold above the knee": (jf.TwoStage(*STAGES, threshold=400.0), None),
    "paris": (jf.Paris(-28.0, 3.0, walker=0.6), None),
    "paris and threshold": (jf.Paris(-28.0, 3.0, threshold=63.0, walker=0.6), None),
    "metres": (jf.ConvertedLaw(jf.Paris(-25.0, 3.0, threshold=2.0), "m"), 90.0),
    "nasgro": (jf.Nasgro(-26.0, 3.2, **ALLOY), 60.0),
    "table": (jf.TabulatedLaw(*ROWS), None),
}
QUICK = ("two stages", "two stages, threshold and cut")


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in LAWS]
)
def test_the_mean_rate_under_weibull_ranges_matches_a_fine_sum(name):
    law, largest = LAWS[name]
    units = np.array([0.3, 1.5, 4.0, 12.0, 25.0] + [3000.0] * (largest is None))
    mean_rate = jax.jit(lambda law, spectrum: law.under_weibull(spectrum)(np.log(units)))
    edges = np.geomspace(1e-4, largest or 1e5, 200_001)
    for shape in (0.5, 0.8, 2.0):
        shares = -np.diff(weibull_min.sf(edges, shape, scale=6))
        rates = RATE(law, units[:, None] * np.sqrt(edges[1:] * edges[:-1]), 0.2)
        spectrum = jf.WeibullSpectrum(shape, 6.0, 0.2, largest_range=largest)
        expected = np.asarray(rates) @ shares / weibull_min.cdf(edges[-1], shape, scale=6)
        np.testing.assert_allclose(np.exp(mean_rate(law, spectrum)), expected, 1e-3, 1e-18)


def test_ranges_without_end_cannot_be_checked_against_a_toughness():
    crack = {"stress_range": jf.WeibullSpectrum(0.8, 6.0), "initial_size": 1.0}
    with pytest.raises(jf.InputError, match="largest_range"):
        jf.Crack(jf.Paris(-28.0, 3.0), jf.InfinitePlate(), **crack, toughness=2000.0)
    with pytest.raises(jf.InputError, match="largest_range"):
        jf.Crack(LAWS["nasgro"][0], jf.InfinitePlate(), **crack, critical_size=20.0)


@pytest.mark.long
def test_the_toughness_meets_the_peak_of_the_largest_range():
    spectrum = jf.WeibullSpectrum(0.8, 6.0, 0.5, largest_range=100.0)
    load = {"stress_range": spectrum, "load_factor": 1.5, "toughness": 2000.0}
    crack = jf.Crack(jf.Paris(-28.0, 3.0), jf.InfinitePlate(), **load, initial_size=1.0)
    assert crack.failure_size() == pytest.approx((2000 / 300) ** 2 / np.pi)


def test_a_table_of_walkers_law_gives_that_law_between_and_beyond_its_rows():
    walker = jf.Paris(-27.0, 3.3, walker=0.6)
    intensities, ratios = np.array([50.0, 200, 900, 70, 400]), np.array([-1.0, -1, -1, 0.7, 0.7])
    table = jf.TabulatedLaw(intensities, RATE(walker, intensities, ratios), ratios, rate_factor=2.0)
    asked = np.array([10.0, 60, 300, 500, 5000]), np.array([0.0, 0.7, -0.5, 0.3, 0.1])
    np.testing.assert_allclose(RATE(table, *asked), 2 * np.asarray(RATE(walker, *asked)), 1e-7)


@pytest.mark.long
@pytest.mark.parametrize(
    "law",
    [
        jf.TwoStage(*STAGES),
        jf.TabulatedLaw(*ROWS),
        jf.Nasgro(-26.0, 3.2, **ALLOY, intrinsic_size=0.0381),
    ],
    ids=type,
)
def test_lives_at_a_hole_match_adaptive_quadrature(law):
    hole, ranges = jf.HoleCrack(3.175, 50.0), np.array([30.0, 55.0, 100.0])
    spectrum = jf.LoadSpectrum(ranges, [40, 4, 1], [0.5, 0.3, 0.0])

    @jax.jit
    def slowness(log_size):
        intensities = jax.numpy.exp(hole.log_unit_intensity(log_size)) * ranges
        rates = law.at_size(log_size).rate(intensities, spectrum.stress_ratios)
        return jax.numpy.exp(log_size) / (rates @ spectrum.shares)

    ends = np.log([0.002, 15.0])
    exact = quad(slowness, *ends, points=np.linspace(*ends, 50), limit=1000, epsrel=1e-6)[0]
    crack = jf.Crack(law, hole, stress_range=spectrum, initial_size=0.002, critical_size=15.0)
    assert crack.life() == pytest.approx(exact, rel=1e-4)
    assert crack.length_after(crack.cycles_to(1.0)) == pytest.approx(1.0, rel=1e-4)
    slopes = jax.jit(jax.grad(lambda crack: crack.curve(48).log_life))(crack)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))


@pytest.mark.parametrize(
    "geometry", [jf.HoleCrack(3.0, 500.0), jf.HoleCrack(3.0, 9.0, 2), jf.CompactTension(50.0, 10.0)]
)
def test_k_rises_with_the_size_where_a_geometry_says_so(geometry):
    log_sizes = np.log(geometry.largest_size) + np.linspace(-12, -1e-3, 2000)
    assert np.all(np.diff(jax.jit(type(geometry).log_unit_intensity)(geometry, log_sizes)) > 0)


def test_the_length_of_each_geometry():
    lengths = [
        (jf.CentreCrack(100.0), 2),
        (jf.EdgeCrack(100.0), 1),
        (jf.InfinitePlate(1.12, aspect_ratio=0.25), 8),
        (jf.TabulatedGeometry([0, 9], [1, 1], aspect_ratio=0.5), 4),
        (jf.InfinitePlate(), None),
    ]
    for geometry, ratio in lengths:
        assert (geometry.length_over_size, geometry.has_length) == (ratio, ratio is not None)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jf.TwoStage(-28.0, 2.88, -40.0, 5.1), "m1 must be above m2"),
        (lambda: jf.Nasgro(-26.0, 3.2, q=1.0), "critical_intensity"),
        (lambda: jf.TabulatedLaw([10, 20, 30], [1e-8, 1e-6, 1e-7]), "must rise"),
        (lambda: jf.BS7910Prior("sea"), "free-corrosion"),
        (lambda: jf.WeibullSpectrum(6.0, 0.8, largest_range=0.5), "largest_range"),
        (lambda: jf.HoleCrack(30.0, 50.0), "full width"),
    ],
)
def test_impossible_models(build, message):
    with pytest.raises(jf.InputError, match=message):
        build()
