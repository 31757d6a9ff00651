"""Run a job on many files: here or on a Dask cluster, and not again where it is done."""

import collections
import contextlib
import dataclasses
import hashlib
import logging
import pickle
import secrets
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxfatigue._version import __version__
from jaxfatigue.errors import CalculationError, InputError, missing_extra, require_positive
from jaxfatigue.io.records.sources import Source
from jaxfatigue.monitoring.job import FileCount, Job

_CACHE_FORMAT = 2  # raise it when the count of a file changes
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120

Pending = Callable[[], FileCount | InputError]


@dataclasses.dataclass(frozen=True)
class Workers:
    """Where files are counted. The results are the same everywhere.

    Args:
        processes: how many to start on this computer. Above 1 it needs the `cluster` extra.
        scheduler: the address of a Dask scheduler, whose workers see the files at the same paths.
        cache: a folder of your own in which the count of each file is kept for the next run.
    """

    processes: int = 1
    scheduler: str | None = None
    cache: Path | None = None

    def __post_init__(self) -> None:
        require_positive("The number of workers", self.processes)
        if self.processes > 256:
            raise InputError("At most 256 workers run on one computer. Use a scheduler for more.")
        if self.scheduler and self.processes > 1:
            raise InputError("Give either a number of workers or a scheduler.")

    def run(
        self, job: Job, sources: Sequence[Source]
    ) -> Iterator[tuple[FileCount | InputError, bool]]:
        """In the order of the files, each with whether it was kept from an earlier run."""
        store = _Store(self.cache, job, sources)
        needed = [i for i in range(len(sources)) if not store.has(i)]
        with self._executor(job, len(needed)) as (submit, ahead):
            waiting = collections.deque(needed)
            started: dict[int, Pending] = {}
            for i, source in enumerate(sources):
                while waiting and len(started) < ahead:
                    number = waiting.popleft()
                    started[number] = submit(number, sources[number])
                if i not in started and (kept := store.load(i)):
                    yield kept, True
                    continue
                result = (started.pop(i, None) or submit(i, source))()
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
                future = client.submit(job, number, source, key=f"count-{secrets.token_hex(8)}")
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


class _Store:
    """Counts by file and settings. Any trouble with it only means that a file is counted again."""

    def __init__(self, folder: Path | None, job: Job, sources: Sequence[Source]) -> None:
        self._paths: dict[int, Path] = {}
        if folder is None or job.spool:
            return
        options = dataclasses.replace(job.options, files=(), skip_unreadable=False)
        with contextlib.suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            settings = pickle.dumps(
                (_CACHE_FORMAT, __version__, dataclasses.replace(job, options=options))
            )
            Path(folder).mkdir(parents=True, exist_ok=True)
            for i, source in enumerate(sources):
                key = hashlib.sha256(settings + repr(source.identity()).encode())
                self._paths[i] = Path(folder, f"{key.hexdigest()[:40]}.count")

    def has(self, number: int) -> bool:
        return number in self._paths and self._paths[number].is_file()

    def load(self, number: int) -> FileCount | None:
        with contextlib.suppress(Exception):
            return pickle.loads(zlib.decompress(self._paths[number].read_bytes()))
        return None

    def save(self, number: int, count: FileCount) -> None:
        if path := self._paths.get(number):
            draft = path.with_suffix(f".{secrets.token_hex(8)}")
            with contextlib.suppress(OSError):
                draft.write_bytes(zlib.compress(pickle.dumps(count), 1))
                draft.replace(path)
