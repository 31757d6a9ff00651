"""Which rows of a log tell of a repair that was made.

A repair wipes out what was found before it, so a doubtful one does not count.
"""

import collections
import datetime
from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named, unused_columns
from jaxfatigue.io.ages import cycles_at_dates, read_dates
from jaxfatigue.io.grid import holds_number_or_date
from jaxfatigue.io.outcomes import clauses, says_found, says_yes
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.words import words
from jaxfatigue.updating.readings import Finding
from jaxfatigue.updating.usage import Usage

State = Literal["done", "named", "doubtful"]
Findings = Sequence[Finding | None]


class _Mention(NamedTuple):
    column: int
    state: State
    dated: float  # the cycles at a repair that has its own date, or NaN


def read_repairs(
    table: Table,
    worded: Sequence[int],
    findings: Findings,
    cycles: np.ndarray,
    histories: Sequence[list[int]],
    usages: Sequence[Usage],
    date_order: str | None,
) -> np.ndarray:
    """The cycles at the repair that each row tells of, or NaN.

    Args:
        worded: The columns in use that may have words. All unused ones are searched too.
        histories: The rows of each component, in order of time.
    """
    mentions = _mentions(table, worded, usages, date_order)
    repairs = np.full(len(cycles), np.nan)
    doubts: dict[tuple[int, str], list[int]] = collections.defaultdict(list)
    for history in histories:
        is_cracked = False
        for k, row in enumerate(history):
            finding = findings[row]
            is_cracked |= bool(finding and finding.found)
            if row not in mentions:
                continue
            column, state, dated = mentions[row]
            if state == "doubtful" and not is_cracked and np.isfinite(repairs[history[:k]]).any():
                continue  # such as "post-repair check"
            following = next((one for i in history[k + 1 :] if (one := findings[i])), None)
            # On a sound weld, "repaired" may only recall an earlier repair.
            has_cause = is_cracked or not finding or known.REPLACED(_entry(table, column, row))
            is_borne_out = state == "named" and is_cracked and following and not following.found
            if np.isfinite(dated) or (state == "done" and has_cause) or is_borne_out:
                repairs[row], is_cracked = cycles[row] if np.isnan(dated) else dated, False
            if is_borne_out:
                doubts[column, "was taken as a repair, since nothing was found next"].append(row)
            elif np.isnan(repairs[row]):
                why = ", since no crack was known" if state == "done" else ""
                doubts[column, f"was not taken as a repair{why}"].append(row)
    for (column, what), rows in doubts.items():
        _warn(table, column, sorted(rows), what)
    if (made := np.isfinite(repairs)).any():
        table.note(f"A repair starts a new flaw: {rows_named(table.lines_where(made))}.")
    return repairs


def without_checks_of_repairs(
    table: Table, findings: Findings, repairs: np.ndarray, histories: Sequence[list[int]]
) -> list[Finding | None]:
    """To find nothing just after a crack was removed would count as a miss of that crack."""
    checks = set()
    for rows in histories:
        seen, start = {row: one for row in rows if (one := findings[row])}, -np.inf
        for at in sorted({repairs[row] for row in rows if np.isfinite(repairs[row])}):
            was_found = any(one.found and start < one.cycles <= at for one in seen.values())
            told = min(row for row in rows if repairs[row] == at)
            clear = [row for row, one in seen.items() if one.cycles == at and not one.found]
            checks |= {row for row in clear if was_found or row > told}
            start = at
    if checks:
        lines = [table.lines[row] for row in sorted(checks)]
        table.note(f"Left out as checks of a repair at the same time: {rows_named(lines)}.")
    return [None if row in checks else one for row, one in enumerate(findings)]


def _mentions(
    table: Table, worded: Sequence[int], usages: Sequence[Usage], date_order: str | None
) -> dict[int, _Mention]:
    """By row, the entry that says most plainly that a repair was made."""
    found: dict[int, list[_Mention]] = collections.defaultdict(list)
    for column in (*worded, *unused_columns(table)):
        heading, texts = table.headings[column], table.texts(column)
        if known.DETAIL_OF_REPAIR(heading):
            continue
        dated = _dated_repairs(table, column, usages, date_order)
        states = {text: _state(heading, text) for text in set(texts)}
        for row, text in enumerate(texts):
            if state := "done" if np.isfinite(dated[row]) else states[text]:
                found[row].append(_Mention(column, state, dated[row]))
        if any(states.values()) or known.ACTION(heading):
            table.used.setdefault(column, "repairs")
    order = get_args(State)
    return {
        row: min(every, key=lambda one: (np.isnan(one.dated), order.index(one.state)))
        for row, every in found.items()
    }


def _entry(table: Table, column: int, row: int) -> str:
    return f"{table.headings[column]} {table.lines[row].cell(column)}"


def _state(heading: str, text: str) -> State | None:
    if not words(text) or says_yes(text) is False or known.NO_READING(text):
        return None
    is_answer = known.REPAIR(heading) and says_yes(text)
    if not (is_answer or known.REPAIR(text)):
        is_entry = (known.REPAIR | known.ACTION)(heading) and not known.NO_ACTION(text)
        return "doubtful" if is_entry else None
    parts = clauses(heading if is_answer else text)
    about = [part for part in parts if known.REPAIR(part)]
    if known.PLANNED(heading) or not about or not _speaks_of_this_crack(parts, about):
        return "doubtful"
    if known.DOUBTFUL_REPAIR(f"{heading} {text}") or "?" in text:
        return "doubtful"
    if any(map(known.REPAIRED, about)):
        return "done"
    if not all(map(known.NAMES_A_REPAIR, about)):
        return "doubtful"
    if is_answer or known.DONE(heading):
        return "done"
    return "doubtful" if known.PLANNED(text) else "named"


def _speaks_of_this_crack(parts: list[str], about: list[str]) -> bool:
    """Unlike "Anode: replaced", "to be dug out and repaired" or "repaired (planned)"."""
    first = parts.index(about[0])
    before, after = parts[:first], parts[first + 1 :]
    leads_up = all(says_found(part) is not None or known.BEFORE_A_REPAIR(part) for part in before)
    is_undone = any(known.PLANNED.is_all_of(part) or known.NO(part) for part in after[:1])
    is_planned = any(map(known.PLANNED, (*before, *about)))
    return leads_up and not is_planned and not is_undone


def _dated_repairs(
    table: Table, column: int, usages: Sequence[Usage], date_order: str | None
) -> np.ndarray:
    """From a column such as "Repair date", and otherwise NaN."""
    heading = table.headings[column]
    asks_when = known.REPAIR_DATE(heading) and any(map(holds_number_or_date, table.cells(column)))
    if not asks_when or not all(one.has_dates for one in usages):
        return np.full(len(usages), np.nan)
    dates = read_dates(table, column, date_order)
    dates[[bool(date and date > datetime.date.today()) for date in dates]] = None  # planned
    return cycles_at_dates(table, column, dates, usages)


def _warn(table: Table, column: int, rows: list[int], what: str) -> None:
    lines = [table.lines[row] for row in rows]
    entry = f"'{shortened(table.texts(column)[rows[0]])}' in {table.label(column)}"
    cure = "Write 'repaired' in the row at which a crack was removed, or 'replaced'"
    table.warn("doubtful-status", f"{entry} ({rows_named(lines)}) {what}. {cure}")
