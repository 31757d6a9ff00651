"""Start unlike jobs together, so that one compiles while another is traced."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax

from jaxfatigue.batching import cores

Result = TypeVar("Result")

_MOST_THREADS = 4  # tracing holds Python's lock, so more would only take memory


@contextlib.contextmanager
def started(
    jobs: Sequence[Callable[[], Result]], costs: Sequence[float] = (), *, together: bool = True
) -> Iterator[list[Callable[[], Result]]]:
    """For each job, a function that waits for its result or raises its error.

    Args:
        jobs: They see the caller's spelling of options, width of numbers and device.
        costs: The costliest start first, so that no core is left idle at the end.
        together: If false, each job runs only when its result is asked for.
    """
    if not together or len(jobs) < 2 or cores() < 2:
        yield list(jobs)
        return
    settings = jax.config.values

    def run(job: Callable[[], Result]) -> Result:
        device = jax.default_device(settings["jax_default_device"])
        with jax.enable_x64(settings["jax_enable_x64"]), device:
            return job()

    pool = ThreadPoolExecutor(min(cores() + 1, _MOST_THREADS))
    try:
        order = sorted(range(len(jobs)), key=lambda i: -costs[i] if costs else i)
        futures = {i: pool.submit(contextvars.copy_context().run, run, jobs[i]) for i in order}
        yield [futures[i].result for i in range(len(jobs))]
    finally:
        pool.shutdown(cancel_futures=True)
