"""Print the mesh table of docs/performance.md: python benchmarks/mesh_speed.py"""

import jax
import numpy as np
from timing import medians, peak_gigabytes, print_table, seconds, shown

import jaxfatigue as jf
from jaxfatigue.structure.elements import ELEMENTS

EXPONENT, ORDER = 4.5, 3
HEXAHEDRON = ELEMENTS["hexahedron"]


def block(side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A distorted cube, with a simulated tensor at each node."""
    numbers = np.arange((side + 1) ** 3).reshape([side + 1] * 3)
    corners = HEXAHEDRON.nodes.astype(int)
    cells = [numbers[i : side + i, j : side + j, k : side + k].ravel() for i, j, k in corners]
    generator, points = np.random.default_rng(0), np.argwhere(numbers >= 0) / side
    points += generator.uniform(-0.2, 0.2, points.shape) / side
    return points, np.stack(cells, axis=1), 100 * np.sin(points @ generator.normal(0, 3, (3, 6)))


def in_numpy(cells: np.ndarray, sizes: np.ndarray, stress: np.ndarray) -> float:
    """In chunks, which is faster than all at once."""
    shapes, total = HEXAHEDRON.rule(ORDER).shapes, 0.0
    for first in range(0, len(cells), 1024):
        chunk = slice(first, first + 1024)
        xx, yy, zz, xy, yz, xz = np.moveaxis(shapes @ stress[cells[chunk]], -1, 0)
        squared = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (
            xy**2 + yz**2 + xz**2
        )
        total += np.vdot(sizes[chunk], squared ** (EXPONENT / 2))
    return np.log(total)


@jax.jit
def gradient(mesh: jf.StressMesh) -> jax.Array:
    return jax.grad(lambda stress: mesh.with_stress(stress).log_integral(EXPONENT))(mesh.stress)


def row(side: int) -> list[str]:
    (points, cells, stress), built = block(side), []
    setup = seconds(
        lambda: built.append(jf.StressMesh(points, {"hexahedron": cells}, stress, order=ORDER))
    )
    (mesh,) = built
    sizes = mesh.blocks[0].by_element(mesh.blocks[0].sizes)
    jobs = {
        "integral": lambda: float(mesh.log_integral(EXPONENT)),
        "gradient": lambda: gradient(mesh).block_until_ready(),
        "numpy": lambda: in_numpy(cells, sizes, stress),
    }
    first = seconds(jobs["integral"]) + seconds(jobs["gradient"])
    np.testing.assert_allclose(jobs["integral"](), jobs["numpy"](), rtol=1e-13)
    times = medians(jobs, rounds=7)
    return [
        *(f"{len(cells):,}", shown(setup), shown(first - times["integral"] - times["gradient"])),
        *(shown(times["integral"]), shown(times["numpy"])),
        *(f"{times[name] / times['integral']:.2f}" for name in ("numpy", "gradient")),
        f"{peak_gigabytes():.2f} GB",
    ]


if __name__ == "__main__":
    headings = ["Hexahedra", "Setting up", "Compiling", "Integral", "NumPy", "Times faster"]
    print_table([*headings, "Gradient over integral", "Peak memory"], map(row, (46, 100)))
