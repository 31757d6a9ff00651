"""Limit states as users give them (formulas, functions, systems), brought to one shape."""

import dataclasses
import hashlib
import inspect
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any, Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.reliability.expression import Expression, parse

MAX_MODES = 2000
_CONDITIONS = re.compile(r"= (lt|le|gt|ge|eq|ne|floor|ceil|round|sign)\b")
_MOST_BRANCHES = {"min": 1000, "max": 6}  # a formula with more is left in one piece


@dataclasses.dataclass(frozen=True)
class System:
    kind: Literal["min", "max"]
    parts: tuple["LimitState", ...]


LimitState = str | Callable[..., Any] | System
"""Negative where the structure fails. A function takes the variables by their names."""


def series(*parts: LimitState) -> System:
    """A system that fails when any part does."""
    return System("min", parts)


def parallel(*parts: LimitState) -> System:
    """A system that fails when all its parts do."""
    return System("max", parts)


class Formula(eqx.Module):
    expression: Expression = eqx.field(static=True)

    @property
    def names(self) -> frozenset[str]:
        return self.expression.names

    @property
    def has_conditions(self) -> bool:
        return self.expression.has("where", "comparison")

    def __call__(self, values: Mapping[str, Array]) -> Array:
        return self.expression(values)


@dataclasses.dataclass(frozen=True)
class _Program:
    fingerprint: str
    jaxpr: Any = dataclasses.field(compare=False)
    source: tuple[Callable[..., Any], tuple[str, ...]] = dataclasses.field(compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """A jaxpr has no pickle, so a worker traces the function for itself."""
        return _traced_again, (*self.source, self.fingerprint)


def _traced_again(function: Any, arguments: tuple[str, ...], fingerprint: str) -> _Program:
    component = component_of(function, arguments)
    if not isinstance(component, Function) or component.program.fingerprint != fingerprint:
        raise InputError(
            "The limit state's function is not the same on a worker. It must read no global that "
            "was changed after its module was imported, and have no callback. Or write a formula."
        )
    return component.program


class Function(eqx.Module):
    """A Python function, traced anew for each analysis and recognised by what it computes.

    Keyed on the function's identity, compiled code would go stale when a global that it reads
    changes, and each new lambda would be compiled again.
    """

    program: _Program = eqx.field(static=True)
    arguments: tuple[str, ...] = eqx.field(static=True)
    names: frozenset[str] = eqx.field(static=True)  # the arguments that it really uses
    captured: list[Any]

    @property
    def has_conditions(self) -> bool:
        return bool(_CONDITIONS.search(str(self.program.jaxpr)))

    def __call__(self, values: Mapping[str, Array]) -> Array:
        inputs = (values.get(name, jnp.zeros(())) for name in self.arguments)
        return jax.core.eval_jaxpr(self.program.jaxpr, self.captured, *inputs)[0]


Component = Formula | Function
Mode = tuple[int, ...]
"""Components that must all fail for the system to: a cut set."""


def decomposed(limit_state: LimitState, names: Sequence[str]) -> tuple[list[Component], list[Mode]]:
    """The smooth pieces of a limit state, and the ways in which they make it fail."""
    components: list[Component] = []

    def modes_of(part: Any) -> list[Mode]:
        if isinstance(part, str):
            part = _as_system(_checked(parse(part), names))
        if not isinstance(part, System):
            components.append(component_of(part, names))
            return [(len(components) - 1,)]
        if not part.parts:
            raise InputError("A system needs at least one part.")
        modes = modes_of(part.parts[0])
        for other in map(modes_of, part.parts[1:]):
            joined = (a + b for a, b in itertools.product(modes, other))
            in_series = part.kind == "min"
            modes = modes + other if in_series else list(itertools.islice(joined, MAX_MODES + 1))
            if len(modes) > MAX_MODES:
                raise InputError(
                    f"The system has more than {MAX_MODES:,} ways to fail. Write one function."
                )
        return modes

    return components, modes_of(limit_state)


def require_fields_called(components: Sequence[Component], fields: Set[str]) -> None:
    """Fields go into `life` and `strength`, and nothing else does."""
    for part in components:
        formula = part.expression if isinstance(part, Formula) else None
        if formula and (name := min(formula.fields - fields, default=None)):
            raise InputError(f"life and strength take an S-N field first, and '{name}' is none.")
        if name := min((formula.named("name") if formula else part.names) & fields, default=None):
            raise InputError(
                f"'{name}' is an S-N field. Use it in a formula, as life({name}, stress) or "
                f"strength({name}, cycles)."
            )


def component_of(function: Any, names: Sequence[str]) -> Component:
    if isinstance(function, str | Expression):
        return Formula(_checked(parse(function) if isinstance(function, str) else function, names))
    if not callable(function):
        raise TypeError(f"A limit state is a formula, a function or a system, not {function!r}.")
    declared = inspect.signature(function).parameters.values()
    plain = [p for p in declared if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    _require_defined([p.name for p in plain if p.default is p.empty], names)
    takes_all = any(p.kind == p.VAR_KEYWORD for p in declared)
    arguments = tuple(names if takes_all else (p.name for p in plain if p.name in names))

    def scalar(*inputs: Array) -> Array:
        value = jnp.asarray(function(**dict(zip(arguments, inputs, strict=True))))
        if value.size != 1 or value.dtype == bool:
            raise InputError(
                f"The function must return one number, not {value.dtype} of shape {value.shape}. "
                "Arrays that vary over a batch belong among the variables."
            )
        return value.reshape(()).astype(float)

    scalars = [jax.ShapeDtypeStruct((), float)] * len(arguments)
    try:
        closed = jax.make_jaxpr(scalar)(*scalars)
    except jax.errors.JAXTypeError as error:
        raise InputError(
            "The function must be written for JAX: use jax.numpy for numpy and math, and "
            "jnp.where for if."
        ) from error
    jaxpr = closed.jaxpr
    # JAX wraps a NumPy constant in a class of its own, which a pickle spoils.
    captured = [c if isinstance(c, Array) else np.asarray(c) for c in closed.consts]
    shapes = [jax.ShapeDtypeStruct(jnp.shape(c), jnp.result_type(c)) for c in captured]
    evaluate = jax.jit(lambda c, x: jax.core.eval_jaxpr(jaxpr, c, *x), keep_unused=True)
    code = evaluate.lower(shapes, scalars).as_text()
    opaque = f" {id(jaxpr)}" if "callback" in code else ""  # the text hides what a callback does
    used = {id(v) for v in itertools.chain(jaxpr.outvars, *(step.invars for step in jaxpr.eqns))}
    return Function(
        _Program(hashlib.sha256(code.encode()).hexdigest() + opaque, jaxpr, (function, arguments)),
        arguments,
        frozenset(n for n, v in zip(arguments, jaxpr.invars, strict=True) if id(v) in used),
        captured,
    )


def _checked(expression: Expression, names: Sequence[str]) -> Expression:
    if expression.kind == "comparison":
        raise InputError(
            "Write the formula as a margin that is negative on failure, such as "
            "'strength - load', not as a comparison."
        )
    _require_defined(sorted(expression.names - {"pi"}), names)
    return expression


def _require_defined(wanted: Sequence[str], names: Sequence[str]) -> None:
    for name in wanted:
        if name not in names:
            raise InputError(f"'{name}' is not among the variables. {suggestion(name, names[:40])}")


def _as_system(expression: Expression) -> Any:
    """An outer min or max is a system, whose smooth branches a search can follow one by one."""

    def split(node: Expression) -> tuple[Any, int]:
        kind: Literal["min", "max"] = "max" if node.kind == "max" else "min"
        operands = node.operands if node.kind in ("min", "max") else _branches(node, "min")
        if len(operands) == 1 or not all(part.names for part in operands):
            return node, 1
        parts, counts = zip(*map(split, operands), strict=True)
        if sum(counts) > _MOST_BRANCHES[kind]:
            return node, 1
        return System(kind, parts), sum(counts)

    return split(expression)[0]


def _branches(node: Expression, kind: str) -> tuple[Expression, ...]:
    """Formulas whose `kind`, min or max, is this one: a - b and a - c for a - max(b, c)."""
    if node.kind == kind and all(part.names for part in node.operands):
        return tuple(branch for part in node.operands for branch in _branches(part, kind))
    kinds = {1: kind, -1: "max" if kind == "min" else "min"}
    choices = [
        _branches(operand, kinds[trend]) if (trend := node.trend(i)) else (operand,)
        for i, operand in enumerate(node.operands)
    ]
    if math.prod(map(len, choices)) > _MOST_BRANCHES["min"]:
        return (node,)
    return tuple(node._replace(operands=chosen) for chosen in itertools.product(*choices))
