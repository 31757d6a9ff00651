"""The likelihood of a crack's readings."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.crack.growth import Crack
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.messages import option
from jaxfatigue.numerics import log_normal_density
from jaxfatigue.updating.readings import Readings

MAX_READINGS = 2048
_LENGTHS = (8, 32, 128, 512, MAX_READINGS)
_SURVIVAL_SLOPE = 100.0


class Evidence(NamedTuple):
    """Readings as arrays of one length, padded so that other cracks reuse the compiled code.

    Attributes:
        sized: whether there is a size, and `found` and `missed` likewise. Padding has none.
        beyond: the size was past the critical one, which stands in for it as a lower bound.
        log_survived: ln of the most cycles at which the part is known to have been whole.
    """

    cycles: Float[Any, " reading"]
    sizes: Float[Any, " reading"]
    errors: Float[Any, " reading"]
    sized: Bool[Any, " reading"]
    beyond: Bool[Any, " reading"]
    found: Bool[Any, " reading"]
    missed: Bool[Any, " reading"]
    log_survived: Float[Any, ""]
    detection: DetectionCurve | None

    @classmethod
    def of(
        cls,
        readings: Readings,
        errors: ArrayLike,
        detection: DetectionCurve | None,
        critical_size: float = np.inf,
    ) -> "Evidence":
        count, sized = len(readings), readings.sizes.size
        require_detection(readings, detection)
        index = np.arange(padded_length(count))
        seen = index < sized + readings.found.size
        sizes = np.pad(readings.sizes, (0, index.size - sized))
        cycles = np.pad(readings.all_cycles, (0, index.size - count))
        ages = np.append(cycles, readings.age)
        whole = ages[ages < cycles[sizes >= critical_size].min(initial=np.inf)]
        xp: Any = jnp if isinstance(errors, jax.Array) else np
        errors = xp.append(xp.ones(sized) * errors, np.ones(index.size - sized))
        return cls(
            cycles=cycles,
            sizes=np.minimum(sizes, critical_size),
            errors=errors,
            sized=index < sized,
            beyond=sizes > critical_size,
            found=seen,
            missed=~seen & (index < count),
            log_survived=np.log(max(whole.max(initial=0.0), 1e-300)),
            detection=detection,
        )

    def features(self, curve: GrowthCurve) -> Array:
        """All that the likelihood depends on: ln of the size at each reading, and of the life."""
        return jnp.append(curve.log_size_after(self.cycles), curve.log_life)

    def log_likelihood(self, features: Array) -> Array:
        """Survival is a steep slope and not a wall, which would make NUTS diverge.

        It is exactly flat for the lives that are possible, so dropping the other draws is exact.
        """
        log_sizes, early = features[:-1], jnp.maximum(self.log_survived - features[-1], 0.0)
        normal = log_normal_density(self.residuals(log_sizes)) - jnp.log(self.errors)
        survival = 1 - jnp.hypot(1.0, _SURVIVAL_SLOPE * early)
        return (self.sized * normal + self.log_detection(log_sizes)).sum() + survival

    def residuals(self, log_sizes: Array) -> Array:
        gaps = (self.sizes - jnp.exp(log_sizes)) / self.errors
        return self.sized * jnp.where(self.beyond, jnp.maximum(gaps, 0.0), gaps)

    def log_detection(self, log_sizes: Array) -> Array:
        if self.detection is None:
            return jnp.zeros_like(log_sizes)
        found, missed = self.detection.log_found(log_sizes), self.detection.log_missed(log_sizes)
        return self.found * found + self.missed * missed

    def information(self, features: Array) -> Array:
        """Gauss and Newton's curvature of minus the log likelihood, along each feature."""
        log_sizes = features[:-1]
        _, slopes = jax.jvp(self.residuals, (log_sizes,), (jnp.ones_like(log_sizes),))
        slope = jax.grad(lambda x: self.log_detection(x).sum())
        _, bends = jax.jvp(slope, (log_sizes,), (jnp.ones_like(log_sizes),))
        early = _SURVIVAL_SLOPE * (self.log_survived - features[-1])
        survival = jnp.where(early > 0, _SURVIVAL_SLOPE**2 / jnp.hypot(1.0, early), 0.0)
        return jnp.append(slopes**2 + jnp.maximum(-bends, 0.0), survival)


def padded_length(count: int) -> int:
    if count > MAX_READINGS:
        raise InputError(f"A crack has {count:,} readings; the limit is {MAX_READINGS:,}.")
    return next(length for length in _LENGTHS if length >= count)


def require_detection(readings: Readings, detection: DetectionCurve | None) -> None:
    if detection is None and len(readings) > readings.sizes.size:
        raise InputError(
            "An inspection that found nothing, or gave no size, only tells something with a "
            f"probability of detection. Give {option('detection')}."
        )


def observe(
    name: str,
    crack: Crack,
    readings: Readings,
    *,
    measurement_error: ArrayLike,
    detection: DetectionCurve | None = None,
    steps: int = 96,
) -> None:
    """Inside a NumPyro model, add the log likelihood of the readings as a factor called `name`.

    Any parameter of `crack`, of `detection` and the error may have been sampled. The growth is
    tabulated in so many `steps`.
    """
    require_positive("measurement_error", measurement_error)
    evidence = Evidence.of(readings, measurement_error, detection)
    numpyro.factor(name, evidence.log_likelihood(evidence.features(crack.curve(steps))))
