"""The fully reversed range that does the damage of a cycle with a mean stress.

The results suit a field fitted at R = -1. Ranges, means and strengths share one unit.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, is_plain, require_positive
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
    ranges, exponent = jnp.asarray(ranges, float), jnp.asarray(exponent, float)
    reach = ranges + 2 * jnp.asarray(means, float)
    harmless = (ranges <= 0) | ((reach <= 0) & jnp.less(exponent, 1))
    logarithm = exponent * safe_log(ranges) + (1 - exponent) * safe_log(reach)
    return jnp.where(harmless, 0.0, jnp.exp(logarithm))


def smith_watson_topper(ranges: ArrayLike, means: ArrayLike) -> Array:
    """√(2 maximum × range) (Smith, Watson and Topper 1970); 0 if the cycle has no tension."""
    return walker(ranges, means, 0.5)


def _magnified(ranges: ArrayLike, used: Array) -> Array:
    broken = used >= 1
    return jnp.where(broken, jnp.inf, jnp.asarray(ranges) / (1 - jnp.where(broken, 0.0, used)))
