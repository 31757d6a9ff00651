"""The survival of a monitored structure (Cartiaux, Legoll, Libal and Reygner 2024)."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.bands import Draws, Places, Uncertainty
from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.miner import Miner
from jaxfatigue.damage.tabulated import LOG_NEVER, HazardTable, ZoneHazards, time_to
from jaxfatigue.errors import InputError, require_fraction, require_positive, require_seed
from jaxfatigue.messages import Message
from jaxfatigue.monitoring.daily import DailyDamage, ZoneDamage
from jaxfatigue.monitoring.doubts import require_plausible, warnings_about_loading
from jaxfatigue.monitoring.resampling import ResampledLife, life_interval, resample_days
from jaxfatigue.sn.uncertain import UncertainField

YEAR = 365.25
_FEWEST_FOR_INTERVAL = 5
# Levels of ln of the cumulative hazard. Between them, a table is exact for a Weibull life.
_FINE = np.arange(-42.0, 3.0, 0.01)
_COARSE = np.concatenate([np.arange(-42.0, -12.0, 0.5), np.arange(-12.0, 3.0, 0.1)])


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
    _hazards: ZoneHazards = dataclasses.field(repr=False)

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
class LifeAssessment(AssessmentResult):
    """The survival of a monitored structure. Times are in years.

    If a curve is a posterior, all but `uncertainty` is for its `field`: the most probable
    one, or the middle draw of an average.

    Attributes:
        outlook: The lives of the structure and its zones under the mean day.
        interval: The 95 % interval of the life, given how few days were recorded, if it is known.
        resampled: The life with whole days drawn at random, if there are several days.
        scenarios: The `Outlook` of each scenario, by name.
        uncertainty: The results over the posterior of a curve.
    """

    daily: DailyDamage
    probability: float
    age: float
    horizon: float | None
    outlook: Outlook
    interval: tuple[float, float] | None
    resampled: ResampledLife | None
    scenarios: dict[str, Outlook]
    uncertainty: Uncertainty | None
    seed: int
    warnings: tuple[str, ...]

    def failure_probability(self, years: ArrayLike | None = None) -> float | np.ndarray:
        """The probability that the structure fails, given that it has survived to its `age`.

        Args:
            years: The further years. By default, the `horizon`.
        """
        asked = asked_or_own("years", years, self.horizon, "horizon")
        return float_or_array(self.outlook.failure_probability(asked, age=self.age))

    @property
    def correlations(self) -> np.ndarray:
        """Between the daily damages of two zones, on days that both recorded. NaN if unknown."""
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
    """Find a structure's life and risk, if past and future days are like the recorded ones.

    Args:
        daily: The result of `measure_damage`, `read_cycle_damage` or `read_daily_damage`.
        probability: The failure probability at which the life is reported. By default, that of
            the curves on which the damages were summed.
        age: The years that the structure has survived.
        horizon: The further years for which the failure probability is wanted.
        seed: Seed of the resampling of days.

    Returns:
        A `LifeAssessment`. Its `outlook.years` is the life. Read its `warnings`.

    Raises:
        InputError: If a zone has no data, or a stress that would break it at once.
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
        hazards = ZoneHazards(
            tuple(_hazard_table(zone, daily.probability, probability) for zone in zones)
        )
        return _outlook([zone.name for zone in zones], hazards, probability, age, horizon)

    outlook = outlook_of(daily.zones)
    scenarios = {}
    for name, zones in daily.scenarios.items():
        try:
            scenarios[name] = outlook_of(zones)
        except InputError as error:
            raise InputError(f"In the scenario '{name}': {error}") from None
    critical = daily.zones[outlook.zones.index(outlook.weakest)]
    warnings = [*daily.warnings, *warnings_about_loading(daily, critical)]
    if (by_now := float(outlook.failure_probability(age))) > 0.5:
        warnings.append(
            Message(
                "implausible",
                f"By this model, {100 * by_now:.3g} % of such structures fail before {age:.3g} "
                "years. If this one has no crack, the loads or the curves are too severe. "
                "Inspect it.",
            )
        )

    interval = resampled = None
    generator, hazards = np.random.default_rng(seed), outlook._hazards
    if np.isfinite(outlook.years) and daily.recorded.sum() > 1:
        relative = np.column_stack([zone.whole_days for zone in daily.zones])[daily.recorded]
        days = np.unique(np.ceil(YEAR * outlook.years * np.geomspace(1 / 8, 16, 15)))
        resampled = resample_days(hazards, relative, days, probability, generator)
        if resampled.life < 0.9 * YEAR * outlook.years:
            warnings.append(
                Message(
                    "methods-disagree",
                    f"Resampling whole days gives only {resampled.life / YEAR:.3g} years: the "
                    "life is too short for heavy and light days to even out. Use that figure.",
                )
            )
        if np.count_nonzero(critical.damage) >= _FEWEST_FOR_INTERVAL:
            lower, upper = life_interval(hazards, daily.zones, YEAR * outlook.years, generator)
            interval = (lower / YEAR, upper / YEAR)
    uncertainty = None
    if draws := _draws(daily.zones, hazards):
        uncertainty = draws.summary(probability, outlook.years, outlook.pf, horizon, age)
        warnings += uncertainty.warnings
    curves = [one.zone.curve for zones in daily.scenarios.values() for one in zones if one.zone]
    if any(isinstance(curve, UncertainField) for curve in curves):
        warnings.append(
            Message(
                "taken-as-exact",
                "The scenarios take the fitted field as exact, so their lives may be far too long, "
                "above all near a fatigue limit. To decide on one, run it as the main case.",
            )
        )
    return LifeAssessment(
        daily=daily,
        probability=probability,
        age=age,
        horizon=horizon,
        outlook=outlook,
        interval=interval,
        resampled=resampled,
        scenarios=scenarios,
        uncertainty=uncertainty,
        seed=seed,
        warnings=tuple(warnings),
    )


