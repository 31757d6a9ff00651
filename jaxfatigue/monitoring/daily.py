"""The damage of each zone on each day, and what it takes to turn that into a life."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from jaxfatigue.damage.miner import Miner
from jaxfatigue.monitoring.zone import Zone
from jaxfatigue.sn.field import SNField
from jaxfatigue.structure.zones import WeakestLink


@dataclasses.dataclass(frozen=True, eq=False)
class ZoneDamage:
    """`damage` was done in the share `coverage` of each day. A missing day has a coverage of 0.

    `zone`, and the stresses as counted, are known if the damage was worked out from cycles.
    """

    name: str
    sensor: str
    damage: np.ndarray
    coverage: np.ndarray
    field: SNField
    zone: Zone | None = None
    stress: np.ndarray | None = None  # the mean of each narrow class
    counts: np.ndarray | None = None
    largest: float | None = None

    @property
    def rate(self) -> float:
        """The damage of a mean day: the equivalent damage of Cartiaux et al. (2024), eq. 12."""
        return float(self.damage.sum() / self.coverage.sum())

    @property
    def whole_days(self) -> np.ndarray:
        """Each day's damage over the mean, with the time not recorded filled in at the mean."""
        if not self.rate:
            return np.ones_like(self.damage)
        filled = self.damage / np.maximum(self.coverage, 1) + self.rate * np.maximum(
            1 - self.coverage, 0
        )
        return filled / filled.mean()

    def life(self, probability: float) -> Miner:
        """In days. `probability` is that of the curve on which the damage was summed."""
        if not self.field.scales_with_stress:
            assert self.stress is not None and self.counts is not None
            return Miner(self.field, self.stress, self.counts, duration=self.coverage.sum())
        stress = self.field.strength_quantile(0.5, 1e4)
        cycles = self.rate * self.field.life_quantile(probability, stress)
        return Miner(self.field, stress, cycles, duration=1.0)


@dataclasses.dataclass(frozen=True, eq=False)
class DailyDamage:
    """Miner sums on the curves by which `probability` fail, day by day.

    `days` count from 1970 if `dated`. Each of the `scenarios` has the same days.
    """

    days: np.ndarray
    dated: bool
    zones: tuple[ZoneDamage, ...]
    probability: float
    scenarios: Mapping[str, Sequence[ZoneDamage]] = dataclasses.field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def recorded(self) -> np.ndarray:
        """Which of the days have data in some zone."""
        return np.any([zone.coverage > 0 for zone in self.zones], axis=0)

    def life(self) -> WeakestLink:
        """The structure's life in days, as a differentiable model."""
        return WeakestLink(zone.life(self.probability) for zone in self.zones)
