"""The probabilities that a sample of lives must resolve, and how far it is from that."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int

from jaxfatigue.updating.weighted import Weighted

NEGLIGIBLE_PERIOD = 1e-7  # a period with less probability need not be so precise
_SLIVER = 0.25  # nor need one that is so much shorter than the longest
_HOPELESS = 0.97  # nor one by whose start the part has failed with this probability
_WATCHED = np.array([0.3, 1e-2, 1e-4])  # the probabilities at which the precision is checked
_PERIOD_COV, _BULK_COV = 0.043, 0.022  # with the error of the chains, they make 5 %


class Goals(NamedTuple):
    """Each is the weight of the draws from a first rank in life up to, but not with, a last.

    Attributes:
        order: Of the draws, by their lives. `weights` are in that order.
        covs: The coefficient of variation that each may have.
    """

    order: Int[np.ndarray, " draw"]
    weights: Float[np.ndarray, " draw"]
    firsts: Int[np.ndarray, " goal"]
    lasts: Int[np.ndarray, " goal"]
    covs: Float[np.ndarray, " goal"]

    @classmethod
    def of(cls, sample: Weighted, mass: float, log_edges: np.ndarray, target_cov: float) -> Self:
        """The `sample` has the probability `mass`. `log_edges` are those of any periods."""
        order = sample.log_lives.argsort()
        weights = mass * sample.weights[order]
        below = np.cumulative_sum(weights, include_initial=True)
        watched = np.searchsorted(below, _WATCHED).clip(max=order.size)
        covs = np.full(watched.size, target_cov)
        if log_edges.size:  # every period is divided by the total
            watched, covs = np.append(watched, order.size), np.append(covs, _BULK_COV)

        cuts = np.searchsorted(sample.log_lives[order], log_edges, side="right")
        widths = np.diff(np.exp(log_edges))
        counting = (np.diff(below[cuts]) > NEGLIGIBLE_PERIOD) & (below[cuts[:-1]] < _HOPELESS)
        counting &= widths > _SLIVER * widths.max(initial=0.0)
        return cls(
            order=order,
            weights=weights,
            firsts=np.append(0 * watched, cuts[:-1][counting]),
            lasts=np.append(watched, cuts[1:][counting]),
            covs=np.append(covs, np.full(counting.sum(), _PERIOD_COV)),
        )

    @property
    def shortfall(self) -> float:
        """How many times as many draws it would take to meet them all."""
        if not self.order.size:
            return np.inf
        return float((self._sums(self.weights**2) / self._allowed).max())

    def variances(self) -> Float[np.ndarray, "goal draw"]:
        """Each draw's part in the variance, over the variance that is allowed."""
        ranks = self.order.argsort()
        counts = (ranks >= self.firsts[:, None]) & (ranks < self.lasts[:, None])
        return counts * self.weights[ranks] ** 2 / self._allowed[:, None]

    @property
    def _allowed(self) -> np.ndarray:
        return np.maximum((self.covs * self._sums(self.weights)) ** 2, 1e-300)

    def _sums(self, terms: np.ndarray) -> np.ndarray:
        return np.array([terms[i:j].sum() for i, j in zip(self.firsts, self.lasts, strict=True)])
