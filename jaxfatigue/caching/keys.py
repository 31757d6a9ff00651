"""Keys that cannot go stale: of values, and of all the code that may use them."""

import contextlib
import copyreg
import functools
import hashlib
import os
import sys
import time
import types
from pathlib import Path
from typing import Any

import jax
import numpy as np

_PACKAGE = Path(__file__).parents[1]
_IMPORTED_AT = time.time()
# Their versions are in every key, so their functions and classes are known by name.
_TRACED = ("equinox", "jax", "jaxlib", "ml_dtypes", "numpy", "numpyro", "optax", "scipy")
_READERS = ("charset_normalizer", "pandas", "python_calamine")
_STANDARD = ("_operator", "ast", "builtins", "collections", "copyreg", "datetime", "functools")
_KNOWN_PACKAGES = {"jaxfatigue", *_TRACED, *_STANDARD, "math", "pathlib"}
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


class _UnknownCode(Exception):
    pass


def fingerprint(value: Any) -> bytes | None:
    """A digest of `value` and of the code that will use it, the same in every process.

    It is None if `value` holds a user's function or class. Such code can read anything, from a
    global to a file, so that no key can tell what it will compute.
    """
    try:
        described = ascii(_described(value))
        return hashlib.sha256(_code_digest() + described.encode()).digest()
    except (_UnknownCode, AttributeError, OSError, RecursionError, TypeError, ValueError):
        return None


def source_is_unchanged() -> bool:
    """After an edit or an upgrade under a running process, its code is not that of its keys."""
    try:
        changes = [max(s.st_mtime, s.st_ctime) for s in map(os.stat, _source_files())]
    except OSError:
        return False
    now = time.time()
    return not any(_IMPORTED_AT < change <= now for change in changes)


def _described(value: Any) -> Any:
    """As nested plain values. A pickle would not do: it depends on identities and set order."""
    kind = type(value)
    if kind in _PLAIN:
        return value
    if kind in (tuple, list):
        return kind.__name__, *map(_described, value)
    if kind in (set, frozenset):
        return "set", *sorted(ascii(_described(item)) for item in value)
    if kind is dict:
        return "dict", *map(_described, value.items())
    if kind is np.ndarray and not value.dtype.hasobject:
        return "array", str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if kind is jax.tree_util.PyTreeDef:
        return "tree", _described(value.node_data()), *map(_described, value.children())
    if kind is types.FunctionType:
        return _described_function(value)
    if value is type(None):  # no module has it by name
        return ("NoneType",)
    if isinstance(value, type):
        return _global_name(value, value.__module__, value.__qualname__)
    with contextlib.suppress(AttributeError, _UnknownCode):  # a decorated function, or a ufunc
        return _global_name(value, value.__module__, getattr(value, "__qualname__", value.__name__))
    return _described_object(value)


def _described_function(function: types.FunctionType) -> Any:
    """By its place in the source and what it has captured, since `functools.wraps` forges names."""
    module, code = function.__globals__.get("__name__", ""), function.__code__
    _require_known(module)
    is_original = module in sys.modules and function.__globals__ is vars(sys.modules[module])
    if code.co_filename.startswith("<") or not is_original:  # from `exec`, or another machine
        raise _UnknownCode
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    place = code.co_qualname, code.co_firstlineno, tuple(code.co_positions())
    state = captured, function.__defaults__, function.__kwdefaults__
    return "function", module, place, _described(state)


def _described_object(value: Any) -> Any:
    """By the recipe with which pickle would rebuild it."""
    _require_known(type(value).__module__)
    reduce = copyreg.dispatch_table.get(type(value))
    recipe: Any = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return _global_name(value, getattr(value, "__module__", None) or "numpy", recipe)
    # The last two parts, if any, iterate over the items of a list and of a dict.
    return "object", _described((recipe[:3], [[*(items or ())] for items in recipe[3:5]]))


def _global_name(value: Any, module: str, name: str) -> tuple[str, str]:
    _require_known(module)
    if functools.reduce(getattr, name.split("."), sys.modules.get(module)) is not value:
        raise _UnknownCode
    return module, name


def _require_known(module: str) -> None:
    if module.partition(".")[0] not in _KNOWN_PACKAGES:
        raise _UnknownCode


@functools.cache
def _source_files() -> list[str]:
    found = (f"{top}/{name}" for top, _, names in os.walk(_PACKAGE) for name in names)
    return sorted(name for name in found if name.endswith(".py"))


@functools.cache
def _code_digest() -> bytes:
    """Of our source, since installs from git share a version number."""
    from importlib.metadata import PackageNotFoundError, version

    if not (_source_files() and source_is_unchanged()):  # a zip file shows none
        raise _UnknownCode
    digest = hashlib.sha256(f"{sys.version} {sys.flags.optimize}".encode())
    for library in (*_TRACED, *_READERS):
        with contextlib.suppress(PackageNotFoundError):
            digest.update(f"{library} {version(library)}".encode())
    for path in map(Path, _source_files()):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()
