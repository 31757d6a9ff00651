"""Elementwise building blocks whose derivatives stay finite at the edges of their domains."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import CalculationError

LOG_TINY = -700.0
LOG_HUGE = 700.0
_REACH = 128.0  # e^128 is far past any life or stress, and its square is still a float64


def require_float64() -> None:
    if jnp.result_type(float) != jnp.float64:
        raise CalculationError("This needs 64-bit numbers. Unset JAX_ENABLE_X64, or set it to 1.")


def safe_log(x: ArrayLike) -> Array:
    """ln x, held at LOG_TINY with zero slope for x <= 0. NaN stays NaN."""
    empty = jnp.less_equal(x, 0)
    return jnp.where(empty, LOG_TINY, jnp.log(jnp.where(empty, 1.0, x)))


def log_complement(log_probability: Array) -> Array:
    """ln(1 - p) from ln p, keeping the digits of whichever is small."""
    certain = log_probability >= 0
    small = log_probability < -0.7
    from_small = jnp.log1p(-jnp.exp(jnp.where(small, log_probability, -1.0)))
    from_large = jnp.log(-jnp.expm1(jnp.where(small | certain, -1.0, log_probability)))
    return jnp.where(certain, -jnp.inf, jnp.where(small, from_small, from_large))


def positive_root(increasing: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """The x > 0 at which an elementwise increasing function changes sign.

    Gives inf where the function stays negative and 0 where it stays positive. A bracket in ln x
    needs no start and cannot fail; derivatives come from the implicit function theorem.
    """

    def residual(log_x: Array) -> Array:
        return increasing(jnp.exp(log_x))

    def divide(linearised: Callable[[Array], Array], tangent: Array) -> Array:
        slope = linearised(jnp.ones_like(tangent))
        return tangent / jnp.where(slope > 1e-100, slope, 1.0)

    log_root = jax.lax.custom_root(residual, jnp.zeros(shape), _narrow_bracket, divide)
    root = jnp.where(log_root < 1 - _REACH, 0.0, jnp.exp(log_root))
    return jnp.where(log_root > _REACH - 1, jnp.inf, root)


def _narrow_bracket(residual: Callable[[Array], Array], centre: Array) -> Array:
    """Bisect until the function is nearly straight, then interpolate by the Illinois rule."""

    def unfinished(state: tuple[Array, ...]) -> Array:
        step, last, other, _, _ = state
        return (step < 80) & jnp.any(jnp.abs(last - other) > 3e-14)

    def narrow(state: tuple[Array, ...]) -> tuple[Array, ...]:
        step, last, other, at_last, at_other = state
        share = at_last / (at_last - at_other)
        # A jump or an infinite value defeats interpolation, so bisection has the last word.
        smooth = (step >= 12) & (step < 30) & jnp.isfinite(at_last - at_other)
        least = 1.5e-14 / jnp.abs(other - last)
        share = jnp.where(smooth & (least < 0.5), jnp.clip(share, least, 1 - least), 0.5)
        new = last + share * (other - last)
        value = residual(new)
        crossed = (value > 0) != (at_last > 0)
        other = jnp.where(value == 0, new, jnp.where(crossed, last, other))
        at_other = jnp.where(crossed, at_last, jnp.where(smooth, at_other / 2, at_other))
        return step + 1, jnp.where(jnp.isnan(value), jnp.nan, new), other, value, at_other

    ends = [centre + end for end in (_REACH, -_REACH, jnp.inf, -jnp.inf)]
    return jax.lax.while_loop(unfinished, narrow, (jnp.asarray(0), *ends))[1]
