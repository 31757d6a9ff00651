"""The posterior density at many points, in coordinates in which it is nearly normal.

A precise reading confines a crack to a thin, curved sheet in the prior's standard space, which no
normal proposal can follow. A shear flattens it: each point moves across the sheet by an amount that
depends only on its place along it. That keeps volumes, so no Jacobian enters the density.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.batching import COLUMN_BLOCK, map_in_chunks, stack, take
from jaxfatigue.updating.evidence import Evidence
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.paths import GrowthPaths

_THIN = 25.0  # a precision, where the prior's is 1
_MORE_TURNS_FROM = np.array([1500, 1e4, 1e5, 1e6])


class Target(NamedTuple):
    """A crack's evidence, with the shear that suits it."""

    evidence: Evidence
    centre: Float[Any, " dim"]
    across: Float[Any, "dim thin"]  # the thin axes as columns, and zeros for the others
    log_sizes: Float[Any, " reading"]  # at the readings, and their `slopes` along the sheet
    slopes: Float[Any, "reading dim"]
    gain: Float[Any, "thin reading"]  # from gaps in those sizes to the move that closes them
    turns: Any

    @classmethod
    def of(cls, evidence: Evidence, peak: LaplaceApproximation) -> "Target":
        count = min(peak.mode.size, evidence.cycles.size)
        precisions = peak.precisions[-count:]
        thin = precisions > _THIN
        across = peak.eigenvectors[:, -count:] * thin
        through = peak.size_jacobian @ across
        gain = through.T * peak.information / np.maximum(precisions - 1, 1)[:, None]
        needed = 0 < thin.sum() < peak.mode.size
        turns = needed * (1 + np.searchsorted(_MORE_TURNS_FROM, precisions[-1]))
        slopes = peak.size_jacobian - through @ across.T
        return cls(evidence, peak.mode, across, peak.log_sizes, slopes, gain, turns)

    def move(self, paths: GrowthPaths, point: Array) -> Array:
        """Along each of the axes `across`, by Newton steps with the slopes at the peak."""
        on_sheet = point - self.across @ ((point - self.centre) @ self.across)
        wanted = self.log_sizes + self.slopes @ (point - self.centre)

        def close_gaps(_: Array, move: Array) -> Array:
            curve = paths.curve(on_sheet + self.across @ move)
            step = self.gain @ curve.lead(self.evidence.cycles, wanted)
            # A dormant crack is for ever behind, and would be moved out of any proposal's reach.
            return jnp.clip(move - jnp.where(jnp.isinf(curve.life()), 0.0, step), -4.0, 4.0)

        return jax.lax.fori_loop(0, self.turns, close_gaps, jnp.zeros(len(self.gain)))


class Evaluated(NamedTuple):
    """A row for each crack. `log_ratios` are of the posterior density to the standard normal."""

    log_ratios: Float[np.ndarray, "crack point"]
    log_lives: Float[np.ndarray, "crack point"]
    moves: Float[np.ndarray, "crack point thin"]

    def sheared(self, row: int, target: Target, points: np.ndarray) -> np.ndarray:
        """The points in the prior's standard space."""
        return points + target.across @ self.moves[row].T


def evaluate(
    paths: GrowthPaths, targets: Sequence[Target], points: Sequence[np.ndarray]
) -> Evaluated:
    """Each crack has equally many points, as columns."""
    size, count = points[0].shape
    blocks = -(-count // COLUMN_BLOCK)
    padded = np.zeros((len(points), blocks * COLUMN_BLOCK, size))
    for rows, columns in zip(padded, points, strict=True):
        rows[:count] = columns.T
    repeated = take(stack(targets), np.arange(len(points)).repeat(blocks))
    batch = (repeated, padded.reshape(-1, COLUMN_BLOCK, size))
    log_ratios, log_lives, moves = (
        result.reshape(len(points), -1, *result.shape[2:])[:, :count]
        for result in map_in_chunks(_evaluate_block, batch, paths, chunk=4)
    )
    undefined = np.isnan(log_ratios + log_lives)
    return Evaluated(np.where(undefined, -np.inf, log_ratios), log_lives, moves)


@jax.jit
def _evaluate_block(block: tuple[Target, Array], paths: GrowthPaths) -> tuple[Array, Array, Array]:
    target, points = block

    def evaluate_one(point: Array) -> tuple[Array, Array, Array]:
        move = target.move(paths, point)
        moved = point + target.across @ move
        features = target.evidence.features(paths.curve(moved))
        log_ratio = target.evidence.log_likelihood(features) + (point @ point - moved @ moved) / 2
        return log_ratio, features[-1], move

    return jax.vmap(evaluate_one)(points)
