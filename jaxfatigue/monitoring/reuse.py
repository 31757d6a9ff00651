"""Run a job on many files, and not again where it is done."""

import contextlib
import functools
from collections.abc import Iterator, Sequence

from jaxfatigue.errors import InputError
from jaxfatigue.io.records.sources import Source
from jaxfatigue.monitoring.job import FileCount, Job
from jaxfatigue.monitoring.store import CountStore
from jaxfatigue.workers import Workers, spreading


def counts_of(
    job: Job, sources: Sequence[Source], workers: Workers
) -> Iterator[tuple[FileCount | InputError, bool]]:
    """In the order of the files, each with whether it was kept from an earlier run."""
    store = CountStore(workers.cache, job, sources)
    needed = {number for number in range(len(sources)) if not store.has(number)}

    def begun(number: int) -> tuple[int, Source]:
        store.begin(number)
        return number, sources[number]

    with contextlib.closing(store), spreading(workers) as spread:
        count = functools.partial(_count, job)
        fresh = spread(count, map(begun, sorted(needed)), if_fatal=_fatal)
        for number in range(len(sources)):
            if number in needed:
                result = next(fresh)
            elif kept := store.load(number):
                yield kept, True
                continue
            else:  # the entry is damaged or out of date
                (result,) = spread(count, [begun(number)], if_fatal=_fatal)
            if isinstance(result, FileCount):
                store.save(number, result)
            yield result, False


def _count(job: Job, file: tuple[int, Source]) -> FileCount | InputError:
    return job(*file)


def _fatal(file: tuple[int, Source]) -> InputError:
    return InputError(f"{file[1].name} stopped every worker that tried it. Is memory short?")
