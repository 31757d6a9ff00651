"""Print the rainflow tables of docs/performance.md: python benchmarks/rainflow_speed.py"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import medians, output_of, print_table, seconds, shown

SAMPLES = 10_000_000
COUNT_AND_REPORT = """
import sys, time, timing, jaxfatigue as jf
start = time.perf_counter()
zone = jf.Zone(jf.code_curve("en1993", 71, weibull_modulus=1.5), unit="MPa")
jf.assess_life(jf.measure_damage(jf.Records(sys.argv[1], **{options}), zone))
print([time.perf_counter() - start, timing.peak_gigabytes() * 1e9])
"""


def signals() -> dict[str, np.ndarray]:
    from scipy import signal

    generator, t = np.random.default_rng(0), np.arange(SAMPLES)
    white = generator.standard_normal(SAMPLES)
    blows = np.repeat(generator.uniform(0.5, 1, SAMPLES // 4000), 4000)
    return {
        "White noise": white,
        "Narrow band": signal.sosfilt(signal.butter(2, [0.09, 0.11], "band", output="sos"), white),
        "Ring-downs": blows * np.exp(-(t % 4000) / 800) * np.sin(2 * np.pi * t / 10.3),
    }


def race(name: str, signal: np.ndarray) -> list[str]:
    from pylife.stress.rainflow import FourPointDetector, FullRecorder

    import jaxfatigue as jf

    def pylife() -> FourPointDetector:
        return FourPointDetector(recorder=FullRecorder()).process(signal)

    first = seconds(lambda: jf.rainflow(signal))
    ours, theirs = jf.rainflow(signal), pylife().recorder
    closed = np.sort(np.abs(theirs.values_to - theirs.values_from))
    np.testing.assert_array_equal(np.sort(ours.ranges[ours.counts == 1]), closed)
    times = medians({"ours": lambda: jf.rainflow(signal), "pylife": pylife}, rounds=9)
    compiling = shown(max(first - times["ours"], 0))
    ratio = f"{times['pylife'] / times['ours']:.2f}"
    return [
        name,
        f"{ours.total:,.0f}",
        shown(times["ours"]),
        compiling,
        shown(times["pylife"]),
        ratio,
    ]


def long_record(folder: Path, millions: int, suffix: str) -> list[str]:
    path, generator = folder / f"record{suffix}", np.random.default_rng(0)
    parts = (20 * generator.standard_normal(1_000_000) for _ in range(millions))
    with path.open("wb") as file:
        if suffix == ".npy":
            header = {"descr": "<f8", "fortran_order": False, "shape": (millions * 1_000_000,)}
            np.lib.format.write_array_header_1_0(file, header)
            for part in parts:
                part.tofile(file)
        else:
            text = pd.Series(next(parts).round(3)).to_csv(index=False, header=False).encode()
            file.writelines([text] * millions)
    script = COUNT_AND_REPORT.format(options={"sample_rate": 100})
    duration, peak = json.loads(output_of([sys.executable, "-c", script, str(path)]))
    return [suffix, f"{millions * 10**6:,}", shown(duration), f"{peak / 1e9:.2f} GB"]


if __name__ == "__main__":
    print_table(
        ["Signal", "Cycles", "Time", "First call, extra", "pyLife", "Times faster"],
        (race(*pair) for pair in signals().items()),
    )
    if "--speed-only" not in sys.argv:
        with tempfile.TemporaryDirectory() as name:
            print_table(
                ["File", "Samples", "To a life", "Peak memory"],
                (long_record(Path(name), n, kind) for kind in (".npy", ".csv") for n in (10, 100)),
            )
