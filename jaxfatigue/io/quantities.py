"""Read a column in the unit that its table states: converted, or else refused."""

import re
from collections.abc import Sequence

import numpy as np

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io import units
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.columns import matching, require_filled
from jaxfatigue.io.headings import STATED_RATIO
from jaxfatigue.io.numbers import Cell, is_plain, split_annotation
from jaxfatigue.io.table import Table, shortened
from jaxfatigue.io.units import Quantity
from jaxfatigue.messages import option

STRESSES: tuple[Quantity, ...] = ("stress", "pressure")
LOADINGS: tuple[Quantity, ...] = (*STRESSES, "strain", "force")
_BASE = {"stress": "MPa", "length": "mm", "area": "mm^2", "volume": "mm^3"}
_MEASURED: tuple[Quantity, ...] = (
    *STRESSES, "strain", "length", "area", "volume", "force", "climate", "other"
)  # fmt: skip
_RELATIVE = re.compile(r"(?<![a-z])a ?/ ?2?(?!m\b)[a-z]\b", re.IGNORECASE)  # such as a/t


def odd_unit(heading: str, *quantities: Quantity) -> str:
    """What a heading has in place of a plain unit of these quantities, or blank.

    That is a unit of another kind, one that is not known, or one with a scale.
    """
    heading = STATED_RATIO.sub(" ", heading)
    unit = units.stated_unit(heading, *quantities)
    if scale := units.SCALE.search(heading):
        inside = [text for text in units.BRACKETS.findall(heading) if scale[0] in text]
        return inside[0] if inside else heading[scale.start() :]
    if unit:
        longer = re.search(rf"{re.escape(unit)} ?([√*/·^]|\.?(sqrt|m?m\b))[^)\]]*", heading)
        return longer[0] if longer else ""
    if heading.endswith(('"', "′′")):
        return '"'
    for piece in units.unexplained(heading, ""):
        in_square_brackets = f"[{piece}]" in heading and len(piece) < 12
        if in_square_brackets or re.search(r"[/^\"'′%‰]", piece) or units.unit_of(piece):
            return piece
    return units.stated_unit(heading, *_MEASURED)


def loading_unit(heading: str) -> str:
    """The unit of a stress, strain or force that is not converted, known or not. Blank if none."""
    unit = odd_unit(heading, *LOADINGS) or units.stated_unit(heading, *LOADINGS)
    return "MPa" if unit.lower() == "mpa" else unit


def own_units(
    table: Table, column: int, cells: Sequence[Cell], *quantities: Quantity
) -> tuple[list[Cell], list[str]]:
    """The bare cells, and the unit that each has beside it or in a column of units, or blank."""
    fallback = [""] * len(cells)
    for other in matching(table.headings, known.UNIT):
        texts = table.texts(other)
        found = [units.size_of(text, *quantities) for text in set(texts) - {""}]
        if any(found):
            if "" in texts or not all(found):
                row = next(i for i, t in enumerate(texts) if not units.size_of(t, *quantities))
                raise table.error(f"{table.label(other)} has no known unit", table.lines[row])
            fallback, table.used[other] = texts, "unit"
    bare, own = list(cells), list(fallback)
    for i, cell in enumerate(cells):
        if is_plain(cell):
            continue
        number, beside = split_annotation(cell)
        if beside and units.size_of(beside, *quantities):
            bare[i], own[i] = number, beside
    return bare, own


def converted(
    table: Table,
    column: int,
    *quantities: Quantity,
    cells: Sequence[Cell] | None = None,
    given: str | None = None,
    key: str | None = None,
) -> np.ndarray:
    """A column in MPa or mm, and NaN where it is blank.

    A cell's own unit comes first, then the one `given` by the option `key`, then the heading's.
    """
    base = _BASE[quantities[0]]
    cells, own = own_units(
        table, column, table.cells(column) if cells is None else cells, *quantities
    )
    common = given or (base if all(own) else _heading_unit(table, column, quantities, key))
    sizes = {unit: units.size_of(unit or common, *quantities) or 1.0 for unit in set(own)}
    values = table.numbers(column, cells) * [sizes[unit] for unit in own]
    if others := sorted(unit or common for unit, size in sizes.items() if abs(size - 1) > 1e-12):
        kind = "stress" if base == "MPa" else "length"
        table.warn(
            "unit-converted",
            f"the unit '{others[0]}' was converted to {base}. Every other {kind} must be in "
            f"{base[:3].rstrip('^')} too",
        )
    return values


