"""Points and elements that lie at one place, though the mesh numbers them apart."""

import numpy as np
from jaxtyping import Float, Int, UInt64

_ODD = np.uint64(0x9E3779B97F4A7C15)


def position_keys(points: Float[np.ndarray, "point axis"]) -> UInt64[np.ndarray, " point"]:
    """A hash of the coordinates. Sums of these identify a face or an element by its corners."""
    keys = np.zeros(len(points), np.uint64)
    for coordinate in np.asarray(points, float).T:
        keys += (coordinate + 0.0).view(np.uint64) + _ODD  # -0.0 + 0.0 is 0.0
        for _ in range(2):
            keys ^= keys >> np.uint64(32)
            keys *= _ODD
    return keys ^ (keys >> np.uint64(32))


def merged_numbers(
    points: Float[np.ndarray, "point axis"], tolerance: float = 0.0
) -> Int[np.ndarray, " point"]:
    """A number for each point. Those within `tolerance` of each other share theirs."""
    _, firsts, numbers = np.unique(position_keys(points), return_index=True, return_inverse=True)
    if not tolerance:
        return numbers
    from scipy import sparse, spatial

    tree = spatial.KDTree(points[firsts], balanced_tree=False)
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(pairs), bool), pairs.T), (firsts.size, firsts.size))
    return sparse.csgraph.connected_components(graph, directed=False)[1][numbers]
