"""Whether groups of tests share one S-N curve: an analysis of covariance that allows for run-outs.

The curve is a parabola in log life against log stress, so that a knee is not taken for a
difference. It is fitted by the EM algorithm for censored normal regression.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import bdtrc, chdtrc, fdtrc, log_ndtr

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_probit import medians_p_value
from jaxfatigue.fitting.staircase_tests import PassFail

_MOST_TESTS, _MOST_GROUPS = 2000, 30
_LEAST_DEGREES_OF_FREEDOM = 3
_STEPS = 200
_LEAST_SCATTER = 1e-6
_ONE_LEVEL = 0.002  # the standard deviation of log10 stresses that differ only as measured
SIGNIFICANCE = 0.05


class GroupEffect(NamedTuple):
    p_value: float  # of the hypothesis that the groups share a curve
    life_ratio: float  # the most by which two groups differ at one stress

    @property
    def matters(self) -> bool:
        return self.p_value < 0.01 and self.life_ratio > 1.5


def group_effect(
    stress: np.ndarray, cycles: np.ndarray, runout: np.ndarray, groups: np.ndarray
) -> GroupEffect | None:
    """None if the tests cannot tell. `groups` has a label for each test."""
    kept = _comparable(runout, groups)
    x, y, runout = np.log10(stress[kept]), np.log10(cycles[kept]), runout[kept]
    labels, member = np.unique(groups[kept], return_inverse=True)
    levels = np.unique(x[~runout]).size
    if len(labels) < 2 or (levels > 1 and len(set(zip(member, x, strict=True))) == len(labels)):
        return None  # with one stress for each group, the labels may only name the levels

    x = (x - x.mean()) / (x.std() or 1.0)
    common = np.vander(x, min(levels, 3))
    shifts = np.eye(len(labels))[member][:, 1:]
    shifted = _compare(common, shifts, y, runout)
    turned = _compare(common, np.hstack([shifts, shifts * x[:, None]]), y, runout)
    effects = [effect for effect in (shifted, turned) if effect is not None]
    if not effects:
        return None
    best = min(effects)
    return best._replace(p_value=min(1.0, len(effects) * best.p_value))


class PoolingTest(NamedTuple):
    """Whether several series share one S-N curve. What the tests cannot tell is None.

    Of tests with no cycles, only the level is compared, which is their median strength.

    Attributes:
        p_value: Of the hypothesis that they share level, slope and scatter.
        p_level: Of the hypothesis that parallel curves coincide.
        p_slope: Of the hypothesis that the curves are parallel.
        p_scatter: Of the hypothesis that lives scatter equally about each series' own curve.
        differences: Which of "level", "slope" and "scatter" differ. Of series that are alike,
            about 5 % show any.
        life_ratio: The longest life over the shortest at one stress, between parallel curves.
    """

    p_value: float
    p_level: float | None
    p_slope: float | None
    p_scatter: float | None
    differences: tuple[str, ...]
    life_ratio: float | None

    @property
    def may_pool(self) -> bool:
        """Whether the levels could be compared, and nothing was found to differ."""
        return self.p_level is not None and not self.differences


def pooling_test(series: Sequence[Specimens]) -> PoolingTest | None:
    """Test the level, slope and scatter of series against each other, or None if none can be.

    Each series is given its own level, then its own slope, then its own scatter. The three tests
    are nearly independent, and are joined by Šidák's rule.
    """
    series = [tests for tests in series if tests.failures]
    if len(series) < 2:
        return None
    stress, cycles, runout, count = (
        np.concatenate([getattr(tests, name) for tests in series])
        for name in ("stress", "cycles", "runout", "count")
    )
    member = np.repeat(np.arange(len(series)), [len(tests.stress) for tests in series])
    x, y, failed = np.log10(stress), np.log10(cycles), count * ~runout
    x = x - np.average(x, weights=failed)
    curves = [
        _Curves(x, runout, count, np.zeros_like(member), own_slopes=False),
        _Curves(x, runout, count, member, own_slopes=False),
        _Curves(x, runout, count, member, own_slopes=True),
    ]
    fits = [_maximise(one.least_squares, y, runout, count) for one in curves]

    p_values: dict[str, float | None] = {}
    for i, name in enumerate(("level", "slope")):
        added, left = curves[i + 1].rank - curves[i].rank, failed.sum() - curves[i + 1].rank
        gain = fits[i + 1].log_likelihood - fits[i].log_likelihood
        can_tell = added > 0 and left >= _LEAST_DEGREES_OF_FREEDOM
        p_values[name] = _f_test(gain, failed.sum(), added, left) if can_tell else None
    bend = curves[2].shared_part(fits[2].mean)
    p_values["scatter"] = _scatter_test(curves[2], y - bend, runout, count)

    made = {name: p for name, p in p_values.items() if p is not None}
    if not made:
        return None
    joined = {name: float(bdtrc(0, len(made), p)) for name, p in made.items()}
    levels = fits[1].mean - curves[1].shared_part(fits[1].mean)
    return PoolingTest(
        p_value=min(joined.values()),
        p_level=p_values["level"],
        p_slope=p_values["slope"],
        p_scatter=p_values["scatter"],
        differences=tuple(name for name, p in joined.items() if p < SIGNIFICANCE),
        life_ratio=10 ** min(float(np.ptp(levels)), 30) if "level" in made else None,
    )


def pooling_test_of_outcomes(series: Sequence[PassFail]) -> PoolingTest | None:
    """Test the median strengths against each other, unless the tests stopped at different lives."""
    if len(series) < 2 or len({tests.runout_cycles for tests in series} - {None}) > 1:
        return None
    p_value = medians_p_value(series)
    return PoolingTest(
        p_value=p_value,
        p_level=p_value,
        p_slope=None,
        p_scatter=None,
        differences=("level",) if p_value < SIGNIFICANCE else (),
        life_ratio=None,
    )


class _Curves:
    """One parabola, plus a level for each group and perhaps a slope.

    A group's own terms are sums over its rows, so the cost does not grow with the number of groups.
    """

    def __init__(
        self,
        x: np.ndarray,
        runout: np.ndarray,
        count: np.ndarray,
        member: np.ndarray,
        *,
        own_slopes: bool,
    ) -> None:
        self.member, self._count = member, count
        failed = count * ~runout
        # Only failures fix a term: run-outs alone would drive it to infinity.
        spread = self._means((x - self._means(x, failed)) ** 2, failed)
        self.has_slope = own_slopes & (spread > _ONE_LEVEL**2)
        self._x = x
        shared: list[np.ndarray] = []
        for term in (x, x**2):
            trial = np.column_stack([t - self.own_part(t, failed) for t in (*shared, term)])
            weighted = trial * np.sqrt(failed / failed.sum())[:, None]
            if np.linalg.matrix_rank(weighted, tol=_ONE_LEVEL**2) > len(shared):
                shared.append(term)
        self._shared = np.reshape(shared, (len(shared), len(x))).T
        self._rest = self._shared.copy()
        for column in self._rest.T:
            column -= self.own_part(column)
        self._solve = np.linalg.pinv(self._rest * np.sqrt(count)[:, None]) * np.sqrt(count)
        self.rank = len(shared) + len(np.unique(member)) + len(np.unique(member[self.has_slope]))

    def least_squares(self, values: np.ndarray) -> np.ndarray:
        return self.own_part(values) + self._rest @ (self._solve @ values)

    def shared_part(self, values: np.ndarray) -> np.ndarray:
        return self._shared @ (self._solve @ values)

    def own_part(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """The fit by the groups' own terms alone."""
        weights = self._count if weights is None else weights
        lever = self.has_slope * (self._x - self._means(self._x, weights))
        squares = np.where(self.has_slope, self._means(lever**2, weights), 1.0)
        return self._means(values, weights) + lever * self._means(lever * values, weights) / squares

    def _means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each row, the mean of its group."""
        sums = np.bincount(self.member, weights * values)
        return (sums / np.bincount(self.member, weights))[self.member]


def _scatter_test(
    curves: _Curves, y: np.ndarray, runout: np.ndarray, count: np.ndarray
) -> float | None:
    """Bartlett's test, with Box's correction for lives whose tails are not those of a lognormal."""
    member = curves.member
    fit = _maximise(curves.own_part, y, runout, count, member)
    first = np.unique(member, return_index=True)[1]
    failures = np.bincount(member, count * ~runout)
    freedom = failures - 1 - curves.has_slope[first]
    usable = (freedom >= 2) & (fit.scatter[first] > _LEAST_SCATTER)
    if (groups := int(usable.sum())) < 2:
        return None
    freedom, failures = freedom[usable], failures[usable]
    variance = fit.scatter[first][usable] ** 2 * failures / freedom
    statistic = freedom @ np.log(np.average(variance, weights=freedom) / variance)
    statistic /= 1 + (np.sum(1 / freedom) - 1 / freedom.sum()) / (3 * (groups - 1))

    z = (y - fit.mean) / fit.scatter
    fourth = np.where(runout, 3 + (z**3 + 3 * z) * _hazard(z), z**4)  # as expected of a run-out
    # Residuals over their own scatter have a fourth moment of about 3 n / (n + 2), not 3.
    sizes = np.bincount(member, count)[usable]
    normal = 3 * sizes / (sizes + 2)
    kurtosis = 3 * np.bincount(member, count * fourth)[usable].sum() / (sizes @ normal)
    return float(chdtrc(groups - 1, max(statistic, 0.0) / max((kurtosis - 1) / 2, 1.0)))


def _comparable(runout: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The largest groups that have a failure and a second test, thinned out evenly if need be."""
    labels, member, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    failures = np.bincount(member, ~runout, len(labels))
    sizes = np.where((failures > 0) & (sizes > 1), sizes, 0)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
    rows = np.flatnonzero(np.isin(member, largest[sizes[largest] > 0]))
    return np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_TESTS])


