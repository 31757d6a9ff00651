"""What inspections or tests saw of cracks."""

import dataclasses
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxfatigue.errors import InputError

MAX_COMPONENTS = 20_000


@dataclasses.dataclass(frozen=True, eq=False)
class Readings:
    """The history of one crack, in any order. Cycles count from when it had its initial size.

    Attributes:
        cycles: when each of the `sizes`, in mm, was measured.
        nothing_found: the cycles at inspections that found no crack.
        found: the cycles at inspections that found one, but did not measure it.
        survived: cycles that the part is known to have lasted, whether inspected then or not.
        stress_range: this crack's own, if its table gave one.
        places: for messages, where each size was written.
    """

    cycles: Any = ()
    sizes: Any = ()
    _: dataclasses.KW_ONLY
    nothing_found: Any = ()
    found: Any = ()
    survived: float | None = None
    stress_range: float | None = None
    places: Sequence[str] = dataclasses.field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name in ("cycles", "sizes", "nothing_found", "found"):
            try:
                values = np.array(getattr(self, name), float, ndmin=1)
            except (TypeError, ValueError):
                raise InputError(f"{name} must be a list of numbers.") from None
            good = np.isfinite(values) & (values > 0 if name == "sizes" else values >= 0)
            if values.ndim != 1 or not good.all():
                least = "above 0" if name == "sizes" else "from 0 up"
                raise InputError(f"{name} must be a list of numbers {least}.")
            object.__setattr__(
                self, name, values if name in ("cycles", "sizes") else np.sort(values)
            )
        if self.cycles.size != self.sizes.size:
            raise InputError(f"There are {self.cycles.size} cycles for {self.sizes.size} sizes.")
        if self.survived is not None:
            if (
                not isinstance(self.survived, numbers.Real)
                or not 0 <= float(self.survived) < np.inf
            ):
                raise InputError("survived must be one number of cycles, from 0 up.")
            object.__setattr__(self, "survived", float(self.survived))
        order = np.lexsort([self.sizes, self.cycles])
        places = self.places or [f"The reading at {cycles:,.0f} cycles" for cycles in self.cycles]
        object.__setattr__(self, "places", tuple(places[i] for i in order))
        object.__setattr__(self, "cycles", self.cycles[order])
        object.__setattr__(self, "sizes", self.sizes[order])

    def __len__(self) -> int:
        return self.cycles.size + self.nothing_found.size + self.found.size

    @property
    def all_cycles(self) -> np.ndarray:
        return np.concatenate([self.cycles, self.found, self.nothing_found])

    @property
    def age(self) -> float:
        """The cycles at the last inspection, or those `survived` if they are more."""
        return float(self.all_cycles.max(initial=self.survived or 0.0))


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
