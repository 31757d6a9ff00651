"""The posterior and the evidence of each shape of curve, by importance sampling.

It runs in NumPy: a series takes less time than compiling its likelihood would.
"""

import math
from typing import NamedTuple, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Float
from scipy.special import log_ndtr

from jaxfatigue.batching import take
from jaxfatigue.fitting.shapes import SHAPES, Shape
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.probability.adaptive import (
    Points,
    StudentMixture,
    adapted,
    effective_size,
    log_sum,
    normalised,
)
from jaxfatigue.probability.tail import thinned
from jaxfatigue.sn.two_slope import WEIBULL_MEAN, WEIBULL_SPREAD, TwoSlope

MOST_FAILURES = 1000  # more leave too little doubt to matter
MODEL_NAMES = tuple(f"{shape}-{law}" for shape in SHAPES for law in ("lognormal", "weibull"))

_POINTS_A_ROUND, _FINAL_POINTS = 2048, 8192
_ENOUGH_EFFECTIVE = 1500  # of all shapes together
_EFFORTS = (2, 4)  # times as many points, for a shape that has too few that count
_TERMS_AT_ONCE = 2**15  # so that the arrays stay in the processor's cache
_EXPONENT_MEAN, _EXPONENT_SPREAD = 0.5, 0.4  # the normal prior of Walker's exponent
_IMPOSSIBLE = -1e250


class Observations(NamedTuple):
    """Failures or run-outs, each row once. Its ln S is `log_stress` + Walker's exponent `lever`."""

    log_stress: Float[np.ndarray, " row"]
    lever: Float[np.ndarray, " row"]
    log_cycles: Float[np.ndarray, " row"]
    counts: Float[np.ndarray, " row"]

    @classmethod
    def of(cls, tests: Specimens, chosen: np.ndarray) -> Self:
        """Sorted, so that the order of the rows cannot matter."""
        offset, lever = tests.walker_terms
        table = np.column_stack([lever, np.log(tests.stress) + offset, np.log(tests.cycles)])
        rows, member = np.unique(table[chosen], axis=0, return_inverse=True)
        count = np.bincount(member.ravel(), tests.count[chosen], len(rows))
        if len(rows) > MOST_FAILURES:
            rows = rows[thinned(count, MOST_FAILURES)]
            count = np.full(MOST_FAILURES, count.sum() / MOST_FAILURES)
        lever, log_stress, log_cycles = rows.T
        return cls(log_stress, lever, log_cycles, count * min(1, MOST_FAILURES / tests.failures))

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=self.counts))


class Sample(NamedTuple):
    """Weighted fields, each with its exponent and the index of its name in `MODEL_NAMES`."""

    fields: TwoSlope
    walker_exponents: Float[np.ndarray, " draw"]
    models: np.ndarray
    log_weights: Float[np.ndarray, " draw"]  # their sum is the prior share times the evidence


