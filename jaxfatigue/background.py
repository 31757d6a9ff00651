"""Start unlike jobs together, so that one compiles while another is traced."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

import jax

from jaxfatigue.batching import cores

Result = TypeVar("Result")

_ABANDONED = contextvars.ContextVar[threading.Event | None]("abandoned", default=None)
_MOST_THREADS = 4  # tracing holds Python's lock, so more would only take memory


@contextlib.contextmanager
def started(
    jobs: Sequence[Callable[[], Result]],
    costs: Sequence[float] = (),
    *,
    together: bool | None = None,
) -> Iterator[list[Callable[[], Result]]]:
    """For each job, a function that waits for its result or raises its error.

    Args:
        jobs: They see the caller's spelling of options, width of numbers and device.
        costs: The costliest start first, so that no core is left idle at the end.
        together: If false, each job runs only when its result is asked for. That is the default
            for a single job.
    """
    if not (len(jobs) > 1 if together is None else together) or cores() < 2:
        yield list(jobs)
        return
    settings, abandoned = jax.config.values, threading.Event()

    def run(job: Callable[[], Result]) -> Result:
        _ABANDONED.set(abandoned)
        device = jax.default_device(settings["jax_default_device"])
        with jax.enable_x64(settings["jax_enable_x64"]), device:
            return job()

    pool = ThreadPoolExecutor(min(cores() + 1, _MOST_THREADS))
    try:
        order = sorted(range(len(jobs)), key=lambda i: -costs[i] if costs else i)
        futures = {i: pool.submit(contextvars.copy_context().run, run, jobs[i]) for i in order}
        yield [futures[i].result for i in range(len(jobs))]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    """A long job calls it between steps, so that Ctrl-C or another's error need not wait for it."""
    if (abandoned := _ABANDONED.get()) and abandoned.is_set():
        raise CancelledError
