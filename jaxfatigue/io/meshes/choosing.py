"""Find the stress among the fields of a file, and account for the others."""

import collections
import dataclasses
import re
import urllib.parse
from collections.abc import Iterator, Sequence

from jaxfatigue.errors import InputError, listed, suggestion
from jaxfatigue.io.meshes.fields import Field
from jaxfatigue.messages import option

_PREFERENCE = ("points", "cell-nodes", "cells")
_STEP = re.compile(r"\[\d+\]( - \S+)?$")


def labelled(fields: Sequence[Field]) -> dict[str, Field]:
    """By a name that tells them apart: "S[1] - 0.5" for a step, "S (cells)" for a second place."""
    series = collections.defaultdict(list)
    for field in sorted(fields, key=lambda one: (bool(one.unusable), _PREFERENCE.index(one.on))):
        series[field.name, field.on, field.unusable].append(field)
    labels: dict[Field, str] = {}
    taken = set()
    for (name, place, _), steps in series.items():
        label = f"{name} ({place})" if name in taken else name
        taken.add(name)
        for i, field in enumerate(steps):
            time = "" if field.time is None else f" - {field.time:g}"
            labels[field] = f"{label}[{i}]{time}" if len(steps) > 1 else label
    return {labels[field]: field for field in fields}


def chosen(fields: dict[str, Field], name: str) -> tuple[str, Field]:
    """The label and the field that a name means. "S.VMIS" is one component of a field."""
    if label := _label(fields, name):
        return label, fields[label]
    whole, _, component = name.rpartition(".")
    if whole and (label := _label(fields, whole)):
        return label, _component(label, fields[label], component)
    if steps := [label for label in fields if _plain(_STEP.sub("", label)) == _plain(name)]:
        raise InputError(
            f"'{name}' is there {len(steps):,} times, as for time steps or several meshes: "
            f"{listed(steps)}. Choose one, as in {option('stress_field', steps[-1])}."
        )
    if not fields:
        raise InputError(f"There is no field '{name}'. It has no fields at all.")
    usable = [_STEP.sub("", label) for label, field in fields.items() if not field.unusable]
    hint = suggestion(name, list(dict.fromkeys(usable or fields))[:100])
    raise InputError(f"There is no field '{name}' for {option('stress_field')}. {hint}")


def notes_on_unused(fields: dict[str, Field], used: Sequence[str]) -> Iterator[str]:
    if unused := [label for label in fields if label not in used]:
        yield f"Not used, since {option('stress_field')} does not name them: {listed(unused, 40)}."


def _label(fields: dict[str, Field], name: str) -> str | None:
    if name in fields:
        return name
    alike = [label for label in fields if _plain(label) == _plain(name)]
    # A step may be named without its time.
    alike = alike or [x for x in fields if "]" in x and _plain(x).startswith(f"{_plain(name)} - ")]
    return alike[0] if len(alike) == 1 else None


def _plain(name: str) -> str:
    """The legacy VTK format writes a space as %20."""
    return urllib.parse.unquote(name).strip().lower()


def _component(label: str, field: Field, name: str) -> Field:
    names = [_plain(one) for one in field.components]
    if _plain(name) not in names:
        hint = suggestion(name, field.components) if names else "Its components have no names."
        raise InputError(f"'{label}' has no component '{name}'. {hint}")
    column = names.index(_plain(name))
    return dataclasses.replace(
        field,
        width=1,
        values=lambda: field.columns()[:, column],
        components=(field.components[column],),
    )
