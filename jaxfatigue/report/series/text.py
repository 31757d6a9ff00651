"""The sentences and tables of several series, shared by the terminal and the HTML page."""

import math

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.assessments.series import SeriesAssessment
from jaxfatigue.messages import codes
from jaxfatigue.report.fit import text as of_fit
from jaxfatigue.report.formats import MISSING, TextTable, number, percent, whole

_QUESTIONS = {
    "level": "Level: do parallel curves coincide?",
    "slope": "Slope: are the curves parallel?",
    "scatter": "Scatter: is it the same?",
}


def title(result: SeriesAssessment) -> str:
    return ": ".join(filter(None, ["S-N analysis of several series", result.tests.source]))


def overview(result: SeriesAssessment) -> str:
    tests = [one.tests for one in result.series.values()]
    failed = f" {len(result.failed):,} more could not be fitted." if result.failed else ""
    return (
        f"{len(tests):,} series with {sum(one.total for one in tests):,} specimens, of which "
        f"{sum(one.runouts for one in tests):,} ran out.{failed}"
    )


def first(result: SeriesAssessment) -> Assessment:
    """All series share its settings."""
    return next(iter(result.series.values()))


def loading(one: Assessment) -> str:
    """Such as "stress range, MPa"."""
    ratio = "" if one.tests.stress_ratio is None else f" at R = {one.tests.stress_ratio:g}"
    return ", ".join(filter(None, [of_fit.stress_name(one.tests) + ratio, one.tests.stress_unit]))


def shared_loading(result: SeriesAssessment) -> str | None:
    names = set(map(loading, result.series.values()))
    return names.pop() if len(names) == 1 else None


def shared_notes(result: SeriesAssessment) -> list[str]:
    """How the file was split, and what was read alike in all series."""
    each = [set(one.tests.notes) for one in result.series.values()]
    alike = [note for note in first(result).tests.notes if all(note in own for own in each)]
    return [*result.tests.notes, *alike]


def fitted_strength(one: Assessment) -> float | None:
    return one.design.estimate if one.design else one.strengths.get(one.best.model)


def line(one: Assessment) -> tuple[float | None, float | None]:
    """The slope of the Basquin line, and the standard deviation of log10 life about it."""
    for fit in one.fits:
        if fit.model == "basquin-lognormal" and fit.converged:
            return fit.parameters["slope"], fit.parameters["scatter"] / math.log(10)
    return None, None


def series_table(result: SeriesAssessment, *, wide: bool = False) -> TextTable:
    """A `wide` one also has the best model and the codes of the warnings."""
    each = list(result.series.values())
    columns = {
        "Series": list(result.series),
        "Tests": [f"{one.tests.total:,}" for one in each],
        "Run-outs": [f"{one.tests.runouts:,}" for one in each],
        "Slope": [number(line(one)[0], 3) for one in each],
        "Scatter": [number(line(one)[1], 2) if wide else MISSING for one in each],
        "Best model": [one.best.model if wide else MISSING for one in each],
        "Fitted": [number(fitted_strength(one)) for one in each],
        "Design value": [number(one.design.stress if one.design else None) for one in each],
        "Of": [MISSING if shared_loading(result) else loading(one) for one in each],
        "Warnings": [_warnings(one, wide) for one in each],
    }
    columns = {
        heading: cells
        for heading, cells in columns.items()
        if heading == "Series" or set(cells) != {MISSING}
    }
    return TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def table_meaning(result: SeriesAssessment) -> str:
    one, name = first(result), shared_loading(result) or "stress"
    design = next((each.design for each in result.series.values() if each.design), None)
    fitted = (
        f"Fitted: the {name.replace(', ', ' in ', 1)} that {percent(one.survival)} of specimens "
        f"survive for {whole(one.cycles)} cycles, with no allowance for the number of tests."
    )
    if design is None:
        return f"{fitted} This is no design value."
    return f"{fitted} Design value: its lower bound at {percent(design.confidence)} confidence."


def line_meaning(result: SeriesAssessment, *, wide: bool = False) -> str:
    if all(line(one)[0] is None for one in result.series.values()):
        return ""
    scatter = " Scatter: the standard deviation of log10 life about it." * wide
    return f"Slope: that of a straight Basquin line, for comparison.{scatter}"


def pooling_table(result: SeriesAssessment) -> TextTable | None:
    if (test := result.pooling) is None:
        return None
    rows = []
    for name, question in _QUESTIONS.items():
        p_value = getattr(test, f"p_{name}")
        finding = "differs" if name in test.differences else "no clear difference"
        rows.append([question, _p(p_value), "cannot be tested" if p_value is None else finding])
    return TextTable(["Do the series share one curve?", "p", "Finding"], rows)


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
    if test is None or test.life_ratio is None:
        return "That takes more failures, in one measure and unit, and at stresses that overlap."
    factor = number(test.life_ratio, 2) if test.life_ratio < 1000 else "over 1,000"
    apart = (
        f"Between parallel curves, lives at one stress differ by a factor of up to {factor}. "
        f"For the three questions together, p is {_p(test.p_value)}."
    )
    return apart if test.differences else f"{apart} Few tests can hide a real difference."


def _p(p_value: float | None) -> str:
    if p_value is None:
        return MISSING
    return "below 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _warnings(one: Assessment, wide: bool) -> str:
    if not one.warnings:
        return MISSING
    return ", ".join(dict.fromkeys(codes(one.warnings))) if wide else str(len(one.warnings))
