"""The shapes of S-N curve that `fit_average` weighs, and their priors.

The priors have no units. They span what tests of metals and fibre composites show, and are kept
wider than those, so that welds and other materials are within them too.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from jaxfatigue.probability.adaptive import Points
from jaxfatigue.sn.two_slope import TwoSlope


class Prior(NamedTuple):
    """A lognormal distribution, by its median and the standard deviation of the logarithm."""

    median: float
    spread: float

    def log_density(self, logarithm: np.ndarray) -> np.ndarray:
        z = (logarithm - math.log(self.median)) / self.spread
        return -z * z / 2 - math.log(self.spread * math.sqrt(2 * math.pi))

    def heavy_log_density(self, logarithm: np.ndarray) -> np.ndarray:
        """With the tails of Student's distribution of 4 degrees of freedom."""
        z = (logarithm - math.log(self.median)) / self.spread
        return -2.5 * np.log1p(z * z / 4) + math.log(0.375 / self.spread)


class Knee(NamedTuple):
    """Priors of the parameters of `TwoSlope` that a straight line lacks.

    Attributes:
        second_scatter: Its median is for a first scatter of 6 %, and grows as the `coupling`
            power of that. At a fatigue limit the two are independent.
        bend: Of the odds of `slope_ratio`, or of its excess over 1 if the curve `steepens`.
            None stands for a fatigue limit.
    """

    cycles: Prior
    rounding: Prior
    second_scatter: Prior
    coupling: float
    bend: Prior | None
    steepens: bool = False


_STRENGTH = Prior(1.0, 1.0)  # over the failures' mean stress, at their mean life
_SCATTER = Prior(0.06, 0.6)  # of ln S, for a slope of 8
_SCATTER_BY_SLOPE = -0.4  # flat curves scatter more in life, but less in strength


class Shape(NamedTuple):
    """A family of `TwoSlope` fields, with its prior `share`. `slope` is that of the steeper line.

    The first three coordinates of a point are the logarithms of the strength, the slope and the
    scatter at the failures' mean life, which the tests fix whatever the knee does. Any others are
    those of the knee's life, its rounding, the ratio of the scatters and the bend. The map from
    them to the logarithms of the parameters is a shear, so densities carry over unchanged.
    """

    share: float
    slope: Prior
    knee: Knee | None = None

    def start(self) -> tuple[Float[np.ndarray, " dim"], Float[np.ndarray, " dim"]]:
        """The centre and the spread of a first proposal that covers any usual posterior."""
        priors = [Prior(1.0, 0.15), Prior(10.0, 0.8), _SCATTER]
        if knee := self.knee:
            priors += [knee.cycles, knee.rounding, Prior(1.0, 0.8), *filter(None, [knee.bend])]
        medians, spreads = np.array(priors).T
        return np.log(medians), spreads

    def fields(self, points: Points, log_stress: np.ndarray, log_cycles: float) -> TwoSlope:
        """The lognormal field at each point, for failures with those mean logarithms."""
        strength, slope, scatter = points[0] + log_stress, np.exp(points[1]), np.exp(points[2])
        zeros = np.zeros_like(slope)
        knee_cycles, rounding = log_cycles + zeros, zeros
        scatter_ratio = ratio = zeros + 1
        if knee := self.knee:
            knee_cycles, rounding, scatter_ratio = points[3], np.exp(points[4]), np.exp(points[5])
            if knee.bend is None:
                ratio = zeros
            else:
                ratio = 1 + np.exp(points[6]) if knee.steepens else expit(points[6])
        past_knee = log_cycles - knee_cycles
        root = np.hypot(past_knee / 2, rounding)
        second = 0.5 + past_knee / (4 * root) if self.knee else 0.0  # that line's share here
        slope = slope * (1 - second + second * ratio)
        scatter = scatter / (1 - second + second * scatter_ratio)
        fall = ((1 + ratio) * past_knee / 2 - (1 - ratio) * root) / slope
        return TwoSlope(
            knee_stress=_bounded(strength + fall),
            knee_cycles=_bounded(knee_cycles),
            slope=np.maximum(slope, 1e-100),
            slope_ratio=ratio,
            rounding=rounding,
            scatter=np.maximum(scatter, 1e-100),
            second_scatter=np.maximum(scatter * scatter_ratio, 1e-100),
            weibull=zeros,
        )

    def log_prior(self, points: Points, fields: TwoSlope) -> Float[np.ndarray, " point"]:
        slope, scatter = np.log(fields.slope), np.log(fields.scatter)
        total = _STRENGTH.log_density(points[0])
        total += self.slope.log_density(slope - np.log(np.maximum(fields.slope_ratio, 1)))
        total += _SCATTER.log_density(scatter - _SCATTER_BY_SLOPE * (slope - math.log(8)))
        if knee := self.knee:
            total += knee.cycles.log_density(points[3]) + knee.rounding.log_density(points[4])
            carried = knee.coupling * (scatter - math.log(_SCATTER.median))
            second = scatter + points[5] - carried
            # Under a curve that steepens, a heavy tail here would decide every small risk.
            prior = knee.second_scatter
            total += prior.log_density(second) if knee.steepens else prior.heavy_log_density(second)
            total += knee.bend.log_density(points[6]) if knee.bend else 0.0
        return total


def _bounded(logarithm: np.ndarray) -> Any:
    """A proposal's heavy tails reach values whose exponential would be 0 or infinite."""
    return np.exp(np.clip(np.nan_to_num(logarithm), -300, 300))


SHAPES = {
    "line": Shape(share=0.30, slope=Prior(6.0, 0.75)),
    "knee": Shape(
        share=0.22,
        slope=Prior(6.7, 0.7),
        knee=Knee(
            cycles=Prior(1.6e5, 2.4),
            rounding=Prior(0.67, 0.9),
            second_scatter=Prior(0.058, 0.55),
            coupling=0.1,
            bend=Prior(0.3, 1.2),
        ),
    ),
    "limit": Shape(
        share=0.20,
        slope=Prior(5.0, 0.7),
        knee=Knee(
            cycles=Prior(3e5, 2.2),
            rounding=Prior(0.5, 1.0),
            second_scatter=Prior(0.058, 0.5),
            coupling=0.0,
            bend=None,
        ),
    ),
    "steepening": Shape(
        share=0.28,
        slope=Prior(8.0, 0.6),
        knee=Knee(
            cycles=Prior(1.5e5, 2.6),
            rounding=Prior(1.2, 0.85),
            second_scatter=Prior(0.12, 0.7),
            coupling=0.45,
            bend=Prior(0.85, 0.7),
            steepens=True,
        ),
    ),
}
