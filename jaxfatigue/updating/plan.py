"""The fewest inspections that keep the risk under a target, if they find nothing.

Each finding of nothing weighs every draw by its chance of being missed. A later inspection sees
a larger crack, so putting each off to the first period that needs it gives the fewest.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.messages import Message, option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating.annual import Hazard, PeriodRisk, hazards, period_risk
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import TIMES_AT_ONCE
from jaxfatigue.updating.periods import Periods
from jaxfatigue.updating.readings import Finding, Readings
from jaxfatigue.updating.risk import CrackRisk

ROUGH = 0.15  # a coefficient of variation
Resample = Callable[[Readings, np.ndarray], CrackRisk]  # from readings, and edges in total cycles


@dataclasses.dataclass(frozen=True, kw_only=True)
class InspectionPlan:
    """Inspections to come, and the risk for as long as they find nothing.

    Attributes:
        method: The name of the method, or "" for a detection curve without one.
        inspections: The total cycles at each.
        find_probabilities: For each, the chance that it finds a crack if none before it has.
        periods: The risk in each year, or period of flights or hours.
        holds: Whether each period is under the target. If a plan that was searched for does not
            hold, it ends with the period in which even the most frequent inspections fail.
        warnings: What to know before using it.
    """

    method: str
    inspections: np.ndarray
    find_probabilities: np.ndarray
    periods: tuple[PeriodRisk, ...]
    holds: bool
    warnings: tuple[str, ...] = ()


class _Sample:
    """Weighted lives, and each one's chance of being missed at the times asked about lately."""

    def __init__(self, risk: CrackRisk, method: str, periods: Periods) -> None:
        self.risk, self.method, self.periods = risk, method, periods
        self._at_edges: dict[float, np.ndarray] = {}
        self._within: dict[float, np.ndarray] = {}

    def missed(self, time: float) -> np.ndarray:
        if time not in self._at_edges and time not in self._within:
            edges = self.periods.edges
            index = int(np.searchsorted(edges, time, side="right")) - 1
            # Many times cost no more than one, so those that may be next are fetched too.
            if time == edges[index]:
                self._at_edges = self._fetched(edges[index : index + TIMES_AT_ONCE])
            else:
                self._within = self._fetched(np.append(time, self.periods.steps(index)))
        return self._at_edges[time] if time in self._at_edges else self._within[time]

    def _fetched(self, times: np.ndarray) -> dict[float, np.ndarray]:
        missed = self.risk.posterior.missed(self.risk.sample.points, times, self.method or None)
        return dict(zip(times.tolist(), np.ascontiguousarray(missed.T), strict=True))


class _Branch(NamedTuple):
    """A component whose planned inspections have all found nothing so far.

    Attributes:
        missed: For each draw, the chance of that at the `weighed` inspections.
        weighed: The latest inspections. Those before them are in the sample's posterior.
        finds: For each inspection, the chance that it would have found a crack.
        since: The risk from the latest inspection on; None if no time has passed.
    """

    sample: _Sample
    missed: np.ndarray
    weighed: tuple[float, ...] = ()
    finds: tuple[float, ...] = ()
    since: Hazard | None = None

    def inspected(self, time: float) -> "_Branch":
        lives, weights = self.sample.risk.sample.lives, self.sample.risk.sample.weights[0]
        missed, whole = self.missed * self.sample.missed(time), weights * (lives >= time)
        find = 1 - (whole @ missed) / max(whole @ self.missed, 1e-300)
        return _Branch(self.sample, missed, (*self.weighed, time), (*self.finds, float(find)))

    def through(self, edges: Sequence[float]) -> tuple["_Branch", Hazard, float]:
        """With an inspection at each inner edge: the risk, and the most between two inspections."""
        branch, most, risk = self, 0.0, self.sample.risk
        parts: list[Hazard] = []
        for start, end in itertools.pairwise(edges):
            if parts:
                branch = branch.inspected(start)
            span = np.array([start, end])
            parts += hazards(risk, span, self.sample.periods.whole_cycles, branch.missed)
            since = parts[-1] if branch.since is None else branch.since.then(parts[-1])
            branch, most = branch._replace(since=since), max(most, since.estimate(risk).pf_upper)
        return branch, functools.reduce(Hazard.then, parts), most


