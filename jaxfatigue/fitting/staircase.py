"""The fatigue strength from a staircase, or from other tests near the fatigue limit."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxfatigue.errors import require_fraction
from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase_counting import (
    DixonMood,
    Hueck,
    NoSequenceError,
    UpAndDown,
    dixon_mood,
    hueck,
    up_and_down,
)
from jaxfatigue.fitting.staircase_probit import PRIOR_SCATTER, strength_posterior
from jaxfatigue.fitting.staircase_tests import PassFail, at_own_ratio, nominal_levels, rows_named
from jaxfatigue.messages import Message, option

_SAME_STOP = 0.9  # counters run on a little, and are read at different times
_WIDEST_STEP = 1.25
_MOSTLY_PRIOR = 0.75


class Level(NamedTuple):
    stress: float
    failures: int
    runouts: int


@dataclasses.dataclass(frozen=True, eq=False)
class Staircase:
    """The fatigue strength at the life at which the tests were stopped. It is taken as lognormal.

    Attributes:
        tests: Whether each specimen broke within that life.
        near: Which of them lie near the fatigue limit. The others count in the posterior too.
        median: The median strength.
        median_interval: Its 95 % credible interval.
        log10_scatter: The standard deviation of log10 of the strength.
        log10_scatter_interval: Its 95 % credible interval.
        prior_share: How much of the prior's variance of the log scatter the tests leave, up to 1.
        estimate: The stress that the share `survival` outlasts, with no margin for few tests.
        design: The design value: the lower bound on that stress, at `confidence`.
        sequence: The up-and-down sequence, if the tests are one.
        no_sequence: Otherwise, why they are not.
        dixon_mood: The evaluation of the sequence after Dixon and Mood.
        hueck: The evaluation of the sequence after Hück.
        warnings: What bears on these values, apart from the warnings of the tests themselves.
    """

    tests: PassFail
    near: Bool[np.ndarray, " row"]
    median: float
    median_interval: tuple[float, float]
    log10_scatter: float
    log10_scatter_interval: tuple[float, float]
    prior_share: float
    survival: float
    confidence: float
    estimate: float
    design: float
    sequence: UpAndDown | None
    no_sequence: str | None
    dixon_mood: DixonMood | None
    hueck: Hueck | None
    warnings: tuple[str, ...]

    @property
    def cycles(self) -> float | None:
        """The life at which the tests were stopped, if it is known."""
        return self.tests.runout_cycles

    @property
    def levels(self) -> list[Level]:
        """The outcomes at each stress, from the lowest. Hundreds of stresses are put in classes."""
        stress, level = nominal_levels(self.tests.stress)
        count, runout = self.tests.count, self.tests.runout
        if len(stress) > 200:
            level = level * 15 // len(stress)
            stress = np.bincount(level, count * self.tests.stress) / np.bincount(level, count)
        counts = np.bincount(level, count * ~runout), np.bincount(level, count * runout)
        return [Level(float(s), int(f), int(r)) for s, f, r in zip(stress, *counts, strict=True)]


def staircase_of(
    tests: Specimens, *, survival: float = 0.95, confidence: float = 0.75
) -> Staircase | None:
    """Evaluate tests by whether they broke, if enough of them lie near the fatigue limit.

    The rows may be in any order, and among tests at higher stresses.

    Args:
        tests: The specimens, as `read_tests` gives them.
        survival: The share of specimens that must outlast the design value.
        confidence: The one-sided probability with which they do.

    Returns:
        A `Staircase`, or None for an ordinary S-N series.
    """
    own = at_own_ratio(tests)
    if not (own & tests.runout).any():
        return None
    outcomes, warnings = _outcomes_at_stop(tests.subset(own))
    # Run-outs that many failures outlived were suspended, and say little about a fatigue limit.
    stopped = tests.count[own & tests.runout & (tests.cycles >= outcomes.runout_cycles)].sum()
    if stopped < 2 / 3 * outcomes.runouts or not _is_near_the_limit(outcomes, stopped):
        return None
    if not own.all():
        warnings.append(
            Message(
                "rows-left-out",
                f"The staircase evaluation takes only the tests at R = {tests.stress_ratio:g}.",
            )
        )
    found = evaluate_staircase(outcomes, survival=survival, confidence=confidence)
    if _only_ends_in_runouts(found):
        return None
    return dataclasses.replace(found, warnings=(*warnings, *found.warnings))


def evaluate_staircase(
    tests: PassFail, *, survival: float = 0.95, confidence: float = 0.75
) -> Staircase:
    """As `staircase_of`, for any tests that have both outcomes.

    Raises:
        InputError: If all broke, all ran out, or the higher stresses clearly broke fewer.
    """
    require_fraction("survival", survival)
    require_fraction("confidence", confidence)
    _require_both_outcomes(tests)
    posterior, near = strength_posterior(tests), _near(tests)
    try:
        sequence, no_sequence = up_and_down(tests, near), None
    except NoSequenceError as reason:
        sequence, no_sequence = None, str(reason)
    scatter, least, most = (posterior.scatter(p) / math.log(10) for p in (0.5, 0.025, 0.975))
    found = Staircase(
        tests=tests,
        near=near,
        median=posterior.strength(0.5, 0.5),
        median_interval=(posterior.strength(0.5, 0.975), posterior.strength(0.5, 0.025)),
        log10_scatter=scatter,
        log10_scatter_interval=(least, most),
        prior_share=posterior.prior_share,
        survival=survival,
        confidence=confidence,
        estimate=posterior.strength(survival, 0.5),
        design=posterior.strength(survival, confidence),
        sequence=sequence,
        no_sequence=no_sequence,
        dixon_mood=dixon_mood(sequence) if sequence else None,
        hueck=hueck(sequence) if sequence else None,
        warnings=(),
    )
    warnings = (*_warnings_about_strength(found), *_warnings_about_steps(found))
    return dataclasses.replace(found, warnings=warnings)


def _outcomes_at_stop(tests: Specimens) -> tuple[PassFail, list[Message]]:
    """Who broke within one life, which three quarters of the run-outs reached."""
    lives, weights = tests.cycles[tests.runout], tests.count[tests.runout]
    order = np.argsort(lives)
    stop = lives[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 4, "right")]
    kept = ~tests.runout | (tests.cycles >= _SAME_STOP * stop)
    stop = float(tests.cycles[kept & tests.runout].min())
    late = ~tests.runout & (tests.cycles > stop / _SAME_STOP)
    outcomes = PassFail(
        tests.stress[kept],
        (tests.runout | late)[kept],
        tests.count[kept],
        runout_cycles=stop,
        stress_measure=tests.stress_measure,
        stress_unit=tests.stress_unit,
        row_numbers=tests.row_numbers[kept],
        source=tests.source,
    )
    warnings = []
    if lives.min() < _SAME_STOP * lives.max():
        early = "" if kept.all() else f", and leaves out {rows_named(tests.row_numbers[~kept])}"
        warnings.append(
            Message(
                "approximation",
                f"The run-outs were stopped at different lives, from {lives.min():,.0f} to "
                f"{lives.max():,.0f} cycles. The staircase evaluation is for {stop:,.0f} "
                f"cycles{early}. Stop all tests at one life.",
            )
        )
    if late.any():
        warnings.append(
            Message(
                "approximation",
                f"The staircase evaluation is for {stop:,.0f} cycles, and counts the later "
                f"failures in {rows_named(tests.row_numbers[late])} as survivors. Its strength "
                "is no fatigue limit: do not use it for longer lives.",
            )
        )
    return outcomes, warnings


def _near(tests: PassFail) -> np.ndarray:
    """The tests up to the highest run-out, and those one level above it."""
    levels, level = nominal_levels(tests.stress)
    top = level[tests.runout].max()
    if top + 1 < len(levels):
        step = levels[top] / levels[top - 1] if top else 1.0
        top += levels[top + 1] / levels[top] <= max(_WIDEST_STEP, 1.05 * step)
    return level <= top


def _is_near_the_limit(tests: PassFail, stopped: float) -> bool:
    """Whether the tests locate the median strength, rather than merely end in a few run-outs."""
    near = _near(tests)
    total, failures = tests.count[near].sum(), tests.count[near & ~tests.runout].sum()
    least_runouts, least_tests = (3, 6) if tests.total - total <= 2 else (4, 8)
    if stopped < max(least_runouts, 0.3 * total) or failures < 2 or total < least_tests:
        return False
    levels, level = nominal_levels(tests.stress)
    surplus = np.bincount(level, np.where(tests.runout, tests.count, -tests.count)).cumsum()
    mostly_survive = (surplus >= 0) & (np.bincount(level, tests.count).cumsum() >= 3)
    # Run-outs far under every failure, or among failures at any stress, show no transition.
    gap = tests.stress[~tests.runout].min() / tests.stress[tests.runout].max()
    is_narrow = gap <= _WIDEST_STEP and levels[level[near].max()] < 3 * levels[0]
    return bool(mostly_survive.any() and is_narrow and _trend(tests) > -1)


def _only_ends_in_runouts(found: Staircase) -> bool:
    """An S-N series may fail at every level but the lowest, and never go up and down there."""
    tests = found.tests
    is_mixed = tests.stress[~tests.runout].min() < 1.005 * tests.stress[tests.runout].max()
    is_in_order = found.sequence is not None and found.sequence.in_order
    return not (is_mixed or is_in_order) and tests.count[~found.near].sum() > 2


def _trend(tests: PassFail) -> float:
    """By how many standard errors the failures were loaded more than the run-outs."""
    x = np.log(tests.stress / tests.stress[0])
    (xx, xy), (_, yy) = np.cov(x, ~tests.runout, aweights=tests.count, bias=True)
    return float(xy * math.sqrt(tests.total / (xx * yy))) if xx else 0.0


def _require_both_outcomes(tests: PassFail) -> None:
    marks = f"{option('runout_value')} names the entry that marks a run-out"
    if not tests.failures or not tests.runouts:
        found, cure = ("ran out", "higher") if tests.runouts else ("failed", "lower")
        raise tests.error(
            f"every specimen {found}, so the tests do not locate the fatigue strength. Test at a "
            f"{cure} stress. If the outcomes were misread, {marks}"
        )
    if _trend(tests) < -2:
        raise tests.error(
            f"fewer specimens broke at the higher stresses. Is the status reversed? {marks}"
        )


def _warnings_about_strength(found: Staircase) -> list[Message]:
    tests, warnings = found.tests, []
    if _trend(tests) < 0:
        warnings.append(
            Message(
                "doubtful-status",
                "The specimens that broke were loaded less, on average, than those that ran out. "
                "Check that the status is not reversed, and that the tests are of one series.",
            )
        )
    overlap = tests.stress[~tests.runout].min() < 0.995 * tests.stress[tests.runout].max()
    if not overlap or found.prior_share > _MOSTLY_PRIOR:
        why = "The tests say little about it" if overlap else "No specimen broke below a run-out"
        warnings.append(
            Message(
                "thin-data",
                f"The scatter of the fatigue strength rests largely on its prior, of about "
                f"{100 * PRIOR_SCATTER:.0f} %, and so does the margin under the median. {why}. To "
                "measure it, test more specimens at levels where most, but not all, end alike.",
            )
        )
    if not tests.stress.min() <= found.median <= tests.stress.max():
        warnings.append(
            Message(
                "extrapolation",
                f"The median fatigue strength of {found.median:.4g} lies outside the stresses "
                "that were tested. Test on both sides of it.",
            )
        )
    if (1 - found.survival) * tests.count[found.near].sum() < 0.2:
        warnings.append(
            Message(
                "extrapolation",
                f"So few tests near the fatigue limit cannot show a probability of "
                f"{1 - found.survival:.3g}, so the staircase's design value rests on the "
                "lognormal tail.",
            )
        )
    if found.log10_scatter * math.log(10) > 0.2:
        warnings.append(
            Message(
                "implausible",
                "The fatigue strength scatters by more than 20 %, which is rare. Check that the "
                "tests are of one series. If they are, the prior makes the scatter too small.",
            )
        )
    return warnings


def _warnings_about_steps(found: Staircase) -> list[Message]:
    sequence, warnings = found.sequence, []
    if sequence is None or found.hueck is None:
        return []
    step, scatter = sequence.log_step, found.log10_scatter * math.log(10)
    visited = np.ptp(sequence.level[np.isin(sequence.rows, found.hueck.rows)]) + 1
    # The prior pulls the scatter, so a step is blamed only where the sequence shows it too.
    is_wide = step > 2 * scatter or (visited <= 2 and sequence.count.sum() >= 12)
    is_narrow = step < 0.4 * scatter and visited >= 7
    if is_wide or is_narrow:
        warnings.append(
            Message(
                "approximation",
                f"The step of {100 * math.expm1(step):.2g} % is too "
                f"{'wide' if is_wide else 'narrow'} for this scatter, so the standard deviations "
                "after Dixon-Mood and Hück mean little. A step should be 0.5 to 2 standard "
                "deviations of the strength.",
            )
        )
    if sequence.wrong_moves.size:
        rows = rows_named(found.tests.row_numbers[sequence.wrong_moves])
        warnings.append(
            Message(
                "approximation",
                f"The staircase leaves the up-and-down rule in {rows}. Dixon-Mood and Hück "
                "assume that rule, but the median and the design value do not.",
            )
        )
    return warnings
