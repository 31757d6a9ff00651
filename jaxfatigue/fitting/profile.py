"""Walk along profile likelihoods until they have fallen by a given amount.

A stiff spring pulls a quantity away from its estimate. Wherever the search comes to rest is an
exact point of the profile, and the spring's force is the profile's slope there. So any quantity
can be profiled, without writing the model in terms of it.
"""

from typing import NamedTuple

import numpy as np

from jaxfatigue.batching import take
from jaxfatigue.fitting.likelihood import Probe, best_of, maximise_each, quantity_each
from jaxfatigue.fitting.newton import Status
from jaxfatigue.fitting.result import Peak

_MAX_STEPS = 40
_TOLERANCE = 2e-4  # on the signed root, which is in standard deviations
_FAR = 60.0  # in units of the first guess or of the logarithm, whichever is larger


class _Point(NamedTuple):
    x: np.ndarray
    distance: np.ndarray
    root: np.ndarray  # of twice the fall in log-likelihood
    force: np.ndarray
    converged: np.ndarray


def estimates(peak: Peak, probes: Probe) -> np.ndarray:
    size = np.broadcast(*probes).size
    return quantity_each(peak.space, np.tile(peak.x, (size, 1)), probes)


def profile_limits(peak: Peak, probes: Probe, roots: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Each probe's quantity where the signed root of the likelihood ratio equals `roots`.

    Negative roots lie below the estimate. `scales` are guesses at the standard errors. A limit is
    infinite if the tests set none, and NaN if the search failed.
    """
    *columns, roots, scales = np.broadcast_arrays(*probes, roots, scales)
    walk = _Walk(peak, Probe(*columns), roots)
    guess = walk.goal * scales
    far = _FAR * np.maximum(scales, 1.0)

    limits = np.full(len(roots), np.nan)
    x, inside, outside = np.tile(peak.x, (len(roots), 1)), 0 * guess, np.inf + guess
    request, checked = guess.copy(), np.zeros(len(roots), bool)
    active = np.flatnonzero(np.isfinite(walk.estimate))
    for _ in range(_MAX_STEPS):
        if not active.size:
            break
        i = active
        point = walk.pull(i, request[i], x[i][:, None])
        # A profile can have several branches, so each end is searched once from every start.
        ending = walk.reached(i, point) | _blocked(point, walk.goal[i], inside[i], request[i])
        again = ~point.converged | (ending & ~checked[i])
        if again.any():
            j = i[again]
            better = walk.pull(j, request[j], walk.all_starts(point.x[again]))
            other_branch = better.root < point.root[again] - _TOLERANCE
            outside[j[other_branch]] = np.inf
            checked[j] = ending[again] & ~other_branch
            for column, values in zip(point, better, strict=True):
                column[again] = values

        short = point.root < walk.goal[i]
        reached = walk.reached(i, point)
        open_ended = _blocked(point, walk.goal[i], inside[i], request[i])
        open_ended |= short & (point.distance > far[i])
        inside[i] = np.where(short, np.maximum(point.distance, inside[i]), inside[i])
        outside[i] = np.where(short, outside[i], np.fmin(point.distance, request[i]))
        # The profile may also drop like a cliff, as where a limit passes a failure.
        cliff = inside[i] > (1 - 1e-4) * outside[i]
        distance = np.select([reached, cliff], [point.distance, outside[i]], np.inf)
        done = reached | cliff | open_ended
        trusted = done & (point.converged | (open_ended & ~reached & ~cliff))
        limits[i[trusted]] = (walk.estimate[i] + walk.side[i] * distance)[trusted]

        x[i] = np.where((short | point.converged)[:, None], point.x, x[i])
        request[i] = _next_request(point, walk.goal[i], inside[i], outside[i], request[i])
        active = i[~done]
    return limits


class _Walk:
    def __init__(self, peak: Peak, probes: Probe, roots: np.ndarray) -> None:
        self.peak, self.probes = peak, probes
        self.estimate = estimates(peak, probes)
        self.side, self.goal = np.where(roots < 0, -1.0, 1.0), np.maximum(np.abs(roots), 1e-3)

    def reached(self, index: np.ndarray, point: _Point) -> np.ndarray:
        return np.abs(point.root - self.goal[index]) < _TOLERANCE

    def all_starts(self, x: np.ndarray) -> np.ndarray:
        others = np.vstack([self.peak.x, self.peak.space.family.starts(self.peak.free)])
        return np.concatenate([x[:, None], np.tile(others, (len(x), 1, 1))], axis=1)

    def pull(self, index: np.ndarray, distance: np.ndarray, starts: np.ndarray) -> _Point:
        """The best resting point from `starts`, of shape (probes, starts, coordinates)."""
        space, side, estimate = self.peak.space, self.side[index], self.estimate[index]
        probes = take(self.probes, index)._replace(
            target=estimate + side * distance, stiffness=_stiffness(self.goal[index], distance)
        )
        size, tries, width = starts.shape
        each = take(probes, np.arange(size).repeat(tries))
        found = maximise_each(space, self.peak.rows, starts.reshape(-1, width), each)
        grid = np.arange(size * tries).reshape(size, tries)
        best = take(found, grid[:, 0] + best_of(take(found, grid)))

        achieved = side * (quantity_each(space, best.x, probes) - estimate)
        with np.errstate(invalid="ignore"):
            force = probes.stiffness * (distance - achieved)
            fall = self.peak.log_likelihood - best.log_likelihood
            fall = np.nan_to_num(fall - force * (distance - achieved) / 2, nan=np.inf)
        root = np.sqrt(2 * np.clip(fall, 0.0, 1e100))
        return _Point(best.x, achieved, root, force, best.status == Status.CONVERGED)


def _stiffness(goal: np.ndarray, distance: np.ndarray) -> np.ndarray:
    return 400 * (goal / distance) ** 2  # some 400 times the likelihood's own


def _blocked(point: _Point, goal: np.ndarray, inside: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Whether the edge of the model's range stopped the quantity before the likelihood did."""
    unmoved = point.distance <= inside + 1e-3 * (asked - inside)
    return (point.root < goal) & unmoved & (point.distance < 0.7 * asked)


def _next_request(
    point: _Point, goal: np.ndarray, inside: np.ndarray, outside: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    """Newton's step on the root where it stays in the bracket, and a wider or halved one if not."""
    with np.errstate(all="ignore"):
        wanted = point.distance + (goal - point.root) * point.root / point.force
        ceiling = np.minimum(outside, 4 * inside)
        sound = (wanted > inside) & (wanted < np.where(inside > 0, ceiling, outside))
        stuck = (point.root < goal) & (point.distance < 0.7 * asked)
        wanted = np.where(sound & ~stuck, wanted, np.where(np.isinf(outside), 3 * inside, np.nan))
        wanted = np.where(np.isnan(wanted), (inside + outside) / 2, wanted)
        # Ask for more by as much as the spring will stretch.
        stretch = point.force * goal / point.root / _stiffness(goal, wanted)
        return wanted + np.where(sound & ~stuck, np.nan_to_num(stretch), 0.0)
