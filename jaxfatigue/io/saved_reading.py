"""From the entries of a saved file to its field, its tests and its posterior."""

import dataclasses
from typing import Any

import equinox as eqx
import numpy as np

from jaxfatigue.errors import listed
from jaxfatigue.fitting.average import FieldAverage
from jaxfatigue.fitting.catalogue import family_of
from jaxfatigue.fitting.posterior import FieldPosterior
from jaxfatigue.fitting.specimens import Specimens, StressMeasure
from jaxfatigue.fitting.walker import EXPONENT
from jaxfatigue.messages import Message, as_message
from jaxfatigue.probability.diagnostics import Diagnostics
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.two_slope import TwoSlope
from jaxfatigue.sn.uncertain import Weighted

AVERAGE = "average"  # the model of a file that has no other
_ANY_TWO_SLOPE = TwoSlope(*[1.0] * 8)
_CHECKS = ("method", "r_hat", "ess", "divergences")
COLUMNS = ("stress", "cycles", "runout", "count")


@dataclasses.dataclass(frozen=True, eq=False)
class SavedField:
    """A field with what is needed to judge it: see `Fit`. The ranges are those tested.

    `posterior` is there if one was saved, of one model or as an average over models. `tests` is
    there unless a plain fit had over 2,000 rows.

    A fit across stress ratios has a `walker_exponent`, and the `stress_ratios` that were tested.
    Its `field` and `tested_stress` are for `stress_ratio`.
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
    walker_exponent: float | None = None
    stress_ratio: float | None = None
    stress_ratios: tuple[float, ...] | None = None


def from_document(document: dict[str, Any], like: SNField | None) -> SavedField:
    model = document["model"]
    if like is None and not model.islower():
        raise ValueError(f"{model} is a class of your own, so pass an instance of it as like=")
    family = family_of(_ANY_TWO_SLOPE if model == AVERAGE else model if like is None else like)
    if model not in (family.name, AVERAGE):
        raise ValueError(f"it holds a {model} field, not a {family.name}")
    names = list(family.coordinates)
    values = family.fixed_values({name: float(document["parameters"][name]) for name in names})
    field = _filled(family.outline(), values.tolist())
    ratios = _ratios(document)
    names += [EXPONENT] if ratios else []
    if unknown := sorted(set(document["fixed"]) - set(names)):
        raise ValueError(f"'fixed' names {listed(unknown)}, and {model} has no such parameter")

    order = document["covariance"]["order"]
    covariance = np.array(document["covariance"]["matrix"], float)  # null becomes NaN
    if sorted(order) != sorted(names) or covariance.shape != (len(names), len(names)):
        raise ValueError("the covariance does not match the parameters")
    index = [order.index(name) for name in names]
    (lowest, highest), (shortest, longest) = document["tested_stress"], document["tested_cycles"]
    labels = {key: document[key] for key in ("stress_measure", "stress_unit", "source")}
    tests = None
    if columns := document.get("tests"):
        tests = Specimens(
            *(columns[name] for name in COLUMNS),
            stress_ratios=[_ratio(entry) for entry in columns["stress_ratios"]] if ratios else None,
            stress_ratio=ratios.get("stress_ratio"),
            **labels,
        )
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
        tests=tests,
        **labels,
        **ratios,
    )
    if entry := document.get("average"):
        return dataclasses.replace(saved, posterior=_average(entry, saved))
    entry = document.get("posterior")
    return dataclasses.replace(saved, posterior=_posterior(entry, saved)) if entry else saved


def _ratios(document: dict[str, Any]) -> dict[str, Any]:
    """What a fit across stress ratios adds to a `SavedField`."""
    if EXPONENT not in document["parameters"] and "stress_ratio" not in document:
        return {}
    if document["stress_measure"] == "unspecified":
        raise ValueError("a field for a stress ratio needs its 'stress_measure'")
    return {
        EXPONENT: float(document["parameters"][EXPONENT]),
        "stress_ratio": _ratio(document["stress_ratio"]),
        "stress_ratios": tuple(map(_ratio, document["tested_ratios"])),
    }


def _ratio(entry: float | None) -> float:
    """JSON has no infinity, so a cycle from zero to compression is null."""
    return -np.inf if entry is None else float(entry)


def _exponents(entry: dict[str, Any], saved: SavedField, size: int) -> np.ndarray | None:
    if saved.walker_exponent is None:
        return None
    exponents = np.array(entry["walker_exponents"], float)
    if exponents.shape != (size,):
        raise ValueError("the exponents of the posterior are damaged")
    return exponents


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
    draws, size = _draws(entry, field)
    return FieldAverage(
        field=field,
        draws=draws,
        weighted=_weighted(entry, field),
        weights=dict(entry["weights"]),
        effective_draws=float(entry["effective_draws"]),
        warnings=_warnings(entry),
        tests=saved.tests,
        walker_exponents=_exponents(entry, saved, size),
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
        walker_exponent=saved.walker_exponent,
        walker_exponents=_exponents(entry, saved, size),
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
