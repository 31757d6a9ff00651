"""Read the time of a record, and say how long each sample stands for."""

import dataclasses
import re

import numpy as np
import pandas as pd

from jaxfatigue.io import vocabulary as known
from jaxfatigue.io.records.options import Records
from jaxfatigue.io.records.sheet import Sheet
from jaxfatigue.io.records.time_columns import find_time_columns, named_scale, rises_evenly
from jaxfatigue.io.times import DAY, EXCEL_1970, Calendar
from jaxfatigue.io.units import SCALE, seconds_per_unit, split_heading
from jaxfatigue.messages import Message, option

SUMMER_TIME = 3660.0  # how far a clock may be put back

GAP_STEPS = 5  # a longer interval is a gap, of which nothing was recorded

_NOTABLE_PAUSES = 0.1  # of the recorded time
# A triggered logger stores bursts. Rows with a pause on both sides suggest a second, slower rate.
_FREQUENT_LONE_ROWS = 0.02


class Clock:
    """`columns` are those that tell the time. `dated` times count from 1970, others from 0.

    `column` is the one to read, in place of any that `options` or the headings name.
    """

    def __init__(
        self,
        sheet: Sheet,
        first: pd.DataFrame,
        kinds: list[str],
        options: Records,
        column: int | None = None,
    ) -> None:
        self._sheet, self._rate = sheet, options.sample_rate
        self._calendar = Calendar(sheet.source, options.date_order)
        self.columns, self._written, counted = find_time_columns(
            sheet, first, kinds, options.time_column, column
        )
        self._counted = counted[0] if counted and not self._written else None
        self.known = bool(self._rate or self._written or counted)
        self.dated = False
        self.step = np.nan
        self._setbacks: list[int] = []
        self._recorded, self._skipped = 0.0, 0.0  # seconds
        self._pauses, self._lone_rows, self._was_paused = 0, 0, False
        self._start, self._shift, self._last_row = 0.0, 0.0, 0
        self._scale, self._origin, self._last, self._rows = 1.0, 0.0, np.nan, 0
        if self._counted is not None and not self._rate:
            self._choose_scale(sheet.numbers(first[self._counted])[0], options.time_unit)
        elif len(self._written) == 1 and not self._rate:
            self._choose_pair(first[self._written[0]])

    @property
    def column(self) -> int | None:
        """The first of the columns that it reads."""
        if self._rate or not self.known:
            return None
        return min(self._written) if self._counted is None else self._counted

    @property
    def origin(self) -> float | None:
        """What it showed at time 0. None if that says nothing of the order of files."""
        runs_on = self.dated or (self._counted is not None and self.known and not self._rate)
        return float(self._start) if runs_on else None

    def read(self, frame: pd.DataFrame) -> np.ndarray | None:
        """The times as written, NaN where there is none. None if no column gives them."""
        if self._rate or not self.known:
            return None
        if self._counted is not None:
            return (self._sheet.numbers(frame[self._counted])[0] - self._origin) * self._scale
        seconds = sum(self._calendar.seconds(frame[column]) for column in self._written)
        self.dated = self._calendar.dated
        return np.asarray(seconds) * self._scale

    def advance(self, times: np.ndarray | None, rows: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """The times of these samples, and the seconds that each covers."""
        first, self._rows = self._rows, self._rows + len(rows)
        if times is None:
            self.step = 1 / self._rate if self._rate else 0.0
            return np.arange(first, self._rows) * self.step, np.full(len(rows), self.step)
        if not self.dated:
            times = self._elapsed(times)
        if self._sheet.breaks and not self.dated and not self._written:
            times = self._carried_on(times, rows)
        steps = np.diff(times, prepend=self._last)
        self._last, self._last_row = times[-1], rows[-1]
        self._require_order(steps, rows)
        if np.isnan(self.step) and np.any(steps > 0):
            self.step = float(np.median(steps[steps > 0]))
        # Times may be rounded to the minute, so that many are equal.
        regular = (steps >= 0) & (steps <= GAP_STEPS * self.step)
        usual = steps[regular].mean() if regular.any() else np.nan_to_num(self.step)
        intervals = np.where(regular, steps, usual)
        self._recorded += intervals.sum()
        paused = steps > GAP_STEPS * self.step
        self._skipped += (steps[paused] - usual).sum()
        self._pauses += int(paused.sum())
        self._lone_rows += int(np.sum(paused & np.append(self._was_paused, paused[:-1])))
        self._was_paused = bool(paused[-1])
        return times, intervals

    def finish(self) -> None:
        if self._setbacks:
            problem = (
                f"the clock is put back in row {self._setbacks[0]}. The rows are counted as they "
                "stand."
            )
            self._sheet.warn(Message("doubtful-time", problem))
        if self._skipped <= _NOTABLE_PAUSES * self._recorded:
            return
        if self._lone_rows > max(_FREQUENT_LONE_ROWS * self._rows, 10):
            problem = (
                f"the rows are unevenly spaced. {self._pauses:,} steps of over "
                f"{GAP_STEPS * self.step:.3g} s are taken as pauses, which leaves "
                f"{self._recorded:,.4g} s of {self._recorded + self._skipped:,.4g} s. If the "
                f"logger never paused, give its mean rate as {option('sample_rate')}."
            )
            self._sheet.warn(Message("doubtful-time", problem))
        elif not self.dated:  # a life reports the coverage of dated records, day by day
            problem = (
                f"the time jumps, so that {self._recorded:,.4g} s are recorded and "
                f"{self._skipped:,.4g} s are not. Any cycles in those pauses are not counted."
            )
            self._sheet.warn(Message("missing-data", problem))

    def _carried_on(self, times: np.ndarray, rows: pd.Index) -> np.ndarray:
        """Under a repeated header the time may begin again, as it would in a new file."""
        steps = np.diff(times, prepend=self._last - self._shift)
        step = np.median(steps[steps > 0]) if np.any(steps > 0) else np.nan_to_num(self.step)
        breaks = [row for row in self._sheet.breaks if self._last_row < row < rows[-1]]
        places = np.unique(np.searchsorted(rows, breaks)).astype(int)
        places = places[(steps[places] < 0) & (times[places] <= GAP_STEPS * step)]
        jumps = np.zeros(times.size)
        jumps[places] = step - steps[places]
        shifts = self._shift + jumps.cumsum()
        self._shift = shifts[-1]
        if places.size:
            self._sheet.note("The time begins again under a header. The parts go end to end.")
        return times + shifts

    def _elapsed(self, times: np.ndarray) -> np.ndarray:
        if np.isnan(self._last):
            self._start = times[0]
        times = times - self._start
        if not self._written:
            return times
        steps = np.diff(times, prepend=np.nan_to_num(self._last))  # a clock passes midnight
        turn = DAY if self._scale == 1 else 3600.0  # or minutes pass the hour
        return times + turn * np.cumsum(np.where(steps < -turn / 2, np.round(-steps / turn), 0))

    def _require_order(self, steps: np.ndarray, rows: pd.Index) -> None:
        back = np.flatnonzero(steps < -1e-6)
        far = back[steps[back] < -(SUMMER_TIME if self._written or self.dated else 0)]
        if far.size or back.size > 2 + steps.size / 100:
            raise self._sheet.error(
                "the time runs backwards. Sort the rows from the oldest, or give "
                f"{option('sample_rate')} to take them as they stand",
                rows[(far if far.size else back)[0]],
            )
        self._setbacks += [rows[i] for i in back[:1]]

    def _choose_pair(self, column: pd.Series) -> None:
        """12:30 is hours and minutes, unless the heading says otherwise."""
        texts = column.dropna().head(5000).astype(str).str.strip()
        if not (len(texts) and re.fullmatch(r"\d\d?:\d\d", texts.iloc[0])):
            return
        heading = self._sheet.headings[column.name].lower()
        is_time_of_day = not texts.str.match(r"(2[5-9]|[3-9]\d):").any()
        if re.search(r"(?<![:\w])(mm?|min):s", heading):
            self._scale = 1 / 60
        elif "h:m" not in heading and (not is_time_of_day or _is_stopwatch(texts)):
            problem = (
                f"a time such as {texts.iloc[-1]} is taken as hours and minutes. Head its column "
                "'Time (mm:ss)' or 'Time (hh:mm)' to say which it is."
            )
            self._sheet.warn(Message("doubtful-time", problem))

    def _choose_scale(self, values: np.ndarray, unit: str | None) -> None:
        assert self._counted is not None
        heading = self._sheet.headings[self._counted]
        name = split_heading(heading)[0]
        values = values[np.isfinite(values)]
        start, steps = (values[0] if values.size else 0.0), np.diff(values)
        scale = seconds_per_unit(unit) if unit else named_scale(heading)
        since_1970 = [s for s in (1.0, 1e-3, 1e-6, 1e-9) if 6e8 < start * s < 4e9]
        like_excel = not scale and 32_000 < start < 73_000
        if unit == "excel" or (like_excel and known.DATE_OR_STAMP(name)):
            self._scale, self._origin, self.dated = DAY, EXCEL_1970, True
        elif unit == "unix" or (since_1970 and scale in (None, since_1970[0])):
            self._scale, self.dated = (*since_1970, 1.0)[0], True
        elif scale:
            self._scale = scale
            if not unit and SCALE.search(heading) and "hz" not in heading.lower():
                problem = f"the factor in '{heading}' was not applied. Give {option('time_unit')}."
                self._sheet.warn(Message("doubtful-time", problem))
        elif not name and np.all(steps == 1):
            self.known = False  # the numbers of the rows
        elif like_excel and steps.size and np.median(steps) < 9e-4:
            raise self._sheet.error(
                f"the time {start:.10g} may be in seconds or an Excel date. Say which with "
                + option("time_unit", "s", "excel")
            )
        elif steps.size and np.median(steps) >= 2:  # as likely to be milliseconds
            self._sheet.warn(
                Message(
                    "doubtful-time",
                    f"the time has no unit, and is taken to step by {np.median(steps):g} seconds. "
                    f"If it does not, give {option('time_unit')}.",
                )
            )


def own_clocks(
    sheet: Sheet, first: pd.DataFrame, kinds: list[str], options: Records, common: Clock
) -> dict[int, Clock]:
    """The clock of each column. Those of one file may be sampled at different rates."""
    clocks = dict.fromkeys(range(len(kinds)), common)
    if options.sample_rate or options.time_column is not None:
        return clocks
    times = sheet.header.time_columns or _nearest_times(sheet, first, kinds, common)
    by_column = {
        at: common if at == common.column else Clock(sheet, first, kinds, options, at)
        for at in set(times.values())
    }
    by_step = {
        step: Clock(sheet, first, kinds, dataclasses.replace(options, sample_rate=1 / step))
        for step in set(sheet.header.steps.values())
    }
    clocks |= {column: by_column[at] for column, at in times.items()}
    return clocks | {column: by_step[step] for column, step in sheet.header.steps.items()}


def _nearest_times(
    sheet: Sheet, first: pd.DataFrame, kinds: list[str], common: Clock
) -> dict[int, int]:
    """Where columns of times alternate with sensors, each serves those that follow it."""
    counted = [i for i in sorted(common.columns) if kinds[i] == "number"]
    if len(counted) < 2 or counted[0] != common.column or np.any(np.diff(counted) == 1):
        return {}
    times = [sheet.numbers(first[i])[0] for i in counted]
    units = {named_scale(sheet.headings[i]) for i in counted}
    is_same = all(np.array_equal(one, times[0], equal_nan=True) for one in times)
    if is_same or len(units) > 1 or not all(map(rises_evenly, times)):
        return {}
    if counted[0] > 0 and counted[-1] == len(kinds) - 1:  # or those before it
        return {i: next(at for at in counted if at >= i) for i in range(len(kinds))}
    return {
        i: max((at for at in counted if at <= i), default=counted[0]) for i in range(len(kinds))
    }


def _is_stopwatch(texts: pd.Series) -> bool:
    """It starts at zero and stops before a day could have ended."""
    return bool(re.fullmatch(r"00?:0[01]", texts.iloc[0])) and not texts.str.match("23:").any()
