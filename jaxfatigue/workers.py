"""Map a job over items, in their order: in this process, or on a Dask cluster."""

import collections
import contextlib
import dataclasses
import itertools
import logging
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from jaxfatigue.batching import in_order
from jaxfatigue.errors import CalculationError, InputError, missing_extra
from jaxfatigue.messages import current_spelling, option, spelling

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120


@dataclasses.dataclass(frozen=True)
class Workers:
    """Where records, reliability cases, cracks and series are worked out.

    The results are the same everywhere, also if a worker is lost on the way. A script that starts
    processes needs an `if __name__ == "__main__":` guard.

    Args:
        processes: How many to start on this computer. Above 1 it needs the `cluster` extra.
        scheduler: The address of a Dask scheduler. Its workers need the same jaxfatigue, and must
            see any records at the same paths.
        cache: A folder of your own that keeps the count of each record for the next run, up to
            1 GB. Nothing is kept for zones with a `mean_stress` function or a class of field that
            you wrote, since a change in such code cannot be detected.
    """

    processes: int = 1
    scheduler: str | None = None
    cache: Path | None = None
    _used: bool = dataclasses.field(default=False, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        processes, scheduler = option("processes", flag="--workers"), option("scheduler")
        if not 1 <= self.processes <= 256:
            raise InputError(f"{processes} must be from 1 to 256. For more, use {scheduler}.")
        if self.scheduler and self.processes > 1:
            raise InputError(f"Give either {processes} or {scheduler}.")

    def run(self, job: Callable[[Item], Result], sources: Iterable[Item]) -> Iterator[Result]:
        """`job` for each of the `sources`, in their order."""
        with spreading(self) as spread:
            yield from spread(job, sources)


def were_idle(workers: Workers) -> bool:
    """Whether other processes were asked for, and none has been given any work."""
    return bool(workers.scheduler or workers.processes > 1) and not workers._used


def on_threads(job: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on all cores of this process, for jobs that spend their time in compiled code."""
    listed, style = list(items), current_spelling()

    def run(index: int) -> Result:
        with spelling(style):
            return job(listed[index])

    return in_order(run, len(listed)) if listed else iter(())


@contextlib.contextmanager
def spreading(workers: Workers | None, here: Callable[..., Any] = map) -> Iterator["Spread"]:
    """A `map` over the `workers`, whose calls share one cluster. Without any, it is `here`."""
    if not isinstance(workers, Workers | None):
        raise TypeError(f"workers takes a Workers, such as jf.Workers(4), not {workers!r}.")
    with contextlib.ExitStack() as resources:
        yield Spread(workers or Workers(), here, resources)


class Spread:
    """A lazy `map`, for a job and items that can be pickled. It starts the cluster when needed."""

    def __init__(
        self, workers: Workers, here: Callable[..., Any], resources: contextlib.ExitStack
    ) -> None:
        self._workers, self._here, self._resources = workers, here, resources
        self._cluster: Any = None
        self._client: Any = None

    def __call__(
        self,
        job: Callable[[Item], Result],
        items: Iterable[Item],
        *,
        shared: Sequence[Any] = (),
        if_fatal: Callable[[Item], Result] | None = None,
    ) -> Iterator[Result]:
        """`job` for each item, in their order.

        Args:
            shared: Objects that many items and results hold. Each is sent once, and a result
                comes back with the object itself.
            if_fatal: Gives the result of an item that stopped every worker that tried it.
        """
        waiting = iter(items)
        first = list(itertools.islice(waiting, self._workers.processes))
        items = itertools.chain(first, waiting)
        if len(first) < (1 if self._workers.scheduler or self._client else 2):
            return self._here(job, items)
        if not self._client:
            self._connect(processes=len(first))
        elif self._cluster and len(self._cluster.worker_spec) < len(first):
            self._cluster.scale(len(first))
        return self._on_cluster(job, items, shared, if_fatal or _refuse_fatal)

    def _on_cluster(
        self,
        job: Callable[[Item], Result],
        items: Iterator[Item],
        shared: Sequence[Any],
        if_fatal: Callable[[Item], Result],
    ) -> Iterator[Result]:
        from jaxfatigue import tasks  # it needs the extra

        client, packer = self._client, tasks.Packer(shared)
        name, packed_job = f"jaxfatigue-{secrets.token_hex(8)}", packer.pack_job(job)
        with _while_connected():
            # As a task of its own, the job is sent once, and made again if its worker is lost.
            sent = client.submit(bytes, packed_job, key=f"{name}-job")
            ahead = 8 * max(sum(client.nthreads().values()), 8)  # bounds the results that wait

        def start(number: int, item: Item) -> tuple[Item, Any]:
            packed_item = packer.pack(item)
            with _while_connected():
                return item, client.submit(tasks.run, sent, packed_item, key=f"{name}-{number}")

        started = itertools.starmap(start, enumerate(items))
        pending = collections.deque(itertools.islice(started, ahead))
        while pending:
            item, future = pending.popleft()
            pending.extend(itertools.islice(started, 1))
            with _while_connected():
                outcome = _wait(client, future)
            yield if_fatal(item) if outcome is None else packer.result_of(outcome)

    def _connect(self, processes: int) -> None:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            raise missing_extra("Working in parallel", "cluster") from None
        if not (scheduler := self._workers.scheduler):
            cluster = LocalCluster(
                n_workers=processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            self._cluster = self._resources.enter_context(cluster)
        try:
            client = Client(
                scheduler or self._cluster, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {scheduler}. Check that it runs, and its "
                "address, such as tcp://192.0.2.1:8786."
            ) from None
        self._client = self._resources.enter_context(client)
        object.__setattr__(self._workers, "_used", True)


def _wait(client: Any, future: Any) -> bytes | None:
    """Dask runs the work of a lost worker again on another. None if it stopped them all."""
    from distributed import KilledWorker

    try:
        while True:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=5)
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except KilledWorker:
        return None


@contextlib.contextmanager
def _while_connected() -> Iterator[None]:
    from distributed.client import ClosedClientError, FutureCancelledError

    try:
        yield
    except (ClosedClientError, FutureCancelledError, OSError):
        raise CalculationError(
            "The cluster has lost its scheduler or all its workers. Run again once it is back."
        ) from None


def _refuse_fatal(item: Any) -> Any:
    raise CalculationError(
        "A part of the work stopped every worker that tried it. Is memory short?"
    )
