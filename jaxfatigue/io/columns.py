"""Choose a column by what its heading means, or by the name that the user gives."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.layout import Recogniser
from jaxfatigue.io.table import Table, columns_named, shortened
from jaxfatigue.messages import option

Column = str | int
Meaning = Callable[[str], bool]
"""Whether a heading means something: a term of the vocabulary, or a role."""


class Sought(NamedTuple):
    """A column that a reader looks for.

    Attributes:
        what: It holds, in the word that a user could head it with.
        tiers: Meanings of its heading. One counts only if no heading has an earlier one.
        name: The user's own choice: a heading, the start of one, or a number from 1.
        key: The option that gives `name`, if the reader has one.
    """

    what: str
    tiers: Sequence[Meaning]
    name: Column | None = None
    key: str | None = None

    def among(self, headings: Sequence[str], taken: Collection[int] = ()) -> list[int]:
        if self.name is not None:
            return columns_named(headings, self.name)
        tiers = ([i for i in matching(headings, one) if i not in taken] for one in self.tiers)
        return next(filter(None, tiers), [])


def matching(headings: Sequence[str], meaning: Meaning) -> list[int]:
    return [i for i, text in enumerate(headings) if meaning(text)]


def having(*sought: Sought) -> Recogniser:
    """Recognises headings with a column for each."""

    def recognise(texts: Sequence[str]) -> bool:
        found = [tuple(one.among(texts)) for one in sought]
        return all(found) and len(set(found)) == len(found)

    return recognise


def choose(table: Table, sought: Sought) -> int:
    """The one column that is sought, which then counts as used."""
    column = choose_if_there(table, sought)
    if column is not None:
        return column
    if not any(table.headings):
        number = f", or give their numbers, as in {option(sought.key, 1)}" if sought.key else ""
        raise table.error(f"the columns have no headings. Add some{number}")
    known = ", ".join(f"'{shortened(text)}'" for text in table.headings[:20] if text)
    name = f", or name it with {option(sought.key)}" if sought.key else ""
    raise table.error(f"none of {known} reads as the {sought.what}. Head it '{sought.what}'{name}")


def choose_if_there(table: Table, sought: Sought) -> int | None:
    """As `choose`, but None if no column that is still free has such a heading."""
    if sought.name is not None:
        found = [table.find(sought.name)]
    else:
        found = sought.among(table.headings, table.used)
    for has_entries in (holds_number, lambda cell: cell != ""):
        if len(found) > 1:
            found = [i for i in found if any(map(has_entries, table.cells(i)))] or found
    if len(found) > 1:
        labels = " or ".join(table.label(column) for column in found[:6])
        cure = f"Choose one with {option(sought.key)}" if sought.key else "Remove the others"
        raise table.error(f"the {sought.what} may be in {labels}. {cure}")
    for column in found:
        if table.used.setdefault(column, sought.what) != sought.what:
            both = f"the {table.used[column]} and the {sought.what}"
            raise table.error(f"{table.label(column)} cannot hold both {both}")
    return found[0] if found else None


def filled_numbers(table: Table, column: int, *, whole: bool = False) -> np.ndarray:
    values = table.numbers(column, table.cells(column), whole=whole)
    require_filled(table, column, values)
    return values


def require_filled(table: Table, column: int, values: np.ndarray) -> None:
    require_rows(table, np.isfinite(values), f"{table.label(column)} has no number")


def require_rows(table: Table, good: np.ndarray, problem: str) -> None:
    if not good.all():
        raise table.error(f"{problem}. Correct or remove the row", table.lines[good.argmin()])


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column does no more than number the rows."""
    texts = table.texts(column)
    counts = ([str(i + first) for i in range(len(texts))] for first in (0, 1))
    return len(texts) > 1 and texts in counts
