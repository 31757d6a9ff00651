"""Keys that a crack study needs, and leaves to its table of components."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from jaxfatigue.io.component_tables import Row
from jaxfatigue.studies.crack_mechanics import needed_by_geometry
from jaxfatigue.studies.own_values import Place


def gaps_in(values: Mapping[str, Any]) -> list[Place]:
    """The numbers that are missing from the keys of a study file."""
    gaps: list[Place] = [("initial_size",)]
    if "toughness" not in values and "critical_size" not in values:
        gaps += [("critical_size",), ("toughness",)]
    spectrum, geometry = values.get("spectrum"), values.get("geometry")
    if isinstance(spectrum, dict) and "distribution" in spectrum:
        gaps += [("spectrum", "shape"), ("spectrum", "scale")]
    gaps += _without_means(values)
    if isinstance(geometry, dict):
        gaps += [("geometry", key) for key in needed_by_geometry(str(geometry.get("type")))]
    if spectrum is None:
        gaps.append(("stress_range",))
    # These also describe the tests of a population, which no component may stand in for.
    of_tests = ("geometry", "stress_range", "stress_ratio") if "population" in values else ()
    return [x for x in gaps if x[0] not in of_tests and x[-1] not in _holder(values, x)]


def filled(
    values: Mapping[str, Any], rows: Mapping[str, Row]
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The keys with a stand-in for each gap that the table fills, and the columns that do so."""
    complete, columns = copy.deepcopy(dict(values)), []
    entries = {key: value for row in rows.values() for key, value in row.items()}
    for gap in gaps_in(values):
        places = [gap, gap[:-1]] if gap[-1] == "mean" else [gap]
        keys = (".".join(place[i:]) for place in places for i in range(len(place)))
        if key := next((key for key in keys if key in entries and key != "mean"), None):
            _holder(complete, gap)[gap[-1]] = entries[key]
            columns.append(key)
    return complete, tuple(columns)


def _without_means(table: Mapping[str, Any], above: Place = ()) -> Iterator[Place]:
    for key, entry in table.items():
        if isinstance(entry, dict) and entry.keys() == {"distribution", "cov"}:
            yield *above, key, "mean"
        elif isinstance(entry, dict) and key in ("geometry", "spectrum", "law"):
            yield from _without_means(entry, (*above, key))


def _holder(values: Any, place: Place) -> dict[str, Any]:
    for table in place[:-1]:
        values = values[table]
    return values
