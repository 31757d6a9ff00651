"""The document that --json prints. Scripts rely on its keys, so they are only ever added to."""

import dataclasses
from typing import Any

from jaxfatigue._version import __version__
from jaxfatigue.fitting.assessment import Assessment
from jaxfatigue.fitting.result import Fit
from jaxfatigue.io.saved import strict_json

FORMAT = 1


def result_json(result: Assessment) -> str:
    tests = result.tests
    design = result.design and {"model": result.best.model, **dataclasses.asdict(result.design)}
    return strict_json(
        {
            "format": FORMAT,
            "kind": "fit",
            "version": __version__,
            "source": tests.source,
            "reading": tests.notes,
            "specimens": tests.total,
            "runouts": tests.runouts,
            "stress_measure": tests.stress_measure,
            "stress_unit": tests.stress_unit,
            "ranked_by": result.criterion,
            "seed": result.seed,
            "fits": [_fit_entry(fit, result) for fit in result.fits],
            "failed": [{"model": name, "reason": why} for name, why in result.failed.items()],
            "design": design,
            "warnings": result.warnings,
        }
    )


def _fit_entry(fit: Fit, result: Assessment) -> dict[str, Any]:
    test = result.goodness.get(fit.model)
    intervals = {name: ends._asdict() for name, ends in result.intervals.items()}
    return {
        "model": fit.model,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "bic": fit.bic,
        "converged": fit.converged,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "intervals": intervals if fit is result.best and intervals else None,
        "fixed": fit.fixed,
        "strength": result.strengths.get(fit.model),
        "goodness_of_fit": test and dataclasses.asdict(test),
        "outliers": fit.outliers,
        "warnings": result.warnings if fit is result.best else fit.warnings,
    }
