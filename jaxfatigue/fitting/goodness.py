"""Do the lives scatter about the field as it says they should?"""

import dataclasses

import numpy as np

from jaxfatigue.fitting.likelihood import log_survival_each
from jaxfatigue.fitting.resampling import shared_refits
from jaxfatigue.fitting.result import Fit, peak_of


@dataclasses.dataclass(frozen=True)
class GoodnessOfFit:
    """A `p_value` below 0.05 speaks against the model. It is never below 1 / (replicates + 1)."""

    statistic: float
    p_value: float
    replicates: int
    warnings: tuple[str, ...]


def goodness_of_fit(fit: Fit, *, replicates: int | None = None, seed: int = 0) -> GoodnessOfFit:
    """The Anderson-Darling test of the fitted failure probabilities, which should be uniform.

    Its p-value comes from simulated series that are stopped and refitted like the real one, so it
    allows for run-outs and for the parameters having been estimated.
    """
    peak = peak_of(fit)
    observed = anderson_darling(peak.log_survival, fit.tests.runout, fit.tests.count)
    rows, optima, _ = refits = shared_refits(fit, replicates, seed)
    warnings = refits.checked(fit.model)
    log_survival = log_survival_each(peak.space, optima.x, rows)
    used = rows.count[0] > 0
    simulated = anderson_darling(*(a[:, used] for a in (log_survival, rows.runout, rows.count)))
    p_value = (1 + np.sum(simulated >= observed)) / (1 + len(simulated))
    return GoodnessOfFit(float(observed), float(p_value), len(simulated), warnings)


def anderson_darling(log_survival: np.ndarray, runout: np.ndarray, count: np.ndarray) -> np.ndarray:
    """n ∫ (G(u) - u)² / (u (1 - u)) du along the last axis, for the empirical law G of u = 1 - S.

    A run-out's weight is spread evenly over the values of u that it could still have reached.
    """
    u = np.clip(-np.expm1(log_survival), 1e-15, np.where(runout, 1 - 1e-4, 1 - 1e-15))
    order = np.argsort(u, axis=-1)
    u, runout, count = (np.take_along_axis(a, order, -1) for a in (u, runout, count))
    total = count.sum(axis=-1, keepdims=True)

    # From each u to the next, G(u) - u is a line; `start` and `end` are its values at 0 and 1.
    start = np.cumsum(count * np.where(runout, -u / (1 - u), 1.0), axis=-1) / total
    end = np.cumsum(count, axis=-1) / total - 1
    ones = np.ones_like(total)
    log_u = np.diff(np.log(u), append=0 * ones)
    log_rest = np.diff(np.log1p(-u), append=0 * ones)  # the last piece has end = 0
    pieces = start**2 * log_u - end**2 * log_rest - (end - start) ** 2 * np.diff(u, append=ones)
    before_first = -np.log1p(-u[..., 0]) - u[..., 0]
    return total[..., 0] * (before_first + pieces.sum(axis=-1))


def probability_points(fit: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each failure: its row's index, its fitted failure probability, and the observed one.

    The observed one is the midpoint of the Kaplan-Meier step, which is Hazen's position when
    there are no run-outs.
    """
    tests, fitted = fit.tests, -np.expm1(fit._peak.log_survival)
    order = np.lexsort((tests.runout, fitted))
    count, failed = tests.count[order], ~tests.runout[order]
    at_risk = np.cumsum(count[::-1])[::-1]
    after = np.cumprod(1 - failed * count / at_risk)
    observed = 1 - (after + np.concatenate([[1.0], after[:-1]])) / 2
    return order[failed], fitted[order][failed], observed[failed]
