"""The cache of compiled code, in processes of its own since JAX sets it up only once."""

import os
import subprocess
import sys
import zlib

import pytest

from jaxfatigue import startup
from jaxfatigue.compiling import programs_folder

SCRIPT = """
import jax, numpy
from jaxfatigue import startup

startup.MAX_COMPILED_BYTES = 100_000
with startup.compiled_code_kept():
    for size in (1, 2):
        print(jax.jit(lambda x: 2 * x.sum())(numpy.ones(size)))
"""


def compile_twice(folder):
    variables = os.environ | {"JAXFATIGUE_CACHE_DIR": str(folder)}
    del variables["JAX_COMPILATION_CACHE_DIR"]
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert (done.stdout.split(), "Warning" in done.stderr) == (["2.0", "4.0"], False), done.stderr


@pytest.mark.slow
def test_only_the_truncated_entry_is_written_anew(tmp_path):
    compile_twice(tmp_path)
    damaged, sound = tmp_path.iterdir()
    damaged.write_bytes(damaged.read_bytes()[:100])
    written = sound.stat().st_mtime_ns
    compile_twice(tmp_path)
    assert damaged.stat().st_size > 100
    assert zlib.decompress(damaged.read_bytes())
    assert sound.stat().st_mtime_ns == written


def test_old_entries_are_pruned_and_other_files_are_not(tmp_path):
    old, foreign = tmp_path / f"jit_old-{'0' * 64}-cache", tmp_path / "my-cache"
    for path in (old, foreign):
        path.write_bytes(bytes(100_000))
        os.utime(path, (0, 0))
    compile_twice(tmp_path)
    assert (old.exists(), foreign.exists(), len(list(tmp_path.iterdir()))) == (False, True, 3)


@pytest.fixture
def programs(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("JAXFATIGUE_KEEP_PROGRAMS")
    return tmp_path / "programs"


def test_old_programs_and_drafts_are_pruned(programs, monkeypatch):
    monkeypatch.setattr(startup, "MAX_COMPILED_BYTES", 5000)
    programs.mkdir(0o700)
    os.utime(programs, (0, 0))
    names = [f"{'0' * 64}.program", f"{'1' * 64}.{'f' * 16}", f"{'2' * 64}.program", "mine"]
    with startup.compiled_code_kept():
        for age, name in enumerate(names):
            (programs_folder() / name).touch()
            os.utime(programs / name, (age, age))
    assert sorted(path.name for path in programs.iterdir()) == names[2:]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_programs_are_not_kept_where_others_may_write(programs):
    programs.mkdir()
    programs.chmod(0o777)
    with startup.compiled_code_kept():
        assert programs_folder() is None
