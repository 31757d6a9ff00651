"""The growth of a crack: N = ∫ da / (da/dN), by Gauss-Legendre quadrature in ln a.

A surface crack also changes its shape, so it is followed in steps by `front.py`.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.crack.curve import NEVER_CYCLES, GrowthCurve
from jaxfatigue.crack.front import Front, follow_front
from jaxfatigue.crack.geometry import Geometry, as_geometry
from jaxfatigue.crack.laws import GrowthLaw, LawFunction
from jaxfatigue.crack.loading import LoadSpectrum, Spectrum, WeibullSpectrum
from jaxfatigue.crack.surface import SurfaceCrack
from jaxfatigue.crack.weibull import MeanRate
from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.numerics import bracketed_root, on_even_grid, safe_log

_NODES, _NODES_IF_MANY_PANELS = 20, 10
_SCANNED_SIZES = 65
_FRONT_STEPS = 768
_LOG_FARTHEST = 25.0  # where an infinite plate ends, in ln mm


class Crack(eqx.Module):
    """A crack that grows from `initial_size` until it is critical. Units are mm, MPa and cycles.

    Methods broadcast over their argument and over all parameters but tables and spectra.

    Args:
        law: such as `Paris`, or a function from ΔK and the stress ratio to da/dN.
        geometry: such as `CentreCrack`, or a function from the size to Y.
        stress_range: a constant one, or a `LoadSpectrum` or `WeibullSpectrum`, which has its own
            stress ratios.
        critical_size: the size that counts as failure.
        toughness: in MPa√mm. The crack is also critical once the peak stress gives this K, at
            either point of a surface crack.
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
        stress_range: ArrayLike | Spectrum,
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
            if isinstance(self.stress_range, Spectrum) and np.any(self.stress_ratio):
                raise InputError("A spectrum has its own stress ratios. Give them there.")
        if isinstance(self.geometry, SurfaceCrack):
            self.geometry.require_fitted_shape()
        endless = getattr(self.stress_range, "largest_range", 0.0) is None
        if endless and (self.toughness is not None or self.law.fractures):
            raise InputError(
                "Weibull stress ranges have no end, so some cycle would exceed any toughness. Give "
                "the spectrum a largest_range, such as the one expected once in the service life."
            )
        for name in ("initial_size", "critical_size"):
            size, largest = getattr(self, name), self.geometry.largest_size
            if is_plain(size) and is_plain(largest) and np.all(np.greater(size, largest)):
                raise InputError(
                    f"{name} is {np.min(size):g} mm, but the geometry ends at {np.max(largest):g} "
                    "mm. The size of a centre crack is its half length."
                )

    @jitted
    def failure_size(self) -> Array:
        """The critical size, by whichever criterion comes first. It is at least the initial one."""
        return jnp.exp(self._ends()[1])

    @jitted
    def life(self) -> Array:
        """Cycles to the critical size: 0 if the crack starts there, and inf if it stops short."""
        start, end = self._ends()
        return self._cycles_or_never(start, end)

    @jitted
    def cycles_to(self, size: ArrayLike) -> Array:
        """0 up to the initial size, and the life from the critical size on."""
        start, end = self._ends(size)
        target = safe_log(size)
        target = jnp.where(target > end, end, jnp.where(target < start, start, target))
        return self._cycles_or_never(start, target)

    @jitted
    def size_after(self, cycles: ArrayLike) -> Array:
        """It stays at the critical size once that is reached."""
        if self._changes_shape:
            return self._on_front(GrowthCurve.size_after, cycles)
        start, end = self._ends(cycles)
        end = self._arrest(start, end)
        onsets = self._onsets(start, end)

        def surplus(log_size: Array) -> Array:
            return self._integral(start, log_size, onsets) - cycles

        return jnp.exp(bracketed_root(surplus, start, end, guess=start))

    @jitted
    def length_after(self, cycles: ArrayLike) -> Array:
        """The length from tip to tip, which is 2c for a surface crack."""
        if not self.geometry.has_length:
            raise InputError(
                "This geometry has no length. A plate or a table takes an aspect_ratio."
            )
        if not self._changes_shape:
            return self.size_after(cycles) * self.geometry.length_over_size

        def length(curve: GrowthCurve, cycles: Array) -> Array:
            return jnp.exp(curve.log_length_at(jnp.log(curve.size_after(cycles))))

        return self._on_front(length, cycles)

    def curve(self, steps: int, log_noise: Callable[[Array], Array] | None = None) -> GrowthCurve:
        """Of one crack. `log_noise`, a function of ln a, is added to ln da/dN."""
        start, end = self._ends(steps=steps)
        log_elongation: Array | None
        if self._changes_shape:
            log_sizes, log_rates, log_elongation, _ = self._front(start, end, steps)
        else:
            log_sizes = start + jnp.maximum(end - start, 1e-10) * np.linspace(0, 1, steps + 1)
            log_rates, ratio = self.log_rate(log_sizes), self.geometry.length_over_size
            log_elongation = None if ratio is None else jnp.log(ratio)
        return GrowthCurve.through(
            log_sizes, log_rates + (log_noise(log_sizes) if log_noise else 0), log_elongation
        )

    def log_rate(self, log_size: Array) -> Array:
        """ln da/dN. For a surface crack, at sizes from the initial to the critical one."""
        if not self._changes_shape:
            return self._growth()(self.geometry.log_unit_intensity(log_size), log_size)

        def log_rate(curve: GrowthCurve, log_size: Array) -> Array:
            ends = curve.log_start, curve.log_end
            return log_size - on_even_grid(log_size, *ends, curve.log_slowness)

        return self._on_front(log_rate, log_size)

    def _growth(self) -> Callable[[Array, Array], Array]:
        """ln da/dN from ln K per unit stress and ln a. Constants are worked out now, and once."""
        load, log_factor = self.stress_range, safe_log(self.load_factor)

        def mean_rate(law: GrowthLaw) -> MeanRate:
            if isinstance(load, LoadSpectrum):
                return lambda log_unit: law.log_mean_rate(log_unit, load)
            if isinstance(load, WeibullSpectrum):
                return law.under_weibull(load)
            log_range = safe_log(load)
            return lambda log_unit: law.log_rate(log_unit + log_range, self.stress_ratio)

        common = mean_rate(self.law)

        def log_rate(log_unit: Array, log_size: Array) -> Array:
            law = self.law.at_size(log_size)
            return (common if law is self.law else mean_rate(law))(log_unit + log_factor)

        return log_rate

    @property
    def _changes_shape(self) -> bool:
        return isinstance(self.geometry, SurfaceCrack)

    def _front(self, start: Array, end: Array, steps: int = _FRONT_STEPS) -> Front:
        assert isinstance(self.geometry, SurfaceCrack)
        shape = jnp.broadcast_shapes(start.shape, end.shape, self._shape())
        start, end = jnp.broadcast_to(start, shape), jnp.broadcast_to(end, shape)
        return follow_front(self.geometry, self._growth(), start, end, steps)

    def _on_front(
        self, read: Callable[[GrowthCurve, Array], Array], argument: ArrayLike, *ends: Array
    ) -> Array:
        """Reads the fine curve of each surface crack, between `ends` or else over its life."""
        start, end = ends or self._ends()
        columns = (jnp.moveaxis(x, 0, -1) for x in self._front(start, end)[:3])
        return jnp.vectorize(
            lambda value, *columns: read(GrowthCurve.through(*columns), value),
            signature="(),(n),(n),(n)->()",
        )(jnp.asarray(argument, float), *columns)

    def _shape(self) -> tuple[int, ...]:
        """To which the parameters of the law, the geometry and the load broadcast."""
        unit = jax.eval_shape(self.geometry.log_unit_intensity, jnp.zeros(()))
        rate = jax.eval_shape(lambda x: self.law.log_rate(x, 0.0), unit)
        load = () if isinstance(self.stress_range, LoadSpectrum) else self.stress_range
        leaves = jax.tree.leaves((load, self.stress_ratio, self.load_factor, self.toughness))
        return jnp.broadcast_shapes(rate.shape, *map(jnp.shape, leaves))

    def _ends(self, *arguments: ArrayLike, steps: int = _FRONT_STEPS) -> tuple[Array, Array]:
        """ln of the initial and critical sizes, with as many axes as the result will have."""
        start = jnp.log(self.initial_size)
        end = jnp.log(jnp.minimum(self.geometry.largest_size, np.exp(_LOG_FARTHEST)))
        if self.critical_size is not None:
            end = jnp.where(jnp.log(self.critical_size) > end, end, jnp.log(self.critical_size))
        end = jnp.where(end < start, start, end)

        ndim = max(len(self._shape()), *map(jnp.ndim, (end, *arguments)))
        start, end = (jnp.array(value, float, ndmin=ndim) for value in (start, end))
        if self.toughness is None:
            return start, end
        level = jnp.log(self.toughness) - safe_log(self._peak_stress())
        if self._changes_shape:
            return start, self._front(start, end, steps).first_reach(level)
        return start, self._first_reach(level, start, end, self.geometry.log_unit_intensity)

    def _peak_stress(self) -> Array:
        if isinstance(self.stress_range, Spectrum):
            return self.load_factor * self.stress_range.peak_stress()
        return jnp.asarray(self.load_factor * self.stress_range / (1 - self.stress_ratio))

    def _log_onsets(self, ndim: int) -> Array | None:
        """For each class of cycles, ln of the K per unit stress at which it starts to count."""
        if isinstance(self.stress_range, LoadSpectrum):
            ranges, shares, ratios = self.stress_range.ahead_of(ndim)
            ranges = jnp.where(shares > 0, ranges, 0.0)
        elif isinstance(self.stress_range, WeibullSpectrum):
            if self.stress_range.largest_range is None:
                return None
            ranges = jnp.array(self.stress_range.largest_range, ndmin=ndim + 1)
            ratios = self.stress_range.stress_ratio
        else:
            ranges, ratios = jnp.array(self.stress_range, ndmin=ndim + 1), self.stress_ratio
        onset = self.law.log_onset(ratios)
        return None if onset is None else onset - safe_log(ranges * self.load_factor)

    def _onsets(self, start: Array, end: Array) -> Array:
        """ln of the sizes at which the rate jumps, along the first axis."""
        levels = self._log_onsets(start.ndim)
        if levels is None or len(levels) == 1:
            return jnp.zeros((0, *start.shape))
        return self._first_reach(levels, start[None], end[None], self._log_drive)

    def _arrest(self, start: Array, end: Array) -> Array:
        """ln of the size at which K is below the threshold for every cycle; else `end`."""
        levels = self._log_onsets(start.ndim)
        if levels is None:
            return end
        if self.geometry.rises:
            return jnp.where(self._log_drive(start) <= levels.min(0), start, end)
        return self._first_reach(-levels.min(0), start, end, lambda x: -self._log_drive(x))

    def _log_drive(self, log_size: Array) -> Array:
        """ln K per unit stress, raised by as much as the threshold is lower at that size."""
        unit, law = self.geometry.log_unit_intensity(log_size), self.law.at_size(log_size)
        long, own = self.law.log_onset(0.0), law.log_onset(0.0)
        return unit if law is self.law or long is None or own is None else unit + long - own

    def _first_reach(
        self, level: Array, start: Array, end: Array, measure: Callable[[Array], Array]
    ) -> Array:
        """ln of the first size at which a `measure` of ln a reaches `level`; else `end`."""

        def excess(log_size: Array) -> Array:
            return measure(log_size) - level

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
        if self._changes_shape:
            cycles = self._on_front(lambda curve, _: curve.life(), 0.0, start, end)
            return jnp.where(end > start, cycles, 0.0 * (end - start))
        cycles = self._integral(start, end, self._onsets(start, end))
        return jnp.where(
            (cycles > NEVER_CYCLES) | (self._arrest(start, end) < end), jnp.inf, cycles
        )

    def _integral(self, start: Array, end: Array, onsets: Array) -> Array:
        inner = _joined(self._log_corners(start.ndim), onsets)
        if self.law.panels > 1:
            shares = _along(np.arange(1, self.law.panels) / self.law.panels, start.ndim)
            inner = _joined(inner, start + (end - start) * shares)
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
