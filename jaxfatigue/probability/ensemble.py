"""NumPyro's ensemble sampler, for posteriors whose walls or corners make NUTS diverge."""

from collections.abc import Callable
from typing import Any

import jax
from jax import Array
from numpyro.infer import AIES


def run_ensemble(
    potential: Callable[[Array], Array], seed: Array, starts: Array, thinning: Array, draws: int
) -> Array:
    """By walker, `draws` points that are `thinning` steps apart. It needs no gradient."""
    # Short moves get through a narrow neck, and the usual ones across the bulk.
    with jax.ensure_compile_time_eval():
        kernel = AIES(potential_fn=potential, moves={AIES.DEMove(): 1.0, AIES.DEMove(g0=0.15): 1.0})

    def draw(state: Any, _: None) -> tuple[Any, Array]:
        state = jax.lax.fori_loop(0, thinning, lambda _, last: kernel.sample(last, (), {}), state)
        return state, state.z

    first = kernel.init(jax.random.split(jax.random.key(seed), len(starts)), 0, starts)
    return jax.lax.scan(draw, first, length=draws)[1].swapaxes(0, 1)
