"""Keep the rows that are tests of one series, and say so when they are not."""

import collections
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from jaxfatigue.fitting.checks import at_one_ratio
from jaxfatigue.fitting.pooling import GroupEffect, group_effect
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named, unused_columns
from jaxfatigue.io.columns import Column
from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.headings import STATED_RATIO, Role, bare_ratio, role_of
from jaxfatigue.io.numbers import MARKS, Cell, as_text, is_plain, parse, split_annotation, tidy
from jaxfatigue.io.outcomes import says_yes
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.messages import current_spelling, option

_MOST_LABEL_COLUMNS = 100


def by_option(name: str) -> str:
    """How to fit each series of a file, which in Python takes another function."""
    given = option("by", name)
    return f"read_series(..., {given})" if current_spelling() == "argument" else given


def fill_down(table: Table, column: int) -> None:
    """An entry that is written once for each block of rows holds for the blanks under it."""
    cells = table.cells(column)
    is_repeated = any(upper == lower != "" for upper, lower in itertools.pairwise(cells))
    if cells[0] == "" or is_repeated or 2 * cells.count("") < len(cells):
        return
    written = [cell for cell in cells if cell != ""]
    if len(written) > 1 and len(set(written)) == 1 and not Role.RATIO(table.headings[column]):
        return  # a mark that is set on some rows
    for i, cell in enumerate(cells):
        cells[i] = cells[i - 1] if cell == "" else cell
    pairs = zip(table.lines, cells, strict=True)
    table.lines = [line.with_cell(column, cell) for line, cell in pairs]
    table.note(f"Each entry of {table.label(column)} holds for the blank rows under it.")


def fill_labels(table: Table, where: Mapping[str, str | float], names: Sequence[Column]) -> None:
    """`fill_down` the columns that select or name series, unless their blanks are selected."""
    for name in (*(name for name, value in where.items() if str(value).strip()), *names):
        fill_down(table, table.find(name))


def name_blocks(table: Table, *needed: int) -> None:
    """Add a column that names each block of rows, by the remark over it or else by its number."""
    tests = [line for line in table.lines if any(holds_number(line.cell(i)) for i in needed)]
    numbers = {line.number for line in tests}

    def is_heading(line: Line) -> bool:
        pairs = [pair for pair in zip(line.cells, table.headings, strict=False) if pair[0] != ""]
        repeats = len(pairs) > 1 and all(as_text(cell) in f"{text} -" for cell, text in pairs)
        return repeats or line.number == table.heading_row

    remarks = {
        line.number: line.joined
        for line in (*table.surroundings, *table.lines)
        if line.number not in numbers and not is_heading(line)
    }
    names: dict[int, str] = {}
    taken: set[int] = set()
    blocks, end = 0, 0
    for line in tests:
        if not end or line.number > end + 1:
            over = [number for number in range(end + 1, line.number) if number in remarks]
            over, blocks = over if end else over[-1:], blocks + 1  # earlier ones are titles
            name = shortened(" ".join(remarks[number] for number in over)) or f"Block {blocks}"
            taken.update(over)
        names[line.number], end = name, line.number
    table.lines = [line for line in table.lines if line.number not in taken]
    table.surroundings = [line for line in table.surroundings if line.number not in taken]
    table.add_column("Block", [names.get(line.number, "") for line in table.lines])
    table.note("Column 'Block' stands for the blocks of rows, each named by the remark over it.")


def keep_where(table: Table, where: Mapping[str, str | float]) -> None:
    for name, value in where.items():
        column = table.find(name)
        table.entries(column)
        cells, wanted = table.cells(column), entry_key(tidy(str(value)))
        kept = table.lines_where(entry_key(cell) == wanted for cell in cells)
        if not kept:
            raise table.error(
                f"no row has {value} in {table.label(column)}. It has {_tally(cells)}"
            )
        if wanted != "" and "" in cells:
            table.warn(
                "rows-left-out",
                f"{cells.count('')} rows have no entry in {table.label(column)} and were left out. "
                "If they belong to this series, fill it in",
            )
        table.note(
            f"Kept the {len(kept)} of {len(cells)} rows with {value} in {table.label(column)}."
        )
        table.keep(kept)
        table.selecting |= {column}


