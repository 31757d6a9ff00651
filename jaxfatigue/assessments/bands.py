"""What the uncertainty of its fields does to the life of a structure."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfatigue.batching import repeat
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.tabulated import Spectra, TabulatedLife, log_hazards
from jaxfatigue.damage.uncertain import UncertainLife
from jaxfatigue.messages import Message
from jaxfatigue.probability.predictive import warnings_about_risk
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import (
    Spread,
    UncertainField,
    Weighted,
    credible,
    joint_draws,
    relative_error,
)

_TIMES = 81
_TOLERANCE = 0.05  # of the tables against the exact life, for the most probable field


class Places(NamedTuple):
    """Places of one material. Each has its stresses and their counts in a unit of time."""

    field: SNField | UncertainField
    spectra: Sequence[tuple[Any, Any]]
    weights: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Uncertainty:
    """The results of an assessment over the posterior of its fields.

    Attributes:
        life: The time from new to the `probability` of failure.
        remaining_life: The predictive time to the same risk, given survival to any age.
        pf: The probability of failure within the design life or horizon, if there is one.
        failure_probability: The probability of failure from new, at each of the `times`.
    """

    probability: float
    life: Spread
    remaining_life: float
    pf: Spread | None
    times: np.ndarray
    failure_probability: Spread
    draws: int
    warnings: tuple[str, ...]

    @property
    def survival(self) -> Spread:
        fitted, lower, median, upper, predictive = 1 - np.array(self.failure_probability)
        return Spread(fitted, upper, median, lower, predictive)


class Draws:
    """A structure's life for many draws. Places that share a posterior share each draw.

    `known` gives the `log_times` of places whose field is exact, for some log hazards.
    """

    def __init__(
        self, groups: Sequence[Places], known: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> None:
        sources = [group.field for group in groups if isinstance(group.field, UncertainField)]
        costly = any(source.is_costly for source in sources)
        most, self._levels, stresses = (200, 48, 48) if costly else (1000, 128, 128)
        drawn, self._shares = joint_draws(sources, most)
        self._fields = [
            drawn[field] if isinstance(field, UncertainField) else repeat(field, len(self._shares))
            for field, *_ in groups
        ]
        self._spectra = [Spectra.of(group.spectra, stresses) for group in groups]
        self._known = known(log_hazards(self._levels)) if known else np.empty((0, self._levels))
        self._weights = np.concatenate([*(g.weights for g in groups), np.ones(len(self._known))])

    def lives(self, factor: float = 1.0) -> UncertainLife:
        """With all stresses times `factor`. The first draw is the most probable field."""
        spectra = [one._replace(stress=factor * one.stress) for one in self._spectra]
        sample = Weighted(self._fields, self._shares)
        return _lives(sample, spectra, self._known, self._weights, self._levels)

    def predictive_risk(self, time: float, factor: float) -> float:
        return float(self.lives(factor).failure_probability(time))

    def summary(
        self,
        probability: float,
        life: float,
        risk: float | None,
        span: float | None,
        age: float = 0,
    ) -> Uncertainty:
        """The fitted `life`, and `risk` within `span` after `age`, come from exact sums."""
        every, shares = self.lives(), self._shares
        lives = np.asarray(every.life_quantile_by_draw(probability))
        predictive = float(every.life_quantile(probability))
        remaining = float(every.after(age).life_quantile(probability)) if age else predictive
        spread = Spread._make([life, *credible(lives, shares), predictive])
        finite = [time for time in spread if 0 < time < 1e100] or [span or 1.0]
        times = np.geomspace(min(finite) / 10, min(100 * max(finite), 1e6 * min(finite)), _TIMES)
        asked = np.append(times, [age, age + (span or 0)])
        log_survival = np.asarray(every.log_survival_by_draw(asked))
        curves, (before, after) = 0.0 - np.expm1(log_survival[:, :-2]), log_survival[:, -2:].T
        # Having lasted so far speaks for the stronger draws.
        weights = shares * np.exp(before - before.max())
        risks = 0.0 - np.expm1(after - before)
        pf = Spread.of_risks(risk, risks, weights) if span else None
        curve = Spread.of_risks(curves[0], curves, shares)
        error = relative_error(risks, weights)
        warnings = list(warnings_about_risk(pf.fitted, pf.predictive, error)) if pf else []
        if predictive < 0.8 * life:
            warnings.append(
                Message(
                    "thin-data",
                    "Allowing for few tests shortens the life by over a fifth. More tests would "
                    "probably lengthen it.",
                )
            )
        if not np.isclose(lives[0], life, rtol=_TOLERANCE):
            warnings.append(
                Message(
                    "rough-estimate",
                    "The band is rough: its tables give the fitted field a life of "
                    f"{lives[0]:.3g}, not {life:.3g}. That happens near a fatigue limit.",
                )
            )
        if age and weights.sum() ** 2 < 50 * (weights**2).sum():
            warnings.append(
                Message(
                    "rough-estimate",
                    "Few draws of the posterior survive so long, so the risk is rough.",
                )
            )
        return Uncertainty(
            probability=probability,
            life=spread,
            remaining_life=remaining,
            pf=pf,
            times=times,
            failure_probability=curve,
            draws=len(shares) - 1,
            warnings=tuple(warnings),
        )


@functools.partial(jitted, static_argnames="levels")
def _lives(
    sample: Weighted, spectra: list[Spectra], known: Any, weights: Any, levels: int
) -> UncertainLife:
    def life_of(drawn: list[SNField]) -> TabulatedLife:
        tables = [one.log_times(field, levels) for one, field in zip(spectra, drawn, strict=True)]
        return TabulatedLife(jnp.concatenate([*tables, known]), weights)

    return UncertainLife(life_of, sample)
