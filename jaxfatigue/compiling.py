"""The one way in which the package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax

Function = TypeVar("Function", bound=Callable[..., Any])


def jitted(function: Function, static_argnames: str | tuple[str, ...] = ()) -> Function:
    """`jax.jit` that keeps the signature. Without it, a loop compiles anew at every call."""
    return cast(Function, jax.jit(function, static_argnames=static_argnames))
