"""Cells that VTK marks as no part of the mesh: copies from the next partition, and hidden ones."""

import itertools
from collections.abc import Sequence

import numpy as np

from jaxfatigue.io.meshes.fields import Field, Grid
from jaxfatigue.messages import Message
from jaxfatigue.structure.coincidence import position_keys
from jaxfatigue.structure.elements import GHOST

_COPY, _REFINED, _HIDDEN = 1, 8, 32  # bits of vtkGhostType


def set_apart(grid: Grid, fields: Sequence[Field]) -> tuple[Grid, list[Message]]:
    """Ghosts become cells of their own kind, so that the others keep their numbers."""
    flags = _flags(fields)
    is_ghost = (flags & (_COPY | _REFINED | _HIDDEN)) > 0
    if not is_ghost.any():
        return grid, []
    cells, first = [], 0
    for kind, nodes in grid.cells:
        own = is_ghost[first : first + len(nodes)]
        changes = np.flatnonzero(np.diff(own)) + 1
        for start, end in itertools.pairwise([0, *changes, len(nodes)]):
            cells.append((GHOST if own[start] else kind, nodes[start:end]))
        first += len(nodes)
    keys = position_keys(grid.points)
    places = np.concatenate([keys[nodes].sum(1) for _, nodes in grid.cells])
    is_lost = is_ghost & ((flags & _REFINED) == 0) & ~np.isin(places, places[~is_ghost])
    warning = Message(
        "missing-data",
        f"The file marks {is_lost.sum():,} cells as hidden, or as ghosts of a partition that it "
        "does not hold. They are left out. If this is only a piece of the part, the life is too "
        "long: join all pieces in ParaView, and save them as one .vtu.",
    )
    return grid._replace(cells=cells), [warning] if is_lost.any() else []


def _flags(fields: Sequence[Field]) -> np.ndarray:
    """Older versions of VTK count the layers of copies."""
    for field in fields:
        if field.on == "cells" and field.name in ("vtkGhostType", "vtkGhostLevels"):
            values = np.nan_to_num(field.columns()[:, 0]).clip(0, 255).astype(int)
            return values if field.name == "vtkGhostType" else _COPY * (values > 0)
    return np.zeros(0, int)
