"""Print the first table of docs/performance.md: python benchmarks/waits.py [ROUNDS]

It times whole commands, each in a new process. The floor is a process that imports JAX and compiles
a one-line gradient. pylife_demo.csv is read from JAXFATIGUE_REFERENCE_DATA.
"""

import json
import os
import platform
import statistics
import sys
import tempfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from timing import output_of, print_table, seconds

HERE = Path(__file__).parent
STUDIES = HERE.parent / "inference"
FLOOR = ["-c", "import jax; jax.jit(jax.grad(lambda x: x * x))(1.0).block_until_ready()"]


class Job(NamedTuple):
    """The targets are in floors, for the first run and a cached one."""

    name: str
    arguments: list[object]
    targets: tuple[float, float | None]
    peer: str = ""
    script: Sequence[object] = ()


class Time(NamedTuple):
    wall: float
    cpu: float  # of all cores; Windows gives zero


def jobs(scratch: Path) -> list[Job]:
    shaft = scratch / "shaft.toml"
    study = (STUDIES / "reliability-shaft" / "study.toml").read_text()
    shaft.write_text(study.partition("[sweep]")[0])
    crack = STUDIES / "crack-single" / "study.toml"
    tests = Path(os.environ["JAXFATIGUE_REFERENCE_DATA"], "sn", "pylife_demo.csv")
    openturns, pylife = [HERE / "with_openturns.py"], [HERE / "with_pylife.py", tests]
    return [
        Job("Reliability of a shaft", ["run", shaft, "--json"], (6, 2.5), "OpenTURNS", openturns),
        Job("Forecast of a crack", ["run", crack, "--json"], (10, 4)),
        Job("Fit of nine models", ["fit", tests, "--json"], (18, 5), "pyLife", pylife),
        Job("The demo, with its report", ["demo", "--out", scratch / "demo"], (25, None)),
    ]


def python(arguments: Sequence[object], scratch: Path, cache: str = "") -> str:
    """Python's bytecode is kept throughout, as it is after an installation."""
    variables = {"PYTHONPYCACHEPREFIX": str(scratch / "bytecode"), "JAXFATIGUE_CACHE_DIR": cache}
    return output_of([sys.executable, *map(str, arguments)], **variables)


def timed(arguments: Sequence[object], scratch: Path, cache: str = "") -> Time:
    before = os.times()
    wall = seconds(lambda: python(arguments, scratch, cache))
    after = os.times()
    user = after.children_user - before.children_user
    return Time(wall, user + after.children_system - before.children_system)


def measure(job: Job, scratch: Path, rounds: int) -> dict[str, Time]:
    """Medians. The floor takes turns with the job, so that a slow spell falls on both."""
    command = ["-m", "jaxfatigue", *job.arguments]
    runs = [("floor", FLOOR), ("first", command), ("floor", FLOOR), ("cached", command)]
    runs += [("peer", job.script)] if job.peer else []
    for arguments in (command, job.script or FLOOR):  # these write the bytecode
        python(arguments, scratch, tempfile.mkdtemp(dir=scratch))
    times: dict[str, list[Time]] = {name: [] for name, _ in runs}
    for _ in range(rounds):
        cache = tempfile.mkdtemp(dir=scratch)
        for name, arguments in runs:
            times[name].append(timed(arguments, scratch, cache))
    return {
        name: Time(*map(statistics.median, zip(*own, strict=True))) for name, own in times.items()
    }


def row(job: Job, times: dict[str, Time]) -> list[str]:
    floor = times["floor"].wall
    cells = [job.name, f"{floor:.2f} s"]
    for time, target in zip((times["first"], times["cached"]), job.targets, strict=True):
        floors = time.wall / floor
        verdict = f" ({target:g}, {'met' if floors <= target else 'MISSED'})" if target else ""
        cells += [f"{time.wall:.1f} s ({time.cpu:.1f} s)", f"{floors:.1f}{verdict}"]
    return [*cells, f"{job.peer}: {times['peer'].wall:.1f} s" if job.peer else "-"]


def require_agreement(shaft: Job, scratch: Path) -> None:
    cache = tempfile.mkdtemp(dir=scratch)
    ours = json.loads(python(["-m", "jaxfatigue", *shaft.arguments], scratch, cache))["pf"]
    theirs = float(python(shaft.script, scratch))
    if abs(ours / theirs - 1) > 0.15:
        raise SystemExit(f"The probabilities of failure differ: {ours} against {theirs}.")


def main() -> None:
    rounds = int(sys.argv[1]) if len(sys.argv) > 1 else 3
    for name in ("JAX_COMPILATION_CACHE_DIR", "JAXFATIGUE_KEEP_PROGRAMS", "XLA_FLAGS"):
        os.environ.pop(name, None)
    print(f"Python {platform.python_version()}, JAX {version('jax')}, {os.cpu_count()} cores\n")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        every = jobs(scratch)
        require_agreement(every[0], scratch)
        floors = "In floors (target)"
        print_table(
            [
                "Command",
                "Floor",
                "First run (CPU)",
                floors,
                "Cached (CPU)",
                floors,
                "Peer's script",
            ],
            (row(job, measure(job, scratch, rounds)) for job in every),
        )


if __name__ == "__main__":
    main()
