"""Updating, against sums over a grid or over plain draws in NumPy."""

import jax
import jaxtyping
import numpy as np
import pytest
from cracks import LOADED, PANEL, PRIOR, SIZES, SLOWEST, cycles_along, panel_intensity
from numpyro.infer.util import log_density
from scipy.special import expit
from scipy.stats import norm

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.probability.diagnostics import Diagnostics

LEVELS = [0.025, 0.5, 0.975]


@pytest.fixture(scope="module")
def model():
    return jf.CrackModel(PRIOR, PANEL, **LOADED, measurement_error=0.2)


@pytest.fixture(scope="module")
def posterior(model):
    return jf.update(model, SLOWEST)


@pytest.fixture(scope="module")
def grid():
    """Lives, and their posterior weights."""
    along, across = np.linspace(-9, (3.2 - 2.874) / (0.057 * 2.874), 500), np.linspace(-9, 9, 2000)
    lives, weights = [], []
    for u in along:
        m = 2.874 + 0.057 * 2.874 * u
        log_c = -26.155 + 0.037 * 26.155 * (-0.997 * u + np.sqrt(1 - 0.997**2) * across)
        curve = cycles_along(m * np.log(panel_intensity(SIZES)), SIZES)
        sizes = np.interp(np.exp(log_c)[:, None] * SLOWEST.cycles, curve, SIZES)
        misfit = (((sizes - SLOWEST.sizes) / 0.2) ** 2).sum(axis=1) + u**2 + across**2
        lives.append(curve[-1] / np.exp(log_c))
        weights.append(np.exp(-misfit / 2) * (log_c >= -28))
    return np.ravel(lives), np.ravel(weights) / np.sum(weights)


def assert_within_error(posterior, cdf):
    """Four standard errors of the probability at each quantile."""
    for level, life in zip(LEVELS, posterior.life_quantile(LEVELS), strict=True):
        error = np.sqrt(level * (1 - level) / posterior.diagnostics.life_ess)
        assert cdf(life) == pytest.approx(level, abs=4 * error)


def test_the_published_prior(model):
    prior = jf.update(model, draws=10_000)
    np.testing.assert_allclose(prior.life_quantile(LEVELS), [213_600, 247_500, 286_900], rtol=4e-3)
    np.testing.assert_allclose(prior.size_quantile(LEVELS, 2e5), [22.47, 27.90, 38.54], rtol=0.012)


def test_the_published_posterior(posterior, grid):
    assert (posterior.diagnostics.method, posterior.diagnostics.converged) == ("nuts", True)
    assert codes(posterior.warnings) == ["outlier"]
    assert_within_error(posterior, lambda life: grid[1] @ (grid[0] <= life))
    np.testing.assert_allclose(posterior.life_quantile(LEVELS), [318.5e3, 340.8e3, 368.1e3], 0.01)
    np.testing.assert_allclose(posterior.size_quantile(LEVELS, 2e5), [17.17, 18.13, 19.2], 0.01)
    assert posterior.draws["m"].mean() == pytest.approx(3.050, abs=0.012)
    assert posterior.draws["log_c"].mean() == pytest.approx(-27.518, abs=0.07)


@pytest.mark.long
def test_form_comes_near(model):
    form = jf.FormUpdate(model, SLOWEST)
    sizes = [form.size_quantile(level, 2e5) for level in LEVELS]
    np.testing.assert_allclose(sizes, [17.17, 18.13, 19.20], rtol=0.01)


def test_small_probabilities(posterior, grid):
    risk, (lives, weights) = jf.crack_risk(posterior), grid
    for cycles in (1.7e5, 1.85e5, 2e5, 2.2e5, 2.5e5):
        found, exact = risk.failure_probability(cycles), weights @ (lives <= SLOWEST.age + cycles)
        assert found.pf == pytest.approx(exact, rel=4 * found.cov)
        assert found.cov < 0.06
    due = risk.next_inspection(1e-6)
    assert weights @ (lives <= SLOWEST.age + due.estimate) == pytest.approx(1e-6, rel=0.15)
    assert due.lower < due.estimate < due.upper
    assert risk.failure_probability(1000).is_bound


def test_arrays_have_the_shapes_of_their_annotations(posterior):
    shear = posterior.chains.target.move
    sample = jf.crack_risk(posterior).sample
    for records in ((posterior.evidence, posterior.peak, shear, posterior.chains), (sample,)):
        with jaxtyping.jaxtyped("context"):  # within it, a name stands for one length
            for record in records:
                for name, kind in type(record).__annotations__.items():
                    if hasattr(kind, "dim_str"):
                        assert isinstance(np.asarray(getattr(record, name)), kind), name


def test_a_fleet_gives_each_what_it_would_get_alone(model, grid):
    others = {"fast": jf.Readings([5e4, 9e4], [11.9, 15.2]), "new": jf.Readings()}
    fleet = jf.update_fleet(model, {"slow": SLOWEST, **others})
    assert_within_error(fleet["slow"], lambda life: grid[1] @ (grid[0] <= life))
    alone = jf.update_fleet(model, {"slow": SLOWEST})["slow"]
    np.testing.assert_array_equal(alone.draws["life"], fleet["slow"].draws["life"])
    assert fleet["fast"].life_quantile(0.975) < fleet["new"].life_quantile(0.5)


