"""The years of service from the last inspection on, or like periods of flights or hours."""

import dataclasses
import math
from typing import Self

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.messages import option
from jaxfatigue.updating.usage import Usage

MAX_YEARS = 500
STEPS = 12  # in a period, at which an inspection may be planned
_MOST_PERIODS = 50  # of flights or hours
_ROUNDING = 1e-7  # of a period


@dataclasses.dataclass(frozen=True, eq=False)
class Periods:
    """They count from entry into service, so the first and the last may be parts.

    Attributes:
        width: The units in a whole period: one year, or a round number of flights or hours.
        before: The whole periods that had passed at the first edge.
        edges: In total cycles.
    """

    usage: Usage
    unit: str
    width: float
    before: int
    edges: np.ndarray

    @classmethod
    def of(cls, usage: Usage, unit: str, start: float, end: float) -> Self:
        """From `start` to `end`, which are total cycles."""
        span = (end - start) / usage.cycles_per(unit)
        if unit == "year" and span > MAX_YEARS:
            raise InputError(
                f"The forecast would cover {span:,.0f} years; the limit is {MAX_YEARS}. Check "
                f"{option('until')} or {option('horizon')}, and {option('cycles_per_year')}."
            )
        width = 1.0 if unit == "year" else _round_up(span / _MOST_PERIODS)
        cycles = width * usage.cycles_per(unit)
        before = math.floor(start / cycles + _ROUNDING)
        inner = np.arange(before + 1, math.ceil(end / cycles - _ROUNDING)) * cycles
        return cls(usage, unit, width, before, np.concatenate([[start], inner, [end]]))

    def __len__(self) -> int:
        return self.edges.size - 1

    @property
    def whole_cycles(self) -> float:
        return self.width * self.usage.cycles_per(self.unit)

    def length(self, index: int) -> float:
        """Of one period, in the unit."""
        length = (self.edges[index + 1] - self.edges[index]) / self.usage.cycles_per(self.unit)
        return self.width if abs(length / self.width - 1) < 2 * _ROUNDING else float(length)

    def allowed(self, index: int, target: float) -> float:
        """The probability of failing in one period, at `target` in each of its units."""
        return -math.expm1(self.length(index) * math.log1p(-target))

    def steps(self, index: int) -> np.ndarray:
        """The total cycles at a period's start, and at each month or twelfth within it."""
        passed, (start, end) = self.before + index, self.edges[index : index + 2]
        if self.unit == "year" and self.usage.has_dates:
            days = [self.usage.date_after(STEPS * passed + month) for month in range(STEPS)]
            steps = np.array([self.usage.cycles_at(day) for day in days])
        elif self.unit == "year":
            steps = (passed + np.arange(STEPS) / STEPS) * self.whole_cycles
        else:
            units = np.unique(np.floor((passed + np.arange(STEPS) / STEPS) * self.width))
            steps = units * self.usage.cycles_per(self.unit)
        margin = self.whole_cycles / STEPS / 2
        return np.append(start, steps[(steps > start + margin) & (steps < end - margin)])


def _round_up(value: float) -> float:
    """To 1, 2, 5, 10, 20 and so on."""
    power = 10.0 ** math.floor(math.log10(max(value, 1.0)))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= value)
