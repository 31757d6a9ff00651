"""The sentences and tables of ranked cases, shared by the terminal and the HTML page."""

import itertools

import numpy as np

from jaxfatigue.assessments.cases import STATUSES, leading_variables, name_of, ranking, statuses
from jaxfatigue.assessments.reliability_batch import ReliabilityBatch
from jaxfatigue.io.table import shortened
from jaxfatigue.report.formats import MISSING, TextTable, percent, probability
from jaxfatigue.report.reliability.text import index

ROWS_IN_REPORT = 50
_MOST_INPUTS = 4  # columns beside the results
_DECADES = 10.0 ** -np.arange(1, 9)


def title(result: ReliabilityBatch) -> str:
    return f"Reliability of {_cases(result.pf.size)}"


def counts(result: ReliabilityBatch) -> dict[str, int]:
    found = statuses(result)
    return {status: int(np.sum(found == status)) for status in STATUSES}


def places(result: ReliabilityBatch, *wanted: str) -> np.ndarray:
    """Those of the cases with one of these statuses, the riskiest first."""
    order = ranking(result)
    return order[np.isin(statuses(result)[order], wanted)]


def trusted(result: ReliabilityBatch) -> np.ndarray:
    return places(result, "checked", "bound-only")


def unchecked(result: ReliabilityBatch) -> np.ndarray:
    return places(result, "not-checked", "no-result")


def headline(result: ReliabilityBatch) -> str:
    doubtful = unchecked(result).size
    if not (order := trusted(result)).size:
        return "No case could be checked"
    pf, beta = (x if x[0] in "<>" else f"= {x}" for x in _pf_and_beta(result, order[0]))
    line = f"{_name(result, order[0])}: pf {pf}, β {beta}"
    return f"{line}; but {_cases(doubtful)} not checked" if doubtful else line


def explanation(result: ReliabilityBatch) -> list[str]:
    count, total, doubtful = counts(result), result.pf.size, unchecked(result).size
    lines = []
    if count["checked"] == total:
        every = f"That is the riskiest of {total:,} cases, and all are" if total > 1 else "It is"
        lines.append(f"{every} checked by sampling.")
    elif doubtful < total:
        others = " among those that can be trusted" if doubtful else ""
        lines.append(
            f"That is the riskiest{others}. Sampling has checked {count['checked']:,} of "
            f"{_cases(total)}."
        )
    if bounded := count["bound-only"]:
        lines.append(f"In {_cases(bounded)} no sample failed, so pf is below the bound given.")
    if doubtful:
        lines.append("A case that is not checked may be riskier than any other.")
    if count["checked"] > 1:
        expected = result.pf[result.checked].sum()
        lines.append(f"The expected number of failures in the checked cases is {expected:.3g}.")
    return lines


def where_the_rest_is(result: ReliabilityBatch, most: int) -> list[str]:
    if max(trusted(result).size, unchecked(result).size) <= most:
        return []
    return [f"A table here has at most {most} cases. --out FILE.csv or FILE.xlsx has them all."]


def ranked_table(result: ReliabilityBatch, most: int, *, wide: bool = False) -> TextTable | None:
    """The riskiest cases that are checked or bounded."""
    inputs = [key for key, x in result.parameters.items() if np.ndim(x)][: _MOST_INPUTS * wide]
    leading, rows = leading_variables(result), []
    for i in trusted(result)[:most].tolist():
        pf, beta = _pf_and_beta(result, i)
        interval = (
            f"{probability(result.pf_lower.flat[i])} to {probability(result.pf_upper.flat[i])}"
        )
        figures = [pf, "no failure seen" if result.is_bound.flat[i] else interval, beta]
        own = [f"{np.asarray(result.parameters[key])[i]:.6g}" for key in inputs]
        rows.append([_name(result, i), *figures, shortened(leading[i] or MISSING), *own])
    headings = ["Case", "pf", f"{percent(result.confidence)} interval", "β", "Driven by", *inputs]
    return TextTable(headings, rows) if rows else None


def unchecked_table(result: ReliabilityBatch, most: int) -> TextTable | None:
    rows = [
        [_name(result, i), "no result", MISSING]
        if np.isnan(pf := result.pf.flat[i])
        else [_name(result, i), probability(pf), probability(result.pf_upper.flat[i])]
        for i in unchecked(result)[:most].tolist()
    ]
    return TextTable(["Not checked", "Rough pf", "Rough upper limit"], rows) if rows else None


def reasons(result: ReliabilityBatch) -> list[str]:
    """The commonest warnings of the cases that are not checked, each with a few of their names."""
    cases: dict[str, list[int]] = {}
    for i in unchecked(result).tolist():
        for warning in result.doubts.get(i, ()):
            cases.setdefault(warning, []).append(i)
    lines = []
    for warning, own in sorted(cases.items(), key=lambda pair: -len(pair[1]))[:5]:
        more = f" and {len(own) - 3:,} more" if len(own) > 3 else ""
        lines.append(f"{', '.join(_name(result, i) for i in own[:3])}{more}: {warning}")
    return lines


def band_table(result: ReliabilityBatch) -> TextTable:
    """How many cases lie in each decade of pf."""
    pf, count = result.pf[result.checked], counts(result)
    names = [
        f"{_DECADES[0]:.0e} or more",
        *(f"{low:.0e} to {high:.0e}" for high, low in itertools.pairwise(_DECADES)),
        f"below {_DECADES[-1]:.0e}",
    ]
    numbers = np.bincount(np.digitize(pf, _DECADES), minlength=len(names)).tolist()
    bands = [
        ("not checked, or no result", count["not-checked"] + count["no-result"]),
        *zip(names, numbers, strict=True),
        ("only bounded, since no sample failed", count["bound-only"]),
    ]
    rows = [[name, f"{n:,}"] for name, n in bands if n]
    return TextTable(["pf", "Cases"], rows)


def input_table(result: ReliabilityBatch) -> TextTable:
    given: dict[str, list[str]] = {name: [] for name in result.distributions}
    for key, value in result.parameters.items():
        name, _, parameter = key.partition(".")
        low, high = np.min(value), np.max(value)
        shown = f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"
        shown += " (by case)" if np.ndim(value) else ""
        given[name].append(f"{parameter} = {shown}" if parameter else shown)
    rows = [[name, result.distributions[name], ", ".join(texts)] for name, texts in given.items()]
    rows += [[f"{a}, {b}", "correlation", f"{r:g}"] for (a, b), r in result.correlations.items()]
    return TextTable(["Variable", "Distribution", "Parameters"], rows)


def _pf_and_beta(result: ReliabilityBatch, place: int) -> tuple[str, str]:
    """As bounds, if no sample failed or all did."""
    pf, lower = result.pf.flat[place], result.pf_lower.flat[place]
    if result.is_bound.flat[place]:
        return f"< {probability(pf)}", f"> {index(pf)}"
    if pf == 1:
        return f"> {probability(lower)}", f"< {index(lower)}"
    return probability(pf), index(pf)


def _name(result: ReliabilityBatch, place: int) -> str:
    return shortened(name_of(result, place))


def _cases(count: int) -> str:
    return f"{count:,} case{'s' * (count != 1)}"
