"""Regions of failure that no design point leads to, as in a series system inside one function.

Rays in random directions meet the regions, the near ones most often. Each ray is then turned
towards the nearest point of its region. Only the sign of the limit state is used, and its gradient
on the failing side, so it does not matter if the parts have different units.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import ndtr

from jaxfatigue.probability.estimate import SamplingBudget
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.reliability.direct import weigh_failures
from jaxfatigue.reliability.evaluation import SMALL_CHUNK, Evaluator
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


def regions_beyond(
    evaluate: Evaluator, known: Float[np.ndarray, "point dim"], budget: SamplingBudget
) -> Regions:
    """Those that add to pf, though sampling around the `known` points would hardly meet them."""
    centres, pf, generator = known, FLOOR, budget.generator(6)
    if len(known):
        brief = dataclasses.replace(budget, max_samples=max(8 * evaluate.block, SMALL_CHUNK))
        pilot = weigh_failures(evaluate, Proposal.around(known), brief)
        pf = pilot.pf if pilot else pf
    for _ in range(_ROUNDS):
        points, sloped = _turned(evaluate, _failing_rays(evaluate, generator), generator)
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


def _failing_rays(
    evaluate: Evaluator, generator: np.random.Generator
) -> Float[np.ndarray, "dim ray"]:
    directions = generator.standard_normal((evaluate.size, evaluate.block))
    spreads = np.zeros(evaluate.block)
    for spread in _SPREADS[::-1]:
        spreads[evaluate(spread * directions) < 0] = spread
    return (spreads * directions)[:, spreads > 0]


def _turned(
    evaluate: Evaluator, points: Float[np.ndarray, "dim ray"], generator: np.random.Generator
) -> tuple[Float[np.ndarray, "dim ray"], Bool[np.ndarray, " ray"]]:
    """Failing points as near the origin as could be found, and whether a slope led to them."""
    shares, sloped = np.ones(points.shape[1]), np.zeros(points.shape[1], bool)
    if not points.size:
        return points, sloped
    points, idle = _at_boundary(evaluate, points), 0
    for _ in range(_TURNS):
        radii = np.linalg.norm(points, axis=0)
        downhill = -_unit(evaluate.gradients(points))
        sloped = np.count_nonzero(downhill, axis=0) > 0
        # On a plateau, try doing without some of the variables: most parts depend on few.
        fewer = points * (generator.random(points.shape) < 0.7)
        trials = radii * _unit(
            np.where(sloped, shares * downhill + (1 - shares) * points / radii, fewer)
        )
        failed = evaluate(trials) < 0
        shares = np.where(failed, np.minimum(1.5 * shares, 1.0), shares / 3)
        points = _at_boundary(evaluate, np.where(failed, trials, points))
        idle = idle + 1 if np.all(np.linalg.norm(points, axis=0) > radii - 0.03) else 0
        if idle == 2:
            break
    return points, sloped


def _at_boundary(
    evaluate: Evaluator, points: Float[np.ndarray, "dim ray"]
) -> Float[np.ndarray, "dim ray"]:
    """Each failing point moved towards the origin, by bisection, until it only just fails."""
    failing = np.ones(points.shape[1])
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        failing -= step * (evaluate((failing - step) * points) < 0)
    return failing * points


def _unit(columns: np.ndarray) -> np.ndarray:
    """Zeros for a column that has no direction."""
    with np.errstate(all="ignore"):
        scaled = columns / np.abs(columns).max(axis=0)
        return np.nan_to_num(scaled / np.linalg.norm(scaled, axis=0))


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
