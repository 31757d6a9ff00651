"""The likelihood of a crack's readings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float, Int

from jaxfatigue.crack.curve import GrowthCurve
from jaxfatigue.crack.detection import DetectionCurve
from jaxfatigue.crack.growth import Crack
from jaxfatigue.errors import InputError, listed, require_positive
from jaxfatigue.messages import option
from jaxfatigue.numerics import log_normal_cdf, log_normal_density
from jaxfatigue.updating.paths import GrowthPaths, log_odds
from jaxfatigue.updating.readings import Finding, Readings

MAX_READINGS, MAX_REPAIRS = 2048, 10
_LENGTHS = (8, 32, 128, 512, MAX_READINGS)
_SURVIVAL_SLOPE = 100.0


class Features(NamedTuple):
    """All that the likelihood depends on."""

    log_sizes: Float[Any, " reading"]  # or ln of the length, where that was measured
    log_odds: Float[Any, " detection"]  # of a find at each reading; empty without any curve
    log_lives: Float[Any, " flaw"]


class Evidence(NamedTuple):
    """Readings as arrays of one length, padded so that other cracks reuse the compiled code.

    Measured sizes come first, in the order of `Readings.sizes`. An inspection that gave a length
    beside its size has a second row for that.

    Attributes:
        cycles: from the start of the reading's flaw. `flaws` has its index.
        methods: the index of the reading's detection curve.
        sized: whether there is a size, and `found` and `missed` likewise. Padding has none.
        beyond: the size was past the critical one, which stands in for it as a lower bound.
        below: the size is no measurement, but an upper bound on one; `above` a lower bound.
        log_survived: ln of the most cycles for which each flaw is known to have been whole.
    """

    cycles: Float[Any, " reading"]
    flaws: Int[Any, " reading"]
    methods: Int[Any, " reading"]
    sizes: Float[Any, " reading"]
    errors: Float[Any, " reading"]
    sized: Bool[Any, " reading"]
    beyond: Bool[Any, " reading"]
    below: Bool[Any, " reading"]
    above: Bool[Any, " reading"]
    is_length: Bool[Any, " reading"]
    found: Bool[Any, " reading"]
    missed: Bool[Any, " reading"]
    log_survived: Float[Any, " flaw"]

    @classmethod
    def of(
        cls,
        readings: Readings,
        errors: ArrayLike,
        methods: Sequence[str],
        critical_size: float = np.inf,
        length_error: ArrayLike = 1.0,
    ) -> "Evidence":
        """`errors` are of the measured sizes, and `methods` name the detection curves."""
        require_detection(readings, methods)
        rows = _rows(readings)
        padding = padded_length(readings) - len(rows)

        def column(values: list[Any], kind: type) -> np.ndarray:
            return np.array(values + [0] * padding, kind)

        totals = column([row.finding.cycles for row in rows], float)
        sizes = column([row.value or 0.0 for row in rows], float)
        bounded = column([row.is_bound for row in rows], bool)
        above = column([row.is_lower for row in rows], bool)
        is_length = column([row.is_length for row in rows], bool)
        sized = (sizes > 0) & ~bounded
        is_critical = sized & ~is_length & (sizes >= critical_size)
        starts, flaws = np.append(0.0, readings.repairs), np.searchsorted(readings.repairs, totals)
        survived = []
        for flaw, end in enumerate([*readings.repairs, readings.age]):
            ages = np.append(totals[flaws == flaw], end)
            failed = totals[is_critical & (flaws == flaw)].min(initial=np.inf)
            survived.append(ages[ages < failed].max(initial=0.0) - starts[flaw])

        xp: Any = jnp if isinstance(errors, jax.Array) else np
        own, typical = xp.ones(readings.sizes.size) * errors, xp.min(errors)
        errors = xp.append(own, xp.ones(totals.size - own.size) * typical)
        return cls(
            cycles=totals - starts[flaws],
            flaws=flaws,
            methods=column([method_index(row.finding.method, methods) for row in rows], int),
            sizes=np.where(is_critical, critical_size, sizes),
            errors=xp.where(is_length, length_error, errors),
            sized=sized,
            beyond=is_critical & (sizes > critical_size),
            below=bounded & ~above,
            above=above,
            is_length=is_length,
            found=column([row.is_trial and row.finding.found for row in rows], bool),
            missed=column([row.is_trial and not row.finding.found for row in rows], bool),
            log_survived=np.log(np.maximum(survived, 1e-300)),
        )

    def own(self, by_flaw: Float[Array, "flaw reading"]) -> Float[Array, " reading"]:
        """For each reading, the value of its own flaw."""
        return _chosen(by_flaw, self.flaws)

    def features(
        self, paths: GrowthPaths, point: Array, curves: GrowthCurve | None = None
    ) -> Features:
        """`curves` are those of the point, if they are at hand."""
        detections = [one for _, one in sorted(paths.detections(point).items())]
        curves = paths.curves(point) if curves is None else curves
        sizes, odds, lives = jax.vmap(lambda curve: self.seen_on(curve, detections))(curves)
        return Features(self.own(sizes), self.own(odds) if detections else odds[0], lives[:, 0])

    def seen_on(self, curve: GrowthCurve, detections: Sequence[Any]) -> Features:
        """If all readings were of this flaw."""
        log_sizes = curve.log_size_after(self.cycles)
        by_method = [log_odds(one, curve, log_sizes) for one in detections]
        odds = _chosen(jnp.stack(by_method), self.methods) if detections else jnp.zeros(0)
        return Features(log_sizes + self.log_ratios(curve, log_sizes), odds, curve.log_life[None])

    def log_ratios(self, curve: GrowthCurve, log_sizes: Array) -> Array:
        """Of what each reading measures, over the size."""
        return jnp.where(self.is_length, curve.log_length_at(log_sizes) - log_sizes, 0.0)

    def log_life(self, features: Features) -> Array:
        """Of the present flaw. If an earlier one would have failed, it is too short to be so."""
        earlier_lasted = (features.log_lives > self.log_survived)[:-1].all()
        return jnp.where(earlier_lasted, features.log_lives[-1], self.log_survived[-1] - 1)

    def log_likelihood(self, features: Features) -> Array:
        """Survival is a steep slope and not a wall, which would make NUTS diverge.

        It is exactly flat for the lives that are possible, so dropping the other draws is exact.
        """
        early = jnp.maximum(self.log_survived - features.log_lives, 0.0)
        normal = log_normal_density(self.residuals(features.log_sizes)) - jnp.log(self.errors)
        survival = 1 - jnp.hypot(1.0, _SURVIVAL_SLOPE * early)
        return (self.sized * normal + self.log_detection(features)).sum() + survival.sum()

    def residuals(self, log_sizes: Array) -> Array:
        gaps = self._gaps(log_sizes)
        return self.sized * jnp.where(self.beyond, jnp.maximum(gaps, 0.0), gaps)

    def log_detection(self, features: Features) -> Array:
        """With a bound on the size, "nothing found" also covers a find under that bound."""
        small = (self.below | self.above) * log_normal_cdf(self._margins(features.log_sizes))
        if not features.log_odds.size:
            return small
        found = jax.nn.log_sigmoid(features.log_odds)
        missed = found - features.log_odds
        unreported = jnp.where(self.below, jnp.logaddexp(missed, found + small), missed)
        return jnp.where(self.missed, unreported, self.found * found + small)

    def information(self, features: Features) -> Features:
        """Gauss and Newton's curvature of minus the log likelihood, along each feature."""
        gaps, odds = self._gaps(features.log_sizes), features.log_odds
        bounds = (self.below | self.above) * jax.nn.sigmoid(-self._margins(features.log_sizes))
        limits = jnp.where(self.beyond, gaps > 0, self.sized) + bounds
        trials = (self.found | self.missed)[: odds.size]
        early = _SURVIVAL_SLOPE * (self.log_survived - features.log_lives)
        return Features(
            log_sizes=limits * (jnp.exp(features.log_sizes) / self.errors) ** 2,
            log_odds=trials * jax.nn.sigmoid(odds) * jax.nn.sigmoid(-odds),
            log_lives=jnp.where(early > 0, _SURVIVAL_SLOPE**2 / jnp.hypot(1.0, early), 0.0),
        )

    def _margins(self, log_sizes: Array) -> Array:
        """Positive where a bound holds."""
        return jnp.where(self.above, -1.0, 1.0) * self._gaps(log_sizes)

    def _gaps(self, log_sizes: Array) -> Array:
        return (self.sizes - jnp.exp(log_sizes)) / self.errors


