"""Numbers as people write them: 1 234,5 or 1,234.5 or 1.2×10^6."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Cell = str | float
DecimalMark = Literal[".", ","]
MARKS: tuple[DecimalMark, DecimalMark] = (".", ",")

_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOOKALIKES = str.maketrans("−–’‘`", "--'''", "\u200b\u200e\u200f\u00ad")
_PLAIN = re.compile(r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,3})?", re.ASCII)
_ANNOTATED = re.compile(r"(?:(>=?|≥) ?)?(.*?\d\.?) ?(\+|%|‰|\(?[^\W\d][^\d]*)?")
_BOUND = re.compile(
    r"(?i)(?:(<=?|≤|less than|below|under|unter)|(>=?|≥|more than|above|over|über)) ?(-?[.,]?\d.*)"
)
# What a spreadsheet shows for a formula that failed, in any language.
_ERROR = re.compile(r"#([^\W\d_][\w/ ]{1,14}[!?]|N/?[ABDV]|NV|Н/Д)|Err:\d{3}|Fehler:\d{3}")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[ '{other}])(?:\d\d(?P=gap))*\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)(?P<whole>{grouped}|\d*)(?:[{mark}](?P<part>\d*))?"
        r"(?:(?:[eEdD]| ?[x×*·] ?10(?:\^|\*\*))(?P<power>[-+]?\d{1,3}))?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(text: str) -> str:
    """Trimmed, with plain spaces, signs and digits."""
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(lambda found: f"^{found[0]}", text)
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from reformatting
        text = text[2:-1]
    return " ".join(text.split()).removeprefix("'")


def parse(cell: Cell, mark: DecimalMark) -> float | None:
    """The value with `mark` as the decimal mark: NaN if blank, None if it is no such number."""
    if not isinstance(cell, str):
        return cell
    if not cell:
        return math.nan
    found = _PATTERNS[mark].fullmatch(f"1x{cell}" if cell.startswith("10^") else cell)
    if found is None or (found["gap"] and found["power"]):
        return None
    whole = found["whole"].replace(found["gap"], "") if found["gap"] else found["whole"]
    return float(f"{found['sign']}{whole}.{found['part'] or 0}e{found['power'] or 0}")


def is_number(cell: Cell) -> bool:
    if is_plain(cell):
        return True
    return cell != "" and any(parse(cell, mark) is not None for mark in MARKS)


def is_plain(cell: Cell) -> bool:
    """Whether it is a number as programs write them, which `float` reads faster than `parse`."""
    return not isinstance(cell, str) or _PLAIN.fullmatch(cell) is not None


def is_error(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[:1] in "#EF" and _ERROR.fullmatch(cell) is not None


def split_annotation(cell: Cell) -> tuple[Cell, str]:
    """A number and what was written around it: ">1e7" gives ("1e7", ">")."""
    if not isinstance(cell, str) or (cell[:1].isdigit() and cell[-1].isdigit()):
        return cell, ""
    found = _ANNOTATED.fullmatch(cell) if len(cell) < 80 else None
    if found is None or not is_number(found[2]):
        return cell, ""
    return found[2], (">" if found[1] else "") + (found[3] or "").strip("()")


def split_bound(cell: Cell) -> tuple[Cell, str]:
    """What stands after a sign of inequality, and "<" or ">". Other cells have a blank sign."""
    found = _BOUND.fullmatch(cell) if isinstance(cell, str) else None
    return (found[3], "<" if found[1] else ">") if found else (cell, "")


def evident_marks(cells: Iterable[Cell]) -> set[DecimalMark]:
    """The decimal marks without which one of these cells would not be a number."""
    marks: set[DecimalMark] = set()
    for cell in cells:
        possible = [mark for mark in MARKS if parse(cell, mark) is not None]
        if len(possible) == 1:
            marks.update(possible)
    return marks


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.12g}"
