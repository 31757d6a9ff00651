"""What each row of an inspection log says: a size, found, nothing found, or no result."""

import numpy as np

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named
from jaxfatigue.io.columns import require_rows
from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.numbers import split_annotation
from jaxfatigue.io.outcomes import says_found, says_yes
from jaxfatigue.io.quantities import sizes_in_mm
from jaxfatigue.io.table import Table, shortened


def read_findings(
    table: Table, column: int, results: list[int], unit: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The sizes in mm; and 1 where a crack was found, 0 where none was, NaN where a row is silent.

    `column` has sizes or words, and the columns of `results` have words.
    """
    texts, said = table.entries(column), _said(table, column)
    for text, line in zip(texts, table.lines, strict=True):
        if text.startswith(("<", "≤")):
            problem = f"'{shortened(text)}' is no size. Write 'nothing found' or 'found'"
            raise table.error(problem, line)
    is_worded = np.isfinite(said) | [
        known.NOT_INSPECTED(text) or known.ACCEPTED(text) for text in texts
    ]
    cells = [
        "" if worded else cell for cell, worded in zip(table.cells(column), is_worded, strict=True)
    ]
    if any(cell != "" for cell in cells):
        _require_understood(table, column, is_worded | [holds_number(text) for text in texts])
        table.note(f"Sizes from {table.label(column)}.")
        sizes = sizes_in_mm(table, column, cells, unit)
    else:
        sizes = np.full(len(cells), np.nan)
    require_rows(table, ~(sizes < 0) & ~np.isinf(sizes), "the size is negative or infinite")

    found = np.where(sizes > 0, 1.0, said)
    for other in results:
        stated = _said(table, other)
        require_rows(table, found + stated != 1, f"the size contradicts {table.label(other)}")
        found = np.where(np.isnan(found), stated, found)
        table.note(f"Results from {table.label(other)}.")
    skipped = np.zeros(len(found), bool)
    for other in results:
        skipped |= [len(text) > 3 and known.NOT_INSPECTED(text) for text in table.texts(other)]
    if (zeros := (sizes == 0) & np.isnan(found) & ~skipped).any():
        table.note("A size of 0 is an inspection that found nothing.")
        found[zeros] = 0
    for other in (column, *results):
        _take_accepted(table, other, found)
    for other in results:
        silent = [known.NOT_INSPECTED(text) for text in table.texts(other)]
        _require_understood(table, other, np.isfinite(found) | silent)

    if (unknown := np.isnan(found)).all():
        raise table.error(f"{table.label(column)} has no sizes")
    if unknown.any():
        lines = table.lines_where(unknown)
        table.warn(
            "missing-data",
            f"there is no result in {rows_named(lines)}, which only shows that the component "
            "lasted so long. If no crack was seen, write 'nothing found'",
        )
    return sizes, found


def _said(table: Table, column: int) -> np.ndarray:
    asks_found = known.WAS_FOUND(table.headings[column]) and not known.SIZE(table.headings[column])

    def meaning(text: str) -> bool | None:
        flag = says_yes(text) if asks_found else None
        return says_found(text) if flag is None and not split_annotation(text)[1] else flag

    texts = table.entries(column)
    meanings = {text: meaning(text) for text in set(texts)}
    return np.array([meanings[text] for text in texts], float)


def _take_accepted(table: Table, column: int, found: np.ndarray) -> None:
    accepted = np.isnan(found) & [known.ACCEPTED(text) for text in table.texts(column)]
    if accepted.any():
        found[accepted] = 0
        entry = shortened(table.texts(column)[accepted.argmax()])
        table.warn(
            "doubtful-status",
            f"'{entry}' in {table.label(column)} was taken as 'nothing found'. If small "
            "indications are accepted, the detection curve must be one of rejection",
        )


def _require_understood(table: Table, column: int, understood: np.ndarray) -> None:
    if not understood.all():
        row = int(understood.argmin())
        raise table.error(
            f"'{shortened(table.texts(column)[row])}' in {table.label(column)} is no size or "
            "result that is known. Write a size, 'found', 'nothing found' or 'not inspected'",
            table.lines[row],
        )