def check_one_ratio(table: Table, stress: np.ndarray, *, pool: bool) -> None:
    """Refuse mixed stress ratios, unless they are to be pooled."""

    def mixed(found: str, cure: str) -> None:
        if not pool:
            walker = f"fit one curve across them with {option('mean_stress', 'walker')}, "
            raise table.error(
                f"the tests mix stress ratios, which do not share an S-N curve: {found}. {cure}, "
                f"{walker if _has_lives(table) else ''}or take them together uncorrected with "
                f"{option('pool', True)}"
            )
        problem = f"mixed stress ratios were pooled without correction: {found}"
        table.warn("pooled-series", problem)

    roles = {column: role_of(table.headings[column]) for column in unused_columns(table)}
    has_ratios = Role.RATIO in roles.values()
    for column, role in roles.items():
        if role != Role.RATIO and (role != Role.MEAN_STRESS or has_ratios):
            continue
        cells, table.used[column] = table.cells(column), "stress ratio"
        keys = [entry_key(cell) for cell in cells]
        if _varies(keys, 1.0) and (role == Role.RATIO or _varies(keys, stress)):
            found = f"{table.label(column)} has {_tally(cells)}"
            is_minimum = role != Role.RATIO and known.LEAST(table.headings[column])
            if is_minimum:  # it changes with the level
                mixed(found, f"Fit each ratio with {by_option('R')}")
                continue
            each = by_option(_name(table, column))
            mixed(found, f"Choose one, as in {_choice(table, column)}, fit each with {each}")
        else:
            table.note(f"The tests are of one series by {table.label(column)}.")

    texts = (line.joined for line in table.surroundings if line.number < table.lines[-1].number)
    stated = {entry_key(ratio): ratio for text in texts for ratio in STATED_RATIO.findall(text)}
    if len(stated) > 1 and not has_ratios:
        mixed(
            f"remarks give R = {' and '.join(stated.values())}", f"Fit each with {by_option('R')}"
        )


def warn_of_pooled_series(table: Table, tests: Specimens) -> None:
    """Any label whose groups have different lives, whatever its heading.

    A condition of testing, such as the material, is also doubted if the tests are too few to tell.
    """
    tried: list[np.ndarray] = []
    stress = at_one_ratio(tests).stress
    for column, labels, found, cure in labellings(table):
        groups = np.unique(labels, return_inverse=True)[1]
        if any(_is_same_grouping(groups, other) for other in tried):
            continue
        effect = None
        if not _names_the_loading(groups, tests):
            effect = group_effect(stress, tests.cycles, tests.runout, groups)
        is_condition = column is not None and Role.CONDITION(table.headings[column])
        if (effect and effect.matters) or (is_condition and effect is None):
            tried.append(groups)
            problem = f"the tests were pooled, though {found}{_evidence(effect)}. {cure}"
            table.warn("pooled-series", problem)
        elif is_condition:
            table.note(f"The tests were pooled: {found}, but their lives do not clearly differ.")


def warn_of_disowned_tests(table: Table) -> None:
    statuses = [column for column, what in table.used.items() if what == "status"]
    for column in [*statuses, *unused_columns(table)]:
        texts = table.texts(column)
        asks_valid = known.VALID(table.headings[column]) and not known.INVALID(
            table.headings[column]
        )
        asks_invalid = known.DISOWNED(table.headings[column])
        doubted = {
            text
            for text in set(texts)
            if (not is_plain(text) and known.DISOWNED(text))
            or (asks_valid and says_yes(text) is False)
            or (asks_invalid and says_yes(text))
        }
        if lines := table.lines_where(text in doubted for text in texts):
            table.warn(
                "doubtful-status",
                f"{table.label(column)} casts doubt on {rows_named(lines)}, but all rows were "
                "fitted. Remove those that should not be",
            )


