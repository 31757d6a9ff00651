"""An importance sample of a crack's posterior."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from jaxfatigue.probability.adaptive import effective_size, normalised
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.probability.screening import Screened
from jaxfatigue.updating.density import Target, evaluate
from jaxfatigue.updating.paths import GrowthPaths


class Weighted(NamedTuple):
    """The draws that are possible. `offered` is before each point's move, and `points` after."""

    offered: Float[np.ndarray, "dim draw"]
    points: Float[np.ndarray, "dim draw"]
    log_lives: Float[np.ndarray, " draw"]
    log_weights: Float[np.ndarray, " draw"]

    @classmethod
    def drawn(
        cls,
        paths: GrowthPaths,
        target: Target,
        proposal: Proposal | Screened,
        generator: np.random.Generator,
        count: int,
        longest: float = np.inf,
    ) -> Self:
        """Those with ln life above `longest` are left out."""
        offered = proposal.draw(generator, count)
        log_ratios, log_lives, points = (part[0] for part in evaluate(paths, [target], [offered]))
        kept = (log_lives <= longest) & (log_lives > target.evidence.log_survived[-1])
        kept &= log_ratios > -np.inf
        log_weights = log_ratios[kept] + proposal.log_weights(offered[:, kept])
        return cls(offered[:, kept], points[kept].T, log_lives[kept], log_weights)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """They must come from one proposal."""
        return cls(*map(np.hstack, zip(*parts, strict=True)))

    @property
    def weights(self) -> np.ndarray:
        return normalised(self.log_weights) if self.log_weights.size else self.log_weights

    @property
    def effective(self) -> float:
        return effective_size(self.weights) if self.log_weights.size else 0.0

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        """Of ln life; -inf at 0, and inf at 1."""
        order = np.argsort(self.log_lives)
        index = np.searchsorted(self.weights[order].cumsum(), probabilities)
        found = np.append(self.log_lives[order], np.inf)[index]
        return np.where(probabilities <= 0, -np.inf, np.where(probabilities >= 1, np.inf, found))

    def bands(
        self, edges: np.ndarray, shares: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """The draws between each two `edges` of ln life, as `Proposal.refitted` takes them."""
        for low, high, share in zip(edges[:-1], edges[1:], shares, strict=True):
            within = (self.log_lives > low) & (self.log_lives <= high)
            yield self.offered[:, within], self.log_weights[within], share
