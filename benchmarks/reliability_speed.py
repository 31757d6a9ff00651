"""Print the reliability tables of docs/performance.md: python benchmarks/reliability_speed.py

The problems are read from JAXFATIGUE_REFERENCE_DATA. In each batch, the mean of the first normal or
lognormal variable sweeps over ±5 %.
"""

import contextlib
import functools
import json
import os
import sys
from pathlib import Path

import numpy as np
import openturns as ot
from timing import medians, output_of, peak_gigabytes, print_table, seconds, shown

import jaxfatigue as jf

BATCH, PEER_BATCH, SAMPLES = 10_000, 100, 4_000_000
CHECKED_BY_PEER = 20
TWO_STARTS = {"RP28": [[-5.0, -1.5], [-1.5, -5.0]]}  # OpenTURNS is told where to look
SOLVERS = (ot.AbdoRackwitz, ot.SQP, ot.Cobyla)


def problems() -> dict[str, dict]:
    path = Path(os.environ["JAXFATIGUE_REFERENCE_DATA"], "reliability", "problems.json")
    return {problem["name"]: problem for problem in json.loads(path.read_text())["problems"]}


def swept(problem: dict, factor: np.ndarray | float) -> dict[str, dict]:
    entries = problem["variables"]
    name = next(name for name, entry in entries.items() if "normal" in entry["distribution"])
    return entries | {name: entries[name] | {"mean": entries[name]["mean"] * factor}}


def our_variables(problem: dict, factors: np.ndarray) -> dict:
    return {name: jf.variable(**entry) for name, entry in swept(problem, factors).items()}


def our_betas(problem: dict, factors: np.ndarray) -> np.ndarray:
    return jf.form(problem["limit_state"], our_variables(problem, factors)).beta


def our_checked(problem: dict, factors: np.ndarray) -> jf.ReliabilityBatch:
    return jf.assess_reliability(problem["limit_state"], our_variables(problem, factors))


def their_law(entry: dict) -> ot.Distribution:
    if entry["distribution"] == "uniform":
        return ot.Uniform(entry["low"], entry["high"])
    if entry["distribution"] == "normal":
        return ot.Normal(entry["mean"], entry["std"])
    by_moments = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma}
    return by_moments[entry["distribution"]](entry["mean"], entry["std"]).getDistribution()


def their_events(problem: dict, factors: np.ndarray) -> tuple[list, list]:
    formula = ot.SymbolicFunction(
        list(problem["variables"]), [problem["limit_state"].replace("**", "^")]
    )
    laws = [ot.JointDistribution([*map(their_law, swept(problem, f).values())]) for f in factors]
    vectors = [ot.CompositeRandomVector(formula, ot.RandomVector(law)) for law in laws]
    return [ot.ThresholdEvent(vector, ot.Less(), 0.0) for vector in vectors], laws


def their_form(event: ot.ThresholdEvent, solver: type, start: ot.Point) -> ot.FORMResult:
    search = solver()
    search.setStartingPoint(start)
    analysis = ot.FORM(search, event)
    analysis.run()
    return analysis.getResult()


def their_jobs(problem: dict, factors: np.ndarray, solver: type) -> tuple:
    """`ot.FORM`, and its solver alone. Building the events is left out of both times."""
    events, laws = their_events(problem, factors)
    standard = [ot.StandardEvent(event).getFunction() for event in events]

    def whole() -> list[float]:
        results = (
            their_form(e, solver, law.getMean()) for e, law in zip(events, laws, strict=True)
        )
        return [result.getHasoferReliabilityIndex() for result in results]

    def bare() -> list[float]:
        betas = []
        for function in standard:
            search = solver(ot.NearestPointProblem(function, 0.0))
            search.setStartingPoint([0.0] * function.getInputDimension())
            search.run()
            betas.append(search.getResult().getOptimalPoint().norm())
        return betas

    return whole, bare


