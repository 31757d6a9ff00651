"""The tables and captions of a crack study, shared by the terminal and the HTML page."""

import collections

from jaxfatigue.assessments.crack import CrackAssessment, terms_of
from jaxfatigue.assessments.crack_forecast import ComponentForecast
from jaxfatigue.errors import listed
from jaxfatigue.report.crack.advice import (
    FLAGS,
    about_the_fleet,
    clock_of,
    end,
    explanation,
    headline,
    is_due_now,
    risk,
    risk_with_interval,
)
from jaxfatigue.report.crack.clock import Clock, cycles, cycles_at_most
from jaxfatigue.report.crack.inputs import input_table
from jaxfatigue.report.formats import MISSING, TextTable, percent, whole
from jaxfatigue.updating.readings import Finding

# The template's, too.
__all__ = ["about_the_fleet", "cycles_at_most", "explanation", "headline", "input_table"]

_METHODS = {"nuts": "NUTS", "metropolis": "Metropolis-Hastings", "prior": "plain sampling"}


def title(result: CrackAssessment) -> str:
    count = len(result.components)
    subject = "Inspection plan" if terms_of(result).target_unit else "Crack growth"
    link = "for" if terms_of(result).target_unit else "in"
    return subject + (f" {link} {count:,} components" if count > 1 else "")


def have_own_inputs(result: CrackAssessment) -> bool:
    first = result.components[0]
    return any(
        one.posterior.model is not first.posterior.model or one.usage != first.usage
        for one in result.components
    )


def detailed(result: CrackAssessment) -> list[ComponentForecast]:
    """The three most urgent components. A plan adds the next three that have a known crack."""
    rest = result.components[3:] if terms_of(result).target_unit else ()
    return [*result.components[:3], *[one for one in rest if one.has_known_crack][:3]]


def life_table(result: CrackAssessment) -> TextTable:
    """Of the most urgent component."""
    first, rows = result.components[0], [("Before inspections", result.prior_life)]
    clock = clock_of(first, result)
    if len(first.posterior.readings) or first.posterior.readings.age or result.shared:
        rows.append(("After inspections", first.life))
    if result.life_by_form:
        rows.append(("After inspections, by FORM", result.life_by_form))
    return TextTable(
        [f"Total {clock.units} to the critical size", *map(percent, result.levels)],
        [[label, *map(clock.amount, life)] for label, life in rows],
        1 if len(rows) > 1 else None,
    )


def fleet_table(result: CrackAssessment, most: int, *, wide: bool = False) -> TextTable:
    """Unless it is `wide`, it leaves out what a terminal has no room for."""
    shown = result.components[:most]
    timed = [(one, clock_of(one, result)) for one in shown]
    unit, planning = result.time_unit, terms_of(result).target_unit
    lives, checks = [] if planning else timed, wide and not unit
    left = f"{timed[0][1].units.capitalize()} left, {percent(result.levels[0])}"
    forecasts = {
        left: [clock.amount(one.remaining_life.lower) for one, clock in lives],
        "Median": [clock.amount(one.remaining_life.median) for one, clock in lives],
        "Inspect by" if unit else "Inspect within": [_due(one, result) for one in shown],
        "Method": [(one.needs_inspection and one.method) or "" for one in shown],
        "Planned": [_planned(one) for one in shown],
        "Risk to the end" if result.until else "Risk in horizon": [
            risk(one.failure) for one in shown if one.failure
        ],
        "With the schedule": [risk(one.scheduled.failure) for one in shown if one.scheduled],
    }
    # Such a forecast passes over the readings, and can call a large crack safe.
    doubted = [one.status == "contradicts-prior" for one in shown]
    columns = {
        "Component": [one.name[:40] for one in shown],
        "Last inspected": [
            [MISSING, *map(clock.cell, sorted(one.posterior.readings.all_cycles)[-1:])][-1]
            for one, clock in timed
            if unit and wide
        ],
        "Last size, mm": [
            [MISSING, *(row[2] for row in _log(one))][-1] for one in shown if wide or not unit
        ],
        **{
            heading: [MISSING if doubted[i] else cell for i, cell in enumerate(cells)]
            for heading, cells in forecasts.items()
            if any(cells)
        },
        "R-hat": [f"{one.posterior.diagnostics.r_hat:.3f}" for one in shown if checks],
        "Effective draws": [cycles(one.posterior.diagnostics.ess) for one in shown if checks],
        "Note": [_note(one, result) for one in shown],
    }
    return _table_of(columns)


def _table_of(columns: dict[str, list[str]], highlighted: int | None = None) -> TextTable:
    """Without the columns that are empty."""
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return TextTable(list(columns), rows, highlighted)


def _due(one: ComponentForecast, result: CrackAssessment) -> str:
    clock = clock_of(one, result)
    if not one.needs_inspection and (result.until or terms_of(result).target_unit):
        return "none needed"
    if not clock.unit:
        return cycles_at_most(one.inspect_within)
    due = one.posterior.readings.age + one.inspect_within
    return "at once" if is_due_now(one, result) else clock.cell(due)


def _planned(one: ComponentForecast) -> str:
    if one.plan is None:
        return ""
    return f"{one.plan.inspections.size}" if one.plan.holds else "none hold"


def _note(one: ComponentForecast, result: CrackAssessment) -> str:
    if one.status == "ok" and one.has_known_crack and terms_of(result).target_unit:
        return "known crack"
    return FLAGS[one.status] or ("warning" if one.warnings else "")


