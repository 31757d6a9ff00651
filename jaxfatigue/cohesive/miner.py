"""What Miner's rule predicts from the model's own S-N curve, for comparison."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import map_columns
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.cohesive.levels import Levels
from jaxfatigue.cohesive.map import batch_shape, require_record
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import InputError
from jaxfatigue.loads.rainflow import rainflow
from jaxfatigue.loads.record import LoadRecord
from jaxfatigue.numerics import log_normal_cdf


def miner_sums(envelope: Envelope, record: LoadRecord) -> np.ndarray:
    """The damage after each cycle of one record, by rainflow counting and equation 73.

    A counted cycle does its damage at its peak, and a terminal load does all of it.
    """
    require_record(record)
    if batch_shape(envelope, record) or not len(record):
        raise InputError("This takes one material and one record, with at least one cycle.")
    peaks, rises = map(np.asarray, record.in_tension())
    signal = np.append(np.stack([peaks - rises, peaks], axis=1), 0.0)
    cycles = rainflow(signal)
    tops = np.where(signal[cycles.starts] > signal[cycles.ends], cycles.starts, cycles.ends)
    if not tops.size:
        return np.zeros(len(record))
    damage = map_columns(_damage, np.stack([signal[tops], cycles.ranges]), envelope)
    return np.cumsum(np.bincount(tops // 2, cycles.counts * damage, len(record)))


def _damage(cycle: Array, envelope: Envelope) -> Array:
    peak, rise = cycle
    return 1 / jnp.maximum(envelope.constant_amplitude_life(peak, 1 - rise / peak), 1.0)


class MinerLife(LifeDistribution):
    """Until a terminal load, or until the sum of the damages, taken as normal, reaches 1."""

    terminal_chance: Array
    damage: Array
    variance: Array

    @staticmethod
    @jitted
    def of(envelope: Envelope, levels: Levels) -> "MinerLife":
        peaks, terminal = (levels.stress[1:] + levels.stress[:-1]) / 2, levels.exceedance[-1]
        shares = -jnp.diff(levels.exceedance) / jnp.maximum(1 - terminal, 1e-100)
        damages = levels.rise[:-1] / peaks / jnp.maximum(envelope.constant_amplitude_life(peaks), 1)
        mean = shares @ damages
        return MinerLife(terminal, mean, jnp.maximum(shares @ damages**2 - mean**2, 1e-6 * mean**2))

    def log_survival(self, time: ArrayLike) -> Array:
        time = jnp.maximum(jnp.asarray(time, float), 1e-100)
        reserve = (1 - time * self.damage) / jnp.sqrt(time * self.variance + 1e-200)
        return time * jnp.log1p(-self.terminal_chance) + log_normal_cdf(reserve)
