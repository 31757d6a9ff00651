"""Points and elements that lie at one place, though the mesh numbers them apart."""

from collections.abc import Sequence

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


def may_coincide(
    points: Float[np.ndarray, "point axis"], corners: Sequence[Int[np.ndarray, "_ _"]]
) -> bool:
    """Whether two cells have nearly the same centre. This is far quicker than `place_keys`."""
    # With π in the step, no round coordinate lies just between two steps.
    steps = _relative(points) / (1e-5 * np.pi)
    centres = [sum(steps.take(x, axis=0) for x in nodes.T) / nodes.shape[1] for nodes in corners]
    return not np.diff(np.sort(position_keys(np.concatenate(centres).round()))).all()


def place_keys(
    points: Float[np.ndarray, "point axis"], corners: Sequence[Int[np.ndarray, "_ _"]]
) -> list[UInt64[np.ndarray, " _"]]:
    """One for each cell or face, the same for those whose corners differ only by rounding."""
    used = np.flatnonzero(np.bincount(np.concatenate([nodes.ravel() for nodes in corners])))
    points, shortest = _relative(points), np.inf
    for nodes in corners:
        for other in nodes.T[1:]:
            lengths = np.linalg.norm(points[other] - points[nodes[:, 0]], axis=1)
            shortest = lengths[lengths > 0].min(initial=shortest)
    # Six digits are common in text, but no tolerance may reach across an element.
    tolerance = min(1e-5 * np.abs(points[used]).max(), 1e-2 * shortest)
    merged = np.zeros(len(points), int)
    merged[used] = merged_numbers(points[used], tolerance)
    keys = random_keys(used.size)
    return [identified(merged[nodes], keys)[0] for nodes in corners]


def any_overlap(
    points: Float[np.ndarray, "point 3"], faces: Sequence[Int[np.ndarray, "_ _"]]
) -> bool:
    """Whether a face has its centre on another. Each is given by its first three corners."""
    from scipy import spatial

    corners = _relative(points)[np.concatenate([nodes[:, :3] for nodes in faces])]
    origins, centres = corners[:, 0], corners.mean(1)
    u, v = corners[:, 1] - origins, corners[:, 2] - origins
    normals = np.cross(u, v)
    has_size = np.linalg.norm(normals, axis=1) > 1e-6 * np.sum(u * u + v * v, axis=1)
    origins, centres, u, v, normals = (x[has_size] for x in (origins, centres, u, v, normals))
    if len(centres) < 4:
        return False
    # A height over a face is measured in the face's own size.
    ups = normals / np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
    to_local = np.linalg.inv(np.stack([u, v, ups], axis=-1))
    for near in spatial.KDTree(centres).query(centres, k=[2, 3, 4])[1].T:
        a, b, height = np.einsum("fij,fj->if", to_local[near], centres - origins[near])
        if np.any((a > 0) & (b > 0) & (a + b < 1) & (np.abs(height) < 1e-3)):
            return True
    return False


def random_keys(count: int) -> UInt64[np.ndarray, " point"]:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def identified(corners: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each face's sum of the keys of its corners, and their count. Collapsed ones count once."""
    corners = np.sort(corners, axis=1)
    distinct = np.diff(corners, axis=1, prepend=-1) > 0
    return (keys[corners] * distinct).sum(1), distinct.sum(1)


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


def _relative(points: Float[np.ndarray, "point axis"]) -> Float[np.ndarray, "point axis"]:
    """As parts of the largest coordinate, so that no square overflows."""
    return points / (np.abs(points[np.isfinite(points)]).max() or 1.0)
