"""The S-N curve of the exponential envelope, as a field that can be fitted to tests."""

import jax.numpy as jnp
from jax import Array

from jaxfatigue.cohesive.envelope import ExponentialEnvelope
from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.sn.location_scale import LocationScaleField, LogLife


class SerebrinskyOrtiz(LocationScaleField):
    """ln N = ln(endurance_ratio (1 / w1 - 1 / w2)) + scatter Z, with Z standard normal, where
    w1 < w2 solve w exp(1 - w) = S / critical_stress.

    Equation 73 of Guth and Sapsis (2021), but never under one cycle. Far below the critical
    stress its slope is 1.
    """

    critical_stress: Array | float
    endurance_ratio: Array | float
    scatter: Array | float
    positive_parameters = ("critical_stress", "endurance_ratio", "scatter")
    scales_with_stress = True

    def log_life(self, stress: Array) -> LogLife:
        life = self.envelope().constant_amplitude_life(stress)
        median = jnp.log(jnp.maximum(jnp.where(stress <= 0, 1.0, life), 1.0))
        return LogLife(median, self.scatter, stress <= 0)

    def envelope(
        self, *, stress_measure: str = "maximum", stress_ratio: float = 0.0
    ) -> ExponentialEnvelope:
        """The material of median life, given how it was tested.

        Tests show only the ratio of its two lengths, so the critical opening is 1.
        """
        peak = peak_per_stress(stress_measure, stress_ratio)
        rise = 1 - max(stress_ratio, 0.0)
        return ExponentialEnvelope(peak * self.critical_stress, 1.0, rise * self.endurance_ratio)


def peak_per_stress(stress_measure: str, stress_ratio: float) -> float:
    require_choice("stress measure", stress_measure, "maximum", "range", "amplitude")
    if not stress_ratio < 1:
        raise InputError(f"The stress_ratio must be below 1, not {stress_ratio:g}.")
    if stress_measure == "maximum":
        return 1.0
    return (2 if stress_measure == "amplitude" else 1) / (1 - stress_ratio)
