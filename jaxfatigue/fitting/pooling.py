"""Whether groups of tests share one S-N curve: an analysis of covariance that allows for run-outs.

The curve is a parabola in log life against log stress, so that a knee is not taken for a
difference. It is fitted by the EM algorithm for censored normal regression.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, log_ndtr

from jaxfatigue.fitting.specimens import Specimens

_MOST_TESTS, _MOST_GROUPS = 2000, 30
_LEAST_DEGREES_OF_FREEDOM = 3
_STEPS = 200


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


def stress_at_one_ratio(tests: Specimens) -> np.ndarray:
    """The stresses. Those of a Walker fit are moved to its ratio, by the exponent of a line."""
    if tests.stress_ratios is None:
        return tests.stress
    offset, lever = tests.walker_terms
    design = np.column_stack([np.ones_like(lever), np.log(tests.stress) + offset, lever])
    _, (_, of_stress, of_lever) = censored_regression(design, np.log(tests.cycles), tests.runout)
    exponent = np.clip(of_lever / of_stress, 0.0, 1.0) if of_stress < 0 else 0.5
    return tests.equivalent(float(exponent)).stress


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
    """The likelihood ratio, turned into the F statistic that it equals when all tests failed."""
    both = np.hstack([common, own])
    ranks = [np.linalg.matrix_rank(design[~runout]) for design in (common, both)]
    failures = int((~runout).sum())
    added, left = ranks[1] - ranks[0], failures - ranks[1]
    if added < own.shape[1] or left < _LEAST_DEGREES_OF_FREEDOM:
        return None
    pooled, _ = censored_regression(common, y, runout)
    apart, coefficients = censored_regression(both, y, runout)
    statistic = np.expm1(min(2 * max(apart - pooled, 0.0) / failures, 700.0)) * left / added
    offsets = own @ coefficients[common.shape[1] :]
    return GroupEffect(float(fdtrc(added, left, statistic)), 10 ** min(float(np.ptp(offsets)), 30))


def censored_regression(
    design: np.ndarray, y: np.ndarray, runout: np.ndarray
) -> tuple[float, np.ndarray]:
    """The greatest log likelihood, and its coefficients."""
    solve, filled, spread = np.linalg.pinv(design), y.copy(), 0.0
    for _ in range(_STEPS):
        coefficients = solve @ filled
        mean = design @ coefficients
        scatter = max(np.sqrt((np.sum((filled - mean) ** 2) + spread) / len(y)), 1e-6)
        z = (y - mean) / scatter
        hazard = np.exp(-(z[runout] ** 2) / 2 - log_ndtr(-z[runout])) / np.sqrt(2 * np.pi)
        expected = mean[runout] + scatter * hazard
        spread = scatter**2 * np.sum(np.maximum(1 + hazard * (z[runout] - hazard), 0.0))
        if np.abs(expected - filled[runout]).max(initial=0.0) < 1e-4:
            break
        filled[runout] = expected
    densities = -(z[~runout] ** 2) / 2 - np.log(scatter)
    return float(densities.sum() + log_ndtr(-z[runout]).sum()), coefficients
