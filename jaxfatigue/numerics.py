"""Elementwise building blocks whose derivatives stay finite at the edges of their domains."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import custom_vmap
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


def log_mean_survival(log_survivals: Array, weights: ArrayLike) -> Array:
    """ln of the weighted mean over the last axis, keeping the digits of a small risk."""
    failure = -jnp.expm1(log_survivals) @ weights
    rare = failure < 0.5
    likely = jax.nn.logsumexp(jnp.maximum(log_survivals, -1e300) + jnp.log(weights), -1)
    return jnp.where(rare, jnp.log1p(-jnp.where(rare, failure, 0.0)), likely)


@jax.custom_jvp
def log_one_minus(x: Array) -> Array:
    """ln(1 - x) for x < 1, in plain arithmetic: XLA calls log1p for one number at a time."""
    bits = jax.lax.bitcast_convert_type((1 - x) * math.sqrt(2), jnp.int64) >> 52
    scale = jax.lax.bitcast_convert_type((2046 - bits) << 52, jnp.float64)
    z = (scale - 1 - scale * x) / (scale + 1 - scale * x)  # at most 0.172
    series = _polynomial([2 / (2 * k + 1) for k in range(11)], z * z)
    return z * series + (bits.astype(jnp.int32) - 1023) * math.log(2)


log_one_minus.defjvps(lambda dx, _, x: dx / (x - 1))


def log_normal_density(z: Array) -> Array:
    return -0.5 * z * z - 0.5 * math.log(2 * math.pi)


@functools.cache
def _tail_polynomial() -> list[float]:
    """Φ(-z) = t exp(-z²/2 + P(2t - 1)) with t = 3 / (3 + z), where P is smooth for all z > 0."""
    from scipy.special import erfcx  # only tracing needs it

    def exponent(y: np.ndarray) -> np.ndarray:
        t = (y + 1) / 2
        return np.log(erfcx((3 / t - 3) / math.sqrt(2)) / 2 / t)

    nodes = np.polynomial.chebyshev.chebpts1(200)  # more than the degree, to average out rounding
    return np.polynomial.chebyshev.cheb2poly(
        np.polynomial.chebyshev.chebfit(nodes, exponent(nodes), 25)
    ).tolist()


def _polynomial(coefficients: Any, x: Array) -> Array:
    """By Horner's rule, with the constant term first."""
    return functools.reduce(lambda total, term: total * x + term, coefficients[::-1])


@jax.custom_jvp
@jax.jit
def log_normal_cdf(z: Array) -> Array:
    """ln Φ(z), with the digits of both tails, from one exp and one log.

    JAX's log_ndtr takes several times as long, and rounds 1 - Φ off near z = 8.
    """
    t = 3 / (3 + jnp.abs(z))
    exponent = _polynomial(_tail_polynomial(), 2 * t - 1) - z * z / 2
    tail = t * jnp.exp(exponent)
    logarithm = log_one_minus(jnp.where(z > 0, tail, jnp.minimum(1 - t, 1 - 2.0**-53)))
    return jnp.where(z > 0, logarithm, logarithm + exponent)


@log_normal_cdf.defjvp
def _log_normal_cdf_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (z,), (dz,) = primals, tangents
    value = log_normal_cdf(z)
    far = z < -1e4  # the two logarithms cancel, and their ratio has reached its limit
    ratio = jnp.exp(jnp.where(far, 0.0, log_normal_density(z) - value))
    return value, jnp.where(far, -z, ratio) * dz


# Two batched LAPACK calls in one program can wait on each other for ever when the CPU has few
# cores (jaxlib 0.10), so linear algebra that may run under `vmap` goes through the next four.
# Which way they take is settled when a program is lowered: other devices get the batched call.


def cholesky(matrix: Array) -> Array:
    """The lower factor, with NaN in it unless the matrix is positive definite."""
    if not len(matrix):
        return matrix
    return jax.lax.platform_dependent(matrix, cpu=_cholesky_by_column, default=jnp.linalg.cholesky)


def solve(matrix: Array, right: Array) -> Array:
    constant = jax.lax.stop_gradient(matrix)
    return jax.lax.custom_linear_solve(
        lambda x: matrix @ x,
        right,
        lambda _, b: _solve(constant, b),
        lambda _, b: _solve(constant.T, b),
    )


def eigenvalues(symmetric: Array) -> Array:
    """In rising order, and without derivatives."""
    return eigh(symmetric)[0]


