"""Scrambled Sobol points in the standard normal space, in independent replicates.

Their even spread gives a smaller error than random points, and the scatter between the replicates
measures it.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri
from jaxtyping import ArrayLike, Float, UInt32

from jaxfatigue.compiling import jitted

REPLICATES, RUN = 16, 128
ROUND = REPLICATES * RUN


def normal_points(key: ArrayLike, size: int, rounds: int) -> Float[Array, "round dim point"]:
    """Each round has the next `RUN` points of each replicate, one replicate after another."""
    return _shifted(key, _digits(size, rounds))


@functools.lru_cache(maxsize=4)
def _digits(size: int, rounds: int) -> UInt32[np.ndarray, "round dim replicate run"]:
    from scipy.stats import qmc  # slow to import

    exponent = int(np.ceil(np.log2(rounds * RUN)))
    sequences = [
        qmc.Sobol(size, bits=32, seed=i).random_base2(exponent)[: rounds * RUN]
        for i in range(REPLICATES)
    ]
    digits = (np.array(sequences) * 2.0**32).astype(np.uint32)
    return digits.reshape(REPLICATES, rounds, RUN, size).transpose(1, 3, 0, 2).copy()


@jitted
def _shifted(
    key: ArrayLike, digits: UInt32[np.ndarray, "round dim replicate run"]
) -> Float[Array, "round dim point"]:
    """A random digital shift makes every point uniform, and keeps their even spread."""
    rounds, size = digits.shape[:2]
    shifts = jax.random.bits(key, (size, REPLICATES, 1), jnp.uint32)
    return ndtri(((digits ^ shifts) + 0.5) / 2.0**32).reshape(rounds, size, ROUND)
