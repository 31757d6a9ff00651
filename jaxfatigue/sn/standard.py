"""Standardised scatter distributions, with both tails accurate in log space.

NumPyro's distributions have no log survival function, which run-outs and small risks both need.
"""

import abc
import math

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfc, ndtri
from jax.typing import ArrayLike

from jaxfatigue.numerics import safe_log

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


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
        return -0.5 * z * z - _LOG_ROOT_TWO_PI

    def log_tail(self, z: Array, *, upper: ArrayLike) -> Array:
        return _log_normal_cdf(jnp.where(upper, -z, z))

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


@jax.custom_jvp
def _log_normal_cdf(z: Array) -> Array:
    """ln Φ(z) from a single erfc. JAX's log_ndtr takes three, and rounds 1 - Φ off near z = 8."""
    tail = 0.5 * erfc(jnp.abs(z) / math.sqrt(2))
    far = z < -37  # erfc underflows; the asymptotic series takes over
    w = 1 / (z * z)
    series = (1 - w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w)))) / -z
    lower = jnp.log(jnp.where(far, series, tail)) + jnp.where(far, Normal().log_density(z), 0.0)
    return jnp.where(z > 0, jnp.log1p(-tail), lower)


@_log_normal_cdf.defjvp
def _log_normal_cdf_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (z,), (dz,) = primals, tangents
    value = _log_normal_cdf(z)
    far = z < -1e4  # the two logarithms cancel, and their ratio has reached its limit
    ratio = jnp.exp(jnp.where(far, 0.0, Normal().log_density(z) - value))
    return value, jnp.where(far, -z, ratio) * dz
