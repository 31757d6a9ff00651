"""Read a table of da/dN against ΔK: a row for each point, or a column for each stress ratio."""

import re
from typing import Any

import numpy as np

from jaxfatigue.crack.rate_table import TabulatedLaw
from jaxfatigue.crack.units import UNITS
from jaxfatigue.errors import InputError
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, is_numeric, unused_columns, varies
from jaxfatigue.io.columns import (
    Column,
    Sought,
    choose,
    choose_if_there,
    filled_numbers,
    having,
    require_rows,
)
from jaxfatigue.io.crack_tables import Read
from jaxfatigue.io.headings import STATED_RATIO
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.io.units import BRACKETS, size_of
from jaxfatigue.io.words import Term, word
from jaxfatigue.messages import option

_INTENSITY = word(
    en=r"(stress )?intensity( factor)?( ranges?)?|sif range|k range",
    de=r"(schwingbreite der )?spannungsintens\w+",
    symbols=r"d(elta)? ?k",
)
_RATE = word(
    en=r"(crack )?(growth )?rates?",
    de=r"riss(fortschritts|wachstums)\w+",
    fr=r"vitesse( de \w+)?",
    symbols=r"d[ac] ?d ?n",
)
_FILLER = word(
    en=r"(per ?)?cyc(les?)?|per|sqrt?|root|rt|at|for",
    de="lastspiel|lastwechsel|l[sw]|zyklus|pro|wurzel",
    fr="par|racine",
    symbols="c",
)
_STRESS_UNIT = word(symbols="mpa|ksi|n mm[0-9]?")
_INTENSITY_UNITS = {"mm": "(mpa|n) ?mm", "m": "(mpa|mn) ?m", "in": "ksi ?in(ch)?"}


def read_growth_rates(
    source: Any,
    *,
    intensity_column: Column | None = None,
    rate_column: Column | None = None,
    ratio_column: Column | None = None,
    constants_in: str | None = None,
    rate_factor: Any = 1.0,
    threshold: Any = None,
    **options: Any,
) -> Read[TabulatedLaw]:
    """`constants_in` holds where a heading has no unit. `options` are those of `read_table`."""
    intensity = Sought("delta K", [_INTENSITY], intensity_column, "intensity_column")
    rate = Sought("da/dN", [_RATE], rate_column, "rate_column")

    def recognise(texts: Any) -> bool:
        wide = len(_ratios_in(texts)) > 1 and (rate.among(texts) or intensity.among(texts))
        return bool(wide) or having(intensity, rate)(texts)

    table = read_table(source, recognise, **options)
    if len(_ratios_in(table.headings)) > 1 and None in (intensity_column, rate_column):
        curves = _by_column(table, intensity, rate)
    else:
        curves = [_by_row(table, intensity, rate, ratio_column)]
    rows = np.hstack([_points(table, *curve, constants_in) for curve in curves])
    for column in unused_columns(table):
        if varies(table, column) and not is_numeric(table, column):
            problem = f"{table.label(column)} varies, but all rows were taken as one material"
            table.warn("pooled-series", f"{problem}. Give each a file of its own")
    account_for_columns(table, {known.RATIO: f"If it is R, name it with {option('ratio_column')}"})
    try:
        law = TabulatedLaw(*rows, rate_factor=rate_factor, threshold=threshold)
    except InputError as error:
        raise table.error(str(error).rstrip(".")) from None
    return Read(law, [table.account("Growth rates")], table.warnings)


def _ratios_in(texts: Any) -> dict[int, float]:
    found = {i: STATED_RATIO.search(text.replace("−", "-")) for i, text in enumerate(texts)}
    return {i: float(one[1].replace(",", ".")) for i, one in found.items() if one}


