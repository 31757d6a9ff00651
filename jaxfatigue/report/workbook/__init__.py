"""Any result as an Excel workbook: the answer and its warnings first, then a sheet a table."""

from importlib import import_module
from typing import Any

from jaxfatigue.io.xlsx import Row, Sheet, xlsx_bytes
from jaxfatigue.report.workbook.layout import (
    ENVELOPE,
    Document,
    is_prose,
    is_single,
    label,
    plain,
    sheets_of,
    without,
)


def workbook_bytes(result: Any, document: Document) -> bytes:
    """Lay out a result. Whatever its document holds is shown, so a new key needs no code here.

    Args:
        result: The result of any kind of study.
        document: What `--json` prints for it.

    Returns:
        The content of an .xlsx file.
    """
    document = plain(document)
    rest = without(document, *ENVELOPE)
    if document["kind"] == "fit":
        from jaxfatigue.report.workbook import fits  # no other kind needs the fitting code

        answer, sheets, rest = fits.laid_out(result, rest)
    else:
        answer, sheets = _answer("cases" if "cases" in document else document["kind"], result), []
    if document["kind"] == "crack" and result.time_unit:
        sheets = _inspection_plan(result)
    if document["kind"] == "life":
        rest["correlations"] = _by_name(rest["correlations"], [z["name"] for z in rest["zones"]])
    figures = {key: value for key, value in rest.items() if is_single(value) or is_prose(value)}
    for key, value in without(rest, *figures).items():
        sheets += sheets_of(label(key), value)
    return xlsx_bytes([_summary(answer, figures, document), *sheets])


def _inspection_plan(result: Any) -> list[Sheet]:
    """In the owner's time, as the report has it. The sheets of the document count cycles."""
    from jaxfatigue.report.crack.output import plan_rows

    return sheets_of("What to inspect", plain(plan_rows(result)))


def _by_name(matrix: list[list[float]], names: list[str]) -> list[Document]:
    return [
        {"zone": name, "with": dict(zip(names, row, strict=True))}
        for name, row in zip(names, matrix, strict=True)
    ]


def _answer(kind: str, result: Any) -> list[Row]:
    """The words at the top of the kind's report."""
    if kind in ("count", "example"):
        return [Row([label(kind)], "title")]
    text = import_module(f"jaxfatigue.report.{kind}.text")
    rows = [Row([text.title(result)], "title"), Row([])]
    if kind == "crack":
        first = result.components[0]
        rows.append(Row(["Most urgent component", first.name]))
        headline, meaning = text.headline(first, result), text.explanation(first, result)
        meaning += text.about_the_fleet(result) if len(result.components) > 1 else []
    elif kind == "reliability":
        rows.append(Row(["Limit state", result.formula]))
        headline, meaning = text.headline(result), [text.interval(result), *text.few_tests(result)]
        if design := result.design:
            meaning += [f"{text.design_headline(design)}.", text.design_meaning(design)]
    elif hasattr(text, "headline"):
        headline, meaning = text.headline(result), text.explanation(result)
    else:
        return rows
    return [*rows, Row(["Result", headline], "answer"), Row(["Meaning", " ".join(meaning)])]


def _summary(answer: list[Row], figures: Document, document: Document) -> Sheet:
    warnings = [
        Row([f"Warning ({code})", warning], "warning")
        for code, warning in zip(document["warning_codes"], document["warnings"], strict=True)
    ]
    groups = (
        answer,
        warnings or [Row(["Warnings", "none"])],
        [
            Row([label(key), value])
            for key, value in figures.items()
            if is_single(value) and value not in (None, "")
        ],
        [
            Row([label(key), line])
            for key in figures
            if is_prose(figures[key])
            for line in figures[key]
        ],
        [Row(["Written by", f"jaxfatigue {document['version']}"])],
    )
    return Sheet("Summary", [row for group in groups if group for row in (*group, Row([]))])
