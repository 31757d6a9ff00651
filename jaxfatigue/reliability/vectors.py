"""Points of the standard normal space for iterations that many problems take side by side.

A few variables are a list of numbers, so that under `vmap` each is one contiguous array over the
problems, and a step is elementwise arithmetic. Many variables stay in one array, which compiles
sooner.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

Vector = list[Array] | Array
Point = TypeVar("Point", bound=Vector)

_MOST_APART = 12


def as_vector(point: Float[Array, " dim"]) -> Vector:
    return list(point) if len(point) <= _MOST_APART else point


def dot(a: Vector, b: Vector) -> Array:
    return jax.tree.reduce(operator.add, jax.tree.map(lambda x, y: jnp.sum(x * y), a, b))


def norm(a: Vector) -> Array:
    return jnp.sqrt(dot(a, a))


def scaled(factor: Any, a: Vector) -> Vector:
    return jax.tree.map(lambda x: factor * x, a)


def moved(a: Vector, factor: Any, direction: Vector) -> Vector:
    """a + factor · direction."""
    return jax.tree.map(lambda x, y: x + factor * y, a, direction)


def value_and_gradient(margin: Callable[[Point], Array], u: Point) -> tuple[Array, Point]:
    try:
        return jax.value_and_grad(margin)(u)
    except ValueError:  # a while_loop has derivatives in forward mode only
        return margin(u), jax.jacfwd(margin)(u)
