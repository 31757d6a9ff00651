"""The peak of a posterior and its shape there, from which the samplers take their bearings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jaxtyping import Float

from jaxfatigue.batching import map_in_chunks, stack
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.numerics import eigh, forward_differences, solve
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.updating.evidence import Evidence, Features
from jaxfatigue.updating.paths import GrowthPaths

DRIVERS = ("stress_range", "load_factor", "initial_size")
_MAX_TURNS = 200
_FEW_DIMENSIONS = 24


class LaplaceApproximation(NamedTuple):
    """A normal approximation in the prior's standard space.

    Attributes:
        eigenvectors: as columns, along which the precision is `precisions`. It is 1 where the
            readings tell nothing.
        life_spread: the standard deviation of ln life.
        misfit: the squared distance from the prior's median, plus the like for the readings.
        log_evidence: the logarithm of how likely the readings were beforehand.
        log_sizes: at each reading, with their `size_jacobian` and the `information` on each.
    """

    mode: Float[Any, " dim"]
    eigenvectors: Float[Any, "dim dim"]
    precisions: Float[Any, " dim"]
    log_life: Float[Any, ""]
    life_spread: Float[Any, ""]
    misfit: Float[Any, ""]
    log_evidence: Float[Any, ""]
    log_sizes: Float[Any, " reading"]
    size_jacobian: Float[Any, "reading dim"]
    information: Float[Any, " reading"]

    @property
    def covariance(self) -> Float[Any, "dim dim"]:
        return self.eigenvectors / self.precisions @ self.eigenvectors.T


class Search(NamedTuple):
    """With a `stiffness`, a penalty pulls ln life down to `ceiling`: the peak is a design point."""

    evidence: Evidence
    start: Any
    ceiling: Any = 0.0
    stiffness: Any = 0.0


def find_peaks(paths: GrowthPaths, evidence: Sequence[Evidence]) -> list[LaplaceApproximation]:
    """With a random size or load, a posterior can have plateaus where the crack lies dormant or
    has failed. The highest peak from several starts is taken."""
    drivers = [*map(paths.coordinate, paths.inputs.names_in(*DRIVERS)), *paths.size_coordinates]
    starts = np.zeros((1 + 2 * bool(drivers), paths.dimensions))
    if drivers:
        starts[1:, drivers] = [[-1.5], [2.5]]
    found = climb(paths, [Search(one, start) for one in evidence for start in starts])
    groups = (found[i : i + len(starts)] for i in range(0, len(found), len(starts)))
    return [max(group, key=lambda peak: peak.log_evidence) for group in groups]


def climb(paths: GrowthPaths, searches: Sequence[Search]) -> list[LaplaceApproximation]:
    found = map_in_chunks(_climb, stack(searches), paths, chunk=16)
    return [LaplaceApproximation(*values) for values in zip(*found, strict=True)]


def proposal_around(
    peaks: Sequence[LaplaceApproximation], wide_share: float, prior_share: float
) -> Proposal:
    """Each peak's normal and a wider one. The prior among them bounds the weights."""
    size = peaks[0].mode.size
    rows = [(np.zeros(size), np.ones(size), prior_share, np.eye(size))]
    for centre, axes, precisions, *_ in peaks:
        wide = (1 + 0.5 / np.sqrt(size)) / np.sqrt(1 + (precisions - 1) / 3)
        for spreads, share in ((precisions**-0.5, 1 - wide_share), (wide, wide_share)):
            rows.append((centre, spreads, share * (1 - prior_share) / len(peaks), axes))
    return Proposal(*map(np.array, zip(*rows, strict=True)))


class _State(NamedTuple):
    point: Array
    features: Array  # as one vector, which ends with ln of the present flaw's life
    jacobian: Array
    value: Array
    step: Array
    gain: Array
    length: Array
    turns: Array


@quickly_jitted
def _climb(search: Search, paths: GrowthPaths) -> LaplaceApproximation:
    """Gauss-Newton steps, cut short until they gain. Each turn evaluates the growth once."""
    evidence, size = search.evidence, search.start.size
    readings, has_curves = evidence.cycles.size, bool(paths.inputs.medians["detection"])
    blank, named = ravel_pytree(
        Features(*map(jnp.zeros, (readings, has_curves * readings, paths.flaws)))
    )

    def information_on(features: Array) -> Array:
        return jnp.concatenate(evidence.information(named(features)))

    def features_at(point: Array) -> Array:
        return jnp.concatenate(evidence.features(paths, point))

    def linearised(point: Array) -> tuple[Array, Array]:
        if size <= max(blank.size, _FEW_DIMENSIONS):
            return forward_differences(features_at, point, np.eye(size))
        features, pull_back = jax.vjp(features_at, point)
        return features, jax.vmap(pull_back)(jnp.eye(blank.size))[0]

    def cost(features: Array) -> Array:
        stretch = jnp.maximum(features[-1] - search.ceiling, 0.0)
        return search.stiffness * stretch**2 / 2 - evidence.log_likelihood(named(features))

    def precision(jacobian: Array, information: Array) -> Array:
        return jnp.eye(size) + jacobian.T @ (information[:, None] * jacobian)

    def turn(last: _State) -> _State:
        point = last.point + last.length * last.step
        features, jacobian = linearised(point)
        value, slopes = jax.value_and_grad(cost)(features)
        value, gradient = value + point @ point / 2, point + slopes @ jacobian
        pull = jnp.where(features[-1] > search.ceiling, search.stiffness, 0.0)
        curvature = precision(jacobian, information_on(features).at[-1].add(pull))
        step = -solve(curvature, gradient)
        length = jnp.minimum(1.0, jnp.maximum(3.0, jnp.abs(point).max()) / jnp.abs(step).max())
        new = _State(point, features, jacobian, value, step, -gradient @ step, length, last.turns)
        better = (value < last.value) & jnp.isfinite(new.gain)
        shorter = last._replace(length=0.3 * last.length)
        state = jax.tree.map(lambda a, b: jnp.where(better, a, b), new, shorter)
        return state._replace(turns=last.turns + 1)

    def unfinished(state: _State) -> Array:
        return (state.gain * state.length > 1e-4) & (state.turns < _MAX_TURNS)

    one = jnp.ones(())
    unknown = blank, jnp.zeros((blank.size, size)), jnp.inf * one, jnp.zeros(size)
    first = _State(search.start, *unknown, one, one, jnp.int_(0))
    end = jax.lax.while_loop(unfinished, turn, first)

    # Survival only cuts the posterior off on one side, so it must not narrow the approximation.
    lives = np.s_[-paths.flaws :]
    information = information_on(end.features).at[lives].min(1 / (end.jacobian[lives] ** 2).sum(1))
    precisions, axes = eigh(precision(end.jacobian, information))
    precisions = jnp.maximum(precisions, 1.0)
    spread = jnp.sqrt(((end.jacobian[-1] @ axes) ** 2 / precisions).sum())
    log_sizes, detection = end.features[:readings], evidence.log_detection(named(end.features))
    misfit = (evidence.residuals(log_sizes) ** 2 - 2 * detection).sum()
    log_evidence = -end.value - jnp.log(precisions).sum() / 2
    misfit += end.point @ end.point
    return LaplaceApproximation(
        mode=end.point,
        eigenvectors=axes,
        precisions=precisions,
        log_life=end.features[-1],
        life_spread=spread,
        misfit=misfit,
        log_evidence=log_evidence,
        log_sizes=log_sizes,
        size_jacobian=end.jacobian[:readings],
        information=information[:readings],
    )