def days_with_data(daily: DailyDamage) -> int:
    """An entry is one day, or the whole period of cycles that have no dates."""
    spans = np.max([zone.coverage for zone in daily.zones], axis=0)[daily.recorded]
    return int(spans.size if spans.size > 1 else np.maximum(spans.round(), 1).sum())


def full_days(zone: ZoneDamage) -> np.ndarray:
    """The damage of a whole day, or NaN for one recorded for less than half the usual time."""
    usual = np.median(zone.coverage[zone.coverage > 0])
    return zone.damage / np.where(zone.coverage >= usual / 2, zone.coverage, np.nan)


def _hazard_table(zone: ZoneDamage, reference: float, wanted: float) -> HazardTable:
    """In days, and exact at the probability `wanted`. The damages refer to `reference`."""
    scales = zone.field.scales_with_stress
    levels = np.sort(np.append(_FINE if scales else _COARSE, np.log(-np.log1p(-wanted))))
    life = zone.life(reference)
    if not scales:
        # A class that spares the weakest specimen spares all, and each class may cost a root.
        assert zone.zone is not None
        harmful = zone.zone.damages(np.asarray(life.stress), float(np.exp(levels[0]))) > 0
        padding = (0, -int(harmful.sum()) % 256)  # so that zones share compiled code
        life = Miner(
            life.field,
            np.pad(life.stress[harmful], padding),
            np.pad(life.counts[harmful], padding),
            duration=life.duration,
        )
    days = np.asarray(_quantiles(life, -np.expm1(-np.exp(levels))))
    return HazardTable.through(np.fmin(np.log(np.maximum(days, 1e-100)), LOG_NEVER), levels)


@jitted
def _quantiles(life: Miner, probabilities: np.ndarray) -> jax.Array:
    return jax.lax.map(life.life_quantile, probabilities, batch_size=16)


def _draws(zones: Sequence[ZoneDamage], hazards: ZoneHazards) -> Draws | None:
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
        rows = [hazards.tables[i].log_time(log_hazards) for i in exact]
        log_days = np.reshape(rows, (len(exact), log_hazards.size))
        return np.where(log_days < LOG_NEVER, log_days - np.log(YEAR), LOG_NEVER)

    groups = [Places(curve, own, np.ones(len(own))) for curve, own in spectra.items()]
    return Draws(groups, log_years) if groups else None


def _outlook(
    names: Sequence[str],
    hazards: ZoneHazards,
    probability: float,
    age: float,
    horizon: float | None,
) -> Outlook:
    life = float(time_to(hazards.total, probability))
    alone = time_to(hazards.by_zone, probability, (len(names),)) / YEAR
    parts = hazards.by_zone(min(life, 1e80))
    shares = parts / (parts.sum() or 1.0)
    used = hazards.total(YEAR * age)
    remaining = time_to(lambda days: hazards.total(YEAR * age + days) - used, probability)
    zones = tuple(map(ZoneLife, names, alone.tolist(), shares.tolist()))
    outlook = Outlook(
        years=life / YEAR,
        zones=zones,
        remaining_years=float(remaining) / YEAR,
        pf=None,
        _hazards=hazards,
    )
    if horizon is None:
        return outlook
    return dataclasses.replace(outlook, pf=float(outlook.failure_probability(horizon, age=age)))
