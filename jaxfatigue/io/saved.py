"""Fitted fields as JSON files that later versions still open."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import equinox as eqx
import numpy as np

from jaxfatigue._version import __version__
from jaxfatigue.errors import InputError
from jaxfatigue.fitting.catalogue import family_of
from jaxfatigue.fitting.result import Fit, peak_of
from jaxfatigue.fitting.specimens import StressMeasure
from jaxfatigue.io.files import PathLike, decode, read_bytes, write_files
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.sn.field import SNField

FORMAT = 1
_KIND = "sn-field"


@dataclasses.dataclass(frozen=True, eq=False)
class SavedField:
    """A field with what is needed to judge it: see `Fit`. The ranges are those tested."""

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


def save_field(fit: Fit, path: PathLike) -> None:
    write_files({Path(path): field_json(fit)})


def field_json(fit: Fit) -> str:
    peak_of(fit)  # an unconverged field must not pass for a result
    tests = fit.tests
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
        }
    )


def load_field(path: PathLike, *, like: SNField | None = None) -> SavedField:
    """Open a file from `save_field` or `--save`. For a class of your own, give one as `like`."""
    path = Path(path)
    try:
        document = json.loads(decode(read_bytes(path, limit=10_000_000), str(path))[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Save the field again.") from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved field. Write one with fit --save.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path} has format {document.get('format')}, and this version reads format {FORMAT}. "
            "Upgrade jaxfatigue."
        )
    try:
        return _from_document(document, like)
    except KeyError as error:
        raise InputError(f"{path} lacks the entry {error}. Save the field again.") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} cannot be loaded: {str(error).rstrip('.')}.") from None


def _from_document(document: dict[str, Any], like: SNField | None) -> SavedField:
    model = document["model"]
    if like is None and not str(model).islower():
        raise ValueError(f"{model} is a class of your own, so pass an instance of it as like=")
    family = family_of(model if like is None else like)
    if family.name != model:
        raise ValueError(f"it holds a {model} field, not a {family.name}")
    names = list(family.coordinates)
    values = family.fixed_values({name: float(document["parameters"][name]) for name in names})
    field = eqx.tree_at(lambda f: [getattr(f, n) for n in names], family.outline(), values.tolist())

    order = document["covariance"]["order"]
    covariance = np.array(document["covariance"]["matrix"], float)  # null becomes NaN
    if sorted(order) != sorted(names) or covariance.shape != (len(names), len(names)):
        raise ValueError("the covariance does not match the parameters")
    index = [order.index(name) for name in names]
    (lowest, highest), (shortest, longest) = document["tested_stress"], document["tested_cycles"]
    return SavedField(
        model=model,
        field=field,
        covariance=covariance[np.ix_(index, index)],
        fixed=tuple(document["fixed"]),
        log_likelihood=float(document["log_likelihood"]),
        specimens=int(document["specimens"]),
        runouts=int(document["runouts"]),
        stress_measure=document["stress_measure"],
        stress_unit=document["stress_unit"],
        tested_stress=(float(lowest), float(highest)),
        tested_cycles=(float(shortest), float(longest)),
        source=document["source"],
        warnings=tuple(document["warnings"]),
    )
