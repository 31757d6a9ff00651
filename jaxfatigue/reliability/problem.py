"""A limit state with its variables, as a function on the standard normal space."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array

from jaxfatigue.batching import is_traced, map_in_chunks
from jaxfatigue.compiling import jitted, programs_folder, quickly_jitted
from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.messages import Message
from jaxfatigue.numerics import cholesky, require_float64
from jaxfatigue.probability.marginals import Marginal, Opaque, Values, marginal_of, transformed
from jaxfatigue.probability.nataf import correlation_matrix, normal_correlations
from jaxfatigue.reliability.alike import groups_of
from jaxfatigue.reliability.expression import field_key
from jaxfatigue.reliability.limit_state import (
    Component,
    LimitState,
    Mode,
    decomposed,
    require_fields_called,
)
from jaxfatigue.sn.field import SNField
from jaxfatigue.sn.predictive import PredictiveField
from jaxfatigue.sn.uncertain import UncertainField, best_field

MAX_VARIABLES = 500
MAX_BATCH = 10_000_000
_SMALL_BATCH = 500  # up to this, compiling takes far longer than running

Variables = Mapping[str, Any]
"""By name: a NumPyro distribution, a number for a constant, or an S-N field or its posterior."""
Correlation = Mapping[tuple[str, str], Any]
"""By pair of names: the linear correlation of the variables themselves."""


class Inputs(eqx.Module):
    """The variables that the limit state uses. In a batch, any of their numbers may be an array."""

    names: tuple[str, ...] = eqx.field(static=True)
    pairs: tuple[tuple[int, int], ...] = eqx.field(static=True)
    marginals: tuple[Marginal, ...]
    correlations: tuple[Any, ...]
    constants: dict[str, Any]

    def mixing(self) -> Array | None:
        """The Cholesky factor that correlates standard normals, or None for independence."""
        if not self.pairs:
            return None
        normal, _ = normal_correlations(self.marginals, self.pairs, jnp.stack(self.correlations))
        return cholesky(correlation_matrix(len(self.names), self.pairs, normal))


class Problem(eqx.Module):
    components: tuple[Component, ...]
    modes: tuple[Mode, ...] = eqx.field(static=True)
    inputs: Inputs
    mixing: Array | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.inputs.names

    def mixed(self) -> "Problem":
        """Ready to evaluate. This is apart from construction so that it can run under `vmap`."""
        if self.mixing is not None:
            return self
        return Problem(self.components, self.modes, self.inputs, self.inputs.mixing())

    def physical(self, u: Values) -> Values:
        z = u if self.mixing is None else self.mixing @ jnp.asarray(u)
        return transformed(self.inputs.marginals, z)

    def margin(self, u: Values) -> Array:
        """The limit state at a standard normal point."""
        return self.margin_at(self.physical(u))

    def margins_at(self, values: Values, mode: Mode) -> Array:
        used = frozenset().union(*(self.components[i].names for i in mode))
        each = list(values) if 4 * len(used) > len(values) else values  # one split, or a few slices
        named = {name: each[i] for i, name in enumerate(self.names) if name in used}
        return jnp.stack([self.components[i](named | self.inputs.constants) for i in mode])

    def parts_at(self, values: Values) -> Array:
        groups = groups_of(tuple(getattr(part, "expression", None) for part in self.components))
        grouped = [i for group in groups for i in group.members]
        others = tuple(sorted(set(range(len(self.components))).difference(grouped)))
        margins = [
            group(self.names, jnp.asarray(values), self.inputs.constants) for group in groups
        ]
        if others:
            margins.append(self.margins_at(values, others))
        return jnp.concatenate(margins)[np.argsort([*grouped, *others])] if groups else margins[0]

    def margin_at(self, values: Values, scales: Array | float = 1.0) -> Array:
        """The limit state of the whole system. NaN in any part makes it NaN."""
        parts = self.parts_at(values) / scales
        if parts.size == 1:
            return parts[0]
        longest = max(map(len, self.modes))
        return parts[np.array([np.resize(mode, longest) for mode in self.modes])].max(axis=1).min()

    @property
    def batch_shape(self) -> tuple[int, ...]:
        shapes = {getattr(leaf, "shape", ()) for leaf in _plain_leaves(self.inputs)}
        try:
            return np.broadcast_shapes(*shapes)
        except ValueError:
            sizes = " and ".join(map(str, sorted(shapes - {()})))
            raise InputError(f"The arrays of a batch do not match: {sizes}.") from None

    def chosen(self, index: int | slice | np.ndarray) -> "Problem":
        """Some problems of a batch, or one, by their places in the flattened batch."""
        shape, (varying, fixed) = self.batch_shape, _varying_and_fixed(self.inputs)
        some = jax.tree.map(lambda leaf: np.broadcast_to(leaf, shape).flat[index], varying)
        inputs = eqx.combine(jax.tree.map(np.asarray, some), fixed)
        return Problem(self.components, self.modes, inputs, self.mixing)


def problem_of(
    limit_state: LimitState, variables: Variables, correlation: Correlation | None
) -> tuple[Problem, tuple[str, ...]]:
    """The checked problem, and warnings. Unused variables are left out, so they change nothing."""
    require_float64()
    if not isinstance(variables, Mapping):
        raise TypeError("variables is a dict from names to distributions or numbers.")
    components, modes = decomposed(limit_state, list(variables))
    used = frozenset().union(*(component.names for component in components))
    fields = {
        name: best_field(source)
        for name, source in variables.items()
        if isinstance(source, SNField | UncertainField)
    }
    require_fields_called(components, fields.keys())
    laws = {
        name: dist.Normal() if name in fields else law
        for name, law in variables.items()
        if name in fields or _is_random(law)
    }
    names = tuple(name for name in laws if name in used)
    if not names:
        raise InputError("The limit state uses no random variable, so there is nothing to analyse.")
    if len(names) > MAX_VARIABLES:
        raise InputError(
            f"There are {len(names):,} random variables; the limit is {MAX_VARIABLES}."
        )
    stated = _checked_correlation(correlation or {}, list(laws))
    kept = {pair: value for pair, value in stated.items() if set(pair) <= used}
    inputs = Inputs(
        names,
        tuple((names.index(a), names.index(b)) for a, b in kept),
        tuple(marginal_of(name, laws[name]) for name in names),
        tuple(kept.values()),
        {n: _constant(n, value) for n, value in variables.items() if n in used and n not in laws}
        | {
            field_key(n): jax.tree.map(functools.partial(_constant, n), field)
            for n, field in fields.items()
            if n in used
        },
    )
    problem = Problem(tuple(components), tuple(modes), inputs)
    if not is_traced(inputs):
        problem = with_checked_mixing(problem)
    unused = [name for name in variables if name not in used]
    return problem, tuple(
        Message("unused-variable", f"The variable '{name}' is not used, and has no effect.")
        for name in unused
    )


def single_problem(
    limit_state: LimitState, variables: Variables, correlation: Correlation | None
) -> tuple[Problem, tuple[str, ...]]:
    """As `problem_of`, for the methods that sample."""
    problem, warnings = problem_of(limit_state, variables, correlation)
    if problem.batch_shape or is_traced(problem):
        raise InputError(
            "This method takes one problem of plain numbers. For a batch use assess_reliability, "
            "and for gradients failure_probability."
        )
    return problem, warnings


def map_over_batch(
    solve: Callable[..., Any], problem: Problem, *shared: Any, block: int, own: tuple[Any, ...] = ()
) -> Any:
    """`solve(problem, *own, *shared)`, a hashable function, for one problem or each of a batch.

    The arrays in `own` have an entry for each problem. A CPU takes a `block` of problems side by
    side, and an accelerator many blocks.
    """
    shape = problem.batch_shape
    if not shape:
        return _solve_one(problem, (*own, *shared), solve=solve)
    size = batch_size(problem)

    # Only what varies is mapped, so that the rest is worked out once a block.
    xp: Any = jnp if is_traced((problem, shared)) else np
    varying, fixed = _varying_and_fixed(problem.inputs)
    index = np.minimum(np.arange(-(-size // block) * block), size - 1).reshape(-1, block)
    blocks = jax.tree.map(lambda leaf: xp.broadcast_to(leaf, shape).ravel()[index], varying)
    entries = jax.tree.map(lambda leaf: leaf.reshape(size, *leaf.shape[len(shape) :])[index], own)
    rest = Problem(problem.components, problem.modes, fixed, problem.mixing)
    chunk = 16 if block > 1 else 256
    is_small = size <= _SMALL_BATCH and programs_folder() is not None
    kernel = _Block(solve, _solve_small_block if is_small else _solve_large_block)
    results = map_in_chunks(kernel, (blocks, entries), rest, *shared, chunk=chunk)
    return jax.tree.map(
        lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:size].reshape(*shape, *leaf.shape[2:]),
        results,
    )


def batch_size(problem: Problem) -> int:
    size = math.prod(problem.batch_shape)
    if not 0 < size <= MAX_BATCH:
        raise InputError(f"A batch may have from 1 to {MAX_BATCH:,} problems, not {size:,}.")
    return size


@functools.partial(quickly_jitted, static_argnames="solve")
def _solve_one(problem: Problem, shared: tuple[Any, ...], solve: Callable[..., Any]) -> Any:
    return solve(problem, *shared)


@dataclasses.dataclass(frozen=True)
class _Block:
    solve: Callable[..., Any]
    compiled: Callable[..., Any]

    def __call__(self, block: tuple[Inputs, Any], rest: Problem, *shared: Any) -> Any:
        return self.compiled(block, rest, shared, solve=self.solve)


def _solve_block(
    block: tuple[Inputs, Any], rest: Problem, shared: tuple[Any, ...], solve: Callable[..., Any]
) -> Any:
    def solve_one(varying: Inputs, own: tuple[Any, ...]) -> Any:
        inputs = eqx.combine(varying, rest.inputs)
        return solve(Problem(rest.components, rest.modes, inputs, rest.mixing), *own, *shared)

    return jax.vmap(solve_one)(*block)


_solve_large_block = jitted(_solve_block, "solve")
_solve_small_block = quickly_jitted(_solve_block, "solve")


def _varying_and_fixed(inputs: Inputs) -> tuple[Inputs, Inputs]:
    varies = jax.tree.map(
        lambda leaf: not _is_opaque(leaf) and np.ndim(leaf) > 0, inputs, is_leaf=_is_opaque
    )
    return eqx.partition(inputs, varies)


def _is_opaque(node: Any) -> bool:
    """Whether its arrays are its own, and no batch of problems."""
    return isinstance(node, Opaque | PredictiveField)


def _plain_leaves(inputs: Any) -> list[Any]:
    return list(itertools.filterfalse(_is_opaque, jax.tree.leaves(inputs, is_leaf=_is_opaque)))


def _is_random(law: Any) -> bool:
    return isinstance(law, dist.Distribution) and not isinstance(law, dist.Delta)


def _constant(name: str, value: Any) -> Any:
    value = value.v if isinstance(value, dist.Delta) else value
    try:
        return (jnp if is_traced(value) else np).asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must be a NumPyro distribution or a number.") from None


def _checked_correlation(correlation: Correlation, names: list[str]) -> dict[tuple[str, str], Any]:
    if not isinstance(correlation, Mapping) or any(np.shape(pair) != (2,) for pair in correlation):
        raise TypeError("correlation is a dict from pairs of names, as in {('a', 'b'): 0.5}.")
    for name in itertools.chain(*correlation):
        if name not in names:
            raise InputError(
                f"A correlation names '{name}', which is no random variable. "
                f"{suggestion(name, names)}"
            )
    if len({frozenset(pair) for pair in correlation if pair[0] != pair[1]}) < len(correlation):
        raise InputError("Give each correlation once, and between two different variables.")
    values = {pair: _constant(" and ".join(pair), value) for pair, value in correlation.items()}
    if is_traced(list(values.values())) or any(map(np.ndim, values.values())):
        return values
    matrix = np.eye(len(names))
    for (a, b), value in values.items():
        if not -1 < value < 1:
            raise InputError(
                f"The correlation of '{a}' and '{b}' is {value:g}, and must lie between -1 and 1. "
                "If one determines the other, write it so in the limit state."
            )
        matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = value
    if values and np.linalg.eigvalsh(matrix)[0] <= 1e-12:
        raise InputError(
            "The correlations contradict each other: their matrix is not positive definite. "
            "Pairs that are not listed count as 0."
        )
    return values


def with_checked_mixing(problem: Problem) -> Problem:
    """Mixed here, unless that varies over a batch, so that no kernel need compile Nataf's model."""
    inputs = problem.inputs
    if not inputs.pairs or problem.mixing is not None:
        return problem
    paired = [inputs.marginals[i] for pair in inputs.pairs for i in pair], inputs.correlations
    if any(map(np.ndim, _plain_leaves(paired))) or 0 in problem.batch_shape:
        return problem
    reach, mixing = jax.device_get(_reach_and_mixing(problem.chosen(0).inputs))
    for (i, j), value, (least, most) in zip(inputs.pairs, inputs.correlations, reach, strict=True):
        if not least < value < most:
            raise InputError(
                f"With their distributions, the correlation of '{inputs.names[i]}' and "
                f"'{inputs.names[j]}' can only lie between {least:.4f} and {most:.4f}, "
                f"not at {value:g}."
            )
    if not np.isfinite(mixing).all():
        raise InputError(
            "With these distributions the correlations cannot all hold: the matrix of Nataf's "
            "model is not positive definite. Weaken the strongest."
        )
    return Problem(problem.components, problem.modes, inputs, mixing)


@quickly_jitted
def _reach_and_mixing(inputs: Inputs) -> tuple[Array, Array]:
    wanted = jnp.stack(inputs.correlations)
    normal, reach = normal_correlations(inputs.marginals, inputs.pairs, wanted)
    return reach, cholesky(correlation_matrix(len(inputs.names), inputs.pairs, normal))