def labellings(table: Table) -> Iterator[tuple[int | None, list[str], str, str]]:
    """Ways to group the tests: the column if any, a label for each test, what it is, and a cure."""
    split = f"To fit each, name them in a column, and use {by_option('COLUMN')}"
    for column in unused_columns(table)[:_MOST_LABEL_COLUMNS]:
        cells, label = table.cells(column), table.label(column)
        is_condition = Role.CONDITION(table.headings[column])
        if not is_condition and 2 * len(set(cells)) > len(cells) and all(map(is_plain, cells)):
            continue  # a measurement, or the number of the row
        keys = {cell: entry_key(cell) for cell in set(cells)}
        if is_condition and not _varies([keys[cell] for cell in cells], 1.0):
            continue
        labels = _filled_down([as_text(keys[cell]) for cell in cells])
        if len(set(labels)) > 1 and (is_condition or 2 * len(set(labels)) <= len(labels)):
            each = by_option(_name(table, column))
            cure = f"To fit one, use {_choice(table, column)}, and to fit each, {each}"
            yield column, labels, f"{label} has {_tally(cells)}", cure
        elif 1 < len(set(stems := [_stem(as_text(cell)) for cell in cells])) <= len(cells) / 2:
            yield None, stems, f"the names in {label} begin with {_tally(list(stems))}", split
    numbers = np.array([line.number for line in table.lines])
    blocks = np.cumsum(np.diff(numbers, prepend=numbers[0]) > 1)
    if blocks[-1]:
        cure = f"To fit each, use {by_option('block')}"
        yield None, list(map(str, blocks)), f"the rows form {blocks[-1] + 1} blocks", cure


def _filled_down(labels: list[str]) -> list[str]:
    """A label that is written once, on its first row, holds for the blank rows under it."""
    written = [label for label in labels if label]
    if labels[0] and len(set(written)) == len(written):
        for i, label in enumerate(labels):
            labels[i] = label or labels[i - 1]
    return labels


def _has_lives(table: Table) -> bool:
    return "cycles" in table.used.values()


def _stem(name: str) -> str:
    """ "A" of "A12", and "B2" of "B2-07"."""
    return re.sub(r"[-_./ ]?\d+[a-z]?$", "", name[:100])


def _is_same_grouping(one: np.ndarray, other: np.ndarray) -> bool:
    return np.unique(one * (other.max() + 1) + other).size == one.max() + 1 == other.max() + 1


def _names_the_loading(groups: np.ndarray, tests: Specimens) -> bool:
    """Whether the groups of a Walker fit may only stand for its ratios, or the levels of each."""
    if tests.stress_ratios is None:
        return False
    ratios = tests.stress_ratios.round(2)
    pairs = len(set(zip(ratios, groups, strict=True)))
    return pairs in (len(set(ratios)), len(set(zip(ratios, groups, tests.stress, strict=True))))


def _evidence(effect: GroupEffect | None) -> str:
    if effect is None:
        return ""
    ratio = f"{effect.life_ratio:.2g}" if effect.life_ratio < 99 else "100 or more"
    return f", and their lives differ by a factor of {ratio} (p = {effect.p_value:.1g})"


def _name(table: Table, column: int) -> str:
    return shortened(table.headings[column]) or str(column + 1)


def _choice(table: Table, column: int) -> str:
    entry = as_text(bare_ratio(next(filter(None, table.texts(column)))))
    return option("where", {_name(table, column): shortened(entry)})


def entry_key(cell: Cell) -> Cell:
    """Equal for "0,10", "R = 0.1" and 0.1, and for words in any case."""
    cell = bare_ratio(cell)
    values = (parse(split_annotation(cell)[0], mark) for mark in MARKS)
    value = next((v for v in values if v is not None and not math.isnan(v)), None)
    plain = value is not None and not split_annotation(cell)[1].isalpha()
    return value if plain and value is not None else as_text(cell).lower()


def _varies(keys: list[Cell], divisor: np.ndarray | float) -> bool:
    """Measured ratios differ a little within one series, so 0.02 or 2 % is let through."""
    if any(isinstance(key, str) and key for key in keys):
        return len(set(keys) - {""}) > 1
    with np.errstate(all="ignore"):
        values = np.array([np.nan if key == "" else key for key in keys]) / divisor
    values = values[np.isfinite(values)]
    return bool(values.size and np.ptp(values) > 0.02 * max(1.0, np.abs(values).max()))


def _tally(cells: list[Cell]) -> str:
    counts = sorted(collections.Counter(map(as_text, cells)).items())
    shown = [
        f"{shortened(text) or 'blank'} ({count} row{'s' * (count > 1)})"
        for text, count in counts[:8]
    ]
    return ", ".join(shown) + (" and others" if len(counts) > 8 else "")
