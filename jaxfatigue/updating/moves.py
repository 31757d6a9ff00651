"""Changes of coordinates in which a crack's posterior is nearly normal.

A precise reading confines a crack to a thin, curved sheet in the prior's standard space, which no
normal proposal can follow. So proposals are drawn around the sheet's tangent plane at the peak,
and each point is then moved across to the sheet itself.

Each move is one-to-one and has an exact Jacobian, whether or not its Newton steps have converged.
A poor move wastes a draw, but biases nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from jaxfatigue.batching import take
from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.numerics import cholesky
from jaxfatigue.updating.evidence import Evidence
from jaxfatigue.updating.laplace import LaplaceApproximation
from jaxfatigue.updating.paths import GrowthPaths

_THIN = 25.0  # a precision, where the prior's is 1
_MORE_TURNS_FROM = np.array([1500, 1e4, 1e5, 1e6])
_PINNED = 4.0  # the precision that a reading must give to an initial size
_NEWTON_TURNS, _SECANT_TURNS = 5, 6
_USUAL_LAG_SLOPE = -0.5  # by the coordinate of the initial size; the secants start from it
_MOST_AXES = 16
_NORMAL_WITHIN = 1.6  # standard deviations
_LINEAR_WITHIN = 4.0  # thicknesses of the sheet. Beyond, offsets grow fast to reach other modes.


class Moved(NamedTuple):
    point: Float[Array, " dim"]
    log_jacobian: Float[Array, ""]
    curves: GrowthCurve  # of each flaw there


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
    ) -> Moved:
        """By Newton steps with the slopes at the peak."""
        offset = point - peak.mode
        on_plane = point - self.across @ (offset @ self.across)
        wanted = peak.log_sizes + self.slopes @ offset

        def lead(curve: GrowthCurve) -> Array:
            gaps = curve.lead(evidence.cycles, _log_depths(evidence, curve, wanted))
            # A dormant crack is for ever behind, and would be moved out of any proposal's reach.
            return jnp.where(jnp.isinf(curve.life()), 0.0, gaps)

        def close_gaps(move: Array, curves: GrowthCurve) -> Array:
            return jnp.clip(move - self.gain @ evidence.own(jax.vmap(lead)(curves)), -4.0, 4.0)

        return _iterated(
            paths,
            self.turns,
            start=jnp.zeros(len(self.gain)),
            probe=lambda move: on_plane + self.across @ move,
            improve=close_gaps,
            finish=lambda move: (point + self.across @ move, jnp.zeros(())),
        )


class _Secant(NamedTuple):
    """For each flaw. The lag is known at the `last` size, and is to be found at the `next`."""

    next: Array
    last: Array
    lag: Array
    lag_slope: Array
    size_slope: Array  # of ln size at the reading


class Conditioning(NamedTuple):
    """Of each flaw's random initial size, on the true size at its most telling reading.

    The faster the crack, the thinner the sheet, so the offset from it is scaled too. A `thickness`
    of 0 leaves that flaw alone.
    """

    readings: Int[Any, " flaw"]
    normals: Float[Any, "flaw dim"]  # of the tangent plane, with 1 for the initial size
    slopes: Float[Any, " flaw"]  # of ln size at the reading, by the coordinate of the initial size
    thickness: Float[Any, " flaw"]  # the standard deviation of that coordinate about the plane
    turns: Any  # 0 unless some reading pins an initial size down

    @classmethod
    def of(
        cls, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation
    ) -> "Conditioning":
        slopes = peak.size_jacobian[:, paths.size_coordinates].T
        precisions = evidence.sized * peak.information * np.maximum(slopes, 0.0) ** 2
        is_pinned, readings = precisions.max(axis=1) > _PINNED, precisions.argmax(axis=1)
        own = np.where(is_pinned, slopes[np.arange(paths.flaws), readings], 1.0)
        normals = is_pinned[:, None] * peak.size_jacobian[readings] / own[:, None]
        thickness = is_pinned / np.sqrt(1 + precisions.sum(axis=1))
        return cls(readings, normals, own, thickness, _SECANT_TURNS * is_pinned.any())

    def moved(
        self, paths: GrowthPaths, evidence: Evidence, peak: LaplaceApproximation, point: Array
    ) -> Moved:
        evidence = take(evidence._replace(log_survived=None), self.readings)
        axes, is_pinned = np.array(paths.size_coordinates), self.turns * self.thickness > 0
        wanted, offsets = peak.log_sizes[self.readings], self.normals @ (point - peak.mode)

        def secant(state: _Secant, curves: GrowthCurve) -> _Secant:
            lags = jax.vmap(lambda curve: _lag(evidence, curve, wanted))(curves)
            lag, scale = map(jnp.diag, lags)
            # Two sizes that have met, or two on a plateau, tell nothing of the slope.
            slope = (lag - state.lag) / (state.next - state.last)
            is_telling = (jnp.abs(state.next - state.last) > 1e-9) & (slope < -1e-9)
            slope = jnp.where(is_telling, slope, state.lag_slope)
            step = jnp.clip(jnp.nan_to_num(-lag / slope), -2.0, 2.0)
            return _Secant(state.next + step, state.next, lag, slope, -slope * scale)

        def finish(state: _Secant) -> tuple[Array, Array]:
            slopes = state.size_slope
            ratio = jnp.where(slopes > 0, jnp.clip(self.slopes / slopes, 1e-9, 30.0), 1.0)
            width = jnp.where(is_pinned, _LINEAR_WITHIN * self.thickness, 1.0)
            reach = is_pinned * offsets / width
            sizes = jnp.where(is_pinned, state.next + ratio * width * jnp.sinh(reach), point[axes])
            return point.at[axes].set(sizes), is_pinned @ jnp.log(ratio * jnp.cosh(reach))

        first = jnp.clip(point[axes] - offsets, -4.0, 3.0)
        return _iterated(
            paths,
            self.turns,
            start=_Secant(first, first, 0 * first, _USUAL_LAG_SLOPE + 0 * first, self.slopes),
            probe=lambda state: point.at[axes].set(state.next),
            improve=secant,
            finish=finish,
        )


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
    ) -> Moved:
        offsets, unit = (point - peak.mode) @ self.across, jnp.eye(self.precisions.size)
        on_plane = point - self.across @ offsets

        def gaps_at(move: Array) -> tuple[Array, tuple[Array, Array]]:
            curves = paths.curves(on_plane + self.across @ move)
            lags = jax.vmap(lambda curve: _lag(evidence, curve, peak.log_sizes))(curves)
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
        moved = on_plane + self.across @ move
        return Moved(moved, jnp.log(slopes).sum(), paths.curves(moved))


def _iterated(
    paths: GrowthPaths,
    turns: Array,
    *,
    start: Any,
    probe: Callable[[Any], Array],
    improve: Callable[[Any, GrowthCurve], Any],
    finish: Callable[[Any], tuple[Array, Array]],
) -> Moved:
    """So many turns, each from the curves at a state's `probe`.

    The moved point's own curves come from one more pass of the same loop, so that the growth,
    which is most of the code, is compiled once.
    """

    def turn(number: Array, last: tuple[Any, Moved]) -> tuple[Any, Moved]:
        state, is_final = last[0], number == turns
        final, log_jacobian = finish(state)
        curves = paths.curves(jnp.where(is_final, final, probe(state)))
        state = jax.lax.cond(is_final, lambda: state, lambda: improve(state, curves))
        return state, Moved(final, log_jacobian, curves)

    blank = Moved(*finish(start), jax.eval_shape(paths.curves, probe(start)))
    return jax.lax.fori_loop(0, turns + 1, turn, (start, jax.tree.map(jnp.zeros_like, blank)))[1]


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