def form_row(name: str, problem: dict) -> list[str]:
    factors = np.linspace(0.95, 1.05, BATCH)
    first = seconds(lambda: our_betas(problem, factors))
    ours, some = our_betas(problem, factors), slice(0, BATCH, BATCH // PEER_BATCH)
    if np.isnan(ours).any():
        raise SystemExit(f"{name}: some of our searches failed.")

    jobs = {}
    for solver in SOLVERS:
        for kind, job in zip(
            ("whole", "bare"), their_jobs(problem, factors[some], solver), strict=True
        ):
            try:
                if np.abs(job() - ours[some]).max() < 1e-3:
                    jobs[f"{kind} {solver.__name__}"] = job
            except (RuntimeError, TypeError):
                continue  # this solver fails on this problem
    times = medians(jobs | {"ours": lambda: our_betas(problem, factors)}, 5)
    each = times.pop("ours") / BATCH
    whole, bare = (
        min((t / PEER_BATCH, key) for key, t in times.items() if kind in key)
        for kind in ("whole", "bare")
    )
    return [
        name,
        f"{each * 1e6:.2f} µs",
        shown(first - each * BATCH),
        f"{bare[0] * 1e6:.0f} µs ({bare[1].split()[1]})",
        f"{bare[0] / each:,.0f}",
        shown(whole[0]),
    ]


def their_checked(events: list, laws: list, solver: type, starts: list) -> list[float]:
    """FORM from each start in the standard space, then sampling round the points to 2.5 %."""
    found = []
    for event, law in zip(events, laws, strict=True):
        physical = law.getInverseIsoProbabilisticTransformation()
        results = [their_form(event, solver, physical(start)) for start in starts]
        normals = [
            ot.Normal(one.getStandardSpaceDesignPoint(), [1.0] * law.getDimension())
            for one in results
        ]
        proposal = ot.Mixture(normals) if len(normals) > 1 else normals[0]
        sampling = ot.ProbabilitySimulationAlgorithm(
            ot.StandardEvent(event), ot.ImportanceSamplingExperiment(proposal)
        )
        sampling.setBlockSize(1000)
        sampling.setMaximumOuterSampling(10_000)
        sampling.setMaximumCoefficientOfVariation(0.025)
        sampling.run()
        found.append(sampling.getResult().getProbabilityEstimate())
    return found


def checked_row(name: str, problem: dict) -> list[str]:
    factors, some = np.linspace(0.95, 1.05, BATCH), slice(0, BATCH, BATCH // CHECKED_BY_PEER)
    first = seconds(lambda: our_checked(problem, factors))
    ours = our_checked(problem, factors)
    if not ours.checked.all():
        raise SystemExit(f"{name}: some of our results are not checked.")
    events, laws = their_events(problem, factors[some])
    starts = TWO_STARTS.get(name, [[0.0] * len(problem["variables"])])
    jobs = {}
    for solver in SOLVERS:
        job = functools.partial(their_checked, events, laws, solver, starts)
        with contextlib.suppress(RuntimeError, TypeError):  # this solver fails on this problem
            if np.abs(job() / ours.pf[some] - 1).max() < 0.15:
                jobs[solver.__name__] = job
    times = medians(jobs | {"ours": lambda: our_checked(problem, factors)}, 5)
    each = times.pop("ours") / BATCH
    theirs = min(times.values()) / CHECKED_BY_PEER
    compiling = shown(first - each * BATCH)
    return [name, f"{each * 1e6:.0f} µs", compiling, shown(theirs), f"{theirs / each:,.0f}"]


def with_numpy(problem: dict) -> float:
    """Plain NumPy in chunks that fit the cache, with each distribution's own generator."""
    generator, failures, chunk = np.random.default_rng(0), 0, 20_000

    def draw(entry: dict) -> np.ndarray:
        if entry["distribution"] == "uniform":
            return generator.uniform(entry["low"], entry["high"], chunk)
        mean, std = entry["mean"], entry["std"]
        if entry["distribution"] == "gumbel":
            scale = std * 6**0.5 / np.pi
            return generator.gumbel(mean - np.euler_gamma * scale, scale, chunk)
        if entry["distribution"] == "lognormal":
            variance = np.log1p((std / mean) ** 2)
            return generator.lognormal(np.log(mean) - variance / 2, variance**0.5, chunk)
        return generator.normal(mean, std, chunk)

    formula = compile(problem["limit_state"], "limit state", "eval")  # reference data, not a user's
    for _ in range(SAMPLES // chunk):
        values = {name: draw(entry) for name, entry in problem["variables"].items()}
        failures += np.count_nonzero(eval(formula, {"sqrt": np.sqrt}, values) < 0)
    return failures / SAMPLES


def sampling_row(name: str, problem: dict) -> list[str]:
    variables = {key: jf.variable(**entry) for key, entry in problem["variables"].items()}

    def ours() -> jf.Estimate:
        return jf.monte_carlo(problem["limit_state"], variables, target_cov=0, max_samples=SAMPLES)

    first, estimate = seconds(ours), ours()
    if abs(with_numpy(problem) / estimate.pf - 1) > 6 * estimate.cov:
        raise SystemExit(f"{name}: the two estimates differ.")
    times = medians({"ours": ours, "numpy": lambda: with_numpy(problem)}, 5)
    compiling, ratio = shown(max(first - times["ours"], 0)), times["numpy"] / times["ours"]
    return [name, shown(times["ours"]), compiling, shown(times["numpy"]), f"{ratio:.2f}"]


def million() -> None:
    problem, factors = problems()["RP38"], np.linspace(0.95, 1.05, 1_000_000)
    for job, label in ((our_betas, "by FORM"), (our_checked, "checked")):
        duration = shown(seconds(functools.partial(job, problem, factors)))
        print(f"1,000,000 of RP38, {label}: {duration} with compiling, {peak_gigabytes():.2f} GB.")


def main() -> None:
    ot.Log.Show(ot.Log.NONE)
    chosen = [(name, problems()[name]) for name in ("RP8", "RP14", "RP38")]
    print(f"OpenTURNS {ot.__version__}\n")
    headings = ["Problem", "FORM, each", "Compiling", "Bare solver", "Times faster", "`ot.FORM`"]
    print_table(headings, (form_row(*pair) for pair in chosen))
    headings = ["Problem", "Checked pf, each", "Compiling", "OpenTURNS", "Times faster"]
    print_table(headings, (checked_row(*pair) for pair in [*chosen, ("RP28", problems()["RP28"])]))
    headings = ["Problem", "Monte Carlo", "Compiling", "NumPy", "Times faster"]
    print_table(headings, (sampling_row(*pair) for pair in chosen))
    print(output_of([sys.executable, __file__, "million"]))


if __name__ == "__main__":
    million() if sys.argv[1:] == ["million"] else main()
