"""Life under independent random loads (Cartiaux et al. 2023, §4.3 and §5.4)."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp
from jax.typing import ArrayLike

from jaxfatigue.batching import is_traced
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.damage.miner import damage_per_cycle, log_survival_at_damage
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.loads.gamma import GammaLoad, relative_gamma_quantile
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull
from jaxfatigue.sn.field import SNField

_GROUPS = 20  # independent runs, whose spread is the standard error


class RandomMiner(LifeDistribution):
    """The life in cycles when each cycle's stress is drawn anew: Miner's survival, averaged over
    simulated load paths.

    A path draws its first cycles one by one, and the sum of all later damages at once, from the
    Gamma law with their mean and variance. For a `GammaLoad` on a Basquin field of its slope that
    law is exact, and no cycle is drawn singly.

    Args:
        field: one that `scales_with_stress`.
        load: a `GammaLoad`, a NumPyro distribution or `variable`, or stresses to draw from.
        key: a JAX random key.
        paths: the number of load paths.
        first_cycles: how many cycles of each are drawn singly.
    """

    field: SNField
    _early: Array  # the damage of each path after 0, 1, 2 ... cycles
    _mean: Array  # of one cycle's damage, by group
    _shape: Array
    _ranks: Array

    def __init__(
        self, field: SNField, load: Any, key: Array, *, paths: int = 1000, first_cycles: int = 1000
    ) -> None:
        if not field.scales_with_stress:
            raise InputError(
                f"The lives of {type(field).__name__} do not scale with stress by one factor, so "
                "its damages cannot be summed on one curve. Give Miner a large sample of the load."
            )
        require_positive("paths", paths)
        require_positive("first_cycles", first_cycles)
        load_key, rank_key = jax.random.split(key)
        size = (_GROUPS, -(-paths // _GROUPS))
        self.field = field
        strata = jnp.arange(size[1]) + jax.random.uniform(rank_key, size, minval=1e-12)
        self._ranks = strata / size[1]
        if (slope := _exact_slope(field, load)) is not None:
            once, twice = (
                damage_per_cycle(field, load.equivalent(power * slope), 0.5) for power in (1, 2)
            )
            self._early, self._mean = jnp.zeros((*size, 1)), once
            self._shape = 1 / ((twice / once) ** 2 - 1)
            return
        damages = damage_per_cycle(field, _draw(load, load_key, (*size, first_cycles)), 0.5)
        self._early = jnp.cumulative_sum(damages, axis=-1, include_initial=True)
        self._mean = damages.mean((1, 2))[:, None]
        relative = damages / jnp.where(self._mean > 0, self._mean, 1.0)[..., None]
        self._shape = 1 / jnp.maximum(relative.var((1, 2))[:, None], 1e-12)

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        by_path = self._by_path(time)
        failed = -jnp.expm1(by_path).mean((-2, -1))
        few = failed < 0.5
        from_many = logsumexp(by_path, (-2, -1)) - np.log(self._ranks.size)
        return jnp.where(few, jnp.log1p(-jnp.where(few, failed, 0.0)), from_many)

    @jitted
    def standard_error(self, time: ArrayLike) -> Array:
        """Of the survival, or the failure probability, from the simulation."""
        return jnp.expm1(self._by_path(time)).mean(-1).std(-1, ddof=1) / np.sqrt(_GROUPS)

    def equivalent_load(self, probability: ArrayLike = 0.05) -> Array:
        """The constant stress that has the same life quantile (eq. 35)."""
        return self.field.strength_quantile(probability, self.life_quantile(probability))

    def _by_path(self, time: ArrayLike) -> Array:
        drawn = self._early.shape[-1] - 1

        def damages(cycles: Array) -> Array:
            later = jnp.maximum(cycles - drawn, 0.0)
            early = jnp.minimum(cycles, drawn)
            whole = jnp.clip(early.astype(int), 0, max(drawn - 1, 0))
            before, after = (self._early[..., jnp.minimum(whole + i, drawn)] for i in (0, 1))
            shape = jnp.maximum(later, 1.0) * self._shape
            rest = later * self._mean * relative_gamma_quantile(self._ranks, shape)
            return before + (early - whole) * (after - before) + rest

        summed = jnp.vectorize(damages, signature="()->(g,p)")(jnp.asarray(time, float))
        return log_survival_at_damage(self.field, summed)


def _exact_slope(field: SNField, load: Any) -> Any:
    """The slope of a straight S-N line on which this load's damages are Gamma; else None."""
    line = getattr(field, "specimen", field)  # a whole part has the slope of its specimens
    if not (isinstance(load, GammaLoad) and isinstance(line, BasquinLognormal | BasquinWeibull)):
        return None
    return line.slope if is_traced((line.slope, load.slope)) or line.slope == load.slope else None


def _draw(load: Any, key: Array, shape: tuple[int, ...]) -> Array:
    if hasattr(load, "log_prob") or isinstance(load, GammaLoad):
        return load.sample(key, shape)
    return jax.random.choice(key, jnp.ravel(jnp.asarray(load, float)), shape)
