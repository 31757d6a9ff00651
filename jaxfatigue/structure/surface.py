"""The free faces of a mesh."""

import collections
import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.structure.checks import Group
from jaxfatigue.structure.elements import ELEMENTS
from jaxfatigue.structure.integration import Block

if TYPE_CHECKING:
    from jaxfatigue.structure.mesh import StressMesh


def surface_of(mesh: "StressMesh", cut_planes: Iterable[tuple[str, float]]) -> "StressMesh":
    """Each face keeps the number of its element. A plate has its two sides, and its edges."""
    points, faces = np.asarray(mesh.points), free_faces(mesh)
    for axis, place in cut_planes:
        require_choice("axis", axis, *"xyz"[: points.shape[1]])
        near = np.abs(points[:, "xyz".index(axis)] - place) <= 1e-5 * np.ptp(points, axis=0).max()
        cut = {kind: near[group.nodes].all(1) for kind, group in faces.items()}
        if not any(one.any() for one in cut.values()):
            raise InputError(f"No face of the mesh lies on the plane {axis} = {place:g}.")
        faces = {kind: Group(*(x[~cut[kind]] for x in group)) for kind, group in faces.items()}
    order = min(block.order for block in mesh.blocks)
    blocks = [Block.of(k, order, mesh.points, *g) for k, g in faces.items() if g.numbers.size]
    if ELEMENTS[mesh.blocks[0].kind].dimension == 2:
        blocks += [dataclasses.replace(b, repeats=2 / mesh.thickness) for b in mesh.blocks]
    if not blocks:
        raise InputError("All faces of the mesh lie on the cut planes.")
    return mesh.replaced(blocks=tuple(blocks), notes=(), warnings=())


def free_faces(mesh: "StressMesh") -> dict[str, Group]:
    """Those that only one element has. A face is known by a sum of random keys of its corners."""
    keys = np.random.default_rng(0).integers(2**64, size=len(mesh.points), dtype=np.uint64)
    sides, sums = [], []
    for block in mesh.blocks:
        group = Group(*map(block.by_element, (block.numbers, block.nodes, block.rows)))
        for kind, local in ELEMENTS[block.kind].faces():
            corners = np.sort(group.nodes[:, local[: ELEMENTS[kind].corners]], axis=1)
            distinct = np.diff(corners, axis=1, prepend=-1) > 0  # an element may be collapsed
            has_size = distinct.sum(1) > ELEMENTS[kind].dimension
            sides.append((kind, local, group, has_size))
            sums.append((keys[corners] * distinct).sum(1))
    _, place, counts = np.unique(np.concatenate(sums), return_inverse=True, return_counts=True)
    alone = np.split(counts[place] == 1, np.cumsum([one.size for one in sums])[:-1])
    pieces = collections.defaultdict(list)
    for (kind, local, group, has_size), single in zip(sides, alone, strict=True):
        numbers, nodes, rows = (column[single & has_size] for column in group)
        pieces[kind].append(
            (numbers, nodes[:, local], rows[:, local] if rows.shape[1] > 1 else rows)
        )
    return {
        kind: Group(*map(np.concatenate, zip(*one, strict=True))) for kind, one in pieces.items()
    }
