"""The numbers in which components differ, from a table of their own or from their log."""

import collections
import datetime
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from jaxfatigue.io import units
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.accounting import account_for_columns, unused_columns, warn_of_unused
from jaxfatigue.io.ages import read_dates
from jaxfatigue.io.columns import Column, matching, require_rows
from jaxfatigue.io.components import names_by_row
from jaxfatigue.io.crack_tables import Read
from jaxfatigue.io.grid import holds_number, holds_number_or_date
from jaxfatigue.io.layout import BLANKS
from jaxfatigue.io.quantities import STRESSES, converted
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.table import Table, read_table, shortened
from jaxfatigue.io.words import words
from jaxfatigue.updating.readings import require_component_count

Row = dict[str, float | datetime.date]
"""A component's own values, by the keys of a study."""

_NAMES = known.PART | known.PLACE | known.LABEL
_SYNONYMS = {
    "scf": known.SCF,
    "thickness": known.WALL_THICKNESS,
    "in_service": known.IN_SERVICE,
    "initial_size": known.INITIAL_SIZE,
    "critical_size": known.CRITICAL_SIZE,
}
_LENGTHS = r"(thickness|width|radius|diameter|length|_size|_error)(\.(mean|median|std|low|high))?$"
_STRESSES = r"(stress_range|^scale|spectrum\.scale)(\.(mean|median|std|low|high))?$"
# In a log, other headings may as well tell of the inspection.
_IN_A_LOG = {
    "scf", "thickness", "in_service", "load_factor", "attachment_length", "critical_size",
    "cycles_per_year", "cycles_per_hour", "cycles_per_flight", "stress_ratio",
}  # fmt: skip


def read_components(
    source: Any,
    *,
    component_column: Column | None = None,
    date_order: str | None = None,
    **options: Any,
) -> Read[dict[str, Row]]:
    """A row for each component, in mm and MPa. Blank cells are left out of it.

    The keys are the headings as a study would spell them. `options` are those of `read_table`.
    """
    table = read_table(
        source,
        lambda texts: (
            sum(map(bool, texts)) > 1 and bool(component_column or matching(texts, _NAMES))
        ),
        is_value=holds_number_or_date,
        **options,
    )
    if not any(table.headings):
        raise table.error("the columns have no headings. Add some")
    has_parts = matching(table.headings, known.PART | known.PLACE)
    if component_column is None and not has_parts:
        component_column = 1 + next(iter(matching(table.headings, known.LABEL)), 0)
    naming = {*has_parts, *([] if component_column is None else [table.find(component_column)])}
    valued = [
        column
        for column in unused_columns(table)
        if column not in naming and table.headings[column] and _has_values(table, column)
    ]
    if not valued:
        raise table.error("no column beside the names has numbers or dates")
    drop_remarks(table, *valued, labels=min(naming), is_value=holds_number_or_date)
    names = names_by_row(table, component_column)
    require_component_count(len(names))
    for name in [name for name, count in collections.Counter(names).items() if count > 1][:1]:
        raise table.error(f"'{shortened(name)}' has several rows. Give it one")
    rows = own_values(table, valued, names, date_order)
    reason = "Only numbers, and a date headed 'in service', can differ between components"
    account_for_columns(table, {_may_matter: reason})
    return Read(rows, [table.account("Components")], table.warnings)


def columns_of_components(table: Table) -> list[int]:
    """Those of a log that plainly describe the component, and not its inspection."""
    keyed = {i: key_of(table.headings[i]) for i in unused_columns(table)}
    return [i for i, key in keyed.items() if key in _IN_A_LOG and _has_values(table, i)]


def key_of(heading: str) -> str:
    """The heading "Load factor.mean (-)" is "load_factor.mean"."""
    bare = units.BRACKETS.sub(" ", heading)
    unit = units.stated_unit(bare, "length", *STRESSES)
    bare = re.sub(rf"(\bin )?{re.escape(unit)}\W*$", "", bare) if unit else bare
    if key := next((key for key, term in _SYNONYMS.items() if term(bare)), None):
        return key
    key = ".".join(words(part).replace(" ", "_") for part in bare.split("."))
    key = re.sub(r"^cycles_(year|hour|flight)$", r"cycles_per_\1", key.strip("."))
    key = re.sub(r"^weibull_(?=scale|shape)", "spectrum.", key)
    return re.sub(r"_(mean|median|std|cov)$", r".\1", key)


def own_values(
    table: Table, columns: Collection[int], names: Sequence[str], date_order: str | None
) -> dict[str, Row]:
    """A column that changes within a component is left out, with a warning."""
    rows: dict[str, Row] = {name: {} for name in names}
    taken: dict[str, int] = {}
    for column in columns:
        key = key_of(table.headings[column])
        if taken.setdefault(key, column) != column:
            both = f"{table.label(taken[key])} and {table.label(column)}"
            raise table.error(f"{both} mean the same. Remove one")
        values = zip(names, _values(table, column, key, date_order), strict=True)
        pairs = {(name, value) for name, value in values if value is not None}
        table.used[column] = key
        if len(dict(pairs)) < len(pairs):
            reason = "It changes within a component, which can have only one value"
            warn_of_unused(table, column, reason)
            continue
        if 0 < len(pairs) < len(rows):
            table.note(f"Where {table.label(column)} is blank, the study's own value holds.")
        for name, value in pairs:
            rows[name][key] = value
    return rows


def _may_matter(heading: str) -> bool:
    return not (known.REMARK | known.CLERICAL | _NAMES)(heading)


def _has_values(table: Table, column: int) -> bool:
    is_date = key_of(table.headings[column]) == "in_service"
    is_value = holds_number_or_date if is_date else holds_number
    return not known.REMARK(table.headings[column]) and any(map(is_value, table.cells(column)))


def _values(table: Table, column: int, key: str, date_order: str | None) -> list[Any]:
    """None where a cell is blank."""
    heading, label = table.headings[column], table.label(column)
    if key == "in_service":
        dates = read_dates(table, column, date_order)
        blank = [text.lower() in {"", *BLANKS} for text in table.texts(column)]
        require_rows(table, dates.astype(bool) | blank, f"{label} has no date")
        return list(dates)
    if re.search(_LENGTHS, key):
        values = converted(table, column, "length")
    elif re.search(_STRESSES, key):
        values = converted(table, column, *STRESSES)
    else:
        values = table.numbers(column, table.cells(column), whole=key == "cycles_per_year")
        if unit := [x for x in units.unexplained(heading, "") if x.lower() not in ("mm", "mpa")]:
            warn_of_unused(table, column, f"'{unit[0]}' is not converted. Give plain numbers")
            values[:] = np.nan
    return [None if np.isnan(value) else float(value) for value in values]
