"""The posterior density at many points, in coordinates in which it is nearly normal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.batching import COLUMN_BLOCK, map_in_chunks, stack, take
from jaxfatigue.compiling import jitted
from jaxfatigue.updating.evidence import Evidence
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.moves import Conditioning, Projection, Shear
from jaxfatigue.updating.paths import GrowthPaths


class Target(NamedTuple):
    """A crack's evidence and its peak, with the move that suits them."""

    evidence: Evidence
    peak: LaplaceApproximation
    move: Shear | Conditioning | Projection

    @classmethod
    def choices(
        cls, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation
    ) -> list["Target"]:
        """The one that is likely to do best comes first."""
        shear = Shear.of(peak)
        moves: list[Any] = [shear]
        if paths.size_coordinates:
            conditioning = Conditioning.of(paths, evidence, peak)
            # One with no turns stands in for no move, so that measured welds share its code.
            plain = shear if shear.turns else conditioning._replace(turns=np.int64(0))
            moves = [conditioning, plain] if conditioning.turns else [plain]
        moves += filter(None, [Projection.of(peak)])
        return [cls(evidence, peak, move) for move in moves]

    def on_plane(self, paths: GrowthPaths, points: np.ndarray) -> np.ndarray:
        """Roughly, the points that would be moved to these, which lie on the sheet."""
        if isinstance(self.move, Conditioning):
            moved = points.copy()
            moved[paths.size_coordinates] -= self.move.normals @ (points.T - self.peak.mode).T
            return moved
        if isinstance(self.move, Projection):
            return points - self.move.across @ ((points.T - self.peak.mode) @ self.move.across).T
        return 2 * points - evaluate(paths, [self], [points]).points[0].T

    def unmoved(self) -> "Target":
        """The move is only switched off, so that its compiled code serves."""
        move = Shear.of(self.peak) if isinstance(self.move, Projection) else self.move
        return self._replace(move=move._replace(turns=np.int64(0)))

    @property
    def moves_points(self) -> bool:
        return isinstance(self.move, Projection) or bool(self.move.turns)

    @property
    def is_conditioned(self) -> bool:
        return isinstance(self.move, Conditioning) and self.moves_points


class Evaluated(NamedTuple):
    """A row for each crack.

    Attributes:
        log_ratios: of the posterior density, times the evidence, to the standard normal one.
        points: in the prior's standard space, after their moves.
    """

    log_ratios: Float[np.ndarray, "crack point"]
    log_lives: Float[np.ndarray, "crack point"]
    points: Float[np.ndarray, "crack point dim"]


def evaluate(
    paths: GrowthPaths, targets: Sequence[Target], points: Sequence[np.ndarray]
) -> Evaluated:
    """Each crack has equally many points, as columns, and the same kind of move."""
    size, count = points[0].shape
    blocks = -(-count // COLUMN_BLOCK)
    padded = np.zeros((len(points), blocks * COLUMN_BLOCK, size))
    for rows, columns in zip(padded, points, strict=True):
        rows[:count] = columns.T
    repeated = take(stack(targets), np.arange(len(points)).repeat(blocks))
    batch = (repeated, padded.reshape(-1, COLUMN_BLOCK, size))
    log_ratios, log_lives, moved = (
        result.reshape(len(points), -1, *result.shape[2:])[:, :count]
        for result in map_in_chunks(_evaluate_block, batch, paths, chunk=4)
    )
    undefined = ~np.isfinite(log_ratios + log_lives)
    return Evaluated(np.where(undefined, -np.inf, log_ratios), log_lives, moved)


@jitted
def _evaluate_block(block: tuple[Target, Array], paths: GrowthPaths) -> tuple[Array, Array, Array]:
    target, points = block
    evidence = target.evidence

    def evaluate_one(point: Array) -> tuple[Array, Array, Array]:
        moved, log_jacobian, curves = target.move.moved(paths, evidence, target.peak, point)
        features = evidence.features(paths, moved, curves)
        log_ratio = evidence.log_likelihood(features) + (point @ point - moved @ moved) / 2
        return log_ratio + log_jacobian, evidence.log_life(features), moved

    return jax.vmap(evaluate_one)(points)
