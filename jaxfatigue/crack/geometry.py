"""Geometries: the factor Y in K = Y σ √(π a). Lengths are in mm."""

import abc
import math
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError, is_plain, require_positive

MAX_TABLE_ROWS = 1000
_LOG_PI = math.log(math.pi)
_BOWIE = {1: (0.7071, 0.7548, 0.3415, 0.642, 0.9196), 2: (1.0, -0.15, 3.46, -4.47, 3.52)}


class Geometry(eqx.Module):
    """A subclass implements `factor`, and `largest_size` if the part has an end."""

    rises: ClassVar[bool] = False
    """Whether K is known to rise with the size, so that it reaches each level once."""

    @abc.abstractmethod
    def factor(self, size: ArrayLike) -> Array:
        """Y."""

    @property
    def largest_size(self) -> ArrayLike:
        return math.inf

    @property
    def valid_sizes(self) -> tuple[ArrayLike, ArrayLike]:
        """Between which Y can be relied on."""
        return 0.0, self.largest_size

    @property
    def corners(self) -> ArrayLike:
        """The sizes at which Y is not smooth. Integrals are split there."""
        return np.zeros(0)

    @property
    def length_over_size(self) -> Any:
        """The length that an inspector sees, from tip to tip, over a. None if it is not known."""
        return None

    @property
    def has_length(self) -> bool:
        # It must not calculate, since a parameter may still be a distribution.
        return type(self).length_over_size is not Geometry.length_over_size

    def log_unit_intensity(self, log_size: Array) -> Array:
        """ln K under a stress of 1."""
        return jnp.log(self.factor(jnp.exp(log_size))) + (log_size + _LOG_PI) / 2


class EllipticalGeometry(Geometry):
    """Its length follows from an `aspect_ratio`, which is a over half the length, if it has one."""

    aspect_ratio: eqx.AbstractVar[Any]

    @property
    def length_over_size(self) -> Any:
        return None if self.aspect_ratio is None else 2 / self.aspect_ratio

    @property
    def has_length(self) -> bool:
        return self.aspect_ratio is not None


class InfinitePlate(EllipticalGeometry):
    """A constant Y: 1 for a through crack of half length a, 1.12 for a short edge crack.

    With an `aspect_ratio`, which is a over half the length, the crack also has a length.
    """

    y: ArrayLike = 1.0
    aspect_ratio: Any = None
    rises: ClassVar[bool] = True

    def __check_init__(self) -> None:
        require_positive("y", self.y)
        require_positive("aspect_ratio", self.aspect_ratio)

    def factor(self, size: ArrayLike) -> Array:
        return jnp.ones_like(size, float) * self.y

    def log_unit_intensity(self, log_size: Array) -> Array:
        return jnp.log(self.y) + (log_size + _LOG_PI) / 2


