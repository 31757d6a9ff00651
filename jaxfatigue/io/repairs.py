"""Which rows of a log tell of a repair that was made.

A repair wipes out what was found before it, so a doubtful one does not count.
"""

import collections
from collections.abc import Sequence
from typing import Literal

import numpy as np

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named, unused_columns
from jaxfatigue.io.ages import cycles_at_dates, read_dates
from jaxfatigue.io.grid import holds_number_or_date
from jaxfatigue.io.outcomes import clauses, says_yes
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.words import words
from jaxfatigue.updating.readings import Finding
from jaxfatigue.updating.usage import Usage

State = Literal["done", "named", "planned", "doubtful"]


def read_repairs(
    table: Table,
    worded: Sequence[int],
    cycles: np.ndarray,
    usages: Sequence[Usage],
    date_order: str | None,
    clear_next: np.ndarray,
) -> np.ndarray:
    """The cycles at the repair that each row tells of, or NaN.

    Args:
        worded: The columns in use that may have words. All unused ones are searched too.
        clear_next: For each row, whether the next inspection of its component found nothing.
    """
    repairs = np.full(len(cycles), np.nan)
    left: dict[tuple[int, State], list[int]] = collections.defaultdict(list)
    for column in (*worded, *unused_columns(table)):
        heading, texts = table.headings[column], table.texts(column)
        dated = _dated_repairs(table, column, usages, date_order)
        states = {text: _state(heading, text) for text in set(texts)}
        for row, text in enumerate(texts):
            state = states[text]
            if np.isfinite(dated[row]):
                repairs[row] = dated[row]
            elif state == "done" or (state == "named" and clear_next[row]):
                repairs[row] = cycles[row] if np.isnan(repairs[row]) else repairs[row]
            if state and state != "done" and np.isnan(dated[row]):
                left[column, state].append(row)
        if any(states.values()) or np.isfinite(dated).any() or known.ACTION(heading):
            table.used.setdefault(column, "repairs")
    for (column, state), rows in left.items():
        if state == "named" and (taken := [row for row in rows if clear_next[row]]):
            _warn(table, column, taken, "was taken as a repair, since nothing was found next")
        if rows := [row for row in rows if np.isnan(repairs[row])]:
            _warn(table, column, rows, "was not taken as a repair, so the crack grows on")
    if (made := np.isfinite(repairs)).any():
        table.note(f"A repair starts a new flaw: {rows_named(table.lines_where(made))}.")
    return repairs


def checks_of_repairs(
    rows: Sequence[int], findings: Sequence[Finding | None], repairs: np.ndarray
) -> list[int]:
    """Of one component's rows, those that found nothing because the crack had just been removed.

    They would count as misses of the old crack.
    """
    seen = {row: one for row in rows if (one := findings[row]) is not None}
    checks, start = [], -np.inf
    for at in np.unique([repairs[row] for row in rows if np.isfinite(repairs[row])]):
        was_found = any(one.found and start < one.cycles <= at for one in seen.values())
        told = min(row for row in rows if repairs[row] == at)
        clear = [row for row, one in seen.items() if one.cycles == at and not one.found]
        checks += [row for row in clear if was_found or row > told]
        start = at
    return checks


def _state(heading: str, text: str) -> State | None:
    if not words(text) or says_yes(text) is False or known.NO_READING(text):
        return None
    is_answer = known.REPAIR(heading) and says_yes(text)
    if not (is_answer or known.REPAIR(text)):
        is_entry = known.REPAIR(heading) and not known.NEGATION(text)
        return "doubtful" if is_entry else None
    about = [part for part in clauses(text) if known.REPAIR(part)]
    if known.PLANNED(heading) or any(map(known.PLANNED, about)):
        return "planned"
    if known.DOUBTFUL_REPAIR(f"{heading} {text}") or "?" in text:
        return "doubtful"
    if is_answer or any(map(known.REPAIRED, about)):
        return "done"
    if not all(map(known.NAMES_A_REPAIR, about)):
        return "doubtful"
    return "done" if known.DONE(heading) else "planned" if known.PLANNED(text) else "named"


def _dated_repairs(
    table: Table, column: int, usages: Sequence[Usage], date_order: str | None
) -> np.ndarray:
    """From a column such as "Repair date", and otherwise NaN."""
    heading = table.headings[column]
    asks_when = known.REPAIR_DATE(heading) and any(map(holds_number_or_date, table.cells(column)))
    if not asks_when or not all(one.has_dates for one in usages):
        return np.full(len(usages), np.nan)
    return cycles_at_dates(table, column, read_dates(table, column, date_order), usages)


def _warn(table: Table, column: int, rows: list[int], what: str) -> None:
    lines = [table.lines[row] for row in rows]
    entry = f"'{shortened(table.texts(column)[rows[0]])}' in {table.label(column)}"
    cure = "Write 'repaired' in the row at which a crack was removed"
    table.warn("doubtful-status", f"{entry} ({rows_named(lines)}) {what}. {cure}")
