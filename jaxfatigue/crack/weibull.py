"""The mean growth rate under Weibull stress ranges, as integrals over x = (range / scale)^shape."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.scipy.special import gammaln, logsumexp

from jaxfatigue.crack.loading import WeibullSpectrum

_SERIES_TERMS, _FRACTION_TERMS = 14, 7
_LOG_FARTHEST = math.log(600)  # of x; no cycle lies beyond
_REACH = 60.0  # in x, past the first cycle that counts
_NO_GROWTH = math.exp(-150)


def log_mean_of_powers(
    log_unit: Array,
    spectrum: WeibullSpectrum,
    stages: Sequence[tuple[Any, Any]],
    log_starts: Sequence[Any],
) -> Array:
    """In closed form, for a law that is C ΔK^m in each of its stages.

    Args:
        log_unit: ln ΔK for a range of 1 MPa.
        stages: ln C and m of each.
        log_starts: the rising ln ΔK at which they start. The first is None for no threshold.
    """
    log_scale, cut = log_unit + jnp.log(spectrum.scale), spectrum.log_cut()
    last = _LOG_FARTHEST if cut is None else jnp.minimum(cut, _LOG_FARTHEST)
    limits: list[Any] = [
        None if start is None else jnp.minimum(spectrum.shape * (start - log_scale), last)
        for start in log_starts
    ] + [None if cut is None else last]
    total: Any = _NO_GROWTH
    for (log_c, m), low, high in zip(stages, limits[:-1], limits[1:], strict=True):
        power = 1 + m / spectrum.shape
        if low is None and high is None:
            return log_c + m * log_scale + gammaln(power)
        total += jnp.exp(log_c + m * log_scale) * _gamma_between(power, low, high)
    return jnp.log(total) - spectrum.log_share_kept()


def log_mean_by_quadrature(
    log_unit: Array,
    spectrum: WeibullSpectrum,
    log_rate: Callable[[Array], Array],
    log_onset: Array | None,
    count: int,
) -> Array:
    """For any `log_rate` of ln ΔK, by Gauss-Legendre in ∛x, where the damage is nearly normal."""
    log_scale, cut = log_unit + jnp.log(spectrum.scale), spectrum.log_cut()
    low = jnp.zeros(())
    if log_onset is not None:
        low = jnp.exp(jnp.minimum(spectrum.shape * (log_onset - log_scale), _LOG_FARTHEST) / 3)
    high = (low**3 + _REACH) ** (1 / 3)
    if cut is not None:
        high = jnp.minimum(high, jnp.exp(cut / 3))
        low = jnp.minimum(low, high * (1 - 1e-9))
    ndim = max(jnp.ndim(log_scale), jnp.ndim(high), jnp.ndim(spectrum.shape))
    nodes, weights = (v.reshape(-1, *[1] * ndim) for v in np.polynomial.legendre.leggauss(count))
    root = low + (high - low) * (1 + nodes) / 2
    log_root = jnp.log(root)
    log_parts = log_rate(log_scale + 3 * log_root / spectrum.shape) + 2 * log_root - root**3
    log_mean = logsumexp(log_parts + np.log(1.5 * weights), axis=0) + jnp.log(high - low)
    return jnp.maximum(log_mean - spectrum.log_share_kept(), math.log(_NO_GROWTH))


def _gamma_between(power: Any, log_low: Array | None, log_high: Array | None) -> Array:
    """∫ x^(power - 1) exp(-x) dx. None stands for 0 below and for infinity above."""
    total: Any = 0.0
    straddles: Any = True
    if log_low is not None:
        total, straddles = -_gamma_tail(power, log_low), _is_low(power, log_low)
    if log_high is not None:
        total += _gamma_tail(power, log_high)
        straddles &= ~_is_low(power, log_high)
    return jnp.maximum(total + jnp.where(straddles, jnp.exp(gammaln(power)), 0.0), 0.0)


def _is_low(power: Any, log_x: Array) -> Array:
    return log_x < jnp.log(0.85 * power + 0.5)


@jax.jit
def _tail_by_terms(power: Any, log_x: Array) -> Array:
    """The lower incomplete gamma function where `_is_low`, and else minus the upper one.

    A fixed number of terms runs many times faster than the loop in JAX's `gammainc`.
    """
    low, x = _is_low(power, log_x), jnp.exp(log_x)
    small, large = jnp.where(low, x, 0.0), jnp.where(low, 2 * power, x) - power
    series, fraction = 1.0, large + 2 * _FRACTION_TERMS + 1
    for n in range(_SERIES_TERMS, 0, -1):
        series = 1 + series * small / (power + n)
    for n in range(_FRACTION_TERMS, 0, -1):
        fraction = large + (2 * n - 1) + n * (power - n) / fraction
    return jnp.exp(power * log_x - x) * jnp.where(low, series / power, -1 / fraction)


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
