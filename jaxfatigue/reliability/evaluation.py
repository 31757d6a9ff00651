"""The limit state at many points, for the methods that sample."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol, Self

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue import backend
from jaxfatigue.batching import in_order, largest_array, map_in_chunks, take
from jaxfatigue.compiling import jitted, quickly_jitted
from jaxfatigue.errors import CalculationError
from jaxfatigue.messages import Message
from jaxfatigue.probability.sides import DEVICE, HOST
from jaxfatigue.reliability.limit_state import Function
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.vectors import value_and_gradient
from jaxfatigue.sn.field import SNField

SMALL_CHUNK = 1024
_COSTLY_BLOCK = 32
_TOLERATED_NAN_SHARE = 0.01
_COSTLY = 4096  # numbers in one array, as of a signal or a mesh; a chunk of those fills the memory


class Margins(Protocol):
    """Points are columns of standard normal values, so that each variable is contiguous."""

    @property
    def size(self) -> int: ...

    def __call__(self, points: Any) -> Any: ...

    def gradients(self, points: Any) -> Any: ...


Job = Callable[..., tuple[Any, Any]]
"""`job(side, margins, key, index, *arguments)` gives its result, and `first_undefined`."""


def first_undefined(xp: Any, points: Float[Any, "dim point"], values: Any) -> Float[Any, " dim"]:
    """A point at which the limit state is NaN, for the message about it. NaN if there is none."""
    return xp.where(xp.isnan(values).any(), points[:, xp.isnan(values).argmax()], np.nan)


class Evaluator:
    """The `Margins` of one problem for the host, and the runner of jobs that sample them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = jax.device_put(problem)
        self.size = len(problem.names)
        self._scales = np.ones(len(problem.components))
        self.is_costly = is_costly(self.problem)
        self.chunk = SMALL_CHUNK * (16 if self.size <= 32 and not self.is_costly else 1)
        self.block = _COSTLY_BLOCK if self.is_costly else SMALL_CHUNK  # the fewest points evaluated
        self._undefined_at: Any = None

    def balanced(self) -> Self:
        """Put a system's parts on one scale, which changes no sign.

        Subset simulation follows the smallest margin, and would ignore a part in larger units.
        """
        if len(self._scales) > 1:
            points = np.random.default_rng(0).standard_normal((SMALL_CHUNK, self.size))
            parts = np.nan_to_num(_parts(self.problem, points), posinf=1e300, neginf=-1e300)
            low, middle, high = np.quantile(parts, [0.16, 0.5, 0.84], axis=0)
            scales = np.where(high > low, (high - low) / 2, np.abs(middle) / 10)
            self._scales = np.where(scales > 0, scales, 1.0)
        return self

    def __call__(self, points: np.ndarray) -> np.ndarray:
        count = points.shape[1]
        margins = self._on_device
        if count in (self.chunk, self.block):
            values = np.asarray(margins(points))
        else:  # two sizes are compiled, whatever is asked for
            padded = np.pad(points, [(0, 0), (0, -count % self.block)])
            parts = np.split(padded, padded.shape[1] // self.block, axis=1)
            values = np.concatenate(jax.device_get([margins(part) for part in parts]))[:count]
        return values

    def gradients(self, points: np.ndarray) -> np.ndarray:
        """At a `block` of points."""
        return np.asarray(self._on_device.gradients(points))

    def repeat(
        self,
        job: Job,
        generator_of: Callable[[int], np.random.Generator],
        count: int,
        *arguments: Any,
        points: int,
    ) -> Iterator[Any]:
        """The results of up to `count` runs of a job, each with its own random numbers.

        A job holds some `points` at once, which sets how many an accelerator takes side by side.
        """

        def on_host(index: int) -> tuple[Any, Any]:
            return job(HOST, self, generator_of(index), index, *arguments)

        def on_device() -> Iterator[tuple[Any, Any]]:
            width = max(backend.current().samples_per_call // points, 1)
            kernel = _Kernel(job, self.is_costly)
            for first in range(0, count, width):
                indices = np.arange(first, min(first + width, count))
                keys = [generator_of(i).integers(2**32, size=2) for i in indices.tolist()]
                runs = (np.array(keys, np.uint32), indices)
                found = map_in_chunks(kernel, runs, self.problem, self._scales, *arguments, chunk=1)
                yield from (take(found, i) for i in range(indices.size))

        runs = on_device() if backend.current().side_by_side else in_order(on_host, count)
        for result, undefined_at in runs:
            if self._undefined_at is None and not np.isnan(undefined_at).any():
                self._undefined_at = undefined_at
            yield result

    @property
    def _on_device(self) -> "_DeviceMargins":
        return _DeviceMargins(self.problem, self._scales, self.is_costly)

    def check_undefined(self, share: float) -> tuple[Message, ...]:
        """NaN has been counted as failure. `share` is its part in the probability."""
        if not share:
            return ()
        if share > _TOLERATED_NAN_SHARE:
            raise self.undefined_error()
        return (
            Message(
                "approximation",
                f"The limit state is NaN in a few samples, such as {self._example()}. They were "
                f"counted as failures, and make up {100 * share:.2f} % of the probability.",
            ),
        )

    def undefined_error(self) -> CalculationError:
        return CalculationError(
            f"The limit state is NaN at {self._example()}, among other points that decide the "
            "result. Check roots, logarithms and divisions, and give a variable that must be "
            "positive a distribution that is, such as the lognormal."
        )

    def _example(self) -> str:
        values = _physical(self.problem, self._undefined_at)
        pairs = list(zip(self.problem.names, values, strict=True))
        shown = ", ".join(f"{name} = {float(value):.4g}" for name, value in pairs[:8])
        return shown + (", ..." if len(pairs) > 8 else "")


def is_costly(problem: Problem) -> bool:
    """Whether one evaluation takes so much memory that points must go one at a time."""
    size = len(problem.names)
    if not any(isinstance(part, Function) for part in problem.components) and not any(
        isinstance(value, SNField) for value in problem.inputs.constants.values()
    ):
        return False  # a formula of plain numbers, which need not be traced to tell
    one_point = jax.make_jaxpr(Problem.margin)(problem, np.zeros(size))
    return largest_array(one_point.jaxpr) > max(_COSTLY, size**2)


class _DeviceMargins(NamedTuple):
    problem: Problem
    scales: Any
    in_turn: bool

    @property
    def size(self) -> int:
        return len(self.problem.names)

    def __call__(self, points: Any) -> Array:
        return _margins(self.problem, self.scales, points, in_turn=self.in_turn)

    def gradients(self, points: Any) -> Array:
        return _gradients(self.problem, self.scales, points, in_turn=self.in_turn)


@dataclasses.dataclass(frozen=True)
class _Kernel:
    job: Job
    in_turn: bool

    def __call__(
        self, run: tuple[Array, Array], problem: Problem, scales: Array, *more: Any
    ) -> Any:
        return self.job(DEVICE, _DeviceMargins(problem, scales, self.in_turn), *run, *more)


_physical = jitted(Problem.physical)


@functools.partial(jitted, static_argnames="in_turn")
def _margins(problem: Problem, scales: Array, points: Array, in_turn: bool) -> Array:
    def margin(u: Array) -> Array:
        return problem.margin_at(problem.physical(u), scales)

    return jax.lax.map(margin, points.T) if in_turn else jax.vmap(margin, 1)(points)


@functools.partial(quickly_jitted, static_argnames="in_turn")
def _gradients(problem: Problem, scales: Array, points: Array, in_turn: bool) -> Array:
    def margin(u: Array) -> Array:
        return problem.margin_at(problem.physical(u), scales)

    def gradient(point: Array) -> Array:
        return value_and_gradient(margin, point)[1]

    return jax.lax.map(gradient, points.T).T if in_turn else jax.vmap(gradient, 1, 1)(points)


@jitted
def _parts(problem: Problem, points: np.ndarray) -> Array:
    return jax.lax.map(lambda u: problem.parts_at(problem.physical(u)), points, batch_size=32)
