"""Damage as the normalised variable V (Blasón et al. 2016, eqs. 10-19)."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.damage.miner import checked_blocks, damage_per_cycle
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.castillo_canteli import CastilloCanteli, CastilloCanteliGumbel


class NormalisedDamage(eqx.Module):
    """Blocks of cycles applied in order, on a Castillo-Canteli field.

    Each block starts from the cycles that would have given the same
    V = (ln N - log_threshold_cycles)(ln S - log_fatigue_limit) at its own stress. A block at or
    below the fatigue limit leaves V unchanged. The arrays have an entry for the end of each block.
    """

    field: CastilloCanteli | CastilloCanteliGumbel
    stress: Array
    counts: Array

    def __init__(
        self, field: Any, stress: ArrayLike, counts: ArrayLike, *, repeats: int = 1
    ) -> None:
        if not isinstance(field, CastilloCanteli | CastilloCanteliGumbel):
            raise InputError("V belongs to the Castillo-Canteli fields. For others, use Miner.")
        require_positive("repeats", repeats)
        self.field = field
        self.stress, self.counts = (jnp.tile(x, repeats) for x in checked_blocks(stress, counts))

    @property
    @jitted
    def v(self) -> Array:
        """It is -inf until a block has been above the fatigue limit."""

        def apply(before: Array, block: tuple[Array, ...]) -> tuple[Array, Array]:
            excess, log_cycles, harmless = block
            fresh = jnp.isneginf(before)
            known = jnp.where(fresh, 0.0, before)
            grown = known + excess * jax.nn.softplus(log_cycles - known / excess)
            after = jnp.where(harmless, before, jnp.where(fresh, excess * log_cycles, grown))
            return after, after

        excess, harmless = self._excess()
        log_cycles = safe_log(self.counts) - self.field.log_threshold_cycles
        return jax.lax.scan(apply, jnp.asarray(-jnp.inf), (excess, log_cycles, harmless))[1]

    @property
    def failure_probability(self) -> Array:
        v = self.v
        fresh = jnp.isneginf(v)
        z = (jnp.where(fresh, 0.0, v) - self.field.location) / self.field.scale
        return jnp.where(fresh, 0.0, jnp.exp(self.field.standard.log_tail(z, upper=False)))

    @property
    def miner_number(self) -> Array:
        """Σ n / N, with the median life N (eq. 14)."""
        return jnp.cumsum(self._miner_terms(self.counts))

    @property
    def log_miner_number(self) -> Array:
        """Σ ln n / ln N (eq. 15). It depends on how the history is cut into blocks."""
        return jnp.cumsum(self._log_miner_terms(self.counts))

    @jitted
    def life_quantile(self, probability: ArrayLike) -> Array:
        """The cycles by which `probability` fail; inf if the history ends first."""
        return self._sum_until(probability, lambda counts: counts)

    @jitted
    def miner_quantile(self, probability: ArrayLike) -> Array:
        """The Miner number by which `probability` fail; inf if the history ends first."""
        return self._sum_until(probability, self._miner_terms)

    @jitted
    def log_miner_quantile(self, probability: ArrayLike) -> Array:
        return self._sum_until(probability, self._log_miner_terms)

    def _excess(self) -> tuple[Array, Array]:
        excess = safe_log(self.stress) - self.field.log_fatigue_limit
        harmless = (excess <= 0) | (self.counts <= 0)
        return jnp.where(harmless, 1.0, excess), harmless

    def _miner_terms(self, counts: Array) -> Array:
        return counts * damage_per_cycle(self.field, self.stress, 0.5)

    def _log_miner_terms(self, counts: Array) -> Array:
        excess, harmless = self._excess()
        log_life = self.field.log_threshold_cycles + self.field.v_quantile(0.5) / excess
        return jnp.where(harmless, 0.0, jnp.log(jnp.maximum(counts, 1.0)) / log_life)

    def _sum_until(self, probability: ArrayLike, terms: Any) -> Array:
        after, excess = self.v, self._excess()[0]
        before, index = jnp.append(-jnp.inf, after[:-1]), jnp.arange(after.size)

        def until(target: Array) -> Array:
            last = jnp.searchsorted(after, target)
            reached, fresh = last < after.size, jnp.isneginf(before[last])
            rate = jnp.where(reached, excess[last], jnp.inf)
            rise = target - jnp.where(fresh, 0.0, before[last])
            share = jnp.where(fresh, 1.0, -jnp.expm1(-rise / rate))
            cycles = share * jnp.exp(self.field.log_threshold_cycles + target / rate)
            counts = jnp.where(index < last, self.counts, jnp.where(index == last, cycles, 0.0))
            return jnp.where(reached, terms(counts).sum(), jnp.inf)

        return jnp.vectorize(until)(self.field.v_quantile(probability))


@dataclasses.dataclass(frozen=True)
class MinerComparison:
    """Variable-amplitude tests at their failure, an entry for each in the order given.

    `predicted` is the failure probability from V. The `*_hazen` are the positions (rank - 0.5) / n
    of the Miner and log-Miner numbers. If the field is right, `predicted` is uniform, and
    `p_value` is that of Kolmogorov's test of this, with the field taken as known.
    """

    v: np.ndarray
    predicted: np.ndarray
    miner_number: np.ndarray
    miner_hazen: np.ndarray
    log_miner_number: np.ndarray
    log_miner_hazen: np.ndarray
    p_value: float


def compare_miner_numbers(
    field: CastilloCanteli | CastilloCanteliGumbel, tests: Iterable[tuple[ArrayLike, ArrayLike]]
) -> MinerComparison:
    """`tests` has the stresses and counts of the blocks that each specimen bore until it failed."""
    from scipy import stats

    histories = [checked_blocks(*test) for test in tests]
    if len(histories) < 2:
        raise InputError("A comparison needs the histories of at least two failed specimens.")
    longest = max(stress.size for stress, _ in histories)
    padded = np.array([np.pad(one, [(0, 0), (0, longest - one[0].size)]) for one in histories])
    v, predicted, miner, log_miner = np.asarray(_at_failure(field, padded)).T

    def hazen(values: np.ndarray) -> np.ndarray:
        return (stats.rankdata(values) - 0.5) / values.size

    p_value = float(stats.kstest(predicted, "uniform").pvalue)
    return MinerComparison(v, predicted, miner, hazen(miner), log_miner, hazen(log_miner), p_value)


@jitted
def _at_failure(field: Any, histories: Any) -> Array:
    def last(history: Array) -> Array:
        one = NormalisedDamage(field, *history)
        along = [one.v, one.failure_probability, one.miner_number, one.log_miner_number]
        return jnp.stack(along)[:, -1]

    return jax.vmap(last)(histories)
