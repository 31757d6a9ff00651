"""The plot of tests near the fatigue limit."""

import functools

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfatigue.assessments.staircase import StaircaseAssessment
from jaxfatigue.fitting.staircase import Staircase
from jaxfatigue.report.loading import stress_label, with_unit
from jaxfatigue.report.panels import Plots
from jaxfatigue.report.style import BLUE, GREY, INK, RED, finish, new_axes

_MOST_MARKS = 60  # in a row


def plots_of(result: StaircaseAssessment) -> Plots:
    return {"staircase": functools.partial(plot_staircase, result.staircase)}


def plot_staircase(staircase: Staircase, *, ax: Axes | None = None) -> Figure:
    """The tests in their order, or side by side at each level if they have none."""
    ax = ax or new_axes(8.6, 4.2)
    tests, sequence = staircase.tests, staircase.sequence
    if sequence and sequence.in_order:
        stress, runout = tests.stress[sequence.rows], sequence.runout
        place, title = np.arange(1.0, len(stress) + 1), "Staircase"
        ax.plot(place, stress, color=GREY, lw=1, zorder=2)
        ax.set_xlabel("Test, in order")
    else:
        place, stress, runout = _side_by_side(staircase, ax)
        title = "Outcomes at each level"
    ax.plot(place[~runout], stress[~runout], "x", color=INK, ms=7, mew=1.6, label="Failed")
    ax.plot(place[runout], stress[runout], "o", color=INK, mfc="white", ms=7, label="Ran out")

    median, design = staircase.median, staircase.design
    ax.axhline(median, color=BLUE, lw=1.4, zorder=1, label=f"Median {with_unit(median, tests)}")
    ax.axhspan(*staircase.median_interval, color=BLUE, alpha=0.1, lw=0, label="Its 95 % interval")
    ax.axhline(design, color=RED, lw=1.8, label=f"Design value {with_unit(design, tests)}")
    # The legend gets a strip of its own, at the right.
    ax.set_xlim(0, 1.42 * (place.max() + 1))
    ticks = ticker.MaxNLocator(integer=True).tick_values(0, place.max())
    ax.set_xticks([tick for tick in ticks if 0 < tick <= place.max()])
    ax.set_ylabel(stress_label(tests))
    ax.margins(y=0.08)
    return finish(ax, title)


def _side_by_side(staircase: Staircase, ax: Axes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The place, stress and outcome of each mark. One stands for several tests if they are many."""
    top = 1.3 * staircase.tests.stress[staircase.near].max()
    levels = [level for level in staircase.levels if level.stress <= top]
    each = -(-max(level.failures + level.runouts for level in levels) // _MOST_MARKS)
    ax.set_xlabel("Specimens" if each == 1 else f"Specimens, up to {each:,} to a mark")
    marks = []
    for level in levels:
        outcomes = [False] * -(-level.failures // each) + [True] * -(-level.runouts // each)
        marks += [(each * i, level.stress, runout) for i, runout in enumerate(outcomes, 1)]
    place, stress, runout = map(np.array, zip(*marks, strict=True))
    return place, stress, runout
