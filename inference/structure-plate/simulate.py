"""Write the mesh of this study: python simulate.py

It is a quarter of a plate with a hole, under a tension of 1. The stresses are Kirsch's, for an
endless plate, in place of a solver's.
"""

from pathlib import Path

import meshio
import numpy as np

RADIUS, HALF_WIDTH = 10.0, 50.0
RINGS, SECTORS = 14, 20

out, angle = np.meshgrid(
    np.linspace(0, 1, 2 * RINGS + 1), np.linspace(0, np.pi / 2, 2 * SECTORS + 1)
)
cos, sin = np.cos(angle).ravel(), np.sin(angle).ravel()
radius = RADIUS * (HALF_WIDTH / RADIUS / np.maximum(cos, sin)) ** out.ravel()
near, cos2, sin2 = (RADIUS / radius) ** 2, cos**2 - sin**2, 2 * sin * cos
radial = (1 - near + (1 - 4 * near + 3 * near**2) * cos2) / 2
hoop = (1 + near - (1 + 3 * near**2) * cos2) / 2
shear = -(1 + 2 * near - 3 * near**2) * sin2 / 2
xx = radial * cos**2 + hoop * sin**2 - shear * sin2
xy = (radial - hoop) * sin2 / 2 + shear * cos2

numbers = np.arange(radius.size).reshape(out.shape)
steps = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)]
cells = np.stack([numbers[j::2, i::2][:SECTORS, :RINGS].ravel() for i, j in steps], axis=1)
points = np.column_stack([radius * cos, radius * sin, 0 * radius])
stress = np.column_stack([xx, radial + hoop - xx, xy])
mesh = meshio.Mesh(points.astype("f4"), [("quad9", cells)], {"stress": stress.astype("f4")})
mesh.write(Path(__file__).with_name("simulated-plate.vtu"))
