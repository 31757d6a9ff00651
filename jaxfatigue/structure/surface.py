"""The free faces of a mesh."""

import collections
import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.messages import Message
from jaxfatigue.structure.checks import Group
from jaxfatigue.structure.coincidence import merged_numbers
from jaxfatigue.structure.elements import ELEMENTS
from jaxfatigue.structure.integration import Block


class Surface(NamedTuple):
    blocks: tuple[Block, ...]
    notes: tuple[str, ...]
    warnings: tuple[Message, ...]


def surface_of(
    blocks: Sequence[Block],
    points: Array,
    thickness: ArrayLike,
    cut_planes: Iterable[tuple[str, float]],
) -> Surface:
    """Each face keeps the number of its element. A plate has its two sides, and its edges."""
    places = np.asarray(points)
    unshared, any_shared = _unshared_faces(blocks, len(places))
    faces = _without_touching(unshared, places)
    touching = sum(unshared[kind].numbers.size - faces[kind].numbers.size for kind in faces)
    for axis, place in cut_planes:
        require_choice("axis", axis, *"xyz"[: places.shape[1]])
        near = np.abs(places[:, "xyz".index(axis)] - place) <= 1e-5 * np.ptp(places, axis=0).max()
        cut = {kind: near[group.nodes].all(1) for kind, group in faces.items()}
        if not any(one.any() for one in cut.values()):
            raise InputError(f"No face of the mesh lies on the plane {axis} = {place:g}.")
        faces = {kind: group.take(~cut[kind]) for kind, group in faces.items()}
    order = min(block.order for block in blocks)
    found = [Block.of(kind, order, points, *x) for kind, x in faces.items() if x.numbers.size]
    if ELEMENTS[blocks[0].kind].dimension == 2:
        found += [dataclasses.replace(block, repeats=2 / thickness) for block in blocks]
    if not found:
        raise InputError("All faces of the mesh lie on the cut planes.")
    text = f"{touching:,} faces touch another but have nodes of their own. They count as inside."
    if touching and any_shared:
        doubt = f"{text} If they are those of a crack or a contact, open the gap to count them."
        return Surface(tuple(found), (), (Message("approximation", doubt),))
    return Surface(tuple(found), (text,) if touching else (), ())


def _unshared_faces(blocks: Sequence[Block], points: int) -> tuple[dict[str, Group], bool]:
    """The faces whose nodes only one element has, and whether there are any others."""
    keys, sides, sums = _random_keys(points), [], []
    for block in blocks:
        group = Group(*map(block.by_element, (block.numbers, block.nodes, block.rows)))
        for kind, local in ELEMENTS[block.kind].faces():
            total, count = _identified(group.nodes[:, local[: ELEMENTS[kind].corners]], keys)
            sides.append((kind, local, group, count > ELEMENTS[kind].dimension))
            sums.append(total)
    pieces, any_shared = collections.defaultdict(list), False
    for (kind, local, group, has_size), single in zip(sides, _occur_once(sums), strict=True):
        numbers, nodes, rows = group.take(single & has_size)
        any_shared |= bool(np.any(has_size & ~single))
        pieces[kind].append(
            (numbers, nodes[:, local], rows[:, local] if rows.shape[1] > 1 else rows)
        )
    return {kind: Group.joined(parts) for kind, parts in pieces.items()}, any_shared


def _without_touching(faces: dict[str, Group], points: np.ndarray) -> dict[str, Group]:
    """Exports of unaveraged stress give each element its own nodes, and parts may be unmerged."""
    corners = [group.nodes[:, : ELEMENTS[kind].corners] for kind, group in faces.items()]
    used = np.unique(np.concatenate([nodes.ravel() for nodes in corners]))
    if not used.size:  # a closed shell has no edges
        return faces
    edges = np.concatenate([(points[x[:, 1]] - points[x[:, 0]]) for x in corners])
    lengths = np.linalg.norm(edges, axis=1)
    # Six digits are common in text, but no tolerance may reach across an element.
    tolerance = min(
        1e-5 * np.abs(points[used]).max(), 1e-2 * lengths[lengths > 0].min(initial=1e99)
    )
    merged = np.zeros(len(points), int)
    merged[used] = merged_numbers(points[used], tolerance)
    keys = _random_keys(used.size)
    alone = _occur_once([_identified(merged[nodes], keys)[0] for nodes in corners])
    return {kind: faces[kind].take(one) for kind, one in zip(faces, alone, strict=True)}


def _random_keys(count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def _identified(corners: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each face's sum of the keys of its corners, and their count. Collapsed ones count once."""
    corners = np.sort(corners, axis=1)
    distinct = np.diff(corners, axis=1, prepend=-1) > 0
    return (keys[corners] * distinct).sum(1), distinct.sum(1)


def _occur_once(sums: list[np.ndarray]) -> list[np.ndarray]:
    _, place, counts = np.unique(np.concatenate(sums), return_inverse=True, return_counts=True)
    return np.split(counts[place] == 1, np.cumsum([one.size for one in sums])[:-1])
