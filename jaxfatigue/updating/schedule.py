"""The risk of a crack that is inspected on a plan, and repaired when it is found."""

import dataclasses
import datetime
import functools
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import ndtr

from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.messages import option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating.inference import update
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import TIMES_AT_ONCE
from jaxfatigue.updating.plan import method_named
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.risk import (
    FEWEST_EFFECTIVE,
    SMALLEST,
    CrackRisk,
    as_bound,
    crack_risk,
    estimate_from,
)
from jaxfatigue.updating.tail import effective_counts
from jaxfatigue.updating.usage import Usage, cycles_when

MAX_EVEN, MAX_UNEVEN = 1000, 50  # inspections
_TIMES = 40


@dataclasses.dataclass(frozen=True, kw_only=True)
class Schedule:
    """Future inspections, in cycles from the last one: `every` so many, or `at` those listed.

    In an assessment with `until`, the numbers are in its unit of time, and those `at` count from
    entry into service as `until` does.

    Attributes:
        every: The interval, from the last inspection on.
        at: Numbers, or dates if the component's `Usage` has them.
        repair: "replace" puts in a new part from the prior, which the rest of the plan then
            covers. After a "perfect" one, the part cannot fail.
        repair_size: A crack that is found and measures less than this, in mm, is left in service.
        method: The name of the detection curve, if the model has several.
    """

    every: float | None = None
    at: Sequence[float | datetime.date] = ()
    repair: Literal["replace", "perfect"] = "replace"
    repair_size: float | None = None
    method: str | None = None

    def __post_init__(self) -> None:
        if (self.every is None) == (len(self.at) == 0):
            raise InputError(f"A schedule takes either {option('every')} or {option('at')}.")
        if self.repair not in ("replace", "perfect"):
            raise InputError(f"repair is 'replace' or 'perfect', not '{self.repair}'.")
        require_positive("every", self.every)
        require_positive("at", np.array([n for n in self.at if not _is_date(n)], float))
        require_positive("repair_size", self.repair_size)

    @property
    def has_numbers(self) -> bool:
        return self.every is not None or not all(map(_is_date, self.at))

    def times(self, horizon: float) -> np.ndarray:
        """The cycles after the last inspection, for a schedule that is in cycles."""
        return times_of(self, horizon, Usage())


def times_of(
    schedule: Schedule,
    horizon: float,
    usage: Usage,
    age: float = 0.0,
    *,
    unit: str | None = None,
    as_totals: bool = False,
) -> np.ndarray:
    """The inspections within the `horizon`, in cycles after the last one, which was at `age`."""
    every = schedule.every and cycles_when(schedule.every, usage, unit)
    count, most = (horizon / every, MAX_EVEN) if every else (len(schedule.at), MAX_UNEVEN)
    if count > most + 1e-9:
        raise InputError(
            f"The schedule has {count:,.0f} inspections; the limit is {most:,}. Its numbers are "
            f"{unit or 'cycle'}s."
        )
    listed = [
        cycles_when(when, usage, unit) - (age if as_totals or _is_date(when) else 0.0)
        for when in schedule.at
    ]
    times = every * np.arange(1, count + 1) if every else np.unique(listed)
    return times[(times > 0) & (times < horizon * (1 - 1e-12))].astype(float)


