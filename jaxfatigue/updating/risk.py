"""The probability that a crack fails in the cycles to come, and when to look at it again."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from jaxfatigue.errors import InputError, require_fraction, require_seed
from jaxfatigue.messages import Message
from jaxfatigue.probability.estimate import Estimate, from_count, from_mean
from jaxfatigue.updating.posterior import CrackPosterior
from jaxfatigue.updating.tail import (
    BATCHES,
    LifeSample,
    effective_counts,
    sample_lives,
    standard_error,
)

SMALLEST = 1e-15
FEWEST_EFFECTIVE = 10  # draws; fewer give a bound, and no estimate


class NextInspection(NamedTuple):
    """The cycles after the last inspection at which the risk reaches `target`; inf if never.

    `lower` and `upper` cover the error of sampling, so `lower` is the one to plan with. They miss
    a tenth as often as the `confidence` allows, because a late inspection is the costly error.
    """

    target: float
    estimate: float
    lower: float
    upper: float


class CrackRisk:
    """What `crack_risk` gives. Its cycles all count from the last inspection."""

    def __init__(self, posterior: CrackPosterior, sample: LifeSample, confidence: float) -> None:
        self.posterior, self.sample, self.confidence = posterior, sample, confidence
        self.remaining = np.maximum(sample.lives - posterior.readings.age, 0.0)
        self._cumulative = sample.weights.cumsum(axis=1)
        counted = effective_counts(sample.weights[0]) >= FEWEST_EFFECTIVE
        resolved = np.flatnonzero(counted & (self._cumulative[0] >= SMALLEST / 100))
        self._first_resolved = resolved[0] if resolved.size else counted.size - 1

    @property
    def has_failed(self) -> bool:
        """A reading showed the critical size, so nothing is left to estimate."""
        return bool(np.isfinite(self.posterior.failed_by))

    @property
    def warnings(self) -> tuple[str, ...]:
        doubt = Message(
            "methods-disagree",
            "Importance sampling and the Markov chains disagree on the short lives, so small "
            "probabilities may be further off than their intervals say.",
        )
        return () if self.sample.sound or self.has_failed else (doubt,)

    def failure_probability(self, cycles: float) -> Estimate:
        """Within so many further `cycles`, if nothing is done. Below 1e-15 it gives a bound."""
        if not cycles >= 0:
            raise InputError(f"The further cycles must be 0 or more, not {cycles:g}.")
        if self.has_failed:
            return dataclasses.replace(self._up_to(-1), pf=1.0, pf_lower=1.0, pf_upper=1.0, cov=0.0)
        last = int(np.searchsorted(self.remaining, min(cycles, 1e300), side="right")) - 1
        estimate = self._up_to(max(last, self._first_resolved))
        if last < self._first_resolved or estimate.pf_upper < SMALLEST:
            return as_bound(estimate, estimate.pf_upper)
        return estimate

    def next_inspection(self, target: float = 1e-3) -> NextInspection:
        """The latest that keeps the probability of failing before it under `target`."""
        require_target(target)
        pf = np.maximum(self._cumulative[0], 1e-300)
        spread = stdtrit(BATCHES - 1, 1 - (1 - self.confidence) / 20) * standard_error(
            self._cumulative
        )
        factor = np.exp(np.minimum(spread / pf, 50.0))
        upper = pf * factor
        upper[: self._first_resolved] = upper[self._first_resolved]

        def first_above(curve: np.ndarray) -> float:
            index = np.append(curve > target, True).argmax()
            return float(np.append(self.remaining, np.inf)[index])

        safe = first_above(upper) if upper[0] <= target else 0.0
        return NextInspection(target, first_above(pf), safe, first_above(pf / factor))

    def cycles_at_even_beta(self, count: int) -> np.ndarray:
        """The cycles at which the probability passes even steps in β, from 1e-10 to 0.98."""
        index = np.searchsorted(self._cumulative[0], ndtr(np.linspace(-6.4, 2.05, count)))
        cycles = self.remaining[index.clip(self._first_resolved, self.remaining.size - 1)]
        return np.unique(np.ceil(cycles[np.isfinite(cycles)]))

    telling_cycles = cycles_at_even_beta  # its name in the first release

    def _up_to(self, last: int) -> Estimate:
        replicates, diagnostics = self._cumulative[:, last], self.posterior.diagnostics
        if replicates[0] < 0.55:
            return estimate_from(replicates, self.remaining.size, self.confidence)
        draws, pf = max(round(diagnostics.life_ess), 1), min(round(float(replicates[0]), 9), 1.0)
        counted = from_count(round(pf * draws), draws, self.confidence)
        return dataclasses.replace(counted, pf=pf, method="markov-chains")


def crack_risk(
    posterior: CrackPosterior,
    *,
    edges: ArrayLike = (),
    target_cov: float = 0.025,
    confidence: float = 0.95,
    seed: int = 0,
) -> CrackRisk:
    """Sample the short lives, by importance sampling around design points.

    Args:
        posterior: From `update` or `update_fleet`.
        edges: Cycles after the last inspection. The probability of failing between each two, as
            in each year, is sampled to about 5 % wherever it is above 1e-7.
        target_cov: The coefficient of variation sought for probabilities from 1e-4 up. The chains
            add about 2 % to it, which more draws in `update` would lessen.
        confidence: The two-sided level of the intervals.
        seed: Seed of the sampling.

    Returns:
        A `CrackRisk`, which gives failure probabilities and the next inspection.
    """
    require_fraction("confidence", confidence)
    require_seed(seed)
    if not 0.01 <= target_cov <= 0.5:
        raise InputError(f"target_cov must lie from 0.01 to 0.5, not at {target_cov:g}.")
    further = np.union1d(edges, [0.0] if np.size(edges) else [])
    if not np.all(np.isfinite(further) & (further >= 0)):
        raise InputError("edges must be numbers of cycles, from 0 up.")
    sample = sample_lives(posterior, target_cov, seed, posterior.readings.age + further)
    return CrackRisk(posterior, sample, confidence)


def require_target(target: float) -> None:
    if not 10 * SMALLEST <= target <= 0.5:
        raise InputError(f"target must be a probability from 1e-14 to 0.5, not {target:g}.")


def estimate_from(replicates: np.ndarray, samples: int, confidence: float) -> Estimate:
    pf = max(float(replicates[0]), 1e-300)
    cov = min(float(standard_error(replicates / pf)), 10.0)
    return from_mean(pf, cov, BATCHES, samples, "importance-sampling", confidence)


def as_bound(estimate: Estimate, upper: float) -> Estimate:
    upper = min(max(upper, SMALLEST), 1.0)
    return dataclasses.replace(
        estimate, pf=upper, pf_lower=0.0, pf_upper=upper, cov=np.inf, is_bound=True
    )
