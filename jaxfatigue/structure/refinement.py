"""Raise the order of quadrature, element by element, until a power of the stress has converged."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import require_fraction, require_positive
from jaxfatigue.messages import Message
from jaxfatigue.structure.elements import ELEMENTS
from jaxfatigue.structure.integration import Block, powers, right_side_out
from jaxfatigue.structure.severity import Criterion

_ORDERS = (2, 3, 5, 8, 13, 21, 34, 55)
_MAX_POINTS = 60_000_000  # that one step may add


def refine(
    blocks: Sequence[Block],
    *,
    points: Array,
    parts: Array,
    relative: np.ndarray,
    criterion: Criterion,
    exponent: float,
    tolerance: float,
) -> tuple[tuple[Block, ...], list[Message]]:
    """An element is done when two rules agree, or when even its peak could not matter.

    `parts` are the `linear_parts` of the stress and `relative` is its severity, both over the peak.
    """
    require_positive("exponent", exponent)
    require_fraction("tolerance", tolerance)

    def integrals(block: Block) -> np.ndarray:
        return float(block.repeats) * block.by_element(
            _integrals(block, parts, exponent, criterion)
        )

    def at_order(block: Block, order: int, chosen: np.ndarray | slice = slice(None)) -> Block:
        columns = (block.by_element(x)[chosen] for x in (block.numbers, block.nodes, block.rows))
        finer = Block.of(block.kind, order, points, *columns)
        return right_side_out(dataclasses.replace(finer, repeats=block.repeats))

    done, unsettled = [], 0.0
    waiting = [(block, integrals(at_order(block, block.order - 1 or 2))) for block in blocks]
    count, settled = sum(len(before) for _, before in waiting), 0.0
    while waiting:
        found = [(block, before, integrals(block)) for block, before in waiting]
        total, waiting = settled + sum(now.sum() for _, _, now in found), []
        for block, before, now in found:
            change, spare = np.abs(now - before), tolerance * total / count
            sizes = block.by_element(block.repeats * block.sizes.sum(1))
            most = sizes * relative[block.by_element(block.rows)].max(1) ** exponent
            rough = (change > tolerance * now) & (np.where(change < now / 2, change, most) > spare)
            rough |= (now == 0) & (most > spare)
            order = next((n for n in _ORDERS if n > block.order), None)
            if order is None or rough.sum() * order ** ELEMENTS[block.kind].dimension > _MAX_POINTS:
                unsettled += change[rough].sum()
                rough[:] = False
            if rough.any() and order:
                waiting.append((at_order(block, order, rough), now[rough]))
            if not rough.all():
                done.append(at_order(block, block.order, ~rough) if rough.any() else block)
            settled += now[~rough].sum()
    warnings = []
    if unsettled > 10 * tolerance * settled:
        text = (
            f"The integral of the stress to the power {exponent:.3g} is uncertain by "
            f"{100 * unsettled / settled:.2g} %. Refine the mesh where the stress is highest."
        )
        warnings.append(Message("coarse-mesh", text))
    return tuple(done), warnings


@functools.partial(jitted, static_argnames="criterion")
def _integrals(block: Block, parts: Array, exponent: Any, criterion: Criterion) -> Array:
    return block.map(
        lambda squared, sizes: (sizes * powers(squared, exponent)).sum(0), parts, criterion
    )
