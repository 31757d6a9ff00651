"""Lives as tables of the cumulative hazard H = -ln survival, for when there are many to ask.

A posterior has a thousand fields, each with its zones and their classes of stress. On a shared
grid of stresses, Miner's sums of all zones at all probabilities are one matrix product.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.damage.miner import damage_per_cycle
from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.field import SNField

LOG_NEVER = 300.0  # ln of a time that stands for never
_LOG_NO_HAZARD = -1e3
_ONWARD = 200.0  # in ln H: how far a table is extended past its last level
_DEPTH = 9.0  # in ln stress; smaller stresses count as a share of the lowest on the grid


class Spectra(NamedTuple):
    """For each of several places, a row of cycles at each `stress` in a unit of time."""

    stress: Float[np.ndarray, " stress"]
    counts: Float[np.ndarray, "place stress"]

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
        return jnp.minimum(-safe_log(rates), LOG_NEVER)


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


class HazardTable(NamedTuple):
    """ln H against ln time for one place. It computes with NumPy or JAX, as its arrays do."""

    log_times: Float[ArrayLike, " knot"]
    log_hazards: Float[ArrayLike, " knot"]

    @classmethod
    def through(cls, log_times: Any, levels: np.ndarray) -> "HazardTable":
        """From ln of the time at which each level of ln H is reached, or `LOG_NEVER`."""
        xp = _numpy_for(log_times)
        reached = (log_times < LOG_NEVER).sum()
        onward = _ONWARD * (log_times[-1] - log_times[-5]) / (levels[-1] - levels[-5])
        # If the rest never fail, the step to them is taken on the safe side.
        last = xp.where(reached < levels.size, log_times[reached - 1] + 1, log_times[-1] + onward)
        heights = xp.append(levels, levels[-1] + _ONWARD)
        top = xp.where(reached > 0, heights[reached], _LOG_NO_HAZARD)
        return cls(xp.minimum(xp.append(log_times, last), last), xp.minimum(heights, top))

    def hazard(self, log_time: Any) -> Any:
        xp = _numpy_for(self.log_times)
        return xp.exp(xp.interp(log_time, self.log_times, self.log_hazards, left=_LOG_NO_HAZARD))

    def log_time(self, log_hazard: Any) -> Any:
        xp = _numpy_for(self.log_times)
        return xp.interp(log_hazard, self.log_hazards, self.log_times, right=LOG_NEVER)


def _numpy_for(values: Any) -> Any:
    """NumPy serves a report, which asks in many shapes. JAX would compile anew for each."""
    return np if isinstance(values, np.ndarray) else jnp


class TabulatedLife(LifeDistribution):
    """The weakest link of places, each of which counts `weights` times."""

    log_times: Float[Array, "place level"]  # at the `log_hazards`
    weights: Float[Array, " place"]

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        def hazard(log_times: Array) -> Array:
            table = HazardTable.through(log_times, log_hazards(log_times.size))
            return table.hazard(safe_log(time))

        return -jnp.tensordot(self.weights, jax.vmap(hazard)(self.log_times), 1)


class ZoneHazards(NamedTuple):
    """The zones of a structure, whose tables may each have their own levels."""

    tables: tuple[HazardTable, ...]

    def by_zone(self, time: Any) -> np.ndarray:
        """The zones are on the last axis, on which `time` has one entry or one for each."""
        with np.errstate(divide="ignore"):
            log_times = np.log(time) + np.zeros(len(self.tables))
        columns = zip(self.tables, np.moveaxis(log_times, -1, 0), strict=True)
        return np.stack([table.hazard(log_time) for table, log_time in columns], -1)

    def total(self, time: Any) -> np.ndarray:
        return self.by_zone(np.asarray(time, float)[..., None]).sum(-1)


def time_to(
    hazard: Callable[[np.ndarray], np.ndarray], probability: float, shape: tuple[int, ...] = ()
) -> np.ndarray:
    """By bisection, the time at which a rising hazard gives that probability; inf if never."""
    low, high = np.full(shape, -100.0), np.full(shape, 200.0)
    for _ in range(58):
        middle = (low + high) / 2
        early = hazard(np.exp(middle)) < -np.log1p(-probability)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.where(high < 200, np.exp(high), np.inf)
