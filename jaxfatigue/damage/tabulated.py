"""The lives of many spectra under one field, from one table of that field.

A posterior has a thousand fields, each with its zones and their classes of stress. On a shared
grid of stresses, Miner's sums of all zones at all probabilities are one matrix product.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.damage.miner import damage_per_cycle
from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.field import SNField

NEVER = 300.0  # ln of a time
_DEPTH = 9.0  # in ln stress; smaller stresses count as a share of the lowest on the grid


class Spectra(NamedTuple):
    """For each of several places, a row of cycles at each `stress` in a unit of time."""

    stress: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, places: Sequence[tuple[ArrayLike, ArrayLike]], size: int) -> "Spectra":
        """From the stresses and counts of each. The grid is finest near the highest stress."""
        pairs = [(np.ravel(stress), np.ravel(counts)) for stress, counts in places]
        top = max(stress.max(where=counts > 0, initial=1e-30) for stress, counts in pairs)
        grid = top * np.exp(-_DEPTH * np.linspace(1, 0, size) ** 2.5)
        return cls(grid, np.array([_shared_out(*pair, grid) for pair in pairs]))

    def log_times(self, field: SNField, levels: int) -> Array:
        """By place, ln of the time at which each of the `log_hazards` is reached."""
        probabilities = -np.expm1(-np.exp(log_hazards(levels)))
        rates = self.counts @ damage_per_cycle(field, self.stress[:, None], probabilities)
        return jnp.minimum(-safe_log(rates), NEVER)


def log_hazards(levels: int) -> np.ndarray:
    """Of -ln survival. Against ln time, a Weibull life is straight between them."""
    return 3.0 - 45.0 * np.linspace(1, 0, levels) ** 2


def _shared_out(stress: np.ndarray, counts: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Each count goes to its two neighbours on the grid, so that the mean cube is kept."""
    place = np.interp(stress**3, np.append(0, grid**3), np.arange(grid.size + 1))
    below = np.minimum(place.astype(int), grid.size - 1)
    upward = counts * (place - below)
    return (
        np.bincount(below, upward, grid.size)
        + np.bincount(below, counts - upward, grid.size + 1)[1:]
    )


class TabulatedLife(LifeDistribution):
    """The weakest link of places, each of which counts `weights` times."""

    log_times: Array
    weights: Array

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        hazards = jax.vmap(_hazard, (0, None))(self.log_times, safe_log(time))
        return -jnp.tensordot(self.weights, hazards, 1)


def _hazard(log_times: Array, log_time: Array) -> Array:
    levels, reached = log_hazards(log_times.size), (log_times < NEVER).sum()
    onward = log_times[-1] + 50 * (log_times[-1] - log_times[-2]) / (levels[-1] - levels[-2])
    # If the rest never fail, the step to them is taken on the safe side.
    last = jnp.where(reached < log_times.size, log_times[reached - 1] + 1, onward)
    heights = jnp.append(levels, levels[-1] + 50)
    table = jnp.minimum(jnp.append(log_times, last), last), jnp.minimum(heights, heights[reached])
    return jnp.where(reached > 0, jnp.exp(jnp.interp(log_time, *table, left=-1e3)), 0.0)
