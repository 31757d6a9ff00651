"""The tables of one S-N series, with their numbers unrounded."""

import numpy as np

from jaxfatigue.assessments.fit import Assessment
from jaxfatigue.assessments.series import OneSeries
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.report.fit.text import own_warnings
from jaxfatigue.report.formats import percent
from jaxfatigue.report.loading import stress_name
from jaxfatigue.report.workbook.layout import ENVELOPE, Document, entries_of, split, without
from jaxfatigue.sn.uncertain import CONFIDENCE

PARAMETER_KEYS = ("parameters", "medians", "standard_errors", "intervals", "fixed")


def tables_of_fit(result: OneSeries, document: Document) -> dict[str, list[Document]]:
    """The entries of each sheet, by its name. A sheet that does not apply has none."""
    if not isinstance(result, Assessment):
        return {"Specimens": _specimens(result.tests, ())}
    weights = result.average.weights if result.average else {}
    return {
        "Design curve": _curve(result),
        "Models": _models(result, document),
        "Parameters": _parameters(document),
        "Weights": [{"Model": name, "Weight": weight} for name, weight in weights.items()],
        "Specimens": _specimens(result.tests, result.best.outliers),
    }


def with_unit(heading: str, tests: Specimens | PassFail) -> str:
    return f"{heading} [{tests.stress_unit}]" if tests.stress_unit else heading


def _curve(result: Assessment) -> list[Document]:
    if result.curve is None:
        return []
    band, stress = result.curve.band, result.curve.stress
    tests, level = at_one_ratio(result.tests, result.walker_exponent), percent(band.confidence)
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
        with_unit(name, tests): np.where(np.isfinite(band.estimate), values, np.nan)
        for name, values in stresses.items()
    }
    return entries_of({"Cycles": band.cycles, **columns, "Extrapolated": ~tested})


def _models(result: Assessment, document: Document) -> list[Document]:
    names = {"Strength": with_unit("Strength with no margin", result.tests)}
    entries = []
    for fit, entry in zip(result.fits, document["fits"], strict=True):
        cells, _ = split(without(entry, *PARAMETER_KEYS, *ENVELOPE, "outliers"))
        entries.append(
            {names.get(key, key): cell for key, cell in cells.items()}
            | {"Formula": fit.field.formula, "Warnings": "\n".join(own_warnings(fit)) or None}
        )
    return entries + [
        {"Model": model, "Warnings": f"Not fitted: {reason}"}
        for model, reason in result.failed.items()
    ]


def _parameters(document: Document) -> list[Document]:
    posterior, level, entries = document["posterior"], percent(CONFIDENCE), []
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
                    f"{level} lower": ends.get("lower"),
                    f"{level} upper": ends.get("upper"),
                    "Method": "fixed" if is_fixed else method,
                }
            )
    return entries


def _specimens(tests: Specimens | PassFail, outliers: tuple[int, ...]) -> list[Document]:
    """Under headings that the readers know, so the sheet can be fitted again."""
    suspect = np.isin(tests.row_numbers, outliers)
    return entries_of(
        {
            "Row": tests.row_numbers,
            with_unit(stress_name(tests).capitalize(), tests): tests.stress,
            "Stress ratio": tests.stress_ratios if isinstance(tests, Specimens) else None,
            "Cycles": tests.cycles if isinstance(tests, Specimens) else None,
            "Outcome": np.where(tests.runout, "run-out", "failed"),
            "Count": tests.count if (tests.count > 1).any() else None,
            "Remark": np.where(suspect, "outlier?", "") if suspect.any() else None,
        }
    )
