"""The probit model of fatigue strength: a specimen breaks with probability Φ((ln S - μ) / σ).

Its posterior is found on a grid. μ has a flat prior and σ a lognormal one, so neither has a unit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.special import chdtrc, log_ndtr, ndtri

from jaxfatigue.fitting.staircase_tests import PassFail

# The median of σ, and the standard deviation of ln σ: 3 to 24 % with a probability of 95 %.
# benchmarks/staircase.py shows what these give.
PRIOR_SCATTER, PRIOR_WIDTH = 0.083, 0.55
_POINTS = 81
_MOST_LEVELS = 200
_NEGLIGIBLE = 16.0  # a fall in log density


class StrengthPosterior(NamedTuple):
    """The posterior on a grid, with a range of μ of its own for each σ."""

    log_scatter: Float[np.ndarray, " scatter"]
    location: Float[np.ndarray, "scatter location"]
    cumulative: Float[np.ndarray, "scatter location"]  # along μ; the last column adds up to 1

    def strength(self, survival: float, confidence: float) -> float:
        """The stress that a share `survival` outlasts, with the probability `confidence`."""
        from scipy.optimize import brentq  # slow to import

        log_strength = self.location - ndtri(survival) * np.exp(self.log_scatter)[:, None]
        first, step = log_strength[:, 0], log_strength[:, 1] - log_strength[:, 0]
        rows = np.arange(len(first))

        def excess(value: float) -> float:
            place = np.clip((value - first) / step, 0, _POINTS - 1)
            cell = np.minimum(place.astype(int), _POINTS - 2)
            left, right = self.cumulative[rows, cell], self.cumulative[rows, cell + 1]
            return np.sum(left + (place - cell) * (right - left)) - min(1 - confidence, 1 - 1e-12)

        return math.exp(brentq(excess, log_strength.min(), log_strength.max(), xtol=1e-10))

    def scatter(self, probability: float = 0.5) -> float:
        """A quantile of σ."""
        weights = self.cumulative[:, -1]
        return math.exp(np.interp(probability, weights.cumsum() - weights / 2, self.log_scatter))

    @property
    def prior_share(self) -> float:
        """The variance of ln σ over that of its prior: 1 if the tests say nothing about σ."""
        variance = np.cov(self.log_scatter, aweights=self.cumulative[:, -1], bias=True)
        return min(float(variance) / PRIOR_WIDTH**2, 1.0)


def strength_posterior(tests: PassFail) -> StrengthPosterior:
    """The tests must hold a failure and a run-out."""
    x, failures, runouts = _tally(np.log(tests.stress), tests)
    log_scatter = math.log(PRIOR_SCATTER) + PRIOR_WIDTH * np.linspace(-8, 7, _POINTS)
    low, high = x[0] - 8 * np.exp(log_scatter), x[-1] + 8 * np.exp(log_scatter)
    # Each round narrows the grid to where the density matters, however many the tests are.
    for _ in range(20):
        location = np.linspace(low, high, _POINTS, axis=1)
        z = (x - location[..., None]) / np.exp(log_scatter)[:, None, None]
        log_density = _log_likelihood(z, failures, runouts)
        log_density -= 0.5 * ((log_scatter[:, None] - math.log(PRIOR_SCATTER)) / PRIOR_WIDTH) ** 2
        new_low, new_high = _support(location, log_density)
        if np.any(new_high - new_low < 0.4 * (high - low)):
            low, high = new_low, new_high
            continue
        (least,), (most,) = _support(log_scatter[None], log_density.max(axis=1)[None])
        if most - least > 0.6 * np.ptp(log_scatter):
            break
        finer = np.linspace(least, most, _POINTS)
        low, high = np.interp(finer, log_scatter, low), np.interp(finer, log_scatter, high)
        log_scatter = finer
    density = np.exp(log_density - log_density.max()) * (high - low)[:, None]
    cumulative = density.cumsum(axis=1) - (density + density[:, :1]) / 2
    return StrengthPosterior(log_scatter, location, cumulative / cumulative[:, -1].sum())


def strengths_differ(tests: PassFail, groups: Int[np.ndarray, " row"]) -> bool:
    """Whether the 90 % intervals of two groups' medians lie apart. The ten largest are compared."""
    lower, upper = 0.0, math.inf
    for group in np.argsort(-np.bincount(groups, tests.count))[:10]:
        rows = groups == group
        if len(set(tests.runout[rows])) == 2:
            part = PassFail(tests.stress[rows], tests.runout[rows], tests.count[rows])
            posterior = strength_posterior(part)
            lower = max(lower, posterior.strength(0.5, 0.95))
            upper = min(upper, posterior.strength(0.5, 0.05))
    return lower > upper


