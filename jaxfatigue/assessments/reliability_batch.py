"""A checked failure probability for each problem of a batch.

A problem's result depends on its own numbers and the seed alone, so the batch can be cut anywhere.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from scipy.special import ndtri, stdtrit

from jaxfatigue import backend
from jaxfatigue.assessments.base import AssessmentResult
from jaxfatigue.batching import with_entries
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.messages import Message, option
from jaxfatigue.probability.estimate import Estimate, SamplingBudget
from jaxfatigue.probability.sobol import REPLICATES, ROUND, normal_points
from jaxfatigue.reliability.approximations import FormResult, form_and_points
from jaxfatigue.reliability.branches import split_at_conditions
from jaxfatigue.reliability.centres import (
    SCOUTS,
    centres_from_candidates,
    find_centres,
    starts_needed,
)
from jaxfatigue.reliability.evaluation import is_costly
from jaxfatigue.reliability.full_analysis import agrees, analyse, is_checked
from jaxfatigue.reliability.problem import (
    Correlation,
    Problem,
    batch_size,
    map_over_batch,
    with_checked_mixing,
)
from jaxfatigue.reliability.shared_points import Weighed, weigh

_MOST_ROUNDS = 64
_MOST_NUMBERS = 2**22  # in the shared points
_UNSEEN = 0.005  # the share of pf that may lie in regions too small for the scouts to meet
# All problems share one sample's luck, so their intervals would miss together. They take the error
# at its upper 95 % confidence limit, which for 16 replicates is this many times its estimate.
_CAUTION = 1.44


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ReliabilityBatch(AssessmentResult):
    """Sampled failure probabilities, in arrays of the shape of the batch.

    Attributes:
        pf: The failure probability, or NaN for a problem that could not be analysed.
        pf_lower, pf_upper: Its two-sided interval at `confidence`.
        checked: Whether sampling saw failure, reached its precision and covered every way to fail.
        is_bound: No failure was seen. Then `pf` is not zero, but equal to `pf_upper`.
        cov: The standard error of `pf`, as a share of it.
        samples: How many samples gave `pf`.
        method: "shared-sampling", or else the method that the full analysis chose.
        form: FORM's result from one start, or from nine for a parallel system or a sweep.
        doubts: The warnings of single problems, by their places in the flattened batch.
        formula: The limit state on one line, if it is a formula.
        warnings: What to know of the batch as a whole.
        names: For a study, the name of each case. Reports number the problems if there are none.
        notes, distributions, correlations: For a study, as in `Reliability`.
        parameters: For a study, each number of the variables: an array, if its table gives it.
    """

    pf: np.ndarray
    pf_lower: np.ndarray
    pf_upper: np.ndarray
    checked: np.ndarray
    is_bound: np.ndarray
    cov: np.ndarray
    samples: np.ndarray
    method: np.ndarray
    form: FormResult
    doubts: dict[int, tuple[str, ...]]
    confidence: float
    seed: int
    formula: str = ""
    warnings: tuple[str, ...] = ()
    names: tuple[str, ...] = dataclasses.field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    distributions: dict[str, str] = dataclasses.field(default_factory=dict)
    correlations: Correlation = dataclasses.field(default_factory=dict)
    parameters: dict[str, float | np.ndarray] = dataclasses.field(default_factory=dict)

    @property
    def beta(self) -> np.ndarray:
        """The generalised reliability index, -Φ⁻¹(pf)."""
        return -ndtri(self.pf)

    def failure_probability(self) -> np.ndarray:
        """The sampled `pf` of each problem. Only trust those that are `checked`."""
        return self.pf


def assess_batch(
    problem: Problem,
    budget: SamplingBudget,
    max_full_analyses: int,
    progress: Callable[[str], None],
    spread: Callable[..., Iterable[Any]] = map,
    starts: int = 1,
) -> ReliabilityBatch:
    """Check all on shared points, and give the riskiest doubtful problems the full analysis."""
    if not isinstance(max_full_analyses, int | np.integer) or max_full_analyses < 0:
        raise InputError(f"{option('max_full_analyses')} must be a whole number, 0 or more.")
    size, chunk = batch_size(problem), 4 * backend.current().lanes
    progress(f"Checking {size:,} problems")
    chunks = [problem.chosen(slice(first, first + chunk)) for first in range(0, size, chunk)]
    parts = []
    for part in spread(functools.partial(_on_shared_points, budget, starts), chunks):
        parts.append(part)
        if len(parts) % 10 == 0:
            progress(f"Checking problems: {min(len(parts) * chunk, size):,} of {size:,}")
    form, weighed = jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
    batch = _as_weighed(form, weighed, budget)

    doubtful = np.flatnonzero(~batch.checked & ~np.isin(np.arange(size), list(batch.doubts)))
    risks = np.nan_to_num(np.fmax(batch.pf, form.pf)[doubtful], nan=np.inf)
    doubtful = doubtful[np.argsort(-risks, kind="stable")]
    taken, left = doubtful[:max_full_analyses].tolist(), doubtful[max_full_analyses:].tolist()
    outcomes = spread(functools.partial(_in_full, budget), [problem.chosen(i) for i in taken])
    for done, (i, outcome) in enumerate(zip(taken, outcomes, strict=True), 1):
        _enter(batch, i, outcome)
        progress(f"Analysing doubtful problems in full: {done:,} of {len(taken):,}")
    batch.doubts.update(dict.fromkeys(left, (_left_in_doubt(),)))

    def shaped(leaf: Any) -> Any:
        return leaf.reshape(problem.batch_shape) if isinstance(leaf, np.ndarray) else leaf

    entries = {name: shaped(value) for name, value in vars(batch).items()}
    entries |= {"form": jax.tree.map(shaped, form), "warnings": _warnings(batch, len(left))}
    return ReliabilityBatch(**entries)


class _Shared(NamedTuple):
    scouts: Array
    points: Array


@functools.lru_cache(maxsize=1)
def _shared(budget: SamplingBudget, size: int) -> _Shared:
    rounds = min(budget.max_samples // ROUND, _MOST_NUMBERS // (size * ROUND), _MOST_ROUNDS)
    generator = budget.generator(7)
    key = generator.integers(2**32, size=2, dtype=np.uint32)
    scouts = jax.device_put(generator.standard_normal((size, SCOUTS)))
    return _Shared(scouts, normal_points(key, size, max(rounds, 1)))


def _on_shared_points(
    budget: SamplingBudget, starts: int, problem: Problem
) -> tuple[FormResult, Weighed]:
    form, by_form = form_and_points(problem, max(starts, starts_needed(problem)))
    form = dataclasses.replace(form, warnings=())
    if is_costly(problem.chosen(0)):  # thousands of points side by side would fill the memory
        unknown = np.full(problem.batch_shape, np.nan)
        return form, Weighed(unknown, unknown, unknown, unknown, np.zeros(unknown.shape, int))
    size = len(problem.names)
    scouts, points = _shared(budget, size)
    block = max(256 // max(size, len(problem.components), 8), 1)
    centres = map_over_batch(find_centres, problem, scouts, block=block, own=(by_form, form.status))
    weighed = map_over_batch(weigh, problem, points, budget.target_cov, block=1, own=(centres,))
    doubtful = np.flatnonzero(~weighed.is_complete)
    some = problem.chosen(doubtful)
    split = split_at_conditions(some) if doubtful.size else None
    if split is None:
        return form, weighed

    # Rays jam at a jump. But the branches behind it are smooth, and FORM can search those.
    _, candidates = form_and_points(split, starts=1)
    centres = map_over_batch(centres_from_candidates, some, scouts, block=block, own=(candidates,))
    again = map_over_batch(weigh, some, points, budget.target_cov, block=1, own=(centres,))
    return form, with_entries(weighed, doubtful, again)


def _as_weighed(form: FormResult, weighed: Weighed, budget: SamplingBudget) -> ReliabilityBatch:
    """Where failure may have been missed, the interval is open upwards."""
    is_undefined = weighed.undefined > 0.99
    pf = np.where(is_undefined, np.nan, weighed.pf)
    reach = _CAUTION * stdtrit(REPLICATES - 1, (1 + budget.confidence) / 2)
    factor = np.exp(reach * weighed.cov)
    lacking = np.where(weighed.is_complete, weighed.missed + _UNSEEN, np.inf)
    is_precise = weighed.cov <= (budget.target_cov or np.inf)
    undefined = Message(
        "not-converged",
        "The limit state is NaN wherever it counts. Check the parameters and correlations, and "
        "roots, logarithms and divisions.",
    )
    return ReliabilityBatch(
        pf=pf,
        pf_lower=pf / factor,
        pf_upper=np.minimum(pf * (factor + lacking), 1.0),
        checked=weighed.is_complete & is_precise,
        is_bound=np.zeros(pf.size, bool),
        cov=np.where(is_undefined, np.nan, weighed.cov),
        samples=weighed.samples,
        method=np.full(pf.size, "shared-sampling", object),
        form=form,
        doubts=dict.fromkeys(np.flatnonzero(is_undefined).tolist(), (undefined,)),
        confidence=budget.confidence,
        seed=budget.seed,
    )


def _in_full(budget: SamplingBudget, problem: Problem) -> Estimate:
    try:
        return analyse(with_checked_mixing(problem), budget, lambda step: None).estimate
    except (InputError, CalculationError) as error:
        nothing = Estimate(np.nan, np.nan, np.nan, np.nan, 0, "monte-carlo", budget.confidence)
        return nothing.noting(Message("not-converged", str(error)))


def _enter(batch: ReliabilityBatch, index: int, estimate: Estimate) -> None:
    for name in ("pf", "pf_lower", "pf_upper", "is_bound", "cov", "samples", "method"):
        getattr(batch, name)[index] = getattr(estimate, name)
    batch.checked[index] = is_checked(estimate.warnings)
    if estimate.warnings:
        batch.doubts[index] = estimate.warnings


def _left_in_doubt() -> Message:
    return Message(
        "not-converged",
        "The shared points left pf in doubt, and it may be too low. Raise "
        f"{option('max_full_analyses')} to have it analysed in full.",
    )


def _warnings(batch: ReliabilityBatch, left: int) -> tuple[Message, ...]:
    def among(which: Any) -> str:
        return f"{np.sum(which):,} of {batch.pf.size:,} problems"

    found = []
    if (lost := np.isnan(batch.pf)).any():
        cause = batch.doubts[int(lost.argmax())][0]
        text = f"There is no result for {among(lost)}. For the first: {cause}"
        found.append(Message("not-converged", text))
    if (unchecked := ~batch.checked & ~lost & ~batch.is_bound).any():
        text = f"In {among(unchecked)} pf is not checked, and may be too low."
        found.append(Message("not-converged", text))
    if left:
        text = (
            f"The full analysis was left out for {left:,} of the doubtful problems. Raise "
            f"{option('max_full_analyses')} by that many to have it for all."
        )
        found.append(Message("not-converged", text))
    if batch.is_bound.any():
        text = f"In {among(batch.is_bound)} no sample failed, so pf is only an upper bound."
        found.append(Message("bound-only", text))
    if (likely := (batch.pf > 0.5) & ~batch.is_bound).any():
        text = (
            f"In {among(likely)} failure is more likely than not. Check their numbers, and that "
            "the limit state is negative on failure only."
        )
        found.append(Message("implausible", text))
    if (disputed := batch.checked & ~agrees(batch.form.pf, batch)).any():
        text = (
            f"In {among(disputed)} FORM disagrees with sampling, or has no result. Trust the "
            "sampled values, and take design points and importance factors as rough."
        )
        found.append(Message("methods-disagree", text))
    return tuple(found)
