"""A whole nucleation analysis: the model's life beside Miner's, with the reasons to doubt it."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.assessments.base import AssessmentResult, asked_or_own, float_or_array
from jaxfatigue.batching import map_columns
from jaxfatigue.cohesive.cycle import CohesiveState, FailureMode
from jaxfatigue.cohesive.distribution import NucleationLife, checked_levels
from jaxfatigue.cohesive.envelope import Envelope
from jaxfatigue.cohesive.jumps import JumpPaths, jump
from jaxfatigue.cohesive.levels import Levels
from jaxfatigue.cohesive.map import nucleate
from jaxfatigue.cohesive.miner import MinerLife, miner_sums
from jaxfatigue.cohesive.simulation import simulate_nucleation
from jaxfatigue.compiling import jitted
from jaxfatigue.damage.life import LifeDistribution
from jaxfatigue.errors import InputError, require_fraction, require_positive, require_seed
from jaxfatigue.loads.peaks import Peaks
from jaxfatigue.loads.record import LoadRecord
from jaxfatigue.messages import Message, option

CHECKED_PATHS = 8192
_CLOSE = 0.03  # Kolmogorov distance; so many paths exceed it by chance once in a million
_LONGEST = 1e14  # cycles that a float still counts one by one, with room to spare


class DamagePath(NamedTuple):
    """Peaks on the way to failure: their `cycles`, and the state after each."""

    cycles: np.ndarray
    state: CohesiveState


class RecordOutcome(NamedTuple):
    """`cycles` and `miner_cycles` are None if the record ends first. `miner_sum` is the damage
    at failure, or at the end."""

    record: LoadRecord
    cycles: int | None
    mode: FailureMode
    miner_cycles: int | None
    miner_sum: float
    stiffness_left: float  # as a share of the initial one


@dataclasses.dataclass(frozen=True, eq=False)
class NucleationAssessment(AssessmentResult):
    """The cycles to crack initiation by the cohesive model, and by Miner's rule.

    Attributes:
        outcome: What a record does in its own order, if there was a record.
        life: The life under independent peaks; for a record, its own peaks in random order.
        miner_life: The same by Miner's rule.
        cycles, miner_cycles: The life by which `probability` fail, by the model and by Miner.
        pf: The probability of a crack within `design_cycles`.
        simulated: The simulated lives that check `life`, at the Kolmogorov `distance`.
        path: The states through the record, or through one simulated load.
        notes: How the inputs were read.
    """

    envelope: Envelope
    outcome: RecordOutcome | None
    life: NucleationLife
    miner_life: LifeDistribution
    probability: float
    cycles: float
    miner_cycles: float
    design_cycles: float | None
    pf: float | None
    simulated: np.ndarray = dataclasses.field(repr=False)
    distance: float
    path: DamagePath = dataclasses.field(repr=False)
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def failure_probability(self, cycles: ArrayLike | None = None) -> float | np.ndarray:
        """The probability that a crack nucleates under independent peaks.

        Args:
            cycles: The cycles of the load. By default, `design_cycles`.
        """
        asked = asked_or_own("cycles", cycles, self.design_cycles, "design_cycles")
        return float_or_array(self.life.failure_probability(asked))


def assess_nucleation(
    envelope: Envelope,
    load: Any,
    *,
    probability: float = 0.05,
    design_cycles: float | None = None,
    seed: int = 0,
    progress: Callable[[str], None] = lambda step: None,
) -> NucleationAssessment:
    """Predict the cycles to crack initiation by the Serebrinsky-Ortiz model, and by Miner's rule.

    Args:
        envelope: The cohesive law of the material.
        load: A `LoadRecord`, followed in its order; or independent peaks, as `Peaks` or a NumPyro
            distribution. In the unit of `envelope.critical_stress`.
        probability: The failure probability at which the life is reported.
        design_cycles: If given, `pf` is the failure probability within so many cycles.
        seed: Seed of the simulation that checks the result.
        progress: Called with the name of each step.

    Returns:
        A `NucleationAssessment`. Its `cycles` is the life. Read its `warnings`.

    Raises:
        InputError: If the load has no tension, or seems to be in another unit.

    Example:
        >>> envelope = jf.ExponentialEnvelope(1.0, 1.0, 300.0)
        >>> result = jf.assess_nucleation(envelope, jf.Peaks.rayleigh(0.1))
    """
    require_fraction("probability", probability)
    require_positive("design_cycles", design_cycles)
    require_seed(seed)
    if isinstance(load, LoadRecord) and not np.any(load.peaks > 0):
        raise InputError(
            "The record has no peak in tension, and compression does no damage. If tension is "
            "negative in it, multiply it by -1."
        )
    envelope, peaks = jax.tree.map(lambda x: np.asarray(x, float), envelope), Peaks.of(load)
    levels = checked_levels(envelope, peaks)
    _require_same_units(envelope, levels, load)
    warnings = _warnings_about_model(envelope, levels)

    outcome = None
    if isinstance(load, LoadRecord):
        progress("Following the record")
        outcome, path = _follow(envelope, load)
        warnings += _warnings_about_record(envelope, load, float(levels.longest_life))
    else:
        path = _random_path(envelope, levels, seed)

    progress("Finding the distribution of life")
    life, miner = NucleationLife(envelope, peaks), MinerLife.of(envelope, levels)
    progress("Checking it by simulation")
    simulated = np.sort(simulate_nucleation(envelope, peaks, CHECKED_PATHS, seed=seed).cycles)
    distance, shares = kolmogorov_distance(life, simulated), np.array([0.05, 0.5, 0.95])
    error = np.abs(life.life_quantile(shares) / np.quantile(simulated, shares) - 1).max()
    if distance > _CLOSE and error > 0.005:  # a life without scatter is far even when it is near
        warnings.append(
            Message(
                "rough-estimate",
                f"The distribution of life is only rough: it differs from simulation by up to "
                f"{distance:.2f} in probability, and by {100 * error:.3g} % in life.",
            )
        )
    return NucleationAssessment(
        envelope=envelope,
        outcome=outcome,
        life=life,
        miner_life=miner,
        probability=probability,
        cycles=float(life.life_quantile(probability)),
        miner_cycles=float(miner.life_quantile(probability)),
        design_cycles=design_cycles,
        pf=float(life.failure_probability(design_cycles)) if design_cycles else None,
        simulated=simulated,
        distance=distance,
        path=path,
        notes=(),
        warnings=tuple(warnings),
    )


def kolmogorov_distance(life: LifeDistribution, cycles: np.ndarray) -> float:
    """The largest gap between its probabilities and those of a sample of whole lives."""
    values, counts = np.unique(cycles, return_counts=True)
    by, before = np.split(map_columns(_failed_by, np.append(values, values - 1.0)[None], life), 2)
    share = np.cumsum(counts) / counts.sum()
    return float(
        max(np.abs(by - share).max(), np.abs(before - share + counts / counts.sum()).max())
    )


def _failed_by(cycles: jax.Array, life: LifeDistribution) -> jax.Array:
    return life.failure_probability(cycles[0])


def _follow(envelope: Envelope, record: LoadRecord) -> tuple[RecordOutcome, DamagePath]:
    result, sums = nucleate(envelope, record, history=True), miner_sums(envelope, record)
    cycles, failed = int(result.cycles), bool(result.failed)
    outcome = RecordOutcome(
        record=record,
        cycles=cycles if failed else None,
        mode=FailureMode(int(result.mode)),
        miner_cycles=int(np.searchsorted(sums, 1.0)) + 1 if sums[-1] >= 1 else None,
        miner_sum=float(sums[cycles - 1]),
        stiffness_left=float(result.state.stiffness / envelope.initial_stiffness),
    )
    sound = jax.tree.map(lambda values: values[: cycles - failed], result.history)
    return outcome, DamagePath(np.arange(1, cycles - failed + 1), sound)


def _random_path(envelope: Envelope, levels: Levels, seed: int) -> DamagePath:
    steps = jax.device_get(_largest_peaks(envelope, levels, jax.random.key(seed)))
    loaded = steps.alive & (steps.state.stress > 0)
    return DamagePath(
        steps.cycles[loaded], jax.tree.map(lambda values: values[loaded], steps.state)
    )


@jitted
def _largest_peaks(envelope: Envelope, levels: Levels, key: jax.Array) -> JumpPaths:
    def step(paths: JumpPaths, key: jax.Array) -> tuple[JumpPaths, JumpPaths]:
        return (jump(envelope, levels, paths, key, spikes=2000),) * 2

    return jax.lax.scan(step, JumpPaths.new(envelope, ()), jax.random.split(key, 5000))[1]


def _require_same_units(envelope: Envelope, levels: Levels, load: Any) -> None:
    top, share = float(envelope.critical_stress), levels.exceedance[-1] / levels.exceedance[0]
    # One overload among a few peaks is a result. Most of many are a mistake.
    if share > 0.5 and not (isinstance(load, LoadRecord) and load.peaks.max() < 2 * top):
        raise InputError(
            f"The load is far above the critical stress of {top:g}: {100 * share:.0f} % of its "
            "peaks would each break the material at once. Check that both have the same unit."
        )
    if levels.longest_life > _LONGEST:
        raise InputError(
            f"The load is so far below the critical stress of {top:g} that life would exceed "
            f"{_LONGEST:.0e} cycles. Check that both have the same unit."
        )


def _warnings_about_model(envelope: Envelope, levels: Levels) -> list[Message]:
    found = []
    if envelope.endurance_length < 30 * envelope.critical_opening:
        found.append(
            Message(
                "approximation",
                "The endurance length is under 30 critical openings. The S-N curve and the "
                "distribution of life assume many small steps, and are then only rough.",
            )
        )
    if levels.exceedance[-1] > 0.01:
        found.append(
            Message(
                "implausible",
                f"{100 * levels.exceedance[-1]:.3g} % of the peaks reach the critical stress, so "
                "failure is by overload, not fatigue. Check the units.",
            )
        )
    middles = (levels.stress[1:] + levels.stress[:-1]) / 2
    wear = -jnp.diff(levels.exceedance) * levels.rise[:-1]
    if (level := wear @ jnp.isinf(envelope.descending(middles)) / wear.sum()) > 0.05:
        found.append(
            Message(
                "models-disagree",
                f"{100 * level:.0f} % of the damage comes from peaks at which the falling branch "
                "has levelled off. The model's life is there shorter than that of the S-N curve.",
            )
        )
    return found


def _warnings_about_record(envelope: Envelope, record: LoadRecord, life: float) -> list[Message]:
    found, (peaks, rises) = [], record.in_tension()
    if (highest := peaks.max()) > 2 * envelope.critical_stress:
        found.append(
            Message(
                "outlier",
                f"Peak {peaks.argmax() + 1:,} is {highest:g}, far above the critical stress. Check "
                "that it is no fault of the sensor.",
            )
        )
    if len(record) < 10:
        found.append(
            Message(
                "thin-data",
                f"The record has only {len(record)} cycles. If it lists peaks without the valleys "
                f"between them, say so with {option('peaks_only', True)}.",
            )
        )
    if len(record) < life / 2:
        found.append(
            Message(
                "thin-data",
                f"The record has {len(record):,} cycles, and a life about {life:,.0f}. The "
                "distribution knows no peak above those recorded, so it misses rarer overloads.",
            )
        )
    if len(record) >= 400 and rises.std() > 1e-9 * rises.mean():
        size = min(len(record) // 20, 200)
        sums = rises[: len(record) // size * size].reshape(-1, size).sum(axis=1)
        if (inflation := sums.var(ddof=1) / (size * rises.var())) > 3:
            found.append(
                Message(
                    "approximation",
                    f"The peaks come in groups: their sums vary {inflation:.0f} times as much as "
                    "those of independent ones. The distribution of life ignores that, so its main "
                    "peak is too narrow. The result for the record itself is not affected.",
                )
            )
    return found
