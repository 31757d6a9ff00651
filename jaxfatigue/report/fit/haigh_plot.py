"""The Haigh diagram: amplitude against mean stress."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

from jaxfatigue.assessments.haigh import HaighDiagram
from jaxfatigue.loads.stress_ratio import is_compressive, mean_over_amplitude, range_over_peak
from jaxfatigue.report.formats import whole
from jaxfatigue.report.loading import stress_name
from jaxfatigue.report.style import BLUE, GREY, INK, RED, finish, new_axes

_MEDIAN_COLOURS = ("#009e73", "#56b4e9", "#cc79a7")
_POINTS_A_STEP = 24


def plot_haigh(haigh: HaighDiagram, *, ax: Axes | None = None) -> Figure:
    """Draw amplitude against mean stress: lines of constant life, and the tested ratios as rays.

    Args:
        haigh: From `haigh_diagram`, or the `haigh` of an assessment.
        ax: The axes to draw on. By default, those of a new figure without a window.

    Returns:
        The figure. Lines are dotted where the ratio or the life lies outside those tested.
    """
    if not isinstance(haigh, HaighDiagram):
        raise TypeError("This draws a haigh_diagram, or the `haigh` of a fit across stress ratios.")
    ax = ax or new_axes(8.6, 5.2)
    colours = iter(_MEDIAN_COLOURS)
    for life, median in zip(haigh.lives, haigh.median, strict=True):
        colour = BLUE if life == haigh.cycles else next(colours)
        _draw_line(ax, haigh, median, life, f"Median, {whole(life)} cycles", color=colour, lw=1.4)
    name = (
        f"Design {100 * haigh.survival:g}/{100 * haigh.confidence:g}, {whole(haigh.cycles)} cycles"
    )
    _draw_line(ax, haigh, haigh.design, haigh.cycles, name, color=RED, lw=2.0)
    own = haigh.ratios == haigh.tests.stress_ratio
    point = haigh.mean(haigh.design)[own], haigh.amplitude(haigh.design)[own]
    label = f"Design value at R = {haigh.tests.stress_ratio:.3g}"
    ax.plot(*point, "D", color=RED, mec="white", ms=8, label=label)
    ax.plot([], [], ":", color=INK, label="Extrapolated")

    # Room above the lines for the legend.
    ax.set_ylim(0, 1.35 * ax.get_ylim()[1])
    _draw_rays(ax, haigh)
    quantity = stress_name(haigh.tests).replace("maximum", "").split()[0]
    unit = f", {haigh.tests.stress_unit}" if haigh.tests.stress_unit else ""
    ax.set(xlabel=f"Mean {quantity}{unit}", ylabel=f"{quantity.capitalize()} amplitude{unit}")
    return finish(ax, f"Haigh diagram: Walker's exponent {haigh.walker_exponent:.3f}")


def _draw_line(
    ax: Axes, haigh: HaighDiagram, stress: np.ndarray, life: float, label: str, **style: Any
) -> None:
    """Walker's rule is straight in ln amplitude against ln(1 - R), and a bound nearly so."""
    ax.plot([], [], label=label, **style)
    for compressive in (False, True):
        known = (is_compressive(haigh.ratios) == compressive) & np.isfinite(stress)
        if known.sum() < 2:
            continue
        place, order = np.unique(np.log(range_over_peak(haigh.ratios[known])), return_index=True)
        fine = np.linspace(place[:-1], place[1:], _POINTS_A_STEP).T.ravel()
        logs = np.log(haigh.amplitude(stress)[known][order])
        amplitude, ratios = np.exp(PchipInterpolator(place, logs)(fine)), -np.expm1(fine)
        if compressive:
            with np.errstate(divide="ignore"):
                ratios = 1 / np.abs(ratios)
        mean = amplitude * mean_over_amplitude(ratios)
        ax.plot(mean, amplitude, ":", **style)
        ax.plot(mean, np.where(haigh.is_extrapolated(ratios, life), np.nan, amplitude), **style)


def _draw_rays(ax: Axes, haigh: HaighDiagram) -> None:
    highest = np.nan_to_num(haigh.amplitude(haigh.median)).max(axis=0)
    for ratio, amplitude in zip(haigh.ratios[haigh.tested], highest[haigh.tested], strict=True):
        end = 1.07 * amplitude * np.array([mean_over_amplitude(ratio), 1.0])
        ax.plot([0, end[0]], [0, end[1]], color=GREY, lw=0.8, zorder=1)
        ax.text(end[0], end[1], f"R = {ratio:.3g}", fontsize=8, ha="center", va="bottom")
