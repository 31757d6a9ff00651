"""Plots of crack forecasts."""

import functools
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogLocator, NullFormatter, StrMethodFormatter

from jaxfatigue.assessments.crack import CrackAssessment, forecast_of
from jaxfatigue.assessments.crack_forecast import Quantiles
from jaxfatigue.assessments.crack_terms import INTERVAL
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report.crack.advice import clock_of
from jaxfatigue.report.crack.clock import Clock
from jaxfatigue.report.crack.plan_plots import GREEN, label_time, plot_period_risk, plot_plans
from jaxfatigue.report.formats import percent
from jaxfatigue.report.panels import Plots
from jaxfatigue.report.style import BLUE, GREY, INK, RED, finish, new_axes
from jaxfatigue.updating.detection_fit import DetectionFit
from jaxfatigue.updating.inference import update
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.readings import Readings
from jaxfatigue.updating.usage import Usage

_RANKED = 25


def plots_of(result: CrackAssessment) -> Plots:
    def growth(*, component: str | None = None, ax: Axes | None = None) -> Figure:
        one = forecast_of(result, component)
        model, age = one.posterior.model, one.posterior.readings.age
        prior = result.prior if model is result.model else update(model, seed=result.seed)
        end = age + one.horizon if result.until and one.horizon else None
        return _growth(one.posterior, prior, result.confidence, clock_of(one, result), end, ax)

    plots: Plots = {
        "growth": growth,
        "risk": functools.partial(plot_risk, result),
        "ranking": functools.partial(plot_ranking, result),
    }
    if result.components[0].periods:
        plots["saw-tooth"] = functools.partial(plot_period_risk, result)
    if result.targets.keys() - {INTERVAL}:
        plots["plans"] = functools.partial(plot_plans, result)
    if isinstance(result.model.growth, Population):
        plots["population"] = functools.partial(plot_population, result.model.growth)
    for i, (method, fit) in enumerate(result.model.detection_fits.items(), 1):
        name = "detection" if i == 1 else f"detection-{i}"
        plots[name] = functools.partial(plot_detection, fit, method)
    return plots


