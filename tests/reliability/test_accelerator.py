"""The accelerator's settings, run on the CPU. No GPU is at hand, so these check structure."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxfatigue as jf
from jaxfatigue import backend, batching
from jaxfatigue.reliability import approximations

STANDARD = jf.variable("normal", mean=0, std=1)
XY = {"x": STANDARD, "y": STANDARD}
PLANE = "beta - 0.6 * x - 0.8 * y"
tail = stats.norm.sf


@pytest.fixture
def calls(monkeypatch):
    """Each call of a kernel, whose results the host then waits for."""
    made, kernel = [], batching._side_by_side

    def record(*arguments, function):
        made.append((arguments, function))
        return kernel(*arguments, function=function)

    monkeypatch.setattr(batching, "_side_by_side", record)
    with backend.using(backend.ACCELERATOR):
        yield made
    monkeypatch.undo()
    for arguments, function in {function: (given, function) for given, function in made}.values():
        lowered = kernel.trace(*arguments, function=function).lower(lowering_platforms=("cuda",))
        assert "callback" not in lowered.as_text()


def items_side_by_side(calls):
    return len(calls[0][0][0])


@pytest.mark.slow
def test_ten_million_samples_take_few_round_trips(calls):
    result = jf.monte_carlo(PLANE, XY | {"beta": 3.0}, target_cov=0, max_samples=10_000_000)
    assert result.samples == 10_000_000
    assert result.pf == pytest.approx(tail(3), rel=4 * result.cov)
    assert len(calls) <= 20
    assert items_side_by_side(calls) >= 16  # each of 16,384 samples


@pytest.mark.long
def test_weighing_stays_on_the_device(calls):
    result = jf.importance_sampling(PLANE, XY | {"beta": 6.0}, target_cov=0, max_samples=10_000_000)
    assert result.samples == 10_000_000
    assert result.pf == pytest.approx(tail(6), rel=4 * result.cov, abs=0)
    assert len(calls) <= 20


@pytest.mark.slow
def test_subset_chains_advance_side_by_side(calls):
    result = jf.subset_simulation(PLANE, XY | {"beta": 4.0})
    assert result.pf == pytest.approx(tail(4), rel=4 * result.cov)
    assert len(calls) == 1
    assert items_side_by_side(calls) * 1024 >= 16_384


@pytest.mark.long
def test_ten_million_steps_of_chains_take_few_round_trips(calls):
    result = jf.subset_simulation(PLANE, XY | {"beta": 4.0}, target_cov=0)
    assert result.samples >= 10_000_000
    assert result.pf == pytest.approx(tail(4), rel=4 * result.cov)
    assert len(calls) <= 20


@pytest.mark.long
def test_the_full_analysis_finds_a_hidden_part_and_names_a_nan(calls):
    result = jf.assess_reliability("min(5 - x, 1000 * (5.2 - y)) * exp(x / 9)", XY)
    assert result.pf == pytest.approx(tail(5) + tail(5.2), rel=4 * result.cov, abs=0)
    with pytest.raises(jf.CalculationError, match=r"x = -\d"):
        jf.monte_carlo("3 - x + 0 * sqrt(x + 2)", XY)


@pytest.mark.long
def test_a_batch_gives_the_answers_of_the_cpu(calls):
    variables = XY | {"beta": np.linspace(1, 8, 16_384)}
    wide = jf.assess_reliability(PLANE, variables)
    assert items_side_by_side(calls) * approximations._FIRST_PASS_BLOCK >= 16_384
    with backend.using(backend.CPU):
        narrow = jf.assess_reliability(PLANE, variables)
    np.testing.assert_allclose(wide.pf, narrow.pf, rtol=1e-9)
    np.testing.assert_allclose(wide.form.beta, narrow.form.beta, rtol=1e-9)


def test_the_gradient_of_the_sampled_pf_lowers_for_cuda():
    def pf(beta):
        return jf.failure_probability(PLANE, XY | {"beta": beta}, key=jax.random.key(0))

    lowered = jax.jit(jax.grad(pf)).trace(3.0).lower(lowering_platforms=("cuda",))
    assert "callback" not in lowered.as_text()
