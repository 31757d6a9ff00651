"""Ranked cases as a terminal summary, as the document that --json prints, and as a table."""

from typing import Any

import numpy as np

from jaxfatigue.assessments.cases import leading_variables, name_of, ranking, statuses
from jaxfatigue.assessments.reliability_batch import ReliabilityBatch
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.messages import codes
from jaxfatigue.report import terminal
from jaxfatigue.report.cases import text

_ROWS = 10
_FIGURES = ("pf", "pf_lower", "pf_upper", "beta", "checked", "is_bound", "method", "cov", "samples")


def print_summary(result: ReliabilityBatch) -> None:
    formula = result.formula or "the limit state"
    formula = f"{formula[:200]}..." if len(formula) > 200 else formula
    terminal.summary(
        f"Failure: {formula} < 0",
        result.notes,
        [text.ranked_table(result, _ROWS), text.unchecked_table(result, _ROWS)],
        text.headline(result),
        [*text.explanation(result), *text.where_the_rest_is(result, _ROWS)],
    )


def document(result: ReliabilityBatch) -> dict[str, Any]:
    return {
        "confidence": result.confidence,
        "seed": result.seed,
        "reading": result.notes,
        "checked": bool(result.checked.all()),
        "counts": {key.replace("-", "_"): count for key, count in text.counts(result).items()},
        "cases": _entries(result),
    }


def table(result: ReliabilityBatch) -> str:
    def flat(entry: dict[str, Any]) -> dict[str, Any]:
        inputs, warnings = entry.pop("inputs"), entry.pop("warnings")
        return entry | {
            **{f"input {key}": value for key, value in inputs.items()},
            "warning_codes": " ".join(dict.fromkeys(codes(warnings))),
            "warnings": " ".join(warnings),
        }

    rows = list(map(flat, _entries(result)))
    return csv_text(list(rows[0]), (list(row.values()) for row in rows))


def _entries(result: ReliabilityBatch) -> list[dict[str, Any]]:
    """One for each case, the riskiest first."""
    columns = {
        "status": statuses(result).tolist(),
        **{key: np.ravel(getattr(result, key)).tolist() for key in _FIGURES},
        "form_beta": np.ravel(result.form.beta).tolist(),
        "leading_variable": leading_variables(result).tolist(),
    }
    inputs = {key: np.asarray(x).tolist() for key, x in result.parameters.items() if np.ndim(x)}
    return [
        {
            "name": name_of(result, i),
            "rank": rank,
            **{key: column[i] for key, column in columns.items()},
            "inputs": {key: column[i] for key, column in inputs.items()},
            "warnings": result.doubts.get(i, ()),
        }
        for rank, i in enumerate(ranking(result).tolist(), 1)
    ]
