"""How work is laid out: in turn and in narrow blocks on a CPU, side by side on an accelerator."""

import contextlib
import dataclasses
from collections.abc import Iterator

import jax


@dataclasses.dataclass(frozen=True)
class Backend:
    """The settings that differ between a CPU and a GPU. No answer depends on them.

    Attributes:
        lanes: How many samples or small problems a kernel advances at once.
        side_by_side: Whether solvers and chains advance together under `vmap`. A CPU takes them in
            turn, so that none waits for the slowest.
        samples_per_call: How many samples a kernel takes before the host sees their sums.
    """

    lanes: int
    side_by_side: bool
    samples_per_call: int


CPU = Backend(lanes=1024, side_by_side=False, samples_per_call=2**14)
ACCELERATOR = Backend(lanes=2**16, side_by_side=True, samples_per_call=2**20)

_chosen: list[Backend] = []


def current() -> Backend:
    """Read it outside compiled code, and pass what matters as a shape or a static argument."""
    if _chosen:
        return _chosen[-1]
    return CPU if jax.default_backend() == "cpu" else ACCELERATOR


@contextlib.contextmanager
def using(backend: Backend) -> Iterator[None]:
    """Take these settings in all threads, whatever the device. Tests run a GPU's on the CPU."""
    _chosen.append(backend)
    try:
        yield
    finally:
        _chosen.pop()
