"""SORM's pf and the gradient of β, at design points that are already known.

By the envelope theorem a point may be held still while the parameters change, which compiles far
sooner than `jax.grad` through the search.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.special import log_ndtr, softmax

from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.reliability.approximations import DesignPoint, FormResult
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.second_order import NEGLIGIBLE, at_point

Parameters = dict[str, Any]


class Local(NamedTuple):
    """Each part of the limit state at a point, with its slopes."""

    values: Float[Any, " part"]
    by_parameter: dict[str, Float[Any, " part"]]
    by_u: Float[Any, "part dim"]
    factor: Any  # SORM's on pf, for the part whose surface is nearest


def local_analysis(
    problem_at: Callable[[Parameters], Problem],
) -> Callable[[Parameters, Any, float], Local]:
    """A compiled function of the parameters, a standard normal point and its β."""

    def analyse(parameters: Parameters, u: Array, beta: Any) -> Local:
        def margins(parameters: Parameters, u: Array) -> tuple[Array, tuple[Array, Problem]]:
            problem = problem_at(parameters).mixed()
            values = problem.parts_at(problem.physical(u))
            return values, (values, problem)

        slopes, (values, problem) = jax.jacrev(margins, (0, 1), has_aux=True)(parameters, u)
        nearest = jnp.nanargmin(jnp.abs(values) / jnp.linalg.norm(slopes[1], axis=1))
        factors, _ = at_point(
            lambda u: problem.parts_at(problem.physical(u))[nearest, None], u, beta
        )
        return Local(values, slopes[0], slopes[1], factors[0])

    compiled = quickly_jitted(analyse)
    return lambda parameters, u, beta: jax.device_get(compiled(parameters, u, beta))


def beta_gradient(point: DesignPoint, local: Local) -> dict[str, float]:
    """dβ by each parameter. At a corner, all parts that meet there share in it."""
    norms = np.linalg.norm(local.by_u, axis=1)
    active = np.abs(local.values) < 1e-6 * norms
    if not active.any():
        return {}
    weights = 1 / norms[active]
    if active.sum() > 1 and point.beta != 0:
        weights = np.linalg.lstsq(local.by_u[active].T, -point.standard / point.beta)[0]
    return {name: float(weights @ slopes[active]) for name, slopes in local.by_parameter.items()}


def sorm_pf(form: FormResult, factors: list[float]) -> float:
    """With a factor for each design point, shared out as in `corrections`."""
    shares = softmax(log_ndtr([-point.beta for point in form.design_points]))
    factor = float(shares @ np.where(shares > NEGLIGIBLE, factors, 1.0))
    return 1 - (1 - form.pf) * factor if form.beta < 0 else form.pf * factor
