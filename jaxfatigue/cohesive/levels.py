"""A material and a random load, tabulated together against the stress of a peak."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.compiling import jitted
from jaxfatigue.loads.peaks import Peaks

LEVELS = 512
_TINY = 1e-200


class Levels(NamedTuple):
    """Each entry is for one stress, from 0 up to the critical one."""

    stress: Array
    exceedance: Array
    slope: Array  # the mean loss of stiffness in a cycle, over the peaks up to that stress
    variance: Array  # of that loss
    rise: Array  # the mean rise to the peaks between this stress and the next
    yielding: Array  # a stiffer material is put back on the rising branch by such a peak
    failing: Array  # a softer one is broken by it

    @staticmethod
    @jitted
    def of(envelope: Envelope, peaks: Peaks) -> "Levels":
        top, length = envelope.critical_stress, envelope.endurance_length
        # Equal ratios at low stress, and ever finer steps at the top, where the branches meet.
        reach = jnp.arccosh(100 * top / _typical_peak(peaks, top))
        stress = top / jnp.cosh(reach * np.linspace(1, 0, LEVELS - 1))
        yielding = stress / envelope.ascending(stress)
        widest = envelope.descending(stress)
        endless = jnp.isinf(widest)
        spent = jnp.where(endless, 1.0, -jnp.expm1(-jnp.where(endless, 1.0, widest) / length))
        failing = jnp.minimum(stress / length / spent, yielding[-1])

        stress = jnp.pad(stress, (1, 0))
        exceedance = peaks.exceedance(stress)
        moments = peaks.rise_moments(stress)
        first, second = moments / jnp.maximum(1 - exceedance, 1e-12)
        masses = -jnp.diff(exceedance, append=exceedance[-1])
        resolved = masses > 1e-9  # a difference of sums has no digits left for rarer peaks
        rise = jnp.diff(moments[0], append=moments[0, -1]) / jnp.where(resolved, masses, 1.0)
        return Levels(
            stress,
            exceedance,
            first / length,
            jnp.maximum(second - first**2, 0.0) / length**2,
            jnp.where(resolved, rise, stress),
            jnp.insert(yielding, 0, envelope.initial_stiffness),
            jnp.pad(failing, (1, 0)),
        )

    @property
    def longest_life(self) -> Array:
        """Roughly: until the stiffness is used up, or a terminal load is due."""
        return 1 / (self.slope[-1] / self.yielding[0] + self.exceedance[-1])

    def net_slope(self, level: Any, stiffness: Array) -> Array:
        """Less what unloading heals, which is second order in the loss."""
        slope = self.slope[level]
        healing = (self.variance[level] + slope**2) / (2 * jnp.maximum(stiffness, _TINY))
        return jnp.maximum(slope - healing, slope / 2)


@jitted
def stiffness_slope(envelope: Envelope, peaks: Peaks, threshold: Array | float) -> Array:
    """The mean loss of stiffness in a cycle whose peak is at most `threshold` (equation 21)."""
    levels = jnp.pad(threshold * np.geomspace(1e-12, 1, 8 * LEVELS), (1, 0))
    share = jnp.maximum(1 - peaks.exceedance(levels[-1]), _TINY)
    return peaks.rise_moments(levels)[0, -1] / share / envelope.endurance_length


def _typical_peak(peaks: Peaks, top: Array | float) -> Array:
    """Roughly the mean of the tensile peaks, each cut off at `top`."""
    stress = top * jnp.exp(np.linspace(-40, 0, 321))
    tensile = jnp.maximum(peaks.exceedance(jnp.zeros(())), _TINY)
    return jnp.maximum(jnp.trapezoid(peaks.exceedance(stress), stress) / tensile, stress[0])
