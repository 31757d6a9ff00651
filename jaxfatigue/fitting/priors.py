"""Default priors on search coordinates, which have no units.

Each is a rising function of a standard normal variable, so a sampler meets no bound.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr, ndtri

Prior = Callable[[Array], Array]


def normal(scale: float) -> Prior:
    return lambda u: scale * u


def uniform(low: float, high: float) -> Prior:
    return lambda u: low + (high - low) * ndtr(u)


def half_normal(scale: float) -> Prior:
    return lambda u: -scale * ndtri(ndtr(-u) / 2) + 1e-12


def lognormal(median: float, scale: float) -> Prior:
    return lambda u: median * jnp.exp(scale * u)


def variance(scatter: Prior) -> Prior:
    """For the coordinate ln(1 + s²) of a scatter s."""
    return lambda u: jnp.log1p(scatter(u) ** 2)
