"""One cycle of the Serebrinsky-Ortiz model, in closed form (Guth and Sapsis 2021, §2.1)."""

import enum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.numerics import log_one_minus


class FailureMode(enum.IntEnum):
    SURVIVED = 0
    DESCENDING_BRANCH = 1
    TERMINAL_LOAD = 2
    DIVERGING_OPENING = 3  # the stiffness runs out before the peak is reached
    INVALID = 4  # NaN or an impossible parameter, under `jit`, where nothing can be refused


class CohesiveState(NamedTuple):
    """The material at a peak. `stiffness` is that for further loading."""

    opening: Any
    stress: Any
    stiffness: Any

    @classmethod
    def new(cls, envelope: Envelope, shape: tuple[int, ...]) -> "CohesiveState":
        return cls(
            jnp.zeros(shape), jnp.zeros(shape), envelope.initial_stiffness + jnp.zeros(shape)
        )


def load_to(
    envelope: Envelope, state: CohesiveState, valley: Array, peak: Array
) -> tuple[CohesiveState, Array]:
    """Equations 6 to 14, whatever the envelope allows, and whether the opening diverges.

    The loads must obey 0 <= valley <= peak.
    """
    per_length, unloaded = 1 / envelope.endurance_length, state.stress <= 0
    secant = jnp.where(
        unloaded, state.stiffness, state.stress / jnp.where(unloaded, 1.0, state.opening)
    )
    closed = valley / secant
    healed = secant - (secant - state.stiffness) * jnp.exp((closed - state.opening) * per_length)
    loss = (peak - valley) * per_length
    diverges = loss >= healed
    spent = jnp.where(diverges, 0.0, loss / healed)
    opening = closed - envelope.endurance_length * log_one_minus(spent)
    return CohesiveState(opening, peak, healed - loss), diverges


def cycle(
    envelope: Envelope, state: CohesiveState, alive: Array, valley: Array, peak: Array
) -> tuple[CohesiveState, Array, Array]:
    """The next state, which are still alive, and which reached the rising branch.

    Those that are not alive keep their last sound state.
    """
    trial, diverges = load_to(envelope, state, valley, peak)
    exceeded = envelope.is_exceeded(peak, trial.opening)
    falling = trial.opening > envelope.critical_opening
    alive &= (peak < envelope.critical_stress) & ~diverges & ~(exceeded & falling)
    yields = alive & exceeded

    def onto_envelope() -> tuple[Array, Array]:
        stress = jnp.where(yields, peak, envelope.critical_stress / 2)
        opening = envelope.ascending(stress)
        return jnp.where(yields, opening, trial.opening), jnp.where(
            yields, stress / opening, trial.stiffness
        )

    # The inverse of the envelope costs more than all the rest, and few cycles need it.
    opening, stiffness = jax.lax.cond(
        yields.any(), onto_envelope, lambda: (trial.opening, trial.stiffness)
    )
    reached = CohesiveState(opening, peak, stiffness)
    return jax.tree.map(lambda new, old: jnp.where(alive, new, old), reached, state), alive, yields


def diagnose(
    envelope: Envelope, state: CohesiveState, valley: Array, peak: Array
) -> tuple[Array, Array]:
    """For a cycle that failed: its mode, and the part of it that was survived.

    That part is where the excess over the envelope passes 0, which makes a life differentiable.
    """
    trial, diverges = load_to(envelope, state, valley, peak)
    mode = jnp.select(
        [peak >= envelope.critical_stress, diverges],
        [FailureMode.TERMINAL_LOAD, FailureMode.DIVERGING_OPENING],
        FailureMode.DESCENDING_BRANCH,
    )
    before = envelope.excess(state.stress, state.opening)
    after = envelope.excess(peak, trial.opening)
    smooth = (mode == FailureMode.DESCENDING_BRANCH) & (before < 0) & (after > 0)
    return mode, jnp.where(smooth, before / jnp.where(smooth, before - after, 1.0), 1.0)
