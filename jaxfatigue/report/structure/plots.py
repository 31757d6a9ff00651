"""Plots of a part's risk, and of where it lies."""

import functools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from jaxfatigue.assessments.structure import FlawResult, StructureAssessment
from jaxfatigue.damage.miner import Miner
from jaxfatigue.report.panels import Panels, Plots, figure_of, given_axes
from jaxfatigue.report.style import BLUE, GREY, INK, finish, new_axes
from jaxfatigue.report.uncertainty import plot_band
from jaxfatigue.structure.elements import ELEMENTS
from jaxfatigue.structure.mesh import StressMesh

_DRAWN = 30_000  # elements; beyond that the densest, and a sample of the rest
_DECADES = 4


def plots_of(result: StructureAssessment) -> Plots:
    plots: Plots = {}
    if 0 < result.cycles < 1e100:
        plots["risk"] = functools.partial(plot_life, result)
    for number, one in enumerate(result.flaws, 1):
        name = f"{one.flaws.name}-density"
        if _has_shape(one):  # two sorts of flaws may have one name
            plots[f"{name}-{number}" if name in plots else name] = functools.partial(
                plot_density, one
            )
    if result.uncertainty:
        plots["band"] = functools.partial(plot_band, result.uncertainty, "Cycles")
    return plots


def plot_life(result: StructureAssessment, *, ax: Axes | None = None) -> Figure:
    main = max(result.flaws, key=lambda one: one.share)
    cycles = np.geomspace(1e-3, 1e2, 120) * result.cycles
    specimen = Miner(main.flaws.field, main.peak * result.loading.stress, result.loading.counts)
    ax = ax or new_axes(8.0, 4.2)
    ax.plot(cycles, result.life.failure_probability(cycles), color=BLUE, lw=2, label="The part")
    ax.plot(
        cycles,
        specimen.failure_probability(cycles),
        color=GREY,
        ls="--",
        label="A specimen at its peak stress",
    )
    ax.plot(result.cycles, result.probability, "o", color=INK)
    if result.design_cycles:
        ax.axvline(result.design_cycles, color=INK, ls=":", lw=1, label="Design life")
    ax.set(
        xscale="log",
        yscale="log",
        ylim=(result.probability / 1e4, 1.3),
        xlabel="Cycles",
        ylabel="Probability of failure",
    )
    return finish(ax, "Risk", legend="lower right")


def _has_shape(found: FlawResult) -> bool:
    stress = found.flaws.stress
    return bool(found.hot_spots) and (isinstance(stress, StressMesh) or stress.centres is not None)


def plot_density(found: FlawResult, *, ax: Panels = None) -> Figure:
    """Views through the part, in which the densest element on each line of sight is on top."""
    outlines, density = _outlines(found)
    extent = np.ptp(outlines.reshape(-1, outlines.shape[-1]), axis=0)
    longest, *others = np.argsort(-extent, kind="stable").tolist()
    views = [(longest, other) for other in others if extent[other] > 0 or other == others[0]]
    heights = [
        float(np.clip(6.2 * extent[up] / (extent[along] or 1), 0.6, 3.6)) for along, up in views
    ]
    axes = given_axes(ax)[: len(views)] or _stacked_axes(heights)
    norm = LogNorm(density.max() / 10**_DECADES, density.max(), clip=True)
    look: dict[str, Any] = {"norm": norm, "cmap": "YlOrRd", "rasterized": True}
    shown = np.maximum(density, density.max() / 10**_DECADES)
    for ax, view in zip(axes, views, strict=False):
        if outlines.shape[1] == 1:
            x, y = outlines[:, 0, view].T
            drawn: Any = ax.scatter(x, y, s=12, c=shown, **look)
        else:
            drawn = ax.add_collection(
                PolyCollection(
                    _hulls(outlines[..., view]), array=shown, edgecolors="face", lw=0.2, **look
                )
            )
        for i, spot in enumerate(found.hot_spots, 1):
            if spot.location and spot.share > 0.02:
                place = tuple(spot.location[axis] for axis in view)
                box = {"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.6}
                line = {"arrowstyle": "-", "lw": 0.6}
                ax.annotate(
                    str(i),
                    place,
                    (14 * (-1) ** i, 12),
                    textcoords="offset points",
                    fontsize=8,
                    bbox=box,
                    arrowprops=line,
                    annotation_clip=False,
                )
        ax.autoscale()
        ax.set(xlabel="xyz"[view[0]], ylabel="xyz"[view[1]], facecolor="#e6e9ed")
        if extent[view[1]] > extent[view[0]] / 10:
            ax.set_aspect("equal")
    axes[0].set_title(f"Density of failure in the {found.flaws.name}", loc="left", fontsize=11)
    axes[0].figure.colorbar(drawn, ax=axes, aspect=25, extend="min")
    return figure_of(axes[0])


def _stacked_axes(heights: list[float]) -> list[Axes]:
    height = max(sum(heights) + 0.7 * len(heights) + 0.3, 3)
    figure = Figure(figsize=(8.0, height), dpi=150, layout="constrained")
    return given_axes(figure.subplots(len(heights), height_ratios=heights))


def _outlines(found: FlawResult) -> tuple[np.ndarray, np.ndarray]:
    """The corners of elements, and their densities, in rising order of those."""
    stress, density = found.flaws.stress, found.failure_map.density
    if isinstance(stress, StressMesh):
        most = max(ELEMENTS[block.kind].corners for block in stress.blocks)
        numbers = np.concatenate([block.by_element(block.numbers) for block in stress.blocks])
        corners = [
            block.by_element(block.nodes)[:, np.arange(most) % ELEMENTS[block.kind].corners]
            for block in stress.blocks
        ]
        nodes, points, density = (
            np.concatenate(corners),
            np.asarray(stress.points),
            density[numbers],
        )
    else:
        assert stress.centres is not None
        nodes, points = np.arange(density.size)[:, None], stress.centres
    order = np.argsort(density, kind="stable")
    if order.size > 2 * _DRAWN:
        sample = np.sort(
            np.random.default_rng(0).choice(order.size - _DRAWN, _DRAWN, replace=False)
        )
        order = np.append(order[sample], order[-_DRAWN:])
    return points[nodes[order]], density[order]


def _hulls(corners: np.ndarray) -> Any:
    """The outline of each element's shadow: its furthest corner in each of many directions."""
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False) + 0.1
    scaled = corners / (np.ptp(corners, axis=1, keepdims=True) + 1e-300)
    furthest = (scaled @ np.array([np.cos(angles), np.sin(angles)])).argmax(1)
    return np.take_along_axis(corners, furthest[..., None], axis=1)
