"""The sentences and tables of several series, shared by the terminal and the HTML page."""

import math
from typing import NamedTuple

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.assessments.series import OneSeries, SeriesAssessment
from jaxfatigue.assessments.staircase import StaircaseAssessment
from jaxfatigue.io.table import shortened
from jaxfatigue.messages import codes
from jaxfatigue.report.fit import text as of_fit
from jaxfatigue.report.formats import MISSING, TextTable, number, percent, whole
from jaxfatigue.report.loading import stress_name

_QUESTIONS = {
    "level": "Level: do parallel curves coincide?",
    "slope": "Slope: are the curves parallel?",
    "scatter": "Scatter: is it the same?",
}


def title(result: SeriesAssessment) -> str:
    return ": ".join(filter(None, [subject(result), result.tests.source]))


def subject(result: SeriesAssessment) -> str:
    return f"{'S-N analysis' if result.curves else 'Fatigue strength'} of several series"


def overview(result: SeriesAssessment) -> str:
    tests = [one.tests for one in result.series.values()]
    failed = f" {len(result.failed):,} more could not be fitted." if result.failed else ""
    return (
        f"{len(tests):,} series with {sum(one.total for one in tests):,} specimens, of which "
        f"{sum(one.runouts for one in tests):,} ran out.{failed}"
    )


class Figures(NamedTuple):
    """What the table has of one series. What the series lacks is None."""

    design_stress: float | None
    fitted_stress: float | None
    cycles: float | None
    survival: float
    confidence: float | None
    stress_ratio: float | None = None
    walker_exponent: float | None = None
    method: str | None = None
    best_model: str | None = None
    basquin_slope: float | None = None
    basquin_log10_scatter: float | None = None
    median_fatigue_strength: float | None = None
    fat_class: int | None = None


def figures(one: OneSeries) -> Figures:
    if isinstance(one, StaircaseAssessment):
        found = one.staircase
        return Figures(
            design_stress=found.design,
            fitted_stress=found.estimate,
            cycles=found.cycles,
            survival=found.survival,
            confidence=found.confidence,
            method="staircase",
            median_fatigue_strength=found.median,
        )
    design, fits = one.design, {fit.model: fit.parameters for fit in one.fits if fit.converged}
    line, fat = fits.get("basquin-lognormal"), one.standards.get("fat")
    return Figures(
        design_stress=design.stress if design else None,
        fitted_stress=design.estimate if design else one.strengths.get(one.best.model),
        cycles=one.cycles,
        survival=one.survival,
        confidence=design.confidence if design else None,
        stress_ratio=one.tests.stress_ratio,
        walker_exponent=one.walker_exponent,
        method=one.method if design else None,
        best_model=one.best.model,
        basquin_slope=line["slope"] if line else None,
        basquin_log10_scatter=line["scatter"] / math.log(10) if line else None,
        median_fatigue_strength=one.staircase.median if one.staircase else None,
        fat_class=fat.values["classes"]["exact"] if fat and fat.values else None,
    )


def heading(result: SeriesAssessment) -> str:
    """What the names are of, since "0.1" alone says little."""
    by = shortened(", ".join(result.tests.by))
    return "Series" if by.lower() in ("", "series") else f"Series ({by})"


def loading(one: OneSeries) -> str:
    """Such as "stress range in MPa"."""
    ratio = of_fit.at_ratio(one.tests) if isinstance(one, Assessment) else ""
    return " in ".join(filter(None, [stress_name(one.tests), one.tests.stress_unit])) + ratio


def survivors(result: SeriesAssessment) -> str:
    """Such as "95 % survive for 2,000,000 cycles"."""
    each = [figures(one) for one in result.series.values()]
    life, *others = {one.cycles for one in each}
    until = f"for {whole(life)} cycles" if life and not others else "to the end of their tests"
    if others and result.curves:
        until = f"for {whole(next(iter(result.curves.values())).cycles)} cycles, or else {until}"
    return f"{percent(each[0].survival)} survive {until}"


def shared_loading(result: SeriesAssessment) -> str | None:
    names = set(map(loading, result.series.values()))
    return names.pop() if len(names) == 1 else None


def shared_notes(result: SeriesAssessment) -> list[str]:
    """How the file was split, and what was read alike in all series."""
    first, *others = (one.tests.notes for one in result.series.values())
    return [*result.tests.notes, *(note for note in first if all(note in own for own in others))]


