"""The stress ratio of each test, for one fit across ratios."""

import bisect
import itertools
import re
from collections.abc import Sequence

import numpy as np

from jaxfatigue.errors import InputError, require_choice
from jaxfatigue.fitting.specimens import StressMeasure
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import rows_named, unused_columns
from jaxfatigue.io.columns import Column, require_filled
from jaxfatigue.io.grid import Line, holds_number
from jaxfatigue.io.headings import STATED_RATIO, Role, bare_ratio, role_of, stress_measure
from jaxfatigue.io.numbers import Cell, as_text, tidy
from jaxfatigue.io.quantities import LOADINGS, loading_unit, own_units
from jaxfatigue.io.table import Table, joined
from jaxfatigue.io.units import same_unit, size_of
from jaxfatigue.loads.stress_ratio import checked_ratio, is_compressive, nominal_ratios
from jaxfatigue.messages import option

# Each measure of a cycle, as multiples of its maximum and its minimum. Any two that differ fix R.
_MEASURES = {
    "maximum": (1.0, 0.0),
    "minimum": (0.0, 1.0),
    "mean": (0.5, 0.5),
    "amplitude": (0.5, -0.5),
    "range": (1.0, -1.0),
}
_IN_SHEET_NAME = re.compile(r"(?<![A-Za-z])R[ _]?(?:=[ _]?|(?=-|0))(-?\d+(?:[.,]\d+)?)")


def check_options(
    mean_stress: str | None, stress_ratio: float | None, column: Column | None, pool: bool
) -> None:
    walker = option("mean_stress", "walker")
    if mean_stress is None:
        for key, value in (("stress_ratio", stress_ratio), ("ratio_column", column)):
            if value is not None:
                raise InputError(
                    f"{option(key)} is for one fit across stress ratios, so add {walker}. To fit "
                    f"the tests of one ratio, select them, as in {option('where', {'R': 0.1})}."
                )
        return
    require_choice("mean-stress correction for a fit", mean_stress, "walker")
    if pool:
        raise InputError(
            f"{option('pool')} leaves mixed ratios uncorrected, but {walker} does not. Give one."
        )
    if stress_ratio is not None:
        checked_ratio(stress_ratio)


def joined_by_ratio(tables: Sequence[Table]) -> Table | None:
    """One table of sheets that are alike but for the ratio in their names or titles, or None."""
    stated = [ratio for table in tables if (ratio := _ratio_of_sheet(table))]
    if len(set(stated)) < len(tables):
        return None
    has_column = any(map(_is_ratio, tables[0].headings))
    return joined(tables, {} if has_column else {"R": stated})


def take_from_remarks(table: Table, *needed: int) -> None:
    """Where no column has ratios, make one of remarks such as "R = -1" over blocks of rows."""
    if any(map(_is_ratio, table.headings)):
        return

    def is_test(line: Line) -> bool:
        return any(holds_number(line.cell(column)) for column in needed)

    others = [*table.surroundings, *(line for line in table.lines if not is_test(line))]
    last = max((line.number for line in table.lines if is_test(line)), default=0)
    stated = {
        line.number: found[0]
        for line in sorted(others, key=lambda line: line.number)
        if line.number < last and len(set(found := STATED_RATIO.findall(line.joined))) == 1
    }
    starts = list(stated)
    in_force = [bisect.bisect(starts, line.number) for line in table.lines if is_test(line)]
    # Several ratios in the titles do not say which rows have which.
    if not stated or (len(set(in_force)) == 1 and len(set(stated.values())) > 1):
        return
    if len(set(stated.values())) == 1 and telling_columns(table, None):
        return

    def ratio_of(line: Line) -> str:
        above = bisect.bisect(starts, line.number)
        return stated[starts[above - 1]] if above and is_test(line) else ""

    table.lines = [line for line in table.lines if line.number not in stated]
    table.surroundings = [line for line in table.surroundings if line.number not in stated]
    table.add_column("R", [ratio_of(line) for line in table.lines])
    remarks = [Line(number, []) for number in stated]
    table.note(f"Column 'R' stands for the ratios that are stated in {rows_named(remarks)}.")


def take_from_stresses(table: Table, at_stress: int, given: StressMeasure | None) -> None:
    """Where means or minima fix the ratios, make a column of them by which to select tests."""
    columns = telling_columns(table, None)
    if not columns or _is_ratio(table.headings[columns[0]]):
        return
    measure = definite_measure(table, at_stress, stress_measure(table.headings[at_stress]), given)
    ratios = _from_two_measures(table, _measures(table, at_stress, measure))[0]
    table.add_column("R", [f"{ratio + 0.0:g}" for ratio in nominal_ratios(ratios).round(2)])
    table.note("Column 'R' stands for those ratios, to two decimals.")


