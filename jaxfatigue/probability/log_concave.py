"""Gamma and beta quantiles that are differentiable in their shapes, to any order.

JAX's incomplete gamma and beta functions lack those derivatives. But ln X of a gamma variable and
logit X of a beta one have log-concave densities, whose tails a fixed quadrature gives in log space.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln, logsumexp

from jaxfatigue.numerics import log_normal_cdf

# A double-exponential rule on (0, ∞) for integrands that decay at least exponentially.
_STEPS, _SPACING = np.linspace(-3.4, 5.2, 72, retstep=True)
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_LOG_WEIGHTS = np.log(_SPACING * _NODES * (1 + np.exp(-_STEPS)))


def gamma_quantile(u: Array, shape: Array) -> Array:
    """The unit-scale gamma variable that has the probability of the standard normal `u`."""

    def log_density(y: Array) -> Array:
        return shape * y - jnp.exp(jnp.minimum(y, 300.0)) - gammaln(shape)

    # Wilson and Hilferty's cube, or where that fails the power law of the lower tail.
    cube_root = 1 - 1 / (9 * shape) + u / (3 * jnp.sqrt(shape))
    by_cube = jnp.log(shape) + 3 * jnp.log(jnp.maximum(cube_root, 1e-300))
    by_power = (log_normal_cdf(u) + gammaln(shape + 1)) / shape
    return jnp.exp(_quantile(log_density, u, jnp.maximum(by_cube, by_power), jnp.log(shape)))


def beta_quantile(u: Array, a: Array, b: Array) -> Array:
    """Likewise for a beta variable on (0, 1)."""
    log_beta = gammaln(a) + gammaln(b) - gammaln(a + b)

    def log_density(y: Array) -> Array:
        return a * y - (a + b) * jax.nn.softplus(y) - log_beta

    mode = jnp.log(a / b)
    return jax.nn.sigmoid(_quantile(log_density, u, mode + u * jnp.sqrt(1 / a + 1 / b), mode))


def _quantile(log_density: Callable[[Array], Array], u: Array, guess: Array, mode: Array) -> Array:
    side = jnp.where(u > 0, 1.0, -1.0)

    def excess(y: Array) -> Array:
        return _log_tail(log_density, y, side, mode) - log_normal_cdf(-side * u)

    def solve(residual: Callable[[Array], Array], start: Array) -> Array:
        def newton(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            count, y, _ = state
            log_tail = _log_tail(log_density, y, side, mode)
            reach = jnp.exp(log_tail - log_density(y))
            step = side * (log_tail - log_normal_cdf(-side * u)) * reach
            # The log tail is concave, so only a first step can overshoot.
            step = jnp.clip(step, -3 - jnp.abs(y), 3 + jnp.abs(y))
            return count + 1, y + step, jnp.abs(step / reach)

        def unfinished(state: tuple[Array, Array, Array]) -> Array:
            return (state[0] < 100) & (state[2] > 1e-7)

        _, y, error = jax.lax.while_loop(
            unfinished, newton, (jnp.asarray(0), start, start + jnp.inf)
        )
        return jnp.where(error < 1e-4, y, jnp.nan)

    return jax.lax.custom_root(excess, guess, solve, lambda linear, y: y / linear(jnp.ones_like(y)))


def _log_tail(log_density: Callable[[Array], Array], y: Array, side: Array, mode: Array) -> Array:
    """ln P(Y > y) for side 1, and ln P(Y < y) for side -1."""
    # Integrating away from the mode keeps the integrand falling, which the rule needs.
    away = jnp.where(y > mode, 1.0, -1.0)
    slope = jax.grad(log_density)
    rate, bend = jax.jvp(slope, (y,), (jnp.ones_like(y),))
    length = jax.lax.stop_gradient(1 / (jnp.abs(rate) + jnp.sqrt(jnp.abs(bend))))
    outer = jnp.log(length) + logsumexp(log_density(y + away * length * _NODES) + _LOG_WEIGHTS)
    return jnp.where(away == side, outer, jnp.log(-jnp.expm1(jnp.minimum(outer, -1e-300))))
