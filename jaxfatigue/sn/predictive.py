"""The field of a new specimen, when the field itself is uncertain."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxfatigue.compiling import jitted
from jaxfatigue.numerics import log_mean_survival
from jaxfatigue.sn.field import SNField

_LOG_NOTHING = -1e300  # stands for ln 0, whose gradient would be NaN


class PredictiveField(SNField):
    """The posterior predictive distribution: the survival averaged over the draws of a posterior.

    It is right for one specimen at one stress. Parts that share a material share its unknown
    field too, so give a structure or a load history the posterior itself.
    """

    draws: SNField
    weights: Float[ArrayLike, " draw"]

    @jitted
    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return log_mean_survival(self._each("log_survival", cycles, stress), self.weights)

    @jitted
    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return self._log_mean(self._each("log_failure_probability", cycles, stress))

    @jitted
    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return self._log_mean(self._each("log_density", cycles, stress))

    @jitted
    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        return super().life_quantile(probability, stress)

    @jitted
    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        return super().strength_quantile(probability, cycles)

    def _each(self, method: str, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """With the draws on a new last axis."""
        cycles, stress = jnp.asarray(cycles, float), jnp.asarray(stress, float)
        return jax.vmap(lambda one: getattr(one, method)(cycles, stress), out_axes=-1)(self.draws)

    def _log_mean(self, logarithms: Array) -> Array:
        mean = jax.nn.logsumexp(jnp.maximum(logarithms, _LOG_NOTHING), -1, b=self.weights)
        return jnp.where(mean < _LOG_NOTHING / 2, -jnp.inf, mean)

    def _result_shape(self, *arguments: ArrayLike) -> tuple[int, ...]:
        return jnp.broadcast_shapes(*map(np.shape, arguments))
