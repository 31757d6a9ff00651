"""The two sides on which a sampler can run, so that it is written once for both.

On a CPU it is NumPy round the compiled limit state. That needs no compiling, and NumPy's float64
normals take half the time of JAX's. On an accelerator the same code is traced into one kernel.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

Key = Any
"""A JAX key on the device, and a NumPy generator on the host."""


class Side(NamedTuple):
    """The functions take the arguments of their namesakes in `jax.lax` and `jax.random`."""

    xp: Any
    while_loop: Callable[..., Any]
    scan: Callable[..., Any]
    split: Callable[[Key, int], Any]
    normal: Callable[[Key, tuple[int, ...]], Any]
    uniform: Callable[[Key, tuple[int, ...]], Any]


def _while_loop(unfinished: Callable[[Any], Any], step: Callable[[Any], Any], state: Any) -> Any:
    while unfinished(state):
        state = step(state)
    return state


def _scan(step: Callable[[Any, Any], Any], state: Any, entries: Any) -> tuple[Any, Any]:
    outputs = []
    for entry in entries:
        state, output = step(state, entry)
        outputs.append(output)
    return state, jax.tree.map(lambda *leaves: np.stack(leaves), *outputs)


HOST = Side(
    xp=np,
    while_loop=_while_loop,
    scan=_scan,
    split=lambda generator, count: [generator] * count,  # it never repeats itself
    normal=np.random.Generator.standard_normal,
    uniform=np.random.Generator.random,
)
DEVICE = Side(
    xp=jnp,
    while_loop=jax.lax.while_loop,
    scan=jax.lax.scan,
    split=jax.random.split,
    normal=jax.random.normal,
    uniform=jax.random.uniform,
)
