"""Print the cross-validation of docs/validation.md: python benchmarks/virkler.py

Virkler's curves are read from JAXFATIGUE_REFERENCE_DATA.
"""

import os
from pathlib import Path

import numpy as np
from timing import print_table

import jaxfatigue as jf

PANEL = jf.CentreCrack(152.4)
LOADED = {"stress_range": 48.28, "initial_size": 9.0, "critical_size": 49.8}
PRIOR = jf.ParisPrior(
    log_c=(-26.155, 0.037 * 26.155),
    m=(2.874, 0.057 * 2.874),
    correlation=-0.997,
    log_c_bounds=(-28, None),
    m_bounds=(None, 3.2),
)
MARKS = ([9.4, 10, 10.4, 11, 12], [10, 12, 14, 17, 20])


def curves() -> jf.Inspections:
    return jf.read_inspections(
        Path(os.environ["JAXFATIGUE_REFERENCE_DATA"], "crack", "virkler.csv")
    )


def row(marks: list[float], label: str, folds: list[tuple[jf.CrackModel, list[str]]]) -> list[str]:
    tests, scores = curves(), []
    for model, names in folds:
        early = {
            n: jf.Readings(np.interp(marks, tests[n].sizes, tests[n].cycles), marks) for n in names
        }
        # Six lives lie at the very edge of the Paris prior's intervals, and need many draws.
        draws = 25_000 if model.growth is PRIOR else 1000
        for name, posterior in jf.update_fleet(model, early, draws=draws).items():
            (low, median, high), life = (
                posterior.life_quantile([0.025, 0.5, 0.975]),
                tests[name].age,
            )
            scores.append((low <= life <= high, (high - low) / median, abs(median / life - 1)))
    inside, width, error = np.mean(scores, axis=0)
    figures = [f"{68 * inside:.0f} of 68", f"{width:.3f}", f"{100 * error:.1f} %"]
    return [", ".join(map(str, marks)), label, *figures]


def learnt_without(names: list[str], error: float | None = None) -> tuple[jf.CrackModel, list[str]]:
    others = {name: one for name, one in curves().items() if name not in names}
    population = jf.learn_population(others, PANEL, stress_range=48.28)
    return jf.CrackModel(population, PANEL, **LOADED, measurement_error=error), names


if __name__ == "__main__":
    names = list(curves())
    models = {
        "Paris prior, error 0.2 mm": [(jf.CrackModel(PRIOR, PANEL, **LOADED), names)],
        "Population of the other 67": [learnt_without([name]) for name in names],
        "Population of the other half": [learnt_without(names[i::2]) for i in (0, 1)],
        "The same, error 0.2 mm": [learnt_without(names[i::2], 0.2) for i in (0, 1)],
    }
    print_table(
        ["Readings at, mm", "Model", "Inside the 95 % interval", "Width over median", "Mean error"],
        (row(marks, label, folds) for marks in MARKS for label, folds in models.items()),
    )
