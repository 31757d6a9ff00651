"""A crack study with one component's own numbers in place of the common ones."""

import copy
import datetime
import math
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from jaxfatigue.errors import InputError, listed, suggestion
from jaxfatigue.io.component_tables import Row
from jaxfatigue.studies.settings import Settings, distribution_of, is_number

Common = TypeVar("Common", bound=Settings)
Place = tuple[str, ...]

_OF_COMPONENTS = (
    "geometry stress_range spectrum load_factor stress_ratio initial_size critical_size toughness "
    "measurement_error length_error in_service cycles_per_year cycles_per_hour cycles_per_flight"
)
_OF_GROWTH = "law prior threshold walker"


class OwnStudies(Generic[Common]):
    """Applies rows to one study. Equal rows give the same object.

    Attributes:
        unused: Why the study cannot use a key, for each such key that a row had.
        used: The study's full key for each of the others.
    """

    def __init__(self, study: Common) -> None:
        self.study, self._given = study, _as_given(study)
        roots = _OF_COMPONENTS.split() + _OF_GROWTH.split() * ("population" not in self._given)
        self._values = {place: x for place, x in _entries(study) if place[0] in roots}
        self._places: dict[str, Place] = {"scf": ("load_factor",)}
        self._studies: dict[frozenset[Any], Common] = {frozenset(): study}
        self.unused: dict[str, str] = {}
        self.used: dict[str, str] = {}

    def of(self, name: str, row: Row) -> Common:
        """A number for a random key moves its mean and keeps its cov. `scf` scales the load."""
        row = {key: value for key, value in row.items() if self._can_use(key)}
        if (same := frozenset(row.items())) not in self._studies:
            try:
                self._studies[same] = self._with(row)
            except InputError as error:
                raise InputError(f"For the component {listed([name])}: {error}") from None
        return self._studies[same]

    def _with(self, row: Row) -> Common:
        given = copy.deepcopy(self._given)
        # A whole distribution is moved before its parameters are set, and scaled after that.
        for key in sorted(row, key=lambda key: (key == "scf", len(self._places[key]))):
            *tables, last = self._places[key]
            holder = given
            for table in tables:
                holder = holder[table]
            value: Any = row[key]
            if key == "scf":
                if not value > 0:
                    raise InputError(f"the SCF must be positive, not {value:g}.")
                holder[last] = _scaled(holder.get(last, 1.0), value)
            else:
                if "distribution" in holder and last in ("std", "cov"):
                    holder.pop("cov" if last == "std" else "std", None)
                holder[last] = _moved(holder.get(last), value, shifts=last.startswith("log"))
        return type(self.study).checked(given, "")

    def _can_use(self, key: str) -> bool:
        if key not in self.used and key not in self.unused:
            if reason := "" if key == "scf" else self._locate(key):
                self.unused[key] = reason
                return False
            full = ".".join(self._places[key])
            for other in [k for k, x in self.used.items() if x == full and "scf" not in (k, key)]:
                raise InputError(f"The columns '{other}' and '{key}' mean the same. Remove one.")
            self.used[key] = full
        return key in self.used

    def _locate(self, key: str) -> str:
        """Find the key's place in the study, or else say why it has none."""
        parts = tuple(key.split("."))
        found = [place for place in self._values if place[-len(parts) :] == parts]
        if not found and len(parts) > 1:  # a parameter of a distribution
            owners = [place for place in self._values if place[1 - len(parts) :] == parts[:-1]]
            found = [(*one, parts[-1]) for one in owners if isinstance(self._values[one], dict)]
            if not found and parts[-1] == "mean":
                found = owners
            elif not found and owners:
                return f"The study gives no distribution for '{'.'.join(parts[:-1])}'."
        found = [parts] if parts in found else [p for p in found if self._takes(key, p)]
        if len(found) > 1:
            keys = " or ".join(f"'{'.'.join(place)}'" for place in found)
            raise InputError(f"The column '{key}' may be {keys}. Head it so.")
        if not found or not self._takes(key, found[0]):
            numbers = (place for place, x in self._values.items() if _is_value(x))
            given = [p[-1] for p in numbers if len(p) == 1 or p[1] in self._given[p[0]]]
            return (
                f"This study has no such number. {suggestion(key, dict.fromkeys([*given, 'scf']))}"
            )
        self._places[key] = found[0]
        return ""

    def _takes(self, key: str, place: Place) -> bool:
        """An absent key, such as the thickness of an infinite plate, may not be allowed."""
        current, holder = self._values.get(place), self._given
        for table in place[:-1]:
            holder = holder[table]
        if place not in self._values or place[-1] in holder:
            return current is None or _is_value(current)
        self._places[key] = place
        trial = datetime.date(1900, 1, 1) if place == ("in_service",) else current or 0.5
        try:
            self._with({key: trial})
        except InputError:
            return False
        return True


def _is_value(entry: Any) -> bool:
    return is_number(entry) or isinstance(entry, dict | datetime.date)


def _as_given(value: Any) -> Any:
    """Settings as the tables from which they were made."""
    if isinstance(value, Settings):
        return {key: _as_given(getattr(value, key)) for key in value.model_fields_set}
    return {key: _as_given(x) for key, x in value.items()} if isinstance(value, dict) else value


def _entries(settings: Settings, above: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every key with its value. A table with a mean counts as one distribution."""
    for key, value in settings:
        if isinstance(value, Settings) and "mean" not in value.model_fields_set:
            yield from _entries(value, (*above, key))
        else:
            yield (*above, key), _as_given(value)


def _scaled(entry: Any, factor: float) -> Any:
    if not isinstance(entry, dict):
        return entry * factor
    kept = ("distribution", "cov", "shape")
    return {key: x if key in kept else x * factor for key, x in entry.items()}


def _moved(entry: Any, value: Any, *, shifts: bool) -> Any:
    """A logarithm `shifts`, and keeps its standard deviation."""
    if not isinstance(entry, Mapping):
        return int(value) if isinstance(value, float) and value.is_integer() else value
    if "mean" in entry and (shifts or "distribution" not in entry):
        return {**entry, "mean": value}
    mean = entry["mean"] if "mean" in entry else float(distribution_of(entry).mean)
    if shifts or not (0 < mean < math.inf and value > 0):
        raise InputError(f"a distribution cannot be scaled from a mean of {mean:g} to {value:g}.")
    return _scaled(entry, value / mean)
