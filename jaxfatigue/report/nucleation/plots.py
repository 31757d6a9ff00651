"""The plots of a nucleation study."""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfatigue.assessments.nucleation import NucleationAssessment
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.report.panels import Panels, Plots, given_axes
from jaxfatigue.report.style import BLUE, GREY, INK, RED, finish, new_axes

_COLUMNS = 1500  # that a long record is drawn in


def plots_of(result: NucleationAssessment) -> Plots:
    plots = {"load": plot_load, "path": plot_path, "stiffness": plot_stiffness, "life": plot_life}
    return {name: functools.partial(plot, result) for name, plot in plots.items()}


def plot_load(result: NucleationAssessment, *, ax: Axes | None = None) -> Figure:
    ax = ax or new_axes(8, 3)
    if result.outcome:
        record = result.outcome.record
        cycles, peaks = np.arange(1, len(record) + 1), record.peaks
        valleys = np.broadcast_to(record.valleys, peaks.shape)
    else:
        cycles, peaks = result.path.cycles, result.path.state.stress
        valleys = np.zeros_like(peaks)
    starts = _starts(len(peaks))
    if starts.size:
        extremes = np.minimum.reduceat(valleys, starts), np.maximum.reduceat(peaks, starts)
        ax.vlines(cycles[starts], *extremes, color=BLUE, lw=0.6, rasterized=True)
    if peaks.max(initial=0.0) > 0.3 * (top := float(result.envelope.critical_stress)):
        ax.axhline(top, color=INK, ls=":", lw=1, label="Critical stress")
    _mark_failures(ax, result)
    ax.set(xlabel="Cycle", ylabel="Stress")
    return finish(
        ax,
        "The record" if result.outcome else "The larger peaks of one simulated load",
        "best",
    )


def plot_path(result: NucleationAssessment, *, ax: Axes | None = None) -> Figure:
    ax, (cycles, state) = ax or new_axes(8, 3.8), result.path
    draw_envelope(ax, result.envelope, color=INK, lw=1.5, label="Envelope")
    shown = _notable(state.stress)
    points = ax.scatter(
        state.opening[shown], state.stress[shown], c=cycles[shown], s=7, lw=0, rasterized=True
    )
    if shown.size:
        ax.figure.colorbar(points, ax=ax, label="Cycle")
    outcome = result.outcome
    if outcome and outcome.cycles:
        peak = min(outcome.record.peaks[outcome.cycles - 1], float(result.envelope.critical_stress))
        ax.plot(
            result.envelope.descending(peak), peak, "x", color=RED, ms=9, mew=2, label="Failure"
        )
    widest = max(6 * float(result.envelope.critical_opening), 1.1 * state.opening.max(initial=0.0))
    ax.set(xlabel="Opening", ylabel="Stress", xlim=(0, widest), ylim=(0, None))
    return finish(ax, "Peaks under the envelope")


def draw_envelope(ax: Axes, envelope: Envelope, **style: object) -> None:
    stress = float(envelope.critical_stress) / np.cosh(np.linspace(8, 0, 200))
    falling = np.minimum(envelope.descending(stress), 1e3 * envelope.critical_opening)
    openings = np.append(envelope.ascending(stress), falling[::-1])
    ax.plot(openings, np.append(stress, stress[::-1]), **style)  # type: ignore[arg-type]


def plot_stiffness(result: NucleationAssessment, *, ax: Axes | None = None) -> Figure:
    ax, (cycles, state) = ax or new_axes(8, 3), result.path
    share = np.append(1.0, state.stiffness / float(result.envelope.initial_stiffness))
    starts = _starts(share.size)
    shown = np.union1d(starts, np.append(starts[1:], share.size) - 1)
    ax.plot(np.append(0, cycles)[shown], 100 * share[shown], color=BLUE)
    _mark_failures(ax, result)
    ax.set(xlabel="Cycle", ylabel="Stiffness (% of new)", ylim=(0, 102))
    return finish(ax, "Stiffness", "best")


def plot_life(result: NucleationAssessment, *, ax: Panels = None) -> Figure:
    """With a linear and a logarithmic scale of probability."""
    axes = given_axes(ax)[:2] or given_axes(new_axes(8, 3.6, 2))
    lives = (result.life, result.miner_life)
    ends = np.array(
        [one.life_quantile(np.array([1e-5, 0.001, 0.05, 0.5, 0.9999])) for one in lives]
    )
    margin = 0.1 * (ends.max() - ends.min())
    knots = np.unique([max(ends.min() - margin, 0), *ends.ravel(), ends.max() + margin])
    cycles = np.interp(np.linspace(0, knots.size - 1, 600), np.arange(knots.size), knots)
    ranks = np.unique(np.geomspace(1, result.simulated.size, 40).astype(int))
    ranks = np.union1d(ranks, np.linspace(1, result.simulated.size, 20).astype(int))
    for ax in axes:
        ax.plot(cycles, lives[0].failure_probability(cycles), color=BLUE, label="This model")
        ax.plot(cycles, lives[1].failure_probability(cycles), "--", color=RED, label="Miner's rule")
        share = (ranks - 0.5) / result.simulated.size
        ax.plot(result.simulated[ranks - 1], share, ".", color=GREY, zorder=1, label="Simulated")
        ax.set(xlabel="Cycles", ylabel="Probability of a crack")
        ax.locator_params(axis="x", nbins=5)
    for tail in axes[1:]:
        tail.set(yscale="log", ylim=(1e-5, 1.5))
        finish(tail, "Early failures")
        tail.legend().remove()
    return finish(axes[0], "Distribution of life", "upper left")


def _mark_failures(ax: Axes, result: NucleationAssessment) -> None:
    if outcome := result.outcome:
        if outcome.cycles:
            ax.axvline(outcome.cycles, color=RED, lw=1.2, label="Failure")
        if outcome.miner_cycles:
            ax.axvline(outcome.miner_cycles, color=GREY, ls="--", lw=1.2, label="By Miner's rule")


def _starts(count: int) -> np.ndarray:
    return np.arange(0, count, -(-count // _COLUMNS) or 1)


def _notable(stress: np.ndarray) -> np.ndarray:
    """An even sample of the peaks, and the highest of them."""
    return np.union1d(_starts(stress.size), np.argsort(stress)[-_COLUMNS:])
