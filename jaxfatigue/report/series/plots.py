"""Plots of several series. Each draws on `ax`, or on a new figure, and returns the figure."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.assessments.series import SeriesAssessment
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.staircase import Staircase
from jaxfatigue.report.fit.plots import curve_of
from jaxfatigue.report.lettering import make_legible
from jaxfatigue.report.panels import Panels, Plots, figure_of, given_axes
from jaxfatigue.report.series import text
from jaxfatigue.report.staircase.plots import plot_staircase
from jaxfatigue.report.style import BLUE, COLOURS, GREY, INK, RED, finish, new_axes

_IN_LEGEND = 12  # more series than this cannot be told apart by their colours and marks
_LABELLED = 120  # and more than this get no row or panel of their own
_PANEL_COLUMNS, _PANELS = 4, 24
_MARKERS = "os^DvP"
_MANY = 2000  # points, beyond which they are drawn as pixels


def plots_of(result: SeriesAssessment) -> Plots:
    plots: Plots = {"wohler": functools.partial(plot_wohler, result)} if result.curves else {}
    plots["strengths"] = functools.partial(plot_strengths, result)
    names = list(result.curves)
    if len(COLOURS) < len(names) <= _LABELLED:
        for page, start in enumerate(range(0, len(names), _PANELS), 1):
            shown = names[start : start + _PANELS]
            plots[f"panels-{page}"] = functools.partial(plot_panels, result, shown)
    staircases = {name: one.staircase for name, one in result.series.items() if one.staircase}
    if len(staircases) <= _IN_LEGEND:
        for place, name in enumerate(result.series, 1):
            if found := staircases.get(name):
                plots[f"staircase-{place}"] = functools.partial(_plot_staircase, found, name)
    return plots


def _plot_staircase(found: Staircase, name: str, *, ax: Axes | None = None) -> Figure:
    figure = plot_staircase(found, ax=ax)
    ax = ax or figure.axes[0]
    title = f"{_short(name, 40)}: {ax.get_title('left').lower()}"
    make_legible(ax.set_title(title, loc="left", fontsize=11, parse_math=False))
    return figure


def plot_wohler(result: SeriesAssessment, *, ax: Axes | None = None) -> Figure:
    """The tests, the median curve and the design value of every series, on one pair of axes."""
    ax = ax or new_axes(8.6, 5.6)
    few = len(result.curves) <= _IN_LEGEND
    as_pixels = sum(len(one.tests.stress) for one in result.curves.values()) > _MANY
    for i, (name, one) in enumerate(result.curves.items()):
        turn, place = divmod(i, len(COLOURS))
        colour, marker = COLOURS[place], _MARKERS[(place + turn) % len(_MARKERS)]
        _draw(ax, one, colour, colour, marker, size=4.5 if few else 2, as_pixels=as_pixels)
        if few:
            ax.plot([], [], marker=marker, color=colour, ms=4.5, lw=1.3, label=_short(name, 28))
    if any(one.tests.runouts for one in result.curves.values()):
        ax.plot([], [], ">", mfc="white", mec=INK, label="Ran out")
    if any(one.design for one in result.curves.values()):
        ax.plot([], [], "*", color=INK, ms=9, label="Design value")
    ax.set(xscale="log", yscale="log", xlabel="Cycles", ylabel=_stress_label(result))
    _plain_ticks(ax.yaxis, most=9)
    figure = finish(ax, f"Median curves of {len(result.curves):,} series")
    if few and (legend := ax.get_legend()):
        legend.set_title(_short(text.heading(result), 30))
        legend.get_title().set(fontsize=9, parse_math=False)
        make_legible(legend)
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1.0, 1.0))
    return figure


def plot_strengths(result: SeriesAssessment, *, ax: Axes | None = None) -> Figure:
    """Each series' fitted strength and design value, the strongest first."""
    found = {name: text.figures(one) for name, one in result.series.items()}
    values = {
        name: (one.fitted_stress or math.nan, one.design_stress or math.nan)
        for name, one in found.items()
    }
    names = sorted(values, key=lambda name: np.nan_to_num(np.fmin(*values[name])))
    fitted, design = np.array([values[name] for name in names]).T
    rows, labelled = np.arange(len(names)), len(names) <= _LABELLED
    pitch = 0.3 if len(names) <= _IN_LEGEND else 0.14
    ax = ax or new_axes(8.6, 1.6 + pitch * len(names) if labelled else 6.0)
    ax.hlines(rows, design, fitted, color=GREY, lw=1)
    ax.plot(fitted, rows, "o", color=BLUE, ms=4, label="Fitted")
    if np.isfinite(design).any():
        ax.plot(design, rows, "*", color=RED, ms=7, label="Design value")
    labels = [_short(name, 40) for name in names] if labelled else []
    ax.set_yticks(rows[: len(labels)], labels, fontsize=9 if pitch > 0.2 else 7, parse_math=False)
    ax.set(ylim=(-0.7, len(names) - 0.3), xlabel=_stress_label(result))
    if np.isfinite(fitted).any() and np.nanmax(fitted) > 6 * np.nanmin(fitted):
        ax.set_xscale("log")
        _plain_ticks(ax.xaxis, most=9)
    return finish(ax, f"Strength at which {text.survivors(result)}", legend="lower right")


