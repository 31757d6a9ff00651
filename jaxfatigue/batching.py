"""Run one function over a batch of any length: in bounded memory, on all devices, compiled once."""

import dataclasses
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from jaxfatigue import backend
from jaxfatigue.compiling import jitted

Result = TypeVar("Result")

COLUMN_BLOCK = 1024
_NUMBERS_A_LANE = 256  # on an accelerator, no array of a kernel then passes 128 MB


def map_in_chunks(function: Callable[..., Any], batch: Any, *shared: Any, chunk: int) -> Any:
    """`function(item, *shared)` for each item along the first axis of the pytree `batch`.

    A CPU takes `chunk` items at a time, one after another, which suits solvers: under `vmap` each
    would wait for the slowest. An accelerator takes as many side by side as its memory allows.
    Results are NumPy arrays. `function` should be a compiled module-level function, since its
    identity keys the compiled code.
    """
    side_by_side = backend.current().side_by_side
    if is_traced((batch, shared)):
        width = _most_side_by_side(function, batch, shared) if side_by_side else None
        return jax.lax.map(lambda item: function(item, *shared), batch, batch_size=width)

    batch = jax.tree.map(np.asarray, batch)
    size = len(jax.tree.leaves(batch)[0])
    devices = tuple(jax.local_devices())
    if side_by_side:
        # Powers of four, so that batches of other lengths reuse the compiled code.
        enough = 4 ** math.ceil(math.log2(max(size / len(devices), 4)) / 2)
        chunk = min(enough, _most_side_by_side(function, batch, shared))
    width = chunk * len(devices)
    run_chunk = _on_devices(_side_by_side if side_by_side else _in_turn, function, devices)

    def run(span: tuple[int, int]) -> Any:
        first, last = span
        index = first + np.arange(width)
        items = jax.tree.map(lambda leaf: leaf[np.minimum(index, last - 1)], batch)
        results = jax.device_get(run_chunk(index < last, items, shared))
        return jax.tree.map(lambda leaf: leaf[: last - first], results)

    # One CPU device leaves cores idle on small problems, so several chunks are kept in flight.
    threads = cores() if len(devices) == 1 and not side_by_side else 1
    stride = min(width, -(-size // threads))
    spans = [(first, min(first + stride, size)) for first in range(0, size, stride)]
    if len(spans) == 1:
        return run(spans[0])
    if threads > 1 and not (compiled := _compiled_flag(function, batch, shared)).is_set():
        run((0, 0))  # compiles once, where each thread would for itself
        compiled.set()
    with ThreadPoolExecutor(threads) as pool:
        parts = list((pool.map if threads > 1 else map)(run, spans))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _compiled_flag(function: Callable[..., Any], batch: Any, shared: Any) -> threading.Event:
    """The same one for calls that need the same code. A mistake only costs time."""
    shapes = [leaf.shape[1:] for leaf in jax.tree.leaves(batch)]
    shapes += map(np.shape, jax.tree.leaves(shared))
    return _flag((function, jax.tree.structure((batch, shared)), *shapes))


@functools.lru_cache(maxsize=64)
def _flag(key: Any) -> threading.Event:
    return threading.Event()


def map_columns(function: Callable[..., Any], points: np.ndarray, *shared: Any) -> Any:
    """`function(column, *shared)` for each column, vectorised over blocks of one compiled size."""
    size, count = points.shape
    blocks = np.pad(points.T, [(0, -count % COLUMN_BLOCK), (0, 0)]).reshape(-1, COLUMN_BLOCK, size)
    results = map_in_chunks(_Vectorised(function), blocks, *shared, chunk=4)
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], results)


@dataclasses.dataclass(frozen=True)
class _Vectorised:
    """Unlike a closure, it equals any other of the same function, and so shares its code."""

    function: Callable[..., Any]

    def __call__(self, block: Any, *shared: Any) -> Any:
        return _side_by_side(None, block, shared, function=self.function)


@functools.partial(jitted, static_argnames="function")
def _in_turn(wanted: Any, items: Any, shared: tuple[Any, ...], function: Callable[..., Any]) -> Any:
    def run_item(entry: tuple[Any, Any]) -> Any:
        is_wanted, item = entry
        blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(function, item, *shared))
        return jax.lax.cond(is_wanted, lambda: function(item, *shared), lambda: blank)

    return jax.lax.map(run_item, (wanted, items))


@functools.partial(jitted, static_argnames="function")
def _side_by_side(
    wanted: Any, items: Any, shared: tuple[Any, ...], function: Callable[..., Any]
) -> Any:
    """Items that are not wanted are copies of one that is, so they keep no loop running."""
    return jax.vmap(lambda item: function(item, *shared))(items)


def _on_devices(
    kernel: Callable[..., Any], function: Callable[..., Any], devices: tuple[Any, ...]
) -> Callable[..., Any]:
    if len(devices) == 1:
        return functools.partial(kernel, function=function)
    return _sharded(kernel, function, devices)


@functools.cache
def _sharded(
    kernel: Callable[..., Any], function: Callable[..., Any], devices: tuple[Any, ...]
) -> Callable[..., Any]:
    split, whole = PartitionSpec("batch"), PartitionSpec()
    return jax.jit(
        jax.shard_map(
            functools.partial(kernel, function=function),
            mesh=Mesh(np.array(devices), ("batch",)),
            in_specs=(split, split, whole),
            out_specs=split,
            check_vma=False,
        )
    )


def _most_side_by_side(function: Callable[..., Any], batch: Any, shared: tuple[Any, ...]) -> int:
    """A power of two. One item may be a number, or a series with a quadrature for each row."""
    item = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), batch)
    sizes = [math.prod(leaf.shape) for leaf in jax.tree.leaves(item)]
    largest = max(*sizes, largest_array(jax.make_jaxpr(function)(item, *shared).jaxpr))
    most = backend.current().lanes * _NUMBERS_A_LANE // max(largest, _NUMBERS_A_LANE)
    return 1 << max(most.bit_length() - 1, 0)


@functools.lru_cache(maxsize=256)
def largest_array(program: Any) -> int:
    """The most numbers in any array that a jaxpr makes, also within its loops and calls."""
    sizes = [1]
    for step in program.eqns:
        sizes += [math.prod(getattr(made.aval, "shape", ())) for made in step.outvars]
        inner = (getattr(one, "jaxpr", one) for one in jax.tree.leaves(list(step.params.values())))
        sizes += [largest_array(one) for one in inner if hasattr(one, "eqns")]
    return max(sizes)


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


@jitted
def _nothing() -> jax.Array:
    return jnp.zeros(())


def take(batch: Any, index: Any) -> Any:
    """Index every leaf of a pytree along its first axis."""
    return jax.tree.map(lambda leaf: leaf[index], batch)


def with_entries(batch: Any, index: np.ndarray, entries: Any) -> Any:
    """A copy of a batch of NumPy arrays, with `entries` at these places of the flattened batch."""

    def filled(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        whole = old.copy()
        whole.reshape(-1, *new.shape[1:])[index] = new
        return whole

    return jax.tree.map(filled, batch, entries)


def stack(items: Sequence[Any]) -> Any:
    """A batch from pytrees of one structure."""
    return jax.tree.map(lambda *leaves: np.array(leaves), *items)


def repeat(item: Any, times: int) -> Any:
    """A batch of identical items that takes no memory."""
    return jax.tree.map(lambda leaf: np.broadcast_to(leaf, (times, *np.shape(leaf))), item)
