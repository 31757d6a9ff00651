"""What to inspect, when and by which method, in sentences."""

import datetime
import math

from jaxfatigue.assessments.crack import CrackAssessment, terms_of
from jaxfatigue.assessments.crack_forecast import ComponentForecast
from jaxfatigue.assessments.crack_terms import INTERVAL
from jaxfatigue.errors import listed
from jaxfatigue.messages import option
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report.crack.clock import Clock
from jaxfatigue.report.formats import percent, probability, whole

FLAGS = {
    "ok": "",
    "failed": "failed",
    "contradicts-prior": "contradicts the prior",
    "not-converged": "not converged",
}
_LISTED_INSPECTIONS = 6


def clock_of(one: ComponentForecast, result: CrackAssessment) -> Clock:
    return Clock(one.usage, result.time_unit)


def risk(estimate: Estimate) -> str:
    if estimate.is_bound:
        return f"< {probability(estimate.pf)}" if estimate.pf < 1 else "not resolved"
    if estimate.pf == 1 and estimate.pf_lower < 1:
        return f"> {probability(estimate.pf_lower)}"
    return probability(estimate.pf)


def risk_with_interval(estimate: Estimate) -> str:
    ends = f" ({probability(estimate.pf_lower)} to {probability(estimate.pf_upper)})"
    return risk(estimate) + ("" if estimate.is_bound or estimate.pf == 1 else ends)


def headline(one: ComponentForecast, result: CrackAssessment) -> str:
    clock, age, within = clock_of(one, result), one.posterior.readings.age, one.inspect_within
    if one.status == "failed":
        return "The crack has reached its critical size"
    if one.status != "ok":
        return f"No reliable forecast: {FLAGS[one.status]}"
    if one.horizon and not one.needs_inspection and (result.until or one.basis != INTERVAL):
        return f"No inspection is needed before {clock.moment(age + one.horizon)}"
    if math.isinf(within):
        return "The risk never reaches its target"
    method = f" with {one.method}" if one.method else ""
    if one.has_known_crack and terms_of(result).target_unit:
        when = "at once" if is_due_now(one, result) else f"by {clock.moment(age + within)}"
        return f"Repair or measure the crack {when}"
    if is_due_now(one, result):
        return "The risk is above its target now" + (f": inspect{method}" if method else "")
    if clock.unit:
        return f"Inspect{method} by {clock.moment(age + within)}"
    return f"Inspect{method} within {clock.span(within, at_most=True)}"


def is_due_now(one: ComponentForecast, result: CrackAssessment) -> bool:
    """Within a day, a flight, an hour or a cycle of the last inspection."""
    clock = clock_of(one, result)
    return clock.count(one.inspect_within) < (1 / 366 if clock.unit == "year" else 1)


def is_overdue(one: ComponentForecast) -> bool:
    if not (one.status == "ok" and one.needs_inspection and one.usage.has_dates):
        return False
    due = one.usage.date_at(one.posterior.readings.age + one.inspect_within)
    return due < datetime.date.today()


def _catching_up() -> str:
    return (
        "Act now, or add the later inspections to the log. For a plan that starts today, give "
        f"{option('survived')} today's date."
    )


def about_the_fleet(result: CrackAssessment) -> list[str]:
    """What an owner must not miss behind the most urgent component."""
    lines = []
    cracked = [one.name for one in result.components if one.has_known_crack and one.status == "ok"]
    if cracked and terms_of(result).target_unit:
        lines.append(f"Known cracks, to repair or measure by their dates: {listed(cracked, 12)}.")
    if overdue := [one.name for one in result.components if is_overdue(one)]:
        lines.append(
            f"The date has passed for {listed(overdue, 12)}, and a plan only holds if all its "
            f"inspections are made. {_catching_up()}"
        )
    return lines


def explanation(one: ComponentForecast, result: CrackAssessment) -> list[str]:
    if one.status in ("failed", "contradicts-prior"):
        return []
    clock = clock_of(one, result)
    lines = [
        f"{_start(one, clock)} {_targets(result)}",
        *_about_the_date(one, result),
        *_about_the_plan(one, result),
        _remaining_life(one, result),
    ]
    if one.failure:
        lines.append(
            f"If nothing is done, the probability of failing {end(one, result)} is "
            f"{risk_with_interval(one.failure)}."
        )
    if scheduled := one.scheduled:
        lines.append(
            f"With the {len(scheduled.inspections):,} inspections of your schedule it is "
            f"{risk_with_interval(scheduled.failure)}, and {scheduled.repairs:.2f} repairs are "
            "expected."
        )
    if (unit := terms_of(result).target_unit) and one.scheduled_periods:
        over = [row for row in one.scheduled_periods if row.rate.pf_upper > result.targets[unit]]
        verdict = (
            f"passes the target from {clock.moment(over[0].start)}" if over else "holds the target"
        )
        lines.append(f"If they find nothing, the risk for one {unit} {verdict}.")
    return lines


