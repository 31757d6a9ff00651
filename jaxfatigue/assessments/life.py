"""The survival of a monitored structure (Cartiaux, Legoll, Libal and Reygner 2024)."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.damage.bands import Draws, Places, Uncertainty
from jaxfatigue.damage.tabulated import NEVER
from jaxfatigue.errors import InputError, require_fraction, require_positive, require_seed
from jaxfatigue.monitoring.daily import DailyDamage, ZoneDamage
from jaxfatigue.monitoring.doubts import doubts, require_plausible
from jaxfatigue.monitoring.hazard import Hazards, time_to
from jaxfatigue.monitoring.resampling import Resampled, life_interval, resample_days
from jaxfatigue.sn.uncertain import UncertainField

YEAR = 365.25
_FEWEST_FOR_INTERVAL = 5


class ZoneLife(NamedTuple):
    """`share` is its part of the structure's hazard at the life quantile."""

    name: str
    years: float
    share: float


@dataclasses.dataclass(frozen=True, eq=False)
class Outlook:
    """The lives of one scenario, by equivalent damage. Times are in years, and inf means never.

    `years` is the life quantile from new. `remaining_years` is that of the further life, and
    `pf` the probability of failing within the horizon, both given survival to the age.
    """

    years: float
    zones: tuple[ZoneLife, ...]
    remaining_years: float
    pf: float | None
    _hazards: Hazards = dataclasses.field(repr=False)

    @property
    def weakest(self) -> ZoneLife:
        return min(self.zones, key=lambda zone: (zone.years, -zone.share))

    def failure_probability(self, years: ArrayLike, *, age: float = 0.0) -> np.ndarray:
        """Within `years` more, for a structure that has survived to `age`."""
        hazard = self._hazards.total
        return -np.expm1(hazard(YEAR * age) - hazard(YEAR * np.add(age, years))) + 0.0

    def zone_failure_probabilities(self, years: ArrayLike) -> np.ndarray:
        """From new, with the zones on the last axis."""
        return -np.expm1(-self._hazards.by_zone(YEAR * np.asarray(years, float)[..., None]))


@dataclasses.dataclass(frozen=True, eq=False)
class LifeAssessment:
    """`interval` holds the life quantile with 95 % confidence, given how few days were recorded.

    `resampled` draws whole days in place of the mean day. Both are None where they say nothing.
    If a curve is a posterior, all is for its most probable field but the `uncertainty`.
    """

    daily: DailyDamage
    probability: float
    age: float
    horizon: float | None
    outlook: Outlook
    interval: tuple[float, float] | None
    resampled: Resampled | None
    scenarios: dict[str, Outlook]
    uncertainty: Uncertainty | None
    seed: int
    warnings: tuple[str, ...]

    @property
    def correlations(self) -> np.ndarray:
        """Of the daily damages of two zones, on the days that both recorded. NaN if unknown."""
        import pandas as pd

        columns = {i: full_days(zone) for i, zone in enumerate(self.daily.zones)}
        return pd.DataFrame(columns).corr(min_periods=3).to_numpy()


