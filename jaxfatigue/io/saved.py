"""Fitted fields and posteriors as JSON files that later versions still open."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import equinox as eqx
import numpy as np

from jaxfatigue._version import __version__
from jaxfatigue.errors import InputError, listed
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.catalogue import family_of
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.result import Fit, peak_of
from jaxfatigue.fitting.specimens import Specimens, StressMeasure
from jaxfatigue.io.encodings import decode
from jaxfatigue.io.files import PathLike, read_bytes
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.io.saved_entries import require_sound_entries
from jaxfatigue.io.writing import write_files
from jaxfatigue.messages import Message, as_message, codes
from jaxfatigue.probability.diagnostics import Diagnostics
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.two_slope import TwoSlope
from jaxfatigue.sn.uncertain import UncertainField, Weighted

FORMAT = 1
_KIND = "sn-field"
_AVERAGE = "average"  # the model of a file that has no other
_ANY_TWO_SLOPE = TwoSlope(*[1.0] * 8)
_MOST_ROWS = 2000  # of a plain fit's tests; more leave too little doubt to be worth keeping
_CHECKS = ("method", "r_hat", "ess", "divergences")
_COLUMNS = ("stress", "cycles", "runout", "count")


@dataclasses.dataclass(frozen=True, eq=False)
class SavedField:
    """A field with what is needed to judge it: see `Fit`. The ranges are those tested.

    `posterior` is there if one was saved, of one model or as an average over models. `tests` is
    there unless a plain fit had over 2,000 rows.
    """

    model: str
    field: SNField
    covariance: np.ndarray
    fixed: tuple[str, ...]
    log_likelihood: float
    specimens: int
    runouts: int
    stress_measure: StressMeasure
    stress_unit: str
    tested_stress: tuple[float, float]
    tested_cycles: tuple[float, float]
    source: str
    warnings: tuple[str, ...]
    tests: Specimens | None = None
    posterior: FieldPosterior | FieldAverage | None = None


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
            "tested_stress": [tests.stress.min(), tests.stress.max()],
            "tested_cycles": [tests.cycles.min(), tests.cycles.max()],
            "source": tests.source,
            "warnings": fit.warnings,
            "warning_codes": codes(fit.warnings),
            "tests": {name: getattr(tests, name) for name in _COLUMNS} if with_tests else None,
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
    tests, parameters = fit.tests.equivalent(fit.walker_exponent or 0.0), fit.field.parameters
    terms = fit.field.log_likelihood(tests.cycles, tests.stress, tests.runout)
    unknown = np.full((len(parameters), len(parameters)), np.nan)  # its models share no parameters
    return {
        "model": _AVERAGE,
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
        "walker_exponents": average.walker_exponents,
        **_draws_entry(average),
    }


def _draws_entry(posterior: UncertainField) -> dict[str, Any]:
    far = posterior.weighted
    return {
        "draws": posterior.draws.parameters,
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
        return _from_document(document, like)
    except KeyError as error:
        raise InputError(f"{path} lacks the entry {error}. Save the field again.") from None
    except (TypeError, ValueError, OverflowError, IndexError) as error:
        raise InputError(f"{path} cannot be loaded: {str(error).rstrip('.')}.") from None


def _from_document(document: dict[str, Any], like: SNField | None) -> SavedField:
    model = document["model"]
    if like is None and not model.islower():
        raise ValueError(f"{model} is a class of your own, so pass an instance of it as like=")
    family = family_of(_ANY_TWO_SLOPE if model == _AVERAGE else model if like is None else like)
    if model not in (family.name, _AVERAGE):
        raise ValueError(f"it holds a {model} field, not a {family.name}")
    names = list(family.coordinates)
    values = family.fixed_values({name: float(document["parameters"][name]) for name in names})
    field = _filled(family.outline(), values.tolist())
    if unknown := sorted(set(document["fixed"]) - set(names)):
        raise ValueError(f"'fixed' names {listed(unknown)}, and {model} has no such parameter")

    order = document["covariance"]["order"]
    covariance = np.array(document["covariance"]["matrix"], float)  # null becomes NaN
    if sorted(order) != sorted(names) or covariance.shape != (len(names), len(names)):
        raise ValueError("the covariance does not match the parameters")
    index = [order.index(name) for name in names]
    (lowest, highest), (shortest, longest) = document["tested_stress"], document["tested_cycles"]
    labels = {key: document[key] for key in ("stress_measure", "stress_unit", "source")}
    tests = document.get("tests") and Specimens(*(document["tests"][n] for n in _COLUMNS), **labels)
    saved = SavedField(
        model=model,
        field=field,
        covariance=covariance[np.ix_(index, index)],
        fixed=tuple(dict.fromkeys(document["fixed"])),
        log_likelihood=float(document["log_likelihood"]),
        specimens=int(document["specimens"]),
        runouts=int(document["runouts"]),
        tested_stress=(float(lowest), float(highest)),
        tested_cycles=(float(shortest), float(longest)),
        warnings=_warnings(document),
        tests=tests or None,
        **labels,
    )
    if entry := document.get("average"):
        return dataclasses.replace(saved, posterior=_average(entry, saved))
    entry = document.get("posterior")
    return dataclasses.replace(saved, posterior=_posterior(entry, saved)) if entry else saved


def _warnings(document: dict[str, Any]) -> tuple[Message, ...]:
    """Older files have no codes."""
    texts, saved_codes = document["warnings"], document.get("warning_codes") or []
    if len(saved_codes) != len(texts):
        return tuple(map(as_message, texts))
    return tuple(map(Message, saved_codes, texts))


def _average(entry: dict[str, Any], saved: SavedField) -> FieldAverage:
    if saved.tests is None:
        raise KeyError("tests")
    names = _ANY_TWO_SLOPE.parameters
    field = TwoSlope(**{name: float(entry["parameters"][name]) for name in names})
    (draws, size), exponents = _draws(entry, field), entry.get("walker_exponents")
    if exponents is not None and len(exponents) != size:
        raise ValueError("the exponents of the average are damaged")
    return FieldAverage(
        field=field,
        draws=draws,
        weighted=_weighted(entry, field),
        weights=dict(entry["weights"]),
        effective_draws=float(entry["effective_draws"]),
        warnings=_warnings(entry),
        tests=saved.tests,
        walker_exponents=None if exponents is None else np.array(exponents, float),
    )


def _weighted(entry: dict[str, Any], field: SNField) -> Weighted | None:
    if not (far := entry.get("weighted")):
        return None
    (fields, count), weights = _draws(far, field), np.array(far["weights"], float)
    if weights.shape != (count,) or not (weights.min() >= 0 and np.isclose(weights.sum(), 1)):
        raise ValueError("the weights of the posterior are damaged")
    return Weighted(fields, weights)


def _posterior(entry: dict[str, Any], saved: SavedField) -> FieldPosterior:
    (draws, size), weighted = _draws(entry, saved.field), _weighted(entry, saved.field)
    if saved.tests is None:
        raise KeyError("tests")
    diverging = np.zeros(size, bool)
    diverging[np.array(entry["diverged"], int)] = True
    method, r_hat, ess, divergences = (entry["diagnostics"][key] for key in _CHECKS)
    return FieldPosterior(
        field=saved.field,
        draws=draws,
        weighted=weighted,
        model=saved.model,
        log_likelihood=saved.log_likelihood,
        fixed=saved.fixed,
        priors=dict(entry["priors"]),
        diagnostics=Diagnostics(method, float(r_hat or np.inf), float(ess), int(divergences)),
        diverging=diverging.reshape(int(entry["chains"]), -1),
        warnings=saved.warnings,
        tests=saved.tests,
    )


def _draws(entry: dict[str, Any], field: SNField) -> tuple[SNField, int]:
    draws = {name: np.array(entry["draws"][name], float) for name in field.parameters}
    table = np.array(list(draws.values()))
    positive = all((draws[name] > 0).all() for name in field.positive_parameters)
    if table.ndim != 2 or table.shape[1] < 2 or not (np.isfinite(table).all() and positive):
        raise ValueError("the draws of the posterior are damaged")
    return _filled(field, list(draws.values())), table.shape[1]


def _filled(outline: SNField, values: list[Any]) -> SNField:
    return eqx.tree_at(
        lambda field: [getattr(field, n) for n in outline.parameters], outline, values
    )
