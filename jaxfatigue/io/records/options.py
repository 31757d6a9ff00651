"""Which files make a record, and how to read and count them."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from jaxfatigue.errors import require_choice, require_positive
from jaxfatigue.io.columns import Column
from jaxfatigue.io.encodings import encoding_of
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.numbers import DecimalMark


@dataclasses.dataclass(frozen=True)
class Records:
    """Files with a row for each sample and a column for each sensor.

    Args:
        files: names, folders or patterns such as "strain/*.csv".
        columns: the sensors to read, by heading or by number from 1. By default, all.
        time_column: if its heading does not show it.
        time_unit: of a time that is a number: "s", "ms", "min", "h", "d", "unix" or "excel".
        sample_rate: in Hz. It takes the place of any column of times.
        date_order: "day-first" or "month-first", for dates such as 03/04/2024.
        missing: the values that mark a gap. By default, -9999 and its like, if they stand far
            from the other samples.
        sheet: the sheet to read, if a workbook has several.
        decimal: the decimal mark, "." or ",", if the numbers leave it open.
        encoding: of text files, such as "cp1251". By default it is told from their bytes.
        gate: cycles with a smaller range, in the unit of the file, are left out.
        residue: as in `rainflow`.
        max_gap_days: counting joins the samples on either side of a gap up to this long. After a
            longer one, in which a sensor may have been zeroed, it starts anew.
        skip_unreadable: leave out a faulty file with a warning, rather than stop.
    """

    files: PathLike | Sequence[PathLike]
    _: dataclasses.KW_ONLY
    columns: Sequence[Column] = ()
    time_column: Column | None = None
    time_unit: str | None = None
    sample_rate: float | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    missing: Sequence[float] | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    gate: float = 0.0
    residue: Literal["half", "repeat"] = "half"
    max_gap_days: float = 30.0
    skip_unreadable: bool = False

    def __post_init__(self) -> None:
        require_positive("sample_rate", self.sample_rate)
        require_positive("gate", self.gate, or_zero=True)
        require_positive("max_gap_days", self.max_gap_days, or_zero=True)
        require_choice("residue", self.residue, "half", "repeat")
        require_choice("date order", self.date_order or "day-first", "day-first", "month-first")
        units = ("s", "ms", "us", "ns", "min", "h", "d", "unix", "excel")
        require_choice("time unit", self.time_unit or "s", *units)
        encoding_of(b"", self.encoding)  # an unknown one is no fault of a file
        if isinstance(self.columns, str | int):
            object.__setattr__(self, "columns", (self.columns,))
        if isinstance(self.missing, int | float):
            object.__setattr__(self, "missing", (self.missing,))

    @property
    def patterns(self) -> list[Path]:
        if isinstance(self.files, str | os.PathLike):
            return [Path(self.files)]
        return [Path(one) for one in self.files]
