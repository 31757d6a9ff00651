import json
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import jaxfatigue as jf
from jaxfatigue.messages import codes
from jaxfatigue.numerics import log_one_minus

MATERIAL = jf.ExponentialEnvelope(1.0, 1.0, 300.0)
CURVE = jf.SerebrinskyOrtiz(1.0, 300.0, 0.1)


@pytest.fixture(scope="module")
def cases(reference):
    return json.loads((reference.parent / "cohesive" / "reference.json").read_text())


def peaks_of(case):
    peaks = np.full(21_000, 0.04)
    if spike := re.fullmatch(r"0.04 with (\S+) at cycle (\d+)", case):
        peaks[int(spike[2]) - 1] = float(spike[1])
    elif blocks := re.fullmatch(r"(\d+) x (\S+) then (\S+)", case):
        peaks = np.where(np.arange(peaks.size) < int(blocks[1]), *map(float, blocks.groups()[1:]))
    return peaks


def test_the_inverses_are_lamberts_w():
    stress = 1 / np.cosh(np.linspace(0.01, 60, 2000))
    for inverse, branch in ((MATERIAL.ascending, 0), (MATERIAL.descending, -1)):
        w = -special.lambertw(-stress / np.e, branch).real
        np.testing.assert_allclose(inverse(stress), w, rtol=1e-11)
        np.testing.assert_allclose(jax.vmap(jax.grad(inverse))(stress), w / (1 - w) / stress, 1e-9)
        assert inverse(1.0) == 1
        assert np.isfinite([jax.grad(inverse)(edge) for edge in (0.0, 1.0)]).all()


def test_the_logarithm_keeps_its_digits():
    x = np.concatenate([np.geomspace(1e-300, 0.5, 5000), 1 - np.geomspace(1e-15, 0.5, 5000)])
    np.testing.assert_allclose(log_one_minus(x), np.log1p(-x), rtol=1e-15)


def test_constant_amplitudes_to_the_cycle(cases):
    rows = cases["deterministic"]["sn"]
    peak, ratio = np.array([(row["sigma_max"], row["R"]) for row in rows]).T
    peaks = np.repeat(peak[:, None], 33_000, axis=1)
    result = jf.nucleate(MATERIAL, jf.LoadRecord(peaks, ratio[:, None] * peaks))
    assert result.cycles.tolist() == [row["N_map"] for row in rows]
    by_curve = MATERIAL.constant_amplitude_life(peak, ratio)
    np.testing.assert_allclose(by_curve, [row["N_eq73"] for row in rows], rtol=1e-12)


def test_sequences_to_the_cycle_beside_miner(cases):
    for row in cases["deterministic"]["sequence"]:
        record = jf.LoadRecord(peaks_of(row["case"]))
        result, sums = jf.nucleate(MATERIAL, record), jf.miner_sums(MATERIAL, record)
        assert (result.cycles, result.mode) == (row["N_map"], row["mode"])
        assert np.argmax(sums >= 1) + 1 == row["N_miner"]
        assert sums[row["N_map"] - 1] == pytest.approx(row["miner_sum_at_failure"], rel=1e-10)
        jumped = jf.nucleate_by_jumps(MATERIAL, record)
        assert jumped.mode == row["mode"]
        assert abs(jumped.cycles - row["N_map"]) <= 25


def test_the_trace_the_diverging_opening_and_other_units(cases):
    trace = cases["deterministic"]["trace"]
    record = jf.LoadRecord(trace["peak"], trace["valley_before_peak"])
    result = jf.nucleate(MATERIAL, record, history=True)
    assert (result.mode, result.cycles, result.life) == (jf.FailureMode.SURVIVED, 8, np.inf)
    np.testing.assert_allclose(result.history.opening, trace["delta"], atol=1e-14)
    np.testing.assert_allclose(result.history.stiffness, trace["K"], rtol=1e-13)

    both = jf.ExponentialEnvelope(*np.array([(1, 1, 2), (250, 0.01, 3)]).T)
    result = jf.nucleate(both, jf.LoadRecord(np.repeat([[0.5], [50.0]], 4000, axis=1)))
    assert (result.cycles.tolist(), result.mode.tolist()) == ([11, 3694], [3, 1])


def test_a_cycle_solves_the_differential_equations():
    material = jf.ExponentialEnvelope(1.0, 1.0, 5.0)
    states = jf.nucleate(material, jf.LoadRecord([0.6, 0.5], [0, 0.2]), history=True).history
    secant = 0.6 / states.opening[0]

    def slopes(stress, state, loading):
        opens = 1 / (state[1] if loading else secant)
        return opens, (-state[1] if loading else state[1] - secant) * opens / 5

    state = states.opening[0], states.stiffness[0]
    for span, loading in (((0.6, 0.2), False), ((0.2, 0.5), True)):
        state = integrate.solve_ivp(slopes, span, state, args=(loading,), rtol=1e-11).y[:, -1]
    np.testing.assert_allclose((states.opening[1], states.stiffness[1]), state, rtol=1e-7)


