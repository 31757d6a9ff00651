"""Count the cycles in files of any length."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from jaxfatigue.errors import InputError, listed
from jaxfatigue.io.files import PathLike
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.sources import find_sources
from jaxfatigue.io.writing import require_separate, scratch_folder, write_files
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.job import Job
from jaxfatigue.monitoring.merge import Merged, Progress, count_files
from jaxfatigue.monitoring.spool import HEADINGS, Spool, SpoolError
from jaxfatigue.monitoring.tally import SLOPES, Totals
from jaxfatigue.workers import Workers


@dataclasses.dataclass(frozen=True)
class ChannelCount:
    """`samples` leaves out the `missing` ones. Ranges are in the `unit` of the file.

    `equivalent_ranges` has, by slope, the constant range of equal damage in as many cycles.
    """

    name: str
    unit: str
    samples: int
    missing: int
    seconds: float | None
    cycles: float
    max_range: float
    equivalent_ranges: dict[int, float]


@dataclasses.dataclass(frozen=True)
class RecordCount:
    channels: tuple[ChannelCount, ...]
    files: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def count_records(
    records: Records | PathLike,
    *,
    out: PathLike | None = None,
    workers: Workers | None = None,
    progress: Progress | None = None,
) -> RecordCount:
    """Rainflow-count each sensor, in bounded memory.

    Args:
        records: the files, as `Records` or as one name or pattern.
        out: a CSV file to write, with a row for each cycle.
        workers: where the files are counted. By default, in this process.
        progress: called with the name of each step.

    Returns:
        A `RecordCount`, with the totals of each sensor in `channels`. Read its `warnings`.
    """
    records = records if isinstance(records, Records) else Records(records)
    with _spool_beside(out, records) as spool:
        merged = count_files(Job(records, spool=spool), workers, progress)
        channels = [_channel(name, one.totals) for name, one in merged.sensors.items()]
        if not any(channel.samples for channel in channels):
            raise InputError(f"There is no number in {listed(list(merged.sensors))}.")
        if out and spool:
            if progress:
                progress("Writing the cycles")
            write_files({Path(out): _csv(merged, spool)})
    if out and sum(channel.cycles for channel in channels) > 2**20 - 1000:
        merged.warnings.append(
            Message(
                "rows-left-out",
                f"{out} has more rows than Excel shows. {option('gate')} leaves out small cycles.",
            )
        )
    return RecordCount(tuple(channels), merged.files, tuple(merged.notes), tuple(merged.warnings))


@contextlib.contextmanager
def _spool_beside(out: PathLike | None, records: Records) -> Iterator[Path | None]:
    """There it has the room that the result needs, and a cluster's workers can reach it."""
    if out is None:
        yield None
        return
    require_separate([Path(out)], [source.path for source in find_sources(records.patterns)])
    with scratch_folder(Path(out), ".cycles-") as folder:
        try:
            yield folder
        except SpoolError as error:
            raise InputError(
                f"{out} cannot be written: {error}. Make room, choose another place, or leave out "
                f"small cycles with {option('gate')}."
            ) from None


def _channel(name: str, totals: Totals) -> ChannelCount:
    powers = zip(SLOPES, totals.powers.tolist(), strict=True)
    return ChannelCount(
        name,
        totals.unit,
        totals.samples,
        totals.missing,
        sum(totals.seconds.values()) or None,
        totals.cycles,
        totals.max_range,
        {slope: (power / (totals.cycles or 1)) ** (1 / slope) for slope, power in powers},
    )


def _csv(merged: Merged, spool: Path) -> Iterator[str]:
    mark = "" if "".join(merged.sensors).isascii() else "\ufeff"
    yield f"{mark}{','.join(HEADINGS)}\r\n"
    for name, sensor in merged.sensors.items():
        for number, offset in sensor.offsets.items():
            yield from Spool.at(spool, number, name).csv_rows(name, offset)
