"""The interface that every life under a given loading shares."""

import abc

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import require_positive
from jaxfatigue.numerics import positive_root
from jaxfatigue.sn.field import open_uniform


class LifeDistribution(eqx.Module):
    """The distribution of a time to failure, in cycles or in a unit that the loading sets.

    A subclass implements `log_survival`. The methods broadcast over their arguments; use `vmap`
    for a batch of parameters.
    """

    @abc.abstractmethod
    def log_survival(self, time: ArrayLike) -> Array:
        """ln P(T > time)."""

    def survival(self, time: ArrayLike) -> Array:
        return jnp.exp(self.log_survival(time))

    def failure_probability(self, time: ArrayLike) -> Array:
        """P(T <= time). Unlike 1 - survival, it keeps its digits when small."""
        return 0.0 - jnp.expm1(self.log_survival(time))

    @jitted
    def life_quantile(self, probability: ArrayLike) -> Array:
        """The time by which `probability` fail; inf if that many never do."""
        target = jnp.log1p(-jnp.asarray(probability, float))
        return positive_root(lambda time: target - self.log_survival(time), target.shape)

    def sample(self, key: Array, shape: tuple[int, ...] = ()) -> Array:
        return self.life_quantile(open_uniform(key, shape))

    def after(self, age: ArrayLike) -> "LifeDistribution":
        """The remaining life of one that is known to have survived to `age`."""
        require_positive("age", age, or_zero=True)
        return _Remaining(self, age)


class _Remaining(LifeDistribution):
    whole: LifeDistribution
    age: ArrayLike

    def log_survival(self, time: ArrayLike) -> Array:
        return self.whole.log_survival(jnp.add(self.age, time)) - self.whole.log_survival(self.age)
