"""Plots of a reliability analysis."""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from jaxfatigue.assessments.reliability import Reliability, ReliabilitySweep
from jaxfatigue.report.formats import percent
from jaxfatigue.report.panels import Plots
from jaxfatigue.report.reliability.text import leading_variables
from jaxfatigue.report.style import BLUE, INK, RED, finish, new_axes
from jaxfatigue.report.uncertainty import LEVEL


def plots_of(result: Reliability) -> Plots:
    plots: Plots = {}
    if leading_variables(result):
        plots["importance"] = functools.partial(plot_importance, result)
    if result.sweep:
        plots["sweep"] = functools.partial(plot_sweep, result.sweep)
    return plots


def plot_importance(result: Reliability, *, ax: Axes | None = None) -> Figure:
    names = leading_variables(result)[::-1]
    ax = ax or new_axes(7.5, 1.1 + 0.34 * len(names))
    shares = [100 * result.form.importance[name] for name in names]
    ax.bar_label(ax.barh(range(len(names)), shares, 0.65, color=BLUE), fmt="{:.1f} %", padding=4)
    ax.set_yticks(range(len(names)), [name[:30] for name in names], parse_math=False)
    ax.set(xlim=(0, 1.15 * max(shares)), xlabel="Share of the uncertainty at the design point, %")
    return finish(ax, "Importance factors")


def plot_sweep(sweep: ReliabilitySweep, *, ax: Axes | None = None) -> Figure:
    """The sampled β over the values of the parameter, beside FORM's and the full analyses."""
    ax = ax or new_axes(8.0, 4.6)
    shown = np.unique(np.linspace(0, len(sweep.values) - 1, 2000).astype(int))
    values, sampled, marker = sweep.values[shown], sweep.sampled, "." if len(shown) < 30 else ""
    pf, checked, is_bound = (a[shown] for a in (sampled.pf, sampled.checked, sampled.is_bound))
    beta = -ndtri(np.where(pf < 1, pf, np.nan))
    ax.plot(values, sweep.generalised_beta[shown], marker + ":", color=INK, lw=1.2, label="FORM")
    ax.plot(values, np.where(checked, beta, np.nan), marker + "-", color=BLUE, label="Sampled")
    for which, sign, label in (
        (is_bound, "^", "No failure seen: β is above"),
        (~checked & ~is_bound & ~np.isnan(beta), "x", "Not checked: β may be lower"),
    ):
        if which.any():
            ax.plot(values[which], beta[which], sign, color=RED, ms=5, label=label)
    if checks := {x: c for x, c in sweep.checks.items() if not c.is_bound and c.pf < 1}:
        mid, low, high = -ndtri([(c.pf, c.pf_upper, c.pf_lower) for c in checks.values()]).T
        errors = np.clip([mid - low, high - mid], 0, 10)
        label = f"Full analysis, with {percent(sampled.confidence)} interval"
        ax.errorbar([*checks], mid, errors, fmt="o", color=RED, ms=5, capsize=4, label=label)
    if spreads := {x: c.uncertainty.pf for x, c in sweep.checks.items() if c.uncertainty}:
        _, lower, _, upper, both = -ndtri(np.clip([*spreads.values()], 1e-30, 1 - 1e-9)).T
        ax.fill_between(
            [*spreads],
            upper,
            lower,
            color=BLUE,
            alpha=0.18,
            lw=0,
            label=f"{LEVEL} band, from few tests",
        )
        ax.plot(
            [*spreads], both, "s--", color=INK, ms=4, lw=1, label="Scatter and few tests together"
        )
    ax.set_xlabel(sweep.parameter, parse_math=False)
    ax.set_ylabel("Reliability index β")

    low, high = ax.get_ylim()
    levels = [0.999, 0.99, 0.9, 0.5, 0.2, *10.0 ** -np.arange(1, 300)]
    ticks = [pf for pf in levels if low < -ndtri(pf) < high]
    ticks = ticks[:: 1 + len(ticks) // 10]
    right = ax.secondary_yaxis("right")
    right.set_ticks(-ndtri(ticks), [f"{pf:g}" if pf >= 0.01 else f"{pf:.0e}" for pf in ticks])
    right.set_ylabel("Probability of failure")
    return finish(ax, "Sweep", legend="best")
