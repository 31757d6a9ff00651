"""A simulated load with intermittent bursts."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxfatigue.compiling import jitted
from jaxfatigue.errors import require_positive


class IntermittentOscillator(eqx.Module):
    """A mode z that bursts whenever a slow, noisy y takes its stiffness away:

        y' + (relaxation - feedback z²) y = slow_noise W1'
        z'' + damping z' + (stiffness - coupling y) z = noise W2'

    Equation 32 of Guth and Sapsis (2021), who give no parameters. With the defaults, the stress
    `modulus` z has a standard deviation of 0.029 and a kurtosis near 12. A positive `feedback`
    makes it blow up.
    """

    relaxation: Array | float = 0.05
    feedback: Array | float = -0.001
    coupling: Array | float = 1.0
    stiffness: Array | float = 1.0
    damping: Array | float = 0.4
    slow_noise: Array | float = 0.125
    noise: Array | float = 0.9
    modulus: Array | float = 0.025

    def __check_init__(self) -> None:
        for name in ("relaxation", "stiffness", "damping"):
            require_positive(name, getattr(self, name))

    @functools.partial(jitted, static_argnames=("shape", "substeps"))
    def sample(
        self, key: Array, shape: tuple[int, ...], *, interval: float = 0.1, substeps: int = 5
    ) -> Array:
        """Stresses from rest, with time along the last axis of `shape`.

        z takes BAOAB steps, and y exact Ornstein-Uhlenbeck ones. The path is rough, so the number
        of its peaks, and with it a life in cycles, depends on the `interval` between samples.
        """
        dt = interval / substeps

        def decayed(x: Array, rate: Array | float, noise: Array) -> Array:
            return x * jnp.exp(-rate * dt) + noise * jnp.sqrt(
                -jnp.expm1(-2 * rate * dt) / (2 * rate)
            )

        def step(state: tuple[Array, ...], noise: Array) -> tuple[tuple[Array, ...], None]:
            y, z, speed = state
            speed -= dt / 2 * (self.stiffness - self.coupling * y) * z
            z += dt / 2 * speed
            speed = decayed(speed, self.damping, self.noise * noise[0])
            y = decayed(y, self.relaxation - self.feedback * z**2, self.slow_noise * noise[1])
            z += dt / 2 * speed
            return (y, z, speed - dt / 2 * (self.stiffness - self.coupling * y) * z), None

        def take_sample(state: tuple[Array, ...], noise: Array) -> tuple[tuple[Array, ...], Array]:
            state, _ = jax.lax.scan(step, state, noise)
            return state, self.modulus * state[1]

        def block(state: tuple[Array, ...], key: Array) -> tuple[tuple[Array, ...], Array]:
            return jax.lax.scan(
                take_sample, state, jax.random.normal(key, (256, substeps, 2, *paths))
            )

        *paths, samples = shape
        keys = jax.random.split(key, -(-samples // 256))
        _, stress = jax.lax.scan(block, tuple(jnp.zeros((3, *paths))), keys)
        return jnp.moveaxis(stress.reshape(-1, *paths)[:samples], 0, -1)
