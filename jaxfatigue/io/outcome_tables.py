"""Turn to the reader of pass/fail tables if there are no lives."""

import os
from collections.abc import Sequence
from typing import Any

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io import series
from jaxfatigue.io.columns import Column, choose
from jaxfatigue.io.pass_fail import is_pass_fail, read_pass_fail
from jaxfatigue.io.remarks import drop_remarks
from jaxfatigue.io.specimens import Reading
from jaxfatigue.io.table import Table
from jaxfatigue.messages import option

_LARGEST_FILE = 3_000_000  # bytes: a larger one is no staircase, and is not worth reading twice
_TO_FIND = ("stress_column", "status_column", "sheet", "decimal", "encoding")
_TO_READ = ("count_column", "runout_value", "runout_cycles", "where", "pool", "stress_measure")


def lacks_cycles(source: Any, reading: Reading) -> bool:
    """Whether a table says only which specimens broke."""
    if reading.cycles_column is not None or reading.no_runouts:
        return False
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)  # noqa: PTH113
    if isinstance(source, str | os.PathLike) and not is_file:
        return False  # a pipe can be read only once
    if is_file and os.path.getsize(source) > _LARGEST_FILE:  # noqa: PTH202
        return False
    return is_pass_fail(source, **{key: getattr(reading, key) for key in _TO_FIND})


def outcomes_of(source: Any, reading: Reading) -> PassFail:
    if reading.mean_stress:
        raise InputError(
            f"{option('mean_stress')} joins S-N curves, and this table has no cycles. Evaluate "
            f"each ratio by itself, as with {series.by_option('R')}."
        )
    return read_pass_fail(source, **{key: getattr(reading, key) for key in (*_TO_FIND, *_TO_READ)})


def select_outcomes(table: Table, reading: Reading, labels: Sequence[Column]) -> None:
    """As `Reading.select_rows`, for a table with no cycles."""
    drop_remarks(table, choose(table, reading.sought[0]))
    series.fill_labels(table, reading.where or {}, labels)
    series.keep_where(table, reading.where or {})
