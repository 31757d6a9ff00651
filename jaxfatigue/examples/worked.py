"""The worked examples, run as studies so that they share the outputs of those."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import ClassVar

from jaxfatigue.errors import require_choice
from jaxfatigue.examples.sections import Worked
from jaxfatigue.studies.settings import Study


class ExampleStudy(Study):
    kind: ClassVar[str] = "example"

    name: str

    def run(self, folder: Path, *, for_report: bool, progress: Callable[[str], None]) -> Worked:
        require_choice("example", self.name, "beam", "pipe", "envelopes")
        return import_module(f"jaxfatigue.examples.{self.name}_report").work_out(progress)