def ranking(result: CrackAssessment) -> str:
    first = result.components[0]
    clock = clock_of(first, result)
    order = "Ranked by how soon the risk reaches its target."
    if first.horizon and not terms_of(result).target_unit:
        order = f"Ranked by the probability of failing {end(first, result)}."
    elif first.horizon:
        order += f" The risk is that of failing {end(first, result)} if nothing is done."
    if not clock.unit:
        return f"{order} Cycles count from each last inspection."
    return order if clock.shows_dates else f"{order} Times are {clock.units} in service."


def calendar_table(result: CrackAssessment, most: int) -> TextTable | None:
    """The inspections of all plans together. A component without a plan has only its next."""
    due = collections.defaultdict(list)
    for one in result.components:
        if one.status == "ok" and one.needs_inspection:
            clock, age = clock_of(one, result), one.posterior.readings.age
            for total in one.plan.inspections if one.plan else [age + one.inspect_within]:
                name = one.name + " (known crack)" * one.has_known_crack
                due[clock.cell(total), one.method or ""].append((clock.position(total), name))
    entries = sorted(due.items(), key=lambda entry: entry[1][0][0])[:most]
    clock = clock_of(result.components[0], result)
    columns = {
        _due_heading(clock): [when for (when, _), _ in entries],
        "Method": [method for (_, method), _ in entries],
        "Components": [listed([n for _, n in names], 12).replace("'", "") for _, names in entries],
    }
    return _table_of(columns) if entries else None


def _due_heading(clock: Clock) -> str:
    return "Inspect by" if clock.shows_dates else f"Inspect by, {clock.units}"


def plan_table(one: ComponentForecast, result: CrackAssessment) -> TextTable | None:
    if not (plan := one.plan) or not plan.inspections.size:
        return None
    clock = clock_of(one, result)
    return _table_of(
        {
            _due_heading(clock): list(map(clock.cell, plan.inspections)),
            "About": [clock.date(n) or "" for n in plan.inspections if not clock.shows_dates],
            "Method": [plan.method] * plan.inspections.size,
            "Chance of a find": [
                f"{100 * p:.2g} %" if p < 0.995 else "100 %" for p in plan.find_probabilities
            ],
        }
    )


def period_table(
    one: ComponentForecast, result: CrackAssessment, *, wide: bool = False
) -> TextTable | None:
    """For the unit that decides. The first period over the target is highlighted.

    Unless it is `wide`, it leaves out the intervals, for which a terminal has no room.
    """
    if not one.periods or one.status in ("failed", "contradicts-prior"):
        return None
    unit, rows = next(iter(one.periods.items()))
    clock, target = Clock(one.usage, unit), result.targets.get(unit, 1.0)
    planned = one.plan.periods if one.plan and one.plan.inspections.size else ()
    times = one.plan.inspections.tolist() if one.plan else []
    if unit == "year":
        part = " (part: {:.2g})" if wide else " (part)"
        names = [f"{row.number}{part.format(row.length) * (row.length != 1)}" for row in rows]
        spans = {"Year": names, "From": [clock.date(row.start) or "" for row in rows]}
    else:
        names = [f"{clock.cell(row.start)} to {clock.cell(row.end)}" for row in rows]
        spans = {clock.units.capitalize(): names}
    rate = "Annual risk" if unit == "year" else f"Risk per {unit}"
    columns = {
        **spans,
        "Failed by its end" if wide else "Failed": [risk(row.failure) for row in rows],
        rate: [(risk_with_interval if wide else risk)(row.rate) for row in rows],
        "Inspections": [str(sum(row.start <= n < row.end for n in times)) for row in planned],
        "With the plan" if wide else "With plan": [risk(row.rate) for row in planned],
        "With the schedule": [risk(row.rate) for row in one.scheduled_periods],
    }
    filled = {key: cells + [""] * (len(rows) - len(cells)) for key, cells in columns.items()}
    return _table_of(
        filled, next((i for i, row in enumerate(rows) if row.rate.pf_upper > target), None)
    )


def period_note(one: ComponentForecast) -> str:
    unit, rows = next(iter(one.periods.items()))
    if unit != "year":
        return f"The risk per {unit} is the mean over each period, if whole at its start."
    note = "The annual risk is that of failing in a year of service, if whole at its start."
    if any(row.length != 1 for row in rows):
        note += " A part-year's is scaled to a whole year, so that it has its share of the target."
    return note


def sampling(one: ComponentForecast) -> str:
    found = one.posterior.diagnostics
    divergences = f", {found.divergences:,} divergences" if found.method == "nuts" else ""
    return (
        f"Drawn by {_METHODS[found.method]}: R-hat {found.r_hat:.3f}, {found.ess:,.0f} effective "
        f"draws{divergences}."
    )


def readings_table(one: ComponentForecast, result: CrackAssessment) -> TextTable:
    clock, log = clock_of(one, result), _log(one)
    return _table_of(
        {
            "Date" if clock.shows_dates else clock.units.capitalize(): [
                clock.cell(row[0]) if clock.unit else whole(row[0]) for row in log
            ],
            "Method": [row[1] for row in log],
            "Size, mm": [row[2] for row in log],
        }
    )


def _log(one: ComponentForecast) -> list[tuple[float, str, str]]:
    """The cycles, the method and the result of each inspection and repair."""
    readings = one.posterior.readings
    rows = [(found.cycles, found.method, _result(found)) for found in readings.findings]
    return sorted([*rows, *((n, "", "repaired") for n in readings.repairs)], key=lambda row: row[0])


def _result(finding: Finding) -> str:
    parts = [f"{finding.size:.4g}"] if finding.size else []
    parts += [f"{finding.length:.4g} long"] if finding.length else []
    for value, is_length, is_lower in finding.bounds:
        parts.append(f"{'>' if is_lower else '<'} {value:.4g}{' long' if is_length else ''}")
    return ", ".join(parts) or ("found" if finding.found else "nothing found")
