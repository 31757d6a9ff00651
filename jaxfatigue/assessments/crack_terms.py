"""What an owner asks of a crack study: until when, in which unit, and under which targets."""

import dataclasses
import datetime
from collections.abc import Collection, Mapping

import numpy as np

from jaxfatigue.errors import InputError, require_choice, require_positive
from jaxfatigue.messages import option
from jaxfatigue.updating.periods import Periods
from jaxfatigue.updating.risk import SMALLEST
from jaxfatigue.updating.schedule import Schedule, times_of
from jaxfatigue.updating.usage import UNITS, Usage, cycles_when

INTERVAL = "interval"  # from one inspection to the next
TARGET_KEYS = {
    INTERVAL: "target",
    "year": "annual_target",
    "flight": "flight_target",
    "hour": "hourly_target",
}


class DefaultTarget(float):
    """Stands for a `target` that was not given, and so yields to one for a year."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Terms:
    """The arguments of `assess_cracks` on time and risk, checked against each other.

    Attributes:
        targets: By `INTERVAL`, and by at most one unit.
        time_unit: That of `until`, and of the outputs. None stands for cycles.
    """

    targets: Mapping[str, float]
    horizon: float | None
    until: float | datetime.date | None
    time_unit: str | None
    schedule: Schedule | None

    def __post_init__(self) -> None:
        for basis, target in self.targets.items():
            if not 10 * SMALLEST <= target <= 0.5:
                key = option(TARGET_KEYS[basis])
                raise InputError(f"{key} must be a probability from 1e-14 to 0.5, not {target:g}.")
        if len(keys := [option(TARGET_KEYS[unit]) for unit in UNITS if unit in self.targets]) > 1:
            raise InputError(f"Give only one of {' and '.join(keys)}.")
        require_positive("horizon", self.horizon)
        require_positive("until", self.until)
        ends = f"{option('until')} or {option('horizon')}"
        if self.horizon is not None and self.until is not None:
            raise InputError(f"Give either {ends}.")
        if not self.has_end and (keys or self.schedule):
            raise InputError(f"{keys[0] if keys else 'A schedule'} needs an end. Give {ends}.")

    @property
    def has_end(self) -> bool:
        return self.horizon is not None or self.until is not None

    @property
    def target_unit(self) -> str | None:
        return next((unit for unit in UNITS if unit in self.targets), None)

    def with_unit_of(
        self, usages: Collection[Usage], survived: float | datetime.date | None = None
    ) -> "Terms":
        """With the `time_unit` filled in, where the rates of all components leave no doubt."""
        if self.time_unit is not None:
            require_choice("time_unit", self.time_unit, *UNITS)
        for usage in usages:
            if usage.in_service is not None:
                usage.cycles_at(usage.in_service)  # refuses a date that nothing could use
        units = [unit for unit in UNITS if any(unit in usage.units for usage in usages)]
        dated = isinstance(self.until, datetime.date)
        numbers = self.until and (not dated or (self.schedule and self.schedule.has_numbers))
        require_positive("survived", survived)
        numbers = numbers or isinstance(survived, int | float)
        if self.time_unit is None and len(units) > 1 and numbers:
            raise InputError(
                f"The numbers for {option('until')}, {option('survived')} or a schedule could be "
                f"{' or '.join(f'{unit}s' for unit in units)}. Give {option('time_unit', *units)}."
            )
        unit = self.time_unit or self.target_unit or next(iter(units), None)
        return dataclasses.replace(self, time_unit=unit)

    def horizon_of(self, usage: Usage, age: float) -> float | None:
        """The cycles from a component's last inspection, at `age`, to the end."""
        for unit in filter(None, (self.time_unit, self.target_unit)):
            usage.cycles_per(unit)
        if self.until is None:
            return self.horizon
        end = cycles_when(self.until, usage, self.time_unit)
        if not np.isfinite(end):
            raise InputError(f"{option('until')} must be a date or a finite number.")
        if end <= age:
            unit = self.time_unit or "cycle"
            last = f"{age / cycles_when(1, usage, self.time_unit):,.6g} {unit}s in service"
            if isinstance(self.until, datetime.date):
                last = str(usage.date_at(age))
            event = "the start of the forecast" if age else "entry into service"
            raise InputError(
                f"{option('until')} is {self.until}, which is not after {event} ({last})."
            )
        return end - age

    def periods_of(self, usage: Usage, age: float) -> dict[str, Periods]:
        """By unit. The first are those that decide."""
        if (horizon := self.horizon_of(usage, age)) is None:
            return {}
        units = dict.fromkeys(filter(None, (self.target_unit, self.time_unit, *usage.units)))
        return {unit: Periods.of(usage, unit, age, age + horizon) for unit in units}

    def scheduled_times(self, usage: Usage, age: float) -> np.ndarray:
        """In cycles after the last inspection."""
        if self.schedule is None or (horizon := self.horizon_of(usage, age)) is None:
            return np.empty(0)
        if self.until is None:
            return times_of(self.schedule, horizon, usage, age)
        return times_of(self.schedule, horizon, usage, age, unit=self.time_unit, as_totals=True)
