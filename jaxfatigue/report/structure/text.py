"""The words and tables of a structure study, for both the terminal and the page."""

import math
from collections.abc import Sequence

import numpy as np

from jaxfatigue.assessments.structure import StructureAssessment
from jaxfatigue.report import uncertainty
from jaxfatigue.report.formats import MISSING, TextTable, limit, number, percent, probability, whole
from jaxfatigue.structure.mesh import StressMesh

LEVELS = (1e-6, 1e-4, 0.01, 0.05, 0.5, 0.95)


def title(result: StructureAssessment) -> str:
    return "Fatigue life of a whole part"


def headline(result: StructureAssessment) -> str:
    share = percent(result.probability)
    if math.isinf(result.cycles):
        line = f"Under this load, the risk never reaches {share}"
    else:
        line = f"{number(result.cycles, 3)} cycles to a {share} risk of failure"
    spread = result.uncertainty.life if result.uncertainty else None
    return uncertainty.with_few_tests(line, spread, _cycles, " cycles")


def explanation(result: StructureAssessment) -> list[str]:
    main, lines = max(result.flaws, key=lambda one: one.share), []
    if result.uncertainty:
        lines.append(uncertainty.sentence(result.uncertainty.life, _cycles, " cycles"))
    if math.isfinite(result.cycles):
        lines.append(
            f"A specimen at the part's peak stress would last {limit(main.specimen_cycles, 3)} "
            f"cycles, and the part's {main.flaws.name} bears the risk of "
            f"{number(main.effective_size / main.flaws.specimen_size, 3)} such specimens."
        )
    if result.design_cycles and result.pf is not None:
        line = (
            f"The probability of failure within {whole(result.design_cycles)} cycles is "
            f"{probability(result.pf)}"
        )
        spread = result.uncertainty.pf if result.uncertainty else None
        lines.append(f"{uncertainty.with_few_tests(line, spread, probability)}.")
    if result.load_factor and math.isfinite(result.load_factor):
        lines.append(
            f"It is {percent(result.probability)} if all stresses are multiplied by "
            f"{number(result.load_factor, 3)}."
        )
    if result.predictive_load_factor and math.isfinite(result.predictive_load_factor):
        lines.append(f"Allowing for few tests, by {number(result.predictive_load_factor, 3)}.")
    return lines


def _cycles(value: float) -> str:
    return limit(value, 3)


def spread_table(result: StructureAssessment) -> TextTable | None:
    if result.uncertainty is None:
        return None
    return uncertainty.table(
        {
            f"Cycles to {percent(result.probability)}": (result.uncertainty.life, _cycles),
            "Risk in the design life": (result.uncertainty.pf, probability),
        }
    )


def quantiles(result: StructureAssessment) -> list[tuple[float, float]]:
    lives = np.asarray(result.life.life_quantile(np.array(LEVELS))).tolist()
    return list(zip(LEVELS, lives, strict=True))


def life_table(result: StructureAssessment) -> TextTable:
    rows = [[percent(level), limit(life, 3)] for level, life in quantiles(result)]
    cycles = "Cycles, by scatter alone" if result.uncertainty else "Cycles"
    return TextTable(["Probability of failure", cycles], rows)


def spot_table(result: StructureAssessment) -> TextTable | None:
    rows = [
        [
            f"{i}" + (f", {one.flaws.name}" if len(result.flaws) > 1 else ""),
            f"{100 * one.share * spot.share:.1f} %",
            f"{spot.elements:,}",
            str(spot.element)[:30],
            _place(spot.location) if spot.location else MISSING,
            number(spot.severity),
        ]
        for one in result.flaws
        for i, spot in enumerate(one.hot_spots, 1)
    ]
    headings = ["Hot spot", "Share of risk", "Elements", "Worst", "At", "Severity"]
    return TextTable(headings, rows) if rows else None


def _place(location: Sequence[float]) -> str:
    noise = 1e-9 * max(map(abs, location))
    return ", ".join(f"{x if abs(x) > noise else 0:.4g}" for x in location)


def flaw_table(result: StructureAssessment) -> TextTable:
    rows = [
        [
            one.flaws.name.title(),
            *map(number, (one.size, one.effective_size, one.flaws.specimen_size, one.peak)),
            limit(one.cycles, 3),
        ]
        for one in result.flaws
    ]
    return TextTable(
        ["Flaws", "Size", "Effective size", "Specimen", "Peak severity", "Cycles"], rows
    )


def inputs(result: StructureAssessment) -> list[str]:
    loads, lines = result.loading.stress, []
    if loads.size == 1:
        lines.append(
            f"The load is {loads[0]:g} in every cycle, and the stress is that times the severity."
        )
    else:
        mean = np.average(loads, weights=result.loading.counts)
        lines.append(
            f"The load has {loads.size:,} classes, evenly mixed, with a mean of {mean:.4g}."
        )
    for one in result.flaws:
        field = one.flaws.field
        values = ", ".join(
            f"{name} {float(np.asarray(x)):.5g}" for name, x in field.parameters.items()
        )
        lines.append(
            f"The specimens for the {one.flaws.name} are {type(field).__name__}: {values}."
        )
    if isinstance(mesh := result.flaws[0].flaws.stress, StressMesh):
        if mesh.stress.shape[1] > 1:
            lines.append(f"The criterion is {mesh.criterion}.")
        if mesh.symmetry != 1:
            lines.append(f"The part is {mesh.symmetry:g} copies of the mesh.")
    return [*result.notes, *lines]
