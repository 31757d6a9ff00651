"""Geometries: the factor Y in K = Y σ √(π a). Lengths are in mm."""

import abc
import math
from collections.abc import Callable
from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError, require_positive

MAX_TABLE_ROWS = 1000
_LOG_PI = math.log(math.pi)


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

    def log_unit_intensity(self, log_size: Array) -> Array:
        """ln K under a stress of 1."""
        return jnp.log(self.factor(jnp.exp(log_size))) + (log_size + _LOG_PI) / 2


class InfinitePlate(Geometry):
    """A constant Y: 1 for a through crack of half length a, 1.12 for a short edge crack."""

    y: ArrayLike = 1.0
    rises: ClassVar[bool] = True

    def __check_init__(self) -> None:
        require_positive("y", self.y)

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

    def factor(self, size: ArrayLike) -> Array:
        angle = _angle(size / self.width)
        sine, cosine = jnp.sin(angle), jnp.cos(angle)
        bracket = 0.752 + 2.02 * size / self.width + 0.37 * (1 - sine) ** 3
        return jnp.sqrt(sine / (angle * cosine)) * bracket / cosine


class TabulatedGeometry(Geometry):
    """Y by straight lines between the rows of a table. The part ends at the last size."""

    sizes: Array
    factors: Array

    def __init__(self, sizes: ArrayLike, factors: ArrayLike) -> None:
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


def _angle(share: ArrayLike) -> Array:
    """Kept just short of a right angle, where Y is infinite."""
    return jnp.pi / 2 * jnp.clip(share, 1e-100, 1 - 1e-9)
