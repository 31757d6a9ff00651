"""A weighted sample of a crack's growth that reaches far into the short lives.

The chains give the longer half. The shorter comes from importance sampling around a ladder of
design points, one for about each standard deviation, so that one sample serves every probability.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfatigue.batching import COLUMN_BLOCK
from jaxfatigue.probability.proposal import WIDE_SHARE, Proposal
from jaxfatigue.updating.density import Target, evaluate
from jaxfatigue.updating.laplace import LaplaceApproximation, Search, climb, proposal_around
from jaxfatigue.updating.posterior import CrackPosterior

BATCHES = 16
_RUNGS, _RUNG_HEIGHT = 8, 1.1  # in standard deviations of ln life
_WATCHED = np.array([0.3, 1e-2, 1e-4])  # the probabilities at which the precision is checked
_FIRST_DRAWS = 4 * COLUMN_BLOCK


class LifeSample(NamedTuple):
    """Draws in the order of their lives.

    Attributes:
        weights: a row for the whole sample, and one without each of `BATCHES` independent parts.
            Each row sums to 1. The scatter of a result over the rows is its jackknife error.
        sound: whether the chains and the importance sample agree where they overlap.
    """

    points: Float[np.ndarray, "dim draw"]
    lives: Float[np.ndarray, " draw"]
    weights: Float[np.ndarray, "replicate draw"]
    sound: bool


def sample_lives(posterior: CrackPosterior, target_cov: float, seed: int) -> LifeSample:
    possible = posterior.possible.ravel()
    chained = posterior.chains.log_lives.ravel()[possible]
    chain_parts = np.flatnonzero(possible) * BATCHES // possible.size
    median = np.median(chained)
    points, log_lives, weights = _shorter_lives(posterior, median, target_cov, seed)
    if not weights.size:
        shorter = chained <= median
        points = posterior.chains.points().reshape(len(points), -1)[:, possible][:, shorter]
        log_lives, weights = chained[shorter], np.ones(shorter.sum())

    longer = chained > median
    by_chains = _jackknifed(np.ones(chained.size), chain_parts)
    by_importance = _jackknifed(weights, np.arange(weights.size) % BATCHES)
    by_importance *= by_chains[:, ~longer].sum(axis=1, keepdims=True)
    tenth = np.quantile(chained, 0.1)
    gaps = by_importance @ (log_lives <= tenth) - by_chains @ (chained <= tenth)
    sound = abs(gaps[0]) < 0.01 + 5 * standard_error(gaps)

    chain_points = posterior.chains.points().reshape(len(points), -1)[:, possible][:, longer]
    log_lives = np.append(log_lives, chained[longer])
    order = np.argsort(log_lives)
    return LifeSample(
        np.hstack([points, chain_points])[:, order],
        posterior.lives_from(log_lives[order]),
        np.hstack([by_importance, by_chains[:, longer]])[:, order],
        bool(sound),
    )


def standard_error(replicates: np.ndarray) -> np.ndarray:
    """Of a result whose first axis follows the rows of `LifeSample.weights`."""
    return np.sqrt((BATCHES - 1) * replicates[1:].var(axis=0))


def effective_counts(terms: np.ndarray) -> np.ndarray:
    """Kish's number of equal terms that each running sum is worth."""
    return terms.cumsum() ** 2 / np.maximum((terms**2).cumsum(), 1e-300)


def _jackknifed(weights: np.ndarray, parts: np.ndarray) -> np.ndarray:
    rows = weights * (parts != np.arange(-1, BATCHES)[:, None])
    return rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)


def _shorter_lives(
    posterior: CrackPosterior, median: float, target_cov: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, ln of their lives, and weights. The sample doubles until it is precise enough."""
    paths, target = posterior.model.paths, Target.of(posterior.evidence, posterior.peak)
    proposal, generator = _along_ladder(posterior, target), np.random.default_rng([seed, 3])
    parts, drawn = [], 0
    while True:
        offered = proposal.draw(generator, count := max(drawn, _FIRST_DRAWS))
        found, drawn = evaluate(paths, [target], [offered]), drawn + count
        log_weights, log_lives = found.log_ratios[0], found.log_lives[0]
        kept = (log_lives <= median) & (log_lives > posterior.evidence.log_survived)
        kept &= log_weights > -np.inf
        log_weights = log_weights[kept] + proposal.log_weights(offered[:, kept])
        parts.append((found.sheared(0, target, offered)[:, kept], log_lives[kept], log_weights))

        points, log_lives, log_weights = map(np.hstack, zip(*parts, strict=True))
        weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
        if drawn > 150 / target_cov**2 or _precise(weights[log_lives.argsort()], target_cov):
            return points, log_lives, weights


def _precise(weights: np.ndarray, target_cov: float) -> bool:
    if not weights.size:
        return False
    watched = np.searchsorted(weights.cumsum(), 2 * _WATCHED * weights.sum())
    return bool(effective_counts(weights)[watched].min() * target_cov**2 >= 1)


def _along_ladder(posterior: CrackPosterior, target: Target) -> Proposal:
    paths, evidence, rungs = posterior.model.paths, posterior.evidence, [posterior.peak]
    for _ in range(_RUNGS):
        last: LaplaceApproximation = rungs[-1]
        spread = max(last.life_spread, 1e-9)
        ceiling = max(last.log_life - _RUNG_HEIGHT * spread, evidence.log_survived)
        if ceiling > last.log_life - 0.3 * spread:
            break
        rungs += climb(paths, [Search(evidence, last.mode, ceiling, 100 / spread**2)])
    if target.turns:  # the shear has flattened the sheet, so it has one shape all along
        centres = np.transpose([rung.mode for rung in rungs])
        centres = 2 * centres - evaluate(paths, [target], [centres]).sheared(0, target, centres)
        rungs = [posterior.peak._replace(mode=centre) for centre in centres.T]
    return proposal_around(rungs, WIDE_SHARE, prior_share=0.02)
