"""A table as rows of cells, before anything is known about their meaning."""

import csv
import itertools
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from jaxfatigue.errors import InputError, listed, suggestion
from jaxfatigue.io.encodings import decode
from jaxfatigue.io.numbers import Cell, as_text, is_number, is_plain, split_annotation, tidy
from jaxfatigue.messages import option

IsValue = Callable[[Cell], bool]
"""Whether a cell marks its row as one of data."""

MAX_ROWS = 2_200_000
MAX_CELLS = 30_000_000
_MAX_TITLES = 1000

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# "#REF!" and "#12" are cells: an error from Excel, and the name of a specimen.
COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/[ABD]|NV\b|[A-Z]{0,2}-?\d)#*|//|%(?!\S)|%%+)\s*')
_RULE = re.compile(r"[-=*_+:| ]*[-=*_]{3}[-=*_+:| ]*")
_FRAGMENTS = re.compile(r"(?!\d\d?\.\d\d?\.\d{2,4}$)[\d.,;| ]+")  # of numbers, and no date
_DATE = re.compile(
    r"(\d{1,4}([-/.]) ?\d\d?\2 ?\d{1,4}\.?|\d{4}-\d\d|\d\d?[/.]\d{4}|"
    r"\d{4}[-/ ][^\W\d]{3,9}[-/ ]\d\d?|"
    r"(\d\d?\w{0,2}[-/. ]{0,2})?[^\W\d]{3,9}[-/. ]{1,2}(\d\d?\w{0,2},? )?(19|20)\d\d|"
    r"\d\d?[-/ ]?[^\W\d]{3}[-/ ]?\d\d(\d\d)?)([ T]\d\d?:\d\d[^,;|\t]*)?"
)
_WORD = re.compile(r'"[^"]*"|@Loc \d+|(?:[>≥] ?)?[^ \t]+(?: +[(\[][^)\]]*[)\]])?')


class Line(NamedTuple):
    number: int  # as an editor or Excel shows it
    cells: list[Cell]
    comment: bool = False
    text: str = ""  # of an early line, in case it is a heading with separators of its own

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def with_cell(self, column: int, cell: Cell) -> "Line":
        cells = self.cells + [""] * (column + 1 - len(self.cells))
        cells[column] = cell
        return self._replace(cells=cells)

    @property
    def joined(self) -> str:
        return (
            self.text if self.comment and self.text else " ".join(map(as_text, self.cells)).strip()
        )


class Grid(NamedTuple):
    """The lines that are not empty."""

    lines: list[Line]
    description: str
    separator: str = ""
    sheet: str = ""
    hidden: bool = False


def chosen_sheets(grids: list[Grid], sheet: str | None, source: str) -> list[Grid]:
    """Those that are not empty, or of them the one that is named."""
    hidden = [grid.sheet for grid in grids if grid.hidden]
    grids = [grid for grid in grids if grid.lines]
    if hidden and (not grids or sheet in hidden):
        raise InputError(f"In {source}, the sheet {listed(hidden)} is hidden. Unhide it.")
    if sheet is None:
        return grids
    names, wanted = [grid.sheet for grid in grids], str(sheet).strip().lower()
    if not any(names):
        raise InputError(f"{source} is not a workbook, so it has no sheet '{sheet}'.")
    if not (grids := [grid for grid in grids if grid.sheet.strip().lower() == wanted]):
        raise InputError(f"{source} has no sheet '{sheet}'. {suggestion(wanted, names)}")
    return grids


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    return "" if value is None or str(value) in ("<NA>", "NaT") else tidy(str(value))


def holds_number(cell: Cell) -> bool:
    return is_plain(cell) or is_number(split_annotation(cell)[0])


def holds_number_or_date(cell: Cell) -> bool:
    return holds_number(cell) or _DATE.fullmatch(str(cell)[:60]) is not None


