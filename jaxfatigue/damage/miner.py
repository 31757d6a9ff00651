"""Miner's rule with probabilities (Cartiaux, Ehrlacher, Legoll, Libal and Reygner 2023, §2-3)."""

from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import InputError, require_fraction, require_positive
from jaxfatigue.numerics import positive_root
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull
from jaxfatigue.sn.codes import scatter_of
from jaxfatigue.sn.field import SNField, open_uniform
from jaxfatigue.sn.uncertain import require_field

_SHORTEST_LIFE = 1e-100  # cycles; keeps the damage of an infinite stress a number


class Miner(LifeDistribution):
    """The life under a block of cycles that repeats until failure.

    A specimen keeps its rank: one that is the p-quantile at one stress is so at all, and fails
    when Σ count / N_p(stress) reaches 1. That time is thus the p-quantile of life (Theorem 2.3).
    If the field `scales_with_stress`, one curve gives every probability. If not, each probability
    is solved for on its own curve, and a survival below 1e-15 is not resolved.

    Args:
        field: the S-N field.
        stress: of each class of cycles, in the field's measure: range or amplitude.
        counts: the cycles of each class in one block.
        duration: of one block, in your unit of time. By default, time is in cycles.
        ordered: apply the classes one after another, rather than evenly mixed. This matters
            only if few blocks are survived.
    """

    field: SNField
    stress: Array
    counts: Array
    duration: Any
    ordered: bool = eqx.field(static=True)

    def __init__(
        self,
        field: SNField,
        stress: ArrayLike,
        counts: ArrayLike = 1.0,
        *,
        duration: ArrayLike | None = None,
        ordered: bool = False,
    ) -> None:
        require_field(field)
        require_positive("duration", duration)
        self.field, self.ordered = field, ordered
        self.stress, self.counts = checked_blocks(stress, counts)
        total = self.counts.sum()
        self.duration = total + (total == 0) if duration is None else duration

    @classmethod
    def from_damage(
        cls,
        damage: ArrayLike,
        *,
        weibull_modulus: Array | float | None = None,
        log10_scatter: Array | float | None = None,
        probability: float = 0.05,
    ) -> Self:
        """From the damage of one unit of time, on a curve by which `probability` fail."""
        field = unit_field(weibull_modulus, log10_scatter, probability)
        return cls(field, 1.0, damage, duration=1.0)

    @jitted
    def damage(self, time: ArrayLike, probability: ArrayLike = 0.05) -> Array:
        """Miner's sum after `time`, on the curve by which `probability` of specimens fail."""

        def after(time: Array, probability: Array) -> Array:
            damages, blocks = self._damages(probability), time / self.duration
            if not self.ordered:
                return jnp.where(damages.sum() == 0, 0.0, blocks) * damages.sum()
            whole = jnp.floor(blocks)
            cycles = (blocks - whole) * self.counts.sum()
            part = jnp.interp(cycles, _running(self.counts), _running(damages))
            return whole * damages.sum() + part

        return jnp.vectorize(after)(jnp.asarray(time, float), jnp.asarray(probability, float))

    def health(self, time: ArrayLike, rank: ArrayLike) -> Array:
        """The share of its first health that is left to the specimen at the quantile `rank`."""
        return 1 - self.damage(time, rank)

    def sample_damage(self, key: Array, time: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
        """The damage of random specimens, each on its own curve. Those at 1 or more have failed."""
        return self.damage(time, open_uniform(key, shape + (1,) * jnp.ndim(time)))

    @jitted
    def life_quantile(self, probability: ArrayLike) -> Array:
        def blocks(probability: Array) -> Array:
            damages = self._damages(probability)
            harmless = damages.sum() == 0
            total = jnp.where(harmless, 1.0, damages.sum())
            life = 1 / total
            if self.ordered:
                whole, reached = jnp.ceil(life) - 1, _running(damages)
                rest = jnp.clip(1 - whole * total, 1e-300, reached[-1])
                last = jnp.searchsorted(reached, rest) - 1  # the class in which it fails
                share = (rest - reached[last]) / jnp.where(harmless, 1.0, damages[last])
                cycles = _running(self.counts)[last] + share * self.counts[last]
                life = whole + cycles / self.counts.sum()
            return jnp.where(harmless, jnp.inf, self.duration * life)

        return jnp.vectorize(blocks)(jnp.asarray(probability, float))

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        if self.field.scales_with_stress:
            return log_survival_at_damage(self.field, self.damage(time, 0.5), self.stress.max())

        def excess(hazard: Array) -> Array:
            probability = jnp.minimum(-jnp.expm1(-hazard), 1 - 2.0**-53)
            return 1 - self.damage(time, probability)

        return -positive_root(excess, jnp.shape(time))

    def _damages(self, probability: Array) -> Array:
        return self.counts * damage_per_cycle(self.field, self.stress, probability)


@jitted
def damage_per_cycle(field: SNField, stress: ArrayLike, probability: ArrayLike) -> Array:
    """1 / N_p(stress), with finite slopes where the life is endless."""
    infinite = jnp.isposinf(stress)
    lives = field.life_quantile(probability, jnp.where(infinite, 1.0, stress))
    endless = jnp.isposinf(lives)
    lives = jnp.where(infinite, 0.0, jnp.where(endless, 1.0, lives))
    return jnp.where(endless & ~infinite, 0.0, 1 / jnp.maximum(lives, _SHORTEST_LIFE))


def log_survival_at_damage(field: SNField, median_damage: Array, spare: ArrayLike = 1.0) -> Array:
    """Corollary 2.5, for a field that scales with stress: any one stress shows its shape."""
    stress = field.strength_quantile(0.5, 1e4)
    # On a curve that is almost flat, that stress overflows or rounds to the limit.
    sound = jnp.isclose(field.life_quantile(0.5, stress), 1e4, rtol=0.5)
    stress = jax.lax.stop_gradient(jnp.where(sound, stress, spare))
    cycles = median_damage * field.life_quantile(0.5, stress)
    return jnp.where(median_damage <= 0, 0.0, field.log_survival(cycles, stress))


def unit_field(
    weibull_modulus: Array | float | None, log10_scatter: Array | float | None, probability: float
) -> SNField:
    """The field in which `probability` fail in one cycle at a stress of 1."""
    require_fraction("probability", probability)
    scale = scatter_of(weibull_modulus, log10_scatter)
    at_one: dict[str, Any] = {"cycles": 1.0, "probability": probability}
    if weibull_modulus is None:
        return BasquinLognormal.from_category(1.0, scatter=scale, **at_one)
    return BasquinWeibull.from_category(1.0, weibull_modulus=weibull_modulus, **at_one)


def checked_blocks(stress: ArrayLike, counts: ArrayLike) -> tuple[Any, Any]:
    """Two lists of one length, with at least one entry."""
    xp = jnp if is_traced((stress, counts)) else np
    try:
        levels, numbers = xp.broadcast_arrays(*(xp.asarray(x, float) for x in (stress, counts)))
    except (TypeError, ValueError):
        raise InputError("Give one count for each stress.") from None
    if levels.ndim > 1:
        raise InputError("Give the stresses as one list. Use vmap for several loadings.")
    if xp is np and not np.all((levels >= 0) & (numbers >= 0) & np.isfinite(numbers)):
        raise InputError("The stresses and counts of cycles must be numbers from 0 up.")
    if not levels.size:
        return xp.zeros(1), xp.zeros(1)
    return levels.reshape(-1), numbers.reshape(-1)


def _running(values: Array) -> Array:
    return jnp.cumulative_sum(values, include_initial=True)