def stresses_in_mpa(table: Table, column: int, key: str | None = None) -> np.ndarray:
    """`key` is an option with which the user could scale them instead."""
    heading = table.headings[column]
    if not units.stated_unit(heading, *STRESSES) and (
        known.STRAIN(heading) or known.FORCE(heading)
    ):
        cure = f", or {option(key)}" if key else ""
        raise table.error(f"{table.label(column)} holds no stresses. Give a stress in MPa{cure}")
    if known.RELATIVE(heading) or re.search(r"/ ?\w*,? ?max", heading):
        raise table.error(f"{table.label(column)} holds relative stresses. Give them in MPa")
    values = converted(table, column, *STRESSES, key=key)
    require_filled(table, column, values)
    return values


def lengths_in_mm(table: Table, column: int, cells: Sequence[Cell], unit: str | None) -> np.ndarray:
    """As they are written, and NaN where blank. `unit` is the option `size_unit`."""
    heading, label = table.headings[column], table.label(column)
    if unit is not None and not units.size_of(unit, "length"):
        choices = ["mm", "cm", "m", "um", "in", "mil", "ft"]
        raise InputError(f"There is no unit '{unit}'. {suggestion(unit, choices)}")
    if unit is None and (_RELATIVE.search(heading) or "%" in heading or known.RELATIVE(heading)):
        raise table.error(f"{label} holds relative sizes. Give them in mm")
    return converted(table, column, "length", cells=cells, given=unit, key="size_unit")


def sizes_in_mm(table: Table, column: int, cells: Sequence[Cell], unit: str | None) -> np.ndarray:
    """As `lengths_in_mm`, but as the crack size a."""
    heading, label = table.headings[column], table.label(column)
    sizes = lengths_in_mm(table, column, cells, unit)
    if unit is None and known.WHOLE_LENGTH(heading) and not known.TIP_TO_TIP(heading):
        problem = f"{label} was taken as the size a. If it runs from tip to tip, head it '2a'"
        table.warn("doubtful-size", problem)
    if known.TIP_TO_TIP(heading):
        table.note(f"The entries of {label} were halved, to give the size a.")
        return sizes / 2
    return sizes


def _heading_unit(
    table: Table, column: int, quantities: Sequence[Quantity], key: str | None
) -> str:
    heading, label, base = table.headings[column], table.label(column), _BASE[quantities[0]]
    cure = f", or give {option(key)}" if key else ""
    if odd := odd_unit(heading, *quantities):
        raise table.error(
            f"the unit of {label} is unclear: '{shortened(odd)}' is no known unit of "
            f"{quantities[0]}. Convert the column to {base}{cure}"
        )
    if unit := units.stated_unit(heading, *quantities):
        return unit
    if not warn_of_other_unit(table, column, *quantities):
        table.note(f"Where no unit of {quantities[0]} is stated, it is taken to be {base}.")
    return base


def warn_of_other_unit(table: Table, column: int, *quantities: Quantity) -> bool:
    """For a column that states no unit, in a table that elsewhere has one other than MPa or mm."""
    kin = quantities if "stress" in quantities else ("length", "area", "volume")
    texts = [*table.headings, *table.titles()]
    doubts = [
        *units.unexplained(table.headings[column], ""),
        *(text for text in texts if _states_other_unit(text, kin)),
    ]
    for doubt in doubts[:1]:
        table.warn(
            "doubtful-unit",
            f"{table.label(column)} states no unit, and '{shortened(doubt)}' was not taken for it. "
            "Write the unit in its heading",
        )
    return bool(doubts)


def _states_other_unit(text: str, quantities: Sequence[Quantity]) -> bool:
    """As "All stresses in ksi" and "SI units" do, but not a value such as "E = 210 GPa"."""
    unit = units.stated_unit(text, *quantities)
    is_value = re.search(rf"\d ?{re.escape(unit)}|{re.escape(unit)}\W* -?\d", text)
    if known.SI_UNITS(text) and not re.search(r"\bmm\b", text):
        return True
    return unit not in ("", "GPa") and not is_value and units.size_of(unit, *quantities) != 1
