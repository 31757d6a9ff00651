"""Least squares of lg N, and the tolerance factors that go with it."""

import dataclasses

import numpy as np
from jaxtyping import Float
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import nctdtrit, ndtri, stdtr

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import nominal_levels
from jaxfatigue.fitting.standards.evaluation import Evaluation, NotApplicableError
from jaxfatigue.messages import Message


def tolerance_factor(
    survival: float, confidence: float, freedom: float, leverage: ArrayLike | None = None
) -> np.ndarray:
    """The k for which mean - k s lies under the quantile of `survival`, at `confidence`.

    `leverage` is the variance of the mean over that of one test: 1 / (freedom + 1) by default.
    """
    root = np.sqrt(1 / (freedom + 1) if leverage is None else leverage)
    z = ndtri(survival)
    if freedom > 1e4:  # the noncentral t is normal by then, and hard to invert
        return z + ndtri(confidence) * np.sqrt(root**2 + z**2 / (2 * freedom))
    return root * nctdtrit(freedom, z / root, confidence)


@dataclasses.dataclass(frozen=True, eq=False)
class Regression:
    """A polynomial in x for lg N, with the standard deviation `s` on `freedom` degrees."""

    curve: Polynomial
    inverse: Float[np.ndarray, "term term"]  # of X'X, in the scaled x of `curve`
    sse: float
    freedom: int

    @property
    def s(self) -> float:
        return (self.sse / self.freedom) ** 0.5

    @property
    def coefficients(self) -> list[float]:
        """From the constant up."""
        found = self.curve.convert().coef
        return np.pad(found, (0, len(self.inverse) - len(found))).tolist()

    @property
    def slope_error(self) -> float:
        return float(self.s * self.curve.mapparms()[1] * self.inverse[1, 1] ** 0.5)

    def slope_p_value(self, slope: float) -> float:
        """Two-sided, for a line's being that steep. Perfect lines are allowed their rounding."""
        error = max(self.slope_error, 1e-3 * abs(self.coefficients[1]))
        return float(2 * stdtr(self.freedom, -abs(self.coefficients[1] - slope) / error))

    def leverage(self, x: ArrayLike) -> np.ndarray:
        terms = _terms(self.curve, x)
        return np.sum(terms @ self.inverse * terms, axis=-1)


def regress(x: Float[np.ndarray, " row"], failures: Specimens, degree: int = 1) -> Regression:
    y, count = np.log10(failures.cycles), failures.count
    curve = Polynomial.fit(x, y, degree, w=np.sqrt(count))
    terms = _terms(curve, x)
    return Regression(
        curve=curve,
        inverse=np.linalg.inv(terms.T * count @ terms),
        sse=float(count @ (y - curve(x)) ** 2),
        freedom=failures.total - degree - 1,
    )


def falling_line(failures: Specimens) -> Regression:
    """lg N against lg S.

    Raises:
        NotApplicableError: If the failures show no such line.
    """
    if np.ptp(np.log(failures.stress)) < 0.01:
        raise NotApplicableError(Message("thin-data", "the failures are all at one stress level"))
    line = regress(np.log10(failures.stress), failures)
    if line.coefficients[1] > -0.05:
        problem = "the lives of the failures do not fall as the stress rises"
        raise NotApplicableError(Message("thin-data", problem))
    return line


def warn_of_loose_slope(line: Regression, result: Evaluation) -> None:
    if line.slope_p_value(0.0) > 0.05:
        result.warn(
            "thin-data",
            "The failures hardly show life falling with stress, so the slope means little. Test "
            "over a wider range of stresses",
        )


def stress_on(line: Regression, cycles: float, shift: float = 0.0) -> float:
    """Where a line in lg S reaches a life, once it is moved to shorter lives by `shift`."""
    intercept, slope = line.coefficients
    return float(10 ** np.clip((np.log10(cycles) + shift - intercept) / slope, -300, 300))


def crossing(stress: np.ndarray, log_life: np.ndarray, cycles: float) -> float | None:
    """Where a curve, followed down from the highest of the rising `stress`, reaches `cycles`."""
    excess = log_life - np.log10(cycles)
    places = np.flatnonzero((excess[:-1] >= 0) & (excess[1:] < 0))
    if not places.size:
        return None
    i = places[-1]
    return float(stress[i] + (stress[i + 1] - stress[i]) * excess[i] / (excess[i] - excess[i + 1]))


def stresses_to_list(failures: Specimens) -> np.ndarray:
    """The levels that were tested, or a few steps if they are many, and round values between."""
    levels = nominal_levels(failures.stress, widest=0.15)[0]
    low, high = levels[0], levels[-1]
    between = 10.0 ** np.arange(np.ceil(np.log10(low)), np.log10(high))
    between = between if high > 5 * low else np.array([(low + high) / 2])
    levels = levels if len(levels) <= 10 else np.geomspace(low, high, 7)
    return np.union1d(levels[~np.isclose(levels[:, None] / between, 1).any(axis=1)], between)


def _terms(curve: Polynomial, x: ArrayLike) -> np.ndarray:
    offset, scale = curve.mapparms()
    return (offset + scale * np.asarray(x, float))[..., None] ** np.arange(len(curve.coef))
