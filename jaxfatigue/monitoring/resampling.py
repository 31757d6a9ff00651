"""Draw whole days, so that the zones keep whatever they have in common."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfatigue.damage.tabulated import ZoneHazards, time_to
from jaxfatigue.monitoring.daily import ZoneDamage

_PATHS = 400
_REPLICATES = 2000
_SETTLED = 1e9  # days, after which a mean is its expectation to five digits


class ResampledLife(NamedTuple):
    """The failure probability at some days, with its standard error, and the life quantile."""

    days: np.ndarray
    pf: np.ndarray
    standard_error: np.ndarray
    life: float


def resample_days(
    hazards: ZoneHazards,
    relative: np.ndarray,
    days: np.ndarray,
    probability: float,
    generator: np.random.Generator,
) -> ResampledLife:
    """Cartiaux et al. (2024), eq. 20. `relative` has each day's damage over the mean, by zone.

    A path needs only how often it has drawn each day, so its cost does not grow with its length.
    """
    steps = np.diff(days, prepend=0.0)
    chances = np.full(len(relative), 1 / len(relative))
    paths = int(np.clip(_PATHS * 1000 // len(relative), 100, _PATHS))
    sums = np.array(
        [
            generator.multinomial(int(min(step, _SETTLED)), chances, paths)
            @ relative
            * max(step / _SETTLED, 1.0)
            for step in steps
        ]
    ).cumsum(0)
    failed = -np.expm1(-hazards.by_zone(sums).sum(-1))

    def hazard(time: np.ndarray) -> np.ndarray:
        knots = np.append(0.0, days)
        last = int(np.clip(np.searchsorted(knots, time), 1, days.size))
        share = (time - knots[last - 1]) / steps[last - 1]
        between = (1 - share) * (sums[last - 2] if last > 1 else 0.0) + share * sums[last - 1]
        share_failed = -np.expm1(-hazards.by_zone(between).sum(-1)).mean()
        return -np.log1p(-min(share_failed, 1 - 1e-16))

    error = failed.std(-1, ddof=1) / np.sqrt(paths)
    return ResampledLife(days, failed.mean(-1), error, float(time_to(hazard, probability)))


def life_interval(
    hazards: ZoneHazards, zones: Sequence[ZoneDamage], life: float, generator: np.random.Generator
) -> tuple[float, float]:
    """At 95 %, for the mean damage being known from only these days, taken as independent.

    Each day's pull on 1 / life is linearised, and their mean gets a studentised bootstrap, which
    allows for the skew of daily damages.
    """
    weights = hazards.by_zone(1.001 * life) - hazards.by_zone(life / 1.001)
    pulls = np.zeros(zones[0].damage.size)
    for weight, zone in zip(weights / weights.sum(), zones, strict=True):
        if zone.rate:
            pulls += weight * (zone.damage / zone.rate - zone.coverage) / zone.coverage.sum()
    pulls = pulls[np.any([zone.coverage > 0 for zone in zones], axis=0)]
    pulls *= pulls.size
    if pulls.std() < 1e-12:
        return life, life
    draws = (generator.choice(pulls, (100, pulls.size)) for _ in range(_REPLICATES // 100))
    pivots = np.concatenate([one.mean(1) / np.maximum(one.std(1), 1e-9) for one in draws])
    faster, slower = 1 - np.quantile(pivots, [0.025, 0.975]) * pulls.std()
    return life / faster, life / slower if slower > 0 else np.inf
