"""Numbers and tables as a report prints them."""

import math
from typing import NamedTuple

MISSING = "-"


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    highlighted: int | None = None


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return MISSING
    if 10**digits <= abs(value) < 1e10:
        return f"{float(f'{value:.{digits}g}'):,.0f}"
    return f"{value:#.{digits}g}".removesuffix(".") if value else "0"


def whole(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:g}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g} %"


def probability(value: float) -> str:
    if math.isnan(value):
        return MISSING
    if 0 < value < 1e-100:  # the floor of a logarithm, not a result
        return "below 1e-100"
    if 0.99 < value < 1:
        return f"{value:.{min(2 - int(math.log10(1 - value)), 15)}f}"
    return f"{value:.2e}" if 0 < value < 0.01 else number(value, 3)


def limit(value: float, digits: int = 4) -> str:
    """One end of an interval."""
    if math.isnan(value):
        return "not found"
    return "no limit" if math.isinf(value) else number(value, digits)
