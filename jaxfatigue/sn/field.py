"""The interface that every S-N field shares."""

import abc
import dataclasses
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfatigue.errors import InputError
from jaxfatigue.numerics import log_complement, positive_root, safe_log


class SNField(eqx.Module):
    """The distribution of the life N, in cycles, under a constant cyclic stress.

    A subclass declares its parameters and implements `log_survival`. Every other method follows
    from that one, and may be overridden where a closed form exists. All are pure and broadcast
    over their arguments and the parameters.

    `stress` is whatever the field was fitted to (range, amplitude, maximum or strain), in the
    unit of the tests. Zero or less means no load. `probability` is always that of failure.
    """

    positive_parameters: ClassVar[tuple[str, ...]] = ()
    """Parameters that must be above zero. They are checked, and searched on a log scale."""

    scales_with_stress: ClassVar[bool] = False
    """Whether stress only multiplies all lives by one factor, so that the curves of all
    probabilities are parallel in ln N (assumption A3 of Cartiaux et al. 2023)."""

    def __check_init__(self) -> None:
        for name in self.positive_parameters:
            value = getattr(self, name)
            if isinstance(value, int | float | np.ndarray) and not np.all(np.greater(value, 0)):
                raise InputError(f"{type(self).__name__}: {name} must be positive, not {value}.")

    @property
    def parameters(self) -> dict[str, ArrayLike]:
        """The numeric parameters by name, in the order of their declaration."""
        declared = dataclasses.fields(self)
        return {f.name: getattr(self, f.name) for f in declared if not f.metadata.get("static")}

    @property
    def formula(self) -> str:
        """For reports. By default, the first paragraph of the class's docstring."""
        return " ".join((type(self).__doc__ or "").split("\n\n")[0].split())

    @abc.abstractmethod
    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """ln P(N > cycles)."""

    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """ln P(N <= cycles)."""
        return log_complement(self.log_survival(cycles, stress))

    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """The logarithm of the density of ln N."""
        cycles = jnp.asarray(cycles, float)
        log_survival, slope = jax.jvp(lambda n: self.log_survival(n, stress), (cycles,), (cycles,))
        return jnp.where(slope >= 0, -jnp.inf, log_survival + safe_log(-slope))

    def log_likelihood(self, cycles: ArrayLike, stress: ArrayLike, runout: ArrayLike) -> Array:
        """Each test's term: its log survival if it ran out, else its log density of ln N."""
        return jnp.where(
            runout, self.log_survival(cycles, stress), self.log_density(cycles, stress)
        )

    def survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """P(N > cycles)."""
        return jnp.exp(self.log_survival(cycles, stress))

    def failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """P(N <= cycles). Unlike 1 - survival, it keeps its digits when small."""
        return jnp.exp(self.log_failure_probability(cycles, stress))

    def density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        """The density of ln N. Divide by `cycles` for that of N."""
        return jnp.exp(self.log_density(cycles, stress))

    def life_quantile(self, probability: ArrayLike, stress: ArrayLike) -> Array:
        """The cycles by which `probability` of specimens fail; inf if that many never do."""
        return positive_root(
            lambda cycles: self._excess_hazard(probability, cycles, stress),
            self._result_shape(probability, stress),
        )

    def strength_quantile(self, probability: ArrayLike, cycles: ArrayLike) -> Array:
        """The stress at which `probability` of specimens fail within `cycles`."""
        return positive_root(
            lambda stress: self._excess_hazard(probability, cycles, stress),
            self._result_shape(probability, cycles),
        )

    def sample(self, key: Array, stress: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
        """`shape` random lives for each stress, on leading axes; inf where none comes."""
        return self.life_quantile(open_uniform(key, shape + self._result_shape(stress)), stress)

    def _excess_hazard(self, probability: ArrayLike, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return jnp.log1p(-jnp.asarray(probability, float)) - self.log_survival(cycles, stress)

    def _result_shape(self, *arguments: ArrayLike) -> tuple[int, ...]:
        return jnp.broadcast_shapes(*map(np.shape, (*arguments, *jax.tree.leaves(self))))


def open_uniform(key: Array, shape: tuple[int, ...]) -> Array:
    """Uniform numbers that exclude 0, where quantile functions are infinite."""
    return jax.random.uniform(key, shape, minval=jnp.finfo(float).tiny)
