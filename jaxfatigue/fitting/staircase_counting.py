"""The evaluations of an up-and-down sequence by counting: Dixon and Mood's (1948), and Hück's."""

import dataclasses
import itertools
import math
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from jaxfatigue.fitting.staircase_tests import PassFail, nominal_levels

_UNEVEN = 0.15  # of a step: how far a level may lie from its place
_MOSTLY = 0.8


class NoSequenceError(Exception):
    """The tests are no up-and-down sequence. The message says why."""


@dataclasses.dataclass(frozen=True, eq=False)
class UpAndDown:
    """The tests of a staircase, on evenly spaced levels.

    Attributes:
        rows: Their places among all tests.
        level: The level of each, from 0 for the lowest.
        in_order: Whether the rows are in the order of testing. If not, only their counts fit.
        lowest: The stress of level 0.
        step: The difference between levels: of ln S if `geometric`, and otherwise of S.
    """

    rows: Int[np.ndarray, " test"]
    level: Int[np.ndarray, " test"]
    runout: Bool[np.ndarray, " test"]
    count: np.ndarray
    in_order: bool
    lowest: float
    step: float
    geometric: bool

    def stress_at(self, level: float) -> float:
        if self.geometric:
            return self.lowest * math.exp(self.step * level)
        return self.lowest + self.step * level

    @property
    def log_step(self) -> float:
        """The mean step in ln S."""
        top = int(self.level.max())
        return math.log(self.stress_at(top) / self.lowest) / top

    @property
    def wrong_moves(self) -> Int[np.ndarray, " wrong"]:
        """The places of the tests that are not where the test before should have sent them."""
        return self.rows[1:][~right_moves(self.level, self.runout) & self.in_order]


def up_and_down(tests: PassFail, near: Bool[np.ndarray, " row"]) -> UpAndDown:
    """Find the staircase among the tests `near` the limit, whether or not they are in order.

    Raises:
        NoSequenceError: If there is none.
    """
    rows = np.flatnonzero(near)
    level = nominal_levels(tests.stress[rows])[1]
    if level.max() == 0:
        raise NoSequenceError("the tests near the fatigue limit are all at one level")
    ordered = _in_order(level, tests.runout[rows]) if np.all(tests.count[rows] == 1) else None
    rows = rows if ordered is None else rows[ordered]
    levels, level = nominal_levels(tests.stress[rows])
    runout, count = tests.runout[rows], tests.count[rows]
    if ordered is None and np.abs(_net_rises(level, runout, count)).max() > 1:
        raise NoSequenceError(
            "the tests did not go down a level after each failure and up after each run-out"
        )
    unevenness = [_unevenness(levels), _unevenness(np.log(levels))]
    if min(unevenness) > _UNEVEN:
        raise NoSequenceError("the levels are not evenly spaced")
    geometric = bool(unevenness[1] < unevenness[0] - 1e-9)
    if not geometric and levels[-1] >= len(levels) * levels[0]:
        raise NoSequenceError("a step down from the lowest level would leave no stress")
    span = math.log(levels[-1] / levels[0]) if geometric else levels[-1] - levels[0]
    return UpAndDown(
        rows=rows,
        level=level,
        runout=runout,
        count=count,
        in_order=ordered is not None,
        lowest=float(levels[0]),
        step=float(span / (len(levels) - 1)),
        geometric=geometric,
    )


def right_moves(level: np.ndarray, runout: np.ndarray) -> np.ndarray:
    """For each test but the last, whether the next is a level up after a run-out, or else down."""
    return np.diff(level) == np.where(runout[:-1], 1, -1)


class DixonMood(NamedTuple):
    """From the rarer outcome, the `event`. A, B, C and D are the sums that ISO 12107 tabulates."""

    mean: float
    std: float
    event: Literal["failure", "run-out"]
    A: float
    B: float
    C: float
    D: float
    rows: Int[np.ndarray, " counted"]


