"""One sensor's record, reduced to its valleys and peaks in their order."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from jaxfatigue.errors import InputError, listed, require_choice
from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.columns import Column
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.numbers import DecimalMark
from jaxfatigue.io.records.formats import open_sheet
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.reader import RecordReader
from jaxfatigue.io.records.sensors import Sensor
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.records.sources import find_sources
from jaxfatigue.io.units import is_strain, stress_per_unit
from jaxfatigue.loads.record import LoadRecord
from jaxfatigue.messages import Message, option

MAX_CYCLES = 10_000_000


class RecordedLoad(NamedTuple):
    record: LoadRecord
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_load_record(
    path: PathLike,
    *,
    column: Column | None = None,
    scale: float | None = None,
    peaks_only: bool = False,
    gaps: Literal["refuse", "join"] = "refuse",
    missing: list[float] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> RecordedLoad:
    """Read the valleys and peaks of one sensor, in their order.

    Args:
        path: any one file that `count_records` reads.
        column: the sensor, by heading or by number from 1, if the file has several.
        scale: what turns a sample into stress. By default, a unit in the heading gives MPa.
        peaks_only: each row is a peak, and the load returns to 0 between them.
        gaps: "refuse" missing samples, any of which may hide an overload, or "join" across them.
        missing: the values that mark a gap. By default, -9999 and its like.
        sheet: the sheet to read, if a workbook has several.
        decimal: the decimal mark, "." or ",", if the numbers leave it open.
        encoding: of a text file, such as "cp1251". By default it is told from the bytes.

    Returns:
        The `record`, with `notes` on how the file was read, and `warnings`.
    """
    require_choice("gaps", gaps, "refuse", "join")
    source, *others = find_sources([Path(path)])
    if others:
        raise InputError(
            f"{path} holds {len(others) + 1} records. Name one, or join them in order."
        )
    # Only the order matters, so a doubtful date must not stop the reading.
    options = Records(
        path,
        columns=() if column is None else (column,),
        missing=missing,
        sample_rate=1.0,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    with open_sheet(source, options) as table:
        reader = RecordReader(table, options, peaks_only=peaks_only)
        sensor = _chosen(table, reader, column)
        factor = _factor(table, sensor) if scale is None else scale
        if known.PEAKS(sensor.name) and not peaks_only:
            table.warn(
                Message(
                    "implausible",
                    f"'{sensor.name}' is read as a signal. If it lists peaks, give "
                    f"{option('peaks_only', True)}.",
                )
            )
        samples = (factor * values for values in _samples(table, reader, sensor, gaps))
        parts, count = [], 0
        for part in map(LoadRecord, samples) if peaks_only else LoadRecord.in_pieces(samples):
            parts.append(part)
            if (count := count + len(part)) > MAX_CYCLES:
                raise table.error(
                    f"it has over {MAX_CYCLES:,} cycles. In Python, nucleate takes it in pieces"
                )
    scaled = f", multiplied by {factor:g}" if factor != 1 else ""
    note = f"{source.name}: {count:,} cycles in column '{sensor.name}'{scaled}."
    return RecordedLoad(LoadRecord.joined(parts), (note, *table.notes), tuple(table.warnings))


def _chosen(table: Sheet, reader: RecordReader, column: Column | None) -> Sensor:
    names = listed([sensor.name for sensor in reader.sensors])
    if column is None and len(reader.sensors) > 1:
        raise table.error(f"it has the columns {names}. Name the load with {option('column')}")
    if (sensor := reader.sensors[0] if column is None else reader.find(column)) is None:
        raise table.error(f"there is no column '{column}'. It has {names}")
    return sensor


def _factor(table: Sheet, sensor: Sensor) -> float:
    if is_strain(sensor.unit):
        raise table.error(
            f"'{sensor.name}' is a strain. Give {option('scale')}, the stress for one unit"
        )
    factor = stress_per_unit(sensor.unit, 1.0)
    if factor is None and sensor.unit.strip("-"):
        table.warn(
            Message(
                "doubtful-unit",
                f"'{sensor.name}' is in {sensor.unit}, and is taken as a stress as it stands. "
                f"{option('scale')} turns it into one.",
            )
        )
    elif factor not in (None, 1.0):
        table.warn(
            Message(
                "unit-converted",
                f"'{sensor.name}' was turned from {sensor.unit} into MPa. "
                f"{option('scale', 1)} prevents it.",
            )
        )
    return factor or 1.0


def _samples(table: Sheet, reader: RecordReader, sensor: Sensor, gaps: str) -> Iterator[np.ndarray]:
    seen = lost = 0
    for chunk in reader.chunks([sensor]):
        values = chunk.values[sensor.name]
        if (absent := np.isnan(values)).any() and gaps == "refuse":
            raise table.error(
                f"sample {seen + absent.argmax() + 1:,} of '{sensor.name}' is missing or NaN, and "
                f"may hide an overload. Mend it, or give {option('gaps', 'join')}"
            )
        seen, lost = seen + values.size, lost + absent.sum()
        yield values[~absent]
    if lost == seen:
        raise table.error(f"'{sensor.name}' has no samples")
    if lost:
        table.warn(
            Message(
                "missing-data",
                f"{lost:,} missing samples were left out, with any damage that they did.",
            )
        )
