"""A field that a limited number of tests has left uncertain."""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import take
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.errors import require_fraction, require_positive
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.predictive import PredictiveField
from jaxfatigue.sn.random_limit import RandomLimit

CONFIDENCE = 0.95


class Weighted(NamedTuple):
    """A field with an array for each parameter, and weights that sum to 1."""

    draws: Any
    weights: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class UncertainField:
    """`field` is the most probable one. In `draws`, each parameter is an array of likely values.

    `weighted`, if there, stands for the same distribution, and reaches much farther into its tail.
    """

    field: SNField
    draws: SNField = dataclasses.field(repr=False)
    weighted: Weighted | None = dataclasses.field(default=None, repr=False, kw_only=True)

    @property
    def is_costly(self) -> bool:
        """Whether each life is a root, so that analyses make do with fewer draws."""
        numerical = type(self.field).life_quantile is SNField.life_quantile
        return numerical or isinstance(self.field, RandomLimit)

    @property
    def unweighted(self) -> Weighted:
        size = len(jax.tree.leaves(self.draws)[0])
        return Weighted(self.draws, np.full(size, 1 / size))

    @property
    def predictive(self) -> PredictiveField:
        """The field of a new specimen: its scatter and the doubt about the field together."""
        return PredictiveField(*(self.weighted or self.unweighted))

    def strength_bound(
        self, cycles: ArrayLike = 2e6, *, survival: float = 0.95, confidence: ArrayLike = 0.75
    ) -> Any:
        """The design value: the stress that `survival` of specimens bear, with `confidence`.

        Args:
            cycles: The design life, or an array of them.
            survival: The share of specimens that must survive it.
            confidence: The posterior probability that at least so many do, or an array of them.

        Returns:
            Stresses in the unit of the tests, with the axes of `confidence`, then of `cycles`.
            `jit` and `grad` go through all three arguments.
        """
        given = (cycles, survival, confidence)
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(given)):
            return _bound(self.draws, *(jnp.asarray(one, float) for one in given))
        require_positive("cycles", np.asarray(cycles))
        for value in np.ravel(confidence):
            require_fraction("confidence", value)
        require_fraction("survival", survival)
        with jax.ensure_compile_time_eval():
            stress = strengths(self.draws, 1 - survival, np.asarray(cycles, float))
        return np.quantile(stress, 1 - np.asarray(confidence), axis=0, method="inverted_cdf")


@quickly_jitted
def strengths(draws: SNField, probability: ArrayLike, cycles: ArrayLike) -> Array:
    return jax.lax.map(lambda one: one.strength_quantile(probability, cycles), draws, batch_size=64)


def _bound(draws: SNField, cycles: Array, survival: Array, confidence: Array) -> Array:
    """The gradient of one draw at a quantile is noise, so it is the mean of its neighbours'."""
    ranked = jnp.sort(strengths(draws, 1 - survival, cycles), axis=0)
    size = len(ranked)
    place = (1 - confidence) * size
    value = ranked[jnp.clip(jnp.ceil(place).astype(int) - 1, 0, size - 1)]
    width = jnp.maximum(0.15 * size * jnp.minimum(confidence, 1 - confidence), 1.0)
    gaps = (jnp.arange(size) + 0.5 - place[..., None]) / jax.lax.stop_gradient(width)[..., None]
    finite = jnp.where(jnp.isfinite(ranked), ranked, 0.0)
    smooth = jnp.tensordot(jax.nn.softmax(-(gaps**2) / 2), finite, 1)
    return jax.lax.stop_gradient(value) + (smooth - jax.lax.stop_gradient(smooth))


def joint_draws(
    sources: Iterable[UncertainField], most: int
) -> tuple[dict[UncertainField, SNField], np.ndarray]:
    """Of independent posteriors, and their weights. The most probable fields lead, with 0."""
    distinct = list(dict.fromkeys(sources))
    # The product of more weights would leave few draws that count.
    samples = [(len(distinct) <= 2 and one.weighted) or one.unweighted for one in distinct]
    count = min(most, max(len(one.weights) for one in samples))
    fields, weights = {}, np.ones(count)
    for seed, (source, sample) in enumerate(zip(distinct, samples, strict=True)):
        evenly = (2 * np.arange(count) + 1) * len(sample.weights) // (2 * count)
        chosen = take(sample, np.random.default_rng(seed).permutation(evenly))
        fields[source] = jax.tree.map(np.append, source.field, chosen.draws)
        weights *= chosen.weights
    return fields, np.append(0.0, weights / weights.sum())


def require_field(field: Any) -> None:
    if isinstance(field, UncertainField):
        raise TypeError("This takes one field. Give it posterior.field, or see UncertainLife.")


def best_field(source: SNField | UncertainField) -> SNField:
    return source.field if isinstance(source, UncertainField) else source


class Spread(NamedTuple):
    """One result under a posterior.

    Attributes:
        fitted: with the most probable field, so from the scatter of the material alone.
        lower, median, upper: of that result over the posterior. The ends hold 95 % of it.
        predictive: with both the scatter and the doubt about the field.
    """

    fitted: Any
    lower: Any
    median: Any
    upper: Any
    predictive: Any

    @classmethod
    def of_risks(cls, fitted: Any, risks: np.ndarray, weights: Any = None) -> "Spread":
        """`risks` has the probabilities of the draws along its first axis."""
        lower, median, upper = credible(risks, weights)
        return cls(fitted, lower, median, upper, np.average(risks, 0, weights))


def credible(draws: Any, weights: Any = None, confidence: float = CONFIDENCE) -> np.ndarray:
    """The lower end, the median and the upper end. Interpolating would turn inf into NaN."""
    levels = np.array([1 - confidence, 1, 1 + confidence]) / 2
    return np.quantile(draws, levels, axis=0, method="inverted_cdf", weights=weights)


def relative_error(risks: np.ndarray, weights: np.ndarray) -> float:
    """Of the weighted mean of the draws' risks."""
    mean = np.average(risks, weights=weights)
    return float(np.linalg.norm(weights * (risks / mean - 1)) / weights.sum()) if mean else 0.0