def medians_p_value(series: Sequence[PassFail]) -> float:
    """Of the hypothesis that series with one scatter share their median strength.

    It is a likelihood-ratio test at the most probable σ. That takes the prior, since the scatter of
    a short staircase often runs to zero without one. Each series must have both outcomes.
    """
    deviates = np.linspace(-4, 5, 46)
    scatter = PRIOR_SCATTER * np.exp(PRIOR_WIDTH * deviates)
    apart = np.sum([_profile(one, scatter) for one in series], axis=0)
    # Integrating over a median, in place of maximising, gives a factor of about σ.
    best = np.argmax(apart + len(series) * np.log(scatter) - deviates**2 / 2)
    columns = ("stress", "runout", "count")
    pooled = PassFail(*(np.concatenate([getattr(one, name) for one in series]) for name in columns))
    (together,) = _profile(pooled, scatter[[best]])
    return float(chdtrc(len(series) - 1, 2 * max(apart[best] - together, 0.0)))


def _profile(
    tests: PassFail, scatter: Float[np.ndarray, " scatter"]
) -> Float[np.ndarray, " scatter"]:
    """The greatest log likelihood at each σ. It is concave in μ, so a ternary search finds it."""
    x, failures, runouts = _tally(np.log(tests.stress), tests)

    def at(location: np.ndarray) -> np.ndarray:
        return _log_likelihood((x - location[:, None]) / scatter[:, None], failures, runouts)

    low, high = x[0] - 8 * scatter, x[-1] + 8 * scatter
    for _ in range(30):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rises = at(left) < at(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    return at((low + high) / 2)


class ProbitFit(NamedTuple):
    mean: float
    sd: float
    loglik: float


def fit_probit(x: Float[np.ndarray, " row"], tests: PassFail) -> ProbitFit | None:
    """Maximum likelihood for a strength that is normal in `x`, such as S or lg S.

    None unless a specimen broke below one that ran out, since the scatter then runs to zero, and
    unless more break as the stress rises.
    """
    from scipy.optimize import minimize  # slow to import

    x, failures, runouts = _tally(x, tests)
    if not (failures.any() and runouts.any() and x[failures > 0][0] < x[runouts > 0][-1]):
        return None
    low, high = x[failures > 0][0], x[runouts > 0][-1]
    centre, width = (low + high) / 2, high - low
    u = (x - centre) / width

    def loss(line: np.ndarray) -> float:
        return -_log_likelihood(line[0] + line[1] * u, failures, runouts) / tests.total

    found = minimize(loss, [0.0, 1.0], method="BFGS", jac="3-point", options={"gtol": 1e-9})
    intercept, slope = found.x
    if slope < 1e-3:
        return None
    return ProbitFit(
        mean=float(centre - width * intercept / slope),
        sd=float(width / slope),
        loglik=float(-found.fun * tests.total),
    )


def _log_likelihood(z: np.ndarray, failures: np.ndarray, runouts: np.ndarray) -> np.ndarray:
    broke, lasted = failures > 0, runouts > 0
    return log_ndtr(z[..., broke]) @ failures[broke] + log_ndtr(-z[..., lasted]) @ runouts[lasted]


def _tally(x: np.ndarray, tests: PassFail) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct values, with their failures and run-outs. Very many are put into classes."""
    values, level = np.unique(x, return_inverse=True)
    if len(values) > _MOST_LEVELS:
        level = level * _MOST_LEVELS // len(values)
        values = np.bincount(level, x * tests.count) / np.bincount(level, tests.count)
    runouts = np.bincount(level, tests.count * tests.runout)
    return values, np.bincount(level, tests.count) - runouts, runouts


def _support(grid: np.ndarray, log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the points just outside those at which the density matters."""
    matters = log_density > log_density.max(axis=1, keepdims=True) - _NEGLIGIBLE
    first = np.maximum(matters.argmax(axis=1) - 1, 0)
    last = np.minimum(_POINTS - matters[:, ::-1].argmax(axis=1), _POINTS - 1)
    rows = np.arange(len(grid))
    return grid[rows, first], grid[rows, last]
