"""Updating by FORM: the response is conditioned on the readings, and nothing is sampled.

Each reading is an event "size + error = reading" with a design point of its own, as is the event
asked about. Linearised there, all are jointly normal, and conditioning has a closed form (Madsen
1987). It is only as good as those separate tangent planes, so check it against `update`.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.special import ndtr, ndtri

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import CalculationError, InputError, require_fraction
from jaxfatigue.reliability.search import FormStatus, search
from jaxfatigue.updating.model import CrackModel
from jaxfatigue.updating.paths import GrowthPaths
from jaxfatigue.updating.readings import Readings

_MOST_READINGS = 100
_NEGLIGIBLE = 1e-6


class FormUpdate:
    """Quantiles of a crack's life and size given measured sizes, by FORM."""

    def __init__(self, model: CrackModel, readings: Readings) -> None:
        known = len(readings) or readings.age
        if not known or not len(readings) == readings.sizes.size <= _MOST_READINGS:
            raise InputError(f"Updating by FORM takes 1 to {_MOST_READINGS} measured sizes only.")
        if len(readings.repairs) or any(one.length for one in readings.findings):
            raise InputError("Updating by FORM takes no repairs and no lengths.")
        self._model = model
        errors = model.evidence(readings, model.least_error).errors[: len(readings)]
        events = zip(readings.cycles, np.log(readings.sizes), errors / readings.sizes, strict=True)
        planes = [self._plane(False, *event) for event in events]
        betas = np.array([beta for beta, _ in planes])
        normals = np.reshape([alpha for _, alpha in planes], (-1, model.paths.dimensions + 1))
        shared = normals[:, :-1]  # each error is a variable of its own
        gain = np.linalg.solve(shared @ shared.T + np.diag(normals[:, -1] ** 2), shared).T
        self._mean, self._covariance = gain @ betas, np.eye(len(gain)) - gain @ shared
        # A measured size already shows that the part was whole. Survival after it is a further
        # condition, which rules out this share of the lives, the shortest.
        self._ruled_out = 0.0
        if readings.age > readings.cycles.max(initial=0.0):
            self._ruled_out = self._failed_by(readings.age)

    def life_quantile(self, probability: float) -> float:
        """In total cycles."""
        require_fraction("probability", probability)
        return self._quantile(self._ruled_out + probability * (1 - self._ruled_out), True, 0.0)

    def size_quantile(self, probability: float, cycles: float) -> float:
        """inf means failed."""
        require_fraction("probability", probability)
        if self.life_quantile(1 - probability) < cycles:
            return np.inf
        return self._quantile(probability * (1 - self._ruled_out), False, cycles)

    def _failed_by(self, cycles: float) -> float:
        if cycles < self._quantile(_NEGLIGIBLE, True, 0.0):  # its design point may be out of reach
            return 0.0
        return float(ndtr(self._conditional_beta(True, 0.0, np.log(cycles))))

    def _conditional_beta(self, of_life: ArrayLike, cycles: ArrayLike, log_level: float) -> float:
        beta, alpha = self._plane(of_life, cycles, log_level, 0.0)
        spread = np.sqrt(alpha[:-1] @ self._covariance @ alpha[:-1])
        return float((beta - alpha[:-1] @ self._mean) / spread)

    def _quantile(self, probability: float, of_life: ArrayLike, cycles: ArrayLike) -> float:
        """By the secant rule on the conditional β, from the response at the conditional mean."""

        def surplus(log_level: float) -> float:
            return self._conditional_beta(of_life, cycles, log_level) - ndtri(probability)

        here = float(_response(self._model.paths, of_life, cycles, self._mean))
        last, at_last = here - 1e-3, surplus(here - 1e-3)
        for _ in range(50):
            value = surplus(here)
            if abs(value) < 1e-4:
                return float(np.exp(here))
            step = np.clip(-value * (here - last) / (value - at_last), -0.3, 0.3)
            last, at_last, here = here, value, here + step
        raise CalculationError("Updating by FORM did not converge. Use update, which samples.")

    def _plane(self, *event: Any) -> tuple[float, np.ndarray]:
        """β and the unit normal α, towards larger responses, of the tangent plane α·u = β."""
        point, gradient, status = jax.device_get(_design_point(self._model.paths, *event))
        if status != FormStatus.CONVERGED:
            raise CalculationError(
                "FORM found no design point for a reading or a quantile, which may be out of the "
                "prior's reach. Use update, which samples."
            )
        alpha = gradient / np.linalg.norm(gradient)
        return float(alpha @ point), alpha


@jitted
def _response(paths: GrowthPaths, of_life: ArrayLike, cycles: ArrayLike, standard: Array) -> Array:
    curve = paths.curve(standard)
    return jnp.where(of_life, curve.log_life, curve.log_size_after(cycles))


@jitted
def _design_point(
    paths: GrowthPaths, of_life: Array, cycles: Array, log_level: Array, relative_error: Array
) -> tuple[Array, Array, Array]:
    def margins(point: Array) -> Array:
        ratio = jnp.exp(_response(paths, of_life, cycles, point[:-1]) - log_level)
        return (ratio + relative_error * point[-1] - 1)[None]

    origin = jnp.zeros(paths.dimensions + 1)
    found = search(margins, origin, margins(origin))
    return found.u, found.jacobian[0], found.status
