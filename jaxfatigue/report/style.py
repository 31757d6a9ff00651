"""What all plots share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfatigue.report.lettering import make_legible, show_in_legend

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, RED = COLOURS[:2]
INK, GREY = "#24292f", "#9aa3ad"


def new_axes(width: float, height: float, columns: int = 1) -> Any:
    """On a figure that needs no window."""
    figure = Figure(figsize=(width, height), dpi=150, layout="constrained")
    return figure.subplots(1, columns, gridspec_kw={"wspace": 0.06})


def finish(ax: Axes, title: str, legend: Any = "upper right") -> Figure:
    ax.set_title(title, loc="left", fontsize=11, parse_math=False)
    ax.grid(which="major", color="#dde1e6", lw=0.6)
    ax.set_axisbelow(True)
    show_in_legend([*ax.lines, *ax.collections, *ax.patches])
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(loc=legend, fontsize=9, edgecolor="#dde1e6").get_texts():
            text.set_parse_math(False)
    ax.xaxis.label.set_parse_math(False)
    ax.yaxis.label.set_parse_math(False)
    make_legible(ax)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure
