"""Columns of stress in the many orders that solvers write them."""

import re
from collections.abc import Sequence

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.units import split_heading
from jaxfatigue.io.words import words
from jaxfatigue.messages import option
from jaxfatigue.structure.severity import COMPONENTS

ORDERS = {"vtk": "xx yy zz xy yz xz", "abaqus": "xx yy zz xy xz yz", "rows": "xx xy xz yy yz zz"}
_HEADING = re.compile(
    r"(?:(?:s|si|sig|sigma|stress|tau|t|normal|shear) ?)+([xyz]{1,2}|[123]{2})|([xyz]{2})"
)
_PLANE = {3: "xx yy xy", 4: "xx yy zz xy"}


def as_tensor(
    values: np.ndarray, components: str | None, orders: Sequence[str], *, plane: bool
) -> tuple[np.ndarray, list[str]]:
    """One column or the six of `COMPONENTS`, and notes. `orders` are the likely ones."""
    count = values.shape[1]
    if components is None and count == 1:
        return values, ["Negative stresses count by their size."] if np.any(values < 0) else []
    if components is None and count == 9:
        full = np.nan_to_num(values.reshape(-1, 3, 3), posinf=0, neginf=0) / 2
        if np.any(np.abs(full - full.swapaxes(1, 2)) > 1e-3 * np.abs(full).max(initial=0)):
            raise InputError("The nine components are not symmetric. Is the field a Cauchy stress?")
        return values[:, [0, 4, 8, 1, 5, 2]], []
    if components is not None:
        orders = [components]
    elif not orders and plane and count in _PLANE:
        orders = [_PLANE[count]]
    if not orders:
        raise InputError(
            f"The stress has {count} components. If it is a tensor, say which they are, as in "
            f"{option('components', 'xx yy zz')} for principal stresses."
        )
    first, *others = (_arranged(values, order) for order in orders)
    if any(not np.array_equal(first, other, equal_nan=True) for other in others):
        choices = option("components", *orders)
        raise InputError(f"The order of the tensor's components is not certain. Give {choices}.")
    return first, [f"Its components are read as {orders[0]}."]


def component_headed(heading: str) -> str | None:
    """The component that a name such as Sxx, S12 or "stress_xy (MPa)" stands for."""
    found = _HEADING.fullmatch(words(split_heading(heading)[0]))
    return found and _component_named(found[1] or found[2])


def components_named(names: Sequence[str]) -> list[str]:
    """What each of a field's own names stands for, or "". X, Y and Z alone make a vector."""
    found = [component_headed(name) or _component_named(name.strip()) or "" for name in names]
    is_vector = all(len(name.strip()) < 2 for name in names)
    return [""] * len(names) if is_vector else found


def _component_named(text: str) -> str | None:
    """It is xy for xy, yx, 12 or 21; xx for xx, x or 11."""
    axes = "".join(sorted(text.lower().translate(str.maketrans("123", "xyz"))))
    axes *= 2 if text.lower() in ("x", "y", "z") else 1
    return axes if axes in COMPONENTS else None


def _arranged(values: np.ndarray, order: str) -> np.ndarray:
    names = [_component_named(word) for word in re.findall(r"\w+", order)]
    if None in names or not len(set(names)) == len(names) == values.shape[1]:
        raise InputError(
            f"The stress has {values.shape[1]} columns, so {option('components')} must name as "
            f"many of {', '.join(COMPONENTS)}, not '{order}'."
        )
    if tuple(names) == COMPONENTS:
        return values
    tensor = np.zeros((len(values), 6))
    tensor[:, [COMPONENTS.index(name) for name in names if name]] = values
    return tensor