def _compare(
    common: np.ndarray, own: np.ndarray, y: np.ndarray, runout: np.ndarray
) -> GroupEffect | None:
    both = np.hstack([common, own])
    ranks = [np.linalg.matrix_rank(design[~runout]) for design in (common, both)]
    failures = int((~runout).sum())
    added, left = ranks[1] - ranks[0], failures - ranks[1]
    if added < own.shape[1] or left < _LEAST_DEGREES_OF_FREEDOM:
        return None
    pooled, _ = censored_regression(common, y, runout)
    apart, coefficients = censored_regression(both, y, runout)
    offsets = own @ coefficients[common.shape[1] :]
    p_value = _f_test(apart - pooled, failures, added, left)
    return GroupEffect(p_value, 10 ** min(float(np.ptp(offsets)), 30))


def censored_regression(
    design: np.ndarray, y: np.ndarray, runout: np.ndarray
) -> tuple[float, np.ndarray]:
    """The greatest log likelihood, and its coefficients."""
    solve = np.linalg.pinv(design)
    fit = _maximise(lambda values: design @ (solve @ values), y, runout, np.ones(len(y)))
    return fit.log_likelihood, solve @ fit.mean


class _Regression(NamedTuple):
    log_likelihood: float
    mean: Float[np.ndarray, " test"]
    scatter: Float[np.ndarray, " test"]


