"""Cycles on their way to a CSV file, kept on disk since they may not fit in memory."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from jaxfatigue.io.csv_text import csv_text

HEADINGS = ("range", "mean", "count", "start", "end", "channel")
_ROWS_AT_ONCE = 100_000


class SpoolError(Exception):
    """The disk takes no more. It is no `InputError`, lest the record be blamed and skipped."""


class Spool(NamedTuple):
    path: Path

    @classmethod
    def at(cls, folder: Path, number: int, sensor: str) -> Self:
        return cls(folder / f"{number}-{hashlib.sha256(sensor.encode()).hexdigest()[:20]}")

    @classmethod
    def new(cls, folder: Path | None, number: int, sensor: str) -> Self | None:
        """Empty, even if a worker that died had begun it."""
        if folder is None:
            return None
        spool = cls.at(folder, number, sensor)
        spool._write(b"", "wb")
        return spool

    def add(self, rows: np.ndarray) -> None:
        self._write(rows.tobytes(), "ab")

    def _write(self, content: bytes, mode: str) -> None:
        try:
            with self.path.open(mode) as file:
                file.write(content)
        except OSError as error:
            raise SpoolError(error.strerror or str(error)) from None

    def csv_rows(self, sensor: str, offset: int) -> Iterator[str]:
        """`offset` is the number of samples in earlier files."""
        ending = csv_text([sensor], []).removeprefix("\ufeff")
        with self.path.open("rb") as file:
            while (rows := np.fromfile(file, count=5 * _ROWS_AT_ONCE).reshape(-1, 5)).size:
                rows[:, 3:] += offset
                yield "".join(
                    f"{span:.15g},{mean:.15g},{count:g},{start:.0f},{end:.0f},{ending}"
                    for span, mean, count, start, end in rows.tolist()
                )
