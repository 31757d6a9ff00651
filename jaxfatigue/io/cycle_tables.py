"""Tables of counted cycles: a row for each cycle or class, or a rainflow matrix."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfatigue.io import headings, units
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import (
    account_for_columns,
    is_numeric,
    unused_columns,
    varies,
    warn_of_unused,
)
from jaxfatigue.io.columns import (
    Column,
    Sought,
    choose,
    choose_if_there,
    counts_rows,
    filled_numbers,
    matching,
    require_filled,
    require_rows,
)
from jaxfatigue.io.dated_rows import (
    Days,
    date_column,
    read_days,
    read_names,
    warn_of_longer_periods,
    with_dates,
)
from jaxfatigue.io.matrices import as_rows, is_matrix
from jaxfatigue.io.quantities import (
    LOADINGS,
    STRESSES,
    loading_unit,
    own_units,
    stresses_in_mpa,
    warn_of_other_unit,
)
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table
from jaxfatigue.io.times import DateOrder
from jaxfatigue.messages import option

_LEVELS = {known.MEAN: 0.0, known.MAXIMUM: 0.5, known.MINIMUM: -0.5}  # above the mean, in ranges
_ENDS = ((known.MAXIMUM, known.MINIMUM), (known.FROM, known.TO))
_OWN_COUNT = known.CYCLE_COUNT.unless(known.CUMULATIVE | known.ALLOWABLE | known.LOGARITHM)
_BOOKKEEPING = known.ROW_NUMBER | known.CYCLE_NUMBER | known.REMARK | known.DATE | known.TIMING
_DERIVED = known.CUMULATIVE | known.ALLOWABLE | known.SHARE
_LEVEL = known.MEAN | known.MAXIMUM | known.MINIMUM | known.STRESS_RATIO  # left to the callers
_HARMLESS = _BOOKKEEPING | _DERIVED | _LEVEL | known.LOAD_CASE


@dataclasses.dataclass
class CycleTable:
    """`ranges` and `means` are in `unit`, which is blank if the table states none."""

    table: Table
    ranges: np.ndarray
    counts: np.ndarray
    unit: str
    sensors: np.ndarray
    days: Days | None = None
    means: np.ndarray | None = None
    ratios: np.ndarray | None = None
    count_heading: str = ""
    unread_levels: str = ""  # the label of a column of means or ratios that was not asked for

    def require_one_sensor(self) -> None:
        if np.unique(self.sensors).size > 1:
            raise self.table.error("it has the cycles of several sensors. Keep those of the load")


def read_cycle_table(
    source: Any,
    *,
    range_column: Column | None = None,
    count_column: Column | None = None,
    with_means: bool = False,
    with_days: bool = False,
    in_mpa: bool = False,
    date_order: DateOrder | None = None,
    **options: Any,
) -> CycleTable:
    """Ranges, and perhaps counts, means, sensors and dates. `options` are those of `read_table`."""
    sought = Sought("range", (known.CYCLE_RANGE, known.CYCLE_STRESS), range_column, "range_column")

    def recognise(texts: Sequence[str]) -> bool:
        return bool(sought.among(texts) or _ends(texts)) or is_matrix(texts)

    table = read_table(with_dates(source), recognise, **options)
    if range_column is None and count_column is None and is_matrix(table.headings):
        table = as_rows(table)
    columns = _range_columns(table, sought)
    at_count = _count_column(table, count_column)
    drop_remarks(table, *columns, *([] if at_count is None else [at_count]), total=known.SUM)

    ranges, means, unit = _ranges(table, columns, in_mpa=in_mpa)
    counts = np.ones_like(ranges) if at_count is None else _counts(table, at_count)
    require_rows(table, (ranges >= 0) & (counts >= 0), "the range or the count is negative")

    at_sensor = matching(table.headings, known.SENSOR)
    cycles = CycleTable(
        table=table,
        ranges=ranges,
        counts=counts,
        unit=unit,
        sensors=read_names(table, at_sensor[0]) if at_sensor else np.full(ranges.size, "cycles"),
        days=read_days(table, date_column(table), date_order) if with_days else None,
        means=means,
        count_heading="" if at_count is None else table.headings[at_count],
    )
    if means is None:
        _read_levels(cycles, wanted=with_means, in_mpa=in_mpa)
    elif means.any() and not with_means:
        cycles.unread_levels = " and ".join(map(table.label, columns))
    if cycles.days:
        warn_of_longer_periods(table, cycles.days)
    _account_for_the_rest(table, has_counts=at_count is not None)
    return cycles


def _range_columns(table: Table, sought: Sought) -> list[int]:
    """One of ranges or amplitudes, or else the two of each cycle's turning points."""
    if not sought.among(table.headings) and (ends := _ends(table.headings)):
        table.used |= dict.fromkeys(ends, "range")
        return ends
    if sought.name is None and len(table.lines) > 2:
        for column in matching(table.headings, known.CLASS):
            if counts_rows(table, column) and not loading_unit(table.headings[column]):
                table.used[column] = "number of the class"
                table.note(f"The entries of {table.label(column)} only number the classes.")
    return [choose(table, sought)]


