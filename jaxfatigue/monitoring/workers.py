"""Run a job on many files: here or on a Dask cluster, and not again where it is done."""

import collections
import contextlib
import dataclasses
import logging
import secrets
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxfatigue.errors import CalculationError, InputError, missing_extra
from jaxfatigue.io.records.sources import Source
from jaxfatigue.messages import Spelling, current_spelling, option, spelling
from jaxfatigue.monitoring.job import FileCount, Job
from jaxfatigue.monitoring.store import CountStore

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120

Pending = Callable[[], FileCount | InputError]


@dataclasses.dataclass(frozen=True)
class Workers:
    """Where files are counted. The results are the same everywhere.

    Args:
        processes: How many to start on this computer. Above 1 it needs the `cluster` extra.
        scheduler: The address of a Dask scheduler, whose workers see the files at the same paths.
        cache: A folder of your own that keeps the count of each file for the next run, up to 1 GB.
            Nothing is kept for zones with a `mean_stress` function or a class of field that you
            wrote, since a change in such code cannot be detected.
    """

    processes: int = 1
    scheduler: str | None = None
    cache: Path | None = None

    def __post_init__(self) -> None:
        processes, scheduler = option("processes", flag="--workers"), option("scheduler")
        if not 1 <= self.processes <= 256:
            raise InputError(f"{processes} must be from 1 to 256. For more, use {scheduler}.")
        if self.scheduler and self.processes > 1:
            raise InputError(f"Give either {processes} or {scheduler}.")

    def run(
        self, job: Job, sources: Sequence[Source]
    ) -> Iterator[tuple[FileCount | InputError, bool]]:
        """In the order of the files, each with whether it was kept from an earlier run."""
        store = CountStore(self.cache, job, sources)
        needed = [i for i in range(len(sources)) if not store.has(i)]
        with contextlib.closing(store), self._executor(job, len(needed)) as (submit, ahead):

            def start(number: int) -> Pending:
                store.begin(number)
                return submit(number, sources[number])

            waiting = collections.deque(needed)
            started: dict[int, Pending] = {}
            for i in range(len(sources)):
                while waiting and len(started) < ahead:
                    number = waiting.popleft()
                    started[number] = start(number)
                if i not in started and (kept := store.load(i)):
                    yield kept, True
                    continue
                result = (started.pop(i, None) or start(i))()
                if isinstance(result, FileCount):
                    store.save(i, result)
                yield result, False

    @contextlib.contextmanager
    def _executor(
        self, job: Job, files: int
    ) -> Iterator[tuple[Callable[[int, Source], Pending], int]]:
        if not self.scheduler and min(self.processes, files) <= 1:
            yield (lambda number, source: lambda: job(number, source)), 1
            return
        with self._client(files) as client:

            def submit(number: int, source: Source) -> Pending:
                key = f"count-{secrets.token_hex(8)}"
                future = client.submit(_count, job, number, source, current_spelling(), key=key)
                return lambda: _result(client, future, source)

            yield submit, 8 * max(sum(client.nthreads().values()), 8)

    @contextlib.contextmanager
    def _client(self, files: int) -> Iterator[Any]:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            raise missing_extra("Counting in parallel", "cluster") from None
        with contextlib.ExitStack() as stack:
            place = self.scheduler or stack.enter_context(
                LocalCluster(
                    n_workers=min(self.processes, files),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
            )
            try:
                client = Client(place, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError):
                raise InputError(
                    f"No Dask scheduler answers at {self.scheduler}. Check that it runs, and its "
                    "address, such as tcp://192.0.2.1:8786."
                ) from None
            yield stack.enter_context(client)


def _count(job: Job, number: int, source: Source, style: Spelling) -> FileCount | InputError:
    with spelling(style):
        return job(number, source)


def _result(client: Any, future: Any, source: Source) -> FileCount | InputError:
    """Dask runs the work of a lost worker again on another."""
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    try:
        while True:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=5)
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except KilledWorker:
        return InputError(f"{source.name} stopped every worker that tried it. Is memory short?")
    except (FutureCancelledError, OSError):
        raise CalculationError(
            "The cluster has lost its scheduler or all its workers. Run again once it is back."
        ) from None
