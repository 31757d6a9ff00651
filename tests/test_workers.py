"""Work on a Dask cluster gives the serial result, also if a worker is killed on the way."""

import asyncio
import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from cracks import LOADED, PANEL, PRIOR, SLOWEST
from samples import line_series, write_csv

import jaxfatigue as jf
from jaxfatigue.compiling import programs_folder, programs_kept
from jaxfatigue.messages import Message, option, spelling
from jaxfatigue.reliability.limit_state import component_of
from jaxfatigue.tasks import Packer
from jaxfatigue.workers import on_threads, spreading

EXAMPLES = Path(__file__).parents[1] / "inference"


@pytest.fixture(scope="module")
def cluster():
    """Its workers have no cache of compiled code of their own."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        env={"JAX_COMPILATION_CACHE_DIR": ""},
    ) as cluster:
        yield cluster


@pytest.fixture
def workers(cluster):
    return jf.Workers(scheduler=cluster.scheduler_address)


class Killer:
    """A `progress` that kills a busy worker of the cluster, at the first step with these words."""

    def __init__(self, cluster, words):
        self.cluster, self.words, self.has_killed = cluster, words, False

    def __call__(self, step):
        if self.words in step and not self.has_killed:
            self.cluster.sync(self.kill)

    async def kill(self):
        for _ in range(6000):
            busy = {w.name for w in self.cluster.scheduler.workers.values() if w.processing}
            for name in busy:
                self.cluster.workers[name].process.process._process.kill()
                self.has_killed = True
                return
            await asyncio.sleep(0.005)


def test_without_workers_items_are_taken_only_as_results_are_asked_for():
    items = iter(range(5))
    with spreading(None) as spread:
        assert next(spread(str, items)) == "0"
    assert list(items) == [1, 2, 3, 4]


def test_one_item_starts_no_processes():
    assert list(jf.Workers(2).run(lambda _: os.getpid(), [0])) == [os.getpid()]


def test_threads_keep_the_order_and_the_spelling_of_options():
    with spelling("flag"):
        assert list(on_threads(option, "abc")) == ["--a", "--b", "--c"]


def test_a_number_is_refused_in_place_of_workers():
    with pytest.raises(TypeError, match=r"jf\.Workers\(4\)"):
        jf.assess_series({"a": line_series()}, workers=4)


@pytest.mark.parametrize("name", ["structure-plate", "reliability-shaft"])
def test_a_study_that_has_nothing_for_workers_is_refused(run, name):
    code, _, errors = run("run", EXAMPLES / name / "study.toml", "--workers", 2)
    assert (code, "this study has none" in errors) == (2, True)


def test_a_single_series_says_that_workers_had_no_effect(run):
    file = write_csv(line_series(), Path("tests.csv"))
    code, _, errors = run("fit", file, "--quick", "--model", "basquin-lognormal", "--workers", 2)
    assert (code, "--workers had no effect" in errors) == (0, True)


@pytest.mark.slow
def test_results_keep_their_order_their_codes_and_the_spelling_of_options(workers):
    with spelling("flag"):
        found = list(workers.run(lambda i: Message("other", option(f"n{i}")), range(200)))
    assert [(text, text.code) for text in found] == [(f"--n{i}", "other") for i in range(200)]


@pytest.mark.slow
def test_shared_objects_come_back_as_themselves(workers):
    model = ["model"]
    with spreading(workers) as spread:
        found = list(spread(lambda pair: pair[::-1], [(1, model), (2, model)], shared=[model]))
    assert [(one is model, number) for one, number in found] == [(True, 1), (True, 2)]


@pytest.mark.slow
def test_the_error_of_a_job_does_not_pass_for_a_lost_cluster(workers):
    with pytest.raises(FileNotFoundError):
        list(workers.run(Path.read_text, [Path("no such file")]))


@pytest.mark.slow
def test_workers_take_the_callers_cache_of_compiled_code(workers):
    found = workers.run(lambda _: jax.config.jax_compilation_cache_dir, range(8))
    assert set(found) == {jax.config.jax_compilation_cache_dir} != {None}


@pytest.mark.slow
def test_workers_take_the_callers_cache_of_programs(tmp_path):
    with programs_kept(tmp_path):
        assert set(jf.Workers(2).run(lambda _: programs_folder(), range(4))) == {tmp_path}


@pytest.mark.slow
def test_workers_of_another_version_are_refused(workers, monkeypatch):
    monkeypatch.setattr("jaxfatigue.tasks.__version__", "0.0.1")
    with pytest.raises(jf.InputError, match="Install the same"):
        list(workers.run(str, [1]))


@pytest.mark.long
def test_an_item_that_stops_every_worker_is_an_error(workers):
    with pytest.raises(jf.CalculationError, match="stopped every worker"):
        list(workers.run(os._exit, [1]))


@pytest.mark.slow
def test_series_survive_a_killed_worker(cluster, workers):
    series = {name: line_series(seed=seed) for seed, name in enumerate("abcdef")}
    series["short"] = jf.Specimens([100.0, 100.0], [1e5, 2e5])
    killer = Killer(cluster, "series 2 of")
    found = jf.assess_series(series, ["basquin-lognormal"], workers=workers, progress=killer)
    assert killer.has_killed
    assert list(found.failed) == ["short"]
    assert found.to_dict() == jf.assess_series(series, ["basquin-lognormal"]).to_dict()


@pytest.mark.long
def test_cases_survive_a_killed_worker(cluster, workers):
    """The first cases cannot fail, and so go on to the full analysis."""
    load = jf.variable("uniform", low=0.0, high=np.append([0.5] * 6, np.linspace(2, 9, 9000)))
    killer, options = Killer(cluster, "in full: 1 of"), {"max_samples": 20_000}
    found = jf.assess_reliability("1 - x", {"x": load}, **options, workers=workers, progress=killer)
    assert killer.has_killed
    assert found.to_dict() == jf.assess_reliability("1 - x", {"x": load}, **options).to_dict()


@pytest.mark.long
def test_a_limit_state_may_be_a_function(workers):
    weights, x = np.array([0.25, 0.75]), jf.variable("normal", mean=np.linspace(0, 1, 9), std=1)
    arguments = (lambda x: 4 - (weights * x).sum(), {"x": x})
    found = jf.assess_reliability(*arguments, workers=workers)
    np.testing.assert_array_equal(found.pf, jf.assess_reliability(*arguments).pf)


def test_a_function_that_has_changed_on_the_way_is_refused(monkeypatch):
    def margin(x):
        return np.LIMIT - x

    monkeypatch.setattr(np, "LIMIT", 3.0, raising=False)
    packer, component = Packer([]), component_of(margin, ["x"])
    packed = packer.pack(component)
    assert packer.unpack(packed).program == component.program
    monkeypatch.setattr(np, "LIMIT", 4.0)
    with pytest.raises(jf.InputError, match="not the same on a worker"):
        packer.unpack(packed)


@pytest.mark.long
def test_workers_compile_nothing_that_a_serial_run_has(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXFATIGUE_CACHE_DIR", str(tmp_path))
    for name in ("JAX_COMPILATION_CACHE_DIR", "JAXFATIGUE_KEEP_PROGRAMS"):
        monkeypatch.delenv(name)
    program = [sys.executable, "-m", "jaxfatigue", "run", EXAMPLES / "reliability-welds/study.toml"]
    subprocess.run(program, capture_output=True, check=True)
    kept = set(tmp_path.glob("programs/*"))
    subprocess.run([*program, "--workers", "2"], capture_output=True, check=True)
    assert set(tmp_path.glob("programs/*")) == kept != set()


@pytest.mark.long
def test_a_fleet_survives_a_killed_worker(cluster, workers):
    model = jf.CrackModel(
        PRIOR, PANEL, **LOADED, measurement_error=0.2, detection=jf.DetectionCurve(12.0, 4.0)
    )
    fleet = {str(i): jf.Readings(SLOWEST.cycles * (1 - i / 500), SLOWEST.sizes) for i in range(70)}
    options = {"horizon": 1.5e5, "schedule": jf.Schedule(every=5e4, repair="replace")}
    killer = Killer(cluster, "Updating: ")
    found = jf.assess_cracks(model, fleet, **options, workers=workers, progress=killer)
    serial = jf.assess_cracks(model, fleet, **options)
    assert killer.has_killed
    assert found.to_dict() == serial.to_dict()
    assert all(one.posterior.model is model for one in found.components)
    sizes = [one.components[0].posterior.size_quantile(0.5, 2e5) for one in (found, serial)]
    np.testing.assert_array_equal(*sizes)


@pytest.mark.long
@pytest.mark.parametrize(
    "command",
    [
        ["run", EXAMPLES / "crack-weld/study.toml"],
        ["run", EXAMPLES / "reliability-welds/study.toml"],
        ["fit", "series.csv", "--by", "series", "--plan", "3"],
    ],
    ids=["shared-fleet", "cases", "series"],
)
def test_the_command_line_gives_the_serial_result(command, run):
    rows = [
        f"{name},{stress},{cycles:.0f}"
        for name, tests in {"a": line_series(), "b": line_series(seed=1)}.items()
        for stress, cycles in zip(tests.stress, tests.cycles, strict=True)
    ]
    Path("series.csv").write_text("\n".join(["series,stress range,cycles", *rows]))
    program = [sys.executable, "-m", "jaxfatigue", *command, "--json"]
    serial, spread = (
        subprocess.run(program + flags, capture_output=True, text=True, check=True)
        for flags in ([], ["--workers", "2"])
    )
    assert "no effect" not in spread.stderr
    assert json.loads(spread.stdout) == json.loads(serial.stdout)
