"""A nucleation study as a terminal summary, and as the document that --json prints."""

from typing import Any

from jaxfatigue.assessments.nucleation import NucleationAssessment
from jaxfatigue.report import terminal
from jaxfatigue.report.nucleation import text


def print_summary(result: NucleationAssessment) -> None:
    terminal.summary(
        text.title(result),
        text.inputs(result),
        [text.life_table(result)],
        text.headline(result),
        text.explanation(result),
    )


def document(result: NucleationAssessment) -> dict[str, Any]:
    quantiles = text.quantiles(result)
    _, cycles, miner_cycles = quantiles[text.LEVELS.index(0.5)]
    record = None
    if outcome := result.outcome:
        cycles, miner_cycles = outcome.cycles, outcome.miner_cycles  # type: ignore[assignment]
        record = {
            "length": len(outcome.record),
            "mode": outcome.mode.name.lower().replace("_", "-"),
            "miner_sum": outcome.miner_sum,
            "stiffness_left": outcome.stiffness_left,
        }
    keys = ("probability", "cycles", "miner_cycles")
    return {
        "cycles_to_failure": cycles,
        "miner_cycles_to_failure": miner_cycles,
        "record": record,
        "life": {key: getattr(result, key) for key in keys},
        "quantiles": [dict(zip(keys, row, strict=True)) for row in quantiles],
        "mean_cycles": float(result.life.mean),
        "terminal_share": float(result.life.terminal_share),
        "design_cycles": result.design_cycles,
        "pf": result.pf,
        "simulation": {"paths": result.simulated.size, "distance": result.distance},
        "reading": text.inputs(result),
    }
