"""A row for each specimen, with its outcome."""

import itertools

import numpy as np

from jaxfatigue.errors import listed
from jaxfatigue.fitting.staircase_counting import right_moves
from jaxfatigue.fitting.staircase_tests import nominal_levels
from jaxfatigue.io import status
from jaxfatigue.io.columns import Column
from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.outcomes import says_runout, says_yes, yes_means_runout
from jaxfatigue.io.pass_fail.columns import (
    PASSED,
    TICKS,
    Outcomes,
    by_sign,
    count_columns,
    number_in,
    status_columns,
)
from jaxfatigue.io.specimens import read_count
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.messages import option


def from_status(
    table: Table,
    stress: np.ndarray,
    name: Column | None,
    count_column: Column | None,
    runout_value: str | int | None,
) -> Outcomes:
    columns = status_columns(table) if name is None else [table.find(name)]
    if not columns:
        raise table.error(
            "no column says which specimens broke. Head one 'Outcome', name it with "
            f"{option('status_column')}, or count each level in columns 'Failures' and 'Run-outs'"
        )
    count = read_count(table, count_column)
    _require_stresses(table, columns[0])
    is_count = columns[0] in itertools.chain(*count_columns(table)[:2])
    if is_count and runout_value is None and max(map(number_in, table.texts(columns[0]))) > 1:
        raise table.error(
            f"{table.label(columns[0])} seems to count specimens, and then two of 'Failures', "
            f"'Run-outs' and 'Tested' are needed. If not, use {option('runout_value')}"
        )
    line = np.arange(len(stress))
    if runout_value is None and len(columns) == 1:
        texts, heading = table.entries(columns[0]), table.headings[columns[0]]
        if meanings := _by_signs(set(texts), heading) or _by_sequence(table, columns[0], stress):
            table.used[columns[0]] = "status"
            failed, ran_out = (
                listed(sorted(text for text in meanings if meanings[text] == runout))
                for runout in (False, True)
            )
            label = table.label(columns[0])
            table.note(f"Status from {label}: {failed} for a failure; {ran_out} for a run-out.")
            return Outcomes(line, np.array([meanings[text] for text in texts]), count)
        _refuse_odd_entries(table, columns[0])
    runout = status.read_columns(table, columns, runout_value, np.zeros(len(stress), bool))
    return Outcomes(line, runout, count)


def _refuse_odd_entries(table: Table, column: int) -> None:
    """Among signs for both outcomes, blame the entry that is neither, and not the signs."""
    texts = table.entries(column)
    signs = {text for text in set(texts) if by_sign(text) is not None}
    is_plain = all(says_runout(text) is not None for text in signs)
    if is_plain or not _by_signs(signs, table.headings[column]):
        return
    for line, text in zip(table.lines, texts, strict=True):
        if text not in signs:
            found = f"has '{shortened(text)}'" if text else "is blank"
            raise table.error(
                f"{table.label(column)} {found}, and other rows have {listed(sorted(signs))}. "
                "Give the outcome, or remove a row that is no valid test, such as a fictitious one",
                line,
            )


def _require_stresses(table: Table, at_status: int) -> None:
    """A test without its stress has no number at all, and so would pass for a remark."""
    entries = set(table.texts(at_status)) - {"", table.headings[at_status]}
    for line in table.surroundings:
        is_below = line.number > (table.heading_row or 0) and not line.comment
        if is_below and as_text(line.cell(at_status)) in entries:
            raise table.error("the stress is not a number. Correct or remove the row", line)


def _by_signs(entries: set[str], heading: str) -> dict[str, bool] | None:
    """Which entries are run-outs, if each is plain and both outcomes are there."""
    asks_runout = True if PASSED(heading) else yes_means_runout(heading)
    lowered = {text.lower() for text in entries}
    # Under "Run-out" a cross may be a tick, and under "Failed" a tick may mean yes.
    if asks_runout is not None and lowered & ({"x"} if asks_runout else TICKS):
        return None
    meanings = {}
    for text in entries:
        meaning = True if text == "0" and "x" in lowered else by_sign(text)
        if meaning is None and PASSED(heading):
            meaning = says_yes(text)
        if meaning is None:
            return None
        meanings[text] = meaning
    return meanings if len(set(meanings.values())) == 2 else None


def _by_sequence(table: Table, column: int, stress: np.ndarray) -> dict[str, bool] | None:
    """Of two entries that could be read either way, the run-out is followed by a step up."""
    texts = table.texts(column)
    entries = set(texts)
    if len(entries) != 2 or "" in entries or len(texts) < 6 or not np.all(stress > 0):
        return None
    is_asked = yes_means_runout(table.headings[column]) is not None
    if any(says_runout(text) is not None for text in entries) or (
        is_asked and all(says_yes(text) is not None for text in entries)
    ):
        return None
    level = nominal_levels(stress)[1]
    for entry in sorted(entries):
        if right_moves(level, np.array(texts) == entry).mean() >= 0.9:
            table.note(
                f"The stress goes up after '{shortened(entry)}', as it does after a run-out."
            )
            return {text: text == entry for text in entries}
    return None
