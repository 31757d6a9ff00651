"""A distribution that is known on a grid, as a function of standard normal values."""

from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.ndimage import map_coordinates
from scipy.special import ndtri_exp

from jaxfatigue.probability.adaptive import log_sum

_SCORES = np.linspace(-10, 10, 81)


class TabulatedPrior(eqx.Module):
    """Rosenblatt's transformation for one or two of a point's coordinates.

    Attributes:
        tables: The quantiles of the first coordinate at even normal scores; then those of the
            second, with a row for each score of the first.
    """

    coordinates: tuple[int, ...] = eqx.field(static=True)
    tables: tuple[Any, ...]

    @classmethod
    def of(cls, coordinates: tuple[int, ...], axes: list[np.ndarray], log_density: Any) -> Self:
        """From ln of the density, but for a constant, on the grid of those even `axes`."""
        if len(axes) == 1:
            return cls(coordinates, (_quantiles(axes[0], log_density),))
        first = _quantiles(axes[0], log_sum(log_density.T))
        rows = np.array([_quantiles(axes[1], row) for row in log_density])
        second = np.transpose([np.interp(first, axes[0], column) for column in rows.T])
        return cls(coordinates, (first, second))

    @classmethod
    def normal(cls, coordinates: tuple[int, ...]) -> Self:
        """The standard normal distribution itself."""
        return cls(coordinates, (_SCORES, np.tile(_SCORES, (_SCORES.size, 1)))[: len(coordinates)])

    def __call__(self, standard: Array) -> Array:
        """The point, with those coordinates moved to this distribution."""
        step = _SCORES[1] - _SCORES[0]
        places = [(standard[i] - _SCORES[0]) / step for i in self.coordinates]
        for rank, (i, table) in enumerate(zip(self.coordinates, self.tables, strict=True), 1):
            value = map_coordinates(jnp.asarray(table), places[:rank], order=1, mode="nearest")
            standard = standard.at[i].set(value)
        return standard


def _quantiles(axis: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """At `_SCORES`. Each tail is summed from its own end, so that it keeps its digits."""
    masses = np.maximum(log_density - log_sum(log_density), -700.0)
    below = np.logaddexp.accumulate(masses)[:-1]
    above = np.logaddexp.accumulate(masses[::-1])[-2::-1]
    scores = np.sign(above - below) * ndtri_exp(np.minimum(below, above))
    return np.interp(_SCORES, scores, (axis[1:] + axis[:-1]) / 2)
