"""The random fatigue-limit field, and the quadrature over each specimen's unknown limit."""

from typing import Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp
from jax.typing import ArrayLike

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import InputError
from jaxfatigue.numerics import log_complement, safe_log
from jaxfatigue.sn.field import SNField, open_uniform
from jaxfatigue.sn.location_scale import exp_or_infinite
from jaxfatigue.sn.standard import Normal, SmallestExtremeValue
from jaxfatigue.sn.stromeyer import proportional_scale

Shape = Literal["normal", "sev"]
_SHAPES: dict[str, Normal | SmallestExtremeValue] = {
    "normal": Normal(),
    "sev": SmallestExtremeValue(),
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SCOUTS = np.linspace(-0.8, 0.8, 7)
_DEPTH = 28.0  # the integrand is followed until it has fallen by exp(-28)


class RandomLimit(SNField):
    """ln N = intercept - slope ln(S - γ) + scatter Z, where each specimen has its own limit γ.

    ln γ = ln fatigue_limit + limit_scatter U, and a specimen with γ >= S never fails. U and Z are
    each standard normal or smallest extreme value, "sev" (Pascual and Meeker 1999).

    With `proportional_scatter`, the scatter of ln N is `scatter` times its location, as in
    `Guede`: the GPPM model (Perrin 2008).
    """

    intercept: Array | float
    slope: Array | float
    scatter: Array | float
    fatigue_limit: Array | float
    limit_scatter: Array | float
    limit_distribution: Shape = eqx.field(static=True, default="normal", kw_only=True)
    life_distribution: Shape = eqx.field(static=True, default="normal", kw_only=True)
    proportional_scatter: bool = eqx.field(static=True, default=False, kw_only=True)
    positive_parameters = ("slope", "scatter", "fatigue_limit", "limit_scatter")

    def __check_init__(self) -> None:
        for shape in (self.limit_distribution, self.life_distribution):
            if shape not in _SHAPES:
                raise InputError(f"RandomLimit: use 'normal' or 'sev', not {shape!r}.")

    @property
    def formula(self) -> str:
        location = "intercept - slope ln(S - γ)"
        life = (
            f"({location}) (1 + scatter Z)"
            if self.proportional_scatter
            else f"{location} + scatter Z"
        )
        names = {"normal": "standard normal", "sev": "smallest extreme value"}
        return (
            f"ln N = {life}, where each specimen has its own limit "
            f"γ = fatigue_limit exp(limit_scatter U). U is {names[self.limit_distribution]} "
            f"and Z is {names[self.life_distribution]}."
        )

    def log_survival(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return self._integrate(cycles, stress, tail=True, upper=True)

    def log_failure_probability(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return self._integrate(cycles, stress, tail=True, upper=False)

    def log_density(self, cycles: ArrayLike, stress: ArrayLike) -> Array:
        return self._integrate(cycles, stress, tail=False, upper=False)

    def log_likelihood(self, cycles: ArrayLike, stress: ArrayLike, runout: ArrayLike) -> Array:
        return self._integrate(cycles, stress, tail=runout, upper=runout)

    def sample(self, key: Array, stress: ArrayLike, shape: tuple[int, ...] = ()) -> Array:
        for_limit, for_life = open_uniform(key, (2, *shape, *self._result_shape(stress)))
        u = _SHAPES[self.limit_distribution].quantile(for_limit)
        z = _SHAPES[self.life_distribution].quantile(for_life)
        excess = stress - self.fatigue_limit * jnp.exp(self.limit_scatter * u)
        location = self.intercept - self.slope * safe_log(excess)
        return exp_or_infinite(location + self._scale(location) * z, excess <= 0)

    def _scale(self, location: Array) -> Array | float:
        if self.proportional_scatter:
            return proportional_scale(self.scatter, location)
        return self.scatter

    def _integrate(
        self, cycles: ArrayLike, stress: ArrayLike, *, tail: ArrayLike, upper: ArrayLike
    ) -> Array:
        """The log density of ln N, or where `tail` holds its `upper` or lower log tail."""
        shape = self._result_shape(cycles, stress, tail)
        unloaded = jnp.less_equal(stress, 0)
        log_cycles = jnp.broadcast_to(jnp.minimum(safe_log(cycles), 700.0), shape)
        log_stress = jnp.broadcast_to(jnp.log(jnp.where(unloaded, 1.0, stress)), shape)
        value = _Path(self, log_cycles, log_stress).integrate(tail=tail, upper=upper)
        return jnp.where(unloaded, jnp.where(upper, 0.0, -jnp.inf), value)


class _Point(NamedTuple):
    u: Array
    z: Array
    log_u_rate: Array  # ln du/dt
    life_scale: Array | float


class _Rule(NamedTuple):
    t: Array
    log_weight: Array
    edge: Array  # the end of the window beyond which the smaller tail's outcome is certain
    survival_is_smaller: Array


class _Path(NamedTuple):
    """The pairs (U, Z) for which a specimen lives exactly the given cycles at the given stress.

    The path is followed in t = logit(γ / S), in which U rises and Z falls, each smoothly and at
    most linearly. Either scatter may be tiny, so no fixed rule sees the integrand: the nodes are
    laid where both U and Z are plausible.
    """

    field: RandomLimit
    log_cycles: Array
    log_stress: Array

    def integrate(self, *, tail: ArrayLike, upper: ArrayLike) -> Array:
        limit, life = self._standards()
        rule = jax.lax.stop_gradient(self)._lay_nodes()
        nodes = self._at(rule.t)
        kernel = jnp.where(
            tail,
            life.log_tail(nodes.z, upper=rule.survival_is_smaller),
            life.log_density(nodes.z) - jnp.log(nodes.life_scale),
        )
        integrand = kernel + limit.log_density(nodes.u) + nodes.log_u_rate
        inside = logsumexp(integrand + rule.log_weight, axis=0)

        # Past the window the outcome is certain, or else too unlikely to count.
        edge = self._at(rule.edge)
        beyond = limit.log_tail(edge.u, upper=rule.survival_is_smaller)
        # The smaller tail is the one integrated, so that both keep their digits.
        smaller = jnp.logaddexp(inside, beyond)
        wanted = jnp.where(rule.survival_is_smaller == upper, smaller, log_complement(smaller))
        return jnp.where(tail, wanted, inside)

    @jitted  # or nested derivatives would trace the search again and again
    def _lay_nodes(self) -> _Rule:
        limit, life = self._standards()

        def best_of(t: Array) -> tuple[Array, Array]:
            point = self._at(t)
            depth = _DEPTH - limit.log_density(point.u) - life.log_density(point.z)
            peak = jnp.take_along_axis(t, jnp.argmin(depth - point.log_u_rate, 0)[None], 0)[0]
            return depth.min(axis=0), peak

        def zoom(step: int, found: tuple[Array, Array]) -> tuple[Array, Array]:
            t, _ = self._spread(_SCOUTS, *found)
            return best_of(jnp.concatenate([t, found[1][None]]))

        # First guesses at the peak: U, then Z, as near zero as the path allows.
        last_u = self._at(jnp.asarray(_FAR)).u
        first_z = self._at(jnp.asarray(-_FAR)).z
        guesses = [
            self._time_of_u(jnp.minimum(last_u - 0.5, 0.0)),
            self._time_of_z(jnp.minimum(first_z - 0.5, 0.0)),
        ]
        depth, peak = jax.lax.fori_loop(0, 2, zoom, best_of(jnp.stack(guesses)))
        t, log_rate = self._spread(_NODES, depth, peak)
        start, stop = self._window(depth)
        survival_is_smaller = self._time_of_z(jnp.zeros(())) > self._time_of_u(jnp.zeros(()))
        edge = jnp.where(survival_is_smaller, stop, start)
        return _Rule(t, log_rate + _leading(np.log(_WEIGHTS), peak), edge, survival_is_smaller)

    def _spread(self, nodes: np.ndarray, depth: Array, peak: Array) -> tuple[Array, Array]:
        """Map [-1, 1] onto the window by a sinh that is densest at the peak. Also ln dt/dnode."""
        start, stop = self._window(depth)
        point = self._at(peak)
        z_rate = self.field.slope * jax.nn.sigmoid(peak) / point.life_scale
        width = 4 / (1 + jnp.exp(point.log_u_rate) + z_rate)
        low, high = jnp.arcsinh((jnp.stack([start, stop]) - peak) / width)
        growth = jnp.exp(low + (high - low) * _leading((nodes + 1) / 2, peak))
        rate = width * (high - low) * (growth + 1 / growth) / 4
        return peak + width * (growth - 1 / growth) / 2, safe_log(rate)

    def _window(self, depth: Array) -> tuple[Array, Array]:
        limit, life = self._standards()
        # Both ends at once, which halves the code to compile.
        by_u = self._time_of_u(jnp.stack(limit.span(depth)))
        by_z = self._time_of_z(jnp.stack(life.span(depth)))
        start, stop = jnp.maximum(by_u[0], by_z[1]), jnp.minimum(by_u[1], by_z[0])
        return start, jnp.minimum(stop, jnp.maximum(start, 0.0) + depth)  # du/dt falls as exp(-t)

    def _at(self, t: Array) -> _Point:
        field = self.field
        log_excess_ratio = -jax.nn.softplus(t)  # ln(1 - γ/S)
        log_limit = self.log_stress + t + log_excess_ratio
        location = field.intercept - field.slope * (self.log_stress + log_excess_ratio)
        scale = field._scale(location)
        return _Point(
            u=(log_limit - jnp.log(field.fatigue_limit)) / field.limit_scatter,
            z=(self.log_cycles - location) / scale,
            log_u_rate=log_excess_ratio - jnp.log(field.limit_scatter),
            life_scale=scale,
        )

    def _time_of_u(self, u: Array) -> Array:
        log_limit = jnp.log(self.field.fatigue_limit) + self.field.limit_scatter * u
        return -_inverse_softplus(self.log_stress - log_limit)

    def _time_of_z(self, z: Array) -> Array:
        field = self.field
        if field.proportional_scatter:
            location = self.log_cycles / jnp.maximum(1 + field.scatter * z, 1e-3)
        else:
            location = self.log_cycles - field.scatter * z
        return _inverse_softplus((location - field.intercept) / field.slope + self.log_stress)

    def _standards(self) -> tuple[Normal | SmallestExtremeValue, Normal | SmallestExtremeValue]:
        return _SHAPES[self.field.limit_distribution], _SHAPES[self.field.life_distribution]


_FAR = 1e4  # stands for an infinite t


def _inverse_softplus(y: Array) -> Array:
    unreached = y <= 0
    y = jnp.where(unreached, 1.0, y)
    return jnp.where(unreached, -_FAR, y + jnp.log(-jnp.expm1(-y)))


def _leading(values: np.ndarray, like: Array) -> np.ndarray:
    return values.reshape(-1, *(1,) * like.ndim)