def plot_growth(
    posterior: CrackPosterior,
    prior: CrackPosterior | None = None,
    *,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Figure:
    """The size against cycles, as a fan over the readings. `prior` is `update(model)`."""
    return _growth(posterior, prior, confidence, Clock(Usage(), None), None, ax)


def _growth(
    posterior: CrackPosterior,
    prior: CrackPosterior | None,
    confidence: float,
    clock: Clock,
    end: float | None,
    ax: Axes | None,
) -> Figure:
    readings, (initial, critical) = posterior.readings, posterior.model.median.sizes
    levels = Quantiles.levels(confidence)
    fans = [(prior, GREY, "Before inspections")] if prior and len(readings) else []
    fans.append((posterior, BLUE, "After inspections" if len(readings) else "Forecast"))
    lives = np.array([one.life_quantile(levels) for one, _, _ in fans])
    last = max(lives[np.isfinite(lives)].max(initial=0.0), readings.age) or 1e7
    end = end or 1.04 * min(last, 2.5 * max(lives[-1, 1], readings.age) or last)

    ax, top = ax or new_axes(8.0, 4.8), 1.08 * max(critical, readings.sizes.max(initial=0.0))
    for one, colour, label in fans:
        # Only the flaw since the last repair has a future.
        start = np.nextafter(one.readings.repairs.max(initial=0.0), np.inf)
        cycles = np.linspace(start, end, 256)
        low, middle, high = one.size_quantile(levels, cycles)
        band, times = np.minimum([low, high], critical), clock.position(cycles)
        ax.fill_between(times, *band, color=colour, alpha=0.3, lw=0)
        shown = np.append(True, middle[:-1] < critical)
        line = times[shown], np.minimum(middle, critical)[shown]
        ax.plot(*line, color=colour, label=f"{label}: median and {percent(confidence)}")
    ax.axhline(critical, color=RED, lw=1, ls="--", label="Critical size")
    _mark_findings(ax, readings, clock)
    ax.set(xlim=clock.position([0, end]), ylim=(0, top), ylabel="Crack size, mm")
    if critical > 20 * initial:
        ax.set(ylim=(initial / 4, 1.3 * top), yscale="log")
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    label_time(ax, clock)
    return finish(ax, "Growth of the crack", legend="best")


def _mark_findings(ax: Axes, readings: Readings, clock: Clock) -> None:
    at_foot = ax.get_xaxis_transform()
    if readings.sizes.size:
        times = clock.position(readings.cycles)
        ax.plot(times, readings.sizes, "o", color=INK, ms=4, label="Measured")
    for is_lower, marker, label in (
        (False, "1", "Smaller than this"),
        (True, "2", "Larger than this"),
    ):
        bounds = [
            (float(clock.position(one.cycles)), value)
            for one in readings.findings
            for value, is_length, side in one.bounds
            if side == is_lower and not is_length
        ]
        if bounds:
            ax.plot(*np.transpose(bounds), marker, color=INK, ms=9, label=label)
    for cycles, marker, label in (
        (readings.nothing_found, "v", "Nothing found"),
        (readings.found, "^", "Found, not sized"),
    ):
        if cycles.size:
            heights = np.full(cycles.size, 0.025)
            ax.plot(
                clock.position(cycles), heights, marker, transform=at_foot, color=INK, label=label
            )
    # A length is not on the scale of this axis, so it is written out.
    for one in [one for one in readings.findings if one.length and not one.size][-12:]:
        place, text = float(clock.position(one.cycles)), f"{one.length:.3g} mm long"
        ax.text(place, 0.06, text, transform=at_foot, rotation=90, ha="center", fontsize=8)
    for i, time in enumerate(clock.position(readings.repairs)):
        ax.axvline(time, color=GREEN, lw=1.2, ls=":", label=None if i else "Repair")


def plot_risk(
    result: CrackAssessment, *, component: str | None = None, ax: Axes | None = None
) -> Figure:
    one, ax = forecast_of(result, component), ax or new_axes(8.0, 4.2)
    clock, age = clock_of(one, result), one.posterior.readings.age

    def place(further: Any) -> Any:
        return clock.position(age + np.asarray(further)) if clock.unit else further

    curve = dict(zip(one.cycles, one.over_time, strict=True))
    curve |= {row.end - age: row.failure for rows in one.periods.values() for row in rows}
    cycles = sorted(curve)
    _risk_curve(ax, place(cycles), [curve[n] for n in cycles], BLUE, "If nothing is done")
    if scheduled := one.scheduled:
        _risk_curve(ax, place(scheduled.cycles), scheduled.over_time, GREEN, "With the schedule")
    if target := result.targets.get(INTERVAL):
        ax.axhline(target, color=RED, lw=1, ls="--", label="Target")
        if one.basis == INTERVAL and np.isfinite(within := one.next_inspection.lower):
            ax.plot(place(within), target, "o", color=RED, label="Latest next inspection")
    ax.set(
        yscale="log", ylim=(min(1e-8, (target or 1) / 100), 1.5), ylabel="Probability of failure"
    )
    ax.set_xlim(place(0.0), place(one.horizon) if scheduled or result.until else None)
    label_time(ax, clock, None if clock.unit else "Cycles after the last inspection")
    return finish(ax, "Risk over time", legend="best")


def plot_ranking(result: CrackAssessment, *, ax: Axes | None = None) -> Figure:
    shown = result.components[:_RANKED][::-1]
    ax, rows = ax or new_axes(8.0, 1.6 + 0.24 * len(shown)), np.arange(len(shown))
    scales = np.array([clock_of(one, result).count(1.0) for one in shown])
    lives = np.array([one.remaining_life for one in shown]).T * scales
    due = [one.basis == INTERVAL or one.needs_inspection for one in shown]
    within = np.where(due, [one.inspect_within for one in shown], np.nan) * scales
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
    ax.set(xlim=(0, end), ylim=(-0.7, len(shown) - 0.3))
    clock = Clock(Usage(), result.time_unit)
    label_time(ax, clock, f"{clock.units.capitalize()} after the last inspection")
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


def plot_detection(fit: DetectionFit, method: str = "", *, ax: Axes | None = None) -> Figure:
    ax, sizes, hits = ax or new_axes(8.0, 3.4), fit.trials.sizes, fit.trials.hits
    grid = np.geomspace(sizes.min(), sizes.max(), 200)
    ax.semilogx(sizes, hits, "|", color=INK, ms=10, label="Trials: found or missed")
    ax.plot(grid, fit.curve.probability(grid), color=BLUE, label="Fitted")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    measure = "length" if fit.curve.on == "length" else "size"
    ax.set(xlabel=f"Crack {measure}, mm", ylabel="Probability of detection")
    return finish(ax, f"Detection by {method}" if method else "Detection", legend="center right")


def _risk_curve(ax: Axes, cycles: Any, risks: Sequence[Estimate], colour: str, label: str) -> None:
    rows = [
        (n, one.pf, one.pf_lower, one.pf_upper)
        for n, one in zip(cycles, risks, strict=True)
        if not one.is_bound
    ]
    times, pf, lower, upper = np.reshape(rows, (-1, 4)).T
    ax.fill_between(times, lower, upper, color=colour, alpha=0.3, lw=0)
    ax.plot(times, pf, color=colour, label=label if rows else f"{label}: too small to resolve")
