"""Keep the rows that are tests of one series, and say so when they are not."""

import math
from collections.abc import Mapping

import numpy as np

from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.numbers import MARKS, Cell, as_text, parse, split_annotation, tidy
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.vocabulary import Role, is_summary, role_of


def drop_remarks(table: Table, stress: int, cycles: int) -> list[str]:
    """Leave out footnotes, totals and repeated headings. Returns warnings."""

    def is_remark(line: Line) -> bool:
        filled = [cell for cell in line.cells if cell != ""]
        if isinstance(filled[0], str) and filled[0][0].isalpha() and is_summary(filled[0]):
            return True
        needed = [line.cells[i] if i < len(line.cells) else "" for i in (stress, cycles)]
        if any(map(holds_number, needed)):
            return False
        repeats_heading = needed[0] != "" and as_text(needed[0]) in table.headings[stress]
        return repeats_heading or not any(map(holds_number, filled))

    remarks = {line.number: line for line in table.lines if is_remark(line)}
    table.lines = [line for line in table.lines if line.number not in remarks]
    if not table.lines:
        raise table.error(
            f"there are no numbers in {table.label(stress)} and {table.label(cycles)}"
        )
    messages = [
        f"Row {number} is not a test and was left out: "
        f"'{shortened(' '.join(map(as_text, line.cells)).strip())}'."
        for number, line in list(remarks.items())[:5]
    ]
    if len(remarks) > 5:
        messages.append(f"So were {len(remarks) - 5} more rows.")
    if remarks and min(remarks) < table.lines[-1].number:
        return [*messages, "Text divides the rows. If it separates series, fit each by itself."]
    table.notes += messages
    return []


def keep_where(table: Table, where: Mapping[str, str | float]) -> None:
    for name, value in where.items():
        column = table.find(name)
        cells, wanted = table.cells(column), _key(tidy(str(value)))
        kept = [line for line, cell in zip(table.lines, cells, strict=True) if _key(cell) == wanted]
        if not kept:
            raise table.error(
                f"no row has {value} in {table.label(column)}. It has {_tally(cells)}"
            )
        table.notes.append(
            f"Kept the {len(kept)} of {len(cells)} rows with {value} in {table.label(column)}."
        )
        table.lines = kept


def check_one_series(table: Table, stress: np.ndarray, taken: set[int], *, pool: bool) -> list[str]:
    """Refuse mixed stress ratios unless they are to be pooled. Returns warnings."""
    warnings = []
    roles = {i: role_of(text) for i, text in enumerate(table.headings) if i not in taken}
    for column, role in roles.items():
        if role not in (Role.RATIO, Role.MEAN_STRESS, Role.GROUP):
            continue
        cells = table.cells(column)
        keys = [_key(cell) for cell in cells]
        if role == Role.MEAN_STRESS and Role.RATIO in roles.values():
            continue
        if role == Role.MEAN_STRESS:
            mixed = _varies(keys, 1.0) and _varies(keys, stress)
        else:
            mixed = _varies(keys, 1.0)
        if not mixed:
            continue
        found = f"{table.label(column)} has {_tally(cells)}"
        choose = f'--where "{shortened(table.headings[column])}={shortened(as_text(cells[0]))}"'
        if role == Role.GROUP:
            warnings.append(f"The tests were pooled, though {found}. To fit one, use {choose}.")
        elif pool:
            warnings.append(f"Mixed stress ratios were pooled without correction: {found}.")
        else:
            raise table.error(
                f"the tests mix stress ratios, which do not share an S-N curve: {found}. Choose "
                f"one, as in {choose}, or fit them together with --pool"
            )
    return warnings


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
