"""An envelope made to give a chosen S-N curve (Guth and Sapsis 2021, §4)."""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.cohesive.field import peak_per_stress
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import bracketed_root
from jaxfatigue.sn.field import SNField

_CHECKED = 1 / np.cosh(np.linspace(10, 0.01, 400))  # stresses, as shares of the critical one


class SplineEnvelope(Envelope):
    """A cubic that rises to the top, and the falling branch that equation 74 then demands.

    Where `curve` asks for a longer life than the stiffness can last, the falling branch levels
    off, and the model's life is shorter than the curve's. Shapes that are not monotonic are
    refused, except under `jit`, where nothing can be.

    Args:
        curve: its median is the life under constant cycles.
        initial_slope: at the origin, in units of critical_stress / critical_opening.
        peak_slope: just before the top, in the same units.
        stress_ratio: at which `curve` holds.
        stress_measure: whether it is against the "maximum", the "range" or the "amplitude".
    """

    curve: SNField
    initial_slope: Array | float = math.e
    peak_slope: Array | float = 0.0
    stress_ratio: float = eqx.field(static=True, default=0.0)
    stress_measure: str = eqx.field(static=True, default="maximum")

    def __check_init__(self) -> None:
        require_positive("initial_slope", self.initial_slope)
        require_positive("peak_slope", self.peak_slope, or_zero=True)
        if not is_traced(self):
            self._require_monotonic()

    @property
    def initial_stiffness(self) -> Array:
        return self.initial_slope * jnp.asarray(self.critical_stress, float) / self.critical_opening

    def ascending(self, stress: ArrayLike) -> Array:
        share = jnp.divide(stress, self.critical_stress)
        guess = share / self.initial_slope + 0 * self.peak_slope
        ends = jnp.zeros_like(guess), jnp.ones_like(guess)
        root = bracketed_root(lambda w: self._cubic(w) - share, *ends, guess=guess)
        return self.critical_opening * root

    def descending(self, stress: ArrayLike) -> Array:
        inverse = self._inverse_descending(jnp.asarray(stress, float))
        return jnp.where(inverse <= 0, jnp.inf, 1 / jnp.where(inverse <= 0, 1.0, inverse))

    def excess(self, stress: Array, opening: Array) -> Array:
        w = opening / self.critical_opening
        beyond = self.critical_opening * self._inverse_descending(stress) - 1 / jnp.maximum(w, 1.0)
        return jnp.where(w > 1, beyond, stress / self.critical_stress - self._cubic(w))

    def _cubic(self, w: Array) -> Array:
        a, b = self.initial_slope, self.peak_slope
        return w * (a + w * (3 - 2 * a - b + w * (a + b - 2)))

    def _inverse_descending(self, stress: Array) -> Array:
        idle = stress <= 0
        stress = jnp.where(idle, self.critical_stress / 2, stress)
        life = self.curve.life_quantile(
            0.5, stress / peak_per_stress(self.stress_measure, self.stress_ratio)
        )
        endless = idle | jnp.isinf(life)
        used = jnp.where(endless, 0.0, life) * (1 - max(self.stress_ratio, 0.0))
        return jnp.where(endless, 0.0, 1 / self.ascending(stress) - used / self.endurance_length)

    def _require_monotonic(self) -> None:
        a, b = np.asarray(self.initial_slope), np.asarray(self.peak_slope)
        w = jnp.linspace(0, 1, 200).reshape(-1, *[1] * max(a.ndim, b.ndim))
        if np.any(2 * a + b < 3) or np.any(b > 1) or np.any(np.diff(self._cubic(w), axis=0) <= 0):
            raise InputError(
                "The rising branch must rise and soften all the way. Keep initial_slope between "
                "1.5 and 3, and peak_slope between 0 and 1."
            )
        inverse = np.asarray(_inverse_openings(self))
        falls = np.diff(np.maximum(inverse, 0), axis=0) < -1e-9 * np.abs(inverse[1:])
        if falls.any() or np.isnan(inverse).any():
            where = _CHECKED[1:][falls.reshape(len(falls), -1).any(axis=1)].max(initial=0.0)
            cure = "raise peak_slope" if where > 0.5 else "lower initial_slope"
            raise InputError(
                f"With this S-N curve, the falling branch turns back near {where:.2g} of the "
                f"critical stress. Lower endurance_length, or {cure}."
            )


@jitted
def _inverse_openings(envelope: SplineEnvelope) -> Array:
    return jax.vmap(lambda share: envelope._inverse_descending(share * envelope.critical_stress))(
        _CHECKED
    )