def _by_row(
    table: Table, intensity: Sought, rate: Sought, ratio_column: Column | None
) -> tuple[int, int, Any]:
    at_intensity, at_rate = choose(table, intensity), choose(table, rate)
    ratio = Sought("stress ratio", [known.STRESS_RATIO], ratio_column, "ratio_column")
    at_ratio = choose_if_there(table, ratio)
    drop_remarks(table, at_intensity, at_rate)
    for column in (at_intensity, at_rate):
        filled_numbers(table, column)
    if at_ratio is not None:
        table.note(f"Stress ratios from {table.label(at_ratio)}.")
        return at_intensity, at_rate, filled_numbers(table, at_ratio)
    own = _ratios_in([table.headings[at_intensity], table.headings[at_rate]])
    stated = set((own or _ratios_in(table.titles())).values())
    if len(stated) > 1:
        raise table.error("several stress ratios are stated. Give each row its own, in a column R")
    table.note(f"The curve is taken to be for R = {min(stated, default=0.0):g}.")
    return at_intensity, at_rate, min(stated, default=0.0)


def _by_column(table: Table, intensity: Sought, rate: Sought) -> list[tuple[int, int, Any]]:
    """One column is common to all curves, and each of the others is headed by its ratio."""
    ratios = _ratios_in(table.headings)
    table.used.update(dict.fromkeys(ratios, "curve"))
    at_rate, at_intensity = choose_if_there(table, rate), choose_if_there(table, intensity)
    common = at_intensity if at_rate is None else at_rate
    if common is None or None not in (at_rate, at_intensity):
        raise table.error(
            "give three columns, headed R, delta K and da/dN, and a row for each point"
        )
    drop_remarks(table, common, *ratios)
    filled_numbers(table, common)
    return [(common, i, r) if at_rate is None else (i, common, r) for i, r in ratios.items()]


def _points(
    table: Table, at_intensity: int, at_rate: int, ratios: Any, constants_in: str | None
) -> np.ndarray:
    """ΔK in MPa√mm, da/dN in mm and R, of the rows that have both."""
    intensities, rates = (table.numbers(i, table.cells(i)) for i in (at_intensity, at_rate))
    filled = ~np.isnan(intensities + rates)
    require_rows(table, ~filled | ((intensities > 0) & (rates > 0)), "ΔK or da/dN is not above 0")
    require_rows(table, ~filled | (ratios < 1), "the stress ratio is not below 1")
    units = UNITS[_intensity_unit(table, at_intensity, constants_in)]
    length = _rate_unit(table, at_rate, constants_in)
    table.note(f"ΔK from {table.label(at_intensity)}, in {units.intensity_name}.")
    table.note_source("da/dN in mm", at_rate, length)
    columns = np.broadcast_arrays(units.intensity * intensities, length * rates, ratios)
    return np.array(columns)[:, filled]


def _stated_unit(table: Table, column: int, name: Term) -> str:
    """What a heading has beside the name of its quantity."""
    heading = STATED_RATIO.sub(" ", table.headings[column].replace("−", "-"))
    if not name(heading):
        heading = " ".join(BRACKETS.findall(heading))
    return _FILLER.removed_from(name.removed_from(heading))


def _intensity_unit(table: Table, column: int, constants_in: str | None) -> str:
    text = _stated_unit(table, column, _INTENSITY).removeprefix("in ")
    plain = re.sub(r"sqrt| ?(0 5|1 2|1 5|3 2)$", "", text)
    for name, spellings in _INTENSITY_UNITS.items():
        if re.fullmatch(spellings, plain):
            return name
    if text or constants_in is None:
        raise _no_unit(table, column, text, "delta K (MPa√m)")
    for title in table.titles(with_headings=False):
        if _STRESS_UNIT(title):
            taken = UNITS[constants_in].intensity_name
            problem = f"the unit in '{title[:60]}' was not read, and ΔK was taken in {taken}"
            table.warn("doubtful-unit", f"{problem}. State the units in the headings")
    return constants_in


def _rate_unit(table: Table, column: int, constants_in: str | None) -> float:
    text = re.sub(r"^in (?=\w)", "", _stated_unit(table, column, _RATE))
    if length := (1e-6 if text == "nm" else size_of(text, "length")):
        return length
    if text or constants_in is None:
        raise _no_unit(table, column, text, "da/dN (m/cycle)")
    return UNITS[constants_in].length


def _no_unit(table: Table, column: int, text: str, example: str) -> InputError:
    problem = f"has '{text}', which is no known unit" if text else "has no unit"
    other = "" if text else f", or give {option('constants_in', 'mm', 'm', 'in')}"
    return table.error(f"{table.label(column)} {problem}. Head it like '{example}'{other}")
