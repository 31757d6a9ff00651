"""Tell a last line that was cut off, as by a power cut, from one that only lacks its line end."""

from jaxfatigue.io.grid import split_line
from jaxfatigue.io.numbers import DecimalMark, as_text, parse
from jaxfatigue.io.records.cells import is_gap, is_wording

_COMPARED = 200  # lines
_FEWEST = 10


def is_cut_off(text: str, separator: str, decimal: DecimalMark) -> bool:
    """Whether the last line of `text` is shorter than any before it in a way that matters."""
    *lines, last = text.rsplit("\n", _COMPARED + 1)
    rows = [split_line(line, separator) for line in lines[1:] if line.strip()]
    if len(rows) < _FEWEST or not last.strip():
        return False
    cells = split_line(last, separator)
    if (
        cells
        and is_wording(cells[0])
        and not any(is_wording(row[0]) for row in rows[:_FEWEST] if row)
    ):
        return False  # a footer
    if last.count('"') % 2 or len(cells) < min(map(len, rows)):
        return True
    final, place = as_text(cells[-1]), len(cells) - 1
    above = [as_text(row[place]) for row in rows if place < len(row) and not is_gap(row[place])]
    values = [value for cell in above if (value := parse(cell, decimal)) is not None]
    if is_gap(final) or not values or len(final) >= min(map(len, above)):
        return False
    # 15 for 1503.2 would be the largest cycle of the record.
    value = parse(final, decimal)
    return value is None or not min(values) <= value <= max(values)
