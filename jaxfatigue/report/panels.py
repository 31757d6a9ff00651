"""How a plot takes the caller's axes."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Panels = Axes | Sequence[Axes] | np.ndarray | None
Plots = dict[str, Callable[..., Figure]]  # by name; each takes `ax`


def given_axes(ax: Panels) -> list[Axes]:
    """A plot of several panels draws as many of them as it is given axes."""
    return [] if ax is None else list(np.asarray(ax, object).flat)


def figure_of(ax: Axes) -> Figure:
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure
