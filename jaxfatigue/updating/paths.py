"""Every way in which a crack may grow, as a function of independent standard normal values."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxfatigue.batching import map_columns
from jaxfatigue.compiling import jitted, quickly_jitted
from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.crack.growth import Crack
from jaxfatigue.numerics import on_even_grid
from jaxfatigue.probability.tabulated import TabulatedPrior
from jaxfatigue.updating.inputs import RandomInputs
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.priors import GrowthPrior

NOISE_STEPS = 48
TIMES_AT_ONCE = 32


class PathNoise(NamedTuple):
    """A normal addition to ln da/dN, straight between even steps in ln a."""

    log_first: Any
    log_last: Any
    mean: Float[Any, " step"]
    factor: Float[Any, "step step"]

    @classmethod
    def of(
        cls, population: Population, log_sizes: np.ndarray, log_intensities: np.ndarray
    ) -> "PathNoise":
        """It includes the uncertainty of the population's median curve."""
        ends = [log_sizes[0], *(log_sizes[1:] + log_sizes[:-1]) / 2, log_sizes[-1]]
        own = population.noise.covariance(np, np.exp(ends))
        # Cycles add up, not their logarithms: this keeps the noise from lengthening the mean life.
        shared = np.pad(np.diag(own, 1), 1, "edge")
        within = 2 / 3 * np.diag(own) + (shared[1:] + shared[:-1]) / 6
        variances, axes = np.linalg.eigh(own + population.uncertainty(log_intensities))
        axes *= np.where(axes[0] < 0, -1.0, 1.0)
        return cls(log_sizes[0], log_sizes[-1], within / 2, axes * np.sqrt(variances.clip(0)))


class Forecast(NamedTuple):
    """After failure the size is inf. `missed` has the chance of that by each method."""

    log_sizes: Float[Any, "point time"]
    missed: dict[str, Float[Any, "point time"]]


