"""What inspections or tests saw of cracks."""

import dataclasses
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from jaxfatigue.errors import InputError

MAX_COMPONENTS = 20_000
_ARRAYS = ("cycles", "sizes", "nothing_found", "found")


class Finding(NamedTuple):
    """What one inspection saw of one crack.

    Attributes:
        cycles: The total cycles since the component entered service.
        found: Whether a crack was seen.
        size: Its measured size a in mm: the depth of a surface crack.
        length: Its measured length in mm, from tip to tip.
        below: An upper bound in mm on what was measured, as in "<2".
        method: The name of the method, which chooses the detection curve.
        place: For messages, where it was written.
        below_is_length: Whether `below` bounds the length, and not the size a.
        above: A lower bound in mm on what was measured, as in ">2".
        above_is_length: Whether `above` bounds the length.
    """

    cycles: float
    found: bool
    size: float | None = None
    length: float | None = None
    below: float | None = None
    method: str = ""
    place: str = ""
    below_is_length: bool = False
    above: float | None = None
    above_is_length: bool = False

    @property
    def bounds(self) -> list[tuple[float, bool, bool]]:
        """Of each bound: its value, whether it is on the length, and whether it is a lower one."""
        lower = self.above or 0.0, self.above_is_length, True
        upper = self.below or 0.0, self.below_is_length, False
        return [one for one in (lower, upper) if one[0]]

    @property
    def tells_length(self) -> bool:
        return bool(self.length) or any(is_length for _, is_length, _ in self.bounds)


@dataclasses.dataclass(frozen=True, eq=False)
class Readings:
    """The history of one crack, in any order. Cycles count from when it had its initial size.

    `Readings.of` also takes lengths, bounds and methods.

    Attributes:
        cycles: When each of the `sizes`, in mm, was measured.
        nothing_found: The cycles at inspections that found no crack.
        found: The cycles at inspections that found one, but did not measure its size a.
        repairs: The cycles at repairs, each of which starts a new flaw. A finding at the same
            cycles is of the old flaw.
        survived: Cycles that the part is known to have lasted, whether inspected then or not.
        stress_range: This crack's own, if its table gave one.
        places: For messages, where each size was written.
        findings: Every inspection as a `Finding`, in order of cycles.
    """

    cycles: Any = ()
    sizes: Any = ()
    _: dataclasses.KW_ONLY
    nothing_found: Any = ()
    found: Any = ()
    repairs: Any = ()
    survived: float | None = None
    stress_range: float | None = None
    places: Sequence[str] = dataclasses.field(default=(), repr=False)
    findings: tuple[Finding, ...] = dataclasses.field(default=(), repr=False)

    @classmethod
    def of(
        cls,
        findings: Iterable[Finding],
        *,
        repairs: Any = (),
        survived: float | None = None,
        stress_range: float | None = None,
    ) -> Self:
        """The history that consists of these findings, in any order."""
        return cls(
            findings=tuple(findings), repairs=repairs, survived=survived, stress_range=stress_range
        )

    def __post_init__(self) -> None:
        arrays = {name: _checked_array(name, getattr(self, name)) for name in _ARRAYS}
        if arrays["cycles"].size != arrays["sizes"].size:
            counts = f"{arrays['cycles'].size} cycles for {arrays['sizes'].size} sizes"
            raise InputError(f"There are {counts}.")
        if self.survived is not None:
            if (
                not isinstance(self.survived, numbers.Real)
                or not 0 <= float(self.survived) < np.inf
            ):
                raise InputError("survived must be one number of cycles, from 0 up.")
            object.__setattr__(self, "survived", float(self.survived))
        findings = _reconciled(_in_order(map(_checked, self.findings)), arrays, self.places)
        derived = _arrays_of(findings) | {
            "findings": findings,
            "places": tuple(one.place for one in findings if one.size is not None),
            "repairs": np.unique(_checked_array("repairs", self.repairs)),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return self.cycles.size + self.nothing_found.size + self.found.size

    def against(self, critical_size: float) -> Self:
        """A crack that is larger than the critical size has failed, however much larger it is."""
        findings = tuple(
            one._replace(size=one.above, above=None)
            if one.above and one.above >= critical_size and not one.above_is_length
            else one
            for one in self.findings
        )
        if findings == self.findings:
            return self
        return self.of(
            findings, repairs=self.repairs, survived=self.survived, stress_range=self.stress_range
        )

    @property
    def all_cycles(self) -> np.ndarray:
        return np.concatenate([self.cycles, self.found, self.nothing_found])

    @property
    def age(self) -> float:
        """The cycles at the last inspection or repair, or those `survived` if they are more."""
        return float(np.append(self.all_cycles, self.repairs).max(initial=self.survived or 0.0))


def _checked_array(name: str, given: Any) -> np.ndarray:
    try:
        values = np.array(given, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers.") from None
    good = np.isfinite(values) & (values > 0 if name == "sizes" else values >= 0)
    if values.ndim != 1 or not good.all():
        least = "above 0" if name == "sizes" else "from 0 up"
        raise InputError(f"{name} must be a list of numbers {least}.")
    return values


def _checked(one: Finding) -> Finding:
    if not isinstance(one, Finding):
        raise TypeError("Each finding must be a Finding.")
    if not (isinstance(one.cycles, numbers.Real) and 0 <= float(one.cycles) < np.inf):
        raise InputError("The cycles of a finding must be a number from 0 up.")
    place = one.place or f"The reading at {one.cycles:,.0f} cycles"
    for name in ("size", "length", "below", "above"):
        value = getattr(one, name)
        if value is not None and not (
            isinstance(value, numbers.Real) and 0 < float(value) < np.inf
        ):
            raise InputError(f"{place}: {name} must be a number above 0.")
    if not one.found and (one.size or one.length or one.above):
        raise InputError(f"{place} has a measurement, but says that nothing was found.")
    if any(one.length if is_length else one.size for _, is_length, _ in one.bounds):
        raise InputError(f"{place} has both a measurement and a bound on it. Give one.")
    return one._replace(cycles=float(one.cycles), found=bool(one.found), place=place)


def _in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda one: (one.cycles, one.size or 0.0)))


