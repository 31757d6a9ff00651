"""The probability that an inspection finds a crack."""

import math
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logit
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.numerics import safe_log


class DetectionCurve(eqx.Module):
    """POD(a) = ceiling / (1 + (a50 / a)^slope): the log-odds model of MIL-HDBK-1823A.

    Attributes:
        a50: the size in mm that is found half as often as the largest.
        slope: of the log odds against ln a.
        ceiling: the share of very large cracks that is found.
    """

    a50: Any
    slope: Any
    ceiling: Any = 1.0

    def __check_init__(self) -> None:
        for name in ("a50", "slope", "ceiling"):
            require_positive(name, getattr(self, name))
        if is_plain(self.ceiling) and self.ceiling > 1:
            raise InputError(f"ceiling is a share, such as 0.95 for 95 %, not {self.ceiling:g}.")

    @classmethod
    def through(cls, a50: float, a90: float, ceiling: float = 1.0) -> Self:
        """From the sizes that are found with 50 % and 90 % of the `ceiling`."""
        if not 0 < a50 < a90:
            raise InputError(f"a50 ({a50:g}) must be positive, and a90 ({a90:g}) above it.")
        return cls(a50, math.log(9) / math.log(a90 / a50), ceiling)

    @property
    def intercept(self) -> Array:
        """The log odds at a size of 1."""
        return -self.slope * jnp.log(self.a50)

    def probability(self, size: ArrayLike) -> Array:
        return jnp.exp(self.log_found(safe_log(size)))

    def size_at(self, probability: ArrayLike) -> Array:
        """inf where the curve never gets that high."""
        return self.a50 * jnp.exp(logit(jnp.minimum(probability / self.ceiling, 1)) / self.slope)

    def log_found(self, log_size: Array) -> Array:
        return jnp.log(self.ceiling) + jax.nn.log_sigmoid(self.intercept + self.slope * log_size)

    def log_missed(self, log_size: Array) -> Array:
        odds = self.intercept + self.slope * log_size
        return jax.nn.log_sigmoid(-odds) + jax.nn.softplus(odds + safe_log(1 - self.ceiling))
