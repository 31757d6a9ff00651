"""What the columns of the chosen fields are: which components of stress, and in which unit."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from jaxfatigue.errors import InputError, listed
from jaxfatigue.io import units, vocabulary
from jaxfatigue.io.meshes.fields import Field
from jaxfatigue.io.meshes.gaps import Stress
from jaxfatigue.io.tensors import (
    ORDERS,
    as_tensor,
    component_headed,
    components_named,
    distinguishing_parts,
)
from jaxfatigue.io.words import words
from jaxfatigue.messages import Message, option
from jaxfatigue.structure.severity import COMPONENTS


class _Unstated(float):
    """A default of 1 that can be told from a 1 that was given."""


UNSCALED: float = _Unstated(1.0)

_NUMBERED = re.compile(r"(v|c|comp(onent)?)? ?\d*")
_PER_AREA = re.compile(r".+/ ?[a-z]+\^?[2²]")
_IN_PLANE = {"xx", "yy", "xy"}


def stress_of(
    fields: Sequence[Field],
    columns: Sequence[np.ndarray],
    components: str | None,
    orders: Sequence[str],
    stress_scale: float,
    *,
    plane: bool,
) -> Stress:
    """`orders` are those that the format gives to six components without names."""
    with np.errstate(over="ignore", invalid="ignore"):  # those are refused by their element
        scales = [_scale(field, stress_scale) for field in fields]
        scaled = [x if scale == 1 else scale * x for x, scale in zip(columns, scales, strict=True)]
    values = scaled[0] if len(scaled) == 1 else np.column_stack(scaled)
    names = _column_names(fields)
    parts = components_named(names) if values.shape[1] > 1 else []
    notes: list[str] = []
    warnings = list(_warnings_about_quantity(fields, stress_scale))
    if components is not None:
        orders = []
        if all(parts) and parts and parts != components_named(re.findall(r"\w+", components)):
            text = f"The file names the components {listed(names, 9)}, but {option('components')}"
            warnings.append(Message("implausible", f"{text} says otherwise, and is followed."))
    elif parts and (all(parts) or set(parts) >= _IN_PLANE):
        if unused := [name for name, part in zip(names, parts, strict=True) if not part]:
            notes.append(f"The components {listed(unused, 40)} are no stresses, and are not used.")
        values, order = _named_columns(values, parts)
        orders = [order]
        if not set(_IN_PLANE if plane else COMPONENTS) <= set(parts):
            text = f"The stress has only the components {order}. The others are taken as zero."
            warnings.append(Message("missing-data", text))
    elif len(fields) == 1 and parts and not _are_only_numbered(names):
        raise InputError(
            f"The components of '{fields[0].name}' are {listed(names, 9)}, which are not those of "
            f"a stress tensor. Choose one, as in "
            f"{option('stress_field', f'{fields[0].name}.{names[0]}')}, or say what they are with "
            f"{option('components')}."
        )
    elif values.shape[1] > 1 and all(vocabulary.PRINCIPAL(field.name) for field in fields):
        raise InputError(
            f"By its name, '{fields[0].name}' is of principal stresses. If there are three, give "
            f"{option('components', 'xx yy zz')}."
        )
    elif values.shape[1] != 6:
        orders = []
    elif len(fields) > 1:
        orders = [ORDERS["vtk"], ORDERS["abaqus"]]
    tensor, read_as = as_tensor(values, components, orders, plane=plane)
    if len(fields) > 1 and names and read_as and not orders and components is None:
        text = f"The names {listed(names)} do not tell the components apart. {read_as[0]}"
        warnings.append(Message("implausible", f"{text} If not, give {option('components')}."))
    return Stress(tensor, fields[0].on, (*read_as, *notes), tuple(dict.fromkeys(warnings)))


def warnings_about_left_out(used: Sequence[Field], others: Sequence[Field]) -> Iterator[Message]:
    """A list of components may forget one that the file has, such as the zz of plane strain."""
    if len(used) < 2:
        return
    names = [field.name for field in used]
    taken = components_named(names)
    for field in others if all(taken) else ():
        part = components_named([*names, field.name])[-1]
        is_another = part and part not in taken and field.width == 1 and len(field.name) > 1
        if is_another and np.nan_to_num(field.columns()).any():
            yield Message(
                "column-ignored",
                f"The file also has '{field.name}', which is not zero. If it is a component of the "
                f"same stress, add it to {option('stress_field')}.",
            )


def _column_names(fields: Sequence[Field]) -> list[str]:
    if len(fields) == 1:
        return list(fields[0].components) if len(fields[0].components) == fields[0].width else []
    if any(field.width > 1 for field in fields):
        return []
    return [x.name if component_headed(x.name) else (*x.components, x.name)[0] for x in fields]


def _are_only_numbered(names: Sequence[str]) -> bool:
    """Such names say nothing. But S1, S2 and S3 alone are principal stresses."""
    if len(names) >= 6 and all(map(str.isdecimal, distinguishing_parts(names))):
        return not any(map(vocabulary.NO_STRESS, names))
    return all(_NUMBERED.fullmatch(words(name)) for name in names)


def _named_columns(values: np.ndarray, parts: list[str]) -> tuple[np.ndarray, str]:
    """Each component once, and their order. A full tensor has both xy and yx."""
    first = {part: parts.index(part) for part in parts if part}
    for column, part in enumerate(parts):
        if part and column != first[part]:
            with np.errstate(all="ignore"):
                difference = np.abs(values[:, column] - values[:, first[part]])
                if np.any(difference > 1e-3 * np.nan_to_num(np.abs(values)).max()):
                    raise InputError(f"Two components are {part}, and they differ.")
    kept = values if len(first) == len(parts) else values[:, list(first.values())]
    return kept, " ".join(first)


def _unit(field: Field) -> str:
    """A name may end in any word, so only what looks like a unit of stress counts there."""
    endings = [units.split_heading(name)[1] for name in (field.name, *field.components)]
    stated = [x for x in endings if units.stress_per_unit(x, 1.0) or _PER_AREA.fullmatch(x)]
    return field.unit or ", ".join(dict.fromkeys(stated))


def _scale(field: Field, stress_scale: float) -> float:
    unit = _unit(field)
    if stress_scale is not UNSCALED or unit in ("", "-", "1"):
        return float(stress_scale)
    scale = units.stress_per_unit(unit, 1.0)
    if scale is None or units.is_strain(unit):
        raise InputError(
            f"'{field.name}' is in '{unit[:40]}', which is no known unit of stress. If it is the "
            f"right field, say with {option('stress_scale')} what to multiply it by."
        )
    return scale


def _warnings_about_quantity(fields: Sequence[Field], stress_scale: float) -> Iterator[Message]:
    is_scaled = stress_scale is not UNSCALED
    for field in fields:
        if not is_scaled and _scale(field, stress_scale) != 1:
            yield Message(
                "unit-converted",
                f"The stress was converted from {_unit(field)} to MPa. To keep its unit, give "
                f"{option('stress_scale', 1)}.",
            )
        # A strain times a modulus is a stress.
        if vocabulary.NO_STRESS(field.name) and not (
            is_scaled and vocabulary.STRAIN_FIELD(field.name)
        ):
            yield Message(
                "implausible",
                f"By its name, '{field.name}' is no stress. Check {option('stress_field')}.",
            )