class CentreCrack(Geometry):
    """Y = √sec(π a / w) (Feddersen), for the half length a in a plate of full width w."""

    width: ArrayLike
    rises: ClassVar[bool] = True

    def __check_init__(self) -> None:
        require_positive("width", self.width)

    @property
    def largest_size(self) -> ArrayLike:
        return self.width / 2

    @property
    def valid_sizes(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 0.35 * self.width

    @property
    def length_over_size(self) -> float:
        return 2.0

    def factor(self, size: ArrayLike) -> Array:
        return 1 / jnp.sqrt(jnp.cos(_angle(size / self.largest_size)))


class EdgeCrack(Geometry):
    """One edge crack of depth a in a strip of width w under tension, by Tada's formula.

    Y = √(tan θ / θ) (0.752 + 2.02 a/w + 0.37 (1 - sin θ)³) / cos θ, with θ = π a / 2w.
    """

    width: ArrayLike
    rises: ClassVar[bool] = True

    def __check_init__(self) -> None:
        require_positive("width", self.width)

    @property
    def largest_size(self) -> ArrayLike:
        return self.width

    @property
    def length_over_size(self) -> float:
        return 1.0

    def factor(self, size: ArrayLike) -> Array:
        angle = _angle(size / self.width)
        sine, cosine = jnp.sin(angle), jnp.cos(angle)
        bracket = 0.752 + 2.02 * size / self.width + 0.37 * (1 - sine) ** 3
        return jnp.sqrt(sine / (angle * cosine)) * bracket / cosine


class HoleCrack(Geometry):
    """Through cracks at an open hole in the middle of a strip, under remote tension.

    The size counts from the edge of the hole, and the stress is that of the gross section. Y is a
    fit to Bowie's solution, times a secant correction for the width.

    Args:
        radius: Of the hole, in mm.
        width: The full width of the strip, in mm.
        cracks: 1, or 2 for equal cracks on opposite sides.
    """

    radius: Any
    width: Any
    cracks: int = eqx.field(default=1, static=True)
    rises: ClassVar[bool] = True

    def __check_init__(self) -> None:
        require_positive("radius", self.radius)
        require_positive("width", self.width)
        if self.cracks not in _BOWIE:
            raise InputError(f"A hole has 1 or 2 cracks, not {self.cracks}.")
        if is_plain(self.radius) and is_plain(self.width) and np.any(self.largest_size <= 0):
            raise InputError("The hole is as wide as the strip. Give the strip's full width.")

    @property
    def largest_size(self) -> Any:
        return self.width / 2 - self.radius

    @property
    def valid_sizes(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, jnp.minimum(10 * self.radius, self.largest_size)

    @property
    def length_over_size(self) -> float:
        return 1.0

    def factor(self, size: ArrayLike) -> Array:
        radius, width = self.radius, self.width
        if self.cracks == 1:
            share = (2 * radius + size) / (width - size)
        else:
            share = 2 * (radius + size) / width
        cosines = jnp.cos(_angle(2 * radius / width)) * jnp.cos(_angle(share))
        return _polynomial(_BOWIE[self.cracks], radius / (radius + size)) / jnp.sqrt(cosines)


class CompactTension(Geometry):
    """The compact-tension specimen, by Srawley's formula as in ASTM E647.

    Its stress is the load over width times thickness, which `stress` works out.

    Args:
        width: W, from the load line to the back edge, in mm. The size counts from that line too.
        thickness: B, in mm.
    """

    width: Any
    thickness: Any
    rises: ClassVar[bool] = True

    def __check_init__(self) -> None:
        require_positive("width", self.width)
        require_positive("thickness", self.thickness)

    @property
    def largest_size(self) -> ArrayLike:
        return self.width

    @property
    def valid_sizes(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.2 * self.width, self.width

    @property
    def length_over_size(self) -> float:
        return 1.0

    def stress(self, load: ArrayLike) -> Any:
        """In MPa, from a load in N. The range of the load gives the stress range."""
        return load / (self.width * self.thickness)

    def factor(self, size: ArrayLike) -> Array:
        share = jnp.clip(size / self.width, 1e-100, 1 - 1e-9)
        fit = (2 + share) * _polynomial((0.886, 4.64, -13.32, 14.72, -5.6), share)
        return fit / jnp.sqrt(jnp.pi * share * (1 - share) ** 3)


class TabulatedGeometry(EllipticalGeometry):
    """Y by straight lines between the rows of a table. The part ends at the last size.

    With an `aspect_ratio`, which is a over half the length, the crack also has a length.
    """

    sizes: Array
    factors: Array
    aspect_ratio: Any

    def __init__(self, sizes: ArrayLike, factors: ArrayLike, aspect_ratio: Any = None) -> None:
        require_positive("aspect_ratio", aspect_ratio)
        self.aspect_ratio = aspect_ratio
        xp = jnp if is_traced((sizes, factors)) else np
        sizes, factors = xp.asarray(sizes, float), xp.asarray(factors, float)
        if sizes.ndim != 1 or sizes.shape != factors.shape or not 2 <= sizes.size <= MAX_TABLE_ROWS:
            raise InputError(f"A table of Y needs 2 to {MAX_TABLE_ROWS:,} sizes, each with its Y.")
        order = xp.argsort(sizes)
        self.sizes, self.factors = sizes[order], factors[order]
        if xp is np:
            require_positive("Y", factors)
            if not (np.all(np.diff(self.sizes) > 0) and 0 <= sizes.min() < sizes.max() < np.inf):
                raise InputError("The sizes in a table of Y must differ, and be numbers from 0 up.")

    @property
    def largest_size(self) -> ArrayLike:
        return self.sizes[-1]

    @property
    def valid_sizes(self) -> tuple[ArrayLike, ArrayLike]:
        return self.sizes[0], self.sizes[-1]

    @property
    def corners(self) -> ArrayLike:
        return self.sizes[:-1]

    def factor(self, size: ArrayLike) -> Array:
        return jnp.interp(size, self.sizes, self.factors)


class GeometryFunction(Geometry):
    """A plain function of the size."""

    function: Callable[[ArrayLike], Array] = eqx.field(static=True)

    def factor(self, size: ArrayLike) -> Array:
        return self.function(size) * jnp.ones_like(size, float)


def as_geometry(geometry: Geometry | Callable[[ArrayLike], Array]) -> Geometry:
    if isinstance(geometry, Geometry):
        return geometry
    if isinstance(geometry, type) or not callable(geometry):
        raise TypeError("A geometry is such as CentreCrack(width=150), or a function of the size.")
    return GeometryFunction(geometry)


def _polynomial(rising: tuple[float, ...], x: Any) -> Any:
    return sum(coefficient * x**power for power, coefficient in enumerate(rising))


def _angle(share: ArrayLike) -> Array:
    """Kept just short of a right angle, where Y is infinite."""
    return jnp.pi / 2 * jnp.clip(share, 1e-100, 1 - 1e-9)