def _arrays_of(findings: Sequence[Finding]) -> dict[str, np.ndarray]:
    sized = [one for one in findings if one.size is not None]
    lists = {
        "cycles": [one.cycles for one in sized],
        "sizes": [one.size for one in sized],
        "nothing_found": [one.cycles for one in findings if not one.found],
        "found": [one.cycles for one in findings if one.found and one.size is None],
    }
    return {name: np.array(values, float) for name, values in lists.items()}


def _reconciled(
    findings: tuple[Finding, ...], arrays: Mapping[str, np.ndarray], places: Sequence[str]
) -> tuple[Finding, ...]:
    """`dataclasses.replace` passes both findings and arrays, and may have changed the arrays."""
    if not any(values.size for values in arrays.values()):
        return findings
    if all(np.array_equal(arrays[name], own) for name, own in _arrays_of(findings).items()):
        return findings
    if any(one.length or one.bounds or one.method for one in findings):
        raise InputError("The findings differ from the cycles and sizes. Use Readings.of.")
    cycles, sizes = arrays["cycles"].tolist(), arrays["sizes"].tolist()
    places = places if len(places) >= len(sizes) else [""] * len(sizes)
    plain = [Finding(n, True, a, place=at) for n, a, at in zip(cycles, sizes, places, strict=False)]
    plain += [Finding(n, True) for n in arrays["found"].tolist()]
    plain += [Finding(n, False) for n in arrays["nothing_found"].tolist()]
    return _in_order(map(_checked, plain))


@dataclasses.dataclass(frozen=True, eq=False)
class Inspections(Mapping[str, Readings]):
    """The readings of each component or specimen, by name. `notes` say how they were read."""

    readings: Mapping[str, Readings]
    source: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Readings:
        return self.readings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.readings)

    def __len__(self) -> int:
        return len(self.readings)


def require_component_count(count: int) -> None:
    if count > MAX_COMPONENTS:
        raise InputError(f"There are {count:,} components; the limit is {MAX_COMPONENTS:,}.")


def require_named_readings(inspections: Any) -> None:
    named = isinstance(inspections, Mapping) and inspections
    if not named or not all(isinstance(one, Readings) for one in inspections.values()):
        raise TypeError("Give the result of read_inspections, or a dict from names to Readings.")
