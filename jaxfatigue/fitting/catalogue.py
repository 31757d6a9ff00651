"""The named models, each with coordinates in which its likelihood is close to a bowl.

Every curve is located by its life and its local slope at the centre of the failures, which the
tests determine well whatever the other parameters do.
"""

from collections.abc import Mapping

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.cohesive.envelope import ExponentialEnvelope
from jaxfatigue.cohesive.field import SerebrinskyOrtiz
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.fitting import priors
from jaxfatigue.fitting.family import Coordinate, Family, Take, UserFamily
from jaxfatigue.fitting.rows import DataScales
from jaxfatigue.messages import Message
from jaxfatigue.numerics import safe_log
from jaxfatigue.sn.basquin import BasquinLognormal, BasquinWeibull, Bilinear
from jaxfatigue.sn.castillo_canteli import CastilloCanteli, CastilloCanteliGumbel
from jaxfatigue.sn.esope import Esope
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.random_limit import RandomLimit, Shape
from jaxfatigue.sn.strength_specified import CoffinManson, Nishijima, require_falling_exponents
from jaxfatigue.sn.stromeyer import Guede, Stromeyer

_NO_LIMIT = "the tests show no fatigue limit, and a Basquin line describes them as well"
_AT_LOWEST = "the limit has risen to the lowest stress that caused a failure"

_LEVEL = Coordinate(prior=priors.normal(5.0))
_SLOPE = Coordinate(
    (1.0,),
    1e-3,
    300.0,
    "life does not fall with stress there",
    "the curve is as good as flat",
    is_slope=True,
    prior=priors.half_normal(10.0),
)
_SCATTER = Coordinate(
    (0.0,),
    -9.0,
    6.0,
    "the failures lie exactly on the curve",
    shapes_curve=False,
    prior=priors.normal(2.0),
)
_LIMIT = Coordinate((0.0, 0.6, 0.9, 0.98), 0.0, 0.9999, _NO_LIMIT, _AT_LOWEST)


def _scatter(take: Take, name: str, typical: Array) -> Array:
    return take(name, lambda x: typical * jnp.exp(x))


def _excess(scales: DataScales, limit: Array | float) -> Array:
    """How far the central stress lies above a limit, kept positive wherever the limit goes."""
    centre = jnp.exp(scales.log_stress)
    return (centre - limit + jnp.sqrt((centre - limit) ** 2 + (0.05 * limit) ** 2)) / 2


def _curve(take: Take, scales: DataScales, limit: Array | float = 0.0) -> tuple[Array, Array]:
    """Intercept and slope of ln N against ln(S - limit)."""
    excess = _excess(scales, limit)
    slope = take("slope", lambda x: x * scales.slope * excess / jnp.exp(scales.log_stress))
    return take("intercept", lambda x: x + scales.log_cycles + slope * jnp.log(excess)), slope


def _limit(take: Take, scales: DataScales) -> Array:
    return take("fatigue_limit", lambda x: x * scales.lowest_stress)


