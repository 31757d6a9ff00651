"""A posterior and its evidence by adaptive importance sampling.

Each round fits a mixture of Student distributions to the weighted points of the last (Cappé,
Douc, Guillin, Marin and Robert 2008). The weights are tempered, so that the mixture closes in
from a broad start without resting on a few points (Aufort, Pudlo and Burgarella 2022).
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float
from scipy.special import gammaln

Points = Float[np.ndarray, "dim point"]

_FREEDOM = 7
_COMPONENTS = 5
_FITTED_SHARE = 0.12  # of a round's points must count in the next fit
_MOST_ROUNDS = 25
_WIDE_SHARE, _WIDENING = 0.15, 2.2  # of the final sample, to reach far into the tails


class StudentMixture(NamedTuple):
    shares: Float[np.ndarray, " component"]
    centres: Float[np.ndarray, "component dim"]
    factors: Float[np.ndarray, "component dim dim"]  # Cholesky's, of the scale matrices

    @classmethod
    def single(cls, centre: np.ndarray, spread: np.ndarray) -> Self:
        return cls(np.ones(1), centre[None], np.diag(spread)[None])

    def draw(self, generator: np.random.Generator, count: int) -> Points:
        edges = np.round(np.cumsum(self.shares) * count).astype(int)
        steps = generator.standard_normal((self.centres.shape[1], count))
        steps /= np.sqrt(generator.chisquare(_FREEDOM, count) / _FREEDOM)
        parts = zip(self.centres, self.factors, np.split(steps, edges[:-1], axis=1), strict=True)
        return np.hstack([centre[:, None] + factor @ own for centre, factor, own in parts])

    def log_densities(self, points: Points) -> Float[np.ndarray, "component point"]:
        """Of each component, times its share."""
        dim = len(points)
        whitened = np.linalg.inv(self.factors) @ (points - self.centres[:, :, None])
        distances = np.einsum("cdp,cdp->cp", whitened, whitened)
        volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        height = gammaln((_FREEDOM + dim) / 2) - gammaln(_FREEDOM / 2)
        heights = height - dim / 2 * np.log(_FREEDOM * np.pi) + np.log(self.shares) - volumes
        return heights[:, None] - (_FREEDOM + dim) / 2 * np.log1p(distances / _FREEDOM)

    def with_wide_copy(self) -> Self:
        return type(self)(
            np.concatenate([(1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE * self.shares]),
            np.concatenate([self.centres, self.centres]),
            np.concatenate([self.factors, _WIDENING * self.factors]),
        )

    def log_density(self, points: Points) -> Float[np.ndarray, " point"]:
        return log_sum(self.log_densities(points))


def adapted(
    mixture: StudentMixture,
    log_target: Callable[[Points], np.ndarray],
    count: int,
    generator: np.random.Generator,
) -> StudentMixture:
    """A mixture close to the target, from one that covers it, in rounds of `count` points."""
    good_rounds = 0
    for _ in range(_MOST_ROUNDS):
        points = mixture.draw(generator, count)
        weights, is_tempered = tempered(log_target(points) - mixture.log_density(points))
        mixture = _refitted(mixture, points, weights, generator)
        good_rounds += not is_tempered
        if good_rounds == 2:
            break
    return mixture


def log_sum(terms: np.ndarray) -> np.ndarray:
    """ln Σ exp along the first axis. SciPy's own takes five times as long."""
    top = np.maximum(terms.max(axis=0), -1e300)
    with np.errstate(divide="ignore"):
        return top + np.log(np.exp(terms - top).sum(axis=0))


def normalised(log_weights: np.ndarray) -> np.ndarray:
    return np.exp(log_weights - log_sum(log_weights))


def effective_size(weights: np.ndarray) -> float:
    """The number of plain draws that these weights, which sum to 1, are worth (Kish)."""
    return float(1 / (weights @ weights))


def tempered(log_weights: np.ndarray) -> tuple[np.ndarray, bool]:
    """The weights to the highest power, up to 1, that leaves enough of them counting."""
    power = 1.0
    while power > 1e-200:
        weights = normalised(power * log_weights)
        if effective_size(weights) >= _FITTED_SHARE * len(weights):
            break
        power *= 0.7 if power > 1e-3 else 0.3
    return weights, power < 1


def _refitted(
    last: StudentMixture, points: Points, weights: np.ndarray, generator: np.random.Generator
) -> StudentMixture:
    """A few steps of expectation-maximisation, for the components' means and covariances."""
    counting = weights > 1e-3 / len(weights)
    points, weights = points[:, counting], weights[counting] / weights[counting].sum()
    dim, effective = len(points), effective_size(weights)
    whole = np.cov(points, aweights=weights, bias=True)
    whole += 1e-9 * np.diag(np.diag(whole))
    mixture = last
    if len(last.shares) < _COMPONENTS:
        centres = points[:, generator.choice(len(weights), _COMPONENTS, p=weights)].T
        factors = np.tile(np.linalg.cholesky(whole), (_COMPONENTS, 1, 1))
        mixture = StudentMixture(np.full(_COMPONENTS, 1 / _COMPONENTS), centres, factors)
    for _ in range(3):
        owned = weights * normalised(mixture.log_densities(points)) + 1e-300
        masses = owned.sum(axis=1)
        centres = owned @ points.T / masses[:, None]
        gaps = points - centres[:, :, None]
        scatters = (gaps * owned[:, None]) @ gaps.transpose(0, 2, 1)
        # A component with few points leans on the whole sample, so that it cannot collapse.
        lent = dim / 2 / effective
        covariances = (scatters + lent * whole) / (masses + lent)[:, None, None]
        shares = 0.9 * masses + 0.1 / _COMPONENTS
        mixture = StudentMixture(shares, centres, np.linalg.cholesky(0.85 * covariances))
    return mixture
