"""A growth law from a table of da/dN against ΔK, at one stress ratio or several."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxfatigue.crack.laws import LogarithmicLaw, above_threshold
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import safe_log

MAX_LEVELS = 200


class TabulatedLaw(LogarithmicLaw):
    """Straight between the rows on logarithmic axes, and straight on past the first and last.

    Between two stress ratios, ln ΔK at equal rate is interpolated in ln(1 - R), as in Harter's
    T-method. Beyond the ratios of the table, the nearest curve holds.

    Args:
        intensity_ranges: ΔK of each row, in MPa√mm.
        rates: Its da/dN, in mm per cycle, which must rise with ΔK.
        stress_ratios: Its stress ratio, or one for all rows.
        rate_factor: Multiplies every rate. As a distribution it is the scatter between cracks.
        threshold: There is no growth where ΔK is at or below it, at any stress ratio.
    """

    log_rates: Float[Any, " level"]
    log_intensities: Float[Any, "ratio level"]
    stress_ratios: Float[Any, " ratio"]
    log_covered: Float[Any, "ratio 2"]  # the least and greatest ΔK of each curve as given
    rate_factor: Any
    threshold: Any

    panels: ClassVar[int] = 32

    def __init__(
        self,
        intensity_ranges: ArrayLike,
        rates: ArrayLike,
        stress_ratios: ArrayLike = 0.0,
        *,
        rate_factor: Any = 1.0,
        threshold: Any = None,
    ) -> None:
        require_positive("rate_factor", rate_factor)
        require_positive("threshold", threshold, or_zero=True)
        curves = _curves(intensity_ranges, rates, stress_ratios)
        levels = np.unique(np.concatenate([curve[1] for curve in curves.values()]).round(9))
        if levels.size > MAX_LEVELS:
            levels = np.linspace(levels[0], levels[-1], MAX_LEVELS)
        self.log_rates, self.stress_ratios = levels, np.array(list(curves))
        self.log_intensities = np.array([_polyline(np, levels, y, x) for x, y in curves.values()])
        self.log_covered = np.array([x[[0, -1]] for x, _ in curves.values()])
        self.rate_factor, self.threshold = rate_factor, threshold

    def log_rate(self, log_intensity: Array, stress_ratio: ArrayLike) -> Array:
        knots = self.at_ratio(self.log_intensities, stress_ratio)
        log_rate = _polyline(jnp, log_intensity, knots, self.log_rates) + safe_log(self.rate_factor)
        return above_threshold(log_rate, log_intensity, self.log_onset(0.0))

    def log_onset(self, stress_ratio: ArrayLike) -> Array | None:
        return None if self.threshold is None else safe_log(self.threshold)

    def at_ratio(self, rows: Float[Any, "ratio n"], stress_ratio: Any) -> Float[Array, "... n"]:
        """Interpolates values that each curve has."""
        places, place = -jnp.log1p(-self.stress_ratios), -jnp.log1p(-jnp.asarray(stress_ratio))
        shares = jnp.clip((place[..., None] - places[:-1]) / jnp.diff(places), 0.0, 1.0)
        return rows[0] + shares @ jnp.diff(rows, axis=0)


def _polyline(xp: Any, x: Any, knots: Any, values: Any) -> Any:
    """Through `values` at the `knots` on their last axis, and straight on beyond both ends."""
    starts, slopes = knots[..., :-1], xp.diff(values) / xp.diff(knots)
    x = xp.asarray(x)[..., None]
    bends = xp.where(x > starts[..., 1:], x - starts[..., 1:], 0.0) * xp.diff(slopes)
    return values[0] + slopes[..., 0] * (x[..., 0] - starts[..., 0]) + bends.sum(axis=-1)


def _curves(*columns: ArrayLike) -> dict[float, np.ndarray]:
    """ln ΔK and ln da/dN, by rising stress ratio."""
    try:
        intensities, rates, ratios = np.broadcast_arrays(*(np.asarray(c, float) for c in columns))
    except (TypeError, ValueError):
        raise InputError("A table of growth needs one rate for each ΔK.") from None
    usable = (intensities > 0) & (rates > 0) & np.isfinite(intensities + rates)
    if rates.ndim != 1 or not rates.size or not usable.all():
        raise InputError("A table of growth is a list of ΔK and da/dN, all positive numbers.")
    if not np.all(np.isfinite(ratios) & (ratios < 1)):
        raise InputError("The stress ratios in a table of growth must be numbers below 1.")
    curves = {}
    for ratio in np.unique(ratios):
        rows = np.unique(np.column_stack([intensities, rates])[ratios == ratio], axis=0)
        if len(rows) < 2:
            raise InputError(f"The table of growth has only one row at R = {ratio:g}.")
        for i in np.flatnonzero((np.diff(np.log(rows), axis=0) <= 1e-8).any(axis=1))[:1]:
            raise InputError(
                f"da/dN must rise with ΔK, but at R = {ratio:g} it does not from {rows[i, 0]:.4g} "
                f"to {rows[i + 1, 0]:.4g} MPa√mm. Give a smooth curve, not the points of a test."
            )
        curves[float(ratio)] = np.log(rows).T
    return curves
