"""Quadrature over elements of one kind, in chunks that stay in the processor's cache."""

import functools
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxfatigue.compiling import jitted
from jaxfatigue.structure.elements import ELEMENTS
from jaxfatigue.structure.severity import Criterion, root_of, squared_severity

_CHUNK_POINTS = 2**15
_FEWEST_ELEMENTS = 16


class Block(eqx.Module):
    """Elements of one kind and rule. All arrays have a chunk on the first axis and its elements
    on the last. The last chunk is filled up with copies that have no size.

    Attributes:
        numbers: of the elements in the mesh, from 0; -1 for the copies.
        nodes: their points.
        rows: of the stress, for each node or for the whole element.
        sizes: the volume, area or length that each quadrature point stands for.
        repeats: multiplies them, for the two sides of a plate among its edges.
    """

    kind: str = eqx.field(static=True)
    order: int = eqx.field(static=True)
    numbers: Any
    nodes: Any
    rows: Any
    sizes: Array
    repeats: Any = 1.0

    @classmethod
    def of(cls, kind: str, order: int, points: Array, numbers: Any, nodes: Any, rows: Any) -> Self:
        """From arrays by element. The sizes are negative where an element is inside out."""
        count, per_element = len(numbers), order ** ELEMENTS[kind].dimension
        most = 2 ** max((_CHUNK_POINTS // per_element).bit_length() - 1, 0)
        step = min(most, max(2 ** (count - 1).bit_length(), _FEWEST_ELEMENTS))
        index = np.arange(count + -count % step).reshape(-1, step)
        real, index = index < count, np.minimum(index, count - 1)

        def chunked(by_element: Any) -> Array:
            return jnp.asarray(np.asarray(by_element, np.int32)[index].swapaxes(1, 2))

        is_on_points = rows is nodes
        nodes = chunked(nodes)
        rows = nodes if is_on_points else chunked(rows)
        sizes = _sizes(kind, order, points, nodes, real)
        return cls(kind, order, np.where(real, numbers[index], -1), nodes, rows, sizes)

    def by_element(self, chunked: Any) -> np.ndarray:
        """With the elements on the first axis, and without the copies."""
        return np.moveaxis(np.asarray(chunked), -1, 1)[np.asarray(self.numbers) >= 0]

    def map(
        self, function: Callable[[Array, Array], Any], parts: Array, criterion: Criterion
    ) -> Any:
        """`function(squared severity, sizes)` for each chunk, from the `linear_parts` of stress."""

        def of_chunk(chunk: tuple[Array, Array]) -> Any:
            rows, sizes = chunk
            return function(self._squares(_gathered(parts, rows), criterion), sizes)

        return jax.lax.map(of_chunk, (self.rows, self.sizes))

    def _squares(self, nodal: Array, criterion: Criterion) -> Array:
        if len(nodal) == 1:
            squared = squared_severity(list(nodal[0]), criterion)
            return jnp.broadcast_to(squared, self.sizes.shape[1:])
        shapes = ELEMENTS[self.kind].rule(self.order).shapes
        return squared_severity(_interpolated(shapes, nodal), criterion)


def right_side_out(block: Block) -> Block:
    return eqx.tree_at(lambda one: one.sizes, block, jnp.abs(block.sizes))


def powers(squared: Array, exponent: Array) -> Array:
    """Of the severity, from its square."""
    idle = squared <= 0
    return jnp.where(idle, 0.0, jnp.exp(exponent / 2 * jnp.log(jnp.where(idle, 1.0, squared))))


def _plain_integral(block: Block, parts: Array, exponent: Array, criterion: Criterion) -> Array:
    def add_chunk(totals: Array, chunk: tuple[Array, Array]) -> tuple[Array, None]:
        squared = block._squares(_gathered(parts, chunk[0]), criterion)
        return totals + chunk[1] * powers(squared, exponent), None

    # Adding point by point and summing once is a third quicker than a sum in each chunk.
    nothing = jnp.zeros(block.sizes.shape[1:])
    return jax.lax.scan(add_chunk, nothing, (block.rows, block.sizes))[0].sum()


power_integral = jax.custom_jvp(_plain_integral, nondiff_argnums=(3,))
"""∫ severity^exponent over a block."""


@functools.partial(power_integral.defjvp, symbolic_zeros=True)
def _power_integral_jvp(criterion: Criterion, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """One pass adds each chunk's slopes in place. Autodiff would pass over all nodes for each."""
    (block, parts, exponent), (d_block, d_parts, d_exponent) = primals, tangents

    def add_chunk(slopes: Array, chunk: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, sizes = chunk
        squared, pull_back = jax.vjp(lambda x: block._squares(x, criterion), _gathered(parts, rows))
        terms = sizes * powers(squared, exponent)
        (nodal,) = pull_back(exponent / 2 * terms / jnp.where(squared > 0, squared, 1.0))
        return slopes.at[rows].add(nodal.swapaxes(1, 2), mode="promise_in_bounds"), terms.sum(0)

    slopes, sums = jax.lax.scan(add_chunk, jnp.zeros_like(parts), (block.rows, block.sizes))
    change = jnp.zeros(()) if isinstance(d_parts, SymbolicZero) else jnp.vdot(slopes, d_parts)
    if not isinstance(d_block.sizes, SymbolicZero):
        change += jnp.vdot(
            block.map(lambda squared, _: powers(squared, exponent), parts, criterion), d_block.sizes
        )
    if not isinstance(d_exponent, SymbolicZero):
        change += d_exponent * jax.jacfwd(_plain_integral, 2)(block, parts, exponent, criterion)
    return sums.sum(), change


@functools.partial(jitted, static_argnames=("kind", "order"))
def _sizes(kind: str, order: int, points: Array, nodes: Array, real: Array | np.ndarray) -> Array:
    rule = ELEMENTS[kind].rule(order)

    def of_chunk(chunk: tuple[Array, Array]) -> Array:
        places = _gathered(points, chunk[0])
        places -= places[:1]  # far from the origin, digits would be lost
        tangents = [_interpolated(slopes, places) for slopes in rule.slopes]
        return rule.weights[:, None] * _spanned(*tangents) * chunk[1]

    return jax.lax.map(of_chunk, (nodes, real))


def _gathered(values: Array, rows: Array) -> Array:
    """By node, component and element."""
    return values.at[rows].get(mode="promise_in_bounds").swapaxes(1, 2)


def _interpolated(shapes: np.ndarray, nodal: Array) -> list[Array]:
    """Each component by point and element, from one product of matrices."""
    at_points = (shapes @ nodal.reshape(len(nodal), -1)).reshape(len(shapes), *nodal.shape[1:])
    return list(jnp.unstack(at_points, axis=1))


def _spanned(u: list[Array], v: list[Array] | None = None, w: list[Array] | None = None) -> Array:
    if v is None:
        return root_of(sum(x * x for x in u))
    if len(u) == 2:
        return u[0] * v[1] - u[1] * v[0]
    normal = [u[i - 2] * v[i - 1] - u[i - 1] * v[i - 2] for i in range(3)]
    if w is None:
        return root_of(sum(x * x for x in normal))
    return normal[0] * w[0] + normal[1] * w[1] + normal[2] * w[2]
