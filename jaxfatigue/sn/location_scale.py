"""Fields in which ln N = location(S) + scale(S) Z, for a standard variable Z."""

import abc
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.numerics import LOG_HUGE, safe_log
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.standard import Normal, Standard


class LogLife(NamedTuple):
    """The law of ln N at some stress. Location and scale stay finite where it is `endless`."""

    location: Array
    scale: Array | float
    endless: ArrayLike


class LocationScaleField(SNField):
    @property
    def standard(self) -> Standard:
        return Normal()

    @abc.abstractmethod
    def log_life(self, stress: Array) -> LogLife: ...

    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, law = self._standardise(cycles, stress)
        return jnp.where(law.endless, 0.0, self.standard.log_tail(z, upper=True))

    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, law = self._standardise(cycles, stress)
        return jnp.where(law.endless, -jnp.inf, self.standard.log_tail(z, upper=False))

    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        z, law = self._standardise(cycles, stress)
        return jnp.where(law.endless, -jnp.inf, self.standard.log_density(z) - jnp.log(law.scale))

    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        law = self.log_life(jnp.asarray(stress, float))
        log_cycles = law.location + law.scale * self.standard.quantile(probability)
        return exp_or_infinite(log_cycles, law.endless)

    def _standardise(self, cycles: ArrayLike, stress: ArrayLike) -> tuple[Array, LogLife]:
        law = self.log_life(jnp.asarray(stress, float))
        return (safe_log(cycles) - law.location) / law.scale, law


def exp_or_infinite(logarithm: Array, infinite: ArrayLike) -> Array:
    """exp, or inf with zero slope where it would overflow or `infinite` holds."""
    infinite = (logarithm > LOG_HUGE) | infinite
    return jnp.where(infinite, jnp.inf, jnp.exp(jnp.where(infinite, 0.0, logarithm)))