class _BasquinLognormal(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return {"intercept": _LEVEL, "slope": _SLOPE, "scatter": _SCATTER}

    def build(self, take: Take, scales: DataScales) -> SNField:
        return BasquinLognormal(*_curve(take, scales), _scatter(take, "scatter", scales.scatter))


class _BasquinWeibull(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return {"intercept": _LEVEL, "slope": _SLOPE, "weibull_modulus": _SCATTER}

    def build(self, take: Take, scales: DataScales) -> SNField:
        modulus = take("weibull_modulus", lambda x: jnp.exp(-x) / scales.scatter)
        return BasquinWeibull(*_curve(take, scales), modulus)


class _Bilinear(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        edge = "the knee is held at the second {} stress that caused a failure"
        return {
            "knee_stress": Coordinate(
                tuple(np.linspace(0, 1, 13)), 0, 1, edge.format("lowest"), edge.format("highest")
            ),
            "knee_cycles": _LEVEL,
            "slope": _SLOPE,
            "second_slope": _SLOPE,
            "scatter": _SCATTER,
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        low, high = scales.second_lowest_stress, scales.second_highest_stress
        knee = take("knee_stress", lambda x: low * (high / low) ** x)
        on_line = scales.log_cycles - scales.slope * (jnp.log(knee) - scales.log_stress)
        return Bilinear(
            knee,
            take("knee_cycles", lambda x: jnp.exp(x + on_line)),
            take("slope", lambda x: x * scales.slope),
            take("second_slope", lambda x: x * scales.slope),
            _scatter(take, "scatter", scales.scatter),
        )


class _Stromeyer(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return {"intercept": _LEVEL, "slope": _SLOPE, "fatigue_limit": _LIMIT, "scatter": _SCATTER}

    def build(self, take: Take, scales: DataScales) -> SNField:
        limit = _limit(take, scales)
        scatter = _scatter(take, "scatter", scales.scatter)
        return Stromeyer(*_curve(take, scales, limit), limit, scatter)


class _Guede(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return {
            "intercept": _LEVEL,
            "slope": _SLOPE,
            "fatigue_limit": _LIMIT._replace(has_cusps=True),  # where it passes a run-out
            "relative_scatter": _SCATTER,
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        limit = _limit(take, scales)
        typical = scales.scatter / jnp.maximum(scales.log_cycles, 1.0)
        scatter = _scatter(take, "relative_scatter", typical)
        return Guede(*_curve(take, scales, limit), limit, scatter)


class _Esope(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        return {
            "fatigue_limit": Coordinate(
                (0.0, 0.6, 0.9, 1.0), 0.0, 3.0, "the tests show no fatigue limit"
            ),
            "coefficient": _LEVEL,
            "exponent": Coordinate((0.0,), -6.0, 6.0, prior=priors.normal(1.5)),
            "stress_scatter": _SCATTER,
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        limit = _limit(take, scales)
        excess = _excess(scales, limit)
        stress_per_log_cycle = jnp.exp(scales.log_stress) / scales.slope
        exponent = take("exponent", lambda x: jnp.exp(x) * stress_per_log_cycle / excess)
        return Esope(
            limit,
            take("coefficient", lambda x: excess * jnp.exp(exponent * (x + scales.log_cycles))),
            exponent,
            _scatter(take, "stress_scatter", scales.scatter * stress_per_log_cycle),
        )


class _RandomLimit(Family):
    limit_distribution: Shape = eqx.field(static=True, default="normal")
    life_distribution: Shape = eqx.field(static=True, default="normal")
    proportional_scatter: bool = eqx.field(static=True, default=False)

    @property
    def costly(self) -> bool:
        return True

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        only_limit = "all the scatter is put down to the fatigue limit"
        same_limit = "the limit shows no scatter, and a fixed limit describes the tests as well"
        return {
            "intercept": _LEVEL,
            "slope": _SLOPE,
            "scatter": Coordinate(
                (1.5,),
                1e-5,
                12.0,
                only_limit,
                shapes_curve=False,
                prior=priors.variance(priors.half_normal(9.0)),
            ),
            "fatigue_limit": Coordinate((0.5, 0.85, 1.0), 1e-5, 3.0, _NO_LIMIT),
            "limit_scatter": Coordinate(
                (0.7, 3.5),
                1e-5,
                7.8,
                same_limit,
                shapes_curve=False,
                prior=priors.variance(priors.lognormal(2.5, 1.25)),
            ),
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        limit = _limit(take, scales)
        typical = scales.scatter / 3
        if self.proportional_scatter:
            typical /= jnp.maximum(scales.log_cycles, 1.0)
        # Either scatter may vanish. Near zero these coordinates are variances, in which the
        # likelihood keeps a slope: a search can reach the boundary, and also leave it.
        return RandomLimit(
            *_curve(take, scales, limit),
            take("scatter", lambda x: typical * jnp.sqrt(jnp.expm1(x))),
            limit,
            take("limit_scatter", lambda x: 0.02 * jnp.sqrt(jnp.expm1(x))),
            limit_distribution=self.limit_distribution,
            life_distribution=self.life_distribution,
            proportional_scatter=self.proportional_scatter,
        )


class _CastilloCanteli(Family):
    gumbel: bool = eqx.field(static=True, default=False)

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        straight = (("log_threshold_cycles", -1), ("location", 1), ("scale", 1))
        shared = {
            "log_threshold_cycles": _LEVEL,
            "log_fatigue_limit": Coordinate(
                (0.05, 0.4, 0.8), 1e-3, 0.9999, _NO_LIMIT, _AT_LOWEST, runaway=straight
            ),
            "location": _SLOPE,
            "scale": _SCATTER,
        }
        gumbel = "the shape runs away to the Gumbel limit, so use castillo-canteli-gumbel"
        unbounded = (
            "the shape is held just above 1, below which the likelihood is unbounded. The field "
            "then takes the shortest lives seen for the shortest possible, which is unsafe"
        )
        shape = Coordinate(
            (0.02, 0.2),
            1e-3,
            0.99,
            gumbel,
            unbounded,
            shapes_curve=False,
            regular_above=2,
            spurious_at_high=True,
            runaway=(("location", -1), ("scale", 1)),
        )
        return shared if self.gumbel else shared | {"shape": shape}

    def build(self, take: Take, scales: DataScales) -> SNField:
        # Reciprocal coordinates bring the straight line and the Gumbel limit to a finite distance.
        room = jnp.maximum(scales.log_stress - jnp.log(scales.lowest_stress), 1e-3)
        log_limit = take("log_fatigue_limit", lambda x: scales.log_stress - room / x)
        excess = scales.log_stress - log_limit
        shape = 1.0 if self.gumbel else take("shape", lambda x: 1 / x)
        scale = _scatter(take, "scale", shape * scales.scatter * excess)
        offset = 0.0 if self.gumbel else scale  # from the location to the 63 % quantile of V
        location = take("location", lambda x: x * scales.slope * excess**2 - offset)
        log_threshold = take(
            "log_threshold_cycles", lambda x: x + scales.log_cycles - (location + offset) / excess
        )
        if self.gumbel:
            return CastilloCanteliGumbel(log_threshold, log_limit, location, scale)
        return CastilloCanteli(log_threshold, log_limit, location, scale, shape)

    def log_strength(self, field: SNField, probability: Array, cycles: Array) -> Array:
        # Where V would turn negative the quantile stops at the limit. Round that corner.
        assert isinstance(field, CastilloCanteli | CastilloCanteliGumbel)
        v = field.v_quantile(probability)
        rounding = 1e-3 * (field.v_quantile(0.75) - field.v_quantile(0.25))
        rounded = rounding * jax.nn.softplus(v / rounding)
        v = jnp.where(jnp.log(cycles) > field.log_threshold_cycles, rounded, v)
        return safe_log(field.stress_at(v, cycles))


class _Nishijima(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        hyperbola = "the curve has no straight part, and is a rectangular hyperbola"
        sharp = "the curve has no bend, and runs straight down to any fatigue limit"
        above = "the limit has risen to the highest stress that caused a failure"
        return {
            "intercept": _LEVEL,
            "slope": Coordinate((0.2, 1.0), 1e-5, 300.0, hyperbola, prior=priors.half_normal(1.5)),
            "curvature": Coordinate((0.3, 0.001), 1e-6, 1e4, sharp, prior=priors.half_normal(1.5)),
            "log_fatigue_limit": Coordinate(
                (0.3, 0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.4),
                1e-3,
                10.0,
                _NO_LIMIT,
                above,
                runaway=(("intercept", -1), ("curvature", 1)),
                prior=priors.half_normal(1.0),
            ),
            "strength_scatter": _SCATTER,
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        typical = scales.scatter / scales.slope
        # A reciprocal coordinate, which is 1 at the lowest stress that caused a failure.
        top = jnp.log(scales.highest_stress) + typical
        room = top - jnp.log(scales.lowest_stress)
        log_limit = take("log_fatigue_limit", lambda x: top - room / x)
        # Weak specimens fail below the median limit, so even the centre may lie under it.
        excess = typical * jax.nn.softplus((scales.log_stress - log_limit) / typical) + typical
        slope = take("slope", lambda x: x * scales.slope)
        curvature = take("curvature", lambda x: x * scales.slope * excess**2)
        bend = curvature / excess * (1 + (log_limit + excess - scales.log_stress) / excess)
        at_centre = scales.log_cycles + slope * scales.log_stress - bend
        intercept = take("intercept", lambda x: x + at_centre)
        scatter = _scatter(take, "strength_scatter", typical)
        return Nishijima(intercept, slope, curvature, log_limit, scatter)


class _CoffinManson(Family):
    @property
    def coordinates(self) -> dict[str, Coordinate]:
        straight = "the tests show only one of the two lines, and Basquin's describes them as well"
        level = "the elastic line is level, so elastic_coefficient is a fatigue limit"
        upright = (
            "the plastic line stands almost upright to meet the shortest lives. The likelihood "
            "has no maximum there, so fix plastic_exponent or choose a simpler model"
        )
        return {
            "elastic_coefficient": Coordinate((0.0,), -9.0, 30.0, straight, prior=priors.normal(1)),
            "elastic_exponent": Coordinate(
                (0.2, 0.8), 0.0, 300.0, level, prior=priors.half_normal(1.0)
            ),
            "plastic_coefficient": Coordinate(
                (0.1, 0.5), 1e-6, 1e3, straight, prior=priors.half_normal(0.6)
            ),
            "plastic_exponent": Coordinate(
                (0.15, 0.5, 1.5),
                1e-3,
                5.0,
                straight,
                upright,
                spurious_at_high=True,
                prior=priors.lognormal(0.4, 0.7),
            ),
            "strength_scatter": _SCATTER,
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        elastic_exponent = take("elastic_exponent", lambda x: 0.0 - x / scales.slope)
        plastic_exponent = take("plastic_exponent", lambda x: elastic_exponent - x)
        # The plastic line is located at the highest stress, where the tests show most of it.
        centre = scales.log_cycles + jnp.log(2.0)  # in reversals
        top = centre - scales.slope * (jnp.log(scales.highest_stress) - scales.log_stress)
        whole = scales.highest_stress * jnp.exp(-plastic_exponent * top)
        plastic = take("plastic_coefficient", lambda x: x * whole)
        rest = _excess(scales, plastic * jnp.exp(plastic_exponent * centre))
        elastic = take(
            "elastic_coefficient", lambda x: rest * jnp.exp(x - elastic_exponent * centre)
        )
        scatter = _scatter(take, "strength_scatter", scales.scatter / scales.slope)
        return CoffinManson(elastic, elastic_exponent, plastic, plastic_exponent, scatter)

    def fixed_values(self, fixed: Mapping[str, float] | None) -> np.ndarray:
        values = super().fixed_values(fixed)
        by_name = dict(zip(self.coordinates, values, strict=True))
        require_falling_exponents(by_name["elastic_exponent"], by_name["plastic_exponent"])
        return values


class _SerebrinskyOrtiz(Family):
    @property
    def costly(self) -> bool:
        return True

    @property
    def coordinates(self) -> dict[str, Coordinate]:
        flat = "life falls no faster than in proportion to stress, so the tests do not show it"
        steep = "life falls with stress more steeply than this envelope allows"
        return {
            "critical_stress": Coordinate(
                (-5.0, -2.0, 1.0), -12.0, 7.0, steep, flat, prior=priors.normal(3.0)
            ),
            "endurance_ratio": _LEVEL,
            "scatter": _SCATTER,
        }

    def build(self, take: Take, scales: DataScales) -> SNField:
        critical = take("critical_stress", lambda x: scales.highest_stress * (1 + jnp.exp(x)))
        centre = jnp.minimum(jnp.exp(scales.log_stress), 0.999 * critical)
        per_ratio = ExponentialEnvelope(critical, 1.0, 1.0).constant_amplitude_life(centre)
        ratio = take("endurance_ratio", lambda x: jnp.exp(x + scales.log_cycles) / per_ratio)
        return SerebrinskyOrtiz(critical, ratio, _scatter(take, "scatter", scales.scatter))

    def warnings_about_fit(self, field: SNField, scales: DataScales) -> list[Message]:
        if field.parameters["scatter"] < 1.25 * scales.scatter:
            return []
        return [
            Message(
                "poor-fit",
                f"The tests fall more steeply (slope {scales.slope:.2g}) than this envelope can, "
                "and a straight line fits them better. Do not rely on this fit.",
            )
        ]


_MAIN = (
    _BasquinLognormal("basquin-lognormal"),
    _BasquinWeibull("basquin-weibull"),
    _Bilinear("bilinear"),
    _Stromeyer("stromeyer"),
    _Guede("guede"),
    _Esope("esope"),
    _RandomLimit("random-limit"),
    _CastilloCanteli("castillo-canteli"),
    _CastilloCanteli("castillo-canteli-gumbel", gumbel=True),
)
_VARIANTS = (
    _RandomLimit("random-limit-sev", "sev", "sev"),
    _RandomLimit("random-limit-sev-limit", "sev", "normal"),
    _RandomLimit("random-limit-sev-life", "normal", "sev"),
    _RandomLimit("random-limit-gppm", proportional_scatter=True),
    _SerebrinskyOrtiz("serebrinsky-ortiz"),
    _Nishijima("nishijima"),
    _CoffinManson("coffin-manson"),
)
_BY_NAME = {family.name: family for family in (*_MAIN, *_VARIANTS)}

MODELS: tuple[str, ...] = tuple(family.name for family in _MAIN)
"""The models that "all" stands for."""


def family_of(model: str | SNField) -> Family:
    if isinstance(model, SNField):
        return UserFamily(model)
    if not isinstance(model, str):
        raise TypeError(f"A model is a name or an SNField with starting values, not {model!r}.")
    if model not in _BY_NAME:
        raise InputError(f"There is no model '{model}'. {suggestion(model, _BY_NAME)}")
    return _BY_NAME[model]
