"""A pipe under thermal fatigue, after Guédé (2005): from the fluid's temperature to Miner's sum.

It uses only the public API, and every step is differentiable. Units are SI, but for MPa.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

import jaxfatigue as jf

SECONDS, SEQUENCES = 360, 10_000
BAND, SAMPLE_RATE = 5, 50  # Hz
TEMPERATURE_STD = 20.0
FREQUENCIES = np.arange(1, BAND * SECONDS + 1) / SECONDS
CURVE = jf.Guede(intercept=24.06, slope=2.28, fatigue_limit=185.9, relative_scatter=0.09)
"""Of amplitudes."""


class Pipe(eqx.Module):
    """The defaults are the means. The outer wall is insulated."""

    radius: Any = 0.12728
    thickness: Any = 0.00927
    heat_capacity: Any = 4.024e6  # per m³
    conductivity: Any = 16.345
    heat_transfer: Any = 20e3
    young_modulus: Any = 189_080.0
    poisson_ratio: Any = 0.3
    expansion: Any = 16.95e-6
    ultimate_strength: Any = 496.0
    cycles_factor: Any = 9.39  # from specimen to structure
    stress_factor: Any = 1.68
    scatter: Any = 0.0  # of the fatigue tests, standard normal
    mean_stress: Any = 0.0

    def response(self) -> Array:
        """The hoop stress at the inner wall for each kelvin of the fluid, at `FREQUENCIES`."""
        inner, outer = self.radius, self.radius + self.thickness
        q = np.sqrt(2j * np.pi * FREQUENCIES) * jnp.sqrt(self.heat_capacity / self.conductivity)
        # Radial conduction gives Bessel functions. Without their exponentials, I(z) is K(-z).
        (k0, i0, _, _), (k1, i1, outer_k1, outer_i1) = _bessel(
            jnp.outer(jnp.array([inner, -inner, outer, -outer]), jnp.asarray(q))
        )
        echo = jnp.exp(-2 * q * self.thickness) * outer_k1 / outer_i1
        admittance = q * (k1 - echo * i1) / (k0 + echo * i0)
        wall = self.heat_transfer / (self.heat_transfer + self.conductivity * admittance)
        mean = wall * 2 * inner * admittance / (q**2 * (outer**2 - inner**2))
        return self.young_modulus * self.expansion / (1 - self.poisson_ratio) * (mean - wall)

    def stress(self, temperature: Array) -> Array:
        """One sequence, from the complex amplitudes of `fluid_temperature`."""
        return in_time(self.response() * temperature)

    def counted_cycles(self, temperature: Array) -> jf.Cycles:
        return jf.rainflow(self.stress(temperature), residue="repeat")

    def dirlik_cycles(self) -> jf.Cycles:
        """Those expected in one sequence. They have no means."""
        density = jnp.abs(self.response()) ** 2 * TEMPERATURE_STD**2 / BAND
        second = jf.PowerSpectrum(FREQUENCIES, density).cycles("dirlik")
        return jf.Cycles(second.ranges, second.means, SECONDS * second.counts)

    def damage(self, cycles: jf.Cycles) -> Array:
        """Of the whole service, for this pipe's place in the scatter."""
        return self._damage(cycles, ndtr(self.scatter), self.cycles_factor, self.stress_factor)

    def design_damage(self, cycles: jf.Cycles) -> Array:
        """On the RCC-M design curve: the median, with a margin of 20 on life or 2 on stress."""
        return self._damage(cycles, 0.5, 20.0, 2.0)

    def _damage(self, cycles: jf.Cycles, rank: Any, on_life: Any, on_stress: Any) -> Array:
        means = cycles.means + self.mean_stress
        ranges = jf.goodman(cycles.ranges, means, self.ultimate_strength)
        amplitudes = jnp.minimum(ranges / 2, 1e5)  # it is infinite past the ultimate strength
        by_life = on_life / CURVE.life_quantile(rank, amplitudes)
        by_stress = 1 / CURVE.life_quantile(rank, on_stress * amplitudes)
        return SEQUENCES * cycles.counts @ jnp.maximum(by_life, by_stress)


def variables() -> dict[str, Any]:
    """The yield stress, which an elastic analysis does not use, is left out."""
    means = vars(Pipe())
    covs = dict.fromkeys(
        ("heat_capacity", "conductivity", "young_modulus", "expansion", "ultimate_strength"), 0.1
    )
    covs |= {"radius": 0.05, "thickness": 0.05, "heat_transfer": 0.3}
    bounds = {"poisson_ratio": (0.2, 0.4), "cycles_factor": (7, 11), "stress_factor": (1, 2)}
    return (
        {name: jf.variable("lognormal", mean=means[name], cov=cov) for name, cov in covs.items()}
        | {
            name: jf.variable("beta", mean=means[name], cov=0.1, low=low, high=high)
            for name, (low, high) in bounds.items()
        }
        | {"scatter": jf.variable("normal", mean=0, std=1)}
    )


def limit_state(temperature: Array | None) -> Any:
    """-ln damage fails where 1 - damage does, and is straighter. None takes Dirlik's route."""

    def margin(**values: Array) -> Array:
        pipe = Pipe(**values)
        cycles = pipe.dirlik_cycles() if temperature is None else pipe.counted_cycles(temperature)
        return -jnp.log(pipe.damage(cycles) + 1e-300)

    return margin


def fluid_temperature(seed: int) -> Array:
    """White noise up to `BAND`, as equal amplitudes with random phases."""
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, FREQUENCIES.size)
    return jnp.asarray(TEMPERATURE_STD * np.sqrt(2 / FREQUENCIES.size) * np.exp(1j * phases))


def in_time(amplitudes: Array) -> Array:
    samples = SECONDS * SAMPLE_RATE
    return samples / 2 * jnp.fft.irfft(jnp.append(0, amplitudes), samples)


def _bessel(z: Array) -> Array:
    """K(z) √(2z / π) exp(z) of orders 0 and 1, by Hankel's series. Here |z| is 6 or more."""
    k = np.arange(1, 9)[:, None]
    terms = np.cumprod((np.array([0, 4]) - (2 * k - 1) ** 2) / (8 * k), axis=0)
    inverse = 1 / z
    return (
        1
        + jax.lax.scan(
            lambda total, term: ((total + term[:, None, None]) * inverse, None),
            jnp.zeros((2, *z.shape), complex),
            terms,
            reverse=True,
        )[0]
    )
