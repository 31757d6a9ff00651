"""Turn to the reader of pass/fail tables if there are no lives."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from jaxfatigue.errors import InputError
from jaxfatigue.fitting.staircase_tests import PassFail
from jaxfatigue.io import series
from jaxfatigue.io.columns import Column, choose
from jaxfatigue.io.pass_fail.reading import is_pass_fail, read_pass_fail, select_rows
from jaxfatigue.io.specimens import Reading
from jaxfatigue.io.table import Table
from jaxfatigue.messages import option

_LARGEST_FILE = 3_000_000  # bytes: a larger one is no staircase, and is not worth reading twice
_TO_FIND = ("stress_column", "status_column", "sheet", "decimal", "encoding", "pool")
_TO_READ = ("count_column", "runout_value", "runout_cycles", "where", "stress_measure")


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


def refuse_ratio_options(source: Any, options: Mapping[str, Any]) -> None:
    """Before `Reading` would ask for a mean-stress correction, which takes lives."""
    given = [key for key in ("stress_ratio", "ratio_column") if options.get(key) is not None]
    if given and lacks_cycles(source, Reading(**{**options, **dict.fromkeys(given)})):
        raise _no_curves(given[0])


def _no_curves(key: str) -> InputError:
    return InputError(
        f"{option(key)} is for one S-N curve across stress ratios, and this table has no cycles. "
        f"Choose a ratio, as in {option('where', {'R': 0.1})}, or evaluate each with "
        f"{series.by_option('R')}."
    )


def outcomes_of(source: Any, reading: Reading) -> PassFail:
    if reading.mean_stress:
        raise _no_curves("mean_stress")
    return read_pass_fail(source, **{key: getattr(reading, key) for key in (*_TO_FIND, *_TO_READ)})


def select_outcomes(table: Table, reading: Reading, labels: Sequence[Column]) -> None:
    at_stress = choose(table, reading.sought[0])
    select_rows(table, at_stress, reading.where or {}, labels, reading.stress_measure)
