"""Reference elements, with VTK's order of nodes: shape functions, quadrature rules and faces."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import roots_jacobi

Nodes = Sequence[Sequence[int]]

GHOST = "ghost"  # the kind of a cell that its file marks as no part of the mesh


class Rule(NamedTuple):
    weights: Float[np.ndarray, " point"]
    shapes: Float[np.ndarray, "point node"]
    slopes: Float[np.ndarray, "direction point node"]


@dataclasses.dataclass(frozen=True, eq=False)
class Element:
    """A simplex in its first `simplex` directions, times a unit interval in each other one."""

    nodes: np.ndarray
    corners: int
    simplex: int
    powers: np.ndarray  # of the monomials that its shape functions span
    sides: Nodes  # the corners of each face
    amid: Nodes  # the corners around each further node

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    def rule(self, order: int) -> Rule:
        """Gauss points, `order` along each direction. A simplex is a collapsed box."""
        return _rule(self, order)

    def faces(self) -> list[tuple[str, list[int]]]:
        """The kind of each face, and which of the element's nodes are its nodes."""
        found = []
        for side in self.sides:
            for kind in _FACE_KINDS[len(side)]:
                face = ELEMENTS[kind]
                linear = ELEMENTS[_FACE_KINDS[len(side)][-1]]
                places = linear.shapes_at(face.nodes) @ self.nodes[list(side)]
                matches = np.isclose(places[:, None], self.nodes).all(-1)
                if matches.any(1).all():
                    found.append((kind, matches.argmax(1).tolist()))
                    break
        return found

    def mirrored(self) -> np.ndarray:
        """The order of nodes that turns it inside out."""
        swapped = self.nodes[:, [1, 0, *range(2, self.dimension)]]
        return np.isclose(swapped[:, None], self.nodes).all(-1).argmax(1)

    def mid_side_nodes(self) -> dict[int, list[int]]:
        """Each node that is no corner, with the corners of its edge, its face or the element."""
        return {self.corners + i: list(corners) for i, corners in enumerate(self.amid)}

    def shapes_at(self, points: np.ndarray, along: int | None = None) -> np.ndarray:
        """Their values, or their derivatives `along` a direction."""
        powers, factors = self.powers, np.ones(1)
        if along is not None:
            powers = np.maximum(powers - np.eye(self.dimension, dtype=int)[along], 0)
            factors = self.powers[:, along]
        at_nodes = (self.nodes[:, None] ** self.powers).prod(-1)
        return factors * (points[:, None] ** powers).prod(-1) @ np.linalg.inv(at_nodes)


@functools.cache
def dimension_of(kind: str) -> int:
    """Also of the kinds that cannot be integrated."""
    if kind == GHOST:
        return 0
    for dimension, starts in enumerate(("vertex", "line curve", "triangle quad polygon pixel")):
        if kind.lower().removeprefix("vtk_lagrange_").startswith(tuple(starts.split())):
            return dimension
    return 3


@functools.cache
def _rule(element: Element, order: int) -> Rule:
    axes = []
    for direction in range(element.dimension):
        collapsed = max(element.simplex - 1 - direction, 0)
        points, weights = roots_jacobi(order, collapsed, 0)
        axes.append([*zip((points + 1) / 2, weights / 2 ** (collapsed + 1), strict=True)])
    points, weights = np.moveaxis(np.array([*itertools.product(*axes)]), -1, 0)
    for direction in range(1, element.simplex):
        points[:, direction] *= 1 - points[:, :direction].sum(1)
    slopes = [element.shapes_at(points, along) for along in range(element.dimension)]
    return Rule(weights.prod(1), element.shapes_at(points), np.array(slopes))


def _family(
    corners: Nodes, simplex: int, sides: Nodes, **kinds: tuple[Nodes, Callable[..., bool]]
) -> dict[str, Element]:
    """Each kind has its further nodes, as the corners that they lie amid, and its monomials."""
    places = np.array(corners, float)
    monomials = list(itertools.product(range(3), repeat=places.shape[1]))
    return {
        kind: Element(
            nodes=np.array([*places, *(places[list(amid)].mean(0) for amid in further)]),
            corners=len(places),
            simplex=simplex,
            powers=np.array([powers for powers in monomials if fits(*powers)]),
            sides=sides,
            amid=further,
        )
        for kind, (further, fits) in kinds.items()
    }


def _ring(*corners: int) -> list[tuple[int, int]]:
    return [*itertools.pairwise([*corners, corners[0]])]


_TRIANGLE, _SQUARE = [(0, 0), (1, 0), (0, 1)], [(0, 0), (1, 0), (1, 1), (0, 1)]
_BOX_EDGES = [*_ring(0, 1, 2, 3), *_ring(4, 5, 6, 7), (0, 4), (1, 5), (2, 6), (3, 7)]
_BOX_SIDES = [(0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)]
_WEDGE_EDGES = [*_ring(0, 1, 2), *_ring(3, 4, 5), (0, 3), (1, 4), (2, 5)]
_WEDGE_SIDES = [(0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)]
_FACE_KINDS = {2: ("line3", "line"), 3: ("triangle6", "triangle"), 4: ("quad9", "quad8", "quad")}

ELEMENTS = {
    **_family([(0,), (1,)], 1, [], line=([], lambda x: x < 2), line3=([(0, 1)], lambda x: True)),
    **_family(
        _TRIANGLE,
        2,
        _ring(0, 1, 2),
        triangle=([], lambda *p: sum(p) < 2),
        triangle6=(_ring(0, 1, 2), lambda *p: sum(p) < 3),
    ),
    **_family(
        _SQUARE,
        1,
        _ring(0, 1, 2, 3),
        quad=([], lambda *p: max(p) < 2),
        quad8=(_ring(0, 1, 2, 3), lambda *p: p.count(2) < 2),
        quad9=([*_ring(0, 1, 2, 3), (0, 1, 2, 3)], lambda *p: True),
    ),
    **_family(
        [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
        3,
        [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
        tetra=([], lambda *p: sum(p) < 2),
        tetra10=([*_ring(0, 1, 2), (0, 3), (1, 3), (2, 3)], lambda *p: sum(p) < 3),
    ),
    **_family(
        [(*corner, z) for z in (0, 1) for corner in _SQUARE],
        1,
        _BOX_SIDES,
        hexahedron=([], lambda *p: max(p) < 2),
        hexahedron20=(_BOX_EDGES, lambda *p: p.count(2) < 2),
        hexahedron27=([*_BOX_EDGES, *_BOX_SIDES, range(8)], lambda *p: True),
    ),
    **_family(
        [(*corner, z) for z in (0, 1) for corner in _TRIANGLE],
        2,
        [*_WEDGE_SIDES, (0, 2, 1), (3, 4, 5)],
        wedge=([], lambda x, y, z: x + y < 2 and z < 2),
        wedge15=(_WEDGE_EDGES, lambda x, y, z: x + y < 3 and x + y + z < 4),
        wedge18=([*_WEDGE_EDGES, *_WEDGE_SIDES], lambda x, y, z: x + y < 3),
    ),
}
