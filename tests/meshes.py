"""A bar of any element, with its nodes placed by hand in VTK's order."""

import itertools

import numpy as np

CUBE = np.array(
    [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
)
SPLITS = {
    "hexahedron": [range(8)],
    "wedge": [(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 6, 7)],
    "tetra": [(0, a, b, 6) for a, b in itertools.pairwise((1, 2, 3, 7, 4, 5, 1))],
    "quad": [range(4)],
    "triangle": [(0, 1, 2), (0, 2, 3)],
}
AMID = {
    "tetra10": "01 12 20 03 13 23",
    "hexahedron20": "01 12 23 30 45 56 67 74 04 15 26 37",
    "hexahedron27": "01 12 23 30 45 56 67 74 04 15 26 37 07 16 05 27 02 46 06",
    "wedge15": "01 12 20 34 45 53 03 14 25",
    "wedge18": "01 12 20 34 45 53 03 14 25 04 15 23",
    "triangle6": "01 12 20",
    "quad8": "01 12 23 30",
    "quad9": "01 12 23 30 02",
}
KINDS = [*SPLITS, *AMID]
LENGTH, DEPTH, WIDTH = 40.0, 10.0, 4.0


def is_plane(kind):
    return kind.startswith(("quad", "triangle"))


def bar(kind, divisions=(2, 3, 1)):
    """Points and cells. It is centred on y = 0, and a plane one lies in z = 0."""
    origins = np.array([*np.ndindex(*divisions)])
    corners = np.concatenate(
        [origins[:, None] + CUBE[list(one)] for one in SPLITS[kind.rstrip("0123456789")]]
    )
    further = [
        corners[:, [int(i) for i in pair]].mean(1, keepdims=True)
        for pair in AMID.get(kind, "").split()
    ]
    places = np.concatenate([corners, *further], axis=1)
    points, cells = np.unique(places.reshape(-1, 3), axis=0, return_inverse=True)
    return points / divisions * [LENGTH, DEPTH, WIDTH] - [0, DEPTH / 2, 0], cells.reshape(
        len(places), -1
    )


def bending(points):
    """A tensor with 100 at the outer fibres."""
    return 200 * points[:, 1:2] / DEPTH * np.eye(6)[0]
