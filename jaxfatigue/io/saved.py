"""Fitted fields and posteriors as JSON files that later versions still open."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import equinox as eqx
import numpy as np

from jaxfatigue._version import __version__
from jaxfatigue.errors import InputError, listed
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
from jaxfatigue.sn.uncertain import Weighted

FORMAT = 1
_KIND = "sn-field"
_MOST_ROWS = 2000  # of a plain fit's tests; more leave too little doubt to be worth keeping
_CHECKS = ("method", "r_hat", "ess", "divergences")
_COLUMNS = ("stress", "cycles", "runout", "count")


@dataclasses.dataclass(frozen=True, eq=False)
class SavedField:
    """A field with what is needed to judge it: see `Fit`. The ranges are those tested.

    `posterior` is there if one was saved, and `tests` unless a plain fit had over 2,000 rows.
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
    posterior: FieldPosterior | None = None


def save_field(fit: Fit | FieldPosterior, path: PathLike) -> None:
    """Save a field with its tests, for `load_field` or for a study.

    Args:
        fit: A converged fit, or a posterior.
        path: The JSON file to write. An older one is replaced.

    Raises:
        InputError: If the file cannot be written.
    """
    write_files({Path(path): field_json(fit)})


def field_json(fit: Fit | FieldPosterior) -> str:
    tests, posterior = fit.tests, None
    if isinstance(fit, FieldPosterior):
        posterior = {
            "priors": fit.priors,
            "diagnostics": fit.diagnostics.of_parameters,
            "chains": len(fit.diverging),
            "diverged": np.flatnonzero(fit.diverging),
            "draws": fit.draws.parameters,
            "weighted": fit.weighted
            and {"draws": fit.weighted.draws.parameters, "weights": fit.weighted.weights},
        }
    else:
        peak_of(fit)  # an unconverged field must not pass for a result
    with_tests = posterior or len(tests.stress) <= _MOST_ROWS
    return strict_json(
        {
            "format": FORMAT,
            "kind": _KIND,
            "version": __version__,
            "model": fit.model,
            "parameters": fit.parameters,
            "covariance": {"order": list(fit.parameters), "matrix": fit.covariance},
            "fixed": fit.fixed,
            "log_likelihood": fit.log_likelihood,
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
        }
    )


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
    family = family_of(model if like is None else like)
    if family.name != model:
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
    entry = document.get("posterior")
    return dataclasses.replace(saved, posterior=_posterior(entry, saved)) if entry else saved


def _warnings(document: dict[str, Any]) -> tuple[Message, ...]:
    """Older files have no codes."""
    texts, saved_codes = document["warnings"], document.get("warning_codes") or []
    if len(saved_codes) != len(texts):
        return tuple(map(as_message, texts))
    return tuple(map(Message, saved_codes, texts))


def _posterior(entry: dict[str, Any], saved: SavedField) -> FieldPosterior:
    (draws, size), weighted = _draws(entry, saved.field), None
    if far := entry.get("weighted"):
        (fields, count), weights = _draws(far, saved.field), np.array(far["weights"], float)
        if weights.shape != (count,) or not (weights.min() >= 0 and np.isclose(weights.sum(), 1)):
            raise ValueError("the weights of the posterior are damaged")
        weighted = Weighted(fields, weights)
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
