"""A life under fields that few tests have left uncertain, with the two causes of doubt apart."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import require_fraction
from jaxfatigue.sn.uncertain import UncertainField, credible

_AT_ONCE = 16  # draws


class Credible(NamedTuple):
    """The ends of a credible interval with equal tails, and the median between them."""

    lower: Any
    median: Any
    upper: Any

    @classmethod
    def of(cls, draws: ArrayLike, confidence: float) -> "Credible":
        require_fraction("confidence", confidence)
        return cls(*credible(draws, confidence=confidence))


class UncertainLife(LifeDistribution):
    """The predictive life, whose survival is the mean over the draws of a posterior.

    Each draw's own life holds the scatter of the material. The bands show how much the draws
    differ, which more tests would narrow. They are plain NumPy, without gradients.

    Args:
        life_of: gives the `LifeDistribution` for one field.
        posterior: a `FieldPosterior`, or any pytree with draws along the first axis.
    """

    lives: LifeDistribution

    def __init__(self, life_of: Callable[[Any], LifeDistribution], posterior: Any) -> None:
        draws = posterior.draws if isinstance(posterior, UncertainField) else posterior
        if not all(np.ndim(leaf) for leaf in jax.tree.leaves(draws)):
            raise TypeError("This needs the result of fit_bayes, or load_field(path).posterior.")
        self.lives = jax.lax.map(life_of, draws, batch_size=_AT_ONCE)

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        each = self.log_survival_by_draw(time)
        failure = -jnp.expm1(each).mean(0)
        rare = failure < 0.5
        likely = jax.nn.logsumexp(jnp.maximum(each, -1e300), 0) - jnp.log(len(each))
        return jnp.where(rare, jnp.log1p(-jnp.where(rare, failure, 0.0)), likely)

    def survival_band(self, time: ArrayLike, *, confidence: float = 0.95) -> Credible:
        return Credible.of(jnp.exp(self.log_survival_by_draw(time)), confidence)

    def failure_band(self, time: ArrayLike, *, confidence: float = 0.95) -> Credible:
        """Unlike 1 - `survival_band`, it keeps its digits when small."""
        return Credible.of(0.0 - jnp.expm1(self.log_survival_by_draw(time)), confidence)

    def life_band(self, probability: ArrayLike, *, confidence: float = 0.95) -> Credible:
        """On the time by which `probability` fail."""
        return Credible.of(self.life_quantile_by_draw(probability), confidence)

    @jitted
    def log_survival_by_draw(self, time: ArrayLike) -> Array:
        return jax.lax.map(lambda one: one.log_survival(time), self.lives, batch_size=_AT_ONCE)

    @jitted
    def life_quantile_by_draw(self, probability: ArrayLike) -> Array:
        return jax.lax.map(
            lambda one: one.life_quantile(probability), self.lives, batch_size=_AT_ONCE
        )
