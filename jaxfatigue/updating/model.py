"""A crack before it is inspected: what is known of its growth, its size and its load."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jaxtyping import Float

from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.crack.curve import NEVER_CYCLES, GrowthCurve
from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.crack.geometry import Geometry, as_geometry
from jaxfatigue.crack.growth import Crack
from jaxfatigue.crack.laws import GrowthLaw, Paris
from jaxfatigue.crack.surface import SurfaceCrack
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.messages import option
from jaxfatigue.numerics import require_float64
from jaxfatigue.updating.detection_fit import DetectionFit
from jaxfatigue.updating.evidence import Evidence, require_detection
from jaxfatigue.updating.increments import require_within
from jaxfatigue.updating.inputs import RandomInputs
from jaxfatigue.updating.laplace import DRIVERS
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.paths import NOISE_STEPS, GrowthPaths, PathNoise
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.priors import GrowthPrior
from jaxfatigue.updating.readings import Readings

Detection = DetectionCurve | DetectionFit

DEFAULT_ERROR = 0.2  # mm
_STEP_CHOICES = NOISE_STEPS * 2 ** np.arange(5)
TABLE_TOLERANCE = 1e-3
_SURFACE_TOLERANCE = 4e-3  # so that like welds get the same steps, and share their compiled code


class MedianCrack(NamedTuple):
    """At the median of every input. The arrays are at the finest steps in ln a."""

    crack: Crack
    curve: GrowthCurve
    parameters: dict[str, Any]  # of the law
    life: Any
    log_sizes: Float[Any, " step"]
    log_intensities: Any  # beside tests, of the constant ΔK that does the same damage
    length_ratio: Any  # of the initial length from tip to tip over the size; NaN if unknown

    @property
    def log_rates(self) -> Float[Any, " step"]:
        return self.log_sizes - self.curve.log_slowness

    @property
    def sizes(self) -> tuple[float, float]:
        """The initial and the critical one."""
        return float(np.exp(self.log_sizes[0])), float(np.exp(self.log_sizes[-1]))


class CrackModel:
    """What `update` starts from. It can also be called, as a NumPyro model.

    The geometry, the stress range, the sizes, the toughness and the load factor are as in `Crack`.
    Each number, also within the law, the geometry, a Weibull spectrum or a detection curve, may be
    a distribution, such as one from `variable`.

    Args:
        growth: A prior such as `ParisPrior`, the result of `learn_population` or `fit_paris`, or a
            growth law.
        measurement_error: The standard deviation of a measured size, in mm. Without it, a
            population takes that of its tests, or more if the readings call for it, and a prior
            takes 0.2 mm.
        length_error: That of a measured length from tip to tip, in mm. By default, the same share
            of the initial length as `measurement_error` is of the initial size.
        detection: A curve or a fit, or one for each method by its name. Inspections that give no
            size need it.

    Attributes:
        detections: The median curve of each method. A single curve without a name has the key "".
    """

    def __init__(
        self,
        growth: GrowthPrior | Population | ParisFit | GrowthLaw,
        geometry: Geometry | Callable[..., Any],
        *,
        stress_range: Any,
        initial_size: Any,
        critical_size: Any = None,
        toughness: Any = None,
        stress_ratio: Any = 0.0,
        load_factor: Any = 1.0,
        measurement_error: float | None = None,
        length_error: float | None = None,
        detection: Detection | Mapping[str, Detection] | None = None,
    ) -> None:
        require_float64()
        for name, error in (("measurement", measurement_error), ("length", length_error)):
            if isinstance(error, dist.Distribution):
                raise InputError(f"{name}_error is a standard deviation, and no distribution.")
            require_positive(f"{name}_error", error)
        self.growth, self.given_geometry = growth, as_geometry(geometry)
        self.measurement_error, self.length_error = measurement_error, length_error
        self.inputs = {
            "stress_range": stress_range,
            "initial_size": initial_size,
            "critical_size": critical_size,
            "toughness": toughness,
            "load_factor": load_factor,
        }
        methods = _by_method(detection)
        self.detection_fits = {
            m: one for m, one in methods.items() if isinstance(one, DetectionFit)
        }
        given = {name: _single(name, value) for name, value in self.inputs.items()}
        given |= {"stress_ratio": _single("stress_ratio", stress_ratio)}
        given |= {"geometry": self.given_geometry, "growth": _prior_of(growth)}
        given["detection"] = methods | {m: fit.uncertain for m, fit in self.detection_fits.items()}
        inputs = RandomInputs.of(given)

        self.medians = {name: inputs.medians[name] for name in self.inputs}
        self.geometry, self.stress_ratio = (
            inputs.medians["geometry"],
            inputs.medians["stress_ratio"],
        )
        fitted = {method: fit.curve for method, fit in self.detection_fits.items()}
        self.detections = dict(sorted((inputs.medians["detection"] | fitted).items()))
        for name, value in self.medians.items():
            require_positive(name, value)
        Crack(Paris(0.0, 1.0), self.geometry, **self.medians, stress_ratio=self.stress_ratio)
        paths = GrowthPaths(inputs, None, NOISE_STEPS)
        if not paths.dimensions:
            raise InputError("Nothing in this model is random. For one life, use Crack.")

        is_tested = isinstance(growth, Population | ParisFit)
        self.median: MedianCrack = jax.device_get(_median_crack(paths, is_tested))
        self._require_room_to_grow()
        if any(curve.on == "length" for curve in self.detections.values()):
            self._require_length("A detection curve is on length")
        steps, self.table_error = _steps_needed(self.median)
        noise = None
        if isinstance(growth, Population):
            every = _STEP_CHOICES[-1] // NOISE_STEPS
            grid = self.median.log_sizes[::every], self.median.log_intensities[::every]
            noise = PathNoise.of(growth, *grid)
        self.paths = jax.tree.map(np.asarray, dataclasses.replace(paths, noise=noise, steps=steps))

    def __call__(self, readings: Readings | None = None) -> dict[str, Array]:
        """Sample the site `standard`, and record and return the parameters and the `life`."""
        history = Readings() if readings is None else readings
        paths = jax.tree.map(jnp.asarray, self.paths_for(history))
        standard = numpyro.sample("standard", dist.Normal().expand([paths.dimensions]).to_event())
        if readings is not None:
            evidence = self.evidence(readings, self.least_error)
            numpyro.factor("readings", evidence.log_likelihood(evidence.features(paths, standard)))
        life = max(history.repairs, default=0.0) + paths.curve(standard).life()
        values = paths.parameters(standard) | {"life": life}
        return {name: numpyro.deterministic(name, value) for name, value in values.items()}

    @property
    def detection(self) -> DetectionCurve | None:
        """The only curve, or the first of `detections`."""
        return next(iter(self.detections.values()), None)

    @property
    def detection_fit(self) -> DetectionFit | None:
        return self.detection_fits.get(next(iter(self.detections), ""))

    @property
    def least_error(self) -> float:
        own = self.growth.measurement_error if isinstance(self.growth, Population) else None
        return float(self.measurement_error or own or DEFAULT_ERROR)

    @functools.cached_property
    def certain_critical_size(self) -> float:
        """inf if it is random, since then a reading shows that the part has not failed."""
        deciding = ["critical_size"]
        if self.inputs["toughness"] is not None or self.median.crack.law.fractures:
            deciding += ["toughness", "stress_range", "stress_ratio", "load_factor", "geometry"]
        if self.paths.inputs.names_in(*deciding):
            return np.inf
        return float(f"{self.median.sizes[1]:.12g}")

    @functools.cached_property
    def may_lie_dormant(self) -> bool:
        """A threshold then splits the posterior in two, and no gradient leads across."""
        if getattr(self.medians["stress_range"], "largest_range", 0.0) is None:
            return False  # some cycles of an endless spectrum are above any threshold
        drivers = self.paths.inputs.names_in(*DRIVERS, "geometry", "growth")
        return bool(drivers) and self.median.crack.law.log_onset(0.0) is not None

    def paths_for(self, readings: Readings) -> GrowthPaths:
        flaws = len(readings.repairs) + 1
        return self.paths if flaws == 1 else dataclasses.replace(self.paths, flaws=flaws)

    def require_usable(self, readings: Readings) -> None:
        require_within(self.geometry, readings)
        require_detection(readings, list(self.detections))
        if any(one.tells_length for one in readings.findings):
            self._require_length("The inspections give lengths")
        own, common = readings.stress_range, self.medians["stress_range"]
        if own and not (isinstance(common, float) and abs(own / common - 1) <= 0.02):
            raise InputError(
                f"The inspections give a stress range of {own:g} MPa, unlike the model. Give each "
                "component a model with its own load, or remove that column."
            )

    def evidence(self, readings: Readings, measurement_error: float) -> Evidence:
        self.require_usable(readings)
        variances = np.full(readings.sizes.size or 1, measurement_error**2)
        if isinstance(self.growth, Population) and readings.sizes.size:
            # Noise on a finer scale than the steps moves the crack as an error of reading does.
            noise, widths = self.growth.noise, readings.sizes * np.ptp(self.median.log_sizes)
            fine = noise.white**2 + 2 * noise.std**2 * np.minimum(
                noise.length, (widths / NOISE_STEPS) ** 2 / noise.length / 30
            )
            variances += fine * widths / NOISE_STEPS / 6
        ratio = np.nan_to_num(self.median.length_ratio, nan=1.0)
        return Evidence.of(
            readings,
            np.sqrt(variances),
            list(self.detections),
            self.certain_critical_size,
            self.length_error or measurement_error * ratio,
        )

    def _require_length(self, need: str) -> None:
        if np.isnan(self.median.length_ratio):
            raise InputError(
                f"{need}, but the geometry does not say how long a crack of a given depth is. Take "
                f"a surface crack, or give the geometry an {option('aspect_ratio')}."
            )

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


class GivenLaw(GrowthPrior):
    """A law whose scatter, if any, is in its own leaves."""

    dimensions: ClassVar[int] = 0

    given: GrowthLaw

    def parameters(self, standard: Array) -> dict[str, Array]:
        return {}

    def law(self, **parameters: Array) -> GrowthLaw:
        return self.given


def _prior_of(growth: Any) -> GrowthPrior:
    match growth:
        case Population():
            return growth.scatter
        case ParisFit():
            return growth.prior
        case GrowthPrior():
            return growth
        case GrowthLaw():
            return GivenLaw(growth)
    raise TypeError(
        "growth is a prior such as ParisPrior, the result of learn_population or fit_paris, or a "
        "growth law."
    )


def _by_method(detection: Any) -> dict[str, Any]:
    if not isinstance(detection, Mapping):
        return {} if detection is None else {"": detection}
    if len({name.casefold() for name in detection}) < len(detection):
        raise InputError("Two detection curves have names that differ only in their capitals.")
    return dict(detection)


def _single(name: str, value: Any) -> Any:
    if value is None or isinstance(value, dist.Distribution | eqx.Module):
        return value
    if np.shape(value):
        raise InputError(f"{name} must be one number or one distribution, not several.")
    return float(value)


@functools.partial(quickly_jitted, static_argnames="is_tested")
def _median_crack(paths: GrowthPaths, is_tested: bool) -> MedianCrack:
    crack, steps = paths.crack(jnp.zeros(paths.dimensions)), int(_STEP_CHOICES[-1])
    curve = crack.curve(steps)
    log_sizes, log_intensities = curve.log_start + curve.step * np.arange(steps + 1), None
    if is_tested:
        m, walker = getattr(crack.law, "m", 3.0), getattr(crack.law, "walker", None)
        power = dataclasses.replace(crack, law=Paris(0.0, m, walker=walker))
        log_intensities = power.log_rate(log_sizes) / m
    return MedianCrack(
        crack=crack,
        curve=curve,
        parameters=paths.prior.parameters(jnp.zeros(paths.prior.dimensions)),
        # A surface crack has no quadrature: its life would only compile the same curve again.
        life=curve.life() if isinstance(crack.geometry, SurfaceCrack) else crack.life(),
        log_sizes=log_sizes,
        log_intensities=log_intensities,
        length_ratio=jnp.exp(curve.log_length_at(curve.log_start) - curve.log_start),
    )


def _steps_needed(median: MedianCrack) -> tuple[int, float]:
    """The fewest at which tabulated growth gives the life, and any relative error that is left."""
    if median.life > NEVER_CYCLES:
        return NOISE_STEPS, 0.0
    is_surface = isinstance(median.crack.geometry, SurfaceCrack)
    for steps in _STEP_CHOICES:
        every = _STEP_CHOICES[-1] // steps
        life = _tabulated_life(median.log_sizes[::every], median.log_rates[::every])
        error = abs(float(life) / median.life - 1)
        if error < (_SURFACE_TOLERANCE if is_surface else TABLE_TOLERANCE):
            return int(steps), 0.0
    return int(steps), float(error)


_tabulated_life = quickly_jitted(lambda *table: GrowthCurve.through(*table).life())
