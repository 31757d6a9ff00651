"""What the evaluations after all standards share."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxfatigue.fitting.specimens import Specimens
from jaxfatigue.fitting.staircase import Staircase, evaluate_staircase, staircase_of
from jaxfatigue.fitting.staircase_tests import PassFail, rows_named
from jaxfatigue.messages import Message


class NotApplicableError(Exception):
    """Its argument is a `Message` that says why a method does not suit the tests."""


class Request(NamedTuple):
    slope: float | None
    cycles: float
    survival: float
    confidence: float
    unit_in_mpa: float | None


class LeftOut(NamedTuple):
    rows: list[int]
    reason: str


@dataclasses.dataclass
class Evaluation:
    """The evaluation of some tests after one standard.

    Attributes:
        title: Its name, such as "After ISO 12107".
        values: The results under the standard's own symbols, as the JSON has them.
        stress_unit: The unit of the stresses among them.
        reason: Why there are no values, if the standard does not suit the tests.
        notes: How the values were reached, and why a part is missing.
        left_out: The rows that were not used, and why.
        unconfirmed: What to check against the standard. [1] marks a rule that was found in one
            public source, and [U] one that was found in none.
        warnings: What to know before using the values.
    """

    title: str
    values: dict[str, Any] = dataclasses.field(default_factory=dict)
    stress_unit: str = ""
    reason: str | None = None
    notes: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    unconfirmed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def warn(self, code: str, problem: str) -> None:
        self.warnings += (Message(code, f"{self.title}: {problem}."),)

    def leave_out(self, tests: Specimens | PassFail, rows: np.ndarray, reason: str) -> None:
        entry = LeftOut(np.unique(tests.row_numbers[rows]).tolist(), reason)
        if entry.rows and entry not in self.left_out:
            self.left_out += (entry,)

    def leave_out_runouts(self, tests: Specimens, of: str) -> None:
        self.leave_out(tests, tests.runout, f"run-outs, which {of} does not use")
        if tests.runouts:
            self.warn(
                "rows-left-out",
                f"The run-outs in {rows_named(tests.row_numbers[tests.runout])} are left out of "
                f"{of}, which therefore understates the lives at their stresses",
            )

    def leave_out_of_count(self, tests: PassFail, counted: np.ndarray, method: str) -> None:
        others = ~np.isin(np.arange(len(tests.stress)), counted)
        self.leave_out(tests, others, f"outside the staircase that {method} counts")


def with_lives(tests: Specimens | PassFail) -> Specimens:
    if isinstance(tests, PassFail):
        raise NotApplicableError(Message("missing-data", "the table has no column of cycles"))
    return tests


def failures_of(tests: Specimens) -> Specimens:
    if tests.failures < 3:
        problem = f"it needs three failures or more, and there are {tests.failures}"
        raise NotApplicableError(Message("thin-data", problem))
    return tests.subset(~tests.runout)


def near_the_limit(
    tests: Specimens | PassFail, request: Request, result: Evaluation
) -> Staircase | None:
    survival, confidence = request.survival, request.confidence
    if isinstance(tests, PassFail):
        return evaluate_staircase(tests, survival=survival, confidence=confidence)
    staircase = staircase_of(tests, survival=survival, confidence=confidence)
    if staircase:
        early = ~np.isin(tests.row_numbers, staircase.tests.row_numbers)
        result.leave_out(tests, early, "stopped early")
    return staircase
