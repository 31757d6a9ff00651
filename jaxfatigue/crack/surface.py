"""The semi-elliptical surface crack, by Newman and Raju (NASA TM-85793), also at a weld toe."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.crack.geometry import EllipticalGeometry
from jaxfatigue.errors import InputError, is_plain, require_positive

MAX_ASPECT_RATIO = 2.0
_LOG_SURFACE_DEPTH = math.log(0.15)  # mm, at which Mk is taken for the surface points
_LEAST_SHARE = 1e-6  # of K under tension; bending can close the deepest point


class SurfaceCrack(EllipticalGeometry):
    """A crack of depth a and half length c in a plate. Its size is the depth.

    In a `Crack` it grows in both directions, each by its own K. Once it spans the plate, it only
    deepens. The formulas were fitted for a/c up to 2, a/t up to 0.8 and 2c up to half the width.

    Args:
        thickness: Of the plate, in mm.
        width: The full width of the plate, in mm.
        aspect_ratio: a/c of the initial crack: its depth over half its length.
        attachment_length: From toe to toe, in mm. With it the crack lies at a weld toe, and K is
            magnified by Maddox's two-dimensional Mk. Check its constants against BS 7910.
        bending_share: The part of the stress at the surface that is bending, from 0 to 1.
    """

    thickness: Any
    width: Any
    aspect_ratio: Any
    attachment_length: Any = None
    bending_share: Any = None

    def __check_init__(self) -> None:
        for name in ("thickness", "width", "aspect_ratio", "attachment_length"):
            require_positive(name, getattr(self, name))
        share = self.bending_share
        if is_plain(share) and not np.all((share >= 0) & (share <= 1)):
            raise InputError("bending_share, bending over the whole stress, must be from 0 to 1.")

    def require_fitted_shape(self) -> None:
        """Of one crack, or the median one. The tail of a distribution may reach further."""
        if is_plain(self.aspect_ratio) and np.any(self.aspect_ratio > MAX_ASPECT_RATIO):
            raise InputError(
                "aspect_ratio is a/c, the depth over half the length, and may be up to "
                f"{MAX_ASPECT_RATIO:g}, not {np.max(self.aspect_ratio):g}."
            )

    @property
    def largest_size(self) -> ArrayLike:
        return self.thickness

    @property
    def valid_sizes(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 0.8 * self.thickness

    def factor(self, size: ArrayLike) -> Array:
        """Y at the deepest point, if the crack had kept its initial shape."""
        return self.factors(size, size / self.aspect_ratio)[0]

    def factors(self, depth: ArrayLike, half_length: ArrayLike) -> tuple[Array, Array]:
        """Y at the deepest point and at the surface, with Mk. Both multiply σ √(π a)."""
        log_depth = jnp.log(depth)
        deepest, surface = self.log_factors(log_depth, log_depth - jnp.log(half_length))
        return jnp.exp(deepest), jnp.exp(surface)

    def log_factors(self, log_depth: Array, log_aspect: Array) -> tuple[Array, Array]:
        """The same in logarithms, from ln a and ln a/c."""
        depth, shallow = jnp.exp(log_depth), log_aspect <= 0
        d = depth / self.thickness
        log_r = jnp.where(shallow, log_aspect, -log_aspect)  # the short axis over the long one
        r = jnp.exp(log_r)
        # For a/c > 1, a factor √(c/a) is left out here and put in below.
        m1 = jnp.where(shallow, 1.13 - 0.09 * r, 1 + 0.04 * r)
        m2 = jnp.where(shallow, 0.89 / (0.2 + r) - 0.54, 0.2 * r**3 * jnp.sqrt(r))
        m3 = jnp.where(shallow, 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24, -0.55 * m2)
        shape = 1 + 1.464 * jnp.exp(1.65 * log_r)
        half_length = depth * jnp.where(shallow, 1 / r, r)
        cosine = _cosine((jnp.pi * half_length / self.width) ** 2 * d)
        deepest = jnp.log((m1 + m2 * d**2 + m3 * d**4) ** 2 / (shape * cosine)) / 2
        deepest += jnp.where(shallow, 0.0, log_r)
        surface = (
            deepest + log_aspect / 2 + _log_near_one(1.1 + 0.35 * d**2 * jnp.where(shallow, 1, r))
        )

        depths = log_depth, jnp.minimum(log_depth, _LOG_SURFACE_DEPTH)
        extras = [self.log_magnification(z) for z in depths]
        if (share := self.bending_share) is not None:
            for i, h in enumerate(_bending_factors(d, log_r, shallow)):
                bent = h * jnp.exp(self.log_magnification(depths[i], bending=True))
                both = (1 - share) * jnp.exp(extras[i]) + share * bent
                extras[i] = jnp.log(jnp.maximum(both, _LEAST_SHARE))
        return deepest + extras[0], surface + extras[1]

    def log_magnification(self, log_depth: Array, *, bending: bool = False) -> Array:
        """ln Mk of the weld toe, at that depth below it. Mk = v (z/t)^w, and at least 1."""
        if self.attachment_length is None:
            return jnp.zeros_like(log_depth)
        x = log_depth - jnp.log(self.thickness)
        span = jnp.log(self.attachment_length / self.thickness)
        if bending:
            span = jnp.minimum(span, 0.0)
            change, near = math.log(0.03) + 0.55 * span, math.log(0.45) + 0.21 * span
            far = math.log(0.68) - 0.19 * jnp.exp(0.21 * span) * x
        else:
            short = span <= math.log(2)
            change = jnp.where(short, math.log(0.05) + 0.55 * span, math.log(0.073))
            near = jnp.where(short, math.log(0.51) + 0.27 * span, math.log(0.615))
            far = math.log(0.83) - jnp.where(short, 0.15 * jnp.exp(0.46 * span), 0.2) * x
        return jnp.maximum(jnp.where(x <= change, near - 0.31 * x, far), 0.0)


# On a CPU, XLA calls cos and log for one number at a time. These series are good to 1e-8.


def _cosine(angle_squared: Array) -> Array:
    """Held above zero, which it would reach when the crack fills the section."""
    square, series = jnp.minimum(angle_squared, 2.5), jnp.ones(())
    for n in range(12, 0, -2):
        series = 1 - series * (square * (1 / (n * (n - 1))))
    return jnp.maximum(series, 1e-6)


def _log_near_one(x: Array) -> Array:
    """From 1.1 to 1.45."""
    z = (x - 1.25) / (x + 1.25)
    return math.log(1.25) + z * (2 + z**2 * (2 / 3 + z**2 * (2 / 5 + z**2 * (2 / 7))))


def _bending_factors(d: Array, log_r: Array, shallow: Array) -> tuple[Array, Array]:
    """H, which is K under bending over K under tension: at the deepest point and the surface."""
    r, power = jnp.exp(log_r), jnp.exp(0.75 * log_r)
    deepest = jnp.where(
        shallow,
        -(1.22 + 0.12 * r) + (0.55 - 1.05 * power + 0.47 * power**2) * d,
        0.77 * r - 2.11 + (0.55 - 0.72 * power + 0.14 * power**2) * d,
    )
    surface = jnp.where(
        shallow, -0.34 - 0.11 * r, -(0.04 + 0.41 * r) + (0.55 - 1.93 * power + 1.38 * power**2) * d
    )
    return 1 + deepest * d, 1 + surface * d
