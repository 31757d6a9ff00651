"""A component's cycles as its owner counts time: dates, years, flights or hours."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.report.formats import number, whole
from jaxfatigue.updating.usage import Usage, cycles_when


def cycles(value: float) -> str:
    """Three digits are as many as sampling gives."""
    return "never" if math.isinf(value) else number(value, 3) if value >= 100 else f"{value:.0f}"


def cycles_at_most(value: float) -> str:
    """Rounded down, for a limit that must not be passed."""
    return "no limit" if math.isinf(value) else cycles(_rounded_down(value, 1.0))


def _rounded_down(value: float, least_step: float) -> float:
    step = max(10 ** (math.floor(math.log10(max(value, least_step))) - 2), least_step)
    return math.floor(value / step + 1e-9) * step


class Clock(NamedTuple):
    """`unit` is "year", "flight" or "hour"; None stands for cycles."""

    usage: Usage
    unit: str | None

    @property
    def units(self) -> str:
        return f"{self.unit or 'cycle'}s"

    @property
    def shows_dates(self) -> bool:
        """Flights and hours lead where they are the unit, since their dates are only forecasts."""
        return self.usage.has_dates and self.unit == "year"

    def count(self, cycles: Any) -> Any:
        return cycles / cycles_when(1.0, self.usage, self.unit)

    def amount(self, value: float, *, at_most: bool = False) -> str:
        """So many cycles, in the unit but without its name."""
        count = self.count(value)
        if self.unit != "year" or count >= 100:
            return cycles_at_most(count) if at_most else cycles(count)
        return f"{_rounded_down(count, 0.01) if at_most else count:.3g}"

    def span(self, value: float, *, at_most: bool = False) -> str:
        amount = self.amount(value, at_most=at_most)
        if math.isinf(value):
            return amount
        return f"{amount} {self.units.removesuffix('s') if amount == '1' else self.units}"

    def date(self, total: float) -> str | None:
        known = self.usage.has_dates and math.isfinite(total)
        return self.usage.date_at(total).isoformat() if known else None

    def cell(self, total: float) -> str:
        """A date, or else the service in the unit, rounded down."""
        if self.shows_dates:
            return self.date(total) or "never"
        if math.isinf(total):
            return "never"
        step = 0.01 if self.unit == "year" else 1.0
        return whole(math.floor(self.count(total) / step + 1e-6) * step)

    def moment(self, total: float) -> str:
        """The same, for a sentence."""
        if self.shows_dates or math.isinf(total):
            return self.cell(total)
        about = f" (about {self.date(total)})" if self.usage.has_dates else ""
        return f"{self.cell(total)} {self.units}{' in service' if self.unit else ''}{about}"

    def position(self, total: Any) -> Any:
        """On a plot's axis, where a date is a year with a fraction."""
        if not self.shows_dates:
            return self.count(np.asarray(total, float))
        start = self.usage.date_after(0)
        return start.year + (start.timetuple().tm_yday - 1) / 366 + self.count(np.asarray(total))

    @property
    def axis_label(self) -> str:
        if self.shows_dates:
            return "Calendar year"
        return f"{self.units.capitalize()}{' in service' if self.unit else ''}"
