"""A field that a limited number of tests has left uncertain."""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfatigue.batching import take
from jaxfatigue.sn.field import SNField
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
