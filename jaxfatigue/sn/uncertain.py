"""A field that a limited number of tests has left uncertain."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.random_limit import RandomLimit

CONFIDENCE = 0.95


@dataclasses.dataclass(frozen=True, eq=False)
class UncertainField:
    """`field` is the most probable one. In `draws`, each parameter is an array of likely values."""

    field: SNField
    draws: SNField = dataclasses.field(repr=False)

    @property
    def size(self) -> int:
        return len(jax.tree.leaves(self.draws)[0])

    @property
    def is_costly(self) -> bool:
        """Whether each life is a root, so that analyses make do with fewer draws."""
        numerical = type(self.field).life_quantile is SNField.life_quantile
        return numerical or isinstance(self.field, RandomLimit)

    def with_draws(self, count: int, seed: int = 0) -> SNField:
        """`field` first, then `count` draws. Other seeds give them in unrelated orders."""
        index = np.random.default_rng(seed).permutation(np.arange(count) * self.size // count)
        return jax.tree.map(lambda best, all_: np.append(best, all_[index]), self.field, self.draws)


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


def risk_doubts(spread: Spread, risks: np.ndarray) -> Iterator[str]:
    if spread.predictive > 2 * spread.fitted:
        yield (
            f"The fitted field gives a risk of {spread.fitted:.2g}, but so few tests make it "
            f"{spread.predictive:.2g}. Decide on that one, or test more specimens."
        )
    if risks.any() and (error := (risks / risks.mean()).std() / np.sqrt(risks.size)) > 0.2:
        yield (
            f"The predictive risk rests on the few weakest draws. Its standard error is about "
            f"{100 * error:.0f} %, and it may well be higher."
        )
