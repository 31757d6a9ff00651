"""Decide which tests were run-outs, or refuse where the table leaves that open."""

from collections.abc import Collection

import numpy as np

from jaxfatigue.io.numbers import as_text
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.vocabulary import Role, mentions_runout, role_of, says_runout, says_yes

_FLAG_ROLES = {Role.RUNOUT_FLAG: True, Role.FAILURE_FLAG: False}
STATUS_ROLES = (*_FLAG_ROLES, Role.STATUS)


def find_status_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Those headed as a status, or else those whose entries speak of run-outs."""
    others = [column for column in range(len(table.headings)) if column not in taken]
    roles = {column: role_of(table.headings[column]) for column in others}
    entries = {column: set(_texts(table, column)) - {""} for column in others}
    others = [column for column in others if entries[column]]
    headed = [column for column in others if roles[column] in STATUS_ROLES]
    clear = [
        column
        for column in headed
        if all(
            _meaning(text, _FLAG_ROLES.get(roles[column])) is not None for text in entries[column]
        )
    ]
    worded = [
        column
        for column in others
        if any(mentions_runout(text) for text in entries[column] if not text[0].isdigit())
    ]
    flags = [
        column
        for column in others
        if roles[column] == Role.OTHER and {says_yes(t) for t in entries[column]} == {True, False}
    ]
    return clear or worded[:1] or headed[:1] or flags[:1]


def read_status(table: Table, column: int, runout_value: str | None) -> np.ndarray:
    """True for each run-out."""
    texts = _texts(table, column)
    entries = list(dict.fromkeys(texts))
    if runout_value is None:
        meanings = _meanings(table, column, entries, texts)
    else:
        meanings = {text: _same(text, runout_value) for text in entries}
        if not any(meanings.values()):
            raise table.error(
                f"no entry of {table.label(column)} is '{runout_value}'. It has {_listed(entries)}"
            )
        if "" in meanings and len(meanings) > 2:
            raise table.error("the status is missing. Fill it in", table.lines[texts.index("")])

    kinds = [
        f"{_listed([text for text in entries if meanings[text] == runout])} for {kind}"
        for runout, kind in ((False, "a failure"), (True, "a run-out"))
        if runout in meanings.values()
    ]
    table.notes.append(f"Status from {table.label(column)}: {'; '.join(kinds)}.")
    return np.array([meanings[text] for text in texts])


def _meanings(table: Table, column: int, entries: list[str], texts: list[str]) -> dict[str, bool]:
    yes_is_runout = _FLAG_ROLES.get(role_of(table.headings[column]))
    true_and_false = {text.lower() for text in entries} == {"t", "f"}  # not "f" for failed
    meanings: dict[str, bool] = {}
    for text in filter(None, entries):
        meaning = _meaning("no" if true_and_false and text in "fF" else text, yes_is_runout)
        if meaning is None:
            raise table.error(
                f"it is unclear whether '{shortened(text)}' in {table.label(column)} is a failure "
                "or a run-out. Name the entry that marks run-outs with --runout-value, or another "
                "column with --status-column; if all failed, use --no-runouts",
                table.lines[texts.index(text)],
            )
        meanings[text] = meaning
    if "" in entries:
        only_runouts_marked = all(meanings.values())
        only_failures_ticked = {text.lower() for text in meanings} == {"x"}
        if not (only_runouts_marked or only_failures_ticked):
            raise table.error(
                f"the status in {table.label(column)} is missing. Fill it in",
                table.lines[texts.index("")],
            )
        meanings[""] = not only_runouts_marked
    return meanings


def _meaning(text: str, yes_is_runout: bool | None) -> bool | None:
    yes = says_yes(text)
    if yes is None:
        return says_runout(text)
    return None if yes_is_runout is None else yes == yes_is_runout


def _same(text: str, value: str) -> bool:
    same_flag = says_yes(value) is not None and says_yes(text) == says_yes(value)
    return same_flag or text.lower() == value.strip().lower()


def _texts(table: Table, column: int) -> list[str]:
    return ["" if cell == "-" else as_text(cell) for cell in table.cells(column)]


def _listed(texts: list[str]) -> str:
    shown = [f"'{shortened(text)}'" if text else "blank" for text in sorted(texts)[:6]]
    return ", ".join(shown) + (" and others" if len(texts) > 6 else "")
