"""Decomposition-synthesis: the full cycle for spikes alone (Guth and Sapsis 2021, §2.2)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.cohesive.cycle import CohesiveState, FailureMode, cycle, diagnose
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.cohesive.levels import LEVELS, Levels
from jaxfatigue.cohesive.map import Nucleation, batch_shape, require_record
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.loads.record import LoadRecord

_FIRST_IN_FULL = 5
_SPIKES = 30  # in a life, that the default threshold never skips
_WINDOW = 25  # cycles of a record, of which the default takes at least one


class JumpPaths(NamedTuple):
    state: CohesiveState
    alive: Array
    cycles: Array
    last_crossing: Array
    valley: Array  # of the latest cycle, which for a failed path is the fatal one
    peak: Array

    @classmethod
    def new(cls, envelope: Envelope, shape: tuple[int, ...]) -> "JumpPaths":
        return cls(
            CohesiveState.new(envelope, shape), jnp.ones(shape, bool), *jnp.zeros((4, *shape))
        )

    def loaded(self, envelope: Envelope, valley: Array, peak: Array) -> "JumpPaths":
        peak = jnp.maximum(peak, 0.0) + jnp.zeros_like(self.peak)
        valley = jnp.clip(valley, 0.0, peak)
        state, alive, yields = cycle(envelope, self.state, self.alive, valley, peak)
        cycles = self.cycles + self.alive
        loads = jnp.where(self.alive, valley, self.valley), jnp.where(self.alive, peak, self.peak)
        return JumpPaths(
            state, alive, cycles, jnp.where(yields, cycles, self.last_crossing), *loads
        )

    def skipping(self, count: Array, loss: Array) -> "JumpPaths":
        """Past cycles that only wear the stiffness down, or as far as it lasts."""
        stiffness, moves = self.state.stiffness, self.alive & (count > 0)
        lasts = loss < stiffness
        count = jnp.where(lasts, count, jnp.ceil(count * stiffness / jnp.where(lasts, 1.0, loss)))
        worn = CohesiveState(0.0, 0.0, stiffness - loss)
        return self._replace(
            state=jax.tree.map(lambda *both: jnp.where(moves & lasts, *both), worn, self.state),
            alive=self.alive & (lasts | ~moves),
            cycles=self.cycles + jnp.where(moves, count, 0.0),
        )

    def mode(self, envelope: Envelope) -> Array:
        fatal, _ = diagnose(envelope, self.state, self.valley, self.peak)
        return jnp.where(self.alive, FailureMode.SURVIVED, fatal)


def nucleate_by_jumps(
    envelope: Envelope,
    record: LoadRecord,
    *,
    threshold: float | None = None,
    slope: Any = None,
) -> Nucleation:
    """`nucleate` for one record, approximately, in about a tenth of the steps.

    Args:
        threshold: smaller peaks only lower the stiffness, so life is too long if one of them
            would have reached the envelope. By default it is exceeded by 5 % of the peaks, and
            the highest of every 25 is taken as well.
        slope: the loss in each of those cycles, as from `stiffness_slope`. By default, its own.
    """
    require_record(record)
    require_positive("threshold", threshold, or_zero=True)
    if record.peaks.ndim != 1 or record.valleys.ndim > 1 or not len(record):
        raise InputError("This takes one record, with at least one cycle.")
    peaks, rises = map(np.asarray, record.in_tension())
    taken = peaks > (np.quantile(peaks, 0.95) if threshold is None else threshold)
    taken[:_FIRST_IN_FULL] = taken[-1] = True
    if threshold is None:
        windows = peaks[: peaks.size // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
        taken[windows.argmax(axis=1) + _WINDOW * np.arange(len(windows))] = True
    index = np.flatnonzero(taken)
    counts = np.diff(index, prepend=-1) - 1.0
    skipped = np.diff(np.cumsum(np.where(taken, 0.0, rises))[index], prepend=0.0)
    start = JumpPaths.new(envelope, batch_shape(envelope, record))
    return _through(envelope, start, slope, (counts, skipped, (peaks - rises)[index], peaks[index]))


@jitted
def _through(
    envelope: Envelope, paths: JumpPaths, slope: Any, spikes: tuple[Any, ...]
) -> Nucleation:
    def step(paths: JumpPaths, spike: tuple[Array, ...]) -> tuple[JumpPaths, None]:
        count, rise, valley, peak = spike
        loss = rise / envelope.endurance_length if slope is None else count * slope
        return paths.skipping(count, loss).loaded(envelope, valley, peak), None

    paths, _ = jax.lax.scan(step, paths, spikes)
    life = jnp.where(paths.alive, jnp.inf, paths.cycles)
    return Nucleation(paths.cycles.astype(int), paths.mode(envelope), life, paths.state)


def jump(
    envelope: Envelope,
    levels: Levels,
    paths: JumpPaths,
    key: Array,
    level: Any = None,
    spikes: float = _SPIKES,
) -> JumpPaths:
    """Skip to the next random peak above a threshold and take it, or stop short to choose anew.

    The threshold is a `level` of the table. By default it is too low to reach the envelope, and
    is exceeded about `spikes` times or more in a life.
    """
    stiffness = paths.state.stiffness
    room = stiffness / 2
    if level is None:
        level = _harmless_level(levels, stiffness, spikes)
        room = jnp.minimum(room, stiffness - levels.failing[level])
    level = jnp.where(paths.cycles < _FIRST_IN_FULL, 0, level)

    for_gap, for_peak, radius, angle = 1 - jax.random.uniform(key, (4, *stiffness.shape))
    chance, slope = jnp.minimum(levels.exceedance[level], 1.0), levels.slope[level]
    gap = jnp.where(chance > 0, jnp.floor(jnp.log(for_gap) / jnp.log1p(-chance)), jnp.inf)
    horizon = jnp.floor(0.75 * room / jnp.maximum(slope, 1e-300)) + 1  # the rest is for noise
    count = jnp.minimum(gap, horizon)
    noise = jnp.sqrt(-2 * count * levels.variance[level] * jnp.log(radius)) * jnp.cos(
        jnp.pi * angle
    )
    loss = count * levels.net_slope(level, stiffness - count * slope / 2) + noise
    paths = paths.skipping(count, jnp.maximum(loss, 0.0))
    loaded = paths.loaded(envelope, *_spike(levels, for_peak * chance))
    return jax.tree.map(lambda *both: jnp.where(gap < horizon, *both), loaded, paths)


def _harmless_level(levels: Levels, stiffness: Array, spikes: float) -> Array:
    """A lower one holds for longer, but is exceeded more often. This balances the two."""
    reach = levels.failing + 2 * levels.slope[-1] / jnp.maximum(levels.exceedance, 1e-200)
    balanced = _last_below(reach, stiffness) + 1
    falling = jnp.where(levels.failing[balanced] < stiffness, balanced, balanced - 1)
    rare = _last_below(-levels.exceedance, -spikes / levels.longest_life) + 1
    return jnp.minimum(jnp.minimum(_last_below(-levels.yielding, -stiffness), falling), rare)


def _spike(levels: Levels, exceedance: Array) -> tuple[Array, Array]:
    """The valley and the peak that are exceeded so often."""
    low = _last_below(-levels.exceedance, -exceedance)
    high = jnp.minimum(low + 1, LEVELS - 1)
    mass = jnp.maximum(levels.exceedance[low] - levels.exceedance[high], 1e-300)
    width = levels.stress[high] - levels.stress[low]
    peak = levels.stress[low] + width * jnp.clip((levels.exceedance[low] - exceedance) / mass, 0, 1)
    return peak - levels.rise[low], peak


def _last_below(rising: Array, value: Array) -> Array:
    return jnp.maximum(jnp.searchsorted(rising, value, "right", method="scan_unrolled") - 1, 0)
