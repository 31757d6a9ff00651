"""The cycle map over records of any length."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.batching import cores, is_traced, on_all_cores
from jaxfatigue.cohesive.cycle import CohesiveState, FailureMode, cycle, diagnose
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError
from jaxfatigue.loads.record import LoadRecord

_FEWEST_PATHS = 256  # for a core of their own
_CHUNK = 2**19  # cycles times paths


class Nucleation(eqx.Module):
    """What a record did to a material. Each entry has the shape of the batch.

    Attributes:
        cycles: the number of the failing peak, from 1; or the cycles survived.
        mode: a `FailureMode`.
        life: inf if it survived; else within a cycle below `cycles`, and differentiable. Under a
            random load its gradient misleads, since it cannot see another peak become the fatal
            one. Take that of `NucleationLife`.
        state: the `opening`, `stress` and `stiffness` at the last peak that was survived.
        history: the same after each cycle, on request. It stands still after failure.
    """

    cycles: Array
    mode: Array
    life: Array
    state: CohesiveState
    history: CohesiveState | None = None

    @property
    def failed(self) -> Array:
        return self.mode != FailureMode.SURVIVED

    @classmethod
    def new(cls, envelope: Envelope, shape: tuple[int, ...]) -> "Nucleation":
        none = jnp.zeros(shape, int)
        return cls(none, none, jnp.full(shape, jnp.inf, float), CohesiveState.new(envelope, shape))


def nucleate(
    envelope: Envelope,
    record: LoadRecord,
    *,
    after: Nucleation | None = None,
    history: bool = False,
) -> Nucleation:
    """Follow a record cycle by cycle, until a crack nucleates or the record ends.

    Leading axes of the record broadcast with the parameters. `after` is the result for the
    record so far.
    """
    require_record(record)
    shape = batch_shape(envelope, record, after.state if after else None)
    if not len(record):
        return after or Nucleation.new(envelope, shape)
    after = after and _bare(after)
    if is_traced((envelope, record, after)):
        return advance(envelope, after, record.valleys, record.peaks, len(record), shape, history)

    if history or not shape or (parts := min(cores(), shape[0] // _FEWEST_PATHS)) < 2:
        return _follow(envelope, record, after, shape, history)

    # A scan runs on one core, so each core gets a share of the paths.
    shares = np.array_split(np.arange(shape[0]), parts)

    def follow_share(i: int) -> Nucleation:
        def own(axes: int, values: Any) -> Any:
            varies = np.ndim(values) == axes and len(values) > 1
            return values[shares[i][0] : shares[i][-1] + 1] if varies else values

        material, before = jax.tree.map(functools.partial(own, len(shape)), (envelope, after))
        loads = jax.tree.map(functools.partial(own, len(shape) + 1), record)
        return _follow(material, loads, before, (shares[i].size, *shape[1:]), False)

    return jax.tree.map(lambda *x: np.concatenate(x), *on_all_cores(follow_share, parts))


def _follow(
    envelope: Envelope,
    record: LoadRecord,
    after: Nucleation | None,
    shape: tuple[int, ...],
    history: bool,
) -> Nucleation:
    # Chunks of a few lengths compile once, and those after the last failure are never run.
    size = min(1 << (len(record) - 1).bit_length(), max(_CHUNK // int(np.prod(shape)), 64), 2**15)
    size += 8  # rows a power of two apart would fight over the same lines of the cache
    result, parts = after or Nucleation.new(envelope, shape), []
    for first in range(0, len(record), size):
        count = min(size, len(record) - first)
        valleys, peaks = (_padded(one, first, size) for one in (record.valleys, record.peaks))
        if not history and np.all(result.mode):  # this waits, so the loads were copied first
            break
        result = advance(envelope, _bare(result), valleys, peaks, count, shape, history)
        if history:
            parts.append(jax.tree.map(lambda x, n=count: np.asarray(x)[..., :n], result.history))
    if np.any(result.mode == FailureMode.INVALID):
        raise InputError("The record must be finite, and the material's parameters positive.")
    whole = jax.tree.map(lambda *x: np.concatenate(x, axis=-1), *parts) if history else None
    return Nucleation(result.cycles, result.mode, result.life, result.state, whole)


def require_record(record: Any) -> None:
    if not isinstance(record, LoadRecord):
        raise TypeError("Give LoadRecord.of(signal) for samples, or LoadRecord(peaks, valleys).")


def batch_shape(
    envelope: Envelope, record: LoadRecord, state: CohesiveState | None = None
) -> tuple[int, ...]:
    shapes = [np.shape(leaf) for leaf in jax.tree.leaves((envelope, state))]
    return np.broadcast_shapes(*shapes, record.peaks.shape[:-1], record.valleys.shape[:-1])


def _bare(result: Nucleation) -> Nucleation:
    return Nucleation(result.cycles, result.mode, result.life, result.state)


def _padded(loads: np.ndarray, first: int, size: int) -> Any:
    if not loads.ndim:
        return loads
    part = np.asarray(loads[..., first : first + size])
    spare = [(0, 0)] * (part.ndim - 1) + [(0, size - part.shape[-1])]
    return jax.device_put(np.pad(part, spare) if part.shape[-1] < size else part)


@functools.partial(jitted, static_argnames=("shape", "history"))
def advance(
    envelope: Envelope,
    before: Nucleation | None,
    valleys: Array,
    peaks: Array,
    count: int,
    shape: tuple[int, ...],
    history: bool = False,
) -> Nucleation:
    """The first `count` cycles of the loads."""
    before = jax.tree.map(
        lambda x: jnp.broadcast_to(x, shape), before or Nucleation.new(envelope, shape)
    )
    assert before is not None
    valleys = jnp.broadcast_to(valleys, (*valleys.shape[:-1], peaks.shape[-1]))

    def tensile(valley: Array, peak: Array, state: CohesiveState) -> tuple[Array, Array]:
        peak = jnp.broadcast_to(jnp.maximum(peak, 0.0), shape)
        return jnp.minimum(jnp.maximum(valley, 0.0), jnp.minimum(peak, state.stress)), peak

    def step(carry: tuple[CohesiveState, Array], index: Array) -> tuple[Any, CohesiveState | None]:
        state, survived = carry
        valley, peak = (jax.lax.dynamic_index_in_dim(x, index, -1, False) for x in (valleys, peaks))
        alive = (survived == index) & (index < count)
        state, alive, _ = cycle(envelope, state, alive, *tensile(valley, peak, state))
        return (state, survived + alive), state if history else None

    start = before.state, jnp.where(before.failed, -1, 0)
    (state, survived), states = jax.lax.scan(step, start, jnp.arange(peaks.shape[-1]))

    def fatal(loads: Array) -> Array:
        index = jnp.clip(survived, 0, loads.shape[-1] - 1)[..., None]
        every = jnp.broadcast_to(loads, (*shape, loads.shape[-1]))
        return jnp.take_along_axis(every, index, axis=-1)[..., 0]

    mode, part = diagnose(envelope, state, *tensile(fatal(valleys), fatal(peaks), state))
    fails = ~before.failed & (survived < count)
    lengths = jnp.minimum(envelope.critical_opening, envelope.endurance_length)
    invalid = ~(state.stiffness > 0) | ~(lengths > 0) | (fails & jnp.isnan(fatal(peaks)))
    life = jnp.where(fails, before.cycles + survived + part, before.life)
    return Nucleation(
        before.cycles + jnp.maximum(survived, 0) + fails,
        jnp.where(invalid, FailureMode.INVALID, jnp.where(fails, mode, before.mode)),
        jnp.where(invalid, jnp.nan, life),
        state,
        jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), states),
    )
