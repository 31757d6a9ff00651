"""Changes of coordinates in which a crack's posterior is nearly normal.

A precise reading confines a crack to a thin, curved sheet in the prior's standard space, which no
normal proposal can follow. So proposals are drawn around the sheet's tangent plane at the peak,
and each point is then moved across to the sheet itself.

Each move is one-to-one and has an exact Jacobian, whether or not its Newton steps have converged.
A poor move wastes a draw, but biases nothing. `moved` gives the point, and ln of that Jacobian.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxfatigue.batching import take
from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.numerics import cholesky, forward_differences
from jaxfatigue.updating.evidence import Evidence
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.paths import GrowthPaths

_THIN = 25.0  # a precision, where the prior's is 1
_MORE_TURNS_FROM = np.array([1500, 1e4, 1e5, 1e6])
_PINNED = 4.0  # the precision that a reading must give to an initial size
_NEWTON_TURNS = 5
_MOST_AXES = 16
_NORMAL_WITHIN = 1.6  # standard deviations
_LINEAR_WITHIN = 4.0  # thicknesses of the sheet. Beyond, offsets grow fast to reach other modes.


class Shear(NamedTuple):
    """Along the thin axes, by an amount that depends only on the place along the sheet.

    It is cheap, and serves where the sheet bends little and has one thickness.
    """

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

    def moved(
        self, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation, point: Array
    ) -> tuple[Array, Array]:
        """By Newton steps with the slopes at the peak."""
        offset = point - peak.mode
        on_plane = point - self.across @ (offset @ self.across)
        wanted = peak.log_sizes + self.slopes @ offset

        def lead(curve: GrowthCurve) -> Array:
            gaps = curve.lead(evidence.cycles, _log_depths(evidence, curve, wanted))
            # A dormant crack is for ever behind, and would be moved out of any proposal's reach.
            return jnp.where(jnp.isinf(curve.life()), 0.0, gaps)

        def close_gaps(_: Array, move: Array) -> Array:
            gaps = evidence.own(paths.for_each_flaw(on_plane + self.across @ move, lead))
            return jnp.clip(move - self.gain @ gaps, -4.0, 4.0)

        move = jax.lax.fori_loop(0, self.turns, close_gaps, jnp.zeros(len(self.gain)))
        return point + self.across @ move, jnp.zeros(())


class Conditioning(NamedTuple):
    """Of each flaw's random initial size, on the true size at its most telling reading.

    The faster the crack, the thinner the sheet, so the offset from it is scaled too. A `thickness`
    of 0 leaves that flaw alone.
    """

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

    def moved(
        self, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation, point: Array
    ) -> tuple[Array, Array]:
        evidence = take(evidence._replace(log_survived=None), self.readings)
        axes, is_pinned = np.array(paths.size_coordinates), self.thickness > 0
        wanted, offsets = peak.log_sizes[self.readings], self.normals @ (point - peak.mode)

        def gaps_at(sizes: Array) -> tuple[Array, Array]:
            moved = point.at[axes].set(sizes)
            gaps, scales = paths.for_each_flaw(moved, lambda one: _lag(evidence, one, wanted))
            return jnp.diag(gaps), jnp.diag(scales)

        def newton(_: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
            sizes = last[0]  # each flaw heeds only its own, so one difference serves all
            (gaps, scales), changes = forward_differences(gaps_at, sizes, np.ones(paths.flaws))
            slopes = changes[0][:, 0]
            step = jnp.clip(jnp.nan_to_num(gaps / jnp.maximum(-slopes, 1e-9)), -2.0, 2.0)
            return sizes + step, -slopes * scales

        start = jnp.clip(point[axes] - offsets, -4.0, 3.0), self.slopes
        on_sheet, slopes = jax.lax.fori_loop(0, _NEWTON_TURNS, newton, start)
        ratio = jnp.where(slopes > 0, jnp.clip(self.slopes / slopes, 1e-9, 30.0), 1.0)
        width = jnp.where(is_pinned, _LINEAR_WITHIN * self.thickness, 1.0)
        reach = offsets / width
        sizes = jnp.where(is_pinned, on_sheet + ratio * width * jnp.sinh(reach), point[axes])
        return point.at[axes].set(sizes), is_pinned @ jnp.log(ratio * jnp.cosh(reach))


class Projection(NamedTuple):
    """Along the thin axes, to the Laplace approximation across the sheet at each point's place.

    It costs tens of growth curves for each point. It follows several sheets that bend and change
    their thickness, as they do under strong noise along the crack.
    """

    across: Float[Any, "dim thin"]  # the thin axes as columns, padded with zeros
    precisions: Float[Any, " thin"]

    @classmethod
    def of(cls, peak: LaplaceApproximation) -> Any:
        """None unless there is a sheet."""
        count = min(
            np.sum(peak.precisions > _PINNED), np.count_nonzero(peak.information), _MOST_AXES
        )
        if not (count and peak.precisions[-1] > _THIN):
            return None
        padding = -int(count) % 4  # so that few sizes are compiled
        across = np.pad(peak.eigenvectors[:, -count:], [(0, 0), (0, padding)])
        return cls(across, np.pad(peak.precisions[-count:], (0, padding), constant_values=1.0))

    def moved(
        self, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation, point: Array
    ) -> tuple[Array, Array]:
        offsets, unit = (point - peak.mode) @ self.across, jnp.eye(self.precisions.size)
        on_plane = point - self.across @ offsets

        def gaps_at(move: Array) -> tuple[Array, tuple[Array, Array]]:
            moved = on_plane + self.across @ move
            lags = paths.for_each_flaw(moved, lambda one: _lag(evidence, one, peak.log_sizes))
            gaps, scales = (jnp.where(peak.information > 0, evidence.own(x), 0.0) for x in lags)
            return gaps, (gaps, scales)

        def gauss_newton(_: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
            move = last[0]
            slopes, (gaps, scales) = jax.jacfwd(gaps_at, has_aux=True)(move)
            weighted = slopes.T * peak.information * scales**2
            root = _inverse(cholesky(unit + weighted @ slopes))
            step = -(root @ (move + weighted @ gaps)) @ root
            step /= jnp.maximum(jnp.abs(step).max() / 2, 1.0)
            is_sound = jnp.isfinite(step).all()
            return jnp.where(is_sound, move + step, move), jnp.where(is_sound, root, last[1])

        start = jnp.zeros(len(unit)), unit / jnp.sqrt(self.precisions)
        move, root = jax.lax.fori_loop(0, _NEWTON_TURNS, gauss_newton, start)
        # Across a bent sheet, the posterior has longer tails than a normal one.
        reach = offsets * jnp.sqrt(self.precisions) / _NORMAL_WITHIN
        move += _NORMAL_WITHIN * jnp.sinh(reach) @ root
        slopes = jnp.diag(root) * jnp.sqrt(self.precisions) * jnp.cosh(reach)
        return on_plane + self.across @ move, jnp.log(slopes).sum()


def _inverse(lower: Array) -> Array:
    """Of a small triangular matrix, by forward substitution."""

    def next_row(i: int, inverse: Array) -> Array:
        row = (jnp.arange(len(lower)) == i) - (lower[i, :, None] * inverse).sum(axis=0)
        return inverse.at[i].set(row / lower[i, i])

    return jax.lax.fori_loop(0, len(lower), next_row, jnp.zeros_like(lower))


def _lag(evidence: Evidence, curve: GrowthCurve, log_measured: Array) -> tuple[Array, Array]:
    """ln of the cycles to each size over those at its reading, which is nearly linear in the
    coordinates; and the factor that turns a small one into a shortfall in ln size."""
    depths = _log_depths(evidence, curve, log_measured)
    lead = curve.lead(evidence.cycles, depths)
    scale = 1 + lead - curve.lead(0 * evidence.cycles, depths)
    return jnp.log(jnp.maximum(1 - lead / scale, 1e-30)), scale


def _log_depths(evidence: Evidence, curve: GrowthCurve, log_measured: Array) -> Array:
    """A crack's shape changes slowly with its size, so a few substitutions find the size."""
    log_depths = log_measured
    for _ in range(3):
        log_depths = log_measured - evidence.log_ratios(curve, log_depths)
    return log_depths
