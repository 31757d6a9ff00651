"""Priors of growth that come from a standard."""

import math
from typing import Any, ClassVar

import equinox as eqx
from jax import Array

from jaxfatigue.crack.laws import TwoStage
from jaxfatigue.errors import is_plain, require_choice, require_positive
from jaxfatigue.updating.priors import GrowthPrior

WELD_THRESHOLD = 63.0  # MPa√mm

# For each stage: m, and A in mm and MPa√mm on the mean curve and two standard deviations above it.
_SLOW_IN_AIR = {"low": (8.16, 1.21e-26, 4.37e-26), "high": (5.10, 4.80e-18, 2.10e-17)}
_STAGES = {
    "air": {
        "low": (_SLOW_IN_AIR["low"], (2.88, 3.98e-13, 6.77e-13)),
        "high": (_SLOW_IN_AIR["high"], (2.88, 5.86e-13, 1.29e-12)),
    },
    "free-corrosion": {
        "low": ((3.42, 3.00e-14, 8.55e-14), (1.30, 1.27e-7, 1.93e-7)),
        "high": ((3.42, 5.37e-14, 1.72e-13), (1.11, 5.67e-7, 7.48e-7)),
    },
    "cathodic-850": {
        "low": (_SLOW_IN_AIR["low"], (2.67, 5.16e-12, 1.32e-11)),
        "high": (_SLOW_IN_AIR["high"], (2.67, 6.00e-12, 2.02e-11)),
    },
    "cathodic-1100": {
        "low": (_SLOW_IN_AIR["low"], (1.40, 5.51e-8, 9.24e-8)),
        "high": (_SLOW_IN_AIR["high"], (1.40, 5.25e-8, 1.02e-7)),
    },
}


class BS7910Prior(GrowthPrior):
    """The two-stage law of BS 7910 for steel, with its scatter.

    C of each stage is lognormal, and one standard normal value moves both.

    Args:
        environment: "air"; or in sea water "free-corrosion", or "cathodic-850" or "cathodic-1100"
            for protection at so many mV below zero. Check the last against the standard.
        stress_ratio: "high" for 0.5 and above, which suits as-welded joints, or "low".
        threshold: In MPa√mm, or 0 for none. By default that of welds: 63, and none in free
            corrosion.
    """

    dimensions: ClassVar[int] = 1

    environment: str = eqx.field(static=True)
    stress_ratio: str = eqx.field(static=True)
    threshold: Any

    def __init__(
        self, environment: str = "air", stress_ratio: str = "high", *, threshold: Any = None
    ) -> None:
        require_choice("environment", environment, *_STAGES)
        require_choice("stress_ratio", stress_ratio, "high", "low")
        require_positive("threshold", threshold, or_zero=True)
        if threshold is None and environment != "free-corrosion":
            threshold = WELD_THRESHOLD
        self.environment, self.stress_ratio = environment, stress_ratio
        self.threshold = (float(threshold) or None) if is_plain(threshold) else threshold

    def parameters(self, standard: Array) -> dict[str, Array]:
        return {
            f"log_c{i}": math.log(mean) + math.log(upper / mean) / 2 * standard[0]
            for i, (_, mean, upper) in enumerate(_STAGES[self.environment][self.stress_ratio], 1)
        }

    def law(self, **parameters: Array) -> TwoStage:
        (m1, *_), (m2, *_) = _STAGES[self.environment][self.stress_ratio]
        return TwoStage(**parameters, m1=m1, m2=m2, threshold=self.threshold)
