"""Keep the rows that are tests of one series, and say so when they are not."""

import collections
import math
import re
from collections.abc import Mapping

import numpy as np

from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.headings import STATED_RATIO, Role, role_of
from jaxfatigue.io.numbers import MARKS, Cell, as_text, parse, split_annotation, tidy
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.words import words

SUMMARY = re.compile(
    r"^(geometric |grand |sub ?)?(totals?|sum|summe|somme|gesamt|mean|average|avg|mittelwert|"
    r"moyenne|median|std|stdev|standard ?(deviation|abweichung)|ecart type|dauerfestigkeit|"
    r"(fatigue|endurance) (limit|strength)|fat class)\b|^(min|minimum|max|maximum|mittel|count)$"
)


def drop_remarks(table: Table, stress: int, cycles: int) -> None:
    """Leave out footnotes, totals and repeated headings."""
    labels = collections.Counter(map(_first, table.lines))

    def is_summary(line: Line) -> bool:
        label = _first(line)
        return label[:1].isalpha() and labels[label] == 1 and bool(SUMMARY.search(words(label)))

    def is_remark(line: Line) -> bool:
        needed = [line.cells[i] if i < len(line.cells) else "" for i in (stress, cycles)]
        if min(stress, cycles) == 0 and _first(line).startswith("#"):
            return _first(line)[1:2].isdigit()  # a test commented out
        if any(map(holds_number, needed)):
            return False
        repeats_heading = needed[0] != "" and as_text(needed[0]) in table.headings[stress]
        return repeats_heading or not any(map(holds_number, line.cells))

    dropped = {line.number: line for line in table.lines if is_summary(line) or is_remark(line)}
    table.lines = [line for line in table.lines if line.number not in dropped]
    if not table.lines:
        raise table.error(
            f"there are no numbers in {table.label(stress)} and {table.label(cycles)}"
        )
    first, last = table.lines[0].number, table.lines[-1].number
    commented = [
        line
        for line in table.surroundings
        if line.number >= first - 1 and sum(map(holds_number, line.cells)) > 1
    ]
    table.surroundings += dropped.values()
    left_out = sorted([*dropped.values(), *commented], key=lambda line: line.number)
    for line in left_out[:5]:
        doubtful = line.number < last or any(map(holds_number, line.cells))
        (table.warnings if doubtful else table.notes).append(
            f"Row {line.number} was left out as a remark or a total: '{shortened(_text(line))}'."
        )
    if len(left_out) > 5:
        table.warnings.append(f"{len(left_out) - 5} more rows were left out as remarks or totals.")


def keep_where(table: Table, where: Mapping[str, str | float]) -> None:
    for name, value in where.items():
        column = table.find(name)
        cells, wanted = table.cells(column), _key(tidy(str(value)))
        kept = [line for line, cell in zip(table.lines, cells, strict=True) if _key(cell) == wanted]
        if not kept:
            raise table.error(
                f"no row has {value} in {table.label(column)}. It has {_tally(cells)}"
            )
        if wanted != "" and "" in cells:
            table.warnings.append(
                f"{cells.count('')} rows have no entry in {table.label(column)} and were left out. "
                "If they belong to this series, fill it in."
            )
        table.notes.append(
            f"Kept the {len(kept)} of {len(cells)} rows with {value} in {table.label(column)}."
        )
        table.lines = kept


def check_one_series(table: Table, stress: np.ndarray, taken: set[int], *, pool: bool) -> None:
    """Refuse mixed stress ratios unless they are to be pooled, and warn of other mixtures."""

    def mixed_ratios(found: str, cure: str) -> None:
        if not pool:
            raise table.error(
                f"the tests mix stress ratios, which do not share an S-N curve: {found}. {cure}, "
                "or fit them together with --pool"
            )
        table.warnings.append(f"Mixed stress ratios were pooled without correction: {found}.")

    roles = {i: role_of(text) for i, text in enumerate(table.headings) if i not in taken}
    has_ratios = Role.RATIO in roles.values()
    for column, role in roles.items():
        if role not in (Role.RATIO, Role.GROUP) and (role != Role.MEAN_STRESS or has_ratios):
            continue
        cells = table.cells(column)
        keys = [_key(cell) for cell in cells]
        if not _varies(keys, 1.0) or (role == Role.MEAN_STRESS and not _varies(keys, stress)):
            continue
        found = f"{table.label(column)} has {_tally(cells)}"
        choose = f'--where "{shortened(table.headings[column])}={shortened(as_text(cells[0]))}"'
        if role == Role.GROUP:
            table.warnings.append(
                f"The tests were pooled, though {found}. To fit one, use {choose}."
            )
        else:
            mixed_ratios(found, f"Choose one, as in {choose}")

    texts = (_text(line) for line in table.surroundings if line.number < table.lines[-1].number)
    stated = {_key(ratio): ratio for text in texts for ratio in STATED_RATIO.findall(text)}
    if len(stated) > 1 and not has_ratios:
        mixed_ratios(f"remarks give R = {' and '.join(stated.values())}", "Split the file")


def check_ignored_columns(table: Table, taken: set[int]) -> None:
    """Warn of what may be further tests, or of tests that their author disowned."""
    for column in sorted(set(range(len(table.headings))) - taken):
        cells = table.cells(column)
        unheaded = column and not table.headings[column] and any(table.headings)
        if unheaded and sum(map(holds_number, cells[:1000])) > len(cells[:1000]) / 2:
            table.warnings.append(f"Column {column + 1} has no heading; its numbers were ignored.")
        doubted = {c for c in set(cells) if re.search(r"invalid|ung(ü|ue)ltig", str(c).lower())}
        if rows := [
            line.number for line, c in zip(table.lines, cells, strict=True) if c in doubted
        ]:
            table.warnings.append(
                f"{len(rows)} of the tests are called invalid, first in row {rows[0]}, but were "
                "fitted. Remove those that should not be."
            )


def _first(line: Line) -> str:
    return as_text(next(cell for cell in line.cells if cell != ""))


def _text(line: Line) -> str:
    return line.text if line.comment and line.text else " ".join(map(as_text, line.cells)).strip()


def _key(cell: Cell) -> Cell:
    """Equal for "0,10" and 0.1, and for words in any case."""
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
    texts, counts = np.unique([shortened(as_text(cell)) for cell in cells], return_counts=True)
    shown = [
        f"{text or 'blank'} ({count} row{'s' * int(count > 1)})"
        for text, count in zip(texts[:8], counts, strict=False)
    ]
    return ", ".join(shown) + (" and others" if len(texts) > 8 else "")
