"""Weighted points that reach far into a posterior's tail, where small risks are decided.

Chains of 4,000 draws know nothing beyond one part in a thousand. So their least likely tenth is
replaced by an importance sample, spread evenly over the decades of probability.
"""

from collections.abc import Callable

import numpy as np

_SHARE = 0.1
_DEEPEST = 1e-10
_MOST = 3000  # points in each of the two parts
_FEWEST_EFFECTIVE = 50


def with_tail(
    points: np.ndarray,
    potentials: Callable[[np.ndarray], np.ndarray],
    candidates: int,
    generator: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray] | None:
    """Rows of points and their weights; None if the importance sample contradicts the chains."""
    from scipy.stats import multivariate_t  # slow to import

    points = generator.permutation(points)[: round(_MOST / (1 - _SHARE))]
    edge = np.quantile(heights := potentials(points), 1 - _SHARE)
    bulk = points[heights <= edge]
    spread = np.atleast_2d(np.cov(points.T))
    proposal = multivariate_t(points.mean(0), spread, df=2, allow_singular=True, seed=generator)
    tried = proposal.rvs(candidates).reshape(candidates, -1)
    heights = potentials(tried)
    order = np.argsort(-heights)
    order, weights = order[heights[order] > edge], np.exp(edge - heights - proposal.logpdf(tried))
    mass = weights[order].sum()
    effective = mass**2 / ((weights[order] ** 2).sum() or np.inf)
    if not (effective > _FEWEST_EFFECTIVE and 0.6 < mass / weights.sum() / _SHARE < 1.6):
        return None

    masses = _SHARE * weights[order] / mass
    beyond = np.cumsum(masses) + _DEEPEST
    rungs = thinned(masses / beyond, len(bulk))
    shares = np.full(len(bulk), (1 - _SHARE) / len(bulk))
    return (
        np.concatenate([bulk, tried[order[rungs]]]),
        np.concatenate([shares, _SHARE * beyond[rungs] / beyond[rungs].sum()]),
    )


def thinned(weights: np.ndarray, count: int) -> np.ndarray:
    """The indices of `count` plain draws, spread evenly through weighted ones in their order."""
    ends = np.cumsum(weights)
    return np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)


def thinned_with_tail(
    weights: np.ndarray, strengths: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The indices and new weights of `count` draws, half of them from among the weakest.

    Each row of `strengths` ranks the draws in its own way, and has its decades covered evenly.
    """
    weakness = np.zeros_like(weights)
    for row in strengths:
        order = np.argsort(row)
        weakness[order] += 1 / (np.cumsum(weights[order]) + _DEEPEST)
    favour = 1 + weakness / (weakness @ weights)
    order = np.argsort(favour)
    chosen = order[thinned((weights * favour)[order], count)]
    return chosen, 1 / favour[chosen] / (1 / favour[chosen]).sum()
