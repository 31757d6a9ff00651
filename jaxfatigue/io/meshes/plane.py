"""Tell shells and solids of revolution from plates, since files give all three as plane cells."""

from collections.abc import Sequence

import numpy as np

from jaxfatigue.io import vocabulary
from jaxfatigue.io.meshes.fields import Field
from jaxfatigue.io.tensors import component_headed, components_named
from jaxfatigue.messages import Message, option
from jaxfatigue.structure.severity import COMPONENTS

_NOTICEABLE = 0.03  # of the whole stress. Plane stress from a solver of solids has some noise.

PLANE_NOTE = (
    "The mesh is taken as a plate with one stress through its thickness, so with no bending, and "
    "not as the section of an axisymmetric part."
)


def warning_about_plane_cells(
    points: np.ndarray, stress: np.ndarray, others: Sequence[Field], *, is_order_known: bool
) -> Message | None:
    """`others` are the unused fields of the mesh. They may show what a scalar stress does not."""
    points = points[np.isfinite(points).all(1)]
    extents = np.ptp(points, axis=0)
    if len(extents) == 3 and extents[2] > 1e-6 * extents.max():
        return _bending_is_missing("its cells do not lie in the x-y plane")
    if any(map(_moves_out_of_plane, others)):
        return _bending_is_missing("it is displaced out of its plane")
    tensor = (
        stress if stress.shape[1] == 6 else _first_tensor(others, is_order_known=is_order_known)
    )
    if tensor is None:
        return None
    tensor = tensor[np.isfinite(tensor).all(1)]
    tensor = tensor / (np.abs(tensor).max(initial=0.0) or 1.0)
    least = _NOTICEABLE * np.linalg.norm(tensor)
    if np.linalg.norm(tensor[:, 4:]) > least:
        return _bending_is_missing("it has transverse shear")
    # In plane stress zz is 0, and in plane strain it is Poisson's ratio times xx + yy.
    in_plane, across = tensor[:, 0] + tensor[:, 1], tensor[:, 2]
    poisson = np.clip(in_plane @ across / (in_plane @ in_plane or 1.0), 0.0, 0.5)
    across_axes = np.minimum(points.max(0), -points.min(0))[:2]
    is_beside_an_axis = np.any(across_axes <= 1e-6 * extents.max())
    if is_beside_an_axis and np.linalg.norm(across - poisson * in_plane) > least:
        return Message(
            "implausible",
            "The stress zz fits neither plane stress nor plane strain, so the model may be "
            f"axisymmetric. Then no {option('thickness')} is right, and neither is this life. "
            "Revolve the result into a solid, or export a table of stresses and element volumes, "
            "2π r times their areas.",
        )
    return None


def _bending_is_missing(sign: str) -> Message:
    return Message(
        "missing-data",
        f"The mesh seems to be a shell, since {sign}, but it has one stress through its thickness. "
        "If that is of the mid-surface, bending is missing, and the life may be far too long. "
        "Export the shell expanded into solids, or the worse of its top and bottom stresses.",
    )


def _moves_out_of_plane(field: Field) -> bool:
    if field.width not in (3, 6) or not vocabulary.DISPLACEMENT(field.name):
        return False
    x, y, z = np.nan_to_num(np.abs(field.columns()[:, :3])).max(0)
    return bool(z > max(x, y))


def _first_tensor(fields: Sequence[Field], *, is_order_known: bool) -> np.ndarray | None:
    """A stress whose components are known: by their names, or by the order of the format."""
    fields = [field for field in fields if not vocabulary.NO_STRESS(field.name)]
    for field in fields:
        named = components_named(field.components)
        if is_order_known and not named and field.width == 6 and vocabulary.STRESS(field.name):
            named = list(COMPONENTS)
        if {"xx", "yy", "zz"} <= set(named):
            return _tensor_of(dict(zip(named, field.columns().T, strict=False)))
    scalars = {component_headed(x.name) or "": x for x in fields if x.width == 1}
    scalars.pop("", None)
    if {"xx", "yy", "zz"} <= set(scalars) and len({x.on for x in scalars.values()}) == 1:
        return _tensor_of({part: field.columns()[:, 0] for part, field in scalars.items()})
    return None


def _tensor_of(columns: dict[str, np.ndarray]) -> np.ndarray:
    zeros = np.zeros_like(columns["zz"])
    return np.column_stack([columns.get(part, zeros) for part in COMPONENTS])
