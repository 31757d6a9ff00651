"""The `count` command."""

from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from jaxfatigue.io.records.sources import find_sources
from jaxfatigue.monitoring.counting import RecordCount, count_records
from jaxfatigue.studies.life_inputs import RecordSettings
from jaxfatigue.studies.settings import Study


class CountStudy(Study, RecordSettings):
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
            self.build(folder), out=self.out, workers=self.workers, progress=progress
        )
