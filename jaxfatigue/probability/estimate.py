"""A sampled failure probability, and the intervals that go with each way of sampling."""

import dataclasses

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from jaxfatigue.errors import InputError, require_fraction, require_seed
from jaxfatigue.messages import Message, option

MOST_SAMPLES = 10_000_000_000


@dataclasses.dataclass(frozen=True)
class Estimate:
    """A failure probability with its two-sided confidence interval.

    Attributes:
        cov: the standard error of `pf`, as a share of it.
        samples: how many times the limit state was evaluated.
        is_bound: no failure was seen. Then `pf` is not zero, but equal to `pf_upper`.
    """

    pf: float
    pf_lower: float
    pf_upper: float
    cov: float
    samples: int
    method: str
    confidence: float
    is_bound: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def beta(self) -> float:
        """The generalised reliability index, -Φ⁻¹(pf)."""
        return float(-ndtri(self.pf))

    def noting(self, *warnings: str) -> "Estimate":
        return dataclasses.replace(self, warnings=(*self.warnings, *warnings))


@dataclasses.dataclass(frozen=True)
class SamplingBudget:
    """Sampling stops at a coefficient of variation of `target_cov`, or at `max_samples`."""

    target_cov: float
    max_samples: int
    confidence: float
    seed: int

    def __post_init__(self) -> None:
        require_fraction("confidence", self.confidence)
        if not 0 <= self.target_cov <= 0.5:
            raise InputError(f"target_cov must lie from 0 to 0.5, not at {self.target_cov:g}.")
        if not 1000 <= self.max_samples <= MOST_SAMPLES:
            raise InputError(
                f"max_samples must lie from 1,000 to {MOST_SAMPLES:,}, not at {self.max_samples:,}."
            )
        require_seed(self.seed)
        object.__setattr__(self, "max_samples", int(self.max_samples))

    def generator(self, *stream: int) -> np.random.Generator:
        """Each stream is independent, so results do not depend on how threads share the work."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=stream)
        return np.random.Generator(np.random.SFC64(sequence))

    def shortfall(self, estimate: Estimate) -> tuple[str, ...]:
        if estimate.is_bound or not self.target_cov or estimate.cov <= 1.2 * self.target_cov:
            return ()
        return (
            Message(
                "rough-estimate",
                f"Sampling stopped at a coefficient of variation of {100 * estimate.cov:.1f} %, "
                f"short of the {100 * self.target_cov:.1f} % asked for. Raise "
                f"{option('max_samples')} to narrow it.",
            ),
        )


def from_count(failures: int, samples: int, confidence: float) -> Estimate:
    """With Clopper and Pearson's exact interval."""
    tail, survivors = (1 - confidence) / 2, samples - failures
    lower = float(betaincinv(failures, survivors + 1, tail)) if failures else 0.0
    upper = float(betaincinv(failures + 1, survivors, 1 - tail)) if survivors else 1.0
    pf = failures / samples if failures else upper
    cov = (survivors / samples / failures) ** 0.5 if failures else np.inf
    estimate = Estimate(
        pf=pf,
        pf_lower=lower,
        pf_upper=upper,
        cov=cov,
        samples=samples,
        method="monte-carlo",
        confidence=confidence,
        is_bound=not failures,
    )
    if failures:
        return estimate
    return estimate.noting(
        Message(
            "bound-only",
            f"No failure in {samples:,} samples. That bounds the probability at {upper:.2g}; it "
            "does not show that failure is impossible.",
        )
    )


def from_mean(
    mean: float, cov: float, terms: int, samples: int, method: str, confidence: float
) -> Estimate:
    """Student's interval for a mean of `terms`, on the log scale since they are skewed upwards."""
    factor = float(np.exp(stdtrit(terms - 1, (1 + confidence) / 2) * cov))
    pf, upper = min(mean, 1.0), min(mean * factor, 1.0)
    return Estimate(
        pf=pf,
        pf_lower=min(mean / factor, pf),
        pf_upper=upper,
        cov=cov,
        samples=samples,
        method=method,
        confidence=confidence,
    )
