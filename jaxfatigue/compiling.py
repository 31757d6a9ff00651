"""The one way in which the package compiles a function."""

import contextlib
import dataclasses
import functools
import inspect
import sys
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import jax
import numpy as np
from jax.extend.core import get_opaque_trace_state

from jaxfatigue import backend
from jaxfatigue.caching.programs import load_or_compile

Function = TypeVar("Function", bound=Callable[..., Any])

_NUMBERS = (bool, int, float, complex)
_DEBUGGING = ("jax_disable_jit", "jax_debug_nans", "jax_debug_infs")
_ARRAYS = (np.ndarray, np.generic, jax.Array)


def jitted(function: Function, static_argnames: str | tuple[str, ...] = ()) -> Function:
    """`jax.jit` that keeps the signature, and within `programs_kept` keeps its programs on disk.

    The function must depend only on its arguments, on constants, and on what it has captured and
    never changes. Captured arrays are part of the key, so pass data as arguments.
    """
    return cast(Function, _Jitted(function, static_argnames, quick=False))


def quickly_jitted(function: Function, static_argnames: str | tuple[str, ...] = ()) -> Function:
    """`jitted` for searches and other code of many small steps, which optimising does not speed up.

    A kept program then compiles in as little as a third of the time, also one that gets this
    function as a static argument. Wide kernels may run several times slower, so measure first.
    """
    return cast(Function, _Jitted(function, static_argnames, quick=True))


@dataclasses.dataclass(frozen=True)
class _Cache:
    folder: Path
    outside_transformations: Any


_caches: list[_Cache] = []


@contextlib.contextmanager
def programs_kept(folder: Path) -> Iterator[None]:
    """Let `jitted` functions in all threads keep their programs in `folder`, if on one CPU."""
    _caches.append(_Cache(folder, get_opaque_trace_state()))
    try:
        yield
    finally:
        _caches.pop()


def programs_folder() -> Path | None:
    """Where programs are being kept, for the worker processes of this one."""
    return _caches[-1].folder if _caches else None


class _Jitted:
    def __init__(
        self, function: Callable[..., Any], static_names: str | tuple[str, ...], quick: bool
    ) -> None:
        functools.update_wrapper(self, function, updated=())
        self._function, self._quick = function, quick
        self._static_names = (static_names,) if isinstance(static_names, str) else static_names
        self._plain = jax.jit(function, static_argnames=static_names)
        self.lower, self.trace = self._plain.lower, self._plain.trace
        self._programs: dict[Any, Callable[..., Any] | None] = {}
        self._locks: dict[Any, threading.Lock] = {}

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else types.MethodType(self, instance)

    def __reduce__(self) -> Any:
        """By name where it has taken the name of its function, as a decorator does."""
        name = getattr(self, "__qualname__", "")
        with contextlib.suppress(AttributeError, KeyError):
            if functools.reduce(getattr, name.split("."), sys.modules[self.__module__]) is self:
                return name
        return _Jitted, (self._function, self._static_names, self._quick)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if _caches and _may_keep(cache := _caches[-1]):
            static, dynamic = self._split(args, kwargs)
            leaves, tree = jax.tree.flatten(dynamic)
            if program := self._program(cache, static, tree, leaves):
                return program(*leaves)
        return self._plain(*args, **kwargs)

    @functools.cached_property
    def _static_places(self) -> list[int | str]:
        if not self._static_names:
            return []
        parameters = inspect.signature(self._function).parameters.values()
        by_position = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        places = [i for i, name in enumerate(by_position) if name in self._static_names]
        return [*places, *self._static_names]

    def _split(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, Any]:
        """The static arguments by position or name, and the others with None in their places."""
        args_left, kwargs_left = list(args), dict(kwargs)
        static: list[tuple[int | str, Any]] = []
        for place in self._static_places:
            if isinstance(place, int) and place < len(args):
                static.append((place, args[place]))
                args_left[place] = None
            elif isinstance(place, str) and place in kwargs:
                static.append((place, kwargs_left.pop(place)))
        return tuple(static), (args_left, kwargs_left)

    def _program(
        self, cache: _Cache, static: Any, tree: Any, leaves: list[Any]
    ) -> Callable[..., Any] | None:
        kinds = tuple(map(_kind_of, leaves))
        if None in kinds:
            return None
        identity = (static, tree, kinds, backend.current())
        # Equal static values, such as 1 and 1.0, may differ in type.
        static_types = [type(value) for _, value in static]
        key = (cache.folder, identity, *static_types, *jax.config.values.values())
        with contextlib.suppress(KeyError):
            return self._programs[key]

        def flat(*leaves: Any) -> Any:
            args, kwargs = jax.tree.unflatten(tree, leaves)
            for place, value in static:
                (args if isinstance(place, int) else kwargs)[place] = value
            return self._function(*args, **kwargs)

        flat.__name__ = getattr(self, "__name__", "program")
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._programs:
                quick = self._quick or any(_is_quick(value) for _, value in static)
                self._programs[key] = load_or_compile(
                    cache.folder, (self._function, identity), flat, leaves, quick=quick
                )
        return self._programs[key]


def _is_quick(value: Any) -> bool:
    """Of a static argument: a function, or a dataclass that wraps one."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return any(_is_quick(getattr(value, field.name)) for field in dataclasses.fields(value))
    return isinstance(value, _Jitted) and value._quick


def _may_keep(cache: _Cache) -> bool:
    """With several devices, a program would also depend on where each of its arguments lies."""
    return (
        get_opaque_trace_state() == cache.outside_transformations
        and not any(getattr(jax.config, name) for name in _DEBUGGING)
        and jax.default_backend() == "cpu"
        and jax.device_count() == 1
    )


def _kind_of(leaf: Any) -> Any:
    """All that JAX sees of an argument while it traces. None for what is no plain array."""
    if type(leaf) in _NUMBERS:
        return type(leaf)
    if isinstance(leaf, jax.core.Tracer) or not isinstance(leaf, _ARRAYS):
        return None
    # A key's type has its generator in its name.
    dtype = leaf.dtype.str if isinstance(leaf.dtype, np.dtype) else str(leaf.dtype)
    return leaf.shape, dtype, getattr(leaf, "weak_type", False)