def _remaining_life(one: ComponentForecast, result: CrackAssessment) -> str:
    clock, life, level = clock_of(one, result), one.remaining_life, percent(result.confidence)
    if math.isinf(life.median):
        return "Most likely the crack never reaches its critical size."
    median = clock.span(life.median) if clock.unit else clock.amount(life.median)
    return (
        f"The remaining life has a median of {median}, and a {level} interval from "
        f"{clock.amount(life.lower)} to {clock.amount(life.upper)}."
    )


def end(one: ComponentForecast, result: CrackAssessment) -> str:
    if result.until is None:
        return f"within {whole(one.horizon or 0.0)} cycles"
    if isinstance(result.until, datetime.date):
        return f"by {result.until}"
    return f"by {clock_of(one, result).moment(one.posterior.readings.age + (one.horizon or 0.0))}"


def _start(one: ComponentForecast, clock: Clock) -> str:
    readings = one.posterior.readings
    if not clock.unit:
        start = f"the last inspection, at {whole(readings.age)} cycles"
        return f"Cycles count from {start if readings.age else 'the initial size'}."
    if not readings.age:
        return "It has not been inspected, so the forecast starts when it entered service."
    event = "last known to be whole"
    if readings.age in readings.repairs:
        event = "repaired"
    elif readings.age in readings.all_cycles:
        event = "last inspected"
    return f"It was {event} {'on' if clock.shows_dates else 'at'} {clock.moment(readings.age)}."


def _targets(result: CrackAssessment) -> str:
    spans = [
        f"{target:g} of failing "
        + ("before the next inspection" if basis == INTERVAL else f"in one {basis}")
        for basis, target in result.targets.items()
    ]
    return f"The target is a probability of {', and of '.join(spans)}."


def _about_the_date(one: ComponentForecast, result: CrackAssessment) -> list[str]:
    clock, age = clock_of(one, result), one.posterior.readings.age
    lines: list[str] = []
    if not one.needs_inspection:
        return lines
    if one.basis != INTERVAL:
        first = one.periods[one.basis][0]
        period = "year" if one.basis == "year" else "period"
        if first.rate.pf_upper <= one.next_inspection.target:
            reason = f"the first {period} over the target starts"
        else:
            share = (
                "the target" if first.length == 1 else f"what the target allows for this {period}"
            )
            reason = f"the risk since then reaches {share}"
        lines.append(
            f"Without an inspection, {reason} {'on' if clock.shows_dates else 'at'} "
            f"{clock.moment(age + one.next_inspection.lower)}."
        )
    if one.inspect_within < one.next_inspection.lower * (1 - 1e-9):
        lines.append("The plan starts sooner, to hold the target for the time after it too.")
    if is_overdue(one):
        lines.append(f"That date has passed. {_catching_up()}")
    return lines


def _about_the_plan(one: ComponentForecast, result: CrackAssessment) -> list[str]:
    clock, plan = clock_of(one, result), one.plan
    if one.has_known_crack and terms_of(result).target_unit:
        return [
            "A crack has been found and not repaired, so there is no plan that counts on finding "
            "nothing. Add its repair or its next measurement to the log, and run the study again."
        ]
    if one.method is None and terms_of(result).target_unit and one.needs_inspection:
        return [f"A plan of further inspections needs the {option('detection')} of a method."]
    if plan is None or not plan.inspections.size:
        return []
    count = plan.inspections.size
    times = ", ".join(map(clock.cell, plan.inspections[:_LISTED_INSPECTIONS]))
    times += "" if clock.shows_dates else f" {clock.units}"
    times += f" and {count - _LISTED_INSPECTIONS} more" if count > _LISTED_INSPECTIONS else ""
    some = "one inspection holds" if count == 1 else f"{count} inspections hold"
    if not plan.holds:
        return [f"No plan holds the target beyond {clock.moment(plan.periods[-1].start)}."]
    return [
        f"If nothing is found, {some} the target until {clock.moment(plan.periods[-1].end)}: "
        f"{'on' if clock.shows_dates else 'at'} {times}. If a crack is found, run the study again."
    ]
