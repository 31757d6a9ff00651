"""One row for each kind of study: its settings, its result and its outputs.

A row names its parts and imports each when it is needed, so a command loads only its own kind.
"""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxfatigue.report.documents import whole_document

if TYPE_CHECKING:
    from jaxfatigue.studies.settings import Study


class Kind(NamedTuple):
    """Its words, plots and JSON are in `report/<name>/`, and its page in `report/templates/`."""

    name: str
    settings: str
    result: str
    has_study_file: bool = True
    saves_field: bool = False  # for --save
    writes_table: bool = False  # for --out
    variant_of: str | None = None  # the kind of study that gives this result for some inputs

    @property
    def settings_class(self) -> "type[Study]":
        return pkgutil.resolve_name(f"jaxfatigue.{self.settings}")

    @property
    def output(self) -> ModuleType:
        """With `print_summary`, `document`, and `table` if it writes one."""
        return import_module(f"jaxfatigue.report.{self.name}.output")

    def document(self, result: Any) -> dict[str, Any]:
        """All that --json prints."""
        kind = self.variant_of or self.name
        return whole_document(kind, self.output.document(result), result.warnings)


_ROWS = (
    Kind("fit", "studies.fit:FitStudy", "assessments.fit:Assessment", saves_field=True),
    Kind(
        "series",
        "studies.fit:FitStudy",
        "assessments.series:SeriesAssessment",
        has_study_file=False,
        saves_field=True,
        writes_table=True,
        variant_of="fit",
    ),
    Kind(
        "staircase",
        "studies.fit:FitStudy",
        "assessments.staircase:StaircaseAssessment",
        has_study_file=False,
        variant_of="fit",
    ),
    Kind(
        "reliability", "studies.reliability:ReliabilityStudy", "assessments.reliability:Reliability"
    ),
    Kind(
        "cases",
        "studies.reliability:ReliabilityStudy",
        "assessments.reliability_batch:ReliabilityBatch",
        has_study_file=False,
        writes_table=True,
        variant_of="reliability",
    ),
    Kind(
        "crack", "studies.crack:CrackStudy", "assessments.crack:CrackAssessment", writes_table=True
    ),
    Kind("life", "studies.life:LifeStudy", "assessments.life:LifeAssessment", writes_table=True),
    Kind(
        "structure",
        "studies.structure:StructureStudy",
        "assessments.structure:StructureAssessment",
        writes_table=True,
    ),
    Kind(
        "nucleation",
        "studies.nucleation:NucleationStudy",
        "assessments.nucleation:NucleationAssessment",
    ),
    Kind(
        "count", "studies.count:CountStudy", "monitoring.counting:RecordCount", has_study_file=False
    ),
    Kind(
        "example", "examples.worked:ExampleStudy", "examples.sections:Worked", has_study_file=False
    ),
)
KINDS = {kind.name: kind for kind in _ROWS}
STUDY_KINDS = tuple(kind.name for kind in _ROWS if kind.has_study_file)


def kind_of(assessment: Any) -> Kind:
    classes = {f"{cls.__module__}:{cls.__name__}" for cls in type(assessment).__mro__}
    for kind in _ROWS:
        if (kind.has_study_file or kind.variant_of) and f"jaxfatigue.{kind.result}" in classes:
            return kind
    raise TypeError("This takes the result of assess, or of another assess_ function.")
