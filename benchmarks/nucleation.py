"""Print the nucleation tables of the manual: python benchmarks/nucleation.py [speed|accuracy]"""

import math
import sys

import jax
import numba
import numpy as np
from scipy.stats import ks_2samp
from timing import medians, print_table, seconds, shown

import jaxfatigue as jf
from jaxfatigue.assessments.nucleation import kolmogorov_distance

MATERIAL = jf.ExponentialEnvelope(1.0, 1.0, 300.0)
PATHS = 60_000


def spiky(every: float) -> jf.Peaks:
    return jf.Peaks.folded_normal(0.03, 0.03).with_spikes(jf.Peaks.rayleigh(0.42), 1 / every)


@numba.njit
def scalar_loop(peaks: np.ndarray, valleys: np.ndarray, length: float) -> np.ndarray:
    cycles = np.zeros(len(peaks), np.int64)
    for path in range(len(peaks)):
        opening, stress, stiffness = 0.0, 0.0, math.e
        for i, peak in enumerate(peaks[path]):
            cycles[path] += 1
            valley, closed = min(max(valleys[i], 0.0), stress, peak), 0.0
            if stress > 0:
                secant = stress / opening
                closed = valley / secant
                stiffness = secant - (secant - stiffness) * math.exp((closed - opening) / length)
            loss = (peak - valley) / length
            if peak >= 1 or loss >= stiffness:
                break
            opening = closed - length * math.log1p(-loss / stiffness)
            stress, stiffness = peak, stiffness - loss
            if peak > opening * math.exp(1 - opening):
                if opening > 1:
                    break
                opening = 0.0
                for _ in range(12):  # Newton's method
                    opening += (peak * math.exp(opening - 1) - opening) / (1 - opening)
                stiffness = peak / opening
    return cycles


def speed() -> None:
    peaks, times = spiky(20_000), np.linspace(0, 23_000, 1000)
    drawn = np.asarray(peaks.sample(jax.random.key(0), (1024, 22_000)).peaks)
    valleys = np.zeros(drawn.shape[1])
    record = jf.LoadRecord(drawn, valleys)
    jobs = {
        "batch": lambda: np.asarray(jf.nucleate(MATERIAL, record).cycles),
        "numba": lambda: scalar_loop(drawn, valleys, 300.0),
        "jumps": lambda: jf.simulate_nucleation(MATERIAL, peaks, PATHS, seed=1).cycles,
        "analytic": lambda: np.asarray(jf.NucleationLife(MATERIAL, peaks).survival(times)),
    }
    first = {name: seconds(job) for name, job in jobs.items()}
    np.testing.assert_array_equal(cycles := jobs["batch"](), jobs["numba"]())
    taken, full = medians(jobs, rounds=7), []
    jf.simulate_nucleation(MATERIAL, peaks, 1, method="map")
    taken["map"] = seconds(
        lambda: full.append(jf.simulate_nucleation(MATERIAL, peaks, PATHS, method="map").cycles)
    )
    distances = {
        "jumps": ks_2samp(jobs["jumps"](), full[0]).statistic,
        "analytic": kolmogorov_distance(jf.NucleationLife(MATERIAL, peaks), full[0]),
    }
    rows = [
        (f"The map, 1,024 paths ({cycles.sum():.2g} cycles)", "batch", "numba", "a numba loop", 2),
        ("Jumps, 60,000 paths", "jumps", "map", "the map", 15),
        ("The distribution, at 1,000 lives", "analytic", "map", "the map", 1000),
    ]
    print_table(
        ["Job", "Compiling", "Time", "Against", "Ratio", "Target", "Distance"],
        [
            [
                *(job, shown(first[own] - taken[own]), shown(taken[own])),
                *(f"{name}, {shown(taken[other])}", f"{taken[other] / taken[own]:,.1f}"),
                *(f"{target:,}", f"{distances.get(own, 0):.4f}"),
            ]
            for job, own, other, name, target in rows
        ],
    )


def accuracy() -> None:
    weibull = jf.variable("weibull", scale=0.15, shape=1.3)
    spline = jf.SplineEnvelope(1.0, 1.0, 300.0, jf.SerebrinskyOrtiz(1.0, 300.0, 1.0), 2.6, 0.3)
    cases = {f"A spike in {n:,}": (MATERIAL, spiky(n)) for n in (2000, 20_000, 200_000)} | {
        "Weibull peaks": (MATERIAL, weibull),
        "Weibull peaks, spline envelope": (spline, weibull),
        "Rayleigh peaks, length ratio 30": (shorter(30.0), jf.Peaks.rayleigh(0.1)),
        "Rayleigh peaks, length ratio 10": (shorter(10.0), jf.Peaks.rayleigh(0.1)),
        "Rayleigh peaks, length ratio 3": (shorter(3.0), jf.Peaks.rayleigh(0.1)),
    }

    def row(name: str, life: jf.NucleationLife, cycles: np.ndarray) -> list[str]:
        errors = life.life_quantile(np.array([0.05, 0.5])) / np.quantile(cycles, [0.05, 0.5]) - 1
        distance = f"{kolmogorov_distance(life, cycles):.4f}"
        return [name, f"{cycles.size:,}", distance, *(f"{100 * e:+.2f} %" for e in errors)]

    rows = [
        row(
            name,
            jf.NucleationLife(*case),
            jf.simulate_nucleation(*case, PATHS, method="map").cycles,
        )
        for name, case in cases.items()
    ]
    signals = jf.IntermittentOscillator().sample(jax.random.key(0), (256, 200_000))
    records, material = [jf.LoadRecord.of(signal) for signal in signals], shorter(30.0)
    results = [jf.nucleate(material, record) for record in records]
    assert all(result.failed for result in results)
    life = jf.NucleationLife(material, jf.LoadRecord.joined(records))
    rows.append(row("Oscillator, length ratio 30", life, np.array([r.cycles for r in results])))
    print_table(["Load", "Paths", "Distance", "Error of the 5 % life", "Of the median"], rows)


def shorter(endurance_length: float) -> jf.Envelope:
    return jf.ExponentialEnvelope(1.0, 1.0, endurance_length)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "accuracy"]:
        {"speed": speed, "accuracy": accuracy}[part]()
