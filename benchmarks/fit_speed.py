"""Print the speed tables of docs/performance.md: python benchmarks/fit_speed.py [TESTS.csv]

The file has columns stress, cycles and runout. Without one, the laminate series is taken from
JAXFATIGUE_REFERENCE_DATA, or else a simulated series of the same size.
"""

import json
import os
import platform
import sys
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import jax
import pandas as pd
import with_lifelines
import with_pylife
from large_series import simulated
from timing import medians, output_of, print_table, seconds, shown

import jaxfatigue as jf

HERE = Path(__file__).parent


def comparison(job: str, ours: float, first: float, peer: str, theirs: float, most: float) -> list:
    ratio = ours / theirs
    verdict = "met" if ratio <= most else "MISSED"
    compiling = shown(first - ours) if first else "-"
    return [
        job,
        shown(ours),
        compiling,
        f"{peer}: {shown(theirs)}",
        f"{ratio:.3g}",
        f"{most:g}, {verdict}",
    ]


def require_agreement(ours: float, theirs: float) -> None:
    if abs(ours - theirs) > 1e-4:
        raise SystemExit(f"The log-likelihoods differ: {ours} against {theirs}.")


def in_one_process(path: Path) -> list[list]:
    table, tests = pd.read_csv(path), jf.read_tests(path)
    jobs = {
        "basquin": lambda: [jf.fit(tests) for _ in range(20)],
        "bootstrap": lambda: jf.bootstrap(jf.fit(tests), replicates=1000),
        "random-limit": lambda: jf.fit(tests, "random-limit"),
        "lifelines": lambda: with_lifelines.log_likelihood(table),
        "pyLife": lambda: with_pylife.curve(table),
    }
    first = {name: seconds(job) for name, job in jobs.items()}
    require_agreement(jf.fit(tests).log_likelihood, with_lifelines.log_likelihood(table))
    warm = medians(jobs, 9)
    warm["basquin"] /= 20
    return [
        comparison(job, warm[ours], first[ours], peer, warm[peer], most)
        for job, ours, peer, most in (
            ("Basquin fit", "basquin", "lifelines", 0.02),
            ("1,000 bootstrap refits", "bootstrap", "lifelines", 5),
            ("Random-limit fit, all starts", "random-limit", "pyLife", 1),
        )
    ]


def as_whole_processes(path: Path, scratch: str) -> list[list]:
    arguments = ["fit", str(path), "--model", "basquin-lognormal", "--json"]
    bytecode = {"PYTHONPYCACHEPREFIX": scratch}

    def ours(cache: str) -> float:
        command = [sys.executable, "-m", "jaxfatigue", *arguments]
        printed = output_of(command, JAX_COMPILATION_CACHE_DIR=cache, **bytecode)
        return json.loads(printed)["fits"][0]["log_likelihood"]

    def theirs() -> float:
        return float(output_of([sys.executable, with_lifelines.__file__, str(path)], **bytecode))

    kept = tempfile.mkdtemp(dir=scratch)
    require_agreement(ours(kept), theirs())
    jobs = {"cached": lambda: ours(kept), "cold": lambda: ours(tempfile.mkdtemp(dir=scratch))}
    times = medians(jobs | {"script": theirs}, 7)
    return [
        comparison(job, times[ours], 0, "lifelines script", times["script"], most)
        for job, ours, most in (
            ("`fit --model basquin-lognormal --json`, cached", "cached", 1.5),
            ("The same, compiling", "cold", 3),
        )
    ]


def large_series(model: str) -> list[str]:
    sizes = ["10000", "100000"]
    found = json.loads(output_of([sys.executable, str(HERE / "large_series.py"), model, *sizes]))
    small, large = (found["warm"][size] for size in sizes)
    compiling = shown(max(found["first"][sizes[0]] - small, 0))
    memory = f"{found['gigabytes']:.2f} GB"
    return [model, shown(small), shown(large), f"{large / small:.1f}", compiling, memory]


def series_file(scratch: str) -> Path:
    if len(sys.argv) > 1:
        return Path(sys.argv[1])
    if "JAXFATIGUE_REFERENCE_DATA" in os.environ:
        return Path(os.environ["JAXFATIGUE_REFERENCE_DATA"], "sn", "laminate.csv")
    tests, path = simulated(125), Path(scratch, "simulated.csv")
    columns = {"stress": tests.stress, "cycles": tests.cycles, "runout": tests.runout * 1}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def main() -> None:
    warnings.simplefilter("ignore")  # the peers' own
    with tempfile.TemporaryDirectory() as scratch:
        path = series_file(scratch)
        packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "lifelines", "pylife"))
        print(f"{path.name}; Python {platform.python_version()}, {packages}; ", end="")
        print(f"{os.cpu_count()} cores, {platform.machine()}, {jax.default_backend()}\n")
        rows = in_one_process(path) + as_whole_processes(path, scratch)
    print_table(["Job", "Time", "Compiling, once", "Peer", "Ratio", "Target, at most"], rows)
    headings = ["Model", "10,000 specimens", "100,000", "Ratio", "Compiling", "Peak memory"]
    print_table(headings, [large_series(model) for model in ("basquin-lognormal", "random-limit")])


if __name__ == "__main__":
    main()
