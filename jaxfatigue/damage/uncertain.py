"""A life under fields that few tests have left uncertain, with the two causes of doubt apart."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import require_fraction
from jaxfatigue.numerics import log_mean_survival
from jaxfatigue.sn.uncertain import UncertainField, Weighted, credible

_AT_ONCE = 16  # draws


class CredibleInterval(NamedTuple):
    """The ends of a credible interval with equal tails, and the median between them."""

    lower: Any
    median: Any
    upper: Any


class UncertainLife(LifeDistribution):
    """The predictive life, whose survival is the mean over the draws of a posterior.

    Each draw's own life holds the scatter of the material. The bands show how much the draws
    differ, which more tests would narrow. They are plain NumPy, without gradients.

    Args:
        life_of: gives the `LifeDistribution` for one field.
        posterior: from `fit_average` or `fit_bayes`, or `load_field(path).posterior`.
    """

    lives: LifeDistribution
    weights: Array

    def __init__(self, life_of: Callable[[Any], LifeDistribution], posterior: Any) -> None:
        if isinstance(posterior, UncertainField):
            posterior = posterior.weighted or posterior.unweighted
        if not isinstance(posterior, Weighted):
            raise TypeError("This needs a posterior. For a saved fit: fit_bayes(saved.tests, ...).")
        self.lives = jax.lax.map(life_of, posterior.draws, batch_size=_AT_ONCE)
        self.weights = jnp.asarray(posterior.weights)

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        return log_mean_survival(jnp.moveaxis(self.log_survival_by_draw(time), 0, -1), self.weights)

    def survival_band(self, time: ArrayLike, *, confidence: float = 0.95) -> CredibleInterval:
        return self._band(jnp.exp(self.log_survival_by_draw(time)), confidence)

    def failure_band(self, time: ArrayLike, *, confidence: float = 0.95) -> CredibleInterval:
        """Unlike 1 - `survival_band`, it keeps its digits when small."""
        return self._band(0.0 - jnp.expm1(self.log_survival_by_draw(time)), confidence)

    def life_band(self, probability: ArrayLike, *, confidence: float = 0.95) -> CredibleInterval:
        """On the time by which `probability` fail."""
        return self._band(self.life_quantile_by_draw(probability), confidence)

    def _band(self, by_draw: Array, confidence: float) -> CredibleInterval:
        require_fraction("confidence", confidence)
        return CredibleInterval(
            *credible(np.asarray(by_draw), np.asarray(self.weights), confidence)
        )

    @jitted
    def log_survival_by_draw(self, time: ArrayLike) -> Array:
        return jax.lax.map(lambda one: one.log_survival(time), self.lives, batch_size=_AT_ONCE)

    @jitted
    def life_quantile_by_draw(self, probability: ArrayLike) -> Array:
        return jax.lax.map(
            lambda one: one.life_quantile(probability), self.lives, batch_size=_AT_ONCE
        )
