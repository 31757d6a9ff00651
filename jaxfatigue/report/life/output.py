"""A life study as a terminal summary, as the document that --json prints, and as a table."""

from typing import Any

import numpy as np

from jaxfatigue.assessments.life import YEAR, LifeAssessment, Outlook, days_with_data
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.io.times import as_date
from jaxfatigue.report import terminal, uncertainty
from jaxfatigue.report.life import text


def print_summary(result: LifeAssessment) -> None:
    scenarios = text.scenario_table(result) if result.scenarios else None
    terminal.summary(
        text.title(result),
        text.notes(result),
        [text.zone_table(result), scenarios, text.spread_table(result)],
        text.headline(result),
        text.explanation(result),
    )


def document(result: LifeAssessment) -> dict[str, Any]:
    daily, found = result.daily, _outlook(result.outlook, result)
    lower, upper = result.interval or (None, None)
    found["life"] |= {"lower": lower, "upper": upper}
    for entry, zone in zip(found["zones"], daily.zones, strict=True):
        entry |= {
            "sensor": zone.sensor,
            "daily_damage": zone.rate,
            "days": zone.coverage.sum(),
            "largest_stress": zone.largest,
        }
    drawn = result.resampled
    dates = [as_date(day).isoformat() if daily.dated else None for day in daily.days[[0, -1]]]
    return found | {
        "age": result.age,
        "horizon": result.horizon,
        "resampled": drawn
        and {
            "years": drawn.life / YEAR,
            "over_time": [
                {"years": day / YEAR, "pf": pf, "standard_error": error}
                | {"pf_equivalent": result.outlook.failure_probability(day / YEAR)}
                for day, pf, error in zip(drawn.days, drawn.pf, drawn.standard_error, strict=True)
            ],
        },
        "uncertainty": uncertainty.document(result.uncertainty, "years", ages=True),
        "correlations": result.correlations,
        "scenarios": [{"name": n} | _outlook(one, result) for n, one in result.scenarios.items()],
        "days": days_with_data(daily),
        "first_day": dates[0],
        "last_day": dates[1],
        "reading": text.notes(result),
        "seed": result.seed,
    }


def table(result: LifeAssessment) -> str:
    """Read as `daily_damage`, it gives the same lives: part days are filled up at the mean."""
    daily = result.daily
    columns = [np.where(z.coverage > 0, z.whole_days * z.rate, np.nan) for z in daily.zones]
    days = [as_date(day).isoformat() if daily.dated else day + 1 for day in daily.days.tolist()]
    rows = ([day, *row] for day, row in zip(days, np.transpose(columns).tolist(), strict=True))
    return csv_text(["date" if daily.dated else "day", *(z.name for z in daily.zones)], rows)


def _outlook(outlook: Outlook, result: LifeAssessment) -> dict[str, Any]:
    return {
        "life": {"years": outlook.years, "probability": result.probability},
        "weakest_zone": outlook.weakest.name,
        "weakest_zone_years": outlook.weakest.years,
        "remaining_years": outlook.remaining_years,
        "pf": outlook.pf,
        "zones": [zone._asdict() for zone in outlook.zones],
    }
