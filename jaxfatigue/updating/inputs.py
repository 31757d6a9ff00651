"""The inputs of a crack model, any number of which may be a distribution."""

from collections.abc import Iterator
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array

from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.errors import InputError
from jaxfatigue.probability.marginals import Marginal, marginal_of

_REACH = 5.0  # standard deviations, within which every value must be a possible one


class RandomInputs(eqx.Module):
    """Pytrees by name, with a `Marginal` for each leaf that was a distribution.

    Attributes:
        medians: The pytrees, with the median in place of each distribution.
        marginals: By the name of the leaf's field, or by its whole path if that is ambiguous.
        places: For each of those names in their order, the pytree and the leaf's index in it.
    """

    medians: dict[str, Any]
    marginals: dict[str, Marginal]
    places: tuple[tuple[str, str, int], ...] = eqx.field(static=True)

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        marginals: dict[str, Marginal] = {}
        medians, places, ends = {}, [], {}
        for part, tree in given.items():
            pairs, structure = jax.tree.flatten_with_path(tree, is_leaf=_is_distribution)
            leaves: list[Any] = [
                float(leaf.v) if isinstance(leaf, dist.Delta) else leaf for _, leaf in pairs
            ]
            for index, leaf in enumerate(leaves):
                if _is_distribution(leaf):
                    name = _name(part, pairs[index][0], taken=marginals.keys() | given.keys())
                    if leaf.batch_shape:
                        raise InputError(f"{name} must be one distribution, not several.")
                    marginals[name] = marginal_of(name, leaf)
                    low, leaves[index], high = np.asarray(_spread(marginals[name])).tolist()
                    places.append((name, part, index))
                    ends[name] = low, high
            medians[part] = jax.tree.unflatten(structure, leaves)
        inputs = cls(medians, marginals, tuple(sorted(places)))
        for name, part, _ in places:
            for value in ends[name]:
                _require_possible(name, value, inputs.filled({name: value})[part])
        return inputs

    @property
    def names(self) -> list[str]:
        return [name for name, _, _ in self.places]

    def names_in(self, *parts: str) -> list[str]:
        return [name for name, part, _ in self.places if part in parts]

    def values(self, standard: Array) -> dict[str, Array]:
        """From a standard normal value for each of the `names`."""
        return {name: self.marginals[name](standard[i]) for i, name in enumerate(self.names)}

    def filled(self, values: dict[str, Any]) -> dict[str, Any]:
        """The pytrees with these values, and the medians for the rest."""
        trees = dict(self.medians)
        for name, part, index in self.places:
            if name in values:
                leaves, structure = jax.tree.flatten(trees[part])
                leaves[index] = values[name]
                trees[part] = jax.tree.unflatten(structure, leaves)
        return trees


def _is_distribution(leaf: Any) -> bool:
    return isinstance(leaf, dist.Distribution)


def _name(part: str, path: tuple[Any, ...], taken: set[str]) -> str:
    steps = jax.tree_util.keystr(path, simple=True, separator=".").split(".")
    if not path or (part != "detection" and steps[-1] not in taken):
        return steps[-1] or part
    return ".".join(filter(None, [part, *steps]))


@quickly_jitted
def _spread(marginal: Marginal) -> Array:
    return jax.vmap(marginal)(jnp.array([-_REACH, 0.0, _REACH]))


def _require_possible(name: str, value: float, tree: Any) -> None:
    """Rebuilding a pytree skips the checks of its classes, so they are called here."""
    cure = "Choose one that cannot, such as a lognormal or a truncated-normal."
    if isinstance(tree, float) and not (tree < 1 if name == "stress_ratio" else tree > 0):
        limit = "below 1" if name == "stress_ratio" else "positive"
        raise InputError(f"{name} must be {limit}, but its distribution reaches {tree:.3g}. {cure}")
    for module in _modules(tree):
        try:
            getattr(module, "__check_init__", lambda: None)()
        except InputError as error:
            reach = f"The distribution of {name} reaches {value:.3g}."
            raise InputError(f"{reach} {error} {cure}") from None


def _modules(tree: Any) -> Iterator[eqx.Module]:
    if isinstance(tree, eqx.Module):
        yield tree
    for child in jax.tree.leaves(tree, is_leaf=lambda node: node is not tree):
        if child is not tree:
            yield from _modules(child)