def telling_columns(table: Table, name: Column | None) -> list[int]:
    """The column of ratios, or else those of mean and minimum stresses."""
    if name is not None:
        return [table.find(name)]
    free = unused_columns(table)
    ratios = [i for i in free if _is_ratio(table.headings[i])]
    if len(ratios) > 1:
        labels = " or ".join(table.label(column) for column in ratios[:6])
        cure = f"Choose one with {option('ratio_column')}"
        raise table.error(f"the stress ratio may be in {labels}. {cure}")
    return ratios or [i for i in free if Role.MEAN_STRESS(table.headings[i])]


def definite_measure(
    table: Table, column: int, headed: StressMeasure, given: StressMeasure | None
) -> StressMeasure:
    """Walker's formula gives another stress for each measure, so none is assumed."""
    if given is None or given == "unspecified":
        if headed == "unspecified":
            raise table.error(
                "work across stress ratios depends on what the stresses are, and the heading of "
                f"{table.label(column)} does not say. Give "
                f"{option('stress_measure', 'maximum', 'amplitude', 'range')}"
            )
        table.note(f"By its heading, {table.label(column)} has the {headed} of each cycle.")
        return headed
    if headed not in (given, "unspecified"):
        table.warn(
            "doubtful-unit",
            f"{table.label(column)} was taken as the {given}, as asked, though its heading reads "
            f"as the {headed}. Walker's exponent depends on which it is",
        )
    return given


def read_ratios(
    table: Table, at_stress: int, measure: StressMeasure, name: Column | None
) -> tuple[np.ndarray, np.ndarray]:
    """The stress and the ratio of each test. The table loses the rows that are no cycles."""
    signed = _numbers(table, at_stress)[0]
    require_filled(table, at_stress, signed)
    measures = _measures(table, at_stress, measure)
    columns, lowest = telling_columns(table, name), None
    if name is not None or (columns and _is_ratio(table.headings[columns[0]])):
        ratios = _from_column(table, columns[0])
    else:
        ratios, lowest = _from_two_measures(table, measures)

    compressive = is_compressive(ratios)
    stress = np.where(compressive, np.abs(signed), signed)
    if measures[at_stress] == "minimum" and measure == "maximum":
        with np.errstate(all="ignore"):
            stress = np.where(compressive, stress, signed / ratios)
    elif measure == "maximum" and np.any(below := compressive & (signed <= 0)):
        stress = np.where(below, _compressive_peaks(table, measures, lowest), stress)
    if compressive.any():
        peak = ", with the size of its compressive peak as its maximum" * (measure == "maximum")
        table.note(
            f"A cycle without tension counts as its mirror image{peak}: "
            f"{rows_named(table.lines_where(compressive))}."
        )

    is_cycle = ratios != 1
    if not is_cycle.any():
        raise table.error("every stress ratio is 1, which is a static load and no cycle")
    if not is_cycle.all():
        rows = rows_named(table.lines_where(~is_cycle))
        table.warn("rows-left-out", f"R = 1 is a static load, so these were left out: {rows}")
        table.keep(table.lines_where(is_cycle))
    return stress[is_cycle], ratios[is_cycle]


def most_tested(table: Table, ratios: np.ndarray, count: np.ndarray) -> float:
    """The ratio at which the curve is known best. Measured ratios count by their first decimals."""
    nominal, member = np.unique(ratios.round(2), return_inverse=True)
    chosen = int(np.bincount(member, np.nan_to_num(count)).argmax())
    exact = np.unique(ratios[member == chosen].round(6))
    ratio = float(exact[0] if len(exact) == 1 else nominal[chosen]) + 0.0
    ratio = float(exact[0]) if ratio == 1 else ratio
    table.note(
        f"The results are for R = {ratio:g}, which has the most tests. For another ratio, give "
        f"{option('stress_ratio')}."
    )
    return ratio


def _is_ratio(heading: str) -> bool:
    return Role.RATIO(heading) and known.RATIO_OF_EXTREMES(heading)


def _ratio_of_sheet(table: Table) -> str | None:
    found = set(_IN_SHEET_NAME.findall(tidy(table.sheet)))
    found = found or {ratio for text in table.titles() for ratio in STATED_RATIO.findall(text)}
    return found.pop() if len(found) == 1 else None


def _from_column(table: Table, column: int) -> np.ndarray:
    if table.used.setdefault(column, "stress ratio") != "stress ratio":
        both = f"the {table.used[column]} and the stress ratio"
        raise table.error(f"{table.label(column)} cannot hold both {both}")
    table.note(f"Stress ratios from {table.label(column)}.")
    cells = [bare_ratio(cell) for cell in table.cells(column)]
    is_infinite = [known.INFINITE(text) or "∞" in text for text in map(as_text, cells)]
    finite: list[Cell] = [0.0 if no else cell for cell, no in zip(cells, is_infinite, strict=True)]
    ratios = table.numbers(column, finite)
    require_filled(table, column, ratios)
    return np.where(is_infinite, -np.inf, ratios)


