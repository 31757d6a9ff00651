"""The words and tables of a nucleation study."""

import numpy as np

from jaxfatigue.assessments.nucleation import NucleationAssessment
from jaxfatigue.cohesive.cycle import FailureMode
from jaxfatigue.cohesive.spline import SplineEnvelope
from jaxfatigue.report.formats import TextTable, number, percent, probability, whole

LEVELS = (0.001, 0.01, 0.05, 0.5, 0.95)

_CAUSES = {
    FailureMode.DESCENDING_BRANCH: "That peak reaches the falling branch of the envelope.",
    FailureMode.TERMINAL_LOAD: "That peak reaches the critical stress.",
    FailureMode.DIVERGING_OPENING: "The stiffness runs out on the way to that peak.",
}


def title(result: NucleationAssessment) -> str:
    return "Crack nucleation"


def headline(result: NucleationAssessment) -> str:
    if (outcome := result.outcome) is None:
        return f"{percent(result.probability)} have a crack within {whole(result.cycles)} cycles."
    if outcome.cycles is None:
        return f"The material survived the record of {len(outcome.record):,} cycles."
    return f"A crack nucleates in cycle {outcome.cycles:,}."


def explanation(result: NucleationAssessment) -> list[str]:
    miner = f"Miner's rule gives {whole(result.miner_cycles)}."
    lines = [miner]
    if outcome := result.outcome:
        left = f"It has {100 * outcome.stiffness_left:.3g} % of its stiffness left."
        ending = "stays below 1 to the end of the record"
        if outcome.miner_cycles:
            ending = f"reaches 1 in cycle {outcome.miner_cycles:,}"
        lines = [
            _CAUSES.get(outcome.mode, left),
            f"Miner's sum is then {outcome.miner_sum:.3g}, and {ending}.",
            f"Under these peaks in random order, {percent(result.probability)} would have a crack "
            f"within {whole(result.cycles)} cycles. {miner}",
        ]
    if (terminal := float(result.life.terminal_share)) > 0.001:
        lines.append(f"Single peaks above the critical stress cause {100 * terminal:.3g} % of all.")
    if result.design_cycles and result.pf is not None:
        lines.append(
            f"The probability of a crack within {whole(result.design_cycles)} cycles is "
            f"{probability(result.pf)}."
        )
    return lines


def quantiles(result: NucleationAssessment) -> list[tuple[float, float, float]]:
    """With the model's life and Miner's."""
    lives = (
        one.life_quantile(np.array(LEVELS)).tolist() for one in (result.life, result.miner_life)
    )
    return list(zip(LEVELS, *lives, strict=True))


def life_table(result: NucleationAssessment) -> TextTable:
    rows = [[percent(level), *map(whole, lives)] for level, *lives in quantiles(result)]
    return TextTable(["Probability of a crack", "Cycles", "By Miner's rule"], rows)


def inputs(result: NucleationAssessment) -> list[str]:
    envelope = result.envelope
    shape = "Exponential envelope"
    if isinstance(envelope, SplineEnvelope):
        slopes = (number(float(x), 3) for x in (envelope.initial_slope, envelope.peak_slope))
        shape = "Spline envelope of slopes {} and {}".format(*slopes)
    return [
        f"{shape}: critical stress {envelope.critical_stress:.6g}, critical opening "
        f"{envelope.critical_opening:.6g}, endurance length {envelope.endurance_length:.6g}.",
        *result.notes,
        f"The distribution is within {result.distance:.3f} in probability of "
        f"{result.simulated.size:,} simulated lives.",
    ]
