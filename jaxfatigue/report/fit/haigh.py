"""The Haigh diagram as a section of a fit's report: JSON, words and table."""

from typing import Any

import numpy as np
from rich.console import Console

from jaxfatigue.assessments.haigh import HaighDiagram
from jaxfatigue.loads.stress_ratio import is_compressive
from jaxfatigue.report import terminal
from jaxfatigue.report.formats import TextTable, number, percent, whole
from jaxfatigue.report.loading import stress_name


def entry(haigh: HaighDiagram) -> dict[str, Any]:
    columns = {
        "stress_ratio": haigh.ratios,
        "tested": haigh.tested,
        "extrapolated": haigh.is_extrapolated(haigh.ratios, haigh.cycles),
        "median": haigh.median.T,
        "design": haigh.design,
        "design_amplitude": haigh.amplitude(haigh.design),
        "design_mean": haigh.mean(haigh.design),
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return {
        "walker_exponent": haigh.walker_exponent,
        "cycles": haigh.cycles,
        "survival": haigh.survival,
        "confidence": haigh.confidence,
        "lives": haigh.lives.tolist(),
        "ratios": [dict(zip(columns, row, strict=True)) for row in rows],
    }


def print_section(console: Console, haigh: HaighDiagram) -> None:
    console.print(f"\n{heading(haigh)}", style="bold")
    console.print(terminal.table(strength_table(haigh)))
    console.print(f"  {meaning(haigh)}")


def tables(haigh: HaighDiagram) -> dict[str, TextTable]:
    return {"Strength by stress ratio": strength_table(haigh)}


def heading(haigh: HaighDiagram) -> str:
    return f"Strength by stress ratio at {whole(haigh.cycles)} cycles"


def meaning(haigh: HaighDiagram) -> str:
    tests = haigh.tests
    unit = f" in {tests.stress_unit}" if tests.stress_unit else ""
    compression = ""
    if tests.stress_measure == "maximum" and is_compressive(haigh.ratios).any():
        compression = ", or without tension the size of the compressive peak"
    return (
        f"The median and the design value are the {stress_name(tests)}{unit}{compression}. The "
        f"amplitude and the mean are those of the design value. Walker's exponent is "
        f"{haigh.walker_exponent:.3f}. The rule knows no static strength, so check the peak "
        "against yield."
    )


def strength_table(haigh: HaighDiagram) -> TextTable:
    median = haigh.median[np.searchsorted(haigh.lives, haigh.cycles)]
    stresses = [median, haigh.design, haigh.amplitude(haigh.design), haigh.mean(haigh.design)]
    beyond = haigh.is_extrapolated(haigh.ratios, haigh.cycles)
    remarks = np.select([beyond, haigh.tested], ["extrapolated", "tested"], "interpolated")
    rows = [
        [f"{ratio:.3g}", *map(number, values), str(remark)]
        for ratio, remark, *values in zip(haigh.ratios, remarks, *stresses, strict=True)
    ]
    own = haigh.ratios.tolist().index(haigh.tests.stress_ratio)
    return TextTable(["R", "Median", "Design value", "Amplitude", "Mean", ""], rows, own)


def caption(haigh: HaighDiagram) -> str:
    mirrored = (
        " Cycles without tension, on the left, are taken as their mirror image in tension."
        if is_compressive(haigh.ratios).any()
        else ""
    )
    return (
        f"Along each line the life is the same. At least {percent(haigh.survival)} survive on the "
        "design line, which has the margin of the design value. The grey rays are the tested "
        f"ratios, and dotted parts lie beyond the tests.{mirrored}"
    )