def _is_date(when: float | datetime.date) -> bool:
    return isinstance(when, datetime.date)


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
    """Follows a schedule. Components with one model and one horizon share their replacements."""

    def __init__(self, schedule: Schedule, seed: int) -> None:
        self.schedule, self.seed = schedule, seed
        # Only the latest are kept, since each component of a fleet may have its own model.
        self._new_part = functools.lru_cache(4)(self._sampled_new_part)
        self._new_parts = functools.lru_cache(4)(self._followed_new_parts)

    def __reduce__(self) -> tuple[type, tuple[Schedule, int]]:
        return Planner, (self.schedule, self.seed)

    def method_for(self, model: CrackModel) -> str:
        return method_named(model, self.schedule.method, f"The schedule's {option('method')}")

    def __call__(self, risk: CrackRisk, times: np.ndarray, horizon: float) -> ScheduledRisk:
        """`times` and `horizon` are cycles after the last inspection."""
        grid = _grid(horizon)
        if risk.has_failed:
            certain = tuple(map(risk.failure_probability, grid))
            return ScheduledRisk(certain[-1], 0.0, times, grid, certain)
        first = self._fate(risk, times)
        own, repairs = first.failed_by(grid), first.repaired
        failed = own.copy()
        new_parts = self._new_parts(risk.posterior.model, tuple(times), horizon)
        for i, (failures, repaired) in enumerate(new_parts):
            failed += repairs[:, i, None] * failures
            repairs[:, i + 1 :] += repairs[:, i, None] * repaired

        counts = np.append(0.0, effective_counts(first.failing[0]))
        estimates = []
        for cycles, total, own_part in zip(grid, failed.T, own[0], strict=True):
            estimate = estimate_from(total, first.remaining.size, risk.confidence)
            if estimate.pf > 1 - 1e-9:  # every draw fails, but for rounding in the weights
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
        return ScheduledRisk(estimates[-1], mean_repairs, times, grid, tuple(estimates))

    def _sampled_new_part(self, model: CrackModel) -> CrackRisk:
        return crack_risk(update(model, seed=self.seed + 1), seed=self.seed + 1)

    def _followed_new_parts(
        self, model: CrackModel, starts: tuple[float, ...], horizon: float
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """The failures and the later repairs of a part that is put in at each inspection."""
        if self.schedule.repair != "replace" or not starts:
            return []
        new, times, parts = self._new_part(model), np.array(starts), []
        # On an even plan, every part meets its inspections at the same ages.
        common = self._fate(new, times) if self.schedule.every else None
        for i, start in enumerate(times, 1):
            fate = common or self._fate(new, times[i:] - start)
            parts.append(
                (fate.failed_by(_grid(horizon) - start), fate.repaired[:, : times.size - i])
            )
        return parts

    def _fate(self, risk: CrackRisk, times: np.ndarray) -> _Fate:
        posterior, (points, _, weights, _) = risk.posterior, risk.sample
        unrepaired, repaired = np.ones(points.shape[1]), np.zeros((len(weights), times.size))
        for first in range(0, times.size, TIMES_AT_ONCE):
            some = times[first : first + TIMES_AT_ONCE]
            left = self._chance_left(posterior, points, posterior.readings.age + some)
            left = np.where(risk.remaining[:, None] > some, left, 1.0)
            after = unrepaired[:, None] * np.cumulative_prod(left, axis=1, include_initial=True)
            repaired[:, first : first + some.size] = weights @ -np.diff(after)
            unrepaired = after[:, -1]
        failing = weights * unrepaired
        failed = np.cumulative_sum(failing, axis=1, include_initial=True)
        return _Fate(risk.remaining, failing, failed, repaired)

    def _chance_left(
        self, posterior: CrackPosterior, points: np.ndarray, cycles: np.ndarray
    ) -> np.ndarray:
        """That an inspection leaves the crack in service, by missing it or finding it small."""
        method = self.method_for(posterior.model) or None
        log_sizes, missed = posterior.inspected(points, cycles, method)
        if self.schedule.repair_size is None:
            return missed
        margins = self.schedule.repair_size - np.exp(log_sizes)
        return missed + (1 - missed) * ndtr(margins / posterior.measurement_error)


def _grid(horizon: float) -> np.ndarray:
    return np.linspace(0, horizon, _TIMES + 1)[1:]


def scheduled_risk(
    risk: CrackRisk, schedule: Schedule, horizon: float, *, seed: int = 0
) -> ScheduledRisk:
    """Over the next `horizon` cycles. Inspections find a crack independently of each other."""
    require_positive("horizon", horizon)
    planner = Planner(schedule, seed)
    planner.method_for(risk.posterior.model)
    return planner(risk, schedule.times(horizon), horizon)
