"""The lives of many zones as tables of their hazards, for the many questions of a report."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Self

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.damage.miner import Miner
from jaxfatigue.damage.tabulated import NEVER
from jaxfatigue.monitoring.daily import ZoneDamage

_FINE = np.arange(-42.0, 3.0, 0.01)  # ln of the cumulative hazard; exact for a Weibull life
_COARSE = np.concatenate([np.arange(-42.0, -12.0, 0.5), np.arange(-12.0, 3.0, 0.1)])


@dataclasses.dataclass(frozen=True)
class Hazards:
    """For each zone, ln days against ln of the cumulative hazard H = -ln survival."""

    tables: tuple[tuple[np.ndarray, np.ndarray], ...]

    @classmethod
    def of(cls, zones: Sequence[ZoneDamage], reference: float, wanted: float) -> Self:
        """The damages refer to the probability `reference`. The table is exact at `wanted`."""
        return cls(tuple(_table(zone, reference, wanted) for zone in zones))

    def by_zone(self, days: ArrayLike) -> np.ndarray:
        """The zones are on the last axis, on which `days` has one entry or one for each."""
        with np.errstate(divide="ignore"):
            log_days = np.log(days) + np.zeros(len(self.tables))
        columns = zip(np.moveaxis(log_days, -1, 0), self.tables, strict=True)
        return np.stack([np.exp(np.interp(x, *table, left=-np.inf)) for x, table in columns], -1)

    def total(self, days: ArrayLike, speeds: ArrayLike = 1.0) -> np.ndarray:
        """`speeds` multiply the rate of damage of each zone."""
        return self.by_zone(np.asarray(days, float)[..., None] * speeds).sum(-1)

    def log_days(self, zones: Sequence[int], log_hazards: np.ndarray) -> np.ndarray:
        """When each of these zones reaches each hazard."""
        rows = [np.interp(log_hazards, *self.tables[i][::-1], right=NEVER) for i in zones]
        return np.reshape(rows, (len(zones), log_hazards.size))


def time_to(
    hazard: Callable[[np.ndarray], np.ndarray], probability: float, shape: tuple[int, ...] = ()
) -> np.ndarray:
    """The days until a rising hazard gives that failure probability; inf if it never does."""
    low, high = np.full(shape, -100.0), np.full(shape, 200.0)
    for _ in range(58):
        middle = (low + high) / 2
        early = hazard(np.exp(middle)) < -np.log1p(-probability)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return np.where(high < 200, np.exp(high), np.inf)


def _table(zone: ZoneDamage, reference: float, wanted: float) -> tuple[np.ndarray, np.ndarray]:
    scales = zone.field.scales_with_stress
    grid = _FINE if scales else _COARSE
    grid = np.sort(np.append(grid, np.log(-np.log1p(-wanted))))
    life = zone.life(reference)
    if not scales:  # padded, so that zones share compiled code
        # A class that spares the weakest specimen spares all, and each class may cost a root.
        assert zone.zone is not None
        harmful = zone.zone.damages(np.asarray(life.stress), float(np.exp(grid[0]))) > 0
        spare = (0, -int(harmful.sum()) % 256)
        life = Miner(
            life.field,
            np.pad(life.stress[harmful], spare),
            np.pad(life.counts[harmful], spare),
            duration=life.duration,
        )
    days = np.asarray(_quantiles(life, -np.expm1(-np.exp(grid))))
    finite = np.isfinite(days)
    if not finite.any():
        return np.array([NEVER]), np.array([-np.inf])
    log_days, reached = np.log(np.maximum(days[finite], 1e-100)), grid[finite]
    if not finite.all():  # the rest never fail; the step to them is taken on the safe side
        return np.append(log_days, log_days[-1] + 1), np.append(reached, grid[finite.sum()])
    slope = (reached[-1] - reached[-5]) / max(log_days[-1] - log_days[-5], 1e-12)
    return np.append(log_days, log_days[-1] + 200 / slope), np.append(reached, reached[-1] + 200)


@jax.jit
def _quantiles(life: Miner, probabilities: np.ndarray) -> jax.Array:
    return jax.lax.map(life.life_quantile, probabilities, batch_size=16)
