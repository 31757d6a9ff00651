"""Each variable as an increasing function of a standard normal one, accurate in both tails.

The plain icdf(Φ(u)) loses the upper tail, where Φ(u) rounds to 1.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import erfc, ndtri
from numpyro.distributions import transforms, truncated

from jaxfatigue.batching import is_traced
from jaxfatigue.errors import InputError
from jaxfatigue.numerics import log_normal_cdf, log_normal_density, positive_root, safe_log
from jaxfatigue.probability.log_concave import beta_quantile, gamma_quantile

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(96)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
_FEWEST_ALIKE = 8

Values = list[Array] | Array
"""One for each variable. Many that are alike stay in one array, which compiles sooner."""


class Marginal(eqx.Module):
    """Unlike a NumPyro distribution, it has only plain parameters, which a batch can slice."""

    rule: Callable[..., Array] = eqx.field(static=True)
    parameters: tuple[Any, ...]

    def __call__(self, u: Array) -> Array:
        """The value that has the probability of the standard normal scalar `u`."""
        return self.rule(u, *self.parameters)

    def at_nodes(self) -> Array:
        return jax.vmap(self)(jnp.asarray(NODES))

    def moments(self) -> tuple[Array, Array]:
        """Mean and standard deviation."""
        values = self.at_nodes()
        mean = values @ WEIGHTS
        return mean, jnp.sqrt(WEIGHTS @ (values - mean) ** 2)


class Opaque(eqx.Module):
    """A NumPyro object whose arrays are not a batch of problems."""

    content: Any


def transformed(marginals: Sequence[Marginal], z: Values) -> Values:
    """Each marginal at its entry of `z`. Those of one kind share code, which compiles sooner."""
    kinds: dict[Any, list[int]] = {}
    for i, marginal in enumerate(marginals):
        plain = not any(isinstance(part, Marginal | Opaque) for part in marginal.parameters)
        kinds.setdefault(marginal.rule if plain else i, []).append(i)
    groups = [members for members in kinds.values() if len(members) >= _FEWEST_ALIKE]
    order = [i for members in groups for i in members]
    others = sorted(set(range(len(marginals))).difference(order))
    apart = [marginals[i](z[i]) for i in others]
    if not groups:
        return apart

    def together(members: list[int]) -> Array:
        alike = jax.tree.map(lambda *leaves: jnp.stack(leaves), *(marginals[i] for i in members))
        return jax.vmap(Marginal.__call__)(alike, jnp.asarray(z)[np.array(members)])

    return jnp.hstack([*map(together, groups), *apart])[np.argsort(order + others)]


def marginal_of(name: str, law: Any) -> Marginal:
    if law.event_shape or law.support.is_discrete:
        raise InputError(f"'{name}' must be one continuous variable, not {type(law).__name__}.")
    for kind, rule, fields in _RULES:
        if isinstance(law, kind):
            return Marginal(rule, tuple(_number(getattr(law, field)) for field in fields))
    if isinstance(law, _TRUNCATED) and isinstance(law.base_dist, dist.Normal):
        ends = (getattr(law, "low", -np.inf), getattr(law, "high", np.inf))
        parameters = (law.base_dist.loc, law.base_dist.scale, *ends)
        return Marginal(truncated_normal, tuple(map(_number, parameters)))
    if isinstance(law, dist.ExpandedDistribution):
        marginal, batch = marginal_of(name, law.base_dist), np.zeros(law.batch_shape)
        return Marginal(_affine, (marginal, batch, _number(1))) if batch.size > 1 else marginal
    if isinstance(law, dist.TransformedDistribution):
        marginal = marginal_of(name, law.base_dist)
        for step in law.transforms:
            marginal = _through(name, marginal, step)
        return marginal
    try:
        median = law.icdf(0.5)
    except (NotImplementedError, ImportError):
        raise InputError(
            f"'{name}' is a {type(law).__name__}, which has no usable inverse CDF. Write it as a "
            "TransformedDistribution of one that has, or choose another."
        ) from None
    return Marginal(_by_inverse_cdf, (_single(name, law, median),))


def _through(name: str, base: Marginal, step: Any) -> Marginal:
    """Only a monotonic transform keeps quantiles, so any other needs a rule of its own."""
    if isinstance(step, transforms.ComposeTransform):
        return functools.reduce(functools.partial(_through, name), step.parts, base)
    if isinstance(step, transforms.AffineTransform):
        return Marginal(_affine, (base, _number(step.loc), _number(step.scale)))
    if _is_normal(base) and isinstance(step, transforms.AbsTransform):
        return Marginal(_folded_normal, (base,))
    if _is_normal(base) and _is_even_power(step):
        base = Marginal(_folded_normal, (base,))
    content = _single(name, step, step(1.0))
    plain = not is_traced((base, content)) and not any(map(np.ndim, jax.tree.leaves(base)))
    if plain and np.isnan(_direction(base, content)):
        raise InputError(
            f"'{name}' is made by a {type(step).__name__} that is not monotonic over its values. "
            "Give the distribution before the transform, and apply that in the limit state."
        )
    return Marginal(_transformed, (base, content))


def _is_normal(marginal: Marginal) -> bool:
    return (
        _is_normal(marginal.parameters[0]) if marginal.rule is _affine else marginal.rule is _normal
    )


def _is_even_power(step: Any) -> bool:
    if not isinstance(step, transforms.PowerTransform) or isinstance(
        step.exponent, jax.core.Tracer
    ):
        return False
    return bool(np.all(np.mod(step.exponent, 2) == 0))


def _number(value: Any) -> Any:
    return value.astype(float) if isinstance(value, jax.core.Tracer) else np.asarray(value, float)


def _single(name: str, content: Any, sample: Any) -> Opaque:
    if np.ndim(sample):
        raise InputError(f"'{name}': a {type(content).__name__} cannot vary over a batch.")
    return Opaque(content)


def _cdf(u: Array) -> Array:
    return erfc(-u / np.sqrt(2)) / 2


def _positive(value: Array) -> Array:
    """NaN for an impossible scale, so that its problem gets a status and not a mirrored answer."""
    return jnp.where(value > 0, value, jnp.nan)


def _normal(u: Array, loc: Array, scale: Array) -> Array:
    return loc + _positive(scale) * u


def _lognormal(u: Array, loc: Array, scale: Array) -> Array:
    return jnp.exp(_normal(u, loc, scale))


def _uniform(u: Array, low: Array, high: Array) -> Array:
    side = jnp.where(u > 0, 1.0, -1.0)
    return jnp.where(u > 0, high, low) - side * _positive(high - low) * _cdf(-side * u)


def _gumbel(u: Array, loc: Array, scale: Array) -> Array:
    return loc - _positive(scale) * jnp.log(-log_normal_cdf(u))


def _exponential(u: Array, rate: Array) -> Array:
    return -log_normal_cdf(-u) / _positive(rate)


def _weibull(u: Array, scale: Array, shape: Array) -> Array:
    return _positive(scale) * (-log_normal_cdf(-u)) ** (1 / _positive(shape))


@jax.jit
def _gamma(u: Array, shape: Array, rate: Array) -> Array:
    return gamma_quantile(u, _positive(shape)) / _positive(rate)


@jax.jit
def _beta(u: Array, a: Array, b: Array) -> Array:
    return beta_quantile(u, _positive(a), _positive(b))


def truncated_normal(u: Array, loc: Array, scale: Array, low: Array, high: Array) -> Array:
    def standardised(end: Array) -> Array:
        finite = jnp.isfinite(end)
        return jnp.where(finite, (jnp.where(finite, end, loc) - loc) / scale, 40 * jnp.sign(end))

    a, b = standardised(low), standardised(high)
    below = _cdf(a) * _cdf(-u) + _cdf(b) * _cdf(u)
    above = _cdf(-a) * _cdf(-u) + _cdf(-b) * _cdf(u)
    z = jnp.where(below < above, 1.0, -1.0) * ndtri(jnp.where(below < above, below, above))
    return _normal(jnp.where(low < high, z, jnp.nan), loc, scale)


def _affine(u: Array, base: Marginal, loc: Array, scale: Array) -> Array:
    return loc + scale * base(jnp.sign(scale) * u)


def _transformed(u: Array, base: Marginal, step: Opaque) -> Array:
    return step.content(base(_direction(*jax.lax.stop_gradient((base, step))) * u))


@jax.jit
def _direction(base: Marginal, step: Opaque) -> Array:
    """1 if the transform rises over the variable's usual values, -1 if it falls, and else NaN."""
    values = jax.vmap(lambda u: step.content(base(u)))(jnp.linspace(-4.0, 4.0, 65))
    changes, rounding = jnp.diff(values), 1e-12 * jnp.minimum(abs(values[1:]), abs(values[:-1]))
    rises, falls = jnp.any(changes > rounding), jnp.any(changes < -rounding)
    return jnp.where(rises & falls, jnp.nan, jnp.where(falls, -1.0, 1.0))


