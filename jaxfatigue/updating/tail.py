"""A weighted sample of a crack's growth that reaches far into the short lives.

The chains give the longer half. The shorter comes from importance sampling around a ladder of
design points, one for about each standard deviation, so that one sample serves every probability.
If a pilot sample from the ladder is not precise enough, the proposal is fitted to it.
"""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import ndtr

from jaxfatigue.batching import COLUMN_BLOCK
from jaxfatigue.probability.proposal import WIDE_SHARE, Proposal
from jaxfatigue.probability.screening import Screened
from jaxfatigue.updating.goals import NEGLIGIBLE_PERIOD, Goals
from jaxfatigue.updating.laplace import LaplaceApproximation, Search, climb, proposal_around
from jaxfatigue.updating.moves import Projection
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.weighted import Weighted

BATCHES = 16
_RUNGS, _RUNG_HEIGHT = 8, 1.1  # in standard deviations of ln life
_BAND_EDGES = ndtr(np.linspace(-8.1, 0, 10))
_FIRST_DRAWS = 4 * COLUMN_BLOCK
_REFITTED_ABOVE = (1.5, 5.0)  # the shortfall of the first pilot sample, and of the second
_REFITTED_ABOVE_WITH_PERIODS = (1.5, 30.0)
_FEWEST_TO_SCREEN = 30  # effective draws in the pilot sample
_PERIOD_BANDS = 6
_MOST_FOR_PERIODS = 300_000  # draws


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


def sample_lives(
    posterior: CrackPosterior, target_cov: float, seed: int, edges: np.ndarray
) -> LifeSample:
    """`edges` are those of any periods that need a precise probability, in total cycles."""
    possible = posterior.possible.ravel()
    chained = posterior.chains.log_lives.ravel()[possible]
    chain_parts = np.flatnonzero(possible) * BATCHES // possible.size
    chain_points = posterior.chains.points().reshape(-1, possible.size)[:, possible]
    log_edges = np.log(np.maximum(edges - posterior.start, 1e-300))
    split = log_edges.max(initial=np.median(chained))
    longer = chained > split
    drawn = _shorter_lives(posterior, split, 1 - longer.mean(), log_edges, target_cov, seed)
    points, log_lives, weights = drawn.points, drawn.log_lives, drawn.weights
    if not weights.size:
        points, log_lives = chain_points[:, ~longer], chained[~longer]
        weights = np.ones(log_lives.size)

    by_chains = _jackknifed(np.ones(chained.size), chain_parts)
    by_importance = _jackknifed(weights, np.arange(weights.size) % BATCHES)
    by_importance *= by_chains[:, ~longer].sum(axis=1, keepdims=True)
    tenth = np.quantile(chained, 0.1)
    gaps = by_importance @ (log_lives <= tenth) - by_chains @ (chained <= tenth)
    sound = abs(gaps[0]) < 0.01 + 5 * standard_error(gaps)

    log_lives = np.append(log_lives, chained[longer])
    order = np.argsort(log_lives)
    return LifeSample(
        np.hstack([points, chain_points[:, longer]])[:, order],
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
    posterior: CrackPosterior,
    split: float,
    mass: float,
    log_edges: np.ndarray,
    target_cov: float,
    seed: int,
) -> Weighted:
    """Those with ln life up to `split`, which have the probability `mass`."""
    paths, target = posterior.paths, posterior.chains.target
    ladder, generator = _along_ladder(posterior), np.random.default_rng([seed, 3])
    most = max(150 / target_cov**2, _MOST_FOR_PERIODS if log_edges.size else 0)

    def draw(proposal: Proposal | Screened, count: int) -> Weighted:
        return Weighted.drawn(paths, target, proposal, generator, count, longest=split)

    def goals_of(sample: Weighted) -> Goals:
        return Goals.of(sample, mass, log_edges, target_cov)

    # With periods, the pilot samples only lead to a screen, and no draw of theirs is kept.
    drawn = _FIRST_DRAWS // 2 if log_edges.size else _FIRST_DRAWS
    mixture, sample = ladder, draw(ladder, drawn)
    for tolerated in _REFITTED_ABOVE_WITH_PERIODS if log_edges.size else _REFITTED_ABOVE:
        if goals_of(sample).shortfall <= tolerated:
            break
        bands = _bands(sample, mass, log_edges)
        if refitted := ladder.refitted(bands, posterior.peak.covariance):
            mixture, sample = refitted, draw(refitted, drawn)
    proposal: Proposal | Screened = mixture
    if log_edges.size and sample.effective > _FEWEST_TO_SCREEN:
        variances = goals_of(sample).variances()
        proposal = Screened.of(mixture, sample.offered, sample.log_lives, variances)
        sample = draw(proposal, drawn := 2 * _FIRST_DRAWS)
    while drawn < most and (shortfall := goals_of(sample).shortfall) > 1:
        # The worst of many noisy counts overstates the need, so it is not met in one step.
        count = COLUMN_BLOCK * int(np.ceil(drawn * np.clip(shortfall - 1, 0.1, 1.5) / COLUMN_BLOCK))
        sample, drawn = Weighted.joined([sample, draw(proposal, count)]), drawn + count
    return sample


def _bands(sample: Weighted, mass: float, log_edges: np.ndarray) -> list[Any]:
    """One for about each unit of β. Periods, if there are any, get more of their own."""
    edges = np.append(sample.quantiles(_BAND_EDGES / mass), np.inf)
    # A band's weight lies at its upper edge, but its normal must cover all its decades evenly.
    order, log_below = sample.log_lives.argsort(), np.empty(sample.log_lives.size)
    log_below[order] = np.logaddexp.accumulate(sample.log_weights[order])
    even = sample._replace(log_weights=sample.log_weights - log_below)
    bands = list(even.bands(edges, np.full(_BAND_EDGES.size, 1 / _BAND_EDGES.size)))
    first = np.searchsorted(log_edges, sample.quantiles(np.array(NEGLIGIBLE_PERIOD / mass)))
    if (count := (wanted := log_edges[max(first - 1, 0) :]).size - 1) < 1:
        return bands
    # The first periods have the steepest rise in probability, so their bands are the narrowest.
    steps = np.unique(np.ceil(count * np.linspace(0, 1, _PERIOD_BANDS + 1) ** 1.5).astype(int))
    shares = np.diff(steps) / count
    last = wanted[[steps[-1] - max(count // 10, 1), -1]]  # it has neighbours on one side only
    return [*bands, *sample.bands(wanted[steps], shares), *sample.bands(last, shares[:1])]


def _along_ladder(posterior: CrackPosterior) -> Proposal:
    paths, target, rungs = posterior.paths, posterior.chains.target, [posterior.peak]
    for _ in range(_RUNGS):
        last: LaplaceApproximation = rungs[-1]
        spread = max(last.life_spread, 1e-9)
        ceiling = max(last.log_life - _RUNG_HEIGHT * spread, target.evidence.log_survived[-1])
        if ceiling > last.log_life - 0.3 * spread:
            break
        rungs += climb(paths, [Search(target.evidence, last.mode, ceiling, 100 / spread**2)])
    if target.moves_points:  # then the sheet is flat, and has one shape all along
        centres = target.on_plane(paths, np.transpose([rung.mode for rung in rungs]))
        if isinstance(target.move, Projection):  # its weight lies away from the peak
            mean = posterior.chains.points().mean(axis=(1, 2))[:, None]
            centres += target.on_plane(paths, mean) - posterior.peak.mode[:, None]
        rungs = [posterior.peak._replace(mode=centre) for centre in centres.T]
    return proposal_around(rungs, WIDE_SHARE, prior_share=0.02)
