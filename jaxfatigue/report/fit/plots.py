"""Plots of a fit. Each draws on `ax`, or on a new figure without a window, and returns it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.errors import require_fraction
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.bounds import Band, quantile_curve
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.goodness import probability_points
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.loads.stress_ratio import nominal_ratios
from jaxfatigue.report.fit.haigh_plot import plot_haigh
from jaxfatigue.report.fit.text import at_ratio
from jaxfatigue.report.formats import percent
from jaxfatigue.report.loading import stress_label, with_unit
from jaxfatigue.report.panels import Panels, Plots, given_axes
from jaxfatigue.report.staircase.plots import plot_staircase
from jaxfatigue.report.style import BLUE, COLOURS, GREY, INK, RED, finish, new_axes

_POINTS = 256  # along a curve
_MANY = 2000  # points, beyond which they are drawn small and as pixels


def plots_of(result: Assessment) -> Plots:
    plots: Plots = {
        "wohler": functools.partial(plot_wohler, result),
        "probability": functools.partial(plot_probability, result),
        "models": functools.partial(plot_models, result),
    }
    if result.posterior:
        plots["posterior"] = functools.partial(plot_posterior, result.posterior)
    if result.staircase:
        plots["staircase"] = functools.partial(plot_staircase, result.staircase)
    if result.haigh:
        plots["haigh"] = functools.partial(plot_haigh, result.haigh)
    return plots


def plot_wohler(
    result: Fit | Assessment,
    *,
    probabilities: Sequence[float] | None = None,
    bands: Sequence[Band] = (),
    ax: Axes | None = None,
) -> Figure:
    """The tests, and the curves on which `probabilities` of specimens have failed.

    `bands` come from `confidence_band`. An assessment brings its own band and design curve, and
    its curves are the medians of its average if it has one.
    """
    fit = _fit_of(result)
    design, curve = (None, None) if isinstance(result, Fit) else (result.design, result.curve)
    average = None if isinstance(result, Fit) else result.average
    tail = 0.05 if isinstance(result, Fit) else 1 - result.survival
    shown = at_one_ratio(fit.tests, result.walker_exponent)
    own_bands: list[tuple[Band, Fit | FieldAverage]] = [(band, fit) for band in bands]
    own_bands += [(curve.band, average or fit)] if curve else []
    ax = ax or new_axes(8.6, 5.4)
    lives = np.concatenate([shown.cycles, *(band.cycles for band, _ in own_bands)])
    stresses = [s for band, _ in own_bands for s in band.estimate if s > 0.6 * shown.stress.min()]
    if design is not None:
        lives, stresses = np.append(lives, design.cycles), [*stresses, design.stress]
    cycles = _frame(ax, shown, lives, stresses, _stress_label(fit.tests))
    _draw_by_ratio(ax, fit, shown)

    chosen = {tail, 0.5, 1 - tail} if probabilities is None else probabilities
    for probability in sorted(chosen, reverse=True):
        require_fraction("probability", probability)
        style = "-" if probability == 0.5 else "--" if probability < 0.5 else ":"
        stress = curve_of(average or fit, probability, cycles)
        ax.plot(cycles, stress, style, color=BLUE, lw=1.4, label=f"{percent(probability)} fail")
    for band, source in own_bands:
        fine, (lower, upper) = _between_points(source, band, band.lower, band.upper)
        label = f"{percent(band.confidence)} band on {percent(band.probability)}"
        ax.fill_between(fine, lower, upper, color=BLUE, alpha=0.14, lw=0, label=label)
    if design is not None:
        name = f"{100 * design.survival:g}/{100 * design.confidence:g}"
        if curve is not None:
            fine, (stress,) = _between_points(average or fit, curve.band, curve.stress)
            ax.plot(fine, stress, color=RED, lw=1.8, label=f"Design curve {name}")
        label = f"Design value {with_unit(design.stress, fit.tests)}"
        ax.plot(design.cycles, design.stress, "D", color=RED, mec="white", ms=8, label=label)
    name = "average over models" if average else fit.model
    return finish(ax, f"S-N field: {name}", _free_corner(ax, shown))


def plot_models(result: Assessment, *, ax: Axes | None = None) -> Figure:
    """The design quantile curves of the six best models, to show where the choice matters."""
    ax = ax or new_axes(8.6, 4.8)
    shown, probability = at_one_ratio(result.tests, result.walker_exponent), 1 - result.survival
    strengths = [s for s in result.strengths.values() if s > shown.stress.min() / 2]
    lives = np.append(shown.cycles, result.cycles)
    cycles = _frame(ax, shown, lives, strengths, _stress_label(result.tests))
    _draw_tests(ax, shown, (), colour=GREY, labelled=False)
    for fit, colour in zip((fit for fit in result.fits if fit.converged), COLOURS, strict=False):
        stress = quantile_curve(fit, probability, cycles)
        width, order = (2.4, 3) if fit is result.best else (1.2, 2)
        ax.plot(cycles, stress, color=colour, lw=width, zorder=order, label=fit.model)
    if result.average:
        stress = curve_of(result.average, probability, cycles)
        ax.plot(cycles, stress, "--", color=INK, lw=1.6, zorder=3, label="average")
    return finish(ax, f"Curves on which {percent(probability)} fail", _free_corner(ax, shown))


def plot_probability(result: Fit | Assessment, *, ax: Axes | None = None) -> Figure:
    """Observed against fitted failure probabilities, on normal scales. A good fit is a diagonal."""
    fit = _fit_of(result)
    ax = ax or new_axes(6.2, 5.0)
    index, *probabilities = probability_points(fit)
    fitted, observed = (ndtri(np.clip(p, 1e-9, 1 - 1e-9)) for p in probabilities)
    reach = max(np.abs(fitted).max(), np.abs(observed).max(), 2.0) + 0.3
    ax.plot([-reach, reach], [-reach, reach], color=GREY, lw=1, zorder=1)
    stress = at_one_ratio(fit.tests, fit.walker_exponent).stress
    points = ax.scatter(fitted, observed, c=stress[index], **_dots(len(index)))
    ax.figure.colorbar(points, ax=ax).set_label(_stress_label(fit.tests), parse_math=False)

    lower = [0.001, 0.01, 0.05, 0.2] if reach < 4 else [1e-6, 1e-4, 0.01, 0.1]
    ticks = [p for p in (*lower, 0.5, *(1 - p for p in lower)) if abs(ndtri(p)) < reach]
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(ndtri(ticks), [f"{100 * p:g}" for p in ticks])
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
    ax.set(xlabel="Fitted probability of failure, %", ylabel="Observed probability of failure, %")
    return finish(ax, f"Probability plot: {fit.model}")


def plot_posterior(posterior: FieldPosterior, *, ax: Panels = None) -> Figure:
    """Each free parameter by itself, with an outline for each quarter of the chains.

    `ax` may be a list, with axes for each parameter.
    """
    intervals = posterior.intervals()
    count = len(intervals)
    axes = given_axes(ax) or given_axes(new_axes(min(2.9 * count, 8.6), 2.4, count))
    for ax, (name, ends) in zip(axes, intervals.items(), strict=False):
        draws = np.asarray(posterior.parameter_draws[name])
        edges = np.linspace(np.quantile(draws, 0.005), np.quantile(draws, 0.995), 21)
        ax.axvspan(*ends, color=BLUE, alpha=0.1, lw=0)
        for chain, colour in zip(np.array_split(draws, 4), COLOURS, strict=False):
            ax.hist(chain, edges.tolist(), histtype="step", color=colour, lw=0.9)
        ax.set_yticks([])
        ax.tick_params(labelsize=8)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(3))
        figure = finish(ax, name)
    return figure


def _fit_of(result: Fit | Assessment) -> Fit:
    if not isinstance(result, Fit | Assessment):
        raise TypeError("This draws a fit or an assessment. For a posterior: assess(bayes=True).")
    return result if isinstance(result, Fit) else result.best


def _frame(
    ax: Axes, tests: Specimens, lives: np.ndarray, stresses: Sequence[float], label: str
) -> np.ndarray:
    """Set up log-log axes around the tests and `stresses`. Returns lives to draw curves at."""
    low, high = min([tests.stress.min(), *stresses]), tests.stress.max()
    high = max([high, *(stress for stress in stresses if stress < 1.5 * high)])
    margin = max(high / low, 1.3) ** 0.12
    ax.set(xscale="log", yscale="log", xlabel="Cycles", ylim=(low / margin, high * margin))
    ax.set_xlim(lives.min() / 1.5, lives.max() * 1.5)
    ax.set_ylabel(label, parse_math=False)
    if high / low < 6:
        ax.yaxis.set_major_locator(ticker.MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]))
    else:
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.grid(axis="x", which="minor", color="#f1f3f5", lw=0.5)
    return np.geomspace(*ax.get_xlim(), _POINTS)


def _free_corner(ax: Axes, tests: Specimens) -> str:
    """For the legend. The run-outs of a staircase lie where it usually goes."""
    points = np.column_stack([tests.cycles, tests.stress])
    places = (ax.transScale + ax.transLimits).transform(points)
    return "lower left" if (places > [0.7, 0.6]).all(axis=1).any() else "upper right"


def curve_of(source: Fit | FieldAverage, probability: float, cycles: np.ndarray) -> np.ndarray:
    """The stresses at which `probability` fail: the fitted ones, or the median of an average."""
    if isinstance(source, Fit):
        return quantile_curve(source, probability, cycles)
    return source.strength_bound(cycles, survival=1 - probability, confidence=0.5)


def _draw_by_ratio(ax: Axes, fit: Fit, shown: Specimens) -> None:
    """A colour for each stress ratio shows whether one curve suits them all."""
    ratios = fit.tests.stress_ratios
    nominal = np.zeros(1) if ratios is None else nominal_ratios(ratios)
    if not 1 < len(distinct := np.unique(nominal)) <= len(COLOURS):
        _draw_tests(ax, shown, fit.outliers)
        return
    for ratio, colour in zip(distinct, COLOURS[::-1], strict=False):
        _draw_tests(ax, shown.subset(nominal == ratio), fit.outliers, colour, labelled=False)
        ax.plot([], [], "o", color=colour, ms=4.5, label=f"R = {ratio:.3g}")


def _draw_tests(
    ax: Axes, tests: Specimens, outliers: Sequence[int], colour: str = INK, labelled: bool = True
) -> None:
    dots = _dots(len(tests.stress))
    kinds: tuple[tuple[str, np.ndarray, dict[str, Any]], ...] = (
        ("Failed", ~tests.runout, {"color": colour, "alpha": 0.75}),
        ("Ran out", tests.runout, {"marker": ">", "fc": "white", "ec": colour, "lw": 1, "s": 40}),
        (
            "Possible outlier",
            np.isin(tests.row_numbers, outliers),
            {"fc": "none", "ec": RED, "lw": 1.2, "s": 130},
        ),
    )
    for name, chosen, style in kinds:
        if chosen.any():
            label = f"{name} ({tests.count[chosen].sum():,.0f})" if labelled else None
            ax.scatter(tests.cycles[chosen], tests.stress[chosen], label=label, **(dots | style))

    # Run-outs at one stress usually share a stop, and would pass for a single test.
    levels = np.unique(tests.stress[tests.runout])
    for level in levels if labelled and len(levels) <= 12 else ():
        here = tests.runout & (tests.stress == level)
        stop = tests.cycles[here].max()
        if (count := tests.count[here & (tests.cycles > 0.85 * stop)].sum()) > 1:
            place: dict[str, Any] = {
                "xy": (stop, level),
                "xytext": (6, -3),
                "textcoords": "offset points",
            }
            ax.annotate(f"×{count:.0f}", fontsize=8, **place)


def _dots(count: int) -> dict[str, Any]:
    return {"s": 18 if count < _MANY else 2, "lw": 0, "zorder": 4, "rasterized": count >= _MANY}


def _between_points(
    source: Fit | FieldAverage, band: Band, *bounds: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Bounds follow the bends of the fitted curve, so their ratio to it is what is interpolated."""
    lives, index = np.unique(band.cycles, return_index=True)
    if len(lives) < 2:
        return band.cycles, list(bounds)
    fine = np.geomspace(lives[0], lives[-1], _POINTS)
    curve, results = curve_of(source, band.probability, fine), []
    for bound in bounds:
        with np.errstate(all="ignore"):
            log_ratio = np.clip(np.log(bound / band.estimate)[index], -5, 5)
        smooth = PchipInterpolator(np.log(lives), np.nan_to_num(log_ratio))(np.log(fine))
        gap = np.interp(fine, lives, np.isnan(log_ratio)) > 0
        results.append(np.where(gap, np.nan, curve * np.exp(smooth)))
    return fine, results


def _stress_label(tests: Specimens) -> str:
    return f"{stress_label(tests)}{at_ratio(tests) and ', equivalent'}{at_ratio(tests)}"
