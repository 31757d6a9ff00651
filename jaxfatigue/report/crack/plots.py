"""Plots of crack forecasts."""

import functools
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogLocator, NullFormatter, StrMethodFormatter

from jaxfatigue.assessments.crack import CrackAssessment, Quantiles, forecast_of
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report.formats import percent
from jaxfatigue.report.panels import Plots
from jaxfatigue.report.style import BLUE, GREY, INK, RED, finish, new_axes
from jaxfatigue.updating.detection_fit import DetectionFit
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.posterior import CrackPosterior

_RANKED = 25


def plots_of(result: CrackAssessment) -> Plots:
    def growth(*, component: str | None = None, ax: Axes | None = None) -> Figure:
        posterior = forecast_of(result, component).posterior
        return plot_growth(posterior, result.prior, confidence=result.confidence, ax=ax)

    plots: Plots = {
        "growth": growth,
        "risk": functools.partial(plot_risk, result),
        "ranking": functools.partial(plot_ranking, result),
    }
    if isinstance(result.model.growth, Population):
        plots["population"] = functools.partial(plot_population, result.model.growth)
    if result.detection_fit:
        plots["detection"] = functools.partial(plot_detection, result.detection_fit)
    return plots


def plot_growth(
    posterior: CrackPosterior,
    prior: CrackPosterior | None = None,
    *,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Figure:
    """The size against cycles, as a fan over the readings. `prior` is `update(model)`."""
    readings, (initial, critical) = posterior.readings, posterior.model.median.sizes
    levels = Quantiles.levels(confidence)
    fans = [(prior, GREY, "Before inspections")] if prior and len(readings) else []
    fans.append((posterior, BLUE, "After inspections" if len(readings) else "Forecast"))
    lives = np.array([one.life_quantile(levels) for one, _, _ in fans])
    last = max(lives[np.isfinite(lives)].max(initial=0.0), readings.age) or 1e7
    cycles = np.linspace(0, 1.04 * min(last, 2.5 * max(lives[-1, 1], readings.age)), 256)

    ax, top = ax or new_axes(8.0, 4.8), 1.08 * max(critical, readings.sizes.max(initial=0.0))
    for one, colour, label in fans:
        low, middle, high = one.size_quantile(levels, cycles)
        band = np.minimum([low, high], critical)
        ax.fill_between(cycles, *band, color=colour, alpha=0.3, lw=0)
        shown = np.append(True, middle[:-1] < critical)
        line = cycles[shown], np.minimum(middle, critical)[shown]
        ax.plot(*line, color=colour, label=f"{label}: median and {percent(confidence)}")
    ax.axhline(critical, color=RED, lw=1, ls="--", label="Critical size")
    if readings.sizes.size:
        ax.plot(readings.cycles, readings.sizes, "o", color=INK, ms=4, label="Measured")
    for times, marker, label in (
        (readings.nothing_found, "v", "Nothing found"),
        (readings.found, "^", "Found, not sized"),
    ):
        if times.size:
            heights, at_foot = np.full(times.size, 0.025), ax.get_xaxis_transform()
            ax.plot(times, heights, marker, transform=at_foot, color=INK, label=label)
    ax.set(xlim=(0, cycles[-1]), ylim=(0, top), xlabel="Cycles", ylabel="Crack size, mm")
    if critical > 20 * initial:
        ax.set(ylim=(initial / 4, 1.3 * top), yscale="log")
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    _with_thousands(ax)
    return finish(ax, "Growth of the crack", legend="best")


def plot_risk(
    result: CrackAssessment, *, component: str | None = None, ax: Axes | None = None
) -> Figure:
    one, horizon = forecast_of(result, component), result.horizon
    ax, target, within = (
        ax or new_axes(8.0, 4.2),
        one.next_inspection.target,
        one.next_inspection.lower,
    )
    _risk_curve(ax, one.cycles, one.over_time, BLUE, "If nothing is done")
    if plan := one.scheduled:
        _risk_curve(ax, plan.cycles, plan.over_time, "#009e73", "With planned inspections")
    ax.axhline(target, color=RED, lw=1, ls="--", label="Target")
    if np.isfinite(within):
        ax.plot(within, target, "o", color=RED, label="Latest next inspection")
    ax.set(yscale="log", ylim=(min(1e-8, target / 100), 1.5), ylabel="Probability of failure")
    ax.set(xlim=(0, horizon if plan else None), xlabel="Cycles after the last inspection")
    _with_thousands(ax)
    return finish(ax, "Risk over time", legend="best")


def plot_ranking(result: CrackAssessment, *, ax: Axes | None = None) -> Figure:
    shown = result.components[:_RANKED][::-1]
    ax, rows = ax or new_axes(8.0, 1.6 + 0.24 * len(shown)), np.arange(len(shown))
    lives = np.array([one.remaining_life for one in shown]).T
    within = np.array([one.next_inspection.lower for one in shown])
    doubted = np.array([one.status == "contradicts-prior" for one in shown])
    lives[:, doubted] = within[doubted] = np.nan
    known = np.append(lives, within)
    end = 1.05 * known[np.isfinite(known)].max(initial=1.0)
    low, middle, high = np.minimum(lives, 2 * end)
    label = f"Remaining life: median and {percent(result.confidence)}"
    ax.errorbar(
        middle, rows, xerr=[middle - low, high - middle], fmt="o", ms=4, color=BLUE, label=label
    )
    ax.plot(within, rows, "|", color=RED, ms=9, mew=2, label="Latest next inspection")
    for row in rows[doubted]:
        ax.text(0.01 * end, row, "contradicts the prior", color=RED, fontsize=9, va="center")
    ax.set_yticks(rows, [one.name[:30] for one in shown], parse_math=False, fontsize=9)
    ax.set(xlim=(0, end), ylim=(-0.7, len(shown) - 0.3), xlabel="Cycles after the last inspection")
    _with_thousands(ax)
    return finish(ax, "The most urgent components", legend="best")


def plot_population(population: Population, *, ax: Axes | None = None) -> Figure:
    ax, (intensities, rates) = ax or new_axes(8.0, 4.4), population.rates
    every = 1 + intensities.size // 3000
    ax.loglog(intensities[::every], rates[::every], ".", ms=3, color=GREY, label="Tests")
    grid = np.geomspace(intensities.min(), intensities.max(), 200)
    median = np.exp(population.law.log_rate_above_threshold(jnp.log(grid)))
    ax.plot(grid, median, color=BLUE, label="Median crack")
    for formatted in (ax.xaxis.set_major_formatter, ax.xaxis.set_minor_formatter):
        formatted(LogFormatter(minor_thresholds=(2, 1)))
    ax.set(xlabel="ΔK, MPa√mm", ylabel="da/dN, mm per cycle")
    return finish(ax, f"Growth rates of {population.specimens:,} specimens", legend="upper left")


def plot_detection(fit: DetectionFit, *, ax: Axes | None = None) -> Figure:
    ax, sizes, hits = ax or new_axes(8.0, 3.4), *fit.trials[:2]
    grid = np.geomspace(sizes.min(), sizes.max(), 200)
    ax.semilogx(sizes, hits, "|", color=INK, ms=10, label="Trials: found or missed")
    ax.plot(grid, fit.curve.probability(grid), color=BLUE, label="Fitted")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="Crack size, mm", ylabel="Probability of detection")
    return finish(ax, "Detection", legend="center right")


def _risk_curve(ax: Axes, cycles: Any, risks: Sequence[Estimate], colour: str, label: str) -> None:
    rows = [
        (n, one.pf, one.pf_lower, one.pf_upper)
        for n, one in zip(cycles, risks, strict=True)
        if not one.is_bound
    ]
    times, pf, lower, upper = np.reshape(rows, (-1, 4)).T
    ax.fill_between(times, lower, upper, color=colour, alpha=0.3, lw=0)
    ax.plot(times, pf, color=colour, label=label if rows else f"{label}: too small to resolve")


def _with_thousands(ax: Axes) -> None:
    if ax.get_xlim()[1] < 1e12:
        ax.locator_params(axis="x", nbins=6)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
