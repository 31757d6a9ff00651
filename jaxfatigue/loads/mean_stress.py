"""The fully reversed range that does the damage of a cycle with a mean stress.

The results suit a field fitted at R = -1, and `WalkerCorrection` one fitted across ratios. Ranges,
means and strengths share one unit.
"""

import dataclasses
from typing import Any, Literal, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, is_plain, require_choice, require_positive
from jaxfatigue.loads.stress_ratio import checked_ratio, is_compressive, range_over_peak
from jaxfatigue.numerics import safe_log


def goodman(
    ranges: ArrayLike,
    means: ArrayLike,
    ultimate_strength: ArrayLike,
    *,
    credit_compression: bool = True,
) -> Array:
    """range / (1 - mean / ultimate_strength); inf once the mean reaches the strength."""
    require_positive("ultimate_strength", ultimate_strength)
    used = jnp.asarray(means, float) / jnp.asarray(ultimate_strength)
    return _magnified(ranges, used if credit_compression else jnp.maximum(used, 0.0))


def gerber(ranges: ArrayLike, means: ArrayLike, ultimate_strength: ArrayLike) -> Array:
    """range / (1 - (mean / ultimate_strength)²). A compressive mean counts as zero."""
    require_positive("ultimate_strength", ultimate_strength)
    used = jnp.maximum(jnp.asarray(means, float), 0) / jnp.asarray(ultimate_strength)
    return _magnified(ranges, used**2)


def walker(ranges: ArrayLike, means: ArrayLike, exponent: ArrayLike) -> Array:
    """(2 maximum)^(1 - exponent) range^exponent (Walker 1970); 0 if the cycle has no tension."""
    if is_plain(exponent) and not np.all(np.greater(exponent, 0) & np.less_equal(exponent, 1)):
        raise InputError(f"Walker's exponent must be above 0 and at most 1, not {exponent}.")
    return _walker(ranges, means, exponent)


def smith_watson_topper(ranges: ArrayLike, means: ArrayLike) -> Array:
    """√(2 maximum × range) (Smith, Watson and Topper 1970); 0 if the cycle has no tension."""
    return walker(ranges, means, 0.5)


@dataclasses.dataclass(frozen=True)
class WalkerCorrection:
    """Moves cycles to the stress ratio of a field that was fitted across ratios.

    Called with ranges and means, it gives the stresses to ask that field about.

    Args:
        exponent: The fitted `walker_exponent`.
        stress_ratio: The ratio at which the field holds.
        stress_measure: Whether the field is one of ranges, amplitudes or maxima.
        mirror_compression: Whether a compressive mean counts like a tensile one of its size.
            Otherwise it helps, and a cycle without tension does no damage, as in `walker`.
    """

    exponent: float
    stress_ratio: float
    stress_measure: Literal["range", "amplitude", "maximum"] = "range"
    mirror_compression: bool = False

    def __post_init__(self) -> None:
        checked_ratio(self.stress_ratio)
        require_choice("stress measure", self.stress_measure, "range", "amplitude", "maximum")
        if not self.exponent > 0:
            raise InputError(
                f"With a Walker exponent of {self.exponent:.3g}, the smallest ripple would do as "
                "much damage as a whole cycle. Check the ratios and the stress measure of the "
                "tests, and fit them again."
            )

    @classmethod
    def of(cls, fit: Any) -> Self | None:
        """That of a fit, a posterior, an average or a saved field; None if it is for one ratio.

        Compression is mirrored if it was tested, as the fit itself did, and also for an exponent
        above 1, with which a vanishing peak would do endless damage.
        """
        if getattr(fit, "walker_exponent", None) is None:
            return None
        tests = fit if hasattr(fit, "stress_ratios") else fit.tests
        mirror = is_compressive(tests.stress_ratios).any() or fit.walker_exponent > 1
        return cls(fit.walker_exponent, tests.stress_ratio, tests.stress_measure, bool(mirror))

    def __call__(self, ranges: ArrayLike, means: ArrayLike) -> Array:
        means = jnp.abs(means) if self.mirror_compression else means
        share = range_over_peak(self.stress_ratio)
        at_ratio = _walker(ranges, means, self.exponent) * (share / 2) ** (1 - self.exponent)
        return at_ratio / {"range": 1.0, "amplitude": 2.0, "maximum": share}[self.stress_measure]


def _walker(ranges: ArrayLike, means: ArrayLike, exponent: ArrayLike) -> Array:
    ranges, exponent = jnp.asarray(ranges, float), jnp.asarray(exponent, float)
    reach = ranges + 2 * jnp.asarray(means, float)
    harmless = (ranges <= 0) | ((reach <= 0) & jnp.less(exponent, 1))
    logarithm = exponent * safe_log(ranges) + (1 - exponent) * safe_log(reach)
    return jnp.where(harmless, 0.0, jnp.exp(logarithm))


def _magnified(ranges: ArrayLike, used: Array) -> Array:
    broken = used >= 1
    return jnp.where(broken, jnp.inf, jnp.asarray(ranges) / (1 - jnp.where(broken, 0.0, used)))
