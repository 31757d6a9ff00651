"""The four-point rule, which finds the closed cycles of a signal as pairs of positions.

Of four successive reversals, the inner two close a cycle if they lie within the outer two. The
order in which such pairs are taken out does not matter, so blocks can be counted apart.

Reversals are compared by *reach*: the value of a peak, or minus that of a valley. No difference
is formed, so rounding cannot change a decision.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_batching import sequential_vmap

from jaxfatigue.compiling import jitted

_SHORTEST_STACK = 1024
_FEWEST_IN_A_PASS = 4096
_WORTH_A_PASS = 16  # reversals for each pair that it takes; with more, the stack is quicker


class Pairs(NamedTuple):
    """Positions: where each closed cycle starts and ends, and the reversals that stay open."""

    starts: Any
    ends: Any
    residue: Any


def reversals(signal: np.ndarray) -> np.ndarray:
    """The positions of the ends, peaks and valleys. A plateau counts at its first sample."""
    moves = signal[1:] != signal[:-1]
    if not moves.all():
        distinct = np.flatnonzero(np.append(True, moves))
        return distinct.take(reversals(signal.take(distinct)))
    rises = signal[1:] > signal[:-1]
    turns = np.ones(signal.size, bool)
    np.not_equal(rises[1:], rises[:-1], out=turns[1:-1])
    return np.flatnonzero(turns)


def pair_up(signal: np.ndarray) -> Pairs:
    """For finite floats. Whole-array passes take the inner pairs while they are many."""
    places = reversals(signal)
    if places.size < 4:
        return Pairs(places[:0], places[:0], places)
    reach = signal.take(places)
    reach[int(reach[0] > reach[1]) :: 2] *= -1
    starts, ends = [], []
    while places.size > _FEWEST_IN_A_PASS:
        overtaken = reach[2:] >= reach[:-2]
        # Strict on the left, so that no two pairs overlap.
        found = np.flatnonzero(overtaken[1:] > overtaken[:-1])
        if _WORTH_A_PASS * found.size < places.size:
            found = _with_nested(found, overtaken, reach)
        if _WORTH_A_PASS * found.size < places.size:
            break
        starts.append(places[1:].take(found))
        ends.append(places[2:].take(found))
        stays = np.ones(places.size, bool)
        stays[1:][found] = stays[2:][found] = False
        kept = np.flatnonzero(stays)
        places, reach = places.take(kept), reach.take(kept)

    padded = np.zeros(_padded_size(reach.size))
    padded[: reach.size] = reach
    with jax.enable_x64(True):
        work, depth = map(np.asarray, _stack_up(padded, reach.size))
    closed = work[padded.size : padded.size + reach.size - depth]
    return Pairs(
        np.concatenate([*starts, places.take(closed[::2])]),
        np.concatenate([*ends, places.take(closed[1::2])]),
        places.take(work[:depth]),
    )


def pair_up_traced(signal: Array) -> tuple[Array, Array, Array]:
    """Starts, ends and counts, with the residue as half cycles, padded with counts of 0."""
    size, slot = signal.size, jnp.arange(signal.size)
    steps = jnp.sign(jnp.diff(signal, append=signal[-1:]))
    next_move = jax.lax.cummin(jnp.where(steps != 0, slot, size - 1), reverse=True)
    arriving = jnp.append(0.0, steps[:-1])
    turns = ((arriving != 0) & (arriving != steps[next_move])).at[0].set(True)
    places, count = jnp.flatnonzero(turns, size=size), turns.sum()
    upward = jnp.where(slot % 2, 1, -1) * steps[next_move[0]]
    # Under `vmap` the stacks go one by one, since a batched loop copies them at every step.
    work, depth = sequential_vmap(_stack_up)(signal[places] * upward, count)

    closed = (count - depth) // 2
    first = jnp.where(slot < closed, size + 2 * slot, slot - closed)
    counts = jnp.where(slot < closed, 1.0, jnp.where(slot < closed + depth - 1, 0.5, 0.0))
    starts, ends = (jnp.where(counts > 0, places[work[first + i]], 0) for i in (0, 1))
    return starts, ends, counts


def _with_nested(found: np.ndarray, overtaken: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """A blow that closes the last pair of a ring-down closes all before it that it outreaches."""
    bounds = np.append(-1, np.flatnonzero(overtaken))
    most = (found - 1 - bounds[np.searchsorted(bounds, found) - 1]) // 2
    blow, more = reach.take(found + 3), np.zeros_like(found)
    for bit in reversed(range(int(most.max(initial=0)).bit_length())):
        trial = np.minimum(more + 2**bit, most)
        more = np.where(reach.take(found + 1 - 2 * trial) <= blow, trial, more)
    last = np.cumsum(more + 1) - 1
    return np.repeat(found - 2 * last, more + 1) + 2 * np.arange(last.size and last[-1] + 1)


def _padded_size(size: int) -> int:
    padded = _SHORTEST_STACK
    while padded < size:
        padded *= 4
    return padded


@jitted
def _stack_up(reach: Any, count: int) -> tuple[Array, Array]:
    """An array with the stack in its first half and the closed pairs in its second; the depth."""
    size = reach.size

    def at(array: Array, index: Array) -> Array:
        return jax.lax.dynamic_slice(array, [index], [1], allow_negative_indices=False)[0]

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        # The array is written first and then only read, or XLA would copy it at every step.
        work, depth, new, start, end, closes = state
        entry = jnp.where(closes, jnp.stack([start, end]), new)
        place = jnp.where(closes, size + 1 + new - depth, depth)
        work = jax.lax.dynamic_update_slice(work, entry, [place], allow_negative_indices=False)
        depth, new = jnp.where(closes, depth - 2, depth + 1), new + ~closes
        outer, start, end = (at(work, depth - i) for i in (3, 2, 1))
        inside = (at(reach, end) <= at(reach, outer)) & (at(reach, start) <= at(reach, new))
        return work, depth, new, start, end, inside & (depth >= 3)

    zero = jnp.zeros((), jnp.int32)
    first: tuple[Array, ...] = (
        jnp.zeros(2 * size + 1, jnp.int32),
        zero,
        zero,
        zero,
        zero,
        jnp.asarray(False),
    )
    work, depth, *_ = jax.lax.while_loop(lambda state: state[2] < count, step, first)
    return jnp.delete(work, size), depth
