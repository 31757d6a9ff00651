"""Plots of monitored lives, and of Miner numbers."""

import functools
import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxfatigue.assessments.life import YEAR, LifeAssessment, full_days
from jaxfatigue.damage.normalised import MinerComparison
from jaxfatigue.report.formats import percent
from jaxfatigue.report.panels import Panels, Plots, figure_of, given_axes
from jaxfatigue.report.style import BLUE, COLOURS, GREY, INK, RED, finish, new_axes
from jaxfatigue.report.uncertainty import plot_band

_SHOWN = 12
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.0f}" if 1000 <= value < 1e8 else f"{value:g}")


def plots_of(result: LifeAssessment) -> Plots:
    plots: Plots = {
        "survival": functools.partial(plot_survival, result),
        "risk": functools.partial(plot_risk, result),
        "days": functools.partial(plot_days, result),
        "histograms": functools.partial(plot_histograms, result),
        "correlations": functools.partial(plot_correlations, result),
    }
    if result.daily.zones[0].zone:
        plots["spectra"] = functools.partial(plot_spectra, result)
    if result.uncertainty:
        plots["band"] = functools.partial(plot_band, result.uncertainty, "Years from new")
    return plots


def plot_survival(result: LifeAssessment, *, ax: Axes | None = None) -> Figure:
    """The survival of the structure and of its weakest zones, from new."""
    outlook = result.outlook
    years = _years(result, 30.0, 100.0)
    ax, by_zone = ax or new_axes(8.0, 4.6), 1 - outlook.zone_failure_probabilities(years)
    for i, style in _styled(result) if len(outlook.zones) > 1 else ():
        ax.plot(years, by_zone[:, i], lw=1.2, label=_label(outlook.zones[i].name), **style)
    ax.plot(years, 1 - outlook.failure_probability(years), color=INK, lw=2.4, label="Structure")
    if drawn := result.resampled:
        ax.plot(
            drawn.days / YEAR,
            1 - drawn.pf,
            "o",
            ms=4.5,
            mfc="white",
            color=INK,
            label="Days resampled",
        )
    if np.isfinite(outlook.years):
        ax.axvline(
            outlook.years, color=INK, ls=":", lw=1, label=f"{percent(result.probability)} failed"
        )
    ax.set(
        xscale="log",
        xlim=years[[0, -1]],
        ylim=(0, 1.02),
        xlabel="Years from new",
        ylabel="Probability of survival",
    )
    ax.xaxis.set_major_formatter(_PLAIN)
    return finish(ax, "Survival", legend="lower left")


def plot_risk(result: LifeAssessment, *, ax: Axes | None = None) -> Figure:
    """The failure probability from now on, in each scenario."""
    life = result.outlook.remaining_years
    last = max(1.5 * (result.horizon or 0), 2 * life if np.isfinite(life) else 100)
    years, ax = np.linspace(0, last, 400)[1:], ax or new_axes(8.0, 4.0)
    outlooks = [("As given", result.outlook), *result.scenarios.items()][:_SHOWN]
    for (name, one), colour in zip(outlooks, itertools.cycle([INK, *COLOURS]), strict=False):
        risk = one.failure_probability(years, age=result.age)
        ax.plot(years, np.maximum(risk, 1e-300), color=colour, label=_label(name))
    ax.axhline(result.probability, color=GREY, ls="--", lw=1)
    if result.horizon:
        ax.axvline(result.horizon, color=GREY, ls=":", lw=1.2, label="Horizon")
    floor = max(min(result.probability, result.outlook.pf or 1.0) / 1000, 1e-18)
    ax.set(yscale="log", xlim=(0, last), ylim=(floor, 1), ylabel="Probability of failure")
    ax.set_xlabel("Years from now" if result.age else "Years from new")
    ax.xaxis.set_major_formatter(_PLAIN)
    return finish(ax, "Risk, given survival so far" if result.age else "Risk", legend="lower right")


def plot_days(result: LifeAssessment, *, ax: Axes | None = None) -> Figure:
    daily, ax = result.daily, ax or new_axes(8.0, 3.6)
    offsets = daily.days - daily.days[0]
    # A break after each day that the next does not follow, so that gaps show.
    breaks = np.flatnonzero(np.diff(offsets) > 1) + 1
    days = np.insert(daily.days, breaks, daily.days[breaks] - 1)
    days = days.astype("datetime64[D]") if daily.dated else days + 1
    for i, style in _styled(result)[:4]:
        damage = np.insert(full_days(daily.zones[i]), breaks, np.nan)
        ax.plot(days, damage, marker=".", ms=3, lw=0.8, label=_label(daily.zones[i].name), **style)
    ax.set(ylim=(0, None), ylabel="Damage a day", xlabel="" if daily.dated else "Day")
    ax.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    ax.tick_params(axis="x", labelsize=8, labelrotation=20 * daily.dated)
    return finish(ax, "The weakest zones, day by day", legend="best")


