"""NumPyro's No-U-Turn sampler as a pure function, which compiles once and maps over chains."""

import dataclasses
from collections.abc import Callable

import jax
from jax import Array
from numpyro.infer.hmc import NUTS, HMCState

ACCEPTANCES = (0.9, 0.99)
"""A run with divergences is repeated once, with shorter steps."""

_DEPTHS = (6, 8)  # in warm-up and after: a posterior that needs more fails its checks soon
_DENSE_UP_TO = 8  # dimensions


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class ChainLength:
    """As an argument of compiled code it is static, since it sets the shapes."""

    warmup: int
    draws: int


def run_chain(
    potential: Callable[[Array], Array],
    seed: Array,
    start: Array,
    acceptance: Array,
    length: ChainLength,
) -> tuple[Array, Array]:
    """The draws, and whether each diverged. The posterior should be roughly standard normal."""
    kernel = NUTS(
        potential_fn=potential,
        dense_mass=start.size <= _DENSE_UP_TO,
        target_accept_prob=acceptance,
        max_tree_depth=_DEPTHS,
    )
    warmup, draws = length.warmup, length.draws
    first = kernel.init(jax.random.key(seed), warmup, start)

    def step(state: HMCState, _: None) -> tuple[HMCState, tuple[Array, Array]]:
        state = kernel.sample(state, (), {})
        return state, (state.z, state.diverging)

    points, diverging = jax.lax.scan(step, first, length=warmup + draws)[1]
    return points[warmup:], diverging[warmup:]