def _chosen(options: Array, index: Array) -> Array:
    """Along the first axis. There are few options, so selecting is faster than gathering."""
    return jnp.where(np.arange(len(options))[:, None] == index, options, 0.0).sum(axis=0)


class _Row(NamedTuple):
    finding: Finding
    value: float | None
    is_length: bool = False
    is_bound: bool = False
    is_lower: bool = False
    is_trial: bool = True  # of detection: only one row of an inspection is


def _rows(readings: Readings) -> list[_Row]:
    measured = [one for one in readings.findings if one.size]
    rows = [_Row(one, one.size) for one in sorted(measured, key=lambda one: (one.cycles, one.size))]
    for one in readings.findings:
        own = [_Row(one, one.length, is_length=True)] if one.length else []
        own += [
            _Row(one, value, is_length=is_length, is_bound=True, is_lower=is_lower)
            for value, is_length, is_lower in one.bounds
        ]
        own = own or ([] if one.size else [_Row(one, None)])
        rows += [row._replace(is_trial=not (i or one.size)) for i, row in enumerate(own)]
    return rows


def padded_length(readings: Readings) -> int:
    if (count := len(_rows(readings))) > MAX_READINGS:
        raise InputError(f"A crack has {count:,} readings; the limit is {MAX_READINGS:,}.")
    return next(length for length in _LENGTHS if length >= count)


