"""Where a part fails: the share of each element, and the places where those gather."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.compiling import jitted
from jaxfatigue.structure.coincidence import merged_numbers
from jaxfatigue.structure.integration import Block, powers
from jaxfatigue.structure.mesh import StressMesh
from jaxfatigue.structure.severity import Criterion, root_of

GATHERED = 0.8  # of the risk, in the elements that make up the hot spots
_MOST_SPOTS = 8


class HotSpot(NamedTuple):
    """`element`, `location` and `severity` are those of its worst node or element."""

    share: float
    elements: int
    element: int | str
    location: tuple[float, ...] | None
    severity: float


@dataclasses.dataclass(frozen=True, eq=False)
class FailureMap:
    """By element of the mesh: its size in all copies, and the chance that failure starts in it."""

    sizes: np.ndarray
    shares: np.ndarray

    @property
    def density(self) -> np.ndarray:
        """Per unit of volume, or of area."""
        return self.shares / np.where(self.sizes > 0, self.sizes, 1.0)

    def densest(self, share: float) -> np.ndarray:
        """The densest elements that together hold this share of the risk."""
        order = np.argsort(-self.density, kind="stable")
        return order[: np.searchsorted(np.cumsum(self.shares[order]), share * (1 - 1e-9)) + 1]


def failure_map(
    mesh: StressMesh, elements: int, exponent: float, factors: np.ndarray
) -> FailureMap:
    """The hazard at a relative severity s is s^exponent × `factors`, at even steps of s."""
    sizes, hazards, parts = np.zeros(elements), np.zeros(elements), mesh.parts(mesh.scale())
    for block in mesh.blocks:
        numbers, copies = block.by_element(block.numbers), float(mesh.copies * block.repeats)
        found = _hazards(block, parts, exponent, factors, mesh.criterion)
        for totals, chunked in ((sizes, block.sizes.sum(1)), (hazards, found)):
            totals += copies * np.bincount(numbers, block.by_element(chunked), elements)
    return FailureMap(sizes, hazards / (hazards.sum() or 1.0))


def hot_spots(mesh: StressMesh, found: FailureMap) -> tuple[HotSpot, ...]:
    """Groups of the densest elements that touch, by their share."""
    from scipy import sparse

    dense = np.zeros(found.shares.size, bool)
    dense[found.densest(GATHERED)] = True
    links = []
    for block in mesh.blocks:
        numbers, nodes, rows = map(block.by_element, (block.numbers, block.nodes, block.rows))
        kept = dense[numbers]
        columns = np.broadcast_arrays(numbers[kept, None], nodes[kept], rows[kept])
        links.append(np.reshape(columns, (3, -1)))
    elements, nodes, rows = np.concatenate(links, axis=1)
    points = np.asarray(mesh.points)
    used, places = np.unique(nodes, return_inverse=True)
    places = merged_numbers(points[used])[places]  # elements may touch without sharing nodes
    size = dense.size + used.size
    graph = sparse.coo_array(
        (np.ones(nodes.size, bool), (elements, dense.size + places)), (size, size)
    )
    groups = sparse.csgraph.connected_components(graph, directed=False)[1][: dense.size]
    shares = np.bincount(groups[dense], found.shares[dense])
    severity, spots = np.asarray(mesh.severity)[rows], []
    for group in np.argsort(-shares, kind="stable")[: min(np.count_nonzero(shares), _MOST_SPOTS)]:
        worst = np.where(groups[elements] == group, severity, -1.0).argmax()
        same = (elements == elements[worst]) & (rows == rows[worst])
        count, place = np.count_nonzero(groups == group), points[nodes[same]].mean(0)
        spots.append(
            HotSpot(
                share=float(shares[group]),
                elements=int(count),
                element=int(elements[worst]),
                location=tuple(place.tolist()),
                severity=float(severity[worst]),
            )
        )
    return tuple(spots)


@functools.partial(jitted, static_argnames="criterion")
def _hazards(
    block: Block, parts: Array, exponent: Any, factors: Array | np.ndarray, criterion: Criterion
) -> Array:
    def summed(squared: Array, sizes: Array) -> Array:
        factor = jnp.interp(root_of(squared), jnp.linspace(0, 1, factors.size), factors)
        return (sizes * powers(squared, exponent) * factor).sum(0)

    return block.map(summed, parts, criterion)
