"""Distributions of the peaks of a random load."""

import abc
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc, gammaincc

from jaxfatigue.errors import InputError, is_plain, require_positive
from jaxfatigue.loads.record import LoadRecord
from jaxfatigue.numerics import positive_root, safe_log

Number = Array | float


class Peaks(eqx.Module):
    """Independent peaks, between which the load returns to 0.

    Make one with a static method, or subclass it and implement `exceedance`.
    """

    @abc.abstractmethod
    def exceedance(self, stress: Array) -> Array:
        """P(peak > stress), for stresses from 0 up."""

    def sample(self, key: Array, shape: tuple[int, ...]) -> LoadRecord:
        """Cycles along the last axis of `shape`. Peaks in compression may come as 0."""
        chance = jax.random.uniform(key, shape)
        return LoadRecord(positive_root(lambda stress: chance - self.exceedance(stress), shape))

    def rise_moments(self, levels: Array) -> Array:
        """E[rise; peak <= level] and the same of the rise squared, in two rows.

        The rise is the tensile part of a loading. `levels` ascend from 0 in fine steps.
        """
        lows, highs = levels[:-1], levels[1:]
        middles = (lows + highs) / 2
        at_levels = self.exceedance(levels)
        left, middle = at_levels[:-1] - at_levels[1:], self.exceedance(middles) - at_levels[1:]
        sixths = (highs - lows) / 6  # Simpson's rule, after integrating by parts
        first = lows * left + sixths * (left + 4 * middle)
        second = lows**2 * left + 2 * sixths * (lows * left + 4 * middles * middle)
        return jnp.cumsum(jnp.pad(jnp.stack([first, second]), [(0, 0), (1, 0)]), axis=1)

    @staticmethod
    def of(source: Any) -> "Peaks":
        """The peaks of a `LoadRecord`, each with its own valley, or a NumPyro distribution."""
        if isinstance(source, Peaks):
            return source
        if isinstance(source, LoadRecord):
            return _Recorded(source)
        if not hasattr(source, "cdf"):
            raise TypeError("Peaks come from Peaks, a LoadRecord or a NumPyro distribution.")
        return _FromDistribution(source)

    @staticmethod
    def rayleigh(scale: Number) -> "Peaks":
        """Those of a narrow-band Gaussian process with mean 0 and standard deviation `scale`."""
        require_positive("scale", scale)
        return _Rayleigh(scale)

    @staticmethod
    def folded_normal(location: Number, scale: Number) -> "Peaks":
        """The absolute value of a normal variable."""
        require_positive("scale", scale)
        return _FoldedNormal(location, scale)

    @staticmethod
    def rice(joint_density: Callable[[Array, Array], Array], typical_rate: Number) -> "Peaks":
        """Those of any narrow-band process about 0, by Rice's formula for its upcrossings.

        `joint_density(stress, rate)` must broadcast, and need not be normalised. `typical_rate`
        may be wrong by a factor of 100.
        """
        require_positive("typical_rate", typical_rate)
        if jax.tree.leaves(joint_density) == [joint_density]:  # a plain function is no pytree
            joint_density = jax.tree_util.Partial(joint_density)
        return _Rice(joint_density, typical_rate)

    @staticmethod
    def mixture(parts: Sequence[Any], shares: Sequence[Number]) -> "Peaks":
        """Each peak comes from one of `parts`, with chances in proportion to `shares`."""
        if not parts or len(parts) != len(shares):
            raise InputError("A mixture needs one share for each part.")
        for share in shares:
            require_positive("A share", share, or_zero=True)
        require_positive("The sum of the shares", sum(shares))
        return _Mixture(tuple(map(Peaks.of, parts)), tuple(shares))

    def with_spikes(self, spikes: Any, rate: Number) -> "Peaks":
        """A share `rate` of the peaks comes from `spikes` (Guth and Sapsis 2021, §3.4)."""
        if is_plain(rate) and not 0 <= rate <= 1:
            raise InputError(f"The rate of spikes must lie between 0 and 1, not {rate:g}.")
        return Peaks.mixture([self, spikes], [1 - rate, rate])


class _Rayleigh(Peaks):
    scale: Number

    def exceedance(self, stress: Array) -> Array:
        return jnp.exp(-((stress / self.scale) ** 2) / 2)

    def sample(self, key: Array, shape: tuple[int, ...]) -> LoadRecord:
        return LoadRecord(self.scale * jnp.sqrt(-2 * jnp.log(1 - jax.random.uniform(key, shape))))


class _FoldedNormal(Peaks):
    location: Number
    scale: Number

    def exceedance(self, stress: Array) -> Array:
        z, shift = stress / self.scale, self.location / self.scale
        return _above(z - shift) + _above(z + shift)

    def sample(self, key: Array, shape: tuple[int, ...]) -> LoadRecord:
        return LoadRecord(jnp.abs(self.location + self.scale * jax.random.normal(key, shape)))


