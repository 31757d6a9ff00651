"""Fits, bootstraps and chains with an accelerator's settings. They run here on the CPU."""

import contextlib
import dataclasses
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cracks import LOADED, PANEL, PRIOR, SLOWEST
from samples import line_series

import jaxfatigue as jf
from jaxfatigue import backend, batching, numerics
from jaxfatigue.batching import map_in_chunks
from jaxfatigue.fitting import bayes
from jaxfatigue.probability.chain_settings import ChainSettings
from jaxfatigue.updating import samplers
from jaxfatigue.updating.cases import cases_of

SHORT = {"chains": 4, "draws": 20, "warmup": 20}


@dataclasses.dataclass
class Call:
    """One call of a kernel, and so one round trip to the device."""

    function: object
    arguments: tuple

    @property
    def width(self):
        return len(self.arguments[0])

    def traced(self):
        kernel = jax.jit(batching._side_by_side, static_argnames="function")
        return kernel.trace(*self.arguments, function=self.function)


@contextlib.contextmanager
def on_accelerator(settings=backend.ACCELERATOR):
    """It gives the calls by the name of the mapped function. None may take its items in turn."""
    calls, on_devices = {}, batching._on_devices

    def watched(kernel, function, devices):
        assert kernel is batching._side_by_side
        name = getattr(function, "__name__", None) or function.function.__name__

        def run(*arguments):
            calls.setdefault(name, []).append(Call(function, arguments))
            return on_devices(kernel, function, devices)(*arguments)

        return run

    with backend.using(settings), pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "_on_devices", watched)
        yield calls


def for_cuda(traced):
    return traced.lower(lowering_platforms=("cuda",)).as_text()


def solver_operands(text):
    """The shape of the first operand of each call to a library of linear algebra."""
    pattern = r"custom_call @(?:lapack|cu)\w+\(.*?: \(tensor<([\dx]+)xf64>"
    return [tuple(map(int, shape.split("x"))) for shape in re.findall(pattern, text)]


def assert_fit_for_cuda(calls):
    """Nothing calls the host, and no loop takes the items or their matrices one by one."""
    for call, *_ in calls.values():
        text = for_cuda(call.traced())
        assert not re.search("callback|lapack|infeed|outfeed", text)
        assert all(len(shape) > 2 and shape[0] == call.width for shape in solver_operands(text))
        items = jax.tree.leaves(call.arguments[1])
        assert not is_sliced_in_a_loop(call.traced().jaxpr.jaxpr, {leaf.shape for leaf in items})


def is_sliced_in_a_loop(program, shapes):
    """Whether the outermost work is a scan over arrays of these shapes."""
    for step in program.eqns:
        given = {getattr(one.aval, "shape", None) for one in step.invars}
        if step.primitive.name == "scan" and given >= shapes:
            return step.params["length"] in {shape[0] for shape in shapes}
        inner = step.params.get("jaxpr")
        if step.primitive.name == "jit" and is_sliced_in_a_loop(inner.jaxpr, shapes):
            return True
    return False


def assert_same(found, expected, rtol):
    for one, other in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(one, other, rtol=rtol, atol=1e-14)  # some covariances are 0


@jax.jit
def halvings(x):
    return jax.lax.while_loop(lambda s: s[0] > 1, lambda s: (s[0] / 2, s[1] + 1), (x, 0))[1]


@jax.jit
def wide_sum(x):
    return jax.lax.fori_loop(0, 2, lambda _, total: total + (x * jnp.arange(4096.0)).sum(), 0.0)


def test_the_check_for_loops_finds_that_of_the_cpu():
    kernel = jax.jit(batching._in_turn, static_argnames="function")
    traced = kernel.trace(np.ones(4, bool), np.ones(4), (), function=halvings)
    assert is_sliced_in_a_loop(traced.jaxpr.jaxpr, {(4,)})


def test_small_items_fill_all_lanes():
    values = np.arange(1.0, 100_001)
    with on_accelerator() as calls:
        found = map_in_chunks(halvings, values, chunk=2)
    np.testing.assert_array_equal(found, np.ceil(np.log2(values)))
    assert [call.width for call in calls["halvings"]] == [backend.ACCELERATOR.lanes] * 2
    assert_fit_for_cuda(calls)