def test_gradients_of_a_life(cases):
    def life(critical_stress, endurance_length, peak):
        material = jf.ExponentialEnvelope(critical_stress, 1.0, endurance_length)
        return jf.nucleate(material, jf.LoadRecord(jnp.full(8000, peak))).life

    measure = jax.jit(jax.value_and_grad(life, (0, 1, 2)))
    for peak in (0.1, 0.4):
        row, (value, slopes) = cases["gradients"][f"constant_{peak}"], measure(1.0, 300.0, peak)
        np.testing.assert_allclose([value, *slopes[:2]], [row["N"], *row["grad"]], rtol=1e-8)
        step = measure(1.0, 300.0, peak + 1e-8)[0] - measure(1.0, 300.0, peak - 1e-8)[0]
        assert slopes[2] == pytest.approx(float(step) / 2e-8, rel=1e-5)
    assert np.isnan(measure(1.0, 300.0, np.nan)[0])
    assert np.isnan(measure(1.0, -300.0, 0.1)[0])


@given(st.lists(st.integers(-3, 8), min_size=1, max_size=30), st.integers(0, 30))
def test_a_signal_may_be_cut_anywhere(samples, cut):
    signal, material = np.array(samples) / 10, jf.ExponentialEnvelope(1.0, 1.0, 3.0)
    record = jf.LoadRecord.of(signal)
    steps = np.diff(np.maximum(signal, 0), prepend=0)
    assert record.in_tension()[1].sum() == pytest.approx(steps[steps > 0].sum())
    whole, result = jf.nucleate(material, record), None
    for piece in jf.LoadRecord.in_pieces([signal[:cut], signal[cut:]]):
        result = jf.nucleate(material, piece, after=result)
    np.testing.assert_allclose(jax.tree.leaves(result), jax.tree.leaves(whole), rtol=1e-12)


def test_jumps_follow_a_random_record_with_any_slope():
    peaks = jf.Peaks.folded_normal(0.03, 0.03).with_spikes(jf.Peaks.rayleigh(0.2), 1e-3)
    record = jf.LoadRecord(np.asarray(peaks.sample(jax.random.key(0), (25_000,)).peaks))
    exact = int(jf.nucleate(MATERIAL, record).cycles)
    assert jf.nucleate_by_jumps(MATERIAL, record).cycles == pytest.approx(exact, rel=0.003)
    small = record.peaks[record.peaks <= 0.08]
    slope = jf.stiffness_slope(MATERIAL, jf.Peaks.of(record), 0.08)
    assert slope == pytest.approx(small.mean() / 300)
    jumped = jf.nucleate_by_jumps(MATERIAL, record, threshold=0.08, slope=slope)
    assert jumped.cycles == pytest.approx(exact, rel=0.01)


def test_a_spline_gives_the_curve_that_it_was_made_from():
    peak = np.array([0.7, 0.8, 0.9])
    line = jf.BasquinLognormal(np.log(135 / 8), 3.0, 0.3)
    for spline, lives in (
        (jf.SplineEnvelope(1.0, 1.0, 300.0, CURVE), MATERIAL.constant_amplitude_life(peak)),
        (jf.SplineEnvelope(1.0, 1.0, 300.0, line, 2.0, 0.8, 0.0, "amplitude"), 135 / peak**3),
    ):
        result = jf.nucleate(spline, jf.LoadRecord(np.repeat(peak[:, None], 3000, axis=1)))
        np.testing.assert_allclose(result.cycles, lives, atol=5)


@pytest.mark.parametrize(
    ("shape", "named"),
    [
        ({"initial_slope": 2.8}, "endurance_length"),
        ({"initial_slope": 1.2}, "initial_slope"),
        ({"initial_slope": 3.5}, "initial_slope"),
        ({"peak_slope": 1.5}, "peak_slope"),
    ],
)
def test_splines_that_are_not_monotonic(shape, named):
    with pytest.raises(jf.InputError, match=named):
        jf.SplineEnvelope(1.0, 1.0, 300.0, CURVE, **shape)


@pytest.mark.slow
def test_fitting_recovers_the_material_from_ranges_at_a_ratio(tmp_path):
    material = jf.ExponentialEnvelope(500.0, 0.01, 40.0)
    peaks = np.repeat([100.0, 200, 300, 400, 450], 30)
    lives = material.constant_amplitude_life(peaks, 0.5)
    lives *= np.random.default_rng(0).lognormal(0, 0.05, peaks.size)
    fit = jf.fit(jf.Specimens(peaks / 2, np.minimum(lives, 2e5), lives > 2e5), "serebrinsky-ortiz")
    jf.save_field(fit, tmp_path / "field.json")
    field = jf.load_field(tmp_path / "field.json").field
    found = field.envelope(stress_measure="range", stress_ratio=0.5)
    errors = fit.standard_errors
    assert found.critical_stress == pytest.approx(500, abs=3 * 2 * errors["critical_stress"])
    assert found.endurance_length == pytest.approx(4000, abs=3 / 2 * errors["endurance_ratio"])
    assert errors["critical_stress"] < 2

    steep = jf.Specimens(peaks, lives * (450 / peaks) ** 4)
    assert "poor-fit" in codes(jf.fit(steep, "serebrinsky-ortiz").warnings)


def test_a_batch_that_is_shared_among_cores_equals_its_parts():
    lengths = np.linspace(2.0, 6.0, 515)
    peaks = np.random.default_rng(0).rayleigh(0.1, (515, 400))

    def cycles(paths):
        envelope = jf.ExponentialEnvelope(1.0, 1.0, lengths[paths])
        return jf.nucleate(envelope, jf.LoadRecord(peaks[paths])).cycles

    parts = np.concatenate([cycles(slice(0, 300)), cycles(slice(300, None))])
    np.testing.assert_array_equal(cycles(slice(None)), parts)
    assert np.unique(parts).size > 20
