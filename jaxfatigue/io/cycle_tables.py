"""Tables of counted cycles: a row for each cycle or class, or a rainflow matrix."""

import dataclasses
import functools
import operator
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
_HARMLESS = functools.reduce(
    operator.or_,
    [
        *(known.ROW_NUMBER, known.CYCLE_NUMBER, known.REMARK, known.DATE, known.TIMING),
        *(known.CUMULATIVE, known.ALLOWABLE, known.SHARE, known.LOAD_CASE),
        *(*_LEVELS, known.STRESS_RATIO),  # the callers speak of these
    ],
)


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
    ends = [] if sought.among(table.headings) else _ends(table.headings)
    table.used |= dict.fromkeys(ends, "range")
    for column in matching(table.headings, known.CLASS) if range_column is None else ():
        if (
            len(table.lines) > 2
            and counts_rows(table, column)
            and not loading_unit(table.headings[column])
        ):
            table.used[column] = "number of the class"
    columns = ends or [choose(table, sought)]
    at_count = _count_column(table, count_column)
    drop_remarks(table, *columns, *([] if at_count is None else [at_count]), total=known.SUM)

    first, unit = _loads(table, columns[0], in_mpa=in_mpa)
    table.note(f"Ranges from {' and '.join(map(table.label, columns))}.")
    means = None
    if ends:
        second, _ = _loads(table, ends[1], in_mpa=in_mpa, unit=unit)
        if len(first) > 1 and _are_class_edges(first, second):
            raise table.error(
                f"{' and '.join(map(table.label, ends))} look like the edges of classes. Give each "
                "class one 'range', such as its upper edge"
            )
        ranges, means = np.abs(first - second), (first + second) / 2
    elif headings.stress_measure(table.headings[columns[0]]) == "amplitude":
        ranges = 2 * first
        table.note("The amplitudes were doubled, to give ranges.")
    else:
        ranges = first
        _warn_of_amplitudes(table, columns[0])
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
        unread_levels=table.label(ends[0]) if ends and not with_means and np.any(means) else "",
    )
    if not ends:
        _read_levels(cycles, wanted=with_means, in_mpa=in_mpa)
    if cycles.days:
        warn_of_longer_periods(table, cycles.days)
    _account_for_the_rest(table, has_counts=at_count is not None)
    return cycles


def _warn_of_amplitudes(table: Table, column: int) -> None:
    titles = (line.joined for line in table.surroundings[:50] if line.number != table.heading_row)
    if headings.stress_measure(table.headings[column]) != "range" and any(
        map(known.AMPLITUDE, titles)
    ):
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
    scaled = f", multiplied by {factor:,.12g}" if factor != 1 else ""
    table.note(f"Counts from {table.label(column)}{scaled}.")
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
    terms = [known.STRESS_RATIO, *_LEVELS]
    free = unused_columns(table)
    found = [(term, i) for term in terms for i in matching(table.headings, term) if i in free]
    if not found:
        return
    term, column = min(found, key=lambda pair: pair[0] is not known.MEAN and not in_mpa)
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
        numeric = [table.label(i) for i in unused_columns(table) if is_numeric(table, i)]
        cure = (
            f". If {' or '.join(numeric[:4])} has the counts, name it with {option('count_column')}"
        )
        table.warn(
            "column-ignored" if numeric else "missing-data",
            f"no column reads as the count, so each row is one cycle{cure if numeric else ''}",
        )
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
