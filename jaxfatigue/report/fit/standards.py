"""The evaluations after standards as JSON, tables and sentences."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from rich.console import Console

from jaxfatigue.fitting.staircase_tests import rows_named
from jaxfatigue.fitting.standards import Evaluation
from jaxfatigue.report import terminal
from jaxfatigue.report.formats import MISSING, TextTable, number, whole

CHECK = (
    "Check these rules against the standard, whose text was not at hand. [1] has one public "
    "source, and [U] is unconfirmed."
)
_Values = dict[str, Any]
_Tables = Iterator[tuple[str, TextTable]]
_RULES = {
    "exact": "Exact 95/75",
    "en1990": "EN 1990 annex D [U]",
    "iiw_short": "IIW, short form [U]",
    "iiw_long": "IIW, long form [U]",
}
_FREE_RULES = {
    "exact_95_75": "Exact 95/75",
    "prediction_hyperbola": "Prediction limit [1]",
    "prediction_parallel_shift": "Prediction limit, shifted in parallel [U]",
}


def entry(standards: Mapping[str, Evaluation]) -> dict[str, Any]:
    return {
        name: {
            "title": one.title,
            "reason": one.reason,
            "stress_unit": one.stress_unit,
            **one.values,
            "notes": one.notes,
            "left_out": [rows._asdict() for rows in one.left_out],
            "unconfirmed": one.unconfirmed,
            "warnings": one.warnings,
        }
        for name, one in standards.items()
    }


def print_section(console: Console, standards: Mapping[str, Evaluation]) -> None:
    for name, one in standards.items():
        console.print(f"\n{one.title}", style="bold")
        for caption, table in tables_of(name, one).items():
            console.print(f"  {caption}")
            console.print(terminal.table(table))
            console.line()
        for line in remarks(one):
            console.print(f"  {line}")
        if one.unconfirmed:
            console.print(f"  {CHECK}")
        for line in one.unconfirmed:
            console.print(f"    {line}")


def tables(standards: Mapping[str, Evaluation]) -> dict[str, TextTable]:
    return {
        f"{one.title}: {caption}": table
        for name, one in standards.items()
        for caption, table in tables_of(name, one).items()
    }


def tables_of(name: str, evaluation: Evaluation) -> dict[str, TextTable]:
    unit = f", {evaluation.stress_unit}" if evaluation.stress_unit else ""
    return {} if evaluation.reason else dict(_TABLES[name](evaluation.values, unit))


def remarks(evaluation: Evaluation) -> list[str]:
    if evaluation.reason:
        return [f"Not evaluated, since {evaluation.reason}."]
    left_out = [
        f"Left out as {one.reason}: {rows_named(np.array(one.rows))}."
        for one in evaluation.left_out
    ]
    return [*evaluation.notes, *(left_out or ["No test was left out."])]


def _astm_e739(values: _Values, unit: str) -> _Tables:
    rows = [[key, *(number(one, 6) for one in (values[key], *values[f"{key}_95"]))] for key in "AB"]
    rows.append(["s", number(values["s"], 5), MISSING, MISSING])
    yield (
        f"lg N = A + B lg S, from {values['n']:,} failures",
        TextTable(["Parameter", "Estimate", "95 % lower", "95 % upper"], rows),
    )
    rows = [
        [
            number(one["band_at"]),
            *(_life(one["Y"] + side * one["band_half_width"]) for side in (0, -1, 1)),
        ]
        for one in values["band"][::-1]
    ]
    yield "The median life and its band", TextTable([f"S{unit}", "Median", "Lower", "Upper"], rows)
    if values["F"] is not None:
        row = [
            f"{values['levels']}",
            f"{values['replication_percent']:.0f} %",
            number(values["F"]),
            number(values["F_critical"]),
            "stands" if values["linear"] else "is rejected",
        ]
        headings = ["Levels", "Replication [1]", "F", "Critical F", "The line"]
        yield "The test of linearity", TextTable(headings, [row])


def _iso_12107(values: _Values, unit: str) -> _Tables:
    asked = f"{100 * values['survival']:g}/{100 * values['confidence']:g}"
    if steps := values["staircase"]:
        sums = ", ".join(f"{key} = {steps[key]:.4g}" for key in "ABCD")
        rows = [
            ["Mean", MISSING, number(steps["mean"]), MISSING],
            ["Standard deviation", MISSING, number(steps["sd"]), MISSING],
        ]
        for name, suffix in ({asked: ""} | {"90/95": "_90_95"}).items():
            limits = (number(steps[key + suffix]) for key in ("k", "lower", "posterior"))
            rows.append([f"Lower limit {name} [U]", *limits])
        yield (
            f"The staircase, by its {steps['event']}s: {sums}",
            TextTable([f"Fatigue strength{unit}", "k", "Dixon-Mood", "Posterior bound"], rows),
        )
    if values["chosen"] is None:
        return
    names = {"linear": "Line in lg S", "quadratic": "Quadratic in lg S"}
    rows = [
        [
            name + " (chosen)" * (key == values["chosen"]),
            *[*(number(one, 6) for one in curve["coefficients"]), MISSING][:3],
            number(curve["s"]),
        ]
        for key, name in (names | {"linear_semilog": "Line in S"}).items()
        if (curve := values[key])
    ]
    yield (
        f"lg N = b0 + b1 x + b2 x², from {values['n']:,} failures",
        TextTable(["Curve", "b0", "b1", "b2", "s"], rows),
    )
    chosen = values[values["chosen"]]
    columns = {"Median": ("median_log_life", "median_strength")}
    columns[f"Lower {asked} [1]"] = ("asked_lower_log_life", "lower_strength")
    columns["Lower 90/95 [1]"] = ("lower_log_life", "lower_strength_90_95")
    rows = [
        [number(stress), *(_life(chosen[lives][i]) for lives, _ in columns.values())]
        for i, stress in enumerate(values["stress"])
    ]
    yield "Lives on the chosen curve", TextTable([f"S{unit}", *columns], rows[::-1])
    strengths = [chosen[strength] for _, strength in columns.values()]
    if any(strengths):
        row = [whole(values["cycles"]), *map(number, strengths)]
        yield f"Strengths on the chosen curve{unit}", TextTable(["Cycles", *columns], [row])


def _din_50100(values: _Values, unit: str) -> _Tables:
    row = [number(values[key]) for key in ("k", "SD", "ND", "TN", "TS")]
    yield "The S-N curve", TextTable(["k", f"SD{unit}", "ND", "TN", "TS"], [row])
    if line := values["pearl_string"]:
        keys = ("k", "log10_C", "s", "s_corrected", "T_N", "T_S")
        row = [f"{line['n']:,}", *(number(line[key], 5) for key in keys)]
        headings = ["Failures", "k", "lg C", "s", "Corrected [1]", "TN", "TS"]
        yield "Finite life by the pearl string", TextTable(headings, [row])
    if levels := values["load_level"]:
        rows = [
            [number(one["stress"]), f"{one['n']:,}"]
            + [number(one[key]) for key in ("N50", "s_corrected", "T_N")]
            for one in levels["levels"][::-1]
        ]
        yield (
            f"Finite life by load levels [U]: k = {number(levels['k'], 5)}",
            TextTable([f"S{unit}", "Failures", "N50", "Corrected s", "TN"], rows),
        )
    methods = (("Hück [1]", "hueck", "median"), ("Probit", "probit", "SD"))
    rows = [
        [name, *(number(values[key][one], 5) for one in (median, "s_log", "T_S"))]
        for name, key, median in methods
        if values[key]
    ]
    if rows:
        yield "Long life", TextTable(["Method", f"SD{unit}", "s of lg S", "TS"], rows)


def _fat(values: _Values, unit: str) -> _Tables:
    rows = [
        [
            name,
            number(values["k"][rule]),
            number(values["strengths"][rule]),
            str(values["classes"][rule] or "none"),
        ]
        for rule, name in _RULES.items()
    ]
    yield (
        f"Slope fixed at {values['slope']:g}, from {values['n']:,} failures: {_scatter(values)}",
        TextTable(["Rule", "k", f"Range at 2e6 cycles{unit}", "Class"], rows),
    )
    if free := values["free_slope"]:
        rows = [[name, number(free["fat"][rule])] for rule, name in _FREE_RULES.items()]
        yield (
            f"Free slope of {number(free['m'])}: {_scatter(free)}",
            TextTable(["Rule", f"Range at 2e6 cycles{unit}"], rows),
        )


def _scatter(values: _Values) -> str:
    return f"mean range {number(values['mean_strength'])}, s = {number(values['s'])}"


def _life(log_life: float) -> str:
    return number(10 ** min(log_life, 300))


_TABLES: dict[str, Callable[[_Values, str], _Tables]] = {
    "astm-e739": _astm_e739,
    "iso-12107": _iso_12107,
    "din-50100": _din_50100,
    "fat": _fat,
}
