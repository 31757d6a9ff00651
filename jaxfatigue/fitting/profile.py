"""Walk along profile likelihoods until they have fallen by a given amount.

A stiff penalty pulls a quantity away from its estimate. Wherever the search comes to rest is an
exact point of the profile, and the penalty's slope is the profile's slope there. So any quantity
can be profiled, without writing the model in terms of it.
"""

import dataclasses
import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.batching import take
from jaxfatigue.fitting.likelihood import ProfilePenalty, best_of, maximise_each, quantity_each
from jaxfatigue.fitting.newton import Status
from jaxfatigue.fitting.result import MaximumLikelihood

_MAX_PULLS = 60
_NEAR = 0.01  # standard deviations from the goal, within which the tangent finishes the walk
_FAR = 30.0  # in units of the first guess or of the logarithm, whichever is larger
_STIFFNESS = 300.0  # times that of the likelihood


class Limit(NamedTuple):
    """`value` is infinite if the tests set no limit, and NaN if the search failed."""

    value: float
    at_edge: bool = False  # the model's range ended before the likelihood had fallen enough
    x: np.ndarray | None = None  # where the walk ended


class _Pull(NamedTuple):
    distance: float
    stiffness: float
    start: np.ndarray
    from_everywhere: bool = False


@dataclasses.dataclass(frozen=True)
class _Point:
    x: np.ndarray
    distance: float = 0.0
    root: float = 0.0  # of twice the fall in log-likelihood
    force: float = 0.0
    converged: bool = True

    def tangent_step(self, goal: float) -> float:
        return (goal - self.root) * self.root / self.force if self.force > 0 else math.inf


def estimates(peak: MaximumLikelihood, penalties: ProfilePenalty) -> np.ndarray:
    size = np.broadcast(*penalties).size
    return quantity_each(peak.space, np.tile(peak.x, (size, 1)), penalties)


def profile_limits(
    peak: MaximumLikelihood, penalties: ProfilePenalty, roots: np.ndarray, scales: ArrayLike
) -> list[Limit]:
    """Each penalty's quantity where the signed root of the likelihood ratio equals `roots`.

    Negative roots lie below the estimate. `scales` are guesses at the standard errors. The walks
    advance together, so that their searches share batches.
    """
    *columns, roots, scales = np.broadcast_arrays(*penalties, roots, scales)
    penalties, side = ProfilePenalty(*columns), np.where(roots < 0, -1.0, 1.0)
    estimate = estimates(peak, penalties)
    limits = [Limit(math.nan)] * len(roots)
    walks = {
        i: _walk(peak.x, max(abs(float(roots[i])), 1e-3), float(scales[i]))
        for i in np.flatnonzero(np.abs(estimate) < 1e30).tolist()
    }
    pulls = {i: next(walk) for i, walk in walks.items()}
    while pulls:
        active = np.array(list(pulls))
        points = _rest(
            peak, take(penalties, active), estimate[active], side[active], [*pulls.values()]
        )
        for i, point in zip(active.tolist(), points, strict=True):
            try:
                pulls[i] = walks[i].send(point)
            except StopIteration as end:
                limits[i] = end.value._replace(value=estimate[i] + side[i] * end.value.value)
                del pulls[i]
    return limits


def _walk(peak: np.ndarray, goal: float, scale: float) -> Generator[_Pull, _Point, Limit]:
    """Ask for pulls until the root reaches `goal`, and return the distance covered.

    A point short of the goal is proof that the limit lies further out. One beyond it may only be
    a poor local optimum, so an end is accepted after a search from every start.
    """
    inside, outside, asked, boost = _Point(peak), math.inf, goal * scale, 1.0
    for _ in range(_MAX_PULLS):
        pull = _Pull(asked, boost * _STIFFNESS * (goal / asked) ** 2, inside.x)
        point = yield pull
        cornered = outside - inside.distance < 1e-3 * inside.distance
        if cornered or _arrived(point, goal) or _blocked(point, inside, goal, asked, boost):
            other = yield pull._replace(start=point.x, from_everywhere=True)
            if other.root < point.root - _NEAR:
                outside = math.inf
            point = other

        if _arrived(point, goal):
            distance = point.distance + point.tangent_step(goal)
            return Limit(distance if point.converged else math.nan, x=point.x)
        if _blocked(point, inside, goal, asked, boost):
            return Limit(max(point.distance, inside.distance), at_edge=True)
        if not point.root < goal:
            if cornered and outside < math.inf:  # a cliff, as where a limit passes a failure
                return Limit(outside if point.converged else math.nan)
            outside = point.distance if inside.distance < point.distance < asked else asked
        elif point.distance > _FAR * max(scale, 1.0):
            return Limit(math.inf)
        else:
            if point.distance - inside.distance < 0.5 * (asked - inside.distance):
                boost *= 30
            inside = point if point.distance > inside.distance else inside
            if cornered or inside.distance >= outside:
                outside = math.inf

        tangent = point.distance + point.tangent_step(goal) + point.force / pull.stiffness
        reach = 4 * inside.distance if inside.distance > 1e-3 * asked else asked
        if outside - inside.distance < 1e-3 * inside.distance:
            asked = outside + 2e-3 * inside.distance
        elif inside.distance < tangent < min(outside, reach):
            asked = tangent
        else:
            asked = reach if outside == math.inf else (inside.distance + outside) / 2
    return Limit(math.nan)


def _arrived(point: _Point, goal: float) -> bool:
    return abs(point.root - goal) < _NEAR and abs(point.tangent_step(goal)) < 0.02 * point.distance


def _blocked(point: _Point, inside: _Point, goal: float, asked: float, boost: float) -> bool:
    unmoved = point.distance - inside.distance < 1e-3 * (asked - inside.distance)
    return point.root < goal and unmoved and boost > 500


def _rest(
    peak: MaximumLikelihood,
    penalties: ProfilePenalty,
    estimate: np.ndarray,
    side: np.ndarray,
    pulls: list[_Pull],
) -> list[_Point]:
    """Where each pull comes to rest."""
    space = peak.space
    distance, stiffness = np.array([(pull.distance, pull.stiffness) for pull in pulls]).T
    penalties = penalties._replace(target=estimate + side * distance, stiffness=stiffness)
    everywhere = [peak.x, *space.family.starts(peak.free)]
    starts = [[pull.start, *(everywhere if pull.from_everywhere else [])] for pull in pulls]
    owner = np.repeat(np.arange(len(pulls)), [len(own) for own in starts])
    found = maximise_each(space, peak.rows, np.concatenate(starts), take(penalties, owner))
    groups = (np.flatnonzero(owner == i) for i in range(len(pulls)))
    best = take(found, np.array([group[best_of(take(found, group))] for group in groups]))

    achieved = side * (quantity_each(space, best.x, penalties) - estimate)
    with np.errstate(invalid="ignore", over="ignore"):
        force = stiffness * (distance - achieved)
        fall = peak.log_likelihood - best.log_likelihood - force * (distance - achieved) / 2
    root = np.sqrt(2 * np.clip(np.nan_to_num(fall, nan=np.inf), 0.0, 1e100))
    columns = (achieved, root, force, best.status == Status.CONVERGED)
    return [_Point(*entry) for entry in zip(best.x, *(c.tolist() for c in columns), strict=True)]