def method_index(method: str | None, methods: Sequence[str]) -> int:
    """One curve serves all rows if it has no name, and the rows that name no method if it has."""
    if not any(methods) or (not method and len(methods) == 1):
        return 0
    known = [name.casefold() for name in methods]
    if (method or "").casefold() not in known:
        fault = f"There is no detection curve for '{method}'" if method else "Name the method"
        raise InputError(f"{fault}. {option('detection')} has curves for {listed(methods, 20)}.")
    return known.index((method or "").casefold())


def require_detection(readings: Readings, methods: Sequence[str]) -> None:
    def needs_curve(one: Finding) -> bool:
        return not (one.found and (one.size or one.length or one.bounds))

    if len(readings.repairs) > MAX_REPAIRS:
        raise InputError(
            f"A crack has {len(readings.repairs)} repairs; the limit is {MAX_REPAIRS}."
        )
    if not methods and any(map(needs_curve, readings.findings)):
        raise InputError(
            "An inspection that found nothing, or gave no size, only tells something with a "
            f"probability of detection. Give {option('detection')}."
        )
    for method in {one.method for one in readings.findings}:
        method_index(method, methods)


def observe(
    name: str,
    crack: Crack,
    readings: Readings,
    *,
    measurement_error: ArrayLike,
    detection: DetectionCurve | None = None,
    steps: int = 96,
) -> None:
    """Inside a NumPyro model, add the log likelihood of the readings as a factor called `name`.

    Any parameter of `crack`, of `detection` and the error may have been sampled. The growth is
    tabulated in so many `steps`. The readings are of one flaw, and give no lengths.
    """
    require_positive("measurement_error", measurement_error)
    evidence = Evidence.of(readings, measurement_error, [""] if detection else [])
    if len(readings.repairs) or evidence.is_length.any():
        raise InputError("observe takes sizes of one flaw. For repairs or lengths, use CrackModel.")
    features = evidence.seen_on(crack.curve(steps), [detection] if detection else [])
    numpyro.factor(name, evidence.log_likelihood(features))
