"""The posterior density at many points, in coordinates in which it is nearly normal.

A precise reading confines a crack to a thin, curved sheet in the prior's standard space, which no
normal proposal can follow. So proposals are drawn around the sheet's tangent plane at the peak,
and each point is then moved across to the sheet itself, in one of two ways:

- Conditioning. A flaw's random initial size is moved to the one that gives the size at its most
  telling reading. The faster the crack, the thinner the sheet, so the offset from it is scaled too.
- A shear. Each point moves along all the thin axes, by an amount that depends only on its place
  along the sheet. That keeps volumes.

Both are one-to-one and have an exact Jacobian, whether or not their Newton steps have converged.
A poor move wastes a draw, but biases nothing.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxfatigue.batching import COLUMN_BLOCK, map_in_chunks, stack, take
from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.updating.evidence import Evidence
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.paths import GrowthPaths

_THIN = 25.0  # a precision, where the prior's is 1
_MORE_TURNS_FROM = np.array([1500, 1e4, 1e5, 1e6])
_PINNED = 4.0  # the precision that a reading must give to an initial size
_NEWTON_TURNS = 5
_LINEAR_WITHIN = 4.0  # thicknesses of the sheet. Beyond, offsets grow fast to reach other modes.


class Shear(NamedTuple):
    across: Float[Any, "dim thin"]  # the thin axes as columns, and zeros for the others
    slopes: Float[Any, "reading dim"]  # of ln size along the sheet
    gain: Float[Any, "thin reading"]  # from gaps in the sizes to the move that closes them
    turns: Any

    @classmethod
    def of(cls, peak: LaplaceApproximation) -> "Shear":
        count = min(peak.mode.size, peak.log_sizes.size)
        precisions = peak.precisions[-count:]
        thin = precisions > _THIN
        across = peak.eigenvectors[:, -count:] * thin
        through = peak.size_jacobian @ across
        gain = through.T * peak.information / np.maximum(precisions - 1, 1)[:, None]
        needed = 0 < thin.sum() < peak.mode.size and peak.information.any()
        turns = needed * (1 + np.searchsorted(_MORE_TURNS_FROM, precisions[-1]))
        return cls(across, peak.size_jacobian - through @ across.T, gain, turns)

    def moved(self, target: "Target", paths: GrowthPaths, point: Array) -> Array:
        """By Newton steps with the slopes at the peak."""
        evidence, offset = target.evidence, point - target.peak.mode
        on_plane = point - self.across @ (offset @ self.across)
        wanted = target.peak.log_sizes + self.slopes @ offset

        def lead(curve: GrowthCurve) -> Array:
            gaps = curve.lead(evidence.cycles, _log_depths(evidence, curve, wanted))
            # A dormant crack is for ever behind, and would be moved out of any proposal's reach.
            return jnp.where(jnp.isinf(curve.life()), 0.0, gaps)

        def close_gaps(_: Array, move: Array) -> Array:
            gaps = evidence.own(paths.for_each_flaw(on_plane + self.across @ move, lead))
            return jnp.clip(move - self.gain @ gaps, -4.0, 4.0)

        move = jax.lax.fori_loop(0, self.turns, close_gaps, jnp.zeros(len(self.gain)))
        return point + self.across @ move


class Conditioning(NamedTuple):
    """For each flaw, on the true size at one reading. A `thickness` of 0 leaves that flaw alone."""

    readings: Int[Any, " flaw"]
    normals: Float[Any, "flaw dim"]  # of the tangent plane, with 1 for the initial size
    slopes: Float[Any, " flaw"]  # of ln size at the reading, by the coordinate of the initial size
    thickness: Float[Any, " flaw"]  # the standard deviation of that coordinate about the plane

    @classmethod
    def of(cls, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation) -> Any:
        """None unless some reading pins a random initial size down."""
        if not paths.size_coordinates:
            return None
        slopes = peak.size_jacobian[:, paths.size_coordinates].T
        precisions = evidence.sized * peak.information * np.maximum(slopes, 0.0) ** 2
        is_pinned, readings = precisions.max(axis=1) > _PINNED, precisions.argmax(axis=1)
        if not is_pinned.any():
            return None
        own = np.where(is_pinned, slopes[np.arange(paths.flaws), readings], 1.0)
        normals = is_pinned[:, None] * peak.size_jacobian[readings] / own[:, None]
        return cls(readings, normals, own, is_pinned / np.sqrt(1 + precisions.sum(axis=1)))

    def moved(self, target: "Target", paths: GrowthPaths, point: Array) -> tuple[Array, Array]:
        """The point, and ln of the Jacobian."""
        evidence = take(target.evidence._replace(log_survived=None), self.readings)
        axes, is_pinned = np.array(paths.size_coordinates), self.thickness > 0
        wanted, offsets = target.peak.log_sizes[self.readings], self.offsets(target, point)

        def shortfall(curve: GrowthCurve) -> tuple[Array, Array]:
            """ln of the cycles to the wanted size over those at the reading, and its scale."""
            depths = _log_depths(evidence, curve, wanted)
            lead = curve.lead(evidence.cycles, depths)
            scale = 1 + lead - curve.lead(0 * evidence.cycles, depths)
            return jnp.log(jnp.maximum(1 - lead / scale, 1e-30)), scale

        def gaps_at(sizes: Array) -> tuple[Array, Array]:
            gaps, scales = paths.for_each_flaw(point.at[axes].set(sizes), shortfall)
            return jnp.diag(gaps), jnp.diag(scales)

        def newton(_: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
            sizes, ones = last[0], jnp.ones(paths.flaws)
            gaps, slopes, scales = jax.jvp(gaps_at, (sizes,), (ones,), has_aux=True)
            step = jnp.clip(jnp.nan_to_num(gaps / jnp.maximum(-slopes, 1e-9)), -2.0, 2.0)
            return sizes + step, -slopes * scales

        start = jnp.clip(point[axes] - offsets, -4.0, 3.0), self.slopes
        on_sheet, slopes = jax.lax.fori_loop(0, _NEWTON_TURNS, newton, start)
        ratio = jnp.where(slopes > 0, jnp.clip(self.slopes / slopes, 1e-9, 30.0), 1.0)
        width = jnp.where(is_pinned, _LINEAR_WITHIN * self.thickness, 1.0)
        reach = offsets / width
        sizes = jnp.where(is_pinned, on_sheet + ratio * width * jnp.sinh(reach), point[axes])
        return point.at[axes].set(sizes), is_pinned @ jnp.log(ratio * jnp.cosh(reach))

    def offsets(self, target: "Target", point: Any) -> Any:
        """From each flaw's tangent plane, along its initial size."""
        return self.normals @ (point - target.peak.mode)


