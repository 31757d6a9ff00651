"""The limit state at many points, for the methods that sample.

NumPy draws the numbers and JAX evaluates them: on a CPU, JAX's own float64 normals are several
times slower to draw, and its float32 ones never pass about 5.4 standard deviations.
"""

import functools
from typing import Self

import jax
import numpy as np
from jax import Array

from jaxfatigue.batching import largest_array
from jaxfatigue.errors import CalculationError
from jaxfatigue.messages import Message
from jaxfatigue.reliability.limit_state import Function
from jaxfatigue.reliability.problem import Problem
from jaxfatigue.reliability.search import value_and_jacobian
from jaxfatigue.sn.field import SNField

SMALL_CHUNK = 1024
_COSTLY_BLOCK = 32
_TOLERATED_NAN_SHARE = 0.01
_COSTLY = 4096  # numbers in one array, as of a signal or a mesh; a chunk of those fills the memory


class Evaluator:
    """Points are columns of standard normal values, so that each variable is contiguous."""

    def __init__(self, problem: Problem) -> None:
        self.problem = jax.device_put(problem)
        self.size = len(problem.names)
        self._scales = np.ones(len(problem.components))
        self.is_costly = is_costly(self.problem)
        self.chunk = SMALL_CHUNK * (16 if self.size <= 32 and not self.is_costly else 1)
        self.block = _COSTLY_BLOCK if self.is_costly else SMALL_CHUNK  # the fewest points evaluated
        self._margins = _margins_in_turn if self.is_costly else _margins
        self._undefined_at: np.ndarray | None = None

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
        if count in (self.chunk, self.block):
            values = np.asarray(self._margins(self.problem, self._scales, points))
        else:  # two sizes are compiled, whatever is asked for
            padded = np.pad(points, [(0, 0), (0, -count % self.block)])
            parts = np.split(padded, padded.shape[1] // self.block, axis=1)
            values = np.concatenate([self._margins(self.problem, self._scales, x) for x in parts])
            values = values[:count]
        if self._undefined_at is None and np.isnan(values).any():
            self._undefined_at = points[:, np.isnan(values).argmax()].copy()
        return values

    def gradients(self, points: np.ndarray) -> np.ndarray:
        """At up to a `block` of points."""
        padded = np.pad(points, [(0, 0), (0, self.block - points.shape[1])], "edge")
        found = _gradients(self.problem, self._scales, padded, self.is_costly)
        return np.asarray(found).T[:, : points.shape[1]]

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


_physical = jax.jit(Problem.physical)


@jax.jit
def _margin(problem: Problem, scales: Array, point: Array) -> Array:
    return problem.margin_at(problem.physical(point), scales)


@jax.jit
def _margins(problem: Problem, scales: Array, points: Array) -> Array:
    return jax.vmap(lambda u: _margin(problem, scales, u), in_axes=1)(points)


@jax.jit
def _margins_in_turn(problem: Problem, scales: Array, points: Array) -> Array:
    return jax.lax.map(lambda u: _margin(problem, scales, u), points.T)


@functools.partial(jax.jit, static_argnames="in_turn")
def _gradients(problem: Problem, scales: Array, points: Array, in_turn: bool) -> Array:
    def gradient(point: Array) -> Array:
        return value_and_jacobian(lambda u: _margin(problem, scales, u)[None], point)[1][0]

    return jax.lax.map(gradient, points.T) if in_turn else jax.vmap(gradient)(points.T)


@jax.jit
def _parts(problem: Problem, points: Array) -> Array:
    return jax.lax.map(lambda u: problem.parts_at(problem.physical(u)), points, batch_size=32)
