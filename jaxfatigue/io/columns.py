"""Find a column by what its heading means, and read lengths in the unit that it names."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.numbers import Cell, split_annotation
from jaxfatigue.io.table import Table, columns_named, shortened
from jaxfatigue.io.words import words

Column = str | int

SIZE = (
    r"^(?!.*(criti|kriti|initial|anfang|width|breite|thick|error|accura|uncert|limit|rate|\bd ?n\b|"
    r"increm|delta|specimen|plate|gauge|\blog|\bln\b|\ba w\b))"
    r".*(size|length|depth|^(half |crack )?2? ?a\b|lange|laenge|tiefe|grosse|longueur|profondeur|"
    r"taille|^(crack|reading|measured|measurement)( (in )?[cμu]?m+)?$)"
)
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1e3, "um": 1e-3, "in": 25.4, "mil": 0.0254}
_SPELLINGS = {
    "mm": "millimet(re|er)s?",
    "cm": "centimet(re|er)s?",
    "m": "met(re|er)s?",
    "um": "μm|microns?|micromet(re|er)s?",
    "in": "inch(es)?|zoll|pouces?",
    "mil": "mils|thou",
}


def matching(headings: Sequence[str], pattern: str, name: Column | None = None) -> list[int]:
    """The columns with that `name`, or without one, those whose words fit the pattern."""
    if name is not None:
        return columns_named(headings, name)
    return [i for i, text in enumerate(headings) if re.search(pattern, words(text))]


def only_one(table: Table, what: str, found: list[int], name: Column | None) -> int:
    """The column for `what`: the one named by the option `<what>_column`, or the one `found`."""
    if name is not None:
        return table.find(name)
    found = [i for i in found if any(cell != "" for cell in table.cells(i))] or found
    if len(found) > 1:
        labels = " or ".join(table.label(column) for column in found[:6])
        raise table.error(f"the {what} may be in {labels}. Choose one with {what}_column")
    if not found:
        known = ", ".join(f"'{shortened(text)}'" for text in table.headings[:20] if text)
        problem = f"none of {known} reads as" if known else "there is no heading for"
        raise table.error(f"{problem} the {what}. Head it '{what}', or name it with {what}_column")
    return found[0]


def filled_numbers(table: Table, column: int, *, whole: bool = False) -> np.ndarray:
    values = table.numbers(column, table.cells(column), whole=whole)
    require_rows(table, np.isfinite(values), f"{table.label(column)} has no number")
    return values


def require_rows(table: Table, good: np.ndarray, problem: str) -> None:
    if not good.all():
        raise table.error(f"{problem}. Correct or remove the row", table.lines[good.argmin()])


def lengths_in_mm(table: Table, column: int, cells: Sequence[Cell], unit: str | None) -> np.ndarray:
    """NaN where blank. A cell's own unit comes first, then `unit`, then that of the heading."""
    label, heading = table.label(column), words(table.headings[column])
    if unit is not None and _length_unit(unit) is None:
        raise InputError(f"There is no unit '{unit}'. {suggestion(unit, _MILLIMETRES)}")
    named = [found for word in heading.split()[1:] if (found := _length_unit(word))]
    if named == ["in"] and re.search(r"\bin \w", heading):
        named = []  # as in "length in weld"
    common = _length_unit(unit or "") or next((u for u in named if u != "in"), None)
    common = common or (named[0] if named else "mm")
    pairs = [split_annotation(cell) for cell in cells]
    own = [None if ">" in beside else _length_unit(beside) for _, beside in pairs]
    bare = [pair[0] if found else cell for cell, pair, found in zip(cells, pairs, own, strict=True)]
    units = [found or common for found in own]
    lengths = table.numbers(column, bare) * [_MILLIMETRES[one] for one in units]
    if others := sorted(set(units) - {"mm"}):
        table.warnings.append(
            f"{table.source}: {label} was converted from '{others[0]}' to mm. Every other length "
            "must be in mm too."
        )
    if re.search(r"\b2 ?a\b", heading):
        table.notes.append(f"The entries of {label} were halved, to give the size a.")
        return lengths / 2
    return lengths


@contextlib.contextmanager
def options_as_keywords() -> Iterator[None]:
    """Messages name `--sheet`, which a reader without a command of its own calls `sheet`."""
    try:
        yield
    except InputError as error:
        raise InputError(with_keywords(str(error))) from None


def with_keywords(text: str) -> str:
    text = re.sub(r"--(decimal|date-order|time-unit) ([\w-]+|[.,])", r'--\1 = "\2"', text)
    text = re.sub(r"--missing=(-?[\d.]*\d)", r"missing = [\1]", text)
    options = r"--(decimal|date-order|time-unit|sheet|sample-rate|skip-unreadable|max-gap-days)\b"
    return re.sub(options, lambda found: found[1].replace("-", "_"), text)


def _length_unit(text: str) -> str | None:
    spelt = words(text)
    return next((u for u, more in _SPELLINGS.items() if re.fullmatch(f"{u}|{more}", spelt)), None)