def test_the_ranking_and_its_warnings(model):
    fleet = {
        "slow": SLOWEST,
        "noisy": jf.Readings([5e4, 5.1e4, 9e4], [11.3, 11.1, 13.6]),
        "shrunk": jf.Readings([5e4, 9e4], [15.0, 10.0]),
        "broken": jf.Readings([2.4e5], [55.0]),
    }
    broken, shrunk, noisy, slow = jf.assess_cracks(model, fleet).components
    assert [one.name for one in (broken, shrunk, noisy, slow)] == [*fleet][::-1]
    assert (broken.status, shrunk.status, noisy.status) == ("failed", "contradicts-prior", "ok")
    assert "implausible" in codes(shrunk.warnings)
    assert codes(broken.warnings) == ["failed"]
    assert noisy.warnings == ()


@pytest.mark.slow
def test_short_chains_are_called_unconverged(model):
    short = jf.update_fleet(model, {"a": SLOWEST}, draws=50, warmup=20)["a"]
    assert "not-converged" in codes(short.warnings)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_export_to_arviz(posterior):
    import arviz

    assert float(arviz.rhat(posterior.to_arviz())["m"]) < 1.01


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_r_hat_is_the_rank_normalised_one_of_arviz():
    import arviz

    draws = np.random.default_rng(0).standard_cauchy((4, 1000)) + np.arange(4)[:, None]
    found = Diagnostics.of("nuts", draws[None], np.zeros(draws.shape, bool))
    assert found.r_hat == pytest.approx(float(arviz.rhat(draws, method="z_scale")), abs=1e-3)
    assert not found.converged


def test_inside_numpyro(model):
    crack = jf.Crack(jf.Paris(-26.5, 2.874), PANEL, **LOADED)
    curve = cycles_along(-26.5 + 2.874 * np.log(panel_intensity(SIZES)), SIZES)
    exact = norm.logpdf(SLOWEST.sizes, np.interp(SLOWEST.cycles, curve, SIZES), 0.2).sum()

    def observed(error):
        return log_density(jf.observe, ("a", crack, SLOWEST), {"measurement_error": error}, {})[0]

    assert jax.jit(observed)(0.2) == pytest.approx(exact, abs=0.01)
    density = jax.jit(lambda u: log_density(model, (SLOWEST,), {}, {"standard": u})[0])
    peak = jf.update_fleet(model, {"a": SLOWEST})["a"].peak.mode
    assert density(peak) > max(density(peak + step) for step in (0.1, -0.1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "readings",
    [
        jf.Readings(nothing_found=[2e6, 4e6]),
        jf.Readings(nothing_found=[2e6], found=[6e6]),
        jf.Readings([1e6, 2e6], [0.8, 0.8]),
    ],
    ids=["nothing", "found", "sized"],
)
def test_detection_dormancy_and_repair_against_the_closed_form(readings):
    model = jf.CrackModel(
        jf.ParisPrior(log_c=(-29.5, 0.45), m=(3, 0), threshold=63.0),
        jf.InfinitePlate(),
        stress_range=56.0,
        initial_size=jf.variable("lognormal", mean=0.5, cov=0.8),
        critical_size=50.0,
        measurement_error=0.3,
        detection=jf.DetectionCurve(2.0, 3.0),
    )
    generator, spread = np.random.default_rng(0), np.sqrt(np.log(1.64))

    def new_parts():
        initial = generator.lognormal(np.log(0.5) - spread**2 / 2, spread, 400_000)
        speed = generator.lognormal(-29.5, 0.45, initial.size) * (56 * np.sqrt(np.pi)) ** 3 / 2
        return initial**-0.5, np.where(56 * np.sqrt(np.pi * initial) > 63, speed, 0.0)

    def size(cycles):
        return np.maximum(start - speed * cycles, 50**-0.5) ** -2

    def found(cycles):
        return expit(3 * np.log(size(cycles) / 2))

    start, speed = new_parts()
    weights = np.prod([found(n) for n in (*readings.found, *readings.cycles)], axis=0)
    weights *= np.prod([1 - found(n) for n in readings.nothing_found], axis=0)
    for cycles, measured in zip(readings.cycles, readings.sizes, strict=True):
        weights *= norm.pdf(measured, size(cycles), 0.3)
    weights *= size(readings.age) < 49.999
    weights /= weights.sum()

    risk = jf.crack_risk(jf.update(model, readings))
    unwatched = risk.failure_probability(1e7)
    exact = weights @ (size(readings.age + 1e7) > 49.999)
    assert unwatched.pf == pytest.approx(exact, rel=4 * unwatched.cov)

    age, failed, repairs = np.full(start.size, readings.age), np.zeros(start.size, bool), 0.0
    for _ in range(4):
        age += 4e6
        failed |= size(age) > 49.999
        replaced = ~failed & (generator.random(age.size) < found(age))
        start, speed, age = np.where(replaced, [*new_parts(), 0 * age], [start, speed, age])
        repairs += weights @ replaced
    failed |= size(age + 4e6) > 49.999
    planned = jf.scheduled_risk(risk, jf.Schedule(every=4e6), 2e7)
    assert planned.failure.pf == pytest.approx(weights @ failed, rel=4 * planned.failure.cov + 0.02)
    assert planned.repairs == pytest.approx(repairs, rel=0.08)


def test_the_published_detection_curve(reference):
    path = reference.parent / "crack" / "mh1823_ex3_hitmiss.csv"
    fit = jf.fit_detection(jf.read_detection_trials(path, size_column="depth_in", size_unit="mm"))
    assert fit.trials.sizes.size == 119
    assert (fit.curve.intercept, fit.curve.slope) == pytest.approx((17.6573, 4.3901), abs=1e-4)
    assert fit.a90 < fit.a90_95 < 2 * fit.a90


def test_trials_that_fix_no_curve():
    with pytest.raises(jf.InputError):
        jf.fit_detection(jf.DetectionTrials([1, 2, 3, 4], [0, 0, 1, 1]))
