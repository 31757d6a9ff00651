"""Random loads whose power is Gamma distributed, so that any number of them sum in one draw."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammainc, gammaln, ndtri

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import require_positive
from jaxfatigue.numerics import bracketed_root, positive_root

_NEARLY_NORMAL = 1e4  # above this shape, Wilson and Hilferty's cube is right to 1e-6


class GammaLoad(eqx.Module):
    """A load P with a `mean` and a coefficient of variation `cov`, of which P^slope is Gamma.

    Cartiaux, Ehrlacher, Legoll, Libal and Reygner (2023), §5.4.
    """

    mean: Array | float
    cov: Array | float
    slope: Array | float = 3.0

    def __check_init__(self) -> None:
        for name in ("mean", "cov", "slope"):
            require_positive(name, getattr(self, name))

    @property
    @jitted
    def shape(self) -> Array:
        """The a for which 1 + cov² = Γ(a + 2 / slope) Γ(a) / Γ(a + 1 / slope)²."""

        def excess(a: Array) -> Array:
            spread = _log_rise(a, 2 / self.slope) - 2 * _log_rise(a, 1 / self.slope)
            return jnp.log1p(self.cov**2) - spread

        return positive_root(
            excess, jnp.broadcast_shapes(jnp.shape(self.cov), jnp.shape(self.slope))
        )

    @jitted
    def equivalent(self, slope: Array | float | None = None) -> Array:
        """E[P^slope]^(1 / slope): the constant load that does the same damage in a long life."""
        slope, a = self.slope if slope is None else slope, self.shape
        gain = _log_rise(a, slope / self.slope) / slope - _log_rise(a, 1 / self.slope)
        return self.mean * jnp.exp(gain)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        powers = jax.random.loggamma(key, self.shape, sample_shape) - jnp.log(self.shape)
        return self.equivalent() * jnp.exp(powers / self.slope)


@jitted
def relative_gamma_quantile(probability: Array, shape: Array) -> Array:
    """The quantile of a Gamma variable over its mean, smooth in a shape of any size."""
    large = jnp.maximum(shape, 1.0)
    cube = jnp.maximum(1 - 1 / (9 * large) + ndtri(probability) / jnp.sqrt(9 * large), 0.1) ** 3
    small = jnp.where(shape > _NEARLY_NORMAL, 1.0, shape)
    log_quantile = bracketed_root(
        lambda log_x: gammainc(small, jnp.exp(log_x)) - probability,
        jnp.full_like(cube, -600.0),
        jnp.log(2 * small + 60) + jnp.zeros_like(cube),
        guess=jnp.where(
            small < 1, (jnp.log(probability) + gammaln(small + 1)) / small, jnp.log(small * cube)
        ),
    )
    return jnp.where(shape > _NEARLY_NORMAL, cube, jnp.exp(log_quantile) / small)


def _log_rise(a: Array, step: Array | float) -> Array:
    """ln(Γ(a + step) / (Γ(a) a^step)). For a large a, the difference would be all rounding."""
    far = a > 1e4
    near = jnp.where(far, 1.0, a)
    series = step * (step - 1) / (2 * a) * (1 - (2 * step - 1) / (6 * a))
    return jnp.where(far, series, gammaln(near + step) - gammaln(near) - step * jnp.log(near))