@jax.jit
def _folded_normal(u: Array, normal: Marginal) -> Array:
    """The quantile of its absolute value, from whichever tail is the smaller."""
    loc = normal(jnp.zeros(()))
    scale = normal(jnp.ones(())) - loc
    offset = jnp.abs(loc) / scale
    side = jnp.where(u > 0, 1.0, -1.0)
    log_wanted = log_normal_cdf(-side * u)

    def excess(z: Array) -> Array:
        beyond, mirrored = _cdf(jnp.where(u > 0, offset - z, z - offset)), _cdf(-z - offset)
        # Between close ends the difference loses its digits, and a series has them.
        series = 2 * z * jnp.exp(log_normal_density(offset)) * (1 + z**2 * (offset**2 - 1) / 6)
        inside = jnp.where(z * (1 + offset) < 1e-3, series, beyond - mirrored)
        tail = jnp.where(u > 0, beyond + mirrored, inside)
        return side * (log_wanted - safe_log(tail))

    return scale * positive_root(excess, ())


def _by_inverse_cdf(u: Array, law: Opaque) -> Array:
    return law.content.icdf(jnp.minimum(_cdf(u), 1 - 1e-16))


_RULES: tuple[tuple[type, Callable[..., Array], tuple[str, ...]], ...] = (
    (dist.Normal, _normal, ("loc", "scale")),
    (dist.LogNormal, _lognormal, ("loc", "scale")),
    (dist.Uniform, _uniform, ("low", "high")),
    (dist.Gumbel, _gumbel, ("loc", "scale")),
    (dist.Exponential, _exponential, ("rate",)),
    (dist.Weibull, _weibull, ("scale", "concentration")),
    (dist.Gamma, _gamma, ("concentration", "rate")),
    (dist.Beta, _beta, ("concentration1", "concentration0")),
)
_TRUNCATED = (
    truncated.LeftTruncatedDistribution,
    truncated.RightTruncatedDistribution,
    truncated.TwoSidedTruncatedDistribution,
)
