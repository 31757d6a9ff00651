"""Run one function over a batch of any length: in bounded memory, on all devices, compiled once."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

Result = TypeVar("Result")

COLUMN_BLOCK = 1024


def map_in_chunks(function: Callable[..., Any], batch: Any, *shared: Any, chunk: int) -> Any:
    """`function(item, *shared)` for each item along the first axis of the pytree `batch`.

    A device takes `chunk` items at a time, one after another, which suits solvers: under `vmap`
    each would wait for the slowest. Results are NumPy arrays. `function` should be a module-level
    `jax.jit`, since its identity keys the compiled code.
    """
    if is_traced((batch, shared)):
        return jax.lax.map(lambda item: function(item, *shared), batch)

    batch = jax.tree.map(np.asarray, batch)
    size = len(jax.tree.leaves(batch)[0])
    devices = tuple(jax.local_devices())
    width = chunk * len(devices)
    run_chunk = _compiled(function, devices)

    def run(span: tuple[int, int]) -> Any:
        first, last = span
        index = first + np.arange(width)
        items = jax.tree.map(lambda leaf: leaf[np.minimum(index, last - 1)], batch)
        results = run_chunk(index < last, items, shared)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[: last - first], results)

    # One CPU device leaves cores idle on small problems, so several chunks are kept in flight.
    workers = cores() if len(devices) == 1 else 1
    stride = min(width, -(-size // workers))
    spans = [(first, min(first + stride, size)) for first in range(0, size, stride)]
    if len(spans) == 1:
        return run(spans[0])
    run((0, 0))  # compiles once, where each thread would for itself
    with ThreadPoolExecutor(workers) as pool:
        parts = list(pool.map(run, spans))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def map_columns(function: Callable[..., Any], points: np.ndarray, *shared: Any) -> Any:
    """`function(column, *shared)` for each column, vectorised over blocks of one compiled size."""
    size, count = points.shape
    blocks = np.pad(points.T, [(0, -count % COLUMN_BLOCK), (0, 0)]).reshape(-1, COLUMN_BLOCK, size)
    results = map_in_chunks(_vectorised(function), blocks, *shared, chunk=4)
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], results)


@functools.cache
def _vectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(lambda block, *shared: jax.vmap(lambda one: function(one, *shared))(block))


@functools.cache
def _compiled(function: Callable[..., Any], devices: tuple[Any, ...]) -> Callable[..., Any]:
    def run_chunk(wanted: Any, items: Any, shared: tuple[Any, ...]) -> Any:
        def run_item(entry: tuple[Any, Any]) -> Any:
            is_wanted, item = entry
            blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(function, item, *shared))
            return jax.lax.cond(is_wanted, lambda: function(item, *shared), lambda: blank)

        return jax.lax.map(run_item, (wanted, items))

    if len(devices) == 1:
        return jax.jit(run_chunk)
    split, whole = PartitionSpec("batch"), PartitionSpec()
    mesh = Mesh(np.array(devices), ("batch",))
    return jax.jit(
        jax.shard_map(
            run_chunk, mesh=mesh, in_specs=(split, split, whole), out_specs=split, check_vma=False
        )
    )


def in_order(job: Callable[[int], Result], count: int) -> Iterator[Result]:
    """`job(0)`, `job(1)` and so on, worked out a little ahead on all cores."""
    yield job(0)  # alone, since it compiles
    workers = cores()
    with ThreadPoolExecutor(workers) as pool:
        pending = [pool.submit(job, i) for i in range(1, min(count, 1 + workers))]
        for i in range(1 + workers, count + workers):
            if i < count:
                pending.append(pool.submit(job, i))
            yield pending.pop(0).result()


def on_all_cores(job: Callable[[int], Result], count: int) -> list[Result]:
    """`in_order` for jobs that are all wanted, and have little to compile."""
    if count == 1:
        return [job(0)]
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(job, range(count)))


def cores() -> int:
    return min(os.cpu_count() or 1, 8)


def is_traced(tree: Any) -> bool:
    """Whether results from `tree` will be tracers. Under `jit`, even those from constants are."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((tree, _nothing())))


_nothing = jax.jit(lambda: jnp.zeros(()))


def take(batch: Any, index: Any) -> Any:
    """Index every leaf of a pytree along its first axis."""
    return jax.tree.map(lambda leaf: leaf[index], batch)


def stack(items: Sequence[Any]) -> Any:
    """A batch from pytrees of one structure."""
    return jax.tree.map(lambda *leaves: np.array(leaves), *items)


def repeat(item: Any, times: int) -> Any:
    """A batch of identical items that takes no memory."""
    return jax.tree.map(lambda leaf: np.broadcast_to(leaf, (times, *np.shape(leaf))), item)
