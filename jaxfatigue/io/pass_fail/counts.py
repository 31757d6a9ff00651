"""A row for each level, with the numbers of its failures and run-outs."""

import numpy as np

from jaxfatigue.io.accounting import rows_named
from jaxfatigue.io.columns import Column, require_rows
from jaxfatigue.io.pass_fail.columns import Outcomes, count_columns
from jaxfatigue.io.table import Table
from jaxfatigue.messages import option


def from_counts(table: Table, stress: np.ndarray, name: Column | None) -> Outcomes | None:
    """None unless the table has two of: the failures, the run-outs and all specimens of a row."""
    kinds = dict(zip(("Failures", "Run-outs", "Specimens"), count_columns(table), strict=True))
    if name is not None:
        kinds["Specimens"] = [table.find(name)]
    if sum(map(bool, kinds.values())) < 2:
        return None
    columns, numbers = {}, {}
    for kind, found in kinds.items():
        if len(found) > 1:
            labels = " or ".join(map(table.label, found[:6]))
            raise table.error(f"the {kind.lower()} may be counted in {labels}. Remove the others")
        for column in found:
            values = np.nan_to_num(table.numbers(column, table.cells(column), whole=True))
            is_count = (values >= 0) & (values == np.floor(values))
            require_rows(table, is_count, f"{table.label(column)} has no count of specimens")
            columns[kind], numbers[kind] = column, values
    if len(numbers) == 2 and "Specimens" in numbers:
        outcome = next(iter(numbers))
        if numbers[outcome].max() <= 1 and _are_flags(table, columns, stress):
            return None

    total = numbers.get("Specimens", numbers.get("Failures", 0) + numbers.get("Run-outs", 0))
    failures = numbers.get("Failures", total - numbers.get("Run-outs", 0))
    runouts = numbers.get("Run-outs", total - failures)
    adds_up = (failures >= 0) & (runouts >= 0) & (failures + runouts == total)
    require_rows(table, adds_up, "the failures and run-outs do not add up to the specimens")
    if "Failures" in columns:
        is_blank = np.array(table.texts(columns["Failures"])) == ""
        # A blank may stand for 0, but hardly beside a written 0 or above a level with failures.
        has_zero = np.any(~is_blank & (failures == 0))
        is_above = stress > stress[failures > 0].min(initial=np.inf)
        is_doubtful = is_blank & (runouts > 0) & (has_zero | is_above) & (len(columns) < 3)
        if lines := table.lines_where(is_doubtful):
            table.warn(
                "missing-data",
                f"{table.label(columns['Failures'])} is blank in {rows_named(lines)}, which was "
                "taken as no failures. Fill it in",
            )
    for kind, column in columns.items():
        table.used[column] = "count"
        table.note(f"{kind} in each row from {table.label(column)}.")
    counts = np.column_stack([failures, runouts])
    line, outcomes = np.nonzero(counts)
    if not line.size:
        raise table.error("every count of specimens is zero")
    if empty := table.lines_where(total == 0):
        table.note(f"{len(empty):,} rows with no specimens were left out.")
    return Outcomes(line, outcomes == 1, counts[line, outcomes])


def _are_flags(table: Table, columns: dict[str, int], stress: np.ndarray) -> bool:
    """Whether ones and zeros beside a count give the outcome of all the specimens in their row."""
    if len(np.unique(stress)) < len(stress):
        return True
    outcome, total = columns.values()
    if table.headings[total].lower() not in ("count", "quantity", "qty"):
        return False
    raise table.error(
        f"{table.label(outcome)} may count specimens, or give the outcome of its whole row. For "
        f"counts, head {table.label(total)} 'Tested'; otherwise use {option('status_column')}"
    )
