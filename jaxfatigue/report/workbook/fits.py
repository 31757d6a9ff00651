"""The sheets of a fit, a staircase or several series, in the order that an engineer wants them."""

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.assessments.series import OneSeries, SeriesAssessment
from jaxfatigue.io.xlsx import Row, Sheet
from jaxfatigue.report.fit import haigh, standards
from jaxfatigue.report.fit import text as fit_text
from jaxfatigue.report.formats import TextTable
from jaxfatigue.report.loading import stress_name
from jaxfatigue.report.series import output as series_output
from jaxfatigue.report.series import text as series_text
from jaxfatigue.report.staircase import section as staircase
from jaxfatigue.report.staircase import text as staircase_text
from jaxfatigue.report.workbook.fit_tables import PARAMETER_KEYS, tables_of_fit, with_unit
from jaxfatigue.report.workbook.layout import (
    ENVELOPE,
    Document,
    Table,
    captioned,
    is_single,
    label,
    rows_as_printed,
    rows_of,
    without,
)

_LAID_OUT = ("design", "fits", "failed", "staircase", "standards", "haigh")
_SCOPE = Row(["Scope", "Specimens and loading like those tested. No partial factor is included."])


def laid_out(
    result: OneSeries | SeriesAssessment, document: Document
) -> tuple[list[Row], list[Sheet], Document]:
    """The top of the summary, the sheets, and the part of the document that they leave out."""
    if isinstance(result, SeriesAssessment):
        sheets = [_overview(result), *_of_all_series(result, document["series"])]
        return _verdict(result), sheets, without(document, "series", "failed_series")
    tables, sections = tables_of_fit(result, document), _sections(result, document)
    rest = {key: value for key, value in document.items() if not isinstance(value, dict)}
    return _answer(result, document), _sheets(tables, sections), without(rest, *_LAID_OUT)


def _answer(result: OneSeries, document: Document) -> list[Row]:
    tests, design = result.tests, document["design"] or {}
    names = {
        "cycles": "Design life, cycles",
        "survival": "Probability of survival",
        "estimate": with_unit("Estimate with no margin", tests),
    }
    if isinstance(result, Assessment):
        title, series = fit_text.title(result), fit_text.series(result.tests)
        meaning, ratio = fit_text.design_meaning(result), fit_text.at_ratio(result.tests)
        design = {"cycles": result.cycles, "survival": result.survival} | design
        if result.average:
            names["model"] = "Best single model, for comparison"
    else:
        title, series = staircase_text.title(result), staircase_text.series(result)
        meaning, ratio = staircase.meaning(result.staircase), ""
    heading = with_unit(f"Design {stress_name(tests)}{ratio}", tests)
    return [
        Row([title], "title"),
        Row([]),
        Row([heading, design.get("stress", "none")], "answer"),
        Row(["Meaning", meaning]),
        _SCOPE,
        *(
            Row([names.get(key, label(key)), value])
            for key, value in without(design, "stress", "stress_ratio").items()
            if is_single(value) and value is not None
        ),
        Row(["Tests", series]),
    ]


def _verdict(result: SeriesAssessment) -> list[Row]:
    return [
        Row([series_text.title(result)], "title"),
        Row([]),
        Row(["Tests", series_text.overview(result)]),
        *(
            Row([f"{name}: design {series_text.loading(one)}", _design_value(one)], "answer")
            for name, one in result.series.items()
            if len(result.series) <= 20  # more would push the warnings out of sight
        ),
        Row(["Meaning", "\n".join(_meanings(result))]),
        _SCOPE,
        Row(["Pooling", f"{series_text.verdict(result)} {series_text.verdict_meaning(result)}"]),
    ]


def _design_value(one: OneSeries) -> float | str:
    value = series_text.figures(one).design_stress
    return "no design value" if value is None else value


def _meanings(result: SeriesAssessment) -> list[str]:
    sentences = series_text.meanings(result, TextTable(["Fitted", "Design value"], []))
    return ["The sheet Series has the design value of each series, with its unit.", *sentences]


def _overview(result: SeriesAssessment) -> Sheet:
    keys, rows = series_output.rows(result)
    headings = [label(key) for key in keys]
    return Sheet(
        "Series", Table("", [dict(zip(headings, row, strict=True)) for row in rows]).rows()
    )


def _of_all_series(result: SeriesAssessment, documents: list[Document]) -> list[Sheet]:
    """The series share each sheet, so that there are as few for a hundred series as for one."""
    tables: dict[str, list[Document]] = {}
    sections: dict[str, list[Row]] = {}
    shared = series_text.shared_notes(result)
    for (name, one), document in zip(result.series.items(), documents, strict=True):
        notes = [{"Input": note} for note in one.tests.notes if note not in shared]
        for sheet, entries in (tables_of_fit(one, document) | {"Inputs": notes}).items():
            tables.setdefault(sheet, []).extend({"Series": name} | entry for entry in entries)
        for sheet, rows in _sections(one, document).items():
            sections.setdefault(sheet, []).extend([Row([name], "title"), *rows])
    return _sheets(tables, sections)


def _sheets(tables: dict[str, list[Document]], sections: dict[str, list[Row]]) -> list[Sheet]:
    sheets = [Sheet(name, Table("", entries).rows()) for name, entries in tables.items() if entries]
    return sheets + [Sheet(name, rows) for name, rows in sections.items()]


def _sections(result: OneSeries, document: Document) -> dict[str, list[Row]]:
    found = {}
    if steps := result.staircase:
        remarks = [*staircase.remarks(steps), staircase.meaning(steps)]
        found["Staircase"] = _section(
            {staircase.heading(steps): staircase.method_table(steps)},
            remarks,
            document["staircase"],
        )
    for name, one in result.standards.items():
        entry = without(document["standards"][name], "title", "notes")
        remarks = standards.remarks(one) + [standards.CHECK, *one.unconfirmed] * bool(
            one.unconfirmed
        )
        rows = _section(standards.tables_of(name, one), remarks, without(entry, "unconfirmed"))
        found[name.upper().replace("-", " ")] = [Row([one.title], "title"), *rows]
    if isinstance(result, Assessment) and (diagram := result.haigh):
        tables = {haigh.heading(diagram): haigh.strength_table(diagram)}
        found["Stress ratios"] = _section(tables, [haigh.meaning(diagram)], document["haigh"])
    for key, value in without(document, *_LAID_OUT, *ENVELOPE).items():
        if isinstance(value, dict):
            found[label(key)] = rows_of(without(value, *PARAMETER_KEYS))
    return found


def _section(tables: dict[str, TextTable], remarks: list[str], entry: Document) -> list[Row]:
    """What the report prints, and under it all that the JSON has."""
    return [
        *(row for name, table in tables.items() for row in captioned(name, rows_as_printed(table))),
        *captioned("", [Row([remark], "note") for remark in remarks]),
        *captioned("All values, with every digit kept", rows_of(without(entry, *ENVELOPE))),
    ]
