"""A user can name every type that the public API takes or gives."""

import dataclasses
import inspect
import typing

import pytest
from surface import own_members

import jaxfatigue as jf

# The manual describes none of these members, so they and their types are internal.
INTERNAL = {
    "log_life",
    "standard",
    "Crack.curve",
    "CrackModel.evidence",
    "CrackModel.paths_for",
    "CrackPosterior.chains",
    "CrackPosterior.paths",
    "CrackPosterior.evidence",
    "CrackPosterior.peak",
    "CrackRisk.__init__",
    "Evaluation.left_out",
    "Population.law",
    "Population.noise",
    "Population.scatter",
    "Staircase.levels",
    "Staircase.sequence",
    "StressMesh.blocks",
    "Workers.run",
}


def annotations(name):
    """Those of a public function, or of the attributes and methods of a public class."""
    thing = getattr(jf, name)
    if not inspect.isclass(thing):
        return list(typing.get_type_hints(thing).values()) if callable(thing) else []
    members = {key: [hint] for key, hint in typing.get_type_hints(thing).items() if key[0] != "_"}
    for key in ("__init__", "__call__", *own_members(thing)):
        member = getattr(thing, key, None)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        is_generated = key == "__init__" and is_made_from_fields(thing)
        if inspect.isroutine(function) and is_ours(function) and not is_generated:
            members[key] = list(typing.get_type_hints(function).values())
    public = (key for key in members if INTERNAL.isdisjoint({key, f"{name}.{key}"}))
    return [hint for key in public for hint in members[key]]


def is_made_from_fields(cls):
    if not dataclasses.is_dataclass(cls):
        return False
    fields = {field.name for field in dataclasses.fields(cls)}
    return fields == inspect.signature(cls).parameters.keys()


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("jaxfatigue")


def our_classes(hint):
    inner = hint if isinstance(hint, list) else typing.get_args(hint)
    own = {hint} if inspect.isclass(hint) and is_ours(hint) else set()
    return own.union(*map(our_classes, inner))


def test_every_type_in_a_public_signature_is_public():
    hidden = {
        f"{cls.__name__} in {name}"
        for name in jf.__all__
        for cls in our_classes(annotations(name))
        if getattr(jf, cls.__name__, None) is not cls
    }
    assert hidden == set()


@pytest.mark.parametrize(
    ("name", "used"),
    [
        ("assess_cracks", "Readings"),
        ("Assessment", "DesignCurve"),
        ("Outlook", "ZoneLife"),
        ("UncertainLife", "CredibleInterval"),
        ("CrackModel", "DetectionFit"),
    ],
)
def test_the_search_sees_arguments_attributes_properties_and_methods(name, used):
    assert getattr(jf, used) in our_classes(annotations(name))


@pytest.mark.parametrize("name", [name for name in jf.__all__ if name.startswith("plot")])
def test_every_public_plot_takes_axes(name):
    assert inspect.signature(getattr(jf, name)).parameters["ax"].default is None
