"""Two-phase sampling: many cheap candidates, of which only the useful ones are evaluated.

A quadratic that is fitted to a pilot sample predicts each candidate's response, and sorts it into
a stratum. Each stratum keeps its own share of the candidates, and the weights make up for the
rest (Neyman, 1938). So a poor prediction wastes draws, but biases nothing.
"""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float

from jaxfatigue.probability.proposal import Proposal

Points = Float[np.ndarray, "dim point"]

_STRATA = 24
_MOST_SQUARED = 16  # dimensions; the prediction is linear in any further ones
_LEAST_KEPT = 0.06
_BALANCING_TURNS = 40


class Screened(NamedTuple):
    """A proposal whose draws are thinned.

    Attributes:
        edges: Of the predicted response, between the strata.
        kept: The share of each stratum's candidates that is kept.
    """

    proposal: Proposal
    coefficients: Float[np.ndarray, " term"]
    edges: Float[np.ndarray, " stratum-1"]
    kept: Float[np.ndarray, " stratum"]

    @classmethod
    def of(
        cls,
        proposal: Proposal,
        points: Points,
        responses: Float[np.ndarray, " point"],
        variances: Float[np.ndarray, "goal point"],
    ) -> Self:
        """The screen with which the dearest of several goals takes the fewest evaluations.

        Args:
            proposal: Of the candidates.
            points: A pilot sample from it.
            responses: At each point.
            variances: Each point's part in the variance of each goal, over what that may have.
        """
        terms = _terms(points)
        coefficients = np.linalg.lstsq(terms.T, responses)[0]
        predicted = coefficients @ terms
        edges = np.quantile(predicted, np.arange(1, _STRATA) / _STRATA)
        by_stratum = variances @ (np.searchsorted(edges, predicted)[:, None] == np.arange(_STRATA))

        # Neyman's allocation, for a weighted sum of the goals. The unmet ones gain weight.
        urgency = np.ones(len(variances))
        for _ in range(_BALANCING_TURNS):
            kept = np.sqrt(urgency @ by_stratum)
            kept = np.maximum(kept / kept.max(), _LEAST_KEPT)
            needs = by_stratum @ (1 / kept)
            urgency *= needs / needs.max()
        return cls(proposal, coefficients, edges, kept)

    def draw(self, generator: np.random.Generator, count: int) -> Points:
        parts: list[np.ndarray] = []
        while (missing := count - sum(part.shape[1] for part in parts)) > 0:
            candidates = self.proposal.draw(generator, int(1.1 * missing / self.kept.mean()) + 16)
            parts.append(
                candidates[:, generator.random(candidates.shape[1]) < self._kept(candidates)]
            )
        return np.hstack(parts)[:, :count]

    def log_weights(self, points: Points) -> Float[np.ndarray, " point"]:
        """ln of the standard normal density over this one, but for a constant."""
        return self.proposal.log_weights(points) - np.log(self._kept(points))

    def _kept(self, points: Points) -> Float[np.ndarray, " point"]:
        return self.kept[np.searchsorted(self.edges, self.coefficients @ _terms(points))]


def _terms(points: Points) -> Float[np.ndarray, "term point"]:
    rows, columns = np.triu_indices(min(len(points), _MOST_SQUARED))
    return np.vstack([np.ones(points.shape[1]), points, points[rows] * points[columns]])
