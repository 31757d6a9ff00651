"""A staircase as JSON, sentences and tables, for the terminal and the HTML page alike."""

import math
from typing import Any

from rich.console import Console

from jaxfatigue.fitting.staircase import Staircase
from jaxfatigue.fitting.staircase_counting import DixonMood, Hueck
from jaxfatigue.fitting.staircase_probit import PRIOR_SCATTER, PRIOR_WIDTH
from jaxfatigue.report import terminal
from jaxfatigue.report.formats import MISSING, TextTable, number, percent, whole
from jaxfatigue.report.loading import stress_label, stress_name, with_unit

BESIDE_THE_FIT = "It uses no lives, so it may differ from the design value of an S-N fit."
_MOST_LEVELS = 15


def entry(staircase: Staircase) -> dict[str, Any]:
    sequence, tests = staircase.sequence, staircase.tests

    def counted(kind: type[DixonMood | Hueck], found: DixonMood | Hueck | None) -> dict[str, Any]:
        if found is None:
            return dict.fromkeys(kind._fields) | {"reason": staircase.no_sequence}
        rows = list(dict.fromkeys(tests.row_numbers[found.rows].tolist()))
        return found._asdict() | {"rows": rows, "reason": None}

    return {
        "median": staircase.median,
        "median_interval": staircase.median_interval,
        "log10_scatter": staircase.log10_scatter,
        "log10_scatter_interval": staircase.log10_scatter_interval,
        "prior_share": staircase.prior_share,
        "design": staircase.design,
        "estimate": staircase.estimate,
        "cycles": staircase.cycles,
        "survival": staircase.survival,
        "confidence": staircase.confidence,
        "levels": [level._asdict() for level in staircase.levels],
        "sequence": sequence
        and {
            "in_order": sequence.in_order,
            "spacing": "ratios" if sequence.geometric else "differences",
            "step": math.exp(sequence.step) if sequence.geometric else sequence.step,
        },
        "dixon_mood": counted(DixonMood, staircase.dixon_mood),
        "hueck": counted(Hueck, staircase.hueck),
        "unconfirmed": unconfirmed(staircase),
        "warnings": staircase.warnings,
    }


def print_section(console: Console, staircase: Staircase) -> None:
    console.print(f"\n{heading(staircase)}", style="bold")
    console.print(terminal.table(method_table(staircase)))
    for line in (*remarks(staircase), meaning(staircase), BESIDE_THE_FIT):
        console.print(f"  {line}")


def tables(staircase: Staircase) -> dict[str, TextTable]:
    found = {"Fatigue strength": method_table(staircase), "Levels": level_table(staircase)}
    return {name: table for name, table in found.items() if table}


def heading(staircase: Staircase) -> str:
    life = f" at {whole(staircase.cycles)} cycles" if staircase.cycles else ""
    source = "the staircase" if staircase.sequence else "the tests near the fatigue limit"
    return f"Fatigue strength{life}, from {source}"


def meaning(staircase: Staircase) -> str:
    life = f"{whole(staircase.cycles)} cycles" if staircase.cycles else "as long as the tests ran"
    return (
        f"With {percent(staircase.confidence)} posterior probability, at least "
        f"{percent(staircase.survival)} of specimens survive a "
        f"{stress_name(staircase.tests)} of {with_unit(staircase.design, staircase.tests)} for "
        f"{life}."
    )


def remarks(staircase: Staircase) -> list[str]:
    tests, sequence = staircase.tests, staircase.sequence
    low, high = staircase.median_interval
    least, most = (_as_percent(end) for end in staircase.log10_scatter_interval)
    found = [
        f"The 95 % intervals are {number(low)} to {with_unit(high, tests)} for the median, and "
        f"{least} to {most} for the scatter."
    ]
    if staircase.prior_share > 0.5:
        found.append("The scatter owes more to its prior than to the tests.")
    if sequence is None:
        return [*found, f"Dixon-Mood and Hück do not apply, since {staircase.no_sequence}."]
    if (counted := sequence.count.sum()) < tests.total:
        found.append(f"The staircase has {counted:,.0f} of the {tests.total:,} specimens.")
    if not sequence.in_order:
        found.append("The rows are not in up-and-down order, but their counts fit a staircase.")
    return [*found, "Details of Dixon-Mood and Hück are unconfirmed: check your standard's."]


def unconfirmed(staircase: Staircase) -> list[str]:
    if staircase.sequence is None:
        return []
    return [
        "[1] Hück's formula for the scatter, and Dixon-Mood's 0.53 steps where D is under 0.3.",
        "[U] Which tests of the lead-in are dropped, and Hück's fictitious next test.",
    ]


def method() -> str:
    low, high = (100 * PRIOR_SCATTER * math.exp(z * PRIOR_WIDTH) for z in (-1.96, 1.96))
    return (
        "The posterior takes the fatigue strength as lognormal, and uses only whether each "
        f"specimen broke. Its prior puts the scatter between {low:.0f} and {high:.0f} % with a "
        "probability of 95 %, and says nothing about the median. The design value allows for "
        "the doubt about both. Dixon-Mood and Hück count the tests at each level."
    )


def method_table(staircase: Staircase) -> TextTable:
    def row(name: str, median: float, log10_scatter: float, design: str = MISSING) -> list[str]:
        std = median * math.log(10) * log10_scatter
        scatter = [number(std, 3), _as_percent(log10_scatter), number(log10_scatter, 3)]
        return [name, number(median), *scatter, design]

    rows = [row("Posterior", staircase.median, staircase.log10_scatter, number(staircase.design))]
    if counted := staircase.dixon_mood:
        rows.append(row("Dixon-Mood", counted.mean, counted.std / counted.mean / math.log(10)))
    if staircase.hueck:
        rows.append(row("Hück", staircase.hueck.median, staircase.hueck.s_log))
    design = f"Design {100 * staircase.survival:g}/{100 * staircase.confidence:g}"
    return TextTable(["Method", "Median", "Std. dev.", "Scatter", "In log10", design], rows, 0)


def level_table(staircase: Staircase) -> TextTable | None:
    levels = staircase.levels
    if len(levels) > _MOST_LEVELS:
        return None
    rows = [[f"{one.stress:.6g}", f"{one.failures:,}", f"{one.runouts:,}"] for one in levels[::-1]]
    return TextTable([stress_label(staircase.tests), "Failed", "Ran out"], rows)


def _as_percent(log10_scatter: float) -> str:
    return f"{100 * math.log(10) * log10_scatter:.1f} %"
