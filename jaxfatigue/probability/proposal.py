"""Where importance sampling draws from, in the standard normal space."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float
from scipy.special import log_ndtr, softmax

from jaxfatigue.probability.adaptive import effective_size, tempered
from jaxfatigue.probability.sides import HOST, Key, Side

WIDE_SHARE = 0.3
_KEPT_SHARE = 0.15
_FEWEST_PER_DIMENSION = 3
_NUMBERS_AT_ONCE = 2**20


def widening(size: int) -> float:
    """The spread of a wide normal beside a unit one. In many variables, a little is much."""
    return 1 + 1.4 / size**0.5


class Proposal(NamedTuple):
    """A mixture of normals, with a row for each.

    Without `axes` they are round, and `spreads` has one column. With them, each has a standard
    deviation along each column of its own orthogonal matrix.
    """

    centres: Float[np.ndarray, "component dim"]
    spreads: Float[np.ndarray, "component spread"]
    shares: Float[np.ndarray, " component"]
    axes: Float[np.ndarray, "component dim dim"] | None = None

    @classmethod
    def around(cls, points: Float[np.ndarray, "point dim"]) -> "Proposal":
        """Each design point has a unit normal, and a wider one that reaches the flanks of a
        curved limit state and so keeps the weights from growing without bound."""
        count, size = points.shape
        shares = 0.8 * softmax(log_ndtr(-np.linalg.norm(points, axis=1))) + 0.2 / count
        return cls(
            np.vstack([points, points]),
            np.repeat([[1.0], [widening(size)]], count, axis=0),
            np.concatenate([(1 - WIDE_SHARE) * shares, WIDE_SHARE * shares]),
        )

    def refitted(
        self,
        groups: Iterable[tuple[Float[np.ndarray, "dim point"], np.ndarray, float]],
        covariance: Float[np.ndarray, "dim dim"],
    ) -> "Proposal | None":
        """A normal and a wider one for each group of points, beside a small share of these.

        Args:
            groups: The points, ln of their weights, and the share of the draws that they deserve.
            covariance: What that of a group is drawn towards, the more so the fewer its points.

        Returns:
            None if no group has enough points.
        """
        size, rows = len(covariance), []
        for points, log_weights, share in groups:
            if log_weights.size < _FEWEST_PER_DIMENSION * size:
                continue
            weights, _ = tempered(log_weights)
            if (count := effective_size(weights)) < _FEWEST_PER_DIMENSION * size:
                continue
            own = np.atleast_2d(np.cov(points, aweights=weights, bias=True))
            lent = size**2 / 2 / (count + size**2 / 2)
            variances, axes = np.linalg.eigh((1 - lent) * own + lent * covariance)
            for excess, part in ((0.2, 1 - WIDE_SHARE), (1.4, WIDE_SHARE)):
                spreads = np.sqrt(variances) * (1 + excess / np.sqrt(size))
                rows.append((points @ weights, spreads, share * part, axes))
        if not rows:
            return None
        new = Proposal(*map(np.array, zip(*rows, strict=True)))
        new = new._replace(shares=(1 - _KEPT_SHARE) * new.shares / new.shares.sum())
        old = self._replace(shares=_KEPT_SHARE * self.shares)
        return jax.tree.map(lambda *parts: np.concatenate(parts), old, new)

    def draw(self, key: Key, count: int, side: Side = HOST) -> Float[np.ndarray, "dim point"]:
        return self.placed(*self.chance(key, count, side))

    def chance(self, key: Key, count: int, side: Side = HOST) -> tuple[np.ndarray, np.ndarray]:
        """The normal that each point comes from, and its standard values. Like proposals can
        share them."""
        for_choice, for_values = side.split(key, 2)
        edges = side.xp.cumsum(self.shares)
        chosen = side.xp.searchsorted(
            edges / edges[-1], side.uniform(for_choice, (count,)), "right"
        )
        return chosen, side.normal(for_values, (self.centres.shape[1], count))

    def placed(self, chosen: np.ndarray, standard: np.ndarray) -> np.ndarray:
        if self.axes is None:
            return self.centres[chosen].T + self.spreads[chosen].T * standard
        rows = np.empty(standard.shape[::-1])
        for i, axes in enumerate(self.axes * self.spreads[:, None]):
            own = np.flatnonzero(chosen == i)
            rows[own] = standard.T[own] @ axes.T + self.centres[i]
        return rows.T

    def log_weights(
        self, points: Float[np.ndarray, "dim point"], xp: Any = np
    ) -> Float[np.ndarray, " point"]:
        """ln of the standard normal density over this one. JAX can be `xp` for round normals."""
        if (
            xp is np
            and points.shape[1] > 1
            and len(self.shares) * points.shape[1] > _NUMBERS_AT_ONCE
        ):
            return np.hstack([self.log_weights(half) for half in np.array_split(points, 2, axis=1)])
        squares = (points**2).sum(axis=0)
        if self.axes is None:
            gaps = squares - 2 * self.centres @ points + (self.centres**2).sum(axis=1)[:, None]
            gaps /= self.spreads**2
        else:
            gaps = np.empty((len(self.shares), points.shape[1]))
            for i, whitening in enumerate(self.axes / self.spreads[:, None]):
                whitened = whitening.T @ points - (self.centres[i] @ whitening)[:, None]
                gaps[i] = np.einsum("ij,ij->j", whitened, whitened)
        log_heights = xp.log(self.shares) - len(points) * xp.log(self.spreads).mean(axis=1)
        parts = log_heights[:, None] - gaps / 2
        top = parts.max(axis=0)
        return -squares / 2 - top - xp.log(xp.exp(parts - top).sum(axis=0))