def _compressive_peaks(
    table: Table, measures: dict[int, str], lowest: np.ndarray | None
) -> np.ndarray:
    """Their sizes, where the column of maxima has entries that are not positive."""
    at_stress, *others = measures
    signed, unit = _numbers(table, at_stress)
    if lowest is not None:
        return np.abs(lowest)
    for column in others:
        if measures[column] == "minimum" and _kind(table, column) == _kind(table, at_stress):
            minima, own = _numbers(table, column)
            if not (unit and own) or same_unit(unit, own):
                table.used.setdefault(column, "stress ratio")
                return np.maximum(np.abs(minima), np.abs(signed))
    table.warn(
        "doubtful-unit",
        f"the negative entries of {table.label(at_stress)} were taken as the compressive peaks. If "
        "they are the other ends of their cycles, add a column 'Minimum stress'",
    )
    return np.abs(signed)


def _from_two_measures(
    table: Table, measures: dict[int, str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """The ratios and the least stresses. Two measures of the load give only the ratios."""
    for one, other in itertools.combinations(list(measures)[:20], 2):
        weights = np.array([_MEASURES[measures[one]], _MEASURES[measures[other]]])
        if np.linalg.matrix_rank(weights) < 2 or _kind(table, one) != _kind(table, other):
            continue
        (first, unit), (second, other_unit) = _numbers(table, one), _numbers(table, other)
        if unit and other_unit and not same_unit(unit, other_unit):
            raise table.error(
                f"{table.label(one)} is in {unit} and {table.label(other)} in {other_unit}, so "
                "they give no stress ratio. Use one unit, or add a column 'R'"
            )
        for column, values in ((one, first), (other, second)):
            require_filled(table, column, values)
            table.used.setdefault(column, "stress ratio")
        table.note(
            f"Stress ratios from the {measures[one]} in {table.label(one)} and the "
            f"{measures[other]} in {table.label(other)}."
        )
        highest, lowest = np.linalg.solve(weights, np.array([first, second]))
        if (reversed_ := lowest > highest).any():
            raise table.error(
                f"by {table.label(one)} and {table.label(other)}, the minimum of the cycle is "
                "above its maximum. Give compression a minus sign",
                table.lines[reversed_.argmax()],
            )
        with np.errstate(all="ignore"):
            ratios = np.where(highest == 0, -np.inf, lowest / highest).round(12)
        return ratios, lowest if table.used[one] == "stress" else None
    raise table.error(
        "the stress ratio of each test is not known. Add a column 'R', 'Mean stress' or "
        f"'Minimum stress', or name the column of ratios with {option('ratio_column')}"
    )


def _measures(table: Table, at_stress: int, measure: str) -> dict[int, str]:
    """What each column gives of the cycle, with that of the stress first."""
    is_minimum = _measure_of(table.headings[at_stress]) == "minimum"
    others = {i: own for i in unused_columns(table) if (own := _measure_of(table.headings[i]))}
    return {at_stress: "minimum" if is_minimum else measure} | others


def _measure_of(heading: str) -> str | None:
    role = role_of(heading)
    if role == Role.MEAN_STRESS:
        return "minimum" if known.LEAST(heading) and not known.MEAN(heading) else "mean"
    measure = stress_measure(heading)
    return measure if role in (Role.STRESS, Role.LOAD) and measure != "unspecified" else None


def _kind(table: Table, column: int) -> str:
    """Only two stresses, two strains or two forces give a ratio."""
    heading = table.headings[column]
    unit = loading_unit(heading)
    if size_of(unit, "strain") or known.STRAIN(heading):
        return "strain"
    if size_of(unit, "stress", "pressure"):
        return "stress"
    return "force" if size_of(unit, "force") or known.NAMES_A_LOAD(heading) else "stress"


def _numbers(table: Table, column: int) -> tuple[np.ndarray, str]:
    """The values with their signs, and their unit."""
    cells = [c.lstrip("± ") if isinstance(c, str) else c for c in table.cells(column)]
    cells, own = own_units(table, column, cells, *LOADINGS)
    units = [unit for unit in dict.fromkeys([loading_unit(table.headings[column]), *own]) if unit]
    if not all(same_unit(unit, units[0]) for unit in units[1:]):
        raise table.error(f"{table.label(column)} mixes {' and '.join(units[:3])}. Use one unit")
    return table.numbers(column, cells), units[0] if units else ""