def test_items_that_make_large_arrays_take_fewer_lanes():
    with on_accelerator(dataclasses.replace(backend.ACCELERATOR, lanes=256)) as calls:
        found = map_in_chunks(wide_sum, np.arange(40.0), chunk=2)
    np.testing.assert_allclose(found, np.arange(40) * 4096 * 4095)
    assert [call.width for call in calls["wide_sum"]] == [256 * 256 // 4096] * 3


def test_under_jit_the_items_are_side_by_side_too():
    with on_accelerator():
        traced = jax.jit(lambda x: map_in_chunks(halvings, x, chunk=2)).trace(np.ones(7))
    assert re.search(r"stablehlo.while.*tensor<7xf64>, tensor<7xi64>", for_cuda(traced))


@pytest.mark.parametrize(
    "function",
    [numerics.eigh, numerics.eigenvalues, lambda matrix: numerics.solve(matrix, matrix[0])],
    ids=["eigh", "eigenvalues", "solve"],
)
def test_only_a_cpu_takes_matrices_one_by_one(function):
    traced = jax.jit(jax.vmap(jax.vmap(function))).trace(np.ones((5, 7, 3, 3)))
    assert {len(shape) for shape in solver_operands(traced.lower().as_text())} == {2}
    assert set(solver_operands(for_cuda(traced))) == {(5, 7, 3, 3)}


def test_only_a_cpu_factorises_column_by_column():
    traced = jax.jit(jax.vmap(numerics.cholesky)).trace(np.ones((5, 3, 3)))
    assert "lapack" not in traced.lower().as_text()
    assert "stablehlo.while" not in for_cuda(traced)


def test_a_batch_of_fits_is_one_call():
    series = [line_series(stop=2e6, seed=seed) for seed in range(11)]
    columns = [np.array([getattr(one, key) for one in series]) for key in ("cycles", "runout")]
    columns[0][3, 0] = np.nan
    with on_accelerator() as calls:
        found = jf.fit_batch(series[0].stress, *columns)
    assert_same(found, jf.fit_batch(series[0].stress, *columns), rtol=1e-7)
    assert [call.width for call in calls["_fit_series"]] == [16]
    assert_fit_for_cuda(calls)


@pytest.mark.slow
def test_a_bootstrap_is_one_call_to_draw_and_one_to_refit():
    fit = jf.fit(line_series(stop=2e6))
    with on_accelerator() as calls:
        found = jf.bootstrap(fit, replicates=4000)
    assert_same(found.field, jf.bootstrap(fit, replicates=4000).field, rtol=1e-7)
    assert [[call.width for call in own] for own in calls.values()] == [[4096]] * 3
    assert_fit_for_cuda(calls)


@pytest.mark.slow
def test_the_chains_of_a_field_advance_together(monkeypatch):
    """They are short, since a chain amplifies differences in rounding."""
    monkeypatch.setattr("jaxfatigue.fitting.bayes._THINNINGS", ())
    with on_accelerator() as calls:
        found = jf.fit_bayes(line_series(), **SHORT)
    assert_same(found.draws, jf.fit_bayes(line_series(), **SHORT).draws, rtol=1e-6)
    assert [call.width for call in calls["_chain"]] == [4]
    assert_fit_for_cuda(calls)


@pytest.mark.slow
def test_an_ensemble_of_walkers_lowers_for_cuda():
    density = bayes._density(line_series(), "basquin-lognormal", None, {})
    traced = bayes._walk.trace(density, np.int64(0), np.zeros((16, 3)), 2, 20)
    assert not re.search("callback|lapack", for_cuda(traced))


@pytest.fixture(scope="module")
def model():
    return jf.CrackModel(PRIOR, PANEL, **LOADED, measurement_error=0.2)


@pytest.mark.long
def test_the_chains_of_a_crack_advance_together(model):

    (case,) = cases_of(model, [SLOWEST])
    arguments = (case.paths, case.targets[0], ChainSettings(**SHORT, seed=0))
    with on_accelerator() as calls:
        found = samplers.nuts(*arguments)
    assert_same(found.log_lives, samplers.nuts(*arguments).log_lives, rtol=1e-6)
    assert {call.width for call in calls["_chain"]} == {4}
    assert_fit_for_cuda(calls)


@pytest.mark.slow
def test_the_cracks_of_a_fleet_advance_together(model):
    fleet = {str(i): jf.Readings(SLOWEST.cycles * (1 - i / 100), SLOWEST.sizes) for i in range(5)}
    with on_accelerator() as calls:
        found = jf.update_fleet(model, fleet)
    for name, expected in jf.update_fleet(model, fleet).items():
        assert_same(found[name].draws, expected.draws, rtol=1e-6)
    assert {name: len(own) for name, own in calls.items()} == {"_climb": 1, "_evaluate_block": 1}
    assert_fit_for_cuda(calls)
