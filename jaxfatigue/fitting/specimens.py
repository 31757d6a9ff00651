"""The results of constant-amplitude fatigue tests."""

import copy
from collections.abc import Sequence
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from jaxfatigue.errors import InputError
from jaxfatigue.loads.stress_ratio import checked_ratio, range_over_peak
from jaxfatigue.messages import Message, option

StressMeasure = Literal["range", "amplitude", "maximum", "unspecified"]
MAX_ROWS = 1_000_000
_COLUMNS = ("stress", "cycles", "runout", "count", "row_numbers", "stress_ratios")


class Specimens:
    """Checked test results, one entry a row.

    Args:
        stress: the stress (or strain) of each test, in any one unit.
        cycles: the cycles at failure, or at the stop for a run-out.
        runout: true where the specimen did not fail. By default all failed.
        count: how many identical specimens each row stands for.
        stress_measure: whether `stress` is a range, an amplitude or a maximum. Fields are fitted
            to the values as given; the measure labels every result and is saved with them.
        stress_unit: a label such as "MPa".
        stress_ratios: each test's ratio R of minimum to maximum stress. With them, every fit
            joins the ratios by Walker's equivalent stress, and estimates `walker_exponent`.
            A cycle wholly in compression (R > 1, or infinite) counts as its mirror image in
            tension, at 1 / R, and its "maximum" is the size of its compressive peak.
        stress_ratio: the ratio for which fields are then given. By default, the most tested.
        row_numbers: what to call the rows in messages. By default they count from 1.
        source: the file they came from.
        notes: how that file was read.
        warnings: doubts about these tests, which every fit repeats.
    """

    def __init__(
        self,
        stress: ArrayLike,
        cycles: ArrayLike,
        runout: ArrayLike = False,
        count: ArrayLike = 1,
        *,
        stress_measure: StressMeasure = "unspecified",
        stress_unit: str = "",
        stress_ratios: ArrayLike | None = None,
        stress_ratio: float | None = None,
        row_numbers: ArrayLike | None = None,
        source: str = "",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        self.stress = _column("stress", stress, None)
        size = len(self.stress)
        self.cycles = _column("cycles", np.atleast_1d(cycles), size)
        flags = _column("runout", runout, size)
        self.count = _column("count", count, size)
        self.row_numbers = np.arange(1, size + 1) if row_numbers is None else np.array(row_numbers)
        self.stress_measure, self.stress_unit = stress_measure, stress_unit
        self.source, self.notes, self.warnings = source, tuple(notes), tuple(warnings)

        if stress_measure not in get_args(StressMeasure):
            raise InputError(f"stress_measure must be one of {get_args(StressMeasure)}.")
        self._require(
            (self.stress > 1e-30) & (self.stress < 1e30),
            self.stress,
            "the stress is {}. Give a positive number, even for compression, or remove the row",
        )
        self._require(
            (self.cycles > 0) & (self.cycles < 1e30),
            self.cycles,
            "the number of cycles is {}. It must be a positive number; correct or remove the row",
        )
        self._require(
            (flags == 0) | (flags == 1), flags, "the run-out flag is {}. Use 1 or 0, true or false"
        )
        self._require(
            (self.count >= 1) & (self.count <= 1e9) & (self.count == np.floor(self.count)),
            self.count,
            "the count is {}. It must be a whole number from 1 to 1e9",
        )
        self.runout = flags == 1
        self.stress_ratios: np.ndarray | None = None
        self.stress_ratio: float | None = None
        if stress_ratios is not None:
            self._set_ratios(_column("stress_ratios", stress_ratios, size), stress_ratio)
        elif stress_ratio is not None:
            raise self._without_ratios()

        top = self.cycles.max()
        if (repeats := self.count[(self.cycles == top) & ~self.runout].sum()) > 1:
            self.warnings += (
                Message(
                    "doubtful-status",
                    f"{repeats:.0f} tests are taken to have failed at the same top life of "
                    f"{top:,.0f} cycles. Check that they were not run-outs.",
                ),
            )

        early = self.runout & (self.cycles < self.cycles[~self.runout].min(initial=top) / 2)
        if early.any() and self.failures:
            self.warnings += (
                Message(
                    "doubtful-status",
                    f"The run-out in row {self.row_numbers[early.argmax()]} is far shorter than "
                    "every failure, so it adds almost nothing. Check its cycles.",
                ),
            )

    @property
    def total(self) -> int:
        """The number of specimens, counts included."""
        return int(self.count.sum())

    @property
    def runouts(self) -> int:
        return int(self.count[self.runout].sum())

    @property
    def failures(self) -> int:
        return self.total - self.runouts

    @property
    def walker_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's `(offset, lever)`: its ln S at `stress_ratio` is ln S + offset + γ lever.

        γ is Walker's exponent. Both are zero for tests without stress ratios.
        """
        if self.stress_ratios is None or self.stress_ratio is None:
            return np.zeros_like(self.stress), np.zeros_like(self.stress)
        return walker_terms(self.stress_ratios, self.stress_ratio, self.stress_measure)

    def at_ratio(self, stress_ratio: float) -> Self:
        """The same tests, with fields to be given for another stress ratio."""
        if self.stress_ratios is None:
            raise self._without_ratios()
        tests = copy.copy(self)
        tests.stress_ratio = checked_ratio(stress_ratio)
        return tests

    def equivalent(self, exponent: float) -> Self:
        """Tests without ratios, whose stresses Walker's `exponent` has moved to `stress_ratio`."""
        offset, lever = self.walker_terms
        tests = copy.copy(self)
        tests.stress = self.stress * np.exp(offset + exponent * lever)
        tests.stress_ratios = tests.stress_ratio = None
        return tests

    def subset(self, rows: ArrayLike) -> Self:
        """The tests in some `rows`, given as a mask or as indices. The labels and warnings stay."""
        index = np.atleast_1d(
            np.arange(len(self.stress))[np.asarray(rows)] if np.size(rows) else []
        )
        if not index.size:
            raise self.error("no rows were chosen")
        tests = copy.copy(self)
        for name in _COLUMNS:
            if (column := getattr(self, name)) is not None:
                setattr(tests, name, column[index])
        return tests

    def __repr__(self) -> str:
        return f"<Specimens: {self.failures} failures, {self.runouts} run-outs>"

    def error(self, problem: str) -> InputError:
        """An error that names the file these tests came from."""
        return InputError(f"{self.source or 'The tests'}: {problem}.")

    def _set_ratios(self, ratios: np.ndarray, stress_ratio: float | None) -> None:
        self._require(
            ~np.isnan(ratios) & (ratios != 1),
            ratios,
            "the stress ratio is {}. Give the minimum stress over the maximum, which is not 1 in "
            "a cycle, or remove the row",
        )
        if self.stress_measure == "unspecified":
            raise self.error(
                "Walker's equivalent stress depends on what the stresses are. Say so with "
                + option("stress_measure", "range", "amplitude", "maximum")
            )
        self.stress_ratios = np.where(np.isinf(ratios), -np.inf, ratios)
        if stress_ratio is None:
            tested, member = np.unique(self.stress_ratios, return_inverse=True)
            stress_ratio = tested[np.bincount(member, self.count).argmax()]
        self.stress_ratio = checked_ratio(stress_ratio)

    def _without_ratios(self) -> InputError:
        return self.error(
            "a curve at a chosen stress ratio needs the ratio of each test, as stress_ratios"
        )

    def _require(self, valid: np.ndarray, values: np.ndarray, problem: str) -> None:
        if valid.all():
            return
        first, *others = np.flatnonzero(~valid)
        value = "missing" if np.isnan(values[first]) else f"{values[first]:g}"
        place = f"{self.source}, row" if self.source else "Row"
        more = f" ({len(others)} more like it)" if others else ""
        raise InputError(f"{place} {self.row_numbers[first]}: {problem.format(value)}{more}.")


def walker_terms(
    ratios: ArrayLike, target: ArrayLike, measure: StressMeasure
) -> tuple[np.ndarray, np.ndarray]:
    """`(offset, lever)`, such that ln S at `target` is ln S at `ratios` + offset + γ lever."""
    lever = np.log(range_over_peak(ratios) / range_over_peak(target))
    return np.zeros_like(lever) if measure == "maximum" else -lever, lever


def _column(name: str, values: ArrayLike, size: int | None) -> np.ndarray:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers. To read words, use read_tests.") from None
    if size is not None and column.ndim == 0:
        return np.full(size, column)
    if column.ndim != 1 or column.size == 0:
        raise InputError(f"{name} must be a list of values, but has shape {column.shape}.")
    if size is not None and len(column) != size:
        raise InputError(f"{name} has {len(column)} values, but stress has {size}.")
    if len(column) > MAX_ROWS:
        raise InputError(f"There are {len(column):,} rows; the limit is {MAX_ROWS:,}.")
    return column
