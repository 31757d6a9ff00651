"""The risk in each year, or each flight or hour, and when it passes a target."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.updating.periods import Periods
from jaxfatigue.updating.risk import (
    FEWEST_EFFECTIVE,
    SMALLEST,
    CrackRisk,
    NextInspection,
    as_bound,
    estimate_from,
)

_SHORT = 0.25  # of a whole period


@dataclasses.dataclass(frozen=True, kw_only=True)
class PeriodRisk:
    """The risk in one year of service, or in one period of flights or hours.

    Attributes:
        number: 1 for the first year or period in service.
        start: The total cycles at its start.
        end: The total cycles at its end.
        length: In years, flights or hours. A part of a year has a length below 1.
        failure: The probability of failing from the last inspection to the `end`.
        within: The probability of failing in this period, if whole at its `start`.
    """

    number: int
    start: float
    end: float
    length: float
    failure: Estimate
    within: Estimate

    @property
    def rate(self) -> Estimate:
        """The mean risk for one whole year, flight or hour, which is what a target limits."""
        if self.length == 1:
            return self.within
        values = {key: getattr(self.within, key) for key in ("pf", "pf_lower", "pf_upper")}
        pf, lower, upper = (
            -math.expm1(math.log1p(-value) / self.length) if value < 1 else 1.0
            for value in values.values()
        )
        return dataclasses.replace(self.within, pf=pf, pf_lower=lower, pf_upper=upper)


def period_risk(periods: Periods, index: int, failure: Estimate, within: Estimate) -> PeriodRisk:
    return PeriodRisk(
        number=periods.before + index + 1,
        start=float(periods.edges[index]),
        end=float(periods.edges[index + 1]),
        length=periods.length(index),
        failure=failure,
        within=within,
    )


class Hazard(NamedTuple):
    """The probability of failing in a span of cycles, if whole at its start.

    Attributes:
        replicates: For each row of `LifeSample.weights`.
        squares: The sum of the squared terms of the first replicate.
        bound: What stands in for it if too few draws fail in the span.
    """

    replicates: Float[np.ndarray, " replicate"]
    squares: float
    bound: float

    def then(self, later: "Hazard") -> "Hazard":
        """Over both spans."""
        both = self.replicates + later.replicates * (1 - self.replicates)
        return Hazard(both, self.squares + later.squares, self.bound + later.bound)

    @property
    def is_resolved(self) -> bool:
        pf = self.replicates[0]
        return bool(pf >= SMALLEST and pf**2 >= FEWEST_EFFECTIVE * self.squares)

    def estimate(self, risk: CrackRisk) -> Estimate:
        estimate = estimate_from(self.replicates, risk.remaining.size, risk.confidence)
        if not self.is_resolved:
            return as_bound(estimate, self.bound)
        if estimate.pf > 1 - 1e-9:  # every draw fails, so the replicates show no error
            unseen = -math.log((1 - risk.confidence) / 2) * self.squares
            return dataclasses.replace(estimate, pf=1.0, pf_lower=1 - unseen, pf_upper=1.0)
        return estimate


def hazards(
    risk: CrackRisk, edges: np.ndarray, whole_cycles: float, missed: np.ndarray | None = None
) -> list[Hazard]:
    """Between each two of the `edges`, which are total cycles.

    Args:
        risk: The weighted sample of lives.
        edges: From the last inspection on.
        whole_cycles: The length of a whole period.
        missed: For each draw, the chance that later inspections up to the first edge find nothing.
    """
    found = _hazards(risk, edges, missed)
    for i, (start, end) in enumerate(itertools.pairwise(edges)):
        # Few draws fall into a few days. The risk cannot be much above that of the next months.
        if not found[i].is_resolved and (share := (end - start) / (_SHORT * whole_cycles)) < 1:
            wide = _hazards(risk, np.array([start, start + _SHORT * whole_cycles]), missed)[0]
            upper = wide.estimate(risk).pf_upper
            if upper < 0.1:
                found[i] = found[i]._replace(bound=min(found[i].bound, share * upper))
    return found


def _hazards(risk: CrackRisk, edges: np.ndarray, missed: np.ndarray | None) -> list[Hazard]:
    weights, further = risk.sample.weights, edges - risk.posterior.readings.age
    missed = np.ones(weights.shape[1]) if missed is None else missed
    cuts = np.where(further > 0, np.searchsorted(risk.remaining, further, side="right"), 0)
    spans = [slice(*ends) for ends in itertools.pairwise([*cuts, missed.size])]
    failing = np.array([weights[:, span] @ missed[span] for span in spans])
    whole = np.maximum(failing[::-1].cumsum(axis=0)[::-1], 1e-150)
    finite = max(int(np.searchsorted(risk.remaining, np.inf)), FEWEST_EFFECTIVE)

    found = []
    for i, span in enumerate(spans[:-1]):
        terms = weights[0, span] * missed[span] / whole[i, 0]
        # As in the rule of three, a region that no draw met can hold a few draws' weight.
        last = min(span.stop + FEWEST_EFFECTIVE, finite)
        near = weights[0, max(min(span.start, last) - FEWEST_EFFECTIVE, 0) : last]
        hazard = Hazard(failing[i] / whole[i], float(terms @ terms), 0.0)
        bound = 3 * failing[i, 0] + 4 * near.max()
        if not hazard.is_resolved:
            bound = min(bound, risk.failure_probability(further[i + 1]).pf_upper)
        found.append(hazard._replace(bound=float(bound / whole[i, 0])))
    return found


def period_risks(risk: CrackRisk, periods: Periods) -> tuple[PeriodRisk, ...]:
    """If nothing is done."""
    failures = [risk.failure_probability(end - periods.edges[0]) for end in periods.edges[1:]]
    within = failures
    if not risk.has_failed:
        later = hazards(risk, periods.edges, periods.whole_cycles)
        within = [hazard.estimate(risk) for hazard in later]
    pairs = enumerate(zip(failures, within, strict=True))
    return tuple(period_risk(periods, index, *pair) for index, pair in pairs)


def first_over(
    risk: CrackRisk, periods: Periods, risks: Sequence[PeriodRisk], target: float
) -> NextInspection:
    """The start of the first period whose risk is over `target`; inf if there is none.

    If that is the first period, it is when the risk has used up what the period is allowed.
    """
    allowed = [periods.allowed(index, target) for index in range(len(periods))]
    further = periods.edges - periods.edges[0]

    def first(key: str, field: str) -> float:
        for index, one in enumerate(risks):
            # A bound is no estimate, and counts only towards the value to plan with.
            counts = key == "pf_upper" or not one.within.is_bound
            if counts and getattr(one.within, key) > allowed[index]:
                if index:
                    return float(further[index])
                used_up = risk.next_inspection(float(np.clip(allowed[0], 10 * SMALLEST, 0.5)))
                return float(min(getattr(used_up, field), further[1]))
        return math.inf

    estimate, lower = first("pf", "estimate"), first("pf_upper", "lower")
    return NextInspection(target, estimate, lower, first("pf_lower", "upper"))