def series_table(result: SeriesAssessment, *, wide: bool = False) -> TextTable:
    """A `wide` one also has the best model and the codes of the warnings."""
    each, is_alike = list(result.series.values()), shared_loading(result) is not None
    found = [figures(one) for one in each]
    names_models = wide and all(one.method != "average" for one in found)
    columns = {
        heading(result): list(result.series),
        "Tests": [f"{one.tests.total:,}" for one in each],
        "Run-outs": [f"{one.tests.runouts:,}" for one in each],
        "Slope": [number(one.basquin_slope, 3) for one in found],
        "Scatter": [number(one.basquin_log10_scatter if wide else None, 2) for one in found],
        "Walker": [number(one.walker_exponent, 2) for one in found],
        "Best model": [(names_models and one.best_model) or MISSING for one in found],
        "Median": [
            number(None if one.best_model else one.median_fatigue_strength) for one in found
        ],
        "Fitted": [number(one.fitted_stress) for one in found],
        "Design value": [number(one.design_stress) for one in found],
        "FAT": [str(one.fat_class or MISSING) for one in found],
        "Of": [MISSING if is_alike else loading(one) for one in each],
        "Warnings": [_warnings(one, wide) for one in each],
    }
    kept = [name for i, name in enumerate(columns) if i == 0 or set(columns[name]) != {MISSING}]
    columns = {name: columns[name] for name in kept}
    return TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def meanings(result: SeriesAssessment, table: TextTable) -> list[str]:
    """A sentence for each column of the `table` that needs one."""
    found = [figures(one) for one in result.series.values()]
    confidence = next((one.confidence for one in found if one.confidence), None)
    methods = {one.method for one in found}
    kind = "confidence" if "likelihood-ratio" in methods else "posterior probability"
    source = ", from an average over models" * ("average" in methods)
    sentences = {
        "Slope": "that of a straight Basquin line, for comparison.",
        "Scatter": "the standard deviation of log10 life about that line.",
        "Walker": "Walker's exponent.",
        "Median": "the median fatigue strength.",
        "Fitted": f"the {shared_loading(result) or 'stress'} at which {survivors(result)}, with "
        f"no allowance for the number of tests.{' This is no design value.' * (not confidence)}",
        "Design value": f"its lower bound at {percent(confidence or 0)} {kind}{source}.",
        "FAT": "the class by the exact 95/75 rule, a stress range in MPa at 2,000,000 cycles.",
    }
    return [f"{name}: {text}" for name, text in sentences.items() if name in table.headings]


def pooling_table(result: SeriesAssessment) -> TextTable | None:
    if (test := result.pooling) is None:
        return None
    rows = []
    questions = _QUESTIONS if result.curves else {"level": "Level: are the medians the same?"}
    for name, question in questions.items():
        p_value = getattr(test, f"p_{name}")
        finding = "differs" if name in test.differences else "no clear difference"
        rows.append([question, _p(p_value), "cannot be tested" if p_value is None else finding])
    shared = "curve" if result.curves else "fatigue strength"
    return TextTable([f"Do the series share one {shared}?", "p", "Finding"], rows)


def verdict(result: SeriesAssessment) -> str:
    test = result.pooling
    if test is not None and test.differences:
        *others, last = test.differences
        differing = " and ".join(filter(None, [", ".join(others), last]))
        return f"Do not pool these series: they differ in {differing}."
    if test is not None and test.may_pool:
        return "The tests do not speak against pooling these series."
    return "These tests cannot show whether the series may be pooled."


def verdict_meaning(result: SeriesAssessment) -> str:
    test = result.pooling
    if len(result.series) < 2:
        return "That takes at least two series."
    if not result.curves:
        return _meaning_without_lives(result)
    if len(result.curves) < len(result.series):
        return "Series with lives are not compared with those that have no cycles."
    if test is None or test.life_ratio is None:
        return "That takes more failures, in one measure and unit, and at stresses that overlap."
    factor = f"up to {number(test.life_ratio, 2)}" if test.life_ratio < 1000 else "over 1,000"
    apart = (
        f"Between parallel curves, lives at one stress differ by a factor of {factor}. "
        f"For the three questions together, p is {_p(test.p_value)}."
    )
    return apart if test.differences else f"{apart} Few tests can hide a real difference."


def _meaning_without_lives(result: SeriesAssessment) -> str:
    if (test := result.pooling) is None:
        return "That takes tests in one measure and unit, which were stopped at one life."
    medians = [one.staircase.median for one in result.series.values() if one.staircase]
    apart = (
        f"The highest median strength is {number(100 * (max(medians) / min(medians) - 1), 2)} % "
        f"above the lowest, and p is {_p(test.p_value)}."
    )
    hidden = "Few tests can hide a real difference, and their scatter is not compared."
    return apart if test.differences else f"{apart} {hidden}"


def _p(p_value: float | None) -> str:
    if p_value is None:
        return MISSING
    return "below 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _warnings(one: OneSeries, wide: bool) -> str:
    if not one.warnings:
        return MISSING
    return ", ".join(dict.fromkeys(codes(one.warnings))) if wide else str(len(one.warnings))
