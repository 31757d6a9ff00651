"""Write the simulated records of this study: python simulate.py

An invented crane, with eight gauges placed like those of Cartiaux et al. (2024). Its logger wakes
for each lift, and stores four samples of it.
"""

from pathlib import Path

import numpy as np

# Microstrain a tonne, with the trolley at the left end and at the right, and that of its swing.
SENSORS = {
    "OS1": (2.0, 15.0, 1.0),
    "OS2": (2.0, 14.0, 1.0),
    "OS3": (9.0, 1.5, 0.8),
    "OS4": (12.5, 2.0, 0.8),
    "OS5": (0.8, 0.8, 3.0),
    "OS6": (0.7, 1.0, 3.6),
    "OS7": (9.5, 10.5, 0.5),
    "OS8": (8.5, 9.0, 0.5),
}
FIRST_DAY = np.datetime64("2025-03-03T00:00:00")
LOGGER_OFF = (12, 13)
OS2_DEAD = range(21, 26)


def rows_of(day: int, generator: np.random.Generator) -> list[str]:
    lifts = generator.poisson(12 if day % 7 == 6 else 40)
    starts = 6 * 3600 + 300 * np.sort(generator.choice(190, lifts, replace=False))
    tonnes = np.minimum(generator.lognormal(2.4 + generator.normal(0, 0.1), 0.4, lifts), 32)
    place, swing = generator.random(lifts), generator.normal(0, 1, lifts)
    strain = (tonnes * np.array([1 - place, place, swing])).T @ np.transpose(list(SENSORS.values()))
    samples = (strain[:, None] * np.array([0.0, 1.15, 0.9, -0.08])[:, None]).reshape(-1, 8)
    samples = np.round(samples + generator.normal(0, 1, samples.shape)).astype(int)
    if day in OS2_DEAD:
        samples[:, 1] = -9999
    times = FIRST_DAY + 86_400 * day + (starts[:, None] + [0, 20, 40, 60]).ravel()
    return [
        ",".join([str(time).replace("T", " "), *map(str, row)])
        for time, row in zip(times, samples, strict=True)
    ]


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    heading = ",".join(["Time", *(f"{name} (um/m)" for name in SENSORS)])
    for week in range(5):
        days = [day for day in range(7 * week, 7 * week + 7) if day not in LOGGER_OFF]
        rows = [row for day in days for row in rows_of(day, generator)]
        lines = ["# Simulated strains of an invented crane. Not for design.", heading, *rows, ""]
        Path(__file__).with_name(f"simulated-week-{week + 1}.csv").write_text("\n".join(lines))
