"""Draw whole days, so that the zones keep whatever they have in common."""

from typing import NamedTuple

import numpy as np

from jaxfatigue.monitoring.hazard import Hazards, time_to

_PATHS = 400
_REPLICATES = 2000
_SETTLED = 1e9  # days, after which a mean is its expectation to five digits


class Resampled(NamedTuple):
    """The failure probability at some days, with its standard error, and the life quantile."""

    days: np.ndarray
    failure: np.ndarray
    standard_error: np.ndarray
    life: float


def resample_days(
    hazards: Hazards,
    relative: np.ndarray,
    days: np.ndarray,
    probability: float,
    generator: np.random.Generator,
) -> Resampled:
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
    return Resampled(days, failed.mean(-1), error, float(time_to(hazard, probability)))


def life_interval(
    hazards: Hazards,
    damage: np.ndarray,
    coverage: np.ndarray,
    probability: float,
    generator: np.random.Generator,
) -> tuple[float, float]:
    """At 95 %, for the mean damage being known from only these days, taken as independent.

    Days get random weights (Rubin's Bayesian bootstrap), and the percentiles are widened as
    Student's t widens a normal interval.
    """
    from scipy import stats

    count = len(damage)
    weights = (generator.standard_exponential((100, count)) for _ in range(_REPLICATES // 100))
    rates = np.concatenate([(one @ damage) / (one @ coverage) for one in weights])
    mean = damage.sum(0) / coverage.sum(0)
    speeds = np.where(mean > 0, rates / np.where(mean > 0, mean, 1.0), 1.0)
    lives = time_to(lambda days: hazards.total(days, speeds), probability, (len(speeds),))
    tail = stats.norm.cdf(stats.t.ppf(0.025, count - 1) * np.sqrt((count + 1) / (count - 1)))
    lower, upper = np.quantile(lives, [tail, 1 - tail], method="nearest")
    return float(lower), float(upper)
