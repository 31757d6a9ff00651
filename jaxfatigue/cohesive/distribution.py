"""The distribution of the time to nucleation, without simulation (Guth and Sapsis 2021, §3).

The stiffness drifts down, and drops whenever a peak reaches the rising branch. Once it is below
that at the top of the envelope, a peak can only reach the falling branch, and that is failure.
So a life is the sum of two independent times, cut short by the first terminal load. This replaces
the paper's equation 69, which diverges.

Each time is tabulated against the stress that would end it, so no array grows with the life.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.cohesive.levels import Levels
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import InputError
from jaxfatigue.loads.peaks import Peaks
from jaxfatigue.numerics import log_complement, safe_log

_NARROWEST = 1e-3  # cycles; it keeps every class wider than nothing
_CERTAIN = 1 - 1e-12


class _Stage(NamedTuple):
    """A time whose classes lie between the `cycles`, with the hazard per cycle at each."""

    cycles: Array
    hazard: Array
    cdf: Array
    spread: Array  # sums of the loss's squared coefficient of variation, and of 1, over its cycles


class NucleationLife(LifeDistribution):
    """The cycles to nucleation under independent peaks, for one material.

    `peaks` is whatever `Peaks.of` takes. It is differentiable in the material and the load, and
    the right source of gradients under random loads.
    """

    terminal_chance: Array
    """That one peak exceeds the critical stress."""

    _rising: _Stage
    _cycles: Array
    _masses: Array
    _variation: Array

    def __init__(self, envelope: Envelope, peaks: Any) -> None:
        levels = checked_levels(envelope, Peaks.of(peaks))
        self.terminal_chance = levels.exceedance[-1]
        self._rising, self._cycles, self._masses, self._variation = _tabulate(levels)

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        time = jnp.maximum(jnp.asarray(time, float), 0.0)
        # The sum of the losses scatters as a Gaussian, whose variance grows with their number.
        scatter = jnp.sqrt(self._variation * time + 0.01)[..., None]
        beyond = time[..., None] - 1 - self._cycles
        z = jnp.minimum(jnp.abs(beyond) / scatter, 37.0)
        rounding = scatter * (jnp.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * erfc(z / 2**0.5) / 2)
        widths = jnp.diff(self._cycles)
        passed = jnp.clip(beyond[..., :-1] / widths, 0.0, 1.0) - jnp.diff(rounding) / widths
        worn_out = jnp.where(time > 0, passed @ self._masses, 0.0)
        spared = time * jnp.log1p(-jnp.minimum(self.terminal_chance, _CERTAIN))
        return spared + log_complement(safe_log(worn_out))

    @property
    @jitted
    def mean(self) -> Array:
        lives = (self._cycles[1:] + self._cycles[:-1]) / 2 + 1.5
        chance = jnp.clip(self.terminal_chance, 1e-100, _CERTAIN)
        return self._masses @ (-jnp.expm1(lives * jnp.log1p(-chance)) / chance)

    @property
    def terminal_share(self) -> Array:
        """The probability that failure comes from a single peak above the critical stress."""
        return self.terminal_chance * self.mean

    @jitted
    def last_crossing_after(self, cycles: ArrayLike) -> Array:
        """The probability that the rising branch is still reached later than `cycles` (§3.3.2).

        Terminal loads are left out of it.
        """
        stage = self._rising
        arrivals = (stage.cycles[1:] + stage.cycles[:-1]) / 2

        def hazard(since: Array) -> Array:
            return jnp.interp(since, stage.cycles, stage.hazard)

        later = hazard(arrivals - jnp.asarray(cycles, float)[..., None])
        return later / jnp.maximum(hazard(arrivals), 1e-100) @ jnp.diff(stage.cdf)


def checked_levels(envelope: Envelope, peaks: Peaks) -> Levels:
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(envelope)):
        raise InputError("This takes one material at a time. Use vmap for several.")
    levels = Levels.of(envelope, peaks)
    if not is_traced(levels):
        if not all(np.isfinite(column).all() for column in levels):
            raise InputError("The distribution of the peaks is not defined. Check its parameters.")
        if levels.exceedance[0] <= 1e-30:
            raise InputError(
                "The load is all compression, which does no damage. Tension must be positive."
            )
    return levels


@jitted
def _tabulate(levels: Levels) -> tuple[_Stage, Array, Array, Array]:
    top = levels.yielding[-1]
    rising = _stage(levels, levels.yielding, top)
    falling = _stage(levels, levels.failing, top)

    # P(rising + falling <= t), exactly for times that are uniform within their classes.
    cycles = rising.cycles + falling.cycles
    widths, masses = jnp.diff(falling.cycles), jnp.diff(falling.cdf)
    areas = jnp.pad(jnp.cumsum(widths * (falling.cdf[:-1] + masses / 2)), (1, 0))
    left = jnp.maximum(cycles[:, None] - rising.cycles, falling.cycles[0])
    place = jnp.searchsorted(falling.cycles, left, "right", method="scan_unrolled") - 1
    into = left - falling.cycles[place]
    area = areas[place] + into * (
        falling.cdf[place] + into * jnp.append(masses / widths, 0)[place] / 2
    )
    cdf = -jnp.diff(area) @ (jnp.diff(rising.cdf) / jnp.diff(rising.cycles))
    variation, weight = rising.spread + falling.spread
    return rising, cycles, jnp.diff(cdf.at[-1].set(1.0)), variation / weight


def _stage(levels: Levels, stiffness: Array, top: Array) -> _Stage:
    """Cycles are counted from the stiffness at the `top` of the envelope, as the stress falls."""
    terminal = levels.exceedance[-1]
    chance = (levels.exceedance - terminal) / jnp.maximum(1 - terminal, 1e-100)
    hazard = -jnp.log1p(-jnp.clip(chance, 0.0, _CERTAIN))

    # Peaks that could end a stage do not come within it, so only the smaller ones set its pace.
    slope = jnp.maximum(levels.net_slope(..., stiffness), 1e-3 * levels.slope[-1] + 1e-30)
    hazard, slope, stiffness, variance = (
        x[::-1] for x in (hazard, slope, stiffness, levels.variance)
    )
    widths = jnp.abs(jnp.diff(stiffness)) / _between(slope) + _NARROWEST
    first = jnp.abs(stiffness[0] - top) / slope[0]
    cdf = -jnp.expm1(-jnp.pad(jnp.cumsum(widths * _between(hazard)), (1, 0)))
    spent = widths * _between(1 - cdf)
    spread = jnp.stack([spent @ _between(variance / slope**2), spent.sum()])
    return _Stage(first + jnp.pad(jnp.cumsum(widths), (1, 0)), hazard, cdf.at[-1].set(1.0), spread)


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
