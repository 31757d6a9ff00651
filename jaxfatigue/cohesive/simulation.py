"""Simulated lives under independent peaks: cycle by cycle, or from spike to spike."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.batching import in_order
from jaxfatigue.cohesive.distribution import checked_levels
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.cohesive.jumps import JumpPaths, jump
from jaxfatigue.cohesive.levels import Levels
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import (
    CalculationError,
    InputError,
    require_choice,
    require_positive,
    require_seed,
)
from jaxfatigue.loads.peaks import Peaks
from jaxfatigue.messages import option

MOST_STEPS = 1e11  # over all paths: about an hour

_PATHS = 1024  # that advance together
_DRAWN = 32  # cycles at a time


@dataclasses.dataclass(frozen=True)
class SimulatedLives:
    """For each path: the number of the failing peak, its `FailureMode`, and the last cycle that
    reached the rising branch."""

    cycles: np.ndarray
    mode: np.ndarray
    last_crossing: np.ndarray


def simulate_nucleation(
    envelope: Envelope,
    peaks: Any,
    paths: int = 10_000,
    *,
    method: Literal["jumps", "map"] = "jumps",
    threshold: float | None = None,
    seed: int = 0,
) -> SimulatedLives:
    """Follow each path to failure, in memory that does not grow with its life.

    Args:
        peaks: whatever `Peaks.of` takes.
        method: "map" takes every cycle. "jumps" is the decomposition-synthesis scheme (Guth and
            Sapsis 2021, §2.2): it takes the peaks above a threshold, and for those between them
            draws the sum of their losses from a normal distribution.
        threshold: by default it follows the stiffness, so that no skipped peak could have reached
            the envelope. A fixed one makes lives too long if they could.
    """
    require_choice("method", method, "jumps", "map")
    require_positive("paths", paths)
    require_seed(seed)
    require_positive("threshold", threshold)
    if method == "map" and threshold is not None:
        raise InputError(f"A threshold is for {option('method', 'jumps')}.")
    levels = checked_levels(envelope, peaks := Peaks.of(peaks))
    life = float(levels.longest_life)
    level = threshold and int(np.searchsorted(levels.stress, threshold, "right")) - 1
    steps = life * (method == "map" if level is None else float(levels.exceedance[level]))
    if steps * max(paths, _PATHS) > MOST_STEPS:
        raise CalculationError(
            f"Lives of about {life:.2g} cycles would take hours to simulate so. Use the default "
            "method and threshold, or NucleationLife."
        )

    def block(number: int) -> Any:
        key = jax.random.fold_in(jax.random.key(seed), number)
        if method == "map":
            return jax.device_get(_by_map(envelope, peaks, key))
        return jax.device_get(_by_jumps(envelope, levels, level, key))

    columns = zip(*in_order(block, -(-paths // _PATHS)), strict=True)
    return SimulatedLives(*(np.concatenate(column)[:paths].astype(int) for column in columns))


@jitted
def _by_map(envelope: Envelope, peaks: Peaks, key: Array) -> tuple[Array, ...]:
    def load(paths: JumpPaths, key: Array) -> JumpPaths:
        drawn = peaks.sample(key, (_DRAWN, _PATHS))
        loads = jnp.broadcast_arrays(drawn.valleys, drawn.peaks)
        return jax.lax.scan(lambda p, one: (p.loaded(envelope, *one), None), paths, loads)[0]

    return _until_all_fail(envelope, load, key)


@jitted
def _by_jumps(envelope: Envelope, levels: Levels, level: Any, key: Array) -> tuple[Array, ...]:
    return _until_all_fail(envelope, functools.partial(jump, envelope, levels, level=level), key)


def _until_all_fail(
    envelope: Envelope, load: Callable[[JumpPaths, Array], JumpPaths], key: Array
) -> tuple[Array, ...]:
    def advance(carry: tuple[JumpPaths, Array]) -> tuple[JumpPaths, Array]:
        key, own = jax.random.split(carry[1])
        return load(carry[0], own), key

    start = JumpPaths.new(envelope, (_PATHS,)), key
    paths, _ = jax.lax.while_loop(lambda carry: carry[0].alive.any(), advance, start)
    return paths.cycles, paths.mode(envelope), paths.last_crossing
