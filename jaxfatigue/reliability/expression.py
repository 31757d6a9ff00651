"""Formulas from study files. They are parsed against a whitelist and never executed as Python."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.numerics import log_normal_cdf

MAX_LENGTH = 20_000
MAX_NESTING = 40

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_UNARY: dict[str, Callable[[Array], Array]] = {
    name: getattr(jnp, name) for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "abs")
}
_ARGUMENTS = dict.fromkeys(_UNARY, (1, 1)) | {"min": (2, 1000), "max": (2, 1000), "where": (3, 3)}
_OF_FIELDS = ("life", "strength")  # of a random specimen, at a stress or for some cycles
_ARGUMENTS |= dict.fromkeys(_OF_FIELDS, (2, 2))
_SCALING = (ast.Mult, ast.Div)
_TRENDS = {"negative": -1, "exp": 1, "log": 1, "log10": 1, "sqrt": 1}
_HINTS = {
    "^": "Write powers as **",
    ";": "Separate arguments with commas",
    "=": "Compare with == or <=, and give the formula alone, without a name and an equals sign",
}


class Expression(NamedTuple):
    """A node of a parsed formula. `detail` is its number, its name or its operators."""

    kind: str
    detail: Any = None
    operands: tuple["Expression", ...] = ()

    @property
    def names(self) -> frozenset[str]:
        return self.named("name") | self.fields

    @property
    def fields(self) -> frozenset[str]:
        return self.named(*_OF_FIELDS)

    def named(self, *kinds: str) -> frozenset[str]:
        own = [self.detail] if self.kind in kinds else []
        return frozenset(own).union(*(operand.named(*kinds) for operand in self.operands))

    def has(self, *kinds: str) -> bool:
        return self.kind in kinds or any(operand.has(*kinds) for operand in self.operands)

    def trend(self, index: int) -> int:
        """1 if the value is sure to rise with that operand, -1 if to fall, and otherwise 0."""
        if self.kind != "arithmetic":
            return _TRENDS.get(self.kind, 0)
        signs = (ast.Add, *self.detail)
        factors = [self.operands[i] for i in range(index + 1, len(signs)) if signs[i] in _SCALING]
        if signs[index] in _SCALING:
            if index > 1 or signs[index] is ast.Div:
                return 0
            factors.append(self.operands[0])
        if not all(factor.kind == "number" and factor.detail > 0 for factor in factors):
            return 0
        return -1 if signs[index] is ast.Sub else 1

    def __call__(self, values: Mapping[str, Array]) -> Array:
        if self.kind == "number":
            return jnp.asarray(self.detail, float)
        if self.kind == "name":
            return values[self.detail] if self.detail in values else jnp.asarray(math.pi)
        if self.kind == "where":
            return _where(values, *self.operands)
        first, *others = (operand(values) for operand in self.operands)
        if self.kind in _OF_FIELDS:
            rank = jnp.clip(jnp.exp(log_normal_cdf(values[self.detail])), 1e-300, 1 - 2.0**-53)
            return getattr(values[field_key(self.detail)], f"{self.kind}_quantile")(rank, first)
        if self.kind == "arithmetic":
            for sign, other in zip(self.detail, others, strict=True):
                first = _OPERATORS[sign](first, other)
            return first
        if self.kind == "comparison":
            pairs = zip(self.detail, [first, *others], others, strict=False)
            holds = jnp.stack(
                [_COMPARISONS[sign](left, right) for sign, left, right in pairs]
            ).all()
            return jnp.where(jnp.isnan(jnp.stack([first, *others])).any(), jnp.nan, 1.0 * holds)
        if self.kind == "power":
            return first ** (others[0] if self.detail is None else self.detail)
        if self.kind in ("min", "max"):
            return functools.reduce(getattr(jnp, f"{self.kind}imum"), others, first)
        return -first if self.kind == "negative" else _UNARY[self.kind](first)


def field_key(name: str) -> str:
    """Where the values keep a field. Under its own name is the normal score of its specimen."""
    return f"{name}.field"


def _where(
    values: Mapping[str, Array], condition: Expression, if_true: Expression, if_false: Expression
) -> Array:
    test = condition(values)

    def branch(expression: Expression, taken: Array) -> Array:
        # Cutting the gradient at the inputs keeps a NaN in the other branch out of it.
        used = {*expression.names, *map(field_key, expression.fields)} & values.keys()
        inputs = {name: values[name] for name in used}
        return expression(
            jax.tree.map(lambda x: jnp.where(taken, x, jax.lax.stop_gradient(x)), inputs)
        )

    value = jnp.where(test != 0, branch(if_true, test != 0), branch(if_false, test == 0))
    return jnp.where(jnp.isnan(test), jnp.nan, value)


@functools.lru_cache(maxsize=64)
def parse(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    text = " ".join(text.split())
    if stray := re.search(r"[^\w .,()*/+\-<>=!]|(?<![<>=!])=(?!=)", text):
        hint = _HINTS.get(stray[0], "Use names, numbers, + - * / **, comparisons and functions")
        raise InputError(f"The formula has {stray[0]!r} at position {stray.start() + 1}. {hint}.")
    # Numbered stand-ins let a variable be called "yield" or "lambda", which Python reserves.
    names = {f"v{i}": name for i, name in enumerate(dict.fromkeys(_NAME.findall(text)))}
    stand_ins = {name: key for key, name in names.items()}
    try:
        tree = ast.parse(_NAME.sub(lambda found: stand_ins[found[0]], text), mode="eval")
    except (SyntaxError, ValueError):
        raise InputError(
            f"The formula '{text[:80]}' cannot be read. Check its brackets, and that every "
            "product has its *."
        ) from None
    except (RecursionError, MemoryError):
        raise InputError(
            "The formula has too many terms in a row. Bracket them in groups."
        ) from None
    return _converted(tree.body, names, 0)


def _converted(node: ast.expr, names: dict[str, str], depth: int) -> Expression:
    def below(*nodes: ast.expr) -> tuple[Expression, ...]:
        if depth >= MAX_NESTING:
            raise InputError(f"The formula is nested more than {MAX_NESTING} deep.")
        return tuple(_converted(child, names, depth + 1) for child in nodes)

    match node:
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
            return Expression("number", float(number))
        case ast.Name(id=key) if key in names:
            return Expression("name", names[key])
        case ast.UnaryOp(op=ast.UAdd()):
            return below(node.operand)[0]
        case ast.UnaryOp(op=ast.USub()):
            return Expression("negative", None, below(node.operand))
        case ast.BinOp(op=ast.Pow()):
            base, exponent = below(node.left, node.right)
            whole = exponent.kind == "number" and exponent.detail in range(64)
            return Expression("power", int(exponent.detail) if whole else None, (base, exponent))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            signs, terms = [], []
            while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:  # a row, not a nest
                signs.append(type(node.op))
                terms.append(node.right)
                node = node.left
            return Expression("arithmetic", tuple(signs[::-1]), below(node, *terms[::-1]))
        case ast.Compare():
            tests = tuple(type(test) for test in node.ops)
            return Expression("comparison", tests, below(node.left, *node.comparators))
        case ast.Call(func=ast.Name(id=key), keywords=[]) if key in names:
            _check_call(names[key], len(node.args))
            function, operands = names[key], below(*node.args)
            if function not in _OF_FIELDS:
                return Expression(function, None, operands)
            if operands[0].kind != "name":
                raise InputError(f"In the formula, {function} takes the name of a field first.")
            return Expression(function, operands[0].detail, operands[1:])
    raise InputError(
        "The formula may have only names, numbers with a decimal point, + - * / **, comparisons "
        f"and the functions {', '.join(_ARGUMENTS)}."
    )


def _check_call(function: str, arguments: int) -> None:
    if function not in _ARGUMENTS:
        hint = (
            "log is the natural logarithm."
            if function == "ln"
            else suggestion(function, _ARGUMENTS)
        )
        raise InputError(f"The formula has no function '{function}'. {hint}")
    fewest, most = _ARGUMENTS[function]
    if not fewest <= arguments <= most:
        wanted = f"{fewest} argument{'s' * (fewest > 1)}{' or more' * (most > fewest)}"
        raise InputError(f"In the formula, {function} takes {wanted}, not {arguments}.")
