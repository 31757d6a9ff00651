"""What the times of the files say of their order, and of samples that two of them hold."""

import collections
import functools
import hashlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxfatigue.errors import InputError
from jaxfatigue.io.records.clock import GAP_STEPS
from jaxfatigue.io.records.formats import open_sheet
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.reader import RecordReader
from jaxfatigue.io.records.sources import Source
from jaxfatigue.messages import Message


class Span(NamedTuple):
    """When a sensor was recorded in the file of this `number`, in seconds on that file's clock."""

    start: float
    stop: float
    step: float
    number: int


class Arrangement(NamedTuple):
    sources: list[Source]
    warnings: list[Message]
    by_time: bool  # whether the times, and not the names, give the order


def arrange(
    sources: Sequence[Source], spans: Mapping[str, Sequence[Span]], options: Records, *, dated: bool
) -> Arrangement:
    """The files in the order of their times, each marked with what an earlier one also holds.

    Elapsed times count only if they run on from file to file, as those of one clock do.
    """
    digests = functools.cache(functools.partial(_digests, options))

    def is_repeated(sensor: str, earlier: Span, later: Span) -> bool:
        window = later.start - later.step / 4, min(earlier.stop, later.stop) + later.step / 4
        try:
            one, other = (digests(sources[span.number], *window) for span in (earlier, later))
        except InputError:  # in a column that is not counted
            return False
        return sensor in one and one[sensor] == other.get(sensor)

    repeats: dict[int, dict[str, float]] = collections.defaultdict(dict)
    warnings = []
    for sensor, own in spans.items():
        for earlier, later in _neighbours(own) if own else ():
            if _may_repeat(earlier, later, dated) and is_repeated(sensor, earlier, later):
                repeats[later.number][sensor] = earlier.stop + later.step / 4
                shared = min(earlier.stop, later.stop) - later.start
                both = f"{sources[earlier.number].name} and {sources[later.number].name}"
                text = f"{both} hold the same samples for {shared:,.6g} s. They are counted once."
                warnings.append(Message("repeated-rows", text))
            elif not (dated or _runs_on(earlier, later)):
                return Arrangement(list(sources), [], by_time=False)
    marked = [
        source._replace(repeats=tuple(repeats[number].items())) if number in repeats else source
        for number, source in enumerate(sources)
    ]
    starts = {span.number: span.start for own in spans.values() for span in own}
    one_clock = any(len(own) == len(sources) > 1 for own in spans.values())
    if one_clock and not dated:
        marked = [marked[number] for number in sorted(starts, key=starts.__getitem__)]
    return Arrangement(marked, list(dict.fromkeys(warnings)), by_time=dated or one_clock)


def _neighbours(spans: Sequence[Span]) -> list[tuple[Span, Span]]:
    """Each span, after the one that reaches furthest of those that begin before it."""
    pairs = []
    furthest, *others = sorted(spans, key=lambda span: (span.start, -span.stop))
    for span in others:
        pairs.append((furthest, span))
        furthest = span if span.stop > furthest.stop else furthest
    return pairs


def _may_repeat(earlier: Span, later: Span, dated: bool) -> bool:
    """Separate runs all start at 0, and a copy of a whole file is left for the user to remove."""
    distinct = later.start > earlier.start or (dated and later.stop < earlier.stop)
    return distinct and later.start < earlier.stop - later.step / 4


def _runs_on(earlier: Span, later: Span) -> bool:
    return -later.step / 4 <= later.start - earlier.stop <= GAP_STEPS * later.step


def _digests(options: Records, source: Source, start: float, stop: float) -> dict[str, bytes]:
    """A fingerprint of each sensor's samples within a time."""
    found: dict[str, hashlib._Hash] = collections.defaultdict(hashlib.sha256)
    with open_sheet(source, options) as sheet:
        reader = RecordReader(sheet, options)
        named = [sensor for sensor in map(reader.find, options.columns) if sensor]
        for chunk in reader.chunks(named or reader.sensors):
            times = chunk.times + (reader.clock.origin or 0.0)
            if times.min() > stop and len(chunk.values) == len(named or reader.sensors):
                break
            for name, values in chunk.values.items():
                within = (times >= start) & (times <= stop) & np.isfinite(values)
                found[name].update((values[within] + 0.0).tobytes())  # -0.0 becomes 0.0
    return {name: digest.digest() for name, digest in found.items()}
