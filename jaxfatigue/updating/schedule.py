"""The risk of a crack that is inspected on a plan, and repaired when it is found."""

import dataclasses
from collections.abc import Sequence
from typing import Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Float
from scipy.special import expit, ndtr

from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.messages import option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating.inference import update
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import TIMES_AT_ONCE
from jaxfatigue.updating.risk import (
    FEWEST_EFFECTIVE,
    SMALLEST,
    CrackRisk,
    as_bound,
    crack_risk,
    estimate_from,
)
from jaxfatigue.updating.tail import effective_counts

MAX_EVEN, MAX_UNEVEN = 1000, 50  # inspections
_TIMES = 40


@dataclasses.dataclass(frozen=True, kw_only=True)
class Schedule:
    """Future inspections, in cycles from the last one: `every` so many, or `at` those listed.

    Attributes:
        repair: "replace" puts in a new part from the prior, which the rest of the plan then
            covers. After a "perfect" one, the part cannot fail.
        repair_size: a crack that is found and measures less than this is left in service.
    """

    every: float | None = None
    at: Sequence[float] = ()
    repair: Literal["replace", "perfect"] = "replace"
    repair_size: float | None = None

    def __post_init__(self) -> None:
        if (self.every is None) == (len(self.at) == 0):
            raise InputError(f"A schedule takes either {option('every')} or {option('at')}.")
        if self.repair not in ("replace", "perfect"):
            raise InputError(f"repair is 'replace' or 'perfect', not '{self.repair}'.")
        require_positive("every", self.every)
        require_positive("at", np.array(self.at, float))
        require_positive("repair_size", self.repair_size)

    def times(self, horizon: float) -> np.ndarray:
        count, most = (horizon / self.every, MAX_EVEN) if self.every else (len(self.at), MAX_UNEVEN)
        if count > most + 1e-9:
            raise InputError(f"The schedule has {count:,.0f} inspections; the limit is {most:,}.")
        times = self.every * np.arange(1, count + 1) if self.every else np.unique(self.at)
        return times[times < horizon].astype(float)


@dataclasses.dataclass(frozen=True)
class ScheduledRisk:
    """The probability of a failure by the horizon, and the mean number of repairs until then.

    `over_time` has the probability at each of the `cycles`.
    """

    failure: Estimate
    repairs: float
    inspections: np.ndarray
    cycles: np.ndarray
    over_time: tuple[Estimate, ...]


class _Fate(NamedTuple):
    """Of one part. The first axes follow the rows of `LifeSample.weights`."""

    remaining: Float[np.ndarray, " draw"]
    failing: Float[
        np.ndarray, "replicate draw"
    ]  # for each draw, the chance of no repair before it fails, times its weight
    failed: Float[np.ndarray, "replicate draw+1"]  # its running sum, from zero
    repaired: Float[np.ndarray, "replicate inspection"]  # at each inspection

    def failed_by(self, cycles: np.ndarray) -> np.ndarray:
        return self.failed[:, np.searchsorted(self.remaining, cycles, side="right")]


