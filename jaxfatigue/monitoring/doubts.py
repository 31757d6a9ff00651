"""What an owner must know before trusting a life from a record."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxfatigue.errors import InputError, listed
from jaxfatigue.loads.mean_stress import WalkerCorrection
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.daily import DailyDamage, ZoneDamage
from jaxfatigue.sn.codes import CodeCurve

_FEWEST_DAYS = 28
_LOW_CYCLE = 1e4
_ABSURD = 10.0  # cycles to failure


def require_plausible(zones: Sequence[ZoneDamage], probability: float) -> None:
    for zone in zones:
        if not zone.coverage.any():
            raise InputError(
                f"Zone '{zone.name}' has no data. Let it borrow another zone's with "
                f"{option('sensor')}, or leave it out."
            )
        if _shortest_life(zone, probability) < _ABSURD:
            assert zone.largest is not None
            found = "a mean stress beyond its strength"
            if np.isfinite(zone.largest):
                found = f"a stress of {zone.largest:,.0f} MPa, far above its curve"
            raise InputError(
                f"Zone '{zone.name}' has {found}. Check the unit of '{zone.sensor}', and look for "
                "a spike or a value that marks gaps."
            )


def warnings_about_loading(daily: DailyDamage, critical: ZoneDamage) -> Iterator[Message]:
    yield from _warnings_about_time(daily, critical)
    zones = daily.zones
    if high := [z.name for z in zones if _shortest_life(z, daily.probability) < _LOW_CYCLE]:
        yield Message(
            "implausible",
            f"The largest stress in {listed(high)} gives under {_LOW_CYCLE:,.0f} cycles, above the "
            "reach of an S-N curve. Check the unit, and look for spikes.",
        )
    if low := [zone.name for zone in zones if _is_far_below(zone)]:
        yield Message(
            "implausible",
            f"The largest stress in {listed(low)} is under 1 % of the fatigue strength, far below "
            "the curve. Check the unit, and that the sensor worked.",
        )
    if harmless := [zone.name for zone in zones if not zone.rate]:
        yield Message(
            "extrapolation",
            f"Nothing recorded does damage in {listed(harmless)}. That holds only as long as "
            "the curve is exact, and no load is heavier than those recorded.",
        )
    if any(z.zone and z.zone.mean_stress and isinstance(z.field, CodeCurve) for z in zones):
        yield Message(
            "implausible",
            "A code's curve already allows for high mean stress. The correction is meant for a "
            "curve from fully reversed tests.",
        )
    corrections = [one.zone.mean_stress for one in zones if one.zone]
    for correction in dict.fromkeys(c for c in corrections if isinstance(c, WalkerCorrection)):
        yield Message(
            "taken-as-exact",
            f"Cycles are moved to R = {correction.stress_ratio:g} with Walker's exponent taken as "
            f"exactly {correction.exponent:.3f}. Any band for few tests holds at that ratio, so "
            "fit the field for the ratio of the cycles that do most damage.",
        )


def _warnings_about_time(daily: DailyDamage, critical: ZoneDamage) -> Iterator[Message]:
    recorded = critical.coverage.sum()
    if recorded < _FEWEST_DAYS:
        days = f"{recorded:.3g} day{'s' if recorded >= 1.005 else ''}"
        span = days if recorded >= 1 else f"{1440 * recorded:.3g} minutes"
        yield Message(
            "thin-data",
            f"The life rests on only {span} of loading in '{critical.name}'. Rare heavy loads and "
            "seasons may be missing, which would make it too long.",
        )
    elif _has_dominant_day(critical):
        yield Message(
            "outlier",
            f"One day has {100 * critical.damage.max() / critical.damage.sum():.0f} % of the "
            f"damage in '{critical.name}'. Check that day, and record for longer.",
        )
    span_days = int(np.ptp(daily.days)) + 1
    absent = {zone.name: span_days - np.count_nonzero(zone.coverage) for zone in daily.zones}
    if names := [name for name, days in absent.items() if days]:
        fewest, most = min(absent[name] for name in names), max(absent.values())
        yield Message(
            "missing-data",
            f"{'Up to ' if fewest < most else ''}{most:,} of {span_days:,} days are missing for "
            f"{listed(names)}. They are taken to be like the others, never as days without damage.",
        )
    inner = critical.coverage[1:-1][critical.coverage[1:-1] > 0]
    if daily.dated and critical.zone and inner.size and inner.mean() < 0.9:
        yield Message(
            "missing-data",
            f"The records cover {100 * inner.mean():.2g} % of their days, and the damage is scaled "
            "up to whole days. If the logger catches every load, give "
            f"{option('partial_days', 'complete')}.",
        )


def _has_dominant_day(zone: ZoneDamage) -> bool:
    """Cycles without dates are one entry for their whole period, which says nothing of days."""
    has_several_days = np.count_nonzero(zone.coverage) > 1
    return bool(has_several_days and zone.damage.max() > 0.3 * zone.damage.sum())


def _is_far_below(zone: ZoneDamage) -> bool:
    if zone.largest is None:
        return False
    return bool(zone.largest < 0.01 * zone.field.strength_quantile(0.5, 2e6))


def _shortest_life(zone: ZoneDamage, probability: float) -> float:
    if zone.zone is None or not zone.largest:
        return np.inf
    damage = zone.zone.damages(np.array([zone.largest]), probability)[0]
    return 1 / damage if damage else np.inf
