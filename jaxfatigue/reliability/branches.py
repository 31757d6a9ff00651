"""A formula with `where` as a system of smooth parts, whose design points FORM can find.

Behind a jump, such as a fatigue limit, the likeliest failure lies in a corner: the condition holds,
and its branch fails. That is a parallel system, and the branches together are a series system.
"""

import ast
from collections.abc import Iterator

from jaxfatigue.reliability.expression import Expression
from jaxfatigue.reliability.limit_state import Formula
from jaxfatigue.reliability.problem import Problem

_MOST_BRANCHES = 8
_LESS, _GREATER = ((ast.Lt,), (ast.LtE,)), ((ast.Gt,), (ast.GtE,))

Parts = tuple[Expression, ...]
"""Margins that must all be negative."""


def split_at_conditions(problem: Problem) -> Problem | None:
    """None if there is nothing to split, or too much, or if the parts would not be smooth.

    Parts without a random variable have no slope, and are left out. So the result may fail where
    the problem does not, and its design points are only candidates.
    """
    formulas = [part.expression for part in problem.components if isinstance(part, Formula)]
    if len(formulas) < len(problem.components) or not any(map(_first_choice, formulas)):
        return None
    places: dict[Expression, int] = {}
    modes: dict[tuple[int, ...], None] = {}
    for mode in problem.modes:
        for count, parts in enumerate(_branches(tuple(formulas[i] for i in mode))):
            random = dict.fromkeys(
                part for part in parts if not part.names.isdisjoint(problem.names)
            )
            modes[tuple(places.setdefault(part, len(places)) for part in random)] = None
            if max(count + 1, len(modes)) > _MOST_BRANCHES:
                return None
    if any(_has_corner(part, problem.names) for part in places):
        return None
    components = tuple(map(Formula, places))
    return Problem(components, tuple(filter(None, modes)), problem.inputs, problem.mixing)


def _branches(parts: Parts) -> Iterator[Parts]:
    condition = next(filter(None, map(_first_choice, parts)), None)
    if condition is None:
        yield parts
        return
    low, high = condition.operands[:: 1 if condition.detail in _LESS else -1]
    for holds, terms in ((True, (low, high)), (False, (high, low))):
        margin = Expression("arithmetic", (ast.Sub,), terms)
        yield from _branches(tuple(_given(part, condition, holds) for part in (*parts, margin)))


def _has_corner(node: Expression, random: tuple[str, ...]) -> bool:
    if node.kind in ("min", "max", "where", "comparison") and not node.names.isdisjoint(random):
        return True
    return any(_has_corner(operand, random) for operand in node.operands)


def _first_choice(node: Expression) -> Expression | None:
    """The condition of a `where` that is one inequality."""
    if node.kind == "where":
        condition = node.operands[0]
        if condition.kind == "comparison" and condition.detail in _LESS + _GREATER:
            return condition
    return next(filter(None, map(_first_choice, node.operands)), None)


def _given(node: Expression, condition: Expression, holds: bool) -> Expression:
    if node.kind == "where" and node.operands[0] == condition:
        return _given(node.operands[1 if holds else 2], condition, holds)
    return node._replace(operands=tuple(_given(part, condition, holds) for part in node.operands))