def _maximise(
    least_squares: Callable[[np.ndarray], np.ndarray],
    y: np.ndarray,
    runout: np.ndarray,
    count: np.ndarray,
    member: np.ndarray | None = None,
) -> _Regression:
    """`least_squares` gives fitted values. With `member`, each group has its own scatter."""
    member = np.zeros(len(y), int) if member is None else member
    filled, unseen, sizes = y.copy(), np.zeros(len(y)), np.bincount(member, count)
    for _ in range(_STEPS):
        mean = least_squares(filled)
        squares = np.bincount(member, count * ((filled - mean) ** 2 + unseen))
        scatter = np.maximum(np.sqrt(squares / sizes), _LEAST_SCATTER)[member]
        z = (y - mean) / scatter
        hazard = _hazard(z[runout])
        expected = mean[runout] + scatter[runout] * hazard
        unseen[runout] = scatter[runout] ** 2 * np.maximum(1 + hazard * (z[runout] - hazard), 0.0)
        if np.abs(expected - filled[runout]).max(initial=0.0) < 1e-4:
            break
        filled[runout] = expected
    each = np.where(runout, log_ndtr(-z), -(z**2) / 2 - np.log(scatter))
    return _Regression(float(count @ each), mean, scatter)


def _hazard(z: np.ndarray) -> np.ndarray:
    return np.exp(-(z**2) / 2 - log_ndtr(-z)) / np.sqrt(2 * np.pi)


def _f_test(gain: float, failures: float, added: int, left: float) -> float:
    """A gain in log likelihood, as the F statistic that it equals when all tests failed."""
    statistic = np.expm1(min(2 * max(gain, 0.0) / failures, 700.0)) * left / added
    return float(fdtrc(added, left, statistic))
