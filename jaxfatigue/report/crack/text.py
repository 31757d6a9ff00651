"""The sentences and tables of a crack study, shared by the terminal and the HTML page."""

import math
from typing import Any

import numpy as np

from jaxfatigue.assessments.crack import ComponentForecast, CrackAssessment
from jaxfatigue.crack.geometry import CentreCrack, EdgeCrack, InfinitePlate, TabulatedGeometry
from jaxfatigue.crack.loading import LoadSpectrum
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report.formats import MISSING, TextTable, number, percent, probability, whole
from jaxfatigue.updating.paris_fit import ParisFit
from jaxfatigue.updating.population import Population
from jaxfatigue.updating.priors import ParisPrior

_FLAGS = {
    "ok": "",
    "failed": "failed",
    "contradicts-prior": "contradicts the prior",
    "not-converged": "not converged",
}
_METHODS = {"nuts": "NUTS", "metropolis": "Metropolis-Hastings", "prior": "plain sampling"}
_INPUTS = {
    "stress_range": "Stress range, MPa",
    "load_factor": "Load factor",
    "initial_size": "Initial size, mm",
    "critical_size": "Critical size, mm",
    "toughness": "Toughness, MPa√mm",
}


def title(result: CrackAssessment) -> str:
    count = len(result.components)
    return "Crack growth" + (f" in {count:,} components" if count > 1 else "")


def cycles(value: float) -> str:
    """Three digits are as many as sampling gives."""
    return "never" if math.isinf(value) else number(value, 3) if value >= 100 else f"{value:.0f}"


