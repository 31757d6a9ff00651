"""The plot of ranked cases."""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from jaxfatigue.assessments.cases import name_of, ranking, risks, statuses
from jaxfatigue.assessments.reliability_batch import ReliabilityBatch
from jaxfatigue.report.formats import percent
from jaxfatigue.report.panels import Plots
from jaxfatigue.report.style import BLUE, GREY, RED, finish, new_axes

_MOST_NAMED = 30
_MOST_MARKS = 300  # of one status, so that the report stays small
_FLOOR = 1e-30


def plots_of(result: ReliabilityBatch) -> Plots:
    return {"ranking": functools.partial(plot_ranking, result)}


def plot_ranking(result: ReliabilityBatch, *, ax: Axes | None = None) -> Figure:
    """Each case at its rank. One that is not checked stands at its upper limit."""
    order = ranking(result)
    is_few = order.size <= _MOST_NAMED
    ax = ax or new_axes(8.0, 4.6)
    ranks, status = np.arange(1, order.size + 1), statuses(result)[order]
    risk, lower, upper = (
        np.maximum(np.ravel(x)[order], _FLOOR)
        for x in (risks(result), result.pf_lower, result.pf_upper)
    )
    if (shown := _thinned(status == "checked")).size:
        label = f"Checked, with {percent(result.confidence)} interval"
        ax.vlines(ranks[shown], lower[shown], upper[shown], color=BLUE, lw=1)
        ax.plot(ranks[shown], risk[shown], "o", color=BLUE, ms=5 if is_few else 2.5, label=label)
    for own, marker, colour, label in (
        ("bound-only", "v", GREY, "No failure seen: pf is below"),
        ("not-checked", "^", RED, "Not checked: rough upper limit"),
        ("no-result", "x", RED, "No result"),
    ):
        if (shown := _thinned(status == own)).size:
            ax.plot(ranks[shown], risk[shown], marker, color=colour, ms=6, label=label)
    ax.set(yscale="log", ylabel="Probability of failure")
    ax.set_ylim(top=min(ax.get_ylim()[1], 2.0))
    if is_few:
        names = [name_of(result, i)[:20] for i in order]
        ax.set_xticks(ranks, names, rotation=45, ha="right", parse_math=False)
    else:
        ax.set(xscale="log", xlabel="Rank, from the riskiest")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return finish(ax, "Cases by risk", legend="best")


def _thinned(chosen: np.ndarray) -> np.ndarray:
    """The places of the first cases, and then ever fewer, as a logarithmic axis can tell apart."""
    found = np.flatnonzero(chosen)
    if found.size <= _MOST_MARKS:
        return found
    return found[np.unique(np.geomspace(1, found.size, _MOST_MARKS).round().astype(int)) - 1]