def plot_histograms(result: LifeAssessment, *, ax: Panels = None) -> Figure:
    zones = [result.daily.zones[i] for i, _ in _styled(result)]
    axes = given_axes(ax)[: len(zones)]
    for one in axes:
        one.set(xlabel="Damage a day", ylabel="Days")
    axes = axes or _histogram_axes(len(zones))
    for ax, zone in zip(axes, zones, strict=False):
        damages = full_days(zone)
        damages = damages[np.isfinite(damages)]
        bins = int(np.clip(2 * np.sqrt(damages.size), 5, 40))
        ax.hist(damages, bins, range=(0, damages.max() or 1.0), color=BLUE)
        ax.axvline(zone.rate, color=RED, lw=1)
        ax.set_title(_label(zone.name), fontsize=9, parse_math=False)
        ax.ticklabel_format(axis="x", scilimits=(-2, 3), useMathText=True)
        ax.xaxis.get_offset_text().set_fontsize(8)
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        ax.tick_params(labelsize=8)
    return figure_of(axes[0])


def _histogram_axes(count: int) -> list[Axes]:
    columns = min(count, 4)
    rows = -(-count // columns)
    figure = Figure(figsize=(8.0, 0.4 + 1.7 * rows), dpi=150, layout="constrained")
    figure.supxlabel("Damage a day", fontsize=10)
    figure.supylabel("Days", fontsize=10)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def plot_correlations(result: LifeAssessment, *, ax: Axes | None = None) -> Figure:
    shown = sorted(i for i, _ in _styled(result))
    matrix, ax = result.correlations[np.ix_(shown, shown)], ax or new_axes(6.6, 5.2)
    ax.imshow(matrix, cmap="RdBu", vmin=-1, vmax=1)
    names = [_label(result.daily.zones[i].name) for i in shown]
    ax.set_xticks(range(len(shown)), names, rotation=40, ha="right", fontsize=8, parse_math=False)
    ax.set_yticks(range(len(shown)), names, fontsize=8, parse_math=False)
    for (row, column), value in np.ndenumerate(matrix):
        colour = "white" if abs(value) > 0.6 else INK
        text = f"{value:.2f}" if np.isfinite(value) else "-"
        ax.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
    figure = finish(ax, "Correlation of daily damages")
    ax.grid(False)
    return figure


def plot_spectra(result: LifeAssessment, *, ax: Axes | None = None) -> Figure:
    ax, top = ax or new_axes(8.0, 4.2), 0.0
    for i, style in _styled(result):
        zone = result.daily.zones[i]
        assert zone.counts is not None and zone.stress is not None
        yearly = np.cumsum(zone.counts[::-1]) * YEAR / zone.coverage.sum()
        ax.step(yearly, zone.stress[::-1], where="pre", lw=1.2, label=_label(zone.name), **style)
        top = max(top, zone.largest or 0.0)
    ax.set(
        xscale="log",
        ylim=(0, 1.08 * top or 1),
        xlabel="Cycles a year at or above it",
        ylabel="Stress on the curve, MPa",
    )
    return finish(ax, "Stress spectra", legend="upper right")


def plot_miner_numbers(comparison: MinerComparison, *, ax: Panels = None) -> Figure:
    """The tests' Hazen positions beside the failure probabilities that V predicts for them.

    `ax` may be a pair, for the Miner number and the log-Miner number.
    """
    axes = given_axes(ax) or given_axes(new_axes(8.0, 3.6, columns=2))
    sides = (
        ("Miner number", comparison.miner_number, comparison.miner_hazen),
        ("Log-Miner number", comparison.log_miner_number, comparison.log_miner_hazen),
    )
    for ax, (name, numbers, hazen) in zip(axes, sides, strict=False):
        ax.plot(numbers, comparison.predicted, "x", color=BLUE, label="Predicted from V")
        ax.plot(numbers, hazen, "o", color=INK, ms=4, mfc="none", label="Tests, by Hazen")
        ax.set(ylim=(0, 1), xlabel=name, ylabel="Probability of failure")
        figure = finish(ax, name, legend="lower right")
    return figure


def _years(result: LifeAssessment, before: float, after: float) -> np.ndarray:
    life = result.outlook.years if np.isfinite(result.outlook.years) else 30.0
    return np.geomspace(life / before, life * after, 400)


def _styled(result: LifeAssessment) -> list[tuple[int, dict]]:
    """The weakest zones, each with the look that it has in every plot."""
    order = np.argsort([zone.years for zone in result.outlook.zones], kind="stable")[:_SHOWN]
    looks = itertools.product(("-", "--"), COLOURS)
    return [(int(i), {"ls": ls, "color": c}) for i, (ls, c) in zip(order, looks, strict=False)]


def _label(name: str) -> str:
    """Matplotlib hides a label that starts with an underscore."""
    return f" {name[:28]}" if name.startswith("_") else name[:28]
