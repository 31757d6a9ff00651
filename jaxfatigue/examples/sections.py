"""A worked example, as the sections of its report."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxfatigue.report.formats import TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Section(NamedTuple):
    heading: str
    text: str
    table: TextTable | None = None
    plot: "Callable[[], Figure] | None" = None


class Worked(NamedTuple):
    """`figures` are its numbers, for --json."""

    title: str
    sections: list[Section]
    figures: dict[str, Any]
    warnings: tuple[str, ...] = ()
