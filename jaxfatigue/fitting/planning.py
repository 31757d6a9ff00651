"""Where further tests would tell most about the design value."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr

from jaxfatigue.batching import map_in_chunks
from jaxfatigue.compiling import jitted
from jaxfatigue.errors import CalculationError, InputError, require_fraction
from jaxfatigue.fitting.bounds import checked_cycles
from jaxfatigue.fitting.likelihood import (
    STRENGTH,
    Parametrisation,
    ProfilePenalty,
    maximise_each,
    quantity_each,
)
from jaxfatigue.fitting.newton import Status, on_bounds
from jaxfatigue.fitting.resampling import simulate_tests
from jaxfatigue.fitting.result import Fit, MaximumLikelihood, peak_of
from jaxfatigue.fitting.rows import Rows
from jaxfatigue.messages import Message, option

MAX_SPECIMENS = 2000
_CANDIDATES, _EVEN_LEVELS = 25, 5
_SCORES = np.linspace(-6, 6, 61)
_SHARES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Programme(NamedTuple):
    """So many `specimens` at each `stress`, and how many of them should run out.

    `error` is the standard error of ln of the design strength once they have joined the tests,
    by Fisher information. `simulated_error` is the same from refitting simulated series.
    """

    stress: np.ndarray
    specimens: np.ndarray
    runouts: np.ndarray
    error: float
    simulated_error: float


@dataclasses.dataclass(frozen=True)
class Plan:
    """The `best` programme, and one with `even` steps of stress. `error` is that with neither."""

    best: Programme
    even: Programme
    error: float
    runout_cycles: float
    warnings: tuple[str, ...]


def plan_tests(
    fit: Fit,
    specimens: int,
    cycles: float = 2e6,
    *,
    survival: float = 0.95,
    lowest_stress: float | None = None,
    highest_stress: float | None = None,
    runout_cycles: float | None = None,
    replicates: int | None = None,
    seed: int = 0,
) -> Plan:
    """The stresses at which further `specimens` most narrow the strength at `cycles`.

    It takes the fitted field as true. By default, new tests stay within the tested stresses, and
    stop at the longest tested life, or at `cycles` if that is longer.
    """
    peak, tests = peak_of(fit), fit.tests
    if tests.stress_ratios is not None:
        raise tests.error(
            "further tests can be planned for one stress ratio only. Fit the tests at that ratio "
            f"by themselves, without {option('mean_stress', 'walker')}"
        )
    require_fraction("survival", survival)
    penalty = ProfilePenalty(STRENGTH, 1 - survival, checked_cycles(cycles).item())
    low = tests.stress.min() if lowest_stress is None else lowest_stress
    high = tests.stress.max() if highest_stress is None else highest_stress
    stop = max(tests.cycles.max(), cycles) if runout_cycles is None else runout_cycles
    if not isinstance(specimens, int | np.integer) or not 0 < specimens <= MAX_SPECIMENS:
        raise InputError(f"A plan has from 1 to {MAX_SPECIMENS:,} specimens, not {specimens}.")
    if tests.total > MAX_SPECIMENS:
        raise tests.error(f"a plan builds on up to {MAX_SPECIMENS:,} specimens")
    if not (0 < low < high < np.inf and 0 < stop < np.inf):
        raise InputError(
            f"A plan needs a range of positive stresses, not {low:g} to {high:g}, and a positive "
            "number of cycles to stop at. Give "
            f"{option('plan_lowest_stress', argument='lowest_stress')} or "
            f"{option('plan_highest_stress', argument='highest_stress')}."
        )

    held = np.logical_or(*on_bounds(peak.x, *peak.space.family.bounds())) & peak.free
    free = np.flatnonzero(peak.free & ~held)

    def information(stress: np.ndarray, stop: float) -> tuple[np.ndarray, np.ndarray]:
        matrices, runouts = map_in_chunks(_information, stress, stop, peak.space, peak.x, chunk=32)
        return matrices[:, free[:, None], free], runouts

    tested, level = np.unique(tests.stress, return_inverse=True)
    ended = tests.cycles.max() * (1.0 if tests.runouts else 1000.0)
    known = np.tensordot(np.bincount(level, tests.count), information(tested, ended)[0], 1)
    slope = np.asarray(_strength_slope(peak.space, peak.x, penalty))[free]
    if not (slope.any() and np.isfinite([slope, *known]).all() and np.linalg.cond(known) < 1e13):
        raise CalculationError(
            f"Under {fit.model}, these tests give no error of the strength to plan on. Choose a "
            "simpler model, or a life nearer the tested ones."
        )

    def variance(matrices: np.ndarray) -> np.ndarray:
        return np.linalg.solve(known + matrices, slope) @ slope

    warnings = list(_warnings_about_plan(fit, held, low, high))
    count = replicates or (200 if peak.space.family.costly else 1000)

    def programme(stress: np.ndarray, counts: np.ndarray | None = None) -> Programme:
        matrices, runouts = information(stress, float(stop))
        counts = _exchanged(variance, matrices, specimens) if counts is None else counts
        error = float(np.sqrt(variance(np.tensordot(counts, matrices, 1))))
        added = np.repeat(stress, counts)
        simulated = _simulated_error(fit, peak, penalty, added, stop, count, seed, warnings)
        used = counts > 0
        return Programme(stress[used], counts[used], (counts * runouts)[used], error, simulated)

    steps = np.linspace(low, high, min(_EVEN_LEVELS, max(specimens, 2)))
    shares = np.diff(np.round(np.linspace(0, specimens, steps.size + 1))).astype(int)
    rounded = [float(f"{stress:.3g}") for stress in np.geomspace(low, high, _CANDIDATES)[1:-1]]
    best = programme(np.union1d(steps, np.clip(rounded, low, high)))
    even = programme(steps, shares)
    if best.simulated_error > 1.1 * even.simulated_error:
        warnings.append(
            "In simulation, even steps do better than the plan: the tests are too few for the "
            "large-sample theory behind it. Use even steps."
        )
    before = float(np.sqrt(variance(0 * known)))
    return Plan(best, even, before, float(stop), tuple(dict.fromkeys(warnings)))


@jitted
def _information(
    stress: Array, stop: Array, space: Parametrisation, x: Array
) -> tuple[Array, Array]:
    """The mean square of the score of one test, and its chance of running out."""
    field = space.field(x)
    fails = field.failure_probability(stop, stress)
    chances = jnp.append(fails * _SHARES, 1 - fails)
    lives = field.life_quantile(jnp.maximum(fails * ndtr(_SCORES), 1e-15), stress)
    lives, runout = (
        jnp.append(jnp.minimum(lives, stop), stop),
        np.arange(chances.size) == _SCORES.size,
    )
    scores = jax.jacfwd(lambda x: space.field(x).log_likelihood(lives, stress, runout))(x)
    scores = jnp.where(chances[:, None] > 1e-13, scores, 0.0)
    return (chances * scores.T) @ scores, 1 - fails


@jitted
def _strength_slope(
    space: Parametrisation, x: Array | np.ndarray, penalty: ProfilePenalty
) -> Array:
    return jax.grad(space.quantity)(x, penalty)


def _exchanged(
    variance: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray, specimens: int
) -> np.ndarray:
    """Fedorov's exchange: add the best test each time, then move one at a time while that helps."""
    counts = np.zeros(len(matrices), int)
    for _ in range(specimens):
        counts[variance(np.tensordot(counts, matrices, 1) + matrices).argmin()] += 1
    while True:
        total, used = np.tensordot(counts, matrices, 1), np.flatnonzero(counts)
        moved = variance(total - matrices[used, None] + matrices)
        if not moved.min() < variance(total) * (1 - 1e-9):
            return counts
        source, target = np.unravel_index(moved.argmin(), moved.shape)
        counts[used[source]] -= 1
        counts[target] += 1


