"""Formulas that differ only in their names and numbers, evaluated as one.

The hundreds of parts of a long system come in a few kinds. Written out, they take minutes to
compile.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxfatigue.reliability.expression import Expression

_FEWEST = 8


class Alike(NamedTuple):
    """Each of the `members` is the `pattern`, with its row of `fillings` in the blanks."""

    pattern: Expression
    members: tuple[int, ...]
    fillings: tuple[tuple[str | float, ...], ...]

    def __call__(
        self, names: tuple[str, ...], values: Float[Array, " dim"], constants: Mapping[str, Any]
    ) -> Float[Array, " member"]:
        places = {name: i for i, name in enumerate(names)}

        def column(entries: tuple[Any, ...]) -> Array:
            if not isinstance(entries[0], str):
                return jnp.asarray(np.array(entries))
            fixed = {n: len(names) + i for i, n in enumerate(sorted(set(entries) - places.keys()))}
            known = jnp.append(values, jnp.array([constants.get(name, np.pi) for name in fixed]))
            return known[np.array([fixed.get(name) or places[name] for name in entries])]

        columns = map(column, zip(*self.fillings, strict=True))
        return jax.vmap(self.pattern.__call__)(
            {str(i): entries for i, entries in enumerate(columns)}
        )


@functools.lru_cache(maxsize=16)
def groups_of(formulas: tuple[Expression | None, ...]) -> tuple[Alike, ...]:
    """Those that are many enough to be worth it. None stands for a part that is no formula."""
    groups: dict[Any, dict[int, tuple[str | float, ...]]] = {}
    for i, formula in enumerate(formulas):
        if formula is not None and not formula.fields:
            filling: list[str | float] = []
            pattern = _blanked(formula, filling)
            groups.setdefault((pattern, *map(type, filling)), {})[i] = tuple(filling)
    return tuple(
        Alike(pattern, tuple(members), tuple(members.values()))
        for (pattern, *_), members in groups.items()
        if len(members) >= _FEWEST
    )


def _blanked(node: Expression, filling: list[str | float]) -> Expression:
    """With numbered blanks for its names and numbers, which go to `filling`."""
    if node.kind not in ("name", "number"):
        return node._replace(operands=tuple(_blanked(part, filling) for part in node.operands))
    filling.append(node.detail)
    return Expression("name", str(len(filling) - 1))
