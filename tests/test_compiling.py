"""The cache of whole programs: it saves the tracing, and never gives a stale result."""

import ast
import dataclasses
import functools
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfatigue as jf
from jaxfatigue import backend, numerics
from jaxfatigue.batching import map_columns
from jaxfatigue.caching import keys, programs
from jaxfatigue.caching.keys import fingerprint
from jaxfatigue.compiling import jitted, programs_kept, quickly_jitted
from jaxfatigue.sn.field import open_uniform

CURVE = jf.BasquinWeibull(30.0, 3.0, 2.0)
KNOBS = {"factor": 1.0}


class OwnCurve(jf.BasquinWeibull):
    def log_survival(self, cycles, stress):
        return KNOBS["factor"] * super().log_survival(cycles, stress)


def scaled(x):
    return KNOBS["factor"] * x


@functools.wraps(numerics.safe_log)
def disguised(x):
    return scaled(x)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "_IMPORTED_AT", np.inf)  # the source may be edited while tests run
    with programs_kept(tmp_path):
        yield tmp_path


@pytest.fixture
def compiled(monkeypatch):
    """The names of the programs that were compiled for the cache."""
    names, compile_anew = [], programs._compile_anew

    def noted(function, *arguments):
        names.append(function.__name__)
        return compile_anew(function, *arguments)

    monkeypatch.setattr(programs, "_compile_anew", noted)
    return names


def later(function, *args, static=(), **kwargs):
    """As a later process would call it, with nothing in memory."""
    return jitted(function, static)(*args, **kwargs)


def test_a_program_is_compiled_once_for_all_values(compiled):
    assert later(numerics.safe_log, 2.0) == pytest.approx(np.log(2))
    assert later(numerics.safe_log, 3.0) == pytest.approx(np.log(3))
    assert compiled == ["safe_log"]


def test_a_model_comes_back_as_the_same_pytree(compiled):
    for _ in range(2):
        field = later(jax.lax.stop_gradient, jf.RandomLimit(1.0, 2.0, 3.0, 4.0, 5.0))
        assert (type(field), field.slope, field.life_distribution) == (jf.RandomLimit, 2, "normal")
    assert len(compiled) == 1


def test_shapes_and_types_have_programs_of_their_own(compiled):
    values = [1.0, 1, np.float64(1), np.float32(1), np.ones(2), np.ones((2, 1)), jnp.asarray(1.0)]
    for value in values * 2:
        got, expected = later(jax.lax.neg, value), jax.jit(jax.lax.neg)(value)
        assert repr(got) == repr(expected)
    assert len(compiled) == len(values)


def test_static_arguments_count_by_position_and_by_name(compiled):
    key = jax.random.key(0)
    for shape in [(2,), (3,)] * 2:
        assert later(open_uniform, key, shape, static="shape").shape == shape
        assert later(open_uniform, key, shape=shape, static="shape").shape == shape
    assert len(compiled) == 4


def test_the_class_and_the_static_fields_of_a_model_count():
    fields = [CURVE, jf.BasquinLognormal(30.0, 3.0, 2.0)]
    fields += [
        jf.code_curve("en1993", 71, **{key: 2}) for key in ("weibull_modulus", "log10_scatter")
    ]
    for field in fields * 2:
        got = later(jf.SNField.survival, field, 1e6, 100.0)
        np.testing.assert_allclose(got, field.survival(1e6, 100.0), rtol=1e-12)


def test_the_width_of_numbers_counts():
    function = jitted(numerics.safe_log)
    assert function(2.0).dtype == np.float64
    with jax.enable_x64(False):
        assert function(2.0).dtype == later(numerics.safe_log, 2.0).dtype == np.float32


def test_the_machine_and_the_backend_count(compiled, monkeypatch):
    later(jax.lax.neg, 1.0)
    with backend.using(backend.ACCELERATOR):
        later(jax.lax.neg, 1.0)
    monkeypatch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true")
    monkeypatch.setattr(programs, "_machine", programs._machine.__wrapped__)
    later(jax.lax.neg, 1.0)
    assert len(compiled) == 3


def test_the_version_of_a_library_counts(monkeypatch):
    before = fingerprint(1)
    monkeypatch.setattr(keys, "_code_digest", keys._code_digest.__wrapped__)
    assert fingerprint(1) == before
    monkeypatch.setattr("importlib.metadata.version", lambda name: "99")
    assert fingerprint(1) != before


@pytest.mark.parametrize(
    "function",
    [scaled, disguised, lambda x: scaled(x), functools.partial(scaled), jax.vmap(scaled)],
)
def test_a_users_function_is_not_kept(function, folder):
    later(function, np.ones(1))
    later(jax.lax.map, function, np.ones((1, 1)), static="f")
    later(jax.lax.map, jax.jit(function), np.ones((1, 1)), static="f")
    assert not any(folder.iterdir())


