"""What a mesh must be before anything is integrated over it. Elements count from 0."""

import collections
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxfatigue.errors import InputError
from jaxfatigue.structure.elements import ELEMENTS
from jaxfatigue.structure.integration import Block

MAX_ELEMENTS = 20_000_000


class Group(NamedTuple):
    """The elements of one kind."""

    numbers: np.ndarray
    nodes: np.ndarray
    rows: np.ndarray


def usable_groups(
    cells: Iterable[tuple[str, Any]], on: str, shape: tuple[int, ...], stress_rows: int
) -> tuple[dict[str, Group], list[str]]:
    """Those that fill the part, and a warning about lines or faces that only lie on it."""
    if len(shape) != 2 or shape[1] not in (2, 3):
        raise InputError("The points need a row each, with two or three coordinates.")
    cells = list(cells)
    top = max((dimension_of(kind) for kind, nodes in cells if len(nodes)), default=0)
    if not 2 <= top <= shape[1]:
        raise InputError("The mesh has no solid or plane elements in as many coordinates.")
    pieces, lower = collections.defaultdict(list), collections.Counter[str]()
    first = first_node = 0
    for kind, nodes in cells:
        numbers = first + np.arange(len(nodes))
        if dimension_of(kind) < top:
            lower[kind] += len(nodes)
        elif len(nodes):
            nodes = _checked_nodes(kind, nodes, numbers, shape[0])
            own = (
                first_node + np.arange(nodes.size).reshape(nodes.shape)
                if on == "cell-nodes"
                else None
            )
            rows = {"points": nodes, "cells": numbers[:, None], "cell-nodes": own}[on]
            pieces[kind].append((numbers, nodes, rows))
        first, first_node = (
            first + len(nodes),
            first_node + (np.size(nodes) if on == "cell-nodes" else 0),
        )
    if first > MAX_ELEMENTS:
        raise InputError(f"The mesh has {first:,} elements, and the limit is {MAX_ELEMENTS:,}.")
    needed = {"points": shape[0], "cells": first, "cell-nodes": first_node}[on]
    if stress_rows != needed:
        raise InputError(f"The stress has {stress_rows:,} rows, for {needed:,} {on}.")
    groups = {
        kind: Group(*map(np.concatenate, zip(*one, strict=True))) for kind, one in pieces.items()
    }
    left = ", ".join(f"{count:,} {kind}" for kind, count in lower.items() if count)
    return groups, [
        f"Cells of a lower dimension than the rest are left out: {left}."
    ] if left else []


def dimension_of(kind: str) -> int:
    for dimension, starts in enumerate(("vertex", "line curve", "triangle quad polygon pixel")):
        if kind.lower().removeprefix("vtk_lagrange_").startswith(tuple(starts.split())):
            return dimension
    return 3


def require_thickness(groups: Mapping[str, Group], given: bool) -> None:
    plane = dimension_of(next(iter(groups))) == 2
    if plane and not given:
        raise InputError("The mesh has plane or shell elements. Give their 'thickness'.")
    if given and not plane:
        raise InputError("The mesh is solid, so it takes no 'thickness'.")


def require_numbers(groups: Mapping[str, Group], points: np.ndarray, stress: np.ndarray) -> None:
    for what, values, column in (("A coordinate", points, 1), ("The stress", stress, 2)):
        if (finite := np.isfinite(values).all(1)).all():
            continue
        faulty = np.concatenate([g.numbers[~finite[g[column]].all(1)] for g in groups.values()])
        if faulty.size:
            raise InputError(f"{what} is NaN or infinite in {_listed(faulty)}. Export it again.")


def without_unused_axis(groups: Mapping[str, Group], points: Array) -> Array:
    """A flat mesh in two coordinates has an inside and an outside."""
    if dimension_of(next(iter(groups))) == 2 and points.shape[1] == 3 and not np.ptp(points[:, 2]):
        return points[:, :2]
    return points


def require_right_side_out(blocks: Sequence[Block], warnings: list[str]) -> list[str]:
    """A kind may be numbered in mirror order throughout, as MED does. Gives the notes on that."""
    notes: list[str] = []
    for block in blocks:
        numbers = block.by_element(block.numbers)
        least, most = (block.by_element(x) for x in (block.sizes.min(1), block.sizes.max(1)))
        mirrored = 2 * np.count_nonzero(most < 0) > numbers.size
        faulty = most >= 0 if mirrored else least <= 0
        if faulty.any():
            raise InputError(
                f"The mesh has inverted or flat {block.kind} cells: {_listed(numbers[faulty])}. "
                "Repair it, or export the undeformed shape."
            )
        if mirrored:
            usual = block.kind.startswith(("wedge", "triangle", "quad"))
            (notes if usual else warnings).append(
                f"All {numbers.size:,} {block.kind} cells are inverted, and are taken to be "
                "numbered in mirror order."
            )
    return notes


def _checked_nodes(kind: str, nodes: Any, numbers: np.ndarray, points: int) -> np.ndarray:
    if kind not in ELEMENTS:
        known = ", ".join(name for name, one in ELEMENTS.items() if one.dimension > 1)
        raise InputError(
            f"The mesh has {kind} cells, which are not supported: {_listed(numbers)}. Mesh it with "
            f"{known}, or export a table of element volumes and stresses."
        )
    nodes, count = np.asarray(nodes), len(ELEMENTS[kind].nodes)
    if nodes.shape[1:] != (count,) or nodes.dtype.kind not in "iu":
        raise InputError(f"Each {kind} cell needs the numbers of {count} points.")
    if nodes.min() < 0 or nodes.max() >= points:
        faulty = ((nodes < 0) | (nodes >= points)).any(1)
        raise InputError(f"Points that do not exist are named in {_listed(numbers[faulty])}.")
    return nodes.astype(np.int32)


def _listed(numbers: np.ndarray) -> str:
    shown = ", ".join(map(str, np.sort(numbers)[:5]))
    more = f" and {numbers.size - 5:,} more" if numbers.size > 5 else ""
    return f"element{'s' * (numbers.size > 1)} {shown}{more} (counted from 0)"
