"""The words and tables of a life study, for both the terminal and the page."""

import math

import numpy as np

from jaxfatigue.assessments.life import YEAR, LifeAssessment, Outlook, days_with_data
from jaxfatigue.io.times import as_date
from jaxfatigue.monitoring.daily import ZoneDamage
from jaxfatigue.report import uncertainty
from jaxfatigue.report.formats import MISSING, TextTable, number, percent, probability
from jaxfatigue.sn.codes import CodeCurve


def title(result: LifeAssessment) -> str:
    count = len(result.daily.zones)
    return f"Fatigue life of a monitored structure with {count:,} zone{'s' * (count > 1)}"


def years(value: float) -> str:
    return "no limit" if math.isinf(value) else number(value, 3)


def headline(result: LifeAssessment) -> str:
    life, share = result.outlook.years, percent(result.probability)
    if math.isinf(life):
        line = f"Under the recorded loads, the risk never reaches {share}"
    else:
        line = f"{years(life)} years to a failure probability of {share}"
    spread = result.uncertainty.life if result.uncertainty else None
    return uncertainty.with_few_tests(line, spread, years, " years")


def explanation(result: LifeAssessment) -> list[str]:
    outlook, lines = result.outlook, []
    if result.uncertainty:
        lines.append(uncertainty.sentence(result.uncertainty.life, years, " years"))
    if math.isfinite(outlook.years) and len(outlook.zones) > 1:
        weakest = outlook.weakest
        lines.append(
            f"Lives are from new, for failure in any zone. The weakest, {weakest.name[:60]}, would "
            f"by itself last {years(weakest.years)} years."
        )
    if result.interval:
        lower, upper = map(years, result.interval)
        lines.append(
            f"Scatter between the recorded days leaves a 95 % interval of {lower} to {upper} years."
        )
    if result.resampled:
        lines.append(f"Resampling whole days gives {years(result.resampled.life / YEAR)} years.")
    found = result.uncertainty
    if result.age and math.isfinite(outlook.remaining_years):
        lines.append(
            f"Having survived {number(result.age, 3)} years, it takes on the same risk again in "
            f"{years(outlook.remaining_years)} more"
            + (f"; allowing for few tests, {years(found.remaining_life)}." if found else ".")
        )
    elif result.age and found and math.isfinite(found.remaining_life):
        lines.append(
            f"Having survived {number(result.age, 3)} years, and allowing for few tests, it takes "
            f"on the same risk again in {years(found.remaining_life)} more."
        )
    if result.horizon and outlook.pf is not None:
        line = (
            f"The probability of failure in the {'next' if result.age else 'first'} "
            f"{number(result.horizon, 3)} years is {probability(outlook.pf)}"
        )
        spread = result.uncertainty.pf if result.uncertainty else None
        lines.append(f"{uncertainty.with_few_tests(line, spread, probability)}.")
    return lines


def period(result: LifeAssessment) -> str:
    days = result.daily.days[result.daily.recorded]
    span = f", from {as_date(days.min())} to {as_date(days.max())}" if result.daily.dated else ""
    count = days_with_data(result.daily)
    return f"There are data on {count:,} day{'s' * (count > 1)}{span}."


def zone_table(result: LifeAssessment) -> TextTable:
    rows = [
        [
            life.name[:60],
            years(life.years),
            f"{100 * life.share:.1f} %",
            number(zone.rate, 3),
            number(zone.coverage.sum(), 3),
        ]
        for life, zone in zip(result.outlook.zones, result.daily.zones, strict=True)
    ]
    headings = ["Zone", "Life, years", "Share of risk", "Damage a day", "Days recorded"]
    return TextTable(headings, rows, result.outlook.zones.index(result.outlook.weakest))


def spread_table(result: LifeAssessment) -> TextTable | None:
    if result.uncertainty is None:
        return None
    return uncertainty.table(
        {
            f"Years to {percent(result.probability)}": (result.uncertainty.life, years),
            f"Risk in {number(result.horizon, 3)} years": (result.uncertainty.pf, probability),
        }
    )


def scenario_table(result: LifeAssessment) -> TextTable:
    def row(name: str, one: Outlook) -> list[str]:
        weakest = one.weakest.name[:60] if math.isfinite(one.weakest.years) else MISSING
        risk = [] if one.pf is None else [probability(one.pf)]
        return [name[:60], years(one.years), weakest, years(one.weakest.years), *risk]

    headings = ["Scenario", "Life, years", "Weakest zone", "Its life"]
    headings += [f"Risk in {number(result.horizon, 3)} years"] if result.horizon else []
    rows = [row(*pair) for pair in [("As given", result.outlook), *result.scenarios.items()]]
    return TextTable(headings, rows, 0)


def scenario_zone_table(result: LifeAssessment) -> TextTable:
    columns = [
        {z.name: z.years for z in one.zones} for one in (result.outlook, *result.scenarios.values())
    ]
    rows = [
        [name[:60], *(years(one.get(name, math.nan)) for one in columns)] for name in columns[0]
    ]
    return TextTable(["Life in years", "As given", *result.scenarios], rows)


def input_table(result: LifeAssessment) -> TextTable:
    zones = result.daily.zones
    if zones[0].zone is None:
        return TextTable(
            ["Zone", "Column", "Scatter"], [[z.name, z.sensor, _scatter(z)] for z in zones]
        )
    headings = [
        "Zone",
        "Sensor",
        "Curve",
        "Scatter",
        "Safety factor",
        "Modulus, MPa",
        "Largest stress, MPa",
    ]
    rows = [
        [
            *(z.name, z.sensor, _curve(z), _scatter(z), f"{z.zone.safety_factor:g}"),
            MISSING if z.zone.stress_per_unit else f"{z.zone.elastic_modulus:,.0f}",
            number(z.largest, 3),
        ]
        for z in zones
        if z.zone
    ]
    return TextTable(headings, rows)


def notes(result: LifeAssessment) -> list[str]:
    labels = dict.fromkeys(
        z.field.label for z in result.daily.zones if isinstance(z.field, CodeCurve)
    )
    checks = [f"Check against your copy of the standard: {'; '.join(labels)}."] if labels else []
    return [period(result), *result.daily.notes, *checks]


def _curve(zone: ZoneDamage) -> str:
    field = zone.field
    corrected = ", for mean stress" if zone.zone and zone.zone.mean_stress else ""
    if isinstance(field, CodeCurve):
        factor = f", stress × {field.stress_factor:.3g}" if field.stress_factor != 1 else ""
        return f"{field.label}{factor}{corrected}"
    strength = number(float(field.strength_quantile(0.05, 2e6)), 3)
    return f"{type(field).__name__}, {strength} MPa at 2e6 cycles and 5 %{corrected}"


def _scatter(zone: ZoneDamage) -> str:
    field, known = zone.field, zone.field.parameters
    if isinstance(field, CodeCurve) and field.weibull:
        return f"Weibull, {1 / field.scatter:.3g}"
    if "weibull_modulus" in known:
        return f"Weibull, {known['weibull_modulus']:.3g}"
    return (
        f"{np.asarray(known['scatter']) / np.log(10):.3g} in log10 N"
        if "scatter" in known
        else "its own"
    )
