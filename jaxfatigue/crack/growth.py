"""The growth of a crack: N = ∫ da / (da/dN), by Gauss-Legendre quadrature in ln a."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.crack.curve import NEVER_CYCLES, GrowthCurve
from jaxfatigue.crack.geometry import Geometry, as_geometry
from jaxfatigue.crack.laws import GrowthLaw, LawFunction
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.numerics import bracketed_root, safe_log

_NODES, _NODES_IF_MANY_PANELS = 20, 10
_SCANNED_SIZES = 65
_LOG_FARTHEST = 25.0  # where an infinite plate ends, in ln mm


class Crack(eqx.Module):
    """A crack that grows from `initial_size` until it is critical. Units are mm, MPa and cycles.

    Methods broadcast over their argument and over all parameters but tables and spectra.

    Args:
        law: such as `Paris`, or a function from ΔK and the stress ratio to da/dN.
        geometry: such as `CentreCrack`, or a function from the size to Y.
        stress_range: a constant one, or a `LoadSpectrum`, which has its own stress ratios.
        critical_size: the size that counts as failure.
        toughness: in MPa√mm. The crack is also critical once the peak stress gives this K.
        load_factor: multiplies every stress.
    """

    law: GrowthLaw
    geometry: Geometry
    stress_range: Any
    initial_size: ArrayLike
    critical_size: ArrayLike | None
    toughness: ArrayLike | None
    stress_ratio: Any
    load_factor: Any

    def __init__(
        self,
        law: GrowthLaw | Callable[[ArrayLike, ArrayLike], Array],
        geometry: Geometry | Callable[[ArrayLike], Array],
        *,
        stress_range: ArrayLike | LoadSpectrum,
        initial_size: ArrayLike,
        critical_size: ArrayLike | None = None,
        toughness: ArrayLike | None = None,
        stress_ratio: ArrayLike = 0.0,
        load_factor: ArrayLike = 1.0,
    ) -> None:
        self.law = law if isinstance(law, GrowthLaw) else LawFunction(law)
        self.geometry = as_geometry(geometry)
        self.stress_range, self.stress_ratio = stress_range, stress_ratio
        self.initial_size, self.critical_size = initial_size, critical_size
        self.toughness, self.load_factor = toughness, load_factor

    def __check_init__(self) -> None:
        if self.critical_size is None and self.toughness is None:
            raise InputError("A crack needs a critical_size, or a toughness to find it from.")
        for name in ("initial_size", "critical_size", "toughness"):
            require_positive(name, getattr(self, name))
        for name in ("stress_range", "load_factor"):
            require_positive(name, getattr(self, name), or_zero=True)
        if is_plain(self.stress_ratio):
            if not np.all(np.less(self.stress_ratio, 1)):
                raise InputError("stress_ratio, the least stress over the most, must be below 1.")
            if isinstance(self.stress_range, LoadSpectrum) and np.any(self.stress_ratio):
                raise InputError("A spectrum has its own stress ratios. Give them there.")
        for name in ("initial_size", "critical_size"):
            size, largest = getattr(self, name), self.geometry.largest_size
            if is_plain(size) and is_plain(largest) and np.all(np.greater(size, largest)):
                raise InputError(
                    f"{name} is {np.min(size):g} mm, but the geometry ends at {np.max(largest):g} "
                    "mm. The size of a centre crack is its half length."
                )

    @jax.jit
    def failure_size(self) -> Array:
        """The critical size, by whichever criterion comes first. It is at least the initial one."""
        return jnp.exp(self._ends()[1])

    @jax.jit
    def life(self) -> Array:
        """Cycles to the critical size: 0 if the crack starts there, and inf if it stops short."""
        start, end = self._ends()
        return self._cycles_or_never(start, end)

    @jax.jit
    def cycles_to(self, size: ArrayLike) -> Array:
        """0 up to the initial size, and the life from the critical size on."""
        start, end = self._ends(size)
        target = safe_log(size)
        target = jnp.where(target > end, end, jnp.where(target < start, start, target))
        return self._cycles_or_never(start, target)

    @jax.jit
    def size_after(self, cycles: ArrayLike) -> Array:
        """It stays at the critical size once that is reached."""
        start, end = self._ends(cycles)
        end = self._arrest(start, end)
        onsets = self._onsets(start, end)

        def surplus(log_size: Array) -> Array:
            return self._integral(start, log_size, onsets) - cycles

        return jnp.exp(bracketed_root(surplus, start, end, guess=start))

    def curve(self, steps: int, log_noise: Callable[[Array], Array] | None = None) -> GrowthCurve:
        """Of one crack. `log_noise`, a function of ln a, is added to ln da/dN."""
        start, end = self._ends()
        log_sizes = start + jnp.maximum(end - start, 1e-10) * np.linspace(0, 1, steps + 1)
        log_rates = self.log_rate(log_sizes)
        return GrowthCurve.through(
            log_sizes, log_rates + (log_noise(log_sizes) if log_noise else 0)
        )

    def log_rate(self, log_size: Array) -> Array:
        """ln da/dN."""
        unit = self.geometry.log_unit_intensity(log_size) + safe_log(self.load_factor)
        if isinstance(self.stress_range, LoadSpectrum):
            return self.law.log_mean_rate(unit, self.stress_range)
        return self.law.log_rate(unit + safe_log(self.stress_range), self.stress_ratio)

    def _ends(self, *arguments: ArrayLike) -> tuple[Array, Array]:
        """ln of the initial and critical sizes, with as many axes as the result will have."""
        start = jnp.log(self.initial_size)
        end = jnp.log(jnp.minimum(self.geometry.largest_size, np.exp(_LOG_FARTHEST)))
        if self.critical_size is not None:
            end = jnp.where(jnp.log(self.critical_size) > end, end, jnp.log(self.critical_size))
        end = jnp.where(end < start, start, end)

        rate = self.law.log_rate(self.geometry.log_unit_intensity(end), 0.0)
        parts = (rate, self._peak_stress(), self.toughness, *arguments)
        ndim = max(map(jnp.ndim, jax.tree.leaves(parts)))
        start, end = (jnp.array(value, float, ndmin=ndim) for value in (start, end))
        if self.toughness is not None:
            level = jnp.log(self.toughness) - safe_log(self._peak_stress())
            end = self._first_reach(level, start, end)
        return start, end

    def _peak_stress(self) -> Array:
        if isinstance(self.stress_range, LoadSpectrum):
            return self.load_factor * self.stress_range.peak_stress()
        return jnp.asarray(self.load_factor * self.stress_range / (1 - self.stress_ratio))

    def _log_onsets(self, ndim: int) -> Array | None:
        """For each class of cycles, ln of the K per unit stress at which it starts to count."""
        if isinstance(self.stress_range, LoadSpectrum):
            ranges, shares, ratios = self.stress_range.ahead_of(ndim)
            ranges = jnp.where(shares > 0, ranges, 0.0)
        else:
            ranges, ratios = jnp.array(self.stress_range, ndmin=ndim + 1), self.stress_ratio
        onset = self.law.log_onset(ratios)
        return None if onset is None else onset - safe_log(ranges * self.load_factor)

    def _onsets(self, start: Array, end: Array) -> Array:
        """ln of the sizes at which the rate jumps, along the first axis."""
        levels = self._log_onsets(start.ndim)
        if levels is None or len(levels) == 1:
            return jnp.zeros((0, *start.shape))
        return self._first_reach(levels, start[None], end[None])

    def _arrest(self, start: Array, end: Array) -> Array:
        """ln of the size at which K is below the threshold for every cycle; else `end`."""
        levels = self._log_onsets(start.ndim)
        if levels is None:
            return end
        if self.geometry.rises:
            return jnp.where(self.geometry.log_unit_intensity(start) <= levels.min(0), start, end)
        return self._first_reach(levels.min(0), start, end, falling=True)

    def _first_reach(self, level: Array, start: Array, end: Array, falling: bool = False) -> Array:
        """ln of the first size at which ln K per unit stress reaches `level`; else `end`."""

        def excess(log_size: Array) -> Array:
            return (-1 if falling else 1) * (self.geometry.log_unit_intensity(log_size) - level)

        if not self.geometry.rises:
            scanned = start + (end - start) * _along(np.linspace(0, 1, _SCANNED_SIZES), start.ndim)
            scanned = _joined(scanned, jnp.clip(self._log_corners(start.ndim), start, end))
            reached = jnp.where(excess(scanned) >= 0, scanned, jnp.inf).min(axis=0)
            before = jnp.where(scanned < reached, scanned, -jnp.inf).max(axis=0)
            start = jnp.where(before > start, before, start)
            end = jnp.where(reached < end, reached, end)
        # The guess is exact for a constant Y. At the end of a plate, K is too steep to start from.
        guess = jnp.minimum(start - 2 * excess(start), end - 0.02 * jnp.minimum(end - start, 5.0))
        return bracketed_root(excess, start, end, guess=guess)

    def _log_corners(self, ndim: int) -> Array:
        return _along(safe_log(self.geometry.corners), ndim)

    def _cycles_or_never(self, start: Array, end: Array) -> Array:
        cycles = self._integral(start, end, self._onsets(start, end))
        return jnp.where(
            (cycles > NEVER_CYCLES) | (self._arrest(start, end) < end), jnp.inf, cycles
        )

    def _integral(self, start: Array, end: Array, onsets: Array) -> Array:
        inner = _joined(self._log_corners(start.ndim), onsets)
        if len(inner):
            inner = jnp.clip(jnp.sort(inner, axis=0), start, end)
        lows, highs = _joined(start[None], inner), _joined(inner, end[None])
        count = _NODES if len(lows) < 8 else _NODES_IF_MANY_PANELS
        nodes, weights = (_along(v, lows.ndim) for v in np.polynomial.legendre.leggauss(count))
        half = (highs - lows) / 2
        log_sizes = lows + half * (1 + nodes)
        log_slowness = jnp.minimum(log_sizes - self.log_rate(log_sizes), 300.0)
        return (half * weights * jnp.exp(log_slowness)).sum(axis=(0, 1))


def _along(values: ArrayLike, ndim: int) -> Array:
    """On an axis before `ndim` others, so that the parameters broadcast against those."""
    return jnp.reshape(values, (jnp.size(values),) + (1,) * ndim)


def _joined(*stacks: Array) -> Array:
    shape = jnp.broadcast_shapes(*(stack.shape[1:] for stack in stacks))
    return jnp.concatenate([jnp.broadcast_to(stack, (len(stack), *shape)) for stack in stacks])