def split_line(text: str, separator: str) -> list[Cell]:
    if separator == " ":
        return [tidy(word.strip('"')) for word in _WORD.findall(text)]
    return [tidy(cell) for cell in next(_reader([text], separator), [])]


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def text_grid(
    content: bytes,
    source: str,
    given_encoding: str | None,
    max_rows: int,
    is_value: IsValue = holds_number,
) -> Grid:
    text, encoding = decode(content, source, given_encoding)
    if text.lstrip()[:1] in ("<", "{") and text.rstrip()[-1:] in (">", "}"):
        raise InputError(f"{source} is HTML, XML or JSON. Save the table as CSV or .xlsx.")
    breaks = max(text.count("\n"), text.count("\r"))
    if breaks > 3 * max_rows or max(map(text.count, "\t;|,")) > MAX_CELLS:
        raise too_large(source, max_rows)
    texts = re.split(r"\r*\n|\r", text)
    if len(texts) - texts.count("") > max_rows + _MAX_TITLES:
        raise too_large(source, max_rows)
    comments = {i: found.end() for i, line in enumerate(texts) if (found := COMMENT.match(line))}
    remarks = {i: texts[i][start:] for i, start in list(comments.items())[:5000]}
    for i in comments:
        texts[i] = ""
    try:
        separator = _separator(texts, is_value)
        lines = list(_lines(texts, separator, source))
        lines += [Line(i + 1, split_line(t, separator), True, t) for i, t in remarks.items()]
    except csv.Error:
        raise InputError(f"{source} has a quotation mark left open, or is not a table.") from None
    lines = sorted(filter(_has_content, lines), key=lambda line: line.number)
    if given_encoding is None and not encoding.startswith("utf"):
        encoding += f" (a guess, which {option('encoding')} overrides)"
    return Grid(lines, f"{encoding} text separated by {SEPARATORS[separator]}", separator)


def _has_content(line: Line) -> bool:
    """It is not blank, nor a rule drawn across the table."""
    first = next(filter(None, line.cells), "")
    return bool(first) and not (_RULE.fullmatch(str(first)) and _RULE.fullmatch(line.joined))


def _separator(texts: list[str], is_value: IsValue) -> str:
    """The one that yields whole numbers on most lines, rather than fragments of several."""
    sample = list(itertools.islice((t[:5000] for t in texts if re.search(r"\d", t)), 300))

    def score(separator: str) -> float:
        total = 0.0
        for text in sample:
            cells = split_line(text, separator)
            words = [str(cell) for cell in cells if not is_value(cell)]
            total += min(len(cells) - len(words), 2) * (len(cells) > 1)
            total -= any(_FRAGMENTS.fullmatch(word) for word in words)
        return total

    scores = {separator: score(separator) for separator in SEPARATORS}
    # Spaces also cut titles and remarks into numbers, so they must win clearly.
    scores[" "] *= 0.6
    if any(scores[x] >= len(sample) and _cuts_evenly(texts, x) for x in scores.keys() - {" "}):
        del scores[" "]
    return max(scores, key=lambda separator: scores[separator])


def _cuts_evenly(texts: list[str], separator: str) -> bool:
    """Whether it gives headings, and as many cells in each row, and leaves no numbers joined."""
    rows = [split_line(text[:5000], separator) for text in texts[:300] if text.strip()]
    if len(set(map(len, rows))) != 1 or len(rows[0]) < 3 or any(map(holds_number, rows[0])):
        return False
    spaced = (str(cell) for row in rows[1:] for cell in row if " " in str(cell))
    return not any(map(_FRAGMENTS.fullmatch, spaced))


def _lines(texts: list[str], separator: str, source: str) -> Iterator[Line]:
    if separator == " ":
        for number, text in enumerate(texts, 1):
            yield Line(number, split_line(text, " "), text=text if number < 500 else "")
        return
    reader, done = _reader((text + "\n" for text in texts), separator), 0
    for number, cells in enumerate(reader, 1):
        spanned = texts[done + 1 : reader.line_num]
        if any(sum(map(is_number, text.split(separator))) > 1 for text in spanned[:-1]):
            raise InputError(
                f"{source}, row {number}: a quotation mark is left open, and hides the rows "
                "below it. Close or remove it."
            )
        yield Line(number, [tidy(cell) for cell in cells], text=texts[done] if number < 500 else "")
        done = reader.line_num


def too_large(source: str, max_rows: int = MAX_ROWS) -> InputError:
    return InputError(
        f"{source} is too large: the limit is {max_rows:,} rows and {MAX_CELLS:,} cells. Remove "
        "unused sheets and columns, and stray cells far from the table."
    )
