"""Plots of the annual risk and of inspection plans."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from jaxfatigue.assessments.crack import CrackAssessment, forecast_of
from jaxfatigue.report.crack.advice import FLAGS, clock_of
from jaxfatigue.report.crack.clock import Clock
from jaxfatigue.report.style import BLUE, COLOURS, GREY, INK, RED, finish, new_axes
from jaxfatigue.updating.annual import PeriodRisk
from jaxfatigue.updating.usage import Usage

GREEN, PURPLE = COLOURS[2:4]
_SHOWN_PLANS = 25


def label_time(ax: Axes, clock: Clock, label: str | None = None) -> None:
    """Call it once the limits are set."""
    ax.set_xlabel(label or clock.axis_label)
    if clock.unit == "year":
        ax.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10], integer=True))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    elif ax.get_xlim()[1] < 1e12:
        ax.locator_params(axis="x", nbins=6)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def plot_period_risk(
    result: CrackAssessment, *, component: str | None = None, ax: Axes | None = None
) -> Figure:
    """The saw-tooth: the annual risk rises, and falls at each inspection that finds nothing."""
    one, ax = forecast_of(result, component), ax or new_axes(8.0, 4.2)
    unit, rows = next(iter(one.periods.items()))
    clock, target = Clock(one.usage, unit), result.targets.get(unit)
    _steps(ax, rows, clock, BLUE, "If nothing is done")
    planned = one.plan.periods if one.plan and one.plan.inspections.size else ()
    if planned and one.plan:
        _steps(ax, planned, clock, GREEN, "With the plan, if nothing is found")
        times, at_foot = clock.position(one.plan.inspections), ax.get_xaxis_transform()
        heights = np.full(times.size, 0.025)
        ax.plot(times, heights, "v", transform=at_foot, color=GREEN, label="Planned inspection")
    if one.scheduled_periods:
        _steps(ax, one.scheduled_periods, clock, PURPLE, "With the schedule, if nothing is found")
    if target:
        ax.axhline(target, color=RED, lw=1, ls="--", label="Target")
    values = [row.rate.pf for row in (*rows, *planned, *one.scheduled_periods)]
    top = max(*values, target or 0.0)
    least = max(min(*values, target or 1.0), (target or top) / 1e4)
    ax.set(yscale="log", ylim=(least / 4, min(8 * top, 1.5)))
    ax.set(xlim=clock.position([rows[0].start, rows[-1].end]))
    ax.set_ylabel(f"Probability of failing in one {unit}")
    label_time(ax, clock)
    return finish(ax, "Annual risk" if unit == "year" else f"Risk per {unit}", legend="best")


def _steps(ax: Axes, rows: Sequence[PeriodRisk], clock: Clock, colour: str, label: str) -> None:
    times = clock.position([end for row in rows for end in (row.start, row.end)])
    rates = [row.rate for row in rows]
    pf, lower, upper = np.repeat([[r.pf, r.pf_lower, r.pf_upper] for r in rates], 2, axis=0).T
    bound = np.repeat([rate.is_bound for rate in rates], 2)
    ax.fill_between(times, lower, upper, where=~bound, color=colour, alpha=0.25, lw=0)
    ax.plot(times, np.where(bound, np.nan, pf), color=colour, label=label)
    if bound.any():
        named = "Upper bound" in ax.get_legend_handles_labels()[1]
        line = times, np.where(bound, pf, np.nan)
        ax.plot(*line, color=colour, ls=":", label=None if named else "Upper bound")


def plot_plans(result: CrackAssessment, *, ax: Axes | None = None) -> Figure:
    """The past and the planned inspections of the most urgent components, on one time line."""
    shown = result.components[:_SHOWN_PLANS][::-1]
    ax = ax or new_axes(8.0, 1.9 + 0.26 * len(shown))
    dated = all(one.usage.has_dates for one in shown)
    styles = {
        "Nothing found": ("v", GREY),
        "Found": ("^", INK),
        "Repair": ("|", INK),
        "Planned": ("o", GREEN),
        "Next": ("o", RED),
    }
    marks: dict[str, list[tuple[float, int]]] = {label: [] for label in styles}
    for row, one in enumerate(shown):
        clock, readings = clock_of(one, result), one.posterior.readings
        place = clock.position if dated else clock.count
        ends = place(np.array([0.0, readings.age + (one.horizon or 0.0)]))
        ax.plot(ends, [row, row], color=GREY, lw=0.8)
        trusted = one.status == "ok" and one.needs_inspection
        events: tuple[Any, ...] = (
            readings.nothing_found,
            np.append(readings.cycles, readings.found),
            readings.repairs,
            one.plan.inspections if one.plan and trusted else [],
            [readings.age + one.inspect_within] if trusted else [],
        )
        for label, cycles in zip(styles, events, strict=True):
            marks[label] += [(time, row) for time in place(np.array(cycles, float))]
        note = FLAGS[one.status] or ("no plan holds" if one.plan and not one.plan.holds else "")
        ax.text(ends[1], row + 0.1, note, color=RED, fontsize=8, ha="right", va="bottom")
    for label, (marker, colour) in styles.items():
        if marks[label]:
            size = 12 if marker == "|" else 5
            ax.plot(*np.transpose(marks[label]), marker, color=colour, ms=size, label=label)
    names = [one.name[:30] for one in shown]
    ax.set_yticks(np.arange(len(shown)), names, parse_math=False, fontsize=9)
    ax.set_ylim(-0.7, len(shown) + 0.6)
    label_time(ax, clock_of(shown[0], result) if dated else Clock(Usage(), result.time_unit))
    figure = finish(ax, "Inspections, past and planned")
    if ax.get_legend():
        ax.legend(loc="upper left", ncols=len(styles), fontsize=9, edgecolor="#dde1e6")
    return figure