def assess_life(
    daily: DailyDamage,
    *,
    probability: float | None = None,
    age: float = 0.0,
    horizon: float | None = None,
    seed: int = 0,
) -> LifeAssessment:
    """Lives and risks, if past and future days are like the recorded ones.

    Args:
        daily: from `measure_damage`, `read_cycle_damage` or `read_daily_damage`.
        probability: of failure within the life reported. By default, that of the damages.
        age: the years that the structure has survived.
        horizon: further years, for which the failure probability is wanted.
    """
    probability = daily.probability if probability is None else probability
    require_fraction("probability", probability)
    if not 1e-15 <= probability <= 1 - 1e-8:
        raise InputError("The probability must lie between 1e-15 and 0.99999999.")
    require_positive("age", age, or_zero=True)
    require_positive("horizon", horizon)
    require_seed(seed)

    def outlook_of(zones: Sequence[ZoneDamage]) -> Outlook:
        require_plausible(zones, daily.probability)
        hazards = Hazards.of(zones, daily.probability, probability)
        return _outlook([zone.name for zone in zones], hazards, probability, age, horizon)

    outlook = outlook_of(daily.zones)
    scenarios = {}
    for name, zones in daily.scenarios.items():
        try:
            scenarios[name] = outlook_of(zones)
        except InputError as error:
            raise InputError(f"In the scenario '{name}': {error}") from None
    critical = daily.zones[outlook.zones.index(outlook.weakest)]
    warnings = [*daily.warnings, *doubts(daily, critical)]
    if (by_now := float(outlook.failure_probability(age))) > 0.5:
        warnings.append(
            f"By this model, {100 * by_now:.3g} % of such structures fail before {age:.3g} years. "
            "If this one has no crack, the loads or the curves are too severe. Inspect it."
        )

    interval = resampled = None
    generator, hazards = np.random.default_rng(seed), outlook._hazards
    if np.isfinite(outlook.years) and daily.recorded.sum() > 1:
        relative = np.column_stack([zone.whole_days for zone in daily.zones])[daily.recorded]
        days = np.unique(np.ceil(YEAR * outlook.years * np.geomspace(1 / 8, 16, 15)))
        resampled = resample_days(hazards, relative, days, probability, generator)
        if resampled.life < 0.9 * YEAR * outlook.years:
            warnings.append(
                f"Resampling whole days gives only {resampled.life / YEAR:.3g} years: the life is "
                "too short for heavy and light days to even out. Use that figure."
            )
        if np.count_nonzero(critical.damage) >= _FEWEST_FOR_INTERVAL:
            lower, upper = life_interval(hazards, daily.zones, YEAR * outlook.years, generator)
            interval = (lower / YEAR, upper / YEAR)
    uncertainty = None
    if draws := _draws(daily.zones, hazards):
        uncertainty = draws.summary(probability, outlook.years, outlook.pf, horizon, age)
        warnings += uncertainty.warnings
    return LifeAssessment(
        daily,
        probability,
        age,
        horizon,
        outlook,
        interval,
        resampled,
        scenarios,
        uncertainty,
        seed,
        tuple(warnings),
    )


def full_days(zone: ZoneDamage) -> np.ndarray:
    """The damage of a whole day, or NaN for one recorded for less than half the usual time."""
    usual = np.median(zone.coverage[zone.coverage > 0])
    return zone.damage / np.where(zone.coverage >= usual / 2, zone.coverage, np.nan)


def _draws(zones: Sequence[ZoneDamage], hazards: Hazards) -> Draws | None:
    """In years. None if every curve is exact."""
    spectra: dict[UncertainField, list[tuple[np.ndarray, np.ndarray]]] = {}
    exact = []
    for i, one in enumerate(zones):
        if one.zone and isinstance(one.zone.curve, UncertainField):
            assert one.stress is not None and one.counts is not None
            yearly = one.counts * YEAR / one.coverage.sum()
            spectra.setdefault(one.zone.curve, []).append((one.stress, yearly))
        else:
            exact.append(i)

    def log_years(log_hazards: np.ndarray) -> np.ndarray:
        log_days = hazards.log_days(exact, log_hazards)
        return np.where(log_days < NEVER, log_days - np.log(YEAR), NEVER)

    groups = [Places(curve, own, np.ones(len(own))) for curve, own in spectra.items()]
    return Draws(groups, log_years) if groups else None


def _outlook(
    names: Sequence[str], hazards: Hazards, probability: float, age: float, horizon: float | None
) -> Outlook:
    life = float(time_to(hazards.total, probability))
    alone = time_to(hazards.by_zone, probability, (len(names),)) / YEAR
    parts = hazards.by_zone(min(life, 1e80))
    shares = parts / (parts.sum() or 1.0)
    used = hazards.total(YEAR * age)
    remaining = time_to(lambda days: hazards.total(YEAR * age + days) - used, probability)
    zones = tuple(map(ZoneLife, names, alone.tolist(), shares.tolist()))
    outlook = Outlook(life / YEAR, zones, float(remaining) / YEAR, None, hazards)
    if horizon is None:
        return outlook
    return dataclasses.replace(outlook, pf=float(outlook.failure_probability(horizon, age=age)))
