"""Sheets of plain values as an Excel workbook. Numbers stay numbers, and text stays text."""

import io
import itertools
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter

from jaxfatigue.io.names import distinct, shortened
from jaxfatigue.io.printable import printable

# Excel's limits.
_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT, _MAX_NAME, _MAX_DIGITS = 1_048_576, 16_384, 32_767, 31, 15

_NARROWEST, _WIDEST = 13, 90  # in characters; any number fits into the narrowest column
_LINE_HEIGHT, _MAX_HEIGHT = 15, 409  # in points
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "caption": {"bold": True, "font_size": 12},
    "note": {"italic": True, "font_color": "#57606a"},
    "heading": {"bold": True, "bg_color": "#dde8f3", "bottom": 1},
    "answer": {"bold": True, "font_size": 12, "bg_color": "#f3f8fc"},
    "warning": {"bg_color": "#fff3d6"},
}
_SPILLING = ("title", "caption", "note")  # alone in their rows, so they need no wide column


class Row(NamedTuple):
    """A cell is text, a number, a truth value or None. `style` is a key of `_STYLES`."""

    cells: Sequence[Any]
    style: str = "plain"


class Sheet(NamedTuple):
    """If its only headings are in the first row, it is one table, and gets filters."""

    name: str
    rows: Sequence[Row]


def xlsx_bytes(sheets: Sequence[Sheet]) -> bytes:
    """The content of an .xlsx file. NaN is an empty cell, and infinity is a word."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        formats = _Formats(book)
        names = distinct((_legal_name(sheet.name) for sheet in sheets), _MAX_NAME)
        for name, sheet in zip(names, sheets, strict=True):
            _fill(book.add_worksheet(name), _within_limits(sheet.rows), formats)
    return content.getvalue()


class _Formats:
    """Cells that look alike share one format."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[tuple[Any, ...], Any] = {}

    def of(self, style: str, **settings: Any) -> Any:
        key = (style, *settings.items())
        if key not in self._made:
            self._made[key] = self._book.add_format({"valign": "top"} | settings | _STYLES[style])
        return self._made[key]


def _fill(sheet: Any, rows: Sequence[Row], formats: _Formats) -> None:
    rows = [Row([_value(cell) for cell in row.cells], row.style) for row in rows]
    widths = _widths(rows)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    for place, (cells, style) in enumerate(rows):
        if (lines := _lines(rows[place], widths)) > 1:  # not every program fits rows to their text
            sheet.set_row(place, min(lines * _LINE_HEIGHT, _MAX_HEIGHT))
        for column, cell in enumerate(cells):
            # In a column of sentences, a number on the right would be far from its label.
            is_right = widths[column] <= _WIDEST / 2 and _is_numeric(rows, place, column)
            side = {"align": "right"} if is_right else {"align": "left", "indent": min(column, 1)}
            if isinstance(cell, str):
                # The quote prefix keeps "=A1" as text even when someone edits the cell.
                quoted = cell.startswith(("=", "+", "-", "@"))
                wrapped = style not in _SPILLING
                look = formats.of(style, text_wrap=wrapped, quote_prefix=quoted, **side)
                sheet.write_string(place, column, cell, look)
            elif cell is not None:
                look = formats.of(style, num_format=_number_format(cell), **side)
                sheet.write_number(place, column, cell, look)
    if [place for place, row in enumerate(rows) if row.style == "heading"] == [0]:
        end = next((place for place, row in enumerate(rows) if not row.cells), len(rows))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        if end > 2:
            sheet.autofilter(0, 0, end - 1, len(rows[0].cells) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _is_numeric(rows: Sequence[Row], place: int, column: int) -> bool:
    """Whether a cell is a number, or the heading of numbers."""
    row = rows[place]
    if row.style != "heading":
        return isinstance(row.cells[column], int | float)
    below = itertools.takewhile(lambda one: one.cells, rows[place + 1 : place + 10])
    return any(isinstance(c, int | float) for one in below for c in one.cells[column : column + 1])


def _lines(row: Row, widths: Sequence[int]) -> int:
    """How many lines the tallest cell of a row takes."""
    counts = (
        sum(len(textwrap.wrap(line, width - 2)) for line in cell.split("\n"))
        for cell, width in zip(row.cells, widths, strict=False)
        if isinstance(cell, str) and (len(cell) > width - 2 or "\n" in cell)
    )
    return 1 if row.style in _SPILLING else max(counts, default=1)


def _value(cell: Any) -> str | float | None:
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else "infinity" if cell > 0 else "minus infinity"
    if cell is None or isinstance(cell, float):
        return cell
    if isinstance(cell, int) and abs(cell) < 10**_MAX_DIGITS:  # Excel would round a longer seed
        return cell
    text = printable(str(cell))
    if text.startswith("<r>"):  # XlsxWriter may take it for markup of its own
        text = f"\N{ZERO WIDTH SPACE}{text}"
    return shortened(text, _MAX_TEXT) or None


def _number_format(value: float) -> str:
    """About four digits are shown, and all are kept. A short number is shown as it was typed."""
    size = abs(value)
    if size >= 1e10 or 0 < size < 1e-4:
        return "0.000E+00"
    if size >= 1e4:
        return "#,##0"
    if float(f"{size:.6g}") == size:
        return "General"
    return "0." + "0" * max(1, 3 - math.floor(math.log10(size)))


def _widths(rows: Sequence[Row]) -> list[int]:
    widths = [_NARROWEST] * max((len(row.cells) for row in rows), default=0)
    for cells, style in rows:
        for column, cell in enumerate(() if style in _SPILLING else cells):
            if isinstance(cell, str):
                length = len(cell)
                if style == "heading":  # it may take two lines, and a filter's button needs room
                    length = 2 + (length if length < 20 else max(20, length // 2 + 4))
                widths[column] = max(widths[column], min(length + 3, _WIDEST))
    return widths


def _within_limits(rows: Sequence[Row]) -> Sequence[Row]:
    if len(rows) <= _MAX_ROWS and all(len(row.cells) <= _MAX_COLUMNS for row in rows):
        return rows
    notice = Row(["This table is too large for Excel, and was cut short."], "warning")
    return [notice, *(Row(cells[:_MAX_COLUMNS], style) for cells, style in rows[: _MAX_ROWS - 1])]


def _legal_name(name: str) -> str:
    name = re.sub(r"[\[\]:*?/\\\s]+", " ", printable(name)).replace("'", "’").strip()
    return f"{name} (sheet)" if name.lower() == "history" else name or "Sheet"  # Excel's own name
