"""Test results as compiled code sees them, and the summary that gives a search its scales."""

from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.batching import take
from jaxfatigue.fitting.specimens import Specimens

BLOCK = 1024  # rows evaluated at once
FEWEST_ROWS = 128  # that a series is padded to


class Rows(NamedTuple):
    """NumPy or JAX arrays with the rows on their last axis. Padding has a count of zero.

    Tests at several stress ratios have a `lever`. Their `stress` is then that for a Walker exponent
    of zero, and a field takes the `equivalent` rows.
    """

    stress: Any
    cycles: Any
    runout: Any
    count: Any
    lever: Any = None

    @classmethod
    def of(cls, specimens: Specimens) -> "Rows":
        rows = cls(specimens.stress, specimens.cycles, specimens.runout, specimens.count)
        if specimens.stress_ratios is None:
            return rows
        offset, lever = specimens.walker_terms
        return rows._replace(stress=rows.stress * np.exp(offset), lever=lever)

    def equivalent(self, exponent: Any) -> "Rows":
        """Rows at one stress ratio, by Walker's `exponent`."""
        if self.lever is None:
            return self
        shift = exponent * self.lever
        factor = shift.__array_namespace__().exp(shift)
        return self._replace(stress=self.stress * factor, lever=None)

    def padded(self, at_least: int = FEWEST_ROWS) -> "Rows":
        """Grown to one of a few sizes, so that a new file reuses compiled code."""
        xp = self.stress.__array_namespace__()
        size = self.stress.shape[-1]
        index = np.arange(_bucket(max(size, at_least)))
        rows = take(self, (..., np.minimum(index, size - 1)))
        return rows._replace(count=xp.where(index < size, rows.count, 0.0))

    def thinned(self, size: int) -> "Rows":
        """`size` single specimens, evenly spread over the stresses and lives of all of them."""
        return take(self, self.evenly_spread(size))._replace(count=np.ones(size))

    def evenly_spread(self, size: int) -> np.ndarray:
        """The row of each of the `thinned` specimens."""
        ratios = () if self.lever is None else (self.lever,)
        order = np.lexsort((self.cycles, self.stress, *ratios))
        ends = np.cumsum(self.count[order])
        return order[np.searchsorted(ends, (np.arange(size) + 0.5) * ends[-1] / size)]


def _bucket(size: int) -> int:
    power = max(16, 1 << (size - 1).bit_length())
    step = power if size <= BLOCK else max(BLOCK, power // 8)
    return -(-size // step) * step


class DataScales(NamedTuple):
    """Where the failures lie. Searching relative to it makes a fit independent of units."""

    failures: Any
    levels: Any  # stress levels with failures, counted up to 4
    log_stress: Any  # mean
    log_cycles: Any  # mean
    slope: Any  # rough, by least squares
    scatter: Any  # of ln N about that line
    lowest_stress: Any
    second_lowest_stress: Any
    second_highest_stress: Any
    highest_stress: Any

    @classmethod
    def of(cls, rows: Rows) -> "DataScales":
        xp = rows.stress.__array_namespace__()  # NumPy where possible: it needs no compiling
        weight = xp.where(rows.runout, 0.0, rows.count)
        failures = weight.sum(axis=-1)

        def mean(values: Any) -> Any:
            return (weight * values).sum(axis=-1) / xp.maximum(failures, 1.0)

        def least_above(values: Any, floor: Any) -> Any:
            eligible = (weight > 0) & (values > xp.asarray(floor)[..., None])
            return xp.where(eligible, values, xp.inf).min(axis=-1)

        log_stress, log_cycles = mean(xp.log(rows.stress)), mean(xp.log(rows.cycles))
        x = xp.log(rows.stress) - log_stress[..., None]
        y = xp.log(rows.cycles) - log_cycles[..., None]
        slope = xp.clip(-mean(x * y) / (mean(x * x) + 1e-12), 2.0, 200.0)
        scatter = xp.sqrt(mean((y + slope[..., None] * x) ** 2) + 1e-4)

        lowest, highest = least_above(rows.stress, 0.0), -least_above(-rows.stress, -xp.inf)
        second_lowest = xp.minimum(least_above(rows.stress, lowest), highest)
        second_highest = xp.maximum(-least_above(-rows.stress, -highest), lowest)
        levels = (failures > 0) * 1 + (lowest < highest) + (second_lowest < highest)
        levels = levels + (second_lowest < second_highest)
        levels = xp.where(highest < 1.01 * lowest, xp.minimum(levels, 1), levels)  # as measured
        return cls(
            failures=failures,
            levels=levels,
            log_stress=log_stress,
            log_cycles=log_cycles,
            slope=slope,
            scatter=scatter,
            lowest_stress=lowest,
            second_lowest_stress=second_lowest,
            second_highest_stress=second_highest,
            highest_stress=highest,
        )
