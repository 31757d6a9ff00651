"""What keeps a command short: its second run compiles nothing, and no run imports in vain."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

STUDIES = Path(__file__).parents[1] / "inference"
SCRIPT = """
import atexit, json, sys
import jax
from jaxfatigue.cli import main

compiled = []

def note(event, *_, fun_name=None, **__):
    if "backend_compile" in event:
        compiled.append(fun_name)

jax.monitoring.register_event_duration_secs_listener(note)
atexit.register(lambda: print(json.dumps([compiled, list(sys.modules)]), file=sys.stderr))
main()
"""


def run_in_new_process(study, cache):
    variables = os.environ | {"JAXFATIGUE_CACHE_DIR": str(cache)}
    for name in ("JAX_COMPILATION_CACHE_DIR", "JAXFATIGUE_KEEP_PROGRAMS", "XLA_FLAGS"):
        del variables[name]
    command = [sys.executable, "-c", SCRIPT, "run", str(study), "--json"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), *json.loads(done.stderr.splitlines()[-1])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fit-fixed-slope", "crack-single"])
def test_a_second_run_gives_the_same_from_kept_programs_alone(name, tmp_path):
    first, compiled, _ = run_in_new_process(STUDIES / name / "study.toml", tmp_path)
    second, compiled_again, modules = run_in_new_process(STUDIES / name / "study.toml", tmp_path)
    assert compiled
    assert (second, compiled_again) == (first, [])
    assert not {"matplotlib", "pandas", "scipy.optimize", "scipy.stats"} & set(modules)
