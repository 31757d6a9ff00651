"""Standardised scatter distributions, with both tails accurate in log space.

NumPyro's distributions have no log survival function, which run-outs and small risks both need.
"""

import abc

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri
from jax.typing import ArrayLike

from jaxfatigue.numerics import log_normal_cdf, log_normal_density, safe_log


class Standard(eqx.Module):
    """A distribution with location 0 and scale 1."""

    @abc.abstractmethod
    def log_density(self, z: Array) -> Array: ...

    @abc.abstractmethod
    def log_tail(self, z: Array, *, upper: ArrayLike) -> Array:
        """ln P(Z > z) where `upper` holds, and ln P(Z <= z) elsewhere."""

    @abc.abstractmethod
    def quantile(self, probability: ArrayLike) -> Array: ...


class Normal(Standard):
    def log_density(self, z: Array) -> Array:
        return log_normal_density(z)

    def log_tail(self, z: Array, *, upper: ArrayLike) -> Array:
        return log_normal_cdf(jnp.where(upper, -z, z))

    def quantile(self, probability: ArrayLike) -> Array:
        return ndtri(jnp.asarray(probability, float))

    def span(self, depth: Array) -> tuple[Array, Array]:
        """An interval outside which the density is below exp(-depth)."""
        return -jnp.sqrt(2 * depth), jnp.sqrt(2 * depth)


class SmallestExtremeValue(Standard):
    """P(Z > z) = exp(-exp z): the logarithm of a Weibull variable."""

    def log_density(self, z: Array) -> Array:
        return z - _hazard(z)

    def log_tail(self, z: Array, *, upper: ArrayLike) -> Array:
        hazard = _hazard(z)
        deep = z < -36  # 1 - exp(-h) equals h to the last digit, and h may underflow
        lower = jnp.where(deep, z, jnp.log(-jnp.expm1(-jnp.where(deep, 1.0, hazard))))
        return jnp.where(upper, -hazard, lower)

    def quantile(self, probability: ArrayLike) -> Array:
        return jnp.log(-jnp.log1p(-jnp.asarray(probability, float)))

    def span(self, depth: Array) -> tuple[Array, Array]:
        """An interval outside which the density is below exp(-depth)."""
        return -depth, jnp.log(depth + jnp.log(2 * depth))


class Weibull(Standard):
    """P(Z > z) = exp(-z^shape) for z > 0."""

    shape: Array | float

    def log_density(self, z: Array) -> Array:
        log_z = safe_log(z)
        of_log = SmallestExtremeValue().log_density(self.shape * log_z) + jnp.log(self.shape)
        return jnp.where(z <= 0, -jnp.inf, of_log - log_z)

    def log_tail(self, z: Array, *, upper: ArrayLike) -> Array:
        tail = SmallestExtremeValue().log_tail(self.shape * safe_log(z), upper=upper)
        return jnp.where(z <= 0, jnp.where(upper, 0.0, -jnp.inf), tail)

    def quantile(self, probability: ArrayLike) -> Array:
        return jnp.exp(SmallestExtremeValue().quantile(probability) / self.shape)


def _hazard(z: Array) -> Array:
    return jnp.exp(jnp.minimum(z, 200.0))  # capped so that second derivatives cannot overflow
