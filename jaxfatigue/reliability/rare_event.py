"""A probability too small for Monte Carlo, by methods that check each other for missed failure."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxfatigue.messages import Message
from jaxfatigue.probability.estimate import Estimate, SamplingBudget
from jaxfatigue.probability.proposal import Proposal
from jaxfatigue.reliability.direct import weigh_failures
from jaxfatigue.reliability.evaluation import Evaluator
from jaxfatigue.reliability.first_order import MOST_POINTS
from jaxfatigue.reliability.regions import regions_beyond
from jaxfatigue.reliability.subset import simulate_subsets

_FULL_EFFORT = 50  # normals in a proposal that may cost as much as Monte Carlo


class RareEvent(NamedTuple):
    """`centres` are the likeliest failures. If not `complete`, others may add to the estimate."""

    estimate: Estimate
    centres: Float[np.ndarray, "point dim"]
    complete: bool


class _Weighed(NamedTuple):
    """An importance sample. It is `sound` if it is precise and reaches the known failures."""

    estimate: Estimate
    missed: Bool[np.ndarray, " failure"]
    sound: bool


def sample_rare_event(
    evaluate: Evaluator,
    design_points: Float[np.ndarray, "point dim"],
    failures: Float[np.ndarray, "dim failure"],
    budget: SamplingBudget,
    steps: list[str],
    progress: Callable[[str], None],
) -> RareEvent:
    """`failures` are those that Markov chains found. What each method gave is added to `steps`."""

    def weigh(centres: np.ndarray) -> _Weighed | None:
        progress("Sampling around the design points")
        return _weighed(evaluate, Proposal.around(centres), failures, budget, steps)

    progress("Looking for other ways to fail")
    regions = regions_beyond(evaluate, design_points, budget)
    centres, wide = np.vstack([design_points, regions.centres]), None
    if count := len(regions.centres):
        steps.append(f"Random rays found {count:,} further region{'s' * (count > 1)} of failure.")
        wide = weigh(centres)
    many = len(design_points) > 0 and count > MOST_POINTS  # then the other methods only cost time
    if wide and wide.sound and regions.complete and many:
        return RareEvent(wide.estimate, centres, True)
    narrow = weigh(design_points) if len(design_points) else None
    if narrow and narrow.sound and (best := wide or narrow).sound:
        return RareEvent(best.estimate, centres, regions.complete)

    progress("Sampling by subset simulation")
    subsets = simulate_subsets(evaluate, budget)
    steps.append(outcome("Subset simulation", subsets))
    estimate = _reconciled(narrow, subsets)
    if wide and (estimate.is_bound or _exceeds(wide.estimate, estimate)):
        estimate = wide.estimate if wide.sound else _reconciled(wide, subsets)
    # Chains need no list of regions, and importance sampling has shown none that they missed.
    by_chains = estimate is subsets and subsets.cov <= 1.2 * budget.target_cov
    return RareEvent(estimate, centres, regions.complete or by_chains)


def outcome(method: str, estimate: Estimate) -> str:
    if estimate.is_bound:
        return f"{method} saw no failure in {estimate.samples:,} samples."
    return (
        f"{method} gave pf = {estimate.pf:.3g} from {estimate.samples:,} samples, with a "
        f"coefficient of variation of {100 * estimate.cov:.1f} %."
    )


def _weighed(
    evaluate: Evaluator,
    proposal: Proposal,
    failures: np.ndarray,
    budget: SamplingBudget,
    steps: list[str],
) -> _Weighed | None:
    most = min(budget.max_samples // 5, budget.max_samples * _FULL_EFFORT // len(proposal.shares))
    brief = dataclasses.replace(budget, max_samples=max(most, 1000))
    estimate = weigh_failures(evaluate, proposal, brief)
    if estimate is None:
        return None
    steps.append(outcome("Importance sampling", estimate))
    # Where one sample would carry a twentieth of the estimate, too few land for it to be right.
    missed = proposal.log_weights(failures) > np.log(estimate.pf * estimate.samples / 20)
    if not (reaches := missed.sum() <= 0.01 * missed.size):
        steps.append(
            f"It misses {100 * missed.mean():.0f} % of the failures that Markov chains found."
        )
    return _Weighed(estimate, missed, bool(reaches and estimate.cov <= 1.2 * budget.target_cov))


def _exceeds(one: Estimate, other: Estimate) -> bool:
    return bool(np.log(one.pf / other.pf) > 2.5 * np.hypot(one.cov, other.cov))


def _reconciled(sample: _Weighed | None, subsets: Estimate) -> Estimate:
    if sample is None:
        return subsets
    weighed, missed, _ = sample
    if subsets.is_bound:
        return weighed
    # Either method errs by overlooking failure. Joined, they count what each of them has seen.
    joined = weighed.pf + missed.mean() * subsets.pf if missed.size else weighed.pf
    if np.log(joined / subsets.pf) < 0.05 + 3.5 * np.hypot(weighed.cov, subsets.cov):
        return weighed if weighed.cov < subsets.cov and not missed.any() else subsets
    lower = min(max(weighed.pf_lower, subsets.pf_lower), joined)
    upper = min(weighed.pf_upper + subsets.pf_upper, 1.0)
    return dataclasses.replace(weighed, pf=float(joined), pf_lower=lower, pf_upper=upper).noting(
        Message(
            "methods-disagree",
            f"Importance sampling ({weighed.pf:.3g}) and subset simulation ({subsets.pf:.3g}) saw "
            "different regions of failure. The value joins them, and its interval is widened; "
            "there may be more.",
        )
    )
