"""What programs can rely on: names, arguments, flags, study keys and JSON keys.

`compatibility/surface.json` is `surface()` of the last release. At a release, add to it; an
entry is never changed or removed.
"""

import dataclasses
import enum
import importlib
import inspect
import typing

import pydantic
import typer

import jaxfatigue as jf
from jaxfatigue.cli import app

KINDS = ("fit", "reliability", "crack", "life", "structure", "nucleation")


def surface():
    return {
        "calls": dict(calls()),
        "attributes": sorted(attributes()),
        "flags": sorted(flags()),
        "study_keys": sorted(key for kind in KINDS for key in study_keys(kind)),
    }


def calls():
    """Each public function, class and method, with its parameters."""
    for name in jf.__all__:
        thing = getattr(jf, name)
        if inspect.isclass(thing):
            if not issubclass(thing, enum.Enum | Exception):
                yield name, parameters(thing.__init__ if "__init__" in vars(thing) else thing)
            for member in own_members(thing):
                if callable(method := getattr(thing, member, None)) and inspect.isroutine(method):
                    yield f"{name}.{member}", parameters(method)
        elif callable(thing):
            yield name, parameters(thing)


def attributes():
    for name in jf.__all__:
        yield name
        if inspect.isclass(thing := getattr(jf, name)):
            yield from (f"{name}.{member}" for member in own_members(thing))


def own_members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("jaxfatigue")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def parameters(function):
    """As "name", "*name" if it is keyword-only, and with "=default" if it is optional."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(one.kind.name, "") + one.name + default_of(one)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]


def default_of(parameter):
    if parameter.default is parameter.empty:
        return ""
    plain = isinstance(parameter.default, str | int | float | None)
    return f"={parameter.default!r}" if plain else "=..."


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield name
        yield from (f"{name} {flag}" for one in command.params for flag in one.opts if "-" in flag)


def study_keys(kind):
    module = importlib.import_module(f"jaxfatigue.studies.{kind}")
    return keys_of(getattr(module, f"{kind.title()}Study"), kind)


def keys_of(annotation, path):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield (key := f"{path}.{field.alias or name}")
            yield from keys_of(field.annotation, key)
    for inner in typing.get_args(annotation):
        yield from keys_of(inner, path)


def json_keys(value, path=""):
    """The path of every key, as in "fits[].model"."""
    if isinstance(value, list):
        return {key for entry in value for key in json_keys(entry, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    inner = {f"{path}.{key}".lstrip("."): entry for key, entry in value.items()}
    return set(inner).union(*(json_keys(entry, key) for key, entry in inner.items()))
