"""VTK's types of cell, which its XML and legacy files share."""

import itertools

import numpy as np

from jaxfatigue.io.meshes.fields import MalformedError

# The kind and its number of points.
CELL_TYPES = {
    1: ("vertex", 1),
    3: ("line", 2),
    5: ("triangle", 3),
    8: ("quad", 4),
    9: ("quad", 4),
    10: ("tetra", 4),
    11: ("hexahedron", 8),
    12: ("hexahedron", 8),
    13: ("wedge", 6),
    14: ("pyramid", 5),
    21: ("line3", 3),
    22: ("triangle6", 6),
    23: ("quad8", 8),
    24: ("tetra10", 10),
    25: ("hexahedron20", 20),
    26: ("wedge15", 15),
    27: ("pyramid13", 13),
    28: ("quad9", 9),
    29: ("hexahedron27", 27),
    30: ("quad6", 6),
    31: ("wedge12", 12),
    32: ("wedge18", 18),
    33: ("hexahedron24", 24),
    34: ("triangle7", 7),
    35: ("line4", 4),
}
# Those of any size. At some sizes they are one of the kinds above, with the same order of nodes.
_ANY_SIZE: dict[int, tuple[str, dict[int, str]]] = {
    0: ("vertex (empty)", {}),
    2: ("vertex set", {}),
    4: ("line strip", {}),
    6: ("triangle strip", {3: "triangle"}),
    7: ("polygon", {3: "triangle", 4: "quad"}),
    41: ("convex point set", {}),
    42: ("polyhedron", {}),
    68: ("line (Lagrange)", {}),
    69: ("triangle (Lagrange)", {3: "triangle", 6: "triangle6"}),
    70: ("quad (Lagrange)", {4: "quad", 9: "quad9"}),
    71: ("tetra (Lagrange)", {4: "tetra", 10: "tetra10"}),
    72: ("hexahedron (Lagrange)", {8: "hexahedron"}),
    73: ("wedge (Lagrange)", {6: "wedge"}),
}
_PIXEL, _VOXEL = 8, 11
_FROM_RASTER = [0, 1, 3, 2, 4, 5, 7, 6]  # these two number their points row by row


def cell_runs(
    connectivity: np.ndarray, ends: np.ndarray, types: np.ndarray
) -> list[tuple[str, np.ndarray]]:
    """Runs of cells of one kind. `ends` says where in `connectivity` each cell's points end."""
    if any(array.dtype.kind not in "iu" for array in (connectivity, ends, types)):
        raise MalformedError("its cells are not given in whole numbers")
    if len(ends) != len(types):
        raise MalformedError(f"it has {len(ends):,} cells, and types for {len(types):,}")
    offsets = np.concatenate([[0], ends.astype(np.int64)])
    sizes = np.diff(offsets)
    if np.any(sizes < 0) or offsets[-1] != connectivity.size:
        raise MalformedError("the offsets of its cells do not fit their list of points")
    changes = np.flatnonzero((types[1:] != types[:-1]) | (sizes[1:] != sizes[:-1])) + 1
    runs = []
    for first, end in itertools.pairwise([0, *changes.tolist(), len(types)] if len(types) else []):
        code, size = int(types[first]), int(sizes[first])
        nodes = connectivity[offsets[first] : offsets[end]].reshape(end - first, size)
        kind = _kind(code, size, first)
        runs.append((kind, nodes[:, _FROM_RASTER[:size]] if code in (_PIXEL, _VOXEL) else nodes))
    return runs


def _kind(code: int, size: int, number: int) -> str:
    if code not in CELL_TYPES:
        name, by_size = _ANY_SIZE.get(code, (f"VTK type {code}", {}))
        return by_size.get(size, name)
    kind, expected = CELL_TYPES[code]
    if size != expected:
        raise MalformedError(
            f"cell {number:,} is a {kind} (type {code}), which has {expected} points, but it "
            f"lists {size:,}"
        )
    return kind