class GrowthPaths(eqx.Module):
    """The coordinates are the prior's, then one for each random input, then the initial size of
    each flaw after the first, then the noise of each flaw.

    Attributes:
        inputs: The `growth` prior, the `detection` curves by method, and the arguments of `Crack`.
        flaws: One, and one more for each repair. They share all but their initial size and noise.
        shared: What other components tell of the quantities that they share with this one.
    """

    inputs: RandomInputs
    noise: PathNoise | None
    steps: int = eqx.field(static=True)
    flaws: int = eqx.field(static=True, default=1)
    shared: TabulatedPrior | None = None

    @property
    def prior(self) -> GrowthPrior:
        return self.inputs.medians["growth"]

    def coordinate(self, name: str) -> int:
        """Of a random input."""
        return self.prior.dimensions + self.inputs.names.index(name)

    @property
    def size_coordinates(self) -> list[int]:
        """Of each flaw's initial size, if that is random."""
        if "initial_size" not in self.inputs.marginals:
            return []
        first_new = self.prior.dimensions + len(self.inputs.names)
        return [self.coordinate("initial_size"), *range(first_new, first_new + self.flaws - 1)]

    @property
    def named_dimensions(self) -> int:
        return self.prior.dimensions + len(self.inputs.names) + len(self.size_coordinates[1:])

    @property
    def dimensions(self) -> int:
        return self.named_dimensions + self.flaws * (len(self.noise.mean) if self.noise else 0)

    def parameters(self, standard: Array) -> dict[str, Array]:
        """`initial_size` is that of the first flaw, and `initial_size_2` that of the second."""
        law, values = self._values(standard)
        for number, coordinate in enumerate(self.size_coordinates[1:], 2):
            size = self.inputs.marginals["initial_size"](standard[coordinate])
            values[f"initial_size_{number}"] = size
        return law | values

    def crack(self, standard: Array) -> Crack:
        """The first flaw, without the noise."""
        law, values = self._values(standard)
        arguments = self.inputs.filled(values)
        del arguments["detection"]
        return Crack(arguments.pop("growth").law(**law), **arguments)

    def detections(self, standard: Array) -> dict[str, Any]:
        return self.inputs.filled(self._values(standard)[1])["detection"]

    def curve(self, standard: Array, flaw: ArrayLike = -1) -> GrowthCurve:
        """Its cycles count from the start of that flaw. By default it is the present one."""
        return _curve(self._of_flaw(standard, flaw), self._single)

    def curves(self, standard: Array) -> GrowthCurve:
        """Those of all flaws, along a new first axis."""
        if self.flaws == 1:
            return jax.tree.map(lambda leaf: leaf[None], self.curve(standard))
        return jax.vmap(lambda flaw: self.curve(standard, flaw))(jnp.arange(self.flaws))

    @property
    def _single(self) -> "GrowthPaths":
        """Of one flaw that shares nothing. All histories reuse the code that is traced for it."""
        return GrowthPaths(self.inputs, self.noise, self.steps)

    def _of_flaw(self, standard: Array, flaw: ArrayLike = -1) -> Array:
        """The point of `_single` at which it grows as this flaw does."""
        standard = standard if self.shared is None else self.shared(standard)
        if self.flaws == 1:
            return standard
        own = standard[: self._single.named_dimensions]
        if self.size_coordinates:
            sizes = standard[np.array(self.size_coordinates)]
            own = own.at[self.size_coordinates[0]].set(sizes[flaw])
        return jnp.append(own, standard[self.named_dimensions :].reshape(self.flaws, -1)[flaw])

    def _values(self, standard: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """Of the law's parameters, and of the random inputs."""
        standard = standard if self.shared is None else self.shared(standard)
        first = self.prior.dimensions
        return self.prior.parameters(standard[:first]), self.inputs.values(standard[first:])

    def parameters_of(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Points are columns, here and below."""
        return map_columns(_parameters, points, self)

    def forecast(self, points: np.ndarray, cycles: np.ndarray) -> Forecast:
        """Of the present flaw, so many cycles after its start."""
        padded = np.pad(cycles, (0, -len(cycles) % TIMES_AT_ONCE)).reshape(-1, TIMES_AT_ONCE)
        if self.flaws > 1 or self.shared is not None:
            points = map_columns(_of_present_flaw, points, self).T
        parts = [map_columns(_forecast, points, self._single, times) for times in padded]
        return jax.tree.map(lambda *blocks: np.hstack(blocks)[:, : len(cycles)], *parts)


def log_odds(detection: Any, curve: GrowthCurve, log_sizes: Array) -> Array:
    """Of finding the crack at those sizes."""
    measured = curve.log_length_at(log_sizes) if detection.on == "length" else log_sizes
    return detection.log_found(measured) - detection.log_missed(measured)


@jitted
def _curve(standard: Array, paths: GrowthPaths) -> GrowthCurve:
    if paths.noise is None:
        return paths.crack(standard).curve(paths.steps)
    first, last, mean, factor = paths.noise
    values = mean + factor @ standard[paths.named_dimensions :]
    return paths.crack(standard).curve(
        paths.steps, lambda log_sizes: on_even_grid(log_sizes, first, last, values)
    )


@quickly_jitted
def _of_present_flaw(standard: Array, paths: GrowthPaths) -> Array:
    return paths._of_flaw(standard)


@quickly_jitted
def _parameters(standard: Array, paths: GrowthPaths) -> dict[str, Array]:
    return paths.parameters(standard)


@quickly_jitted
def _forecast(standard: Array, paths: GrowthPaths, cycles: Array) -> Forecast:
    curve = paths.curve(standard)
    log_sizes, has_failed = curve.log_size_after(cycles), cycles > curve.cycles[-1]
    missed = {
        method: jax.nn.sigmoid(-log_odds(detection, curve, log_sizes))
        for method, detection in paths.detections(standard).items()
    }
    return Forecast(jnp.where(has_failed, np.inf, log_sizes), missed)
