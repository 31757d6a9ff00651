"""Columns of stress in the many orders that solvers write them."""

import re
from collections.abc import Sequence

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary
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
    if components is None and plane and count == 4 and _is_two_by_two(values):
        note = "Its components are read as xx xy yx yy, since the two in the middle are equal."
        return _arranged(values[:, [0, 3, 1]], _PLANE[3]), [note]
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
    if all(len(name.strip()) < 2 for name in names):
        return [""] * len(names)
    found = [component_headed(name) or _component_named(name.strip()) or "" for name in names]
    if all(found) or any(map(vocabulary.NO_STRESS, names)):
        return found
    indices = distinguishing_parts(names)
    cylinder = "rzt" if len(names) == 4 else "rtz"  # an axisymmetric model lies in the r-z plane
    for axes in ("xyz", "123", "012", cylinder):
        if all(len(index) == 2 and set(index) <= set(axes) for index in indices):
            as_xyz = str.maketrans(axes, "xyz")
            return [_component_named(index.translate(as_xyz)) or "" for index in indices]
    return found


def distinguishing_parts(names: Sequence[str]) -> list[str]:
    """Without the start and end that all share: "xx" and "yz" of "Sxx_top" and "Syz_top"."""
    texts = [words(name).replace(" ", "") for name in names]
    while all(texts) and len({text[0] for text in texts}) == 1:
        texts = [text[1:] for text in texts]
    while all(texts) and len({text[-1] for text in texts}) == 1:
        texts = [text[:-1] for text in texts]
    return texts


def _is_two_by_two(values: np.ndarray) -> bool:
    """A bar that is held at its sides has yy = zz too, but no shear after them."""
    _, second, third, last = np.nan_to_num(values, posinf=0, neginf=0).T / 2
    size = np.abs(second).max(initial=0)
    return bool(np.abs(second - third).max(initial=0) < 1e-5 * size < np.abs(last).max(initial=0))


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
