"""The `count` command, and what it shares with the life study."""

from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Self

import pydantic

from jaxfatigue.io.records.sources import find_sources
from jaxfatigue.monitoring.counting import RecordCount, count_records
from jaxfatigue.monitoring.workers import Workers
from jaxfatigue.studies.life_inputs import RecordSettings
from jaxfatigue.studies.settings import Study


class CountsFiles(Study):
    """Where the work runs is no key: opening a study must never connect to another computer."""

    _workers: Workers = pydantic.PrivateAttr(Workers())

    def on(self, processes: int, scheduler: str | None, cache: Path | None) -> Self:
        study = self.model_copy()
        study._workers = Workers(processes, scheduler, cache)
        return study


class CountStudy(CountsFiles, RecordSettings):
    kind: ClassVar[str] = "count"

    out: Path | None = None

    def inputs(self, folder: Path) -> list[Path]:
        return [source.path for source in find_sources(self.build(folder).patterns)]

    def outputs(self) -> list[Path]:
        return [self.out] if self.out else []

    def run(
        self, folder: Path, *, for_report: bool, progress: Callable[[str], None]
    ) -> RecordCount:
        return count_records(
            self.build(folder), out=self.out, workers=self._workers, progress=progress
        )
