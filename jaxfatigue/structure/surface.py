"""The free faces of a mesh."""

import collections
import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.messages import Message, option
from jaxfatigue.structure.checks import Group
from jaxfatigue.structure.coincidence import any_overlap, identified, place_keys, random_keys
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
    if is_plane := ELEMENTS[blocks[0].kind].dimension == 2:
        found += [dataclasses.replace(block, repeats=2 / thickness) for block in blocks]
    if not found:
        raise InputError("All faces of the mesh lie on the cut planes.")
    text = f"{touching:,} faces touch another but have nodes of their own. They count as inside."
    notes, warnings = (text,) if touching and not any_shared else (), []
    if touching and any_shared:
        doubt = f"{text} If they are those of a crack or a contact, open the gap to count them."
        warnings.append(Message("approximation", doubt))
    if not is_plane and any_overlap(places, [group.nodes for group in faces.values()]):
        doubt = (
            "Some faces lie on others that do not match them, as where two bodies are tied. They "
            "count as surface, so the life is too short if they are inside the part. If that place "
            f"is flat, take it out with {option('cut_planes')}."
        )
        warnings.append(Message("approximation", doubt))
    return Surface(tuple(found), notes, tuple(warnings))


def _unshared_faces(blocks: Sequence[Block], points: int) -> tuple[dict[str, Group], bool]:
    """The faces whose nodes only one element has, and whether there are any others."""
    keys, sides, sums = random_keys(points), [], []
    for block in blocks:
        group = Group(*map(block.by_element, (block.numbers, block.nodes, block.rows)))
        for kind, local in ELEMENTS[block.kind].faces():
            total, count = identified(group.nodes[:, local[: ELEMENTS[kind].corners]], keys)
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
    if not any(map(len, corners)):  # a closed shell has no edges
        return faces
    alone = _occur_once(place_keys(points, corners))
    return {kind: faces[kind].take(one) for kind, one in zip(faces, alone, strict=True)}


def _occur_once(sums: list[np.ndarray]) -> list[np.ndarray]:
    _, place, counts = np.unique(np.concatenate(sums), return_inverse=True, return_counts=True)
    return np.split(counts[place] == 1, np.cumsum([one.size for one in sums])[:-1])