def eigh(symmetric: Array) -> tuple[Array, Array]:
    """The `eigenvalues`, and the eigenvectors as columns."""
    return _eigh(jax.lax.stop_gradient(symmetric))


def _cholesky_by_column(matrix: Array) -> Array:
    index = jnp.arange(len(matrix))

    def add_column(factor: Array, j: Array) -> tuple[Array, None]:
        column = matrix[:, j] - factor @ factor[j]
        return factor.at[:, j].set(jnp.where(index >= j, column, 0.0) / jnp.sqrt(column[j])), None

    return jax.lax.scan(add_column, jnp.zeros_like(matrix), index)[0]


def _in_turn_on_cpu(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, which under `vmap` is a loop on a CPU."""
    guarded = custom_vmap(function)

    @guarded.def_vmap
    def batched(size: int, is_batched: list[bool], *arguments: Array) -> tuple[Any, Any]:
        pairs = zip(arguments, is_batched, strict=True)
        rows = [x if has_axis else jnp.broadcast_to(x, (size, *x.shape)) for x, has_axis in pairs]
        results = jax.lax.platform_dependent(
            *rows,
            cpu=lambda *rows: jax.lax.map(lambda row: guarded(*row), rows),
            default=jax.vmap(function),
        )
        return results, jax.tree.map(lambda _: True, results)

    return guarded


_solve = _in_turn_on_cpu(lambda matrix, right: jnp.linalg.solve(matrix, right))
_eigh = _in_turn_on_cpu(lambda symmetric: tuple(jnp.linalg.eigh(symmetric)))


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


def bracketed_root(
    increasing: Callable[[Array], Array], low: Array, high: Array, *, guess: Array
) -> Array:
    """Where a smooth, elementwise increasing function is zero; else the end nearer to that.

    Newton's method finds it, with bisection whenever a step would leave the bracket.
    """
    at_low, at_high = increasing(low), increasing(high)
    inside = (at_low < 0) & (at_high > 0)

    def newton(function: Callable[[Array], Array], start: Array) -> Array:
        def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
            count, x, below, above, _ = state
            value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
            below, above = jnp.where(value <= 0, x, below), jnp.where(value >= 0, x, above)
            aim = x - value / slope
            new = jnp.where(
                (aim >= below) & (aim <= above) & (count < 50), aim, (below + above) / 2
            )
            new = jnp.where(inside, new, x)
            return count + 1, new, below, above, jnp.abs(new - x).max(initial=0.0)

        def unfinished(state: tuple[Array, ...]) -> Array:
            return (state[0] < 110) & (state[-1] > 1e-11)

        first = (jnp.asarray(0), *jnp.broadcast_arrays(start, low, high), jnp.asarray(jnp.inf))
        return jax.lax.while_loop(unfinished, step, first)[1]

    def divide(linearised: Callable[[Array], Array], tangent: Array) -> Array:
        return tangent / jnp.where(inside, linearised(jnp.ones_like(tangent)), 1.0)

    start = jnp.where(inside, jnp.clip(guess, low, high), low)
    root = jax.lax.custom_root(increasing, start, newton, divide)
    end = jnp.where(at_low >= 0, low, jnp.where(at_high <= 0, high, jnp.nan))
    return jnp.where(inside, root, end)


def on_even_grid(x: Array, first: Any, last: Any, values: ArrayLike) -> Array:
    """`jnp.interp` without the search, for `values` at even steps from `first` to `last`."""
    values = jnp.asarray(values)
    place = (x - first) / (last - first) * (len(values) - 1)
    index = jnp.clip(place, 0, len(values) - 2).astype(int)
    share = jnp.where(place < 0, 0.0, jnp.where(place - index > 1, 1.0, place - index))
    return values[index] + share * (values[index + 1] - values[index])


def forward_differences(
    function: Callable[[Array], Any], point: Array, directions: ArrayLike, step: float = 1e-6
) -> tuple[Any, Any]:
    """The value, and its slopes along the rows of `directions`, on a last axis.

    It serves searches whose result needs no exact slope. Through a long loop, it compiles in a
    third of the time that `jax.jacfwd` takes.
    """
    values = jax.vmap(function)(jnp.vstack([point, point + step * jnp.asarray(directions)]))
    return (
        jax.tree.map(lambda rows: rows[0], values),
        jax.tree.map(lambda rows: jnp.moveaxis(rows[1:] - rows[0], 0, -1) / step, values),
    )
