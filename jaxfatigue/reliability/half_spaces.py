"""The probability of intersections and unions of half-spaces {α·u > β}, for unit vectors α.

Genz's (1992) method conditions on one half-space after another, which keeps the relative accuracy
of small probabilities. On fixed lattice points it is also smooth in α and β.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri

from jaxfatigue.numerics import cholesky, log_normal_cdf

UNREACHED = 37.0  # a β whose probability is nothing, yet still a float64
_POINTS = 1024
_MOST_FOR_GENZ = 48
_PRIMES = [n for n in range(2, 1000) if all(n % k for k in range(2, int(n**0.5) + 1))]


def intersection(alphas: Array, betas: Array) -> Array:
    order = jnp.argsort(-betas)  # the least likely first
    return _all_exceeded(alphas[order], betas[order])


def union(alphas: Array, betas: Array) -> Array:
    """The sum over each half-space less those before it. The likeliest should be first."""
    if betas.size > _MOST_FOR_GENZ:
        return _union_of_many(alphas, betas)

    def first_at(i: Array) -> Array:
        earlier = jnp.where(jnp.arange(betas.size - 1) < i, -betas[:-1], -UNREACHED)
        return _all_exceeded(jnp.vstack([alphas[i], -alphas[:-1]]), jnp.append(betas[i], earlier))

    others = jax.lax.map(first_at, jnp.arange(1, betas.size)).sum()
    return jnp.minimum(jnp.exp(log_normal_cdf(-betas[0])) + others, 1.0)


def _union_of_many(alphas: Array, betas: Array) -> Array:
    """Each half-space counts where it is the one exceeded by most.

    Along its own normal that is everywhere past a threshold, so only the other directions need a
    mean over fixed points. The cost grows with the square of the number, and Genz's with its cube.
    """
    noise, generator = 1e-6, np.random.default_rng(0)  # the noise splits ties between equal ones
    half = alphas @ generator.standard_normal((alphas.shape[1], _POINTS // 4))
    half += np.sqrt(noise) * generator.standard_normal(half.shape)
    projections = jnp.hstack([half, -half])

    @jax.checkpoint
    def most_exceeded(i: Array) -> Array:
        overlaps = (alphas @ alphas[i])[:, None]
        leads = projections - overlaps * projections[i] + (betas[i] - betas)[:, None]
        others = (jnp.arange(betas.size) != i)[:, None]
        thresholds = jnp.where(others, leads / (1 - overlaps + noise), betas[i]).max(axis=0)
        return jnp.exp(log_normal_cdf(-jnp.minimum(thresholds, UNREACHED))).mean()

    return jnp.minimum(jax.lax.map(most_exceeded, jnp.arange(betas.size)).sum(), 1.0)


def _all_exceeded(alphas: Array, betas: Array) -> Array:
    size = betas.size
    # A trace of independent noise lets half-spaces be parallel, or outnumber the variables.
    factor = cholesky((alphas @ alphas.T + 1e-7 * jnp.eye(size)) / (1 + 1e-7))
    steps = np.append(1 / _POINTS, np.sqrt(np.resize(_PRIMES, size - 1)))
    lattice = np.outer(steps, np.arange(_POINTS) + 0.5) % 1
    lattice[1:] = np.abs(2 * lattice[1:] - 1)

    def condition(normals: Array, entry: tuple[Array, Array]) -> tuple[Array, Array]:
        i, uniform = entry
        limit = (betas[i] - factor[i] @ normals) / factor[i, i]
        log_chance = log_normal_cdf(-jnp.clip(limit, -UNREACHED, UNREACHED))
        drawn = -ndtri(jnp.clip(uniform * jnp.exp(log_chance), 1e-300, 1 - 1e-16))
        return normals.at[i].set(drawn), log_chance

    _, log_chances = jax.lax.scan(
        condition, jnp.zeros((size, _POINTS)), (jnp.arange(size), jnp.asarray(lattice))
    )
    return jnp.exp(log_chances.sum(axis=0)).mean()
