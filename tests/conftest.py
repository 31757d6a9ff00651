import json
import os
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

import hypothesis
import pytest

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40)
hypothesis.settings.load_profile("seeded")


def pytest_configure(config):
    """Workers and the processes they start share compiled code.

    It is kept for this run only, unless JAXFATIGUE_TEST_CACHE names a folder.
    """
    if hasattr(config, "workerinput"):
        return
    if not (cache := os.environ.get("JAXFATIGUE_TEST_CACHE")):
        cache = tempfile.mkdtemp(prefix="jaxfatigue-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    os.environ["JAX_COMPILATION_CACHE_DIR"] = cache
    os.environ["JAXFATIGUE_CACHE_DIR"] = cache
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.15"
    # Whole programs are lost at each edit, and are not shared with the tests that call Python.
    os.environ["JAXFATIGUE_KEEP_PROGRAMS"] = "0"
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each worker has one core
    # Compiling is most of the run, and these halve it. An unknown flag is fatal to XLA, and at
    # optimization level 0 some of its results are wrong.
    flags = "--xla_backend_optimization_level=1 --xla_cpu_parallel_codegen_split_count=1"
    if version("jaxlib").startswith("0.10."):
        flags += " --xla_cpu_use_fusion_emitters=false"
    os.environ.setdefault("XLA_FLAGS", flags)


@pytest.fixture(scope="session")
def reference():
    if "JAXFATIGUE_REFERENCE_DATA" not in os.environ:
        pytest.skip("set JAXFATIGUE_REFERENCE_DATA to the folder of published data sets")
    return Path(os.environ["JAXFATIGUE_REFERENCE_DATA"]) / "sn"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line, in an empty folder. It gives the exit code, the output and the errors."""
    from jaxfatigue.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return end.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def fault_study(run):
    """The JSON of a study in `faults`, such as "parts/raw"."""

    def fault_study(name):
        code, out, errors = run("run", Path(__file__).parent / "faults" / f"{name}.toml", "--json")
        assert code == 0, errors
        return json.loads(out)

    return fault_study