def _ranges(
    table: Table, columns: list[int], *, in_mpa: bool
) -> tuple[np.ndarray, np.ndarray | None, str]:
    """With the means if the columns give them, and the unit."""
    labels = " and ".join(map(table.label, columns))
    table.note(f"Ranges from {labels}.")
    first, unit = _loads(table, columns[0], in_mpa=in_mpa)
    if len(columns) == 2:
        second, _ = _loads(table, columns[1], in_mpa=in_mpa, unit=unit)
        if len(first) > 1 and _are_class_edges(first, second):
            raise table.error(
                f"{labels} look like the edges of classes. Give each class one 'range', such as "
                "its upper edge"
            )
        return np.abs(first - second), (first + second) / 2, unit
    if headings.stress_measure(table.headings[columns[0]]) == "amplitude":
        table.note("The amplitudes were doubled, to give ranges.")
        return 2 * first, None, unit
    _warn_of_amplitudes(table, columns[0])
    return first, None, unit


def _warn_of_amplitudes(table: Table, column: int) -> None:
    titles = table.titles(with_headings=False)
    says_range = headings.stress_measure(table.headings[column]) == "range"
    if not says_range and any(map(known.AMPLITUDE, titles)):
        problem = f"{table.label(column)} was taken as ranges, but a title speaks of amplitudes"
        table.warn("doubtful-unit", f"{problem}. Head it 'range' or 'amplitude'")


def _ends(texts: Sequence[str]) -> list[int]:
    """The columns of each cycle's two turning points, if there is one pair of them."""
    for terms in _ENDS:
        one, other = (matching(texts, term) for term in terms)
        if len(one) == len(other) == 1:
            return [*one, *other]
    return []


def _are_class_edges(one: np.ndarray, other: np.ndarray) -> bool:
    """Each class begins where the one below ends, which cycles of a signal do not."""
    low, high = np.sort(np.minimum(one, other)), np.sort(np.maximum(one, other))
    return bool(np.all(low[1:] >= high[:-1]) and np.mean(low[1:] == high[:-1]) >= 0.5)


def _count_column(table: Table, name: Column | None) -> int | None:
    def is_own(text: str) -> bool:
        column = table.headings.index(text)
        return _OWN_COUNT(text) and not (len(table.lines) >= 10 and counts_rows(table, column))

    sought = Sought("count", (known.PLAIN_COUNT, is_own, known.SHARE), name, "count_column")
    column = choose_if_there(table, sought)
    others = [i for i in matching(table.headings, known.CYCLE_COUNT) if i not in table.used]
    for i in others if column is None else [column]:
        heading = table.headings[i]
        if known.CUMULATIVE(heading) or known.ALLOWABLE(heading) or known.LOGARITHM(heading):
            raise table.error(
                f"{table.label(i)} is cumulative, or holds lives or logarithms. Give the cycles "
                "that are applied in each class"
            )
    return column