def dixon_mood(tests: UpAndDown) -> DixonMood:
    """Tests before the first pair of opposite outcomes are dropped.

    Levels with equal ratios are evaluated in ln S, and `std` is the mean times that of ln S.
    """
    first = int((tests.runout != tests.runout[0]).argmax()) - 1 if tests.in_order else 0
    level, runout, count = tests.level[first:], tests.runout[first:], tests.count[first:]
    by_runouts = count[runout].sum() < count[~runout].sum()
    level, count = level[runout == by_runouts], count[runout == by_runouts]
    total, first_moment, second_moment, variance = _moments(level - level.min(), count)
    mean = tests.stress_at(level.min() + first_moment / total + (0.5 if by_runouts else -0.5))
    steps = 1.62 * (variance + 0.029) if variance >= 0.3 else 0.53
    return DixonMood(
        mean=float(mean),
        std=float(steps * tests.step * (mean if tests.geometric else 1)),
        event="run-out" if by_runouts else "failure",
        A=first_moment,
        B=second_moment,
        C=total,
        D=variance,
        rows=tests.rows[first:],
    )


class Hueck(NamedTuple):
    """From failures, run-outs and a fictitious next test. `s_log` is the scatter of lg S."""

    median: float
    s_log: float
    step_ratio: float
    fictitious_stress: float | None
    F: float
    A: float
    B: float
    D: float
    rows: Int[np.ndarray, " counted"]


def hueck(tests: UpAndDown) -> Hueck:
    """Levels of the lead-in that were never visited again are dropped."""
    start, following = _ends(tests)
    level, count, rows = tests.level, tests.count, tests.rows
    while start is not None and start != following and count[level == start].sum() == 1:
        here = level == start
        rises = bool(tests.runout[np.searchsorted(tests.rows, rows[here][0])])
        if start != (level.min() if rises else level.max()) or len(level) <= 2:
            break
        level, count, rows = level[~here], count[~here], rows[~here]
        start += 1 if rises else -1
    if following is not None:
        level, count = np.append(level, following), np.append(count, 1)
    total, first_moment, second_moment, variance = _moments(level - level.min(), count)
    steps = 0.5
    if variance >= 0.5:
        steps = 10 ** (4.579494 * total**-0.889521) * variance ** (7.235548 * total**-0.405229)
    # With equal ratios this is lowest * ratio^(A/F), and it serves equal differences too.
    log_stress = [math.log(tests.stress_at(one)) for one in level]
    return Hueck(
        median=math.exp(np.average(log_stress, weights=count)),
        s_log=steps * tests.log_step / math.log(10),
        step_ratio=math.exp(tests.log_step),
        fictitious_stress=None if following is None else tests.stress_at(following),
        F=total,
        A=first_moment,
        B=second_moment,
        D=variance,
        rows=rows,
    )


def _in_order(level: np.ndarray, runout: np.ndarray) -> slice | None:
    """An unbroken sequence with all the run-outs, or all the rows if they mostly follow one."""
    right = right_moves(level, runout)
    breaks = [0, *(np.flatnonzero(~right) + 1), len(level)]
    start, end = max(itertools.pairwise(breaks), key=lambda ends: ends[1] - ends[0])
    inside = runout[start:end]
    if inside.sum() == runout.sum() and (~inside).sum() >= inside.sum() / 2:
        return slice(start, end)
    return slice(None) if right.mean() >= _MOSTLY else None


def _net_rises(level: np.ndarray, runout: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Moves up less moves down, below each level and above the last. A staircase has 1, 0 or -1."""
    runouts, failures = np.bincount(level, count * runout), np.bincount(level, count * ~runout)
    return np.append(0, runouts) - np.append(failures, 0)


def _ends(tests: UpAndDown) -> tuple[int | None, int | None]:
    """The level of the first test, and of the one that would come next.

    Counts show both, unless they are the same level: one is left once more than it is reached,
    and the other is reached once more than it is left.
    """
    if tests.in_order:
        return int(tests.level[0]), int(tests.level[-1]) + (1 if tests.runout[-1] else -1)
    rises = _net_rises(tests.level, tests.runout, tests.count)
    surplus = np.diff(rises, prepend=0, append=0)  # from level -1
    if np.abs(surplus).sum() != 2:
        return None, None
    return int(surplus.argmax()) - 1, int(surplus.argmin()) - 1


def _unevenness(levels: np.ndarray) -> float:
    even, step = np.linspace(levels[0], levels[-1], len(levels), retstep=True)
    return float(np.abs(levels - even).max() / step)


def _moments(level: np.ndarray, count: np.ndarray) -> tuple[float, float, float, float]:
    total, first, second = (float(count @ level**power) for power in range(3))
    return total, first, second, (total * second - first**2) / total**2