def _simulated_error(
    fit: Fit,
    peak: MaximumLikelihood,
    penalty: ProfilePenalty,
    added: np.ndarray,
    stop: float,
    replicates: int,
    seed: int,
    warnings: list[str],
) -> float:
    """The old tests are simulated too, since their luck is part of the error."""
    rows = simulate_tests(
        peak, Rows.of(fit.tests).thinned(fit.tests.total), replicates, seed, added, stop
    )
    optima = maximise_each(peak.space, rows, np.tile(peak.x, (replicates, 1)))
    log_strengths = quantity_each(peak.space, optima.x, penalty)
    found = (optima.status == Status.CONVERGED) & (np.abs(log_strengths) < 600)
    if found.mean() < 0.9:
        warnings.append(
            Message(
                "rough-estimate",
                "Over 10 % of the simulated series could not be refitted, and are left out.",
            )
        )
    return float(log_strengths[found].std(ddof=1)) if found.sum() > 10 else np.nan


def _warnings_about_plan(fit: Fit, held: np.ndarray, low: float, high: float) -> Iterator[str]:
    for name in np.array(list(fit.parameters))[held]:
        yield Message(
            "at-bound", f"The plan takes {name} as known, since its optimum lies on a boundary."
        )
    if low < fit.tests.stress.min() or high > fit.tests.stress.max():
        yield Message(
            "extrapolation", f"The plan extends {fit.model} to stresses that have not been tested."
        )
