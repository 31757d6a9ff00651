"""What each row of an inspection log says: depth, length, a bound, found or not, or no result."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named
from jaxfatigue.io.columns import require_rows
from jaxfatigue.io.grid import holds_number
from jaxfatigue.io.numbers import Cell, is_plain, split_annotation, split_bound
from jaxfatigue.io.outcomes import clauses, says_found, says_yes
from jaxfatigue.io.quantities import lengths_in_mm, sizes_in_mm
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.updating.readings import Finding

_RESULT = known.NOTHING_FOUND | known.FOUND | known.REJECTED | known.ACCEPTED | known.NOT_INSPECTED
_UNDERSTOOD = _RESULT | known.REPAIR | known.NO_REPAIR
_ABOUT = re.compile(r"(?i)(~|≈|ca\.?|approx\.?|about) ?(?=\d)")
_PART = r"([<>]? ?\d[\d.,]*)( ?(?:mm|cm|in))?"
_PAIR = re.compile(rf"(?i){_PART} ?[x×*] ?{_PART}")
_RANGE = re.compile(r"(?i)(\d[\d.,]*)(?: ?(?:mm|cm|in))? ?(?:-|to|bis|à|\.\.+) ?(\d.*)")
_LABELLED = [
    re.compile(rf"(?i)(?:{before})[ =:]*{_PART}|{_PART} ?\(?(?:{after})\)?")
    for before, after in (("d|depth", "d|deep|dp"), ("l|length", "l|long|lg"))
]


class ResultColumns(NamedTuple):
    """`size` and `length` may also have words, and `size` may have both, as in "12 x 2.5"."""

    size: int | None
    length: int | None
    results: list[int]

    @property
    def measured(self) -> list[int]:
        return [column for column in (self.size, self.length) if column is not None]

    @property
    def every(self) -> list[int]:
        return [*self.measured, *self.results]


class _Said(NamedTuple):
    """`found` is NaN if the words do not tell."""

    found: float = np.nan
    accepted: bool = False
    understood: bool = True


class _Measured(NamedTuple):
    """In mm, and NaN where a row has none."""

    values: np.ndarray
    below: np.ndarray
    above: np.ndarray


def read_findings(table: Table, columns: ResultColumns, unit: str | None) -> list[Finding | None]:
    """One for each row, still without its cycles and method. None where a row has no result."""
    said = {column: _said(table, column) for column in columns.every}
    size, length = _measurements(table, columns, said, unit)
    is_measured = np.array([size.values, length.values, size.above, length.above]) > 0
    found = np.where(is_measured.any(axis=0), 1.0, np.nan)
    for column, entries in said.items():
        stated = np.array([one.found for one in entries])
        if column in columns.measured:  # beside a length, a depth of "none" was not measured
            stated[(found == 1) & [known.NO_READING(text) for text in table.texts(column)]] = np.nan
        require_rows(table, found + stated != 1, f"the row contradicts {table.label(column)}")
        found = np.where(np.isnan(found), stated, found)
    bounded = (size.below > 0) | (length.below > 0)
    if (small := bounded & np.isnan(found)).any():
        table.note("An entry such as '<2' is a crack that was found, and measured as smaller.")
        found[small] = 1
    skipped = np.zeros(len(found), bool)
    for column in columns.results:
        table.note(f"Results from {table.label(column)}.")
        skipped |= list(map(_is_skipped, table.texts(column)))
    for line in table.lines_where(skipped & np.isfinite(found))[:1]:
        table.warn("doubtful-status", "the result was used, in spite of 'not inspected'", line)
    if (zeros := ((size.values == 0) | (length.values == 0)) & np.isnan(found) & ~skipped).any():
        table.note("A size of 0 is an inspection that found nothing.")
        found[zeros] = 0
    for column, entries in said.items():
        _take_accepted(table, column, entries, found)
        for line in table.lines_where(text.lower() == "failed" for text in table.texts(column))[:1]:
            problem = "'failed' was taken as a crack that was found, in a part that is still whole"
            table.warn("doubtful-status", problem, line)
    for column in columns.results:
        _require_understood(
            table, column, np.isfinite(found) | [s.understood for s in said[column]]
        )
    warn_of_gaps(table, np.isnan(found), columns.every)
    for line in table.lines_where((size.values > length.values) & (length.values > 0))[:1]:
        table.warn("implausible", "the crack is deeper than long. Check the two columns", line)

    rows = zip(found, *size, *length, strict=True)
    return [None if np.isnan(row[0]) else _finding(*row) for row in rows]


def _finding(found: float, *measures: float) -> Finding:
    """Of two bounds on one side, that on the size is kept."""
    size, below, above, length, shorter, longer = (float(x) if x > 0 else None for x in measures)
    return Finding(
        cycles=0.0,
        found=bool(found),
        size=size,
        length=length,
        below=below or shorter,
        below_is_length=bool(shorter and not below),
        above=above or longer,
        above_is_length=bool(longer and not above),
    )


def says_result(text: str) -> bool:
    """Whether words alone tell if a crack was found."""
    said = _meaning(text)
    return said.accepted or not np.isnan(said.found)


def _said(table: Table, column: int) -> list[_Said]:
    heading = table.headings[column]
    is_measure = known.SIZE(heading) or known.CRACK_LENGTH(heading)
    asks_found = known.WAS_FOUND(heading) and not is_measure
    letters = {"a": "accept", "p": "accept", "r": "reject", "f": "reject"}

    def meaning(text: str) -> _Said:
        if asks_found and (flag := says_yes(text)) is not None:
            return _Said(float(flag))
        if is_plain(text) or split_annotation(text)[1]:
            return _Said(understood=False)
        return _meaning(letters.get(text.lower(), text) if known.VERDICT(heading) else text)

    texts = table.entries(column)
    meanings = {text: meaning(text) for text in set(texts)}
    return [meanings[text] for text in texts]


def _meaning(text: str) -> _Said:
    """Of one phrase, or of several such as "Indication - accept" or "Crack, ground out"."""
    parts = [text] if _RESULT(text) else clauses(text)
    seen = {True if known.REJECTED(part) else says_found(part) for part in parts} - {None}
    accepted = any(map(known.ACCEPTED, parts))
    if _is_skipped(text):  # the rest may say why
        return _Said(understood=not (seen or accepted))
    rest = [part for part in parts if not _UNDERSTOOD(part)]
    if len(seen) > 1 or rest or re.search(r"\d", text):
        return _Said(understood=False)
    return _Said(float(bool(seen.pop())) if seen else np.nan, accepted)


def _is_skipped(text: str) -> bool:
    return any(len(part) > 3 and known.NOT_INSPECTED(part) for part in clauses(text))


def _measurements(
    table: Table, columns: ResultColumns, said: dict[int, list[_Said]], unit: str | None
) -> tuple[_Measured, _Measured]:
    """The sizes a, and the lengths."""

    def cells_of(column: int | None) -> list[Cell]:
        if column is None:
            return [""] * len(table.lines)
        pairs = zip(table.cells(column), said[column], strict=True)
        return ["" if words.understood else cell for cell, words in pairs]

    sizes, lengths, at_length = cells_of(columns.size), cells_of(columns.length), columns.length
    if columns.size is not None and at_length is None:
        sizes, lengths = _split_pairs(table, columns.size, sizes)
        at_length = columns.size
    return (
        _measured(table, columns.size, sizes, unit, "Sizes"),
        _measured(table, at_length, lengths, unit, "Lengths, from tip to tip,"),
    )


def _measured(
    table: Table, column: int | None, cells: Sequence[Cell], unit: str | None, what: str
) -> _Measured:
    if column is None or all(cell == "" for cell in cells):
        return _Measured(*np.full((3, len(cells)), np.nan))
    exact = [_ABOUT.sub("", cell) if isinstance(cell, str) else cell for cell in cells]
    bare, signs = zip(*map(split_bound, _upper_ends(table, column, exact)), strict=True)
    _require_understood(table, column, np.array([x == "" or holds_number(x) for x in bare]))
    table.note(f"{what} from {table.label(column)}.")
    values = (sizes_in_mm if what == "Sizes" else lengths_in_mm)(table, column, bare, unit)
    wrong = (values < 0) | np.isinf(values) | ((np.array(signs) != "") & (values == 0))
    require_rows(table, ~wrong, "the size is negative or infinite, or its bound is 0")
    for line in table.lines_where(sign == ">" for sign in signs)[:1]:
        table.warn(
            "doubtful-size",
            f"'{shortened(str(line.cell(column)))}' was taken as a crack of at least that size. "
            "How much larger it is comes from the model alone, so measure it",
            line,
        )
    return _Measured(*(np.where(np.array(signs) == x, values, np.nan) for x in ("", "<", ">")))


def _upper_ends(table: Table, column: int, cells: Sequence[Cell]) -> list[Cell]:
    """A range such as "2-3" counts as its upper end, and "2+" as ">2"."""
    ends, lines = list(cells), []
    for i, cell in enumerate(cells):
        if split_annotation(cell)[1] == "+":
            ends[i] = f">{split_annotation(cell)[0]}"
        elif isinstance(cell, str) and (found := _RANGE.fullmatch(cell)):
            low, high = (str(split_annotation(end)[0]).replace(",", ".") for end in found.groups())
            if is_plain(low) and is_plain(high) and float(low) < float(high):
                ends[i] = found[2]
                lines.append(table.lines[i])
    if lines:
        entry = f"'{shortened(str(lines[0].cell(column)))}' in {table.label(column)}"
        problem = f"a range such as {entry} was taken as its upper end ({rows_named(lines)})"
        table.warn("doubtful-size", problem)
    return ends


def holds_pairs(heading: str) -> bool:
    return known.LENGTH_BY_DEPTH(heading) != known.DEPTH_BY_LENGTH(heading)


def _split_pairs(table: Table, column: int, cells: list[Cell]) -> tuple[list[Cell], list[Cell]]:
    """Depths and lengths. Only the heading or a label can tell which is which."""
    heading = table.headings[column]
    has_order, order = holds_pairs(heading), -1 if known.LENGTH_BY_DEPTH(heading) else 1
    pairs: list[Sequence[Cell]] = []
    for cell, line in zip(cells, table.lines, strict=True):
        text = "" if is_plain(cell) else str(cell)[:80]
        if labelled := _labelled(text):
            pairs.append(labelled)
        elif (found := _PAIR.fullmatch(text)) and has_order:
            one, unit, other, last_unit = found.groups("")
            pairs.append((one + (unit or last_unit), other + last_unit)[::order])
        elif found or (has_order and cell != "" and str(cell) not in ("0", "0.0")):
            raise table.error(
                f"'{shortened(str(cell))}' in {table.label(column)} does not say which is the "
                "depth and which the length. Give each a column, or write '12 long x 2.5 deep'",
                line,
            )
        else:
            pairs.append((cell, ""))
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def is_unlabelled(text: str) -> bool:
    """Whether it has a size, and does not say if that is a depth or a length."""
    return bool(re.search("[1-9]", text)) and not (_labelled(text) or _is_skipped(text))


def _labelled(text: str) -> list[Cell] | None:
    """The depth and the length in "12L x 2.5D", "L=12, D=2.5" or "Crack, 12 mm long"."""
    if (lead := re.match(r"[^\d<>]+?[ ,:-]+(?=[<>]? ?\d)", text)) and says_found(lead[0]):
        text = text[lead.end() :]
    parts = re.split(r"(?i) ?[x×;/] ?|, | by | (?=[ld][ =:]*\d)", text) if text else []
    matches = [[m for part in parts if (m := label.fullmatch(part))] for label in _LABELLED]
    if not parts or sum(map(len, matches)) < len(parts) or max(map(len, matches)) > 1:
        return None
    return ["".join(found[0].groups("")) if found else "" for found in matches]


def _take_accepted(table: Table, column: int, said: list[_Said], found: np.ndarray) -> None:
    accepted = np.isnan(found) & [one.accepted for one in said]
    if accepted.any():
        found[accepted] = 0
        entry = shortened(table.texts(column)[accepted.argmax()])
        table.warn(
            "doubtful-status",
            f"'{entry}' in {table.label(column)} was taken as 'nothing found'. If small "
            "indications are accepted, the detection curve must be one of rejection",
        )


def warn_of_gaps(table: Table, unknown: ArrayLike, columns: Sequence[int]) -> None:
    """`unknown` marks the rows without a result. One that says why needs no warning."""
    if np.all(unknown):
        raise table.error(f"{table.label(columns[0])} has no sizes")
    lines = table.lines_where(np.asarray(unknown))
    skipped = [x for x in lines if any(_is_skipped(str(x.cell(i))) for i in columns)]
    if skipped:
        table.note(f"Not inspected, but known to have lasted so long: {rows_named(skipped)}.")
    numbers = {line.number for line in skipped}
    if blank := [line for line in lines if line.number not in numbers]:
        table.warn(
            "missing-data",
            f"there is no result in {rows_named(blank)}, which only shows that the component "
            "lasted so long. If it was inspected, write 'found' or 'nothing found'",
        )


def _require_understood(table: Table, column: int, understood: np.ndarray) -> None:
    if not understood.all():
        row = int(understood.argmin())
        raise table.error(
            f"'{shortened(table.texts(column)[row])}' in {table.label(column)} is no size or "
            "result that is known. Write a size, 'found', 'nothing found' or 'not inspected'",
            table.lines[row],
        )
