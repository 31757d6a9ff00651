"""A family of fields laid out for searching: centred, scaled coordinates, bounds and starts."""

import abc
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.errors import InputError
from jaxfatigue.fitting import priors
from jaxfatigue.fitting.newton import on_bounds
from jaxfatigue.fitting.rows import DataScales
from jaxfatigue.messages import Message
from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.field import SNField

Take = Callable[[str, Callable[[Array], Array]], Array]
"""`take(name, transform)` gives a parameter: its fixed value, or `transform` of its coordinate."""


class Coordinate(NamedTuple):
    """The search range of one parameter, and what an optimum on either end of it means."""

    starts: tuple[float, ...] = (0.0,)
    low: float = -math.inf
    high: float = math.inf
    at_low: str = ""
    at_high: str = ""
    shapes_curve: bool = True  # each such parameter needs a stress level of its own
    is_slope: bool = False
    has_cusps: bool = False
    runaway: tuple[tuple[str, int], ...] = ()  # parameters that `low` stands for ±infinity of
    spurious_at_high: bool = False  # the likelihood has no maximum, and grows on past `high`
    regular_above: float = -math.inf  # large-sample theory fails for smaller parameter values
    prior: priors.Prior | None = None  # by default, uniform over the range

    def from_normal(self, u: Array) -> Array:
        """The coordinate that has the rank of `u` in its default prior."""
        return (self.prior or priors.uniform(self.low, self.high))(u)


class Family(eqx.Module):
    name: str = eqx.field(static=True)

    @property
    @abc.abstractmethod
    def coordinates(self) -> dict[str, Coordinate]:
        """One for each parameter, in the field's order."""

    @abc.abstractmethod
    def build(self, take: Take, scales: DataScales) -> SNField: ...

    @property
    def costly(self) -> bool:
        """Whether the likelihood is an integral or the quantiles are roots."""
        return False

    @property
    def effort(self) -> int:
        """It ranks families by the time that they take to compile and to search."""
        return len(self.coordinates) * (4 if self.costly else 1)

    def shared_parameters(self, take: Take) -> dict[str, Array]:
        """Those that are fitted with the field but are no part of it. They follow the field's."""
        return {}

    def log_strength(self, field: SNField, probability: Array, cycles: Array) -> Array:
        """The strength quantile as searches see it, which must be smooth in the parameters."""
        return safe_log(field.strength_quantile(probability, cycles))

    def warnings_about_fit(self, field: SNField, scales: DataScales) -> list[Message]:
        """Warnings that are peculiar to this family."""
        return []

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array([(c.low, c.high) for c in self.coordinates.values()]).T
        return low, high

    def is_flat(self, x: Any, free: Any) -> Any:
        """Whether the search has driven every slope to zero."""
        slopes = np.array([coordinate.is_slope for coordinate in self.coordinates.values()])
        at_low, _ = on_bounds(x, *self.bounds())
        return ((at_low & free) | ~slopes).all() & slopes.any()

    def fixed_values(self, fixed: Mapping[str, float] | None) -> np.ndarray:
        """One entry for each parameter, NaN where it is free."""
        names = list(self.coordinates)
        values = np.full(len(names), np.nan)
        for name, value in (fixed or {}).items():
            if name not in names:
                raise InputError(
                    f"{self.name} has no parameter '{name}' to fix. It has: {', '.join(names)}."
                )
            positive = name in self.outline().positive_parameters
            if not (0 if positive else -math.inf) < value < math.inf:
                kind = "positive" if positive else "finite"
                raise InputError(f"'{name}' must be fixed at a {kind} number, not {value}.")
            values[names.index(name)] = value
        return values

    def outline(self) -> SNField:
        """A field of the right class and settings, without values."""
        scales = DataScales(*np.ones(len(DataScales._fields)))
        return jax.eval_shape(lambda: self.build(lambda *_: jnp.ones(()), scales))

    def starts(self, free: np.ndarray) -> np.ndarray:
        """Every combination of the free coordinates' starts."""
        choices = zip(self.coordinates.values(), free, strict=True)
        grid = itertools.product(*(c.starts if vary else c.starts[:1] for c, vary in choices))
        return np.array(list(grid), float)

    def needs(self, free: np.ndarray) -> tuple[int, int]:
        """The fewest failures, and stress levels with failures, that determine a fit."""
        curve = np.array([c.shapes_curve for c in self.coordinates.values()])
        return int(free.sum()) + 1, max(1, int((curve & free).sum()))


class UserFamily(Family):
    """The fields of the same class as `template`, searched from its values."""

    template: SNField

    def __init__(self, template: SNField) -> None:
        self.name = type(template).__name__
        for name, value in template.parameters.items():
            if not eqx.is_array_like(value) or np.ndim(value) != 0:
                raise InputError(
                    f"{self.name}.{name} is not a single number, so it cannot be fitted. "
                    "Declare settings with equinox.field(static=True)."
                )
        self.template = jax.tree.map(lambda value: jnp.asarray(value, float), template)

    @property
    def costly(self) -> bool:
        return type(self.template).strength_quantile is SNField.strength_quantile

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        positive = Coordinate(low=-30.0, high=30.0, shapes_curve=False, prior=priors.normal(3.0))
        return {
            name: positive
            if name in self.template.positive_parameters
            else Coordinate(shapes_curve=False, prior=priors.normal(3.0))
            for name in self.template.parameters
        }

    def starts(self, free: np.ndarray) -> np.ndarray:
        """The template, and a step to either side along each free coordinate."""
        steps = 0.3 * np.eye(free.size)[free]
        return np.concatenate([np.zeros((1, free.size)), steps, -steps])

    def build(self, take: Take, scales: DataScales) -> SNField:
        def around(name: str, start: Array) -> Array:
            if name in self.template.positive_parameters:
                return take(name, lambda x: start * jnp.exp(x))
            return take(name, lambda x: start + jnp.where(start == 0, 1.0, jnp.abs(start)) * x)

        starts = self.template.parameters
        return eqx.tree_at(
            lambda field: [getattr(field, name) for name in starts],
            self.template,
            [around(name, jnp.asarray(start)) for name, start in starts.items()],
        )