class ShapePosterior:
    """For lognormal and Weibull scatter at once, since they differ little and share the work.

    With stress ratios, a point's last coordinate is Walker's exponent.
    """

    def __init__(self, name: str, failures: Observations, runouts: Observations) -> None:
        self.name, self.failures, self.runouts = name, failures, runouts
        self.has_exponent = bool(failures.lever.any() or runouts.lever.any())

    @property
    def shape(self) -> Shape:
        return SHAPES[self.name]

    def start(self) -> StudentMixture:
        centre, spread = self.shape.start()
        if self.has_exponent:
            centre, spread = np.append(centre, _EXPONENT_MEAN), np.append(spread, _EXPONENT_SPREAD)
        return StudentMixture.single(centre, spread)

    def log_target(self, points: Points) -> Float[np.ndarray, " point"]:
        return log_sum(self._evaluated(points)[2])

    def sample(self, mixture: StudentMixture, count: int, generator: np.random.Generator) -> Sample:
        proposal = mixture.with_wide_copy()
        points = proposal.draw(generator, count)
        lognormal, exponents, log_joint = self._evaluated(points)
        weibull = eqx.tree_at(lambda field: field.weibull, lognormal, np.ones(count))
        first = MODEL_NAMES.index(f"{self.name}-lognormal")
        return Sample(
            fields=jax.tree.map(np.append, lognormal, weibull),
            walker_exponents=np.tile(exponents, 2),
            models=np.repeat([first, first + 1], count),
            log_weights=(log_joint - proposal.log_density(points) - math.log(count)).ravel(),
        )

    def _evaluated(
        self, points: Points
    ) -> tuple[TwoSlope, np.ndarray, Float[np.ndarray, "law point"]]:
        """The lognormal fields, their exponents, and prior times likelihood under each law."""
        failures = self.failures
        exponents = points[-1] if self.has_exponent else np.zeros(points.shape[1])
        log_stress = failures.mean(failures.log_stress) + exponents * failures.mean(failures.lever)
        with np.errstate(all="ignore"):
            fields = self.shape.fields(points, log_stress, failures.mean(failures.log_cycles))
            log_prior = self.shape.log_prior(points, fields) + math.log(self.shape.share / 2)
            log_prior -= (
                self.has_exponent * ((exponents - _EXPONENT_MEAN) / _EXPONENT_SPREAD) ** 2 / 2
            )
            total = log_prior + log_likelihoods(fields, exponents, failures, self.runouts)
        return fields, exponents, np.fmax(total, _IMPOSSIBLE)


def log_likelihoods(
    fields: TwoSlope, exponents: np.ndarray, failures: Observations, runouts: Observations
) -> Float[np.ndarray, "law point"]:
    """Of each field, with lognormal and then with Weibull scatter."""
    total = np.zeros((2, len(exponents)))
    step = max(4, _TERMS_AT_ONCE // len(exponents))
    for group in (failures, runouts):
        for first in range(0, len(group.counts), step):
            rows = take(group, slice(first, first + step))
            log_stress = rows.log_stress[:, None]
            if rows.lever.any():
                log_stress = log_stress + rows.lever[:, None] * exponents
            z, rise = fields.score(rows.log_cycles[:, None], log_stress, np)
            extreme = WEIBULL_MEAN + WEIBULL_SPREAD * z
            hazard = np.exp(extreme)
            if group is runouts:
                total += rows.counts @ log_ndtr(-z), -rows.counts @ hazard
                continue
            total += rows.counts @ np.log(rise)
            total[0] -= rows.counts @ (z * z + math.log(2 * math.pi)) / 2
            total[1] += rows.counts @ (extreme - hazard + math.log(WEIBULL_SPREAD))
    return total


def sample_all_shapes(tests: Specimens, generator: np.random.Generator) -> Sample:
    """One weighted sample of the posterior over all the models."""
    failures, runouts = (Observations.of(tests, rows) for rows in (~tests.runout, tests.runout))
    posteriors = [ShapePosterior(name, failures, runouts) for name in SHAPES]
    mixtures = [adapted(p.start(), p.log_target, _POINTS_A_ROUND, generator) for p in posteriors]
    samples = [
        posterior.sample(mixture, _FINAL_POINTS, generator)
        for posterior, mixture in zip(posteriors, mixtures, strict=True)
    ]
    for effort in _EFFORTS:
        weights = normalised(_joined(samples).log_weights)
        if effective_size(weights) >= _ENOUGH_EFFECTIVE:
            break
        edges = np.cumsum([len(sample.models) for sample in samples])[:-1]
        for i, own in enumerate(np.split(weights, edges)):
            if own @ own > 1 / (len(SHAPES) * _ENOUGH_EFFECTIVE):
                target = posteriors[i].log_target
                mixtures[i] = adapted(mixtures[i], target, effort * _POINTS_A_ROUND, generator)
                samples[i] = posteriors[i].sample(mixtures[i], effort * _FINAL_POINTS, generator)
    return _joined(samples)


def _joined(samples: list[Sample]) -> Sample:
    return jax.tree.map(lambda *parts: np.concatenate(parts), *samples)
