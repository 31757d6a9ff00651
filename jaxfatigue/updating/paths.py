"""Every way in which a crack may grow, as a function of independent standard normal values."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.batching import map_columns
from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.crack.geometry import Geometry
from jaxfatigue.crack.growth import Crack
from jaxfatigue.numerics import on_even_grid
from jaxfatigue.probability.marginals import Marginal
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


class GrowthPaths(eqx.Module):
    """The coordinates are the prior's, then one for each `random` input, then the noise's."""

    prior: GrowthPrior
    geometry: Geometry
    fixed: dict[str, Any]
    random: dict[str, Marginal]
    noise: PathNoise | None
    steps: int = eqx.field(static=True)

    @property
    def named_dimensions(self) -> int:
        return self.prior.dimensions + len(self.random)

    @property
    def dimensions(self) -> int:
        return self.named_dimensions + (0 if self.noise is None else len(self.noise.mean))

    def parameters(self, standard: Array) -> dict[str, Array]:
        first = self.prior.dimensions
        inputs = {n: self.random[n](standard[i]) for i, n in enumerate(sorted(self.random), first)}
        return self.prior.parameters(standard[:first]) | inputs

    def crack(self, standard: Array) -> Crack:
        """Without the noise."""
        values = self.parameters(standard)
        inputs = {name: values.pop(name) for name in self.random}
        return Crack(self.prior.law(**values), self.geometry, **self.fixed, **inputs)

    def curve(self, standard: Array) -> GrowthCurve:
        if self.noise is None:
            return self.crack(standard).curve(self.steps)
        first, last, mean, factor = self.noise
        values = mean + factor @ standard[self.named_dimensions :]
        return self.crack(standard).curve(
            self.steps, lambda log_sizes: on_even_grid(log_sizes, first, last, values)
        )

    def parameters_of(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Points are columns, here and below."""
        return map_columns(_parameters, points, self)

    def log_sizes_of(self, points: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        """A row for each point. After failure the size is inf."""
        padded = np.pad(cycles, (0, -len(cycles) % TIMES_AT_ONCE)).reshape(-1, TIMES_AT_ONCE)
        parts = [map_columns(_log_sizes, points, self, times) for times in padded]
        return np.hstack(parts)[:, : len(cycles)]


def _parameters(standard: Array, paths: GrowthPaths) -> dict[str, Array]:
    return paths.parameters(standard)


def _log_sizes(standard: Array, paths: GrowthPaths, cycles: Array) -> Array:
    curve = paths.curve(standard)
    return jnp.where(cycles > curve.cycles[-1], np.inf, curve.log_size_after(cycles))
