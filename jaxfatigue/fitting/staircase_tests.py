"""Tests that tell only whether each specimen broke, and the levels at which they were run."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from jaxfatigue.errors import InputError, require_positive
from jaxfatigue.fitting.specimens import Specimens, StressMeasure

_SAME_STRESS = 0.002  # in ln S: rounding alone


class PassFail:
    """Checked results of tests that broke or ran out, one entry a row, in the order of testing.

    Args:
        stress: The stress of each test, in any one unit.
        runout: True where the specimen did not fail.
        count: How many identical specimens each row stands for.
        runout_cycles: The life at which the tests were stopped, if it is known.
        stress_measure: Whether `stress` is a range, an amplitude or a maximum.
        stress_unit: A label such as "MPa".
        row_numbers: What to call the rows in messages. By default they count from 1.
        source: The file they came from.
        notes: How that file was read.
        warnings: Doubts about these tests, which the result repeats.
    """

    def __init__(
        self,
        stress: ArrayLike,
        runout: ArrayLike,
        count: ArrayLike = 1,
        *,
        runout_cycles: float | None = None,
        stress_measure: StressMeasure = "unspecified",
        stress_unit: str = "",
        row_numbers: ArrayLike | None = None,
        source: str = "",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        require_positive("runout_cycles", runout_cycles)
        # The columns obey the same rules as those of tests with lives.
        checked = Specimens(
            stress,
            np.ones(np.size(stress)),
            runout,
            count,
            stress_measure=stress_measure,
            row_numbers=row_numbers,
            source=source,
        )
        self.stress, self.runout, self.count = checked.stress, checked.runout, checked.count
        self.row_numbers, self.runout_cycles = checked.row_numbers, runout_cycles
        self.total, self.runouts, self.failures = checked.total, checked.runouts, checked.failures
        self.stress_measure, self.stress_unit = stress_measure, stress_unit
        self.source, self.notes, self.warnings = source, tuple(notes), tuple(warnings)

    def __repr__(self) -> str:
        return f"<PassFail: {self.failures} failures, {self.runouts} run-outs>"

    def error(self, problem: str) -> InputError:
        """An error that names the file these tests came from."""
        return InputError(f"{self.source or 'The tests'}: {problem}.")


def nominal_levels(
    stress: Float[np.ndarray, " row"], *, widest: float = 0.02
) -> tuple[Float[np.ndarray, " level"], Int[np.ndarray, " row"]]:
    """Group stresses that were meant to be equal, as measured ones never quite are.

    Args:
        stress: The stress of each row.
        widest: The most by which ln S may vary within a level.

    Returns:
        The mean stress of each level, from the lowest, and the level of each row.
    """
    values, index, repeats = np.unique(stress, return_inverse=True, return_counts=True)
    gaps = np.diff(np.log(values))
    sizes = np.sort(gaps)
    # Gaps within levels must be far smaller than all those between levels.
    jumps = np.where(sizes[:-1] < widest, sizes[1:] / np.maximum(sizes[:-1], _SAME_STRESS), 0)
    if not jumps.size or jumps.max() < 4:
        return values, index
    both_repeated = (repeats[:-1] > 1) & (repeats[1:] > 1) & (gaps > 0.01)
    parts = (gaps > sizes[jumps.argmax()]) | both_repeated
    lowest, highest = values[np.append(True, parts)], values[np.append(parts, True)]
    if np.log(highest / lowest).max() > widest:
        return values, index
    level = np.append(0, parts.cumsum())[index]
    return np.bincount(level, stress) / np.bincount(level), level


def at_own_ratio(tests: Specimens) -> np.ndarray:
    """Which rows were tested at the stress ratio that results are for. All, if there is none."""
    if tests.stress_ratios is None or tests.stress_ratio is None:
        return np.ones_like(tests.runout)
    return np.isclose(tests.stress_ratios, tests.stress_ratio, atol=0.02)


def rows_named(numbers: np.ndarray) -> str:
    numbers = np.unique(numbers)
    more = f" and {len(numbers) - 12:,} more" if len(numbers) > 12 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:12]))}{more}"
