"""The cheapest design that meets its targets, by SLSQP with exact gradients."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize

from jaxfatigue.errors import CalculationError, InputError, suggestion

_SLACK = 1e-6


@dataclasses.dataclass(frozen=True)
class Design:
    """`margins` are 0 where they govern. `at_bounds` names the variables that their bounds hold."""

    values: dict[str, float]
    cost: float
    margins: np.ndarray
    at_bounds: tuple[str, ...]


def optimise_design(
    cost: Callable[..., Any],
    margins: Callable[..., Any],
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> Design:
    """The least `cost` near `start` at which no margin is negative.

    Args:
        cost: a JAX function of the design variables by name, such as a mass.
        margins: another, which gives one margin or a list. Make them about 1 in size, as
            β - target and ln(life / target) are.
        start: a positive value for each variable. They stay positive.
        bounds: the lowest and highest value, for those that have them. Either may be None.
    """
    names, first = list(start), np.array(list(start.values()), float)
    for name in (bounds or {}).keys() - start.keys():
        raise InputError(f"'{name}' has bounds but no start. {suggestion(name, names)}")
    ends = [(bounds or {}).get(name, (None, None)) for name in names]
    ranges = np.array([(low or 0, np.inf if high is None else high) for low, high in ends], float)
    if not names or not np.all((first > 0) & (ranges[:, 0] <= first) & (first <= ranges[:, 1])):
        raise InputError("Each design variable needs a positive start within its bounds.")
    limits = np.log(np.clip(ranges / first[:, None], 1e-9, 1e9))

    def results(z: Array) -> tuple[Array, Array]:
        values = dict(zip(names, first * jnp.exp(z), strict=True))
        return (jnp.append(cost(**values), jnp.asarray(margins(**values))),) * 2

    with_slopes = jax.jit(jax.jacrev(results, has_aux=True))

    @functools.lru_cache(maxsize=2)
    def at(*z: float) -> tuple[np.ndarray, np.ndarray]:
        slopes, values = map(np.array, with_slopes(np.array(z)))
        if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
            shown = ", ".join(
                f"{n} = {x:.4g}" for n, x in zip(names, first * np.exp(z), strict=True)
            )
            raise CalculationError(f"The cost or a margin is not finite at {shown}. Set bounds.")
        return values, slopes

    scale = np.abs(at(*0 * first)[1][0]).max() or 1.0
    found = minimize(
        lambda z: (at(*z)[0][0] / scale, at(*z)[1][0] / scale),
        0 * first,
        jac=True,
        method="SLSQP",
        bounds=limits,
        constraints={
            "type": "ineq",
            "fun": lambda z: at(*z)[0][1:],
            "jac": lambda z: at(*z)[1][1:],
        },
        options={"maxiter": 300, "ftol": 1e-10},
    )
    values = at(*found.x)[0]
    if values[1:].min() < -_SLACK:
        raise CalculationError("No design was found that meets every margin. Widen the bounds.")
    if not found.success or np.abs(found.x).max() > np.log(1e6):
        raise CalculationError(
            "The search for the least cost did not settle. Bound each variable, or start nearer."
        )
    held = np.abs(limits - found.x[:, None]).min(axis=1) < _SLACK
    return Design(
        dict(zip(names, (first * np.exp(found.x)).tolist(), strict=True)),
        float(values[0]),
        values[1:],
        tuple(name for name, is_held in zip(names, held, strict=True) if is_held),
    )
