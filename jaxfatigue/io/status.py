"""Decide which tests were run-outs, or refuse where the table leaves that open."""

import re

import numpy as np

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import unused_columns
from jaxfatigue.io.columns import matching
from jaxfatigue.io.headings import Role, role_of
from jaxfatigue.io.numbers import MARKS, as_text, is_plain, parse
from jaxfatigue.io.outcomes import mentions_runout, says_runout, says_yes, yes_means_runout
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.words import words
from jaxfatigue.messages import option

_USUAL_STOPS = (1e6, 2e6, 3e6, 5e6, 1e7, 2e7, 5e7, 1e8, 1e9)


def find_columns(table: Table, *, guess: bool) -> list[int]:
    """Those headed as a status. Failing that, to `guess`, one whose entries look like one."""
    entries = {
        column: found
        for column in unused_columns(table)
        if (found := set(_texts(table, column)) - {""})
    }
    roles = {column: role_of(table.headings[column]) for column in entries}
    headed = [column for column in entries if roles[column] == Role.STATUS]

    def is_clear(column: int) -> bool:
        yes_is_runout = yes_means_runout(table.headings[column])
        return all(_meaning(text, yes_is_runout) is not None for text in entries[column])

    def is_worded(column: int) -> bool:
        texts = [text for text in entries[column] if not text[0].isdigit()]
        no_site = known.FAILURE(table.headings[column]) and "none" in map(words, texts)
        return no_site or any(map(mentions_runout, texts))

    def is_flag(column: int) -> bool:
        ticks = all(text == "x" or not any(map(str.isalnum, text)) for text in entries[column])
        both = {says_yes(text) for text in entries[column]} == {True, False}
        return roles[column] in (Role.OTHER, Role.CYCLES) and (ticks or both)

    clear = list(filter(is_clear, headed))
    if clear or not guess:
        return clear or headed[:1]
    return [*filter(is_worded, entries), *headed, *filter(is_flag, entries)][:1]


def read_columns(
    table: Table, columns: list[int], runout_value: str | int | None, marked: np.ndarray
) -> np.ndarray:
    """True for each run-out. The columns must agree with each other and with `marked` lives."""
    if runout_value is not None and len(columns) != 1:
        raise table.error(
            f"{option('runout_value')} needs one status column. Name it with "
            f"{option('status_column')}"
        )
    runout = marked
    for column in columns:
        stated = _read_column(table, column, None if runout_value is None else str(runout_value))
        blank = np.array([cell == "" for cell in table.cells(column)])
        clash = marked & ~stated & ~blank if column == columns[0] else runout != stated | marked
        if clash.any():
            raise table.error(
                f"{table.label(column)} contradicts the rest of the row on whether this is a "
                f"run-out. Correct one of them, or choose a column with {option('status_column')}",
                table.lines[int(clash.argmax())],
            )
        runout = stated | marked
    for column in set(range(len(table.headings))) - set(columns) if columns else ():
        texts = _texts(table, column)
        said = {
            text
            for text in set(texts)
            if len(text) > 2 and not is_plain(text) and known.RUNOUT.is_all_of(text)
        }
        if (doubted := np.array([text in said for text in texts]) & ~runout).any():
            problem = (
                f"this was taken as a failure, though {table.label(column)} calls it a run-out"
            )
            table.warn("doubtful-status", problem, table.lines[doubted.argmax()])
    return runout


def check_all_failed(table: Table, at_cycles: int, cycles: np.ndarray, count: np.ndarray) -> None:
    """Run-outs taken for failures would bend the curve, and they give themselves away."""
    table.note("Nothing marks run-outs, so every test is taken as a failure.")
    if not np.all((cycles > 0) & (cycles < np.inf)):
        return  # the bad row gets its own message
    # A counter runs a little past the stop, so the top life is seldom repeated exactly.
    for closeness, least in ((0.98, 4), (0.999, 2)):
        at_top = cycles >= closeness * cycles.max()
        if count[at_top].sum() >= least:
            raise table.error(
                f"{count[at_top].sum():.0f} tests end at the top life of {cycles.max():,.0f} "
                "cycles, so they look like run-outs, but nothing marks them. If they are, use "
                f"{option('runout_cycles', float(cycles[at_top].min()))} or add a run-out column; "
                f"if they failed, use {option('no_runouts', True)}"
            )
    for line in table.surroundings[:500]:
        if mentions_runout(line.joined) and not any(map(Role.STATUS, table.headings)):
            table.warn(
                "doubtful-status", "it speaks of run-outs, but no test is marked as one", line
            )
            break
    _warn_of_a_remark_on_the_longest(table, cycles)
    stop = parse(table.among_units.get(at_cycles, ""), MARKS[0])
    if stop and cycles.max() >= stop:
        table.warn(
            "doubtful-status",
            f"{stop:,.0f} stands under the heading of the lives. If tests were stopped there, use "
            f"{option('runout_cycles', stop)}",
        )
    lives, repeats = np.unique(cycles, return_counts=True)
    for life in lives[np.isin(lives, _USUAL_STOPS) | ((repeats > 1) & (lives % 5e5 == 0))][:5]:
        table.warn(
            "doubtful-status",
            f"a test ends at exactly {life:,.0f} cycles and was taken as a failure. If it ran out, "
            "mark it so",
        )
    for column in matching(table.headings, Role.STATUS):
        # Run-outs may have been marked by colour, but few tests are stopped before 2e6 cycles.
        if yes_means_runout(table.headings[column]) and cycles.max() < 2e6:
            table.note(f"There are no entries in {table.label(column)}.")
        else:
            problem = f"there are no entries in {table.label(column)}"
            table.warn("doubtful-status", f"{problem}, so every test was taken as a failure")


