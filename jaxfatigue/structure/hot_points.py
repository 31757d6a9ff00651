"""Laplace's approximation of ∫ severity^k around its maxima (Cartiaux et al. 2023, appendix A)."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf, logsumexp
from jax.typing import ArrayLike

from jaxfatigue.errors import CalculationError, InputError, require_positive
from jaxfatigue.numerics import safe_log, solve

Severity = Callable[[Array], Array]

_LEVEL = 1e-5  # a smaller change of ln severity across the part is no slope
_FLAT = 1e-10  # the curvature given to a direction that has none


class HotPoint(eqx.Module):
    """A local maximum. It is held relative to its box, so that it moves when the box does."""

    box: int = eqx.field(static=True)
    relative: tuple[float, ...] = eqx.field(static=True)
    sloping: tuple[bool, ...] = eqx.field(
        static=True
    )  # the directions in which a boundary stops it


class Laplace(eqx.Module):
    """By hot point: its `locations`, its `severity`, and the `volumes` around it in each box.

    ∫ severity^exponent ≈ Σ severity^exponent × volumes, so these are the points of a `Component`.
    """

    locations: Array
    severity: Array
    volumes: Array
    log_integral: Array


def find_hot_points(
    severity: Severity, boxes: ArrayLike, *, starts: int = 32
) -> tuple[HotPoint, ...]:
    """Find the local maxima of the severity, inside the part or on its boundary.

    Args:
        severity: A JAX function of a point, smooth within the boxes. Cut a symmetric part at its
            planes.
        boxes: The part, as boxes that do not overlap, each a lower and an upper corner.
        starts: How many searches to make in each box. A narrow maximum may be missed.

    Returns:
        The maxima, highest first, for `laplace_approximation`.

    Raises:
        CalculationError: If the severity is not a number somewhere, or has no maximum.
    """
    from scipy import optimize, stats

    corners = np.asarray(_as_boxes(boxes))
    if not np.all(corners[:, 1] > corners[:, 0]):
        raise InputError("The upper corner of each box must be above its lower one.")
    require_positive("starts", starts)
    span = np.ptp(corners.reshape(-1, corners.shape[-1]), axis=0)
    compiled = jax.jit(jax.value_and_grad(lambda x: safe_log(severity(x))))

    def at(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = map(np.asarray, compiled(x))
        if not np.isfinite(value + slope.sum()):
            raise CalculationError(f"The severity or its gradient is not a number at {x}.")
        return float(value), slope

    found: list[tuple[float, np.ndarray, HotPoint]] = []
    for box, (low, high) in enumerate(corners):

        def falling(u: np.ndarray, low: Any = low, high: Any = high) -> tuple[float, np.ndarray]:
            value, slope = at(low + u * (high - low))
            return -value, -slope * (high - low)

        for start in stats.qmc.Halton(len(span), seed=0).random(starts):
            options = {"ftol": 1e-15, "gtol": 1e-10}
            u = optimize.minimize(
                falling, start, jac=True, bounds=[(0, 1)] * len(span), options=options
            ).x
            x = low + u * (high - low)
            value, slope = at(x)
            sloping = np.abs(slope) * span > _LEVEL * (1 + 100 * ((u > 0) & (u < 1)))
            onwards = x + np.diag(1e-7 * span * np.sign(slope))[sloping]
            inside = (
                (onwards[:, None] >= corners[:, 0] - 1e-12 * span)
                & (onwards[:, None] <= corners[:, 1] + 1e-12 * span)
            ).all(-1)
            if inside.any() or value < -600:
                continue
            # Two ends of one level ridge are one maximum.
            if not any(
                abs(value - v) + abs(value - at(0.618 * x + 0.382 * y)[0]) < 1e-7
                for v, y, _ in found
            ):
                found.append((value, x, HotPoint(box, tuple(u.tolist()), tuple(sloping.tolist()))))
    if not found:
        raise CalculationError("No maximum of the severity was found. Is it smooth, and above 0?")
    return tuple(point for _, _, point in sorted(found, key=lambda entry: -entry[0]))


def laplace_approximation(
    severity: Severity,
    boxes: ArrayLike,
    exponent: ArrayLike,
    hot_points: tuple[HotPoint, ...] | None = None,
) -> Laplace:
    """Approximate ∫ severity^exponent from the surroundings of the maxima, for a large exponent.

    ln severity is taken as linear away from a boundary, and as quadratic along all else. Where the
    quadratic directions are coupled, it is exact only if the boxes cut at most one of them short.

    Args:
        severity: A JAX function of a point, smooth within the boxes.
        boxes: The part, as boxes that do not overlap, each a lower and an upper corner.
        exponent: The power of the severity: the slope times the Weibull modulus.
        hot_points: The result of `find_hot_points`. It is needed under `jit` and `grad`.

    Returns:
        A `Laplace`, with the `log_integral` and what each hot point adds to it.
    """
    require_positive("exponent", exponent)
    points = find_hot_points(severity, boxes) if hot_points is None else hot_points
    corners = _as_boxes(boxes)
    expand = jax.jit(lambda *inputs: [_around(point, severity, *inputs) for point in points])
    locations, logs, volumes = (
        jnp.stack(column) for column in zip(*expand(corners, exponent), strict=True)
    )
    return Laplace(
        locations, jnp.exp(logs), volumes, logsumexp(exponent * logs + jnp.log(volumes.sum(1)))
    )


def _around(
    point: HotPoint, severity: Severity, corners: Array, exponent: ArrayLike
) -> tuple[Array, ...]:
    span, (low, high) = corners[:, 1].max(0) - corners[:, 0].min(0), corners[point.box]
    sloping, identity = np.array(point.sloping), np.eye(len(span))

    def log_severity(u: Array) -> Array:
        return jnp.log(severity(u * span))

    def curvature(u: Array, among: np.ndarray) -> Array:
        return jnp.where(
            np.outer(among, among), _FLAT * identity - jax.hessian(log_severity)(u), identity
        )

    u = (low + np.array(point.relative) * (high - low)) / span
    # A Newton step of no length, whose derivative is that of the maximum.
    free = ~sloping & (np.array(point.relative) % 1 > 0)
    rise = jnp.where(free, jax.grad(log_severity)(u), 0.0)
    u += solve(jax.lax.stop_gradient(curvature(u, free)), rise - jax.lax.stop_gradient(rise))

    value, slope = jax.value_and_grad(log_severity)(u)
    rate, ends = exponent * jnp.where(sloping, jnp.abs(slope), 1.0), corners / span - u
    precision = exponent * curvature(u, ~sloping)
    spread = jnp.sqrt(jnp.diag(jnp.linalg.inv(precision)))
    coupling = 1 / jnp.sqrt(jnp.linalg.det(precision * jnp.outer(spread, spread)))
    side = jnp.where(ends < 0, -1.0, 1.0)
    linear = -side * jnp.expm1(-rate * side * ends) / rate
    gaussian = np.sqrt(np.pi / 2) * spread * erf(ends / (np.sqrt(2) * spread))
    lengths = span * jnp.diff(jnp.where(sloping, linear, gaussian), axis=1)[:, 0]
    return u * span, value, coupling * lengths.prod(-1)


def _as_boxes(boxes: ArrayLike) -> Array:
    corners = jnp.asarray(boxes, float)
    corners = corners[None] if corners.ndim == 2 else corners
    if corners.ndim != 3 or corners.shape[1] != 2:
        raise InputError("A box is a lower and an upper corner, such as [(0, 0, 0), (2, 1, 1)].")
    return corners