class Planner:
    """A schedule over a horizon. It follows replacement parts once, for a whole fleet."""

    def __init__(self, model: CrackModel, schedule: Schedule, horizon: float, seed: int) -> None:
        require_positive("horizon", horizon)
        if model.detection is None:
            raise InputError(
                f"A schedule needs the probability of detection. Give {option('detection')}."
            )
        self.detection: DetectionCurve = model.detection
        self.schedule, self.times = schedule, schedule.times(horizon)
        self.cycles = np.linspace(0, horizon, _TIMES + 1)[1:]
        self._new_parts: list[tuple[np.ndarray, np.ndarray]] = []
        if schedule.repair == "replace" and self.times.size:
            new = crack_risk(update(model, seed=seed + 1), seed=seed + 1)
            # On an even plan, every part meets its inspections at the same ages.
            common = self._fate(new, self.times) if schedule.every else None
            for i, start in enumerate(self.times, 1):
                fate = common or self._fate(new, self.times[i:] - start)
                repaired = fate.repaired[:, : self.times.size - i]
                self._new_parts.append((fate.failed_by(self.cycles - start), repaired))

    def __call__(self, risk: CrackRisk) -> ScheduledRisk:
        if risk.has_failed:
            certain = tuple(map(risk.failure_probability, self.cycles))
            return ScheduledRisk(certain[-1], 0.0, self.times, self.cycles, certain)
        first = self._fate(risk, self.times)
        own, repairs = first.failed_by(self.cycles), first.repaired
        failed = own.copy()
        for i, (failures, repaired) in enumerate(self._new_parts):
            failed += repairs[:, i, None] * failures
            repairs[:, i + 1 :] += repairs[:, i, None] * repaired

        counts = np.append(0.0, effective_counts(first.failing[0]))
        estimates = []
        for cycles, total, own_part in zip(self.cycles, failed.T, own[0], strict=True):
            estimate = estimate_from(total, first.remaining.size, risk.confidence)
            if (
                estimate.pf > 1 - 1e-9
            ):  # every draw fails, and the weights sum to 1 but for rounding
                estimate = risk.failure_probability(cycles)
            last = np.searchsorted(first.remaining, cycles, side="right")
            if counts[last] < FEWEST_EFFECTIVE:
                # So few draws decide it that they may have missed a region: as in the rule of
                # three, that can hold a few draws' weight, and no more than the unwatched risk.
                unseen = 4 * risk.sample.weights[0, :last].max(initial=0.0)
                unwatched = risk.failure_probability(cycles).pf_upper
                unseen = min(unseen, unwatched) if last else unwatched
                if own_part + unseen > 0.1 * estimate.pf:
                    estimate = as_bound(estimate, min(estimate.pf_upper, 3 * total[0]) + unseen)
            estimates.append(as_bound(estimate, 0.0) if estimate.pf_upper < SMALLEST else estimate)
        mean_repairs = float(repairs[0].sum())
        return ScheduledRisk(estimates[-1], mean_repairs, self.times, self.cycles, tuple(estimates))

    def _fate(self, risk: CrackRisk, times: np.ndarray) -> _Fate:
        posterior, (points, _, weights, _) = risk.posterior, risk.sample
        unrepaired, repaired = np.ones(points.shape[1]), np.zeros((len(weights), times.size))
        for first in range(0, times.size, TIMES_AT_ONCE):
            some = times[first : first + TIMES_AT_ONCE]
            log_sizes = posterior.log_sizes(points, posterior.readings.age + some)
            whole = risk.remaining[:, None] > some
            left = np.where(whole, self._chance_left(log_sizes, posterior.measurement_error), 1.0)
            after = unrepaired[:, None] * np.cumulative_prod(left, axis=1, include_initial=True)
            repaired[:, first : first + some.size] = weights @ -np.diff(after)
            unrepaired = after[:, -1]
        failing = weights * unrepaired
        failed = np.cumulative_sum(failing, axis=1, include_initial=True)
        return _Fate(risk.remaining, failing, failed, repaired)

    def _chance_left(self, log_sizes: np.ndarray, error: float) -> np.ndarray:
        """That an inspection leaves the crack in service, by missing it or finding it small."""
        a50, slope, ceiling = map(np.asarray, jax.tree.leaves(self.detection))
        missed = 1 - ceiling + ceiling * expit(slope * (np.log(a50) - log_sizes))
        if self.schedule.repair_size is None:
            return missed
        return missed + (1 - missed) * ndtr((self.schedule.repair_size - np.exp(log_sizes)) / error)


def scheduled_risk(
    risk: CrackRisk, schedule: Schedule, horizon: float, *, seed: int = 0
) -> ScheduledRisk:
    """Over the next `horizon` cycles. Inspections find a crack independently of each other."""
    return Planner(risk.posterior.model, schedule, horizon, seed)(risk)
