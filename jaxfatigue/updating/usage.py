"""How fast a component gathers load cycles: from dates, years, hours or flights, and back."""

import calendar
import dataclasses
import datetime
import math

from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.messages import option

UNITS = ("year", "flight", "hour")


@dataclasses.dataclass(frozen=True)
class Usage:
    """The load cycles in each unit of a component's service. The rates hold for its whole life.

    Attributes:
        cycles_per_year: The cycles from one anniversary to the next, leap year or not.
        cycles_per_hour: The cycles in an hour of operation.
        cycles_per_flight: The cycles in a flight.
        in_service: The date of 0 cycles. Dates need it, and `cycles_per_year`.
    """

    cycles_per_year: float | None = None
    cycles_per_hour: float | None = None
    cycles_per_flight: float | None = None
    in_service: datetime.date | None = None

    def __post_init__(self) -> None:
        for unit in UNITS:
            rate = getattr(self, key := f"cycles_per_{unit}")
            if rate is not None and not 0 < rate < math.inf:
                raise InputError(f"{option(key)} must be positive, not {rate:g}.")
        if not isinstance(self.in_service, datetime.date | None):
            raise InputError(f"{option('in_service')} must be a date, not {self.in_service!r}.")

    @property
    def units(self) -> tuple[str, ...]:
        """Those of "year", "flight" and "hour" whose cycles are known."""
        return tuple(unit for unit in UNITS if getattr(self, f"cycles_per_{unit}"))

    @property
    def has_dates(self) -> bool:
        return self.in_service is not None and self.cycles_per_year is not None

    def cycles_per(self, unit: str) -> float:
        """The cycles in one "year", "hour" or "flight"."""
        require_choice("unit", unit, *UNITS)
        if (rate := getattr(self, key := f"cycles_per_{unit}")) is None:
            raise InputError(f"To turn {unit}s into load cycles, give {option(key)}.")
        return float(rate)

    def cycles_at(self, date: datetime.date) -> float:
        """The total cycles at the start of a date, or at a time. Negative before `in_service`."""
        moment = _as_moment(date)
        years = moment.year - self._anniversary(0).year
        years -= moment < self._anniversary(years)
        start, end = self._anniversary(years), self._anniversary(years + 1)
        return (years + (moment - start) / (end - start)) * self.cycles_per("year")

    def date_at(self, cycles: float) -> datetime.date:
        """The day within which the total reaches `cycles`. The calendar ends at `date.max`."""
        latest = datetime.MAXYEAR - self._anniversary(0).year
        # The margin, a third of a second, keeps rounding from giving the day before.
        years = cycles / self.cycles_per("year") + 1e-8
        if years >= latest:
            return datetime.date.max
        whole = math.floor(years)
        start, end = self._anniversary(whole), self._anniversary(whole + 1)
        return (start + (years - whole) * (end - start)).date()

    def date_after(self, months: int) -> datetime.datetime:
        """The moment at so many calendar months in service."""
        if self.in_service is None or self.cycles_per_year is None:
            missing = [k for k in ("in_service", "cycles_per_year") if getattr(self, k) is None]
            wanted = " and ".join(map(option, missing))
            raise InputError(f"To turn dates into load cycles, give {wanted}.")
        start = _as_moment(self.in_service)
        year, month = divmod(12 * start.year + start.month - 1 + months, 12)
        if not datetime.MINYEAR <= year <= datetime.MAXYEAR:
            raise InputError(f"The calendar has no year {year}. Check the dates.")
        last_day = calendar.monthrange(year, month + 1)[1]
        return start.replace(year=year, month=month + 1, day=min(start.day, last_day))

    def _anniversary(self, years: int) -> datetime.datetime:
        return self.date_after(12 * years)


def cycles_when(when: float | datetime.date, usage: Usage, unit: str | None) -> float:
    """The total cycles at a date, or after so many of the unit. Without one, those are cycles."""
    if isinstance(when, datetime.date):
        return usage.cycles_at(when)
    return when * usage.cycles_per(unit) if unit else float(when)


def _as_moment(date: datetime.date) -> datetime.datetime:
    if isinstance(date, datetime.datetime):
        return date.replace(tzinfo=None)
    return datetime.datetime.combine(date, datetime.time())