class _Rice(Peaks):
    joint_density: Callable[[Array, Array], Array]
    typical_rate: Number

    def exceedance(self, stress: Array) -> Array:
        rates = jnp.exp(np.arange(-20, 9, 0.125)) * self.typical_rate

        def upcrossings(level: Array) -> Array:
            return (rates**2 * self.joint_density(level[..., None], rates)).sum(axis=-1)

        return jnp.minimum(upcrossings(jnp.asarray(stress)) / upcrossings(jnp.zeros(())), 1.0)


class _Mixture(Peaks):
    parts: tuple[Peaks, ...]
    shares: tuple[Number, ...]

    def exceedance(self, stress: Array) -> Array:
        return self._mean([part.exceedance(stress) for part in self.parts])

    def rise_moments(self, levels: Array) -> Array:
        return self._mean([part.rise_moments(levels) for part in self.parts])

    def sample(self, key: Array, shape: tuple[int, ...]) -> LoadRecord:
        choice, *keys = jax.random.split(key, len(self.parts) + 1)
        drawn = [part.sample(own, shape) for part, own in zip(self.parts, keys, strict=True)]
        edges = jnp.cumsum(jnp.array(self.shares, float))
        chance = jax.random.uniform(choice, shape) * edges[-1]
        chosen = [chance < edge for edge in edges]
        return jax.tree.map(lambda *loads: jnp.select(chosen, loads, loads[-1]), *drawn)

    def _mean(self, values: Sequence[Array]) -> Array:
        return jnp.average(jnp.stack(values), 0, jnp.array(self.shares, float))


class _Recorded(Peaks):
    peaks: Array  # in rising order
    rises: Array

    def __init__(self, record: LoadRecord) -> None:
        if record.peaks.ndim != 1 or record.valleys.ndim > 1 or not len(record):
            raise InputError("Peaks come from one record, with at least one cycle.")
        peaks, rises = record.in_tension()
        if len(record) > 1:  # the first rise, from no load at all, does not recur: its fall does
            rises = jnp.asarray(rises).at[0].min(jnp.maximum(peaks[0] - peaks[1] + rises[1], 0.0))
        order = peaks.argsort()
        self.peaks, self.rises = jnp.asarray(peaks[order]), jnp.asarray(rises[order])

    def exceedance(self, stress: Array) -> Array:
        above = self.peaks.size - jnp.searchsorted(self.peaks, stress, "right")
        return above.astype(float) / self.peaks.size

    def rise_moments(self, levels: Array) -> Array:
        bins = jnp.searchsorted(levels, self.peaks)
        sums = [jax.ops.segment_sum(x, bins, levels.size) for x in (self.rises, self.rises**2)]
        return jnp.cumsum(jnp.stack(sums), axis=1) / self.peaks.size

    def sample(self, key: Array, shape: tuple[int, ...]) -> LoadRecord:
        index = (jax.random.uniform(key, shape) * self.peaks.size).astype(int)
        return LoadRecord(self.peaks[index], self.peaks[index] - self.rises[index])


class _FromDistribution(Peaks):
    law: Any

    def exceedance(self, stress: Array) -> Array:
        if upper_tail := _UPPER_TAILS.get(type(self.law).__name__):
            return upper_tail(self.law, stress)
        low = getattr(self.law.support, "lower_bound", -jnp.inf)
        high = getattr(self.law.support, "upper_bound", jnp.inf)
        inside = (stress > low) & (stress < high)
        safe = jnp.where(inside, stress, self.law.support.feasible_like(stress))
        return jnp.where(inside, jnp.clip(1 - self.law.cdf(safe), 0.0, 1.0), 1.0 * (stress <= low))

    def sample(self, key: Array, shape: tuple[int, ...]) -> LoadRecord:
        return LoadRecord(self.law.sample(key, shape))


def _above(z: Array) -> Array:
    return erfc(z / np.sqrt(2)) / 2


def _decay(log_hazard: Array) -> Array:
    return jnp.exp(jnp.minimum(log_hazard, 7.0))


# NumPyro has only the CDF, whose complement loses the rare peaks that matter most.
_UPPER_TAILS: dict[str, Callable[[Any, Array], Array]] = {
    "Normal": lambda law, x: _above((x - law.loc) / law.scale),
    "LogNormal": lambda law, x: _above((safe_log(x) - law.loc) / law.scale),
    "Exponential": lambda law, x: jnp.exp(-law.rate * x),
    "Weibull": lambda law, x: jnp.exp(-_decay(law.concentration * safe_log(x / law.scale))),
    "Gumbel": lambda law, x: -jnp.expm1(-_decay((law.loc - x) / law.scale)),
    "Gamma": lambda law, x: gammaincc(law.concentration, jnp.maximum(law.rate * x, 1e-100)),
}
