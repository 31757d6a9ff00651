"""The sentences and tables of a reliability analysis, shared by the terminal and the HTML page."""

import numpy as np
from scipy.special import ndtri

from jaxfatigue.assessments.reliability import Reliability, ReliabilityDesign
from jaxfatigue.probability.estimate import Estimate
from jaxfatigue.report import uncertainty
from jaxfatigue.report.formats import MISSING, TextTable, number, percent, probability

_METHODS = {
    "monte-carlo": "Monte Carlo",
    "importance-sampling": "importance sampling",
    "subset-simulation": "subset simulation",
}
_SHOWN_VARIABLES = 20
_SHOWN_VALUES = 11


def title(result: Reliability) -> str:
    return "Reliability analysis"


def index(pf: float, digits: int = 2) -> str:
    return MISSING if np.isnan(pf) else f"{0 - ndtri(pf):.{digits}f}"


def headline(result: Reliability) -> str:
    def shown(pf: float, is_bound: bool) -> str:
        below, above = ("<", ">") if is_bound else ("=", "=")
        return f"pf {below} {probability(pf)}, β {above} {index(pf)}"

    if result.pf == 1:
        return f"pf > {probability(result.pf_lower)}, β < {index(result.pf_lower)}"
    line, found = shown(result.pf, result.is_bound), result.uncertainty
    if found is None:
        return line
    return uncertainty.with_few_tests(line, found.pf, lambda pf: shown(pf, found.is_bound))


def interval(estimate: Estimate) -> str:
    source = f"{_METHODS[estimate.method]} with {estimate.samples:,} samples"
    if estimate.is_bound or estimate.pf == 1:
        level = percent((1 + estimate.confidence) / 2)
        return f"This is a bound at {level} confidence, from {source}."
    return (
        f"With {percent(estimate.confidence)} confidence, pf lies from "
        f"{probability(estimate.pf_lower)} to {probability(estimate.pf_upper)}, and β from "
        f"{index(estimate.pf_upper)} to {index(estimate.pf_lower)}. The value is from {source}."
    )


def few_tests(result: Reliability) -> list[str]:
    if (found := result.uncertainty) and found.is_bound:
        return ["No sample failed under any draw of the posterior, so the second is a bound too."]
    return [uncertainty.sentence(found.pf, probability)] if found else []


def spread_table(result: Reliability) -> TextTable | None:
    if (found := result.uncertainty) is None or found.is_bound:
        return None
    spread = found.pf
    flipped = spread._replace(lower=spread.upper, upper=spread.lower)
    table = uncertainty.table({"pf": (spread, probability), "β": (flipped, index)})
    for row, sign in zip(table.rows, "<>" if result.is_bound else "", strict=False):
        row[1] = f"{sign} {row[1]}"
    return table


def design_headline(design: ReliabilityDesign) -> str:
    return f"{design.parameter} = {number(design.value)} meets β = {design.target:.3g}"


def design_meaning(design: ReliabilityDesign) -> str:
    doubt = ", allowing for few tests" if design.check.uncertainty else ""
    return (
        f"Sampling gives β = {design.beta:.2f} there{doubt}. FORM alone would give "
        f"{number(design.value_by_form)}."
    )


def method_table(result: Reliability) -> TextTable:
    name = _METHODS[result.method]
    values = {
        name[0].upper() + name[1:] + (", upper bound" if result.is_bound else ""): result.pf,
        "FORM": result.form.pf,
        "SORM": result.sorm_pf,
    }
    rows = [
        [name, probability(pf), index(pf, 3)] for name, pf in values.items() if not np.isnan(pf)
    ]
    return TextTable(["Method", "pf", "β"], rows, 0)


def leading_variables(result: Reliability) -> list[str]:
    """The most important first; none if FORM failed."""
    shares = result.form.importance
    known = [name for name in shares if not np.isnan(shares[name])]
    return sorted(known, key=lambda name: -shares[name])[:_SHOWN_VARIABLES]


def design_point_table(result: Reliability) -> TextTable | None:
    form = result.form
    if not (names := leading_variables(result)):
        return None
    points = form.design_points[:4]
    headings = [f"Point {i} (β = {point.beta:.3f})" for i, point in enumerate(points, 1)]
    rows = [
        [name, f"{100 * form.importance[name]:.1f} %", *(number(p.values[name]) for p in points)]
        for name in names
    ]
    return TextTable(
        ["Variable", "Importance", *(headings if points[1:] else ["Design point"])], rows
    )


def gradient_table(result: Reliability) -> TextTable | None:
    rows = [
        [
            name,
            number(result.parameters[name]),
            number(slope, 3),
            f"{slope * abs(result.parameters[name]) / 100:+.4f}",
        ]
        for name, slope in result.gradient.items()
    ]
    return TextTable(["Parameter", "Value", "Gradient of β", "β per +1 %"], rows) if rows else None


def sweep_table(result: Reliability) -> TextTable | None:
    if (sweep := result.sweep) is None:
        return None
    spaced = np.linspace(0, len(sweep.values) - 1, _SHOWN_VALUES).round().astype(int)
    in_full = np.searchsorted(sweep.values, list(sweep.checks))
    rows, betas, sampled = [], sweep.generalised_beta, sweep.sampled
    for i in np.union1d(spaced, in_full).astype(int):
        cells = [MISSING] * 3
        if not np.isnan(pf := sampled.pf[i]):
            is_bound, is_doubtful = bool(sampled.is_bound[i]), not sampled.checked[i]
            cells = [
                "< " * is_bound
                + probability(pf)
                + ", not checked" * (is_doubtful and not is_bound),
                f"{probability(sampled.pf_lower[i])} to {probability(sampled.pf_upper[i])}",
                "> " * is_bound + f"{-ndtri(pf):.2f}" if pf < 1 else MISSING,
            ]
        by_form = MISSING if np.isnan(betas[i]) else f"{betas[i]:.3f}"
        rows.append([f"{sweep.values[i]:.6g}", *cells, by_form])
    level = percent(result.confidence)
    return TextTable([sweep.parameter, "Sampled pf", f"{level} interval", "β", "FORM's β"], rows)


def input_table(result: Reliability) -> TextTable | None:
    given: dict[str, list[str]] = {name: [] for name in result.distributions}
    for key, value in result.parameters.items():
        name, _, parameter = key.partition(".")
        given[name].append(f"{parameter} = {value:.10g}" if parameter else f"{value:.10g}")
    rows = [[name, result.distributions[name], ", ".join(texts)] for name, texts in given.items()]
    rows += [[f"{a}, {b}", "correlation", f"{r:g}"] for (a, b), r in result.correlations.items()]
    return TextTable(["Variable", "Distribution", "Parameters"], rows) if rows else None