def test_a_users_class_is_not_kept(folder):
    later(jf.SNField.survival, OwnCurve(30.0, 3.0, 2.0), 1e6, 100.0)
    assert not any(folder.iterdir())


def test_a_program_that_calls_back_is_not_kept(folder):
    shape = jax.ShapeDtypeStruct((), float)
    assert later(functools.partial(jax.pure_callback, np.sqrt, shape), 4.0) == 2
    assert not any(folder.iterdir())


def test_what_a_function_has_captured_counts(folder):
    for _ in range(2):
        assert later(functools.partial(jnp.multiply, np.array(2.0)), 1.0) == 2
        assert later(functools.partial(jnp.multiply, np.array(3.0)), 1.0) == 3
    assert len(list(folder.iterdir())) == 2


def test_keys_tell_apart_what_python_takes_as_equal():
    values = [1, 1.0, True, 0.0, -0.0, (1,), [1], {1}, "1", ast.Add, ast.Sub, jnp.exp, np.exp]
    values += [backend.CPU, dataclasses.replace(backend.CPU, lanes=1), numerics.log_normal_cdf]
    assert len({fingerprint(value) for value in values} - {None}) == len(values)


def test_under_a_transformation_it_is_plain_jit(folder):
    function = jitted(numerics.safe_log)
    assert jax.grad(function)(2.0) == 0.5
    assert jax.jit(lambda: function(1.0))() == 0
    assert not any(folder.iterdir())


@pytest.mark.parametrize("damage", ["cut", "flipped", "swapped", "writable by others"])
def test_an_entry_in_doubt_is_made_anew(damage, folder, compiled):
    later(jax.lax.abs, 2.0)
    (other,) = folder.iterdir()
    later(jax.lax.neg, 2.0)
    (path,) = set(folder.iterdir()) - {other}
    whole = path.read_bytes()
    flipped = whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]
    contents = {"cut": whole[:100], "flipped": flipped, "swapped": other.read_bytes()}
    path.write_bytes(contents.get(damage, whole))
    if damage not in contents:
        if os.name == "nt":
            pytest.skip("Windows has no such modes")
        path.chmod(0o666)
    assert later(jax.lax.neg, 2.0) == later(jax.lax.neg, 2.0) == -2
    assert compiled == ["abs", "neg", "neg"]


def test_a_missing_folder_costs_only_the_time(folder):
    with programs_kept(folder / "deleted"):
        assert later(jax.lax.neg, 2.0) == -2


def test_nothing_is_kept_once_the_source_has_changed_under_the_process(folder, monkeypatch):
    monkeypatch.setattr(keys, "_IMPORTED_AT", 0.0)
    later(jax.lax.neg, 2.0)
    assert not any(folder.iterdir())


def test_a_quick_function_makes_the_program_that_maps_it_quick(monkeypatch):
    options = []
    monkeypatch.setattr(programs, "_compile_anew", lambda *arguments: options.append(arguments[2]))
    for compiler in (jitted, quickly_jitted):
        map_columns(compiler(numerics.safe_log), np.ones((1, 1)))
    assert [bool(one) for one in options[-2:]] == [False, True]


def test_threads_wait_for_one_compilation(compiled):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(jitted(jax.lax.neg), [1.0] * 4)) == [-1] * 4
    assert compiled == ["neg"]


def test_a_compiled_function_can_be_sent_to_a_worker():
    method = jf.Miner.log_survival
    assert pickle.loads(pickle.dumps(method)) is method
    assert pickle.loads(pickle.dumps(jitted(numerics.safe_log)))(1.0) == 0


SCRIPT = """
import jax, numpy
from jaxfatigue import numerics, startup
from jaxfatigue.compiling import jitted

events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
with startup.compiled_code_kept():
    print(jitted(numerics.safe_log)(0.0), any("trace" in event for event in events))
    print(jitted(numerics.eigenvalues)(4 * numpy.eye(1))[0])
"""


@pytest.mark.slow
def test_a_later_process_traces_nothing_until_the_source_is_edited(tmp_path):
    package = shutil.copytree(Path(jf.__file__).parent, tmp_path / "jaxfatigue")
    variables = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}
    del variables["JAXFATIGUE_KEEP_PROGRAMS"]

    def printed():
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.check_output(command, env=variables, cwd=tmp_path, text=True).split()

    assert printed() == ["-700.0", "True", "4.0"]
    assert printed() == ["-700.0", "False", "4.0"]
    source = package / "numerics.py"
    source.write_bytes(source.read_bytes().replace(b"LOG_TINY = -700.0", b"LOG_TINY = -600.25"))
    assert printed() == ["-600.25", "True", "4.0"]
    assert printed() == ["-600.25", "False", "4.0"]
