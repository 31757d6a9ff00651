"""A crack before it is inspected: what is known of its growth, its size and its load."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jaxtyping import Float

from jaxfatigue.crack.curve import NEVER_CYCLES, GrowthCurve
from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.crack.geometry import Geometry, as_geometry
from jaxfatigue.crack.growth import Crack
from jaxfatigue.crack.laws import Paris
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import require_float64
from jaxfatigue.probability.marginals import Marginal, marginal_of
from jaxfatigue.updating.detection_fit import DetectionFit
from jaxfatigue.updating.evidence import Evidence, require_detection
from jaxfatigue.updating.increments import require_within
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.paths import NOISE_STEPS, GrowthPaths, PathNoise
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.priors import GrowthPrior
from jaxfatigue.updating.readings import Readings

DEFAULT_ERROR = 0.2  # mm
_STEP_CHOICES = NOISE_STEPS * 2 ** np.arange(5)
TABLE_TOLERANCE = 1e-3


class MedianCrack(NamedTuple):
    """At the median of every input. The arrays are at the finest steps in ln a."""

    parameters: dict[str, Any]  # of the law
    life: Any
    log_sizes: Float[Any, " step"]
    log_rates: Float[Any, " step"]
    log_intensities: Float[Any, " step"]  # of the constant ΔK that does the same damage

    @property
    def sizes(self) -> tuple[float, float]:
        """The initial and the critical one."""
        return float(np.exp(self.log_sizes[0])), float(np.exp(self.log_sizes[-1]))


class CrackModel:
    """What `update` starts from. It can also be called, as a NumPyro model.

    The stress range, the sizes, the toughness and the load factor are as in `Crack`, but each may
    be a distribution, such as one from `variable`.

    Args:
        growth: a `ParisPrior`, or the result of `learn_population` or `fit_paris`.
        measurement_error: the standard deviation of a measured size, in mm. Without it, a
            population takes that of its tests, or more if the readings call for it, and a prior
            takes 0.2 mm.
        detection: needed for inspections that give no size.
    """

    def __init__(
        self,
        growth: GrowthPrior | Population | ParisFit,
        geometry: Geometry | Callable[..., Any],
        *,
        stress_range: Any,
        initial_size: Any,
        critical_size: Any = None,
        toughness: Any = None,
        stress_ratio: float = 0.0,
        load_factor: Any = 1.0,
        measurement_error: float | None = None,
        detection: DetectionCurve | DetectionFit | None = None,
    ) -> None:
        require_float64()
        require_positive("measurement_error", measurement_error)
        self.growth, self.geometry = growth, as_geometry(geometry)
        self.detection = detection.curve if isinstance(detection, DetectionFit) else detection
        self.detection_fit = detection if isinstance(detection, DetectionFit) else None
        self.detection_warnings: tuple[str, ...] = getattr(detection, "warnings", ())
        self.measurement_error, self.stress_ratio = measurement_error, float(stress_ratio)
        self.inputs = {
            "stress_range": stress_range,
            "initial_size": initial_size,
            "critical_size": critical_size,
            "toughness": toughness,
            "load_factor": load_factor,
        }
        fixed, random, self.medians = _sorted_inputs(self.inputs)
        Crack(Paris(0.0, 1.0), self.geometry, **self.medians, stress_ratio=stress_ratio)  # checks
        fixed["stress_ratio"] = self.stress_ratio
        paths = GrowthPaths(_prior_of(growth), self.geometry, fixed, random, None, NOISE_STEPS)

        self.median: MedianCrack = jax.device_get(_median_crack(paths))
        self._require_room_to_grow()
        steps, self.table_error = _steps_needed(self.median)
        noise = None
        if isinstance(growth, Population):
            every = _STEP_CHOICES[-1] // NOISE_STEPS
            grid = self.median.log_sizes[::every], self.median.log_intensities[::every]
            noise = PathNoise.of(growth, *grid)
        self.paths = jax.tree.map(np.asarray, dataclasses.replace(paths, noise=noise, steps=steps))

    def __call__(self, readings: Readings | None = None) -> dict[str, Array]:
        """Sample the site `standard`, and record and return the parameters and the `life`."""
        standard = numpyro.sample(
            "standard", dist.Normal().expand([self.paths.dimensions]).to_event()
        )
        paths = jax.tree.map(jnp.asarray, self.paths)
        curve = paths.curve(standard)
        if readings is not None:
            evidence = self.evidence(readings, self.least_error)
            numpyro.factor("readings", evidence.log_likelihood(evidence.features(curve)))
        values = paths.parameters(standard) | {"life": curve.life()}
        return {name: numpyro.deterministic(name, value) for name, value in values.items()}

    @property
    def least_error(self) -> float:
        own = self.growth.measurement_error if isinstance(self.growth, Population) else None
        return float(self.measurement_error or own or DEFAULT_ERROR)

    @property
    def certain_critical_size(self) -> float:
        """inf if it is random, since then a reading shows that the part has not failed."""
        by_toughness = self.inputs["toughness"] is not None and {"stress_range", "load_factor"}
        if self.paths.random.keys() & {"critical_size", "toughness", *(by_toughness or ())}:
            return np.inf
        return float(f"{self.median.sizes[1]:.12g}")

    @functools.cached_property
    def may_lie_dormant(self) -> bool:
        """A threshold then splits the posterior in two, and no gradient leads across."""
        law = self.paths.prior.law(**self.median.parameters)
        drivers = self.paths.random.keys() & {"stress_range", "load_factor", "initial_size"}
        return bool(drivers) and law.log_onset(0.0) is not None

    def require_usable(self, readings: Readings) -> None:
        require_within(self.geometry, readings)
        require_detection(readings, self.detection)
        own, common = readings.stress_range, self.medians["stress_range"]
        if own and (isinstance(common, LoadSpectrum) or abs(own / common - 1) > 0.02):
            raise InputError(
                f"The inspections give a stress range of {own:g} MPa, unlike the model. All its "
                "components share one load: run a study for each, or remove that column."
            )

    def evidence(self, readings: Readings, measurement_error: float) -> Evidence:
        self.require_usable(readings)
        variances = measurement_error**2
        if isinstance(self.growth, Population):
            # Noise on a finer scale than the steps moves the crack as an error of reading does.
            noise, widths = self.growth.noise, readings.sizes * np.ptp(self.median.log_sizes)
            fine = noise.white**2 + 2 * noise.std**2 * np.minimum(
                noise.length, (widths / NOISE_STEPS) ** 2 / noise.length / 30
            )
            variances += fine * widths / NOISE_STEPS / 6
        return Evidence.of(readings, np.sqrt(variances), self.detection, self.certain_critical_size)

    def _require_room_to_grow(self) -> None:
        initial, critical = self.median.sizes
        if not np.isfinite(self.median.log_rates).all() or np.isnan(self.median.life):
            raise InputError(
                "The growth rate is not a number at some sizes from the initial to the critical "
                "one. Check that Y is positive there."
            )
        if critical <= initial * (1 + 1e-6):
            unit = ""
            if self.medians["toughness"]:
                unit = " The toughness is in MPa√mm, where 1 MPa√m is 31.6."
            raise InputError(f"At its initial size of {initial:g} mm the crack is critical.{unit}")


def _prior_of(growth: Any) -> GrowthPrior:
    match growth:
        case Population():
            return growth.scatter
        case ParisFit():
            return growth.prior
        case GrowthPrior():
            return growth
    raise TypeError("growth is a ParisPrior, or the result of learn_population or fit_paris.")


def _sorted_inputs(inputs: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Marginal], Any]:
    """The fixed ones, the random ones, and the median of each."""
    fixed, random, medians = {}, {}, {}
    for name, given in inputs.items():
        value = given.v if isinstance(given, dist.Delta) else given
        if value.batch_shape if isinstance(value, dist.Distribution) else np.shape(value):
            raise InputError(f"{name} must be one number or one distribution, not several.")
        if isinstance(value, dist.Distribution):
            random[name] = marginal_of(name, value)
            low, medians[name] = np.asarray(_low_and_median(random[name]))
            if not low > 0:
                raise InputError(
                    f"{name} must be positive, but its distribution reaches {low:.3g}. Choose a "
                    "lognormal or a truncated-normal."
                )
        else:
            whole = value is None or isinstance(value, LoadSpectrum)
            fixed[name] = medians[name] = value if whole else float(value)
            require_positive(name, fixed[name])
    return fixed, random, medians


@jax.jit
def _low_and_median(marginal: Marginal) -> Array:
    return jax.vmap(marginal)(jnp.array([-5.0, 0.0]))


@jax.jit
def _median_crack(paths: GrowthPaths) -> MedianCrack:
    crack = paths.crack(jnp.zeros(paths.dimensions))
    ends = jnp.log(crack.initial_size), jnp.log(crack.failure_size())
    log_sizes = jnp.linspace(*ends, _STEP_CHOICES[-1] + 1)
    m, walker = getattr(crack.law, "m", 3.0), getattr(crack.law, "walker", None)
    power = dataclasses.replace(crack, law=Paris(0.0, m, walker=walker))
    rates = crack.log_rate(log_sizes)
    parameters = paths.prior.parameters(jnp.zeros(paths.prior.dimensions))
    return MedianCrack(parameters, crack.life(), log_sizes, rates, power.log_rate(log_sizes) / m)


def _steps_needed(median: MedianCrack) -> tuple[int, float]:
    """The fewest at which tabulated growth gives the life, and the relative error that is left."""
    if median.life > NEVER_CYCLES:
        return NOISE_STEPS, 0.0
    for steps in _STEP_CHOICES:
        every = _STEP_CHOICES[-1] // steps
        life = _tabulated_life(median.log_sizes[::every], median.log_rates[::every])
        if (error := abs(float(life) / median.life - 1)) < TABLE_TOLERANCE:
            break
    return int(steps), float(error)


_tabulated_life = jax.jit(lambda *table: GrowthCurve.through(*table).life())
