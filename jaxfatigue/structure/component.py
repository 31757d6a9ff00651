"""A whole part as its weakest link (Cartiaux, Ehrlacher, Legoll, Libal and Reygner 2023, §4)."""

from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logsumexp
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.damage.miner import Miner, checked_blocks
from jaxfatigue.damage.random_loads import RandomMiner
from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.numerics import positive_root, safe_log
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull
from jaxfatigue.sn.field import SNField
from jaxfatigue.structure.mesh import StressMesh

_FLAWS_AT_ONCE = 64


class Failures(NamedTuple):
    """For each simulated part, its life and the index of the point at which it fails."""

    cycles: Array
    point: Array


class Component(eqx.Module):
    """ln P(N > n) = Σ size / specimen_size × ln P(specimen survives n cycles of load × severity).

    That is Theorem 4.5, for a linear elastic part. The sizes are volumes for flaws in the volume,
    and areas for flaws on the surface. For both, put the two lives in a `WeakestLink`.

    Args:
        specimen: the S-N field of specimens under a uniform stress.
        specimen_size: the volume or area that bears it.
        severity: the stress per unit load at some points of the part.
        sizes: the volume or area that each point stands for.
    """

    specimen: SNField
    specimen_size: Any
    severity: Array
    sizes: Array

    def __init__(
        self, specimen: SNField, specimen_size: ArrayLike, severity: ArrayLike, sizes: ArrayLike
    ) -> None:
        require_positive("specimen_size", specimen_size)
        self.specimen, self.specimen_size = specimen, specimen_size
        try:
            self.severity, self.sizes = checked_blocks(severity, sizes)
        except InputError:
            raise InputError(
                "Give one list of severities, each with a size, all from 0 up."
            ) from None

    @classmethod
    def from_mesh(cls, specimen: SNField, specimen_size: ArrayLike, mesh: StressMesh) -> Self:
        """For a Weibull-Basquin field it is one point, and otherwise the mesh's `classes`."""
        if not isinstance(specimen, BasquinWeibull):
            return cls(specimen, specimen_size, *mesh.classes())
        exponent, peak = specimen.slope * specimen.weibull_modulus, mesh.scale()
        effective_size = jnp.exp(mesh.log_integral(exponent) - exponent * jnp.log(peak))
        return cls(specimen, specimen_size, peak, effective_size)

    @property
    def field(self) -> SNField:
        """The part's own S-N field, in loads. Only Basquin's law carries over to a whole part."""
        specimen = self.specimen
        if isinstance(specimen, BasquinWeibull):  # eqs. 27 and 28
            exponent = specimen.slope * specimen.weibull_modulus
            terms = safe_log(self.sizes / self.specimen_size) + exponent * safe_log(self.severity)
            shift = (
                logsumexp(jnp.where(self.sizes == 0, -jnp.inf, terms)) / specimen.weibull_modulus
            )
            return eqx.tree_at(lambda f: f.intercept, specimen, specimen.intercept - shift)
        if isinstance(specimen, BasquinLognormal):
            return _BasquinPart(self)
        raise InputError(
            f"A part of {type(specimen).__name__} has no S-N field on which damage adds up. Give "
            "its `life` the loads, or a large sample of them."
        )

    def life(
        self, load: ArrayLike, counts: ArrayLike = 1.0, *, duration: ArrayLike | None = None
    ) -> LifeDistribution:
        """Under a constant load, or classes of loads that are evenly mixed, as in `Miner`."""
        if isinstance(self.specimen, BasquinWeibull):
            return Miner(self.field, load, counts, duration=duration)
        return _PartLife(self, Miner(self.specimen, load, counts, duration=duration))

    def random_life(self, load: Any, key: Array, **options: int) -> RandomMiner:
        """Under a load that is drawn anew for each cycle (eq. 29). See `RandomMiner`."""
        return RandomMiner(self.field, load, key, **options)

    @jitted
    def allowable_load(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        """The constant load at which `probability` of parts fail within `cycles`."""
        target = jnp.log1p(-jnp.asarray(probability, float))
        shape = jnp.broadcast_shapes(target.shape, jnp.shape(cycles))
        return positive_root(lambda load: target - self._log_survival(cycles, load), shape)

    @jitted
    def failure_shares(self, cycles: ArrayLike, load: ArrayLike, counts: ArrayLike = 1.0) -> Array:
        """Each point's part of the hazard up to `cycles`. Over `sizes`, it is the failure density.

        For a Weibull-Basquin field it is the chance of failing there, whatever the load (eq. 33).
        """
        hazards = self.sizes * hazard_by_severity(
            Miner(self.specimen, load, counts), self.severity, cycles
        )
        return hazards / jnp.where(hazards.sum() == 0, 1.0, hazards.sum())

    def simulate(
        self, key: Array, count: int, load: ArrayLike, counts: ArrayLike = 1.0
    ) -> Failures:
        """`count` parts with flaws at random places, each as bad as chance has it (§4.1.3)."""
        return _simulate(self, Miner(self.specimen, load, counts), jax.random.split(key, count))

    def _log_survival(self, cycles: ArrayLike, load: ArrayLike) -> Array:
        stress = jnp.asarray(load, float)[..., None] * self.severity
        by_point = self.specimen.log_survival(jnp.asarray(cycles, float)[..., None], stress)
        return by_point @ self.sizes / self.specimen_size


def hazard_by_severity(unit: Miner, severity: Array, time: ArrayLike) -> Array:
    """-ln survival of a specimen that bears each severity times the loads of `unit`."""
    if unit.stress.size == 1:
        cycles = time * unit.counts[0] / unit.duration
        return jnp.where(
            cycles <= 0, 0.0, -unit.field.log_survival(cycles, severity * unit.stress[0])
        )
    return jax.lax.map(lambda one: -_scaled(unit, one).log_survival(time), severity, batch_size=256)


def _scaled(unit: Miner, severity: Array) -> Miner:
    return eqx.tree_at(lambda miner: miner.stress, unit, severity * unit.stress)


class _PartLife(LifeDistribution):
    part: Component
    unit: Miner

    @jitted
    def log_survival(self, time: ArrayLike) -> Array:
        def at(time: Array) -> Array:
            hazards = hazard_by_severity(self.unit, self.part.severity, time)
            return -hazards @ self.part.sizes / self.part.specimen_size

        times = jnp.asarray(time, float)
        return jax.lax.map(at, times.ravel()).reshape(times.shape)


class _BasquinPart(SNField):
    part: Component
    scales_with_stress = True

    @property
    def specimen(self) -> SNField:
        return self.part.specimen

    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return self.part._log_survival(cycles, stress)

    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        """One root serves all loads."""
        at_one = SNField.life_quantile(self, probability, 1.0)
        lives = at_one * jnp.exp(
            jnp.minimum(-safe_log(stress) * self.specimen.parameters["slope"], 600)
        )
        return jnp.where(jnp.less_equal(stress, 0), jnp.inf, lives)

    def _result_shape(self, *arguments: ArrayLike) -> tuple[int, ...]:
        return jnp.broadcast_shapes(*map(jnp.shape, arguments))


@jitted
def _simulate(part: Component, unit: Miner, keys: Array) -> Failures:
    """Flaws arrive from the worst to the mildest, until none could beat the first failure."""
    reached = jnp.cumsum(part.sizes)
    hottest = jnp.where(part.sizes > 0, part.severity, 0.0).max()

    def life_of(level: Array, severity: Array) -> Array:
        rank = -jnp.expm1(-level * part.specimen_size / reached[-1])
        return _scaled(unit, severity).life_quantile(jnp.minimum(rank, 1 - 2.0**-53))

    def more_flaws(state: tuple[Array, Array, Failures]) -> tuple[Array, Array, Failures]:
        key, level, first = state
        key, for_levels, for_places = jax.random.split(key, 3)
        levels = level + jnp.cumsum(jax.random.exponential(for_levels, (_FLAWS_AT_ONCE,)))
        places = jnp.searchsorted(
            reached, reached[-1] * jax.random.uniform(for_places, levels.shape)
        )
        lives = jax.vmap(life_of)(levels, part.severity[places])
        point = jnp.where(lives.min() < first.cycles, places[lives.argmin()], first.point)
        return key, levels[-1], Failures(jnp.minimum(lives.min(), first.cycles), point)

    def unfinished(state: tuple[Array, Array, Failures]) -> Array:
        _, level, first = state
        return (life_of(level, hottest) < first.cycles) & (
            level * part.specimen_size < 36 * reached[-1]
        )

    def one_part(key: Array) -> Failures:
        nothing = Failures(jnp.asarray(jnp.inf), jnp.asarray(-1, jnp.int32))
        return jax.lax.while_loop(
            unfinished, more_flaws, more_flaws((key, jnp.zeros(()), nothing))
        )[2]

    return jax.lax.map(one_part, keys)
