"""Read a table of tests that has no lives, and says only whether each specimen broke."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.errors import InputError, listed
from jaxfatigue.fitting.specimens import MAX_ROWS, StressMeasure
from jaxfatigue.fitting.staircase_counting import right_moves
from jaxfatigue.fitting.staircase_probit import strengths_differ
from jaxfatigue.fitting.staircase_tests import PassFail, nominal_levels
from jaxfatigue.io import ratios, series, status
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, rows_named, unused_columns, warn_of_unused
from jaxfatigue.io.columns import Column, Sought, choose, counts_rows, require_rows
from jaxfatigue.io.headings import Role, role_of
from jaxfatigue.io.numbers import MARKS, DecimalMark, as_text, is_number, parse
from jaxfatigue.io.outcomes import says_runout, says_yes, yes_means_runout
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.specimens import is_minimum, read_count, read_stress
from jaxfatigue.io.table import Table, columns_named, joined, only_table, read_tables, shortened
from jaxfatigue.io.words import whole, word
from jaxfatigue.messages import option

# Signs and words that only tables of this kind use.
_TICKS = set("✓✔")
_CROSSES, _RINGS = set("x×✗✘✕х●•"), set("o○◯〇°о") | _TICKS
_PASSED = whole(en="pass(ed|es)?|ok|p", de="bestanden|i ?o", fr="conforme")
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
_STOP = re.compile(r"(?<![\d.,])(?:(\d(?:\.\d+)?) ?(?:e\+?0?|[x×*·] ?10\^)|10\^)([4-9])(?!\d)")
_STOP_IN_FULL = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:[ ,.']?000){2,3}(?![.,]?\d)")


class _Outcomes(NamedTuple):
    line: np.ndarray  # of the table
    runout: np.ndarray
    counts: np.ndarray


def read_pass_fail(
    source: Any,
    *,
    stress_column: Column | None = None,
    status_column: Column | None = None,
    count_column: Column | None = None,
    runout_value: str | int | None = None,
    runout_cycles: float | None = None,
    where: Mapping[str, str | float] | None = None,
    pool: bool = False,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    stress_measure: StressMeasure | None = None,
) -> PassFail:
    """Read a staircase, or other tests near the fatigue limit, from a table with no cycles.

    It has a row for each specimen with its outcome; or a row for each level, with the numbers of
    failures and run-outs, or with an x or an o in the column of each specimen.

    Args:
        source: A text file, a workbook, a DataFrame or a dict of columns.
        stress_column: The column of stresses, by its heading or its number from 1.
        status_column: The column that tells run-outs from failures, likewise.
        count_column: The column with the number of specimens in each row, likewise.
        runout_value: The entry of the status column that marks run-outs. Others are failures.
        runout_cycles: The life at which the tests were stopped. It only labels the results.
        where: Keep only the rows with these entries, such as `{"R": 0.1}`.
        pool: Accept mixed stress ratios, and join sheets that have the same headings.
        sheet: The name of the sheet in a workbook.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file, such as "cp1251". By default it is detected.
        stress_measure: "range", "amplitude" or "maximum", where the heading does not say.

    Returns:
        `PassFail` tests, for `assess_staircase`. Their `notes` say how the table was read. Read
        their `warnings`.

    Raises:
        InputError: If a guess would be unsafe. The message names the argument that settles it.
    """
    if not isinstance(where or {}, Mapping):
        raise TypeError("where maps headings to entries, as in {'R': 0.1}.")
    table, at_stress = _table(source, stress_column, sheet, decimal, encoding, pool=pool)
    select_rows(table, at_stress, where or {}, (), stress_measure)
    stress, unit, measure = read_stress(table, at_stress, is_named=stress_column is not None)
    series.check_one_ratio(table, stress, pool=pool)

    found = None
    if status_column is None and runout_value is None:
        found = _from_counts(table, stress, count_column)
    # A table with a row for each specimen may have several columns of checks that read "ok".
    has_status = runout_value is not None or any(map(Role.STATUS, table.headings))
    if status_column is None and not (has_status and len(np.unique(stress)) < len(stress)):
        found = found or _from_chart(table, runout_value)
    found = found or _from_status(table, stress, status_column, count_column, runout_value)
    tests = PassFail(
        stress[found.line],
        found.runout,
        found.counts,
        runout_cycles=_stop(table, runout_cycles),
        stress_measure=stress_measure or measure,
        stress_unit=unit,
        row_numbers=[table.lines[i].number for i in found.line],
        source=table.source,
    )
    _warn_of_pooled_series(table, tests, found.line)
    series.warn_of_disowned_tests(table)
    for column in _lives(table):
        warn_of_unused(table, column, "If it has lives, head it 'Cycles' and fit an S-N curve")
    if any(what == "status" for what in table.used.values()):
        for column in _with_both_signs(table):
            cure = f"If it has the outcomes of another series, use {option('status_column')}"
            warn_of_unused(table, column, cure)
    account_for_columns(table)
    tests.notes, tests.warnings = tuple(table.notes), tuple(table.warnings)
    return tests


def is_pass_fail(
    source: Any,
    *,
    stress_column: Column | None = None,
    status_column: Column | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    pool: bool = False,
) -> bool:
    """Whether a table has stresses and what may be outcomes, but nothing that may be lives."""
    try:
        table, at_stress = _table(source, stress_column, sheet, decimal, encoding, pool=pool)
        drop_remarks(table, at_stress)
    except InputError:
        return False
    has_outcomes = status_column is not None or _status_columns(table) or _marked_columns(table)
    return bool(has_outcomes or any(_count_columns(table)[:2])) and not _lives(table)


def select_rows(
    table: Table,
    at_stress: int,
    where: Mapping[str, str | float],
    labels: Sequence[Column],
    measure: StressMeasure | None,
) -> None:
    """As `Reading.select_rows`, for a table with no cycles."""
    lacking = {str(x).lower() for x in (*where, *labels) if not columns_named(table.headings, x)}
    if "r" in lacking:
        ratios.take_from_remarks(table, at_stress)
    if "block" in lacking:
        series.name_blocks(table, at_stress)
    drop_remarks(table, at_stress)
    if "r" in lacking:
        for column in ratios.telling_columns(table, None):
            series.fill_down(table, column)
        ratios.take_from_stresses(table, at_stress, measure)
    series.fill_labels(table, where, labels)
    series.keep_where(table, where)


def _table(
    source: Any,
    stress_column: Column | None,
    sheet: str | None,
    decimal: DecimalMark | None,
    encoding: str | None,
    *,
    pool: bool,
) -> tuple[Table, int]:
    tiers = (Role.STRESS, Role.LOAD, is_minimum)
    sought = Sought("stress", tiers, stress_column, "stress_column")

    def recognise(headings: Sequence[str]) -> bool:
        return bool(sought.among(headings)) and sum(map(bool, headings)) != 1

    tables = read_tables(
        source, recognise, sheet=sheet, decimal=decimal, encoding=encoding, max_rows=MAX_ROWS
    )
    names = {"Sheet": [table.sheet for table in tables]}
    together = joined(tables, names, least_numbers=1) if pool and len(tables) > 1 else None
    table = together or only_table(tables)
    column = choose(table, sought)
    if known.LOGARITHM(table.headings[column]):
        raise table.error(f"{table.label(column)} holds logarithms. Give the stress as such")
    return table, column


def _lives(table: Table) -> list[int]:
    """Columns that are headed as lives, or whose numbers are as large and varied."""
    found = []
    for column in unused_columns(table):
        if _stop_in(table, column):
            continue
        heading, cells = table.headings[column], table.cells(column)[:1000]
        values = [value for cell in cells if (value := _size(as_text(cell)))]
        role = role_of(heading)
        is_headed = role == Role.CYCLES and not (_SURVIVORS(heading) or _has_stop(heading))
        is_headed &= any(sign.isdigit() for cell in cells for sign in as_text(cell))
        is_spread = bool(values) and max(values) > max(5e3, 3 * min(values))
        if is_headed or is_spread or (role == Role.CYCLES_SYMBOL and max(values, default=0) > 200):
            found.append(column)
    return found


def _stop_in(table: Table, column: int) -> float | None:
    """A column of cycles that only repeats one long life says when the tests were stopped."""
    if role_of(table.headings[column]) not in (Role.CYCLES, Role.CYCLES_SYMBOL):
        return None
    texts = [text for text in table.texts(column) if text not in ("", "-")]
    if len(texts) < 3 or len(table.lines) < 6 or len(set(texts)) > 1:
        return None
    return life if (life := _size(texts[0])) >= 1e4 else None


def _size(text: str) -> float:
    return max(parse(text.lstrip("> "), mark) or 0.0 for mark in MARKS) if text else 0.0


def _has_stop(heading: str) -> bool:
    return bool(re.search(r"(?i)\b(at|before|within|by|bei|vor|avant)\b.*\d", heading))


def _count_columns(table: Table) -> tuple[list[int], list[int], list[int]]:
    """Those that may count the failures, the run-outs, and all specimens."""
    failures, runouts, tested = [], [], []
    for column in unused_columns(table):
        heading = table.headings[column]
        if "%" in heading or _SHARE(heading) or column in _lives(table):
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


def _from_counts(table: Table, stress: np.ndarray, name: Column | None) -> _Outcomes | None:
    """None unless the table has two of: the failures, the run-outs and all specimens of a row."""
    kinds = dict(zip(("Failures", "Run-outs", "Specimens"), _count_columns(table), strict=True))
    if name is not None:
        kinds["Specimens"] = [table.find(name)]
    if sum(map(bool, kinds.values())) < 2:
        return None
    columns, numbers = {}, {}
    for kind, found in kinds.items():
        if len(found) > 1:
            labels = " or ".join(map(table.label, found[:6]))
            raise table.error(f"the {kind.lower()} may be counted in {labels}. Remove the others")
        for column in found:
            values = np.nan_to_num(table.numbers(column, table.cells(column), whole=True))
            is_count = (values >= 0) & (values == np.floor(values))
            require_rows(table, is_count, f"{table.label(column)} has no count of specimens")
            columns[kind], numbers[kind] = column, values
    if len(numbers) == 2 and "Specimens" in numbers:
        outcome = next(iter(numbers))
        if numbers[outcome].max() <= 1 and _are_flags(table, columns, stress):
            return None

    total = numbers.get("Specimens", numbers.get("Failures", 0) + numbers.get("Run-outs", 0))
    failures = numbers.get("Failures", total - numbers.get("Run-outs", 0))
    runouts = numbers.get("Run-outs", total - failures)
    adds_up = (failures >= 0) & (runouts >= 0) & (failures + runouts == total)
    require_rows(table, adds_up, "the failures and run-outs do not add up to the specimens")
    if "Failures" in columns:
        is_blank = np.array(table.texts(columns["Failures"])) == ""
        # A blank may stand for 0, but hardly beside a written 0 or above a level with failures.
        has_zero = np.any(~is_blank & (failures == 0))
        is_above = stress > stress[failures > 0].min(initial=np.inf)
        is_doubtful = is_blank & (runouts > 0) & (has_zero | is_above) & (len(columns) < 3)
        if lines := table.lines_where(is_doubtful):
            table.warn(
                "missing-data",
                f"{table.label(columns['Failures'])} is blank in {rows_named(lines)}, which was "
                "taken as no failures. Fill it in",
            )
    for kind, column in columns.items():
        table.used[column] = "count"
        table.note(f"{kind} in each row from {table.label(column)}.")
    counts = np.column_stack([failures, runouts])
    line, outcomes = np.nonzero(counts)
    if not line.size:
        raise table.error("every count of specimens is zero")
    if empty := table.lines_where(total == 0):
        table.note(f"{len(empty):,} rows with no specimens were left out.")
    return _Outcomes(line, outcomes == 1, counts[line, outcomes])


def _are_flags(table: Table, columns: dict[str, int], stress: np.ndarray) -> bool:
    """Whether ones and zeros beside a count give the outcome of all the specimens in their row."""
    if len(np.unique(stress)) < len(stress):
        return True
    outcome, total = columns.values()
    if table.headings[total].lower() not in ("count", "quantity", "qty"):
        return False
    raise table.error(
        f"{table.label(outcome)} may count specimens, or give the outcome of its whole row. For "
        f"counts, head {table.label(total)} 'Tested'; otherwise use {option('status_column')}"
    )


def _by_sign(text: str) -> bool | None:
    """True for a run-out."""
    if text.lower() in _RINGS or _PASSED(text):
        return True
    if text.lower() in _CROSSES or _NOT_PASSED(text):
        return False
    return says_runout(text)


def _marked_columns(table: Table) -> list[int]:
    """Those with nothing but signs or words for outcomes."""
    return [
        column
        for column in unused_columns(table)
        if all(_by_sign(text) is not None for text in set(table.texts(column)) - {""})
    ]


def _with_both_signs(table: Table) -> list[int]:
    return [
        column
        for column in _marked_columns(table)
        if len({_by_sign(text) for text in set(table.texts(column)) - {""}}) == 2
    ]


def _status_columns(table: Table) -> list[int]:
    marked = [i for i in _marked_columns(table) if len(set(table.texts(i)) - {""}) > 1]
    found = status.find_columns(table, guess=True)
    is_headed = any(Role.STATUS(table.headings[column]) for column in found)
    return found if is_headed else marked[:1] or found


def _from_chart(table: Table, runout_value: str | int | None) -> _Outcomes | None:
    """A row for each level, and a column for each specimen with one mark in it."""
    filled = {
        column: [(i, text) for i, text in enumerate(table.texts(column)) if text]
        for column in unused_columns(table)
    }
    plain = [column for column in _marked_columns(table) if filled[column]]
    single = [column for column in filled if len(filled[column]) == 1]
    if len(plain) < 4 and not (plain and len(single) >= 6):
        return None

    def meaning(text: str) -> bool | None:
        if runout_value is not None:
            return text.lower() == str(runout_value).lower()
        return True if text == "0" else _by_sign(text)

    # A column among the marks is a specimen's too, whatever is written in it.
    columns = [
        column
        for column, found in filled.items()
        if plain[0] <= column <= plain[-1]
        or (found and is_number(table.headings[column]))
        or (found and not table.headings[column] and all(len(text) < 4 for _, text in found))
    ]
    marks = [(column, i, text) for column in columns for i, text in filled[column]]
    for column, i, text in marks:
        if meaning(text) is None:
            raise table.error(
                f"it is unclear whether '{shortened(text)}' in {table.label(column)} is a failure "
                f"or a run-out. Write x or o, or name the mark of run-outs with "
                f"{option('runout_value')}",
                table.lines[i],
            )
    if any(len(filled[column]) > 1 for column in columns):  # those of each level, side by side
        table.note("Each mark in a row is a specimen at the stress of that row.")
    else:
        table.note("Each column with a mark is a specimen, in the order of testing.")
    table.used |= dict.fromkeys(columns, "outcome")
    _, line, texts = zip(*marks, strict=True)
    for text in sorted(set(texts))[:6]:
        table.note(f"'{text}' is a {'run-out' if meaning(text) else 'failure'}.")
    return _Outcomes(np.array(line), np.array(list(map(meaning, texts))), np.ones(len(line)))


def _from_status(
    table: Table,
    stress: np.ndarray,
    name: Column | None,
    count_column: Column | None,
    runout_value: str | int | None,
) -> _Outcomes:
    columns = _status_columns(table) if name is None else [table.find(name)]
    if not columns:
        raise table.error(
            "no column says which specimens broke. Head one 'Outcome', name it with "
            f"{option('status_column')}, or count each level in columns 'Failures' and 'Run-outs'"
        )
    count = read_count(table, count_column)
    _require_stresses(table, columns[0])
    is_count = columns[0] in itertools.chain(*_count_columns(table)[:2])
    if is_count and runout_value is None and max(map(_size, table.texts(columns[0]))) > 1:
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
            return _Outcomes(line, np.array([meanings[text] for text in texts]), count)
        _refuse_odd_entries(table, columns[0])
    runout = status.read_columns(table, columns, runout_value, np.zeros(len(stress), bool))
    return _Outcomes(line, runout, count)


def _refuse_odd_entries(table: Table, column: int) -> None:
    """Among signs for both outcomes, blame the entry that is neither, and not the signs."""
    texts = table.entries(column)
    signs = {text for text in set(texts) if _by_sign(text) is not None}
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
    asks_runout = True if _PASSED(heading) else yes_means_runout(heading)
    lowered = {text.lower() for text in entries}
    # Under "Run-out" a cross may be a tick, and under "Failed" a tick may mean yes.
    if asks_runout is not None and lowered & ({"x"} if asks_runout else _TICKS):
        return None
    meanings = {}
    for text in entries:
        meaning = True if text == "0" and "x" in lowered else _by_sign(text)
        if meaning is None and _PASSED(heading):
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


def _stop(table: Table, given: float | None) -> float | None:
    """The life that is given, or else that in a heading such as "Run-outs at 2e6"."""
    used = [table.headings[i] for i, what in table.used.items() if what in ("count", "status")]
    texts = [*used, *filter(known.RUNOUT, table.titles(with_headings=False))]
    stops = {
        float(factor or 1) * 10 ** int(power)
        for text in texts
        for factor, power in _STOP.findall(text.lower())
    }
    stops |= {float(re.sub(r"\D", "", x)) for text in texts for x in _STOP_IN_FULL.findall(text)}
    for column in unused_columns(table):
        if stop := _stop_in(table, column):
            table.used[column] = "stop"
            table.note(f"Every entry of {table.label(column)} is the same, so it holds no lives.")
            stops.add(stop)
    if given is not None:
        if stops and given > max(stops):
            table.warn(
                "extrapolation",
                f"the table says that the tests were stopped at {max(stops):,.0f} cycles, so the "
                f"results do not hold for the {given:,.0f} of {option('runout_cycles')}",
            )
        return given
    if len(stops) != 1:
        table.note(f"The life at which tests stopped is not known. Give {option('runout_cycles')}.")
        return None
    table.note(f"By the table's own words, the tests were stopped at {min(stops):,.0f} cycles.")
    return stops.pop()


def _warn_of_pooled_series(table: Table, tests: PassFail, line: np.ndarray) -> None:
    for column, labels, found, cure in series.labellings(table):
        is_condition = column is not None and Role.CONDITION(table.headings[column])
        differ = strengths_differ(tests, np.unique(labels, return_inverse=True)[1][line])
        if differ or is_condition:
            evidence = ", and their strengths differ" if differ else ""
            table.warn("pooled-series", f"the tests were pooled, though {found}{evidence}. {cure}")
        if differ:
            return  # other labels would mostly name the same groups again
