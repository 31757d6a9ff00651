"""The [design] table of a reliability study."""

from collections.abc import Callable
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import numpy as np
import pydantic
from jax import Array
from jax.scipy.special import ndtri

from jaxfatigue.assessments.reliability import Reliability
from jaxfatigue.design.solve import solve_for
from jaxfatigue.errors import CalculationError
from jaxfatigue.reliability import approximations
from jaxfatigue.reliability.first_order import default_starts
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.report.reliability.findings import Sized
from jaxfatigue.sn.uncertain import ROUGH
from jaxfatigue.studies.settings import Number, Settings

_ROUNDS = 10
_UNDER, _OVER = 0.005, 0.02  # how far β may miss its target


class DesignSettings(Settings):
    parameter: str
    beta: Annotated[Number, pydantic.Field(gt=0, le=8)] | None = None
    pf: Annotated[Number, pydantic.Field(ge=1e-15, lt=0.5)] | None = None

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Any:
        self.require_one_of("beta", "pf", beside="parameter")
        return self

    @property
    def target(self) -> float:
        return self.beta or -float(ndtri(self.pf or 0.5))


def sized(
    settings: DesignSettings,
    start: float,
    problem_at: Callable[[Any], Problem],
    assess_at: Callable[[float], Reliability],
    progress: Callable[[str], None],
) -> Sized:
    """Newton's method through FORM, whose aim is moved until sampling confirms the target."""
    name, target = settings.parameter, settings.target

    def beta_at(value: Array) -> Array:
        problem = problem_at(value)
        form = approximations.solve(problem, default_starts(9, len(problem.names))).form
        resolved = (form.pf > 1e-200) & (form.pf < 0.9)
        return jnp.where(resolved, -ndtri(jnp.where(resolved, form.pf, 0.5)), form.beta)

    value_for = jax.jit(lambda aim: solve_for(beta_at, aim, start))
    progress(f"Finding {name} for β = {target:.3g}")
    aims, by_form = [target], float(value_for(target))
    tried: list[Sized] = []
    while len(tried) < _ROUNDS and np.isfinite(value := float(value_for(aims[-1]))):
        progress(f"Checking the design at {name} = {value:.5g}")
        tried.append(last := Sized(name, target, value, by_form, assess_at(value)))
        if (last.check.uncertainty or last.check).is_bound or not np.isfinite(last.beta):
            break
        doubt = last.check.uncertainty
        if doubt and doubt.cov > ROUGH and abs(last.beta - target) < 0.1:
            break
        if -_UNDER < last.beta - target < _OVER:
            return last
        gain = (last.beta - tried[-2].beta) / (aims[-1] - aims[-2]) if tried[1:] else 1.0
        shortfall = target + (_OVER - _UNDER) / 2 - last.beta
        aims.append(float(aims[-1] + shortfall / np.clip(gain, 0.1, 3.0)))
    if not tried:
        raise CalculationError(
            f"FORM finds no {name} with β = {target:.3g}, searching from {start:g}. Check with a "
            "[sweep] that the target can be reached, and start nearer to it."
        )
    nearest = min(tried, key=lambda one: abs(one.beta - target))
    cure = (
        "The tests are probably too few to vouch for so small a risk: add some, or give priors."
        if nearest.check.uncertainty
        else "Read the value off a [sweep]."
    )
    raise CalculationError(
        f"Sampling confirms no {name} with β = {target:.3g}. The nearest was {nearest.value:.5g}, "
        f"with β = {nearest.beta:.2f}. {cure}"
    )
