"""Fitted fields and posteriors as JSON files that later versions still open."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from jaxfatigue._version import __version__
from jaxfatigue.errors import InputError
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit, peak_of
from jaxfatigue.fitting.walker import EXPONENT
from jaxfatigue.io.encodings import decode
from jaxfatigue.io.files import PathLike, read_bytes
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.io.saved_entries import require_sound_entries
from jaxfatigue.io.saved_reading import AVERAGE, COLUMNS, from_document
from jaxfatigue.io.saved_reading import SavedField as SavedField
from jaxfatigue.io.writing import write_files
from jaxfatigue.loads.stress_ratio import nominal_ratios
from jaxfatigue.messages import codes
from jaxfatigue.sn.field import SNField

FORMAT = 1
_KIND = "sn-field"
_MOST_ROWS = 2000  # of a plain fit's tests; more leave too little doubt to be worth keeping


def save_field(fit: Fit | FieldPosterior | FieldAverage, path: PathLike) -> None:
    """Save a field with its tests, for `load_field` or for a study.

    Args:
        fit: A converged fit, a posterior, or an average over models.
        path: The JSON file to write. An older one is replaced.

    Raises:
        InputError: If the file cannot be written.
    """
    write_files({Path(path): field_json(fit)})


def field_json(
    fit: Fit | FieldPosterior | FieldAverage, average: FieldAverage | None = None
) -> str:
    """An `average` of the same tests goes beside the fit, and studies then use that."""
    tests, posterior = fit.tests, None
    if isinstance(fit, FieldAverage):
        average = fit
    elif isinstance(fit, FieldPosterior):
        posterior = {
            "priors": fit.priors,
            "diagnostics": fit.diagnostics.of_parameters,
            "chains": len(fit.diverging),
            "diverged": np.flatnonzero(fit.diverging),
            **_draws_entry(fit),
        }
    else:
        peak_of(fit)  # an unconverged field must not pass for a result
    with_tests = posterior or average or len(tests.stress) <= _MOST_ROWS
    columns, ratios = {name: getattr(tests, name) for name in COLUMNS}, {}
    if tests.stress_ratios is not None:
        columns["stress_ratios"] = tests.stress_ratios
        tested = np.unique(nominal_ratios(tests.stress_ratios))
        ratios = {"stress_ratio": tests.stress_ratio, "tested_ratios": tested}
    stress = at_one_ratio(tests, fit.walker_exponent).stress
    return strict_json(
        {
            "format": FORMAT,
            "kind": _KIND,
            "version": __version__,
            **_model_entries(fit),
            "specimens": tests.total,
            "runouts": tests.runouts,
            "stress_measure": tests.stress_measure,
            "stress_unit": tests.stress_unit,
            **ratios,
            "tested_stress": [stress.min(), stress.max()],
            "tested_cycles": [tests.cycles.min(), tests.cycles.max()],
            "source": tests.source,
            "warnings": fit.warnings,
            "warning_codes": codes(fit.warnings),
            "tests": columns if with_tests else None,
            "posterior": posterior,
            "average": average and _average_entry(average),
        }
    )


def _model_entries(fit: Fit | FieldPosterior | FieldAverage) -> dict[str, Any]:
    if not isinstance(fit, FieldAverage):
        return {
            "model": fit.model,
            "parameters": fit.parameters,
            "covariance": {"order": list(fit.parameters), "matrix": fit.covariance},
            "fixed": fit.fixed,
            "log_likelihood": fit.log_likelihood,
        }
    tests, parameters = at_one_ratio(fit.tests, fit.walker_exponent), dict(fit.field.parameters)
    if fit.walker_exponent is not None:
        parameters[EXPONENT] = fit.walker_exponent
    terms = fit.field.log_likelihood(tests.cycles, tests.stress, tests.runout)
    unknown = np.full((len(parameters), len(parameters)), np.nan)  # its models share no parameters
    return {
        "model": AVERAGE,
        "parameters": parameters,
        "covariance": {"order": list(parameters), "matrix": unknown},
        "fixed": [],
        "log_likelihood": tests.count @ np.asarray(terms),
    }


def _average_entry(average: FieldAverage) -> dict[str, Any]:
    return {
        "weights": average.weights,
        "parameters": average.field.parameters,
        "effective_draws": average.effective_draws,
        "warnings": average.warnings,
        "warning_codes": codes(average.warnings),
        **_draws_entry(average),
    }


def _draws_entry(posterior: FieldPosterior | FieldAverage) -> dict[str, Any]:
    far = posterior.weighted
    exponents = posterior.walker_exponents
    return {
        "draws": posterior.draws.parameters,
        **({} if exponents is None else {"walker_exponents": exponents}),
        "weighted": far and {"draws": far.draws.parameters, "weights": far.weights},
    }


def load_field(path: PathLike, *, like: SNField | None = None) -> SavedField:
    """Open a field that `save_field` or the command line has saved.

    Args:
        path: The JSON file.
        like: An instance of the field's class, if that class is your own.

    Returns:
        A `SavedField`, with the `field`, any `posterior`, and the `warnings` of the fit.

    Raises:
        InputError: If the file is no saved field, or is damaged.
    """
    path = Path(path)
    text, _ = decode(read_bytes(path), str(path))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        reason = error if isinstance(error, json.JSONDecodeError) else "too long or too deep"
        raise InputError(f"{path} is not valid JSON ({reason}). Save the field again.") from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved field. Write one with fit --save.")
    if type(document.get("format")) not in (int, float):
        raise InputError(f"{path} has no number for its 'format'. Save the field again.")
    if document["format"] != FORMAT:
        raise InputError(
            f"{path} has format {document['format']!r:.40}, and this version reads format "
            f"{FORMAT}. Upgrade jaxfatigue."
        )
    try:
        require_sound_entries(document)
        return from_document(document, like)
    except KeyError as error:
        raise InputError(f"{path} lacks the entry {error}. Save the field again.") from None
    except (TypeError, ValueError, OverflowError, IndexError) as error:
        raise InputError(f"{path} cannot be loaded: {str(error).rstrip('.')}.") from None
