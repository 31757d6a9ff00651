"""What one cell of a record may hold: a number, a time, a gap or a text."""

import re

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.numbers import Cell, is_error, is_number, split_annotation
from jaxfatigue.io.times import looks_like_time
from jaxfatigue.io.units import unit_of

SENTINELS = (
    *(-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999),
    *(6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999, -32767, -32768, 32767, 65535),
    *(-1_000_000, -(2**31), 2**31 - 1, 2**32 - 1, -1e10, 1e10, -1e20, 1e20),
)

_PLAIN_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]+)?")
_GAP = re.compile(r"|[-+]?(nan|inf(inity)?)|-?1\.#\w+|[-+*?#]+|#[a-z/0]+[!?]?", re.IGNORECASE)
_ACCOUNTANTS_NEGATIVE = re.compile(r"\( ?([\d.,][\d.,' ]*)\)|([\d.,][\d.,' ]*)-")


def kind_of(cell: Cell) -> str:
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    if is_gap(cell):
        return "gap"
    if is_number(cell) or with_minus(cell):
        return "number"
    return "time" if looks_like_time(cell) else "text"


def is_gap(cell: Cell) -> bool:
    """Whether it is empty, or what a logger writes for no reading."""
    if not isinstance(cell, str):
        return False
    if _GAP.fullmatch(cell):
        return True
    return cell.lstrip("+-")[0].isalpha() and (known.NO_READING(cell) or is_error(cell))


def is_wording(cell: Cell) -> bool:
    """Whether it begins as a label or a remark does."""
    return isinstance(cell, str) and cell.lstrip("*=<[- ")[:1].isalpha() and kind_of(cell) == "text"


def with_minus(cell: Cell) -> str | None:
    """The -20 for which a spreadsheet may show (20) or 20-. None for any other cell."""
    found = _ACCOUNTANTS_NEGATIVE.fullmatch(cell) if isinstance(cell, str) else None
    return f"-{(found[1] or found[2]).strip()}" if found else None


def is_reading(cell: Cell) -> bool:
    """Whether it is meant as a number, even if it cannot be read as one."""
    if is_number(cell) or with_minus(cell):
        return True
    number, beside = split_annotation(cell)
    return is_number(number) and (beside == ">" or unit_of(beside) is not None)
