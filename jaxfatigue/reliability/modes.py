"""One job for each failure mode of a system, in a program that stays small for a long system."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import ArrayLike, Float, Int

from jaxfatigue.batching import take
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.search import Margins

MOST_UNROLLED = 12  # modes that each get code of their own
_NUMBERS_AT_ONCE = 2**18


class OneMode(NamedTuple):
    """A mode as a function of its `own` variables, which are all of them if that is None."""

    parts: Int[ArrayLike, " part"] | tuple[int, ...]
    own: Int[ArrayLike, " own"] | None

    def margins(self, problem: Problem) -> Margins:
        if isinstance(parts := self.parts, tuple):
            return lambda u: problem.margins_at(problem.physical(u), parts)
        size = len(problem.names)
        return lambda u: problem.parts_at(problem.physical(self.embedded(u, size)))[parts]

    def restricted(self, points: Float[Array, "*point dim"]) -> Float[Array, "*point own"]:
        return points if self.own is None else points[..., self.own]

    def embedded(self, points: Float[Array, "*point own"], size: int) -> Float[Array, "*point dim"]:
        if self.own is None:
            return points
        return jnp.zeros((*points.shape[:-1], size)).at[..., self.own].set(points)


def is_long(problem: Problem) -> bool:
    return len(problem.modes) > MOST_UNROLLED


def map_modes(job: Callable[[OneMode, Any], Any], problem: Problem, entries: Any = None) -> Any:
    """`job(mode, entry)` for each mode, stacked. The first axis of `entries` follows the modes."""
    if not is_long(problem):
        each = [job(OneMode(mode, None), take(entries, i)) for i, mode in enumerate(problem.modes)]
        return jax.tree.map(lambda *leaves: jnp.stack(leaves), *each)

    lengths = np.array([len(mode) for mode in problem.modes])
    order, own = np.argsort(lengths, kind="stable"), _own_variables(problem)
    size = len(problem.names)
    most = max(_NUMBERS_AT_ONCE // (size + (size if own is None else own.shape[1]) ** 2), 1)
    results = []
    for _, alike in itertools.groupby(order, lengths.__getitem__):
        index = np.array(list(alike))
        modes = OneMode(np.array([problem.modes[i] for i in index]), take(own, index))
        results.append(_in_blocks(job, (modes, take(entries, index)), index.size, most))
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves)[order.argsort()], *results)


def _in_blocks(job: Callable[..., Any], batch: tuple[Any, ...], count: int, most: int) -> Any:
    """The blocks are of one size, since `lax.map` would compile the job again for a remainder."""
    blocks = -(-count // most)
    index = np.resize(np.arange(count), (blocks, -(-count // blocks)))
    results = jax.lax.map(lambda block: jax.vmap(job)(*block), take(batch, index))
    return jax.tree.map(lambda leaf: leaf.reshape(index.size, *leaf.shape[2:])[:count], results)


def _own_variables(problem: Problem) -> Int[np.ndarray, "mode own"] | None:
    """Those that each mode uses, and others to make the rows equally long."""
    if problem.inputs.pairs:  # correlation mixes them all
        return None
    by_part = [part.names for part in problem.components]
    by_mode = [frozenset().union(*(by_part[i] for i in mode)) for mode in problem.modes]
    unused = np.array([[name not in names for name in problem.names] for names in by_mode])
    return np.argsort(unused, axis=1, kind="stable")[:, : (~unused).sum(axis=1).max()]
