"""Regions of failure that no design point leads to, as in a series system inside one function.

Rays in random directions meet the regions, the near ones most often. Each ray is then turned
towards the nearest point of its region. Only the sign of the limit state is used, and its gradient
on the failing side, so it does not matter if the parts have different units.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import ndtr

from jaxfatigue.probability.estimate import SamplingBudget
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.probability.sides import Key, Side
from jaxfatigue.reliability.direct import weigh_failures
from jaxfatigue.reliability.evaluation import SMALL_CHUNK, Evaluator, Margins
from jaxfatigue.reliability.subset import FLOOR

MOST_REGIONS = 2000
_SPREADS = (1.5, 2.0, 3.0, 4.0, 6.0, 9.0)  # of the random points, until one fails
_ROUNDS, _TURNS, _HALVINGS = 10, 30, 10
_NEGLIGIBLE = 2e-3  # the share of pf that one round may still find
_HEAVY = 500.0  # a sample of this weight, over pf, comes too rarely to count its region
_APART = 1.0  # standard deviations


class Regions(NamedTuple):
    """The nearest point of each, as a row. They are not `complete` if more may matter."""

    centres: Float[np.ndarray, "region dim"]
    complete: bool


class _Rays(NamedTuple):
    points: Float[Any, "dim ray"]
    sloped: Bool[Any, " ray"]
    met: Bool[Any, " ray"]  # the others met no failure, and only fill the arrays


class _Turning(NamedTuple):
    points: Float[Any, "dim ray"]
    sloped: Bool[Any, " ray"]
    shares: Float[Any, " ray"]  # of the way to the steepest descent, to try next
    idle: Any  # turns since any ray came nearer
    turns: Any
    key: Key


def regions_beyond(
    evaluate: Evaluator, known: Float[np.ndarray, "point dim"], budget: SamplingBudget
) -> Regions:
    """Those that add to pf, though sampling around the `known` points would hardly meet them."""
    centres, pf, generator = known, FLOOR, budget.generator(6)
    lanes = np.arange(evaluate.block)
    if len(known):
        brief = dataclasses.replace(budget, max_samples=max(8 * evaluate.block, SMALL_CHUNK))
        pilot = weigh_failures(evaluate, Proposal.around(known), brief)
        pf = pilot.pf if pilot else pf
    for _ in range(_ROUNDS):
        (rays,) = evaluate.repeat(_rays, lambda _: generator, 1, lanes, points=lanes.size)
        points, sloped = rays.points[:, rays.met], rays.sloped[rays.met]
        radii = np.linalg.norm(points, axis=0)
        unreached = np.ones(radii.size, bool)
        if len(centres):
            unreached = Proposal.around(centres).log_weights(points) > np.log(_HEAVY * pf)
        likely = ndtr(-radii) > _NEGLIGIBLE * pf / evaluate.block
        new = _distinct(points[:, unreached & likely].T)
        gain = ndtr(-np.linalg.norm(new, axis=1)).sum()
        if gain <= _NEGLIGIBLE * pf:
            # Without a slope, a ray in many variables stays far from its region's nearest point.
            spread_over = np.maximum(np.count_nonzero(points, axis=0), 9)
            may_matter = ndtr(-3 * radii / np.sqrt(spread_over)) > _NEGLIGIBLE * pf
            lost = unreached & ~sloped & may_matter & (spread_over > 9)
            return Regions(centres[len(known) :], complete=not lost.any())
        centres, pf = np.vstack([centres, new]), pf + gain
        if len(centres) > len(known) + MOST_REGIONS:
            break
    return Regions(centres[len(known) :], complete=False)


def _rays(side: Side, margins: Margins, key: Key, index: Any, lanes: Any) -> tuple[_Rays, Any]:
    """Failing points as near the origin as could be found, and whether a slope led to them."""
    xp = side.xp

    def widen(spreads: Any, spread: Any) -> tuple[Any, None]:
        return xp.where(margins(spread * directions) < 0, spread, spreads), None

    def turn(last: _Turning) -> _Turning:
        key, for_fewer = side.split(last.key, 2)
        points, radii = last.points, xp.linalg.norm(last.points, axis=0)
        downhill = -_unit(xp, margins.gradients(points))
        sloped = (downhill != 0).any(axis=0)
        # On a plateau, try doing without some of the variables: most parts depend on few.
        fewer = points * (side.uniform(for_fewer, points.shape) < 0.7)
        turned = last.shares * downhill + (1 - last.shares) * _unit(xp, points)
        trials = radii * _unit(xp, xp.where(sloped, turned, fewer))
        failed = met & (margins(trials) < 0)
        points = _at_boundary(side, margins, xp.where(failed, trials, points))
        gains = (met & (xp.linalg.norm(points, axis=0) <= radii - 0.03)).any()
        shares = xp.where(failed, xp.minimum(1.5 * last.shares, 1.0), last.shares / 3)
        idle = xp.where(gains, 0, last.idle + 1)
        return _Turning(points, sloped, shares, idle, last.turns + 1, key)

    def unfinished(state: _Turning) -> Any:
        return met.any() & (state.turns < _TURNS) & (state.idle < 2)

    key, for_directions = side.split(key, 2)
    directions = side.normal(for_directions, (margins.size, lanes.size))
    spreads, _ = side.scan(widen, xp.zeros(lanes.size), xp.array(_SPREADS[::-1]))
    met = spreads > 0
    points = _at_boundary(side, margins, spreads * directions)
    first = _Turning(points, xp.zeros(lanes.size, bool), xp.ones(lanes.size), 0, 0, key)
    end = side.while_loop(unfinished, turn, first)
    return _Rays(end.points, end.sloped, met), xp.full(margins.size, np.nan)


def _at_boundary(side: Side, margins: Margins, points: Float[Any, "dim ray"]) -> Any:
    """Each failing point moved towards the origin, by bisection, until it only just fails."""

    def halve(failing: Any, step: Any) -> tuple[Any, None]:
        return failing - step * (margins((failing - step) * points) < 0), None

    steps = 0.5 ** np.arange(1, _HALVINGS + 1)
    return side.scan(halve, side.xp.ones(points.shape[1]), steps)[0] * points


def _unit(xp: Any, columns: Float[Any, "dim ray"]) -> Float[Any, "dim ray"]:
    """Zeros for a column that has no direction."""
    with np.errstate(all="ignore"):
        scaled = columns / xp.abs(columns).max(axis=0)
        return xp.nan_to_num(scaled / xp.linalg.norm(scaled, axis=0))


def _distinct(rows: Float[np.ndarray, "point dim"]) -> Float[np.ndarray, "region dim"]:
    """Of points that lie close together, the one nearest the origin."""
    rows = rows[np.argsort((rows**2).sum(axis=1))]
    squares = (rows**2).sum(axis=1)
    close = squares[:, None] + squares - 2 * rows @ rows.T < _APART**2
    kept = np.ones(len(rows), bool)
    for i in range(len(rows)):
        if kept[i]:
            kept[i + 1 :] &= ~close[i, i + 1 :]
    return rows[kept]