def _warn_of_a_remark_on_the_longest(table: Table, cycles: np.ndarray) -> None:
    """Words that are not known may mark a run-out, and so may the lack of a place of failure."""
    longest = int(cycles.argmax())
    for column in unused_columns(table) if cycles[longest] >= 1e6 else ():
        heading, texts = table.headings[column], table.texts(column)
        entry, others = texts[longest], [t for t, n in zip(texts, cycles, strict=True) if n < 1e6]
        stands_alone = entry and not any(others) and not known.FAILURE.begins(entry)
        is_blank = known.NOT_INSPECTED(entry) or known.NEGATION.is_all_of(entry)
        has_no_place = known.FRACTURE(heading) and is_blank and any(map(words, others))
        if others and (stands_alone or has_no_place):
            table.warn(
                "doubtful-status",
                f"the longest test has '{shortened(entry)}' in {table.label(column)}, and was "
                "taken as a failure. If it ran out, write 'run-out'",
                table.lines[longest],
            )


def _read_column(table: Table, column: int, runout_value: str | None) -> np.ndarray:
    table.entries(column)
    table.used[column] = "status"
    texts = _texts(table, column)
    entries = list(dict.fromkeys(texts))
    if runout_value is None:
        meanings = _meanings(table, column, entries, texts)
    else:
        meanings = {text: _same(text, runout_value) for text in entries}
        of_other_series = (as_text(line.cell(column)) for line in table.set_aside)
        if not any(meanings.values()) and not any(_same(t, runout_value) for t in of_other_series):
            raise table.error(
                f"no entry of {table.label(column)} is '{runout_value}'. It has {_listed(entries)}"
            )
        if named := [text for text in entries if not meanings[text] and mentions_runout(text)]:
            problem = f"{_listed(named)} in {table.label(column)} was taken as a failure"
            table.warn("doubtful-status", problem)
        if "" in meanings and len(meanings) > 2:
            raise table.error("the status is missing. Fill it in", table.lines[texts.index("")])

    kinds = [
        f"{_listed([text for text in entries if meanings[text] == runout])} for {kind}"
        for runout, kind in ((False, "a failure"), (True, "a run-out"))
        if runout in meanings.values()
    ]
    table.note(f"Status from {table.label(column)}: {'; '.join(kinds)}.")
    return np.array([meanings[text] for text in texts])


def _meanings(table: Table, column: int, entries: list[str], texts: list[str]) -> dict[str, bool]:
    yes_is_runout = yes_means_runout(table.headings[column])
    true_and_false = {text.lower() for text in entries} == {"t", "f"}  # not "f" for failed
    meanings: dict[str, bool] = {}
    for text in filter(None, entries):
        meaning = _meaning("no" if true_and_false and text in "fF" else text, yes_is_runout)
        if meaning is None:
            raise table.error(
                f"it is unclear whether '{shortened(text)}' in {table.label(column)} is a failure "
                f"or a run-out. Name the entry that marks run-outs with {option('runout_value')}, "
                f"or another column with {option('status_column')}; if all failed, use "
                f"{option('no_runouts', True)}",
                table.lines[texts.index(text)],
            )
        meanings[text] = meaning
    if several := [text for text in entries if re.search(r"\b[x×] ?\d|\d ?[x×]", text)]:
        problem = f"{_listed(several)} in {table.label(column)} was taken as one test"
        table.warn("doubtful-status", f"{problem}. Give their number in a column 'count'")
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
    return ["" if text == "-" else text for text in table.texts(column)]


def _listed(texts: list[str]) -> str:
    shown = [f"'{shortened(text)}'" if text else "blank" for text in sorted(texts)[:6]]
    return ", ".join(shown) + (" and others" if len(texts) > 6 else "")
