"""The posterior of a field as a NumPyro model, and where its mass lies."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jaxtyping import Float
from numpyro.infer.util import potential_energy
from scipy.optimize import minimize

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.fitting.likelihood import Parametrisation, log_likelihood_of
from jaxfatigue.fitting.rows import Rows
from jaxfatigue.sn.field import SNField

_GRID = np.linspace(-5, 5, 2001)
_RIVAL = 4.0  # in log density: a lower peak within this also gets a chain


class UserPrior(NamedTuple):
    """A user's prior, with its centre and spread where NumPyro has removed its bounds."""

    law: Any
    centre: Any
    spread: Any

    @classmethod
    def of(cls, name: str, law: Any) -> "UserPrior":
        plain = isinstance(law, dist.Distribution) and not (law.batch_shape or law.event_shape)
        if not plain or law.support.is_discrete or isinstance(law, dist.Delta):
            raise InputError(
                f"The prior of '{name}' must be one continuous distribution. To give it a single "
                "value, fix it."
            )
        values = dist.biject_to(law.support).inv(law.sample(jax.random.key(0), (1000,)))
        low, middle, high = np.quantile(values, [0.16, 0.5, 0.84])
        return cls(law, middle, (high - low) / 2)

    def described(self) -> str:
        tails = np.array([0.025, 0.975])
        try:
            low, high = self.law.icdf(tails)
        except (NotImplementedError, ImportError):
            low, high = np.quantile(self.law.sample(jax.random.key(0), (100_000,)), tails)
        return f"{type(self.law).__name__}, 95 % from {low:.3g} to {high:.3g}"

    def unbounded(self, u: Any) -> Array:
        return self.centre + self.spread * u

    def value(self, u: Any) -> Array:
        return dist.biject_to(self.law.support)(self.unbounded(u))


class Density(eqx.Module):
    """Over points with an entry for each free parameter, roughly standard normal in the prior.

    A parameter with a `given` prior enters `space` as a fixed one. The default priors of the
    others are on their coordinates, given that value.
    """

    space: Parametrisation
    rows: Rows
    given: Mapping[str, UserPrior]
    free: tuple[str, ...] = eqx.field(static=True)

    def field(self, point: Array) -> SNField:
        space, x = self._located(point)
        return space.field(x)

    def exponent(self, point: Array) -> Array | None:
        space, x = self._located(point)
        return space.exponent(x)

    def _located(self, point: Array) -> tuple[Parametrisation, Array]:
        own, fixed = dict(zip(self.free, point, strict=True)), list(self.space.fixed)
        x: list[Any] = []
        for i, (name, coordinate) in enumerate(self.space.family.coordinates.items()):
            x.append(coordinate.starts[0])
            if name in self.given:
                fixed[i] = self.given[name].value(own[name])
            elif name in own:
                x[i] = coordinate.from_normal(own[name])
        space = Parametrisation(self.space.family, self.space.scales, jnp.array(fixed))
        return space, jnp.array(x, float)

    def log_likelihood(self, point: Array) -> Array:
        # All rows at once: the blocks of a search would more than double the cost of a gradient.
        return log_likelihood_of(self.field(point), self.rows.equivalent(self.exponent(point)))

    def potential(self, point: Array) -> Array:
        sites = {
            name: self.given[name].unbounded(u) if name in self.given else u
            for name, u in zip(self.free, point, strict=True)
        }
        value = potential_energy(self._model, (point,), {}, sites)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    def _model(self, point: Array) -> None:
        for name in self.free:
            numpyro.sample(name, self.given[name].law if name in self.given else dist.Normal())
        field = self.field(point)
        valid = (jnp.array([field.parameters[n] for n in field.positive_parameters]) > 0).all()
        numpyro.factor("tests", jnp.where(valid, self.log_likelihood(point), -jnp.inf))


class PosteriorModes(NamedTuple):
    """The `peaks`, highest first, and `axes` that make the first look standard normal."""

    peaks: Float[np.ndarray, "mode free"]
    axes: Float[np.ndarray, "free free"]


def find_modes(density: Density) -> PosteriorModes:
    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = jax.device_get(value_and_slope(density, point))
        return (value, slope) if np.isfinite([value, *slope]).all() else (1e12, 0 * point)

    found = [minimize(objective, start, jac=True, tol=1e-6) for start in _starts(density)]
    found.sort(key=lambda one: one.fun)
    if (best := found[0]).fun >= 1e12:
        raise CalculationError(
            "The tests are impossible at every starting point. Check the priors and the fixed "
            "values, such as a fatigue limit above a stress that failed."
        )
    steps = 1e-5 * np.eye(best.x.size)
    hessian = np.array([objective(best.x + h)[1] - objective(best.x - h)[1] for h in steps]) / 2e-5
    precisions, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    rivals = {round(one.fun, 2): one.x for one in found[::-1] if one.fun < best.fun + _RIVAL}
    peaks = np.array([rivals[height] for height in sorted(rivals)])
    return PosteriorModes(peaks, axes / np.sqrt(np.maximum(precisions, 1.0)))


@jitted
def value_and_slope(density: Density, point: Array | np.ndarray) -> tuple[Array, Array]:
    return jax.value_and_grad(density.potential)(point)


def _starts(density: Density) -> np.ndarray:
    """Those of the likelihood's search. A given prior tries what they imply, and its median."""
    family = density.space.family
    searched = family.starts(np.isnan(density.space.fixed))
    values, by_grid = jax.device_get(_tables(density, searched))
    index = [list(family.coordinates).index(name) for name in density.free]
    given = np.array([name in density.given for name in density.free])
    wanted = np.where(given, values[:, index], searched[:, index])
    starts = np.transpose([np.interp(x, y, _GRID) for x, y in zip(wanted.T, by_grid, strict=True)])
    starts = np.clip(starts, -3, 3)
    return np.unique(np.concatenate([starts, np.where(given, 0.0, starts)]), axis=0)


@jitted
def _tables(density: Density, searched: Any) -> tuple[Array, list[Array]]:
    coordinates, grid = density.space.family.coordinates, jnp.asarray(_GRID)
    return jax.vmap(density.space.parameters)(searched), [
        density.given[name].value(grid)
        if name in density.given
        else coordinates[name].from_normal(grid)
        for name in density.free
    ]
