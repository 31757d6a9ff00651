"""The mean growth rate under Weibull stress ranges, as integrals over x = (range / scale)^shape."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import gammaln, logsumexp

from jaxfatigue.compiling import jitted
from jaxfatigue.crack.loading import WeibullSpectrum

_SERIES_TERMS, _FRACTION_TERMS = 14, 9
_TABLE = (-7.0, 4.2, 80)  # the first and last ln x, beyond which one stage alone counts; its steps
_LOG_FARTHEST = math.log(600)  # of x; no cycle lies beyond
_REACH = 60.0  # in x, past the first cycle that counts
_NO_GROWTH = math.exp(-150)


MeanRate = Callable[[Array], Array]
"""ln da/dN, from ln ΔK for a range of 1 MPa. What does not depend on that is worked out before."""


def mean_of_powers(
    spectrum: WeibullSpectrum, stages: Sequence[tuple[Any, Any]], log_starts: Sequence[Any]
) -> MeanRate:
    """In closed form, for a law that is C ΔK^m in each of its stages.

    Args:
        stages: ln C and m of each.
        log_starts: the rising ln ΔK at which they start. The first is None for no threshold.
    """
    log_range, cut, kept = jnp.log(spectrum.scale), spectrum.log_cut(), spectrum.log_share_kept()
    last = _LOG_FARTHEST if cut is None else jnp.minimum(cut, _LOG_FARTHEST)
    powers = [1 + m / spectrum.shape for _, m in stages]
    log_wholes = [gammaln(power) for power in powers]

    def log_mean(log_unit: Array) -> Array:
        log_scale = log_unit + log_range
        limits: list[Any] = [
            None if start is None else jnp.minimum(spectrum.shape * (start - log_scale), last)
            for start in log_starts
        ] + [None if cut is None else last]
        total: Any = _NO_GROWTH
        for i, (log_c, m) in enumerate(stages):
            if limits[i] is None and limits[i + 1] is None:
                return log_c + m * log_scale + log_wholes[i]
            part = _gamma_between(powers[i], jnp.exp(log_wholes[i]), *limits[i : i + 2])
            total += jnp.exp(log_c + m * log_scale) * part
        return jnp.log(total) - kept

    return log_mean


def mean_of_two_stages(
    spectrum: WeibullSpectrum, log_knee: Array, log_knee_rate: Array, m1: Any, m2: Any
) -> MeanRate:
    """With no threshold and no cut it is one smooth function of x at the knee, kept as a table.

    The table depends on the exponents and the shape alone, so a batch of cracks shares it.
    """
    first, last, count = _TABLE
    step, shape = (last - first) / count, spectrum.shape
    grid = first + step * np.arange(-1, count + 2)
    unit = mean_of_powers(WeibullSpectrum(shape, 1.0), [(0.0, m1), (0.0, m2)], [None, 0.0])
    windows = np.arange(count)[:, None] + np.arange(4)
    cubics = unit(-grid / shape)[windows] @ np.linalg.inv(np.vander([-1.0, 0, 1, 2])).T
    log_shift = log_knee - jnp.log(spectrum.scale)

    def log_mean(log_unit: Array) -> Array:
        log_x = shape * (log_shift - log_unit)
        within = jnp.clip(log_x, first, last)
        # A true division, unlike one by a constant, keeps XLA from repeating all the arithmetic
        # before it inside the look-up.
        place = (within - first) / (step + 0 * within)
        index = jnp.minimum(place.astype(int), count - 1)
        s, row = place - index, cubics.at[index].get(mode="clip", wrap_negative_indices=False)
        cubic = ((row[..., 0] * s + row[..., 1]) * s + row[..., 2]) * s + row[..., 3]
        return log_knee_rate + cubic - jnp.where(log_x > 0, m1, m2) / shape * (log_x - within)

    return log_mean


def mean_by_quadrature(
    spectrum: WeibullSpectrum,
    log_rate: Callable[[Array], Array],
    log_onset: Array | None,
    count: int,
) -> MeanRate:
    """For any `log_rate` of ln ΔK, by Gauss-Legendre in ∛x, where the damage is nearly normal."""

    def log_mean(log_unit: Array) -> Array:
        log_scale, cut = log_unit + jnp.log(spectrum.scale), spectrum.log_cut()
        low = jnp.zeros(())
        if log_onset is not None:
            low = jnp.exp(jnp.minimum(spectrum.shape * (log_onset - log_scale), _LOG_FARTHEST) / 3)
        high = (low**3 + _REACH) ** (1 / 3)
        if cut is not None:
            high = jnp.minimum(high, jnp.exp(cut / 3))
            low = jnp.minimum(low, high * (1 - 1e-9))
        ndim = max(map(jnp.ndim, (log_scale, high, spectrum.shape, spectrum.stress_ratio)))
        nodes, weights = (v.reshape(-1, *[1] * ndim) for v in _gauss_legendre(count))
        root = low + (high - low) * (1 + nodes) / 2
        log_root = jnp.log(root)
        log_parts = log_rate(log_scale + 3 * log_root / spectrum.shape) + 2 * log_root - root**3
        log_sum = logsumexp(log_parts + np.log(1.5 * weights), axis=0) + jnp.log(high - low)
        return jnp.maximum(log_sum - spectrum.log_share_kept(), math.log(_NO_GROWTH))

    return log_mean


_gauss_legendre = functools.cache(np.polynomial.legendre.leggauss)


def _gamma_between(
    power: Any, whole: Array, log_low: Array | None, log_high: Array | None
) -> Array:
    """∫ x^(power - 1) exp(-x) dx. None stands for 0 below and for infinity above: the `whole`."""
    total: Any = 0.0
    straddles: Any = True
    if log_low is not None:
        total, straddles = -_gamma_tail(power, log_low), _is_low(power, log_low)
    if log_high is not None:
        total += _gamma_tail(power, log_high)
        straddles &= ~_is_low(power, log_high)
    return jnp.maximum(total + jnp.where(straddles, whole, 0.0), 0.0)


def _is_low(power: Any, log_x: Array) -> Array:
    return log_x < jnp.log(0.85 * power + 0.5)


@jitted
def _tail_by_terms(power: Any, log_x: Array) -> Array:
    """The lower incomplete gamma function where `_is_low`, and else minus the upper one.

    A fixed number of terms runs many times faster than the loop in JAX's `gammainc`.
    """
    low, x = _is_low(power, log_x), jnp.exp(log_x)
    small, large = jnp.where(low, x, 0.0), jnp.where(low, 2 * power, x) - power
    series = below = jnp.ones(())
    above = large + 2 * _FRACTION_TERMS + 1
    reciprocals = 1 / (jnp.asarray(power)[..., None] + np.arange(1, _SERIES_TERMS + 1))
    for n in reversed(range(_SERIES_TERMS)):
        series = 1 + series * (small * reciprocals[..., n])
    for n in range(_FRACTION_TERMS, 0, -1):  # Legendre's continued fraction
        above, below = (large + (2 * n - 1)) * above + n * (power - n) * below, above
    return jnp.exp(power * log_x - x) * jnp.where(low, series / power, -below / above)


def _tail_jvp(primals: tuple[Any, Array], tangents: tuple[Any, Any]) -> tuple[Array, Array]:
    (power, log_x), (d_power, d_log_x) = primals, tangents
    value = _gamma_tail(power, log_x)
    change = jnp.zeros_like(value)
    if not isinstance(d_log_x, SymbolicZero):
        change += jnp.exp(power * log_x - jnp.exp(log_x)) * d_log_x
    if not isinstance(d_power, SymbolicZero):
        change += jax.jvp(lambda p: _tail_by_terms(p, log_x), (power,), (d_power,))[1]
    return value, change


_gamma_tail = jax.custom_jvp(_tail_by_terms)
_gamma_tail.defjvp(_tail_jvp, symbolic_zeros=True)
