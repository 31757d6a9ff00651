"""The sheets of an S-N fit, in the order in which an engineer wants them."""

from typing import TYPE_CHECKING

import numpy as np

from jaxfatigue.io.xlsx import Row, Sheet
from jaxfatigue.report.formats import percent
from jaxfatigue.report.workbook.layout import (
    Document,
    Table,
    entries_of,
    is_single,
    label,
    split,
    without,
)

if TYPE_CHECKING:
    from jaxfatigue.assessments.fit import Assessment

_PARAMETER_KEYS = ("parameters", "medians", "standard_errors", "intervals", "fixed")


def of_fit(result: "Assessment", document: Document) -> tuple[list[Row], list[Sheet], Document]:
    """The top of the summary, the sheets, and the part of the document that they leave out."""
    tables = _tables(result, document)
    sheets = [Sheet(name, Table("", entries).rows()) for name, entries in tables.items() if entries]
    return _answer(result, document), sheets, _rest(document)


def _answer(result: "Assessment", document: Document) -> list[Row]:
    from jaxfatigue.report.fit import text  # no other kind needs the fitting code

    tests, design = result.tests, document["design"] or {}
    heading = _with_unit(f"Design {text.stress_name(tests)}", result)
    details = {"cycles": result.cycles, "survival": result.survival} | design
    names = {"cycles": "Design life, cycles", "survival": "Probability of survival"}
    names["estimate"] = _with_unit("Estimate with no margin", result)
    return [
        Row([text.title(result)], "title"),
        Row([]),
        Row([heading, design.get("stress", "none")], "answer"),
        Row(["Meaning", text.design_meaning(result)]),
        Row(["Scope", "Specimens and loading like those tested. No partial factor is included."]),
        *(
            Row([names.get(key, label(key)), value])
            for key, value in details.items()
            if key != "stress" and is_single(value) and value is not None
        ),
        Row(["Tests", text.series(tests)]),
    ]


def _tables(result: "Assessment", document: Document) -> dict[str, list[Document]]:
    weights = (document["design"] or {}).get("weights") or {}
    return {
        "Design curve": _curve(result),
        "Models": _models(result, document),
        "Parameters": _parameters(document),
        "Weights": [{"Model": name, "Weight": weight} for name, weight in weights.items()],
        "Specimens": _specimens(result),
    }


def _rest(document: Document) -> Document:
    rest = without(document, "design", "fits", "failed")
    if posterior := rest.get("posterior"):
        rest["posterior"] = without(posterior, *_PARAMETER_KEYS)
    return rest


def _curve(result: "Assessment") -> list[Document]:
    if result.curve is None:
        return []
    band, stress, tests = result.curve.band, result.curve.stress, result.tests
    level = percent(band.confidence)
    tested = (tests.cycles.min() <= band.cycles) & (band.cycles <= tests.cycles.max())
    tested &= (tests.stress.min() <= stress) & (stress <= tests.stress.max())
    stresses = {
        "Design value": stress,
        "Estimate": band.estimate,
        f"{level} lower": band.lower,
        f"{level} upper": band.upper,
    }
    # Where the model has no strength, the bounds on it mean nothing.
    columns = {
        _with_unit(name, result): np.where(np.isfinite(band.estimate), values, np.nan)
        for name, values in stresses.items()
    }
    return entries_of({"Cycles": band.cycles, **columns, "Extrapolated": ~tested})


def _models(result: "Assessment", document: Document) -> list[Document]:
    entries = []
    for fit, entry in zip(result.fits, document["fits"], strict=True):
        own = [warning for warning in fit.warnings if warning not in fit.tests.warnings]
        shown = without(entry, *_PARAMETER_KEYS, "outliers", "warnings", "warning_codes")
        names = {"Strength": _with_unit("Strength with no margin", result)}
        cells = {names.get(key, key): cell for key, cell in split(shown)[0].items()}
        entries.append(cells | {"Formula": fit.field.formula, "Warnings": "\n".join(own) or None})
    return entries + [
        {"Model": one["model"], "Warnings": f"Not fitted: {one['reason']}"}
        for one in document["failed"]
    ]


def _parameters(document: Document) -> list[Document]:
    posterior, entries = document["posterior"], []
    for fit in [*filter(None, [posterior]), *document["fits"]]:
        for name, value in fit.get("medians", fit["parameters"]).items():
            ends = (fit["intervals"] or {}).get(name, {})
            is_fixed = name in fit.get("fixed", ())
            method = "posterior median" if fit is posterior else "maximum likelihood"
            entries.append(
                {
                    "Model": fit["model"],
                    "Parameter": name,
                    "Value": value,
                    "Standard error": None if is_fixed else fit["standard_errors"].get(name),
                    "95 % lower": ends.get("lower"),
                    "95 % upper": ends.get("upper"),
                    "Method": "fixed" if is_fixed else method,
                }
            )
    return entries


def _specimens(result: "Assessment") -> list[Document]:
    """Under headings that `read_tests` knows, so the sheet can be fitted again."""
    from jaxfatigue.report.fit import text

    tests = result.tests
    suspect = np.isin(tests.row_numbers, result.best.outliers)
    return entries_of(
        {
            "Row": tests.row_numbers,
            _with_unit(text.stress_name(tests).capitalize(), result): tests.stress,
            "Cycles": tests.cycles,
            "Outcome": np.where(tests.runout, "run-out", "failed"),
            "Stress ratio": getattr(tests, "stress_ratios", None),
            "Count": tests.count if (tests.count > 1).any() else None,
            "Remark": np.where(suspect, "outlier?", "") if suspect.any() else None,
        }
    )


def _with_unit(heading: str, result: "Assessment") -> str:
    return f"{heading} [{result.tests.stress_unit}]" if result.tests.stress_unit else heading
