"""What a mesh must be before anything is integrated over it. Elements count from 0."""

import collections
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxfatigue.errors import InputError
from jaxfatigue.messages import Message, option
from jaxfatigue.structure.coincidence import may_coincide, place_keys
from jaxfatigue.structure.elements import ELEMENTS, dimension_of
from jaxfatigue.structure.integration import Block

MAX_ELEMENTS = 20_000_000


class Group(NamedTuple):
    """The elements of one kind: their numbers in the mesh, their points and rows of the stress."""

    numbers: np.ndarray
    nodes: np.ndarray
    rows: np.ndarray

    @classmethod
    def joined(cls, pieces: Sequence[tuple[np.ndarray, ...]]) -> "Group":
        if len(pieces) == 1:
            return cls(*pieces[0])
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def take(self, chosen: np.ndarray) -> "Group":
        return Group(*(column[chosen] for column in self))


@dataclasses.dataclass
class Findings:
    """What the checks have to say of a mesh that they let pass."""

    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[Message] = dataclasses.field(default_factory=list)


def usable_groups(
    cells: Iterable[tuple[str, Any]],
    on: str,
    shape: tuple[int, ...],
    stress_rows: int,
    findings: Findings,
) -> dict[str, Group]:
    """Those that fill the part, without the lines or faces that only lie on it."""
    if len(shape) != 2 or shape[1] not in (2, 3):
        raise InputError("The points need a row each, with two or three coordinates.")
    cells = [(kind, nodes) for kind, nodes in cells if len(nodes)]
    top = max((dimension_of(kind) for kind, _ in cells), default=0)
    if not 2 <= top <= shape[1]:
        raise InputError("The mesh has no solid or plane elements in as many coordinates.")
    if (count := sum(len(nodes) for _, nodes in cells)) > MAX_ELEMENTS:
        raise InputError(f"The mesh has {count:,} elements, and the limit is {MAX_ELEMENTS:,}.")
    pieces, lower = collections.defaultdict(list), []
    first = first_node = 0
    for kind, nodes in cells:
        if dimension_of(kind) < top:
            lower.append((kind, nodes))
        else:
            numbers = first + np.arange(len(nodes))
            nodes = _checked_nodes(kind, nodes, numbers, shape[0])
            if on == "cell-nodes":
                rows = first_node + np.arange(nodes.size).reshape(nodes.shape)
            else:
                rows = nodes if on == "points" else numbers[:, None]
            pieces[kind].append((numbers, nodes, rows))
        first += len(nodes)
        first_node += np.size(nodes) if on == "cell-nodes" else 0
    needed = {"points": shape[0], "cells": count, "cell-nodes": first_node}[on]
    if stress_rows != needed:
        raise InputError(f"The stress has {stress_rows:,} rows, for {needed:,} {on}.")
    groups = {kind: Group.joined(parts) for kind, parts in pieces.items()}
    used = {kind: group.numbers.size for kind, group in groups.items()}
    findings.notes.append(f"The part has these cells: {_counted(used)}.")
    if lower:
        _account_for_lower(lower, groups, shape[0], findings)
    return groups


def _account_for_lower(
    cells: list[tuple[str, Any]], groups: Mapping[str, Group], points: int, findings: Findings
) -> None:
    """A skin only marks where loads act. A shell or a beam that stands off the part can crack."""
    in_part = np.zeros(points, bool)
    for group in groups.values():
        in_part[group.nodes] = True
    lying, standing = collections.Counter[str](), collections.Counter[str]()
    for kind, nodes in cells:
        is_flat = isinstance(nodes, np.ndarray) or len({np.size(cell) for cell in nodes}) == 1
        for rows in [nodes] if is_flat else [[cell] for cell in nodes]:
            rows = np.asarray(rows, int).reshape(len(rows), -1)
            is_on = in_part.take(rows, mode="clip").all(1) | (dimension_of(kind) == 0)
            lying[kind] += int(is_on.sum())
            standing[kind] += int((~is_on).sum())
    if lying.total():
        findings.notes.append(f"Cells that add nothing to it are left out: {_counted(lying)}.")
    if standing.total():
        findings.warnings.append(
            Message(
                "rows-left-out",
                f"Cells of a lower dimension than the rest are left out: {_counted(standing)}. If "
                "they are shells or beams that can crack, export and assess them apart.",
            )
        )


def without_duplicates(
    groups: dict[str, Group], points: np.ndarray, stress: np.ndarray, findings: Findings
) -> dict[str, Group]:
    """Of the elements that have their corners at the same places, the most stressed one stays."""
    corners = [group.nodes[:, : ELEMENTS[kind].corners] for kind, group in groups.items()]
    if not may_coincide(points, corners):
        return groups
    sums = np.concatenate(place_keys(points, corners))
    if np.diff(np.sort(sums)).all():
        return groups
    size = np.abs(stress).max(1)
    peaks = np.concatenate([size[group.rows].max(1) for group in groups.values()])
    order = np.lexsort((-peaks, sums))
    is_kept = np.ones(sums.size, bool)
    is_kept[order[1:]] = np.diff(sums[order]) != 0
    numbers = np.concatenate([group.numbers for group in groups.values()])
    findings.warnings.append(
        Message(
            "repeated-rows",
            f"The mesh has cells twice. The copies are left out: {_listed(numbers[~is_kept])}. "
            "Where their stresses differ, the larger one counts. If the solver had both, it took "
            "the part to be too stiff there.",
        )
    )
    kept = np.split(is_kept, np.cumsum([group.numbers.size for group in groups.values()])[:-1])
    return {kind: groups[kind].take(x) for kind, x in zip(groups, kept, strict=True) if x.any()}


def require_thickness(groups: Mapping[str, Group], given: bool) -> None:
    plane = dimension_of(next(iter(groups))) == 2
    if plane and not given:
        raise InputError(
            "The mesh has plane or shell elements. If the model is axisymmetric, revolve it "
            "into a solid, or export a table of stresses and element volumes. If it is a plate or "
            f"a shell, give its {option('thickness')}."
        )
    if given and not plane:
        raise InputError(f"The mesh is solid, so it takes no {option('thickness')}.")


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


def require_right_side_out(blocks: Sequence[Block], findings: Findings) -> None:
    """A kind may be numbered in mirror order throughout."""
    for block in blocks:
        least = block.by_element(block.sizes.min(1))
        if np.all(least > 0):
            continue
        numbers, most = block.by_element(block.numbers), block.by_element(block.sizes.max(1))
        mirrored = 2 * np.count_nonzero(most < 0) > numbers.size
        faulty = most >= 0 if mirrored else least <= 0
        if faulty.any():
            raise InputError(
                f"The mesh has inverted or flat {block.kind} cells: {_listed(numbers[faulty])}. "
                "Repair it, or export the undeformed shape."
            )
        cells = f"{numbers.size:,} {block.kind} cells"
        if mirrored and block.kind.startswith(("wedge", "triangle", "quad")):
            findings.notes.append(f"The {cells} are numbered in mirror order, as is common.")
        elif mirrored:
            text = f"All {cells} are inverted, and are taken to be numbered in mirror order."
            findings.warnings.append(Message("implausible", text))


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


def _counted(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)


def _listed(numbers: np.ndarray) -> str:
    shown = ", ".join(map(str, np.sort(numbers)[:5]))
    more = f" and {numbers.size - 5:,} more" if numbers.size > 5 else ""
    return f"element{'s' * (numbers.size > 1)} {shown}{more} (counted from 0)"