def plot_panels(result: SeriesAssessment, names: Sequence[str], *, ax: Panels = None) -> Figure:
    """A small Wöhler diagram for each of `names`. `ax` may be a list, with axes for each."""
    axes = given_axes(ax)
    if not axes:
        height = math.ceil(len(names) / _PANEL_COLUMNS)
        # A constrained layout would take seconds for so many axes.
        figure = Figure(figsize=(8.6, 1.7 * height), dpi=150)
        margins = {"left": 0.055, "right": 0.965, "top": 1 - 0.14 / height, "bottom": 0.16 / height}
        grid = figure.add_gridspec(height, _PANEL_COLUMNS, wspace=0.27, hspace=0.45, **margins)
        axes = [figure.add_subplot(grid[i]) for i in range(len(names))]
    for panel, name in zip(axes, names, strict=False):
        _draw(panel, result.curves[name], INK, BLUE, "o", size=2.5, design_colour=RED)
        panel.set(xscale="log", yscale="log")
        panel.xaxis.set_major_locator(ticker.LogLocator(numticks=5))
        panel.xaxis.set_minor_locator(ticker.NullLocator())
        _plain_ticks(panel.yaxis, most=4)
        panel.tick_params(labelsize=7, length=2, pad=2)
        panel.grid(color="#dde1e6", lw=0.5)
        panel.set_title(_short(name, 32), loc="left", fontsize=7, pad=3, parse_math=False)
        make_legible(panel)
    return figure_of(axes[0])


def _draw(
    ax: Axes,
    one: Assessment,
    colour: str,
    curve_colour: str,
    marker: str,
    *,
    size: float,
    design_colour: str | None = None,
    as_pixels: bool = False,
) -> None:
    tests = at_one_ratio(one.tests, one.walker_exponent)
    dots: dict[str, Any] = {"ls": "", "rasterized": as_pixels or len(tests.stress) > _MANY}
    failed, out = ~tests.runout, tests.runout
    ax.plot(
        tests.cycles[failed],
        tests.stress[failed],
        marker=marker,
        ms=size,
        color=colour,
        mew=0,
        alpha=0.75,
        **dots,
    )
    ax.plot(
        tests.cycles[out],
        tests.stress[out],
        marker=">",
        ms=1.3 * size,
        mfc="white",
        mec=colour,
        mew=size / 5,
        **dots,
    )
    cycles = np.geomspace(tests.cycles.min(), tests.cycles.max(), 64)
    median = curve_of(one.average or one.best, 0.5, cycles)
    # A curve that leaves the tests far behind would set the scale for all series.
    near = (median > tests.stress.min() / 1.5) & (median < 1.5 * tests.stress.max())
    ax.plot(cycles, np.where(near, median, np.nan), color=curve_colour, lw=max(size / 3.5, 0.7))
    if one.design:
        star: dict[str, Any] = {"ms": 2.6 * size, "mec": "white", "mew": size / 10, "zorder": 5}
        ax.plot(one.cycles, one.design.stress, "*", color=design_colour or colour, **star)


def _plain_ticks(axis: Any, most: int) -> None:
    low, high = axis.get_view_interval()
    if high / low < 6:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    else:
        is_short = 3 * math.log10(high / low) < most + 1
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if is_short else (1,), numticks=12))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def _stress_label(result: SeriesAssessment) -> str:
    label = text.shared_loading(result) or "stress, as each series gives it"
    return label[0].upper() + label[1:]


def _short(name: str, most: int) -> str:
    """Names of series tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"
