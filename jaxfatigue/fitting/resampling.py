"""The parametric bootstrap: repeat the test series by simulation from the fit, and refit each."""

import functools
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxfatigue.batching import map_in_chunks, repeat, take
from jaxfatigue.compiling import quickly_jitted
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.fitting.likelihood import Optimum, Parametrisation, chunk_for, maximise_each
from jaxfatigue.fitting.newton import Status
from jaxfatigue.fitting.result import Fit, MaximumLikelihood, peak_of
from jaxfatigue.fitting.rows import DataScales, Rows
from jaxfatigue.messages import Message
from jaxfatigue.sn.field import SNField

MAX_SIMULATED_LIVES = 20_000_000
RELIABLE, USABLE = 0.9, 0.3  # the least shares of the simulated series that must be refitted
_FEWEST_REPLICATES = 20


class Refits(NamedTuple):
    """The simulated series that could be refitted, their optima, and their share of all."""

    rows: Rows
    optima: Optimum
    share: float

    def checked(self, model: str) -> tuple[str, ...]:
        """The warning if many series were lost. It raises if too few are left."""
        percent = 100 * (1 - self.share)
        lost = f"{percent:.0f} % of the series simulated from {model} could not be refitted"
        if self.share < USABLE:
            raise CalculationError(f"{lost}. Test more specimens or choose a simpler model.")
        if self.share < RELIABLE:
            return (Message("rough-estimate", f"{lost}, so this result is rough."),)
        return ()


class Bootstrap(NamedTuple):
    """`field` has an array of refitted values for each parameter.

    `walker_exponents` goes with them, if the tests have stress ratios.
    """

    field: SNField
    warnings: tuple[str, ...]
    walker_exponents: np.ndarray | None = None


def bootstrap(fit: Fit, *, replicates: int = 1000, seed: int = 0) -> Bootstrap:
    """Refit `replicates` simulated series with the stresses and stopping rule of the real one.

    Series with too few failures to be refitted are left out, with a warning if they are many.
    """
    refits = simulate_and_refit(fit, fit.tests.total, replicates, seed)
    warnings = refits.checked(fit.model)
    fields, exponents = map_in_chunks(_field_at, refits.optima.x, peak_of(fit).space, chunk=1024)
    return Bootstrap(fields, warnings, exponents)


def series_size(fit: Fit) -> int:
    """How many specimens to simulate. Past 400 failures, statistics have their limiting laws."""
    return min(fit.tests.total, -(-400 * fit.tests.total // fit.tests.failures), 4096)


@functools.lru_cache(maxsize=2)  # a design value, a band and a test of fit share one bootstrap
def shared_refits(fit: Fit, replicates: int | None, seed: int) -> Refits:
    size = series_size(fit)
    if replicates is None:
        replicates = 200 if peak_of(fit).space.family.costly or size > 1024 else 1000
    return simulate_and_refit(fit, size, replicates, seed)


def simulate_and_refit(fit: Fit, size: int, replicates: int, seed: int) -> Refits:
    peak = peak_of(fit)
    rows = simulate_tests(peak, Rows.of(fit.tests).thinned(size), replicates, seed)
    with np.errstate(invalid="ignore"):
        scales = DataScales.of(rows.equivalent(fit.walker_exponent))
    failures, levels = peak.space.family.needs(peak.free)
    optima = maximise_each(peak.space, rows, np.tile(peak.x, (replicates, 1)))
    kept = (scales.failures >= failures) & (scales.levels >= levels)
    kept &= optima.status == Status.CONVERGED
    return Refits(take(rows, kept), take(optima, kept), float(kept.mean()))


def simulate_tests(
    peak: MaximumLikelihood,
    tested: Rows,
    replicates: int,
    seed: int,
    added: ArrayLike = (),
    stop: float = 1.0,
) -> Rows:
    """Series like the `tested` one, with further tests at the `added` stresses until `stop`."""
    planned = np.append(tested.stress, added)
    most = MAX_SIMULATED_LIVES // max(planned.size, 128)
    if not _FEWEST_REPLICATES <= replicates <= most:
        raise InputError(
            f"Use from {_FEWEST_REPLICATES} to {most:,} replicates for {planned.size:,} "
            f"specimens, not {replicates:,}."
        )
    if not 0 <= seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 to 2**63 - 1, not {seed}.")
    ones = np.ones(planned.size)
    padded = Rows(planned, ones, ones, ones, tested.lever).padded()
    shared = (np.int64(seed), peak.space, peak.x, padded)
    lives = map_in_chunks(_lives, np.arange(replicates), *shared, chunk=chunk_for(padded))
    stops = _stops(tested, replicates, np.random.default_rng(seed))
    stops = np.pad(stops, [(0, 0), (0, np.size(added))], constant_values=stop)
    stops = stops[:, np.minimum(np.arange(padded.stress.size), planned.size - 1)]
    return repeat(padded, replicates)._replace(
        cycles=np.minimum(lives, stops), runout=lives > stops
    )


def _stops(tested: Rows, replicates: int, generator: np.random.Generator) -> np.ndarray:
    """When each test would have been stopped (Davison and Hinkley's conditional bootstrap).

    A run-out keeps its own stop. A failure draws one from the Kaplan-Meier law of the stops,
    given that it came later than the failure.
    """
    times, stopped = np.unique(tested.cycles[tested.runout], return_counts=True)
    running = len(tested.cycles) - np.searchsorted(np.sort(tested.cycles), times, side="right")
    not_yet = np.concatenate([[1.0], np.cumprod(running / (running + stopped))])
    level = not_yet[np.searchsorted(times, tested.cycles)]
    level = level * (1 - generator.random((replicates, len(level))))
    never = 1000 * tested.cycles.max()  # finite, since a field may give endless lives
    drawn = np.append(times, never)[np.searchsorted(-not_yet[1:], -level, side="right")]
    return np.where(tested.runout, tested.cycles, drawn)


@quickly_jitted
def _lives(replicate: Array, seed: Array, space: Parametrisation, x: Array, rows: Rows) -> Array:
    stress = rows.equivalent(space.exponent(x)).stress
    return space.field(x).sample(jax.random.fold_in(jax.random.key(seed), replicate), stress)


@quickly_jitted
def _field_at(x: Array, space: Parametrisation) -> tuple[SNField, Array | None]:
    return space.field(x), space.exponent(x)