@dataclasses.dataclass(frozen=True)
class PlanSearch:
    """Follows one component through its periods.

    Attributes:
        target: For the risk in one year, flight or hour.
        interval_target: For the risk from each inspection to the next.
        resample: Draws again, with the planned findings, when the weights have become too uneven.
    """

    risk: CrackRisk
    periods: Periods
    method: str
    resample: Resample
    target: float | None = None
    interval_target: float = 1.0

    def fewest(self) -> InspectionPlan:
        return self._walk(self._choices, stop=True)

    def following(self, times: np.ndarray) -> InspectionPlan:
        """With inspections at those total cycles, whether they hold the target or not."""
        edges = self.periods.edges
        nearest = edges[np.abs(times[:, None] - edges).argmin(axis=1)]
        times = np.where(np.isclose(times, nearest, rtol=1e-9, atol=0), nearest, times)
        places = np.searchsorted(edges, times, side="right") - 1
        return self._walk(lambda index: iter([times[places == index]]), stop=False)

    def _choices(self, index: int) -> Iterator[np.ndarray]:
        """Ever more inspections in one period, evenly spread from its start."""
        steps, posterior = self.periods.steps(index), self.risk.posterior
        done = {
            one.method.casefold() for one in posterior.readings.findings if one.cycles == steps[0]
        }
        same = self.method.casefold() in done or (done and len(posterior.model.detections) == 1)
        yield steps[:0]
        for count in range(1, steps.size + 1):
            if index == 0 and count < steps.size:  # rather later than at once
                yield steps[np.arange(1, count + 1) * steps.size // (count + 1)]
            if not same or steps.size == 1:  # a second look on the same day is no fresh chance
                yield steps[np.arange(count) * steps.size // count]

    def _walk(
        self, choices: Callable[[int], Iterator[np.ndarray]], *, stop: bool
    ) -> InspectionPlan:
        first = _Sample(self.risk, self.method, self.periods)
        branch, total = _Branch(first, np.ones(self.risk.remaining.size)), None
        inspections, rows, holds, sound = [], [], True, True
        for index in range(len(self.periods)):
            times, branch, hazard, held = self._period(branch, index, choices(index))
            risk, total = branch.sample.risk, hazard if total is None else total.then(hazard)
            rows.append(
                period_risk(self.periods, index, total.estimate(risk), hazard.estimate(risk))
            )
            inspections += times.tolist()
            holds &= held
            sound &= risk is self.risk or (
                risk.posterior.diagnostics.converged and not risk.warnings
            )
            if stop and not held:
                break
        doubt = Message(
            "not-converged",
            "The sampling with the planned inspections did not pass its checks, so their risks may "
            "be further off than the intervals say. Run it again with more draws.",
        )
        return InspectionPlan(
            method=self.method,
            inspections=np.array(inspections, float),
            find_probabilities=np.array(branch.finds, float),
            periods=tuple(rows),
            holds=bool(holds),
            warnings=() if sound else (doubt,),
        )

    def _period(
        self, branch: _Branch, index: int, choices: Iterator[np.ndarray]
    ) -> tuple[np.ndarray, _Branch, Hazard, bool]:
        """The first choice that holds the targets, or else the last."""
        start, end = self.periods.edges[index : index + 2].tolist()
        allowed = self.periods.allowed(index, self.target) if self.target else None
        starts = {False: branch}  # by whether the period opens with an inspection
        for times in choices:
            if (opens := start in times) not in starts:
                starts[True] = starts[False].inspected(start)
            edges = [start, *times[times > start].tolist(), end]
            after, hazard, most = starts[opens].through(edges)
            within = hazard.estimate(after.sample.risk)
            if starts[opens].weighed and _is_too_thin(within, allowed):
                starts[opens] = self._redrawn(starts[opens], index)
                after, hazard, most = starts[opens].through(edges)
                within = hazard.estimate(after.sample.risk)
            if held := within.pf_upper <= (allowed or 1.0) and most <= self.interval_target:
                break
        return times, after, hazard, held

    def _redrawn(self, branch: _Branch, index: int) -> _Branch:
        known, edges = branch.sample.risk.posterior.readings, self.periods.edges[index:]
        planned = [Finding(time, found=False, method=self.method) for time in branch.weighed]
        readings = Readings.of(
            [*known.findings, *planned],
            repairs=known.repairs,
            survived=float(edges[0]),
            stress_range=known.stress_range,
        )
        risk = self.resample(readings, edges)
        sample = _Sample(risk, self.method, self.periods)
        return branch._replace(sample=sample, missed=np.ones(risk.remaining.size), weighed=())


def _is_too_thin(within: Estimate, allowed: float | None) -> bool:
    """Whether the error of sampling is large, and may bear on a decision."""
    if allowed is None:
        return within.cov > ROUGH and within.pf_upper > 1e-6
    return within.cov > ROUGH and within.pf_upper > allowed / 2 and within.pf_lower < allowed


def method_named(model: CrackModel, name: str | None, key: str) -> str:
    """The model's own spelling of a method. It may go unnamed if it is the only one."""
    methods = list(model.detections)
    if not methods:
        raise InputError(
            f"Planned inspections need the probability of detection. Give {option('detection')}."
        )
    if methods == [""] or (name is None and len(methods) == 1):
        return name or methods[0]
    if name is None:
        raise InputError(f"{key} is missing. Choose from: {', '.join(methods)}.")
    for method in methods:
        if method.casefold() == name.casefold():
            return method
    raise InputError(
        f"{key} is '{name}', which has no detection curve. {suggestion(name, methods)}"
    )


def best_method(risk: CrackRisk, cycles: float) -> str:
    """The method that, so many cycles on, is likeliest to find the cracks that fail soon after."""
    methods = list(risk.posterior.model.detections)
    if len(methods) == 1:
        return methods[0]
    cycles = cycles if np.isfinite(cycles) else 0.0
    first = min(int(np.searchsorted(risk.remaining, cycles, side="right")), risk.remaining.size - 1)
    soon, time = slice(first, first + 1000), np.array([risk.posterior.readings.age + cycles])
    points, weights = risk.sample.points[:, soon], risk.sample.weights[0, soon]
    return min(methods, key=lambda name: weights @ risk.posterior.missed(points, time, name)[:, 0])
