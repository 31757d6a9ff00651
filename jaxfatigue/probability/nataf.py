"""Nataf's model: the normal correlations that give the variables their stated ones."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.numerics import positive_root
from jaxfatigue.probability.marginals import NODES, WEIGHTS, Marginal

_ORDERS = np.arange(1, 65)
_HERMITE = np.polynomial.hermite_e.hermevander(NODES, _ORDERS[-1])[:, 1:]
_PROJECTION = WEIGHTS[:, None] * _HERMITE / np.sqrt(np.cumprod(_ORDERS, dtype=float))


def normal_correlations(
    marginals: Sequence[Marginal], pairs: Sequence[tuple[int, int]], wanted: Array
) -> tuple[Array, Array]:
    """For each pair: the normal correlation (NaN if there is none), and the range it can have.

    By Mehler's formula the variables' correlation is a power series in the normal one, with the
    products of their Hermite coefficients. Unlike the usual fitted formulas it holds out to ±1.
    """

    def coefficients(marginal: Marginal) -> Array:
        values = marginal.at_nodes()
        raw = (values - WEIGHTS @ values) @ _PROJECTION
        return raw / jnp.linalg.norm(raw)

    series = {i: coefficients(marginals[i]) for i in sorted({i for pair in pairs for i in pair})}
    products = jnp.stack([series[i] * series[j] for i, j in pairs])

    def correlation(normal: Array) -> Array:
        return (products * _powers(normal)).sum(axis=-1)

    def from_ratio(ratio: Array) -> Array:
        return (ratio - 1) / (ratio + 1)  # maps the positive numbers onto (-1, 1)

    reach = jax.vmap(correlation)(jnp.array([[-1.0], [1.0]]))
    ratio = positive_root(lambda ratio: correlation(from_ratio(ratio)) - wanted, wanted.shape)
    possible = (reach[0] < wanted) & (wanted < reach[1])
    return jnp.where(possible, from_ratio(ratio), jnp.nan), reach.T


def _powers(x: Array) -> Array:
    """x to each of the orders, by squaring. It compiles sooner than Horner's rule."""
    powers, square = jnp.ones(_ORDERS.size), x[..., None]
    for bit in range(int(_ORDERS[-1]).bit_length()):
        powers, square = jnp.where(_ORDERS >> bit & 1, powers * square, powers), square * square
    return powers


def correlation_matrix(size: int, pairs: Sequence[tuple[int, int]], values: Array) -> Array:
    rows, columns = np.array(pairs).T
    return jnp.eye(size).at[rows, columns].set(values).at[columns, rows].set(values)