def cycles_at_most(value: float) -> str:
    """Rounded down, for a limit that must not be passed."""
    if math.isinf(value):
        return "no limit"
    step = 10 ** max(math.floor(math.log10(max(value, 1))) - 2, 0)
    return cycles(value // step * step)


def risk(estimate: Estimate) -> str:
    if estimate.pf == 1 and estimate.pf_lower < 1:
        return f"> {probability(estimate.pf_lower)}"
    return f"< {probability(estimate.pf)}" if estimate.is_bound else probability(estimate.pf)


def risk_with_interval(estimate: Estimate) -> str:
    ends = f" ({probability(estimate.pf_lower)} to {probability(estimate.pf_upper)})"
    return risk(estimate) + ("" if estimate.is_bound or estimate.pf == 1 else ends)


def headline(one: ComponentForecast) -> str:
    if one.status == "failed":
        return "The crack has reached its critical size"
    if one.status != "ok":
        return f"No reliable forecast: {_FLAGS[one.status]}"
    if math.isinf(one.next_inspection.lower):
        return "The risk never reaches its target"
    if one.next_inspection.lower < 1:
        return "The risk is above its target now"
    return f"Inspect within {cycles_at_most(one.next_inspection.lower)} cycles"


def explanation(one: ComponentForecast, result: CrackAssessment) -> list[str]:
    if one.status in ("failed", "contradicts-prior"):
        return []
    age, (lower, median, upper) = one.posterior.readings.age, map(cycles, one.remaining_life)
    start = f"the last inspection, at {whole(age)} cycles" if age else "the initial size"
    lines = [
        f"Cycles count from {start}. The target is a probability of "
        f"{one.next_inspection.target:g} of failing before the next inspection.",
        f"The remaining life has a median of {median}, and a {percent(result.confidence)} interval "
        f"from {lower} to {upper}.",
    ]
    if one.failure and result.horizon:
        lines.append(
            f"If nothing is done, the probability of failing within {whole(result.horizon)} cycles "
            f"is {risk_with_interval(one.failure)}."
        )
    if plan := one.scheduled:
        lines.append(
            f"With {len(plan.inspections):,} planned inspections it is "
            f"{risk_with_interval(plan.failure)}, and {plan.repairs:.2f} repairs are expected."
        )
    return lines


def life_table(result: CrackAssessment) -> TextTable:
    """Of the most urgent component."""
    first, rows = result.components[0], [("Before inspections", result.prior_life)]
    if len(first.posterior.readings):
        rows.append(("After inspections", first.life))
    if result.life_by_form:
        rows.append(("After inspections, by FORM", result.life_by_form))
    return TextTable(
        ["Total cycles to the critical size", *map(percent, result.levels)],
        [[label, *map(cycles, life)] for label, life in rows],
        1 if len(rows) > 1 else None,
    )


def fleet_table(result: CrackAssessment, most: int, *, checks: bool = False) -> TextTable:
    shown = result.components[:most]
    forecasts = {
        f"Cycles left, {percent(result.levels[0])}": [cycles(c.remaining_life[0]) for c in shown],
        "Median": [cycles(one.remaining_life.median) for one in shown],
        "Inspect within": [cycles_at_most(one.next_inspection.lower) for one in shown],
        "Risk in horizon": [risk(one.failure) for one in shown if one.failure],
        "With the plan": [risk(one.scheduled.failure) for one in shown if one.scheduled],
    }
    # Such a forecast passes over the readings, and can call a large crack safe.
    doubted = [one.status == "contradicts-prior" for one in shown]
    columns = {
        "Component": [one.name[:40] for one in shown],
        "Last size, mm": [_last_finding(one) for one in shown],
        **{
            heading: [MISSING if doubted[i] else cell for i, cell in enumerate(cells)]
            for heading, cells in forecasts.items()
        },
        "R-hat": [f"{one.posterior.diagnostics.r_hat:.3f}" for one in shown if checks],
        "Effective draws": [cycles(one.posterior.diagnostics.ess) for one in shown if checks],
        "Note": [_FLAGS[one.status] or ("warning" if one.warnings else "") for one in shown],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    return TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def ranking(result: CrackAssessment) -> str:
    if result.horizon:
        return f"Ranked by the probability of failing within {whole(result.horizon)} cycles."
    return "Ranked by how soon the risk reaches its target."


def sampling(one: ComponentForecast) -> str:
    found = one.posterior.diagnostics
    divergences = f", {found.divergences:,} divergences" if found.method == "nuts" else ""
    return (
        f"Drawn by {_METHODS[found.method]}: R-hat {found.r_hat:.3f}, {found.ess:,.0f} effective "
        f"draws{divergences}."
    )


def readings_table(one: ComponentForecast) -> TextTable:
    readings = one.posterior.readings
    return TextTable(["Cycles", "Size, mm"], [[whole(n), s] for n, s in _findings(readings)])


def input_table(result: CrackAssessment) -> TextTable:
    model = result.model
    rows = [["Geometry", _geometry(model.geometry)], *_growth(model.growth)]
    for name, value in model.inputs.items():
        if value is not None and not (name == "load_factor" and value == 1):
            rows.append([_INPUTS[name], _quantity(value)])
    law = getattr(model.growth, "law" if isinstance(model.growth, Population) else "prior", None)
    law = law or model.growth
    if model.inputs["toughness"] is not None:
        rows.append(["Critical size of the median crack, mm", number(model.median.sizes[1])])
    if model.stress_ratio:
        rows.append(["Stress ratio", f"{model.stress_ratio:g}"])
    if threshold := getattr(law, "threshold", None):
        unit = "m" if getattr(law, "in_metres", False) else "mm"
        rows.append([f"Threshold, MPa√{unit}", number(threshold)])
    if (walker := getattr(law, "walker", None)) is not None:
        rows.append(["Walker's exponent", f"{walker:g}"])
    rows.append(["Measurement error, mm", number(model.least_error, 2)])
    if curve := model.detection:
        a50, a90 = (number(float(curve.size_at(p * curve.ceiling)), 3) for p in (0.5, 0.9))
        most = f", of at most {percent(float(curve.ceiling))}" if curve.ceiling < 1 else ""
        rows.append([f"Sizes found with 50 % and 90 %{most}, mm", f"{a50} and {a90}"])
    if result.detection_fit and math.isfinite(result.detection_fit.a90_95):
        rows.append(["a90 at 95 % confidence, mm", number(result.detection_fit.a90_95, 3)])
    if plan := result.schedule:
        times = (
            f"every {whole(plan.every)}" if plan.every else f"at {', '.join(map(whole, plan.at))}"
        )
        limit = f" from {plan.repair_size:g} mm" if plan.repair_size else ""
        rows.append(["Plan", f"inspect {times} cycles; repair{limit}: {plan.repair}"])
    return TextTable(["Input", "Value"], rows)


def _findings(readings: Any) -> list[tuple[float, str]]:
    rows = [(n, f"{size:.4g}") for n, size in zip(readings.cycles, readings.sizes, strict=True)]
    rows += [(n, "found") for n in readings.found]
    return sorted(
        [*((n, "nothing found") for n in readings.nothing_found), *rows], key=lambda r: r[0]
    )


def _last_finding(one: ComponentForecast) -> str:
    return [MISSING, *(text for _, text in _findings(one.posterior.readings))][-1]


def _geometry(geometry: Any) -> str:
    match geometry:
        case CentreCrack() | EdgeCrack():
            kind = "centre" if isinstance(geometry, CentreCrack) else "edge"
            return f"{kind} crack, width {float(np.asarray(geometry.width)):g} mm"
        case InfinitePlate():
            return f"infinite plate, Y = {float(np.asarray(geometry.y)):g}"
        case TabulatedGeometry():
            return f"Y from a table of {geometry.sizes.size} sizes"
    return "your own"


def _growth(growth: Any) -> list[list[str]]:
    match growth:
        case Population():
            noise = growth.noise
            return [
                ["Growth", f"learnt from {growth.specimens:,} specimens"],
                ["Tested ΔK, MPa√mm", " to ".join(map(number, growth.intensity_range))],
                ["Scatter of ln da/dN between cracks", number(growth.rate_std, 2)],
                ["Noise along a crack", f"{noise.std:.2g}, correlated over {noise.length:.2g} mm"],
            ]
        case ParisFit():
            fitted = f"Paris' law, fitted to each of {growth.specimens:,} specimens"
            return [["Growth", fitted], *_growth(growth.prior)]
        case ParisPrior():
            unit = "m" if growth.in_metres else "mm"
            correlation = [["Their correlation", f"{growth.correlation:.4f}"]]
            return [
                [
                    f"ln C, for {unit} per cycle and MPa√{unit}",
                    "{:.5g} ± {:.3g}".format(*growth.log_c),
                ],
                ["m", "{:.4g} ± {:.3g}".format(*growth.m)],
                *(correlation if growth.m[1] else []),
            ]
    return [["Growth", "your own prior"]]


def _quantity(value: Any) -> str:
    if isinstance(value, LoadSpectrum):
        return f"a spectrum of {value.shares.size:,} classes, up to {value.stress_ranges.max():.4g}"
    if not hasattr(value, "log_prob"):
        return f"{float(value):.6g}"
    try:
        return f"random: {float(value.mean):.4g} ± {math.sqrt(value.variance):.3g}"
    except NotImplementedError:
        return "random"