def _counts(table: Table, column: int) -> np.ndarray:
    factor = headings.cycles_per_count(table.headings[column])
    table.note_source("Counts", column, factor)
    return factor * filled_numbers(table, column)


def _loads(table: Table, column: int, *, in_mpa: bool, unit: str = "") -> tuple[np.ndarray, str]:
    """The values and their unit. They are converted to `unit`, if that and their own are stated."""
    if in_mpa:
        return stresses_in_mpa(table, column), "MPa"
    heading = table.headings[column]
    cells, own = own_units(table, column, table.cells(column), *LOADINGS)
    common = loading_unit(heading) or next(iter(units.unexplained(heading, "")), "")
    if not (unit or common or any(own)):
        warn_of_other_unit(table, column, *STRESSES)
    unit = unit or common or next(filter(None, own), "")
    values = table.numbers(column, cells)
    require_filled(table, column, values)
    factors = {text: units.conversion(text or common or unit, unit) for text in set(own)}
    for text, factor in factors.items():
        if factor is None:
            problem = f"{table.label(column)} is in {text or common}, and the ranges in {unit}"
            raise table.error(f"{problem}. Use one unit")
    return values * [factors[text] for text in own], unit


def _read_levels(cycles: CycleTable, *, wanted: bool, in_mpa: bool) -> None:
    """The means, from the first column of ratios, means, maxima or minima."""
    table = cycles.table
    # Crack growth asks for the ratio, and a mean-stress correction for the mean.
    terms = [known.STRESS_RATIO, *_LEVELS] if in_mpa else [*_LEVELS, known.STRESS_RATIO]
    free = unused_columns(table)
    found = [(term, i) for term in terms for i in matching(table.headings, term) if i in free]
    if not found:
        return
    term, column = found[0]
    if not wanted:
        is_zero = term is known.MEAN and not re.search("[1-9]", "".join(table.texts(column)))
        cycles.unread_levels = "" if is_zero else table.label(column)
        return
    table.used[column] = "mean"
    table.note(f"Mean stresses from {table.label(column)}.")
    if term is known.STRESS_RATIO:
        cycles.ratios = ratios = filled_numbers(table, column)
        require_rows(table, ratios != 1, "the stress ratio is 1, which leaves no range")
        cycles.means = cycles.ranges / 2 * (1 + ratios) / (1 - ratios)
    else:
        levels, _ = _loads(table, column, in_mpa=in_mpa, unit=cycles.unit)
        cycles.means = levels - _LEVELS[term] * cycles.ranges


def _account_for_the_rest(table: Table, *, has_counts: bool) -> None:
    if not has_counts:
        problem = "no column reads as the count, so each row is one cycle"
        if numeric := [table.label(i) for i in unused_columns(table) if is_numeric(table, i)]:
            cure = f"name it with {option('count_column')}"
            table.warn("column-ignored", f"{problem}. If {numeric[-1]} or another has them, {cure}")
        else:
            table.warn("missing-data", problem)
    for column in unused_columns(table) if has_counts else ():
        heading = table.headings[column]
        if _OWN_COUNT(heading) and not (_HARMLESS(heading) or counts_rows(table, column)):
            warn_of_unused(table, column, "If it holds further cycles, add them to the counts")
        elif known.SEVERITY(heading):
            warn_of_unused(table, column, "If it magnifies the stress, multiply the ranges by it")
        elif known.REPEATS(heading) or (varies(table, column) and _could_matter(table, column)):
            reason = "All rows are taken as cycles of one place, with the ranges and counts as read"
            warn_of_unused(table, column, reason)
    account_for_columns(table)


def _could_matter(table: Table, column: int) -> bool:
    """Names that recur may be of places, and numbers may be weights, means or class edges."""
    heading, texts = table.headings[column], table.texts(column)
    if not heading or _HARMLESS(heading) or counts_rows(table, column):
        return False
    return (
        is_numeric(table, column)
        or known.PLACE(heading)
        or known.HALF(" ".join(texts[:20]))
        or len(set(texts)) <= len(texts) / 2
    )
