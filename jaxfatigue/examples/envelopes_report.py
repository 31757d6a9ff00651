"""How much the envelope matters to the life distribution (Guth and Sapsis 2021, §4)."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import jaxfatigue as jf
from jaxfatigue.examples.sections import Section, Worked
from jaxfatigue.report.formats import TextTable, whole
from jaxfatigue.report.nucleation.plots import draw_envelope
from jaxfatigue.report.style import COLOURS, finish, new_axes

_LEVELS = np.array([0.01, 0.05, 0.5, 0.95])
_STUDIES = {
    "initial_slope": (
        (2.718, 2.6, 2.4, 2.0),
        "It moves the main peak. A lower stiffness cannot last as long as the S-N curve asks at "
        "low stress, so the falling branch levels off. Slopes above e = 2.718 are refused with "
        "this curve, since that branch would turn back towards the origin.",
    ),
    "peak_slope": (
        (0.0, 0.25, 0.5, 1.0),
        "It leaves the main peak in place, and thickens the early tail.",
    ),
    "critical_stress": (
        (0.8, 1.0, 1.2, 1.5),
        "It sets the share of early failures. The endurance length is here varied against it, "
        "which keeps the life under small peaks.",
    ),
    "endurance_length": (
        (150.0, 225.0, 300.0, 450.0),
        "It sets the median life, and changes the earliest failures far less.",
    ),
}


def envelope(name: str, value: float) -> jf.Envelope:
    """The material of §3.4 with one change. The splines keep its S-N curve."""
    if name == "critical_stress":
        return jf.ExponentialEnvelope(value, 1.0, 300 / value)
    if name == "endurance_length":
        return jf.ExponentialEnvelope(1.0, 1.0, value)
    shape: dict[str, Any] = {name: value}
    return jf.SplineEnvelope(1.0, 1.0, 300.0, jf.SerebrinskyOrtiz(1.0, 300.0, 1.0), **shape)


def work_out(progress: Callable[[str], None]) -> Worked:
    peaks = jf.Peaks.folded_normal(0.03, 0.03).with_spikes(jf.Peaks.rayleigh(0.42), 1 / 20_000)
    figures: dict[str, Any] = {"probabilities": _LEVELS}
    sections = []
    for name, (values, finding) in _STUDIES.items():
        heading = name.replace("_", " ").capitalize()
        progress(f"Varying the {heading.lower()}")
        envelopes = {value: envelope(name, value) for value in values}
        lives = {value: jf.NucleationLife(one, peaks) for value, one in envelopes.items()}
        cycles = {value: life.life_quantile(_LEVELS).tolist() for value, life in lives.items()}
        figures[name] = [{"value": value, "cycles": row} for value, row in cycles.items()]
        table = TextTable(
            [heading, *(f"{100 * level:g} % life" for level in _LEVELS)],
            [[f"{value:g}", *map(whole, row)] for value, row in cycles.items()],
        )
        sections.append(
            Section(heading, finding, table, functools.partial(_plot, envelopes, lives))
        )
    return Worked("Cohesive envelopes under one spike in 20,000 peaks", sections, figures)


def _plot(envelopes: dict[float, jf.Envelope], lives: dict[float, jf.NucleationLife]) -> Figure:
    shapes, densities = new_axes(8, 3.4, 2)
    cycles = np.linspace(0, 1.05 * max(one.life_quantile(0.95) for one in lives.values()), 600)
    for (value, life), colour in zip(lives.items(), COLOURS, strict=False):
        draw_envelope(shapes, envelopes[value], color=colour, lw=1.2, label=f"{value:g}")
        density = np.diff(life.failure_probability(cycles)) / np.diff(cycles)
        densities.plot((cycles[1:] + cycles[:-1]) / 2, density, color=colour, lw=1.2)
    shapes.set(xlabel="Opening", ylabel="Stress", xlim=(0, 7), ylim=(0, None))
    densities.set(xlabel="Cycles", ylabel="Probability per cycle", yscale="log", ylim=(1e-7, 1e-2))
    densities.locator_params(axis="x", nbins=5)
    finish(densities, "Life")
    return finish(shapes, "Envelope")