def _log_depths(evidence: Evidence, curve: GrowthCurve, log_measured: Array) -> Array:
    """A crack's shape changes slowly with its size, so a few substitutions find the size."""
    log_depths = log_measured
    for _ in range(3):
        log_depths = log_measured - evidence.log_ratios(curve, log_depths)
    return log_depths


class Target(NamedTuple):
    """A crack's evidence and its peak, with the move that suits them."""

    evidence: Evidence
    peak: LaplaceApproximation
    move: Shear | Conditioning | None

    @classmethod
    def choices(
        cls, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation
    ) -> list["Target"]:
        """The one that is likely to do best comes first."""
        conditioning, shear = Conditioning.of(paths, evidence, peak), Shear.of(peak)
        # Most welds have no measured size, and then need not compile a move.
        plain = None if paths.size_coordinates and not shear.turns else shear
        moves = [conditioning, plain] if conditioning else [plain]
        return [cls(evidence, peak, move) for move in moves]

    def on_plane(self, paths: GrowthPaths, points: np.ndarray) -> np.ndarray:
        """Roughly, the points that would be moved to these, which lie on the sheet."""
        if isinstance(self.move, Conditioning):
            moved = points.copy()
            moved[paths.size_coordinates] -= self.move.normals @ (points.T - self.peak.mode).T
            return moved
        return 2 * points - evaluate(paths, [self], [points]).points[0].T

    def unmoved(self) -> "Target":
        """A shear is only switched off, so that its compiled code serves."""
        if isinstance(self.move, Shear):
            return self._replace(move=self.move._replace(turns=np.int64(0)))
        return self._replace(move=None)

    @property
    def moves_points(self) -> bool:
        return bool(self.move.turns if isinstance(self.move, Shear) else self.move)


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


@jax.jit
def _evaluate_block(block: tuple[Target, Array], paths: GrowthPaths) -> tuple[Array, Array, Array]:
    target, points = block
    evidence = target.evidence

    def evaluate_one(point: Array) -> tuple[Array, Array, Array]:
        moved, log_jacobian = point, jnp.zeros(())
        if isinstance(target.move, Conditioning):
            moved, log_jacobian = target.move.moved(target, paths, point)
        elif isinstance(target.move, Shear):
            moved = target.move.moved(target, paths, point)
        features = evidence.features(paths, moved)
        log_ratio = evidence.log_likelihood(features) + (point @ point - moved @ moved) / 2
        return log_ratio + log_jacobian, evidence.log_life(features), moved

    return jax.vmap(evaluate_one)(points)
