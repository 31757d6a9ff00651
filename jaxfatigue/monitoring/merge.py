"""Join the counts of many files through their residues."""

import collections
import dataclasses
import itertools
from collections.abc import Callable
from typing import NamedTuple

from jaxfatigue.errors import InputError, listed, suggestion
from jaxfatigue.io.records.clock import SUMMER_TIME
from jaxfatigue.io.records.sources import Source, find_sources_with_notes
from jaxfatigue.io.times import DAY
from jaxfatigue.io.units import same_unit
from jaxfatigue.io.words import words
from jaxfatigue.messages import Message, option
from jaxfatigue.monitoring.job import FileCount, Job
from jaxfatigue.monitoring.reuse import counts_of
from jaxfatigue.monitoring.sequence import Span, arrange
from jaxfatigue.monitoring.spool import Spool
from jaxfatigue.monitoring.tally import Stretch, Totals, ZoneKey
from jaxfatigue.workers import Workers

Progress = Callable[[str], None]

_SHOWN = 8
_MAX_NOTES = 30


class _Part(NamedTuple):
    number: int
    source: str
    rows: int
    stretches: list[Stretch]


@dataclasses.dataclass
class MergedSensor:
    totals: Totals
    scales: dict[ZoneKey, float]
    parts: list[_Part] = dataclasses.field(default_factory=list)
    offsets: dict[int, int] = dataclasses.field(default_factory=dict)  # samples before each file
    elapsed: float = 0.0
    spans: list[Span] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Merged:
    """Files with dates go in their order. Others go end to end, in the order they are added."""

    job: Job
    sensors: dict[str, MergedSensor] = dataclasses.field(default_factory=dict)
    offered: dict[str, str] = dataclasses.field(default_factory=dict)
    answered: set[str | int] = dataclasses.field(default_factory=set)
    dated: dict[bool, str] = dataclasses.field(default_factory=dict)  # a file of each sort
    files: int = 0
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[Message] = dataclasses.field(default_factory=list)
    left_out: list[Message] = dataclasses.field(default_factory=list)  # each file is named

    def add(self, number: int, source: Source, count: FileCount) -> None:
        self.files += 1
        self.offered |= count.offered
        self.answered |= count.answered
        self.warnings += count.warnings
        if len(self.notes) < _MAX_NOTES:
            self.notes += [note for note in count.notes if note not in self.notes]
        if count.sensors:
            self.dated.setdefault(count.dated, source.name)
        if len(self.dated) > 1:
            raise InputError(
                f"{self.dated[True]} has dates and {self.dated[False]} has none, so their order "
                f"is unknown. Give {option('sample_rate')} to take all files in the order of their "
                "names."
            )
        for name, (totals, stretches, scales) in count.sensors.items():
            sensor = self.sensors.setdefault(name, MergedSensor(Totals(totals.unit), scales))
            if not same_unit(sensor.totals.unit, totals.unit):
                raise InputError(
                    f"{source.name} has '{name}' in '{totals.unit}', and {sensor.parts[0].source} "
                    f"has it in '{sensor.totals.unit}'. Give it one unit in all files."
                )
            if stretches and count.origin is not None:
                start, stop = stretches[0].start + count.origin, stretches[-1].stop + count.origin
                sensor.spans.append(Span(start, stop, count.step, number))
            days = 0 if count.dated else int(sensor.elapsed // DAY)
            sensor.elapsed += sum(totals.logged.values())
            sensor.totals.include(totals, days)
            moved = [stretch.moved(0, DAY * days) for stretch in stretches]
            sensor.parts.append(_Part(number, source.name, totals.samples + totals.missing, moved))

    def finish(self) -> None:
        for wanted in self.job.options.columns:
            if wanted not in self.answered:
                hint = suggestion(str(wanted), list(self.offered)[:40])
                raise InputError(f"The records have no column '{wanted}'. {hint}")
        for name, sensor in self.sensors.items():
            self._join(name, sensor)
        self.warnings = _first_of_each_kind(self.warnings)
        self._report_gaps()
        self._report_renamed()
        self.warnings += self.left_out

    def _join(self, name: str, sensor: MergedSensor) -> None:
        dated, parts = True in self.dated, sensor.parts
        if dated:
            parts = sorted((p for p in parts if p.stretches), key=lambda p: p.stretches[0].start)
            self._require_apart(name, parts)
        tally = self.job.tally(sensor.totals, sensor.scales, Spool.new(self.job.spool, -1, name))
        offset = 0
        for part in parts:
            sensor.offsets[part.number] = offset
            for i, stretch in enumerate(part.stretches):
                join = False if i else None if dated else True
                tally.append(stretch.moved(offset, 0.0), join=join)
            offset += part.rows
        tally.finish()
        sensor.offsets[-1] = 0

    def _require_apart(self, name: str, parts: list[_Part]) -> None:
        for one, other in itertools.pairwise(parts):
            span = one.stretches[-1].stop - one.stretches[0].start
            overlap = one.stretches[-1].stop - other.stretches[0].start
            both = f"{one.source} and {other.source}"
            if overlap > SUMMER_TIME or (overlap > 0 and overlap >= 0.999 * span):
                raise InputError(
                    f"{both} both hold '{name}' for the same time. Remove the copy, or give "
                    "different sensors different headings."
                )
            if overlap > 1 or overlap > 0.01 * span > 0:
                self.warnings.append(
                    Message(
                        "doubtful-time",
                        f"{both} overlap by {overlap:,.4g} s, with samples that differ. Both are "
                        "counted whole.",
                    )
                )

    def _report_renamed(self) -> None:
        """Sensors that never share a file may be one, under another heading or none."""
        files = {name: {part.number for part in one.parts} for name, one in self.sensors.items()}
        partial = [name for name, own in files.items() if len(own) < self.files]
        for one, other in itertools.combinations(partial, 2):
            is_unnamed = one.startswith("column ") != other.startswith("column ")
            is_alike = words(one).replace(" ", "") == words(other).replace(" ", "")
            if (is_unnamed or is_alike) and files[one].isdisjoint(files[other]):
                text = (
                    f"Some files have '{one}' and others '{other}', which are counted as two "
                    "sensors. If they are one, give it the same heading in all files."
                )
                self.warnings.append(Message("missing-data", text))
                return

    def _report_gaps(self) -> None:
        totals = {name: sensor.totals for name, sensor in self.sensors.items()}
        gaps = [f"{one.missing:,} in '{name[:40]}'" for name, one in totals.items() if one.missing]
        if gaps:
            shown = ", ".join(gaps[:_SHOWN]) + (" and more" if len(gaps) > _SHOWN else "")
            self.warnings.append(
                Message(
                    "missing-data",
                    f"Samples are missing: {shown}. Counting joins their neighbours.",
                )
            )
        if slower := [name for name, one in totals.items() if one.slower]:
            self.warnings.append(
                Message(
                    "doubtful-time",
                    f"Only every so many rows have a value for {listed(slower)}. That is taken as "
                    "a lower sample rate, and not as time that was not recorded.",
                )
            )
        if restarted := [name for name, one in totals.items() if one.restarts]:
            self.warnings.append(
                Message(
                    "missing-data",
                    f"The record of {listed(restarted)} stops for more than "
                    f"{self.job.options.max_gap_days:g} days, so no cycle is counted across that "
                    f"gap. {option('max_gap_days')} sets this limit.",
                )
            )


def count_files(job: Job, workers: Workers | None, progress: Progress | None) -> Merged:
    sources, order_notes = find_sources_with_notes(job.options.patterns)
    workers = workers or Workers()
    merged = _count_each(job, sources, workers, progress)
    spans = {name: sensor.spans for name, sensor in merged.sensors.items()}
    arranged = arrange(sources, spans, job.options, dated=True in merged.dated)
    if arranged.sources != sources:
        merged = _count_each(job, arranged.sources, workers, progress)
    merged.warnings += arranged.warnings
    merged.finish()
    if not arranged.by_time:
        merged.notes += order_notes
    elif merged.files > 1:
        merged.notes.append("The files are joined in the order of their times.")
    return merged


def _count_each(
    job: Job, sources: list[Source], workers: Workers, progress: Progress | None
) -> Merged:
    merged, faults, reused = Merged(job), [], 0
    every = max(len(sources) // 20, 1)
    if progress:
        progress(f"Counting {sources[0].name if len(sources) == 1 else f'{len(sources):,} files'}")
    for number, (count, kept) in enumerate(counts_of(job, sources, workers)):
        if isinstance(count, InputError):
            faults.append(str(count))
        else:
            merged.add(number, sources[number], count)
        reused += kept
        if progress and len(sources) > 5 and number % every == 0:
            progress(f"Counted {number + 1:,} of {len(sources):,} files")
    if faults and not (job.options.skip_unreadable and merged.files):
        raise _all_faults(faults, merged.files, kept=bool(workers.cache and not job.spool))
    merged.left_out = [Message("file-left-out", f"Left out: {fault}") for fault in faults]
    if reused and progress:
        progress(f"Reused the counts of {reused:,} unchanged file{'s' * (reused > 1)}")
    return merged


def _first_of_each_kind(warnings: list[Message]) -> list[Message]:
    """A remark on each of a thousand files must not hide another of a different kind."""
    seen = collections.Counter[str]()
    shown = []
    for warning in dict.fromkeys(warnings):
        seen[warning.code] += 1
        if seen[warning.code] <= _SHOWN:
            shown.append(warning)
    return shown + [
        Message(code, f"There are {count - _SHOWN:,} more remarks of the kind '{code}'.")
        for code, count in seen.items()
        if count > _SHOWN
    ]


def _all_faults(faults: list[str], finished: int, *, kept: bool) -> InputError:
    faults = list(dict.fromkeys(faults))
    lines = faults[: _SHOWN if finished else 1]
    if len(faults) > len(lines):
        lines.append(f"{len(faults) - len(lines):,} more files have faults too.")
    if finished:
        sound = f"{finished:,} sound files are" if finished > 1 else "sound file is"
        done = f"The {sound} counted and kept for the next run. " * kept
        lines.append(
            f"{done}To go on without the faulty ones, give {option('skip_unreadable', True)}."
        )
    return InputError(" ".join(lines))
