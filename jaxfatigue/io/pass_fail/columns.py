"""What the columns of a table without lives may hold: counts, signs for outcomes, or a stop."""

import re
from typing import NamedTuple

import numpy as np

from jaxfatigue.io import status
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.columns import counts_rows
from jaxfatigue.io.headings import Role, role_of
from jaxfatigue.io.numbers import MARKS, as_text, is_number, parse
from jaxfatigue.io.outcomes import says_runout
from jaxfatigue.io.table import Table
from jaxfatigue.io.words import whole, word

# Signs and words that only tables of this kind use.
TICKS = set("✓✔")
_CROSSES, _RINGS = set("x×✗✘✕х●•"), set("o○◯〇°о") | TICKS
PASSED = whole(en="pass(ed|es)?|ok|p", de="bestanden|i ?o", fr="conforme")
_NOT_PASSED = whole(en="not ok|nok|ng", de="nicht bestanden|n ?i ?o", fr="non conforme")
_SURVIVORS = known.RUNOUT | word(en="pass(ed|es)?|non failures?", de="bestanden|nichtbrue?che")
_FAILURES = known.FAILURE | word(en="fractures|breaks", de="brue?che|ausfae?lle", fr="cassees")
_TESTED = known.SPECIMEN_COUNT | whole(
    en=r"((number|no|n) (of )?|total )?(specimens|samples|tests|trials|tested)( tested)?|total",
    de=r"proben|versuche|geprue?ft|gesamt",
    fr="eprouvettes|essais",
    symbols="n",
)
_SHARE = word(en="percent(age)?|share|fraction|probability|rate", de="anteil", fr="taux")


class Outcomes(NamedTuple):
    line: np.ndarray  # of the table
    runout: np.ndarray
    counts: np.ndarray


def life_columns(table: Table) -> list[int]:
    """Columns that are headed as lives, or whose numbers are as large and varied."""
    found = []
    for column in unused_columns(table):
        if stop_in(table, column):
            continue
        heading, cells = table.headings[column], table.cells(column)[:1000]
        values = [value for cell in cells if (value := number_in(as_text(cell)))]
        role = role_of(heading)
        is_headed = role == Role.CYCLES and not (_SURVIVORS(heading) or _has_stop(heading))
        is_headed &= any(sign.isdigit() for cell in cells for sign in as_text(cell))
        is_spread = bool(values) and max(values) > max(5e3, 3 * min(values))
        if is_headed or is_spread or (role == Role.CYCLES_SYMBOL and max(values, default=0) > 200):
            found.append(column)
    return found


def stop_in(table: Table, column: int) -> float | None:
    """A column of cycles that only repeats one long life says when the tests were stopped."""
    if role_of(table.headings[column]) not in (Role.CYCLES, Role.CYCLES_SYMBOL):
        return None
    texts = [text for text in table.texts(column) if text not in ("", "-")]
    if len(texts) < 3 or len(table.lines) < 6 or len(set(texts)) > 1:
        return None
    return life if (life := number_in(texts[0])) >= 1e4 else None


def number_in(text: str) -> float:
    return max(parse(text.lstrip("> "), mark) or 0.0 for mark in MARKS) if text else 0.0


def _has_stop(heading: str) -> bool:
    return bool(re.search(r"(?i)\b(at|before|within|by|bei|vor|avant)\b.*\d", heading))


def count_columns(table: Table) -> tuple[list[int], list[int], list[int]]:
    """Those that may count the failures, the run-outs, and all specimens."""
    failures, runouts, tested = [], [], []
    for column in unused_columns(table):
        heading = table.headings[column]
        if "%" in heading or _SHARE(heading) or column in life_columns(table):
            continue
        if not all(is_number(cell) or cell in ("", "-") for cell in table.cells(column)):
            continue
        if _SURVIVORS(heading) and not _FAILURES(_SURVIVORS.removed_from(heading)):
            runouts.append(column)
        elif _FAILURES(heading) and not _SURVIVORS(heading):
            failures.append(column)
        elif _TESTED(heading) and not (counts_rows(table, column) and len(table.lines) > 3):
            tested.append(column)
    return failures, runouts, tested


def by_sign(text: str) -> bool | None:
    """True for a run-out."""
    if text.lower() in _RINGS or PASSED(text):
        return True
    if text.lower() in _CROSSES or _NOT_PASSED(text):
        return False
    return says_runout(text)


def marked_columns(table: Table) -> list[int]:
    """Those with nothing but signs or words for outcomes."""
    return [
        column
        for column in unused_columns(table)
        if all(by_sign(text) is not None for text in set(table.texts(column)) - {""})
    ]


def with_both_signs(table: Table) -> list[int]:
    return [
        column
        for column in marked_columns(table)
        if len({by_sign(text) for text in set(table.texts(column)) - {""}}) == 2
    ]


def status_columns(table: Table) -> list[int]:
    marked = [i for i in marked_columns(table) if len(set(table.texts(i)) - {""}) > 1]
    found = status.find_columns(table, guess=True)
    is_headed = any(Role.STATUS(table.headings[column]) for column in found)
    return found if is_headed else marked[:1] or found
