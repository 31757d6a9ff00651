"""Importance sampling of one problem on Sobol points that a whole batch can share.

The points are turned so that their first axis, along which they are most even, is the normal at a
design point, and then moved there.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.probability.proposal import widening
from jaxfatigue.probability.sobol import REPLICATES, ROUND, RUN
from jaxfatigue.reliability.centres import Centres
from jaxfatigue.reliability.problem import Problem

WIDE_SHARE = 0.25
# Sampling must not stop because the replicates agree by chance. So their error has a margin, and
# counts as at most this much smaller than that of random points.
_MARGIN, _GAIN = 1.2, 1.6
_ROUGH_ROUNDS = 4  # for a pf that cannot be checked in any case
_PLAIN_ROUNDS = 32
_TOLERATED = 0.005


class Weighed(NamedTuple):
    """The standard error, what the centres `missed` and the `undefined` part are shares of `pf`."""

    pf: Any
    cov: Any
    missed: Any
    undefined: Any
    samples: Any

    @property
    def is_complete(self) -> Any:
        return self.missed + self.undefined < _TOLERATED


class _Sums(NamedTuple):
    rounds: Array
    weights: Float[Array, "kind replicate"]  # of failing points, their squares, NaN points and all


def spreads(size: int) -> Float[Array, " point"]:
    """The first points of each run are scattered more widely, to reach a curved flank."""
    return jnp.asarray(np.where(np.arange(ROUND) % RUN < WIDE_SHARE * RUN, widening(size), 1.0))


def turned(z: Float[Array, "dim point"], alpha: Float[Array, " dim"]) -> Float[Array, "dim point"]:
    """By the Householder reflection that takes the first axis to ±`alpha`."""
    mirror = alpha.at[0].add(jnp.where(alpha[0] < 0, -1.0, 1.0))
    return z - jnp.outer(2 * mirror / (mirror @ mirror), mirror @ z)


def mixture_ratio(log_ratio: Array, squared_distance: Array, size: int, spread: float) -> Array:
    """The density of the narrow and the wide normal together, from that of the narrow one."""
    to_wide = squared_distance / 2 * (1 - spread**-2) - size * np.log(spread)
    return (1 - WIDE_SHARE) * jnp.exp(log_ratio) + WIDE_SHARE * jnp.exp(log_ratio + to_wide)


def weigh(
    problem: Problem,
    centres: Centres,
    points: Float[Array, "round dim point"],
    target_cov: Array | float,
) -> Weighed:
    """Round after round, at each centre, until the error is small enough or the points run out."""
    problem, size, nearest = problem.mixed(), len(problem.names), centres.beta.min()
    log_unit = -(nearest**2) / 2  # weights are relative to this, since their squares underflow

    def at_centre(k: Array, z: Float[Array, "dim point"]) -> Float[Array, "kind replicate"]:
        alpha = centres.alpha[k]
        u = centres.beta[k] * alpha[:, None] + turned(spreads(size) * z, alpha)
        squares = (u * u).sum(axis=0)

        def add_density(j: Array, total: Array) -> Array:
            beta = centres.beta[j]
            log_ratio = beta * (centres.alpha[j] @ u - beta / 2)
            distances = squares - 2 * log_ratio
            return total + mixture_ratio(log_ratio + log_unit, distances, size, widening(size))

        weights = 1 / jax.lax.fori_loop(0, centres.number, add_density, jnp.zeros(ROUND))
        margins = jax.vmap(problem.margin, 1)(u)
        failing = jnp.where(margins >= 0, 0.0, weights)
        kinds = [failing, failing**2, jnp.where(jnp.isnan(margins), weights, 0.0), weights]
        return jnp.stack([kind.reshape(REPLICATES, RUN).sum(axis=1) for kind in kinds])

    def one_round(last: _Sums) -> _Sums:
        def add_centre(k: Array, weights: Array) -> Array:
            return weights + at_centre(k, points[last.rounds])

        return _Sums(
            last.rounds + 1, jax.lax.fori_loop(0, centres.number, add_centre, last.weights)
        )

    def summary(sums: _Sums) -> Weighed:
        failing, _, undefined, every = sums.weights
        # Round the origin the weights have a known sum, and using it keeps pf from passing 1.
        shares = failing / jnp.where(nearest == 0, every, sums.rounds * RUN)
        pf = jnp.clip(shares.mean() * jnp.exp(log_unit), 1e-300, 1.0)
        error = jnp.std(shares / shares.mean(), ddof=1) / np.sqrt(REPLICATES)
        samples = sums.rounds * centres.number * ROUND
        return Weighed(
            pf=jnp.where(failing.sum() > 0, pf, jnp.nan),
            cov=jnp.maximum(error, 2 / samples),  # replicates may all be equal
            missed=centres.missed / pf,
            undefined=undefined.sum() / failing.sum(),
            samples=samples,
        )

    def unfinished(sums: _Sums) -> Array:
        most = jnp.where(centres.missed < jnp.inf, len(points), min(len(points), _ROUGH_ROUNDS))
        hopeful = (sums.rounds < most) & (centres.number > 0)
        failing, squares = sums.weights[:2].sum(axis=1)
        weighed = summary(sums)
        if_random = jnp.sqrt(jnp.maximum(squares / failing**2 - 1 / weighed.samples, 0.0))
        return hopeful & ~(jnp.maximum(_MARGIN * weighed.cov, if_random / _GAIN) <= target_cov)

    first = _Sums(jnp.asarray(0), jnp.zeros((4, REPLICATES)))
    weighed = summary(jax.lax.while_loop(unfinished, one_round, first))
    if not any(part.has_conditions for part in problem.components):
        return weighed
    contradicted = _plain_sampling_finds_more(problem, points[:_PLAIN_ROUNDS], weighed.pf)
    return weighed._replace(missed=jnp.where(contradicted, jnp.inf, weighed.missed))


def _plain_sampling_finds_more(
    problem: Problem, points: Float[Array, "round dim point"], pf: Array
) -> Array:
    """A condition can make a region of failure that is too thin for the scouts, and yet likely."""
    failures = jax.lax.map(lambda z: jnp.sum(~(jax.vmap(problem.margin, 1)(z) >= 0)), points).sum()
    expected = 1.1 * pf * len(points) * ROUND
    return failures > expected + 4 * jnp.sqrt(expected) + 1
