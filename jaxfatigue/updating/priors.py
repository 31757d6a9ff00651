"""Distributions of growth laws, as functions of independent standard normal values.

In those coordinates a prior is round however strongly its parameters correlate, and has no walls.
Samplers and FORM both work there.
"""

import abc
import math
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr, ndtri

from jaxfatigue.crack.laws import GrowthLaw, Paris
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import on_even_grid
from jaxfatigue.probability.marginals import truncated_normal

_GRID = np.linspace(-12, 12, 2401)
_NEGLIGIBLE = 1e-4


class GrowthPrior(eqx.Module):
    """A subclass sets `dimensions` and implements `parameters` and `law`."""

    dimensions: ClassVar[int]

    @abc.abstractmethod
    def parameters(self, standard: Array) -> dict[str, Array]:
        """The law's random parameters by name, from `dimensions` standard normal values."""

    @abc.abstractmethod
    def law(self, **parameters: Array) -> GrowthLaw: ...


class ParisPrior(GrowthPrior):
    """(ln C, m) of `Paris` as a bivariate normal, cut off at the bounds given.

    Args:
        log_c: the mean and standard deviation of ln C before the cut. Likewise `m`.
        correlation: of the two. Those fitted in mm are typically near -0.99.
        log_c_bounds: the least and the greatest, or None for no bound. Likewise `m_bounds`.
        threshold: as in `Paris`, like `walker`. Neither is random.
        in_metres: ln C, its bounds and the threshold are for m per cycle and MPa√m. Results are
            still in mm.
    """

    dimensions: ClassVar[int] = 2

    log_c: tuple[Any, Any]
    m: tuple[Any, Any]
    correlation: Any
    threshold: Any
    walker: Any
    in_metres: bool = eqx.field(static=True)
    _box: Any  # rows for ln C and m, of bounds in standard deviations
    _residuals: Any

    def __init__(
        self,
        *,
        log_c: tuple[float, float],
        m: tuple[float, float],
        correlation: float = 0.0,
        log_c_bounds: tuple[float | None, float | None] = (None, None),
        m_bounds: tuple[float | None, float | None] = (None, None),
        threshold: float | None = None,
        walker: float | None = None,
        in_metres: bool = False,
    ) -> None:
        rows = [_standardised("log_c", log_c, log_c_bounds), _standardised("m", m, m_bounds)]
        if not -1 < correlation < 1:
            raise InputError(f"The correlation must lie between -1 and 1, not at {correlation:g}.")
        if m[1] and ndtr(-m[0] / m[1]) > _NEGLIGIBLE and (m_bounds[0] or 0) <= 0:
            raise InputError("With this spread m can be negative. Give it a lower bound.")
        require_positive("m", m[0])
        require_positive("threshold", threshold, or_zero=True)
        self.log_c, self.m = (float(log_c[0]), float(log_c[1])), (float(m[0]), float(m[1]))
        self.correlation = float(correlation) or 1e-12  # it divides the bounds of ln C
        self.threshold, self.walker, self.in_metres = threshold or None, walker, in_metres
        self._box = np.array(rows) if np.isfinite(rows).any() else None
        self._residuals = None if self._box is None else self._residual_quantiles()

    def parameters(self, standard: Array) -> dict[str, Array]:
        # ln C is a multiple of m plus a residual. The residual is drawn first, since the bounds
        # hardly change its law, and then both bounds limit m.
        along, residual = standard
        if self._box is not None:
            residual = on_even_grid(residual, _GRID[0], _GRID[-1], self._residuals)
            low, high = self._limits(jnp, residual)
            high = jnp.maximum(high, low + 1e-6)
            along = truncated_normal(along, jnp.zeros(()), jnp.ones(()), low, high)
        mixed = self.correlation * along + jnp.sqrt(1 - self.correlation**2) * residual
        if self._box is not None:
            mixed, along = jnp.clip(jnp.stack([mixed, along]), *self._box.T)
        law = Paris(self.log_c[0] + self.log_c[1] * mixed, self.m[0] + self.m[1] * along)
        law = law.from_metres() if self.in_metres else law
        return {"log_c": jnp.asarray(law.log_c), "m": jnp.asarray(law.m)}

    def law(self, **parameters: Array) -> Paris:
        scale = math.sqrt(1000) if self.in_metres else 1.0
        threshold = None if self.threshold is None else scale * self.threshold
        return Paris(**parameters, threshold=threshold, walker=self.walker)

    def _limits(self, xp: Any, residual: Any) -> tuple[Any, Any]:
        """Of m, in standard deviations, that keep both parameters within their bounds."""
        shift = xp.sqrt(1 - self.correlation**2) * residual
        ends = [(bound - shift) / self.correlation for bound in xp.clip(self._box[0], -99, 99)]
        low = xp.maximum(xp.minimum(*ends), xp.maximum(self._box[1, 0], -30))
        high = xp.minimum(xp.maximum(*ends), xp.minimum(self._box[1, 1], 30))
        return xp.minimum(low, 30), high

    def _residual_quantiles(self) -> np.ndarray:
        """At the probability of each standard normal value in `_GRID`."""
        edges = np.linspace(-14, 14, 56_001)
        middles = (edges[1:] + edges[:-1]) / 2
        low, high = self._limits(np, middles)
        room = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        mass = np.exp(-(middles**2) / 2) * np.maximum(room, 0)
        if mass.sum() < _NEGLIGIBLE * np.exp(-(middles**2) / 2).sum():
            raise InputError("The bounds of ln C and m leave almost nothing of their distribution.")
        mass /= mass.sum()
        below, above = np.append(0, mass.cumsum()), np.append(mass[::-1].cumsum()[::-1], 0)
        scores = np.where(below < above, ndtri(below), -ndtri(above))
        return np.interp(_GRID, np.clip(scores, -40, 40), edges)


def _standardised(name: str, moments: Any, bounds: Any) -> tuple[float, float]:
    if np.shape(moments) != (2,) or not np.isfinite(moments).all() or moments[1] < 0:
        raise InputError(f"{name} takes a mean and a standard deviation, which is 0 or more.")
    (mean, std), (low, high) = moments, bounds
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    if not low < high or (not std and not low <= mean <= high):
        raise InputError(f"The bounds of {name}, {low:g} to {high:g}, leave it no value.")
    return ((low - mean) / std, (high - mean) / std) if std else (-np.inf, np.inf)
