"""A structure study as a terminal summary, as the document that --json prints, and as a file."""

from typing import Any

import numpy as np

from jaxfatigue.assessments.structure import StructureAssessment
from jaxfatigue.io.csv_text import csv_text
from jaxfatigue.io.meshes import vtu_text
from jaxfatigue.report import terminal, uncertainty
from jaxfatigue.report.structure import text
from jaxfatigue.structure.table import StressTable


def print_summary(result: StructureAssessment) -> None:
    tables = [
        one(result)
        for one in (text.flaw_table, text.spot_table, text.life_table, text.spread_table)
    ]
    terminal.summary(
        text.title(result),
        text.inputs(result),
        tables,
        text.headline(result),
        text.explanation(result),
    )


def document(result: StructureAssessment) -> dict[str, Any]:
    figures = ("size", "effective_size", "peak", "cycles", "specimen_cycles", "share")
    return {
        "life": {"cycles": result.cycles, "probability": result.probability},
        "quantiles": [{"probability": p, "cycles": life} for p, life in text.quantiles(result)],
        "design_cycles": result.design_cycles,
        "pf": result.pf,
        "load_factor": result.load_factor,
        "predictive_load_factor": result.predictive_load_factor,
        "uncertainty": uncertainty.document(result.uncertainty, "cycles"),
        "flaws": [
            {"name": one.flaws.name}
            | {name: getattr(one, name) for name in figures}
            | {"hot_spots": [spot._asdict() for spot in one.hot_spots]}
            for one in result.flaws
        ],
        "reading": text.inputs(result),
    }


def table(result: StructureAssessment) -> str:
    """A VTU file for a mesh, and CSV for a table. The shares sum to 1."""
    first = result.flaws[0]
    stress, mapped = first.flaws.stress, first.failure_map
    if isinstance(stress, StressTable):
        columns = (stress.names, stress.sizes, stress.severity, mapped.shares, mapped.density)
        headings = ["element", "size", "severity", "failure_share", "failure_density"]
        return csv_text(headings, zip(*(column.tolist() for column in columns), strict=True))
    data = {"failure_share": np.zeros(mapped.shares.size)}
    for i, one in enumerate(result.flaws):
        spare = (0, mapped.shares.size - one.failure_map.shares.size)
        data["failure_share"] += one.share * np.pad(one.failure_map.shares, spare)
        name = f"{one.flaws.name}_failure_density" if i else "failure_density"
        data[name] = one.share * np.pad(one.failure_map.density, spare)
    return vtu_text(stress, data)
