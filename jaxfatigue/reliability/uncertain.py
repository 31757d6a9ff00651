"""The failure probability for each draw of a posterior, from one set of weighted samples."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.batching import map_in_chunks
from jaxfatigue.compiling import jitted
from jaxfatigue.messages import Message
from jaxfatigue.probability.estimate import Estimate, SamplingBudget
from jaxfatigue.probability.marginals import Values
from jaxfatigue.probability.predictive import warnings_about_risk
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.reliability.expression import field_key
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.uncertain import (
    Spread,
    UncertainField,
    joint_draws,
    relative_error,
)

_REACHES = np.linspace(0.25, 2.0, 8)  # weak draws fail nearer the origin, and strong ones farther
_AT_ORIGIN = 0.2
_AGREEMENT = 1.4


@dataclasses.dataclass(frozen=True)
class UncertainRisk:
    """If no draw failed, `is_bound` says that the upper and predictive values are bounds."""

    pf: Spread
    cov: float  # of the predictive value
    draws: int
    is_bound: bool
    warnings: tuple[str, ...]


def risk_over_draws(
    problem: Problem,
    posteriors: Mapping[str, UncertainField],
    centres: np.ndarray,
    fitted: Estimate,
    budget: SamplingBudget,
) -> UncertainRisk:
    """The rows of `centres` are likely failures under the most probable fields."""
    costly = any(one.is_costly for one in posteriors.values())
    most, samples = (200, 4096) if costly else (6000, 16_384)
    drawn, weights = joint_draws(posteriors.values(), most)
    draws = {field_key(name): drawn[source] for name, source in posteriors.items()}
    size = len(problem.names)
    rays = np.vstack([np.zeros(size), (_REACHES[:, None, None] * centres).reshape(-1, size)])
    shares = np.append(_AT_ORIGIN, np.full(len(rays) - 1, (1 - _AT_ORIGIN) / max(len(rays) - 1, 1)))
    proposal = Proposal.around(rays)._replace(shares=np.tile(shares / shares.sum(), 2) / 2)
    points = proposal.draw(budget.generator(5), samples)
    shared = (problem, _physical(problem, points), np.exp(proposal.log_weights(points)))
    risks = map_in_chunks(_risk, draws, *shared, chunk=64)

    spread = Spread(*map(float, Spread.of_risks(fitted.pf, risks, weights)))
    own, error = risks[0], relative_error(risks, weights)
    warnings: list[str] = list(warnings_about_risk(spread.fitted, spread.predictive, error))
    if not fitted.pf_lower / _AGREEMENT <= own <= fitted.pf_upper * _AGREEMENT:
        warnings.append(
            Message(
                "rough-estimate",
                "The credible interval is rough: its samples give the fitted field pf = "
                f"{own:.2g}, not {fitted.pf:.2g}.",
            )
        )
    if is_bound := not risks.any():
        # Only the points that were drawn from the variables' own distribution can vouch for that.
        bound = -np.log((1 - budget.confidence) / 2) / (samples * proposal.shares[0])
        spread = spread._replace(upper=max(bound, fitted.pf), predictive=max(bound, fitted.pf))
    return UncertainRisk(spread, error, len(risks) - 1, is_bound, tuple(warnings))


@jitted
def _physical(problem: Problem, points: Any) -> Values:
    return jax.vmap(problem.mixed().physical, in_axes=1)(points)


@jitted
def _risk(fields: dict[str, SNField], problem: Problem, values: Values, weights: Array) -> Array:
    drawn = eqx.tree_at(lambda p: p.inputs.constants, problem, problem.inputs.constants | fields)
    safe = jax.vmap(drawn.margin_at)(values) >= 0
    failure, survival = jnp.where(safe, 0.0, weights).mean(), jnp.where(safe, weights, 0.0).mean()
    return jnp.where(failure < survival, failure, 1 - survival)  # the smaller is the better known
